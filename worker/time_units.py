"""Units of service, and which of them convert to hours."""

_SPELLINGS = {
    "seconds": "s sec secs second",
    "minutes": "min mins minute",
    "hours": "h hr hrs hour fh std stunden heures horas",
    "days": "d day tage jours",
    "weeks": "wk wks week",
    "months": "mo mos month",
    "years": "y yr yrs year jahre",
    "cycles": "cycle cyc fc",
    "km": "kms kilometres kilometers",
    "miles": "mi mile",
    "landings": "",
    "flights": "",
    "starts": "",
    "revolutions": "revs",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# A year is 365.25 days, and a month a twelfth of that.
HOURS = {
    "seconds": 1 / 3600,
    "minutes": 1 / 60,
    "hours": 1.0,
    "days": 24.0,
    "weeks": 168.0,
    "months": 730.5,
    "years": 8766.0,
}


def unit_name(text: str) -> str:
    """The one spelling of a known unit. Any other stays as it is written."""
    words = text.strip().casefold().removesuffix(".").replace("_", " ")
    for prefix in ("flight ", "operating ", "running "):
        words = words.removeprefix(prefix)
    return UNITS.get(words, text.strip())


def per(unit: str | None) -> str:
    """The words for a rate: "per hour"."""
    return f"per {unit.removesuffix('s')}" if unit else "per unit of age"

"""The usual names of the columns in a register of safety functions."""

import re

from ..cells.quantities import Heading, UnitReader, as_fraction, in_hours, per_hour

_RATE = "((failure )?rates?|failures?|lambda|l)"
_FUNCTION = "sif|sf|(safety )?(instrumented )?function"
_COMMON_CAUSE = "(beta|ccf|common cause)( (beta|factor|ccf|failure))*"
VOTING = "(voting|architecture|arch|moo ?n|koo ?n|vote)( (voting|architecture|logic|moo ?n|koo ?n))*"


def _rate(kind: str) -> str:
    return f"({_RATE} ?)?({kind})( {_RATE})?"


# For each role: a pattern over a header's words without its unit, and what reads that unit.
_NAMES: dict[str, tuple[str, UnitReader | None]] = {
    "id": (f"({_FUNCTION})( (id|no|nr|number|tag|name|ref))?", None),
    "subsystem": ("sub ?system( (name|type))?|(voting )?group|element", None),
    "voting": (VOTING, None),
    "lambda_du": (_rate("du|dangerous undetected|undetected dangerous"), per_hour),
    "lambda_dd": (_rate("dd|dangerous detected|detected dangerous"), per_hour),
    "lambda_d": (f"(total )?(lambda ?d|{_rate('(total )?dangerous')})( total)?", per_hour),
    "diagnostic_coverage": ("dc ?d?|diag(nostic)? cov(erage)?", as_fraction),
    "beta": (f"{_COMMON_CAUSE}( ?(du|u))?", as_fraction),
    "beta_d": (f"{_COMMON_CAUSE} ?(d|dd|detected)", as_fraction),
    "mttr_hours": (
        "mttr|(mean )?(repair|restoration) time|mean time to (repair|restore|restoration)",
        in_hours,
    ),
    "test_months": ("(proof ?)?test( (interval|period))?|interval|p?ti|t ?1|tp|tau|τ", in_hours),
    "target_sil": ("(target|required|req|reqd) ?sil|sil( (target|required|req|reqd|requirement))?", None),
    "coverage": ("((proof ?)?test )?(coverage|effectiveness)|ptc|c ?pt", as_fraction),
    "life_years": (
        "(useful |service |design )?life ?(time)?|mission time|overhaul interval|t ?2|lt|mt",
        in_hours,
    ),
    "population": ("(field )?population", None),
}
ROLES = tuple(_NAMES)


def unit_reader(role: str) -> UnitReader:
    return _NAMES[role][1] or (lambda words: None)


def heading_of(role: str, header: str) -> Heading:
    return Heading.of(header, unit_reader(role))


def roles_named(header: str) -> list[str]:
    """The roles of which a header is a usual name. Words in brackets count if they can, as in "β (D)"."""
    headings = {role: heading_of(role, header) for role in ROLES}
    whole = [role for role in ROLES if re.fullmatch(_NAMES[role][0], headings[role].words)]
    return whole or [role for role in ROLES if re.fullmatch(_NAMES[role][0], headings[role].outside_brackets)]


def has_unknown_unit(role: str, header: str) -> bool:
    """Whether a header has words in brackets that are neither a known unit nor a name, as "MTTR (shifts)" has."""
    heading = heading_of(role, header)
    in_brackets = " ".join(
        word for word in heading.words.split() if word not in heading.outside_brackets.split()
    )
    names = _NAMES[role][0]
    return bool(in_brackets) and not (re.fullmatch(names, in_brackets) or re.fullmatch(names, heading.words))

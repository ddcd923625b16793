"""Made-up exports in every layout, with headers in other words and harmless further columns.

Each layout is a function of a random generator. It gives the columns by role, and the other keys that it needs.
"""

import numpy as np
import pandas as pd

AS_OF = "2024-01-01"
# For each role: a usual name, other English words, and other languages.
HEADERS = {
    "time": "age|service|clock|Laufzeit|durée|tiempo de uso|ore|czas pracy|käyttöaika|運転時間",
    "status": "status|result|flag|Ausfall|panne|estado|guasto|wynik|vika|故障",
    "survivor": "censored|still in place|intact|zensiert|en marche|vigente|integro|sprawny|ehjä|生存",
    "count": "count|batch|how many|Stück|effectif|piezas|pezzi|sztuk|kpl|台数",
    "entry": "entry|age at start|when bought|Eintritt|âge initial|edad inicial|ingresso|wiek wstępny|alkuikä|開始年齢",
    "id": "serial|tag|plate|Gerät|matricule|equipo|matricola|numer|laite|号機",
    "lower": "lower|last seen good|after|von|depuis|desde|da|od|alku|下限",
    "upper": "upper|first seen bad|before|bis|jusqu'à|hasta|fino a|do|loppu|上限",
    "installed": "installed|put in|date on|Einbau|pose|alta|montaggio|montaż|asennettu|設置日",
    "removed": "removed|taken out|date off|Ausbau|dépose|baja|smontaggio|demontaż|poistettu|撤去日",
    "failed_on": "failure date|broke on|claimed|Schaden|date HS|avería|data guasto|awaria|vikapäivä|故障日",
    "exposure": "exposure|run time|service|Betriebszeit|marche|horas|ore totali|czas|tunnit|稼働時間",
    "failures": "failures|breakdowns|observed|Ausfälle|pannes|averías|guasti|awarie|viat|故障数",
    "suspensions": "suspensions|dropped out|left|Abgänge|retraits|retiradas|ritiri|wycofane|poistumat|打切数",
    "at_risk": "at risk|on test|fleet|Bestand|parc|en riesgo|a rischio|stan|kanta|稼働数",
    "demands": "demands|tests|calls|Anforderungen|sollicitations|demandas|richieste|żądania|tarpeet|要求数",
    "date": "date|done|closed|Datum|jour|fecha|data|dzień|päivä|日付",
    "by": "part|kind|type of part|Teil|pièce|pieza|parte|część|osa|部品",
}


def _lives(random, size=None):
    size = size or int(random.integers(30, 300))
    scale = random.choice([40, 1000, 20_000])
    life = np.ceil(scale * random.weibull(random.uniform(0.8, 4), size))
    served = np.ceil(scale * random.uniform(0.1, 1.5, size))
    return np.minimum(life, served).astype(int), (life <= served).astype(int)


def _dates(days):
    return np.array([str(np.datetime64(AS_OF) + int(day)) if day == day else "" for day in days])


def _service(random):
    """Days on which units came and went, counted from `AS_OF`; NaN for one that still runs."""
    size = int(random.integers(30, 300))
    start = -random.integers(30, 1500, size)
    life, kept = np.ceil(700 * random.weibull(2, size)), random.integers(100, 2500, size)
    end = start + np.minimum(life, kept)
    return start, np.where(end < 0, end, np.nan), (life <= kept) & (end < 0)


def _inspected(random):
    """Each unit's last good inspection, the next one, and whether it had failed by then."""
    age, failed = _lives(random)
    step = max(age.max() // int(random.integers(6, 16)), 1)
    before = (age - 1) // step * step
    return before, before + step, failed


def _table(random):
    _, after, failed = _inspected(random)
    table = pd.crosstab(after, failed).reindex(columns=[0, 1], fill_value=0)
    return table.index.to_numpy(), table[1].to_numpy(), table[0].to_numpy()


def _histories(random):
    """For repairable units: each row's id, its total age, and whether it is a failure or the end."""
    rows = []
    for unit in range(int(random.integers(8, 40))):
        end = int(random.integers(600, 1200))
        ages = np.unique(random.integers(1, end, random.poisson(4)))
        rows += [(f"U{unit}", age, 1) for age in ages] + [(f"U{unit}", end, 0)]
    return map(np.array, zip(*rows))


def ages(random):
    return dict(zip(("time", "status"), _lives(random))), {}


def all_failed(random):
    return {"time": _lives(random)[0]}, {"status": "none"}


def status_in_words(random):
    age, failed = _lives(random)
    words = [("ausgefallen", "läuft"), ("HS", "RAS"), ("U", "P"), ("2", "1")][random.integers(4)]
    return {"time": age, "status": np.where(failed, *words)}, {"failed": [words[0]], "suspended": [words[1]]}


def flag_of_survivors(random):
    age, failed = _lives(random)
    return {"time": age, "survivor": 1 - failed}, {"failed": ["0"]}


def three_codes(random):
    age, failed = _lives(random)
    status = np.where(failed, 2, random.integers(0, 2, len(age)))
    return {"time": age, "status": status}, {"failed": ["2"], "suspended": ["0", "1"]}


def grouped_ages(random):
    _, after, failed = _inspected(random)
    rows = pd.DataFrame({"time": after, "status": failed}).value_counts(sort=False).reset_index()
    return {name: rows[name].to_numpy() for name in rows}, {}


def late_entry(random):
    age, failed = _lives(random, 400)
    window = int(age.max() * random.uniform(0.1, 0.5)) + 1
    entry = (age.max() * random.uniform(-0.2, 0.8, len(age))).clip(0).astype(int)
    seen = age > entry
    columns = {
        "entry": entry,
        "time": np.minimum(age, entry + window),
        "status": failed * (age <= entry + window),
    }
    return {role: column[seen] for role, column in columns.items()}, {}


def rounded_ages(random):
    before, after, failed = _inspected(random)
    return {"time": before, "status": failed}, {"resolution": float(after[0] - before[0])}


def durations(random):
    age, failed = _lives(random)
    return {"time": pd.to_timedelta(age, unit="h").astype(str), "status": failed}, {"unit": "days"}


def labels_once(random):
    age, failed = _lives(random)
    label = np.full(len(age), "", dtype=object)
    label[[0, *random.choice(np.arange(1, len(age)), 3, replace=False)]] = ["seal", "belt", "fan", "pump"]
    return {"by": label, "time": age, "status": failed}, {"fill_down": "by"}


def intervals(random):
    before, after, failed = _inspected(random)
    return {"lower": np.where(failed, before, after), "upper": np.where(failed, after.astype(str), "")}, {}


def grouped_intervals(random):
    rows = pd.DataFrame(intervals(random)[0]).value_counts(sort=False).reset_index()
    return {name: rows[name].to_numpy() for name in rows}, {}


def last_inspections(random):
    before, after, failed = _inspected(random)
    return {"lower": np.where(failed, before, after), "time": after, "status": failed}, {}


def life_table(random):
    return dict(zip(("time", "failures", "suspensions"), _table(random))), {"readouts": False}


def readouts(random):
    return life_table(random)[0], {"readouts": True}


def numbers_at_risk(random):
    age, failures, suspensions = _table(random)
    at_risk = np.cumsum((failures + suspensions)[::-1])[::-1]
    return {"time": age, "at_risk": at_risk, "failures": failures}, {"readouts": False}


def dates(random):
    start, end, failed = _service(random)
    return {"installed": _dates(start), "removed": _dates(end), "status": failed.astype(int)}, {
        "as_of": AS_OF
    }


def two_end_dates(random):
    start, end, failed = _service(random)
    ends = {"failed_on": np.where(failed, end, np.nan), "removed": np.where(failed, np.nan, end)}
    return {role: _dates(days) for role, days in ({"installed": start} | ends).items()}, {"as_of": AS_OF}


def totals(random):
    hours = random.integers(300, 720, int(random.integers(12, 48)))
    return {"exposure": hours, "failures": random.poisson(hours / 250)}, {}


def demands(random):
    tests = random.integers(50, 2000, int(random.integers(12, 48)))
    return {"demands": tests, "failures": random.binomial(tests, 0.003)}, {}


def nevada(random):
    months = [f"2023-{month:02}" for month in range(1, 9)]
    returns = {
        month: np.where(np.arange(7) < place, random.poisson(3, 7).astype(str), "")
        for place, month in enumerate(months)
    }
    del returns[months[0]]
    return {"installed": np.array(months[:-1]), "count": random.integers(100, 400, 7), **returns}, {
        "nevada": True
    }


def repairs(random):
    return dict(zip(("id", "time", "status"), _histories(random))), {"recurrent": True}


def counted_repairs(random):
    columns, keys = repairs(random)
    return columns | {"count": columns["status"] * random.integers(1, 4, len(columns["id"]))}, keys


def times_between_repairs(random):
    unit, age, failed = _histories(random)
    gap = np.where(np.roll(failed, 1), age - np.roll(age, 1), age)
    return {"id": unit, "time": gap, "status": failed}, {"recurrent": True, "repeats": "spells"}


def snapshots(random):
    rows = []
    for unit, (age, failed) in enumerate(zip(*_lives(random, 40))):
        rows += [(f"U{unit}", np.ceil(age * share), failed * (share == 1)) for share in (0.4, 0.6, 0.8, 1)]
    return dict(zip(("id", "time", "status"), map(np.array, zip(*rows)))), {"repeats": "readings"}


def overlapping_exports(random):
    age, failed = _lives(random)
    unit, earlier = (
        np.array([f"U{number}" for number in range(len(age))]),
        np.minimum(age, int(np.median(age))),
    )
    columns = {"id": (unit, unit), "time": (earlier, age), "status": (failed * (earlier == age), failed)}
    return {role: np.concatenate(parts) for role, parts in columns.items()}, {"repeats": "latest"}


def spells(random):
    start, end, failed = _service(random)
    unit = np.array([f"U{number}" for number in range(len(start))])
    columns = {
        "id": (unit, unit),
        "installed": (_dates(start - 300), _dates(start)),
        "removed": (_dates(start - 40), _dates(end)),
        "status": (np.zeros(len(unit), dtype=int), failed.astype(int)),
    }
    return {role: np.concatenate(parts) for role, parts in columns.items()}, {
        "repeats": "spells",
        "as_of": AS_OF,
    }


def work_orders(random):
    unit, age, _ = _histories(random)
    columns = {
        "id": unit,
        "date": _dates(age - 1300),
        "status": np.where(random.random(len(age)) < 0.6, "CM", "PM"),
    }
    return columns, {"repeats": "renewals", "as_of": AS_OF, "failed": ["CM"]}


LAYOUTS = [
    *(
        ages,
        all_failed,
        status_in_words,
        flag_of_survivors,
        three_codes,
        grouped_ages,
        late_entry,
        rounded_ages,
    ),
    *(durations, labels_once, intervals, grouped_intervals, last_inspections, life_table, readouts),
    *(numbers_at_risk, dates, two_end_dates, totals, demands, nevada, repairs, counted_repairs),
    *(times_between_repairs, snapshots, overlapping_exports, spells, work_orders),
]


def harmless_columns(random, columns):
    """One to four columns that no result should depend on."""
    size = len(next(iter(columns.values())))
    age = (
        pd.to_numeric(pd.Series(columns.get("time", np.arange(size))), errors="coerce").fillna(100).to_numpy()
    )
    every = {
        "temperature": random.integers(20, 90, size),
        "price": random.lognormal(5, 1, size).round(2),
        "site": random.choice(["north", "south", "east", "west"], size),
        "shift": random.choice(["early", "late"], size),
        "bay": random.integers(1, 5, size),
        "warranty": random.choice(["yes", "no"], size),
        "order no": 7_100_000 + np.cumsum(random.integers(1, 9, size)),
        "line": np.arange(1, size + 1),
        "built": random.integers(2005, 2022, size),
        "remark": random.choice(["", "", "see report", "noisy", "checked by the vendor", "dirty"], size),
        "audited": _dates(-random.integers(0, 2000, size)),
        "energy": (age * random.uniform(0.4, 0.6, size)).round(1),
    }
    return {name: every[name] for name in random.choice(list(every), random.integers(1, 5), replace=False)}


def export(layout, random, language=None, harmless=True):
    """A table in the `layout`, and all the keys that say what it means.

    `language` is the place of its headers in `HEADERS`; past the last, they are c1, c2 and so on.
    """
    columns, keys = layout(random)
    language = random.integers(13) if language is None else language
    further = harmless_columns(random, columns) if harmless else {}
    names = {name: name for name in columns | further}
    for place, name in enumerate(columns | further, 1):
        if language >= 10 and not name[0].isdigit():
            names[name] = f"c{place}"
        elif name in HEADERS:
            names[name] = HEADERS[name].split("|")[language]
    roles = {"status" if role == "survivor" else role: names[role] for role in columns if role in HEADERS}
    if "fill_down" in keys:
        keys = keys | {"fill_down": names["by"]}
    table = pd.DataFrame({names[name]: column for name, column in (columns | further).items()})
    return table, roles | keys

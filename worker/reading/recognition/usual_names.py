"""The usual names of columns, and finding the header among the first rows of a file."""

import itertools
import re
from functools import cache, lru_cache

from ...messages.read_settings import ReadSettings
from ...text import SPACES
from ...time_units import UNITS
from ..cells.headers import CALENDAR, SURVIVED, UNCLEAR, matching, parsed
from ..cells.periods import calendars
from ..layouts import ALL_LAYOUTS

_THING = "unit|component|part|asset|item|equipment|engine|drive|device|machine"
_AGE = "time|age|life|lifetime|duration|ttf|tsn|runtime|uptime|usage|mileage|odometer"
_OF_AGE = (
    f"{_THING}|operating|operation|operational|operated|op|run|running|service|in|flight|total|at|to|failure|fail|"
    f"removal|since|new|of|on|power|accumulated|cumulative|current|event|survival|observed|or|suspension|end|exit|used"
)
_OF_STATUS = f"{_THING}|is|has|flag|indicator|current|observed|right|operating|end|not|y|n|yes|no|1|0"


def _phrase(core: str, extras: str) -> str:
    """Words that are all from `core` or `extras`, with at least one from `core`."""
    return f"(({core}|{extras}) )*({core})( ({core}|{extras}))*"


# Patterns over a header's words in lower case, with UNIT for any unit of age.
_SHARED_NAMES = {
    "time": _phrase(f"{_AGE}|UNIT", _OF_AGE),
    "status": _phrase(
        f"status|state|event|failed|fail|failure|dead|died|outcome|uncensored|{SURVIVED}|{UNCLEAR}",
        _OF_STATUS,
    )
    + "|f (or )?[sc]|event type|state f or s",
    "lower": r"(interval )?(lower|left)( (bound|limit|end|time|age))?( UNIT)?|"
    r"(((time|age|UNIT) (at |of )?)?(last|previous) "
    r"((good|ok|passed) )?(inspection|inspected|good|ok|check|checked|readout)|"
    r"interval start)( (time|age))?( UNIT)?",
    "upper": r"(interval )?(upper|right)( (bound|limit|end|time|age))?( "
    r"UNIT)?|(found failed|interval end)( (time|age))?( UNIT)?",
    "installed": _phrase(
        "installed|install|installation|commissioned|commissioning|fitted", "date|on|at|of|time"
    )
    + "|(in service|start) date|date in service",
    "removed": _phrase("removed|removal|decommissioned|retired|replaced", "date|on|at|of")
    + "|(end|failure|fail|replacement) date|date (of failure|failed)",
    "exposure": r"(total )?exposure( time)?( UNIT)?",
    "failures": r"((number|no|num|n|total)( of)? )?failures|failure count",
    "demands": r"((number|no|num|n|total)( of)? )?demands|demand count",
    "count": r"count|counts|quantity|qty|(unit|item) count|(number|no|num|n)( of)? (units|items)|number in state",
    "entry": _phrase("entry", "age|time|at|UNIT|late") + "|(left )?truncation( (age|time))?",
    "id": rf"(({_THING}|system|vehicle) )?(id|serial( (number|no))?|sn|s n)|system|tail( number)?",
}
_NUMBER_OF = r"((number|no|num|n|total|qty|quantity|count|units)( of)?( units)? )?"
# Names that often mean something else. They count only for want of a usual one, and if the cells bear them out.
_HINTS = {
    role: re.compile(pattern)
    for role, pattern in {
        "time": _phrase(
            f"{_AGE}|UNIT|inspection|readout",
            f"{_OF_AGE}|inspection|inspected|readout|read|out|point|test|state|f|s|elapsed|interval|event|censoring",
        ),
        "lower": r"(start|begin|beginning|from)( (time|age))?( UNIT)?|(time|age|UNIT) (start|from|begin)",
        "upper": r"(end|stop|to|until)( (time|age))?( UNIT)?|(time|age|UNIT) (end|stop|to|until)",
        "status": r"breakdown( indicator| flag)?|((censor|cens|censoring|observation|data) )?(type|code)"
        r"|type of censoring",
        "count": r"freq|frequency|frequencies|n in state",
        "failures": rf"{_NUMBER_OF}(failed|fails?|failing|failure|deaths|dead|died|events?|returns|claims|"
        r"broken|defects|f)"
        r"( (units|count|qty))?",
        "suspensions": rf"{_NUMBER_OF}(right )?(suspensions?|suspended|susp|censored|censorings|censor|unfailed|"
        r"withdrawn|withdrawals|removed|removals|lost|s|c)( (units|count|qty|unfailed))?",
        "mode": r"(failure )?(mode|cause|mechanism)( of failure)?",
        "id": r"(unit|asset|equipment|engine|drive|device|machine|vehicle|truck|turbine|aircraft)"
        r"( (id|serial|number|no|nr|num|tag|name|code))?|vin|tag( (number|no))?|registration",
    }.items()
}
_PATTERNS = _SHARED_NAMES | {
    role: names for shape in ALL_LAYOUTS for role, names in shape.usual_names.items()
}
_USUAL = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}
ROLES = tuple(dict.fromkeys(role for shape in ALL_LAYOUTS for role in (*shape.needs, *shape.may_have)))
_CHART_ROWS = 20  # A chart's header is looked for this far down.


@cache
def _leads(history_kind: str) -> set[str]:
    """The roles by which a header is known: those that hold the ages, and for want of ages the id."""
    leads = {layout.needs[0] for layout in ALL_LAYOUTS if history_kind in layout.history_kinds}
    return leads if history_kind == "plain" or "time" in leads else leads | {"id"}


def _roles_matching(name: str, patterns: dict[str, re.Pattern[str]]) -> set[str]:
    words = parsed(name).words.split()
    if len(words) > 8:
        return set()
    alone = len(words) == 1
    phrase = " ".join(
        "UNIT" if word in UNITS and not (alone and word in CALENDAR) else word for word in words
    )
    return {
        role
        for role, pattern in patterns.items()
        if pattern.fullmatch(phrase) or (role != "time" and pattern.fullmatch(" ".join(words)))
    }


def hinted_roles(name: str) -> set[str]:
    return _roles_matching(name, _HINTS)


@lru_cache(maxsize=4096)
def usual_roles(name: str) -> frozenset[str]:
    """The roles of which `name` is a usual name."""
    roles = _roles_matching(name, _USUAL)
    return frozenset(roles - {"time"} if roles & {"lower", "upper", "entry", "status", "id"} else roles)


def named_columns(settings: ReadSettings) -> tuple[list[str], list[str]]:
    """All the columns that the user has named, and those of them that hold ages."""
    named = [*settings.by, *(covariate.name for covariate in settings.covariates), *settings.columns.values()]
    main = [name for role, name in settings.columns.items() if role in _leads(settings.history_kind)]
    named += [name for columns in (*settings.filters.values(), *settings.joined.values()) for name in columns]
    return named + settings.position, main


def find_header(
    rows: list[list[str]], named: list[str], main: list[str], history_kind: str = "plain"
) -> tuple[int, tuple[int, ...]]:
    """The row that best looks like a header, and its score, which starts with whether it has the ages.

    `named` are all the columns that the user has named, and `main` those among them that hold ages.
    """
    trimmed = [[cell.strip(SPACES) for cell in row if cell.strip(SPACES)] for row in rows]
    filled = [index for index, cells in enumerate(trimmed) if cells]
    best: tuple[int, tuple[int, ...]] = 0, (0, 0, 0, 0)
    for charts in (False, True):  # Looking for periods is slow, and a header with ages needs none.
        for index, next_index in itertools.zip_longest(filled, filled[1:]):
            below = [] if next_index is None else trimmed[next_index]
            score = _score(
                trimmed[index],
                below,
                named,
                main,
                _leads(history_kind),
                charts=charts and index <= filled[0] + _CHART_ROWS,
            )
            if score > best[1]:
                best = index, score
        hinted = {role for cell in trimmed[best[0]] for role in hinted_roles(cell)} if filled else set()
        if best[1][0] or history_kind != "plain" or {"lower", "upper"} <= hinted:
            break
    return best


def _heads_periods(cells: list[str]) -> bool:
    """Whether a row has only words and periods, as the header of a warranty chart does."""
    words = [cell for cell in cells if re.fullmatch(r"\D*[^\W\d]\D*", cell)]
    if not words or not 3 <= len(cells) <= 1000:
        return False
    found = calendars(cells, None)
    if not found or len(found[0].columns) < max(2, len(cells) - len(words)):
        return False
    return found[0].consecutive or found[0].unit is not None  # Any row of data has plain numbers.


def _score(
    cells: list[str], below: list[str], named: list[str], main: list[str], leads: set[str], *, charts: bool
) -> tuple[int, ...]:
    roles = {role for cell in cells for role in usual_roles(cell)}
    has_ages = any(matching(name, cells) for name in main) if main else bool(roles & leads)
    all_words = not any(re.fullmatch(r"[-+\d.,:/ ]+", cell) for cell in cells)
    known = len(roles) + sum(bool(matching(name, cells)) for name in named)
    likeness = known + (2 if all_words else 0) + (1 if len(cells) >= len(below) else 0)
    if charts and _heads_periods(cells):
        all_words, likeness = True, known + 4
    above_data = any(re.match(r"[-+]?\.?\d", cell) for cell in below)
    return int(has_ages), likeness, int(above_data), len(cells) if all_words else 0

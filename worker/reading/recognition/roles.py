"""Which column plays which role, and so what shape the data has. Two candidates are a question, never a pick."""

import re

from ...errors import InputError, listed, nearest, quoted
from ...messages.read_settings import Request
from ...time_units import UNITS, unit_name
from ..cells.column_map import Layout
from ..cells.headers import matching, parsed
from ..cells.status import is_usual_word, looks_like_status
from ..layouts import ALL_SHAPES
from ..layouts.base import Evidence, Shape
from ..sources.table import Table
from .usual_names import ROLES, hinted_roles, usual_roles

_ABSENT = "none"


def recognise(table: Table, request: Request) -> tuple[Shape, Layout, list[str]]:
    """The shape, the columns' roles, and warnings about other ways to read them."""
    header = table.header
    named = {
        role: _column(table, name)
        for role, name in request.columns.items()
        if name.casefold() != _ABSENT or matching(name, header)
    }
    by = [_column(table, name) for name in request.by]
    covariates = [_column(table, covariate.name) for covariate in request.covariates]
    if len(set(by)) < len(by):
        raise InputError(request.place("by"), "a column is named twice")
    candidates: dict[str, list[int]] = {role: [] for role in ROLES}
    hints: dict[str, list[int]] = {role: [] for role in ROLES}
    for place in sorted(set(range(len(header))) - {*named.values(), *by, *covariates}):
        usual = usual_roles(header[place])
        if place >= table.width:
            # Any folder on the way may be named state=TX or count=3. Only one like status=failed speaks for itself.
            is_status = "status" in usual - request.columns.keys() and is_usual_word(
                table.sample.texts(place)
            )
            if is_status and not candidates["status"]:
                candidates["status"].append(place)
            continue
        for role in usual - request.columns.keys():
            candidates[role].append(place)
        for role in hinted_roles(header[place]) - request.columns.keys():
            if role != "time" or not usual:
                hints[role].append(place)
    evidence = Evidence(
        request, table.label, header, table.sample, named, candidates, hints, tuple(by), (*by, *covariates)
    )
    if request.form != "plain":  # A plain "id" may be that of the work order, so any other is a question.
        evidence = evidence.offering("id", sorted({*candidates["id"], *_hinted_ids(evidence)}))
    shape, evidence, reading = _settled(evidence)
    reading = _with_hinted(shape, reading)
    if not reading.has("id"):
        reading = reading.offering("id", _hinted_ids(reading))
    roles = _roles(shape, reading)
    _check_dated(request, shape, roles)
    if request.resolution and shape.kind != "lives":
        raise InputError(
            request.place("resolution"), f"this has no meaning for {shape.name} data", "Leave it out."
        )
    layout = Layout(roles, shape.needs[0], by, covariates, _unit(shape, reading, roles), list(reading.others))
    layout.other_ids = len({*candidates["id"], *_hinted_ids(evidence)}) > 1
    notes = [
        note for each in _heard(request) for note in each.notes(reading if each is shape else evidence, shape)
    ]
    return shape, layout, [*reading.notes, *notes]


def _heard(request: Request) -> list[Shape]:
    """The shapes that may ask or warn. Once the settings say what a history's rows are, no other layout does."""
    return [shape for shape in ALL_SHAPES if request.form in ("plain", "repair gaps", *shape.forms)]


def _check_dated(request: Request, shape: Shape, roles: dict[str, int]) -> None:
    needing = {"observed_from": request.observed_from, "as_of": request.as_of, "meters": request.meters}
    given = [key for key, value in needing.items() if value and (key != "as_of" or request.form != "plain")]
    if given and request.section == "data" and not roles.keys() & {"date", "installed"}:
        place = request.origin.place("meters") if given[0] == "meters" else request.place(given[0])
        remedy = "Leave it out."
        if "date" in shape.may_have:
            remedy = f"Name the column of dates: {request.setting('date', 'COLUMN')}. Or leave it out."
        raise InputError(
            place, f"this needs dates, and the rows are read as {shape.name}, without any", remedy
        )


def _settled(evidence: Evidence) -> tuple[Shape, Evidence, Evidence]:
    """The shape, once no other has a question, with the evidence and the shape's own reading of it."""
    shape, reading = _shape(evidence)
    if not _is_complete(shape, reading) and not evidence.has("time"):
        ages = [place for place in evidence.hints["time"] if evidence.sample.is_numeric(place)]
        evidence = evidence.offering("time", ages)
        shape, reading = _shape(evidence)
    for each in _heard(evidence.request):
        each.question(reading if each is shape else evidence, shape if _is_complete(shape, reading) else None)
    return shape, evidence, reading


def _is_complete(shape: Shape, reading: Evidence) -> bool:
    return all(map(reading.has, shape.needs))


def _with_hinted(shape: Shape, evidence: Evidence) -> Evidence:
    """Take Breakdown for the status and Frequency for the count, if their cells bear that out."""
    sample = evidence.sample
    if shape.without_status and not evidence.has("status"):
        statuses = [place for place in evidence.hints["status"] if looks_like_status(sample.texts(place))]
        evidence = evidence.offering("status", statuses)
    if (
        "count" in shape.may_have
        and shape.kind == "lives"
        and not evidence.has("count")
        and not evidence.has("id")
    ):
        # With a unit in brackets it is a frequency of something else.
        plain = [
            place for place in evidence.hints["count"] if not re.search(r"[(\[]", evidence.header[place])
        ]
        counts = [place for place in plain if sample.is_whole(place) or not sample.filled(place)]
        evidence = evidence.offering("count", counts)
        if counts and shape.name == "ages":
            evidence = evidence.noting(
                f"Each row is taken as {quoted(evidence.header[counts[0]])} identical units. "
                f"If that column is something else, add {evidence.request.setting('count', 'none')}"
            )
    return evidence


def _hinted_ids(evidence: Evidence) -> list[int]:
    """The columns with names such as Asset or Engine No. Unit may also be the unit of the ages."""
    needed, ids = evidence.request.form != "plain", []
    for place in evidence.hints["id"]:
        texts = evidence.sample.filled(place)
        if unit_name(texts[0]) not in UNITS if texts else needed:
            ids.append(place)
    return ids


def _likeliest_id(evidence: Evidence, places: list[int]) -> int:
    """The finest is likeliest a unit's own, but a plain "id" may only number the rows."""
    named = [place for place in places if parsed(evidence.header[place]).words != "id"]
    return max(named or places, key=lambda place: len(set(evidence.sample.filled(place))))


def _column(table: Table, name: str) -> int:
    found = matching(name, table.header)
    if not found:
        remedy = nearest(name, filter(None, table.header))
        raise InputError(table.label, f"there is no column {quoted(name)}", remedy)
    if len(found) > 1:
        cause = f"{len(found)} columns go by the name {quoted(name)}"
        raise InputError(table.label, cause, "Rename all but one of them.")
    return found[0]


def _shape(evidence: Evidence) -> tuple[Shape, Evidence]:
    """The one shape that has all its roles, or else the likeliest of those that lack some."""
    request = evidence.request
    of_form = [shape for shape in ALL_SHAPES if request.form in shape.forms]
    asked_for = [shape for shape in of_form if shape.switch and getattr(request, shape.switch)]
    shapes = asked_for[-1:] or [shape for shape in of_form if not shape.needs_switch]
    ruled_out = {name for shape in shapes for name in shape.rules_out(evidence)}
    readings = {
        shape: reading
        for shape in shapes
        if shape.name not in ruled_out and (reading := shape.recognise(evidence))
    }
    fitting = [
        shape for shape, own in readings.items() if own.named.keys() <= {*shape.needs, *shape.may_have}
    ]
    if not fitting or len(asked_for) > 1:
        keys = [*evidence.named, *(str(shape.switch) for shape in asked_for)]
        raise InputError(
            request.origin.place(request.section) if request.origin.file else evidence.label,
            f"no shape of data has all of {', '.join(keys)}",
            "See the shapes in docs/input.md.",
        )
    complete = [shape for shape in fitting if _is_complete(shape, readings[shape])]
    if len(complete) > 1:
        options = [
            request.settings(
                **{role: evidence.header[readings[shape].places(role)[0]] for role in shape.needs}
            )
            for shape in complete
        ]
        raise InputError(
            evidence.label,
            f"these columns could be read as {' or as '.join(shape.name for shape in complete)}",
            f"Choose one: {' or '.join(options)}",
        )
    begun = [shape for shape in fitting if any(readings[shape].candidates[role] for role in shape.needs)]
    shape = (complete or begun or fitting)[0]
    return shape, readings[shape]


def _roles(shape: Shape, evidence: Evidence) -> dict[str, int]:
    request, header, roles = evidence.request, evidence.header, dict(evidence.named)
    needs = shape.needs if request.form == "plain" else (*shape.needs, "id")
    for role in (*needs, *shape.may_have):
        found = [place for place in evidence.candidates[role] if place not in roles.values()]
        if role in roles or not found:
            continue
        if role == "id" and role not in needs:  # No figure depends on it.
            found = [_likeliest_id(evidence, found)]
        if len(found) > 1:
            names = [header[place] for place in found]
            remedy = f"Name the right one, for example: {request.setting(role, names[0])}"
            raise InputError(
                evidence.label,
                f"more than one column could be the {role}: {listed(names)}",
                remedy if len(set(names)) > 1 else "Rename all but one.",
            )
        roles[role] = found[0]
    for role in needs:
        if role not in roles:
            raise InputError(
                evidence.label,
                f"cannot tell which column is the {role} among {listed(filter(None, header), 20)}",
                f"Name it, for example: {request.setting(role, 'COLUMN')}",
            )
    for place in roles.values():
        sharing = [role for role in roles if roles[role] == place]
        if len(sharing) > 1:
            both = f"both {sharing[0]} and {sharing[1]}"
            cause = f"the column {quoted(header[place])} is named as {both}, and no shape of data has that"
            raise InputError(evidence.label, cause)
    return roles


def _unit(shape: Shape, evidence: Evidence, roles: dict[str, int]) -> str | None:
    unit, known_from = shape.unit(evidence)
    for name in [evidence.header[roles[role]] for role in shape.ages if role in roles]:
        own = parsed(name).unit
        if own and unit and own != unit:
            raise InputError(
                f"{evidence.label}, column {quoted(name)}",
                f"this is in {own}, but {known_from} {unit}",
                "Ages are never converted: the unit only names what the columns hold.",
            )
        if own:
            unit, known_from = own, f"{quoted(name)} is in"
    return unit

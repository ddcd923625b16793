"""Decides which column has which role, and so the layout of the data.

Between two candidates it asks, and never picks.
"""

import re

from ...errors import InputError, listed, nearest, quoted
from ...messages.questions import Question
from ...messages.read_settings import ReadSettings
from ...time_units import UNITS, unit_name
from ..cells.column_map import ColumnMap
from ..cells.headers import matching, parsed
from ..cells.row_filter import Condition, filtered_sample
from ..cells.status import is_usual_word, looks_like_status, spelling
from ..layouts import ALL_LAYOUTS
from ..layouts.base import HeaderEvidence, InputLayout
from ..sources.table import InputTable
from .missing_roles import missing_role
from .usual_names import ROLES, hinted_roles, usual_roles

_ABSENT = "none"


def recognise(table: InputTable, settings: ReadSettings) -> tuple[InputLayout, ColumnMap, list[str]]:
    """The layout, the columns' roles, and warnings about other ways to read them."""
    header = table.header
    named = {role: _column(table, name) for role, name in settings.columns.items() if _is_given(name, header)}
    by = [_column(table, name) for name in settings.by]
    covariates = [_column(table, covariate.name) for covariate in settings.covariates]
    if len(set(by)) < len(by):
        raise InputError(settings.place("by"), "a column is named twice")
    joined = {role: [_column(table, name) for name in names] for role, names in settings.joined.items()}
    taken = (*by, *covariates, *(index for indices in joined.values() for index in indices))
    conditions = [
        Condition(key, _column(table, name), values)
        for key, columns in settings.filters.items()
        for name, values in columns.items()
    ]
    sample = filtered_sample(table.sample, conditions)
    candidates: dict[str, list[int]] = {role: [] for role in ROLES}
    hints: dict[str, list[int]] = {role: [] for role in ROLES}
    for index in sorted(set(range(len(header))) - {*named.values(), *taken}):
        usual = usual_roles(header[index])
        if index >= table.width:
            # Any folder on the way may be named state=TX or count=3. Only one like status=failed speaks for itself.
            is_status = "status" in usual - settings.columns.keys() and is_usual_word(sample.texts(index))
            if is_status and not candidates["status"]:
                candidates["status"].append(index)
            continue
        for role in usual - settings.columns.keys():
            candidates[role].append(index)
        for role in hinted_roles(header[index]) - settings.columns.keys():
            if role != "time" or not usual:
                hints[role].append(index)
    if "failed_on" in named:
        if "status" in named:
            cause = "a failure date already says which units failed"
            raise InputError(settings.place("status"), cause, "Leave out the status, or the failure date.")
        candidates["status"], hints["status"] = [], []
    evidence = HeaderEvidence(
        settings, table.label, header, sample, named, candidates, hints, tuple(by), taken
    )
    if (
        settings.history_kind != "plain"
    ):  # A plain "id" may be that of the work order, so any other is a question.
        evidence = evidence.offering("id", sorted({*candidates["id"], *_hinted_ids(evidence)}))
    layout, evidence, reading = _settled(evidence)
    reading = _with_hinted(layout, reading)
    if not reading.has("id"):
        reading = reading.offering("id", _hinted_ids(reading))
    roles = _roles(layout, reading)
    _check_dated(settings, layout, roles)
    _check_named_statuses(settings, layout, roles)
    if settings.resolution and layout.kind != "lives":
        raise InputError(
            settings.place("resolution"), f"this has no meaning for {layout.name} data", "Leave it out."
        )
    column_map = ColumnMap(
        roles, layout.needs[0], by, covariates, _unit(layout, reading, roles), list(reading.others)
    )
    column_map.joined, column_map.conditions = joined, conditions
    to_fill = {_column(table, name) for name in settings.fill_down or () if _is_given(name, header)}
    column_map.fill_down = sorted(to_fill & set(column_map.used()))
    column_map.other_ids = len({*candidates["id"], *_hinted_ids(evidence)}) > 1
    notes = [
        note
        for each in _heard(settings)
        for note in each.notes(reading if each is layout else evidence, layout)
    ]
    return layout, column_map, [*reading.notes, *notes]


def _is_given(name: str, header: list[str]) -> bool:
    """Whether `name` means a column, and is not the word for none."""
    return name.casefold() != _ABSENT or bool(matching(name, header))


def _heard(settings: ReadSettings) -> list[InputLayout]:
    """The layouts that may ask a question or warn.

    Once the settings say what a history's rows are, only its own may.
    """
    return [
        layout
        for layout in ALL_LAYOUTS
        if settings.history_kind in ("plain", "repair gaps", *layout.history_kinds)
    ]


def misplaced_date(settings: ReadSettings) -> InputError:
    remedy = (
        f"If each row is the replacement of a part: {settings.spell('repeats', 'renewals')}. "
        f"If it is a snapshot of a unit's age: {settings.spell('repeats', 'readings')}"
    )
    return InputError(
        settings.place("date"), "only replacements, snapshots and totals have one date each", remedy
    )


def _check_dated(settings: ReadSettings, layout: InputLayout, roles: dict[str, int]) -> None:
    needing = {"observed_from": settings.observed_from, "as_of": settings.as_of, "meters": settings.meters}
    given = [
        key
        for key, value in needing.items()
        if value and (key != "as_of" or settings.history_kind != "plain")
    ]
    if given and settings.section == "data" and not roles.keys() & {"date", "installed"}:
        place = settings.place(given[0])
        if settings.meters and given[0] == "meters":
            place = settings.origin.place(settings.meters.section)
        remedy = "Leave it out."
        if "date" in layout.may_have:
            remedy = f"Name the column of dates: {settings.spell('date', 'COLUMN')}. Or leave it out."
        raise InputError(
            place, f"this needs dates, and the rows are read as {layout.name}, without any", remedy
        )


def _check_named_statuses(settings: ReadSettings, layout: InputLayout, roles: dict[str, int]) -> None:
    """Check the keys that say what became of unfailed units."""
    is_plain = layout.kind == "lives" and "status" in layout.may_have and "plain" in layout.history_kinds
    if settings.running is not None and not is_plain:
        raise InputError(
            settings.place("running"), f"this has no meaning for {layout.name} data", "Leave it out."
        )
    named = settings.outcomes | ({} if settings.running is None else {"running": settings.running})
    meanings = dict.fromkeys(map(spelling, settings.failed), "a failure")
    for key, words in named.items():
        if "status" not in roles:
            remedy = f"Name it, for example: {settings.spell('status', 'COLUMN')}"
            raise InputError(
                settings.place(key), "this names statuses, but there is no status column", remedy
            )
        for word in sorted(set(map(spelling, words))):
            if word in meanings:
                raise InputError(settings.place(key), f"{quoted(word)} is named as {meanings[word]} too")
            meanings[word] = key


def _settled(evidence: HeaderEvidence) -> tuple[InputLayout, HeaderEvidence, HeaderEvidence]:
    """Choose the layout, once no other has a question. Also gives the evidence, and the layout's own reading of it."""
    layout, reading = _best_layout(evidence)
    if not _is_complete(layout, reading) and not evidence.has("time"):
        ages = [index for index in evidence.hints["time"] if evidence.sample.is_numeric(index)]
        evidence = evidence.offering("time", ages)
        layout, reading = _best_layout(evidence)
    for each in _heard(evidence.settings):
        each.question(
            reading if each is layout else evidence, layout if _is_complete(layout, reading) else None
        )
    return layout, evidence, reading


def _is_complete(layout: InputLayout, reading: HeaderEvidence) -> bool:
    return all(map(reading.has, layout.needed(reading)))


def _has_all(layout: InputLayout, evidence: HeaderEvidence, *optional: str) -> bool:
    """Whether the layout finds all the roles that it needs, and these `optional` ones too."""
    reading = layout.recognise(evidence) if set(optional) <= set(layout.may_have) else None
    return reading is not None and _is_complete(layout, reading) and all(map(reading.has, optional))


def _with_hinted(layout: InputLayout, evidence: HeaderEvidence) -> HeaderEvidence:
    """Take Breakdown for the status and Frequency for the count, if their cells bear that out."""
    sample = evidence.sample
    if layout.without_status and not evidence.has("status"):
        statuses = [index for index in evidence.hints["status"] if looks_like_status(sample.texts(index))]
        evidence = evidence.offering("status", statuses)
    if (
        "count" in layout.may_have
        and layout.kind == "lives"
        and not evidence.has("count")
        and not evidence.has("id")
    ):
        # With a unit in brackets it is a frequency of something else.
        plain = [
            index for index in evidence.hints["count"] if not re.search(r"[(\[]", evidence.header[index])
        ]
        counts = [index for index in plain if sample.is_whole(index) or not sample.filled(index)]
        evidence = evidence.offering("count", counts)
        if counts and layout.name == "ages":
            evidence = evidence.noting(
                f"Each row is taken as {quoted(evidence.header[counts[0]])} identical units. "
                f"If that column is something else, add {evidence.settings.spell('count', 'none')}"
            )
    return evidence


def _hinted_ids(evidence: HeaderEvidence) -> list[int]:
    """The columns with names such as Asset or Engine No. Unit may also be the unit of the ages."""
    needed, ids = evidence.settings.history_kind != "plain", []
    for index in evidence.hints["id"]:
        texts = evidence.sample.filled(index)
        if unit_name(texts[0]) not in UNITS if texts else needed:
            ids.append(index)
    return ids


def _likeliest_id(evidence: HeaderEvidence, indices: list[int]) -> int:
    """The likeliest id: the column with the most distinct values, except that a plain "id" may only number the rows."""
    named = [index for index in indices if parsed(evidence.header[index]).words != "id"]
    return max(named or indices, key=lambda index: len(set(evidence.sample.filled(index))))


def _column(table: InputTable, name: str) -> int:
    found = matching(name, table.header)
    if not found:
        remedy = nearest(name, filter(None, table.header))
        raise InputError(table.label, f"there is no column {quoted(name)}", remedy)
    if len(found) > 1:
        cause = f"{len(found)} columns go by the name {quoted(name)}"
        raise InputError(table.label, cause, "Rename all but one of them.")
    return found[0]


def _best_layout(evidence: HeaderEvidence) -> tuple[InputLayout, HeaderEvidence]:
    """The one layout that has all its roles, or else the likeliest of those that lack some."""
    settings = evidence.settings
    of_kind = [layout for layout in ALL_LAYOUTS if settings.history_kind in layout.history_kinds]
    asked_for = [layout for layout in of_kind if layout.switch and getattr(settings, layout.switch)]
    if [layout.switch for layout in asked_for] == ["as_of"] and not _has_all(asked_for[0], evidence):
        # Totals with a date have an as_of date too.
        asked_for = [] if any(_has_all(each, evidence, "date") for each in of_kind) else asked_for
    layouts = asked_for[-1:] or [layout for layout in of_kind if not layout.needs_switch]
    ruled_out = {name for layout in layouts for name in layout.rules_out(evidence)}
    readings = {
        layout: reading
        for layout in layouts
        if layout.name not in ruled_out and (reading := layout.recognise(evidence))
    }
    fitting = [
        layout
        for layout, as_read in readings.items()
        if as_read.named.keys() <= {*layout.needs, *layout.may_have}
    ]
    if (
        "date" in evidence.named
        and settings.history_kind == "plain"
        and not any(_is_complete(layout, readings[layout]) for layout in fitting)
    ):
        raise misplaced_date(settings)
    if not fitting or len(asked_for) > 1:
        keys = [*evidence.named, *(str(layout.switch) for layout in asked_for)]
        raise InputError(
            settings.origin.place(settings.section) if settings.origin.file else evidence.label,
            f"no layout has all of {', '.join(keys)}",
            "See the layouts in docs/reference/input.md.",
        )
    complete = [layout for layout in fitting if _is_complete(layout, readings[layout])]
    if len(complete) > 1:
        choices = [
            settings.choice(
                f"they are {layout.name}",
                **{
                    role: evidence.header[readings[layout].indices(role)[0]]
                    for role in layout.needed(evidence)
                },
            )
            for layout in complete
        ]
        cause = f"these columns could be read as {' or as '.join(layout.name for layout in complete)}"
        raise Question(evidence.label, cause, choices)
    begun = [layout for layout in fitting if any(readings[layout].candidates[role] for role in layout.needs)]
    layout = (complete or begun or fitting)[0]
    return layout, readings[layout]


def _roles(layout: InputLayout, evidence: HeaderEvidence) -> dict[str, int]:
    settings, header, roles = evidence.settings, evidence.header, dict(evidence.named)
    needs = layout.needed(evidence) + (() if settings.history_kind == "plain" else ("id",))
    for role in (*needs, *layout.needs, *layout.may_have):
        found = [index for index in evidence.candidates[role] if index not in roles.values()]
        if role in roles or not found:
            continue
        if role == "id" and role not in needs:  # No figure depends on it.
            found = [_likeliest_id(evidence, found)]
        if len(found) > 1:
            names = [header[index] for index in found]
            raise Question(
                evidence.label,
                f"more than one column could be the {role}: {listed(names)}",
                evidence.choices(role, found),
                "Rename all but one." if len(set(names)) < len(names) else "",
            )
        roles[role] = found[0]
    for role in needs:
        if role not in roles:
            raise missing_role(evidence, role, list(roles.values()))
    for index in roles.values():
        sharing = [role for role in roles if roles[role] == index]
        if len(sharing) > 1:
            both = f"both {sharing[0]} and {sharing[1]}"
            cause = f"the column {quoted(header[index])} is named as {both}, and no layout has that"
            raise InputError(evidence.label, cause)
    return roles


def _unit(layout: InputLayout, evidence: HeaderEvidence, roles: dict[str, int]) -> str | None:
    unit, known_from = layout.unit(evidence)
    for name in [evidence.header[roles[role]] for role in layout.ages if role in roles]:
        in_header = parsed(name).unit
        if in_header and unit and in_header != unit:
            raise InputError(
                f"{evidence.label}, column {quoted(name)}",
                f"this is in {in_header}, but {known_from} {unit}",
                "Ages are never converted: the unit only names what the columns hold.",
            )
        if in_header:
            unit, known_from = in_header, f"{quoted(name)} is in"
    return unit

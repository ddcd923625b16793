"""The sections of a history, read with common codes for their ids and groups."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from ...errors import InputError, counted, listed
from ...messages.codec import Message
from ...messages.read_settings import Request
from ...progress import Reporter
from ...storage.exchange import Exchange
from ..cells.dictionaries import Labels
from ..cells.headers import folded, matching
from ..cells.reader import Conventions
from ..grouping.event_store import Joint, Log
from ..grouping.shuffle import Cut, StoredSpill
from ..grouping.spill import Spill
from ..grouping.task_runner import Means
from ..layouts import ALL_SHAPES, number_of
from ..scanning.scan import Intake, SeenIntake, Spills
from ..section import Input

EVENT_FORMS = ("renewals", "dated repairs")


def check_settings(request: Request) -> None:
    """Refuse the keys that have no meaning for what the rows are said to be."""
    form, setting, place = request.form, request.setting, request.origin.place
    renewals = f"If each row is the replacement of a part: {setting('repeats', 'renewals')}"
    if request.recurrent and request.repeats in ("latest", "readings"):
        cause = "each row of a repairable unit is an event of its own"
        remedy = (
            f"Leave this out, or if each has the time since the one before: {setting('repeats', 'spells')}"
        )
        raise InputError(request.place("repeats"), cause, remedy)
    if request.has_date and form not in (*EVENT_FORMS, "readings"):
        remedy = f"{renewals}. If it is a snapshot of a unit's age: {setting('repeats', 'readings')}"
        raise InputError(request.place("date"), "only replacements and snapshots have one date each", remedy)
    if request.failure_log and form not in EVENT_FORMS:
        raise InputError(place("failure_log"), "logged failures belong beside dated replacements", renewals)
    if request.meters and form not in (*EVENT_FORMS, "spells"):
        raise InputError(place("meters"), "meters give the ages of dated replacements or spells", renewals)
    if form == "plain" and (request.assets or request.position):
        raise InputError(
            place("assets") if request.assets else request.place("position"),
            "this belongs to a history, and nothing says what several rows with one id are",
            f"{renewals}. If each id has one row: {setting('repeats', 'latest')}",
        )
    if form != "plain" and (request.nevada or request.readouts):
        cause = "the rows of a chart or a life table count many units, so they have no history"
        raise InputError(request.place("repeats"), cause, "Leave it out.")


def _has(each: Input | None, name: str) -> bool:
    return each is not None and bool(matching(name, each.first_table.header))


class _SeenSection(Message, frozen=True):
    request: Request
    place: str
    shape: int
    by: list[str]  # as the job names them
    intake: SeenIntake


class SeenSections(Message, frozen=True):
    request: Request
    position: list[str]
    supplied: list[str]
    slot_columns: list[str]
    in_both: list[str]
    sections: dict[str, _SeenSection]


class Sections:
    """`supplied` are the columns of `by` that the register gives. A row's `slot_columns` tell its unit from others
    of its id: they are the rest of `by`, and those of `position`."""

    position: list[str]
    supplied: list[str]
    slot_columns: list[str]
    in_both: list[str]

    def __init__(self, request: Request) -> None:
        self.request = request
        self.ids = Labels(merge=request.merge_groups)
        self.labels: dict[str, Labels] = defaultdict(lambda: Labels(merge=request.merge_groups))
        self.intakes: dict[str, Intake] = {}  # in the order in which their files are numbered
        self.places: dict[str, str] = {}  # each one's files, for messages
        self._by: dict[str, list[str]] = {}

    def _joint(self, section: str, by: list[str]) -> Joint:
        self._by[section] = by
        files = sum(len(intake.readers) for intake in self.intakes.values())
        return Joint(self.ids, [self.labels[name] for name in by], files)

    @property
    def logs(self) -> dict[str, Log]:
        return {section: intake.log for section, intake in self.intakes.items() if intake.log}

    def seen(self) -> SeenSections:
        """What the building of lives must know, less the ids and the rows."""
        sections = {
            name: _SeenSection(
                each.request.for_workers(),
                self.places[name],
                number_of(each.shape),
                self._by[name],
                each.seen(lean=True),
            )
            for name, each in self.intakes.items()
        }
        return SeenSections(
            self.request.for_workers(),
            self.position,
            self.supplied,
            self.slot_columns,
            self.in_both,
            sections,
        )

    @staticmethod
    def restored(seen: SeenSections, cuts: dict[str, Cut], exchange: Exchange) -> "Sections":
        """The same on a worker, with the rows of the `cuts`."""
        sections = Sections(seen.request)
        sections.position, sections.supplied = seen.position, seen.supplied
        sections.slot_columns, sections.in_both = seen.slot_columns, seen.in_both
        for name, each in seen.sections.items():
            spills, files = Spills(StoredSpill(exchange, cuts[name]), Spill(None)), each.intake.files
            intake = Intake(each.request, None, spills, Reporter(), sections._joint(name, each.by))
            intake.begin(files[0][1].head, ALL_SHAPES[each.shape])
            intake.absorb(each.intake, [Conventions(None, None)] * len(files))
            sections.intakes[name], sections.places[name] = intake, each.place
        return sections


class SectionReader(Sections):
    def __init__(self, request: Request, frame: pd.DataFrame | None, means: Means) -> None:
        super().__init__(request)
        self.inputs: dict[str, Input] = {}
        data, assets = Input(request, means, frame), Input(request.assets, means) if request.assets else None

        def from_register(name: str) -> bool:
            # An asset without a work order has only the register to speak for it. Any other row speaks for itself.
            return _has(assets, name) and (request.form in EVENT_FORMS or not _has(data, name))

        in_by = {folded(name): name for name in request.by}
        self.position = [in_by.get(folded(name), name) for name in request.position]
        self.supplied = [name for name in request.by if name not in self.position and from_register(name)]
        own_by = [name for name in request.by if name not in self.supplied]
        further = [name for name in self.position if name not in request.by]
        self.slot_columns = own_by + further
        self.in_both = [name for name in self.supplied if _has(data, name)]
        registered = [covariate for covariate in request.covariates if from_register(covariate.name)]
        own = [covariate for covariate in request.covariates if covariate not in registered]

        if assets and request.assets:
            self._read(
                assets, replace(request.assets, by=self.supplied, covariates=registered), self.supplied
            )
        columns = self.slot_columns + self.in_both
        self._read(data, replace(request, by=columns, covariates=own), columns)
        if log := request.failure_log:
            by = _own_names(log, "by", log.by, own_by) + _own_names(log, "position", log.position, further)
            self._read(Input(log, means), replace(log, by=by), self.slot_columns)
        if request.meters:
            self._read(Input(request.meters, means), request.meters, [])

    def _read(self, each: Input, request: Request, by: list[str]) -> None:
        section = request.section
        self.intakes[section] = each.read(request, self._joint(section, by))
        self.inputs[section], self.places[section] = each, each.place

    def review(self) -> list[str]:
        """A fault of the register or the meters comes first, since it makes good rows of the others bad."""
        in_order = sorted(self.inputs, key=["assets", "meters", "data", "failure_log"].index)
        return [warning for section in in_order for warning in self.inputs[section].review()]

    def close(self) -> None:
        for intake in self.intakes.values():
            intake.close()


def _own_names(log: Request, key: str, given: list[str], in_data: list[str]) -> list[str]:
    if given and len(given) != len(in_data):
        raise InputError(
            log.place(key),
            f"this names {counted(len(given), 'column')}, and needs {len(in_data)}",
            f"Give this table's names for {listed(in_data)}, in that order." if in_data else "Leave it out.",
        )
    return given or in_data

"""Reads the sections of a history, such as [data] and [assets], with the same codes for their ids and groups."""

from collections import defaultdict

from ....shared.arrays import Ints
from ...errors import InputError, counted, listed
from ...messages.codec import Message
from ...messages.read_settings import ReadSettings
from ...progress import Reporter
from ...storage.exchange import Exchange
from ...text import normalised
from ..cells.dictionaries import Dictionary
from ..cells.headers import matching
from ..cells.reader import Conventions
from ..grouping.event_store import EventStore, SharedDictionaries
from ..grouping.shuffle import PartitionSlice, StoredSpill
from ..grouping.spill import Spill
from ..grouping.task_runner import ReadContext
from ..layouts import ALL_LAYOUTS, number_of
from ..scanning.scan import Scan, ScanState, Spills
from ..section import SectionInput

EVENT_KINDS = ("renewals", "dated repairs", "stoppages")
LOGS = ("data", "failure_log")  # the sections whose rows are events


def _has(each: SectionInput | None, name: str) -> bool:
    return each is not None and bool(matching(name, each.first_table.header))


class _SectionState(Message, frozen=True):
    settings: ReadSettings
    place: str
    layout: int
    by: list[str]  # as the job names them
    scan: ScanState


class SectionsState(Message, frozen=True):
    settings: ReadSettings
    position: list[str]
    supplied: list[str]
    position_columns: list[str]
    in_both: list[str]
    sections: dict[str, _SectionState]


class Sections:
    """The sections of a history once they are read.

    `supplied` are the columns of `by` that the register gives. `position_columns` tell the units of one id apart:
    they are the rest of `by`, and those of `position`.
    """

    position: list[str]
    supplied: list[str]
    position_columns: list[str]
    in_both: list[str]

    def __init__(self, settings: ReadSettings) -> None:
        self.settings = settings
        self.ids = Dictionary(merge=settings.merge_groups)
        self.labels: dict[str, Dictionary] = defaultdict(lambda: Dictionary(merge=settings.merge_groups))
        self.scans: dict[str, Scan] = {}  # in the order in which their files are numbered
        self.places: dict[str, str] = {}  # each one's files, for messages
        self._by: dict[str, list[str]] = {}

    @property
    def kind(self) -> str | None:
        """The register's column of kinds, as `by` spells it if it is there too."""
        name = self.settings.assets.kind if self.settings.assets else None
        if name is None or name.casefold() == "none":
            return None
        return next((each for each in self.settings.by if normalised(each) == normalised(name)), name)

    def codes_of(self, section: str) -> dict[str, Ints]:
        """For each column by which the section's rows are grouped, the label of each group."""
        return dict(zip(self._by[section], self.scans[section].grouped.groups.parts()))

    def _dictionaries(self, section: str, by: list[str]) -> SharedDictionaries:
        self._by[section] = by
        files = sum(len(scan.readers) for scan in self.scans.values())
        ids = self.scans["data"].texts["carrier"] if section == self.settings.carriers_section else self.ids
        return SharedDictionaries(ids, [self.labels[name] for name in by], files)

    @property
    def event_stores(self) -> dict[str, EventStore]:
        """The rows of each section that has the ids of [data]."""
        stores = {section: scan.event_store for section, scan in self.scans.items() if scan.event_store}
        return {
            section: store for section, store in stores.items() if section != self.settings.carriers_section
        }

    def state(self) -> SectionsState:
        """What a worker needs in order to build lives, except the ids and the rows."""
        sections = {
            name: _SectionState(
                each.settings.for_workers(),
                self.places[name],
                number_of(each.layout),
                self._by[name],
                each.state(lean=True),
            )
            for name, each in self.scans.items()
        }
        return SectionsState(
            self.settings.for_workers(),
            self.position,
            self.supplied,
            self.position_columns,
            self.in_both,
            sections,
        )

    @staticmethod
    def restored(state: SectionsState, cuts: dict[str, PartitionSlice], exchange: Exchange) -> "Sections":
        """Rebuild the sections on a worker from their `state`, with the rows in the `cuts`."""
        sections = Sections(state.settings)
        sections.position, sections.supplied = state.position, state.supplied
        sections.position_columns, sections.in_both = state.position_columns, state.in_both
        for name, each in state.sections.items():
            spills, files = Spills(StoredSpill(exchange, cuts[name]), Spill(None)), each.scan.files
            scan = Scan(each.settings, None, spills, Reporter(), sections._dictionaries(name, each.by))
            scan.begin(files[0][1].file_header, ALL_LAYOUTS[each.layout])
            scan.merge(each.scan, [Conventions(None, None)] * len(files))
            sections.scans[name], sections.places[name] = scan, each.place
        return sections


class SectionReader(Sections):
    def __init__(self, settings: ReadSettings, data: SectionInput, context: ReadContext) -> None:
        super().__init__(settings)
        self.inputs: dict[str, SectionInput] = {}
        assets = SectionInput(settings.assets, context) if settings.assets else None

        def from_register(name: str) -> bool:
            # An asset without a work order has only the register to speak for it. Any other row speaks for itself.
            return _has(assets, name) and (settings.history_kind in EVENT_KINDS or not _has(data, name))

        in_by = {normalised(name): name for name in settings.by}
        self.position = [in_by.get(normalised(name), name) for name in settings.position]
        self.supplied = [name for name in settings.by if name not in self.position and from_register(name)]
        own_by = [name for name in settings.by if name not in self.supplied]
        further = [name for name in self.position if name not in settings.by]
        self.position_columns = own_by + further
        self.in_both = [name for name in self.supplied if _has(data, name)]
        registered = [covariate for covariate in settings.covariates if from_register(covariate.name)]
        of_data = [covariate for covariate in settings.covariates if covariate not in registered]

        if assets and settings.assets:
            of_register = self.supplied + ([] if self.kind in (None, *self.supplied) else [str(self.kind)])
            self._read(assets, settings.assets.changed(by=of_register, covariates=registered), of_register)
        columns = self.position_columns + self.in_both
        self._read(data, settings.changed(by=columns, covariates=of_data), columns)
        if failure_log := settings.failure_log:
            by = _own_names(failure_log, "by", failure_log.by, own_by) + _own_names(
                failure_log, "position", failure_log.position, further
            )
            self._read(SectionInput(failure_log, context), failure_log.changed(by=by), self.position_columns)
        if settings.meters:
            self._read(SectionInput(settings.meters, context), settings.meters, [])

    def _read(self, each: SectionInput, settings: ReadSettings, by: list[str]) -> None:
        section = settings.section
        self.scans[section] = each.read(settings, self._dictionaries(section, by))
        self.inputs[section], self.places[section] = each, each.place

    def review(self) -> list[str]:
        """Check all sections. The register and the meters come first, since a fault there makes other rows seem bad."""
        in_order = sorted(self.inputs, key=["assets", "meters", "usage", "data", "failure_log"].index)
        return [warning for section in in_order for warning in self.inputs[section].review()]

    def close(self) -> None:
        for scan in self.scans.values():
            scan.close()


def _own_names(failure_log: ReadSettings, key: str, given: list[str], in_data: list[str]) -> list[str]:
    if given and len(given) != len(in_data):
        raise InputError(
            failure_log.place(key),
            f"this names {counted(len(given), 'column')}, and needs {len(in_data)}",
            f"Give this table's names for {listed(in_data)}, in that order." if in_data else "Leave it out.",
        )
    return given or in_data

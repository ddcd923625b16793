"""Builds a history's lives in parallel, with a task for each range of ids.

The scheduler builds the first batch itself: that chooses the samples, and settles what all others must follow.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ....shared.arrays import Bools, Columns, Ints, Texts, row_count, take_rows
from ...arrow import values
from ...errors import InputError, quoted
from ...messages.codec import Message, decode, encode
from ...messages.task import Task
from ...storage.exchange import Exchange
from ..cells.chunk import packed, unpacked
from ..grouping.shuffle import Block, PartitionSlice, get_block, put_block, slice_of
from ..grouping.task_runner import TaskRunner
from ..scanning.scan import Scan
from .asset_kinds import AssetKinds
from .building import BuildingState, LifeBuilding, joined_lives
from .partition import LifePart, Partition
from .row_audit import RowAudit, RowAuditState
from .sections import Sections, SectionsState

_MOST_BATCHES, _TASKS_WANTED = 8, 16


class _BuildContext(Message, frozen=True):
    """What all tasks of one history need. It is put into the exchange once."""

    sections: SectionsState
    names: bytes
    unit: str | None
    whole_sections: dict[str, PartitionSlice]  # the register, and the meters of carriers
    agreement: dict[str, int]
    in_time: bool | None
    kinds: AssetKinds | None
    ranks: list[Ints]


class _Rejected(Message, frozen=True):
    rows: Columns
    reason: str
    remedy: str
    beside: Ints | None


class BuildResult(Message, frozen=True):
    part: LifePart | None
    lives: Block | None  # in place of that, if the builder changes them at the end
    rejected: list[_Rejected]
    audit: RowAuditState
    building: BuildingState


class BuildAnswer(Message, frozen=True):
    """The lives that a task built. After an error it has none, and the scheduler builds them itself to report that."""

    built: BuildResult | None


class BuildTask(Task[BuildAnswer], frozen=True):
    setting: str
    edges: list[int]  # of its batches of ids
    cuts: dict[str, PartitionSlice]

    def answer_type(self) -> type[BuildAnswer]:
        return BuildAnswer


class _DeferredAudit(RowAudit):
    """An audit that only notes the rows to reject.

    The scheduler rejects them, since it knows how many others there are.
    """

    def __init__(self, scans: dict[str, Scan], names: Texts) -> None:
        super().__init__(scans, names)
        self.rejected: list[_Rejected] = []

    def clear(self) -> None:
        super().clear()
        self.rejected.clear()

    def reject(
        self, rows: Columns, mask: Bools, reason: str, remedy: str = "", beside: Ints | None = None
    ) -> Columns:
        if not mask.any():
            return rows
        bad = {name: rows[name][mask] for name in ("id", "source_row")}
        self.rejected.append(_Rejected(bad, reason, remedy, None if beside is None else beside[mask]))
        return take_rows(rows, ~mask)


def build(task: BuildTask, exchange: Exchange) -> BuildAnswer:
    setting = decode(exchange.get(task.setting), _BuildContext)
    cuts = task.cuts | setting.whole_sections
    sections = Sections.restored(setting.sections, cuts, exchange)
    audit = _DeferredAudit(sections.scans, values(unpacked(setting.names)))
    building = LifeBuilding(sections, audit, setting.unit, setting.kinds)
    audit.clear()  # The scheduler knows all about the whole sections.
    building.agreement.update(setting.agreement)
    building.builder.in_time = setting.in_time
    try:
        parts = [building.lives_of(range(*ends)) for ends in zip(task.edges, task.edges[1:])]
    except InputError:
        return BuildAnswer(None)
    building.agreement.subtract(setting.agreement)
    lives, part, block = joined_lives(parts), None, None
    if not building.builder.changes_lives_at_the_end:
        part = Partition(sections, building, setting.ranks).part(lives).stored(exchange)
    elif lives:
        block = put_block(exchange, lives)
    return BuildAnswer(BuildResult(part, block, audit.rejected, audit.state(), building.state()))


def build_in_parallel(
    building: LifeBuilding, sections: Sections, audit: RowAudit, ranks: list[Ints], runner: TaskRunner
) -> Iterator[Columns | LifePart]:
    """In the order of the ids: the lives that this process has to partition, and the parts that workers have made."""
    batches, exchange = building.batches(), runner.exchange
    for ids in batches:
        yield (lives := building.lives_of(ids))
        if row_count(lives) and building.samples.are_chosen:
            break
    rest = list(batches)
    if not rest:
        return
    spills = {section: event_store.spill for section, event_store in sections.event_stores.items()}
    spills.pop("assets", None)
    whole = {
        section: slice_of(store.spill, 0, len(store.ids), exchange)
        for section, scan in sections.scans.items()
        if (store := scan.event_store) and section not in spills
    }
    names, agreement = packed(pa.array(audit.names, pa.string())), building.agreement.copy()
    setting = exchange.put(
        encode(
            _BuildContext(
                sections.state(),
                names,
                building.unit,
                whole,
                agreement,
                building.builder.in_time,
                building.kinds,
                ranks,
            )
        )
    )
    size = min(max(len(rest) // _TASKS_WANTED, 1), _MOST_BATCHES)
    groups = [rest[start : start + size] for start in range(0, len(rest), size)]

    def task(group: list[range]) -> tuple[BuildTask, str]:
        first, last = group[0].start, group[-1].stop
        cuts = {section: slice_of(rows, first, last, exchange) for section, rows in spills.items()}
        subject = f"the ids from {quoted(audit.names[first])} on"
        return BuildTask(setting, [ids.start for ids in group] + [last], cuts), subject

    for group, answer in zip(groups, runner.answers(map(task, groups))):
        built = answer.built
        # With less agreement than the task took for granted, it may have missed an error.
        if built is None or any(building.agreement[name] < rows for name, rows in agreement.items()):
            yield from map(building.lives_of, group)
            continue
        for each in built.rejected:
            audit.reject(
                each.rows, np.ones(len(each.rows["id"]), bool), each.reason, each.remedy, each.beside
            )
        audit.merge(built.audit)
        building.merge(built.building)
        yield built.part or (get_block(exchange, built.lives) if built.lives else {})

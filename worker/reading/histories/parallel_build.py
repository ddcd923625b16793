"""Building a history's lives as tasks, each for a range of ids.

The scheduler builds the first batch itself: that chooses the samples, and settles what all others must follow.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ....shared.arrays import Bools, Columns, Ints, Texts, taken
from ...errors import InputError, quoted
from ...messages.codec import Message, decode, encode
from ...messages.task import Task
from ...storage.exchange import Exchange
from ..cells.chunk import packed, unpacked, values
from ..grouping.shuffle import Block, Cut, cut_of, get_block, put_block
from ..grouping.task_runner import Crew
from ..scanning.scan import Intake
from .building import Building, SeenBuilding
from .row_audit import Ledger, SeenLedger
from .sections import Sections, SeenSections

_MOST_BATCHES, _TASKS_WANTED = 8, 16


class _Setting(Message, frozen=True):
    """What all tasks of one history need. It is put into the exchange once."""

    sections: SeenSections
    names: bytes
    unit: str | None
    register: Cut | None
    agreement: dict[str, int]
    in_time: bool | None


class _Rejected(Message, frozen=True):
    rows: Columns
    reason: str
    remedy: str
    beside: Ints | None


class Built(Message, frozen=True):
    lives: list[Block]
    rejected: list[_Rejected]
    ledger: SeenLedger
    building: SeenBuilding


class BuildAnswer(Message, frozen=True):
    """Where the task met an error it has built nothing, and the scheduler must look for itself."""

    built: Built | None


class BuildTask(Task[BuildAnswer], frozen=True):
    setting: str
    edges: list[int]  # of its batches of ids
    cuts: dict[str, Cut]

    def answer_type(self) -> type[BuildAnswer]:
        return BuildAnswer


class _Notebook(Ledger):
    """Notes the rows to reject, and leaves that to the scheduler, which knows how many others there are."""

    def __init__(self, intakes: dict[str, Intake], names: Texts) -> None:
        super().__init__(intakes, names)
        self.rejected: list[_Rejected] = []

    def reject(
        self, rows: Columns, mask: Bools, reason: str, remedy: str = "", beside: Ints | None = None
    ) -> Columns:
        if not mask.any():
            return rows
        bad = {name: rows[name][mask] for name in ("id", "place")}
        self.rejected.append(_Rejected(bad, reason, remedy, None if beside is None else beside[mask]))
        return taken(rows, ~mask)


def build(task: BuildTask, exchange: Exchange) -> BuildAnswer:
    setting = decode(exchange.get(task.setting), _Setting)
    cuts = task.cuts | ({"assets": setting.register} if setting.register else {})
    sections = Sections.restored(setting.sections, cuts, exchange)
    ledger = _Notebook(sections.intakes, values(unpacked(setting.names)))
    building = Building(sections, ledger, setting.unit)
    ledger.rejected.clear()  # The register's own are known.
    building.agreement.update(setting.agreement)
    building.builder.in_time = setting.in_time
    try:
        parts = [building.lives_of(range(*ends)) for ends in zip(task.edges, task.edges[1:])]
    except InputError:
        return BuildAnswer(None)
    building.agreement.subtract(setting.agreement)
    lives = [put_block(exchange, part) for part in parts if part]
    return BuildAnswer(Built(lives, ledger.rejected, ledger.seen(), building.seen()))


def shared_lives(building: Building, sections: Sections, ledger: Ledger, crew: Crew) -> Iterator[Columns]:
    """What `lives_of` gives for each batch in turn."""
    batches, exchange = building.batches(), crew.exchange
    for ids in batches:
        yield (lives := building.lives_of(ids))
        if lives and building.samples.are_chosen:
            break
    rest = list(batches)
    if not rest:
        return
    spills = {section: log.spill for section, log in sections.logs.items()}
    register = cut_of(spills.pop("assets"), 0, len(ledger.names), exchange) if "assets" in spills else None
    names, agreement = packed(pa.array(ledger.names, pa.string())), building.agreement.copy()
    setting = exchange.put(
        encode(_Setting(sections.seen(), names, building.unit, register, agreement, building.builder.in_time))
    )
    size = min(max(len(rest) // _TASKS_WANTED, 1), _MOST_BATCHES)
    groups = [rest[start : start + size] for start in range(0, len(rest), size)]

    def task(group: list[range]) -> tuple[BuildTask, str]:
        first, last = group[0].start, group[-1].stop
        cuts = {section: cut_of(rows, first, last, exchange) for section, rows in spills.items()}
        subject = f"the ids from {quoted(ledger.names[first])} on"
        return BuildTask(setting, [ids.start for ids in group] + [last], cuts), subject

    for group, answer in zip(groups, crew.answers(map(task, groups))):
        built = answer.built
        # With less agreement than the task took for granted, it may have missed an error.
        if built is None or any(building.agreement[name] < rows for name, rows in agreement.items()):
            yield from map(building.lives_of, group)
            continue
        for each in built.rejected:
            ledger.reject(
                each.rows, np.ones(len(each.rows["id"]), bool), each.reason, each.remedy, each.beside
            )
        ledger.absorb(built.ledger)
        building.absorb(built.building)
        yield from (get_block(exchange, block) for block in built.lives)

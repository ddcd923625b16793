"""The tasks that need an exchange. The reader is slow to import, so this is loaded only for a run that has one."""

from ..messages.codec import Message
from ..reading.grouping.batches import StoredBatch as StoredBatch
from ..reading.grouping.repeated_ids import RepeatsTask, find_repeats
from ..reading.grouping.shuffle import DistinctTask, ShuffleTask, count_distinct, shuffle
from ..reading.histories.parallel_build import BuildTask, build
from ..reading.splits.split_planning import BlockScanTask, scan_blocks
from ..reading.splits.split_task import SplitTask, read_split
from ..storage.allowed_roots import AllowedRoots
from ..storage.exchange import Exchange

TASKS = BlockScanTask, SplitTask, ShuffleTask, DistinctTask, RepeatsTask, BuildTask, StoredBatch


def answer(task: Message, allowed_roots: AllowedRoots, exchange: Exchange) -> Message | None:
    """None for any other task."""
    match task:
        case BlockScanTask():
            return scan_blocks(task, allowed_roots)
        case SplitTask():
            return read_split(task, allowed_roots, exchange)
        case ShuffleTask():
            return shuffle(task, exchange)
        case DistinctTask():
            return count_distinct(task, exchange)
        case RepeatsTask():
            return find_repeats(task, exchange)
        case BuildTask():
            return build(task, exchange)
    return None

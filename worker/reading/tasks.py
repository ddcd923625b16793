"""The reader's tasks, which need an exchange. The reader is slow to import, so only such a run loads this."""

from ..messages.codec import Message, decode
from ..messages.records import SentRecords
from ..storage.allowed_roots import AllowedRoots
from ..storage.exchange import Exchange
from .grouping.batches import StoredRecords
from .grouping.repeated_ids import RepeatsTask, find_repeats
from .grouping.shuffle import DistinctTask, ShuffleTask, count_distinct, shuffle
from .histories.listing import ListingTask, list_on_worker
from .histories.parallel_build import BuildTask, build
from .splits.split_planning import BlockScanTask, scan_blocks
from .splits.split_task import SplitTask, read_split

TASKS = BlockScanTask, SplitTask, ShuffleTask, DistinctTask, RepeatsTask, BuildTask, ListingTask


def answer(task: Message, allowed_roots: AllowedRoots, exchange: Exchange) -> Message | None:
    """The answer to one of the reader's tasks, or None for any other task."""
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
        case ListingTask():
            return list_on_worker(task, exchange)
    return None


def fetched(records: SentRecords, exchange: Exchange) -> SentRecords:
    """The records of a batch, fetched from the exchange if the scheduler only referred to them."""
    return decode(records.stored, StoredRecords).fetched(exchange) if records.stored else records

"""The tasks that need an exchange. The reader is slow to import, so this is loaded only for a run that has one."""

from ..messages.codec import Message
from ..reading.grouping.batches import StoredBatch as StoredBatch
from ..reading.grouping.repeated_ids import RepeatsTask, find_repeats
from ..reading.grouping.shuffle import DistinctTask, RegroupTask, count_distinct, regroup
from ..reading.histories.parallel_build import BuildTask, build
from ..reading.splits.split_planning import SurveyTask, survey
from ..reading.splits.split_task import PieceTask, read_piece
from ..storage.allowed_roots import Site
from ..storage.exchange import Exchange

TASKS = SurveyTask, PieceTask, RegroupTask, DistinctTask, RepeatsTask, BuildTask, StoredBatch


def answer(task: Message, site: Site, exchange: Exchange) -> Message | None:
    """None for any other task."""
    match task:
        case SurveyTask():
            return survey(task, site)
        case PieceTask():
            return read_piece(task, site, exchange)
        case RegroupTask():
            return regroup(task, exchange)
        case DistinctTask():
            return count_distinct(task, exchange)
        case RepeatsTask():
            return find_repeats(task, exchange)
        case BuildTask():
            return build(task, exchange)
    return None

"""The tasks that need an exchange. The reader is slow to import, so this is loaded only for a run that has one."""

from ..messages.codec import Message
from ..places.exchange import Exchange
from ..places.site import Site
from ..reading.batches import StoredBatch as StoredBatch
from ..reading.histories.sharing import BuildTask, build
from ..reading.pieces.piece import PieceTask, read_piece
from ..reading.pieces.survey import SurveyTask, survey
from ..reading.repeated_ids import RepeatsTask, find_repeats
from ..reading.stored import DistinctTask, RegroupTask, count_distinct, regroup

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

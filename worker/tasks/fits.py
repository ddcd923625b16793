"""The table `fits`: each population's life models, with their bounds."""

from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables


class FitsRequest(Message, frozen=True):
    """The options of the fits come with the batch, since other analyses use the same fits."""


def fits(request: FitsRequest, batch: Batch) -> BatchTables:
    return {"fits": batch.ranking.fits()} if batch.kind == "lives" else {}


PROVIDES = [BatchHandler(FitsRequest, fits)]

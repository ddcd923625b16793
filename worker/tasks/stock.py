"""How many units of each population no longer run, whether or not they have failed."""

from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables

GONE = "units gone"


class GoneRequest(Message, frozen=True):
    pass


def gone(request: GoneRequest, batch: Batch) -> BatchTables:
    return {GONE: (batch.all_populations, {GONE: batch.rows.units - batch.running_rows.units})}


PROVIDES = [BatchHandler(GoneRequest, gone)]

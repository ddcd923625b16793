"""How many units of each population no longer run, whether or not they have failed."""

from ..messages.codec import Message
from .base import BatchHandler
from .batch import Batch, BatchTables

OUT_OF_SERVICE = "units out of service"


class OutOfServiceRequest(Message, frozen=True):
    pass


def out_of_service(request: OutOfServiceRequest, batch: Batch) -> BatchTables:
    return {
        OUT_OF_SERVICE: (batch.all_populations, {OUT_OF_SERVICE: batch.rows.units - batch.running_rows.units})
    }


PROVIDES = [BatchHandler(OutOfServiceRequest, out_of_service)]

"""The tasks, which both executors run. Each is a pure function of its message, and of the files that it names."""

import logging
from collections.abc import Callable

import numpy as np
import scipy.special  # noqa: F401  (loaded while the process waits for its first task)

from ..errors import RunError
from ..messages.codec import Message, decode, encode
from ..messages.comparisons import CompareTask
from ..messages.fleet import FleetAnswer, FleetTask, TableRows
from ..messages.pools import PoolTask, ReduceTask
from ..messages.searches import SearchTask
from ..messages.sweeps import CauseTask, ScenarioTask, TraceTask
from ..messages.systems import SystemTask, TransferTask
from ..messages.task import BlobRef, Failure
from ..storage.allowed_roots import AllowedRoots
from ..storage.exchange import MARKER, Lost
from . import changes, comparisons, decisions, forecasts, life, pools, risks, searches, sweeps, systems
from .batch import Batch, Rows

log = logging.getLogger("fleetrel")

# An analysis of populations is registered here, under the name of the table that it fills.
ANALYSES: dict[str, Callable[[Batch], Rows]] = {
    analysis.__name__: analysis
    for analysis in (
        life.rates,
        life.fits,
        life.curves,
        life.points,
        life.hazards,
        life.mcf,
        life.growth,
        life.effects,
        life.predictions,
        pools.pooled,
        forecasts.forecasts,
        risks.risks,
        decisions.replacements,
        decisions.plans,
        changes.baselines,
        changes.changes,
    )
}


def fleet(task: FleetTask) -> FleetAnswer:
    batch = Batch(task)
    tables = {name: TableRows(*ANALYSES[name](batch)) for name in task.tables}
    return FleetAnswer({name: rows for name, rows in tables.items() if len(rows.population_index)})


def answer(task: Message) -> Message:
    match task:
        case FleetTask():
            return fleet(task)
        case ReduceTask():
            return pools.reduce(task)
        case PoolTask():
            return pools.fit_pools(task)
        case CompareTask():
            return comparisons.compare(task)
        case SystemTask():
            return systems.system(task)
        case TransferTask():
            return systems.transfer(task)
        case ScenarioTask():
            return sweeps.scenarios(task)
        case TraceTask():
            return sweeps.trace(task)
        case CauseTask():
            return sweeps.causes(task)
        case SearchTask():
            return searches.search(task)
    raise TypeError(f"nothing answers a {type(task).__name__}")


_TASKS = (
    FleetTask,
    ReduceTask,
    PoolTask,
    CompareTask,
    SystemTask,
    TransferTask,
    ScenarioTask,
    TraceTask,
    CauseTask,
    SearchTask,
)


def _by_exchange(reference: BlobRef, allowed_roots: AllowedRoots) -> BlobRef:
    from . import reading

    exchange = allowed_roots.exchange_of(reference.run, reference.exchange)
    try:
        task = decode(exchange.get(reference.blob), *_TASKS, *reading.TASKS)
        if isinstance(task, reading.StoredBatch):
            task = task.filled(exchange)
        result = reading.answer(task, allowed_roots, exchange) or answer(task)
        made = tuple(exchange.written)
        return BlobRef(reference.run, "", exchange.put(encode(result)), made)
    except OSError as error:
        raise RunError(
            f"A worker cannot go on with {error.filename or exchange.root}: {error.strerror or error}",
            "Make room or mend the rights; the same command then resumes.",
        ) from None
    finally:
        if not exchange.is_open():
            exchange.take_back()
            raise Lost(MARKER)


def compute(data: bytes, allowed_roots: AllowedRoots | None = None) -> bytes:
    """The encoded answer to an encoded task, or the `Failure` that stopped it."""
    try:
        task = decode(data, BlobRef, *_TASKS)
        with np.errstate(all="ignore"):
            return encode(
                _by_exchange(task, allowed_roots or AllowedRoots())
                if isinstance(task, BlobRef)
                else answer(task)
            )
    except Exception as error:
        log.debug("A task failed", exc_info=True)
        return encode(Failure.of(error))

"""The tasks, which both executors run. Each is a pure function of its message."""

import logging
from collections.abc import Callable

import numpy as np
import scipy.special  # noqa: F401  (loaded while the process waits for its first task)

from ..messages.codec import Message, decode, encode
from ..messages.fleet import FleetAnswer, FleetTask, TableRows
from ..messages.pools import PoolTask, ReduceTask
from ..messages.searches import SearchTask
from ..messages.sweeps import CauseTask, ScenarioTask, TraceTask
from ..messages.systems import SystemTask, TransferTask
from ..messages.task import Failure
from . import changes, decisions, forecasts, life, pools, searches, sweeps, systems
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
        decisions.replacements,
        decisions.plans,
        changes.baselines,
        changes.changes,
    )
}


def fleet(task: FleetTask) -> FleetAnswer:
    batch = Batch(task)
    tables = {name: TableRows(*ANALYSES[name](batch)) for name in task.tables}
    return FleetAnswer({name: rows for name, rows in tables.items() if len(rows.owner)})


def answer(task: Message) -> Message:
    match task:
        case FleetTask():
            return fleet(task)
        case ReduceTask():
            return pools.reduce(task)
        case PoolTask():
            return pools.fit_pools(task)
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


def compute(data: bytes) -> bytes:
    """The encoded answer to an encoded task, or the `Failure` that stopped it."""
    try:
        task = decode(
            data,
            FleetTask,
            ReduceTask,
            PoolTask,
            SystemTask,
            TransferTask,
            ScenarioTask,
            TraceTask,
            CauseTask,
            SearchTask,
        )
        with np.errstate(all="ignore"):
            return encode(answer(task))
    except Exception as error:
        log.debug("A task failed", exc_info=True)
        return encode(Failure(f"{type(error).__name__}: {error}"))

"""The tasks for systems and transfers. Each is sent the records of the populations that it names, and fits them."""

import zlib
from dataclasses import replace
from functools import cache
from typing import Literal

import numpy as np

from ...shared.arrays import Columns, Floats, bounded, concat_rows, tails, texts
from ...shared.life.draws import draws
from ...shared.life.families import FAMILIES, WEIBULL
from ...shared.life.fitting import REASON, Outcome
from ...shared.life.models import B10, MEDIAN, FitOptions, Model
from ...shared.life.records import Records
from ...shared.regression.transfer import hazard_change, transferred
from ...shared.systems.bdd import Diagram
from ...shared.systems.components import Component, Life, Standby
from ...shared.systems.system import System
from ..messages.codec import Message
from ..messages.fleet import FleetTask
from ..messages.task import Task
from .base import TaskHandler
from .batch import Batch

_DEFAULT_FAILED = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.9])
_GRID_AGES = 32
_NO_LIFE = (
    "with `not` or `xor`, a further failure can end its failure, so it has no MTTF or B10, "
    "and its reliability is the chance that it works at each age"
)


class Transfer(Message, frozen=True):
    """The change from the population `lab` to `field`, applied to `other`."""

    lab: str
    field: str
    other: str

    def populations(self) -> list[str]:
        return [self.lab, self.field, self.other]


class Fitted(Message, frozen=True):
    population: str

    def populations(self) -> list[str]:
        return [self.population]


class Given(Message, frozen=True):
    family: str
    parameters: list[float]

    def populations(self) -> list[str]:
        return []


class Single(Message, frozen=True):
    life: Fitted | Transfer | Given
    factor: float


class StandbyGroup(Message, frozen=True):
    members: list[Single]
    dormant_rate: float
    switch_success: float


class SystemAnswer(Message, frozen=True):
    tables: dict[str, Columns]


class SystemTask(Task[SystemAnswer], frozen=True):
    diagram: Diagram
    components: dict[str, Single | StandbyGroup]  # in the order of their rows in the tables
    at: list[float] | None
    bounds: Literal["propagated", "envelope"]
    confidence: float
    sources: dict[str, FleetTask]

    def answer_type(self) -> type[SystemAnswer]:
        return SystemAnswer


class TransferAnswer(Message, frozen=True):
    prediction: Columns  # one row of that table


class TransferTask(Task[TransferAnswer], frozen=True):
    transfer: Transfer
    confidence: float
    sources: dict[str, FleetTask]

    def answer_type(self) -> type[TransferAnswer]:
        return TransferAnswer


class _Unusable(Exception):
    """Why a result cannot be given. It becomes the row's reason."""


class _Sources:
    """Fitted populations by name. One population has one set of draws, however often it is used."""

    def __init__(self, sent: dict[str, FleetTask]) -> None:
        self._batches = {name: Batch(task.records, task.fit) for name, task in sent.items()}
        self.life = cache(self._life)

    def _life(self, name: str, *, weibull: bool) -> Life:
        batch = self._batches[name]
        if not batch.has_ages:
            _, failures, exposure = batch.totals
            if not failures[0] * exposure[0]:
                raise _Unusable(f'population "{name}" has no usable fit: {REASON[Outcome.NO_FAILURES]}')
            # r failures at age T / r have the exponential likelihood of the totals.
            records = Records.of(np.array([1]), exposure / failures, exposure / failures, count=failures)
            model = Model(FAMILIES["exponential"], records, FitOptions(confidence=batch.options.confidence))
        else:
            model = batch.ranking.weibull if weibull else batch.ranking.models[max(batch.ranking.best[0], 0)]
        if not model.fit.ok[0]:
            raise _Unusable(f'population "{name}" has no usable fit: {REASON[model.fit.outcome[0]]}')
        return Life(model.family, draws(model, zlib.crc32(name.encode())), region=model.region)

    def transfer(self, sent: Transfer) -> tuple[Life, Floats, Floats]:
        lab, field, other = sent.populations()
        x, y = hazard_change(self.life(lab, weibull=True).p, self.life(field, weibull=True).p)
        p = transferred(self.life(other, weibull=True).p, x, y)
        if not np.isfinite(p[:, 0]).all():
            raise _Unusable(
                f'the change of shape from "{lab}" to "{field}" leaves "{other}" no positive shape'
            )
        # A draw with no positive shape has infinite hazard near age zero: its units fail at once.
        p = np.where(np.isnan(p), [[1.0], [1e-300]], np.clip(p, 1e-300, 1e300))
        return Life(WEIBULL, p), x[:1], y[:1]

    def component(self, sent: Single | StandbyGroup) -> Component:
        if isinstance(sent, StandbyGroup):
            return Standby(
                [self.single(each) for each in sent.members], sent.dormant_rate, sent.switch_success
            )
        return self.single(sent)

    def single(self, sent: Single) -> Life:
        match sent.life:
            case Fitted(population):
                life = self.life(population, weibull=False)
            case Transfer():
                life, _, _ = self.transfer(sent.life)
            case Given(family, parameters):
                life = Life(FAMILIES[family], np.array(parameters)[:, None])
        return replace(life, factor=sent.factor)


def transfer(task: TransferTask) -> TransferAnswer:
    lab, field = task.transfer.lab, task.transfer.field
    row: Columns = {
        "model": texts(1, "transfer"),
        "learned_from": texts(1, lab),
        "learned_to": texts(1, field),
        "extrapolation": np.ones(1),
    }
    try:
        life, x, y = _Sources(task.sources).transfer(task.transfer)
    except _Unusable as cause:
        return TransferAnswer(row | {"status": texts(1, "no_fit"), "reason": texts(1, str(cause))})
    for name, cumulative in (("b10", B10), ("median", MEDIAN)):
        ages = WEIBULL.age_at(life.p, cumulative)
        row |= bounded(name, ages[:1], *np.quantile(ages[1:], tails(task.confidence))[:, None])
    reason = f'an extrapolation: it assumes that this part changes as "{lab}" did in becoming "{field}"'
    row |= {"status": texts(1, "ok"), "reason": texts(1, reason), "shape_change": x, "log_factor": y}
    return TransferAnswer(row | {"shape": life.p[0, :1], "scale": life.p[1, :1]})


def system(task: SystemTask) -> SystemAnswer:
    diagram, sources = task.diagram, _Sources(task.sources)
    try:
        whole = System(
            diagram,
            [sources.component(task.components[name]) for name in diagram.names],
            task.confidence,
        )
    except _Unusable as cause:
        return SystemAnswer({"systems": {"status": texts(1, "no_fit"), "reason": texts(1, str(cause))}})
    indices = {name: index for index, name in enumerate(diagram.names)}
    shown = [indices[name] for name in task.components]
    typical = whole.typical_ages(_DEFAULT_FAILED)
    typical = typical[np.isfinite(typical)] if np.isfinite(typical).any() else np.ones(1)
    ages = np.array(task.at) if task.at else typical

    def curve(at: Floats) -> Columns:
        reliability = whole.reliability(at)
        lower, upper = (
            whole.bounds(at, envelope=task.bounds == "envelope") if whole.uncertain else (reliability,) * 2
        )
        return {
            "age": at,
            **bounded(
                "reliability", reliability, np.minimum(lower, reliability), np.maximum(upper, reliability)
            ),
        }

    def by_component(at: Floats) -> Columns:
        return {
            "component": np.repeat(np.array(list(task.components), dtype=object), len(at)),
            "age": np.tile(at, len(diagram.names)),
            "reliability": np.concatenate([whole.components[index].chances(at)[1][0] for index in shown]),
        }

    grid, cumulative = np.linspace(0, 1.25 * typical[-1], _GRID_AGES + 1)[1:], whole.cumulative_hazard(ages)
    if diagram.monotone:
        summary = whole.summary()
        reason = (
            "by the fit of a bad batch, some systems never fail" if np.isinf(summary["mttf"][0]) else None
        )
    else:
        summary, reason = {}, _NO_LIFE
    tables = {
        "systems": {"status": texts(1, "ok"), "reason": texts(1, reason), **summary},
        "system_curves": curve(ages)
        | {
            "unreliability": -np.expm1(-cumulative),
            "equivalent_rate": cumulative / ages if diagram.monotone else np.full(len(ages), np.nan),
        },
        "importance": by_component(ages) | {"birnbaum": whole.importance(ages)[shown].ravel()},
        "system_grid": concat_rows([curve(grid), by_component(grid)]),
    }
    return SystemAnswer(tables)


PROVIDES = [TaskHandler(SystemTask, system), TaskHandler(TransferTask, transfer)]

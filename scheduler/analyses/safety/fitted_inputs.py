"""Feeds the rates and lives that the run has just fitted into a safety model."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ....shared.arrays import Floats
from ....worker.errors import InputError, quoted
from ....worker.messages.settings_source import SettingsSource
from ....worker.tasks.posteriors import PosteriorAnswer, PosteriorTask
from ....worker.time_units import HOURS
from ...execution.dispatch import Assignment, assign
from ...jobs.models.file import SHAPES
from ...jobs.models.inputs import Input
from ...jobs.models.model import FittedInput, SafetyModel
from ...store.frames import Frames
from ..fleet.stage import required
from ..pools.stage import PoolStage
from ..rates.stage import USUAL_LEVEL, RateStage, wearing_out
from .settings import Sweep

_FEW_FAILURES = 10
_COLUMNS = {"upper": "rate_upper", "estimate": "rate"}


class FittedInputs:
    """What a sweep takes from the fleet, by component. `lives` are the shapes and the scales in hours."""

    def __init__(self, origin: SettingsSource, sweep: Sweep, key: str, rates: RateStage | None) -> None:
        fleet = rates.base if rates else None
        self.wanted: dict[str, FittedInput] = {}
        self.lives: dict[str, tuple[float, float]] = {}
        self._fitted_rates: dict[str, float] = {}  # per hour
        self._posteriors: dict[str, PosteriorAnswer] = {}  # by population
        self._drawn: dict[Input, Floats] = {}
        self.warnings: list[str] = []
        self.doubts: list[str] = []  # each as what follows the model's name
        self.reason = ""  # why the model cannot be computed tonight
        self._origin, self._fleet, self._rates = origin, fleet, rates
        for part, rate in sweep.rates.items():
            part_key, column = f"{key}.rates.{part}", _COLUMNS.get(rate.bound, rate.bound)
            self.wanted[part] = FittedInput(
                "rates", self._population(rate.population, part_key), column, origin.place(part_key)
            )
        for part, life in (sweep.lives or {}).items():
            part_key = f"{key}.lives.{part}"
            if part in self.wanted:
                raise InputError(
                    origin.place(part_key), f"{quoted(part)} is in rates too", "Keep one of the two."
                )
            required(fleet, life.population, origin.place(part_key)).require_weibull(part_key)
            bound = "distribution" if life.bound == "distribution" else "Weibull"
            self.wanted[part] = FittedInput(
                "lives", self._population(life.population, part_key), bound, origin.place(part_key)
            )

    def _population(self, given: str, key: str) -> str:
        place = self._origin.place(key)
        stage = required(self._fleet, given, place)
        name = stage.populations.spelled(given, f"{key}.population")
        if stage.fleet.unit not in HOURS:
            raise InputError(
                place,
                f"the model needs a rate per hour, and the records' unit "
                f"({stage.fleet.unit or 'not given'}) does not convert to hours",
                f"Set unit under [data] to one of {', '.join(HOURS)}, if that is what the ages are in.",
            )
        assert self._rates
        self.warnings += self._rates.unadjusted(name, place)
        return name

    def assignments(self, points: Callable[[Input], Floats], subject: str) -> Iterator[Assignment]:
        """A task for each population whose distribution is wanted. `points` says where to draw it."""
        for name in dict.fromkeys(link.population for link in self.wanted.values() if link.is_drawn):
            assert self._fleet
            index, pools = self._fleet.populations.find(name), self._fleet.context.earlier(PoolStage)
            known = pools.information(index, index + 1) if pools else None
            records, options = self._fleet.fleet.records(index, index + 1), self._fleet.options
            task = PosteriorTask(records, options, known, points(Input("population", name)))
            yield assign(task, partial(self._posteriors.__setitem__, name), subject)

    def applied_to(self, model: SafetyModel, tables: Frames) -> SafetyModel:
        """The model with tonight's rates and lives. What its user should know of those is added to its caveats."""
        for part, link in self.wanted.items():
            self.doubts += (self._rate if link.kind == "rates" else self._life)(part, link.population, tables)
        caveats = [*model.caveats, *(f"the model {text.removesuffix('.')}" for text in self.doubts)]
        model = replace(model.with_inputs(self._fitted_rates, self.lives), caveats=caveats, drawn=self._drawn)
        if self.lives and (worn := model.worn_past_limit()):
            self.reason = self.reason or worn[1]
        return model

    def _rate(self, part: str, name: str, tables: Frames) -> Iterator[str]:
        rates, column = tables["rates"], self.wanted[part].bound
        row = rates[rates.population == name].iloc[0]
        posterior = self._posteriors[name] if self.wanted[part].is_drawn else None
        rate = posterior.mean_rate if posterior else row[column]
        if posterior and posterior.rates is not None:
            self._drawn[Input("rate", part)] = posterior.rates / HOURS[row.unit]
        if column == "rate_upper" and row.exposure:
            assert self._rates
            rate, level = self._rates.upper_rate(row), self._rates.upper_level
            if level < USUAL_LEVEL:
                yield (
                    f"takes a one-sided bound of only {100 * level:g}% for {quoted(part)}, "
                    "since confidence under [fit] is below 0.9."
                )
        self._fitted_rates[part] = rate / HOURS[row.unit]
        if np.isnan(rate) if posterior else not row.exposure:
            self.reason = f"{quoted(name)} has no exposure to take a rate from"
        elif not rate > 0:  # A rate of zero would pass any target.
            self.reason = f'{quoted(name)} has no failures, so its estimate is zero; use bound = "upper"'
        if name in wearing_out(tables):
            yield (
                f"takes a constant rate for {quoted(part)}, "
                f"but {quoted(name)} shows wear-out: the risk will grow as it ages."
            )

    def _life(self, part: str, name: str, tables: Frames) -> Iterator[str]:
        rates, fits = tables["rates"], tables["fits"]
        totals = rates[rates.population == name].iloc[0]
        fit = fits[(fits.population == name) & (fits.distribution == "weibull")].to_dict("records")[0]
        takes = f"takes the Weibull estimate of {quoted(name)} for {quoted(part)}"
        if self.wanted[part].is_drawn:
            self._draw_life(part, name, HOURS[totals.unit], fit["reason"])
        elif fit["status"] != "ok":
            self.reason = f"{quoted(name)} has no Weibull fit ({fit['reason']})"
        else:
            self.lives[part] = fit["shape"], fit["scale"] * HOURS[totals.unit]
            if not SHAPES[0] <= fit["shape"] <= SHAPES[1]:
                shapes = f"from {SHAPES[0]:g} to {SHAPES[1]:g}"
                self.reason = f"the shape of {quoted(name)}, {fit['shape']:.3g}, is not {shapes}"
            if totals.failures < _FEW_FAILURES:
                yield (
                    f"{takes}, which rests on only {totals.failures:,} failures: the risk may be much higher. "
                    'With bound = "distribution", the run says how much.'
                )
        if fit["poor_fit"] is True:
            yield f"{takes}, which fits the records badly."

    def _draw_life(self, part: str, name: str, unit_hours: float, no_fit: str) -> None:
        """Take a life's draws, and as its point values their medians: the mean of a scale may be infinite."""
        posterior = self._posteriors[name]
        if posterior.lives is None or not (posterior.informed or pd.isna(no_fit)):
            self.reason = f"{quoted(name)} has no Weibull fit ({no_fit}), and no pool or prior gives it one"
            return
        draws = np.array([np.clip(posterior.lives[0], *SHAPES), posterior.lives[1] * unit_hours])
        self.lives[part] = tuple(np.median(draws, axis=1).tolist())
        for key, values, point in zip(("shape", "scale"), draws, self.lives[part]):
            self._drawn[Input(key, part)] = values / point

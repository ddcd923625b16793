"""Whether a scenario that meets its limits still does so without each of the model's assumptions."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....shared.arrays import Bools, Floats, Ints, Texts
from ....shared.safety.schedule import Scenarios
from ....shared.safety.sweep import MEASURES
from ....worker.tasks.sweeps import Chain, Components, ScenarioAnswer, ScenarioTask
from ...execution.dispatch import Assignment, assign
from ...jobs.models.model import Alternative, Assumption, SafetyModel
from ...presentation.wording import against
from .search_sentences import ratio
from .wording import intervals

MOST_TRIED = 200  # scenarios of one model


class _Trial:
    """One alternative, tried on some scenarios.

    `risks` start as theirs, and take in each timing's as it is computed.
    """

    def __init__(self, alternative: Alternative, risks: Floats) -> None:
        self.alternative = alternative
        left = 1 - sum((timing.weight for timing in alternative.timings), np.zeros(risks.shape[-1]))
        self.risks = risks ** left.round(12)


class Sensitivity:
    """A one-at-a-time sensitivity analysis: some passing scenarios, computed again without each assumption.

    `numbers` are their indices among all scenarios: the best, and then the cheapest. They are computed at the point
    values, where they have `risks`. With an assurance, results are scaled as those are to the `judged` risks.
    """

    def __init__(
        self, model: SafetyModel, numbers: Ints, scenarios: Scenarios, risks: Floats, judged: Floats
    ) -> None:
        self._model, self._limits = model, model.limit_table[:, :, None]
        self._scales = np.divide(judged, risks, out=np.ones(risks.shape), where=risks > 0)
        self._numbers, self._scenarios = numbers, scenarios
        self._trials = [
            (assumption, [_Trial(each, risks) for each in assumption.alternatives(model, scenarios)])
            for assumption in model.assumptions
        ]

    def assignments(self, subject: str) -> Iterator[Assignment]:
        """One task for all trials on the model's own structure, and one for each trial on another structure."""
        trials = [trial for _, of_assumption in self._trials for trial in of_assumption]
        yield from self._task(
            self._model.structure, [each for each in trials if not each.alternative.structure], subject
        )
        for trial in trials:
            if trial.alternative.structure:
                yield from self._task(trial.alternative.structure, [trial], subject)

    def _task(
        self, structure: Components | Chain, trials: list[_Trial], subject: str
    ) -> Iterator[Assignment]:
        parts = [
            (trial, timing, indices)
            for trial in trials
            for timing in trial.alternative.timings
            if (indices := np.flatnonzero(timing.weight)).size
        ]
        if not parts:
            return
        shape = self._scenarios.every.shape
        scenarios = Scenarios(
            np.hstack([timing.every[:, indices] for _, timing, indices in parts]),
            np.hstack([np.broadcast_to(timing.offset, shape)[:, indices] for _, timing, indices in parts]),
            np.hstack([timing.steps[indices] for _, timing, indices in parts]),
            self._scenarios.rates,
            np.hstack([self._scenarios.rate_set[indices] for _, _, indices in parts]),
        )

        def accept(answer: ScenarioAnswer) -> None:
            ends = np.cumsum([len(indices) for _, _, indices in parts])
            for (trial, timing, indices), risks in zip(parts, np.split(answer.risks, ends, axis=-1)):
                trial.risks[..., indices] *= risks ** timing.weight[indices]

        yield assign(ScenarioTask(structure, scenarios, self._model.costs, 0.0), accept, subject, size=0)

    def _ratios(self, risks: Floats) -> Floats:
        """The ratio of each measure to its limit, or 0 where it has none."""
        return np.nan_to_num(risks / self._limits, posinf=np.inf)

    def _reason(self, alternative: Alternative, risks: Floats, index: int) -> str:
        ratios = self._ratios(risks)[..., index]
        condition, measure = map(int, np.unravel_index(ratios.argmax(), ratios.shape))
        of = self._model.of_condition(condition)
        between = any(0 < timing.weight[index] < 1 for timing in alternative.timings)
        between |= bool(self._model.assurance)
        value, limit = against(risks[condition, measure, index], self._limits[condition, measure, 0], 5)
        return (
            f"the limit is met only because {alternative.words(index)}, {MEASURES[measure]}{of} is "
            f"{'about ' * between}{value} "
            f"{'at the assurance, ' * bool(self._model.assurance)}against {limit}"
        )

    def _misses(self) -> Iterator[tuple[Assumption, Floats, Callable[[int], str]]]:
        """Each assumption that some scenario needs, with the margins without it and the reason for a scenario."""

        def worst(trials: list[_Trial], risks: list[Floats], margins: Floats, index: int) -> str:
            which = int(margins[:, index].argmax())
            return self._reason(trials[which].alternative, risks[which], index)

        for assumption, trials in self._trials:
            risks = [trial.alternative.adjusted(trial.risks) * self._scales for trial in trials]
            margins = np.array([self._ratios(each).max(axis=(0, 1)) for each in risks])
            if margins.max(initial=0) > 1:
                yield assumption, margins.max(axis=0), partial(worst, trials, risks, margins)

    def findings(self, all_margins: Floats, best: Bools) -> tuple[Texts | None, list[str]]:
        """The column `reason` for all scenarios, unless it is all null; and the warnings about the `best`."""
        misses = list(self._misses())
        uncomputed = (trial.alternative.caveat for _, trials in self._trials for trial in trials)
        caveats = dict.fromkeys(filter(None, [*self._model.caveats, *uncomputed]))
        if not misses and not caveats:
            return None, []
        reasons, warnings = np.full(len(all_margins), None), []

        def add(numbers: Ints, text: str) -> None:
            joined = {old: f"{old}. Also, {text}" if old else text for old in set(reasons[numbers])}
            reasons[numbers] = [joined[old] for old in reasons[numbers]]

        passing = np.flatnonzero(all_margins <= 1)
        untried = passing[~np.isin(passing, self._numbers)]
        for assumption, margins, reason in misses:
            failing = np.flatnonzero(margins > 1)
            for index in failing.tolist():
                add(self._numbers[[index]], reason(index))
            first = self._numbers[failing[0]] + 1
            # Others may lose as much as any that was tried.
            with np.errstate(divide="ignore", invalid="ignore"):
                loss = (margins / all_margins[self._numbers])[failing].max()
                in_doubt = untried[~(all_margins[untried] * loss <= 1)]
            add(in_doubt, f"the limit may be met only for the same reason as in scenario {first:,}")
            if best[first - 1]:
                recommendation = self._recommendation(
                    int(failing[0]), np.max([each for _, each, _ in misses], axis=0)
                )
                warnings.append(
                    f"{self._model.source}: in scenario {first:,}, {reason(int(failing[0]))}. "
                    f"{recommendation}{assumption.remedy}"
                )
        for caveat in caveats:
            add(passing, caveat)
        return reasons, warnings

    def _named(self, index: int) -> str:
        """The scenario's number and intervals, in words. Those of a search are too many, and are left out."""
        steps = zip(self._model.intervals, self._scenarios.every[:, index])
        described = (
            ""
            if self._model.searched
            else f" ({intervals({f'interval_{name}': each for name, each in steps})})"
        )
        return f"Scenario {self._numbers[index] + 1:,}{described}"

    def _recommendation(self, index: int, margins: Floats) -> str:
        """The cheapest scenario with the same rates that needs no assumption, or else the closest."""
        rate_set = self._scenarios.rate_set
        same_rates = np.flatnonzero(rate_set == rate_set[index])
        if (sound := same_rates[margins[same_rates] <= 1]).size:
            return f"{self._named(sound[0])} meets it either way. "
        closest = same_rates[margins[same_rates].argmin()]
        if closest == index:
            return ""
        return f"{self._named(closest)} comes closest, at {ratio(margins[closest])} times the limit. "

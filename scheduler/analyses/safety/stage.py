"""Runs each of a job's sweeps, at the rates that the run has just fitted where the job asks for those."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, concat_rows, row_count
from ....worker.errors import InputError, counted, listed, quoted
from ....worker.reading import InputFacts
from ....worker.tasks.sweeps import Chain
from ...execution.dispatch import Assignment, Round
from ...jobs.models.model import SafetyModel
from ...presentation.wording import large_count
from ...store.frames import Frames, Values, coded, frame
from ...store.schemas import Table
from ..base import Alert, Context, Stage
from ..rates.stage import RateStage
from .schemas import OF_DRAWS, OF_SEARCHES, SCENARIOS, SEQUENCES, TABLES
from .sentences import verdict
from .settings import SafetySettings
from .sweep import SweepRun


class SafetyStage(Stage):
    has_urgent_alerts = True

    def __init__(self, context: Context, settings: SafetySettings) -> None:
        self._context, origin = context, context.job.origin
        self.sweeps: list[SweepRun] = []
        for number, sweep in enumerate(settings.sweeps, 1):
            key = f"sweeps[{number}]"
            work = SweepRun(origin, sweep, key, context.earlier(RateStage))
            if any(each.name == work.name for each in self.sweeps):
                cause = f"another sweep is named {quoted(work.name)}"
                raise InputError(origin.place(key), cause, "Give this one a name of its own.")
            self.sweeps.append(work)
        paths = dict.fromkeys(path for sweep in self.sweeps for path in sweep.paths)
        self._inputs = [InputFacts.of_path("sweeps", path) for path in paths if path.is_file()]
        left_out = [
            *(() if any(sweep.search for sweep in self.sweeps) else OF_SEARCHES),
            *(() if any(sweep.model.uncertain for sweep in self.sweeps) else OF_DRAWS),
            *(() if any(sweep.model.sequences for sweep in self.sweeps) else [SEQUENCES]),
        ]
        self.schemas = [table for table in TABLES if table not in left_out]

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        if posteriors := [each for sweep in self.sweeps for each in sweep.posterior_assignments()]:
            yield Round("Populations drawn", len(posteriors), posteriors)
        for sweep in self.sweeps:
            sweep.take_fits(earlier)
        if listed := [sweep for sweep in self.sweeps if not sweep.search]:
            total = sum(len(sweep) for sweep in listed if not sweep.reason)
            batches = (sweep.assignments(self._context.batch_size) for sweep in listed)
            yield Round("Scenarios computed", total, itertools.chain.from_iterable(batches))
        for sweep in self.sweeps:
            if sweep.search and not sweep.reason:
                yield Round("Schedules computed", None, sweep.search_assignments(self._context.reporter))
            yield from _if_any("Draws computed", sweep.draw_assignments())
            sweep.finish()
        if follow_ups := [each for sweep in self.sweeps for each in sweep.follow_ups()]:
            yield Round("Best scenarios traced", sum(each.size for each in follow_ups), follow_ups)
        previous = self._context.previous("scenarios", "best")
        checks = (sweep.last_checks(previous) for sweep in self.sweeps)
        yield from _if_any("Best scenarios checked", itertools.chain.from_iterable(checks))
        for sweep in self.sweeps:
            sweep.conclude()

    def tables(self, earlier: Frames) -> Frames:
        names = [sweep.name for sweep in self.sweeps]
        measures = [sweep.target_on for sweep in self.sweeps]
        scenarios = [sweep.columns for sweep in self.sweeps]
        others = [
            {
                "traces": sweep.trace,
                "conditions": sweep.conditions(),
                "sequences": sweep.sequences(),
                **sweep.explanation.tables(),
            }
            | (sweep.search.tables() if sweep.search else {})
            | (sweep.uncertainty.tables() if sweep.uncertainty else {})
            for sweep in self.sweeps
        ]
        return {
            "scenarios": self._frame(SCENARIOS, scenarios, {"model": names, "target_on": measures}),
            **{
                table.name: self._frame(
                    table, [of_sweep.get(table.name, {}) for of_sweep in others], {"model": names}
                )
                for table in self.schemas
                if table is not SCENARIOS
            },
        }

    def _frame(self, table: Table, parts: list[Columns], labels: dict[str, Sequence[str]]) -> pd.DataFrame:
        """The rows of all models. `labels` are text columns with one value for each model."""
        columns: dict[str, Values] = dict(parts[0] if len(parts) == 1 else concat_rows(parts))
        sizes = [row_count(part) for part in parts]
        population_index = np.repeat(np.arange(len(parts), dtype=np.int32), sizes)
        columns |= {name: coded(population_index, values) for name, values in labels.items()}
        return frame(table, self._context.run_id, columns)

    def description(self) -> list[str]:
        return [line for sweep in self.sweeps for line in _described(sweep)]

    def warnings(self) -> list[str]:
        return [
            warning for sweep in self.sweeps for warning in (*sweep.warnings, *sweep.explanation.warnings())
        ]

    def alerts(self, tables: Frames) -> list[Alert]:
        return [alert for sweep in self.sweeps for alert in _alerts(sweep, tables)]

    def facts(self) -> dict[str, object]:
        return {"scenarios": sum(len(sweep.columns["scenario"]) for sweep in self.sweeps)}

    def inputs(self) -> list[InputFacts]:
        return self._inputs

    def fingerprint(self) -> str:
        return "".join(sweep.model.file.model_dump_json() for sweep in self.sweeps)


def _if_any(title: str, assignments: Iterator[Assignment | None]) -> Iterator[Round]:
    """A round of these tasks, unless there is none."""
    if first := next(assignments, None):
        yield Round(title, None, itertools.chain([first], assignments))


def _alerts(sweep: SweepRun, tables: Frames) -> Iterator[Alert]:
    if not sweep.limited:
        return
    if missed := sweep.rate_sets_missed():
        more = f" So it is with {counted(len(missed) - 1, 'more set')} of rates." if len(missed) > 1 else ""
        scenarios = tables["scenarios"]
        rows = scenarios[(scenarios.model == sweep.name) & (scenarios.rate_set == missed[0])]
        yield Alert(
            "target_missed", sweep.name, " ".join(line.strip() for line in verdict(tables, rows)) + more
        )
    if violation := sweep.previous_best and sweep.previous_best.violation:
        yield Alert("intervals_fail", sweep.name, f"Model {quoted(sweep.name)}: {violation}.")


def _described_components(model: SafetyModel) -> Iterator[str]:
    file, used = model.file, len(model.used)
    gates = f" and {counted(len(file.gates), 'gate')}" if file.gates else ""
    yield f"  {counted(used, 'component')}{gates}" + (
        f"; fails when {file.fails_when}" if file.fails_when else ""
    )
    if file.phases:
        yield f"  phases: {', '.join(f'{name} {hours:g}' for name, hours in file.phases.items())} hours"
    for name, group in (file.common_cause or {}).items():
        ((key, factors),) = group.given.items()
        shown = ", ".join(f"{each:g}" for each in factors)
        testing = f" (testing {'not ' * (not group.staggered)}staggered)" if group.alpha else ""
        yield f"  common cause {quoted(name)}: {key} {shown}{testing} of {listed(group.members)}"
    for name, condition in (file.conditions or {}).items():
        limits = ", ".join(f"{measure} at most {limit:g}" for measure, limit in model.limits[name].items())
        phase = f", read at the end of {quoted(condition.phase)}" if condition.phase else ""
        yield f"  condition {quoted(name)}: fails when {condition.fails_when}{phase}; {limits or 'no limits'}"


def _described(sweep: SweepRun) -> Iterator[str]:
    model, file = sweep.model, sweep.model.file
    if search := sweep.search:
        among = (
            f"a search of up to {search.seconds:g} seconds among {large_count(search.combinations)} schedules"
        )
        yield f"Model {quoted(sweep.name)}: {among}"
    else:
        yield f"Model {quoted(sweep.name)}: {counted(len(sweep), 'scenario')}"
    if isinstance(model.structure, Chain):
        states = counted(len(model.structure.model.failed), "state")
        yield f"  {states}, starting in {quoted(file.initial)}; failed: {listed(file.failed or ())}"
    else:
        yield from _described_components(model)
    cycle = "one cycle of the checks, in steps" if file.checks else "1 step"
    life = counted(file.life_steps, "step") if file.life_steps else cycle
    yield f"  life: {life} of {file.step_hours:g} hours"
    for name, steps in model.intervals.items():
        check, every = file.checks[name], f"{steps[0]:,} steps"
        if len(steps) > 1:
            every = f"{steps[0]:,} to {steps[-1]:,} steps ({len(steps):,} intervals)"
        coverage = "" if check.coverage is None else f", coverage {check.coverage:g}"
        replaces = f"; replaces {listed(check.replaces)}" if check.replaces else ""
        yield (
            f"  check {quoted(name)}: every {every}, offset {' or '.join(map(str, model.offsets[name]))}, "
            f"detection {check.detection:g}{coverage}, cost {check.cost:g}{replaces}"
        )
    if file.visit_cost:
        yield f"  each visit costs {file.visit_cost:g}"
    for part, link in model.links.items():
        what = "rate" if link.kind == "rates" else "life"
        yield f"  {what} of {quoted(part)}: {link.bound} of {quoted(link.population)}"
    if model.uncertain:
        assurance = f", assurance {model.assurance:g}" if model.assurance else ""
        yield f"  {model.samples:,} draws of {listed(each.name for each in model.uncertain)}{assurance}"
    if not file.conditions:
        yield f"  target: {file.target_on} at most {file.target:g}" if file.target else "  target: none"


def plan(context: Context) -> SafetyStage | None:
    settings = context.job.part(SafetySettings)
    return SafetyStage(context, settings) if settings.sweeps else None

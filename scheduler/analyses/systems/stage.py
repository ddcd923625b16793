"""Checks each system's rule and components, and sends a task for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ....shared.arrays import Columns, concat_rows, row_count, texts
from ....shared.life.families import FAMILIES
from ....shared.systems.bdd import Diagram
from ....shared.systems.boolean_expression import reached
from ....worker.errors import InputError, quoted
from ....worker.tasks.systems import (
    Fitted,
    Given,
    Single,
    StandbyGroup,
    SystemAnswer,
    SystemTask,
)
from ...execution.dispatch import Assignment, Round, assign
from ...jobs.rules import Logic, check_component, checked_diagram
from ...jobs.toml_files import KeyLocator, key_locator
from ...presentation.wording import about
from ...store.frames import Frames, frame
from ...store.schemas import Table
from ..base import Context, Stage
from ..fleet.stage import FleetStage, required
from ..rates.stage import RateStage
from ..transfers.stage import TransferStage
from .schemas import IMPORTANCE, SYSTEM_CURVES, SYSTEM_GRID, SYSTEMS
from .settings import Component, SystemSection, SystemSettings


@dataclass
class _CheckedSystem:
    settings: SystemSection
    diagram: Diagram
    components: dict[str, Single | StandbyGroup]
    populations: list[str]  # those whose records it needs
    unit: str | None
    tables: dict[str, Columns] = field(default_factory=dict)

    def accept(self, answer: SystemAnswer) -> None:
        self.tables = answer.tables


class SystemStage(Stage):
    schemas = SYSTEMS, SYSTEM_CURVES, IMPORTANCE, SYSTEM_GRID

    def __init__(self, context: Context, settings: SystemSettings) -> None:
        self._context, self._place = context, context.job.origin.place
        self._fleet = context.earlier(FleetStage)
        self._rates, transfers = context.earlier(RateStage), context.earlier(TransferStage)
        self._transfers = transfers.transfers if transfers else []
        self._warnings: list[str] = []
        self._systems: dict[str, _CheckedSystem] = {}
        for number, system in enumerate(settings.systems, 1):
            if system.name in self._systems:
                cause = f"another system is named {quoted(system.name)}"
                raise InputError(self._place(f"systems[{number}].name"), cause)
            self._systems[system.name] = self._checked(system, f"systems[{number}]")

    def _population(self, name: str, key: str) -> str:
        return required(self._fleet, name, self._place(key)).component_population(name, key)

    def _checked(self, system: SystemSection, key: str) -> _CheckedSystem:
        parts, place = system.components, key_locator(Path(self._context.job.origin.file), f"{key}.")
        logic = Logic(parts, system.gates or {}, place)
        rule = logic.rule(system.fails_when, "fails_when")
        in_rule = [name for name in reached(rule, logic.gates) if name in parts]
        placed = self._placed(system, in_rule, place)
        _, diagram = checked_diagram(rule, logic.gates, place, "fails_when")
        if not in_rule or not diagram.roots[-1]:
            raise InputError(place("fails_when"), "this is the same whichever components fail")
        if system.bounds == "envelope" and not diagram.monotone:
            raise InputError(
                place("bounds"),
                "with `not` or `xor`, the components' own bounds give no envelope",
                "Remove this key.",
            )
        singles = {
            name: self._single(parts[name], f"{key}.components.{name}")
            for name in placed
            if not parts[name].standby
        }
        components: dict[str, Single | StandbyGroup] = {}
        for name in in_rule:
            group = [singles[member] for member in parts[name].standby or ()]
            components[name] = (
                StandbyGroup(group, parts[name].dormant_rate, parts[name].switch_success)
                if group
                else singles[name]
            )
        needed = [name for single in singles.values() for name in single.life.populations()]
        unit = self._fleet.fleet.unit if self._fleet and needed else None
        units = {f"{key}.unit": system.unit} | {
            f"{key}.components.{name}.unit": parts[name].unit for name in placed
        }
        for where, stated in units.items():
            if stated and unit and stated != unit:
                raise InputError(
                    self._place(where),
                    f"this system mixes units of time: {stated} and {unit}",
                    "Give every rate, scale and age in the same unit.",
                )
            unit = unit or stated
        return _CheckedSystem(system, diagram, components, needed, unit)

    def _placed(self, system: SystemSection, in_rule: list[str], place: KeyLocator) -> list[str]:
        """The components in the system's rule, and then the members of their standby groups."""
        parts = system.components
        placed = dict.fromkeys(in_rule)
        for group in in_rule:
            for name in parts[group].standby or ():
                where = f"components.{group}.standby"
                check_component(name, parts, place, where)
                if name in placed or parts[name].standby:
                    raise InputError(
                        place(where),
                        f"{quoted(name)} must be a single component that has no other place in the system",
                        "Give each unit a name of its own.",
                    )
                placed[name] = None
        self._warnings += [
            f"System {quoted(system.name)}: component {quoted(name)} is not in fails_when, so it has no effect."
            for name in parts
            if name not in placed
        ]
        return list(placed)

    def _single(self, part: Component, key: str) -> Single:
        if part.population:
            name = self._population(part.population, f"{key}.population")
            if self._rates and "factor" not in part.model_fields_set:
                self._warnings += self._rates.unadjusted(name, self._place(key))
            return Single(Fitted(name), part.factor)
        if part.transfer:
            name = self._population(part.transfer, f"{key}.transfer")
            found = [transfer for transfer in self._transfers if transfer.other == name]
            if len(found) != 1:
                cause = f"exactly one transfer must apply to {quoted(name)}, and {len(found)} do"
                raise InputError(self._place(f"{key}.transfer"), cause)
            return Single(found[0], part.factor)
        if part.rate:
            return Single(Given("exponential", [1.0, 1 / part.rate]), part.factor)
        assert part.distribution
        ((family, values),) = part.distribution.items()
        return Single(
            Given(family, [float(values[name]) for name in FAMILIES[family].parameters]), part.factor
        )

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        yield Round("Systems computed", len(self._systems), self._assignments())

    def _assignments(self) -> Iterator[Assignment]:
        confidence = self._context.job.confidence
        for name, system in self._systems.items():
            given, sources = system.settings, self._fleet.sources(system.populations) if self._fleet else {}
            task = SystemTask(system.diagram, system.components, given.at, given.bounds, confidence, sources)
            yield assign(task, system.accept, f"the system {quoted(name)}")

    def tables(self, earlier: Frames) -> Frames:
        return {table.name: self._frame(table) for table in self.schemas}

    def _frame(self, table: Table) -> pd.DataFrame:
        parts = []
        for name, system in self._systems.items():
            if rows := system.tables.get(table.name):
                size = row_count(rows)
                labels = {"system": texts(size, name)}
                if table.name == "systems":
                    labels["unit"] = texts(size, system.unit)
                parts.append(rows | labels)
        return frame(table, self._context.run_id, concat_rows(parts))

    def description(self) -> list[str]:
        return [
            f"System {quoted(name)}: fails when {system.settings.fails_when}"
            for name, system in self._systems.items()
        ]

    def warnings(self) -> list[str]:
        return self._warnings

    def result_warnings(self, tables: Frames) -> list[str]:
        systems = tables["systems"]
        return about(
            systems.system, systems.status != "ok", "A component has no usable fit (see reason in systems)"
        )


def plan(context: Context) -> SystemStage | None:
    settings = context.job.part(SystemSettings)
    return SystemStage(context, settings) if settings.systems else None

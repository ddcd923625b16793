"""The work on one register: its tasks, and its rows of `functions` and `subsystems`."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial

import numpy as np

from ....shared.arrays import Columns, Ints, Texts, concat_rows, take_rows, texts
from ....shared.sil.exact import voting_codes
from ....shared.sil.groups import MONTH, YEAR, VotingGroups
from ....shared.sil.verification import DETECTED, MISSED_BY_TESTS, UNDETECTED
from ....worker.errors import InputError, quoted
from ....worker.reading import SafetyRegister
from ....worker.tasks.registers import FunctionsAnswer, FunctionsTask
from ...execution.dispatch import Assignment, assign
from ...store.frames import Frames
from ..rates.stage import RateStage
from .field_rates import FieldRates
from .wording import pfd

_BATCH = 1000  # functions
NO_VERDICT = "no verdict: "
NO_TARGET = "it has no target"
UNRELATED_TESTS = (
    "its intervals have no short common cycle, so the tests are taken to fall at unrelated times"
)
_CAUSES = {
    UNDETECTED: "its undetected faults are too frequent for its voting",
    MISSED_BY_TESTS: "the faults that its proof test misses stay for its whole life",
    DETECTED: "it is down too long for the repair of detected faults",
}


def _placed(parts: list[Columns], rows: Ints, size: int) -> Columns:
    """The `parts` end to end, put into these `rows` of columns that are otherwise null."""
    result = {}
    for name, values in concat_rows(parts).items():
        result[name] = texts(size) if values.dtype == object else np.full(size, np.nan)
        result[name][rows] = values
    return result


class RegisterRun:
    def __init__(self, name: str, register: SafetyRegister, rates: RateStage | None) -> None:
        self.name, self.register, self.field_rates = name, register, FieldRates(register, rates)
        self._answers: dict[int, FunctionsAnswer] = {}
        self._choose()

    def _choose(self) -> None:
        """Note the functions that can be judged. It is an InputError if none can."""
        faults = self.register.faults
        self.judged = np.flatnonzero([fault is None for fault in faults])
        if not self.judged.size:
            rejected = "".join(text for text in self.register.warnings if text.startswith("Rejected"))
            raise InputError(
                self.register.place, "no function is free of bad rows", rejected or f"{faults[0]}."
            )

    def take_field_rates(self, tables: Frames) -> None:
        self._inputs = self.register.groups | self.field_rates.columns(tables)
        self._groups = VotingGroups(*(self._inputs[each.name] for each in fields(VotingGroups)))
        self._choose()
        # Functions with the same votings share a model, so they go into the same batch.
        functions, codes = self.register.functions, voting_codes(self._groups).tolist()
        votings = [sorted(codes[start:end]) for start, end in zip(functions.starts, functions.ends)]
        self.judged = np.array(sorted(self.judged, key=votings.__getitem__))

    def assignments(self, batch_size: int | None) -> Iterator[Assignment]:
        size, register = batch_size or _BATCH, self.register
        for first in range(0, len(self.judged), size):
            batch = self.judged[first : first + size]
            functions, rows = register.functions.take(batch)
            task = FunctionsTask(self._groups.take(rows), functions.sizes, register.target_sil[batch])
            subject = f"{quoted(register.names[batch[0]])} and other functions of {quoted(self.name)}"
            yield assign(task, partial(self._answers.__setitem__, first), subject, len(batch))

    def _subsystems(self, results: Columns) -> Columns:
        inputs, groups, register = self._inputs, self._groups, self.register
        as_read = {
            **{
                name: inputs[name]
                for name in ("lambda_du", "lambda_dd", "beta", "beta_d", "mttr_hours", "coverage")
            },
            **{name: inputs[name] for name in ("population", "field_failures", "assumed_lambda_du")},
            "voting": np.array([f"{k}oo{n}" for k, n in zip(groups.needed, groups.channels)], dtype=object),
            "test_months": groups.test_hours / MONTH,
            "life_years": np.where(groups.coverage < 1, groups.life_hours / YEAR, np.nan),
        }
        good, faults = np.flatnonzero(~inputs["is_bad"]), register.functions.spread(register.faults)
        names = [name or f"row {row}" for name, row in zip(inputs["subsystem"], inputs["row"])]
        reasons = [NO_VERDICT + fault if fault else own for fault, own in zip(faults, results["reason"])]
        return {
            **results,
            **_placed([take_rows(as_read, good)], good, len(groups)),
            "function": register.functions.spread(register.names),
            "subsystem": np.array(names, dtype=object),
            "row": inputs["row"],
            "reason": np.array(reasons, dtype=object),
        }

    def _reasons(self, results: Columns, subsystems: Columns) -> Texts:
        register = self.register
        reasons = np.array([fault and NO_VERDICT + fault for fault in register.faults], dtype=object)
        for index in self.judged.tolist():
            rows = slice(register.functions.starts[index], register.functions.ends[index])
            names, parts = subsystems["subsystem"][rows], []
            if results["limiting_group"][index] >= 0:
                parts.append(
                    f"even monthly tests give {pfd(results['monthly_pfd'][index])}, most of all from "
                    f"{quoted(names[int(results['limiting_group'][index])])}: "
                    + _CAUSES[int(results["limiting_cause"][index])]
                )
            parts += [NO_TARGET] * int(np.isnan(register.target_sil[index]))
            parts += [
                f"for {quoted(name)}, {why}" for name, why in zip(names, subsystems["reason"][rows]) if why
            ]
            parts += [UNRELATED_TESTS] * int(len(names) > 1 and not results["has_common_cycle"][index])
            reasons[index] = "; ".join(parts) or None
        return reasons

    @np.errstate(divide="ignore")
    def columns(self) -> tuple[Columns, Columns]:
        """Its rows of `functions` and of `subsystems`."""
        register, functions = self.register, self.register.functions
        answers = [self._answers[first] for first in sorted(self._answers)]
        results = _placed([each.functions for each in answers], self.judged, functions.count)
        rows = functions.take(self.judged)[1]
        subsystems = self._subsystems(_placed([each.groups for each in answers], rows, functions.rows))
        weakest = texts(functions.count)
        by_share = np.lexsort((-subsystems["share"], functions.segment_ids))
        weakest[self.judged] = subsystems["subsystem"][by_share[functions.starts[self.judged]]]
        margin = results["sil"] - register.target_sil
        tests = functions.sum(12 / subsystems["test_months"])
        of_functions = {
            **{
                name: results[name]
                for name in ("pfd_avg", "pfd_simplified", "pfh", "sil", "longest_test_months")
            },
            "function": register.names,
            "risk_reduction": 1 / results["pfd_avg"],
            "target_sil": register.target_sil,
            "meets_target": np.where(np.isnan(margin), np.nan, margin >= 0),
            "weakest_subsystem": weakest,
            "tests_per_year": np.where(np.isnan(results["sil"]), np.nan, tests),
            "fewest_tests_per_year": 12 * functions.sizes / results["longest_test_months"],
            "reason": self._reasons(results, subsystems),
        }
        return (
            of_functions | {"register": texts(functions.count, self.name)},
            subsystems | {"register": texts(functions.rows, self.name)},
        )

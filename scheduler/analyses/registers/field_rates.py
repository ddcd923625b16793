"""Gives the groups that name a population tonight's failure rate, at its upper bound."""

from collections.abc import Iterator

import numpy as np

from ....shared.arrays import Columns, texts
from ....worker.errors import counted, listed, quoted
from ....worker.reading import SafetyRegister
from ....worker.time_units import HOURS
from ...store.frames import Frames
from ..rates.stage import USUAL_LEVEL, RateStage, wearing_out


class FieldRates:
    """The populations that a register names. A row whose population cannot give a rate is a bad row."""

    def __init__(self, register: SafetyRegister, rates: RateStage | None) -> None:
        self._register, self._rates, self.warnings = register, rates, list[str]()
        self._rows: dict[str, list[int]] = {}  # by the population's name in the tables
        named, has_own = register.groups["population"], ~np.isnan(register.groups["lambda_du"])
        rows = np.flatnonzero(named != "")
        if rates is None:
            register.reject_population(
                rows[~has_own[rows]], "a field rate needs a job with records under [data]"
            )
            if has_own[rows].any():
                self.warnings.append(
                    f"{register.place}: there are no records, so the sheet's own lambda_du is used in "
                    f"{counted(has_own[rows].sum(), 'row')} with a population. Field rates need a job with [data]."
                )
        elif rates.fleet.unit not in HOURS:
            cause = "the records' unit is not one of time; if their ages are, say so with unit under [data]"
            register.reject_population(rows, cause)
        else:
            found = [rates.populations.index(name) for name in named[rows]]
            unknown = np.array([index is None for index in found], dtype=bool)
            cause = f"the records have no such population, but {listed(np.sort(rates.fleet.names), 3)}"
            register.reject_population(rows[unknown], cause)
            for row, index in zip(rows[~unknown].tolist(), (each for each in found if each is not None)):
                self._rows.setdefault(rates.fleet.names[index], []).append(row)
            self.warnings += [text for name in self._rows for text in rates.unadjusted(name, register.place)]

    def columns(self, tables: Frames) -> Columns:
        """Each group's `lambda_du`, and the columns of `subsystems` that say where it is from."""
        own = self._register.groups["lambda_du"]
        used, failures, population = own.copy(), np.full(len(own), np.nan), texts(len(own))
        if self._rates and self._rows:
            rates = tables["rates"]
            for row in rates[rates.population.isin(self._rows)].to_dict("records"):
                rows = np.array(self._rows[row["population"]])
                if not row["exposure"] > 0:
                    self._register.reject_population(rows, "it has no service to take a rate from")
                    continue
                used[rows] = self._rates.upper_rate(row) / HOURS[row["unit"]]
                failures[rows], population[rows] = row["failures"], row["population"]
            self.warnings += [f"{self._register.place} {text}" for text in self._doubts(self._rates, tables)]
        assumed = np.where(np.isnan(failures), np.nan, own)
        return {
            "lambda_du": used,
            "population": population,
            "field_failures": failures,
            "assumed_lambda_du": assumed,
        }

    def _doubts(self, rates: RateStage, tables: Frames) -> Iterator[str]:
        if rates.upper_level < USUAL_LEVEL:
            yield (
                f"takes field rates at a one-sided bound of only {100 * rates.upper_level:g}%, "
                "since confidence under [fit] is below 0.9."
            )
        for name in sorted(wearing_out(tables) & self._rows.keys()):
            yield f"takes a constant rate from {quoted(name)}, which shows wear-out: the risk will grow as it ages."

    def described(self) -> Iterator[str]:
        if self._rows:
            yield f"Field rates, at their upper bounds: {listed(self._rows)}"

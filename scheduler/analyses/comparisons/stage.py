"""Forms the sets of populations that differ in one column only, and sends the tasks that compare them.

A set's members lie in different batches, so their records are first sorted again, into a spill of their own.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from ....shared.arrays import Columns, concat_rows, run_starts, runs, take_rows, texts
from ....shared.life.fdr import q_values
from ....worker.errors import InputError, counted, listed, quoted
from ....worker.messages.records import SentRecords
from ....worker.reading import BLANK, MOST_POPULATIONS, MOST_RECORDS, joined_names
from ....worker.tasks.comparisons import Compared, CompareTask
from ....worker.text import normalised
from ...execution.dispatch import Assignment, Round, assign
from ...store.frames import Frames, frame
from ..base import Context, Stage
from ..fleet.stage import FleetStage
from .schemas import COMPARISONS, MEMBERS
from .settings import ComparisonSettings

MOST_MEMBERS = 1000
_WORK_IN_A_TASK = 500_000  # rows, and cells of covariances


class ComparisonStage(Stage):
    """The comparisons of a run. A member of a set is a group of the `by` columns.

    With failure modes there is a set for each mode by which any member has failed. A member that has never failed by
    that mode is in the set too, since that is evidence.

    Members are kept by set, and sets by size. Within a set the order is that of the compared values.
    """

    schemas = COMPARISONS, MEMBERS

    def __init__(self, base: FleetStage, column: str) -> None:
        base.require_ages("fit.compare")
        self._context, self._populations, self._options = base.context, base.populations, base.options
        self._fleet = fleet = base.fleet
        self._key = dict(zip(map(normalised, fleet.settings.by), fleet.keys))[normalised(column)]
        self._others = [key for key in fleet.naming_keys if key is not self._key]
        self._of_group = run_starts(fleet.group)  # a population of each
        names = joined_names(self._others) if self._others else texts(len(fleet), "all")
        members = self._members(
            pd.DataFrame({"name": names, "population": np.arange(len(fleet)), "mode": fleet.mode})
        )
        self._group, self._mode = members.group.to_numpy(), members["mode"].to_numpy()
        self._sets = runs(members.population.to_numpy())
        self._population = members.population.to_numpy()[self._sets.starts]  # of a population of each set
        self._names = names[self._population]
        self._rows = self._sets.sum(fleet.sizes[self._of_group][self._group])
        self._check()
        self._answers: dict[int, Compared] = {}  # by each task's first set

    def _members(self, populations: pd.DataFrame) -> pd.DataFrame:
        fleet, by = self._fleet, [key for key in self._others if not key.is_mode]
        populations["peers"] = pd.factorize(joined_names(by))[0] if by else 0
        has_failed = populations.groupby("peers")["mode"].transform("max") >= 0
        sets = populations[(fleet.mode >= 0) | ~has_failed].drop_duplicates(["peers", "mode"])
        peers, values = populations.peers.to_numpy()[self._of_group], self._key.values[self._of_group]
        sets = sets.assign(members=np.bincount(peers)[sets.peers])
        if sets.members.sum() > 2 * MOST_POPULATIONS:
            raise self._too_large(
                f"with every mode this is past the limit of {2 * MOST_POPULATIONS:,} populations"
            )
        groups = pd.DataFrame({"peers": peers, "value": values, "group": np.arange(len(peers))})
        return sets.merge(groups, on="peers").sort_values(["members", "name", "value"])

    def _too_large(self, cause: str) -> InputError:
        remedy = f"Put a coarser column in the place of {quoted(self._key.name)}, both in by and in compare."
        return InputError(self._fleet.settings.origin.place("fit.compare"), cause, remedy)

    def _check(self) -> None:
        if self._sets.sizes[-1] > MOST_MEMBERS:
            raise self._too_large(
                f"{quoted(self._names[-1])} is past the limit of {MOST_MEMBERS:,} populations"
            )
        if self._rows.max() > MOST_RECORDS:
            name = quoted(self._names[self._rows.argmax()])
            raise InputError(
                self._fleet.settings.origin.place("fit.compare"),
                f"{name} is past the limit of {MOST_RECORDS:,} rows in one comparison",
                "Join equal rows with a count, or group by more columns.",
            )

    def description(self) -> Iterator[str]:
        yield f"Compared by {quoted(self._key.name)}: {counted(self._sets.count, 'set')} of populations"

    def warnings(self) -> Iterator[str]:
        if self._sets.sizes[-1] == 1:
            yield f"No two populations differ only in {quoted(self._key.name)}, so nothing is compared."
        if self._fleet.grouped.inspected and self._options.intervals != "midpoint":
            midpoint = self._fleet.settings.origin.under("fit").spell("intervals", "midpoint")
            yield (
                "Populations with failures found at inspections are not compared, since those have no order. "
                f"To take each at its midpoint: {midpoint}"
            )

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        with self._fleet.rearranged(self._group, self._mode, self._context.scratch) as records:
            sizes = self._sets.sizes
            work = self._rows + sizes**2
            starts = run_starts(sizes, (np.cumsum(work) - work) // _WORK_IN_A_TASK).tolist()
            spans = itertools.pairwise([*starts, len(sizes)])
            yield Round("Sets compared", len(sizes), (self._assignment(records, *span) for span in spans))

    def _assignment(self, records: Callable[[int, int], SentRecords], first: int, last: int) -> Assignment:
        members = records(int(self._sets.starts[first]), int(self._sets.ends[last - 1]))
        task, subject = (
            CompareTask(members, self._options, int(self._sets.sizes[first])),
            listed(self._names[first:last], 100),
        )
        return assign(task, partial(self._accept, first), f"the comparisons {subject}", last - first)

    def _accept(self, first: int, answer: Compared) -> None:
        self._answers[first] = answer

    def _member_rows(self) -> Columns:
        """The rows of `comparison_members`, set by set and in the order of the compared values."""
        index = self._of_group[self._group]
        populations = pd.MultiIndex.from_arrays([self._fleet.group, self._fleet.mode])
        found = populations.get_indexer(pd.MultiIndex.from_arrays([self._fleet.group[index], self._mode]))
        values = self._key.values[index]
        return concat_rows([self._answers[first].members for first in sorted(self._answers)]) | {
            "group": self._sets.spread(self._names),
            "member": np.where(pd.isna(values), BLANK, values),
            "population": np.where(found < 0, texts(len(found)), self._fleet.names[found]),
        }

    def tables(self, earlier: Frames) -> Frames:
        columns = concat_rows([self._answers[first].columns for first in sorted(self._answers)])
        members, untested = self._member_rows(), np.isnan(columns["worst"])
        worst = self._sets.starts + np.nan_to_num(columns["worst"]).astype(np.int64)
        for name, of_members in (("worst", "member"), ("worst_population", "population")):
            columns[name] = np.where(untested, texts(len(worst)), members[of_members][worst])
        columns |= {
            "group": self._names,
            "compared": texts(self._sets.count, self._key.name),
            "populations": self._sets.sizes,
            "q_value": q_values(columns["p_value_cautious"]),
        }
        order = np.argsort(self._names)
        keys = self._populations.keys(self._population[order], self._others)
        worst_first = np.lexsort(
            (-np.nan_to_num(members["ratio_lower"]), self._sets.spread(np.argsort(order)))
        )
        return {
            "comparisons": frame(COMPARISONS, self._context.run_id, take_rows(columns, order), keys),
            "comparison_members": frame(MEMBERS, self._context.run_id, take_rows(members, worst_first)),
        }


def plan(context: Context) -> ComparisonStage | None:
    base, keys = context.earlier(FleetStage), context.job.part(ComparisonSettings).fit
    return ComparisonStage(base, keys.compare) if base and keys.compare else None

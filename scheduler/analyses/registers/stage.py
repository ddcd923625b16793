"""Reads each of a job's registers, verifies its functions, and raises an alert for those that do not pass."""

import itertools
from collections.abc import Iterator

from ....shared.arrays import concat_rows, row_count
from ....shared.sil.verification import sil_of
from ....worker.errors import InputError, quoted
from ....worker.reading import InputFacts, ReadContext, SafetyRegister
from ...execution.dispatch import Round
from ...presentation.wording import about
from ...store.frames import Frames, appended, frame
from ...store.paths import default_name
from ...store.schemas import REJECTED
from ..base import Alert, Context, Stage
from ..rates.stage import RateStage
from .register_run import RegisterRun
from .schemas import FUNCTIONS, SUBSYSTEMS
from .sentences import field_rate_words, in_order, verdict
from .settings import RegisterKeys, RegisterSettings


class RegisterStage(Stage):
    schemas, has_urgent_alerts = (FUNCTIONS, SUBSYSTEMS), True

    def __init__(self, context: Context, sections: list[RegisterKeys]) -> None:
        self._context, origin, self._runs = context, context.job.origin, list[RegisterRun]()
        for number, keys in enumerate(sections, 1):
            name = keys.name or default_name(keys.path or str(keys.database))
            if any(run.name == name for run in self._runs):
                cause = f"another register is named {quoted(name)}"
                raise InputError(
                    origin.place(f"registers[{number}]"), cause, "Give this one a name of its own."
                )
            register = SafetyRegister(
                keys.read_settings(origin.file), ReadContext(context.scratch, context.reporter)
            )
            self._runs.append(RegisterRun(name, register, context.earlier(RateStage)))

    def rounds(self, earlier: Frames) -> Iterator[Round]:
        for run in self._runs:
            run.take_field_rates(earlier)
        batches = itertools.chain.from_iterable(
            run.assignments(self._context.batch_size) for run in self._runs
        )
        yield Round("Functions verified", sum(len(run.judged) for run in self._runs), batches)

    def tables(self, earlier: Frames) -> Frames:
        run_id, parts = self._context.run_id, zip(*(run.columns() for run in self._runs))
        tables = {
            table.name: frame(table, run_id, concat_rows(list(part)))
            for table, part in zip(self.schemas, parts)
        }
        if rejected := concat_rows([run.register.rejected for run in self._runs]):
            tables["rejected"] = appended(earlier["rejected"], frame(REJECTED, run_id, rejected), "run_id")
        return tables

    def description(self) -> Iterator[str]:
        for run in self._runs:
            yield from run.register.described()
            yield from run.field_rates.described()

    def warnings(self) -> list[str]:
        return [text for run in self._runs for text in (*run.register.warnings, *run.field_rates.warnings)]

    def result_warnings(self, tables: Frames) -> list[str]:
        rows = in_order(tables)
        by_annex = sil_of(rows.pfd_simplified.to_numpy())
        return about(
            rows.function,
            rows.meets_target & (rows.target_sil > by_annex) & rows.pfd_simplified.notna(),
            "The exact PFDavg meets the target, but that by Annex B, which an assessor may ask for, misses it",
        )

    def alerts(self, tables: Frames) -> list[Alert]:
        """Those that rest on tonight's field rates come first, since they may be news."""
        rows, of_field = in_order(tables), field_rate_words(tables)
        alerts = [
            Alert(
                "sil_missed" if row["meets_target"] is False else "no_verdict",
                row["function"],
                " ".join([verdict(row), *of_field.get(row["function"], ())]),
            )
            for row in rows[~rows.meets_target.fillna(True) | rows.sil.isna()].to_dict("records")
        ]
        return sorted(alerts, key=lambda alert: alert.subject not in of_field)

    def facts(self) -> dict[str, object]:
        if self._context.job.fleet.data:  # The rows of the records are what is counted then.
            return {}
        read = sum(run.register.rows_read for run in self._runs)
        rejected = sum(row_count(run.register.rejected) for run in self._runs)
        return {"rows_read": read, "rows_used": read - rejected, "rows_rejected": rejected}

    def inputs(self) -> list[InputFacts]:
        return [each for run in self._runs for each in run.register.inputs]

    def fingerprint(self) -> str:
        return "".join(run.register.digest for run in self._runs)


def plan(context: Context) -> RegisterStage | None:
    sections = context.job.part(RegisterSettings).registers
    return RegisterStage(context, sections) if sections else None

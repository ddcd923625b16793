"""A run's outcome in Prometheus's text format, for the node exporter's textfile collector."""

import time
from pathlib import Path

from .outcome import Outcome

_COUNTS = {
    "rows_read": "Rows of data that were read.",
    "rows_rejected": "Rows that were rejected.",
    "populations": "Populations analysed.",
    "scenarios": "Scenarios computed.",
}


def metrics_text(outcome: Outcome, status: int, seconds: float, latest: Path) -> str:
    """`status` is the exit status, and `latest` is the store's folder of the job's latest run."""
    gauges: dict[str, tuple[str, float]] = {
        "exit_status": ("0 published, 1 could not finish, 2 bad input, 3 alert, 4 held.", status),
        "held": ("1 if the guard held the run.", int(outcome.is_held)),
        "finished_timestamp_seconds": ("When the command ended.", round(time.time(), 3)),
        "duration_seconds": ("How long the command took.", round(seconds, 3)),
    }
    if (latest / "runs.parquet").is_file():
        published = round((latest / "runs.parquet").stat().st_mtime, 3)
        gauges["published_timestamp_seconds"] = "When the store's latest run was published.", published
    if outcome.run:  # A run that was not published must not look like one without alerts.
        warnings = outcome.run["warnings"]
        gauges["alerts"] = "Alerts raised.", len(outcome.alerts)
        gauges["warnings"] = "Warnings given.", len(warnings.splitlines()) if isinstance(warnings, str) else 0
        gauges |= {name: (meaning, int(outcome.run[name])) for name, meaning in _COUNTS.items()}
    # Prometheus keeps the label `job` for itself.
    label = outcome.job.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return "".join(
        f"# HELP fleetrel_{name} {meaning}\n# TYPE fleetrel_{name} gauge\n"
        f'fleetrel_{name}{{job_name="{label}"}} {value}\n'
        for name, (meaning, value) in gauges.items()
    )

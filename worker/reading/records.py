"""Reading a job's records. The one door: every file, and a DataFrame too, comes in here."""

from pathlib import Path

import pandas as pd

from ..errors import quoted
from ..messages.request import Request
from ..progress import Reporter
from .fleet import Fleet
from .inputs import Input


def read_records(
    request: Request, frame: pd.DataFrame | None, scratch: Path | None, reporter: Reporter
) -> Fleet:
    """The records at the request's path, or in `frame`. Large input is spilled to the folder `scratch`."""
    data = Input(request, frame)
    with reporter.stage("Rows read", None):
        intake = data.read(request, scratch, reporter)
    fleet = Fleet(intake, data.digest(), list(dict.fromkeys(data.review())))
    fleet.check_sizes()
    first = intake.readers[0]
    roles = ", ".join(f"{role} from {quoted(first.column(role))}" for role in first.layout.roles)
    reporter.note(f"Read as {intake.shape.name}: {roles}")
    return fleet

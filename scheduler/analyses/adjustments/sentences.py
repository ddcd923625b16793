"""How much the units differ, in the summary."""

from collections.abc import Iterator
from itertools import islice

from ....worker.errors import counted
from ...presentation.summary_parts import Paragraph
from ...presentation.wording import figure
from ...store.frames import Tables


def differences(tables: Tables) -> Iterator[str]:
    rows = tables["adjustments"]
    least, greatest = rows.least_multiplier.min(), rows.greatest_multiplier.max()
    if rows.adjusted.any() and least < greatest:
        yield (
            f"Each unit has a hazard of its own, from {figure(least, 2)} to {figure(greatest, 2)} times that of a "
            "typical unit of its population and age."
        )
    else:
        yield "No difference between units of like age shows, so each has its population's figure."
    if rows.frailty_variance.notna().any():
        frail = (rows.frailty_variance > 0).sum()
        yield (
            f"The units' own records differ by more than chance in {frail:,} of {counted(len(rows), 'population')}, "
            "and count only there."
            if frail
            else "The units' own records differ no more than by chance, so they do not count."
        )


PROVIDES = [Paragraph(22, "adjustments", differences, lambda tables: islice(differences(tables), 1))]

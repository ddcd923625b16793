"""Each system's life, in the summary."""

from collections.abc import Iterator

import pandas as pd

from ....worker.errors import counted, quoted
from ...presentation.summary_parts import Count, Paragraph
from ...presentation.wording import figure, text_of
from ...store.frames import Tables

_SHOWN = 10


def system_lives(tables: Tables) -> Iterator[str]:
    for row in tables["systems"].head(_SHOWN).to_dict("records"):
        life = f"MTTF {figure(row['mttf'])} and B10 {figure(row['b10'])} {text_of(row['unit'])}".strip()
        has_life = row["status"] == "ok" and (pd.isna(row["reason"]) or pd.notna(row["b10"]))
        yield f"System {quoted(row['system'])}: {life if has_life else row['reason']}."


PROVIDES = [
    Count("systems", lambda tables: counted(len(tables["systems"]), "system")),
    Paragraph(50, "systems", system_lives),
]

"""What can become of a row."""

from collections.abc import Mapping

USED, MERGED, BEFORE, AFTER, REJECTED = "used", "merged", "before observation", "after as_of", "rejected"
FATES = {fate.replace(" ", "_"): fate for fate in (USED, MERGED, BEFORE, AFTER, REJECTED)}
"""By their columns in the table `row_counts`."""


def account_words(section: str, fates: Mapping[str, int]) -> str:
    parts = ", ".join(f"{rows:,} {fate}" for fate, rows in fates.items() if rows or fate != AFTER)
    whose = "" if section == "data" else f" of [{section}]"
    return f"Rows{whose}: {sum(fates.values()):,} read, {parts}"

"""The dispositions of an input row, such as used, merged or rejected, and the sentence that counts them."""

from collections.abc import Mapping

USED, MERGED, BEFORE, AFTER = "used", "merged", "before observation", "after as_of"
REJECTED, FILTERED = "rejected", "filtered"
DISPOSITIONS = {each.replace(" ", "_"): each for each in (USED, MERGED, BEFORE, AFTER, REJECTED, FILTERED)}
"""By their columns in the table `row_counts`."""


def row_count_sentence(section: str, dispositions: Mapping[str, int]) -> str:
    parts = ", ".join(
        f"{rows:,} {disposition}"
        for disposition, rows in dispositions.items()
        if rows or disposition not in (AFTER, FILTERED)
    )
    whose = "" if section == "data" else f" of [{section}]"
    return f"Rows{whose}: {sum(dispositions.values()):,} read, {parts}"

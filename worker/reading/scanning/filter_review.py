"""Whether `where` and `unless` did what was meant. A misspelt value would otherwise drop rows, or keep them, unseen."""

from collections import Counter

from ...errors import InputError, counted, listed, quoted
from ..cells.sample import Sample
from ..cells.status import spelling
from .scan import Scan


def check_filter(scan: Scan, sample: Sample, place: str) -> list[str]:
    """Warn of values that no row has, and refuse a filter that keeps nothing. `sample` is of the first file."""
    first, settings = scan.readers[0], scan.settings
    matched, findings = set().union(*(reader.matched for reader in scan.readers)), []
    for number, condition in enumerate(first.column_map.conditions):
        if unseen := [value for value in condition.values if (number, spelling(value)) not in matched]:
            common = [text for text, _ in Counter(sample.texts(condition.index)).most_common()]
            findings.append(
                f"No row has {listed(unseen)} in {quoted(first.header[condition.index])}, "
                f"which {condition.key} names. Its first rows have {listed(common)}."
            )
    if scan.rows_filtered and not scan.rows_kept and settings.section != "failure_log":
        raise InputError(
            settings.place(next(iter(settings.filters))),
            f"this keeps none of the {counted(scan.rows_read, 'row')} of {place}",
            " ".join(findings) or "Each value occurs, but no row meets all the conditions at once.",
        )
    by_status = any(
        each.index == first.column_map.roles.get("status") for each in first.column_map.conditions
    )
    if by_status and scan.rows_filtered and not scan.kept.rows[0] and scan.layout.kind == "lives":
        findings.append(
            "The filter goes by the status, and keeps only failures. "
            "If it drops units that ran on or were removed unfailed, every result is biased."
        )
    return [f"{place}: {finding}" for finding in findings]

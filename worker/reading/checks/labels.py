"""Labels that are mostly blank, as when each stands only on the first row of its block."""

from collections.abc import Iterator

from ...errors import listed
from ...messages.questions import Question
from .first_rows import FirstRows


def blank_labels(rows: FirstRows) -> Iterator[Question]:
    settings, column_map = rows.settings, rows.reader.column_map
    if settings.fill_down is not None and not column_map.fill_down:
        return
    needs_id = "id" in rows.layout.needs or settings.history_kind != "plain"
    others = [*column_map.covariates, *([rows.roles["id"]] if needs_id else [])]
    shares = {index: rows.sample.texts(index).count("") / max(rows.size, 1) for index in others}
    shares |= {index: labels.blank_share() for index, labels in zip(column_map.by, rows.scan.by)}
    blank = {
        rows.header[index]: share
        for index, share in shares.items()
        if index not in column_map.fill_down
        and share < 1
        and (share > 0.5 or (share > 0.2 and _heads_blocks(rows, index)))
    }
    if not blank:
        return
    filled = list(settings.fill_down or ())
    choices = [settings.choice("a label holds for the empty cells below it", fill_down=[*filled, *blank])]
    if not filled:
        choices.append(settings.as_read("those rows have no label", fill_down=["none"]))
    yield Question(
        rows.reader.label, f"{max(blank.values()):.0%} of the rows have nothing in {listed(blank)}", choices
    )


def _heads_blocks(rows: FirstRows, index: int) -> bool:
    """Whether the first row has a label, and hardly any label stands twice."""
    texts = rows.sample.texts(index)
    labels = list(filter(None, texts))
    return len(labels) > 1 and bool(texts[0]) and len(set(labels)) > 0.9 * len(labels)

"""Makes an age scale from the readings of the assets' meters, or from their usage in each period."""

import numpy as np

from ....shared.arrays import Bools, Columns, Floats, Segments, runs, take_rows
from ....shared.life.dated_lives import MeterReadings
from ...errors import InputError, quoted
from ...messages.read_settings import ReadSettings
from ..cells.window import written
from .age_scales import MeterScale
from .ordering import by_unit, date_key, earlier, firsts
from .register import Register
from .row_audit import RowAudit

_FEWEST_FALLS, _SHARE_OF_FALLS = 3, 0.25  # of one meter's steps, for it to be no meter at all
_TIMES_THE_PACE, _SLACK_DAYS = 2, 30  # by which a first reading may exceed what the later pace explains


def meter_scale(
    rows: Columns, ids: range, audit: RowAudit, settings: ReadSettings, register: Register | None
) -> MeterScale:
    """The scale from the readings of the `ids`. It gives the total over all the meters that an asset has had."""
    rows, assets = by_unit(rows, rows["id"], date_key(rows["date"]), rows["reading"])
    rows, assets = by_unit(rows, rows["id"], date_key(rows["date"]), _after_change(rows, assets))
    backwards = ~firsts(assets) & (rows["reading"] < earlier(rows["reading"]))
    _warn_of_falls(rows, assets, backwards, audit)
    total = rows["reading"] + assets.cumsum(np.where(backwards, earlier(rows["reading"]), 0))
    points = {"id": rows["id"], "date": rows["date"], "total": total}
    if register and register.has_starts:
        points = _from_commissioning(points, audit, settings, register)
    sizes = Segments.of(points["id"] - ids.start, len(ids)).sizes
    return MeterScale(MeterReadings(sizes, points["date"], points["total"]), ids.start, audit)


def _after_change(rows: Columns, assets: Segments) -> Floats:
    """A sort key: 1 for a reading below that of the date before, which on a day of two readings is the new meter's."""
    new_date = firsts(assets) | (rows["date"] != earlier(rows["date"]))
    starts = np.flatnonzero(new_date)
    before = np.where(firsts(assets), 0, earlier(rows["reading"]))[starts]
    return np.where(rows["reading"] < before[np.cumsum(new_date) - 1], 1.0, 0.0)


def _warn_of_falls(rows: Columns, assets: Segments, backwards: Bools, audit: RowAudit) -> None:
    falls, ids = assets.sum(backwards.astype(int)), rows["id"][assets.starts]
    audit.warn(
        ids[falls >= np.maximum(_FEWEST_FALLS, _SHARE_OF_FALLS * (assets.sizes - 1))],
        "A meter falls again and again, so its readings look like the service of single periods",
        "If they are, name their table under [usage] in place of [meters], with its columns as id, period and amount.",
    )
    audit.warn(
        ids[falls > 0],
        "A meter runs backwards, and is taken to have been replaced by one that starts from 0",
        "If that reading is a slip, correct it.",
    )


def _from_commissioning(
    points: Columns, audit: RowAudit, settings: ReadSettings, register: Register
) -> Columns:
    """Add to each meter's `points` one on the day of commissioning: 0, or else what its later pace points back to."""
    assets, date, total = runs(points["id"]), points["date"], points["total"]
    first, last = assets.starts, assets.ends - 1
    ids, span = points["id"][first], date[last] - date[first]
    unread = np.maximum(date[first] - register.installed[ids], 0)
    pace = np.divide(total[last] - total[first], span, out=np.full(len(ids), np.nan), where=span > 0)
    from_zero = settings.meters.from_zero if settings.meters else None
    at_start = np.zeros(len(ids))
    if from_zero is False or register.assumes_starts:
        at_start = np.where(unread > 0, np.maximum(total[first] - pace * unread, 0), total[first])
    else:
        audit.warn(
            ids[(unread == 0) & (total[first] > 0)],
            "A meter is above 0 on the day of commissioning, and ages count from that reading",
        )
        is_used = (unread > 0) & (total[first] > _TIMES_THE_PACE * pace * (unread + _SLACK_DAYS))
        audit.warn(ids[is_used & (from_zero is None)], *_bought_used(settings))
    starts = {"id": ids, "date": date[first] - unread, "total": at_start}
    points = {name: np.insert(column, first, starts[name]) for name, column in points.items()}
    # One reading shows no pace.
    return take_rows(points, ~np.isin(points["id"], ids[np.isnan(at_start)]))


def _bought_used(settings: ReadSettings) -> tuple[str, str]:
    also = "" if settings.meters else ", with this log as its path and the same id, date and reading"
    return (
        "A meter is taken to start from 0 at commissioning, but its first reading is far more than its later pace "
        "explains, and the first parts get all that service",
        f"If the asset came with service on its meter: from_zero = false under [meters]{also}. "
        "If it was new, from_zero = true ends this warning.",
    )


def usage_scale(rows: Columns, ids: range, audit: RowAudit, place: str) -> MeterScale:
    """The scale from the usage of the `ids`: a meter that is read at the end of each period, and after each gap."""
    rows = _once_each(by_unit(rows, rows["id"], date_key(rows["date"]))[0], audit)
    assets = runs(rows["id"])
    gap = np.where(firsts(assets), 0, rows["date"] - earlier(rows["until"]))
    opening = np.flatnonzero(firsts(assets) | (gap > 0))
    total = assets.cumsum(rows["amount"])
    unknown = assets.cumcount(gap) if gap.any() else gap
    before = np.where(firsts(assets), 0, earlier(total))
    sizes = Segments.of(np.insert(rows["id"], opening, rows["id"][opening]) - ids.start, len(ids)).sizes
    date = np.insert(rows["until"], opening, rows["date"][opening])
    return MeterScale(
        MeterReadings(sizes, date, np.insert(total, opening, before[opening])),
        ids.start,
        audit,
        MeterReadings(sizes, date, np.insert(unknown, opening, unknown[opening])),
        place,
    )


def _once_each(rows: Columns, audit: RowAudit) -> Columns:
    """Keep one row for each period. An exact copy is rejected as a bad row, and two that differ are an error."""
    again = ~firsts(runs(rows["id"])) & (rows["date"] < earlier(rows["until"]))
    if not again.any():
        return rows
    differs = again & np.any(
        [rows[name] != earlier(rows[name]) for name in ("date", "until", "amount")], axis=0
    )
    if differs.any():
        row = int(differs.argmax())
        raise InputError(
            audit.where(rows["source_row"][row]),
            f"the usage of {quoted(audit.names[rows['id'][row]])} from {written(rows['date'][row])} is given twice, "
            f"and differently ({audit.where(rows['source_row'][row - 1])})",
            "Keep one row for each asset and period, with all its service. If the rows are of shorter periods, "
            "say so with every; if they are of several meters, choose one with where.",
        )
    return audit.reject(rows, again, "this usage is given twice", beside=earlier(rows["source_row"]))

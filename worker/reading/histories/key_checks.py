"""Which keys go with which kind of rows."""

from ...errors import InputError
from ...messages.read_settings import ReadSettings
from ..layouts.details import AMOUNTS
from ..recognition.roles import misplaced_date
from .sections import EVENT_KINDS

_ONE_DATE = ("renewals", "dated repairs")  # the logs with one date on each row


def check_settings(settings: ReadSettings) -> None:
    """Refuse the keys that have no meaning for what the rows are said to be."""
    history_kind, spell, place = settings.history_kind, settings.spell, settings.origin.place
    renewals = f"If each row is the replacement of a part: {spell('repeats', 'renewals')}"
    if settings.recurrent and settings.repeats in ("latest", "readings"):
        cause = "each row of a repairable unit is an event of its own"
        remedy = f"Leave this out, or if each has the time since the one before: {spell('repeats', 'spells')}"
        raise InputError(settings.place("repeats"), cause, remedy)
    if settings.has_column("date") and history_kind not in (*_ONE_DATE, "readings", "plain"):
        raise misplaced_date(settings)
    if settings.failure_log and history_kind not in _ONE_DATE:
        raise InputError(place("failure_log"), "logged failures belong beside dated replacements", renewals)
    if settings.meters and history_kind not in (*EVENT_KINDS, "spells"):
        cause = "meters give the ages of dated replacements or spells, and so does usage"
        raise InputError(place(settings.meters.section), cause, renewals)
    if settings.has_column("reading") and history_kind not in _ONE_DATE:
        remedy = f"{renewals}. Otherwise give the readings, each with its date, under [meters]."
        raise InputError(settings.place("reading"), "a reading belongs to a row with one date", remedy)
    if settings.has_column("reading") and settings.meters and settings.meters.section == "usage":
        raise InputError(
            settings.place("reading"), "ages come from readings or from [usage]", "Leave one out."
        )
    if history_kind == "plain" and (settings.assets or settings.position):
        raise InputError(
            place("assets") if settings.assets else settings.place("position"),
            "this belongs to a history, and nothing says what several rows with one id are",
            f"{renewals}. If each id has one row: {spell('repeats', 'latest')}",
        )
    for key in (*filter(settings.has_column, AMOUNTS), *settings.outcomes):
        if not settings.has_events or (key == "renews" and history_kind == "repair gaps"):
            remedy = f"{renewals}. If it is a period of service: {spell('repeats', 'spells')}"
            if settings.recurrent:
                remedy = f"Name the column of the events' dates: {spell('date', 'COLUMN')}"
            raise InputError(settings.place(key), "this belongs to a log of events, or to spells", remedy)
    if settings.has_column("carrier") and history_kind != "spells":
        remedy = f"If each row is one installation of a serialised part: {spell('repeats', 'spells')}"
        raise InputError(settings.place("carrier"), "only a spell has a carrier", remedy)
    if settings.same_day and history_kind not in EVENT_KINDS:
        raise InputError(
            settings.place("same_day"), "this belongs to a log with one date on each row", renewals
        )
    if settings.same_day == "separate" and settings.failure_log:
        cause = "a logged failure and its work order share a date, and would count twice"
        raise InputError(settings.place("same_day"), cause, "Leave out this key, or [failure_log].")
    if settings.assets and settings.assets.kind and history_kind not in EVENT_KINDS:
        raise InputError(
            settings.assets.place("kind"), "only work orders need the assets' kinds", "Leave it out."
        )
    if history_kind != "plain" and (settings.nevada or settings.readouts):
        cause = "the rows of a chart or a life table count many units, so they have no history"
        raise InputError(settings.place("repeats"), cause, "Leave it out.")

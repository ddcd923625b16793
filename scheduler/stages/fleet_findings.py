"""What needs attention in a fleet's tables: the alerts, and the warnings that its results call for."""

from collections.abc import Iterator

import pandas as pd

from ...shared.arrays import Floats
from ...shared.life.families import FAMILIES
from ...shared.life.models import FitOptions
from ...shared.maintenance.change_detection import discoveries
from ...shared.pooling.estimates import MOST_CONFIDENCE
from ...worker.errors import counted, listed, quoted
from ...worker.messages.pools import AT_ODDS, OTHER_MODEL
from ...worker.messages.settings_source import SettingsSource
from ..store.frames import Frames
from ..views.wording import figure, learnt_rows, rate_words
from .base import Alert

_DRIFT_P_VALUE = 0.01
_ENOUGH_FOR_BOUNDS, _ENOUGH_TO_RANK = 10, 30  # failures
_MANY_POPULATIONS, _LEADING_UNITS = 20, 100


def rate_alerts(rates: pd.DataFrame, limits: Floats) -> Iterator[Alert]:
    above = (rates.rate_lower > limits).to_numpy()
    for row, limit in zip(rates[above].to_dict("records"), limits[above]):
        message = (
            f"The failure rate of {quoted(row['population'])} is {rate_words(row)}: "
            f"even its lower bound is above the limit of {figure(limit)}."
        )
        yield Alert("rate_limit", row["population"], message)


def change_alerts(changes: pd.DataFrame) -> Iterator[Alert]:
    for row in changes[discoveries(changes.p_value.to_numpy())].to_dict("records"):
        message = (
            f"{quoted(row['population'])} has had {counted(row['new_failures'], 'failure')} "
            f"since the previous run, whose fit expected {figure(row['expected_failures'])}."
        )
        yield Alert("change", row["population"], message)


def about(subjects: "pd.Series[str]", mask: "pd.Series[bool]", text: str) -> list[str]:
    """A warning that names the `subjects` in `mask`, if there are any."""
    names = subjects[mask.fillna(False).astype(bool)].unique()
    return (
        [f"{text}, in {counted(len(names), str(subjects.name))}: {listed(names, 5)}."] if len(names) else []
    )


def result_warnings(tables: Frames, options: FitOptions, origin: SettingsSource) -> list[str]:
    doubts = (
        warning for rows, mask, text in _doubts(tables) for warning in about(rows.population, mask, text)
    )
    under_fit = origin.under("fit")
    return [*doubts, *_advice(tables, options, under_fit), *_ranked_by_luck(tables, options, under_fit)]


def _advice(tables: Frames, options: FitOptions, origin: SettingsSource) -> Iterator[str]:
    """Warnings that a setting of [fit] would answer."""
    fits, rates = tables["fits"], tables["rates"]
    best = fits[fits.best]
    signs = {
        "defective": "The failures level off, as if only a bad batch could fail",
        "mixture": "The failures bend away from the fit, as if the units were of two kinds",
    }
    # Neither family is a straight line, which these two settings need.
    also = {"method": "mle"} if options.method != "mle" else {}
    also |= {"bounds": "likelihood"} if options.bounds == "fixed-shape" else {}
    for family, sign in signs.items():
        for warning in about(best.population, best.hint == family, sign):
            yield f"{warning} To try that model too: {origin.spell_all(dist=[*options.dist, family], **also)}"
    own = best[~best.population.isin(learnt_rows(tables).population)]
    few = own.population.isin(rates.population[rates.failures < _ENOUGH_FOR_BOUNDS])
    can = own.distribution.isin([name for name, family in FAMILIES.items() if family.calibrated])
    text = f"Fewer than {_ENOUGH_FOR_BOUNDS} failures, so the bounds on the life model are too narrow"
    if options.bounds == "calibrated":
        yield from about(own.population, few & ~can, f"{text}, since its distribution cannot be calibrated")
    elif options.bounds == "likelihood" and options.method == "mle" and options.shape is None:
        for warning in about(own.population, few & can, text):
            yield f"{warning} For bounds that hold: {origin.spell('bounds', 'calibrated')}"


def _ranked_by_luck(tables: Frames, options: FitOptions, origin: SettingsSource) -> Iterator[str]:
    """Among many thin populations, the units that lead are those whose fits came out too steep by chance."""
    rates = tables["rates"]
    if "risks" not in tables or "pools" in tables or options.shape or len(rates) < _MANY_POPULATIONS:
        return
    risks = tables["risks"]
    leading = risks.population[(risks["rank"] <= _LEADING_UNITS).fillna(False) & (risks.probability > 0)]
    thin = rates.population.isin(leading) & (rates.failures < _ENOUGH_TO_RANK)
    text = f"The units most at risk rest on under {_ENOUGH_TO_RANK} failures, so their chances tend to be overstated"
    also = {"confidence": MOST_CONFIDENCE} if options.confidence > MOST_CONFIDENCE else {}
    for warning in about(rates.population, thin, text):
        yield f"{warning} For a ranking that holds: {origin.spell_all(pool='all', **also)}"


def _doubts(tables: Frames) -> Iterator[tuple[pd.DataFrame, "pd.Series[bool]", str]]:
    """A table, its doubtful rows, and what to say of them."""
    rates, fits = tables["rates"], tables["fits"]
    learnt = learnt_rows(tables).population
    few = rates.few_failures & ~rates.population.isin(learnt)
    yield rates, few, "Fewer than 5 failures, so the bounds are wide and the estimates weak"
    unfitted = ~fits.population.isin(fits.population[fits.best]) & ~fits.population.isin(learnt)
    yield fits, unfitted, "No life model could be fitted (see status and reason in fits)"
    poor = fits.best & fits.poor_fit
    yield (
        fits,
        poor,
        "Poor fit: even the best model fits badly, as when populations or failure modes are mixed",
    )
    if "pooled" in tables:
        rows = tables["pooled"]
        yield rows, rows.unlike_pool, "Unlike the rest of its pool, and so left to its own evidence"
        yield rows, rows.reason == AT_ODDS, "The records contradict the prior"
        yield (
            rows,
            rows.reason == OTHER_MODEL,
            "No Weibull fits, so decisions use the best fit and not the pool",
        )
        yield rows, rows.status != "ok", "No pooled estimate (see reason in pooled)"
    if "effects" in tables:
        effects = tables["effects"]
        missing, drifting = effects.status != "ok", effects.proportional_p_value < _DRIFT_P_VALUE
        yield effects, missing, "Some effects could not be estimated (see status and reason in effects)"
        yield effects, drifting, "Hazards are not proportional, so a hazard ratio is an average over age"
    if "predictions" in tables:
        rows = tables["predictions"]
        predicted = rows.status == "ok"
        yield rows, rows.extrapolation & predicted, "The predicted life is an extrapolation beyond the data"
        yield rows, ~predicted, "No life could be predicted (see reason in predictions)"
    if "forecasts" in tables:
        rows = tables["forecasts"]
        yield rows, rows.reason.notna(), "The forecast assumes a constant rate (see reason in forecasts)"

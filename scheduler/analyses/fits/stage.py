"""Checks the options of the fits against the records, and warns of fits that should not be trusted."""

from collections.abc import Iterator

from ....shared.life.families import FAMILIES
from ....shared.life.models import FitOptions
from ....worker.errors import InputError
from ....worker.messages.settings_source import SettingsSource
from ....worker.tasks.fits import FitsRequest
from ...presentation.wording import about
from ...store.frames import Frames
from ..base import Context
from ..fleet.batches import Effort
from ..fleet.stage import FleetStage, PopulationStage
from .schemas import FITS

_WORK_TO_CALIBRATE = 1500
_EFFORT = {
    "weibull": 1,
    "exponential": 0.3,
    "lognormal": 2,
    "normal": 2,
    "gamma": 8,
    "weibull3": 10,
    "bathtub": 80,
    "defective": 200,
    "mixture": 4000,
}


_ABSURD_SHAPE = 20
_ENOUGH_FOR_BOUNDS = 10  # failures


class FitStage(PopulationStage):
    schemas = (FITS,)

    def __init__(self, base: FleetStage) -> None:
        super().__init__(base)
        fit, kind = base.options, self.fleet.kind
        needs_ages = {
            "fit.dist": fit.dist != ["weibull"],
            "fit.method": fit.method != "mle",
            "fit.shape": fit.shape and kind != "recurrent",
            "fit.bounds": fit.bounds == "calibrated" and kind == "recurrent",
        }
        for key, is_given in needs_ages.items():
            if is_given:
                base.require_ages(key)
        self._check_method()

    def _check_method(self) -> None:
        origin, fit, fleet = self.context.job.origin, self.base.options, self.fleet
        if fit.method != "mle" and fleet.grouped.inspected and fit.intervals != "midpoint":
            midpoint = origin.under("fit").spell("intervals", "midpoint")
            raise InputError(
                origin.place("fit.method"),
                "rank regression needs the order of the failures, and failures found at inspections have none",
                f"Use method mle, or take each at its midpoint: {midpoint}",
            )
        if fit.method != "mle" and fleet.grouped.late:
            raise InputError(
                origin.place("fit.method"),
                "rank regression needs every unit from new, and these records have late entry",
                "Use method mle.",
            )
        if fit.method != "mle":
            self.base.require_countable_failures()

    def effort(self) -> Effort:
        fit = self.base.options
        per_record = sum(_EFFORT.get(name, 20) for name in fit.dist) * (
            6 if self.fleet.grouped.inspected else 1
        )
        is_calibrated = fit.bounds == "calibrated" and self.fleet.kind == "lives"
        return Effort(
            per_record * (1 + len(fit.at or ()) / 9), _WORK_TO_CALIBRATE * is_calibrated, fit.method != "mle"
        )

    def request(self, first: int, last: int) -> FitsRequest:
        return FitsRequest()

    def result_warnings(self, tables: Frames) -> Iterator[str]:
        fits, informed = tables["fits"], self.base.informed(tables)
        unfitted = ~fits.population.isin(fits.population[fits.best]) & ~fits.population.isin(informed)
        yield from about(
            fits.population, unfitted, "No life model could be fitted (see status and reason in fits)"
        )
        poor = "Poor fit: even the best model fits badly, as when populations or failure modes are mixed"
        yield from about(fits.population, fits.best & fits.poor_fit, poor)
        alike = (
            f"The Weibull shape is above {_ABSURD_SHAPE}, so all lives are nearly the same. That is rare in service: "
            "check that the ages are lives, and not dates, meter readings or each period's running time"
        )
        yield from about(
            fits.population, (fits.distribution == "weibull") & (fits.shape_lower > _ABSURD_SHAPE), alike
        )
        yield from _advice(tables, informed, self.base.options, self.context.job.origin.under("fit"))


def _advice(tables: Frames, informed: set[str], options: FitOptions, origin: SettingsSource) -> Iterator[str]:
    """The warnings that another setting of [fit] would remove, each with that setting."""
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
    unpooled = best[~best.population.isin(informed)]
    few = unpooled.population.isin(rates.population[rates.failures < _ENOUGH_FOR_BOUNDS])
    can = unpooled.distribution.isin([name for name, family in FAMILIES.items() if family.calibrated])
    text = f"Fewer than {_ENOUGH_FOR_BOUNDS} failures, so the bounds on the life model are too narrow"
    if options.bounds == "calibrated":
        yield from about(
            unpooled.population, few & ~can, f"{text}, since its distribution cannot be calibrated"
        )
    elif options.bounds == "likelihood" and options.method == "mle" and options.shape is None:
        for warning in about(unpooled.population, few & can, text):
            yield f"{warning} For bounds that hold: {origin.spell('bounds', 'calibrated')}"


def plan(context: Context) -> FitStage | None:
    base = context.earlier(FleetStage)
    return FitStage(base) if base else None

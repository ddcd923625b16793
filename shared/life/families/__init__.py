"""The families of life distributions. A new one is a module here and an entry in `FAMILIES`."""

from fleetrel.shared.life.families.base import Family
from fleetrel.shared.life.families.bathtub import Bathtub
from fleetrel.shared.life.families.gamma import Gamma
from fleetrel.shared.life.families.normal import Lognormal, Normal
from fleetrel.shared.life.families.weibull import Exponential, Weibull
from fleetrel.shared.life.families.weibull3 import Weibull3

__all__ = ["FAMILIES", "MOST_PARAMETERS", "WEIBULL", "Family"]

WEIBULL = Weibull()
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (WEIBULL, Exponential(), Lognormal(), Normal(), Gamma(), Weibull3(), Bathtub())
}
MOST_PARAMETERS = max(len(family.parameters) for family in FAMILIES.values())

"""The columns that the tables of several analyses have in common."""

from ..store.schemas import Column, number, text, whole

AGE = number("age", "age", "The age that the row is about.")
REASON = text("reason", "Why the row has no numbers, or what to know about them.")
FIT_STATUS = text(
    "status", "`ok`, `no_failures`, `no_maximum` or `not_converged`. Only `ok` rows carry estimates."
)

DISTRIBUTION = text("distribution", "The family of the life model.")
BASIS = text("basis", "The distribution used, or `pooled`.")
RELIABILITY = number("reliability±", "", "The chance of surviving to this age.")
FAILURES = whole("failures", "Failures in the records.")
EXPOSURE = number("exposure", "age", "Observed service, summed over the units.")
RATE = number("rate±", "per age", "Failures / exposure, with chi-square bounds (binomial for demands).")
LOGLIK = number("loglik", "", "The log-likelihood at the estimate.")
B10 = number("b10±", "age", "The age by which 10% have failed.")
POSITION = text("position", "Its values of the `position` columns, joined with `/`.")
PARAMETERS = {
    "shape": (
        "",
        "Weibull or gamma shape. For a bathtub, that of the rising hazard; for a mixture, of the earlier kind.",
    ),
    "scale": ("age", "Weibull or gamma scale. For an exponential, the mean life."),
    "location": ("age", "Three-parameter Weibull: the age before which nothing fails."),
    "mu": ("ln age, or age", "The mean of ln age (lognormal) or of age (normal)."),
    "sigma": ("ln age, or age", "The standard deviation that goes with `mu`."),
    "early_shape": ("", "Bathtub: the shape of the falling hazard."),
    "early_scale": ("age", "Bathtub: the scale of the falling hazard."),
    "fraction": ("", "Defective: the share that can fail at all. Mixture: the share of the earlier kind."),
    "shape_2": ("", "Mixture: the shape of the later kind."),
    "scale_2": ("age", "Mixture: the scale of the later kind."),
}

# A table's columns keep their order for good. A new parameter joins neither group: it goes at the table's end.
OF_ONE_KIND = "shape", "scale", "location", "mu", "sigma", "early_shape", "early_scale"

OF_TWO_KINDS = "fraction", "shape_2", "scale_2"


def parameters(suffix: str = "", *names: str) -> list[Column]:
    return [number(name + suffix, *PARAMETERS[name]) for name in names or OF_ONE_KIND]

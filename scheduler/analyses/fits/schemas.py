"""The table `fits`."""

from ...store.schemas import flag, number, table, text
from ..columns import B10, DISTRIBUTION, FIT_STATUS, LOGLIK, OF_TWO_KINDS, REASON, parameters

# fmt: off
FITS = table(
    "fits", "population and distribution", "runs with records",
    DISTRIBUTION,
    text("method", "`mle`, `rrx` or `rry`."),
    FIT_STATUS, REASON, *parameters("±"), B10,
    number("median", "age", "The age by which half have failed."),
    number("mean", "age", "Mean life."),
    LOGLIK,
    number("aicc", "", "Akaike's criterion for small samples; less is better. Null with too few units."),
    flag("best", "The population's `ok` fit with the least AICc."),
    text("pattern", "`infant mortality`, `random` or `wear-out` by "
        "the bounds on the Weibull shape; or `bathtub`."),
    number("r_squared", "", "Rank regression: the squared correlation on probability paper."),
    number("fit_p_value", "", "Goodness of fit; small is bad. Null with fewer than 15 failures."),
    number("misfit", "", "The share of failures that the model puts in the wrong band of age."),
    flag("poor_fit", "The p-value is below 0.001 and the misfit above 5%."),
    *parameters("±", *OF_TWO_KINDS),
    text("hint", "`defective` where the failures level off sooner than this fit has them, "
        "and `mixture` where they bend away from it."),
)
# fmt: on
TABLES = [FITS]

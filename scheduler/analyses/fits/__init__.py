"""Each population's life models, such as the Weibull, with their bounds."""

ORDER = 40

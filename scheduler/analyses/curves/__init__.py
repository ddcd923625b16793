"""Reliability and hazard by age, by the best fit and with no model, and the plots of both."""

ORDER = 70

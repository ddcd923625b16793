"""The failures to expect within a horizon, and the spares that cover them."""

ORDER = 100

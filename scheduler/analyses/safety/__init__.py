"""Safety models: every scenario of inspection intervals, or a search for the cheapest that meets the limits."""

ORDER = 160

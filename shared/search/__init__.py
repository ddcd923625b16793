"""The search for the cheapest schedule that meets every limit, with a lower bound on the cost of any that does."""

"""Finding the cheapest schedule that meets every limit, and a cost below which there is none."""

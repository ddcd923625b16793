"""How many spares of each part to own, for a fill rate or within a budget."""

ORDER = 127

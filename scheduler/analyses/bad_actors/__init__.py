"""Bad actors: the units that are removed more often than their service explains, or that cost the most."""

ORDER = 35

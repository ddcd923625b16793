"""The reliability of systems of components: series, parallel, k of n and standby."""

ORDER = 150

"""Each population's constant failure rate and MTBF, with environment factors and alerts on a limit."""

ORDER = 30

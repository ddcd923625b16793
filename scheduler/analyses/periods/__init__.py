"""The fleet through the calendar: rates by period, trends, and an outlook that is checked against the past."""

ORDER = 125

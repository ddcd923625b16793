"""A fleet through the calendar: its rates by period, trends in them, and the outlook with its back-tests."""

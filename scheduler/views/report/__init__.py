"""The report, which is a run as one HTML page."""

"""The frames that show results: the summary, the report, the viewer and exports. The analyses fill them."""

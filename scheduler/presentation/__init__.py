"""What an analysis presents its results with: wording, tables of text, plots, and the parts of a summary or a page."""

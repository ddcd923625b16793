"""The analyses, one folder each. A new folder here is found by itself, and no other file needs to name it.

A folder's `__init__.py` gives its `ORDER`. Analyses run from the lowest, and may build on those before them.
Each of these modules is optional:

    settings.py    SETTINGS, the class of its keys in a job file. It must not import NumPy: `--help` loads it.
    schemas.py     TABLES, the tables that it writes.
    stage.py       plan(context), which gives its `Stage` for a job, or None if the job does not ask for it.
    sentences.py   PROVIDES, its parts of the summary: see `presentation/summary_parts.py`.
    pages.py       PROVIDES, its parts of the report and the viewer: see `presentation/page_parts.py`.
"""

"""The tasks, in one file for each analysis. A task is a pure function of its message and of the files that it names."""

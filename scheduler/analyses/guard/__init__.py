"""The guard, which compares tonight's input with the last published run's and holds a suspect night."""

ORDER = 170

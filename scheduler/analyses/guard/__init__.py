"""The guard, which compares tonight's input with the last published run's and holds a suspect night."""

ORDER = 15  # before the analyses whose settings may name a population that a bad night has lost

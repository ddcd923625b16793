"""From the rows of a history to lives. Each meaning of `repeats` has one builder here."""

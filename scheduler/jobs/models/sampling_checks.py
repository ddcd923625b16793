"""Whether a model's uncertain inputs can be drawn, and whether the draws are enough for its assurance."""

import math

from ....shared.safety.uncertainty import MOST_DIMENSIONS
from .draft import ModelDraft

_MOST_VALUES, _MOST_RESULTS = 50_000_000, 500_000_000  # samples times inputs, and times scenarios
_FEWEST_IN_THE_TAIL = 20


def check_sampling(model: ModelDraft, *, is_wanted: bool) -> None:
    """`is_wanted` says that the command or the job has asked for draws."""
    finished, samples, assurance = model.finished(), model.samples, model.file.assurance
    if assurance and not finished.assurance:
        model.warn(
            "assurance has no effect, since there is no limit."
            if finished.uncertain
            else "assurance has no effect, since no input is uncertain. Give a rate or a probability a distribution, "
            'or link it with bound = "distribution".'
        )
    if not (inputs := len(finished.uncertain)):
        if is_wanted:
            model.warn(
                "nothing was drawn. That takes a distribution, or Open-PSA's deviates and --uncertainty."
            )
        return
    if inputs > MOST_DIMENSIONS // 2:
        raise model.refuse("", f"{inputs:,} uncertain inputs are past the limit of {MOST_DIMENSIONS // 2:,}")
    scenarios = finished.rate_sets * (1 if model.searched else math.prod(map(len, model.intervals.values())))
    for count, most, what, remedy in (
        (
            max(inputs, len(model.used if model.tree_draws else model.columns)),
            _MOST_VALUES,
            "inputs",
            "Take fewer samples.",
        ),
        (scenarios, _MOST_RESULTS, "scenarios", "Use coarser steps, fewer samples or a search."),
    ):
        if count * samples > most:
            cause = f"{count:,} {what} times {samples:,} samples are past the limit of {most:,}"
            raise model.refuse("samples", cause, remedy)
    if assurance and finished.assurance and (1 - assurance) * samples < _FEWEST_IN_THE_TAIL:
        needed = 2 ** math.ceil(math.log2(_FEWEST_IN_THE_TAIL / (1 - assurance)))
        model.caution(
            f"{samples:,} draws are too few to judge an assurance of {assurance:g}",
            f"Set samples to {needed}." if needed <= 2**20 else "Ask for a lower one.",
        )

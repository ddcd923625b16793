"""Prepares an Open-PSA model to have its deviates drawn.

It has no limits, so only its probability at the end of the mission is wanted. That needs just each event's chance at
that hour, whatever law is behind it, and so one pass through the diagram for each draw.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ....shared.safety.events import SHARE, Events
from ....worker.errors import InputError, quoted
from ....worker.tasks.sweeps import Components
from ..models.draft import ModelDraft
from ..models.inputs import Input
from ..models.model import Origin, TreeDraws
from .chances import TreeChances


def _given_by_columns(origins: list[Origin], columns: dict[Origin, int]) -> Events:
    """Events whose chances are columns. Of several with one origin, the first has the chance of them all."""
    count = len(origins)
    constant, swept = np.zeros(count), np.full((4, count), -1)
    swept[SHARE] = [columns[each] for each in origins]
    constant[np.unique(swept[SHARE], return_index=True)[1]] = 1
    none = np.zeros(0, dtype=np.int64)
    return Events(
        constant,
        np.zeros((1, count)),
        swept,
        np.zeros(count),
        none,
        np.zeros((4, 0)),
        np.ones((0, count)),
        np.zeros((0, 0), dtype=bool),
    )


def tree_draws(model: ModelDraft, chances: TreeChances) -> TreeDraws:
    for name, link in model.links.items():
        cause = f"{quoted(name)} cannot be linked while the deviates of an Open-PSA file are drawn"
        raise InputError(
            link.place,
            cause,
            "Write the tree as a model with fleetrel import, and give that its distributions.",
        )
    origins = list(dict.fromkeys(origin for each in model.conditions.values() for origin in each.origins))
    columns = {origin: index for index, origin in enumerate(origins)}
    cores = [
        replace(each.core, events=_given_by_columns(each.origins, columns))
        for each in model.conditions.values()
    ]
    deviates = [Input("deviate", name) for name in chances.deviates(origins)]
    return TreeDraws(deviates, Components(cores), partial(chances.drawn, origins))

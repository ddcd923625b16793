"""10,000 seeded, awkward populations: an independent optimiser tries to beat every `ok` fit."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import slow
from support import records

from benchmarks.measuring import print_table
from fleetrel.shared.life.families import FAMILIES
from fleetrel.shared.life.fitting import STATUS
from fleetrel.shared.life.models import B10, FitOptions, Model

STATUSES = ("ok", "no_failures", "no_maximum", "not_converged")


@np.errstate(all="ignore")
def trial(name: str) -> list[str]:
    random = np.random.default_rng(4)
    data = records(*(slow.awkward_population(random) for _ in range(10_000)))
    model = Model(FAMILIES[name], data, FitOptions())
    fit, statuses = model.fit, Counter(STATUS[model.fit.outcome])
    beaten = [
        place
        for place in np.flatnonzero(fit.ok).tolist()
        if slow.best_loglik(name, fit.parameters[:, place], data.take(np.array([place])), random)
        > fit.loglik[place] + 1e-6
    ]
    unbounded = np.isnan(model.region.life(B10)).any(axis=0) & fit.ok
    return [
        name,
        *(f"{statuses[each]:,}" for each in STATUSES),
        f"{len(beaten)} {beaten[:10] or ''}".strip(),
        str(unbounded.sum()),
    ]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        print_table(
            ["Family", *(f"`{each}`" for each in STATUSES), "Beaten", "B10 bound not found"],
            pool.map(trial, [name for name, family in FAMILIES.items() if family.in_all]),
        )

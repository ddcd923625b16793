"""Covariates of repairable units, against a plain likelihood that SciPy maximises."""

import numpy as np
import pytest
import scipy
from frail import UnevenFleet
from histories import job, refused
from support import close

from fleetrel.scheduler import run

FLEET = UnevenFleet("repairable", units=150, shape=1.4, service=3, site=2.1, load=0.3)


def plain_fit(rows):
    """(ln scale, shape, the two ln hazard ratios), and their standard errors."""
    x = np.column_stack([rows.site == "coastal", rows.load]).astype(float)
    failed, age = rows.failed.to_numpy() == 1, rows.hours.to_numpy()

    def minus_loglik(p):
        cumulative = (age / np.exp(p[0])) ** p[1] * np.exp(x @ p[2:])
        return cumulative[~failed].sum() - np.log(p[1] * cumulative / age)[failed].sum()

    best = scipy.optimize.minimize(
        minus_loglik, [7, 1, 0, 0], method="Nelder-Mead", tol=1e-9, options={"maxfev": 9000}
    ).x
    steps = 1e-4 * np.eye(4)
    curvature = [
        [
            sum(s * t * minus_loglik(best + s * a + t * b) for s in (1, -1) for t in (1, -1)) / 4e-8
            for b in steps
        ]
        for a in steps
    ]
    return best, np.sqrt(np.diag(np.linalg.inv(curvature)))


def effects_of(sections):
    return run(job(**sections))["effects"].set_index("term").loc[["site=coastal", "load"]]


def test_the_power_law_has_the_effects_of_a_plain_likelihood():
    rows, _ = FLEET.draw()
    (_, shape, *ratios), errors = plain_fit(rows)
    found = effects_of(FLEET.sections(rows, None, ["site", "load"]))
    assert set(found.model) == {"power law"} and set(found.status) == {"ok"}
    assert list(found.hazard_ratio) == close(np.exp(ratios))
    assert list(found.coefficient) == close(-np.array(ratios) / shape)
    assert list(np.log(found.hazard_ratio_upper / found.hazard_ratio)) == close(1.644854 * errors[2:], 1e-4)


def test_a_register_gives_the_same_effects_as_the_rows():
    rows, _ = FLEET.draw()
    sections = FLEET.sections(rows, None, ["site", "load"])
    dated = effects_of(FLEET.dated(rows) | {"environment": sections["environment"]})
    assert list(dated.hazard_ratio) == close(list(effects_of(sections).hazard_ratio))


def test_a_row_with_several_failures_counts_its_service_once():
    head, rows = (
        "id,hours,status,count,site\n",
        "a,9,0,1,x\nb,2,1,1,y\nb,7,1,1,y\nb,8,0,1,y\nc,5,1,1,x\nc,6,0,1,x\n",
    )
    ratios = [
        run(
            job(
                data={"rows": head + more + rows, "recurrent": True, "count": "count"},
                environment={"covariates": "site"},
            )
        )["effects"].hazard_ratio[0]
        for more in ("a,4,1,3,x\n", "a,4,1,1,x\n" * 3)
    ]
    assert ratios[0] == pytest.approx(ratios[1]) and ratios[0] < 1


def test_totals_still_have_no_covariates():
    data = {"rows": "part,site,hours,failures\na,x,10,1\na,y,20,2\n", "by": "part", "exposure": "hours"}
    assert "the records are totals" in refused(data=data, environment={"covariates": "site"})

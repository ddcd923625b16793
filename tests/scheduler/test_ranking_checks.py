"""The ranking at a past cut-off, against a run that ends there and failures that are counted here."""

from dataclasses import replace

import pandas as pd
import pytest
from frail import UnevenFleet
from histories import job, warnings_of
from support import assert_same_tables, cli, close

from fleetrel.scheduler import run

FLEET = UnevenFleet("repairable", 3, 400, 1.4, 3, site=2.1, frailty=0.6, horizon=300)


@pytest.mark.parametrize("kind", ["repairable", "positions"])
@pytest.mark.parametrize("adjust", [{}, {"adjust": ["covariates", "history"]}])
def test_the_check_is_what_a_run_at_the_cutoff_would_have_said(kind, adjust):
    fleet = replace(FLEET, kind=kind)
    sections = fleet.dated(fleet.draw()[0]) | {
        "environment": {"covariates": "site"},
        "forecast": {"horizon": 300} | adjust,
    }
    checks = run(job(**sections))["ranking_checks"].set_index("share")
    cutoff = checks.cutoff.iloc[0].tz_localize(None)
    assert pd.Timestamp(sections["data"]["as_of"]) - cutoff == pd.Timedelta(days=300)
    then = run(
        job(**sections | {"data": sections["data"] | {"as_of": str(cutoff - pd.Timedelta(seconds=1))}})
    )
    risks, orders = then["risks"].sort_values("rank"), pd.read_csv("orders.csv", parse_dates=["date"])
    later = orders[orders.date >= cutoff].id.value_counts().reindex(risks.id.astype(int), fill_value=0)
    later = later if kind == "repairable" else later.clip(upper=1)
    assert (checks.units[1], checks.actual[1]) == (len(risks), later.sum())
    assert checks.stated[1] == close(risks.expected_failures.sum(), 1e-4)
    first = round(len(risks) / 20)
    assert checks.stated[0.05] == close(risks.expected_failures.head(first).sum(), 0.02)
    assert checks.actual[0.05] == pytest.approx(later.head(first).sum(), abs=3)
    assert checks.by_age_alone[0.05] < checks.actual[0.05] if adjust else checks.by_age_alone.isna().all()


def test_a_horizon_beyond_the_records_is_checked_for_the_service_that_there_was():
    fleet = replace(FLEET, populations=1, units=3000, site=1, frailty=0)
    tables = run(job(**fleet.dated(fleet.draw()[0]), forecast={"horizon": 50_000}))
    whole = tables["ranking_checks"].iloc[-1]
    assert whole.stated == close(whole.actual, 0.1) and "may be too" not in warnings_of(tables)


def test_chances_that_did_not_hold_bring_a_warning_and_the_summary_has_both_figures():
    rows, _ = FLEET.draw()
    path = job(
        **FLEET.dated(rows[(rows.failed == 0) | (rows.served - rows.end > 300)]), forecast={"horizon": 300}
    )
    said = cli("run", path).output
    assert "The chances of the units most at risk may be too high" in said
    assert "the first 5% of the units had 0 of the 0 later failures, where" in said
    assert_same_tables(*({"": run(path, **keys)["ranking_checks"]} for keys in ({}, {"batch_size": 50})))


def test_records_of_one_day_cannot_be_checked():
    rows = "id,installed,removed,failed\na,2020-01-01,,0\nb,2020-01-01,,0\n"
    path = job(data={"rows": rows, "as_of": "2020-01-02"}, forecast={"horizon": 5})
    assert "The ranking could not be checked" in cli("run", path).output


def test_dates_that_are_kept_for_the_check_put_no_population_past_the_limit(monkeypatch):
    monkeypatch.setattr("fleetrel.worker.reading.fleet.MOST_RECORDS", 10)
    rows = "".join(f"u{day},2020-01-{day:02},2020-02-{day:02},{day % 2}\n" for day in range(1, 29))
    data = {"rows": f"id,installed,removed,failed\n{rows}", "as_of": "2020-02-28"}
    tables = run(job(data=data, forecast={"horizon": 5}))
    assert len(tables["risks"]) == tables["forecasts"].running[0] > 0 and "ranking_checks" not in tables


def test_the_water_mains_that_rank_first_have_most_of_the_later_breaks(shared):
    """reference.md: the first 5% have 51% of them by past breaks and length, and 53% by this model."""
    data = {"path": str(shared / "fleets/water/breaks.csv"), "by": "material", "id": "main", "date": "date"}
    data |= {"recurrent": True, "status": "none", "observed_from": "1997-01-01"}
    sections = {
        "assets": {"path": str(shared / "fleets/water/mains.csv"), "id": "main", "installed": "laid"},
        "environment": {"covariates": "length_m", "transform": {"length_m": "power"}},
        "forecast": {"horizon": 1826, "adjust": ["covariates", "history"]},
    }
    checks = sum(
        run(job(data=data | {"as_of": end}, **sections))["ranking_checks"].set_index("share")[
            ["stated", "actual"]
        ]
        for end in ("2016-12-31", "2022-01-01")
    )
    assert (
        checks.actual[0.05] >= 0.51 * checks.actual[1]
        and 1 / 1.4 < checks.stated[0.05] / checks.actual[0.05] < 1.4
    )

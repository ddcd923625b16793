"""[stock]: where its demand comes from, whether it keeps its promise, and what it says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fleets import LongTailed
from histories import job, refused, setting, warnings_of
from scipy import stats
from shelves import failures, fill_rates, filled, long_tailed_stock, with_achieved
from support import assert_same_tables, cli, close, fleet

from fleetrel.scheduler import load, run

BARLOW = "part,demand_per_year,turnaround_days,price\na,1,365.25,200\nb,3,365.25,100\nc,1.8,365.25,300\nd,2,365.25,250"
FORECAST = {"horizon": 500}


def parts(*names, **columns):
    return pd.DataFrame({"part": names, "turnaround_days": 30, "price": 10} | columns).to_csv(index=False)


def stocked(data=None, listed=(), *, stock=None, **sections):
    """The tables of a job that has a forecast by default, and gives each part a fill rate of 95%."""
    keys = {"rows": parts(*listed), "fill_rate": 0.95, "service_per_day": 10} | (stock or {})
    sections = {"data": {"by": "part"}, "forecast": FORECAST, "stock": keys} | sections
    sections["stock"] = {key: value for key, value in keys.items() if value is not None}
    return run(job(**{name: keys for name, keys in sections.items() if keys}), data)


def test_a_list_alone_with_a_budget():
    said, tables = cli("run", job(stock={"rows": BARLOW, "budget": 2000})).stdout, load()
    rows, totals = tables["stock"], tables["stock_totals"].iloc[0]
    assert list(rows.stock) == [2, 5, 2, 2] and list(rows.part) == list(rows.population) == list("abcd")
    assert list(rows.fill_rate) == close(stats.poisson.cdf(rows.stock.to_numpy(int) - 1, [1, 3, 1.8, 2]))
    assert [totals.cost, totals.backorders, totals.least_backorders] == close([2000, 1.207736, 1.207736])
    assert totals.fill_rate == close(np.average(rows.fill_rate, weights=rows.demand_per_year))
    assert "Own 11 spares of 4 parts, and so buy 11 for 2,000" in said and "budget of 2,000 has fewer" in said
    assert f"would cost {totals.uniform_cost:,.0f}" in said and totals.uniform_cost > 2000
    assert list(tables["inputs"].section) == ["stock"] and not warnings_of(tables)

    keys = {"rows": BARLOW, "fill_rate": float(totals.uniform_fill_rate) - 1e-9}
    uniform = run(job(stock=keys))["stock_totals"].iloc[0]
    assert (uniform.cost, uniform.backorders) == (totals.uniform_cost, totals.uniform_backorders)


def test_spares_on_hand_are_paid_for():
    listed = parts("a", "b", demand_per_year=[12.175, 12.175], on_hand=[9, 1])
    for aim, stock in (({"budget": 25}, [9, 3]), ({"fill_rate": 0.95}, [9, 4])):
        rows = run(job(stock={"rows": listed, **aim}))["stock"]
        assert list(rows.stock) == stock and list(rows.cost) == list(10 * rows.to_buy) == [
            0,
            10 * stock[1] - 10,
        ]


def test_the_budget_that_a_fill_rate_points_to_does_as_well():
    cli("example", ".")
    by_rate = run(job(stock={"path": "spares.csv", "fill_rate": 0.9}))["stock_totals"].iloc[0]
    by_budget = run(job(stock={"path": "spares.csv", "budget": float(by_rate.optimal_cost)}))["stock_totals"]
    assert by_budget.backorders[0] <= by_rate.backorders and by_rate.optimal_cost < 0.9 * by_rate.cost


def test_the_forecast_comes_before_the_list_and_every_part_keeps_its_row():
    listed = parts("p000", "P001", "new", "lost", demand_per_year=[1, np.nan, 6, np.nan])
    tables = stocked(fleet(3, 200), stock={"rows": listed})
    rows, said = tables["stock"].set_index("population"), warnings_of(tables)
    assert list(rows.index) == list(rows.part) == ["lost", "new", "p000", "p001", "p002"]
    assert list(rows.demand_per_year[2:]) == close(list(tables["forecasts"].demand / 500 * 10 * 365.25))
    assert list(rows.basis.fillna("")) == ["", "file", "forecast", "forecast", "forecast"]
    assert list(rows.stock.notna()) == [False, True, True, True, False]
    assert list(rows.reason.fillna("")) == ["it has no records"] * 2 + [
        "",
        "",
        "it is not in the list of parts",
    ]
    assert rows.pipeline_variance["new"] == rows.pipeline["new"]
    for words in (
        'no stock, in 1 part: "p002"',
        'is advised, in 1 part: "lost"',
        'half of that, in 1 part: "p000"',
    ):
        assert words in said


def test_a_part_is_stocked_for_all_its_operators_and_modes():
    data = fleet(2, 400).assign(operator=["north", "south"] * 400, mode=["seal"] * 3 + ["wear"] * 797)
    data.loc[data.index % 3 == 0, "mode"] = "seal"
    keys = {"rows": parts("p000", "p001/north"), "fill_rate": 0.95, "service_per_day": 10}
    tables = run(job(data={"by": ["part", "operator"], "mode": "mode"}, forecast=FORECAST, stock=keys), data)
    rows, of_modes = tables["stock"], tables["forecasts"]
    assert list(rows.population) == ["p000", "p001/north", "p001/south"] and len(of_modes) == 8
    assert list(rows.operator.fillna("")) == ["", "north", "south"] and not rows.planned_per_year.any()
    assert list(rows.demand_per_year) == close(np.add.reduceat(of_modes.demand.to_numpy(), [0, 4, 6]) * 7.305)


def test_a_name_that_excel_has_shortened_is_matched_and_said():
    tables = stocked(fleet(3).replace({"p000": "007", "p001": "8", "p002": "008"}), ["7", "8"])
    assert list(tables["stock"].stock.notna()) == [True, False, True]
    assert 'took "7" for the population "007".' in warnings_of(tables)


def test_a_name_that_fits_two_populations_is_given_to_neither():
    rows = stocked(fleet(2).replace({"p000": "007", "p001": "07"}), ["7"])["stock"]
    assert list(rows.population) == ["007", "07", "7"] and rows.stock.isna().all()


def test_each_population_is_shown_the_row_that_has_its_demand():
    fleet(2).replace({"p000": 1, "p001": 2}).assign(site=[1, 2] * 60).to_csv("a.csv", index=False)
    stock = {"rows": parts(1, 2, price=[111, 222]), "fill_rate": 0.9, "service_per_day": 10}
    cli("run", job(data={"path": "a.csv", "by": ["site", "part"]}, forecast=FORECAST, stock=stock))
    cli("report", "--population", "1/2", "--out", "a.html")
    own = Path("a.html").read_text().partition("Spares to own")[2].partition("</table>")[0]
    assert ">222<" in own and ">111<" not in own


def test_a_list_alone_has_its_own_plot_and_no_other():
    cli("run", job(stock={"rows": BARLOW, "budget": 2000}))
    cli("plot", "--out", "a.svg")
    assert "Cost against backorders" in Path("a.svg").read_text()
    assert "no fleet to plot" in cli("plot", "funnel", "--out", "a.svg", expect=2).stderr


def test_a_part_that_has_not_failed_is_not_taken_to_last_for_ever():
    data = pd.concat([pd.DataFrame({"part": "a", "hours": [3652.5] * 8, "status": 0}), fleet(3)])
    tables = stocked(data, ["a"])
    row = tables["stock"].iloc[0]
    assert row.demand_per_year == close(1) and row.stock >= 2 and "has not failed yet" in row.reason
    assert setting(warnings_of(tables), after="no failure yet") == {"pool": "all"}
    assert "no failure yet" not in warnings_of(stocked(data, ["a"], fit={"pool": "all"}))


@pytest.mark.parametrize(
    "columns", [{"demands": [900, 800], "failures": [0, 3]}, {"hours": [900, 800], "status": 0}]
)
def test_no_pool_is_advised_where_none_can_help(columns):
    said = warnings_of(stocked(pd.DataFrame({"part": ["a", "b"]} | columns), ["a", "b"]))
    assert "no failure yet" in said and "pool =" not in said


@pytest.mark.parametrize("seed", [0, 1, 3, 11])
def test_the_budget_that_the_summary_names_is_enough_to_the_cent(seed):
    random = np.random.default_rng(seed)
    demand, price = random.lognormal(2, 1, 8).round(1), random.lognormal(2, 1.5, 8).round(2) + 0.01
    listed = parts(*"abcdefgh", demand_per_year=demand, turnaround_days=60, price=price)
    said = cli("run", job(stock={"rows": listed, "fill_rate": 0.9})).stdout
    by_budget = run(job(stock={"rows": listed, **setting(said)}))
    assert by_budget["stock_totals"].backorders[0] <= load()["stock_totals"].backorders[0]


def test_one_failure_is_assumed_for_a_part_and_not_for_each_of_its_sites():
    data = pd.DataFrame({"part": "a", "site": range(8), "hours": 3652.5, "status": 0})
    stock = {"rows": parts("a"), "fill_rate": 0.9, "service_per_day": 10}
    rows = run(job(data={"by": ["part", "site"]}, forecast=FORECAST, stock=stock), data)["stock"]
    assert list(rows.demand_per_year) == close([1])


def test_records_of_failures_alone_bring_a_warning():
    tables = stocked(fleet(1).assign(status=1), ["p000"])
    assert tables["stock"].stock[0] == 0 and "No removal is expected" in warnings_of(tables)


def test_totals():
    data = {"rows": "part,exposure (h),failures\na,36525,20", "by": "part"}
    stock = {"rows": parts("a"), "fill_rate": 0.9, "service_per_day": 100}
    tables = run(job(data=data, forecast=FORECAST, stock=stock))
    row = tables["stock"].iloc[0]
    assert row.demand_per_year == close(20) and "no count of units" in warnings_of(tables)
    assert row.pipeline_variance == close(row.pipeline + row.pipeline**2 / 20)

    months = "".join(f"\na,2024-{month:02},3000,2,5" for month in range(1, 13))
    data = {"rows": "part,month,exposure,failures,count" + months, "by": "part", "date": "month"}
    advice = setting(refused(data=data, forecast=FORECAST, stock=stock))
    tables = run(job(data=data, forecast=FORECAST, stock=stock, periods=advice))
    assert tables["stock"].demand_per_year[0] == close(24, 0.03)


ORDERS = """\
truck,part,date,type
A,pump,2020-01-01,fitted
A,pump,2020-03-01,CM
A,pump,2020-06-01,PM
A,pump,2020-07-01,NFF
A,pump,2020-10-01,PM
B,pump,2020-02-01,PM
"""
LOG = {"rows": ORDERS, "by": "part", "id": "truck", "date": "date", "repeats": "renewals", "status": "type"}
LOG |= {"failed": "CM", "suspended": ["PM", "fitted"], "unconfirmed": "NFF", "as_of": "2020-12-31"}
TRUCKS = {"rows": "truck,installed,removed\nA,2020-01-01,\nB,2020-01-01,2020-02-05", "id": "truck"}


@pytest.mark.parametrize(
    "basis", [{"forecast": FORECAST, "fit": {"dist": "exponential"}}, {"periods": {"ahead": 12}}]
)
def test_unconfirmed_and_planned_removals_need_a_spare_but_a_retirement_does_not(basis):
    tables = run(job(data=LOG, assets=TRUCKS, stock={"rows": parts("pump"), "fill_rate": 0.9}, **basis))
    row, per_year = tables["stock"].iloc[0], 365.25 / (365 + 35)
    assert [row.unconfirmed_per_year, row.planned_per_year] == close([per_year, 3 * per_year], 0.005)
    assert row.demand_per_year == close(5 * per_year, 0.1)


def test_the_list_may_give_the_planned_removals():
    data = fleet(1, 200).assign(status=lambda rows: np.where(rows.status, "F", ["in use", "PM"] * 100))
    keys = {"by": "part", "failed": "F", "suspended": "PM", "running": "in use"}
    sections = {"forecast": FORECAST, "replacement": {"planned_cost": 1, "failure_cost": 9}}
    found = []
    for listed in (parts("p000"), parts("p000", planned_per_year=[4])):
        stock = {"rows": listed, "fill_rate": 0.9, "service_per_day": 1}
        found.append(run(job(data=keys, stock=stock, **sections), data))
    (of_records, given), count = (each["stock"].iloc[0] for each in found), data.status.value_counts()
    assert of_records.planned_per_year == close(count["PM"] / data.hours.sum() * count["in use"] * 365.25)
    assert given.demand_per_year == close(of_records.demand_per_year - of_records.planned_per_year + 4)
    assert [warnings_of(each).count("planned_per_year") for each in found] == [2, 0]


def test_the_airlines_demand_is_its_outlooks_removals_and_its_overhauls():
    cli("example", ".")
    tables, log = run("airline.toml"), pd.read_csv("airline_removals.csv").query("record == 'posted'")
    rows = tables["stock"].set_index("population")
    overhauls = log[(log.finding == "overhaul") & (log["date off"] >= "2024")].part.value_counts()
    assert set(rows.basis) == {"outlook"} and list(overhauls.index) == ["generator"]
    assert list(rows.planned_per_year) == close([0, overhauls["generator"], 0], 0.03)
    removals = tables["outlook"].groupby("population").removals.sum()
    assert list(rows.demand_per_year - rows.planned_per_year) == close(list(removals), 0.01)
    assert_same_tables(tables, run("airline.toml", batch_size=20, exchange="exchange"))


def test_a_spell_that_ends_for_no_named_cause_is_a_move():
    rows = (
        "id,installed,removed,status\n1,2020-01-01,2020-03-01,shop\n1,2020-04-01,,\n2,2020-01-01,2020-05-01,F"
    )
    data = {
        "rows": rows,
        "repeats": "spells",
        "failed": "F",
        "suspended": ["shop", ""],
        "as_of": "2020-12-31",
    }
    stock = {"rows": parts("pump"), "fill_rate": 0.9}
    moved = run(job(data=data, forecast=FORECAST, stock=stock))
    renewed = run(job(data=data | {"renews": "shop", "suspended": ""}, forecast=FORECAST, stock=stock))
    assert "taken as a move" in warnings_of(moved) and "taken as a move" not in warnings_of(renewed)
    assert moved["stock"].planned_per_year[0] == 0 < renewed["stock"].planned_per_year[0]


@pytest.mark.parametrize("fit", [{"dist": ["weibull", "lognormal"]}, {"pool": "all"}])
def test_the_order_of_the_rows_and_the_batches_change_nothing(fit):
    data, names = fleet(12), [f"p{number:03}" for number in range(12)]
    keys = {"fill_rate": None, "budget": 400}
    tables = stocked(data, names, stock=keys, fit=fit)
    shuffled = job(
        data={"by": "part"},
        fit=fit,
        forecast=FORECAST,
        stock={"rows": parts(*names[::-1]), "budget": 400, "service_per_day": 10},
    )
    assert_same_tables(tables, run(shuffled, data.sample(frac=1, random_state=0), batch_size=50))


@pytest.mark.parametrize("fit", [{}, {"pool": "all"}])
@pytest.mark.parametrize("kind", ["steady", "worn"])
def test_a_simulated_shelf_achieves_the_stated_fill_rate(kind, fit):
    made_up = LongTailed.of(kind, 1000, seed=1)
    rows = with_achieved(long_tailed_stock(made_up, 24, 8766, fit, fill_rate=0.95), made_up, 24, 8766, 15)
    for group in ("failures == 0", "0 < failures < 5", "failures >= 5"):
        stated, achieved = fill_rates(rows.query(group))
        assert stated >= 0.95 and abs(achieved - stated) < 0.02


def test_a_new_fleet_that_wears_out_together_is_stocked_for_its_peak():
    random = np.random.default_rng(0)
    data = pd.DataFrame({"part": "a", "hours": [*5000 * random.weibull(4, 2000), *[1] * 200]})
    data["status"] = (data.index < 2000).astype(int)
    row = stocked(data, ["a"], forecast={"horizon": 5000})["stock"].iloc[0]
    runs = failures(random, 4, 5000, np.ones(200), 5000, 100)
    by_the_mean = stats.poisson.ppf(0.95, row.pipeline) + 1
    achieved = [
        np.concatenate([filled(each, [300] * len(each), stock) for each in runs]).mean()
        for stock in (row.stock, by_the_mean)
    ]
    assert abs(achieved[0] - row.fill_rate) < 0.04 and achieved[1] < 0.6


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"stock": {}}, "either this key or fill_rate is required"),
        ({"stock": {"budget": 1, "fill_rate": 0.9}}, "and not from both"),
        ({"stock": {"fill_rate": 95}}, 'key "stock.fill_rate"'),
        ({"stock": {"budget": 1, "turnaround_days": 30}}, "this key names a column"),
        ({"stock": {"budget": -1}}, 'key "stock.budget"'),
        ({"stock": {"budget": 1, "rows": parts("a")}}, "nothing gives the demand"),
        (
            {"stock": {"budget": 1, "rows": parts("a", demand_per_year=[1e12])}},
            "more than the limit of 30,000,000",
        ),
        ({"stock": {"budget": 1}, "forecast": FORECAST}, "the forecast is in hours and not in days"),
        (
            {"stock": {"budget": 1, "service_per_day": 240}, "forecast": FORECAST},
            "more than 24 hours in a day",
        ),
        (
            {"stock": {"budget": 1, "service_per_day": {"a": 9}}, "forecast": FORECAST},
            'how much a unit of "b" serves',
        ),
    ],
)
def test_refusals(sections, message):
    data = (
        {"data": {"rows": "part,hours,status\na,5,1\nb,9,0", "by": "part"}} if "forecast" in sections else {}
    )
    assert message in refused(**data, **sections | {"stock": {"rows": BARLOW} | sections["stock"]})


def test_a_list_without_any_usable_part_says_so():
    fleet(1).to_csv("a.csv", index=False)
    stock = {"rows": parts("x"), "budget": 5, "service_per_day": 1}
    said = cli("run", job(data={"path": "a.csv", "by": "part"}, forecast=FORECAST, stock=stock), "--report")
    assert "No listed part has any demand" in said.stdout and load()["stock"].stock.isna().all()

"""`fleetrel sil` and [[registers]]: the tables, the field rates, the summary and the pages."""

from pathlib import Path

import pandas as pd
import pytest
from browsers import viewer_page
from histories import warnings_of
from registers import ALL_VOTINGS, register
from scipy.stats import chi2
from support import assert_same_tables, cli, close, viewer, write

from fleetrel.scheduler import InputError, run, sil, sweep

HEADER = (
    "function,subsystem,voting,lambda_du,lambda_dd,beta,beta_d,mttr_hours,test_months,target_sil,population"
)
JOB = '[data]\npath = "fleet.csv"\nby = "part"\n[[registers]]\npath = "register.csv"\n'


def written(rows, name="register.csv"):
    return write(name, rows.to_csv(index=False))


def test_the_reference_register(shared):
    found = sil(shared / "registers/functions.csv")["functions"]
    expected = pd.read_csv(shared / "registers/expected_functions.csv")
    assert list(found.function) == list(expected.function)
    for name in expected.columns[1:]:
        assert found[name].to_numpy(float) == close(expected[name].to_numpy(), 1e-7)


def test_a_model_file_of_the_same_group_gives_the_same_figure():
    model = """
        step_hours = 730
        fails_when = "atleast(2, a, b, c)"
        components = { a.rate = 2e-6, b.rate = 2e-6, c.rate = 2e-6 }
        common_cause.all = { members = ["a", "b", "c"], beta = 0.1 }
        checks.proof = { every = 12, repairs = ["a", "b", "c"] }
    """
    functions = sil(write("register.csv", f"{HEADER}\nf,valves,2oo3,2e-6,0,0.1,,,12,2,\n"))["functions"]
    assert functions.pfd_avg[0] == close(
        sweep(write("model.toml", model))["scenarios"].unavailability[0], 1e-12
    )


def test_row_order_and_batch_size_change_no_function():
    rows = register(40, votings=ALL_VOTINGS[:10], imperfect=0.3)
    plain = sil(written(rows))
    assert_same_tables(plain, sil("register.csv", batch_size=7), rtol=1e-14)
    shuffled = sil(written(rows.sample(frac=1, random_state=0)))
    assert_same_tables(
        *({"": each["functions"].drop(columns="reason")} for each in (plain, shuffled)), rtol=1e-14
    )


@pytest.mark.slow
def test_celery_gives_the_same_tables(testbed):
    testbed.start_redis()
    testbed.start_worker()
    path = written(register(40, imperfect=0.3))
    assert_same_tables(sil(path, batch_size=9), sil(path, batch_size=9, broker=testbed.url))


def test_the_summary():
    cli("example", ".")
    said = cli("sil", "register.csv").stdout
    assert (
        "Of 5 safety functions: 2 below target, 3 on target. By PFDavg: 1 at SIL 1, 3 at SIL 2, 1 at SIL 3."
        in said
    )
    table = said[said.index("Those that miss come first") :].splitlines()
    assert ["missed" in line for line in table[2:7]] == [True, True, False, False, False]
    assert '"feed valve": the faults that its proof test misses stay for its whole life' in said
    # Now 2.25 + 1.5 + 2.25 + 3, and then three groups each at 120, 18, 19 and 120 months.
    assert "4.5 proof tests of a group a year in place of 9.0, which saves 4.5" in said
    assert "architectural constraints and systematic capability are not judged" in said
    cli("sil", "register.csv", "--fail-on-alert", expect=3)


def test_a_narrow_pass_shows_its_side_of_the_limit_and_the_simplified_figure_warns():
    done = cli(
        "sil",
        write("register.csv", f"{HEADER}\nf,valve,1oo1,2.2975e-6,0,,,8,12,2,\ng,v,1oo1,1e-6,0,,,8,12,,\n"),
    )
    assert " 9.996e-03 " in done.stdout and "1 on target, 1 with no target" in done.stdout
    assert 'by Annex B, which an assessor may ask for, misses it, in 1 function: "f"' in done.stderr


def night(failures, rows="trip,valve,1oo1,1e-6,0,,,8,12,2,Valve"):
    write("fleet.csv", f"part,failures,exposure (days)\nvalve,{failures},200000\nidle,0,0\n")
    write("register.csv", f"{HEADER}\nother,valve,1oo1,1e-6,0,,,8,12,2,\n{rows}\n")
    return run(write("job.toml", JOB), store="results")


def test_a_field_rate_at_its_upper_bound_raises_an_alert_once_the_function_misses():
    for failures, alerts in ((0, 0), (2, 0), (9, 1)):
        tables = night(failures)
        group, upper = tables["subsystems"].iloc[1], chi2.ppf(0.95, 2 * failures + 2) / 2 / 4.8e6
        assert (group.lambda_du, group.assumed_lambda_du, group.population) == (close(upper), 1e-6, "valve")
        assert tables["functions"].pfd_avg[1] == close(upper * 4380, 0.02)
        assert (tables["alerts"].kind == "sil_missed").sum() == alerts
    assert "at most 3.27e-06 per hour after 9 failures; 1.00e-06 was assumed" in tables["alerts"].message[0]
    assert "3.27e-06   1.00e-06" in cli("run", "job.toml").stdout


@pytest.mark.parametrize(("population", "reason"), [("pump", "no such population"), ("idle", "no service")])
def test_a_population_without_a_rate_never_falls_back_on_the_assumed_one(population, reason):
    tables = night(1, f"trip,valve,1oo1,1e-6,0,,,8,12,2,{population}")
    assert list(tables["functions"].sil.isna()) == [False, True]
    assert reason in tables["rejected"].reason[0] and list(tables["alerts"].kind) == ["no_verdict"]


def test_populations_without_records():
    rows = "a,valve,1oo1,1e-6,0,,,8,12,2,valve\nb,valve,1oo1,,0,,,8,12,2,valve"
    tables = sil(write("register.csv", f"{HEADER}\n{rows}\n"))
    assert list(tables["functions"].sil.isna()) == [False, True]
    assert "the sheet's own lambda_du is used in 1 row" in warnings_of(tables)


def test_the_guard_does_not_take_a_register_for_records():
    night(1)
    write("job.toml", f"{JOB}[guard]\n")
    assert not warnings_of(run("job.toml", store="results")).count("register")


def test_several_registers():
    written(register(2), "north.csv")
    written(register(3, seed=1).assign(target_sil=4), "south.csv")
    job = '[[registers]]\npath = "north.csv"\n[[registers]]\npath = "south.csv"\n'
    tables = run(write("job.toml", job), store="results")
    assert list(tables["functions"].register) == ["north"] * 2 + ["south"] * 3
    assert {"south/SIF-00000", "SIF-00002"} < set(tables["alerts"].subject)
    cli("plot", "pfd", "--function", "south/SIF-00000", "--out", "pfd.svg")
    assert "Limit of SIL 4" in Path("pfd.svg").read_text()
    for text, words in (
        (job.replace("south", "north"), "another register"),
        (f"{job}unless = {{}}", "all its rows"),
    ):
        with pytest.raises(InputError, match=words):
            run(write("job.toml", text))


@pytest.mark.slow
def test_each_function_has_a_page_that_prints():
    cli("example", ".")
    sheet = Path("register.csv")
    sheet.write_text(sheet.read_text().replace("Tank overfill", "<b>Tank</b> $x$") + "Broken,valve,7oo3\n")
    cli("run", "plant.toml", "--report")
    with viewer() as address, viewer_page() as page:
        page.goto(address)
        page.get_by_role("link", name="Functions", exact=True).click()
        verdicts = page.locator("#listing tbody td:nth-child(2)").all_text_contents()
        assert verdicts == ["missed"] * 3 + ["no verdict"] + ["met"] * 2
        for name, plots, words in (
            ("Separator high level", 1, "1.00e-06 was assumed"),
            ("<b>Tank</b> $x$", 1, "meets its target of SIL 1"),
            ("Broken", 0, "this is not a voting"),
        ):
            page.goto(f"{address}functions")
            page.get_by_role("link", name=name, exact=True).click()
            text = page.locator("main").inner_text()
            assert words in text and "probability requirement alone" in text and "nan" not in text.split()
            assert page.locator("img[data-kind=pfd]").count() == plots
            assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
    report = Path("results/plant/report.html")
    assert report.read_text().count('<article class="sheet">') == 6
    cli("report", "--function", "Boiler low water")
    assert report.read_text().count('<article class="sheet">') == 1

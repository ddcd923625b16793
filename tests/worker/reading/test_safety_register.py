"""Reading a register of safety functions as people keep it."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from histories import warnings_of
from registers import register
from support import cli, write

from fleetrel.scheduler import InputError, load, sil

HEADER = "function,subsystem,voting,lambda_du,lambda_dd,beta,beta_d,mttr_hours,test_months,target_sil"
CLEAN = register(4, seed=1)


def verified(rows, **keys):
    text = rows if isinstance(rows, str) else rows.to_csv(index=False)
    return sil(write("register.csv", text), **keys)


def assert_as_clean(tables, clean=CLEAN):
    expected = sil(write("clean/register.csv", clean.to_csv(index=False)))
    for name in ("functions", "subsystems"):
        found, wanted = (
            each[name].drop(columns=["run_id", "row"], errors="ignore") for each in (tables, expected)
        )
        pd.testing.assert_frame_equal(found, wanted, rtol=1e-9, atol=0)


def rates_times(factor, du, dd):
    scaled = CLEAN.assign(lambda_du=CLEAN.lambda_du * factor, lambda_dd=CLEAN.lambda_dd * factor)
    return scaled.rename(columns={"lambda_du": du, "lambda_dd": dd})


def renamed(column, name, factor=1):
    return CLEAN.assign(**{column: CLEAN[column] * factor}).rename(columns={column: name})


def worded(column, words):
    return CLEAN.assign(**{column: CLEAN[column].map(words)})


def with_coverage(name):
    total = CLEAN.lambda_du + CLEAN.lambda_dd
    rows = CLEAN.assign(lambda_du=total * 1e9, lambda_dd=100 * CLEAN.lambda_dd / total)
    return rows.rename(columns={"lambda_du": name, "lambda_dd": "DC (%)"})


def first_rows_only(*columns):
    return CLEAN.astype(object).assign(**{each: CLEAN[each].where(CLEAN.index % 3 == 0) for each in columns})


SAME = {
    "FIT": rates_times(1e9, "λDU (FIT)", "λDD (FIT)"),
    "FIT without brackets": rates_times(1e9, "Lambda DU FIT", "DD failure rate in FIT"),
    "per year": rates_times(8760, "λ_DU [1/yr]", "Dangerous detected rate per year"),
    "per year in a name": rates_times(8760, "lambda_du_per_year", "LambdaDD (/y)"),
    "per million": rates_times(1e6, "λDU (per million hours)", "λDD (×10⁻⁶/h)"),
    "powers": rates_times(1e6, "λDU (1e-6/h)", "λDD (failures/10^6 h)"),
    "per hour": rates_times(1, "λ (DU) (h⁻¹)", "λDD /h"),
    "rates with units": worded("lambda_du", lambda rate: f"{rate * 1e9:.9g} FIT"),
    "total and coverage": with_coverage("λD (FIT)"),
    "total in words": with_coverage("Total dangerous failure rate (FIT)"),
    "total and undetected": CLEAN.assign(lambda_dd=CLEAN.lambda_dd + CLEAN.lambda_du).rename(
        columns={"lambda_dd": "λD"}
    ),
    "percent signs": worded("beta", lambda share: f"{100 * share:g} %"),
    "percent header": renamed("beta_d", "βD (%)", 100),
    "common cause": renamed("beta", "CCF beta factor"),
    "votings": worded("voting", lambda each: each.replace("oo", " of ")),
    "votings in full": worded("voting", lambda each: each.replace("oo", "-out-of-")),
    "votings with zeros": worded("voting", lambda each: each.replace("oo", "00")),
    "architecture": worded("voting", str.upper).rename(columns={"voting": "Architecture (MooN)"}),
    "SIL 2": worded("target_sil", "SIL {}".format).rename(columns={"target_sil": "Required SIL"}),
    "one target": first_rows_only("target_sil"),
    "years": renamed("test_months", "Proof test interval (TI) [years]", 1 / 12),
    "hours": renamed("test_months", "T1 (h)", 730),
    "times with units": worded("test_months", lambda months: f"{months / 12:g} yr").rename(
        columns={"test_months": "Test interval"}
    ),
    "repair days": renamed("mttr_hours", "MTTR (days)", 1 / 24),
    "title": "SIL register, rev. C\nSystem:,ESD\n\n"
    + CLEAN.rename(columns={"function": "SIF ID"}).to_csv(index=False),
    "decimal commas": renamed("beta", "β (%)", 100).to_csv(index=False, sep=";", decimal=","),
    "row of units": rates_times(1e9, "λDU", "λDD")
    .to_csv(index=False)
    .replace("target_sil\n", "target_sil\n,,,FIT,FIT,,,h,,\n"),
    "totals": re.sub(r"(?m)^(SIF-\d+)(,valve.*\n)", r"\1\2\1,Total,,,,,,,,\n", CLEAN.to_csv(index=False)),
}


@pytest.mark.parametrize("name", SAME)
def test_other_ways_to_write_a_register(name):
    tables = verified(SAME[name])
    assert_as_clean(tables)
    assert not warnings_of(tables)


def test_a_function_named_on_its_first_row_or_above_it():
    rows = first_rows_only("function", "target_sil")
    assert_as_clean(tables := verified(rows))
    assert "--fill-down function ends this warning" in warnings_of(tables)
    assert not warnings_of(verified(rows, fill_down="function"))
    assert_as_clean(verified(re.sub(r"(?m)^(SIF-\d+)", r"\1,,,,,,,,,\n", rows.to_csv(index=False))))


def test_a_workbook_with_merged_cells_and_percent_formats():
    with xlsxwriter.Workbook("register.xlsx") as book:
        sheet, percent = book.add_worksheet(), book.add_format({"num_format": "0.0%"})
        sheet.write(0, 0, "Safety instrumented functions")
        sheet.write_row(2, 0, renamed("beta", "β (%)").columns)
        for row, cells in enumerate(CLEAN.itertuples(index=False), 3):
            sheet.write_row(row, 1, cells[1:])
            sheet.write(row, 5, cells.beta, percent)
            if row % 3 == 0:
                sheet.merge_range(row, 0, row + 2, 0, cells.function)
    assert_as_clean(tables := sil("register.xlsx"))
    assert re.search(r"such as 0.0?\d is taken as \d+%", warnings_of(tables))


@pytest.mark.parametrize(
    ("rows", "answer"),
    [
        (rates_times(1e9, "λDU", "λDD"), "it is in FIT"),
        (rates_times(8760, "lambda_du", "lambda_dd"), "it is per year"),
        (rates_times(1e6, "λDU (OREDA)", "λDD (OREDA)"), "it is per million hours"),
        (renamed("lambda_du", "λDU (FIT)", 1e9), "it is per hour"),
        (renamed("test_months", "Test interval", 1 / 12), "it is in years"),
        (CLEAN.rename(columns={"function": "Loop"}), '"Loop" does'),
        (CLEAN.rename(columns={"function": "SIF no"}).assign(**{"SIF name": "trip"}), '"SIF no" does'),
    ],
)
def test_a_doubt_is_a_question_whose_answer_works(rows, answer):
    path = write("register.csv", rows.to_csv(index=False))
    flags = re.search(rf"If {answer}: (.*)", cli("sil", path, expect=2).stderr)[1]
    cli("sil", path, *shlex.split(flags))
    assert_as_clean(load())


def changed(**cells):
    """The clean sheet, with other cells in row 6: the logic of the second function."""
    rows = CLEAN.assign(coverage=1, life_years=20).astype(object)
    for column, cell in ({"voting": "1oo2", "lambda_dd": 1e-7} | cells).items():
        rows.loc[4, column] = cell
    return rows


@pytest.mark.parametrize(
    ("cells", "column", "reason"),
    [
        ({"voting": "3oo2"}, "voting", "not a voting"),
        ({"voting": "2oo9"}, "voting", "limit of 8"),
        ({"voting": "1oo2D"}, "voting", "not modelled"),
        ({"voting": ""}, "voting", "missing"),
        ({"lambda_du": ""}, "lambda_du", "missing"),
        ({"lambda_du": "#REF!"}, "lambda_du", "not a number"),
        ({"lambda_du": "1e-7 apples"}, "lambda_du", "not a number"),
        ({"lambda_du": -1e-7}, "lambda_du", "negative"),
        ({"lambda_du": 120}, "lambda_du", "per hour"),
        ({"lambda_dd": "inf"}, "lambda_dd", "out of range"),
        ({"beta": ""}, "beta", "can fail together"),
        ({"beta": 5}, "beta", "more than 100%"),
        ({"mttr_hours": "n/a"}, "mttr_hours", "need a repair time"),
        ({"test_months": 0}, "test_months", "less than an hour"),
        ({"test_months": 8760}, "test_months", "more than 100 years"),
        ({"target_sil": 5}, "target_sil", "not a SIL"),
        ({"target_sil": -2}, "target_sil", "not a SIL"),
        ({"target_sil": 0}, "target_sil", "higher target"),
        ({"coverage": 0.9, "life_years": ""}, "life_years", "needs a life"),
        ({"coverage": 0.9, "life_years": 0.1}, "life_years", "shorter than the test"),
        ({"coverage": 0.9, "test_months": "1 day"}, "life_years", "limit of 2,000 tests"),
        ({"function": ""}, "function", "not named"),
    ],
)
def test_a_bad_row_takes_away_its_functions_verdict_and_no_other(cells, column, reason):
    tables = verified(changed(**cells))
    (bad,) = tables["rejected"].itertuples()
    assert (bad.row, bad.column) == (6, column) and reason in bad.reason
    functions, clean = tables["functions"], verified(CLEAN)["functions"]
    results = ["pfd_avg", "pfd_simplified", "pfh", "sil", "meets_target", "longest_test_months"]
    assert functions.loc[1, results].isna().all()
    assert functions.reason[1].startswith(f'no verdict: register.csv, row 6, column "{column}"')
    pd.testing.assert_frame_equal(functions[results].drop(1), clean[results].drop(1))
    assert tables["subsystems"].query("function == 'SIF-00001'").pfd_avg.isna().all()
    assert list(tables["alerts"].query("kind == 'no_verdict'").subject) == ["SIF-00001"]


def test_an_unnamed_row_between_two_functions_may_belong_to_either():
    rows = CLEAN.assign(function=CLEAN.function.where(CLEAN.index != 3))
    assert list(verified(rows)["functions"].sil.isna()) == [True, True, False, False]


def test_a_row_with_too_many_cells():
    text = CLEAN.to_csv(index=False).replace("SIF-00001,logic", "SIF-00001,logic, main")
    assert list(verified(text)["functions"].sil.isna()) == [False, True, False, False]


def test_a_fraction_among_percentages_is_a_bad_row():
    rows = renamed("beta", "β (%)", 100)
    rows.loc[4, "β (%)"] = 0.05
    assert list(verified(rows)["rejected"].reason) == ["this may be a fraction or a percentage"]


@pytest.mark.parametrize(
    ("rows", "words", "ended_by"),
    [
        (
            CLEAN.drop(columns="lambda_dd"),
            "in 12 rows, there is no rate of detected faults",
            {"lambda_dd": "none"},
        ),
        (CLEAN.drop(columns="beta_d"), "so beta is taken for them", {"beta_d": "none"}),
        (CLEAN.assign(Et=0.9, life=20), 'If one of "Et" has their coverage', {"coverage": "none"}),
        (CLEAN.assign(coverage=[0.9, None] * 6, life=20), "in 6 rows, there is no proof-test coverage", None),
        (CLEAN.assign(beta=0), "a redundant group has a beta of 0", None),
        (renamed("beta", "beta", 100), "is taken as", None),
        (renamed("lambda_du", "λDU (per year)").drop(columns="lambda_dd"), "below 0.1 FIT", None),
        (CLEAN.assign(mode="High demand"), "all are judged as low-demand", None),
        (CLEAN.assign(**{"Required RRF": "x"}), '"Required RRF" is not read', None),
        (CLEAN.drop(index=4), '1 function fewer: "SIF-00001"', None),
        (CLEAN.replace("logic", "valve"), "a subsystem has several rows", None),
        (changed(function="SIF 1"), 'different functions: "SIF 1", "SIF-00001"', None),
    ],
)
def test_what_is_assumed_or_suspect_is_said(rows, words, ended_by):
    assert words in warnings_of(verified(rows))
    assert not ended_by or not warnings_of(verified(rows, **ended_by))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (HEADER + "\n", "no records below the header"),
        (CLEAN.assign(coverage=0.9), "there is no column life_years"),
        (CLEAN.assign(function="one", subsystem=np.arange(12)).sample(101, replace=True), "the limit is 100"),
        (CLEAN.drop(columns="lambda_du"), "cannot tell which column is the lambda_du"),
        (renamed("mttr_hours", "MTTR (shifts)"), "the unit in this header is not known"),
    ],
)
def test_a_register_that_cannot_be_used(rows, words):
    with pytest.raises(InputError, match=words):
        verified(rows)


def test_a_register_is_not_taken_for_service_records():
    path = write("register.csv", CLEAN.assign(life_years=20).to_csv(index=False))
    assert "fleetrel sil FILE" in cli("fit", path, expect=2).stderr

"""Which assets a log is about, and which parts each has. The ages are days of January 2020, counted by hand."""

import pytest
from histories import lives_of, ran, refused, warnings_of
from reading import advice, refusal, warned
from support import lives_built, read, write

LOG = """\
line,kind,date,type
A,press,2020-01-11,CM
A,press,2020-01-15,PM
B,lathe,2020-01-21,CM
C,press,2020-01-05,PM
D,drill,2020-01-06,PM
"""
REPAIRS = {"recurrent": True, "id": "line", "date": "date", "status": "none", "where": {"type": "CM"}}
WINDOW = {"observed_from": "2020-01-01", "as_of": "2020-01-31"}
PARTS = "asset,part,date\nT1,brake,2020-01-11\nP1,seal,2020-01-21\n"
ORDERS = {"rows": PARTS, "by": "part", "repeats": "renewals", "as_of": "2020-01-31"}
REGISTER = "asset,sort,installed\nT1,truck,2020-01-01\nT2,truck,2020-01-01\nP1,pump,2020-01-01\n"


def figures(fleet):
    lives = lives_built(fleet)
    names = fleet.names[lives["group"]]
    return {
        name: (lives["failed"][names == name].sum(), (lives["age"] - lives["entry"])[names == name].sum())
        for name in fleet.names
    }


@pytest.mark.usefixtures("_blocks")
def test_without_a_register_the_units_are_the_ids_before_any_filter():
    path = write("a.csv", LOG)
    fleet = read(path, **REPAIRS, **WINDOW)
    assert figures(fleet) == {"all": (2, 120)}
    assert fleet.account["data"]["filtered"] == 3 and fleet.account["data"]["used"] == 2
    said = "\n".join(fleet.warnings)
    assert "age counts from 2020-01-01" in said and 'with no failure, for 2 ids: "C", "D"' in said
    by_kind = read(path, by="kind", **REPAIRS, **WINDOW)
    assert figures(by_kind) == {"press": (1, 60), "lathe": (1, 30), "drill": (0, 30)}


@pytest.mark.usefixtures("_blocks")
def test_a_filter_on_the_id_or_the_population_chooses_the_units():
    path, keys = write("a.csv", LOG), REPAIRS | WINDOW
    assert figures(read(path, **keys | {"where": "line=A"}, by="kind")) == {"press": (2, 30)}
    assert figures(read(path, **keys, unless={"line": ["C", "B"]})) == {"all": (1, 60)}
    assert figures(read(path, **keys, by="kind", unless={"kind": "lathe"})) == {
        "press": (1, 60),
        "drill": (0, 30),
    }


def test_a_column_that_varies_within_an_id_is_a_position_that_all_have():
    path = write("a.csv", LOG + "A,belt,2020-01-12,CM\n")
    assert figures(read(path, by="kind", **REPAIRS, **WINDOW)) == dict.fromkeys(
        ["press", "lathe", "belt"], (1, 120)
    )


def test_a_register_without_dates_lists_the_units():
    tables = ran(data={"rows": LOG} | REPAIRS | WINDOW, assets={"rows": "line\nA\nB\nE\n", "id": "line"})
    assert (tables["rates"].units[0], tables["rates"].exposure[0]) == (3, 90)


def test_a_unit_that_was_not_there_throughout_is_named():
    rows = [
        f"{line},2020-{month:02}-{day:02}"
        for line, last in (("A", 12), ("B", 4))
        for month in range(1, last + 1)
        for day in (3, 9, 17, 25)
    ]
    path = write("a.csv", "\n".join(["line,date", *rows]))
    keys = {
        "recurrent": True,
        "id": "line",
        "date": "date",
        "observed_from": "2020-01-01",
        "as_of": "2020-12-31",
    }
    assert 'its rate too low, for 1 id: "B"' in warned(path, **keys)


def test_an_asset_has_only_the_parts_of_its_kind():
    tables = ran(data=ORDERS, assets={"rows": REGISTER + "X1,crane,2020-01-01\n", "kind": "sort"})
    assert lives_of(tables, "population", "id") == [
        ("brake", "T1", 0, 10, "failed"),
        ("brake", "T1", 0, 20, "running"),
        ("brake", "T2", 0, 30, "running"),
        ("seal", "P1", 0, 20, "failed"),
        ("seal", "P1", 0, 10, "running"),
    ]
    assert 'no row for its kind, so its parts are not known, for 1 id: "X1"' in warnings_of(tables)
    by_both = ran(data=ORDERS | {"by": ["sort", "part"]}, assets={"rows": REGISTER, "kind": "Sort"})
    assert list(by_both["rates"].population) == ["pump/seal", "truck/brake"]


def test_the_registers_filter_takes_an_assets_orders_and_parts_with_it():
    tables = ran(data=ORDERS, assets={"rows": REGISTER, "where": {"sort": "truck"}})
    assert list(zip(tables["rates"].population, tables["rates"].exposure)) == [("brake", 60)]
    assert list(tables["row_counts"].filtered) == [1, 1]


def test_the_dates_of_observation_are_asked_for():
    path = write("a.csv", LOG)
    assert figures(read(path, **REPAIRS, **advice(refusal(path, **REPAIRS)))) == {"all": (2, 40)}


@pytest.mark.parametrize("recurrent", [False, True])
def test_a_failure_on_the_day_of_commissioning_is_at_midday(recurrent):
    data = {"rows": "asset,date,status\nT1,2020-01-01,failed\n", "repeats": "renewals", "as_of": "2020-01-31"}
    tables = ran(data=data | {"recurrent": recurrent}, assets={"rows": REGISTER})
    assert lives_of(tables)[1] == ("T1", 0, 0.5, "failed") and tables["rates"].exposure[0] == 90
    assert 'half way through that day, for 1 id: "T1"' in warnings_of(tables)


@pytest.mark.usefixtures("_blocks")
def test_repairs_on_one_day_are_merged_with_a_warning_until_the_user_chooses():
    path, keys = write("a.csv", LOG + "A,press,2020-01-11,CM\n" * 2), REPAIRS | WINDOW
    said = warned(path, **keys)
    assert "separate (4 failures)" in said and "merge (2 failures)" in said
    for words, failures in ("of its own", 4), ("If they are one", 2):
        fleet = read(path, **keys, **advice(said, after=words))
        assert figures(fleet) == {"all": (failures, 120)} and "same-day" not in "".join(fleet.warnings)


def test_a_filter_that_leaves_a_register_or_a_log_empty_is_refused():
    assert "keeps none of the 3 rows" in refused(
        data=ORDERS, assets={"rows": REGISTER, "where": {"sort": "bus"}}
    )
    assert "keeps none of the 5 rows" in refusal(write("a.csv", LOG), **REPAIRS | {"where": "type=X"})

"""Made-up logs that invite a wrong reading. Each brings a question, whose answer gives the right result."""

import numpy as np
import pandas as pd
import pytest
from histories import ran, setting, warnings_of
from reading import advice, refusal, warned
from support import lives_built, read

FIRST = np.datetime64("2022-01-01")
ASSETS = [f"E{number}" for number in range(12)]
REGISTER = pd.DataFrame(
    {"asset": ASSETS, "installed": FIRST, "Bauart": ["Kran", "Pumpe"] * 6, "Werk": [*"NNSS"] * 3}
)
KEYS = {"id": "asset", "date": "date", "repeats": "renewals", "status": "none", "as_of": "2024-01-01"}


def orders(size=120, seed=0):
    """A sound log, with further columns that do no harm."""
    random = np.random.default_rng(seed)
    days = np.sort(random.choice(np.arange(1, 730), size, replace=False))
    return pd.DataFrame(
        {
            "asset": random.choice(ASSETS, size),
            "date": FIRST + days,
            "part": random.choice(["seal", "bearing", "motor"], size),
            "number": 70_000 + np.arange(size) * 3 + random.integers(0, 9, size),
            "crew": random.choice(["red", "green", "blue"], size),
            "labour": random.integers(1, 9, size),
        }
    )


def job_of(log, assets=None, **keys):
    data = {"rows": log.to_csv(index=False), "by": "part"} | KEYS | keys
    return ran(data=data, assets={"rows": REGISTER.to_csv(index=False)} | (assets or {}))


def questions_of(tables):
    return [line for line in warnings_of(tables).splitlines() if ", column " in line]


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_log_is_not_asked_about(seed):
    assert not questions_of(job_of(orders(seed=seed)))


@pytest.mark.parametrize(("words", "share"), [(["erledigt", "storniert"], 0.5), (["Z4", "Z9"], 0.2)])
def test_orders_that_were_not_done(words, share):
    log = orders()
    log["Phase"] = np.where(np.random.default_rng(0).random(len(log)) < share, words[1], words[0])
    (said,) = questions_of(job_of(log))
    for after, failures in ("If only", (log.Phase == words[0]).sum()), ("If every", len(log)):
        tables = job_of(log, **setting(said, after=after))
        assert tables["rates"].failures.sum() == failures and not questions_of(tables)


def test_a_meter_on_each_order():
    log = orders()
    pace = log.asset.map(dict(zip(ASSETS, range(5, 17))))
    log.assign(Stand=pace * (log.date - FIRST).dt.days).to_csv("a.csv", index=False)
    said = warned("a.csv", **KEYS)
    assert advice(said) == {"reading": "Stand"}
    assert "Stand" not in warned("a.csv", **KEYS, **advice(said, after="by the calendar"))


@pytest.mark.parametrize(
    ("label", "like"), [("**seal**", "seal"), ("baering", "bearing"), ("see notes", None)]
)
def test_a_stray_label(label, like):
    log = orders()
    log.loc[7, "part"] = label
    (said,) = questions_of(job_of(log))
    assert f'"{label}" (1 row' + (f', and like "{like}")' if like else ")") in said
    assert list(job_of(log, **setting(said))["rates"].population) == ["bearing", "motor", "seal"]


def test_part_numbers_that_are_merely_rare_are_no_strays():
    log = orders().assign(part=np.random.default_rng(0).zipf(1.6, 120) % 40 + 4400)
    assert not questions_of(job_of(log))


def test_a_part_that_one_kind_of_asset_never_has():
    log = orders()
    log = log[(log.part != "seal") | log.asset.isin(ASSETS[1::2])]
    (said,) = questions_of(job_of(log))
    assert 'none that is "Kran" has a row for "seal"' in said
    for after, units in ("only the parts", 6), ("all have all", 12):
        tables = job_of(log, assets=setting(said, after=after))
        assert list(tables["rates"].units) == [12, 12, units] and not questions_of(tables)


@pytest.mark.usefixtures("_blocks")
def test_outages_that_would_be_read_as_lives():
    log = orders().rename(columns={"asset": "Linie", "date": "start"})
    log.assign(end=log.start + pd.Timedelta(hours=6)).to_csv("a.csv", index=False)
    keys = {"status": "none"} | advice(warned("a.csv", status="none"), after="an outage")
    fleet = read("a.csv", **keys, **advice(refusal("a.csv", **keys)))
    assert (fleet.kind, len(fleet.history.ids), lives_built(fleet)["failed"].sum()) == ("recurrent", 12, 120)


@pytest.mark.parametrize(("word", "keys"), [("shop visit", {}), ("Überholung", {"suspended": "Überholung"})])
def test_a_removal_that_may_be_an_overhaul(word, keys):
    rows = {"id": "A", "installed": ["2020-01-01", "2020-02-01"], "removed": ["2020-01-11", "2020-02-06"]}
    pd.DataFrame(rows | {"status": [word, "kaputt"]}).to_csv("a.csv", index=False)
    keys = keys | {"repeats": "spells", "failed": "kaputt"}
    said = warned("a.csv", **keys)
    for after, ages in ("as good as new", [10, 5]), ("only a failure", [15]):
        fleet = read("a.csv", **keys, **advice(said, after=after))
        assert list(lives_built(fleet)["age"]) == ages and not fleet.questions

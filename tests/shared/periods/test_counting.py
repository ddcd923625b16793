import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close

from fleetrel.shared.life.dated_lives import DatedLives
from fleetrel.shared.periods import counts as counting
from fleetrel.shared.periods.age_model import AgeModel
from fleetrel.shared.periods.calendar import Calendar
from fleetrel.shared.periods.counts import PeriodCounts


def day(text):
    return float(np.datetime64(text, "D").astype(int))


def lives(sizes=(300, 40, 5), seed=0):
    random, size = np.random.default_rng(seed), sum(sizes)
    started = day("2020-01-01") + random.integers(0, 1000, size).astype(float)
    life, room = np.ceil(500 * random.weibull(2, size)), day("2022-12-31") - started
    age, ones, zeros = np.minimum(life, room), np.ones(size), np.zeros(size, dtype=int)
    columns = {"entry": 0 * ones, "age": age, "pace": ones, "upper": np.where(life <= room, age, np.inf)}
    columns |= {"count": random.integers(1, 3, size) * ones, "running": life > room, "resumes": zeros > 0}
    return DatedLives(
        np.array(sizes),
        zeros,
        zeros,
        zeros,
        started,
        started + age,
        covariates=np.zeros((0, size)),
        meter=zeros,
        **columns,
    )


@pytest.mark.parametrize(
    ("every", "as_of", "first", "complete"),
    [
        ("month", "2024-03-30", "2024-01-01", 2),
        ("month", "2024-03-31", "2024-01-01", 3),
        ("month", "2024-04-01", "2024-01-01", 3),
        ("quarter", "2024-06-30", "2024-01-01", 2),
        ("week", "2024-01-27", "2024-01-15", 1),
        ("week", "2024-01-28", "2024-01-15", 2),
    ],
)
def test_a_period_is_complete_once_as_of_reaches_its_last_day(every, as_of, first, complete):
    calendar = Calendar.of(every, day("2024-01-17"), day(as_of), 5)
    expected = pd.date_range(
        first, periods=complete + 6, freq={"month": "MS", "quarter": "QS", "week": "7D"}[every]
    )
    assert calendar.complete == complete and list(calendar.edges) == [
        day(str(each.date())) for each in expected
    ]


@pytest.mark.parametrize("every", ["week", "month"])
@np.errstate(all="ignore")
def test_counts_are_those_of_the_lives_within_each_period(every, monkeypatch):
    fleet, calendar = lives(), Calendar.of(every, day("2020-01-01"), day("2022-12-31"), 0)
    model = AgeModel.fitted(fleet)
    counts = PeriodCounts.of(fleet, calendar, model)
    for period, edges in enumerate(itertools.pairwise(calendar.edges)):
        rows = fleet.between(*edges)
        shape, scale = rows.populations.spread(model.parameters)
        hazard = rows.populations.sum(
            rows.count * ((rows.age / scale) ** shape - (rows.entry / scale) ** shape)
        )
        assert list(counts.failures[period]) == list(rows.records().failures)
        assert list(counts.exposure[period]) == list(rows.records().exposure)
        assert list(counts.expected[period]) == close(list(hazard), 1e-9)
    assert list(counts.expected.sum(axis=0)) == close(list(counts.failures.sum(axis=0)), 1e-9)
    monkeypatch.setattr(counting, "_POINTS", 50)
    assert np.array_equal(PeriodCounts.of(fleet, calendar, model).expected, counts.expected)


@np.errstate(all="ignore")
def test_the_age_model_is_the_weibull_and_is_shrunk_where_failures_are_few():
    fleet = lives()
    rows = np.repeat(np.arange(300), fleet.count[:300].astype(int))
    sample = stats.CensoredData.right_censored(fleet.age[rows], ~fleet.failed[rows])
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    model, shrunk = AgeModel.fitted(fleet), AgeModel.fitted(fleet, shrunk=True)
    assert (model.shape[0], model.scale[0]) == close((shape, scale), 1e-4)
    kept = np.log(shrunk.shape) / np.log(model.shape)
    assert kept[0] > 0.99 and 0 < kept[2] < 0.9

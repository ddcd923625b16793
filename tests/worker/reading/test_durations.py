"""Ages that are written as durations. Each answer is worked out by hand."""

import pandas as pd
import pytest
from reading import refusal, spans
from support import write

from fleetrel.scheduler import fit


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("2 days 06:00:00", 54),
        ("2 days, 6:30:00.000000", 54.5),
        ("1 day", 24),
        ("2d 6h 30m", 54.5),
        ("2 Tage 6 Std", 54),
        ("1 year 2 mons 3 days", 8766 + 2 * 730.5 + 72),
        ("2.06:00:00", 54),
        ("P2DT6H30M", 54.5),
        ("P1M", 730.5),
        ("PT90M", 1.5),
        ("54:30:00", 54.5),
        ("1.5 weeks", 252),
    ],
)
def test_a_duration_is_converted_to_the_unit(text, hours):
    write("a.csv", f'age,status\n"{text}",1\n')
    assert spans("a.csv", unit="hours") == {(hours, hours): 1}
    assert spans("a.csv", unit="days") == {(hours / 24, hours / 24): 1}
    assert "not a number" in refusal("a.csv", unit="cycles")


@pytest.mark.parametrize("text", ["5m", "12:30", "1.234 hours", "P", "-2 days 06:00:00", "2 days later"])
def test_an_unclear_duration_is_a_bad_row(text):
    assert "not a number" in refusal(write("a.csv", f"age,status\n{text},1\n"), unit="days")


@pytest.mark.parametrize("tick", ["s", "us", "ns"])
def test_a_column_of_the_type_duration(tick):
    ages = pd.to_timedelta(["0 days", "36 hours", "40000 days"]).as_unit(tick)
    rates = fit(pd.DataFrame({"age": ages, "status": [0, 1, 0]}), unit="days")["rates"]
    assert rates.exposure[0] == 40001.5

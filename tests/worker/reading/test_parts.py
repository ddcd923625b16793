"""The list of parts for [stock], as planners save it."""

import numpy as np
import pandas as pd
import pytest
from histories import setting
from support import close, read, write

from fleetrel.worker.errors import InputError
from fleetrel.worker.messages.data_keys import DataSection
from fleetrel.worker.messages.read_settings import ReadSettings
from fleetrel.worker.messages.settings_source import SettingsSource
from fleetrel.worker.progress import Reporter
from fleetrel.worker.reading import PartsList, ReadContext

HEADER = "part,turnaround_days,price,on_hand,demand_per_year\n"


def listed(text, by=(), path="parts.csv", **columns):
    if text:
        write(path, text)
    settings = ReadSettings.of(DataSection(path=path), SettingsSource("job.toml", "stock"))
    return PartsList(settings.changed(columns=columns), list(by), ReadContext(None, Reporter()))


def figures(parts):
    names = "turnaround_days", "price", "on_hand", "demand_per_year"
    return list(parts.names), np.column_stack([parts.columns[name] for name in names]).ravel().tolist()


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "tail,14,1200.5,2,6\npump,28,30,,0.5\n",
        'Part No,TAT (weeks),Unit price,Qty on hand,Annual demand\npump,4,$30,0,0.5\ntail,2,"$1,200.50",2,6\n',
        "P/N;Lead time days;Price (EUR);In stock;Demand (per year)\npump;28;30,00 €;-;0,5\ntail;14;1.200,50 €;2;6\n",
        "Spares for 2025\n\n" + HEADER + "pump,4 weeks,30,0,0.5\ntail,14 days,1200.5,2,6\n",
        "note,item,turnaround (h),cost,price,owned,removals/year\na,pump,672,1,30,0,.5\nb,tail,336,1,1200.5,2,6\n",
    ],
)
def test_other_wordings_give_the_same_list(text):
    parts = listed(text)
    assert (
        figures(parts) == (["pump", "tail"], close([28, 30, 0, 0.5, 14, 1200.5, 2, 6])) and not parts.warnings
    )


@pytest.mark.parametrize("path", ["parts.xlsx", "parts.parquet"])
def test_other_formats_and_a_row_of_totals(path):
    rows = pd.DataFrame({"part": [7, 12], "turnaround_days": 30, "price": [5.5, 4], "demand_per_year": 2})
    if path.endswith("xlsx"):
        pd.concat([rows, pd.DataFrame({"part": ["Total"], "price": 9.5})]).to_excel(path, index=False)
    else:
        rows.to_parquet(path)
    assert figures(listed("", path=path)) == (["12", "7"], [30, 4, 0, 2, 30, 5.5, 0, 2])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("PUMP,1,1,1,1", 'parts.csv, row 3: the part "PUMP" is listed twice (first in parts.csv, row 2)'),
        ("fan,30,,1,1", 'row 3, column "price": "": the value is missing'),
        ("fan,30,-5,1,1", 'row 3, column "price": "-5": this is negative'),
        ("fan,30,ask,1,1", 'row 3, column "price": "ask": this is not a number'),
        ("fan,n/a,5,1,1", 'row 3, column "turnaround_days": "n/a": the value is missing'),
        ("fan,-3,5,1,1", 'column "turnaround_days": "-3": this is negative'),
        ("fan,30-60,5,1,1", 'column "turnaround_days": "30-60": this is not a number'),
        ("fan,inf,5,1,1", 'column "turnaround_days": "inf": this is out of range'),
        ("fan,3,5,1.5,1", 'column "on_hand": "1.5": this is not a whole number'),
        ("fan,3,5,1,-1", 'column "demand_per_year": "-1": this is negative'),
        (",3,5,1,1", 'row 3, column "part"'),
        ("fan,3,$5,1,1\nseal,3,€5,1,1", "several currencies"),
    ],
)
def test_one_bad_row_among_many_refuses_the_list(row, message):
    with pytest.raises(InputError) as error:
        listed(f"{HEADER}pump,30,5,1,1\n{row}\n" + "".join(f"p{number},1,1,1,1\n" for number in range(500)))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (HEADER, {}, "no records below the header"),
        ("part,tat,price,currency\na,1,1,EUR\nb,1,1,USD", {}, 'several currencies, "EUR", "USD"'),
        ("part,tat,price,monthly use\na,1,1,1", {"demand_per_year": "monthly use"}, "this is not per year"),
        ("part,tat,lead time,price\na,1,2,1", {}, "more than one column could be the turnaround_days"),
        ("thing,tat,price\na,1,1", {}, 'Name it: part = "COLUMN" under [stock]'),
    ],
)
def test_faults_of_the_whole(text, columns, message):
    with pytest.raises(InputError) as error:
        listed(text, **columns)
    assert message in str(error.value)


def test_what_is_assumed_is_said_and_the_advice_settles_it():
    text = "part,turnaround,price,shelf\na,30,5,2"
    days, owned = listed(text).warnings
    parts = listed(text, **setting(days), **setting(owned))
    assert figures(parts)[1][:3] == [30, 5, 2] and not parts.warnings
    assert not listed(text, **setting(days), **setting(owned, after="if none")).warnings
    assert figures(listed(text.replace("turnaround", days.split('"')[-2])))[1][0] == 210


@pytest.mark.parametrize(
    ("header", "by", "keys"),
    [
        ("site,Model", ["model", "site"], ["model", "site"]),
        ("part,site", ["model", "site"], ["model", "site"]),
        ("part,note", ["model", "site"], ["part"]),
        ("part,item no", ["part", "site"], ["part"]),
        ("component,part no", ["component", "site"], ["component"]),
        ("part,note", ["model"], ["model"]),
    ],
)
def test_the_columns_that_name_a_part(header, by, keys):
    assert [key.name for key in listed(f"{header},turnaround_days,price\nx,y,1,1", by).keys] == keys


def test_records_may_have_such_columns_without_a_word_about_them():
    rows = "hours,status,turnaround,price,currency\n5,1,30,7.5,EUR\n9,0,20,2.5,USD"
    assert not read(write("a.csv", rows)).warnings

"""What the tests of histories share: a job from small tables, and its lives."""

import re
import tomllib

import pytest
from support import write

from fleetrel.scheduler import InputError, run
from fleetrel.worker.messages.toml_writing import toml_value


def job(**sections):
    """Each section is its keys. `rows` is written to a file, whose name becomes the path."""
    lines = []
    for section, keys in sections.items():
        keys = dict(keys)
        if "rows" in keys:
            keys["path"] = str(write(f"{section}.csv", keys.pop("rows")))
        lines += [f"[{section}]", *(f"{key} = {toml_value(value)}" for key, value in keys.items())]
    return write("job.toml", "\n".join(lines))


def ran(**sections):
    tables = run(job(**sections))
    counts = tables["row_counts"]
    assert (counts.iloc[:, 3:].sum(axis=1) == counts.read).all()
    assert (counts.iloc[:, 3:] >= 0).all(axis=None) and counts.rejected.sum() == len(tables["rejected"])
    return tables


def refused(**sections):
    with pytest.raises(InputError) as error:
        run(job(**sections))
    return str(error.value)


def lives_of(tables, *names):
    """Each life as (id, entry, age, outcome), or with other leading columns."""
    lives = tables["lives"]
    outcome = lives.failed.map({True: "failed", False: "suspended"}).mask(lives.running, "running")
    return list(zip(*(lives[name] for name in names or ["id"]), lives.entry, lives.age, outcome))


def warnings_of(tables):
    return tables["runs"].warnings.fillna("")[0]


def rejected_of(tables):
    rows = tables["rejected"]
    return list(zip(rows.file, rows.row, rows.value, rows.reason))


def dispositions_of(tables, section="data"):
    """Used, merged, before observation, after as_of and rejected."""
    return tuple(tables["row_counts"].set_index("section").loc[section].iloc[2:7])


def setting(message, *, after=""):
    """The first settings that a message advises for a job file, taken to the letter."""
    one = r"""[a-z_]+ = ("[^"]*"|\{[^}]*\}|\[[^]]*\]|true|false|[\d.]*\d)"""
    found = re.search(rf"{one}( and {one})*", message[message.index(after) :])[0]
    return tomllib.loads(found.replace(" and ", "\n"))

"""Finding a key's line in every way that TOML has of writing it."""

import pytest
from support import write

from fleetrel.scheduler import InputError, sweep
from fleetrel.scheduler.jobs.toml_files import read_toml
from fleetrel.scheduler.jobs.toml_lines import line_of

TEXT = '''# a "comment" with [ and {
rule = """
a or [b
or c"""
parts.x = { rate = [1,
  2] }
[gates]  # ]
'odd.name' = 'x # "'
plain = "\\" ["

[[systems]]
name = "one"
[[systems]]
name = "two"
[systems.components.fan]
rate = 1'''


@pytest.mark.parametrize(
    ("key", "word", "line"),
    [
        ("rule", "", 2),
        ("rule", "c", 4),
        ("parts", "", 5),
        ("parts.x.rate[2]", "", 5),
        ("parts.x.absent", "", 5),
        ("gates.odd.name", "", 8),
        ("gates.plain", "", 9),
        ("gates.absent", "", 7),
        ("systems[2].name", "", 14),
        ("systems[2].components.fan.rate", "", 16),
        ("absent", "", None),
    ],
)
def test_lines(key, word, line):
    assert line_of(TEXT, key, word) == line


@pytest.mark.parametrize("again", ['pump = "b"', 'pump = "b"\n', "[gates]\n"])
def test_a_name_defined_twice(again):
    with pytest.raises(InputError, match=r"m\.toml, line 3: .* defined twice, .*(pump|gates)"):
        read_toml(write("m.toml", f'[gates]\npump = "a"\n{again}'))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[data]\npath\u00a0= "a.csv"', "line 2, column 5: this is an invisible no-break space"),
        ('[data]\npath =\u202f"a.csv"', "line 2, column 7: this is an invisible narrow no-break space"),
        ("\u200b[data]", "line 1, column 1: this is an invisible zero width space"),
        ("Here it is:\n```toml\n[data]\n```\n", "line 2: this is a Markdown fence"),
    ],
)
def test_marks_that_pasting_leaves_are_named(text, words):
    with pytest.raises(InputError, match=words):
        read_toml(write("a.toml", text))


def test_a_tree_in_a_markdown_fence():
    with pytest.raises(InputError, match="line 1: this is a Markdown fence"):
        sweep(write("a.xml", "```xml\n<opsa-mef/>\n```\n"))

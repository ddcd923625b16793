"""Every example in the README and the manual runs, and every link leads somewhere.

A comment before a block says what to do with it. `file: NAME` writes it, and runs it if it is TOML. `output` must
be among the lines that the last commands printed. `needs a service` and `run by CI` leave it out.
"""

import doctest
import inspect
import os
import re
import shlex
import subprocess
import sys
import typing
from pathlib import Path

import duckdb
import pytest
from support import ROOT, cli, write

from fleetrel.scheduler import api

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
# A block that needs nothing of a shell runs in this process. The README's always get a real one.
ONLY_FLEETREL = re.compile(r"(fleetrel [^\n|<>&;$*\\]*\n)+")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_examples(page):
    environment, printed = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}, ""
    for note, language, code in BLOCK.findall(page.read_text()):
        if note.startswith("file: "):
            path = write(note.removeprefix("file: "), code)
            if language == "toml":
                cli("sweep" if "step_hours" in code else "run", path, "--store", "elsewhere")
        elif note == "output":
            assert set(code.splitlines()) <= set(printed.splitlines()), printed
        elif language == "sql":
            assert duckdb.sql(code).fetchall()
        elif language == "sh" and not note and page.name != "README.md" and ONLY_FLEETREL.fullmatch(code):
            printed = "".join(cli(*shlex.split(line, comments=True)[1:]).stdout for line in code.splitlines())
        elif language in ("sh", "python") and not note:
            command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
            done = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed = done.stdout
        else:
            assert note in ("needs a service", "run by CI") or language in ("text", "mermaid")


def test_links():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (
                    page.name,
                    anchor,
                )


def test_the_python_functions_have_types_and_examples_that_run():
    cli("example", "demo")
    for function in (api.fit, api.sweep, api.run, api.load):
        parameters = inspect.signature(function).parameters
        assert typing.get_type_hints(function).keys() == {*parameters, "return"}
        assert all(f"    {name}: " in function.__doc__ for name in parameters)
        (example,) = doctest.DocTestFinder(recurse=False).find(function, globs=vars(api).copy())
        failed, attempted = doctest.DocTestRunner().run(example)
        assert attempted and not failed

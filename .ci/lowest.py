"""Prints the lowest versions that pyproject.toml allows, as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [names for extra, names in project["optional-dependencies"].items() if extra not in ("test", "lint")]
for requirement in (each for names in (project["dependencies"], *extras) for each in names):
    name, version = requirement.split(">=")
    print(f"{name.partition('[')[0]}=={version}")

# The tools that decide what the tests do stay at their tested versions.
for pin in Path("constraints.txt").read_text().splitlines():
    if pin.startswith(("datafusion", "duckdb", "hypothesis", "moto", "playwright", "pytest")):
        print(pin)

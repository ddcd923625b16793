"""What a wheel holds."""

import tomllib

from support import ROOT


def test_every_folder_of_the_source_is_packaged():
    """An analysis that is left out would work in a checkout, and be missing from an installation."""
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    markers = (
        path for top in ("scheduler", "worker", "shared") for path in ROOT.glob(f"{top}/**/__init__.py")
    )
    assert {".".join(["fleetrel", *path.parent.relative_to(ROOT).parts]) for path in markers} <= set(listed)

"""fleetrel's Python interface. These names are public; everything else in the package may change."""

from typing import TYPE_CHECKING

from ..worker.errors import HeldError, InputError, RunError

if TYPE_CHECKING:
    from .api import fit, load, run, sil, sweep

__all__ = ["HeldError", "InputError", "RunError", "fit", "load", "run", "sil", "sweep"]


def __getattr__(name: str) -> object:
    """The functions need pandas, which the command must not wait for. So they are loaded on first use."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""A PFD and a SIL as text."""

import math

from ....shared.sil.verification import PFD_LIMITS
from ...presentation.wording import digits_beside


def pfd(value: float) -> str:
    """With enough digits to show on which side of a SIL's limit it lies."""
    return "" if math.isnan(value) else f"{value:.{digits_beside(value, *PFD_LIMITS) - 1}e}"


def sil(level: int) -> str:
    return f"SIL {level}" if level else "no SIL"

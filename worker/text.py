"""Comparing text as people mean it, whatever its case, Unicode form and outer spaces."""

import unicodedata

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u200b\u3000\ufeff"


def normalised(text: str) -> str:
    """`text` without the differences of case, Unicode form, kind of space and outer spaces."""
    if text.isascii():
        return text.strip(SPACES).lower()
    plain = text.strip(SPACES).replace("\u00a0", " ").replace("\u202f", " ")
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", plain).casefold())

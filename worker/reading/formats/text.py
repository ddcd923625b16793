"""A text file in any encoding, compressed or not, as blocks of whole lines in UTF-8 with plain line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ...errors import InputError, quoted
from .base import File, SplitPoint

BLOCK_BYTES = 2**22
_FIRST_BLOCK_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
# In these, the byte of a line feed is always one, and a line does not depend on those before it.
_LINE_BY_LINE = re.compile(r"utf-8|ascii|cp(125\d|437|85\d|932|949)|iso8859-\d+|shift_jis|gb(k|18030)|big5")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(128, 256)}


def lines_in(block: bytes, end: bytes = b"\n") -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(end)))  # faster than count


def line_marks(start: int, data: bytes, before: bytes, step: int) -> tuple[list[SplitPoint], int]:
    """A split point after a line feed about every `step` bytes, and the number of lines as `TextFile` counts them."""
    points, at = [], 0
    lines = -1 if before + data[:1] == b"\r\n" else 0
    while at < len(data):
        end = data.find(b"\n", at + step - 1) + 1
        block = data[at : end or None]
        lines += lines_in(block)
        if b"\r" in block:
            lines += lines_in(block, b"\r") - block.count(b"\r\n")
        at += len(block)
        if end:
            points.append(SplitPoint(start + at, lines))
    return points, lines


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(pa.array([data], pa.binary()).cast(pa.string()))
    except pa.ArrowInvalid:
        return False


def _code_page(lines: list[bytes]) -> str:
    """The likeliest legacy encoding of lines that are not UTF-8."""
    sample = b"\n".join(lines[:2000])
    # Western text has accents here and there among ASCII letters. Other scripts come in long runs.
    high = sample.translate(bytes(128) + b"\1" * 128)
    if high.count(b"\1\1\1") * 6 < high.count(b"\1") and not set(sample) & set(b"\x81\x8d\x8f\x90\x9d"):
        return _WESTERN
    from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

    pages = [
        _WESTERN,
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1254",
        "cp1255",
        "cp1256",
        "cp932",
        "gb18030",
        "cp949",
        "big5",
        "cp850",
        "mac_roman",
    ]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "latin-1"


class TextFile:
    """A text file.

    `given` is the user's encoding. Without one, text that is not Unicode sets `guessed` to its code page.
    """

    def __init__(self, path: File, given: str | None, ask: str) -> None:
        self._path, self._ask, self.guessed = path, ask, ""
        with path.open("rb") as file:
            self.compressed = file.read(2) == b"\x1f\x8b"
        start = next(self._raw(), b"")[:4096]
        marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        self.byte_order_mark = start.startswith(codecs.BOM_UTF8)
        if not marked and start.count(0) > len(start) / 4:
            marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        try:
            b"a".decode(given or "utf-8", "ignore")  # only to see that it is an encoding of text
        except (LookupError, ValueError):
            raise InputError(
                str(path),
                f"{quoted(given)} is not a known encoding",
                "Examples are utf-8, utf-16, cp1252 and shift_jis.",
            ) from None
        self.declared = marked or (None if self.byte_order_mark else given)

    @property
    def encoding(self) -> str:
        plain = "UTF-8 with a byte-order mark" if self.byte_order_mark else "UTF-8"
        return self.declared or (f"{self.guessed} (guessed)" if self.guessed else plain)

    @property
    def is_splittable(self) -> bool:
        return not self.compressed and bool(
            _LINE_BY_LINE.fullmatch(codecs.lookup(self.declared or "utf-8").name)
        )

    def _raw(self, start: int = 0, pause: int = 0) -> Iterator[bytes]:
        try:
            with self._path.open("rb") as saved, gzip.open(saved) if self.compressed else saved as file:
                at, size = file.seek(start), _FIRST_BLOCK_BYTES
                while data := file.read(min(size, pause - at) if at < pause else size):
                    yield data
                    at += len(data)
                    size = _FIRST_BLOCK_BYTES if at == pause else BLOCK_BYTES
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(str(self._path), f"this gzip file is damaged or cut short ({error})") from None

    def blocks(self, start: int = 0, pause: int = 0) -> Iterator[bytes]:
        """Yield blocks from the byte `start` on. Each ends with a line feed, and one ends at the byte `pause`."""
        decoder = codecs.getincrementaldecoder(self.declared)() if self.declared else None
        rest, first = b"", not start
        try:
            for raw in self._raw(start, pause):
                data = rest + (decoder.decode(raw).encode() if decoder else raw)
                if first:
                    data, first = data.removeprefix(codecs.BOM_UTF8), False
                # A carriage return at the very end may yet be followed by its line feed.
                end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
                data, rest = data[:end], data[end:]
                if len(rest) > BLOCK_BYTES:
                    raise InputError(
                        str(self._path),
                        f"a line is longer than {BLOCK_BYTES >> 20} MiB, so this is not a table",
                    )
                if data:
                    yield self._clean(data)
            if decoder:
                decoder.decode(b"", final=True)
            if rest := rest.rstrip(b"\x1a"):
                yield self._clean(rest + b"\n")
        except UnicodeError as error:
            raise InputError(
                str(self._path),
                f"this is not valid {self.encoding} text ({getattr(error, 'reason', error)})",
                self._ask,
            ) from None

    def _clean(self, data: bytes) -> bytes:
        if b"\0" in data:
            raise InputError(
                str(self._path),
                "this holds zero bytes, so it is damaged or not text",
                "Save the table as CSV, Excel or Parquet.",
            )
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if _is_utf8(data):
            return data
        foreign = [line for line in data.split(b"\n") if not line.isascii()]
        legacy = [line for line in foreign if line.decode(errors="ignore").encode() != line]
        self.guessed = self.guessed or (_code_page(legacy) if 2 * len(legacy) > len(foreign) else _WESTERN)
        if self.guessed != _WESTERN:
            return data.decode(self.guessed).encode()
        # Text that an older program added to a UTF-8 file must not spoil the rest, so only its bytes change.
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()

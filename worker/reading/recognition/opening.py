"""Opens the files of a section one after another, and finds each one's header."""

from ...errors import InputError
from ...messages.read_settings import ReadSettings
from ..formats.base import Source
from ..sources.files import InputFile
from ..sources.table import InputTable
from .usual_names import find_header, named_columns

_SMALL_PART_BYTES = 2**15


class TableOpener:
    def __init__(self, settings: ReadSettings, usual_header: list[str] | None = None) -> None:
        self._settings = settings
        self._usual_header = _letters(usual_header or [])  # that of the file before

    def source(self, part: InputFile) -> Source:
        return part.open(self._settings, self._find_header)

    def table(self, part: InputFile) -> InputTable:
        source = self.source(part)
        self._usual_header = _letters(source.header)
        return InputTable(source, part.columns)

    def _find_header(self, rows: list[list[str]]) -> tuple[int, tuple[int, ...]]:
        """Find the header row. The search is slow, so a file that starts like the one before is spared it."""
        if rows and self._usual_header and _letters(rows[0]) == self._usual_header:
            rows = rows[:2]
        return find_header(rows, *named_columns(self._settings), self._settings.history_kind)

    def has_rows(self, part: InputFile) -> bool:
        """Whether a file has any row below its header.

        One without is skipped, since it cannot show what its columns are.
        """
        if not part.path.is_file() or part.size() > _SMALL_PART_BYTES:
            return True
        source = self.source(part)
        try:
            return bool(source.header) and next(InputTable(source, {}).chunks([0]), None) is not None
        except InputError:  # The first column cannot be read, and may not be needed.
            return True


def _letters(row: list[str]) -> str:
    """A row's letters and digits, which are the same whichever delimiter it was split at."""
    return "".join(filter(str.isalnum, "".join(row)))

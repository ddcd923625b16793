"""What a process that reads only some of the rows must be told of the others, and must tell of its own."""

from dataclasses import dataclass, field

from ..formats.base import ByteRange


class NotSplittable(Exception):
    """What these rows mean may depend on others of their file, which must therefore be read in one piece."""


@dataclass
class SplitContext:
    """Without a `byte_range`, whole files are read. A group is the index of its column in `by`, and its text."""

    byte_range: ByteRange | None = None
    known: frozenset[tuple[int, str]] = frozenset()  # groups that earlier pieces have
    asked: set[tuple[int, str]] = field(default_factory=set)  # those that were looked for in vain
    reach: float = 0.0  # A row here may be a total if the ages before the span add up to no more than this.

    @property
    def is_first(self) -> bool:
        return self.byte_range is None or not self.byte_range.start.rows

    @property
    def is_last(self) -> bool:
        return self.byte_range is None or self.byte_range.stop is None

    def needs_whole_file(self) -> None:
        if self.byte_range:
            raise NotSplittable

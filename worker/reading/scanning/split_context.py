"""What the reader of one split must know of the splits before it, and what it reports of its own assumptions."""

from dataclasses import dataclass, field

from ..formats.base import ByteRange


class NotSplittable(Exception):
    """The meaning of these rows may depend on others of their file, which must therefore be read whole."""


@dataclass
class SplitContext:
    """The context of one split. Without a `byte_range`, it has whole files.

    A group is given as the index of its column in `by`, and its text.
    """

    byte_range: ByteRange | None = None
    known: frozenset[tuple[int, str]] = frozenset()  # groups that earlier splits have
    asked: set[tuple[int, str]] = field(default_factory=set)  # those that were looked for in vain
    reach: float = (
        0.0  # A row here may be a total if the ages before the byte range add up to no more than this.
    )

    @property
    def is_first(self) -> bool:
        return self.byte_range is None or not self.byte_range.start.rows

    @property
    def is_last(self) -> bool:
        return self.byte_range is None or self.byte_range.stop is None

    def needs_whole_file(self) -> None:
        if self.byte_range:
            raise NotSplittable

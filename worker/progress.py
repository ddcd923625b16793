"""The interface by which long work reports its progress."""

import contextlib
from collections.abc import Iterator


class Reporter:
    """A reporter that prints nothing, as the Python interface needs. The command's `Console` overrides it."""

    @contextlib.contextmanager
    def stage(self, name: str, total: int | None) -> Iterator[None]:
        yield

    def advance(self, amount: int) -> None:
        pass

    def note(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        pass

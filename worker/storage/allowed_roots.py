"""What a worker may touch: its exchange, and the roots under which it reads."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import RunError
from .exchange import Exchange
from .objects import ObjectPath, StoragePath, located


@dataclass(frozen=True)
class AllowedRoots:
    """The folders that a worker may use.

    A process of the local pool has no `roots`, since it has its scheduler's rights.
    """

    roots: tuple[StoragePath, ...] | None = None
    exchange: StoragePath | None = None

    @classmethod
    def of_worker(cls, exchange: StoragePath | None, allowed: list[StoragePath]) -> "AllowedRoots":
        return cls(tuple(each.resolve() for each in (*allowed, exchange) if each), exchange)

    def exchange_of(self, run: str, address: str) -> Exchange:
        """The exchange of a run. `address` is the scheduler's, and a worker may have that folder mounted elsewhere."""
        if self.roots is None:
            return Exchange(located(address, "the exchange"), run)
        if self.exchange is None:
            raise RunError(
                "This run uses an exchange, and a worker was started without one",
                f"Start every worker with --exchange {address}, and with --allow and the folder that holds the input. "
                "Or run without --exchange.",
            )
        return Exchange(self.exchange, run)

    def admitted(self, path: StoragePath) -> StoragePath:
        """The path with its links and .. resolved. It is a RunError unless that lies under a root."""
        real = path.resolve()
        if self.roots is not None and not any(_holds(root, real) for root in self.roots):
            # Where a link leads is not told: that is about files which this worker keeps to itself.
            raise RunError(
                f"A worker refuses {path}, which lies outside the roots that it may read",
                "Start every worker with --allow and the folder that holds the input, or that its links lead to.",
            )
        return real


def _holds(root: StoragePath, path: StoragePath) -> bool:
    is_same_kind = isinstance(root, Path) != isinstance(path, ObjectPath)
    return is_same_kind and path.parts[: len(root.parts)] == root.parts and ".." not in path.parts

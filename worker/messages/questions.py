"""A question about how to read a file, and the settings that would answer it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import InputError, printable
from .settings_source import SettingsSource, Value

Keys = dict[str, Value]


@dataclass(frozen=True)
class Choice:
    """One answer to a question: what the file would mean, and the keys that say so.

    `meaning` completes the words "If …". `outcome` is what the keys gave when they were tried on the file.
    """

    meaning: str
    keys: Keys
    origin: SettingsSource = field(default_factory=SettingsSource)
    is_as_read: bool = False  # whether it only confirms how the file has been read
    outcome: str = ""

    def __str__(self) -> str:
        outcome = f" ({self.outcome})" if self.outcome else ""
        return f"If {self.meaning}: {self.origin.spell_all(**self.keys)}{outcome}"


class Question(InputError):
    """A file can be read in several ways. `otherwise` says what to do if none of the `choices` is right.

    It is raised where no reading is the likely one. Where one is, the file is read so and this becomes a warning.
    """

    def __init__(self, place: str, cause: str, choices: Sequence[Choice], otherwise: str = "") -> None:
        self.choices, self.otherwise = list(choices), otherwise
        super().__init__(place, cause, " ".join([*(f"{choice}." for choice in choices), otherwise]).strip())
        self.args = place, cause, self.choices, otherwise

    def __str__(self) -> str:
        lines = [f"{self.place}: {self.cause}.", *(f"  {choice}" for choice in self.choices), self.otherwise]
        return "\n".join(printable(line) for line in lines if line)

    def as_warning(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}".strip()

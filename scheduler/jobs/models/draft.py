"""A safety model while its file is being checked. The modules of this folder fill it in, each a part."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

from ....shared.arrays import Floats, Ints
from ....shared.systems.boolean_expression import Rule
from ....worker.errors import InputError
from ....worker.tasks.sweeps import Chain, Components
from ..toml_files import KeyLocator
from .file import ModelFile
from .inputs import Column, Input
from .model import Assumption, FailureCondition, FittedInput, SafetyModel, TreeDraws


@dataclass
class ModelDraft:
    """A model under construction, with the fields of `SafetyModel`. `place` says where a key stands in the file."""

    file: ModelFile
    source: str
    place: KeyLocator
    links: dict[str, FittedInput]
    structure: Components | Chain = field(init=False)
    effort: float = 0.0
    inputs: dict[Input, Floats] = field(default_factory=dict)
    columns: list[Column] = field(default_factory=list)
    quantiles: dict[Input, Callable[[Floats], Floats]] = field(default_factory=dict)
    drawn: dict[Input, Floats] = field(default_factory=dict)
    tree_draws: TreeDraws | None = None
    samples: int = 0
    intervals: dict[str, Ints] = field(default_factory=dict)
    stated: dict[str, Floats] = field(default_factory=dict)
    offsets: dict[str, Ints] = field(default_factory=dict)
    searched: bool = False
    limits: dict[str, dict[str, float]] = field(default_factory=dict)
    conditions: dict[str, FailureCondition] = field(default_factory=dict)
    used: list[str] = field(default_factory=list)
    gates: dict[str, Rule] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)

    def refuse(self, key: str, cause: str, remedy: str = "") -> InputError:
        return InputError(self.place(key), cause, remedy)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def caution(self, caveat: str, remedy: str = "") -> None:
        """Warn, and have the `caveat` named wherever a limit is met."""
        if caveat not in self.caveats:
            self.warn(f"{caveat}. {remedy}".strip())
            self.caveats.append(caveat)

    def finished(self) -> SafetyModel:
        return SafetyModel(**{each.name: getattr(self, each.name) for each in fields(SafetyModel)})

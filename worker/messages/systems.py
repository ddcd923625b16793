"""The tasks for a system and for a transfer. Their `sources` hold the records of each population that they name."""

from typing import Literal

from ...shared.arrays import Columns
from ...shared.systems.bdd import Diagram
from .codec import Message
from .fleet import FleetTask
from .task import Task


class Transfer(Message, frozen=True):
    """The change from the population `lab` to `field`, applied to `other`."""

    lab: str
    field: str
    other: str

    def populations(self) -> list[str]:
        return [self.lab, self.field, self.other]


class Fitted(Message, frozen=True):
    population: str

    def populations(self) -> list[str]:
        return [self.population]


class Given(Message, frozen=True):
    family: str
    parameters: list[float]

    def populations(self) -> list[str]:
        return []


class Single(Message, frozen=True):
    life: Fitted | Transfer | Given
    factor: float


class StandbyGroup(Message, frozen=True):
    members: list[Single]
    dormant_rate: float
    switch_success: float


class SystemAnswer(Message, frozen=True):
    tables: dict[str, Columns]


class SystemTask(Task[SystemAnswer], frozen=True):
    diagram: Diagram
    components: dict[str, Single | StandbyGroup]  # in the order of their rows in the tables
    at: list[float] | None
    bounds: Literal["propagated", "envelope"]
    confidence: float
    sources: dict[str, FleetTask]

    def answer_type(self) -> type[SystemAnswer]:
        return SystemAnswer


class TransferAnswer(Message, frozen=True):
    prediction: Columns  # one row of that table


class TransferTask(Task[TransferAnswer], frozen=True):
    transfer: Transfer
    confidence: float
    sources: dict[str, FleetTask]

    def answer_type(self) -> type[TransferAnswer]:
        return TransferAnswer

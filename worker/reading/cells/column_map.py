"""The map from roles, such as the age or the status, to the columns of one file."""

from dataclasses import dataclass, field

from .row_filter import Condition


@dataclass
class ColumnMap:
    """Each role's column, by its index in the header. `lead` is the role that holds the ages, or what gives them."""

    roles: dict[str, int]
    lead: str
    by: list[int]
    covariates: list[int]
    unit: str | None
    others: list[int] = field(default_factory=list)  # further columns that the layout reads
    fill_down: list[int] = field(default_factory=list)  # those of the used columns that are filled down
    other_ids: bool = False  # whether the id is one of several columns that could be it
    # For a role that has several columns, all of them. `roles` has the last.
    joined: dict[str, list[int]] = field(default_factory=dict)
    conditions: list[Condition] = field(default_factory=list)  # which a row must meet to be read

    @property
    def counts_in_rows(self) -> bool:
        """Whether a row counts failures and suspensions at once, as in a life table or a chart."""
        return bool(self.others) or {"time", "failures"} <= self.roles.keys()

    def used(self) -> list[int]:
        filtering = [condition.index for condition in self.conditions]
        return sorted({*self.of_roles(), *self.by, *self.covariates, *self.others, *filtering})

    def of_role(self, role: str) -> list[int]:
        return self.joined.get(role) or [self.roles[role]]

    def of_roles(self) -> list[int]:
        return [index for role in self.roles for index in self.of_role(role)]

"""How a key of a job or model file is declared: the `Section` that holds it, and the usual types of its value.

A key that is declared with `option` or `column` is also a flag of `fleetrel fit` and an argument of `fit()`.
"""

import datetime as dt
from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    model_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import PydanticCustomError

from ..errors import InputError, nearest, quoted
from ..storage.addresses import Address
from ..time_units import unit_name

Item = TypeVar("Item")
Nested = TypeVar("Nested")
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0, le=1e100)]
NotNegative = Annotated[Number, Field(ge=0, le=1e100)]
Chance = Annotated[Number, Field(ge=0, le=1)]
Level = Annotated[Number, Field(gt=0, lt=1)]
Name = Annotated[str, Field(min_length=1)]
# A key that takes a list also takes its only item.
Several = Annotated[
    list[Item], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
]

# Columns whose values are joined into one. A lone column is saved as its name, and not as a list.
JoinedColumns = Annotated[
    Several[Name], Field(min_length=1), PlainSerializer(lambda names: names[0] if len(names) == 1 else names)
]


# One value, or a table in its place.
OrTable = Annotated[
    Annotated[Item, Tag("(value)")] | Annotated[Nested, Tag("(table)")],
    Discriminator(lambda value: "(table)" if isinstance(value, dict | BaseModel) else "(value)"),
]


Unit = Annotated[Name, AfterValidator(unit_name)]
Word = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int | float) else value)]
Day = Annotated[Name, BeforeValidator(lambda day: day.isoformat() if isinstance(day, dt.date) else day)]


def refuse(key: str, cause: str, remedy: str = "") -> PydanticCustomError:
    """An error about `key` of the section that is being checked."""
    return PydanticCustomError("refused", "{cause}", {"key": key, "cause": cause, "remedy": remedy})


def _by_column(given: object) -> object:
    """Flags such as state=CLOSED as a table. The word "none" is an empty one."""
    if not isinstance(given, str | list | tuple):
        return given
    table: dict[str, list[str]] = {}
    for pair in [given] if isinstance(given, str) else map(str, given):
        name, equals, value = pair.partition("=")
        if equals and name.strip():
            table.setdefault(name.strip(), []).append(value)
        elif pair.casefold() != "none":
            remedy = 'As a flag, write state=CLOSED. In a job file, write { state = "CLOSED" }.'
            raise refuse("", f"{quoted(pair)} does not name a column and a value", remedy)
    return table


ValuesByColumn = Annotated[
    dict[Name, Annotated[Several[Word], Field(min_length=1)]], BeforeValidator(_by_column)
]


def _address(given: object) -> Address:
    """Check an address. Pydantic's own error is avoided, since it would repeat the text with any password in it."""
    try:
        return given if isinstance(given, Address) else Address(given if isinstance(given, str) else "", "")
    except InputError as error:
        raise refuse("", error.cause, error.remedy) from None


Location = Annotated[Address, PlainValidator(_address)]


def check_keys(given: Iterable[str], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise refuse(key, "this key is not known", nearest(str(key), known))


class Section(BaseModel):
    """A table of a file. An unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, defer_build=True, serialize_by_alias=True)
    # Inherited keys that it refuses. They have no flag.
    withheld: ClassVar[frozenset[str]] = frozenset()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if isinstance(given, dict):
            check_keys(given, [field.alias or name for name, field in cls.model_fields.items()])
        return given


def option(description: str, metavar: str | None = None, *, default: object = None) -> Any:
    """Declare a key that has a flag. `description` is the flag's help, and `metavar` stands for its value there."""
    return Field(default, description=description, json_schema_extra={"metavar": metavar})


def column(description: str) -> Any:
    """Declare a key whose value names the column that has a role, such as the age or the status."""
    return Field(None, description=description, json_schema_extra={"metavar": "COLUMN", "role": True})


def declared(key: FieldInfo, name: str) -> object:
    """What `option` or `column` has noted of a key: its "metavar", or whether it is a "role"."""
    notes = key.json_schema_extra
    return notes.get(name) if isinstance(notes, dict) else None

"""The keys of a job that are also flags of `fleetrel fit` and arguments of `fit()`, as read from their declarations."""

from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ...worker.messages.keys import Section, declared


@dataclass(frozen=True)
class Option:
    """A key as an option.

    `kind` is the type of one value: bool, int, float, str or dict. One that `repeats` takes a list.
    """

    name: str
    description: str
    metavar: str | None
    default: object
    kind: type
    repeats: bool

    @classmethod
    def of(cls, name: str, key: FieldInfo) -> Self:
        annotation = plain_type(key.annotation)
        repeats = get_origin(annotation) is list
        if repeats:
            annotation = plain_type(get_args(annotation)[0])
        metavar, kind = declared(key, "metavar"), get_origin(annotation) or annotation
        if kind is Literal:
            metavar = metavar or f"[{'|'.join(get_args(annotation))}]"
        return cls(
            name,
            key.description or "",
            str(metavar) if metavar else None,
            key.default,
            kind if kind in (bool, int, float, dict) else str,
            repeats,
        )

    @property
    def shown_default(self) -> str:
        """The default as the help shows it. It is empty where the default is to do without."""
        values = self.default if isinstance(self.default, list) else [self.default]
        return ", ".join(str(value) for value in values if value)


def plain_type(annotation: Any) -> Any:
    """The type without its constraints, and without `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = next(each for each in get_args(annotation) if each is not NoneType)
    return annotation


def options_of(*sections: type[Section]) -> list[Option]:
    keys = [
        (name, key)
        for section in sections
        for name, key in section.model_fields.items()
        if name not in section.withheld
    ]
    return [Option.of(name, key) for name, key in keys if key.description]

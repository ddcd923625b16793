"""The parts of a common-cause group in an Open-PSA file."""

from typing import NamedTuple

from ....worker.errors import listed, quoted
from .elements import Element

# The format's models, each with its key in a model's file and the level of its first factor.
_MODELS = {
    "beta-factor": ("beta", None),
    "MGL": ("mgl", 2),
    "alpha-factor": ("alpha", 1),
    "phi-factor": ("phi", 1),
}


class GroupParts(NamedTuple):
    key: str  # of its factors in a model's file
    members: list[Element]
    distribution: Element
    factors: list[Element]  # their expressions, by rising level


def _by_level(factors: list[Element], first: int) -> list[Element]:
    """The factors in order. One without a level follows the one before it."""
    found, level = dict[int, Element](), first - 1
    for factor in factors:
        given = factor.attributes.get("level", str(level + 1)).strip()
        level = int(given) if given.isdecimal() and len(given) < 10 else 0
        if level in found or not first <= level < first + len(factors):
            cause = f"the factors should have each level from {first} on once, and this has {quoted(given)}"
            raise factor.refuse(cause, "Give a factor of 0 for a level that never fails together.")
        found[level] = factor
    return [found[level] for level in sorted(found)]


def group_parts(element: Element) -> GroupParts:
    if element["model"] not in _MODELS:
        cause = (
            f"the model {quoted(element['model'])} of the group {quoted(element['name'])} is not supported"
        )
        raise element.refuse(cause, f"The models are {listed(_MODELS)}.")
    key, first = _MODELS[element["model"]]
    parts = {each.tag: each for each in element.parts(3, 3)}
    if parts.keys() - {"factor", "factors"} != {"members", "distribution"} or len(parts) < 3:
        raise element.refuse(f"a group has members, distribution and factor, not {listed(parts)}")
    members = parts["members"].parts(2, None)
    for member in members:
        if member.tag != "basic-event" or member.parts(0, 0):
            raise member.unsupported()
    factors = parts["factors"].parts(1, None if first else 1) if "factors" in parts else [parts["factor"]]
    for factor in factors:
        if factor.tag != "factor":
            raise factor.unsupported()
    expressions = [each.parts(1, 1)[0] for each in (_by_level(factors, first) if first else factors)]
    return GroupParts(key, members, parts["distribution"].parts(1, 1)[0], expressions)

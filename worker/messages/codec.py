"""Messages as bytes: a MessagePack tree followed by the raw bytes of its arrays. Nothing is ever pickled.

Decoding checks every field against the message's annotations, and so the kind of number in every array.
"""

import math
import operator
from functools import cache, reduce
from typing import TypeVar, get_args, get_origin

import msgspec
import numpy as np

from ...shared.arrays import Array

_MAGIC = b"fleetrel"
_ALIGNMENT = 8
# How each kind of array travels. Text travels as numbers into a list of its different values.
_TYPES = {"b": "|b1", "i": "<i8", "u": "<i8", "f": "<f8", "O": "<i4"}


class Message(msgspec.Struct, frozen=True, tag=True, forbid_unknown_fields=True):
    """The base of all that passes between processes.

    Fields are plain values, arrays, dataclasses, settings or messages.
    """


Expected = TypeVar("Expected", bound=Message)


class MalformedMessage(ValueError):
    """Bytes that `encode` did not write, or not from the kind of message that was expected."""


class _Reference(msgspec.Struct, array_like=True):
    """What stands for an array in the tree."""

    type: str
    shape: list[int]
    labels: list[str | None] | None
    offset: int


def _numbered(words: list[str | None]) -> tuple[Array, list[str | None]]:
    """Dictionary-encode a list of texts. Returns each one's code, and the texts in the order of their codes."""
    if not words or words.count(words[0]) == len(words):
        return np.zeros(len(words), dtype=np.int32), words[:1]
    codes = {word: code for code, word in enumerate(dict.fromkeys(words))}
    return np.fromiter(map(codes.__getitem__, words), np.int32, len(words)), list(codes)


def _padding(size: int) -> bytes:
    return bytes(-size % _ALIGNMENT)


def encode(message: Message) -> bytes:
    """Turn a message into bytes. Equal messages give equal bytes. An array of objects may hold only text or None."""
    buffers: list[bytes | memoryview] = []
    offset = 0

    def referred(value: object) -> object:
        nonlocal offset
        if isinstance(value, np.generic):
            return value.item()
        if hasattr(value, "model_dump"):  # checked settings
            return value.model_dump(warnings=False)
        if not isinstance(value, np.ndarray):
            raise TypeError(f"a message cannot hold a {type(value).__name__}")
        array, labels = _numbered(value.tolist()) if value.dtype.kind == "O" else (value, None)
        data = np.ascontiguousarray(array, _TYPES[value.dtype.kind])
        reference = _Reference(data.dtype.str, list(array.shape), labels, offset)
        buffers.extend([data.reshape(-1).data, _padding(data.nbytes)])
        offset += data.nbytes + len(buffers[-1])
        return reference

    tree = msgspec.msgpack.encode(message, enc_hook=referred)
    return b"".join([_MAGIC, len(tree).to_bytes(8, "little"), tree, _padding(len(tree)), *buffers])


@cache
def _scalar_type(annotation: object) -> type[np.generic]:
    """What an array of this annotation may hold: np.floating for `Floats`."""
    (scalar,) = get_args(get_args(annotation)[-1])
    scalar = get_origin(scalar) or scalar
    return scalar if isinstance(scalar, type) and issubclass(scalar, np.generic) else np.generic


def decode(data: bytes, *expected: type[Expected]) -> Expected:
    """Turn bytes back into a message of an `expected` type. Its arrays are read-only views of `data`."""
    tree_size = int.from_bytes(data[8:16], "little")
    end = arrays_start = 16 + tree_size + len(_padding(tree_size))

    def restored(annotation: object, sent: object) -> object:
        nonlocal end
        if hasattr(annotation, "model_validate"):
            return annotation.model_validate(sent)
        try:
            reference = msgspec.convert(sent, _Reference)
        except msgspec.ValidationError:
            raise TypeError("Expected an array") from None  # to which the library adds the field's name
        if reference.type not in _TYPES.values():
            raise ValueError(f"arrays of type {reference.type} are not allowed")
        start = arrays_start + reference.offset
        array: Array = np.frombuffer(data, reference.type, math.prod(reference.shape), start)
        end = start + array.nbytes + len(_padding(array.nbytes))
        if reference.labels is not None:
            array = np.array(reference.labels, dtype=object)[array]
        if not issubclass(array.dtype.type, _scalar_type(annotation)):
            raise TypeError(f"Expected an array of {_scalar_type(annotation).__name__}, got {array.dtype}")
        return array.reshape(reference.shape)

    try:
        if data[:8] != _MAGIC:
            raise ValueError("it does not start as a message does")
        any_expected = reduce(operator.or_, expected)
        message: Expected = msgspec.msgpack.decode(
            data[16 : 16 + tree_size], type=any_expected, dec_hook=restored
        )
        if end != len(data):
            raise ValueError("its length is wrong")
    except (msgspec.MsgspecError, ValueError, LookupError, OverflowError, RecursionError) as error:
        raise MalformedMessage(f"malformed message: {error}") from error
    return message

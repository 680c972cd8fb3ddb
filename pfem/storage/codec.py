"""The words that `schema.py` is written in. Each codec turns one kind of value into plain JSON data, and back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from pfem.data.ladder import Ladder, filled, ladder, tidy

MOST_ORBITALS = 10_000  # a larger count is damage


class Pool:
    """The dataset `coefficients`, as it is filled. An array that several solutions share is stored once."""

    def __init__(self) -> None:
        self._arrays: list[np.ndarray] = []
        self._offsets: dict[object, int] = {}
        self._size = 0

    def offset(self, array: np.ndarray) -> int:
        """Where the array lies."""
        place = (array.ctypes.data, array.shape, array.strides)  # the same for two views of the same numbers
        if place not in self._offsets:
            self._offsets[place] = self._size
            self._arrays.append(array)
            self._size += array.size
        return self._offsets[place]

    @property
    def coefficients(self) -> np.ndarray:
        return np.concatenate([array.ravel() for array in self._arrays], dtype="<f8")


@dataclass(frozen=True)
class Codec:
    """`decode` raises ValueError, TypeError or KeyError for data of the wrong kind."""

    encode: Callable[[Any, Pool], Any]
    decode: Callable[[Any, np.ndarray], Any]  # the data, and the file's coefficients


def _checked(data: Any, kind: Any, name: str) -> Any:
    """`data`, or ValueError if it is not of this kind."""
    if not isinstance(data, kind):
        raise ValueError(f"{data!r:.40} is not {name}")
    return data


def _scalar(kind: type, accepted: Any, name: str) -> Codec:
    """Writes `kind`, and reads any JSON value of the `accepted` types as that."""
    return Codec(lambda value, _: kind(value), lambda data, _: kind(_checked(data, accepted, name)))


FLAG = _scalar(bool, int, "true or false")
INTEGER = _scalar(int, int, "a whole number")
NUMBER = _scalar(float, int | float, "a number")
TEXT = _scalar(str, str, "text")
COUNT = Codec(
    lambda value, _: tidy(value, 17), lambda data, array: tidy(NUMBER.decode(data, array), 17)
)  # whole or not


def choice(*words: str) -> Codec:
    """Text that has to be one of these words."""

    def decode(data: Any, coefficients: np.ndarray) -> str:
        if data not in words:
            raise ValueError(f"{data!r:.40} is not one of {', '.join(words)}")
        return data

    return Codec(TEXT.encode, decode)


def optional(codec: Codec) -> Codec:
    """None is null."""
    return Codec(
        lambda value, pool: None if value is None else codec.encode(value, pool),
        lambda data, coefficients: None if data is None else codec.decode(data, coefficients),
    )


def sequence(codec: Codec, length: int | None = None) -> Codec:
    """A tuple is a list."""

    def decode(data: Any, coefficients: np.ndarray) -> tuple[Any, ...]:
        if length not in (None, len(_checked(data, list, "a list"))):
            raise ValueError(f"{data!r:.40} does not have {length} entries")
        return tuple(codec.decode(item, coefficients) for item in data)

    return Codec(lambda values, pool: [codec.encode(value, pool) for value in values], decode)


def _encode_ladder(occupations: Ladder, pool: Pool) -> int | list[float]:
    return len(occupations) if all(f == 1 for f in occupations) else list(occupations)


def _decode_ladder(data: Any, coefficients: np.ndarray) -> Ladder:
    if isinstance(data, int) and 0 <= data <= MOST_ORBITALS:
        return filled(data)
    occupations = sequence(NUMBER).decode(data, coefficients)
    if not all(0 <= f <= 1 for f in occupations):
        raise ValueError(f"{data!r:.40} are not occupations")
    return ladder(occupations)


LADDER = Codec(_encode_ladder, _decode_ladder)  # the number of full orbitals, or else a list


def by_name(codec: Codec) -> Codec:
    """A mapping with any keys is an object."""

    def decode(data: Any, coefficients: np.ndarray) -> dict[str, Any]:
        return {name: codec.decode(item, coefficients) for name, item in _checked(data, dict, "an object").items()}

    return Codec(lambda values, pool: {name: codec.encode(value, pool) for name, value in values.items()}, decode)


def later(find: Callable[[], Codec]) -> Codec:
    """For a record that holds others of its own kind."""
    return Codec(lambda value, pool: find().encode(value, pool), lambda data, array: find().decode(data, array))


def _from_pool(data: Any, coefficients: np.ndarray) -> np.ndarray:
    """The view of the coefficients that an offset and a shape describe."""
    offset, shape = data["offset"], data["shape"]
    if min(offset, *shape) < 0:
        raise ValueError("an offset or a shape is negative")
    return coefficients[offset : offset + prod(shape)].reshape(shape)


SMALL_ARRAY = Codec(lambda array, _: array.tolist(), lambda data, _: np.array(_checked(data, list, "a list"), float))
POOLED_ARRAY = Codec(lambda array, pool: {"offset": pool.offset(array), "shape": list(array.shape)}, _from_pool)


@dataclass(frozen=True)
class Record(Codec):
    """The codec of a dataclass."""

    kind: type
    fields: Mapping[str, tuple[str, Codec]]  # the file's key: the attribute, and its codec


def record(kind: type, fields: Mapping[str, tuple[str, Codec]]) -> Record:
    """A dataclass is an object with these keys. One that a file lacks gets the attribute's default."""

    def encode(value: Any, pool: Pool) -> dict[str, Any]:
        return {key: codec.encode(getattr(value, name), pool) for key, (name, codec) in fields.items()}

    def decode(data: Any, coefficients: np.ndarray) -> Any:
        if unknown := _checked(data, dict, "an object").keys() - fields.keys():
            raise ValueError(f"{kind.__name__} has no field {min(unknown)!r} in this release")
        return kind(**{fields[key][0]: fields[key][1].decode(item, coefficients) for key, item in data.items()})

    return Record(encode, decode, kind, fields)

"""A Solution as JSON text and one flat array of coefficients, and back.

The keys are the field names of the dataclasses, which makes those names part of the file format. A field may be added
with a default, since older files then get the default; renaming or removing one needs a migration.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from math import prod
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from pfem.solution import OrbitalSet, Solution


class Encoder:
    """Writes JSON in which each set's coefficients are an offset and a shape in `coefficients`."""

    def __init__(self) -> None:
        self._arrays: list[np.ndarray] = []
        self._offsets: dict[int, int] = {}
        self._size = 0

    def offset(self, array: np.ndarray) -> int:
        """Where the array lies. One that several solutions share is stored once."""
        if id(array) not in self._offsets:
            self._offsets[id(array)] = self._size
            self._arrays.append(array)
            self._size += array.size
        return self._offsets[id(array)]

    def _plain(self, value: Any) -> Any:
        if isinstance(value, OrbitalSet):
            return vars(value) | {"c_knl": {"offset": self.offset(value.c_knl), "shape": value.c_knl.shape}}
        if is_dataclass(value):
            return {name: getattr(value, name) for name in value.__dataclass_fields__}
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return dict(value)

    def text(self, value: object) -> str:
        return json.dumps(value, default=self._plain, separators=(",", ":"), check_circular=False)

    @property
    def coefficients(self) -> np.ndarray:
        return np.concatenate([array.ravel() for array in self._arrays], dtype="<f8")


_field_types = cache(get_type_hints)


def _array(value: Any, coefficients: np.ndarray) -> np.ndarray:
    if isinstance(value, list):
        return np.array(value, float)
    if min(value["offset"], *value["shape"]) < 0:
        raise ValueError("an offset or a shape is negative")
    return coefficients[value["offset"] : value["offset"] + prod(value["shape"])].reshape(value["shape"])


def _decode(kind: Any, value: Any, coefficients: np.ndarray) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        if value is None and NoneType in arguments:
            return None
        return _decode(arguments[0], value, coefficients)
    if origin is Literal and value in arguments:
        return value
    if origin is tuple and isinstance(value, list):
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        return tuple(_decode(k, item, coefficients) for k, item in zip(kinds, value, strict=True))
    if origin is Mapping and isinstance(value, dict):
        return {key: _decode(arguments[1], item, coefficients) for key, item in value.items()}
    if kind is np.ndarray:
        return _array(value, coefficients)
    if is_dataclass(kind) and isinstance(kind, type) and isinstance(value, dict):
        types = _field_types(kind)
        if unknown := value.keys() - types.keys():
            raise ValueError(f"{kind.__name__} has no field {min(unknown)!r} in this release")
        return kind(**{name: _decode(types[name], item, coefficients) for name, item in value.items()})
    if kind in (bool, int, float, str) and isinstance(value, {float: int | float, bool: int}.get(kind, kind)):
        return kind(value)
    raise ValueError(f"{value!r:.40} is not of type {getattr(kind, '__name__', kind)}")


def decode(record: Mapping[str, Any], coefficients: np.ndarray) -> Solution:
    """The solution of parsed JSON. Raises ValueError, TypeError or KeyError if that is not of the right types."""
    return _decode(Solution, record, coefficients)

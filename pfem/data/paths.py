"""The flat key of a property is its path in the JSON: dipole, multipoles[3], dynamic_polarizability[0].parallel.

All numerical code sees flat keys. Only the output gives them their shape, through this file.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_STEP = re.compile(r"\[(\d+)\]|([^.\[\]]+)")


def steps(key: str) -> list[str | int]:
    """The names and the indices along the path, such as ["multipoles", 3]."""
    return [int(index) if index else name for index, name in _STEP.findall(key)]


def indices(key: str) -> tuple[int, ...]:
    return tuple(step for step in steps(key) if isinstance(step, int))


def family(key: str) -> str:
    """The key without its indices, which all the entries of a list share."""
    return ".".join(step for step in steps(key) if isinstance(step, str))


def _with_lists(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    if node and all(isinstance(step, int) for step in node):
        return [_with_lists(node.get(index)) for index in range(max(node) + 1)]
    return {step: _with_lists(item) for step, item in node.items()}


def nested(flat: Mapping[str, Any]) -> dict[str, Any]:
    """The values as objects and lists. A gap in a list is None."""
    tree: dict[Any, Any] = {}
    for key, value in flat.items():
        *way, last = steps(key)
        node = tree
        for step in way:
            node = node.setdefault(step, {})
        node[last] = value
    return _with_lists(tree)


def stacked(flat: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """One array for each `family`. Its axes are those of a value, and then the indices. A gap is NaN."""
    families: dict[str, dict[tuple[int, ...], Any]] = {}
    for key, value in flat.items():
        families.setdefault(family(key), {})[indices(key)] = value
    arrays = {}
    for name, entries in families.items():
        lengths = [max(axis) + 1 for axis in zip(*entries, strict=True)]
        arrays[name] = np.full((*np.shape(next(iter(entries.values()))), *lengths), np.nan)
        for place, value in entries.items():
            where: tuple[Any, ...] = (..., *place)
            arrays[name][where] = value
    return arrays

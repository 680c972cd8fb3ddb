"""A converted input, built key by key so that it is valid at every step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pfem.data.periodic_table import SYMBOLS
from pfem.errors import InputError
from pfem.input import parse_input, to_toml
from pfem.input.spelling import to_float
from pfem.input.writer import printable

_LARGEST_INTEGER = 1e9  # a round value above any count; larger numbers stay floats, and keep their exponent


@dataclass(frozen=True)
class Conversion:
    text: str  # a valid pfem input, with the changes, the cautions and the notes as comments
    changes: tuple[str, ...]  # where it is, or may be, another model or state than the source's; one line each
    cautions: tuple[str, ...]  # where the model is the same, and yet the source prints another number
    notes: tuple[str, ...]  # what else is not carried over: the grid, the solver and the output
    offset: float  # pfem's total energy minus the source's, where they differ by a constant


class Draft:
    """The keys so far, their job, and what is lost. It begins with the geometry, and any `keys` that this needs."""

    def __init__(self, program: str, atoms: Sequence[str], bond: str | None, **keys: Any) -> None:
        self.program = program
        self.title = ""
        self.changes: list[str] = []
        self.cautions: list[str] = []
        self.notes: list[str] = []
        self.offset = 0.0
        keys = {"bond": bond, **keys} if bond else keys
        try:
            self.job = parse_input({"atoms": [number(atom) for atom in atoms], **keys}).job
        except InputError as error:
            raise InputError(f"The {program} geometry cannot be converted. {error}") from None
        names = [z if z % 1 else SYMBOLS[int(z)] for z in self.job.charges[: len(atoms)]]
        self.keys: dict[str, Any] = {"atoms": names, **keys}

    def carry(self, what: str, *, physics: bool = True, **keys: Any) -> bool:
        """Add `keys`, merging tables, if the input stays valid. Otherwise say why `what` is left out."""
        merged = dict(self.keys)
        for key, value in keys.items():
            merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
        try:
            self.job = parse_input(merged).job
        except InputError as error:
            self.drop(what, str(error), physics=physics)
            return False
        self.keys = merged
        return True

    def drop(self, what: str, reason: str, *, physics: bool = True) -> None:
        """Say that `what` is not carried over, and why. That changes the physics, unless it is known not to."""
        self.say(f"Not carried over: {what[:200]}. {reason}", physics=physics)

    def say(self, sentence: str, *, physics: bool = True) -> None:
        (self.changes if physics else self.notes).append(printable(sentence))

    def caution(self, sentence: str) -> None:
        """Say why the numbers differ, although the energy and its constraints are carried over whole."""
        self.cautions.append(printable(sentence))

    def shift(self, offset: float, reason: str) -> None:
        """Say that pfem's total energy is the source's plus the constant `offset`, and why."""
        if offset:
            self.offset += offset
            self.caution(f"pfem's total energy differs by a constant, {offset:+.10f} hartree: {reason}")

    def finish(self) -> Conversion:
        """The input's text, headed by the changes, the cautions and then the notes."""
        lines = [f"Converted from {self.program}" + (f": {printable(self.title[:200])}" if self.title else ".")]
        if self.changes:
            lines += ["", "WHAT CHANGES THE PHYSICS. The results can differ, however accurate both runs are:"]
            lines += self.changes
        if self.cautions:
            lines += ["", "The model is the same, but THE NUMBERS CAN DIFFER:", *self.cautions]
        if self.notes:
            lines += ["", "What leaves the physics as it is:", *self.notes]
        comments = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        return Conversion(
            f"{comments}\n{to_toml(self.keys)}",
            tuple(self.changes),
            tuple(self.cautions),
            tuple(self.notes),
            self.offset,
        )


def number(text: str) -> int | float | str:
    """The number that `text` spells. Other text is returned as it is, for the input's checks to judge."""
    value = to_float(text)
    if value is None:
        return text
    return int(value) if value.is_integer() and abs(value) < _LARGEST_INTEGER else value

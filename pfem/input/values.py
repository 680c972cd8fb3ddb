"""One value of the input. It converts itself to a type, or raises a message that names its key."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pfem.errors import InputError
from pfem.input.spelling import nearest, to_float, word
from pfem.input.writer import show

T = TypeVar("T")
_BOOLEANS = {"true": True, "false": False, "yes": True, "no": False, "on": True, "off": False}


@dataclass(frozen=True)
class Value:
    key: str  # with its table, such as basis.lmax
    raw: Any
    echoes: list[str]  # shared by the whole input
    parent: Value | None = None  # the list that this is an entry of

    def __str__(self) -> str:
        return f"{self.parent}, entry {show(self.raw)}" if self.parent else f"{self.key} = {show(self.raw)}"

    def error(self, problem_and_cure: str) -> InputError:
        """The error to raise, which begins with the key and the value."""
        return InputError(f"{self}: {problem_and_cure}")

    def echo(self, reading: str) -> None:
        """Tell the log how this value was read."""
        self.echoes.append(f"{self}: {reading}")

    def entries(self) -> list[Value]:
        """The entries of a list. Anything else is a list of one."""
        return [replace(self, raw=raw, parent=self) for raw in self.raw] if isinstance(self.raw, list) else [self]

    def text(self, example: str) -> str:
        """Text that is not blank. A refusal shows `example`."""
        if not isinstance(self.raw, str) or not self.raw.strip():
            raise self.error(f'give text in quotes, such as "{example}".')
        return self.raw.strip()

    def number(self, low: float, high: float, unit: str = "") -> float:
        """A number from `low` to `high`, bare or in quotes."""
        number = self._as_float()
        if not low <= number <= high:
            in_unit = f", in {unit}" if unit else ""
            raise self.error(f"give a number from {_short(low)} to {_short(high)}{in_unit}.")
        return number + 0.0  # without the sign of a negative zero

    def integer(self, low: int, high: int) -> int:
        """A whole number from `low` to `high`, in any spelling of a number."""
        number = self._as_float()
        if not (low <= number <= high and number.is_integer()):
            raise self.error(f"give a whole number from {low} to {high}.")
        return int(number)

    def fraction(self, high: float) -> float:
        """A number from 0 to `high`, also as text such as "1/3"."""
        ratio = re.fullmatch(r" *([0-9]{1,9}) */ *([1-9][0-9]{0,8}) *", self.raw) if isinstance(self.raw, str) else None
        number = int(ratio[1]) / int(ratio[2]) if ratio else self._as_float()
        if not 0 <= number <= high:
            raise self.error(f'give a number from 0 to {high:g}, or a fraction in quotes such as "1/3".')
        return number + 0.0

    def boolean(self) -> bool:
        """true or false, also as yes, no, on or off."""
        answer = _BOOLEANS.get(word(self.raw)) if isinstance(self.raw, str) else self.raw
        if not isinstance(answer, bool):
            raise self.error("give true or false.")
        return answer

    def choice(self, choices: Mapping[str, T], synonyms: Mapping[str, str] | None = None) -> T:
        """The choice that the value names. Synonyms are accepted, but not listed in the message."""
        names = {**{name: name for name in choices}, **(synonyms or {})}
        name = word(self.raw) if isinstance(self.raw, str) else ""
        if name in names:
            return choices[names[name]]
        guess = nearest(name, names)
        hint = f' Did you mean "{names[guess]}"?' if guess else ""
        raise self.error(f"give one of {', '.join(map(show, choices))}.{hint}")

    @property
    def is_number(self) -> bool:
        return not math.isnan(self._as_float())

    def refuse_decimal_comma(self) -> None:
        """A comma between digits may be a decimal point, a thousands separator or a list."""
        if isinstance(self.raw, str) and re.search(r"\d,\d", self.raw):
            raise self.error("a comma in a number is ambiguous. Write a decimal point, and put lists in brackets.")

    def _as_float(self) -> float:
        """NaN, which is in no range, if the value is no number."""
        if isinstance(self.raw, str):
            self.refuse_decimal_comma()
            number = to_float(self.raw)
            return math.nan if number is None else number
        return float(self.raw) if type(self.raw) in (int, float) else math.nan


def named(*names: str) -> dict[str, Any]:
    """Choices that stand for their own names."""
    return {name: name for name in names}


def _short(number: float) -> str:
    """Such as 1e-9 for 1e-09."""
    return re.sub(r"e(-?)\+?0?", r"e\1", f"{number:g}")

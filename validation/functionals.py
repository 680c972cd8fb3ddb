"""Every libxc functional on LiH has the outcome and the energy of reference/functionals.csv.

    python -m validation.functionals [WORD]

A functional converges, is refused with a reason, or says that it has not converged. These differ without failing:
a listed failure that converges after all, to the energy that it had nearly reached; and with another version of libxc,
a new name that converges, or a listed name that is gone.

One process takes many functionals, so a crash in libxc ends the command.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import partial
from math import isfinite, nan

import pfem
from pfem.xc.catalog import list_functionals
from pfem.xc.routes import load
from validation.common import Verdict, call, check_all, parser, reference

LIH = {
    "atoms": "LiH",
    "bond": "3.015 bohr",
    "basis": {"elements": 2, "lmax": [6], "nodes": 10, "rmax": "20 bohr"},
    "occupations": {"sigma": [2, 2]},
    "scf": {"max_iterations": 40},
}
PINNED = {row["name"]: row for row in reference("functionals")}
PINNED_LIBXC = "7.1.2"
TOLERANCE = 1e-6  # hartree; pfem's default accuracy, which leaves room for the rounding of another build of libxc


@dataclass(frozen=True)
class Outcome:
    """What became of one functional."""

    kind: str  # converged, unconverged or refused
    sound: bool  # its numbers are finite, and a failure says why
    text: str
    energy: float = nan


def attempt(name: str) -> Outcome:
    try:
        result = pfem.run(**LIH, method=name, check=False)
    except pfem.InputError as error:
        return Outcome("refused", name.lower() in str(error).lower(), str(error))
    except pfem.ConvergenceError as error:
        return Outcome("unconverged", True, f"{name}: {error}")
    if not result.converged:
        sound = bool(result.notes) and isfinite(result.energy)
        return Outcome("unconverged", sound, f"{name}: {' '.join(result.notes)}")
    numbers = (result.energy, result.dipole, result.error_estimate)
    sound = all(number is not None and isfinite(number) for number in numbers)
    return Outcome(
        "converged", sound, f"{name:36} {result.energy:14.8f} in {result.iterations} iterations", result.energy
    )


def _tolerated_in_another_libxc() -> bool | None:
    return False if load().version == PINNED_LIBXC else None


def check(name: str) -> Verdict:
    outcome = attempt(name)
    text = f"{outcome.kind:11} {outcome.text}"
    if not outcome.sound:
        return False, text
    if name not in PINNED:
        passed = _tolerated_in_another_libxc() if outcome.kind == "converged" else False
        return passed, f"{text}; not in the list, which is of libxc {PINNED_LIBXC}"
    pin = PINNED[name]
    error = outcome.energy - float(pin["energy"] or nan)
    if outcome.kind == pin["outcome"] == "converged":
        return abs(error) < TOLERANCE, f"{text}, off by {error:.1e}"
    if outcome.kind == pin["outcome"]:
        return True, text
    # Only a run that had nearly converged has an energy in the list, and rounding can take it across the threshold.
    borderline = outcome.kind == "converged" and abs(error) < TOLERANCE
    return None if borderline else False, f"{text}; listed as {pin['outcome']} {pin['energy']}"


def absent(name: str) -> Verdict:
    return _tolerated_in_another_libxc(), f"absent      {name}; the list is of libxc {PINNED_LIBXC}"


def main(argv: list[str]) -> int:
    command = parser(__doc__)
    command.add_argument("word", nargs="?", metavar="WORD")
    word = command.parse_args(argv).word
    names = [entry.name for entry in list_functionals(word)]
    checks = [partial(check, name) for name in names]
    if word is None:
        checks += [partial(absent, name) for name in PINNED if name not in names]
    print(f"libxc {load().version}; the list is of libxc {PINNED_LIBXC}")
    return check_all(call, checks)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Every libxc functional on LiH: it converges, is refused with a reason, or says that it has not converged.

    python -m validation.functionals [WORD]

One process takes many functionals, so a crash in libxc ends the command.
"""

from __future__ import annotations

import sys
from math import isfinite

import pfem
from pfem.xc import list_functionals
from validation.common import Verdict, check_all

LIH = {
    "atoms": "LiH",
    "bond": "3.015 bohr",
    "basis": {"elements": 2, "lmax": [6], "nodes": 10, "rmax": "20 bohr"},
    "occupations": {"sigma": [2, 2]},
    "scf": {"max_iterations": 40},
}


def check(name: str) -> Verdict:
    try:
        result = pfem.run(**LIH, method=name, check=False)
    except pfem.InputError as error:
        return name.lower() in str(error).lower(), f"refused     {error}"
    except pfem.ConvergenceError as error:
        return True, f"unconverged {name}: {error}"
    if not result.converged:
        return bool(result.notes) and isfinite(result.energy), f"unconverged {name}: {' '.join(result.notes)}"
    numbers = (result.energy, result.dipole, result.error_estimate)
    finite = all(number is not None and isfinite(number) for number in numbers)
    return finite, f"converged   {name:36} {result.energy:14.8f} in {result.iterations} iterations"


if __name__ == "__main__":
    sys.exit(check_all(check, [entry.name for entry in list_functionals(*sys.argv[1:2])]))

"""The spherical, spin-averaged LDA atoms from H to U, from their symbols and configurations, each to 1e-6 hartree.

    python -m validation.lda_atoms [SYMBOL ...]

The error bar has to hold too: the true error is at most twice the estimate, beyond the reference's own.
"""

from __future__ import annotations

import sys

import pfem
from validation.common import Row, Verdict, check_all, parser, reference

TOLERANCE = 1e-6  # hartree
REFERENCE_ERROR = 1e-8  # hartree; it is good to 2e-9, and libxc's constants have their own last digits


def check(row: Row) -> Verdict:
    result = pfem.run(atoms=[row["atom"]], configuration=row["configuration"], spin="averaged", method="svwn")
    error = result.energy - float(row["energy"])
    passed = abs(error) < min(TOLERANCE, 2 * result.error_estimate + REFERENCE_ERROR)
    text = f"{row['atom']:2} {row['configuration']:24} {result.energy:17.8f}, off by {error:8.1e}"
    return passed, f"{text}, estimate {result.error_estimate:.1e}, {result.timings['total']:.1f} s"


def main(argv: list[str]) -> int:
    command = parser(__doc__)
    command.add_argument("symbols", nargs="*", metavar="SYMBOL")
    symbols = command.parse_args(argv).symbols
    return check_all(check, [row for row in reference("lda_atoms") if not symbols or row["atom"] in symbols])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Multipoles against those of x2dhf, and field gradients and hyperfine terms against PySCF.

python -m validation.moments
"""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np
from pyscf import gto, scf

import pfem
from validation.common import Row, Verdict, call, check_all, parser, reference

TOLERANCE = 0.01  # of the value, for what PySCF's basis lacks
ZERO = 1e-10  # the spin density of a closed shell
CASES = [(("N", "N"), 2.068, 1), (("F", "H"), 1.7328, 1), (("N", "H"), 1.9614, 3)]  # bond in bohr, multiplicity
# By l, the exponents that continue the basis inwards, each TIGHT_RATIO times the last. The density at a nucleus needs
# s functions, and the field gradient p and d.
TIGHT = {0: 5, 1: 3, 2: 3}
TIGHT_RATIO = 3.0


def multipole(row: Row) -> Verdict:
    result = pfem.run(atoms=row["atoms"].split(), bond=f"{row['bond_bohr']} bohr", properties=["multipoles"])
    n = int(row["order"])
    value, error = result.multipoles[n], result.errors["multipoles"][n]
    difference = value - float(row["multipole"])
    text = f"{row['atoms']:5} Q_{n} {value:12.7f} +/- {error:.0e} {difference:+.1e}"
    return abs(difference) <= float(row["tolerance"]), text


def _tight_basis(symbol: str) -> list[Any]:
    """Uncontracted aug-cc-pVQZ with the TIGHT functions."""
    shells = gto.uncontract(gto.load("aug-cc-pvqz", symbol))
    largest = {l: max(shell[1][0] for shell in shells if shell[0] == l) for l in TIGHT}
    return shells + [[l, [largest[l] * TIGHT_RATIO ** (i + 1), 1.0]] for l in TIGHT for i in range(TIGHT[l])]


def gaussian_values(atoms: tuple[str, str], bond: float, multiplicity: int) -> dict[str, float]:
    """PySCF's Hartree-Fock values, by pfem's keys. Its integrals are those of d_i d_j (1 / r), made traceless here."""
    places = [(atoms[0], (0, 0, -bond / 2)), (atoms[1], (0, 0, bond / 2))]
    basis = {symbol: _tight_basis(symbol) for symbol in atoms}
    molecule = gto.M(atom=places, unit="bohr", basis=basis, spin=multiplicity - 1, symmetry=True, verbose=0)
    solver = scf.HF(molecule).run(conv_tol=1e-10, chkfile=None)
    if not solver.converged:
        raise RuntimeError("PySCF has not converged")
    alpha, beta = solver.to_uhf().make_rdm1()
    found = {}
    for centre, name in enumerate(("first", "second")):
        with molecule.with_rinv_at_nucleus(centre):
            half = molecule.intor("int1e_ipiprinv") + molecule.intor("int1e_iprinvip")
        xx, yy, zz = 2 * half[::4]
        kernel = (2 * zz - xx - yy) / 3
        (at_nucleus,) = molecule.eval_gto("GTOval", molecule.atom_coords()[[centre]])
        found[f"field_gradient_{name}"] = 2 * molecule.atom_charge(1 - centre) / bond**3 - np.vdot(alpha + beta, kernel)
        found[f"spin_density_{name}"] = at_nucleus @ (alpha - beta) @ at_nucleus
        found[f"spin_dipolar_{name}"] = np.vdot(alpha - beta, kernel)
    return found


def at_nuclei(atoms: tuple[str, str], bond: float, multiplicity: int) -> Verdict:
    listed = ["field_gradient", "hyperfine"]
    result = pfem.run(atoms=list(atoms), bond=f"{bond} bohr", multiplicity=multiplicity, properties=listed)
    pairs = {key: (result.properties[key], value) for key, value in gaussian_values(atoms, bond, multiplicity).items()}
    passed = all(abs(ours - theirs) <= TOLERANCE * abs(theirs) + ZERO for ours, theirs in pairs.values())
    lines = [
        f"{'':10}{key:22}{ours:11.7f} +/- {result.errors[key]:.0e}  PySCF {theirs:10.6f} {ours / theirs - 1:+.2%}"
        for key, (ours, theirs) in pairs.items()
        if abs(theirs) > ZERO
    ]
    return passed, "\n".join([f"{' '.join(atoms)}, multiplicity {multiplicity}", *lines])


def main(argv: list[str]) -> int:
    parser(__doc__).parse_args(argv)
    checks = [partial(multipole, row) for row in reference("multipoles")]
    return check_all(call, checks + [partial(at_nuclei, *case) for case in CASES])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

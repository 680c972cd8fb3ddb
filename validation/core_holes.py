"""CO with a hole in either 1s orbital lies a little below PySCF's maximum-overlap result in a large basis.

    python -m validation.core_holes

Both are unrestricted Hartree-Fock. The basis is cc-pCVQZ, uncontracted, so that the core can shrink.
"""

from __future__ import annotations

import sys

import numpy as np

import pfem
from validation.common import Verdict, check_all, parser

BOND = 2.132  # bohr
SMALL = "unc-cc-pvdz"
BASIS = "unc-cc-pcvqz"
LARGEST_GAP = 2e-3  # hartree; a little more than this basis misses in the neutral molecule
CASES = ["O", "C"]  # in the order of their 1s levels


def _gaussian(place: int) -> float:
    """From the neutral molecule's orbitals, without the beta electron of one of them.

    With the hole on C, DIIS wanders on the way to the spin-polarised valence. So shifted steps in a small basis lead.
    """
    from pyscf import gto, scf

    small, large = (gto.M(atom=f"C 0 0 0; O 0 0 {BOND}", unit="bohr", basis=b, verbose=0) for b in (SMALL, BASIS))
    neutral = small.UHF().run()
    occupations = neutral.mo_occ.copy()
    occupations[1, place] = 0
    rough = scf.addons.mom_occ(
        small.UHF().set(diis=False, level_shift=0.5, max_cycle=200), neutral.mo_coeff, occupations
    )
    rough.kernel(rough.make_rdm1(neutral.mo_coeff, occupations))
    ion = large.UHF()
    density = scf.addons.project_dm_nr2nr(small, rough.make_rdm1(), large)
    _, orbitals = ion.eig(ion.get_fock(dm=density), ion.get_ovlp())
    occupations = np.pad(rough.mo_occ, ((0, 0), (0, large.nao - small.nao)))
    scf.addons.mom_occ(ion, orbitals, occupations).kernel(density)
    return float(ion.e_tot) if ion.converged else float("nan")


def check(hole: str) -> Verdict:
    place = CASES.index(hole)
    occupations = {"sigma": [5, [int(k != place) for k in range(5)]], "pi": [1, 1]}
    result = pfem.run(atoms="CO", bond=f"{BOND} bohr", charge=1, occupations=occupations)
    gap = _gaussian(place) - result.energy
    return 0 < gap < LARGEST_GAP, f"{hole} 1s {result.energy:14.7f}; PySCF is higher by {gap:.1e}"


def main(argv: list[str]) -> int:
    parser(__doc__).parse_args(argv)
    return check_all(check, CASES)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""pfem against PySCF in large Gaussian bases, which have to lie a little above it."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

import numpy as np
from pyscf import df, dft, gto

import pfem
from pfem.xc.functional import Functional
from pfem.xc.method import resolve_method
from validation.common import Verdict, call, check_all, parser

PYSCF_NAMES = {"lda": "lda_x,lda_c_pw", "b3lyp": "402", "cam-b3lyp": "camb3lyp", "wb97m-v": "wb97m_v"}
LARGEST = "aug-pc-4"
LARGEST_B3LYP_GAP = 5e-5  # hartree; that basis is 2.8e-5 above the limit for N2, and 1.6e-5 for FH


def even_tempered(symbol: str, z: int, top: int) -> Any:
    """An atom in an uncontracted basis that is within a microhartree or so of the limit."""
    shells = [
        [l, [a, 1.0]] for l in range(top + 1) for a in 0.01 * 1.7 ** np.arange(70) if a < z * z * (3e5, 3e2, 10)[l]
    ]
    return gto.M(atom=symbol, basis={symbol: shells}, spin=z % 2, verbose=0)


def diatomic(atoms: tuple[str, str], bond: float, basis: str, spin: int = 0) -> Any:
    places = [(atoms[0], (0, 0, -bond / 2)), (atoms[1], (0, 0, bond / 2))]
    return gto.M(atom=places, unit="bohr", basis=basis, spin=spin, symmetry=True, verbose=0, max_memory=9000)


def _converge(solver: Any, tolerance: float, start: Any = None) -> None:
    """Run PySCF's SCF, which by itself returns whatever it has reached."""
    solver.conv_tol = tolerance
    solver.chkfile = None
    solver.kernel(start)
    if not solver.converged:
        raise RuntimeError("PySCF has not converged")


def kohn_sham(
    molecule: Any, method: str, restricted: bool = False, grid: tuple[int, int] = (120, 590), start: Any = None
) -> Any:
    kind = dft.ROKS if restricted else dft.KS
    solver = kind(molecule, xc=PYSCF_NAMES.get(method, method))
    if molecule.basis == LARGEST:  # exact integrals take hours; this fitting basis is far finer than the orbitals'
        solver = solver.density_fit(df.aug_etb(molecule, beta=1.7))
    solver.grids.atom_grid = grid
    solver.nlcgrids.atom_grid = (50, 194)
    _converge(solver, 1e-9, start)
    return solver


def _just_below(name: str, ours: float, theirs: float, most: float) -> Verdict:
    return -2e-8 < theirs - ours < most, f"{name}: {ours:.8f}, PySCF is higher by {theirs - ours:.1e}"


def atom(symbol: str, z: int, top: int, most: float) -> Verdict:
    theirs = kohn_sham(even_tempered(symbol, z, top), "lda", grid=(500, 50)).e_tot
    return _just_below(f"{symbol}, LDA", pfem.run(atoms=symbol, method="lda", accuracy=1e-8).energy, theirs, most)


def restricted_nh() -> Verdict:
    theirs = kohn_sham(diatomic(("N", "H"), 1.9614, "unc-pc-4", 2), "pbe", restricted=True).e_tot
    ours = pfem.run(atoms="NH", bond="1.9614 bohr", method="pbe", multiplicity=3, spin="restricted").energy
    return _just_below("NH, restricted PBE", ours, theirs, 5e-5)


def hybrids(atoms: tuple[str, str], bond: float) -> Verdict:
    """Range-separated hybrids lie below PySCF by about as much as B3LYP does, with the same dipole."""
    molecule = diatomic(atoms, bond, LARGEST)
    gaps = {}
    passed = True
    text = "".join(atoms)
    start = None
    for method in ("b3lyp", "cam-b3lyp", "wb97m-v"):
        theirs = kohn_sham(molecule, method, start=start)
        start = theirs.make_rdm1()
        ours = pfem.run(atoms=list(atoms), bond=f"{bond} bohr", method=method)
        gaps[method] = theirs.e_tot - ours.energy
        dipole = theirs.dip_moment(unit="AU", verbose=0)[2] - ours.dipole
        most = LARGEST_B3LYP_GAP if method == "b3lyp" else 10 * gaps["b3lyp"]
        passed &= 0 < gaps[method] < most and abs(dipole) < 1e-3
        text += f"\n{method:>18} {ours.energy:.8f}, PySCF is higher by {gaps[method]:.1e}, dipole by {dipole:.1e}"
        if method == "wb97m-v":
            theirs.nlcgrids.atom_grid = (75, 302)
            theirs.nlcgrids.build()
            error = ours.parts["vv10"] - theirs._numint.nr_nlc_vxc(molecule, theirs.nlcgrids, theirs.xc, start)[1]
            passed &= abs(error) < 1e-5
            text += f"; VV10 alone {ours.parts['vv10']:.7f}, differs by {error:.1e}"
    return passed, text


def laplacian_energy(molecule: Any, method: str) -> float:
    """Hartree-Fock plus a Laplacian functional, self-consistent in Gaussians, whose Laplacian is exact."""
    functional = Functional(resolve_method(method))
    grid = dft.Grids(molecule)
    grid.atom_grid = (400, 26)
    grid.prune = None
    grid.build()
    ao = dft.numint.eval_ao(molecule, grid.coords, deriv=2)
    second = ao[4] + ao[7] + ao[9]
    solver = molecule.RHF()
    energies = []
    plain = solver.get_veff

    def potential(_: Any = None, matrix: Any = None, *rest: Any) -> np.ndarray:
        rho, *gradient, laplacian, tau = dft.numint.eval_rho(molecule, ao, matrix, xctype="MGGA", with_lapl=True)
        by = functional.evaluate(rho[None], np.sum(np.square(gradient), axis=0)[None], tau[None], laplacian[None])
        by_rho, by_sigma, by_tau, by_laplacian = (
            grid.weights * a[0] for a in (by.rho_sp, by.sigma_sp, by.tau_sp, by.laplacian_sp)
        )
        half = by_rho[:, None] / 2 * ao[0] + by_laplacian[:, None] * second
        half += np.einsum("p,xp,xpi->pi", 2 * by_sigma, gradient, ao[1:4])
        local = ao[0].T @ half + sum(a.T @ ((by_tau / 4 + by_laplacian)[:, None] * a) for a in ao[1:4])
        exact = plain(molecule, matrix)
        energies.append(np.vdot(matrix, solver.get_hcore() + exact / 2) + grid.weights @ by.energy_p)
        return exact + local + local.T

    solver.get_veff = potential
    _converge(solver, 1e-10)
    return float(energies[-1])


def laplacian(symbol: str, z: int, top: int) -> Verdict:
    method = "hf+mgga_c_cs"
    lmax = [8] * (top + 1)
    series = [pfem.run(atoms=symbol, method=method, basis={"elements": n, "lmax": lmax}).energy for n in (2, 3, 5, 9)]
    passed, text = _just_below(
        f"{symbol}, {method}", series[-1], laplacian_energy(even_tempered(symbol, z, top), method), 2e-6
    )
    errors = [energy - series[-1] for energy in series[:-1]]
    converges = errors[0] > errors[1] > abs(errors[2]) and abs(errors[2]) < 1e-8
    return passed and converges, f"{text}; 2, 3 and 5 elements are above 9 by {', '.join(f'{e:.0e}' for e in errors)}"


def main(argv: list[str]) -> int:
    parser(__doc__).parse_args(argv)
    checks = [partial(atom, "H", 1, 0, 1e-6), partial(atom, "Kr", 36, 2, 1e-4), restricted_nh]
    checks += [partial(laplacian, "He", 2, 0), partial(laplacian, "Ne", 10, 1)]
    checks += [partial(hybrids, ("N", "N"), 2.068), partial(hybrids, ("F", "H"), 1.7328)]
    return check_all(call, checks)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

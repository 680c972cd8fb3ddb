"""Extrapolation of the pair (local potential, compressed exchange), and the step to its lowest orbitals.

It serves far from a solution, where orbitals still change places.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pfem.basis.algebra import dots
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.compressed_exchange import compressed_exchange
from pfem.hamiltonian.fock import Fock
from pfem.hamiltonian.hamiltonian import Hamiltonian
from pfem.hamiltonian.operator import LowRank, Operator
from pfem.parallel.deal import Rows
from pfem.scf.diis_weights import DEPTH, DIIS_BELOW, FLOOR, blended_weights, bordered
from pfem.scf.eigensolver import sweep
from pfem.scf.residuals import Residuals
from pfem.scf.restricted_open_shell import open_shell_corrections

# How far the eigensolver goes, which trades its own work against Fock builds. An orbital is done after STEPS, or when
# its residual has fallen by REDUCTION. The three molecules take:
STEPS = 10  # 38 builds with 2, and 36 with 3 or more; only a small gap needs over 6
REDUCTION = 0.05  # 44 builds with 0.3, and 36 with 0.05 or 0.005

# Below this error the traces of ADIIS are not worth their cost. The margin lets the error rise a little; not tuned.
TRACES_ABOVE = DIIS_BELOW / 3
NEGLIGIBLE_WEIGHT = 1e-14  # round-off; an iteration with less is left out of the operator


@dataclass(frozen=True)
class _Record:
    """What this rank needs of one iteration."""

    energy: float
    own_density_csux: np.ndarray
    potential_csux: np.ndarray
    exchange: dict[int, list[LowRank]]  # per spin row; empty without exact exchange
    correction: dict[int, LowRank]
    c_knl: Rows
    r_knl: Rows


def _error_product(old: _Record, fock: Fock, smoothed: Rows) -> float:
    """This rank's share of B_ij, for an old iteration i and the new one j. `smoothed` is (T + S)^-1 r^j."""
    return sum(np.vdot(dots(old.r_knl[i], smoothed[i]), dots(old.c_knl[i], fock.sc_knl[i])) for i in smoothed)


class OperatorDiis:
    """The next orbitals are the lowest of F = sum_i w_i F_i, over the last iterations i.

    The error of an iteration is the operator sum_k r_k c_k^T of its residuals and orbitals. Two errors have the product

        B_ij = sum_sets sum_kp <r^i_k| (T + S)^-1 |r^j_p> <c^i_k| S |c^j_p>.
    """

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self.hamiltonian = hamiltonian
        self.comm = hamiltonian.comm
        self.records: list[_Record] = []
        self.errors = np.zeros((0, 0))  # B_ij
        self.traces = np.zeros((0, 0))  # tr(D_i F_j), or NaN where it is not known

    def _add(self, residuals: Residuals) -> None:
        """Take in an iteration."""
        fock = residuals.fock
        new = self._record(residuals)
        smoothed = fock.deal.whole(residuals.smooth_knl)
        needs_traces = not len(self.errors) or self.errors[-1, -1] > TRACES_ABOVE**2
        self.records = [*self.records[1 - DEPTH :], new]
        occupations = {index: fock.sets[index].occupation_sk[:, own] for index, own in fock.deal.rows.items()}
        mine = np.zeros((3, len(self.records)))
        for i, old in enumerate(self.records):
            mine[0, i] = _error_product(old, fock, smoothed)
            if needs_traces:
                mine[1, i] = self._trace(new, old, occupations)
                mine[2, i] = self._trace(old, new, occupations)
        errors, new_old, old_new = self.comm.sum(mine)
        self.errors = bordered(self.errors, errors, errors)
        self.traces = bordered(self.traces, new_old, old_new)
        if not needs_traces:
            self.traces[:] = np.nan

    def _record(self, residuals: Residuals) -> _Record:
        """This rank's share of an iteration."""
        fock = residuals.fock
        own_u = self.comm.share(self.hamiltonian.space.grid.shape[0])
        exchange = {
            index: [compressed_exchange(kc_knl.copy(), fock.sets[index].c_knl) for kc_knl in kc_ksnl.swapaxes(0, 1)]
            for index, kc_ksnl in fock.deal.whole(fock.kc_ksnl).items()
        }
        own_knl = {index: c_knl.copy() for index, c_knl in fock.deal.own([s.c_knl for s in fock.sets]).items()}
        density_csux = fock.density_csux[:, :, own_u].copy()
        correction = open_shell_corrections(fock)
        return _Record(fock.energy, density_csux, fock.potential_csux, exchange, correction, own_knl, residuals.r_knl)

    def _trace(self, density: _Record, fock: _Record, occupations: Rows) -> float:
        """This rank's share of tr(D F) = int rho V + sum_sk f_sk <c_k| X_s |c_k>, with X the compressed exchange.

        The one-electron terms are left out: they drop out of ADIIS.
        """
        own_u = self.comm.share(fock.potential_csux.shape[2])
        total = np.vdot(density.own_density_csux, fock.potential_csux[:, :, own_u])
        for index, exchange_s in fock.exchange.items():
            spins = zip(occupations[index], exchange_s, strict=True)
            total += sum(occupation_k @ exchange.expectations(density.c_knl[index]) for occupation_k, exchange in spins)
        return float(total)

    def _weights(self) -> tuple[np.ndarray, str]:
        """The w_i, and the name of their method. While any trace is unknown, ADIIS has no curvature."""
        energies = np.array([record.energy for record in self.records])
        traces = self.traces if np.isfinite(self.traces).all() else np.zeros_like(self.traces)
        return blended_weights(energies, self.errors, traces)

    def _operators(self, fock: Fock, weights: np.ndarray) -> dict[int, Operator]:
        """Per set, F = h + sum_i w_i (V_i + X_i + open-shell correction_i), with V and X of the set's first spin."""
        hamiltonian = self.hamiltonian
        used = [(float(w), old) for w, old in zip(weights, self.records, strict=True) if abs(w) > NEGLIGIBLE_WEIGHT]
        rows = {fock.sets[index].rows[0] for index in fock.deal.rows}
        potentials = {row: sum((w * old.potential_csux[:, row] for w, old in used), np.zeros(())) for row in rows}
        operators = {}
        for index in fock.deal.rows:
            s = fock.sets[index]
            low_rank = [w * old.exchange[index][0] for w, old in used if index in old.exchange]
            low_rank += [w * old.correction[index] for w, old in used if index in old.correction]
            operators[index] = hamiltonian.operator(hamiltonian.space[s.orbitals], potentials[s.rows[0]], low_rank)
        return operators

    def step(self, residuals: Residuals) -> tuple[list[OrbitalSet], str]:
        """Take in an iteration. Returns the next orbitals, and the name of the extrapolation."""
        fock = residuals.fock
        with self.comm.clock.phase("diis"):
            self._add(residuals)
            weights, name = self.comm.decide(self._weights)
            operators = self._operators(fock, weights)
        with self.comm.clock.phase("eigensolver"):
            spans = {index: (fock.sets[index].c_knl, sc_knl) for index, sc_knl in fock.sc_knl.items()}
            floor = FLOOR * residuals.error
            _, stacks = sweep(fock.deal, self.hamiltonian.preconditioner, operators, spans, STEPS, REDUCTION, floor)
        return [replace(s.orbitals, c_knl=c_knl) for s, c_knl in zip(fock.sets, stacks, strict=True)], name

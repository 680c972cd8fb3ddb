"""The orbitals of a run, corrected to first order in the larger basis of the error estimate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pfem.basis.algebra import row_dots
from pfem.basis.space import Space
from pfem.data.wavefunction import OrbitalSet
from pfem.scf.gradient_and_model_hessian import Tangent

# Of conjugate gradients, on what the energy's own step leaves. They cost 0.3 to 2% of a run, and take the change of the
# kinetic energy from half of the true one to nine tenths.
MORE_STEPS = 5
# A longer step has fallen into a false level of a meta-GGA, or is past first order. A round value.
LONGEST_STEP = 0.03
JUMP = 3.0  # so has one that a single step of conjugate gradients lengthens by this factor. A round value


@dataclass(frozen=True, eq=False)
class Correction:
    """Lists run over the run's sets. The response of the Fock operator is left out."""

    space: Space  # of the larger basis
    sets: list[OrbitalSet]  # psi - x, orthonormalised, with x = H^-1 g
    lowerings: list[np.ndarray]  # each orbital's share in the energy's error, |g_k.x_k| / 2
    levels: list[np.ndarray]  # of the uncorrected orbitals, with the finer quadrature and screening
    wall_x: np.ndarray  # the energy that the wall costs, by direction

    def scaled(self, factor: float) -> Correction:
        """For an energy whose error is known to be this many times what the larger basis shows."""
        return replace(self, lowerings=[factor * lowering_k for lowering_k in self.lowerings])


def _wall_shares(tangent: Tangent) -> np.ndarray:
    """sum_k f_k (d psi_k / dr)^2 dx at the wall, normalised. The gradient on the last node is f_k d psi_k / dr."""
    space = tangent.hamiltonian.space
    flux_x = np.zeros(space.grid.shape[1])
    for index, g_knl in tangent.unpack(tangent.gradient).items():
        slope_k1x = g_knl[:, -1:] @ space[tangent.sets[index].orbitals].theta_lx
        flux_x += (slope_k1x**2 / tangent.occupations(index)).sum(axis=(0, 1))
    flux_x = tangent.comm.sum(flux_x) * space.grid.weight_x
    return flux_x / (flux_x.sum() or 1.0)


def _refined(tangent: Tangent, step: np.ndarray) -> tuple[np.ndarray, bool]:
    """x = step + H^-1 (g - H step), and whether it is short. If not, conjugate gradients stop before it gets long."""
    left = tangent.gradient - tangent.model_hessian(step)

    @cache
    def after(count: int) -> tuple[np.ndarray, float]:
        refined = step + tangent.precondition(left, count) if count else step
        return refined, tangent.comm.broadcast(tangent.length(refined))

    for count in range(MORE_STEPS, 0, -1):
        refined, length = after(count)
        if length < LONGEST_STEP and any(length <= JUMP * after(fewer)[1] for fewer in (0, count - 1)):
            return refined, True
    return step, False


def correction(tangent: Tangent, step: np.ndarray, wall_energy: float) -> Correction:
    """The energy's `step` settles the short waves, and moments need the long ones."""
    with tangent.comm.clock.phase("bounds", absorb=True):
        step, is_short = _refined(tangent, step)
        steps = tangent.unpack(step)
        gains = {i: abs(row_dots(g_knl, steps[i])) / 2 for i, g_knl in tangent.unpack(tangent.gradient).items()}
        return Correction(
            space=tangent.hamiltonian.space,
            sets=tangent.move(-step) if is_short else tangent.fock.orbitals,
            lowerings=tangent.deal.join(gains, [(count,) for count in tangent.deal.counts]),
            levels=[levels for levels, _ in tangent.frames],
            wall_x=wall_energy * _wall_shares(tangent),
        )

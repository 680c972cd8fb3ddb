"""Exact exchange, E = -1/2 sum_s sum_k f_sk <psi_k| K_s |psi_k>, with the interactions w of the method.

Its operator is -K_s, where K_s psi(r) = sum_j f_j psi_j(r) int w(|r - r'|) psi_j*(r') psi(r'). The sum is over one
spin and both signs of m, with f_j up to 1. That holds for a closed shell too, whose one row f_sk counts both spins.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import log10, prod

import numpy as np

from pfem.basis.bond_motion import Motion
from pfem.basis.quadrature import lagrange, lobatto
from pfem.basis.space import Space
from pfem.coulomb.exchange_operator import Exchange
from pfem.coulomb.exchange_screening import STEP, cutoffs, exact_cutoff
from pfem.coulomb.interaction import Interaction, coulomb
from pfem.coulomb.range_separation import short_range
from pfem.data.job import DEFAULT_PROPERTY_ACCURACY, Job, Method
from pfem.data.wavefunction import OrbitalSet, operator_rows
from pfem.hamiltonian.kernel import Kernel
from pfem.hamiltonian.term import Determinant, FockSum, Term
from pfem.parallel.comm import Comm, carve
from pfem.parallel.deal import Deal, Rows

# Hartree. No run ends with more exchange energy dropped than this. Looser is faster; this is a tenth of the 1e-9 to
# which energies in a fixed basis are compared.
SCREENING_TOLERANCE = 1e-10
# The share of Slater's potential that empty orbitals feel in the model Hessian. With 0, 0.8 and 1, V2 takes 19, 15 and
# 15 builds, and LaH 15, 12 and 21: too much sinks its empty d and f levels to the occupied ones.
STAND_IN = 0.8


def interactions(method: Method) -> list[Interaction]:
    """The kernels of w(r) = (exact_exchange + short_range attenuation(omega r)) / r."""
    found = [coulomb(method.exact_exchange)] if method.exact_exchange else []
    if method.short_range:
        found.append(short_range(method.attenuation, method.omega, method.short_range))
    return found


def energy(occupation_sk: np.ndarray, exchange_ks: np.ndarray) -> float:
    """E_x = -1/2 sum_s sum_k f_sk <psi_k| K_s |psi_k>."""
    return -float(np.einsum("sk,ks->", occupation_sk, exchange_ks)) / 2


def slater_potential(density_sux: np.ndarray) -> np.ndarray:
    """v_s = -(6 rho_s / pi)^(1/3), from d_0 = 2 pi rho with one spin row or two."""
    return -np.cbrt(density_sux * (1.5 * len(density_sux) / np.pi**2))


class ExactExchange(Term):
    """The cutoffs stay as they are until `screen` is called, so that solvers see one smooth functional."""

    part = phase = "exchange"

    def __init__(self, job: Job, space: Space, comm: Comm) -> None:
        super().__init__(job, space, comm)
        self.cutoffs: tuple[int, ...] = ()
        self.operators: list[Exchange] = []  # one per interaction

    @staticmethod
    def belongs_to(job: Job) -> bool:
        return bool(job.method.exact_exchange or job.method.short_range)

    def screen(self, sets: Sequence[OrbitalSet], tolerance: float, shrink: bool) -> bool:
        """Make the cutoffs good to `tolerance` for these orbitals, and tell whether any had to rise."""
        allowed = tolerance if self.job.basis.screening else 0.0
        needed = cutoffs(self.space, sets, allowed, self.comm)
        rose = not self.cutoffs or any(new > old for new, old in zip(needed, self.cutoffs, strict=True))
        if shrink or not self.cutoffs:
            self.use(needed)
        elif rose:
            self.use(tuple(map(max, needed, self.cutoffs)))
        return rose

    def use(self, chosen: tuple[int, ...]) -> None:
        """Keep the channels L up to these cutoffs, one per element."""
        if chosen != self.cutoffs:
            self.cutoffs = chosen
            self.operators = [Exchange(self.space, w, chosen, self.comm) for w in interactions(self.job.method)]

    def apply(self, sets: Sequence[OrbitalSet], deal: Deal, only_virtual: bool = False) -> Rows:
        """K_s c of this rank's orbitals, with axes (k, s, n, l)."""
        if not self.cutoffs:
            self.screen(sets, SCREENING_TOLERANCE, shrink=True)
        spins = len(operator_rows(sets)[0])
        shapes = [(count, spins, *shape) for count, *shape in deal.shapes]
        message = np.zeros(sum(map(prod, shapes)))
        images = carve(message, shapes)
        for operator in self.operators:
            for index, e, image_skal in operator.images(sets, only_virtual):
                images[index][:, :, self.space.mesh.span(e), : image_skal.shape[-1]] += image_skal.swapaxes(0, 1)
        return deal.sum(message, shapes)

    def add(self, determinant: Determinant, fock: FockSum) -> float:
        """K is applied to the occupied orbitals only. On all others, a share of Slater's potential stands in for it."""
        deal = determinant.deal
        fock.exchange_ksnl.update(self.apply(determinant.sets, deal))
        total = 0.0
        for index, kc_ksnl in fock.exchange_ksnl.items():
            fock.images_ksnl[index] -= kc_ksnl
            exchange_ks = np.einsum("ksnl,knl->ks", kc_ksnl, determinant.own_knl[index])
            total += energy(determinant.occupations[index][:, deal.rows[index]], exchange_ks)
        slater_sux = slater_potential(determinant.density_csux[0, :, self.own_u])
        share = STAND_IN * self.job.method.valence_exchange
        fock.stand_in_sux[:, self.own_u] += share * slater_sux * self.space.grid.volume_ux[self.own_u]
        return total

    def kernel(self, sets: Sequence[OrbitalSet], density_csux: np.ndarray) -> Kernel:
        """Changes reach higher waves than the orbitals do, so the cutoffs rise: by STEP, and by as much again for each
        digit of property_accuracy beyond the default. The finer run so sees what they leave out.
        """
        from pfem.hamiltonian.exchange_kernel import ExchangeKernel

        digits = max(round(log10(DEFAULT_PROPERTY_ACCURACY / self.job.property_target)), 0)
        raised = [min(cutoff + STEP * (1 + digits), exact_cutoff(self.space)) for cutoff in self.cutoffs]
        return ExchangeKernel(self.space, sets, interactions(self.job.method), raised)

    def bond_derivative(self, determinant: Determinant, change_csux: np.ndarray, motion: Motion) -> float:
        """dE/dR = (5 E + omega dE / d omega) / R + 2 sum_sk f_sk <(d mu / dR) d psi_k / d mu| K_s |psi_k>.

        Scaling gives R^5, and acts like a change of omega. Stretching the mesh adds -(d mu / dR) d psi / d mu to each
        orbital, and dE = -2 sum_sk f_sk <d psi_k| K_s |psi_k>. That change is a polynomial on each element, though not
        continuous, so it meets K psi before assembly. The elements that an attenuated kernel adds past rmax hold no
        charge, and the kernel does not depend on where they lie, so their motion adds nothing.
        """
        mesh = self.space.mesh
        method = self.job.method
        nodes = lobatto(mesh.nodes).astype(float)
        slope_aa = lagrange(mesh.nodes, nodes, 1)
        shift_eaa = (motion.at(mesh.place(nodes)) / mesh.half_e[:, None])[..., None] * slope_aa
        scaling_eaa = np.broadcast_to(motion.scale * np.eye(mesh.nodes), shift_eaa.shape)
        total = sum(self._traced(k, determinant, 2 * shift_eaa - 2.5 * scaling_eaa) for k in self.operators)
        if method.short_range:
            by_omega = short_range(method.attenuation, method.omega, method.short_range, derivative=True)
            operator = Exchange(self.space, by_omega, self.cutoffs, self.comm)
            total += self._traced(operator, determinant, -scaling_eaa / 2)
        return total

    def _traced(self, operator: Exchange, determinant: Determinant, matrix_eaa: np.ndarray) -> float:
        """This rank's part of sum_sk f_sk <A psi_k| K_s |psi_k>, where A acts within each element."""
        total = 0.0
        for index, e, image_skal in operator.images(determinant.sets):
            c_kal = determinant.sets[index].c_knl[:, self.space.mesh.span(e), : image_skal.shape[-1]]
            total += np.einsum("sk,skal,kal->", determinant.occupations[index], image_skal, matrix_eaa[e] @ c_kal)
        return float(total)

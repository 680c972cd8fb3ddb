"""A spherical atom: the first orbitals of a configuration, and the configuration of a determinant."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfem.atoms.potentials import mean_field
from pfem.atoms.radial import RadialBasis
from pfem.basis.centred import Centre
from pfem.basis.partial_waves import wave_numbers
from pfem.basis.space import Space
from pfem.data.job import Job, Shell, Subshell
from pfem.data.ladder import filled, ladder, rungs, tidy
from pfem.data.shells import sort_shells
from pfem.data.wavefunction import Wavefunction
from pfem.scf.start import layout

HIGHEST_EMPTY_L = 3  # empty subshells count only for the numbers in the orbitals' labels


def _potential(job: Job, r_p: np.ndarray) -> np.ndarray:
    """-Z / r + min(the neutral atom's mean field, (N - 1) / r) + k r^2 / 2, whose tail binds every subshell."""
    element = job.elements[0]
    screening_p = np.minimum(mean_field(element, r_p), max(job.electrons - 1, 0) / r_p) if element else 0.0
    return screening_p - job.charges[0] / r_p + job.field.harmonic * r_p**2 / 2


def spherical_start(job: Job, configuration: Sequence[Subshell], space: Space) -> Wavefunction:
    """R_nl(r) Y_l^m for each subshell and m. In this basis only the start tells 4s from 3d, which share m = 0."""
    radial = RadialBasis(max(job.elements[0], 1), space.basis.rmax)
    potential_p = _potential(job, radial.r_p)
    given = {(each.n, each.l): each for each in configuration}
    m_count = 1 + max(l for _, l in given)
    states = [radial.states(l, potential_p) for l in range(max(m_count, HIGHEST_EMPTY_L + 1))]
    every = sorted((level, l + 1 + k, l) for l, (levels, _) in enumerate(states) for k, level in enumerate(levels))
    ladders = [[given.get((n, l), Subshell(n, l, 0, 0)) for _, n, l in every if l >= m] for m in range(m_count)]
    shells = []
    for m, own in enumerate(ladders):
        alpha_k = ladder(each.alpha / (2 * each.l + 1) for each in own)
        beta_k = ladder(each.beta / (2 * each.l + 1) for each in own)
        shells += [Shell(signed, None, alpha_k, beta_k) for signed in {m, -m}]
    centre = Centre(space, 1)
    over_r_nxf = radial.over_r(np.minimum(centre.r_nx, radial.rmax).ravel()).reshape(*centre.r_nx.shape, -1)
    sets = []
    for s in layout(job, sort_shells(shells)):
        own = [ladders[s.m][place] for place in s.places]
        values = [over_r_nxf @ states[each.l][1][each.n - each.l - 1] for each in own]
        sets.append(replace(s, c_knl=centre.functions(space[s], values, [each.l for each in own])))
    return Wavefunction(job.charges, job.bond, space.basis, tuple(sets))


def configuration_of(wavefunction: Wavefunction) -> tuple[Subshell, ...]:
    """Each orbital counts for the l that it has most of, and each l is filled from below.

    A lone atom's ghost is so near that the partial waves are almost those about its nucleus.
    """
    space = Space.of(wavefunction)
    electrons: dict[tuple[int, int], float] = defaultdict(float)
    for s in wavefunction.sets:
        weight_kl = np.einsum("knl,knl->kl", s.c_knl, space[s].s(s.c_knl))
        l_k = wave_numbers(abs(s.m), space.basis.lmax[abs(s.m)], None)[weight_kl.argmax(axis=1)]
        for spin, occupation_k in enumerate(s.filling_gsk.sum(axis=0)):
            for l, f in zip(l_k.tolist(), occupation_k.tolist(), strict=True):
                electrons[l, spin] += f
    found = []
    for l in {l for l, _ in electrons}:
        size = 2 * l + 1
        shares = rungs(*(filled(electrons[l, spin] / size) for spin in (0, 1)))
        found += [Subshell(l + 1 + k, l, tidy(size * a), tidy(size * b)) for k, (a, b) in enumerate(shares)]
    return tuple(sorted(found, key=lambda each: (each.n, each.l)))

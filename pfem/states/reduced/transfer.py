"""States carried from the finite elements to a reduced basis, back again, and from one reduced basis to the next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pfem.basis.algebra import dots, mix
from pfem.basis.partial_waves import wave_numbers
from pfem.basis.transfer import Transfer
from pfem.data.wavefunction import Wavefunction
from pfem.scf.start import layout
from pfem.states.reduced.basis import SIGNS
from pfem.states.reduced.determinant import ReducedState, Ties, nearest, signed
from pfem.states.reduced.model import Model


def projected(model: Model, wavefunction: Wavefunction) -> ReducedState | None:
    """From D_ab = sum_k <a|psi_k> <psi_k|b>. None if the state has a hole in the frozen core."""
    transfer = Transfer(wavefunction, model.space)
    densities = [np.zeros((2, len(signed(m)), f.size, f.size)) for m, f in enumerate(model.basis)]
    for s in wavefunction.sets:
        m = abs(s.m)
        block = model.space.block(m, None)
        overlap_ka = dots(block.s(transfer(s, block.l)), model.basis[m].valence_anl)
        signs = slice(None) if s.paired else int(s.m < 0)
        for spin, count in enumerate(s.shells[0].counts):
            densities[m][spin, signs] += overlap_ka[:count].T @ overlap_ka[:count]
    paired = any(s.paired for s in wavefunction.sets)
    return nearest(
        model.basis, wavefunction.shells, Ties(wavefunction.restricted, paired, wavefunction.has_parity), densities
    )


def expanded(model: Model, state: ReducedState) -> Wavefunction:
    """The core, then psi_i = sum_a U_ai |a>."""
    job = model.job
    basis = model.space.basis
    sets = []
    for s in layout(job, state.shells, split=not state.ties.paired):
        m = abs(s.m)
        f = model.basis[m]
        where = (int(s.spin == "beta"), int(s.m < 0))
        chosen_i = (state.occupations[m][where] > 0) & (state.parities[m][where] == SIGNS[s.parity])
        valence_knl = mix(state.orbitals[m][where][:, chosen_i].T, f.valence_anl)
        core_knl = f.core_knl[f.core_parity_k == SIGNS[s.parity]] if s.parity else f.core_knl
        waves = wave_numbers(m, basis.lmax[m], s.parity) - m
        sets.append(replace(s, c_knl=np.concatenate([core_knl, valence_knl])[..., waves]))
    return Wavefunction(job.charges, job.bond, basis, tuple(sets))


def overlaps(old: Model, new: Model) -> list[np.ndarray]:
    """O = <new function | old function>, per |m|."""
    return [
        dots(f.valence_anl, new.space.block(m, None).s(g.valence_anl))
        for m, (f, g) in enumerate(zip(new.basis, old.basis, strict=True))
    ]


def carried(model: Model, overlaps: list[np.ndarray], state: ReducedState) -> ReducedState | None:
    """A state of the old basis in the new one of `model`, from D' = O D O^T."""
    densities = [o_ab @ d_sgab @ o_ab.T for o_ab, d_sgab in zip(overlaps, state.densities, strict=True)]
    return nearest(model.basis, state.shells, state.ties, densities)

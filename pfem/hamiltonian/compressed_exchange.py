"""Exchange as an operator of low rank: the adaptively compressed exchange of Lin, JCTC 12, 2242 (2016)."""

from __future__ import annotations

import numpy as np

from pfem.basis.algebra import dots
from pfem.hamiltonian.operator import LowRank

# Hartree. An eigenvalue of C^T K C below this is round-off, as for a spin without electrons, and is not inverted.
# A higher value would drop true exchange, and a lower one amplify noise. A round value, not tuned.
LEAST_EXCHANGE = 1e-13


def compressed_exchange(kc_knl: np.ndarray, c_knl: np.ndarray) -> LowRank:
    """-W (C^T W)^-1 W^T for W = K C. It equals -K on the orbitals C, and is far weaker on all else."""
    exchange_kk = dots(kc_knl, c_knl)
    values, vectors = np.linalg.eigh((exchange_kk + exchange_kk.T) / 2)
    inverse = np.divide(-1, values, out=np.zeros(len(values)), where=np.abs(values) > LEAST_EXCHANGE)
    return LowRank(kc_knl, (vectors * inverse) @ vectors.T)

"""The two-electron integrals of the reduced basis, as matrices from packed densities to packed operators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from pfem.basis.space import Space
from pfem.coulomb.exchange_screening import cutoffs
from pfem.coulomb.interaction import coulomb
from pfem.coulomb.pair_integrals import PairIntegrals, Request
from pfem.data.job import Method
from pfem.data.wavefunction import OrbitalSet
from pfem.hamiltonian.terms.exact_exchange import interactions
from pfem.parallel.comm import Comm
from pfem.states.reduced.pairs import Pairs

# Hartree that screening may drop if every function held an electron. Most hold next to none, and the
# energies of O2 and NO stay within 1e-4 of those in the finite elements.
SCREENING = 1e-3


@dataclass(frozen=True)
class Integrals:
    """With D+ and D- the densities of one spin in +m and -m, and D- = 0 for sigma:

    J = coulomb (D+ + D-), summed over the spins, and K+- = even (D+ + D-) +- odd (D+ - D-).
    """

    coulomb_pp: np.ndarray
    even_pp: np.ndarray | None  # None without exact exchange
    odd_pp: np.ndarray | None  # without the pairs of sigma, for which it is zero


def _exchange(pairs: Pairs, m: int, n: int, integrals_acbd: np.ndarray) -> np.ndarray:
    """K[ab, cd] = w_ab w_cd ((ac|bd) + (ad|bc)) / 2, for a and b of |m| and c and d of |n|."""
    by_pair_pcd = integrals_acbd.swapaxes(1, 2)[pairs.indices[m]] * pairs.weights[m][:, None, None]
    return pairs.pack(n, by_pair_pcd + by_pair_pcd.mT) / 2


def _requests(sizes: Sequence[int], method: Method) -> dict[tuple[int, int, int] | None, Request]:
    """The Coulomb matrix under None, and then those of exchange under (|m|, |n|, |M|).

    A pair of +m and +n has M = m - n, and one of +m and -n has M = m + n.
    """
    firsts = np.cumsum([0, *sizes])

    def products(m: int, n: int) -> np.ndarray:
        local_2p = np.triu_indices(sizes[m]) if m == n else np.indices((sizes[m], sizes[n])).reshape(2, -1)
        return firsts[[m, n], None] + local_2p

    found: dict[tuple[int, int, int] | None, Request] = {}
    found[None] = Request((coulomb(),), 0, *np.hstack([products(m, m) for m in range(len(sizes))]))
    if weighted := tuple(interactions(method)):
        for n, m in combinations_with_replacement(range(len(sizes)), 2):
            for big_m in (m - n, m + n):
                if big_m or method.short_range:  # else it is a part of the Coulomb matrix
                    found[m, n, big_m] = Request(weighted, big_m, *products(m, n))
    return found


def integrals(space: Space, functions: Sequence[OrbitalSet], pairs: Pairs, method: Method, comm: Comm) -> Integrals:
    """`functions` has a set for each |m|."""
    sizes = [len(s.c_knl) for s in functions]
    requests = _requests(sizes, method)
    engine = PairIntegrals(space, functions, cutoffs(space, functions, SCREENING, comm))
    matrices = dict(zip(requests, engine.matrices(list(requests.values()), comm), strict=True))
    weight_p = np.concatenate(pairs.weights)
    coulomb_pp = matrices[None] * weight_p * weight_p[:, None]
    if not interactions(method):
        return Integrals(coulomb_pp, None, None)

    def exchange(m: int, n: int, big_m: int) -> np.ndarray:
        if m != n:
            return _exchange(pairs, m, n, matrices[m, n, big_m].reshape(2 * (sizes[m], sizes[n])))
        matrix = matrices.get((m, m, big_m))
        if matrix is None:
            matrix = method.exact_exchange * matrices[None][pairs.spans[m], pairs.spans[m]]
        return _exchange(pairs, m, m, matrix[pairs.positions[m]][..., pairs.positions[m]])

    even_pp, odd_pp = np.zeros((2, pairs.count, pairs.count))
    for m, rows in enumerate(pairs.spans):
        for n, columns in enumerate(pairs.spans[: m + 1]):
            alike = exchange(m, n, m - n)
            opposed = exchange(m, n, m + n) if n else alike
            for matrix_pp, block in ((even_pp, (alike + opposed) / 2), (odd_pp, (alike - opposed) / 2)):
                matrix_pp[rows, columns] = block
                matrix_pp[columns, rows] = block.T
    sigma = pairs.spans[0].stop
    return Integrals(coulomb_pp, even_pp, odd_pp[sigma:, sigma:].copy())

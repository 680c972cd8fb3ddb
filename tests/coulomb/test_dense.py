"""Coulomb and exchange against the paper's dense formulas, with nothing of pfem's but the orbitals' coefficients."""

from fractions import Fraction
from functools import cache
from math import factorial, pi, sqrt

import numpy as np
import pytest
from numpy.polynomial import Legendre, legendre
from scipy.interpolate import BarycentricInterpolator

from tests.support import guessed

NODES, ELEMENTS, LMAX, BOND, RMAX = 4, 2, (3, 2), 1.8, 4.0
EDGES = np.linspace(0, np.arccosh(2 * RMAX / BOND), ELEMENTS + 1)
SIZE = ELEMENTS * (NODES - 1) + 1


@cache
def three_j(a, b, c, ma, mb, mc):
    """Racah's formula."""
    if ma + mb + mc or not abs(a - b) <= c <= a + b or abs(ma) > a or abs(mb) > b or abs(mc) > c:
        return 0.0
    total = Fraction(0)
    for k in range(a + b - c + 1):
        terms = (k, a + b - c - k, a - ma - k, b + mb - k, c - b + ma + k, c - a - mb + k)
        if min(terms) >= 0:
            total += Fraction((-1) ** k, np.prod([factorial(t) for t in terms], dtype=object))
    above = (a + b - c, a - b + c, b + c - a, a + ma, a - ma, b + mb, b - mb, c + mc, c - mc)
    root = sqrt(np.prod([factorial(t) for t in above], dtype=object) / factorial(a + b + c + 1))
    return (-1) ** (a - b - mc) * root * float(total)


def gaunt(l1, m1, l2, m2, l3, m3):
    """The integral of Y_1 Y_2 conj(Y_3)."""
    size = sqrt((2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1) / (4 * pi))
    return (-1) ** m3 * size * three_j(l1, l2, l3, 0, 0, 0) * three_j(l1, l2, l3, m1, m2, -m3)


def modified_gaunt(big_l, big_m, l2, m2, l3, m3):
    """The same with cos^2 nu = 1/3 + 4 sqrt(5 pi) Y_20 / 15."""
    others = range(max(big_l - 2, abs(big_m)), big_l + 3)
    coupled = sum(gaunt(big_l, big_m, 2, 0, k, big_m) * gaunt(k, big_m, l2, m2, l3, m3) for k in others)
    return gaunt(big_l, big_m, l2, m2, l3, m3) / 3 + 4 * sqrt(5 * pi) / 15 * coupled


def legendre_p(l, m, mu):
    return np.sinh(mu) ** m * Legendre.basis(l).deriv(m)(np.cosh(mu))


def legendre_q(l, m, mu):
    """Heine's integral, by the trapezoidal rule."""
    t = np.linspace(-60, 60, 1201)
    integral = (np.cosh(m * t) * (np.cosh(mu)[..., None] + np.sinh(mu)[..., None] * np.cosh(t)) ** (-l - 1.0)).sum(-1)
    return (-1) ** m * factorial(l) / factorial(l - m) * integral * (t[1] - t[0]) / 2


def products(element, mu):
    """B_i B_j sinh cosh^a for a = 0 and 2, with axes (a, i, j, points...)."""
    nodes = np.r_[-1, Legendre.basis(NODES - 1).deriv().roots(), 1]
    low, high = EDGES[element : element + 2]
    b = np.zeros((SIZE, *mu.shape))
    shapes = BarycentricInterpolator(nodes, np.eye(NODES))((2 * mu - low - high) / (high - low))
    b[element * (NODES - 1) :][:NODES] = np.moveaxis(shapes, -1, 0)
    return np.array([b[:, None] * b * np.sinh(mu) * np.cosh(mu) ** a for a in (0, 2)])


@cache
def primitive(l, m):
    """The primitive integrals, with axes (alpha, i, j, beta, k, l)."""
    t, w = legendre.leggauss(40)
    t, w = (t + 1) / 2, w / 2
    half, inside = 0.0, 0.0
    for e in range(ELEMENTS):
        low, width = EDGES[e], EDGES[e + 1] - EDGES[e]
        mu, weight = low + width * t**2, 2 * width * t * w
        inner = low + (mu - low)[:, None] * t
        partial = (products(e, inner) * legendre_p(l, m, inner)) @ w * (mu - low)
        half += np.tensordot(products(e, mu) * legendre_q(l, m, mu) * weight, partial + inside, (3, 3))
        inside += ((products(e, mu) * legendre_p(l, m, mu)) @ weight)[..., None]
    scale = 4 * pi * (BOND / 2) ** 5 * (-1) ** m * factorial(l - m) / factorial(l + m)
    return scale * (half + half.transpose(3, 4, 5, 0, 1, 2))


@cache
def integrals(mi, mj, mk, ml):
    """(ij|kl) between chi_i conj(chi_j) and chi_k conj(chi_l), with axes (n, l) four times."""
    big_m, waves = mj - mi, [range(abs(m), LMAX[abs(m)] + 1) for m in (mi, mj, mk, ml)]
    total = 0.0
    for big_l in range(abs(big_m), 2 * max(LMAX) + 3):
        left = np.array(
            [[[f(big_l, big_m, a, mi, b, mj) for b in waves[1]] for a in waves[0]] for f in (modified_gaunt, gaunt)]
        )
        right = np.array(
            [[[f(big_l, big_m, d, ml, c, mk) for d in waves[3]] for c in waves[2]] for f in (modified_gaunt, gaunt)]
        )
        left[0], right[0] = -left[0], -right[0]
        total += np.einsum("xijykl,xab,ycd->iajbkcld", primitive(big_l, abs(big_m)), left, right, optimize=True)
    return total


@pytest.mark.parametrize("shells", [{"pi": [1, 1]}, {"pi+": [2, 1], "pi-": [1, 0]}], ids=["paired", "split"])
def test_coulomb_and_exchange_equal_the_dense_formulas(shells):
    occupations = {"sigma": [2, 2]} | shells
    basis = {"elements": ELEMENTS, "lmax": list(LMAX), "nodes": NODES, "rmax": f"{RMAX} bohr", "quadrature": 2}
    hamiltonian, sets = guessed(
        atoms=["B", "Li"], bond=f"{BOND} bohr", occupations=occupations, basis=basis, spin="restricted"
    )
    fock = hamiltonian.evaluate(sets)
    images = [kc_ksnl.swapaxes(0, 1) for kc_ksnl in fock.kc_ksnl.values()]
    signed = [(m, s) for s in sets for m in (s.m, -s.m)[: s.copies]]
    for s, image in zip(sets, images, strict=True):
        block = hamiltonian.space[s]
        coulomb, exchange = np.zeros(s.c_knl.shape), np.zeros((2, *s.c_knl.shape))
        for m, other in signed:
            for spin, count in enumerate(other.shells[0].counts):
                density = np.einsum("kia,kjb->iajb", other.c_knl[:count], other.c_knl[:count])
                coulomb += np.einsum(
                    "iajbkcld,kcld,oia->ojb", integrals(s.m, s.m, m, m), density, s.c_knl, optimize=True
                )
                exchange[spin] += np.einsum(
                    "iajbkcld,jbkc,oia->old", integrals(s.m, m, m, s.m), density, s.c_knl, optimize=True
                )
        ours = block.from_grid(block.to_grid(s.c_knl) * fock.potential_csux[0, 0])
        assert ours[:, block.free] == pytest.approx(coulomb[:, block.free], abs=1e-9)
        assert image[:, :, block.free] == pytest.approx(exchange[: len(image), :, block.free], abs=1e-9)

"""The layout of the atomic table: functions of r, sampled evenly in log(1 + z r) from 0 to RMAX.

The file holds `screening` (element, sample), `orbitals` (shell, sample), and `shells` (shell, [z, n, l]).
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

PATH = Path(__file__).with_name("table.npz")
ELEMENTS = 118
RMAX = 40.0
SCREENING_SAMPLES, ORBITAL_SAMPLES = 160, 64
STRETCH = 1.0
STENCIL = 6


def radii(z: int, samples: int) -> np.ndarray:
    return np.expm1(np.linspace(0, np.log1p(STRETCH * z * RMAX), samples)) / (STRETCH * z)


def interpolate(z: int, samples_ks: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Each row of samples at the radii r, by local Lagrange polynomials. Beyond RMAX, the value at RMAX."""
    samples = samples_ks.shape[1]
    position = np.log1p(STRETCH * z * np.minimum(r, RMAX)) * ((samples - 1) / np.log1p(STRETCH * z * RMAX))
    first = np.clip(position.astype(int) - (STENCIL // 2 - 1), 0, samples - STENCIL)
    offset, differences_ks = position - first, [samples_ks.astype(float)]
    for order in range(1, STENCIL):
        differences_ks.append(np.diff(differences_ks[-1]) / order)
    values = differences_ks[-1].take(first, axis=1)
    for order in reversed(range(STENCIL - 1)):  # Newton's form, by Horner's rule
        values *= offset - order
        values += differences_ks[order].take(first, axis=1)
    return values

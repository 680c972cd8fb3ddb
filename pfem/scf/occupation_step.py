"""A quasi-Newton step in the occupations f, whose gradient is the levels (Janak, Phys. Rev. B 18, 7165, 1978)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

# Hartree per electron^2: the first guess of the curvature. Too high a one costs steps, and too low a one overshoots.
FIRST_HARDNESS = 0.1
LONGEST_STEP = 0.5  # electrons, for any orbital
DAMPING = 0.2  # the least share of its curvature that a direction keeps in an update, as Powell has it
MOST_TRANSFERS = 2000  # only a bound on a loop
SOLVED = 1e-4  # the share of the mismatch that a step leaves in the model


class Point(NamedTuple):
    """Orbitals i exchange electrons only within a pool. One whose level is NaN takes no part."""

    energy: float
    f_i: np.ndarray
    level_i: np.ndarray


def _worst_pair(
    level_i: np.ndarray, gives_i: np.ndarray, takes_i: np.ndarray, pool_i: np.ndarray
) -> tuple[float, int, int]:
    """The highest level that can give above the lowest of its pool that can take: by how much, and the two."""
    is_possible_ij = gives_i[:, None] & takes_i & (pool_i[:, None] == pool_i)
    gain_ij = np.where(is_possible_ij, level_i[:, None] - level_i, 0.0)
    i, j = np.unravel_index(gain_ij.argmax(), gain_ij.shape)
    return float(gain_ij[i, j]), int(i), int(j)


class OccupationSearch:
    """Minimises E(f) with 0 <= f <= capacity and a fixed sum in each pool, by BFGS in a trust region."""

    def __init__(self, capacity_i: np.ndarray, pool_i: np.ndarray) -> None:
        self.capacity_i = capacity_i
        self.pool_i = pool_i
        self.hessian = FIRST_HARDNESS * np.eye(len(pool_i))
        self.radius = LONGEST_STEP
        self.best: Point | None = None

    def mismatch(self, point: Point) -> float:
        """How far an occupied level lies above one with room. It is zero at the minimum."""
        known_i = np.isfinite(point.level_i)
        gives_i, takes_i = known_i & (point.f_i > 0), known_i & (point.f_i < self.capacity_i)
        return _worst_pair(point.level_i, gives_i, takes_i, self.pool_i)[0]

    def _learn(self, old: Point, new: Point) -> None:
        """B <- B + y y^T / s.y - B s s^T B / s.B s, among the orbitals that have moved."""
        step = new.f_i - old.f_i
        change = np.nan_to_num(new.level_i - old.level_i) * (step != 0)
        for pool in set(self.pool_i[step != 0].tolist()):
            moved_i = (self.pool_i == pool) & (step != 0)
            change[moved_i] -= change[moved_i].mean()
        image = self.hessian @ step
        if (curvature := step @ image) > 0:
            if step @ change < DAMPING * curvature:
                share = (1 - DAMPING) * curvature / (curvature - step @ change)
                change = share * change + (1 - share) * image
            self.hessian += np.outer(change, change) / (step @ change) - np.outer(image, image) / curvature

    def _minimum(self, point: Point) -> np.ndarray:
        """Of the quadratic model, by moving electrons between the worst pair, again and again."""
        room_i = self.radius * np.isfinite(point.level_i)
        low_i, high_i = np.maximum(point.f_i - room_i, 0), np.minimum(point.f_i + room_i, self.capacity_i)
        f_i, level_i = point.f_i.copy(), np.nan_to_num(point.level_i)
        enough = SOLVED * self.mismatch(point)
        for _ in range(MOST_TRANSFERS):
            gain, i, j = _worst_pair(level_i, f_i > low_i, f_i < high_i, self.pool_i)
            if gain <= enough:
                break
            image = self.hessian[j] - self.hessian[i]
            moved = min(gain / (image[j] - image[i]), f_i[i] - low_i[i], high_i[j] - f_i[j])
            f_i[i], f_i[j] = max(f_i[i] - moved, low_i[i]), min(f_i[j] + moved, high_i[j])
            level_i += moved * image
        return f_i

    def step(self, point: Point, noise: float) -> np.ndarray:
        """The next occupations, from the lowest point so far. `noise` is what its energy may be off by."""
        if self.best:
            self._learn(self.best, point)
        if self.best and point.energy > self.best.energy + noise:
            self.radius = np.abs(point.f_i - self.best.f_i).max() / 2 or self.radius
        else:
            self.best = point
        return self._minimum(self.best)

"""The harmonic well of a job, as the choice of a basis and the guess need it: its shape, and what it holds."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count
from math import ceil, sqrt

from pfem.data.job import Job

# An electric field can move the bottom of a weak well out of reach of any basis. It is then that of an ordinary job in
# a field. The bottom is within reach at either of these distances. Round values, not tuned.
FARTHEST_BOTTOM = 40.0  # bohr
FARTHEST_BOTTOM_LENGTHS = 10.0  # of the oscillator, k^(-1/4)
# When the well may reorder the valence levels of a neutral atom. Lower values search more |m|. Round values, not tuned.
STRONG = 0.01  # k
DEEP = 0.15  # hartree by which an electric field lowers the bottom


@dataclass(frozen=True)
class Well:
    """v = along (z - bottom)^2 / 2 + across (x^2 + y^2) / 2 + a constant, with all fields, and z from the centre."""

    along: float
    across: float
    bottom: float
    holds_valence: bool  # it shapes the outer orbitals, more than the nuclei do
    shell: int  # the highest 2 n + l of an oscillator with the electrons that the nuclei may not hold
    surplus: float  # electrons beyond the charge of the nuclei

    @property
    def stiffness(self) -> float:
        """In the softest direction."""
        return min(self.along, self.across)

    @property
    def frequency(self) -> float:
        return sqrt(self.stiffness)

    def spread(self, electrons: float) -> float:
        """(electrons / stiffness)^(1/3): the radius at which the well balances the repulsion of this charge."""
        return (max(electrons, 0) / self.stiffness) ** (1 / 3)

    def height(self, radius: float) -> float:
        """At most the least v at this distance from the centre: stiffness r^2 / 2 - along |bottom| r."""
        return self.stiffness * radius**2 / 2 - self.along * abs(self.bottom) * radius


def _shell(orbitals: int) -> int:
    """The least s with (s + 1) (s + 2) (s + 3) / 6 orbitals in the shells up to it."""
    return next(s for s in count() if (s + 1) * (s + 2) * (s + 3) >= 6 * orbitals)


def well_of(job: Job) -> Well | None:
    """None without a well, or if the other fields open it: along = k + 2 G / 3, across = k - G / 3 + B^2 / 4."""
    field = job.field
    along = field.harmonic + 2 * field.gradient / 3
    across = field.harmonic - field.gradient / 3 + field.magnetic**2 / 4
    if min(field.harmonic, along, across) <= 0:
        return None
    bottom = -field.electric / along
    if abs(bottom) > max(FARTHEST_BOTTOM, FARTHEST_BOTTOM_LENGTHS * along**-0.25):
        return None
    surplus = max(-job.charge, 0)
    holds_all = field.harmonic > STRONG or along * bottom**2 / 2 > DEEP
    held = job.electrons if holds_all else surplus
    unpaired = job.multiplicity - 1 if job.multiplicity else 2
    return Well(along, across, bottom, held > 0, _shell(ceil(min(held, (held + unpaired) / 2))), surplus)


def holding_well(job: Job) -> Well | None:
    """The well, if it shapes the outer orbitals."""
    well = well_of(job)
    return well if well and well.holds_valence else None

"""The frozen description of a calculation, in atomic units. It is valid by the time that it exists."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal

Parity = Literal["g", "u"] | None
SHELL_NAMES = ("sigma", "pi", "delta", "phi", "gamma", "eta", "iota")
# On the orbital gradient. The energy's error goes as its square, and that of properties as itself. A round value.
DEFAULT_THRESHOLD = 1e-7
DEFAULT_ACCURACY = 1e-6  # hartree
DEFAULT_PROPERTY_ACCURACY = 1e-5  # relative to max(1, |value|)
EFFORTS = {"quick": 0.25, "normal": 1.0, "thorough": 10.0}  # factors on the counts of the state search
SHORT_RANGE_SHARE = 0.7  # of short-range exact exchange that valence electrons feel, whatever omega is


@dataclass(frozen=True)
class Component:
    """One libxc functional of a method."""

    id: int
    name: str
    citations: tuple[str, ...] = ()
    weight: float = 1.0  # its factor in the sum


@dataclass(frozen=True)
class Method:
    """Hartree-Fock (the default) or a sum of libxc functionals.

    Exact exchange uses the interaction (exact_exchange + short_range * attenuation(omega r)) / r.
    """

    name: str = "hf"
    components: tuple[Component, ...] = ()
    exact_exchange: float = 1.0
    short_range: float = 0.0
    omega: float = 0.0
    attenuation: Literal["erfc", "yukawa"] = "erfc"
    vv10: tuple[float, float] | None = None  # b and C
    revised_vv10: bool = False  # with the kernel of rVV10
    needs_gradient: bool = False
    needs_tau: bool = False
    needs_laplacian: bool = False
    library: str | None = None  # the libxc that the user pointed at
    libxc_version: str | None = None

    @property
    def valence_exchange(self) -> float:
        """About the share of exact exchange between valence electrons, for models that only steer a solver."""
        return self.exact_exchange + SHORT_RANGE_SHARE * self.short_range


@dataclass(frozen=True)
class Shell:
    """The occupied orbitals of one signed m, and of one parity if that is given."""

    m: int
    parity: Parity
    alpha: int
    beta: int


@dataclass(frozen=True)
class Basis:
    """A complete description of a basis and its quadrature."""

    elements: int
    lmax: tuple[int, ...]  # per |m|
    nodes: int = 15
    rmax: float = 40.0
    grid: Literal["linear", "quadratic", "polynomial", "exponential"] = "linear"
    grid_exponent: float = 2.0
    quadrature: float = 1.0  # factor on the derived numbers of quadrature points


@dataclass(frozen=True)
class BasisRequest:
    """The [basis] table. `elements` with `lmax`, or `proxy`, fix the basis; otherwise `accuracy` chooses it."""

    elements: int | None = None
    lmax: tuple[int, ...] | None = None
    proxy: float | None = None
    nodes: int = 15
    rmax: float | None = None  # None: 40 bohr in a fixed basis, grown as needed in an automatic one
    grid: Literal["linear", "quadratic", "polynomial", "exponential"] = "linear"
    grid_exponent: float = 2.0
    quadrature: float = 1.0
    error_estimate: bool = True  # may be turned off in a fixed basis only
    screening: bool = True

    @property
    def fixed(self) -> bool:
        return self.proxy is not None or self.lmax is not None


@dataclass(frozen=True)
class Field:
    """Fields along the bond."""

    electric: float = 0.0
    gradient: float = 0.0
    magnetic: float = 0.0


@dataclass(frozen=True)
class Nucleus:
    model: Literal["point", "gaussian", "sphere"] = "point"
    radii: tuple[float, float] = (0.0, 0.0)  # rms; zero for a point or a ghost


@dataclass(frozen=True)
class ScfOptions:
    threshold: float = DEFAULT_THRESHOLD
    max_iterations: int = 100
    guess: Literal["sap", "core"] = "sap"
    stability: bool = True


@dataclass(frozen=True)
class SearchOptions:
    """The [search] table."""

    effort: Literal["quick", "normal", "thorough"] = "normal"
    seed: int = 0


@dataclass(frozen=True)
class Job:
    """One input. The first atom is at z = -bond / 2; a lone atom is the first, with a ghost partner."""

    charges: tuple[int, int]
    bond: float  # with a scan, its first point
    atom: bool = False  # one atom was given, so `bond` is pfem's choice, and moments are about the nucleus
    method: Method = Method()
    charge: int = 0
    multiplicity: int | None = 1  # None searches the spins
    # The input left it out. That asks for a note if another is lower, and makes no other job of it.
    multiplicity_is_default: bool = dataclasses.field(default=False, compare=False)
    spin: Literal["restricted", "unrestricted"] | None = None  # None: restricted for singlets only
    state: int | None = None  # total |m| to search within
    occupations: tuple[Shell, ...] | None = None  # both signs of m are listed; empty shells are not
    accuracy: float = DEFAULT_ACCURACY
    property_accuracy: float | None = None  # None: the default, which a result may miss with only a note
    basis: BasisRequest = BasisRequest()
    field: Field = Field()
    nucleus: Nucleus = Nucleus()
    scf: ScfOptions = ScfOptions()
    search: SearchOptions = SearchOptions()
    properties: tuple[str, ...] = ()  # of polarizability, force, atomization, moments, dipole, quadrupole
    origin: Literal["midpoint", "mass", "charge", "first", "second"] = "midpoint"
    masses: tuple[float, float] | None = None  # dalton; None: the commonest isotopes
    scan: tuple[float, ...] | None = None  # bond lengths
    follow: Literal["lowest", "first"] = "lowest"  # the state at each point of a scan
    optimize: bool = False
    time_limit: float | None = None  # seconds of wall time

    @property
    def electrons(self) -> int:
        return sum(self.charges) - self.charge

    @property
    def property_target(self) -> float:
        """The error that a listed property may have, over max(1, |value|)."""
        return self.property_accuracy or DEFAULT_PROPERTY_ACCURACY

    @property
    def centre(self) -> float:
        """The z about which fields act and points are given: the midpoint, or a lone atom's nucleus."""
        return -self.bond / 2 if self.atom else 0.0

    @property
    def has_inversion(self) -> bool:
        """Whether the Hamiltonian commutes with inversion, so that orbitals can be gerade or ungerade."""
        same_radii = self.nucleus.radii[0] == self.nucleus.radii[1]
        return self.charges[0] == self.charges[1] and same_radii and self.field.electric == 0

    @property
    def parity_is_given(self) -> bool:
        return any(shell.parity for shell in self.occupations or ())

    def is_restricted(self, multiplicity: int) -> bool:
        """Whether alpha and beta share their orbitals in a state of this multiplicity."""
        return self.spin == "restricted" or (self.spin is None and multiplicity == 1)

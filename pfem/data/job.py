"""The frozen description of a calculation, in atomic units. It is valid by the time that it exists."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal

from pfem.data.ecp import Ecp, valence_configuration
from pfem.data.ladder import Ladder, filled, has_hole, is_whole, tidy
from pfem.data.periodic_table import nearest_element

Parity = Literal["g", "u"] | None
SHELL_NAMES = ("sigma", "pi", "delta", "phi", "gamma", "eta", "iota")
SUBSHELL_NAMES = "spdfghi"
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
    alpha_k: Ladder
    beta_k: Ladder
    is_real: bool = False  # +m stands for cos(m phi), and -m for sin(m phi)

    @classmethod
    def of(cls, m: int, parity: Parity, alpha: float, beta: float) -> Shell:
        """With these numbers of electrons in the lowest orbitals."""
        return cls(m, parity, filled(alpha), filled(beta))

    def like(self, m: int, parity: Parity) -> Shell:
        """The same electrons in another species. The search does this too often for `replace`."""
        return Shell(m, parity, self.alpha_k, self.beta_k, self.is_real)

    def holding(self, alpha_k: Ladder, beta_k: Ladder) -> Shell:
        """The same species with other electrons."""
        return Shell(self.m, self.parity, alpha_k, beta_k, self.is_real)

    @property
    def alpha(self) -> float:
        return sum(self.alpha_k)

    @property
    def beta(self) -> float:
        return sum(self.beta_k)

    @property
    def counts(self) -> tuple[int, int]:
        """The orbitals of each spin, up to the highest occupied one."""
        return len(self.alpha_k), len(self.beta_k)

    @property
    def is_whole(self) -> bool:
        return is_whole(self.alpha_k + self.beta_k)

    @property
    def has_hole(self) -> bool:
        return has_hole(self.alpha_k) or has_hole(self.beta_k)

    def is_plain(self, restricted: bool) -> bool:
        """Whether whole electrons fill the lowest orbitals, and, if `restricted`, every open one has an alpha."""
        return all(f == 1 for f in self.alpha_k + self.beta_k) and not (restricted and self.alpha < self.beta)


@dataclass(frozen=True)
class Subshell:
    """The electrons of one n and l of an atom, spread evenly over its m."""

    n: int
    l: int
    alpha: float
    beta: float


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
    m_step: int = 0  # 0: each orbital has one m. Else it is real, and mixes the |m| that lie a multiple of this apart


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
    """Fields along the bond, and a well about its midpoint."""

    electric: float = 0.0
    gradient: float = 0.0
    magnetic: float = 0.0
    harmonic: float = 0.0  # k in k r^2 / 2, for each electron


@dataclass(frozen=True)
class Nucleus:
    model: Literal["point", "gaussian", "sphere", "fermi"] = "point"
    radii: tuple[float, float] = (0.0, 0.0)  # rms; zero for a point or a ghost


@dataclass(frozen=True)
class ScfOptions:
    threshold: float = DEFAULT_THRESHOLD
    max_iterations: int = 100
    guess: Literal["sap", "core"] = "sap"
    stability: bool = True
    parity: bool = True  # whether orbitals are gerade or ungerade, where they can be


@dataclass(frozen=True)
class SearchOptions:
    """The [search] table."""

    effort: Literal["quick", "normal", "thorough"] = "normal"
    seed: int = 0


@dataclass(frozen=True)
class ResponseOptions:
    """The [response] table. It acts where `Job.properties` has dynamic_polarizability or excitations."""

    frequencies: tuple[float, ...] = ()
    excitations: int = 0  # how many
    spin: Literal["singlet", "triplet"] = "singlet"
    tamm_dancoff: bool = False


@dataclass(frozen=True)
class Job:
    """One input. The first atom is at z = -bond / 2; a lone atom is the first, with a ghost partner."""

    charges: tuple[float, float]  # that the electrons see, so less any core in `ecps`; ints where they are whole
    bond: float  # with a scan, its first point
    atom: bool = False  # one atom was given, so `bond` is pfem's choice, and moments are about the nucleus
    method: Method = Method()
    charge: float = 0
    multiplicity: float | None = 1  # None searches the spins
    # The input left it out. That asks for a note if another is lower, and makes no other job of it.
    multiplicity_is_default: bool = dataclasses.field(default=False, compare=False)
    spin: Literal["restricted", "unrestricted", "averaged"] | None = None  # None: restricted for singlets only
    state: int | None = None  # total |m| to search within
    occupations: tuple[Shell, ...] | None = None  # both signs of m are listed; empty shells are not
    configuration: tuple[Subshell, ...] | None = None  # of a lone atom, in place of occupations
    ensemble: Literal["none", "average", "optimal"] = "none"
    # shared: by +m and -m, whatever their occupations. real: cos and sin, which may mix m
    orbitals: Literal["complex", "shared", "real"] = "complex"
    accuracy: float = DEFAULT_ACCURACY
    property_accuracy: float | None = None  # None: the default, which a result may miss with only a note
    basis: BasisRequest = BasisRequest()
    field: Field = Field()
    nucleus: Nucleus = Nucleus()
    ecps: tuple[Ecp | None, Ecp | None] = (None, None)
    scf: ScfOptions = ScfOptions()
    search: SearchOptions = SearchOptions()
    properties: tuple[str, ...] = ()  # the names of `input/options.py`
    response: ResponseOptions = ResponseOptions()
    origin: Literal["midpoint", "mass", "charge", "first", "second"] = "midpoint"
    masses: tuple[float, float] | None = None  # dalton; None: the commonest isotopes
    scan: tuple[float, ...] | None = None  # bond lengths
    follow: Literal["lowest", "first"] = "lowest"  # the state at each point of a scan
    optimize: bool = False
    time_limit: float | None = None  # seconds of wall time

    @property
    def nuclear_charges(self) -> tuple[float, float]:
        """Of the bare nuclei, which name the atoms."""
        first, second = (ecp.element if ecp else z for z, ecp in zip(self.charges, self.ecps, strict=True))
        return first, second

    @property
    def elements(self) -> tuple[int, int]:
        """The chemical elements with the nearest charges, for guesses, masses and sizes. Only a ghost has 0."""
        first, second = map(nearest_element, self.nuclear_charges)
        return first, second

    @property
    def atom_configurations(self) -> list[dict[tuple[int, int], int]]:
        """Of each neutral atom, without any core in `ecps`. A ghost's is empty."""
        return [valence_configuration(z, ecp) for z, ecp in zip(self.elements, self.ecps, strict=True)]

    @property
    def is_homonuclear(self) -> bool:
        """Whether the atoms are the same, but for the sizes of their nuclei."""
        return self.charges[0] == self.charges[1] and self.ecps[0] == self.ecps[1]

    @property
    def electrons(self) -> float:
        return tidy(sum(self.charges) - self.charge)

    @property
    def ties_m(self) -> bool:
        """Whether +m and -m must have the same orbitals."""
        return self.orbitals == "shared" or self.ensemble != "none"

    @property
    def is_spherical(self) -> bool:
        """Whether this is an atom whose electrons are spread evenly over each subshell."""
        return bool(self.configuration) or (self.atom and self.ensemble == "average" and not self.occupations)

    @property
    def is_followed(self) -> bool:
        """Whether the state may be a saddle point, which the SCF has to stay on."""
        return self.is_spherical or any(shell.has_hole for shell in self.occupations or ())

    @property
    def is_hydrogenic(self) -> bool:
        """Whether at most one electron feels one bare nucleus and no field."""
        return self.electrons <= 1 and self.charges.count(0) == 1 and self.field == Field() and not any(self.ecps)

    @property
    def has_plain_occupations(self) -> bool:
        """Whether any that are given are of a kind that the state search can have."""
        return all(shell.is_plain(self.is_restricted(self.multiplicity)) for shell in self.occupations or ())

    @property
    def is_plain(self) -> bool:
        """Whether the state is the lowest determinant of whole electrons, with free orbitals for +m and -m."""
        is_free = not (self.ties_m or self.configuration or self.spin == "averaged")
        return is_free and self.electrons % 1 == 0 and self.has_plain_occupations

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
        """Whether orbitals are gerade or ungerade: the Hamiltonian commutes with inversion, and the input lets them."""
        same_nuclei = self.is_homonuclear and self.nucleus.radii[0] == self.nucleus.radii[1]
        return same_nuclei and not self.atom and self.field.electric == 0 and self.scf.parity

    @property
    def parity_is_given(self) -> bool:
        return any(shell.parity for shell in self.occupations or ())

    def is_restricted(self, multiplicity: float | None) -> bool:
        """Whether alpha and beta share their orbitals in a state of this multiplicity."""
        return self.spin in ("restricted", "averaged") or (self.spin is None and multiplicity == 1)

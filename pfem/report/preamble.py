"""The head of the log: what is about to be calculated."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pfem import __version__
from pfem.data.job import SHELL_NAMES, SUBSHELL_NAMES, Job, Method, SearchOptions
from pfem.data.shells import occupations_text
from pfem.data.units import BOHR_IN_ANGSTROM
from pfem.report.json import field_table
from pfem.report.text import basis_text, counted, ecp_text, molecule, table

if TYPE_CHECKING:
    from pfem.adapt.cost import Plan

Row = tuple[str, str]

_ENSEMBLES = {"average": "open shells spread evenly over their m", "optimal": "the occupations of the lowest energy"}


def _geometry(job: Job) -> list[Row]:
    if job.atom:
        return []
    if job.scan:
        state = "each in its lowest state" if job.follow == "lowest" else "all in the state of the first"
        return [("Scan", f"{len(job.scan)} bonds from {job.scan[0]:.6g} to {job.scan[-1]:.6g} bohr, {state}")]
    length = f"{job.bond:.10g} bohr = {job.bond * BOHR_IN_ANGSTROM:.8g} angstrom"
    return [("Bond", length + (", to be optimised" if job.optimize else ""))]


def _electrons(job: Job) -> list[Row]:
    spin: str | None = job.spin
    if spin is None and job.multiplicity is not None:
        spin = "restricted" if job.is_restricted(job.multiplicity) else "unrestricted"
    spin = {None: "restricted if a singlet", "averaged": "then averaged over the spins"}.get(spin, spin)
    multiplicity = job.multiplicity or "to be searched"
    outside = " outside the cores" if any(job.ecps) else ""
    rows = [("Electrons", f"{job.electrons}{outside} (charge {job.charge}), multiplicity {multiplicity}, {spin}")]
    if job.configuration:
        subshells = (f"{s.n}{SUBSHELL_NAMES[s.l]}{s.alpha + s.beta:g}" for s in job.configuration)
        rows.append(("Configuration", " ".join(subshells) + ", spherical"))
    if job.ensemble != "none":
        rows.append(("Ensemble", _ENSEMBLES[job.ensemble]))
    if job.orbitals == "shared":
        rows.append(("Orbitals", "shared by +m and -m"))
    if job.occupations is not None:
        rows.append(("Occupations", occupations_text(job.occupations)))
    if job.state is not None:
        rows.append(("State", SHELL_NAMES[job.state]))
    return rows


def _method(method: Method, libxc_route: str | None) -> list[Row]:
    if not method.components:
        return [("Method", "Hartree-Fock" if method.exact_exchange == 1 else method.name)]
    rows = [("Method", method.name)]
    if method.exact_exchange or method.short_range:
        attenuated = f" + {method.short_range:g} short-range ({method.attenuation}, omega {method.omega:g} / bohr)"
        rows.append(("Exact exchange", f"{method.exact_exchange:g}" + (attenuated if method.short_range else "")))
    if method.vv10:
        rows.append(("rVV10" if method.revised_vv10 else "VV10", f"b = {method.vv10[0]:g}, C = {method.vv10[1]:g}"))
    rows.append(("Library", libxc_route or f"libxc {method.libxc_version}"))
    for component in method.components:
        weight = "" if component.weight == 1 else f"{component.weight:.10g} * "
        rows.append(("Functional", f"{weight}{component.name} (id {component.id})"))
        rows += [("", f"  {citation}") for citation in component.citations]
    return rows


def _surroundings(job: Job) -> list[Row]:
    """The core potentials, the fields and the finite nuclei, if there are any."""
    rows = []
    for ecp in dict.fromkeys(filter(None, job.ecps)):
        rows += [("Core potential", ecp_text(ecp)), *([("", f"  {ecp.citation}")] if ecp.citation else [])]
    if fields := [f"{name} {value:g}" for name, value in field_table(job.field).items() if value]:
        rows.append(("Field", ", ".join(fields) + " (atomic units)"))
    if job.nucleus.model != "point":
        radii = " and ".join(f"{radius:.6e}" for radius in job.nucleus.radii[: 1 if job.atom else 2])
        rows.append(("Nuclei", f"{job.nucleus.model}, rms radius {radii} bohr"))
    return rows


def _numerics(job: Job) -> list[Row]:
    """The basis, the settings of the SCF and the search, the properties and the time limit."""
    basis = f"automatic, for an accuracy of {job.accuracy:g} hartree"
    if job.basis.fixed:
        basis = "fixed by the input" if job.basis.proxy is None else f"from the proxy algorithm at {job.basis.proxy:g}"
    each = " for each step in the occupations" if job.ensemble == "optimal" else ""
    scf = f"threshold {job.scf.threshold:g}, at most {job.scf.max_iterations} iterations{each}"
    rows = [("Basis", basis), ("SCF", scf)]
    if not (job.occupations or job.configuration) or job.search != SearchOptions():
        rows.append(("Search", f"{job.search.effort} effort, seed {job.search.seed}"))
    if job.properties:
        target = f"; each to {job.property_target:g} of max(1, |value|)"
        rows.append(("Properties", ", ".join(job.properties) + (target if job.basis.error_estimate else "")))
    response = job.response
    if response.frequencies:
        rows.append(("Frequencies", f"{', '.join(f'{value:.7g}' for value in response.frequencies)} hartree"))
    if response.excitations:
        kind = "triplets" if response.spin == "triplet" else "of the same spin"
        way = "Tamm-Dancoff" if response.tamm_dancoff else "full response"
        rows.append(("Excitations", f"the lowest {response.excitations} {kind}, {way}"))
    if job.time_limit is not None:
        rows.append(("Time limit", f"{job.time_limit:g} s"))
    return rows


def job_lines(job: Job, libxc_route: str | None = None, more: Sequence[Row] = ()) -> list[str]:
    """The job as a table, followed by the rows of `more`."""
    rows = [("Atom" if job.atom else "Molecule", molecule(job)), *_geometry(job), *_electrons(job)]
    return table([*rows, *_method(job.method, libxc_route), *_surroundings(job), *_numerics(job), *more], "<<")


def preamble(job: Job, echoes: Sequence[str], ranks: int, files: Sequence[Row]) -> list[str]:
    """`echoes` say how ambiguous input was read."""
    libxc_route = None
    if job.method.components:
        from pfem.xc.routes import route

        libxc_route = route(job.method.library)
    banner = f"pfem {__version__} on {counted(ranks, 'rank')}"
    return [banner, "", *job_lines(job, libxc_route, [*files, *(("Input", echo) for echo in echoes)]), ""]


def plan_lines(job: Job, plan: Plan) -> list[str]:
    """What `--dry-run` adds to the preamble."""
    growth = "" if job.basis.fixed else ", if that basis suffices"
    rows = [
        ("Basis" if job.basis.fixed else "First basis", basis_text(plan.basis)),
        ("Basis functions", str(plan.functions)),
        ("Orbitals", f"about {plan.orbitals}"),
        ("Memory per rank", f"about {plan.memory_per_rank / 1e6:.0f} MB"),
        ("Time", f"about {plan.seconds:.1f} s on one core, with any state search (a projection{growth})"),
        ("Useful ranks", f"up to {plan.useful_ranks}"),
    ]
    if job.properties or job.scan or job.optimize:
        rows.append(("Further runs", "that is for one geometry; further ones and listed properties add to it"))
    return ["Dry run: nothing is calculated or written", *table(rows, "<<")]

"""The options that only HelFEM's `atomic` has. Its waves are about the nucleus, so pfem chooses a basis of its own."""

from __future__ import annotations

from pathlib import Path

from pfem.convert.draft import Draft
from pfem.convert.helfem_command import Options, is_on, pop_integer, pop_length
from pfem.convert.helfem_electrons import carry_electrons, carry_shells, compare_symmetry, read_rows
from pfem.data.job import SUBSHELL_NAMES, Job, Shell
from pfem.data.ladder import ladder
from pfem.data.periodic_table import configuration, ground_multiplicity
from pfem.errors import InputError
from pfem.input.spelling import to_float

Subshells = dict[tuple[int, int], int]  # electrons by n and l

_ROW_BY_M = r"[0-9]{1,3} [0-9]{1,3} [-+]?[0-6]"
_ROW_BY_LM = r"[0-9]{1,2} [0-9]{1,2} [0-6] [-+]?[0-6]"
_DEFAULT_RMAX = 40.0  # bohr
_LAST_FIXED_ORDER = 4  # n + l, up to which the order of the levels is the same in all atoms
_MOST_IN_ORDER = 18  # electrons, up to which an ion has the configuration of the neutral atom with as many


def first_draft(options: Options) -> Draft:
    """That of --Z, with --Zl at z = -Rmid and --Zr at +Rmid. A lone atom may be in a well."""
    if "Z" not in options:
        raise InputError("The HelFEM command has no --Z. Give one like atomic --Z=Ne --lmax=1 --mmax=1 --nelem=5.")
    charges = {-1: options.pop("Zl", ""), 0: options["Z"], 1: options.pop("Zr", "")}
    nuclei = {place: z for place, z in charges.items() if z not in ("", "0")}
    if set(nuclei) <= {0}:
        for unused in ("Rmid", "angstrom"):
            options.pop(unused, None)
        well = _pop_well(options)
        if well and not nuclei:
            return Draft("HelFEM", ["X"], None, charge=-1, **well)
        return Draft("HelFEM", [options["Z"] or "X"], None, **well)
    if len(nuclei) == 3 or not (distance := to_float(options.get("Rmid", ""))):
        raise InputError("HelFEM options --Zl and --Zr: give --Rmid, and two nuclei at most, with --Z.")
    left, right = sorted(nuclei) if len(nuclei) == 2 else sorted({0, *nuclei})
    options["Rmid"] = f"{(right - left) * distance:.15g}"
    draft = Draft("HelFEM", [nuclei.get(left, "X"), nuclei.get(right, "X")], pop_length(options, "Rmid"))
    if any(to_float(options.get(field, "0")) for field in ("Ez", "Qzz")):
        draft.say(
            "HelFEM's field acts about the place of --Z, and on no nucleus. pfem's acts about the midpoint, on all."
        )
    return draft


def _pop_well(options: Options) -> dict[str, dict[str, float]]:
    """The keys of (r / r_0)^2, which is k r^2 / 2 with k = 2 / r_0^2. Any other confinement stays in `options`."""
    radius = to_float(options.get("conf_R", "0")) or 0.0
    is_harmonic = (options.get("iconf"), options.get("conf_N"), to_float(options.get("shift_conf", "0"))) == (
        "1",
        "2",
        0,
    )
    if not (is_harmonic and radius > 0):
        return {}
    for name in ("iconf", "conf_N", "conf_R", "shift_conf"):
        options.pop(name, None)
    return {"field": {"harmonic": 2 / radius / radius}}


def carry_state(draft: Draft, options: Options, folder: Path) -> None:
    """The electrons, and their occupations or configuration. --Q counts from the charge of --Z alone."""
    central = options.pop("Z")
    carry_electrons(draft, options, 0 if central in ("", "0") else Draft("HelFEM", [central], None).job.charges[0])
    _carry_wall(draft, options)
    symmetry = options.pop("symmetry", "1")
    if symmetry == "2" and not _is_central(draft.job):
        symmetry = "1"  # as in HelFEM
    if symmetry == "2":
        _carry_subshells(draft, read_rows(draft, options, folder, _ROW_BY_LM, "alpha, beta, l and m"))
    else:
        compare_symmetry(draft, symmetry)
        if rows := read_rows(draft, options, folder, _ROW_BY_M, "alpha, beta and m"):
            carry_shells(draft, [Shell.of(m, None, alpha, beta) for alpha, beta, m in rows])
    averages_m = is_on(options.pop("maverage", "0"))
    waves = {name: pop_integer(options, name, 0) for name in ("lmax", "mmax") if name in options}
    if not (draft.job.occupations or draft.job.configuration):
        _carry_lowest_state(draft, min(waves.values(), default=len(SUBSHELL_NAMES)), averages_m)
    if not draft.job.configuration:
        _compare_waves(draft, symmetry == "2", averages_m)
    if waves:
        limits = " ".join(f"--{name}={value}" for name, value in waves.items())
        if draft.job.configuration:
            draft.drop(limits, "A spherical atom needs no higher wave.", physics=False)
        else:
            draft.caution(f"pfem's basis goes beyond {limits}, which lowers the energy unless the atom is spherical.")


def _is_central(job: Job) -> bool:
    return job.atom and not (job.field.electric or job.field.gradient or job.field.magnetic)


def _carry_wall(draft: Draft, options: Options) -> None:
    """A wall inside the default one may be meant to confine the atom."""
    if (to_float(options.get("Rmax", "")) or _DEFAULT_RMAX) < _DEFAULT_RMAX:
        rmax = options.pop("Rmax")
        if draft.carry(f"--Rmax={rmax}", basis={"rmax": f"{rmax} bohr"}):
            draft.say(
                f"--Rmax={rmax} is a sphere about the nucleus, while pfem's wall is a spheroid about its two centres. "
                "That matters if the electrons reach it."
            )


def _carry_subshells(draft: Draft, rows: list[list[int]]) -> None:
    """Rows of alpha, beta, l and m: a configuration if one says the same, and else each m's orbitals in order."""
    counts = {(l, m): (alpha, beta) for alpha, beta, l, m in rows if alpha or beta}
    if not counts:
        return
    spins = {
        (l + 1 + k, l, m): (int(k < alpha), int(k < beta))
        for (l, m), (alpha, beta) in counts.items()
        for k in range(max(alpha, beta))
    }
    is_even = all(counts.get((l, other)) == count for (l, _), count in counts.items() for other in range(-l, l + 1))
    if is_even and all(alpha >= beta for alpha, beta in counts.values()):
        _carry_configuration(draft, {(n, l): (2 * l + 1) * sum(pair) for (n, l, _), pair in spins.items()})
        return
    highest = max(n + l for n, l, _ in spins)
    order = [(total - l, l) for total in range(1, highest + 1) for l in range((total - 1) // 2, -1, -1)]
    order.sort(key=lambda nl: _rank(nl, spins))
    shells = []
    for m in {m for _, m in counts}:
        own = [spins.get((n, l, m), (0, 0)) for n, l in order if l >= abs(m)]
        shells.append(Shell(m, None, ladder(pair[0] for pair in own), ladder(pair[1] for pair in own)))
    carry_shells(draft, shells)
    if highest > _LAST_FIXED_ORDER and any(shell.has_hole for shell in shells):
        draft.say("Above 4s, pfem may count the orbitals in another order. Check the holes in [occupations].")


def _rank(subshell: tuple[int, int], spins: dict[tuple[int, int, int], tuple[int, int]]) -> tuple[int, int]:
    """Levels go by n and then l, as 3d lies below 4s. An empty d or f subshell lies above the next s, as in K."""
    n, l = subshell
    is_empty = all(each[:2] != subshell for each in spins)
    return (n + l - 1, 1) if is_empty and l > 1 else (n, 2 * l)


def _carry_configuration(draft: Draft, subshells: Subshells) -> bool:
    text = " ".join(f"{n}{SUBSHELL_NAMES[l]}{count}" for (n, l), count in sorted(subshells.items()))
    return draft.carry("the configuration", configuration=text)


def _carry_lowest_state(draft: Draft, highest_l: int, averages_m: bool) -> None:
    """HelFEM fills the lowest orbitals, stays spherical if it starts so, and may share electrons between levels."""
    job = draft.job
    is_known = job.atom and job.electrons >= 1 and (job.charge == 0 or job.electrons <= _MOST_IN_ORDER)
    ground = configuration(int(job.electrons)) if is_known and not job.field.harmonic else {}
    if any(l > highest_l for _, l in ground):
        draft.say("--lmax or --mmax leaves out orbitals of the ground state, so pfem's lowest state may be another.")
    elif ground and _is_central(job) and _is_spherical(job, ground) and _carry_configuration(draft, ground):
        return
    draft.caution("HelFEM fills the lowest orbitals, while pfem searches for the lowest state, which may lie below.")
    if averages_m:
        draft.carry("--maverage", ensemble="average")
    elif not (job.method.exact_exchange or job.method.short_range or job.field.magnetic):
        draft.carry("the fractional occupations that HelFEM allows", ensemble="optimal")


def _is_spherical(job: Job, ground: Subshells) -> bool:
    """Whether the lowest state of the job's spins is `ground`, with full and half-filled subshells.

    A half-filled one below a full one, as in 4d5 5s2, may take an electron from it. So may any, once it is averaged.
    """
    opened = [(n, l) for (n, l), count in ground.items() if count < 4 * l + 2]
    if job.spin == "averaged":
        return len(opened) == 1 and opened[0][1] == 0 and all(l < 2 for _, l in ground)
    is_half = all(ground[n, l] == 2 * l + 1 for n, l in opened)
    is_outermost = not opened or max(ground) in opened
    return is_half and is_outermost and job.multiplicity == ground_multiplicity(int(job.electrons))


def _compare_waves(draft: Draft, has_one_l: bool, averages_m: bool) -> None:
    """For a state that need not be spherical."""
    if has_one_l:
        draft.drop("--symmetry=2", "pfem lets an orbital mix l, which lowers the energy unless the atom is spherical.")
    if averages_m:
        draft.say(
            "--maverage averages the Fock matrix over m, and not the occupations, which pfem has no key for. "
            "The energy differs unless the atom is spherical."
        )

"""A command line of HelFEM's `diatomic` as a pfem input. The two agree on the axis, the fields and the grids."""

from __future__ import annotations

import re
from pathlib import Path

from pfem.convert.draft import Conversion, Draft, number
from pfem.convert.helfem_command import find_commands, read_options
from pfem.data.job import SHELL_NAMES, Parity, Shell
from pfem.data.shells import occupation_table
from pfem.errors import InputError
from pfem.input.files import read_text
from pfem.input.writer import show

Options = dict[str, str]

_GRIDS = {"1": "linear", "2": "quadratic", "3": "polynomial", "4": "exponential"}
_NUCLEI = {"1": "gaussian", "2": "sphere"}
_GUESSES = {"0": "core", "2": "sap", "4": "sap"}
_SPINS = {"0": "unrestricted", "1": "restricted"}
_PARITIES: dict[int, Parity] = {1: "g", -1: "u"}
_SAME_NUMBER = {
    "Ez": ("field", "electric"),
    "Qzz": ("field", "gradient"),
    "Bz": ("field", "magnetic"),
    "convthr": ("scf", "threshold"),
    "maxit": ("scf", "max_iterations"),
}
_CHOSEN_BY_PFEM = re.compile(
    "nquad|[lm]dft|dftthr|lpad|purem|diag|diis(eps|thr|order)|scfmethods|iguess|perturb|seed|verbosity"
    "|nelem|lmax|mmax|nnodes|Rmax|grid|zexp"
)
_HARMLESS = {
    "load": "pfem restarts from its own files, with --restart.",
    "save": "pfem names its result file with --output.",
    "primbas": "pfem's elements are Lagrange polynomials on Lobatto nodes, so the basis error differs.",
    **dict.fromkeys(("Rrms1", "Rrms2"), "This input has point nuclei."),
}
_NO_AVERAGE = "pfem does not average +m with -m. The energy changes, unless each spin fills both alike."
_PHYSICAL = {
    "maverage": _NO_AVERAGE,
    "finitenuc": "pfem has no such model, and this input has point nuclei.",
    **dict.fromkeys(("x_pars", "c_pars"), "This input has libxc's own parameters."),
}


def from_helfem(text: str, folder: Path) -> Conversion:
    """Each step removes the options that it carries; the rest are named. occs.dat is looked for in `folder`."""
    commands = find_commands(text)
    options = read_options(commands[0]) if commands else {}
    draft = _geometry(options)
    if len(commands) > 1:
        draft.drop(f"{len(commands) - 1} more command line(s)", "Convert each on its own.", physics=False)
    _carry_method(draft, options.pop("method", ""))
    _carry_electrons(draft, options)
    _carry_basis(draft, options)
    for option, (table, key) in _SAME_NUMBER.items():
        if option in options:
            value = options.pop(option)
            draft.carry(f"--{option}={value}", physics=table == "field", **{table: {key: number(value)}})
    if options.get("iguess") in _GUESSES:
        draft.carry("--iguess", physics=False, scf={"guess": _GUESSES[options.pop("iguess")]})
    _carry_nucleus(draft, options)
    if _is_on(builds := options.pop("readocc", "0")):
        _carry_occupations(draft, folder / "occs.dat", builds)
    _compare_symmetry(draft, options.pop("symmetry", "1"))
    _name_the_rest(draft, options)
    return draft.finish()


def _name_the_rest(draft: Draft, options: Options) -> None:
    """The options that are left. One that is not known to be harmless counts as physics."""
    for option, value in options.items():
        what = f"--{option}={value}"
        if option in _HARMLESS or _CHOSEN_BY_PFEM.fullmatch(option):
            draft.drop(what, _HARMLESS.get(option, "pfem chooses this itself."), physics=False)
        elif option != "maverage" or _is_on(value):
            draft.drop(what, _PHYSICAL.get(option, "pfem does not know this option, so it may matter."))


def _compare_symmetry(draft: Draft, symmetry: str) -> None:
    """0 lets m mix, and 1 keeps it as pfem does. 2 also keeps parity, but not in a field. 3 averages +m with -m."""
    what = f"--symmetry={symmetry}"
    job = draft.job
    if symmetry == "0":
        draft.drop(what, "pfem gives each orbital one m. HelFEM's energy is lower where mixing them helps.")
    elif symmetry == "2":
        imposed = job.has_inversion and not (job.field.gradient or job.field.magnetic)
        if imposed and not job.is_restricted(job.multiplicity or 1) and not job.parity_is_given:
            draft.drop(
                what, "Unrestricted, pfem breaks g and u if that is lower, unless [occupations] has such labels."
            )
    elif symmetry != "1":
        draft.drop(what, _NO_AVERAGE if symmetry == "3" else "pfem does not know this value, so it may matter.")


def _is_on(value: str) -> bool:
    return value.lower() not in ("0", "false")


def _geometry(options: Options) -> Draft:
    """The draft of --Z1, --Z2, --Rbond and --angstrom."""
    for required in ("Z1", "Z2", "Rbond"):
        if required not in options:
            raise InputError(
                f"The HelFEM command has no --{required}. Give one like diatomic --Z1=N --Z2=N --Rbond=2.068."
            )
    unit = "angstrom" if _is_on(options.pop("angstrom", "0")) else "bohr"
    return Draft("HelFEM", [options.pop("Z1") or "X", options.pop("Z2") or "X"], f"{options.pop('Rbond')} {unit}")


def _carry_method(draft: Draft, method: str) -> None:
    """HelFEM joins exchange and correlation with a hyphen."""
    if not method:
        draft.say(
            "There is no --method, and HelFEM's default is HF or lda_x, by version. This input runs Hartree-Fock."
        )
    names = (method or "hf").lower().split("-")
    components = ["hf" if name == "hyb_x_hf" else name for name in names if name != "none"]
    if not draft.carry(f"--method={method}", method="+".join(components)):
        draft.say("As it stands, this input runs Hartree-Fock.")


def _carry_electrons(draft: Draft, options: Options) -> None:
    """--nela and --nelb, where they are not both zero, override --Q and --M."""
    charge, multiplicity, alpha, beta = (_integer(options, name, 0) for name in ("Q", "M", "nela", "nelb"))
    if alpha or beta:
        charge = sum(draft.job.charges) - alpha - beta
        multiplicity = 1 + abs(alpha - beta)
        if alpha < beta and number(options.get("Bz", "0")) != 0:
            draft.drop("the excess of beta electrons", "Alpha is the majority spin here, which matters in --Bz.")
    if charge:
        draft.carry("the charge", charge=charge)
    if multiplicity:
        draft.carry("the multiplicity", multiplicity=multiplicity)
    if spin := _SPINS.get(str(_integer(options, "restricted", -1))):
        draft.carry("--restricted", spin=spin)
    if (spin == "restricted" and multiplicity > 1) or (not multiplicity and draft.job.electrons % 2):
        draft.say(
            "For a restricted open shell, or an odd electron count without --M, newer versions of HelFEM put half of "
            "each occupation into each spin. This input has whole electrons, and a spin density."
        )


def _carry_basis(draft: Draft, options: Options) -> None:
    """HelFEM's default grid is exponential with exponent 1, where pfem's is linear."""
    if "nelem" not in options or "lmax" not in options:
        sentence = "Without both --nelem and --lmax the basis is not fixed, and pfem's key accuracy chooses it."
        draft.say(sentence, physics=False)
        return
    lmax = [number(l) for l in options.pop("lmax").split(",")]
    mmax = _integer(options, "mmax", -1)
    if mmax >= 0:
        lmax = lmax[:1] * (mmax + 1)
    if len(lmax) > len(SHELL_NAMES):
        draft.drop(
            f"functions with |m| above {len(SHELL_NAMES) - 1}", "Empty |m| do not change the energy.", physics=False
        )
    grid = options.pop("grid", "4")
    exponent = number(options.pop("zexp", "1")) if grid in ("3", "4") else None
    basis = {
        "elements": number(options.pop("nelem")),
        "lmax": lmax[: len(SHELL_NAMES)],
        "nodes": number(options.pop("nnodes", "15")),
        "rmax": f"{options.pop('Rmax', '40')} bohr",
        "grid": _GRIDS.get(grid, grid),
        "grid_exponent": exponent,
    }
    draft.carry("the basis", physics=False, basis=basis)
    if options.get("primbas") == "4":
        del options["primbas"]


def _carry_nucleus(draft: Draft, options: Options) -> None:
    """--finitenuc, with the radii --Rrms1 and --Rrms2."""
    if options.get("finitenuc") == "0":
        del options["finitenuc"]
    elif options.get("finitenuc") in _NUCLEI:
        radii = [f"{options.pop(name, '0')} bohr" for name in ("Rrms1", "Rrms2")]
        draft.carry("--finitenuc", nucleus={"model": _NUCLEI[options.pop("finitenuc")], "radii": radii})


def _carry_occupations(draft: Draft, path: Path, builds: str) -> None:
    """The shells of occs.dat, if it can be read. Older versions of HelFEM hold them for so many Fock builds."""
    try:
        shells = [_shell(line) for line in read_text(path, "occupation", []).split("\n") if line.strip()]
    except InputError as error:
        draft.drop("--readocc", f"pfem will search for the lowest state: {error}")
    else:
        carried = draft.carry("occs.dat", occupations=occupation_table(shells, parity=draft.job.has_inversion))
        if carried and builds.isdecimal() and builds != "1":
            draft.drop(f"the release of the occupations after --readocc={builds} builds", "pfem holds them to the end.")


def _shell(line: str) -> Shell:
    """One line of occs.dat: alpha, beta, m, and perhaps the parity."""
    if not re.fullmatch(r"[0-9]{1,3} [0-9]{1,3} [-+]?[0-6]( [-+]?1)?", " ".join(line.split())):
        raise InputError(f"occs.dat has the line {show(line)}. Write alpha, beta, m, and perhaps a parity of 1 or -1.")
    alpha, beta, m, *parity = map(int, line.split())
    return Shell.of(m, _PARITIES[parity[0]] if parity else None, alpha, beta)


def _integer(options: Options, name: str, default: int) -> int:
    """Remove an option, and return it as a whole number."""
    text = options.pop(name, str(default))
    if not re.fullmatch("[-+]?[0-9]{1,4}", text):
        raise InputError(f"HelFEM option --{name}={show(text)}: give a whole number.")
    return int(text)

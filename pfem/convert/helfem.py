"""A command line of HelFEM's `atomic` or `diatomic` as a pfem input. The programs agree on the axis."""

from __future__ import annotations

import re
from pathlib import Path

from pfem.convert import helfem_atomic, helfem_diatomic
from pfem.convert.draft import Conversion, Draft, number
from pfem.convert.helfem_command import Options, find_commands, is_on, read_command
from pfem.errors import InputError

_GUESSES = {"0": "core", "2": "sap", "4": "sap"}
_NUCLEI = {"1": "gaussian", "2": "sphere"}
_SAME_NUMBER = {
    "Ez": ("field", "electric"),
    "Qzz": ("field", "gradient"),
    "Bz": ("field", "magnetic"),
    "convthr": ("scf", "threshold"),
    "maxit": ("scf", "max_iterations"),
}
_CHOSEN_BY_PFEM = re.compile(
    "nquad|[lm]dft|dftthr|lpad|purem|diag|diis(eps|thr|order)|scfmethods|iguess|perturb|seed|verbosity"
    "|nelem0?|lmax|mmax|nnodes|Rmax|grid0?|zexp0?|add_conf"
)
_HARMLESS = {
    "load": "pfem restarts from its own files, with --restart.",
    "save": "pfem names its result file with --output.",
    "primbas": "pfem's elements are Lagrange polynomials on Lobatto nodes, so the basis error differs.",
    **dict.fromkeys(("Rrms", "Rrms1", "Rrms2"), "This input has point nuclei."),
    **dict.fromkeys(("conf_N", "conf_R", "conf_barrier", "shift_conf"), "It acts only through --iconf."),
}
_PHYSICAL = {
    "finitenuc": "pfem has no such model, and this input has point nuclei.",
    "iconf": "pfem has only the harmonic well, --iconf=1 --conf_N=2 with no shift, about a lone atom.",
    "zeroder": "pfem's orbitals vanish at the wall, while these have no slope there.",
    **dict.fromkeys(("x_pars", "c_pars"), "This input has libxc's own parameters."),
}
_SWITCHES = ("finitenuc", "iconf", "zeroder")  # of those, the ones that 0 turns off


def from_helfem(text: str, folder: Path) -> Conversion:
    """Each step removes the options that it carries; the rest are named. occs.dat is looked for in `folder`."""
    commands = find_commands(text)
    program, options = read_command(commands[0]) if commands else ("diatomic", {})
    if program not in ("atomic", "diatomic"):
        raise InputError(f"HelFEM's {program} cannot be converted. Give a command line of atomic or diatomic.")
    is_atomic = program == "atomic"
    draft = helfem_atomic.first_draft(options) if is_atomic else helfem_diatomic.first_draft(options)
    if len(commands) > 1:
        draft.drop(f"{len(commands) - 1} more command line(s)", "Convert each on its own.", physics=False)
    _carry_method(draft, options.pop("method", ""))
    for option, (table, key) in _SAME_NUMBER.items():
        if option in options:
            value = options.pop(option)
            draft.carry(f"--{option}={value}", physics=table == "field", **{table: {key: number(value)}})
    if options.get("iguess") in _GUESSES:
        draft.carry("--iguess", physics=False, scf={"guess": _GUESSES[options.pop("iguess")]})
    if draft.job.atom or not is_atomic:
        _carry_nucleus(draft, options, ("Rrms",) if is_atomic else ("Rrms1", "Rrms2"))
    (helfem_atomic if is_atomic else helfem_diatomic).carry_state(draft, options, folder)
    _name_the_rest(draft, options)
    return draft.finish()


def _name_the_rest(draft: Draft, options: Options) -> None:
    """The options that are left. One that is not known to be harmless counts as physics."""
    for option, value in options.items():
        what = f"--{option}={value}"
        if option in _HARMLESS or _CHOSEN_BY_PFEM.fullmatch(option):
            draft.drop(what, _HARMLESS.get(option, "pfem chooses this itself."), physics=False)
        elif option not in _SWITCHES or is_on(value):
            draft.drop(what, _PHYSICAL.get(option, "pfem does not know this option, so it may matter."))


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


def _carry_nucleus(draft: Draft, options: Options, radius_options: tuple[str, ...]) -> None:
    """--finitenuc, with an rms radius for each atom."""
    if options.get("finitenuc") in _NUCLEI:
        radii = [f"{options.pop(name, '0')} bohr" for name in radius_options]
        draft.carry("--finitenuc", nucleus={"model": _NUCLEI[options.pop("finitenuc")], "radii": radii})

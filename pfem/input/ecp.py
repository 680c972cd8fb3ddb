"""The key ecp: which core potential each atom gets, and what those cannot be combined with."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from pfem.data.ecp import Ecp, possible_cores
from pfem.data.job import SUBSHELL_NAMES, Job
from pfem.data.periodic_table import HEAVIEST_LIGHT, SYMBOLS
from pfem.data.response_keys import MAGNETIC
from pfem.errors import ConvergenceError
from pfem.input.atoms import element
from pfem.input.files import read_text
from pfem.input.keys import Table
from pfem.input.spelling import fold, nearest, word
from pfem.input.values import Value
from pfem.input.writer import printable, show

_NONE = ("none", "no", "off", "false", "all_electron")
# A level is spurious below this many times that of the all-electron atom, less this many hartree. The named potentials
# stay 0.08 or more above that; the nearest is the 6s of Md in stuttgart-rlc.
_DEEPEST_RATIO = 2.2
_DEEPEST_MARGIN = 0.1


def _offered(value: Value, elements: list[int], folder: Path) -> dict[int, Ecp] | None:
    """The potentials that a name or a file has for these elements. None if the value says that none is wanted."""
    from pfem.input.ecp_file import parse_ecps
    from pfem.input.ecp_library import NAMES, families, library_ecp

    if value.raw is False or word(text := value.text("def2")) in _NONE:
        return None
    if families(text):
        return {z: ecp for z in elements if (ecp := library_ecp(text, z))}
    if not os.path.lexists(folder / text) and not set(text) & set("./\\"):
        hint = f' Did you mean "{guess}"?' if (guess := nearest(fold(text), NAMES)) else ""
        raise value.error(f"give a file in NWChem's format, or one of {', '.join(NAMES)}.{hint}")
    found = parse_ecps(read_text(folder / text, "ecp", value.echoes), f"ecp file {show(text, width=300)}")
    return {z: replace(found[z], name=printable(text)) for z in elements if z in found}


def _with_core(value: Value, ecp: Ecp) -> Ecp:
    """With the core whose neutral atom is most like the all-electron one, and a note on any spurious level."""
    from pfem.atoms.pseudo import lowest_levels

    symbol = SYMBOLS[ecp.element]
    for l in range(len(ecp.channels) + 1):
        if l * (l + 1) / 2 + ecp.barrier(l) < 0:
            raise value.error(
                f"the terms in 1 / r^2 of {symbol} sum to {ecp.barrier(l):g} for l = {l}, which makes orbitals "
                "infinite at the nucleus. Check their signs."
            )
    candidates = [replace(ecp, core=core) for core in possible_cores(ecp.element, ecp.core_electrons)]
    if not candidates:
        raise value.error(f"{ecp.core_electrons} electrons are no closed core of {symbol}. Check the line with nelec.")
    try:
        levels = {each: lowest_levels(each) for each in candidates}
    except ConvergenceError:
        raise value.error(f"the {symbol} atom does not converge with this potential. Check its numbers.") from None
    ecp = min(candidates, key=lambda each: sum(abs(found - true) for found, true in levels[each]))
    for l, (found, true) in enumerate(levels[ecp]):
        if found < _DEEPEST_RATIO * min(true, 0) - _DEEPEST_MARGIN:
            note = (
                f"The core potential of {symbol} has a spurious deep state: its lowest {SUBSHELL_NAMES[l]} level is at "
                f"{found:.2f} hartree, where the atom has {true:z.2f}. A valence basis may not reach it, but this one "
                "can, so do not trust the result. Use another potential, or check that its file is whole."
            )
            value.echo(note)
            return replace(ecp, notes=(*ecp.notes, note))
    return ecp


def _for_all(value: Value, elements: list[int], folder: Path) -> dict[int, Ecp]:
    """One name or file, for each atom that it covers."""
    from pfem.input.ecp_library import families

    offered = _offered(value, elements, folder)
    if offered is None:
        return {}
    if left := [SYMBOLS[z] for z in elements if z not in offered]:
        if not offered and (max(elements) > HEAVIEST_LIGHT or not families(value.text("def2"))):
            raise value.error(f"it has no potential for {' or '.join(left)}. Choose another, or remove ecp.")
        value.echo(f"it has no potential for {' or '.join(left)}, so all electrons are kept there.")
    return {z: _with_core(value, ecp) for z, ecp in offered.items()}


def _per_element(table: Value, elements: list[int], folder: Path) -> dict[int, Ecp]:
    found = {}
    seen = set()
    for key, raw in table.raw.items():
        value = Value(f"ecp.{printable(key[:60])}", raw, table.echoes)
        z = element(replace(value, key="ecp", raw=key, parent=table))
        if z in seen or z % 1 or not z:
            raise value.error('give each chemical element once, as in ecp = { Au = "def2" }.')
        seen.add(z)
        if z not in elements:
            value.echo(f"not used, because there is no {SYMBOLS[int(z)]} here.")
        elif (offered := _offered(value, [int(z)], folder)) is not None:
            if not offered:
                raise value.error(f"it has no potential for {SYMBOLS[int(z)]}. Choose another, or remove the entry.")
            found[int(z)] = _with_core(value, offered[int(z)])
    return found


def with_ecps(job: Job, top: Table, folder: Path) -> Job:
    """The job with its core potentials, and with the charges that those leave."""
    if "ecp" not in top:
        return job
    value = top["ecp"]
    if isinstance(value.raw, list):
        raise value.error('give one name, or one for each element, as in ecp = { Au = "def2", I = "iodine.nw" }.')
    elements = [int(z) for z in dict.fromkeys(job.charges) if z and z % 1 == 0]
    if job.charges != job.elements:
        value.echo("a nuclear charge that is not whole gets no potential.")
    found = (_per_element if isinstance(value.raw, dict) else _for_all)(value, elements, folder)
    first, second = (found.get(int(z)) if z % 1 == 0 else None for z in job.charges)
    charges = (first.charge if first else job.charges[0], second.charge if second else job.charges[1])
    return replace(job, charges=charges, ecps=(first, second))


def check_ecps(job: Job, top: Table) -> None:
    """For a complete job."""
    if not any(job.ecps):
        return
    if magnetic := [name for name in job.properties if name in MAGNETIC]:
        raise top["properties"].error(
            f"{magnetic[0]} would depend on the gauge origin, as a core potential is not local. Remove it, or ecp."
        )
    if job.basis.proxy is not None:
        raise top["ecp"].error(
            "basis.proxy converges the levels of bare nuclei, which say nothing of a core potential. "
            "Remove proxy, and give accuracy."
        )

"""The job of an input's keys. Each step may rely on what the steps before it have filled in."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from pfem.io.input import limits
from pfem.io.input.basis import read_basis
from pfem.io.input.capacity import check_capacity
from pfem.io.input.electrons import with_electrons
from pfem.io.input.geometry import read_geometry
from pfem.io.input.keys import TABLES, TOP_LEVEL, Table, read_table, unknown_key
from pfem.io.input.method import read_method
from pfem.io.input.nuclei import with_nuclei
from pfem.io.input.options import read_field, read_properties, read_scf
from pfem.io.input.quantities import duration
from pfem.io.input.spelling import word
from pfem.io.input.values import Value
from pfem.job import Job


def assemble_job(keys: dict[str, Any], folder: Path, echoes: list[str]) -> Job:
    """The valid job of plain `keys`. How ambiguous values were read is appended to `echoes`."""
    top = read_table(Value("", keys, echoes), TOP_LEVEL)
    _check_placement(top)
    job = with_nuclei(read_geometry(top, folder), top)
    job = replace(job, basis=read_basis(job, top), field=read_field(top), scf=read_scf(top))
    job = with_electrons(job, top)
    check_capacity(job, top)
    if "accuracy" in top:
        job = replace(job, accuracy=top["accuracy"].number(*limits.ACCURACY, "hartree"))
    if "properties" in top:
        job = replace(job, properties=read_properties(job, top["properties"]))
    if "time_limit" in top:
        job = replace(job, time_limit=duration(top["time_limit"]))
    return replace(job, method=read_method(top, folder))


def _check_placement(top: Table) -> None:
    """A top-level key below a table header is reported as misplaced, before it can be reported as missing."""
    for name, table in top.items():
        if name in (*TABLES, "occupations") and isinstance(table.raw, dict):
            for key, raw in table.raw.items():
                if word(key) in TOP_LEVEL and word(key) not in TABLES.get(name, ()):
                    raise unknown_key(Value(f"{name}.{word(key)}", raw, table.echoes), word(key), name, ())

"""pfem inputs from those of x2dhf and HelFEM."""

from __future__ import annotations

import os
import re
from pathlib import Path

from pfem.convert.draft import Conversion
from pfem.convert.helfem import from_helfem
from pfem.convert.helfem_command import find_commands
from pfem.convert.x2dhf import from_x2dhf
from pfem.errors import InputError
from pfem.input.files import read_text
from pfem.input.writer import show

__all__ = ["Conversion", "convert"]


def convert(source: str) -> Conversion:
    """Convert an x2dhf input file, a file that holds a HelFEM command line, or such a line itself."""
    if re.search(r"(?:^|\s)--\w", source) and not os.path.isfile(source):
        return from_helfem(source, Path("."))
    text = read_text(source, "source", [])
    if re.search(r"^[ \t]*nuclei\s", text, re.IGNORECASE | re.MULTILINE):
        return from_x2dhf(text)
    if find_commands(text):
        return from_helfem(text, Path(source).parent)
    raise InputError(
        f"source file {show(source, width=300)} has neither a nuclei card nor an option --Z, --Z1, --Z2 or --Rbond. "
        "Give an x2dhf input, or a command line of HelFEM's atomic or diatomic."
    )

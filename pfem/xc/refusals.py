"""Which of libxc's functionals pfem cannot run whole, and why."""

from __future__ import annotations

from pfem.xc import interface
from pfem.xc.interface import Handle


def refusal(handle: Handle) -> str | None:
    """The reason, as the rest of a sentence that begins with the functional's name; None if it runs."""
    info = handle.info
    if info.kind == interface.KIND_KINETIC:
        return "is a kinetic-energy functional, not an exchange-correlation one"
    if not info.flags & interface.THREE_DIMENSIONAL:
        return "is not three-dimensional"
    if not info.flags & interface.HAS_ENERGY:
        return "is a model potential with no energy"
    if not info.flags & interface.HAS_POTENTIAL:
        return "has no first derivatives in this build of libxc"
    if info.family is None:
        return "is not an LDA, a GGA or a meta-GGA"
    if handle.exchange()[2] and not info.flags & (interface.ERFC | interface.YUKAWA):
        return "screens exact exchange with a kernel other than erfc or Yukawa"
    return None

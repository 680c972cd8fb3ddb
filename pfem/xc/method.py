"""From a method's name to its frozen description."""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real
from typing import Literal

from pfem.data.job import Component, Method
from pfem.errors import InputError
from pfem.xc import interface
from pfem.xc.interface import Handle
from pfem.xc.look_up import EXACT_EXCHANGE, HF, Meaning, is_exact_exchange, look_up
from pfem.xc.omega import SAME_OMEGA, range_parameter, set_range_parameter
from pfem.xc.refusals import refusal
from pfem.xc.routes import load
from pfem.xc.sums import Summand, read_sum, write_sum

XALPHA = "xalpha"
CANCELLED = 1e-15  # the share of its terms below which a sum is only their round-off
OMEGA_RANGE = (1e-3, 100.0)  # 1 / bohr, that a user may ask for. Round values, far on either side of the usual 0.3.


def resolve_method(
    name: str, omega: float | None = None, library: str | None = None, alpha: float | None = None
) -> Method:
    """The method of a name: "hf", a common name, a libxc name or id, or a weighted sum of those.

    E_xc = w_hf E_x^exact + sum_c w_c E_c, where a hybrid's E_c includes its exact exchange, and its VV10.
    `omega` replaces the range parameter, `library` is the path of a libxc, and `alpha` is that of xalpha.
    Raises InputError for anything that cannot be run whole.
    """
    where = f"method = {name!r}"
    summands = read_sum(str(name), where)
    meanings = [
        EXACT_EXCHANGE if is_exact_exchange(each.word) else look_up(each.word, each.side, load(library), where)
        for each in summands
    ]
    if alpha is not None:
        meanings = _with_alpha(meanings, alpha, where)
    spelling = write_sum([replace(each, word=it.spelling) for each, it in zip(summands, meanings, strict=True)])
    weights = _weights(summands, meanings, library, where)
    exact = weights.pop(HF, 0.0)
    named = [load(library).open(number, 1) for number in weights]
    for handle in named:
        if reason := refusal(handle):
            raise InputError(f"{where}: {handle.info.name} {reason}. Choose another from `pfem functionals`.")
    omega, attenuation = _range_separation(named, omega, where)
    handles = [handle for handle in named if weights[handle.info.id]]
    if not handles:
        return Method() if exact == 1 else Method(name=spelling, exact_exchange=exact)

    libxc = load(library)
    infos = [handle.info for handle in handles]
    non_local = [handle for handle in handles if handle.info.flags & interface.VV10]
    if len(non_local) > 1:
        raise InputError(f"{where}: {_names(non_local)} each have a VV10 part. Keep one of them.")
    return Method(
        name=spelling,
        components=tuple(Component(info.id, info.name, info.citations, weights[info.id]) for info in infos),
        exact_exchange=_total([exact, *(weights[each.info.id] * each.exchange()[1] for each in handles)]),
        short_range=_total([weights[each.info.id] * each.exchange()[2] for each in handles]),
        omega=omega,
        attenuation=attenuation,
        vv10=non_local[0].vv10() if non_local else None,
        revised_vv10=any("rvv10" in handle.info.name for handle in non_local),  # libxc has no flag for it
        needs_gradient=any(info.family != "lda" for info in infos),
        needs_tau=any(interface.needs_tau(info, libxc) for info in infos),
        needs_laplacian=any(info.flags & interface.NEEDS_LAPLACIAN for info in infos),
        library=None if library is None else str(library),
        libxc_version=libxc.version,
    )


def _with_alpha(meanings: list[Meaning], alpha: float, where: str) -> list[Meaning]:
    """X-alpha is E = (3 alpha / 2) E_x^LDA."""
    if all(meaning.spelling != XALPHA for meaning in meanings):
        raise InputError(f'alpha = {alpha:g}: {where} has no alpha. Remove alpha, or write method = "{XALPHA}".')
    return [
        replace(it, parts=tuple((number, 1.5 * alpha) for number, _ in it.parts)) if it.spelling == XALPHA else it
        for it in meanings
    ]


def _weights(summands: list[Summand], meanings: list[Meaning], library: str | None, where: str) -> dict[int, float]:
    """The total weight of each id. Repeats add up, but two without a written weight are taken for a slip."""
    terms: dict[int, list[float]] = {}
    bare = set()
    for summand, meaning in zip(summands, meanings, strict=True):
        for number, weight in meaning.parts:
            terms.setdefault(number, []).append(summand.weight * weight)
            if not summand.is_weighted:
                if number in bare:
                    part = "hf" if number == HF else load(library).name(number)
                    raise InputError(f"{where} has {part} more than once. Name each part once, or write its weights.")
                bare.add(number)
    weights = {number: _total(values) for number, values in terms.items()}
    if not any(weights.values()):
        raise InputError(f"{where} adds up to nothing. Give some part a weight other than zero.")
    return weights


def _total(terms: list[float]) -> float:
    """The sum, or zero if the terms cancel to round-off."""
    total = sum(terms)
    return total if abs(total) > CANCELLED * sum(map(abs, terms)) else 0.0


def _names(handles: list[Handle]) -> str:
    return " and ".join(handle.info.name for handle in handles)


def _range_separation(
    handles: list[Handle], omega: float | None, where: str
) -> tuple[float, Literal["erfc", "yukawa"]]:
    """The one omega of all components, or 0, and the kernel of their exact exchange."""
    separated = [handle for handle in handles if range_parameter(handle) is not None]
    yukawa = [handle for handle in handles if handle.info.flags & interface.YUKAWA]
    erfc = [handle for handle in handles if handle.info.flags & interface.ERFC]
    if yukawa and erfc:
        raise InputError(
            f"{where} mixes Yukawa screening ({_names(yukawa)}) with erfc ({_names(erfc)}). Keep one kind."
        )
    if omega is None:
        defaults = [range_parameter(handle) or 0.0 for handle in separated] or [0.0]
        if not math.isclose(min(defaults), max(defaults), rel_tol=SAME_OMEGA):
            raise InputError(
                f"{where}: {_names(separated)} have different range parameters, {' and '.join(map(str, defaults))}. "
                "Set omega to give them the same one."
            )
        omega = defaults[0]
    else:
        _override(separated, omega, where)
    return float(omega), "yukawa" if yukawa else "erfc"


def _override(separated: list[Handle], omega: float, where: str) -> None:
    """Give the user's omega to every range-separated component, or say why that cannot be done."""
    low, high = OMEGA_RANGE
    if not separated:
        raise InputError(
            f"omega = {omega!r}: {where} has no range separation. Remove omega, or use a method such as cam-b3lyp."
        )
    if isinstance(omega, bool) or not isinstance(omega, Real) or not low <= omega <= high:
        raise InputError(f"omega = {omega!r}: give a number from {low:g} to {high:g}, in inverse bohr.")
    for handle in separated:
        if not set_range_parameter(handle, float(omega)):
            raise InputError(
                f"omega = {omega!r}: libxc cannot change the range parameter of {handle.info.name}. "
                "Remove omega, or use a method such as cam-b3lyp, camy-b3lyp or lc-wpbe."
            )

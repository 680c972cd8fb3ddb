"""Weighted sums: how they are read, and that they compute what they say."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfem
from pfem.data.job import Method
from pfem.errors import InputError
from pfem.input import parse_input
from pfem.xc.method import resolve_method
from pfem.xc.shares import semilocal_exchange, vv10_weight
from tests.support import LIH, TINY

PBE0 = {"hf": 0.25, "gga_x_pbe": 0.75, "gga_c_pbe": 1}
B3LYP = "0.2*hf + 0.08*lda_x + 0.72*gga_x_b88 + 0.81*gga_c_lyp + 0.19*lda_c_vwn_rpa"
SMALL = TINY | {"lmax": [4], "error_estimate": False}


def weights(name):
    method = resolve_method(name)
    return {"hf": method.exact_exchange} | {part.name: part.weight for part in method.components}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("0.25*hf + 0.75*gga_x_pbe + gga_c_pbe", PBE0),
        ("HF*.25+gga-x-pbe * 0.75+130", PBE0),
        ("2.5e-1*hf+7.5D-1*101+1e+0*gga_c_pbe", PBE0),
        ("1/4*hf + 101*0.75 + 130", PBE0),
        ("pbe-0.25*gga_x_pbe+0.25*hf", PBE0),
        ("-0.25*gga_x_pbe + pbe + 0.25*hf", PBE0),
        ("pbe + -0.25*gga_x_pbe - hf*-0.25", PBE0),
        ("0.25*HF + 0.75*PBE, PBE", PBE0),
        ("pbe - gga_c_pbe", {"hf": 0, "gga_x_pbe": 1}),
        ("0.3*slater - 0.1*lda_x - 0.2*lda_x + 0*scan + hf", {"hf": 1}),
        ("0.5*pbe + 0.5*rpbe", {"hf": 0, "gga_x_pbe": 0.5, "gga_x_rpbe": 0.5, "gga_c_pbe": 1}),
        ("0.5*pbe0 + 0.5*hf", {"hf": 0.625, "hyb_gga_xc_pbeh": 0.5}),
        ("b97-1*0.5-0.1*hf", {"hf": 0.005, "hyb_gga_xc_b97_1": 0.5}),
        ("2*revpbe0", {"hf": 0.5, "gga_x_pbe_r": 1.5, "gga_c_pbe": 2}),
        ("b97 - 1", {"hf": 0.21, "hyb_gga_xc_b97_1": 1}),
        ("hf + gga_c_lyp", {"hf": 1, "gga_c_lyp": 1}),
        ("0.5*hf", {"hf": 0.5}),
    ],
)
def test_weights(name, expected):
    assert weights(name) == pytest.approx(expected, abs=1e-15)
    assert resolve_method(resolve_method(name).name) == resolve_method(name)


def test_the_name_is_the_standard_spelling():
    assert resolve_method("HF*.25+0.75*101+130").name == "0.25*hf + 0.75*gga_x_pbe + gga_c_pbe"
    assert resolve_method("HF + 131").name == "hf+gga_c_lyp"
    assert resolve_method("0.5*hf + 0.5*hf", library="no-such-file") == Method()


def test_a_weight_scales_all_that_a_functional_brings():
    method = resolve_method("0.5*wb97x-v + 0.25*pbe + 0*scan")
    assert (method.exact_exchange, method.short_range, method.omega) == pytest.approx((0.5, -0.4165, 0.3))
    assert (vv10_weight(method), semilocal_exchange(method), method.needs_tau) == (0.5, 0.25, False)
    assert resolve_method("0*wb97x-v + pbe", 0.4).vv10 is None


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("0.25 hf + pbe", '"\\*" joins a weight'),
        ("25*hf", "0.25 for 25%"),
        *[(name, "is no weight") for name in ("1/0*hf", "1e999*hf", "1e999/1e999*hf")],
        *[(name, "decimal point") for name in ("1,5*hf", "hf*1,5")],
        *[(name, "cannot be read") for name in ("nan*hf", "0.5*", "0.5*hf*0.5", "hf*pbe", "0.5**hf", "b3lyp*")],
        *[(name, "empty term") for name in ("", ",", "0.5*hf + + pbe")],
        *[(name, "adds up to nothing") for name in ("0*hf", "pbe - pbe")],
        ("0.5*(pbe + hf)", "brackets"),
        ("0.5*pbe-tpss", "not a known functional"),
        ("gga_x_pbe-gga_c_pbe", "sum, or by .* difference"),
        ("0.1*pbe + lda_x + lda_x", "lda_x more than once"),
        ("lda,vwn,pbe", "more than one comma"),
        ("0.25*SR_HF(0.11) + pbe", "range-separated hybrid"),
        ("0.5*cam-b3lyp + 0.5*hse06", "different range parameters"),
        ("pbe + 0*gga_x_lb", "model potential"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(InputError, match=message):
        resolve_method(name)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*"+-*, /().e1", "0.5", "hf", "pbe", "b97", "lda_x"]), max_size=7).map("".join))
def test_any_text_is_refused_or_reads_back(text):
    try:
        method = resolve_method(text)
    except InputError as error:
        assert repr(text) in str(error)
    else:
        assert resolve_method(method.name) == method


def test_exchange_that_does_not_add_up_is_echoed():
    def echoes(name):
        return " ".join(parse_input({"atoms": "He", "method": name}).echoes)

    assert "add up to 1.25" in echoes("0.25*hf + pbe")
    assert [echoes(name) for name in (B3LYP, "m06", "hf+gga_c_lyp", "hse06", "1/3*hf + 0.6666667*101")] == [""] * 5


@pytest.mark.parametrize(
    ("name", "same"),
    [
        ("pbe0", "0.25*hf + 0.75*gga_x_pbe + gga_c_pbe"),
        ("b3lyp", B3LYP),
        ("pbe", "2*pbe0 - 0.5*hf - 0.5*gga_x_pbe - gga_c_pbe"),
        ("lc-blyp", "0.5*lc-blyp + 0.5*hyb_gga_xc_lc_blyp"),
    ],
)
def test_a_sum_computes_the_functional_that_it_spells(name, same):
    one, other = (pfem.run(**LIH, basis=SMALL, method=each, properties=["force"]) for each in (name, same))
    assert (other.energy, other.force, other.dipole) == pytest.approx((one.energy, one.force, one.dipole), abs=1e-9)


def test_the_potential_has_the_weights_and_a_file_keeps_them(tmp_path):
    plain = pfem.run(**LIH, basis=SMALL, method="lda_x")
    pfem.run(**LIH, basis=SMALL, method="0.5*lda_x", output=tmp_path / "half.h5")
    for result, weight in ((plain, 1), (pfem.load(tmp_path / "half.h5"), 0.5)):
        slater = -np.cbrt(3 / np.pi * result.density([0.3, 0, 1]))
        assert result.potential([0.3, 0, 1], "xc") == pytest.approx(weight * slater, rel=1e-10)


def test_vv10_has_the_weight_of_its_functional():
    """Both have the semilocal part rPW86 + PBE, so the densities differ only through VV10 itself."""
    basis = {"elements": 2, "lmax": [2], "error_estimate": False}
    whole, half = (pfem.run(atoms="He", basis=basis, method=name) for name in ("vv10", "0.5*vv10 + 0.5*rpw86pbe"))
    assert half.parts["vv10"] == pytest.approx(whole.parts["vv10"] / 2, rel=1e-3)

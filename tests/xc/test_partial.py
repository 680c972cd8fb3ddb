"""Functionals that are only a part of their method."""

import re

import pytest

from pfem.data.job import Component, Method
from pfem.xc.catalog import list_functionals
from pfem.xc.method import resolve_method
from pfem.xc.names import COMMON_NAMES
from pfem.xc.partial import missing_part


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("gga_xc_beefvdw", "the nonlocal correlation of vdW-DF2"),
        ("gga_x_optb88_vdw+lda_c_pw", "the nonlocal correlation of vdW-DF"),
        ("gga_x_rpw86+lda_c_pw", "the nonlocal correlation of vdW-DF2"),
        ("mgga_xc_otpss_d", "the D2 dispersion correction"),
        ("hyb_mgga_x_cf22d+mgga_c_cf22d", "the D3 dispersion correction"),
        ("hyb_mgga_x_cf22d", "the correlation functional and the D3 dispersion correction"),
        ("gga_x_hjs_pbe+gga_c_pbe", "the long-range exchange"),
        ("gga_x_rpw86+gga_c_pbe", None),
        ("mgga_xc_vcml_rvv10", None),
        ("pbe - 0.25*gga_x_hjs_pbe", None),
    ],
)
def test_what_is_missing(name, missing):
    assert missing_part(resolve_method(name)) == missing


def test_the_common_names_are_whole():
    assert [name for name in ("hf", *COMMON_NAMES) if missing_part(resolve_method(name))] == []


def test_a_stored_method_needs_no_libxc():
    stored = Method("old", (Component(0, "gga_xc_b97_d"),), 0.0, library="no-such-file")
    assert missing_part(stored) == "the D2 dispersion correction"


def test_all_that_libxc_describes_as_a_part_is_known():
    sign = r"(?i)vdw|dispersion|[-_]d3?\b|[-_]3c|double.hybrid|proton corr"
    parts = [entry for entry in list_functionals() if re.search(sign, f"{entry.name} {entry.description}")]
    assert {"gga_xc_beefvdw", "mgga_xc_otpss_d", "hyb_gga_xc_wb97x_d3", "lda_c_epc17"} <= {e.name for e in parts}
    assert [entry.name for entry in parts if not entry.missing_part and not entry.refusal] == []

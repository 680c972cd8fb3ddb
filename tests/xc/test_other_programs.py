"""The names of other programs mean what they mean there, and a refusal leads to nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from pfem.errors import InputError
from pfem.input import parse_input
from pfem.xc.catalog import list_functionals
from pfem.xc.functional import Functional
from pfem.xc.method import resolve_method
from pfem.xc.names import COMMON_NAMES, short_name
from pfem.xc.other_programs import AMBIGUOUS, SUMS, split_spin
from pfem.xc.routes import load


def refusal(name):
    with pytest.raises(InputError) as caught:
        resolve_method(name)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "ours"),
    [
        ("PBE1PBE", "pbe0"),
        ("PBEPBE", "pbe"),
        ("TPSSTPSS", "tpss"),
        ("HSEH1PBE", "hse06"),
        ("mPWPW91", "gga_x_mpw91+gga_c_pw91"),
        ("B3LYP/G", "b3lyp"),
        ("B97-0", "b97"),
        ("mPW1K", "hyb_gga_xc_mpw1k"),
        ("SCF", "hf"),
        ("lda,vwn", "svwn5"),
        ("lda,vwn3", "svwn-rpa"),
        ("lda,vwn_3", "lda_x+lda_c_vwn_3"),
    ],
)
def test_names(name, ours):
    assert replace(resolve_method(name), name="") == replace(resolve_method(ours), name="")


def test_pyscf_computes_the_same():
    from pyscf.dft import libxc

    commas = ["lda,", ",vwn", "b88,p86", "hf,lyp", "m06l,m06l", "b3lyp,", "101,130", "pbe_sol,pbesol", "slater,vwnrpa"]
    sums = [".2*HF + .08*LDA + .72*B88, .81*LYP + .19*VWN", "0.5*b3lyp + 0.5*blyp", "PBE*1.1 - 1e-1*HF, PBE"]
    listed = [name.replace("-", "_") for name in SUMS]
    known = [name for name in listed if name.upper() in libxc.XC_ALIAS or name.upper() in libxc.XC_CODES]
    assert len(known) > 30
    rho_cp = np.array([[0.4, 0.02], [0.3, 0.01], [0, 0], [0, 0], [0.5, 0.01]])  # rho, its gradient, and tau
    for name in (*commas, *sums, *known):
        method = resolve_method(name)
        energy_p = Functional(method).evaluate(rho_cp[:1], rho_cp[1:2] ** 2, rho_cp[4:]).energy_p
        rows = {"LDA": 0, "GGA": slice(4), "MGGA": slice(5)}[libxc.xc_type(name)]
        assert energy_p == pytest.approx(rho_cp[0] * libxc.eval_xc(name, rho_cp[rows])[0], rel=1e-12), name
        if not method.short_range:
            assert method.exact_exchange == pytest.approx(libxc.hybrid_coeff(name), abs=1e-15), name


def test_every_listed_name_runs_and_none_hides_a_common_one():
    lacking = ("wr2scan",) if load().version < "7.1" else ()
    for name in SUMS:
        if name in lacking:
            assert "Use a newer one" in refusal(name)
        else:
            assert resolve_method(resolve_method(name).name) == resolve_method(name)
    for name in SUMS.keys() & COMMON_NAMES.keys():
        assert SUMS[name] == COMMON_NAMES[name]


def test_a_name_that_programs_disagree_on_is_refused_with_choices_that_run():
    for name, choices in AMBIGUOUS.items():
        assert all(f'"{choice}"' in refusal(name.upper()) for choice in choices)
        assert len({resolve_method(choice).components for choice in choices}) == len(choices)
    assert "lda_c_chachiyo or gga_c_chachiyo" in refusal("pbe,chachiyo")


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        *[(name, "wave-function") for name in ("MP2", "UMP2", "CCSD(T)", "casscf", "RPA")],
        *[(name, "double hybrid") for name in ("B2PLYP-D3", "DSD-PBEP86", "PBE0-DH", "PBE0-2", "wB97X-2")],
        *[(name, "dispersion") for name in ("wB97X-D3BJ", "wB97M-D4", "b3lyp+d3", "SSB-D")],
        *[(name, "nonlocal") for name in ("vdW-DF2", "optB88-vdW", "B3LYP-NL")],
        *[(name, "basis") for name in ("r2SCAN-3c", "B3LYP/6-31+G(d,p)", "pbe0/def2-TZVP")],
        *[(name, "not a known") for name in ("PBEh1PBE", "RPBE0", "wB97M", "M06-2", "LC-PBE", "HSE", "B3LYP35")],
        ("lyp,b88", "no exchange functional"),
        ("uks", "names no functional"),
        ("uhf+gga_c_lyp", "key spin"),
    ],
)
def test_another_method_gets_no_hint(name, reason):
    message = refusal(name)
    assert reason in message
    assert "Did you mean" not in message
    assert "Use " not in message


@pytest.mark.parametrize(("name", "rest"), [("BEEF-vdW", "gga_xc_beefvdw"), ("oPBE-D", "gga_xc_opbe_d")])
def test_the_name_of_a_whole_method_does_not_run_a_part(name, rest):
    assert f'"{rest}" for the functional without it' in refusal(name)


@pytest.mark.parametrize(("slip", "meant"), [("MO6-2X", "m06-2x"), ("tps", "tpss"), ("gga_c_lpy", "gga_c_lyp")])
def test_a_slip_gets_a_hint(slip, meant):
    assert f"Did you mean {meant}?" in refusal(slip)


@pytest.mark.parametrize(
    ("name", "spin", "method"),
    [
        ("UB3LYP", "unrestricted", "b3lyp"),
        ("RPBE1PBE", "restricted", "pbe0"),
        ("ROM062X", "restricted", "m06-2x"),
        ("RO3LYP", "restricted", "o3lyp"),
        ("RPBE", None, "rpbe"),
    ],
)
def test_gaussians_prefixes_set_the_spin(name, spin, method):
    job = parse_input({"atoms": "Li", "method": name}).job
    assert (job.spin, job.method.name) == (spin, method)


def test_no_functional_of_libxc_is_taken_for_a_prefix_and_another():
    assert [entry.name for entry in list_functionals() if split_spin(short_name(entry.name)[1])[0]] == []

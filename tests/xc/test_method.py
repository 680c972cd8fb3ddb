"""Names, coefficients and refusals."""

import pytest

from pfem.data.job import Method
from pfem.errors import InputError
from pfem.xc.method import resolve_method
from pfem.xc.names import COMMON_NAMES


def ids(name):
    return [part.id for part in resolve_method(name).components]


@pytest.mark.parametrize(
    ("name", "expected", "exact_exchange"),
    [
        ("lda", [1, 12], 0),
        ("pbe", [101, 130], 0),
        ("pbe0", [406], 0.25),
        ("bp86", [106, 132], 0),
        ("blyp", [106, 131], 0),
        ("b3lyp", [402], 0.2),
        ("revtpss", [212, 241], 0),
        ("revtpssh", [458], 0.1),
        ("ms2", [223, 83], 0),
        ("ms2h", [224, 83], 0.09),
        ("m06-2x", [450, 236], 0.54),
        ("hf+gga_c_lyp", [131], 1),
    ],
)
def test_ids_and_exact_exchange(name, expected, exact_exchange):
    assert ids(name) == expected
    assert resolve_method(name).exact_exchange == pytest.approx(exact_exchange)


def test_hartree_fock_needs_no_libxc():
    assert resolve_method("HF", library="no-such-file") == Method()


@pytest.mark.parametrize("name", ["PBE", "101+130", "XC_GGA_X_PBE + gga-c-pbe", "gga_x_pbe+130"])
def test_spellings(name):
    assert ids(name) == [101, 130]


def test_every_common_name_resolves_to_itself():
    assert all(resolve_method(name.upper().replace("-", "_")).name == name for name in COMMON_NAMES)
    assert resolve_method("ωB97X-V").name == "wb97x-v"


def test_range_separation_and_vv10():
    cam, camy, wb97mv = map(resolve_method, ("cam-b3lyp", "camy-b3lyp", "wb97m-v"))
    assert (cam.exact_exchange, cam.short_range, cam.omega) == pytest.approx((0.65, -0.46, 0.33))
    assert (cam.attenuation, cam.vv10, camy.attenuation, camy.omega) == ("erfc", None, "yukawa", 0.34)
    assert wb97mv.vv10 == (6.0, 0.01)
    assert "10.1016/j.cplett.2004.06.011" in cam.components[0].citations[0]


@pytest.mark.parametrize(
    ("name", "needs"),
    [("lda", (0, 0, 0)), ("pbe", (1, 0, 0)), ("tpss", (1, 1, 0)), ("scan-l", (1, 0, 1)), ("mgga_x_br89", (1, 1, 1))],
)
def test_needs(name, needs):
    method = resolve_method(name)
    assert (method.needs_gradient, method.needs_tau, method.needs_laplacian) == needs


@pytest.mark.parametrize(
    ("name", "omega", "message"),
    [
        ("b3lpy", None, "Did you mean b3lyp"),
        ("99999", None, "no id 99999"),
        ("9" * 30, None, "not a known functional"),
        ("pbe+", None, "empty term"),
        ("gga_x_lb", None, "gga_x_lb is a model potential with no energy"),
        ("lda_x_2d", None, "not three-dimensional"),
        ("lda_k_tf", None, "kinetic-energy"),
        ("pbe+gga_c_pbe", None, "gga_c_pbe more than once"),
        ("hf+hf", None, "more than once"),
        ("vv10+b97m-v", None, "each have a VV10 part"),
        ("cam-b3lyp+hse06", None, "different range parameters"),
        ("cam-b3lyp+camy-b3lyp", 0.3, "mixes Yukawa"),
        ("wb97x-d", None, 'dispersion.*"hyb_gga_xc_wb97x_d"'),
        ("B3LYP-D3(BJ)", None, 'dispersion.*"hyb_gga_xc_b3lyp"'),
        ("b2plyp", None, "double hybrid"),
        ("hf", 0.3, "no range separation"),
        ("gga_x_b86", 0.3, "no range separation"),
        ("hyb_gga_xc_hse_sol", 0.3, "cannot change"),
        ("hse06", 0.0, "from 0.001 to 100"),
        ("hse06", float("nan"), "from 0.001 to 100"),
    ],
)
def test_refusals(name, omega, message, capfd):
    with pytest.raises(InputError, match=message):
        resolve_method(name, omega)
    assert capfd.readouterr() == ("", "")

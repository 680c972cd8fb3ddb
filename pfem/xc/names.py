"""pfem's own names for methods, and what does not matter in a name."""

from __future__ import annotations

import re

COMMON_NAMES = {
    "lda": "lda_x+lda_c_pw",
    "spw92": "lda_x+lda_c_pw",
    "svwn": "lda_x+lda_c_vwn",
    "svwn5": "lda_x+lda_c_vwn",
    "svwn-rpa": "lda_x+lda_c_vwn_rpa",
    "slater": "lda_x",
    "xalpha": "lda_x",  # times 3 alpha / 2
    "pbe": "gga_x_pbe+gga_c_pbe",
    "revpbe": "gga_x_pbe_r+gga_c_pbe",
    "rpbe": "gga_x_rpbe+gga_c_pbe",
    "pbesol": "gga_x_pbe_sol+gga_c_pbe_sol",
    "pw91": "gga_x_pw91+gga_c_pw91",
    "bp86": "gga_x_b88+gga_c_p86",
    "blyp": "gga_x_b88+gga_c_lyp",
    "bpw91": "gga_x_b88+gga_c_pw91",
    "olyp": "gga_x_optx+gga_c_lyp",
    "am05": "gga_x_am05+gga_c_am05",
    "hcth407": "gga_xc_hcth_407",
    "pbe0": "hyb_gga_xc_pbeh",
    "b3lyp": "hyb_gga_xc_b3lyp",
    "b3lyp5": "hyb_gga_xc_b3lyp5",
    "b3pw91": "hyb_gga_xc_b3pw91",
    "b3p86": "hyb_gga_xc_b3p86",
    "bhandh": "hyb_gga_xc_bhandh",
    "bhandhlyp": "hyb_gga_xc_bhandhlyp",
    "o3lyp": "hyb_gga_xc_o3lyp",
    "x3lyp": "hyb_gga_xc_x3lyp",
    "b97": "hyb_gga_xc_b97",
    "b97-1": "hyb_gga_xc_b97_1",
    "b97-2": "hyb_gga_xc_b97_2",
    "tpss": "mgga_x_tpss+mgga_c_tpss",
    "revtpss": "mgga_x_revtpss+mgga_c_revtpss",
    "ms0": "mgga_x_ms0+gga_c_regtpss",
    "ms1": "mgga_x_ms1+gga_c_regtpss",
    "ms2": "mgga_x_ms2+gga_c_regtpss",
    "scan": "mgga_x_scan+mgga_c_scan",
    "rscan": "mgga_x_rscan+mgga_c_rscan",
    "r2scan": "mgga_x_r2scan+mgga_c_r2scan",
    "scan-l": "mgga_x_scanl+mgga_c_scanl",
    "r2scan-l": "mgga_x_r2scanl+mgga_c_r2scanl",
    "task": "mgga_x_task+lda_c_pw",
    "m06-l": "mgga_x_m06_l+mgga_c_m06_l",
    "revm06-l": "mgga_x_revm06_l+mgga_c_revm06_l",
    "m11-l": "mgga_x_m11_l+mgga_c_m11_l",
    "mn15-l": "mgga_x_mn15_l+mgga_c_mn15_l",
    "tpssh": "hyb_mgga_xc_tpssh",
    "tpss0": "hyb_mgga_xc_tpss0",
    "revtpssh": "hyb_mgga_xc_revtpssh",
    "ms2h": "hyb_mgga_x_ms2h+gga_c_regtpss",
    "scan0": "hyb_mgga_x_scan0+mgga_c_scan",
    "r2scanh": "hyb_mgga_xc_r2scanh",
    "r2scan0": "hyb_mgga_xc_r2scan0",
    "pw6b95": "hyb_mgga_xc_pw6b95",
    "m05": "hyb_mgga_x_m05+mgga_c_m05",
    "m05-2x": "hyb_mgga_x_m05_2x+mgga_c_m05_2x",
    "m06": "hyb_mgga_x_m06+mgga_c_m06",
    "m06-2x": "hyb_mgga_x_m06_2x+mgga_c_m06_2x",
    "m06-hf": "hyb_mgga_x_m06_hf+mgga_c_m06_hf",
    "m08-hx": "hyb_mgga_x_m08_hx+mgga_c_m08_hx",
    "m11": "hyb_mgga_x_m11+mgga_c_m11",
    "mn15": "hyb_mgga_x_mn15+mgga_c_mn15",
    "cam-b3lyp": "hyb_gga_xc_cam_b3lyp",
    "camy-b3lyp": "hyb_gga_xc_camy_b3lyp",
    "hse03": "hyb_gga_xc_hse03",
    "hse06": "hyb_gga_xc_hse06",
    "lc-blyp": "hyb_gga_xc_lc_blyp",
    "lc-wpbe": "hyb_gga_xc_lc_wpbe",
    "lrc-wpbe": "hyb_gga_xc_lrc_wpbe",
    "lrc-wpbeh": "hyb_gga_xc_lrc_wpbeh",
    "lcy-blyp": "hyb_gga_xc_lcy_blyp",
    "lcy-pbe": "hyb_gga_xc_lcy_pbe",
    "wb97": "hyb_gga_xc_wb97",
    "wb97x": "hyb_gga_xc_wb97x",
    "wb97x-v": "hyb_gga_xc_wb97x_v",
    "wb97m-v": "hyb_mgga_xc_wb97m_v",
    "b97m-v": "mgga_xc_b97m_v",
    "vv10": "gga_xc_vv10",
    "lc-vv10": "hyb_gga_xc_lc_vv10",
}


def squeeze(name: str) -> str:
    """A name without what people write differently: case, separators, and a Greek omega or a raised 2."""
    return re.sub(r"[-_()\s]", "", name.lower().replace("ω", "w").replace("²", "2"))


_COMMON = {squeeze(name): name for name in ("hf", *COMMON_NAMES)} | {"hartreefock": "hf"}


def common_name(word: str) -> str | None:
    """The standard spelling of a common name, or of "hf"."""
    return _COMMON.get(squeeze(word))


def short_name(libxc_name: str) -> tuple[str, str]:
    """The kind, "x", "c", "xc" or "k", and the name without its family and kind."""
    _, kind, *rest = libxc_name.removeprefix("hyb_").split("_")
    return kind, "_".join(rest)

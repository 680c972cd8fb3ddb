"""What Gaussian, PySCF, Psi4 and ORCA call their methods, where that is not one of pfem's common names.

The meanings are those of the manuals of Gaussian 16 and ORCA 6, and of the sources of PySCF and Psi4.
"""

from __future__ import annotations

from typing import Literal

from pfem.xc.names import common_name, squeeze

Spin = Literal["restricted", "unrestricted"]

# Names that mean one thing in all the programs that have them. The short names of libxc's whole functionals, such as
# mpw1k, need no line.
OTHER_NAMES = {
    # Gaussian
    "pbe1pbe": "pbe0",
    "hseh1pbe": "hse06",
    "ohse2pbe": "hse03",
    "hfs": "slater",
    "hfb": "gga_x_b88",
    "b1b95": "hyb_mgga_xc_b88b95",
    "mpw1pw91": "hyb_gga_xc_mpw1pw",
    "lc-whpbe": "hyb_gga_xc_lc_wpbe_whs",
    "hcth/93": "gga_xc_hcth_93",
    "hcth/147": "gga_xc_hcth_147",
    "hcth/407": "hcth407",
    "bmk": "hyb_mgga_x_bmk+gga_c_bmk",
    "vsxc": "mgga_x_gvt4+mgga_c_vsxc",
    "thcth": "mgga_x_tau_hcth+gga_c_tau_hcth",
    "thcthhyb": "hyb_mgga_x_tau_hcth+gga_c_hyb_tau_hcth",
    "sogga11": "gga_x_sogga11+gga_c_sogga11",
    "sogga11-x": "hyb_gga_x_sogga11_x+gga_c_sogga11_x",
    "n12": "gga_x_n12+gga_c_n12",
    "n12-sx": "hyb_gga_x_n12_sx+gga_c_n12_sx",
    "mn12-l": "mgga_x_mn12_l+mgga_c_mn12_l",
    "mn12-sx": "hyb_mgga_x_mn12_sx+mgga_c_mn12_sx",
    # PySCF
    "b88": "gga_x_b88",
    "b3lypg": "b3lyp",
    "b3p86g": "b3p86",
    "x3lypg": "x3lyp",
    "mpw3pwg": "hyb_gga_xc_mpw3pw",
    "mpw3lypg": "hyb_gga_xc_mpw3lyp",
    "revb3lypg": "hyb_gga_xc_revb3lyp",
    "b3p86v5": "0.2*hf + 0.08*lda_x + 0.72*gga_x_b88 + 0.81*gga_c_p86 + 0.19*lda_c_vwn",
    "x3lyp5": "0.218*hf + 0.073*lda_x + 0.542385*gga_x_b88 + 0.166615*gga_x_pw91 + 0.871*gga_c_lyp + 0.129*lda_c_vwn",
    "mpw3pw5": "0.2*hf + 0.08*lda_x + 0.72*gga_x_mpw91 + 0.81*gga_c_pw91 + 0.19*lda_c_vwn",
    "mpw3lyp5": "0.218*hf + 0.073*lda_x + 0.709*gga_x_mpw91 + 0.871*gga_c_lyp + 0.129*lda_c_vwn",
    "revb3lyp5": "0.2*hf + 0.13*lda_x + 0.67*gga_x_b88 + 0.84*gga_c_lyp + 0.16*lda_c_vwn",
    "revpbe0": "0.25*hf + 0.75*gga_x_pbe_r + gga_c_pbe",
    "bhhlyp": "bhandhlyp",
    "hfpw92": "hf+lda_c_pw_mod",
    "mpw91": "gga_x_mpw91+gga_c_pw91",
    "bop": "gga_x_b88+gga_c_op_b88",
    "pbeop": "gga_x_pbe+gga_c_op_pbe",
    "sogga": "gga_x_sogga+gga_c_pbe",
    "gam": "gga_x_gam+gga_c_gam",
    "pkzb": "mgga_x_pkzb+mgga_c_pkzb",
    "bloc": "mgga_x_bloc+mgga_c_tpssloc",
    "mvs": "mgga_x_mvs+gga_c_regtpss",
    "mvsh": "hyb_mgga_x_mvsh+gga_c_regtpss",
    "mbeef": "mgga_x_mbeef+gga_c_pbe_sol",
    "dldf": "hyb_mgga_x_dldf+mgga_c_dldf",
    "m06-sx": "hyb_mgga_x_m06_sx+mgga_c_m06_sx",
    "revscan": "mgga_x_revscan+mgga_c_revscan",
    "scan-vv10": "mgga_x_scan+mgga_c_scan_vv10",
    "scan-rvv10": "mgga_x_scan+mgga_c_scan_rvv10",
    "revscan-vv10": "mgga_x_revscan+mgga_c_revscan_vv10",
    # Psi4
    "scf": "hf",
    "b97-0": "b97",
    "pwpw": "pw91",
    "mgga-ms0": "ms0",
    "mgga-ms1": "ms1",
    "mgga-ms2": "ms2",
    "mgga-ms2h": "ms2h",
    "mgga-mvs": "mvs",
    "mgga-mvsh": "mvsh",
    "op-pbe": "pbeop",
    "tau-hcth": "thcth",
    "tau-hcthh": "thcthhyb",
    "t-hcthh": "thcthhyb",
    "wpbe": "lc-whpbe",
    "lrc-bop": "hyb_gga_xc_lc_bop",
    "b86bpbe": "gga_x_b86_mgc+gga_c_pbe",
    "pw86pbe": "gga_x_pw86+gga_c_pbe",
    "bp86-vwn": "gga_x_b88+gga_c_p86vwn_ft",
    "ft97": "gga_x_ft97_b+gga_c_ft97",
    "m08-so": "hyb_mgga_x_m08_so+mgga_c_m08_so",
    "revscan0": "hyb_mgga_x_revscan0+mgga_c_revscan",
    # ORCA
    "b3lyp/g": "b3lyp",
    "b3lyp-tm": "b3lyp5",
    "bhlyp": "bhandhlyp",
    "pwlda": "spw92",
    "scanfunc": "scan",
    "mpwpw": "mpw91",
    "glyp": "gga_x_g96+gga_c_lyp",
    "rpw86pbe": "gga_x_rpw86+gga_c_pbe",
    "revpbe38": "0.375*hf + 0.625*gga_x_pbe_r + gga_c_pbe",
    "wr2scan": "hyb_mgga_x_wr2scan+mgga_c_r2scan",
}

# Gaussian names a pure functional by its exchange and its correlation in a row, as in PBEPBE.
_EXCHANGE = {
    "s": "lda_x",
    "b": "gga_x_b88",
    "pw91": "gga_x_pw91",
    "mpw": "gga_x_mpw91",
    "g96": "gga_x_g96",
    "pbe": "gga_x_pbe",
    "o": "gga_x_optx",
    "tpss": "mgga_x_tpss",
    "revtpss": "mgga_x_revtpss",
    "pkzb": "mgga_x_pkzb",
}
_CORRELATION = {
    "vwn5": "lda_c_vwn",
    "pl": "lda_c_pz",
    "lyp": "gga_c_lyp",
    "p86": "gga_c_p86",
    "pw91": "gga_c_pw91",
    "pbe": "gga_c_pbe",
    "b95": "mgga_c_bc95",
    "tpss": "mgga_c_tpss",
    "revtpss": "mgga_c_revtpss",
    "kcis": "mgga_c_kcis",
    "pkzb": "mgga_c_pkzb",
}
_IN_A_ROW = {x + c: f"{_EXCHANGE[x]}+{_CORRELATION[c]}" for x in _EXCHANGE for c in _CORRELATION}

# Beside PySCF's comma these are single functionals. Every other word there is the short name of one in libxc.
BESIDE_COMMA = {
    "lda": "lda_x",
    "slater": "lda_x",
    "b88": "gga_x_b88",
    "vwn5": "lda_c_vwn",
    "vwn3": "lda_c_vwn_rpa",
    "vwnrpa": "lda_c_vwn_rpa",
}

# Names that mean several things, and what to write for each. Keys are squeezed.
AMBIGUOUS = {
    **{
        f"{x}vwn": {
            f"{exchange}+lda_c_vwn_rpa": "the RPA form of VWN, as in Gaussian",
            f"{exchange}+lda_c_vwn": "VWN5, which VWN means in ORCA and PySCF",
        }
        for x, exchange in _EXCHANGE.items()
        if x != "s"  # svwn is a common name
    },
    **{
        name: {"svwn-rpa": "Gaussian's LSDA", "svwn5": "ORCA's LSD", "spw92": "Perdew-Wang correlation"}
        for name in ("lsda", "lsd")
    },
    **{name: {"svwn5": "ORCA's, with exchange", "lda_c_vwn": "PySCF's, without"} for name in ("vwn", "vwn5")},
    **{
        name: {f"{name}5": "PySCF's, with VWN5", f"hyb_gga_xc_{name}": "Psi4's, with the RPA form of VWN"}
        for name in ("mpw3pw", "mpw3lyp", "revb3lyp")
    },
    "vwn3": {"svwn-rpa": "ORCA's, with exchange", "lda_c_vwn_rpa": "PySCF's, without", "lda_c_vwn_3": "libxc's"},
    "svwn3": {"svwn-rpa": "what Gaussian and PySCF call VWN3", "lda_x+lda_c_vwn_3": "what libxc calls so"},
    "b98": {"hyb_gga_xc_sb98_2c": "Gaussian's", "hyb_mgga_xc_b98": "PySCF's"},
    "hcth": {"hcth407": "Gaussian's", "hcth93": "Psi4's"},
    "bp": {"gga_x_b88 + gga_c_p86 - lda_c_pz + lda_c_pw": "ORCA's BP86", "bp86": "that of the others"},
    "otpss": {"gga_x_optx+mgga_c_tpss": "Gaussian's", "mgga_xc_otpss_d": "Grimme's, without its dispersion"},
    "rcamb3lyp": {"cam-b3lyp": "Gaussian's, which is restricted", "hyb_gga_xc_rcam_b3lyp": "PySCF's"},
    "ropbe": {"opbe": "Gaussian's, which is restricted", "pbe": "restricted open-shell PBE, with the key spin"},
    "rotpss": {"gga_x_optx+mgga_c_tpss": "Gaussian's", "tpss": "restricted open-shell TPSS, with the key spin"},
}

# Gaussian's keywords besides those in a row. Only they take the R of "restricted": RPBE0, rTPSS and rVV10 are other
# functionals.
_GAUSSIAN = """
    hf hfs hfb svwn b3lyp b3p86 b3pw91 o3lyp x3lyp b1b95 b1lyp mpw1pw91 mpw1lyp mpw1pbe b971 b972 bhandh bhandhlyp apf
    pbe1pbe hseh1pbe ohse2pbe lcwpbe lcwhpbe lcblyp wb97 wb97x tpssh thcth thcthhyb bmk vsxc hcth93 hcth147 hcth407
    m05 m052x m06 m06l m06hf m062x m08hx m11 m11l mn12l mn12sx mn15 mn15l n12 n12sx sogga11 sogga11x pw6b95
"""
_RESTRICTABLE = {*_GAUSSIAN.split(), *_IN_A_ROW}

SUMS = {name: text for name, text in (_IN_A_ROW | OTHER_NAMES).items() if name not in AMBIGUOUS}
_SPELLINGS = {squeeze(name): name for name in OTHER_NAMES}


def other_name(word: str) -> str | None:
    """The key of SUMS that `word` spells. Names in a row take no hyphen: "pbe-tpss" may be a difference."""
    return word.lower() if word.lower() in SUMS else _SPELLINGS.get(squeeze(word))


def split_spin(word: str) -> tuple[Spin | None, str]:
    """The spin treatment that a prefix names, as in UB3LYP, RB3LYP or ROB3LYP, and the name without it."""
    key = squeeze(word)
    if word[:1].isalpha() and not _is_listed(key) and key not in AMBIGUOUS and " -" not in word:
        if key.startswith("r") and key[1:] in _RESTRICTABLE:
            return "restricted", key[1:]
        if key.startswith("ro") and _is_listed(key[2:]):
            return "restricted", key[2:]
        if key.startswith("u") and _is_listed(key[1:]):
            return "unrestricted", key[1:]
    return None, word


def _is_listed(key: str) -> bool:
    return bool(common_name(key) or other_name(key)) or key in _RESTRICTABLE

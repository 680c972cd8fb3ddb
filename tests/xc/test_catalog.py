"""The list of functionals."""

from pfem.xc.catalog import list_functionals


def test_search_by_id_common_name_and_family():
    (entry,) = [entry for entry in list_functionals("406") if entry.id == 406]
    assert (entry.name, entry.common_names, entry.family) == ("hyb_gga_xc_pbeh", ("pbe0",), "hybrid GGA")
    assert {entry.id for entry in list_functionals("BP86")} >= {106, 132}
    assert "hyb_gga_xc_cam_b3lyp" in [entry.name for entry in list_functionals("range-separated")]
    assert list_functionals("no such thing") == []


def test_refused_functionals_carry_the_reason():
    assert [entry.refusal for entry in list_functionals("mgga_x_tb09")] == ["is a model potential with no energy"]


def test_search_by_another_programs_name_and_by_the_missing_part():
    assert [entry.name for entry in list_functionals("PBE1PBE")] == ["hyb_gga_xc_pbeh"]
    assert "hyb_gga_xc_wb97x_d" in [entry.name for entry in list_functionals("dispersion")]

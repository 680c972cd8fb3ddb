import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pfem
from pfem.storage.stored import Stored

pytest.importorskip("matplotlib")

from pfem.data.job import Method
from pfem.export.plots.convergence import basis_convergence, scf_convergence
from pfem.export.plots.curve import potential_curve
from pfem.export.plots.densities import spin_density_map
from pfem.export.plots.levels import level_diagram
from pfem.export.plots.look import typeset
from pfem.export.plots.orbitals import orbital_maps
from pfem.export.sampling import select_levels


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


@pytest.fixture(scope="module")
def hydrogen():
    return pfem.run(atoms=["H"])


def test_the_files_are_named_after_the_stem_in_the_current_folder(cli, hydrogen):
    Path("runs").mkdir()
    hydrogen.save("runs/$h_{.v2$.h5")
    done = cli("plot", "runs/$h_{.v2$.h5")
    assert (done.returncode, done.stderr) == (0, "")
    names = ("orbitals", "density", "spin-density", "levels", "scf", "basis")
    assert done.stdout.split() == [f"$h_{{.v2$-{name}.png" for name in names]
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in done.stdout.split())


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_checkpoint_gives_what_it_has(cli, hydrogen, suffix, start):
    wavefunction = hydrogen._solution.wavefunction
    sets = tuple(replace(s, spin="both", beta_k=(1,), energies=None) for s in wavefunction.sets if s.alpha_k)
    bare = {"finished": False, "history": (), "refinements": (), "wavefunction": replace(wavefunction, sets=sets)}
    pfem.Result(Stored(replace(hydrogen._solution, **bare))).save("h.h5")
    done = cli("plot", "h.h5", "--format", suffix)
    assert "NOT CONVERGED" in done.stderr
    assert done.stdout.split() == [f"h-orbitals.{suffix}", f"h-density.{suffix}"]
    assert Path(f"h-density.{suffix}").read_bytes().startswith(start)


def test_an_unknown_orbital_is_refused(cli, hydrogen):
    hydrogen.save("h.h5")
    done = cli("plot", "h.h5", "--orbitals", "2pi")
    assert done.returncode == 2
    assert "there are: 1 sigma" in done.stderr
    assert not list(Path().glob("*.png"))


def test_a_lone_atom_is_at_the_origin(hydrogen):
    z, values = spin_density_map(hydrogen._solution).axes[1].lines[-1].get_data()
    assert values == pytest.approx(np.exp(-2 * abs(z)) / np.pi, abs=1e-3)


def test_chosen_orbitals_have_their_labels_units_and_nuclei(made_up):
    first, second, _ = orbital_maps(made_up, select_levels(made_up, ["2σg", "homo"])).axes
    assert [axes.get_title("left") for axes in (first, second)] == ["$2σ_g$", "$1π_u$"]
    assert (first.get_xlabel(), first.get_ylabel()) == ("z / bohr", "x / bohr")
    assert [(text.get_text(), text.get_position()[0]) for text in first.texts] == [("C", -1.175), ("C", 1.175)]


def test_levels_are_at_their_energies(made_up):
    dashes = [dash for group in level_diagram(made_up).axes[0].collections for dash in group.get_segments()]
    assert sorted(dash[0, 1] for dash in dashes) == [-11.4, -11.3, -1.1, -0.5, -0.4, -0.4]


def test_convergence(made_up):
    assert lines(scf_convergence(made_up))["SCF error"].get_ydata().tolist() == [0.1, 1e-8]
    drawn = lines(basis_convergence(made_up))
    assert drawn["estimated error"].get_ydata()[1] == 3e-7
    assert drawn["|energy − energy in the last basis|"].get_ydata()[0] == pytest.approx(0.05)


def test_the_curve_shows_failures_and_changes_of_state(made_up_scan):
    figure = potential_curve(made_up_scan)
    drawn = lines(figure)
    assert drawn["failed, without an energy"].get_xdata()[0] == 2.5
    assert drawn["the state changes"].get_xdata()[0] == 2.875
    pieces = [line.get_xydata().tolist() for line in drawn.values() if line.get_marker() == "o"]
    assert pieces == [[[2.35, -75.25]], [[2.75, -75.2]], [[3.0, -75.1]]]
    assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]


@pytest.mark.parametrize("text", [r"$\nonsense{$", "\\$a^^$\\"])
def test_text_from_a_file_is_never_read_as_mathematics(made_up, text):
    solution = replace(made_up, term_symbol=text, job=replace(made_up.job, method=Method(text)))
    figure = scf_convergence(solution)
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert figure.texts[1].get_text().startswith(text)
    assert typeset("3Sigma_g-") == "$^{3}Σ_g^{-}$"

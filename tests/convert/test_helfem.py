import tomllib

import pytest

import pfem
from pfem.convert import convert
from pfem.data.job import BasisRequest, Field, Nucleus, Shell
from pfem.errors import InputError
from pfem.input import parse_input

N2 = "diatomic --Z1=N --Z2=7 --Rbond=2.068 --nelem=3 --lmax=17,11 --method=HF"


def keys_of(source):
    return tomllib.loads(convert(str(source)).text)


def job_of(source):
    return parse_input(keys_of(source)).job


@pytest.fixture
def pinned(tmp_path):
    def write(command, rows):
        (tmp_path / "occs.dat").write_text(rows.replace(";", "\n"))
        (tmp_path / "run").write_text(f"{command} --readocc=1")
        return str(tmp_path / "run")

    return write


def test_helfems_defaults_are_written_out():
    job = job_of(N2)
    assert (job.charges, job.bond, job.method.name) == ((7, 7), 2.068, "hf")
    assert job.basis == BasisRequest(3, (17, 11), rmax=40.0, grid="exponential", grid_exponent=1.0)
    assert convert(N2).changes == convert(N2).notes == ()


def test_a_script_with_most_options(tmp_path):
    script = tmp_path / "job.sh"
    script.write_text(
        "#!/bin/sh\n# diatomic --Z1=H --Z2=H --Rbond=1\n"
        "srun --ntasks=1 /opt/bin/diatomic --Z1 O --Z2 H --Rbond 0.97 --angstrom=1 --nela=5 --nelb 3 \\\n"
        "  --restricted=0 --nelem=4 --lmax=12 --mmax=2 --grid=1 --nnodes=10 --Rmax=30 --Ez -1e-3 --Qzz=2e-3 \\\n"
        "  --Bz=0.1 --finitenuc=2 --Rrms1=5e-5 --Rrms2=2e-5 --convthr=1e-8 --maxit=70 --iguess=0 --nquad=90 \\\n"
        "  --method=gga_x_pbe-gga_c_pbe 2> err | tee --append log\n"
    )
    job = job_of(script)
    assert (job.charges, job.charge, job.multiplicity, job.spin) == ((8, 1), 1, 3, "unrestricted")
    assert job.bond == pytest.approx(1.83303434)
    assert job.basis == BasisRequest(4, (12, 12, 12), nodes=10, rmax=30.0)
    assert (job.field, job.nucleus) == (Field(-1e-3, 2e-3, 0.1), Nucleus("sphere", (5e-5, 2e-5)))
    assert (job.scf.threshold, job.scf.max_iterations, job.scf.guess) == (1e-8, 70, "core")
    assert [component.id for component in job.method.components] == [101, 130]
    assert convert(str(script)).notes == ("Not carried over: --nquad=90. pfem chooses this itself.",)


def test_occupations_come_from_the_file_beside_the_script(tmp_path):
    (tmp_path / "run").write_text("diatomic --Z1=H --Z2=H --Rbond=2 --M=3 --readocc=-1 --method=hf")
    assert "--readocc" in convert(str(tmp_path / "run")).changes[-1]
    (tmp_path / "occs.dat").write_text("1 0 0 1\n1 0 -1 -1\n")
    assert job_of(tmp_path / "run").occupations == (Shell.of(0, "g", 1, 0), Shell.of(-1, "u", 1, 0))
    (tmp_path / "run").write_text("diatomic --Z1=H --Z2=H --Rbond=2 --M=3 --readocc=5 --method=hf --symmetry=2")
    assert ["release" in change for change in convert(str(tmp_path / "run")).changes] == [True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *((option, option) for option in ("--finitenuc=3", "--x_pars=a.dat", "--method=nonsense", "--novelty=1")),
        ("--maverage=true", "mean Fock matrix"),
        ("--symmetry=3 --Bz=0.1", "parts +m from -m"),
        ("--symmetry=0", "one m"),
        ("--symmetry=2 --M=3", "breaks g and u"),
        ("--nela=6 --nelb=7 --Bz=0.1", "excess of beta"),
    ],
)
def test_what_changes_the_physics_is_named_apart(options, words):
    conversion = convert(f"{N2} {options} --nquad=90")
    physics, rest = conversion.text.split("# What leaves the physics as it is")
    assert words in conversion.changes[0] and words in physics.partition("CHANGES THE PHYSICS")[2]
    assert "--nquad" in rest and "--nquad" not in physics
    assert job_of(f"{N2} {options}").charges == (7, 7)


@pytest.mark.parametrize("option", ["--iguess=1", "--maxit=-1", "--primbas=3", "--Rrms1=1e-4", "--save=a"])
def test_the_rest_is_named_as_harmless(option):
    conversion = convert(f"{N2} {option} --symmetry=2 --maverage=0")
    assert conversion.changes == ()
    assert option in conversion.notes[0]
    assert f"# {conversion.notes[0]}\n" in conversion.text


def test_more_beta_electrons_are_the_same_multiplicity():
    assert job_of(f"{N2} --nela=6 --nelb=8").multiplicity == 3


def test_the_command_warns_of_a_change(cli):
    done = cli("convert", f"{N2} --symmetry=0 --nquad=90")
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == ["warning", "note"]
    assert "note: the numbers can differ" in cli("convert", "atomic --Z=O --M=3 --method=HF").stderr


def test_text_stays_in_its_comment():
    text = convert(N2 + " '--save=a\rcharge = 2\u2028spin = 1'").text
    assert [line for line in text.splitlines() if "charge" in line and not line.startswith("#")] == []


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("diatomic --Z1=N --Rbond=2", "--Z2"),
        ("diatomic --Z1=N --Z2=N --Rbond=$R", r"\$R"),
        (N2 + " --save='x", "open quote"),
        (N2 + " --Q=one", "--Q"),
        ("atomic --Rbond=2", "no --Z"),
        ("atomic --Z=0 --lmax=0", "ghost"),
        ("atomic --Z=O --Zl=H --Zr=H --Rmid=2", "two nuclei at most"),
        ("atomic --Z=O --Zl=H", "give --Rmid"),
        ("bin/gensap --Z=O", "gensap cannot be converted"),
        ("no-such-file.inp", "does not exist"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        convert(source)


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("--symmetry=3 --M=3", {"ensemble": "average", "multiplicity": 3}),
        ("--maverage=1 --method=lda_x", {"ensemble": "average"}),
        ("--M=3 --restricted=1", {"spin": "averaged", "multiplicity": None}),
        ("--Q=1", {"spin": "averaged", "charge": 1}),
    ],
)
def test_averages_are_carried_over(options, keys):
    assert convert(f"{N2} {options}").changes == ()
    assert {key: keys_of(f"{N2} {options}").get(key) for key in keys} == keys


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        ("--Z=N --M=4 --restricted=0", {"atoms": ["N"], "bond": None, "configuration": "1s2 2s2 2p3"}),
        ("--Z=Na --Q=1", {"configuration": "1s2 2s2 2p6", "charge": 1}),
        ("--Z=Li", {"configuration": "1s2 2s1", "spin": "averaged"}),
        ("--Z=N --M=2", {"configuration": None, "ensemble": None}),
        ("--Z=Fe --Q=2 --M=7", {"configuration": None}),
        ("--Z=Tc --M=6", {"configuration": None}),
        ("--Z=He --Ez=0.01", {"configuration": None, "field": {"electric": 0.01}}),
        ("--Z=Cr --M=7 --restricted=1 --method=lda_x", {"spin": "averaged", "ensemble": "optimal"}),
        ("--Z=H --M=2 --finitenuc=1 --Rrms=1e-4", {"nucleus": {"model": "gaussian", "radii": ["1e-4 bohr"]}}),
        ("--Z=He --iconf=1 --conf_N=2 --conf_R=2", {"field": {"harmonic": 0.5}}),
        ("--Z=He --Zl=H --Rmid=1.5 --M=1", {"atoms": ["H", "He"], "bond": "1.5 bohr", "charge": 1}),
        ("--Z=0 --Zl=H --Zr=Li --Rmid=1.5 --Q=-4", {"atoms": ["H", "Li"], "bond": "3 bohr", "charge": None}),
    ],
)
def test_atomic_converts_whole(options, keys):
    command = f"atomic --lmax=2 --mmax=2 --nelem=5 --method=HF {options}"
    assert convert(command).changes == ()
    assert {key: keys_of(command).get(key) for key in keys} == keys


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--Z=Ne --lmax=0", "leaves out orbitals"),
        ("--Z=O --M=3 --symmetry=2", "mix l"),
        ("--Z=O --M=3 --maverage=1", "not the occupations"),
        ("--Z=He --Rmax=3", "wall"),
        ("--Z=He --zeroder=1", "no slope"),
        ("--Z=He --iconf=1 --conf_N=4 --conf_R=2", "only the harmonic well"),
        ("--Z=He --Zr=H --Rmid=1 --Ez=0.01", "about the midpoint"),
    ],
)
def test_what_atomic_loses_is_named(options, words):
    assert words in " ".join(convert(f"atomic --method=HF {options}").changes)


def test_occupations_by_l_and_m(pinned):
    command = "atomic --method=HF --symmetry=2"
    assert keys_of(pinned(f"{command} --Z=He --M=3", "2 0 0 0"))["configuration"] == "1s1 2s1"
    assert keys_of(pinned(f"{command} --Z=Li --M=2", "1 1 0 0;1 0 1 0"))["occupations"] == {"sigma": [[1, 0, 1], [1]]}
    assert "Write alpha, beta, l and m" in convert(pinned(f"{command} --Z=He", "1 1 0")).changes[0]


def test_m_is_reversed_in_a_magnetic_field(pinned):
    """HelFEM's atomic gives -2.0099937474 for this command."""
    keys = keys_of(pinned("atomic --Z=Be --Q=3 --M=2 --method=HF --Qzz=0.0001 --Bz=0.01", "1 0 1"))
    assert pfem.run(**keys).energy == pytest.approx(-2.0099937474, abs=1e-6)


def test_averaged_spins_keep_their_zeeman_energy():
    """HelFEM's atomic gives -7.3829192871 for this command."""
    conversion = convert("atomic --Z=Li --lmax=2 --mmax=0 --method=HF --Bz=0.01")
    energy = pfem.run(**tomllib.loads(conversion.text)).energy
    assert energy - conversion.offset == pytest.approx(-7.3829192871, abs=1e-6)

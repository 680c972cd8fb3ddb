import tomllib

import pytest

from pfem.convert import convert
from pfem.data.job import BasisRequest, Field, Nucleus, Shell
from pfem.errors import InputError
from pfem.input import parse_input

N2 = "diatomic --Z1=N --Z2=7 --Rbond=2.068 --nelem=3 --lmax=17,11 --method=HF"


def job_of(source):
    return parse_input(tomllib.loads(convert(str(source)).text)).job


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
        "  --restricted=1 --nelem=4 --lmax=12 --mmax=2 --grid=1 --nnodes=10 --Rmax=30 --Ez -1e-3 --Qzz=2e-3 \\\n"
        "  --Bz=0.1 --finitenuc=2 --Rrms1=5e-5 --Rrms2=2e-5 --convthr=1e-8 --maxit=70 --iguess=0 --nquad=90 \\\n"
        "  --method=gga_x_pbe-gga_c_pbe 2> err | tee --append log\n"
    )
    job = job_of(script)
    assert (job.charges, job.charge, job.multiplicity, job.spin) == ((8, 1), 1, 3, "restricted")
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
        ("--symmetry=3", "does not average"),
        ("--maverage=true", "does not average"),
        ("--symmetry=0", "one m"),
        ("--symmetry=2 --M=3", "breaks g and u"),
        ("--M=3 --restricted=1", "half of each occupation"),
        ("--Q=1", "half of each occupation"),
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
    done = cli("convert", f"{N2} --symmetry=3 --nquad=90")
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == ["warning", "note"]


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
        ("no-such-file.inp", "does not exist"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        convert(source)

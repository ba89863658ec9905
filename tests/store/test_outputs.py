"""An output replaces only tuitomo's own, and holds nothing that a client should not see."""

import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.io import loadmat

import tuitomo as api
from tests.support.driving import running
from tests.support.surveys import layered_table
from tuitomo.workflow.demo import sample_folder

COMMANDS = [
    "export site --picks out.csv",
    "export site --pick-list out.dat",
    "export site --waveforms out.sgy",
    "export site --model out.npz",
    "amplitudes site --tau out.csv",
    "profile site --out out.csv",
    "petrophysics site --model out.csv",
    "show site --png out.svg",
    "forward files/true-model.csv t.csv --rays straight --out out.csv",
]


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_runs_again_but_keeps_what_it_did_not_write(tuitomo, site, sample, line):
    layered_table("t.csv")
    words = line.split()
    out = Path(words[-1])
    tuitomo(*words)
    tuitomo(*words)
    out.write_bytes(edited := out.read_bytes() + b"mine")
    assert ("--overwrite" in tuitomo.refusal(*words), out.read_bytes()) == (True, edited)
    tuitomo(*words, "--overwrite")
    assert (out.read_bytes() != edited, list(Path().glob("*.part"))) == (True, [])


def test_another_kind_of_output_is_kept_in_python_too(site):
    with api.Project(site) as project:
        project.export(picks="out.csv")
        with pytest.raises(api.InputError, match="or give overwrite"):
            project.export(model="out.csv")
        project.export(model="out.csv", overwrite=True)
    assert Path("out.csv").read_text().startswith("x,y,z")


def test_what_was_imported_is_never_replaced_under_any_name(tuitomo):
    Path("shots").mkdir()
    for number in (9, 10):
        shutil.copy(sample_folder().with_name("synthetic-seismic") / f"shots/{number}.dat", "shots")
    Path("dev.csv").write_text("md,azi,inc\n0,0,1\n9,0,1")
    assert "among the inputs" in tuitomo.refusal("quick", "shots", "--picks", "shots/9.dat", "--overwrite")
    tuitomo("import", "p", "shots")
    tuitomo("pick", "p")
    tuitomo("hole", "p", "H", "--deviation", "dev.csv")
    Path("shots/10.dat").rename("moved.dat")
    Path("link.csv").symlink_to("dev.csv")
    for name in ("shots/9.dat", "moved.dat", "dev.csv", "link.csv"):
        before = Path(name).read_bytes()
        assert "imported from this file" in tuitomo.refusal("export", "p", "--picks", name, "--overwrite")
        assert Path(name).read_bytes() == before


async def test_the_app_replaces_a_file_at_the_second_asking(site):
    Path("run-1.csv").write_text("mine")
    async with running(site, "inversion") as user:
        await user.press("o enter")
        assert Path("run-1.csv").read_text() == "mine"
        await user.press("enter")
    assert Path("run-1.csv").read_text().startswith("x,y,z")


def test_a_job_keeps_a_file_that_was_edited(tuitomo):
    layered_table("t.csv")
    Path("r.toml").write_text('[[job]]\nname = "a"\nfiles = "t.csv"\nmethod = "sirt"')
    tuitomo("run", "r.toml")
    (picks := Path("r-results/a/picks.csv")).write_text("mine")
    status, out, _ = tuitomo.raw("run", "r.toml")
    assert (status, "--overwrite" in out, picks.read_text()) == (2, True, "mine")
    assert tuitomo("run", "r.toml", "--overwrite")["jobs"][0]["status"] == "done"
    Path("r.toml").write_text("a = " + "[" * 5000 + "]" * 5000)
    assert "r.toml" in tuitomo.refusal("run", "r.toml")


def test_a_full_disk_leaves_no_part_of_a_file_and_is_no_fault_of_ours(tuitomo):
    def run(*words, **options):
        return subprocess.run([sys.executable, "-B", "-m", "tuitomo", *words], stderr=subprocess.PIPE, **options)

    assert run("samples", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))).returncode == 2
    tuitomo("samples")
    sizes = [
        {file.name: file.stat().st_size for file in root.rglob("*.*")}
        for root in (Path("samples"), api.sample_folder())
    ]
    assert sorted(sizes[0].items()) == sorted(sizes[1].items())
    with Path("/dev/full").open("w") as full:
        done = run("samples", stdout=full)
    assert (done.returncode, b"standard output: it cannot be written" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_client_gets_no_path_no_operator_and_no_control_code(tuitomo, sample):
    sample.write_bytes(sample.read_bytes() + b"OPERATOR:Ada Quill\r\n")
    tuitomo("quick", sample, "--separation", 6, "--t0", 12.5, "--method", "lsqr", "--project", "p", "--model", "m.csv")
    tuitomo("invert", "p", "--method", "lsqr", "--start", Path("m.csv").resolve(), "--model", "m.mat")
    tuitomo("report", "p", "--comment", "dry\x1b[2J")
    page = Path("report.html").read_text()
    assert ([text for text in (str(Path.cwd()), "Quill", "\x1b") if text in page], "m.csv" in page) == ([], True)
    assert loadmat("m.mat", simplify_cells=True)["param"]["start"] == "m.csv"


def test_every_error_for_pygimli_is_positive(tuitomo):
    Path("t.csv").write_text("tx_x,tx_z,rx_x,rx_z,time_ms,sd_ms\n0,-1,9,-1,5,0.1\n0,-1,9,-2,5,\n0,-1,9,-3,5,0.3")
    tuitomo("import", "p", "t.csv")
    tuitomo("export", "p", "--picks", "t.sgt")
    assert [float(line.split()[3]) for line in Path("t.sgt").read_text().splitlines()[-3:]] == [1e-4, 2e-4, 3e-4]

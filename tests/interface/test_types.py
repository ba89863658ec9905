"""A type checker accepts what the Python API accepts, and flags a wrong keyword, choice or type."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import tuitomo as api

ROOT = Path(__file__).parents[2]
SCRIPT = """
from pathlib import Path

import numpy as np

import tuitomo

run = tuitomo.quick([Path("a.rad"), "b.rad"], tx_hole=Path("B1.xyz"), air_distance=3, rx_depths=range(9), t0=None)
with tuitomo.Project(Path("site")) as site:
    names = site.add("a.rad", separation=np.float32(6), tx_depths=np.arange(3.0), name="a")
    site.pick(names, picker="aic-cwt")
    site.invert(names, method="lsqr", start=run, rays_of=run, dimensions=3, cell=None, simulations=np.int64(0))
    site.invert(like=run, start=0.1, prior=Path("m.csv"), update="last")
    site.prune("a", max_angle="none", tx_stations=[0.5, 2])
    site.panel("p", members=names, air=False)
    site.compare([run, "run-2"], run, png=Path("c.png"), range=(0.08, 0.1))
    site.maps(of=run, agent=[0.02, 70, 2])
    site.set_picks([1, 2], np.array([70.0, 71.0]))
    run.draw("probability", threshold=0.1)
    tuitomo.command("check", Path("site"))

    site.invert(metod="lsqr")  # call-arg
    site.invert(method="guess")  # arg-type
    site.invert(cell="wide")  # arg-type
    site.invert(cell="none")  # arg-type
    site.pick(cell=1)  # call-arg
    site.prune("a", tx_every=1.5)  # arg-type
    run.model(realisations="yes")  # arg-type
    tuitomo.saturation(law="archie")  # arg-type
    tuitomo.invert()  # attr-defined
"""


@pytest.mark.slow
def test_mypy_flags_the_wrong_lines_and_no_others(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-pretty", script]
    checked = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    found = re.findall(r"script\.py:(\d+): error: .*\[([\w-]+)\]$", checked.stdout, re.MULTILINE)
    wanted = [(str(number), line.partition("  # ")[2]) for number, line in enumerate(SCRIPT.split("\n"), 1)]
    assert found == [(number, code) for number, code in wanted if code], checked.stdout + checked.stderr


def test_the_stub_has_the_names_of_the_package():
    stub = {}
    exec((ROOT / "tuitomo/__init__.pyi").read_text(encoding="utf-8"), stub)
    assert stub["__all__"] == api.__all__
    assert all(stub[name] is getattr(api, name) for name in api.__all__ if name != "__version__")


def test_importing_the_package_imports_nothing_and_the_api_needs_no_command():
    script = "import sys, tuitomo\n"
    script += "print(*(name for name in sys.modules if name.startswith(('tuitomo.', 'numpy'))))\n"
    script += "tuitomo.Project, tuitomo.quick\n"
    script += "print(*{'tuitomo.cli', 'textual', 'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split() == []
    )

"""Compiling in the background, on a machine with an empty cache."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.surveys import layered_table

WARM = """import os, time
from tuitomo.workflow.common import compiling
with compiling.compiling_ahead((("paths",), ("rays",))):
    {}
"""


def python(*words):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True, check=True)


def claims():
    return sorted(path.stem for path in Path("cache").glob("*/*.cpython-*"))


@pytest.mark.slow
def test_after_the_background_work_an_inversion_compiles_nothing():
    Path("numpy.py").write_text("raise SystemExit('a module of the data folder was run')")
    python("-P", "-c", WARM.format("os.wait(), os.wait()"))
    assert claims() == ["paths", "rays"]
    assert "Compiling" not in python("-P", "-m", "tuitomo", "quick", str(layered_table(Path("t.csv")))).stderr


def test_work_that_is_cut_short_is_left_for_the_next_start():
    python("-c", WARM.format("pass"))
    assert Path("cache").is_dir() and claims() == []

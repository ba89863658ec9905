"""A project that a release has stored opens, whole, in every later one. Its folder and its .json are never changed."""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.released import snapshot
from tuitomo.store.manifest import FORMAT

PROJECTS = Path(__file__).parents[1] / "projects"


def holds(found, wanted, place=""):
    """Keys may have been added."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            holds(found[key], value, f"{place}/{key}")
    elif isinstance(wanted, list):
        for one, other in zip(found, wanted, strict=True):
            holds(one, other, place)
    else:
        assert found == (pytest.approx(wanted, rel=1e-6, abs=1e-12) if isinstance(wanted, float) else wanted), place


@pytest.fixture(params=range(1, FORMAT + 1))
def released(request, tmp_path):
    folder = PROJECTS / f"format-{request.param}"
    return shutil.copytree(folder, tmp_path / "site"), json.loads(folder.with_suffix(".json").read_text())


def test_it_opens_whole_and_stays_so_once_written_to(tuitomo, released):
    site, wanted = released
    holds(snapshot(site), wanted)
    assert tuitomo("check", site)["sound"]
    holds(snapshot(site), wanted)
    (site / "project.toml").unlink()
    holds(snapshot(site), wanted)


@pytest.mark.slow
def test_its_history_and_its_runs_can_be_taken_up(tuitomo, released):
    site, wanted = released
    tuitomo("redo", site)
    assert tuitomo("info", site)["gathers"]["vrp"]["manual"] == 2
    for name, run in wanted["runs"].items():
        tuitomo("show", site, "--run", name)
        if not run["cancelled"]:
            assert tuitomo("invert", site, "--like", name)["method"] == run["method"]

"""Random keys and new sizes of terminal, which also come while jobs run, never cause an internal error."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.support.driving import running
from tuitomo.plots.look import Look
from tuitomo.screens.base import BaseScreen

pytestmark = pytest.mark.slow

ROUNDS = int(os.environ.get("TUITOMO_ROUNDS", 1))
PROJECTS = Path(__file__).parents[1] / "projects"
SIZES = (80, 24), (200, 50), (30, 9), (120, 36)
LOOKS = Look(), Look(16), Look(0, True)
DIALOG_KEYS = "enter", "escape", "escape", "down", "right", "1"
# A walk over the whole app seldom stays in these. Each has the database's row and the keys that lead to it.
VIEWS = {
    "QC": ("lens", "Q", "QcView"),
    "seismic QC": ("shots", "Q", "QcView"),
    "plan": ("lens", "N enter", "PlanView"),
    "S picks": ("shots-S", "enter", "PickingScreen"),
    "statistics": ("lens", "enter s", "StatisticsView"),
    "fwi": ("lens", "5 left_square_bracket", "InversionScreen"),
    "profile": ("shots", "6 p", "ProfileView"),
}


async def walk(user, random, steps, without):
    for _ in range(steps):
        keys = DIALOG_KEYS
        if isinstance(user.screen, BaseScreen):
            keys = sorted(set(user.screen._bindings.key_to_bindings) - {"q", "ctrl+c", *without})
        await user.pilot.press(random.choice(keys))
        if random.random() < 0.03:
            await user.pilot.resize_terminal(*SIZES[random.integers(len(SIZES))])
        assert "internal error" not in user.notices
    user.app.jobs.cancel()
    await user.press("escape")
    assert user.app.is_running


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("kind", ["empty", "format-1", "format-2", "damaged"])
async def test_a_walk_over_the_whole_app(tmp_path, kind, seed):
    random = np.random.default_rng([seed, *kind.encode()])
    folder = tmp_path / "site"
    if kind != "empty":
        shutil.copytree(PROJECTS / ("format-2" if kind == "damaged" else kind), folder)
    if kind == "damaged":
        for file in random.choice(sorted(folder.glob("arrays/*")), 6):
            file.write_bytes(b"")
    async with running(folder, size=SIZES[random.integers(len(SIZES))], look=LOOKS[random.integers(3)]) as user:
        await walk(user, random, 100, without=())


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("view", VIEWS)
async def test_a_walk_that_stays_in_one_view(tmp_path, view, seed):
    random = np.random.default_rng([seed, *view.encode()])
    row, keys, screen = VIEWS[view]
    async with running(shutil.copytree(PROJECTS / "format-2", tmp_path / "site"), look=LOOKS[seed % 3]) as user:
        await user.go_to_row(row)
        await user.press(keys)
        assert type(user.screen).__name__ == screen, user.text
        await walk(user, random, 30, without=("escape", *"123456"))

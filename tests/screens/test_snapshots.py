"""Each screen as text, on the released project. To accept a change, run these with TUITOMO_NEW_SNAPSHOTS=1."""

import os
import re
import shutil
from pathlib import Path

import pytest

from tests.support.driving import running

SNAPSHOTS = Path(__file__).with_name("snapshots")
RELEASED = Path(__file__).parents[1] / "projects" / "format-1"
# The screen to start on, the keys, and the words that show that all is drawn.
SCENES = {
    "database": ("database", "", "traces"),
    "picking": ("picking", "J j", "cursor"),
    "picking-flattened": ("picking", "J j m r v", "flattened"),
    "amplitudes": ("amplitudes", "", " used"),
    "covariance": ("covariance", "", "V-V misfit"),
    "inversion": ("inversion", "j", "RMS"),
    "inversion-form": ("inversion", "s", "auto (2)"),
    "saturation": ("saturation", "", "baseline"),
}
# Rounding differs a little between processors, and may move a few of a figure's dots.
FIGURE_GLYPHS = re.compile("[ ▀▄\u2800-\u28ff]")
MAX_MOVED_SHARE = 0.005


@pytest.mark.parametrize("size", [(80, 24), (140, 40)], ids=["80x24", "140x40"])
@pytest.mark.parametrize("scene", SCENES)
async def test_a_screen_is_as_it_was(scene, size, tmp_path, monkeypatch):
    monkeypatch.setattr("tuitomo.screens.database.browser.IDLE_SECONDS", 1000)
    monkeypatch.setattr("tuitomo.workflow.inversion.automatic.available_threads", lambda: 2)
    start, keys, words = SCENES[scene]
    async with running(shutil.copytree(RELEASED, tmp_path / "site"), start, size) as user:
        await user.press(keys)
        await user.sees(words)
        await user.pilot.pause(0.2)
        text = user.text + "\n"

    file = SNAPSHOTS / f"{scene}-{size[0]}x{size[1]}.txt"
    if os.environ.get("TUITOMO_NEW_SNAPSHOTS"):
        file.write_text(text, encoding="utf-8")
    stored = file.read_text(encoding="utf-8")
    assert FIGURE_GLYPHS.sub(" ", text) == FIGURE_GLYPHS.sub(" ", stored)
    assert sum(new != old for new, old in zip(text, stored, strict=True)) <= MAX_MOVED_SHARE * len(stored), text

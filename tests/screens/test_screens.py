import re
import threading

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.field import SIX, flags, geometry_of
from tests.support.surveys import crosshole, write_table
from tuitomo.screens.keys import actions_of
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.inversion import inputs as subjects
from tuitomo.workflow.results.runs import Run


@pytest.mark.slow
async def test_from_an_empty_project_to_a_tomogram_by_the_hints(sample, tmp_path):
    async with running(tmp_path / "new") as user:
        for key, hint in (("5", "Press 1, then i"), ("2", "Press 1, then i"), ("1", "Press i")):
            await user.press(key)
            assert hint in user.text
        assert not (tmp_path / "new").exists()
        await user.press("i f i l tab s y n enter")
        await user.sees("576 traces")
        await user.fill(separation=0, t0=12.5)
        assert "coincide" in user.text
        await user.type(6)
        await user.sees("Apparent velocity 0.090")
        await user.press("enter")
        assert "has no picks yet" in user.text
        await user.press("enter A 5 r")
        assert Run.of(user.project).tomogram.median_velocity == pytest.approx(0.091e9, rel=0.02)
        assert "RMS misfit" in user.text


async def test_the_preview_lets_a_table_be_corrected(tmp_path):
    tx, rx = (points * (1, 1, -1) for points in crosshole())
    write_table(tmp_path / "t.csv", tx, rx, np.linalg.norm(rx - tx, axis=1) / 2, unit="s")
    async with running(tmp_path / "new") as user:
        await user.press("i")
        await user.choose("t.csv")
        await user.sees("Are its times in")
        await user.press("down right right right down right")
        await user.sees("z is depth")
        await user.sees("2000 m/s")
        await user.press("enter")
        assert Gather.of(user.project, "t").ends[0][:, 2].max() == -0.5


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
async def test_the_super_panel_by_keyboard_and_by_commands(tuitomo, field, tmp_path):
    names = ("t0102", "t0102b", "t0302")
    for name in names:
        tuitomo("import", "typed", SIX / f"{name}.rad", *flags(**geometry_of(name)))
    tuitomo("merge", "typed", "t0102", "t0102b")
    tuitomo("pick", "typed")
    tuitomo("panel", "typed", "F1-F2", "--members", "t0102")
    tuitomo("panel", "typed", "F2-F3", "--members", "t0302")
    tuitomo("panel", "typed", "F1-F2-F3", "--members", "F1-F2,F2-F3", "--air")
    tuitomo("invert", "typed")
    typed = Run.of(Project(tmp_path / "typed", write=False))

    async with running(tmp_path / "keyed") as user:
        for name in names:
            await user.press("i")
            await user.choose(SIX / f"{name}.rad")
            await user.fill(**geometry_of(name))
        await user.go_to_row("t0102")
        await user.press("m enter")
        for name in ("t0102", "t0302"):
            await user.go_to_row(name)
            await user.press("enter A 1 p enter")
        await user.go_to_row("F1-F2")
        await user.press("space space p enter enter a escape 5 r")
        keyed = Run.of(user.project)
        assert (keyed.record.panel, keyed.record.inputs) == ("F1-F2-F3", typed.record.inputs)
        np.testing.assert_allclose(keyed.tomogram.velocity, typed.tomogram.velocity, rtol=1e-9)
    assert np.ptp(typed.tomogram.grid.x_range) == pytest.approx(5.9, abs=0.15)
    assert 0.075e9 < typed.tomogram.median_velocity < 0.095e9


async def test_holes_and_gathers_are_edited_and_it_all_undoes(site):
    async with running(site) as user:
        before = user.project.tables()
        await user.press("h")
        await user.fill(name="[b]É", x=3, y=4, length=9)
        assert "[b]É" in user.text
        await user.press("v right_square_bracket")
        await user.sees("3D")
        await user.go_to_row(SAMPLE)
        await user.press("e")
        await user.fill(rx_hole="[b]É", t0=11)
        await user.press("P")
        await user.fill(max_angle=20)
        await user.press("r")
        await user.choose("renamed")
        gather = Gather.of(user.project, "renamed")
        assert (gather.table.distance.min(), gather.table.angle[gather.kept].max() <= 20) == (5, True)
        await user.press("x u u u u u")
        assert user.project.tables() == before


async def test_a_gather_is_copied_from_another_project(site, tmp_path):
    async with running(tmp_path / "new") as user:
        await user.press("c")
        await user.choose("site")
        await user.press("enter enter")
        assert set(user.project.gathers) == {SAMPLE, "air-before", "air-after"}


async def test_the_grid_editor(site):
    async with running(site) as user:
        await user.press("j p enter enter plus k enter")
        await user.choose("0.08")
        assert (user.project.panels["B1-B2"].cell, "0.08 m/ns" in user.text) == (0.5, True)
        await user.press("x")
        assert not user.project.panels["B1-B2"].constraints
        await user.press("u")
        assert len(user.project.panels["B1-B2"].constraints) == 1


async def test_a_job_leaves_the_screen_live_and_can_be_cancelled(site, monkeypatch):
    started, release, checked = threading.Event(), threading.Event(), subjects._checked
    monkeypatch.setattr(subjects, "_checked", lambda *args: (started.set(), release.wait(60), checked(*args))[2])
    async with running(site, "inversion") as user:
        await user.pilot.press("r", "2", "j")
        assert started.wait(60)
        await user.sees("trace 2 of 576")
        await user.pilot.press("escape")
        release.set()
        await user.press("0")
        assert (list(user.project.runs), "Cancelled" in user.notices) == (["run-1"], True)


async def test_help_and_the_palette_come_from_the_keys(site):
    async with running(site, "picking", (100, 90)) as user:
        await user.press("question_mark")
        assert all(action.description in user.text for action in actions_of(type(user.app.screen_stack[0])))
        await user.press("escape colon")
        await user.choose("next fan")
        await user.sees("2 of 24")


async def test_the_list_gives_each_gathers_counts_and_verdict_and_forms_their_automatic_values(site, monkeypatch):
    monkeypatch.setattr("tuitomo.screens.database.browser.IDLE_SECONDS", 0.05)
    async with running(site) as user:
        await user.sees("warn")
        assert re.search(r"holes traces picks QC[^*]*synthetic-lens +B1-B2 +576 +572 warn", user.text)
        assert "looking to 0°" in user.text  # across the holes, which lie along x
        await user.press("j e")
        await user.sees("from air shots)")
        await user.press("escape 5 s")
        await user.sees("auto (0.4 m)")

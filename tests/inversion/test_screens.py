import threading
from pathlib import Path

import numpy as np
import pytest

from tests.support.driving import running
from tuitomo.plots.look import Look
from tuitomo.screens.jobs import Job
from tuitomo.views.inversion.comparison import comparison_maps
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.results.runs import Run


async def test_the_inversion_screen_reads_values_and_keeps_its_runs(site):
    async with running(site, "inversion") as user:
        await user.press("j l")
        model, cell = user.screen.run.tomogram, user.screen.cursor
        low, high = (end[cell] / 1e9 for end in model.ends)
        assert f"{model.velocity[cell] / 1e9:.4f} (95 %: {low:.4f} to {high:.4f}) m/ns," in user.text
        assert f"x = {model.grid.centres[cell[0] * model.grid.nz, 0]:.2f} m" in user.text  # the profile
        await user.press("s")
        await user.fill(cell=1)
        assert ("run-2 (2 of 2)" in user.text, user.screen.run.tomogram.grid.dx) == (True, 1)
        await user.press("left_square_bracket v o enter")
        assert ("Velocity sd" in user.text, Path("run-1.csv").exists()) == (True, True)


@pytest.mark.slow
async def test_the_form_shows_the_settings_of_its_method(site):
    async with running(site, "inversion", (100, 70)) as user:
        await user.press("s")
        assert ("simulations" in user.text, "x order" in user.text) == (True, False)
        await user.press("right right")
        assert ("simulations" in user.text, "x order" in user.text) == (False, True)
        await user.fill(x_order=1)
        assert (user.screen.run.method, user.screen.run.record.settings["x_order"]) == ("lsqr", 1)


@pytest.mark.slow
@pytest.mark.parametrize(("size", "look"), [((80, 24), Look()), ((200, 50), Look()), ((80, 24), Look(0, True))])
async def test_every_map_and_chart_is_drawn(tuitomo, site, size, look):
    tuitomo("invert", site, "--simulations", 3)
    async with running(site, "inversion", size, look) as user:
        for title in (
            "Velocity sd",
            "24 rays",
            "Ray density",
            "Fresnel zone",
            "Dielectric",
            "P(> ",
            "1 of 3",
            "Best: ",
            "Deformed",
            "Simulated",
        ):
            await user.press("v")
            await user.sees(title)
        for title in ("Residuals · z", "Residuals · Tx", "Calculated", "RMS misfit ·", "x = "):
            await user.press("w")
            assert title in user.text.replace("Residuals . ", "Residuals · ").replace("misfit .", "misfit ·")
        await user.press("n n t")
        await user.fill(value=0.1)
        assert ("P(> 0.1)" in user.text, user.screen.views.realisation) == (True, 1)


async def test_each_iteration_is_shown_and_cancelling_keeps_the_last(site, monkeypatch):
    release, show = threading.Event(), Job.show
    monkeypatch.setattr(
        Job, "show", lambda job, words, *rest: ("Iteration 2" in words and release.wait(60), show(job, words, *rest))
    )
    async with running(site, "inversion") as user:
        await user.pilot.press("r")
        await user.sees("Iteration 2; Esc stops and keeps it")
        assert "So far" in user.text
        await user.pilot.press("2", "j")
        await user.sees("trace 2 of 576")
        await user.pilot.press("escape")
        release.set()
        await user.press("5")
        assert "Iteration 2 is kept as run-2" in user.notices
        assert ("STOPPED" in user.text, len(user.project.runs["run-2"].misfits)) == (True, 2)


@pytest.mark.slow
async def test_runs_side_by_side_and_a_checkerboard(tuitomo, site):
    for method in ("lsqr", "sirt"):
        tuitomo("invert", site, "--method", method)
    async with running(site, "inversion", (140, 30)) as user:
        await user.press("c enter")
        assert "run-3 against run-2" in user.text
        await user.press("a enter j o enter")
        assert all(title in user.text for title in ("run-1", "run-2", "run-3", "Difference"))
        assert len({shown.limits for shown in comparison_maps(user.screen.comparison)[:3]}) == 1
        assert Path("difference.csv").exists()
        await user.press("escape b")
        await user.fill(size=3)
        await user.sees("Recovered against 3 m squares")


@pytest.mark.slow
async def test_a_starting_model_is_drawn_undone_and_used(site):
    async with running(site, "inversion") as user:
        await user.press("m a")
        await user.fill(velocity=0.08, bottom=0.1)
        await user.press("space j j l enter")
        await user.fill(velocity=0.12)
        await user.press("enter")
        await user.fill(velocity=1500)
        assert "far from the apparent velocity" in user.text
        await user.fill(velocity=0.13)
        await user.press("u r")
        start = Run.of(user.project).arrays["start"]
        assert np.count_nonzero(start == 0.12e9) == 6
        assert start[0, [0, -1]] == pytest.approx([0.1e9, 0.08e9])
        assert "run-2 (2 of 2)" in user.text


async def settled(user):
    while user.screen._background.busy or user.screen.misfit is None:
        await user.pilot.pause(0.02)
    await user.pilot.pause()
    return user.screen.misfit


@pytest.mark.slow
async def test_the_vv_plot_follows_each_edit_and_the_edits_are_kept(site):
    async with running(site, "covariance") as user:
        first = await settled(user)
        assert all(words in user.text for words in ("as in run-1", "V-V plot", "Covariances", "exponential"))
        sill = user.screen.record.structures[0].sill
        await user.press("j j j j L")
        assert await settled(user) != pytest.approx(first, rel=0.05)
        assert user.project.covariances[SAMPLE].structures[0].sill / sill == pytest.approx(1.1**7, rel=0.01)
        await user.press("u")
        assert (await settled(user), dict(user.project.covariances)) == (first, {})

        await user.press("a k enter")
        await user.fill(value=99)
        assert "from -90 to 90" in user.text
        await user.fill(value=-12)
        await user.press("space j j l j space f")
        saved = user.project.covariances[SAMPLE]
        assert (saved.structures[0].dip, saved.structures[1].kind) == (-12, "exponential")
        assert set(saved.held) == {"dip1", "range2", "model-nugget"}
        assert saved.structures[0].sill != sill
        await user.press("k k x")
        assert set(user.project.covariances[SAMPLE].held) == {"range1", "model-nugget"}
        await user.press("r")
        assert Run.of(user.project).record.covariance.structures == user.project.covariances[SAMPLE].structures
        await user.press("4")
        await settled(user)
        await user.press("X 5")
        assert "STALE" in user.text


async def test_an_empty_covariance_screen_says_what_to_do(tmp_path):
    async with running(tmp_path / "new", "covariance") as user:
        await user.press("f j l enter space a x r")
        assert "Press 1, then i, to import a survey" in user.text

from pathlib import Path

import pytest

from tests.support.driving import running
from tuitomo.plots.look import Look
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.results.runs import Run


async def test_one_window_is_moved_and_the_move_undone(site):
    async with running(site, "amplitudes") as user:
        await user.sees("Peak to peak")
        before, trace = user.screen.views.amplitudes, user.screen.trace
        await user.press("l L greater_than_sign")
        moved = (trace, before.start[trace] + 5.5e-9, before.end[trace] + 6.5e-9)
        assert user.project.amplitudes[SAMPLE].windows == [pytest.approx(moved, abs=1e-15)]
        await user.press("u u u")
        assert not user.project.amplitudes
        await user.press("h x j")
        assert (user.project.amplitudes, user.screen.trace) == ({}, trace + 1)


@pytest.mark.parametrize(("size", "look"), [((80, 24), Look()), ((200, 50), Look(0, True))])
async def test_every_view_is_drawn(site, size, look):
    async with running(site, "amplitudes", size, look) as user:
        await user.sees("Spectrum")
        await user.press("t")
        await user.sees("S-transform")
        for title in ("Corrected amplitude", "Tau over length", "intrinsic", "size (m)", "Relaxation", "Level rays"):
            await user.press("v")
            await user.sees(title)


@pytest.mark.slow
async def test_from_amplitudes_to_a_tomogram_and_a_file(site):
    async with running(site, "amplitudes") as user:
        await user.sees("Peak to peak")
        await user.press("m")
        assert "grows with frequency" in user.text
        await user.press("m s")
        await user.fill(a0=2e6)
        await user.press("v")
        await user.sees("A0 2e+06 (given)")
        await user.press("o enter r")
        assert (Path(f"{SAMPLE}-tau.csv").exists(), Run.of(user.project).quantity.name) == (True, "attenuation")
        assert "Np/m" in user.text
        await user.press("4 p")
        await user.choose("attenuation")
        await user.sees("(Np/m)²")


async def test_a_survey_is_simulated_into_an_empty_project(tmp_path):
    async with running(tmp_path / "new", "amplitudes") as user:
        assert "Press 1, then i" in user.text
        await user.press("1 S")
        await user.fill(separation=2, bottom=3, tx_step=1)
        await user.press("enter 3")
        await user.sees("Press 2, then A")
        assert set(user.project.gathers) == {"synthetic", "synthetic-air"}


@pytest.mark.slow
async def test_attenuation_is_made_again_after_its_velocity(tuitomo, site):
    tuitomo("invert", site, "--property", "attenuation")
    async with running(site, "picking") as user:
        await user.press("x 5")
        assert "velocity first" in user.text
        await user.press("r")
        assert (user.project.runs["run-4"].settings["rays_of"], "STALE" in user.text) == ("run-3", False)

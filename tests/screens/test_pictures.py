"""Figures in files, and on a colour scale of one's choice."""

import re

import numpy as np
from matplotlib.image import imread

from tests.support.driving import running
from tuitomo.plots.figure import Axis, Figure, Image
from tuitomo.plots.look import DIVERGING
from tuitomo.views.common import pictures


def image(bar):
    return Figure("", Axis(0, 1), Axis(0, 1), [Image(np.array([[0.0, 1.5]]), (0, 1), (0, 1))], colour_bar=bar)


def test_a_range_serves_all_the_maps_that_share_the_first_colour_bar():
    figures = pictures.with_range([image(None), image(Axis(10, 20)), image(Axis(0, 5)), image(Axis(10, 20))], (0, 50))
    assert [figure.layers[0].values[0].tolist() for figure in figures] == [[0.2, 0.5], [0.2, 0.5], [0, 1.5], [0.2, 0.5]]
    assert [figure.colour_bar for figure in figures] == [None, Axis(0, 50), Axis(0, 5), Axis(0, 50)]


def test_a_command_draws_to_a_file_on_a_given_scale(tuitomo, site, monkeypatch):
    assert "0.14" not in tuitomo.raw("show", site)[1]
    assert "0.14" in tuitomo.raw("show", site, "--range", "0.06:0.16", "--png", "a.png")[1]
    tuitomo("show", site, "model", "--range", "0.01:0.02", "--png", "high.png")
    yellow = np.abs(imread("high.png")[..., :3] - (0.99, 0.91, 0.14)).max(axis=2) < 0.02  # the top of the scale
    assert 0.3 < yellow.mean() < 0.8
    assert "is no range" in tuitomo.refusal("invert", site, "--range", "2:1")
    assert "Use .png" in tuitomo.refusal("invert", site, "--png", "a.jpg")
    monkeypatch.setattr(pictures, "find_spec", lambda _: None)
    assert "needs matplotlib" in tuitomo.refusal("invert", site, "--png", "b.png")
    assert list(tuitomo("info", site)["runs"]) == ["run-1"]


def colour_scale(user):
    """The screen's text less its times, so that a misfit is not taken for a label of the scale."""
    return re.sub(r"[\d.]+ ns", "", user.text)


async def test_the_screens_do_too(site):
    async with running(site, "inversion") as user:
        await user.press("C")
        await user.fill(range="0.06:0.16")
        assert "0.16" in colour_scale(user)
        await user.press("v")
        assert ("Velocity sd" in user.text, "0.16" in colour_scale(user)) == (True, False)
        for keys, choice, file in (("F", "Residuals", "a.png"), ("2 F", "All", "b.png")):
            await user.press(keys)
            await user.choose(choice)
            await user.fill(file=file)
            assert np.ptp(imread(file)[..., :3], axis=2).max() > 0.3  # something is drawn in colour
        await user.pilot.resize_terminal(160, 40)
        await user.press("5 C")
        await user.choose("sd")
        await user.fill(range="0:0.9")
        assert ("0.16" in colour_scale(user), "0.8" in user.text) == (True, True)


def test_a_range_of_change_is_even_about_zero():
    figure = Figure(
        "", Axis(0, 1), Axis(0, 1), [Image(np.array([[0.5]]), (0, 1), (0, 1), DIVERGING)], False, Axis(-1, 1)
    )
    (ranged,) = pictures.with_range([figure], (-30, 5))
    assert (ranged.colour_bar, ranged.layers[0].values.item()) == (Axis(-30, 30), 0.5)

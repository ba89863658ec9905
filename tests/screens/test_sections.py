"""What a section shows besides its cells, its styles, and the figures of picking."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.field import t0302
from tuitomo.plots import layers, picture
from tuitomo.plots.draw import draw
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Label
from tuitomo.plots.look import CONTOUR, SKY, Look
from tuitomo.plots.sampling import sample
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.stations import lines_of, stations_along_lines
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.common.styles import SectionStyle, styled
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.sites import site_of


def gradient(columns=10, **more):
    """1000 m/s at z = 100 m, and 50 m/s more for each metre down."""
    grid = Grid(0, 80, 1, 1, columns, 20)
    velocity = (1000 + 50 * (100 - grid.centres[:, 1])).reshape(grid.shape)
    return Tomogram(Plane((0, 0, 0), (1, 0, 0), (0, 0, 1)), grid, velocity, "ms", **more)


def of_kind(figure, kind, ink=None):
    return [layer for layer in figure.layers if isinstance(layer, kind) and ink in (None, getattr(layer, "ink", None))]


def test_holes_water_and_logs_are_where_they_were_given(tuitomo, site, tmp_path):
    (tmp_path / "log.txt").write_text("3 0.08\n9 0.10")
    tuitomo("hole", site, "B1", "--water-depth", 2, "--velocity-log", "log.txt")
    tuitomo("hole", site, "B2", "--water-depth", 3)
    with Project(site) as project:
        figure = tomogram_figure(Run.of(project).tomogram)
    assert [(label.text, round(label.x)) for label in of_kind(figure, Label)] == [("B1", 0), ("B2", 6)]
    (water,) = of_kind(figure, Curve, SKY)
    np.testing.assert_allclose(water.y, -2 - np.clip(water.x, 0, 6) / 6, atol=0.03)
    section, log = of_kind(figure, Image)
    assert figure.x.start == log.x_range[0] < log.x_range[1] < section.x_range[0]
    np.testing.assert_allclose(log.values[0, [0, -1]], figure.colour_bar.share(np.array([0.10, 0.08])))


def test_a_table_gets_holes_from_its_sensors_unless_they_are_scattered():
    depth = np.arange(1.0, 20)
    tx, rx = (np.column_stack([x + 0.1 * depth, 0 * depth, -depth]) for x in (5, 0))
    assert [(hole.name, hole.path[0, 0]) for hole in site_of(Project(), [], tx, rx).holes] == [
        ("Rx A", 0.1),
        ("Tx B", 5.1),
    ]
    assert lines_of(np.vstack([tx, rx, tx + np.array([0, 4, 0])])).tolist() == [1] * 19 + [0] * 19 + [2] * 19
    ring = np.column_stack([np.cos(depth / 3), np.sin(depth / 3), 0 * depth])
    assert site_of(Project(), [], ring, ring).holes == []


@pytest.mark.data("ramac-six-holes")
def test_stations_that_differ_a_little_from_fan_to_fan_are_one(field):
    gather = t0302()
    stations = stations_along_lines("Rx", gather.ends[1])
    assert (len(stations), stations.label) == (len(gather.sides[1]), "Rx (m)")


def test_contours_depth_smoothing_and_fading():
    sensors = np.array([[0, 0, 100.0], [0, 0, 90], [0, 0, 80]])
    sd = np.where(np.arange(10)[:, None] < 5, 1.0, 900) * np.ones(20)
    model = gradient(sd=sd, site=lambda: site_of(Project(), [], sensors, sensors + np.array([10, 0, 0])))
    style = SectionStyle(vertical_axis="depth", contours=True, smooth=True, fade=True)
    figure = styled(tomogram_figure(model), style)

    (contours,) = of_kind(figure, Curve, CONTOUR)
    np.testing.assert_allclose(np.unique(contours.y[np.isfinite(contours.y)].round(6)), [84, 88, 92, 96])
    shown = sample(figure.layers[0], figure.x, Axis(85, 95), 10, 40)
    np.testing.assert_allclose(shown.values[:, 0], figure.colour_bar.share(1250 + 12.5 * (np.arange(40) + 0.5)))
    assert shown.faded[0].round(6).tolist() == [0] * 5 + [1] * 5
    canvas, _ = draw(figure, 80, 23, Look())
    assert "depth below z = 100.00" in canvas.text(0)
    assert [canvas.text(row).partition("┤")[0].strip() for row in (1, 6, 11)] == ["0", "5", "10"]


def test_a_narrow_section_is_widened_and_says_so():
    figure = tomogram_figure(gradient(columns=3))
    for aspect, width, words in (("auto", 18, "x (m), ×3"), ("true", 6, "x (m) "), ("fill", 60, "x (m), ×10")):
        canvas, area = draw(styled(figure, SectionStyle(aspect=aspect)), 80, 23, Look())
        assert (area.width, words in canvas.text(21)) == (width, True)


def test_figures_as_pdf_and_svg_with_their_ticks_in_full(tuitomo, site, tmp_path):
    tuitomo("show", site, "--png", "a.pdf", "--contours", "--smooth", "--fade", "--vertical-axis", "depth")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    far = replace(gradient(), grid=Grid(9992, 80, 1, 1, 10, 20))
    svg = picture.to_picture([tomogram_figure(far)], "svg").decode()
    assert ("<!-- 10000 -->" in svg, "1e4" in svg) == (True, False)


def test_plotext_draws_the_data_once(monkeypatch):
    calls = []
    plot = layers.plot
    monkeypatch.setattr(layers, "plot", lambda *arguments: calls.append(1) or plot(*arguments))
    line = Curve(np.array([0, 0.5, np.nan, 0.75, 1e9]), np.array([0.51, 0.51, 0, 0.51, 0.51]), 99)
    for _ in range(2):
        canvas, area = draw(Figure("", Axis(0, 1), Axis(0, 1.001), [line]), 45, 9, Look())
    assert canvas.text(3)[area.left : -1] == "⣀" * 20 + "⡀" + " " * 9 + "⣀" * 10
    assert len(calls) == 1


async def test_a_bad_pick_stands_out_on_a_flattened_and_enlarged_fan(site):
    async with running(site, "picking") as user:
        await user.press("J J j j j j j L L enter m r")
        assert "flattened on the picks" in user.text
        assert "trace 54 of" not in user.text
        view = user.screen.view
        image = view.fan_figure(17, Look()).layers[0]
        peaks = image.values.argmax(axis=0)
        assert np.argmax(np.abs(peaks - np.median(peaks))) == 5
        assert np.median(peaks) - peaks[5] == pytest.approx(20, abs=3)

        await user.press("r")
        manual = view.fan_figure(17, Look()).layers[2]
        assert np.nanmax(manual.x) == pytest.approx(20 * user.screen.session.gather.dt * 1e9, abs=1)
        await user.press("m")
        assert ("trace 54 of" in user.text, "flattened on the model" in user.text) == (True, False)


async def test_picking_opens_on_the_gather_that_was_inverted(tuitomo, site, sample):
    tuitomo("import", site, sample, "--separation", 6, "--name", "a-first")
    async with running(site, "picking") as user:
        assert "synthetic-lens · trace" in user.text

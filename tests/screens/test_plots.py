import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tuitomo.plots.axes import round_ticks
from tuitomo.plots.draw import draw
from tuitomo.plots.figure import Axis, Curve, Figure, Points
from tuitomo.plots.look import PLAIN, SPECTRUM, Look
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.sections import tomogram_figure


def test_ticks_are_round():
    assert [label for _, label in round_ticks(Axis(0.071, 0.113), 5)] == ["0.08", "0.09", "0.10", "0.11"]
    assert [label for _, label in round_ticks(Axis(0.3, -14.2), 3)] == ["-10", "-5", "0"]


@pytest.mark.parametrize("size", [(40, 12), (80, 20), (199, 47)])
def test_a_point_stands_on_its_ticks(size):
    figure = Figure(
        "",
        Axis(0, 10, ticks=((4, "4"),)),
        Axis(9, 0, ticks=((7, "7"),)),
        [Points(np.array([4.0]), np.array([7.0]), "X", 1)],
    )
    canvas, _ = draw(figure, *size, Look())
    (row,), (column,) = np.nonzero(canvas.glyph == ord("X"))
    assert (canvas.text(row).startswith("7┤"), canvas.text(size[1] - 2)[column]) == (True, "┬")
    assert row > size[1] / 2  # this axis runs downward


def test_a_section_has_true_aspect_its_top_up_and_marks_cells_with_no_ray():
    grid = Grid(0, -20, 1, 1, 10, 20)
    velocity, coverage = np.tile(np.linspace(2000, 1000, 20), (10, 1)), np.ones(grid.shape)
    coverage[:3, 8:12] = 0
    canvas, area = draw(
        tomogram_figure(Tomogram(Plane((0, 0, 0), (1, 0, 0), (0, 0, 1)), grid, velocity, "ms", coverage)),
        80,
        23,
        Look(),
    )
    assert (area.width, area.height) == (20, 20)  # a character is twice as high as wide
    column = canvas.paper[area.top : area.top + area.height, area.left + 15]
    assert (column[0], column[-1]) == (SPECTRUM[0], SPECTRUM[-1])
    assert (canvas.text(area.top + 10)[area.left : area.left + 7], canvas.paper[area.top + 10, area.left]) == (
        "////// ",
        PLAIN,
    )


def test_the_colour_map_grows_steadily_lighter():
    red_green_blue = np.array(
        [[0, 95, 135, 175, 215, 255][(colour - 16) // step % 6] for colour in SPECTRUM for step in (36, 6, 1)]
    )
    luminance = ((red_green_blue.reshape(-1, 3) / 255) ** 2.2) @ (0.2126, 0.7152, 0.0722)
    assert (np.diff(luminance) > 0).all()


@given(
    st.lists(st.tuples(*[st.floats(-1e12, 1e12) | st.just(np.nan)] * 2), max_size=6),
    st.integers(0, 40),
    st.integers(0, 12),
    st.booleans(),
)
def test_any_points_can_be_drawn_at_any_size(points, width, height, plain):
    x, y = np.array(points).reshape(-1, 2).T
    for axes in ((Axis(0, 1), Axis(0, 1)), (Axis.around(x), Axis.around(y))):
        canvas, _ = draw(
            Figure("title", *axes, [Curve(x, y, 1), Points(x, y, "o", 2)]), width, height, Look(ascii=plain)
        )
        assert canvas.glyph.shape == (height, width)

"""Surface refraction lines, against the analytic times of a velocity gradient and against real picks."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.surveys import crosshole
from tests.support.volume import four_holes
from tuitomo.engine.surface_line import fitted_gradient, is_surface_line
from tuitomo.survey.table import Table

SURFACE_VELOCITY = 400.0  # m/s
GRADIENT = 120.0  # 1/s


def pairs(sources, receivers):
    return np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))


def along_x(places, z=0.0):
    return np.column_stack([places, 0 * places, z + 0 * places])


def line():
    tx, rx = pairs(along_x(np.arange(-1.0, 48, 8)), along_x(np.arange(0.0, 48, 2)))
    time = 2 / GRADIENT * np.arcsinh(GRADIENT * np.abs(rx - tx)[:, 0] / (2 * SURFACE_VELOCITY))
    return Table(tx, rx, time, np.nan * time, "ms")


def test_only_a_line_along_the_ground_is_taken_for_one():
    places = np.arange(0.0, 50)
    assert is_surface_line(line().tx, line().rx)
    assert is_surface_line(*pairs(along_x(np.array([-2.0])), along_x(places, 0.1 * places)))  # one shot, on a slope
    assert not is_surface_line(*crosshole(10, 1, 100))  # shallow holes far apart
    assert not is_surface_line(*(ends * (20, 20, 1) for ends in four_holes(1.4)))
    assert not is_surface_line(*pairs(along_x(places), along_x(places, -5)))  # two horizontal holes
    assert not is_surface_line(*pairs(along_x(np.zeros(9), -np.arange(2.0, 20, 2)), along_x(places)))  # from a hole


def test_the_gradient_is_found():
    assert fitted_gradient(line()) == pytest.approx((SURFACE_VELOCITY, GRADIENT), rel=0.03)


@pytest.mark.parametrize("method", ["edges", "lsqr"])
def test_the_rays_dive_and_a_slow_top_is_not_taken_for_time_zero(tuitomo, method):
    table = line()
    times = np.random.default_rng(0).normal(1e3 * table.time, 0.1)
    rows = np.column_stack([table.tx[:, ::2], table.rx[:, ::2], times])
    np.savetxt(Path("t.csv"), rows, delimiter=",", header="tx_x,tx_z,rx_x,rx_z,time_ms", comments="")
    facts = tuitomo("quick", "t.csv", "--method", method, "--model", "m.csv")
    assert not facts.get("survey_errors")
    model = np.genfromtxt("m.csv", delimiter=",", names=True)
    crossed = model[model["ray_length_m"] > 0]
    assert crossed["z"].min() < -10
    error = 1e3 * crossed["velocity_m_per_ms"] / (SURFACE_VELOCITY - GRADIENT * crossed["z"]) - 1
    assert np.median(np.abs(error)) < 0.05


@pytest.mark.slow
@pytest.mark.data("tables")
@pytest.mark.parametrize("name", ["koenigsee.sgt", "line1s.tom"])
@pytest.mark.parametrize("method", ["edges", "lsqr"])
def test_real_lines_are_fitted_to_a_millisecond(tuitomo, field, name, method):
    assert tuitomo("quick", field / "tables" / name, "--method", method)["rms"] < 1


@pytest.mark.data("refraction-summit")
def test_positions_are_found_in_the_shots_folder_and_previewed_along_the_line(tuitomo, field):
    words = "import", "p", field / "refraction-summit", "--positions", "positions.csv", "--preview"
    assert "Tx x 0 to 52.1 m" in tuitomo.raw(*words)[1]

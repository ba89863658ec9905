import numpy as np
import pytest

from tests.support.block import SOURCE, velocity_error, write_block
from tests.support.surveys import crosshole, write_table
from tuitomo.store.project import Project
from tuitomo.survey.units import AIR_VELOCITY
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.demo import SAMPLE

TX, RX = crosshole(20)
DISTANCE, SINE = np.linalg.norm(RX - TX, axis=1), (RX - TX)[:, 2] / np.linalg.norm(RX - TX, axis=1)
SLOWNESS = 10 - 0.1 * (TX + RX)[:, 2] / 2  # ns/m, the mean along each ray


def gather(tmp_path, name="t"):
    return Gather.of(Project(tmp_path / "p", write=False), name)


def antenna_distance(reach):
    """Between effective points that lie toward each other by `reach` times the sine of the ray's angle."""
    return np.hypot(4, (RX - TX)[:, 2] - 2 * reach * SINE)


@pytest.mark.slow
def test_three_points_with_the_edges_cut_the_error_of_an_extended_source(tuitomo, tmp_path):
    write_block(tmp_path / "t.csv")
    tuitomo("import", "p", "t.csv")
    assert velocity_error(gather(tmp_path)) > 0.05
    facts = tuitomo("correct", "p", "t", "--tx-width", SOURCE)
    assert velocity_error(gather(tmp_path)) < 0.003
    assert facts["velocity_scatter_after_percent"] < 0.3 < 5 < facts["velocity_scatter_before_percent"]
    assert tuitomo("invert", "p")["velocity_range_m_per_us"] == pytest.approx([0.0029, 0.0029], rel=0.005)
    tuitomo("correct", "p", "t", "--off")
    assert velocity_error(gather(tmp_path)) > 0.05


def test_extended_antennas_lie_along_their_holes(tuitomo, site):
    tuitomo("hole", site, "B2", "--inclination", 20, "--azimuth", 90)
    tuitomo("correct", site, SAMPLE, "--tx-width", 1, "--rx-width", 0.5)
    found = Gather.of(Project(site, write=False), SAMPLE)
    down = np.array([np.sin(np.radians(20)), 0, -np.cos(np.radians(20))])
    np.testing.assert_allclose(
        [(found.ray_ends[side] - found.ends[side])[23] for side in (0, 1)], [[0, 0, -0.5], -0.25 * down], atol=1e-9
    )


@pytest.mark.slow
def test_station_shifts_are_recovered(tuitomo, tmp_path):
    late = 3.0 * (TX[:, 2] == -3) - 2.0 * (TX[:, 2] == -7.5) + 1.5 * (RX[:, 2] == -5)
    tuitomo(
        "import",
        "p",
        write_table(
            tmp_path / "t.csv", TX, RX, DISTANCE * SLOWNESS + late + np.random.default_rng(0).normal(0, 0.1, 400)
        ),
    )

    def misfit():
        return tuitomo("invert", "p", "--survey-errors", "off")["rms"]

    before, facts = misfit(), tuitomo("correct", "p", "t", "--fit", "all-shifts")
    found = [facts["tx_shifts"].pop("3"), facts["tx_shifts"].pop("7.5"), facts["rx_shifts"].pop("5")]
    assert found == pytest.approx([3, -2, 1.5], abs=0.25)
    assert np.abs([*facts["tx_shifts"].values(), *facts["rx_shifts"].values()]).max() < 0.3
    assert misfit() < 0.11 < before / 5


def test_a_shift_by_hand_is_reversible_and_keeps_the_raw_picks(tuitomo, site):
    before = Gather.of(Project(site, write=False), SAMPLE)
    tuitomo("correct", site, SAMPLE, "--tx-shifts", "1.5=4")
    after = Gather.of(Project(site, write=False), SAMPLE)
    np.testing.assert_allclose(after.table.time, before.table.time - 4e-9 * (before.depths[0] == 1.5))
    np.testing.assert_array_equal(after.picks.time, before.picks.time)
    assert "No Tx stood at 50" in tuitomo.refusal("correct", site, SAMPLE, "--tx-shifts", "50=1")
    assert "not a place and a value" in tuitomo.refusal("correct", site, SAMPLE, "--tx-shifts", "1.5")
    tuitomo("correct", site, SAMPLE, "--reset")
    assert not tuitomo("info", site)["runs"]["run-1"]["stale"]


def test_the_antenna_curve_from_the_data_and_from_air(tuitomo, tmp_path):
    tuitomo("import", "p", write_table(tmp_path / "t.csv", TX, RX, antenna_distance(0.45) * SLOWNESS))
    tuitomo("import", "p", write_table(tmp_path / "air.csv", TX, RX, antenna_distance(0.3) / AIR_VELOCITY * 1e9 + 0.7))

    def error():
        return np.abs(gather(tmp_path).table.time * 1e9 / (DISTANCE * SLOWNESS) - 1).max()

    assert error() > 0.08
    curve = tuitomo("correct", "p", "t", "--air-gather", "air")["antenna"]
    assert [curve["-45"], curve["30"]] == pytest.approx([0.3 * 0.5**0.5, 0.15], abs=0.01)
    assert 0.02 < error() < 0.04  # the ground's curve is half as large again
    tuitomo("correct", "p", "t", "--fit", "antenna-scale")
    assert error() < 0.006
    tuitomo("correct", "p", "t", "--reset", "--fit", "antenna")
    assert error() < 0.006


@pytest.mark.slow
def test_antenna_points_can_really_move(tuitomo, tmp_path):
    tuitomo("import", "p", write_table(tmp_path / "t.csv", TX, RX, antenna_distance(0.45) * SLOWNESS))
    assert "no antenna curve" in tuitomo.refusal("correct", "p", "t", "--move-points")
    tuitomo("correct", "p", "t", "--fit", "antenna", "--move-points")
    table = gather(tmp_path).table
    np.testing.assert_allclose([(table.tx - TX)[:, 2], (RX - table.rx)[:, 2]], [0.45 * SINE] * 2, atol=0.07)
    np.testing.assert_allclose(table.time * 1e9, antenna_distance(0.45) * SLOWNESS, rtol=0.02)  # hardly scaled
    np.testing.assert_allclose(table.time * 1e9, table.distance * SLOWNESS, rtol=0.006)
    found = tuitomo("invert", "p")["velocity_range_m_per_ns"]
    assert found == pytest.approx([1 / SLOWNESS.max(), 1 / SLOWNESS.min()], rel=0.015)

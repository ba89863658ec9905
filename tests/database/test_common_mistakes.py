"""The mistakes that users of other tools report. None may pass in silence, or change the result."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.support import surveys
from tests.support.driving import running
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.survey.progress import Progress
from tuitomo.workflow.picking.automatic import PICKERS, PickSettings

TX, RX = crosshole()
TIME = np.linalg.norm(RX - TX, axis=1) * 10


def model(tuitomo, *words):
    tuitomo("quick", *words, "--model", "m.csv")
    return np.loadtxt("m.csv", delimiter=",", skiprows=1)


def warnings(facts):
    return " ".join(facts["warnings"])


def test_a_time_zero_far_off_is_estimated(tuitomo, sample):
    message = json.loads(tuitomo.raw("qc", sample, "--separation", 6, "--t0", -287.5, "--json")[1])["findings"][0][
        "message"
    ]
    assert float(re.search(r"about ([\d.]+) ns later", message)[1]) == pytest.approx(
        300, abs=5
    )  # half a period: the rays are taken as straight


def test_holes_are_found_beside_the_recording_and_kept_when_it_comes_again(tuitomo, sample):
    tuitomo("import", "p", sample, "--tx-hole", "B1.xyz", "--rx-hole", "B2.xyz", "--t0", 12.5)
    assert tuitomo("import", "p", sample)["holes"] == ["B1", "B2"]


async def test_a_refused_import_returns_to_the_field_at_fault(sample, tmp_path):
    async with running(tmp_path / "p") as user:
        await user.press("i")
        await user.choose(sample)
        await user.fill(separation=6, air_before="air-before.rad")
        assert user.screen.current == "air_distance"


def test_depth_taken_for_elevation(tuitomo, tmp_path):
    path = write_table(tmp_path / "t.csv", TX * (1, 1, -1), RX * (1, 1, -1), TIME)
    assert "--depth" in warnings(tuitomo("info", path))
    facts = tuitomo("info", path, "--depth")
    assert (facts["z_range"], facts["z_in_file"], facts["warnings"]) == ([-6, -0.5], "depth", [])
    assert not tuitomo("info", write_table(path, TX + np.array([0, 0, 320]), RX + np.array([0, 0, 320]), TIME))[
        "warnings"
    ]


def test_a_hole_given_in_depth(tuitomo, tmp_path):
    (tmp_path / "B.xyz").write_text("0 0 0\n0 0 20\n")
    assert "runs upward" in warnings(tuitomo("import", "site", "B.xyz"))


def test_milliseconds_for_seconds(tuitomo, tmp_path):
    path = write_table(tmp_path / "t.csv", TX, RX, TIME / 20, unit="s")
    assert "Are its times in ms?" in warnings(tuitomo("quick", path))
    assert tuitomo("quick", path, "--time-unit", "ms")["median_velocity_m_per_ms"] == pytest.approx(2)


def test_32_bit_samples_for_16_bit(tuitomo, sample):
    data = sample.with_suffix(".rd3")
    data.write_bytes(np.fromfile(data, "<i2").astype("<i4").tobytes())
    assert "32-bit" in tuitomo.refusal("info", sample)


@pytest.mark.slow
def test_the_size_of_a_guessed_pick_error_does_not_steer_the_result(tuitomo, tmp_path):
    results = [model(tuitomo, layered_table(tmp_path / "t.csv", sd=sd)) for sd in (None, 0.001, 10)]
    np.testing.assert_allclose(results[1:], [results[0]] * 2, rtol=1e-6)


def test_zero_and_negative_times(tuitomo, tmp_path):
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, np.concatenate([[0, -1], TIME[2:]])))
    assert (facts["rays"], "2 of its times are zero or negative" in warnings(facts)) == (142, True)


def test_a_sensor_as_both_source_and_receiver(tuitomo, tmp_path):
    """Once in the same row, which is no ray; and in different rows, which is a reciprocal survey."""
    path = write_table(
        tmp_path / "t.csv",
        np.vstack([TX, RX, TX[:1]]),
        np.vstack([RX, TX, TX[:1]]),
        np.concatenate([TIME, TIME, [0.3]]),
    )
    facts = tuitomo("quick", path)
    assert (facts["rays"], "same point" in warnings(facts)) == (288, True)
    assert facts["velocity_range_m_per_ns"] == pytest.approx([0.1, 0.1])


def test_repeated_pairs_all_count(tuitomo, tmp_path):
    error = np.random.default_rng(0).choice([-0.5, 0.5], len(TIME))
    path = write_table(
        tmp_path / "t.csv", np.vstack([TX, TX]), np.vstack([RX, RX]), np.concatenate([TIME + error, TIME - error])
    )
    assert tuitomo("info", path)["repeated_pairs"] == 144
    facts = tuitomo("quick", path)
    assert (facts["rays"], facts["rms"], facts["median_velocity_m_per_ns"]) == pytest.approx((288, 0.5, 0.1), rel=0.01)


def test_sensors_exactly_on_the_edges_and_corners_of_the_grid(tuitomo, tmp_path):
    facts = tuitomo("quick", write_table(tmp_path / "t.csv", TX, RX, TIME), "--cell", 0.5)
    assert (facts["cells"], facts["rays"], facts["rms"]) == ([8, 11], 144, pytest.approx(0, abs=1e-6))


def test_rays_that_leave_the_grid(tuitomo, tmp_path):
    tuitomo("import", "site", write_table(tmp_path / "t.csv", TX, RX, TIME))
    tuitomo("panel", "site", "P", "--members", "t", "--bottom", -3, "--cell", 0.5)
    facts = tuitomo("invert", "site")
    assert (facts["rays"], "108 rays end outside the grid" in warnings(facts)) == (36, True)


def test_utm_coordinates(tuitomo, tmp_path):
    shift = np.array([612_345.678, 6_123_456.789, 412.3])
    local, utm = (model(tuitomo, layered_table(tmp_path / "t.csv", shift=offset)) for offset in (0 * shift, shift))
    np.testing.assert_allclose(utm[:, :3] - shift, local[:, :3], atol=1e-5)
    np.testing.assert_allclose(utm[:, 3], local[:, 3], rtol=1e-3)
    assert tuitomo("forward", "m.csv", "t.csv", "--out", "o.csv")["rms"] < 0.15


@pytest.mark.parametrize("picker", PICKERS)
def test_a_picker_window_that_starts_before_the_trace(picker):
    """The end of the trace is loud here, so a window that wrapped round would be led astray."""
    traces, onsets = surveys.gather(lead=0.5)
    samples = traces.samples.copy()
    samples[:, -6:] += 30
    error = PICKERS[picker](replace(traces, samples=samples), PickSettings(), Progress()).time - onsets
    assert np.isfinite(error).mean() > 0.9
    assert np.nanmax(np.abs(error)) < 2e-9

import numpy as np
import pytest

from tests.support import instruments, seismic
from tests.support.driving import running
from tests.support.pulses import pulses
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather

PLACES = "--separation", 10, "--tx-depths", "4:2:18", "--rx-depths", "4:2:18"


def picked(tuitomo, *flags):
    tuitomo("pick", "p", "--picks", "picks.csv", *flags)
    return np.genfromtxt("picks.csv", delimiter=",", names=True)


@pytest.mark.parametrize("blows", [(1, -1), (1, 1, -1), (0, 1, -1)], ids=["pair", "uneven", "with a vertical blow"])
def test_opposite_blows_are_added_for_p_and_subtracted_for_s(tuitomo, tmp_path, blows):
    lengths = seismic.crosshole(tmp_path / "shots", shear=4, tube=6, blows=blows)
    assert "opposite blows are added for P" in tuitomo.raw("import", "p", "shots")[2]
    p_wave = picked(tuitomo)
    np.testing.assert_allclose(p_wave["time_ms"], lengths / 2.0, atol=0.1)
    assert p_wave["trace"][7:9].tolist() == [8, 8 * len(blows) + 1]  # still in file order
    np.testing.assert_allclose(picked(tuitomo, "--wave", "s")["time_ms"], lengths / 1.1, atol=0.25)
    assert "cannot be inverted together" in tuitomo.refusal("invert", "p", "shots", "shots-S")
    assert "of one wave" in tuitomo.refusal("export", "p", "--picks", "both.csv")


def test_repeated_hits_are_stacked_and_can_be_parted_again(tuitomo, tmp_path):
    seismic.crosshole(tmp_path / "shots", blows=(1, 1, 1, 1))
    tuitomo("import", "p", "shots")
    with Project(tmp_path / "p") as project:
        gather = Gather.of(project, "shots")
        assert gather.samples[:, :60].std() / gather.recorded[:, :60].std() == pytest.approx(0.5, abs=0.06)
        assert gather.combined.blows is None
    assert len(picked(tuitomo)) == 64
    tuitomo("gather", "p", "shots", "--hits", "separate")
    assert len(picked(tuitomo)) == 256


def test_the_two_waves_share_their_geometry_and_time_zero(tuitomo, tmp_path):
    seismic.crosshole(tmp_path / "shots", shear=4, blows=(1, -1), placed=False)
    tuitomo("import", "p", "shots", *PLACES)
    tuitomo("pick", "p", "--wave", "s")
    tuitomo("gather", "p", "shots", "--t0", 0.5, "--sd-factor", 2)
    with Project(tmp_path / "p") as project:
        assert (project.gathers["shots-S"].t0, project.gathers["shots-S"].sd_factor) == (0.5e-3, 1)


@pytest.mark.parametrize(
    ("survey", "flags"),
    [
        ({"placed": False}, PLACES),
        ({"extra": {8: "TRACE_TYPE TEST_DATA"}}, ()),
        ({}, ("--channels", "1-4,5-8")),
    ],
    ids=["by its signal", "by its header", "by a flag"],
)
def test_a_trigger_channel_is_left_out(tuitomo, tmp_path, survey, flags):
    lengths = seismic.crosshole(tmp_path / "shots", trigger=True, **survey)
    tuitomo("import", "p", "shots", *flags)
    np.testing.assert_allclose(picked(tuitomo)["time_ms"], lengths / 2.0, atol=0.1)
    assert "no channel 40" in tuitomo.refusal("import", "q", "shots", "--channels", "1-40")
    assert "not a channel" in tuitomo.refusal("import", "q", "shots", "--channels", "8-1")


def test_a_time_break_in_segy_is_no_trace(tuitomo, tmp_path):
    words = {29: ("h", [1, 4, 1]), 81: ("i", [5, 0, 6])}
    (tmp_path / "a.sgy").write_bytes(instruments.segy(np.ones((3, 20)), words))
    facts = tuitomo("info", "a.sgy")
    assert facts["traces"] == 2
    assert facts["x_range"] == [0, 6]


@pytest.mark.parametrize(("velocity", "questioned"), [(90, True), (120, False), (300, False)])
def test_slow_shear_waves_get_no_question_about_radar(tuitomo, tmp_path, velocity, questioned):
    depth = np.arange(1, 13)
    samples = pulses(np.hypot(5, depth) / velocity / 500e-6, np.full(12, 1e3), 30, 500)
    (tmp_path / "a.sgy").write_bytes(instruments.segy(samples, {81: ("i", 5), 41: ("i", -depth)}))
    tuitomo("import", "p", "a.sgy")
    tuitomo("pick", "p")
    assert ("radar" in str(tuitomo("info", "p")["problems"])) == questioned


def test_three_components_are_rotated_to_each_wave_or_one_is_chosen(tuitomo, tmp_path):
    p_time, s_time = 1e3 * seismic.downhole(tmp_path / "well")
    tuitomo("import", "p", "well", "--mode", "downhole", "--tx-depths", 3, "--rx-depths", "1:1:30")
    np.testing.assert_allclose(picked(tuitomo)["time_ms"], p_time, atol=0.9)  # a tenth of the period
    np.testing.assert_allclose(picked(tuitomo, "--wave", "s")["time_ms"], s_time, atol=2.0)
    assert "no component 4" in tuitomo.refusal("gather", "p", "well", "--component", 4)
    tuitomo("gather", "p", "well", "--component", 1)
    with Project(tmp_path / "p") as project:
        gather = Gather.of(project, "well")
        assert np.corrcoef(gather.samples[60], gather.recorded[60] * 1.0 + gather.recorded[63])[0, 1] > 0.9


async def test_p_and_s_are_picked_on_one_screen(tuitomo, tmp_path):
    lengths = seismic.crosshole(tmp_path / "shots", shear=4, blows=(1, -1))
    tuitomo("import", "p", "shots")
    async with running(tmp_path / "p", "picking") as user:
        await user.press("A J")
        assert "trace 17 of 128" in user.text
        await user.press("S A")
        assert "shots-S · trace 17" in user.text
        assert "opposite" in user.text
        assert user.project.picks("shots-S").time[16] == pytest.approx(lengths[8] / 1100, abs=0.25e-3)

        await user.press("H left_square_bracket")
        assert 1100 < user.project.gathers["shots-S"].steering.fastest < 1250
        assert "[ ] window" in user.text
        await user.press("u W")
        await user.fill(high_cut=900)
        assert "band 0-900" in user.text
        assert user.project.gathers["shots-S"].steering.fastest == 0
        await user.press("S")
        assert "shots · trace 17" in user.text

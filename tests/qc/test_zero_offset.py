"""The zero-offset profile and its controls, a CMP beside it, box plots and double differences."""

from pathlib import Path

import numpy as np
import pytest

from tests.support.driving import running
from tests.support.field import SIX, flags, geometry_of
from tests.support.soundings import DT, OFFSETS, WORDS, sounding, write_sounding
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.cmp import analyse
from tuitomo.survey.stations import stations_along_lines
from tuitomo.survey.table import Table
from tuitomo.views.common.boxes import box_layers
from tuitomo.views.common.differences import double_differences

LAYERS = (2.0, 2.0, 2.5), (0.12, 0.09, 0.07)


def test_the_controls_choose_the_rays(tuitomo):
    tx, rx = crosshole()
    tuitomo("import", "p", write_table(Path("t.csv"), tx, rx, 10 * np.linalg.norm(rx - tx, axis=1)))
    table = tuitomo("profile", "p", "--out", "level.csv")["table"]
    assert table["z"] == pytest.approx(-0.5 * np.arange(1, 13))
    assert table["velocity_m_per_ns"] == pytest.approx([0.1] * 12)
    assert np.genfromtxt("level.csv", delimiter=",", names=True)["trace"].tolist() == table["trace"]
    assert len(tuitomo("profile", "p", "--max-offset", 0.5)["table"]["z"]) == 12 + 2 * 11
    assert tuitomo("profile", "p", "--top", -2, "--bottom", -3)["table"]["z"] == [-2, -2.5, -3]
    assert "too few level rays" in tuitomo.refusal("profile", "p", "--top", -20)
    assert "no intervals" in tuitomo.refusal("profile", "p", "--layers", 3)


@pytest.mark.data("ramac-six-holes")
def test_the_level_run_of_t0302(tuitomo, field):
    tuitomo("import", "p", SIX / "t0302.rad", *flags(**geometry_of("t0302")))
    tuitomo("pick", "p")
    plain, spread = (tuitomo("profile", "p", *words)["table"] for words in ((), ["--spreading"]))
    assert 0.07 < np.median(plain["velocity_m_per_ns"]) < 0.11
    assert np.median(np.subtract(spread["amplitude_db"], plain["amplitude_db"])) == pytest.approx(
        9.1, abs=0.5
    )  # 2.85 m
    assert "No sample lies" in tuitomo.refusal("profile", "p", "--earliest", 90, "--latest", 20)


@pytest.mark.parametrize("seed", range(4))
def test_a_cmp_gives_the_layers(seed):
    random = np.random.default_rng(seed)
    thickness, velocity = random.uniform(1.5, 2.5, 3), random.uniform(0.07, 0.13, 3)
    found = analyse(sounding(thickness, velocity, seed, random.uniform(5, 8)), DT * 1e-9, OFFSETS)
    depth, interval, sd = found.layers.T
    seen = np.abs(depth[:, None] - np.cumsum(thickness)).argmin(axis=1)
    assert (
        seen.tolist() == [0, 1, 2][len(found.rejected) :]
    )  # the first may be lost among the direct waves, and is named
    true_depth, true_time = (np.cumsum(values)[seen] for values in (thickness, thickness / velocity))
    assert depth == pytest.approx(true_depth, rel=0.05)
    assert (np.abs(interval - 1e9 * np.diff(true_depth, prepend=0) / np.diff(true_time, prepend=0)) < 2 * sd).all()
    assert (sd < 0.2 * interval).all()
    assert found.ground.velocity == pytest.approx(velocity[0] * 1e9, rel=0.02)


def test_a_multiple_is_no_layer_and_noise_has_none():
    found = analyse(sounding((2, 3.5), (0.1, 0.08), multiple=True), DT * 1e-9, OFFSETS)
    assert found.layers[:, 0] == pytest.approx([2, 5.5], rel=0.05)
    assert analyse(np.random.default_rng(0).normal(size=(76, 700)), DT * 1e-9, OFFSETS) is None


@pytest.mark.data("ekko")
def test_a_real_soundings_reflection_agrees_with_its_ground_wave(tuitomo, field):
    found = tuitomo("profile", "--cmp", field / "ekko/WARR/XLINE00.HD", "--cmp-offsets", "0.6:0.1:16.9")["cmp"]
    assert found["time_ns"] == [pytest.approx(85, abs=5)]  # and no layer is made of the scattered waves above it
    assert found["velocity_m_per_ns"][0] == pytest.approx(found["ground_wave_m_per_ns"], rel=0.03)


def test_a_cmp_from_a_command(tuitomo, site):
    cmp = "--cmp", write_sounding(Path("cmp.rad"), sounding(*LAYERS)), "--cmp-offsets"
    alone = tuitomo("profile", *cmp, WORDS)["cmp"]
    assert alone["velocity_m_per_ns"] == pytest.approx(LAYERS[1], rel=0.08)
    assert alone["notes"] == []
    assert tuitomo("profile", site, *cmp, WORDS)["cmp"] == alone
    assert "step is wrong" in str(tuitomo("profile", *cmp, "0.25:0.05:4")["cmp"]["notes"])
    assert "76 traces, and 3 offsets" in tuitomo.refusal("profile", *cmp, "1:1:3")


@pytest.mark.slow
async def test_the_views_on_the_screen(site):
    write_sounding(Path("cmp.rad"), sounding(*LAYERS))
    async with running(site, size=(140, 36)) as user:
        await user.go_to_row("synthetic-lens")
        await user.press("Q s")
        await user.fill(spreading=True, show_rays=True)
        await user.sees("Amplitude × length")
        await user.sees("Rays")
        await user.press("s")
        await user.fill(cmp="cmp.rad", cmp_offsets=WORDS)
        await user.sees("CMP semblance")
        for name, words in (("box plots", "outlier"), ("double differences", "Modelled")):
            await user.press("g")
            await user.choose(name)
            await user.sees(words)


def test_a_box_has_tukeys_whiskers():
    whiskers, box, median, outliers = box_layers(np.append(np.arange(1.0, 9), 30), 0, 1)
    assert whiskers.y.tolist() == [[1, 3], [7, 8]]
    assert (set(box.y), median.y[0], outliers.y.tolist()) == ({3, 7}, 5, [30])


def test_a_late_source_stands_out_of_the_picked_double_differences_alone():
    tx, rx = crosshole()
    modelled = 1e-8 * np.linalg.norm(rx - tx, axis=1)
    rays = Table(tx, rx, modelled + 2e-9 * (tx[:, 2] == -3), modelled * np.nan, "ns")
    sides = stations_along_lines("Tx", tx), stations_along_lines("Rx", rx)
    assert np.nanmax(np.abs(double_differences(sides, rays, modelled))) < 1e-3
    assert np.abs(double_differences(sides, rays, rays.time)[tx[:, 2] == -3]) == pytest.approx(2, abs=1e-3)

"""Pairs, differences and their inversion; and the screen that shows them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import lapse
from tests.support.driving import running
from tests.support.field import SIX, flags, geometry_of
from tests.support.pulses import pulses
from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.engine.timelapse.pairs import Arrivals, correlate, match
from tuitomo.plots.look import Look
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.data.names import rename
from tuitomo.workflow.demo import SAMPLE, demo, sample_folder
from tuitomo.workflow.results.series import Series

INJECTION = sample_folder().with_name("synthetic-injection")


def columns(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(scope="module")
def whole_demo(tmp_path_factory):
    with Project(folder := tmp_path_factory.mktemp("lapse") / "project") as project:
        demo(project, Progress())
    return folder


@pytest.fixture
def injected(whole_demo, tmp_path):
    return shutil.copytree(whole_demo, tmp_path / "injected")


@given(st.integers(0, 1000), st.booleans())
def test_pairs_are_matched_in_any_order_either_way_round_and_within_the_tolerance(seed, swapped):
    (tx, rx), random = (ends + np.array([5e5, 5e6, 300]) for ends in crosshole(6)), np.random.default_rng(seed)
    order, moved = random.permutation(36)[:30], random.uniform(-0.02, 0.02, (2, 30, 3))
    moved[0, :3, 2] = 0.2
    ends = (tx[order] + moved[0], rx[order] + moved[1])[:: -1 if swapped else 1]
    first, second = match(Table(tx, rx, np.ones(36), None, "ns"), Table(*ends, np.ones(30), None, "ns"), 0.05)
    assert sorted(second) == list(range(3, 30))
    assert (order[second] == first).all()


@given(st.floats(-0.25, 0.25), st.floats(0.2, 5), st.sampled_from([1.0, 0.7]))
def test_correlation_finds_a_delay_between_samples_and_a_gain_whatever_the_sampling(periods, gain, dt):
    one = pulses(np.array([50.0, 50.0]), np.ones(2), 16, 150)
    other = pulses(np.full(2, (50 + 16 * periods) / dt), np.array([gain, -gain]), 16 / dt, 220)
    lag, size = correlate(
        Arrivals(one, np.full(2, 50), np.ones(2)), Arrivals(other, np.full(2, 50 / dt), np.full(2, dt)), 16
    )
    assert (lag[0], size[0]) == (pytest.approx(16 * periods, abs=0.03), pytest.approx(gain, rel=0.01))
    assert np.isnan([lag[1], size[1]]).all()  # reversed


@pytest.mark.slow
def test_each_scheme_has_under_half_the_error_of_subtracting_tomograms():
    project = lapse.imported_pair(100)
    subtracted = lapse.plume_error(lapse.lapsed(project, scheme="subtract"), 100)[0]
    for scheme in ("fixed", "retraced", "joint"):
        error, covered = lapse.plume_error(lapse.lapsed(project, scheme=scheme), 100)
        assert (error < subtracted / 2, covered > 0.9) == (True, True), scheme


@pytest.mark.parametrize("scheme", ["retraced", "joint"])
def test_noise_and_an_error_of_time_zero_are_no_change(tuitomo, tmp_path, scheme):
    before, after = lapse.write_pair(tmp_path, 101, change=0)
    rows = np.loadtxt(after, delimiter=",", skiprows=1)
    rows[[40, 300], 6] += 6  # two skipped cycles
    tuitomo("import", "p", before, write_table(after, rows[:, :3], rows[:, 3:6], rows[:, 6] + 0.7))
    facts = tuitomo("timelapse", "p", "before", "after", "--scheme", scheme)
    assert facts["repeats"][0]["velocity"]["significant_percent"] <= 5


def test_a_zone_keeps_the_change_within_it_and_the_joint_scheme_uses_unpaired_rays(tuitomo, tmp_path):
    before, after = lapse.write_pair(tmp_path, 102)
    rows = np.loadtxt(before, delimiter=",", skiprows=1)[::3]
    tuitomo("import", "p", write_table(before, rows[:, :3], rows[:, 3:6], rows[:, 6]), after)
    words = flags(scheme="joint", zone="0:6:-11:-2", model="m.csv")
    assert tuitomo("timelapse", "p", "before", "after", *words)["repeats"][0]["pairs"] == 192
    found = columns("m.csv")
    assert not found["velocity_change_percent"][(found["z"] > -2) | (found["z"] < -11)].any()
    assert found["velocity_change_percent"].min() == pytest.approx(-3, abs=0.8)


@pytest.mark.slow
def test_surveys_that_cannot_be_compared_get_one_message(tuitomo, tmp_path):
    tables = (layered_table(tmp_path / f"{name}.csv", (0, 0, z)) for name, z in (("a", 0), ("b", -0.25), ("c", 0)))
    tuitomo("import", "p", *tables)
    for name, cell in (("a", 0.5), ("c", 0.4)):
        tuitomo("panel", "p", name.upper(), "--members", name, "--cell", cell)
    for words, message in {
        "a b": "b has no pairs in common with a",
        "a b --scheme subtract": "on different grids",
        "A C": "on different grids",
        "a a": "named twice",
        "a d": "nothing named",
        "A": "Name its repeats",
        "a c --differences xcorr": "no traces to correlate",
        "a c --zone 1:2": "no zone",
        "a c --zone 10:20:0:1": "holds no cell",
        "a c --date 2020-01-01": "no date",
        "a c --at 9,9": "no place",
    }.items():
        assert message in tuitomo.refusal("timelapse", "p", *words.split())
    assert not Project(Path("p"), write=False).series


@pytest.mark.slow
@pytest.mark.data("ramac-six-holes")
def test_the_fans_of_t0102_that_were_shot_twice_show_little_change(tuitomo, field):
    for name in ("t0102", "t0102b"):
        tuitomo("import", "p", SIX / f"{name}.rad", *flags(**geometry_of(name)))
    tuitomo("pick", "p")
    (repeat,) = tuitomo("timelapse", "p", "t0102", "t0102b")["repeats"]
    assert repeat["pairs"] > 50
    assert max(repeat[imaged]["significant_percent"] for imaged in ("velocity", "attenuation")) < 5


@pytest.mark.slow
def test_the_demos_plume_is_recovered_from_its_waveforms(tuitomo, injected):
    for name in ("day-07", "day-30"):
        tuitomo("saturation", injected, "--date", name, "--model", "m.csv")
        found, true = columns("m.csv"), columns(INJECTION / f"true-{name}.csv")
        nearest = np.argmin(np.hypot(found["x"][:, None] - true["x"], found["z"][:, None] - true["z"]), axis=1)
        wanted = true["saturation"][nearest]
        assert found["saturation"].max() == pytest.approx(wanted.max(), rel=0.25)
        assert np.sqrt(np.mean((found["saturation"] - wanted) ** 2)) < 0.1 * wanted.max()
    assert found["attenuation_change_np_per_m"][np.argmax(wanted)] < 0  # the agent conducts less than the water
    assert not found["saturation_outside"][np.argmax(wanted)]
    core = found[np.argmax(wanted)]  # most of its change is focusing: the mixing law gives 0.30 to 0.25 Np/m
    assert found["velocity_change_significant"][wanted < 0.001].mean() < 0.05
    sds = abs(core["attenuation_change_np_per_m"] + 0.05) / core["attenuation_change_sd_np_per_m"]
    assert sds < 1.96


def test_a_series_follows_a_new_name_goes_stale_and_keeps_repeats_out_of_the_baseline(tuitomo, injected):
    with Project(injected) as project:
        rename(project, SAMPLE, "first")
        assert (Series.of(project, "first").stale, Series.of(project).days.tolist()) == (False, [0, 7, 30])
    assert tuitomo("invert", injected, "--method", "sirt")["gathers"] == ["first"]
    assert "inverted as one" in tuitomo("invert", injected, "first", "day-07", "--method", "sirt")["warnings"][0]
    tuitomo("prune", injected, "day-30", "--max-angle", 40)
    assert tuitomo("info", injected)["timelapses"]["first"]["stale"]


@pytest.mark.slow
@pytest.mark.parametrize(("size", "look"), [((80, 24), Look()), ((200, 50), Look(0, True))])
async def test_every_map_is_drawn_and_the_dates_share_a_scale(injected, size, look):
    async with running(injected, "saturation", size, look) as user:
        await user.sees("2026-06-03 (3 of 3)")
        scale = user.screen._maps[0]._make().colour_bar
        await user.press("left_square_bracket j")
        assert ("2026-05-11" in user.text, user.screen._maps[0]._make().colour_bar) == (True, scale)
        for kind in list(user.screen.properties.kinds.values())[1:]:
            await user.press("v")
            await user.sees(f" {kind.title} ")
        await user.press("w")
        assert "true S" in user.text


@pytest.mark.slow
async def test_a_time_lapse_is_made_exported_and_removed_by_keyboard(tuitomo, tmp_path):
    tuitomo("import", "p", *lapse.write_pair(tmp_path, 100))
    async with running(tmp_path / "p", "saturation") as user:
        assert "r here, for a time-lapse" in user.text
        await user.press("b")
        await user.choose("before")
        await user.press("enter")
        await user.sees("significant")
        await user.press("s")
        await user.fill(porosity=0.3)
        await user.sees("Velocity change")
        await user.press("o enter x")
        assert ("water_content_sd" in columns("after-maps.csv").dtype.names, user.project.series) == (True, {})
        await user.press("u")
        await user.sees("Velocity change")


@pytest.mark.parametrize("share", [-0.05, -0.3])
def test_a_change_of_the_whole_section_comes_back_even(tuitomo, tmp_path, share):
    (tx, rx), random = crosshole(15), np.random.default_rng(3)
    times = np.linalg.norm(rx - tx, axis=1) / 0.1
    for name, scale in (("a", 1), ("b", 1 + share)):
        tuitomo("import", "p", write_table(tmp_path / f"{name}.csv", tx, rx, random.normal(times / scale, 0.1)))
    tuitomo("timelapse", "p", "a", "b", "--model", "m.csv")
    np.testing.assert_allclose(columns("m.csv")["velocity_change_percent"], 100 * share, atol=0.7)
    assert columns("m.csv")["velocity_change_significant"].all()


@pytest.mark.slow
def test_a_wrong_zone_and_a_wide_tolerance_are_questioned(tuitomo, tmp_path):
    tuitomo("import", "p", *lapse.write_pair(tmp_path, 102))
    tuitomo("invert", "p", "before")
    words = "timelapse", "p", "before", "after", "--scheme", "fixed"
    assert "changed elsewhere" in tuitomo(*words, "--zone", "0:2:-2:0")["warnings"][0]
    assert not tuitomo(*words, "--zone", "0:6:-11:-2")["warnings"]
    assert "other rays may be paired" in tuitomo(*words, "--tolerance", 3)["warnings"][0]


@pytest.mark.slow
def test_a_second_series_a_new_date_and_a_removed_name(tuitomo, injected):
    tuitomo("gather", injected, "day-07", "--date", "2026-07-01")
    assert tuitomo("info", injected)["timelapses"][SAMPLE]["stale"]
    facts = tuitomo("timelapse", injected, "day-07", SAMPLE, "day-30", "--velocity-only", "--scheme", "fixed")
    assert "dated before the baseline" in facts["warnings"][0]
    assert tuitomo("invert", injected, "--method", "sirt")["gathers"] == ["day-07"]
    assert tuitomo("petrophysics", injected, "--of", SAMPLE)["source"] == SAMPLE
    assert tuitomo("timelapse", injected, "day-07", "--remove")["removed"] == "day-07"
    tuitomo("remove", injected, SAMPLE)
    assert "has a survey named" in tuitomo.refusal("rename", injected, "day-07", SAMPLE)
    tuitomo("petrophysics", injected, "--of", SAMPLE, "--png", "outlasts.png")
    assert Path("outlasts.png").stat().st_size > 10_000

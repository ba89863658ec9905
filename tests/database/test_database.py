import numpy as np
import pytest

from tests.support.field import SIX, flags, geometry_of
from tests.support.pulses import pulses
from tests.support.surveys import crosshole, write_table
from tuitomo.formats import ramac
from tuitomo.store.project import Project
from tuitomo.survey.borehole import surveyed_hole
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import AIR_VELOCITY
from tuitomo.workflow.common.number_lists import parse_distances
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.demo import SAMPLE


def gather(folder, name=SAMPLE):
    return Gather.of(Project(folder, write=False), name)


def record(path, onsets_ns, tx_depth=None, rx_depth=None):
    values = pulses(2 * np.asarray(onsets_ns), np.full(len(onsets_ns), 9000), 24, 300)
    noise = np.random.default_rng(0).normal(0, 5, values.shape)
    ramac.write(path, Recording((values + noise).astype(np.int16), 0.5e-9, "ns", tx_depth, rx_depth))
    return path


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("2,85", [2.85]),
        ("1,2,3", [1, 2, 3]),
        ("1.5,2", [1.5, 2]),
        ("[1 2,5]", [1, 2.5]),
        ("1, 2", [1, 2]),
        ("3:-0.5:2 7", [3, 2.5, 2, 7]),
    ],
)
def test_lists_of_distances(text, values):
    assert parse_distances(text, "") == values


def test_a_deviation_survey_follows_a_circular_arc():
    radius, angles = 100.0, np.array([0, 10, 30.0])
    hole = surveyed_hole(np.array([5.0, 6, 7]), radius * np.radians(angles), np.full(3, 90.0), angles)
    turn = np.radians(np.array([4.0, 17, 30]))
    expected = np.column_stack([5 + radius * (1 - np.cos(turn)), np.full(3, 6), 7 - radius * np.sin(turn)])
    np.testing.assert_allclose(hole.locate(radius * turn), expected, atol=2e-3)


def test_holes_are_added_moved_and_surveyed(tuitomo, tmp_path):
    tuitomo("hole", "p", "H", "--x", 1, "--z", 100, "--length", 10, "--inclination", 30, "--azimuth", 0)
    tuitomo("hole", "p", "H", "--y", -2)
    np.testing.assert_allclose(
        borehole(Project(tmp_path / "p", write=False), "H").path, [[1, -2, 100], [1, 3, 100 - 75**0.5]]
    )
    (tmp_path / "dev.csv").write_text("Dip;Azimuth;Depth\n-60;270;0\n-60;270;20\n")
    tuitomo("hole", "p", "H", "--deviation", "dev.csv")
    np.testing.assert_allclose(borehole(Project(tmp_path / "p", write=False), "H").path[-1], [-9, -2, 100 - 300**0.5])
    assert "needs a length" in tuitomo.refusal("hole", "p", "J")


def test_settings_that_name_a_removed_run_go_back_to_auto(tuitomo, site):
    tuitomo("amplitudes", site, "--paths", "run-1")
    tuitomo("covariance", site, "--rays", "run-1")
    tuitomo("remove", site, "run-1")
    project = Project(site, write=False)
    assert project.amplitudes[SAMPLE].paths == project.covariances[SAMPLE].rays == "auto"
    tuitomo("amplitudes", site)


def test_a_separation_of_zero_beside_a_hole_is_a_conflict(tuitomo, sample):
    hole = sample.with_name("B1.xyz")
    assert "both given" in tuitomo.refusal("import", "p", sample, "--separation", 0, "--tx-hole", hole)


def test_gathers_follow_their_holes_through_edits_and_renames(tuitomo, site):
    assert "coincide" in tuitomo.refusal("hole", site, "B2", "--x", 0)
    assert f"used by {SAMPLE}" in tuitomo.refusal("remove", site, "B2")
    assert "named B1 already" in tuitomo.refusal("rename", site, "B2", "B1")
    tuitomo("panel", site, "P", "--members", SAMPLE)
    for old, new in (("B2", "Forage é"), ("air-after", "late"), (SAMPLE, "main")):
        tuitomo("rename", site, old, new)
    facts = tuitomo("info", site)
    assert (facts["problems"], facts["panels"]["P"]["members"], facts["runs"]["run-1"]["stale"]) == (
        [],
        ["main"],
        False,
    )
    tuitomo("hole", site, "Forage é", "--x", 7)
    assert set(gather(site, "main").ends[1][:, 0]) == {7}
    assert "stale" in tuitomo("info", site)["problems"][0]


def test_gather_settings_act_on_the_way_out(tuitomo, site):
    before = gather(site)
    tuitomo(
        "gather",
        site,
        SAMPLE,
        "--t0",
        10,
        "--time-factor",
        1.01,
        "--sd-factor",
        2,
        "--rx-offset",
        0,
        "--date",
        "2024-06-30",
    )
    after = gather(site)
    np.testing.assert_allclose(
        [after.table.time, after.table.sd], [(before.picks.time - 10e-9) * 1.01, before.picks.sd * 2.02]
    )
    np.testing.assert_allclose(after.ends[1][:, 2], before.ends[1][:, 2] + 0.665)
    assert tuitomo("gather", site, SAMPLE, "--t0", "none", "--time-factor", "none")["t0"] == pytest.approx(
        before.timing.first * 1e9
    )
    assert "not a date" in tuitomo.refusal("gather", site, SAMPLE, "--date", "01/02/2024")
    assert "has no setting" in tuitomo.refusal("gather", site, "air-after", "--t0", 3)


def test_walk_away_air_shots_from_files(tuitomo, sample, tmp_path):
    distance = np.arange(1, 9.0)
    air = record(tmp_path / "walk.rad", 20 + distance / AIR_VELOCITY * 1e9 / 1.02)
    facts = tuitomo("import", "p", sample, "--separation", 6, "--air-before", air, "--air-distance", "1:1:8")[
        "gathers"
    ][SAMPLE]
    assert (facts["time_factor"], facts["t0"]) == (pytest.approx(1.02, abs=0.003), pytest.approx(20, abs=0.3))


def test_vrp_zero_offset_and_free_positions(tuitomo, tmp_path):
    file, holes = record(tmp_path / "r.rad", [40.0] * 6), ("--separation", 10)
    assert "no antenna positions" in tuitomo.refusal("import", "p", file, *holes)
    tuitomo("import", "p", file, *holes, "--mode", "vrp", "--tx-depths", "2 3", "--rx-depths", "1:1:3", "--name", "vrp")
    tuitomo("import", "p", file, *holes, "--mode", "zop", "--rx-depths", "1:1:6", "--name", "zop")
    tx, rx = (points[:6] for points in crosshole())
    tuitomo("import", "p", file, "--positions", write_table(tmp_path / "at.csv", tx, rx, np.ones(6)), "--name", "free")
    ends = {name: np.hstack(gather(tmp_path / "p", name).ends) for name in ("vrp", "zop", "free")}
    assert (ends["vrp"][4].tolist(), ends["zop"][4].tolist()) == ([7, 0, 0, 10, 0, -2], [0, 0, -5, 10, 0, -5])
    for hole in tuitomo("info", "p")["holes"]:
        tuitomo("hole", "p", hole, "--stick-up", 0.5)
    assert np.hstack(gather(tmp_path / "p", "vrp").ends)[4].tolist() == [7, 0, -0.5, 10, 0, -2]
    assert np.array_equal(ends["free"], np.hstack([tx, rx]))


@pytest.mark.data("ramac-fans")
def test_a_folder_of_fans_needs_its_tx_depths(tuitomo, field, tmp_path):
    fans = field / "ramac-fans"
    assert "each of its 27 fans" in tuitomo.refusal("import", "p", fans, "--separation", 3)
    assert "3 Tx positions" in tuitomo.refusal("import", "p", fans, "--separation", 3, "--tx-depths", "0 1 2")
    for project, files in (("p", [fans]), ("q", sorted(fans.glob("p18*")))):
        tuitomo("import", project, *files, "--separation", 3, "--tx-depths", "0:0.25:6.5")
        tx, rx = gather(tmp_path / project, "ramac-fans").depths
        assert (len(tx), tx[40], tx[-1], rx[41]) == (1080, 0.25, 6.5, pytest.approx(0.249346))


def test_a_preview_says_what_was_understood_and_stores_nothing(tuitomo, sample, tmp_path):
    lines = " ".join(tuitomo("import", "p", sample, "--separation", 6, "--t0", 12.5, "--preview")["preview"])
    assert all(
        words in lines for words in ("576 traces", "0.5 ns", "Tx z -0.665 to -12.165", "Apparent velocity 0.090")
    )
    assert "no ground has" in " ".join(tuitomo("import", "p", sample, "--separation", 60, "--preview")["preview"])
    assert not (tmp_path / "p").exists()


@pytest.mark.slow
def test_pruning_by_each_limit_is_reversible(tuitomo, site):
    whole = gather(site)
    table, (tx, rx) = whole.table, whole.depths
    expected = {
        "--tx-stations 1:0.5:2": (tx < 1) | (tx > 2),
        "--rx-every 2": rx % 1 == 0,
        "--min-elevation -5": np.maximum(tx, rx) < 4.3,
        "--min-angle -30 --max-angle 0": (rx >= tx) & (rx - tx < 6 * np.tan(np.radians(30))),
        "--max-velocity 0.1": ~(table.distance / table.time > 0.1e9),
    }
    for words, kept in expected.items():
        assert tuitomo("prune", site, SAMPLE, "--reset", *words.split())["pruned"] == (~kept).sum() > 0
        assert np.array_equal(gather(site).kept, kept)
    tuitomo("prune", site, SAMPLE, "--reset", "--min-snr", 5)
    assert not gather(site).kept[[136, 300]].any()
    assert gather(site).kept[np.abs(table.angle) < 45].mean() > 0.98
    assert tuitomo("invert", site)["rays"] == gather(site).used.sum()
    assert "every ray" in tuitomo.refusal("prune", site, SAMPLE, "--min-velocity", 5)
    assert "No Tx stood at 40" in tuitomo.refusal("prune", site, SAMPLE, "--tx-stations", 40)
    tuitomo("prune", site, SAMPLE, "--reset")
    assert not tuitomo("info", site)["runs"]["run-1"]["stale"]


@pytest.mark.data("ramac-six-holes")
def test_a_merge_replaces_the_repeated_fans_and_keeps_each_time_zero(tuitomo, field, tmp_path):
    for name in ("t0102", "t0102b"):
        tuitomo("import", "p", SIX / f"{name}.rad", *flags(**geometry_of(name)))
    tuitomo("pick", "p", "--picker", "aic-cwt")
    first, second = (gather(tmp_path / "p", name) for name in ("t0102", "t0102b"))
    assert tuitomo("merge", "p", "t0102", "t0102b")["replaced"] == 7 * 46
    merged, stays = gather(tmp_path / "p", "t0102"), (first.depths[0] < 11.3) | (first.depths[0] > 13.3)
    np.testing.assert_array_equal(merged.table.time, np.concatenate([first.table.time[stays], second.table.time]))
    assert np.array_equal(merged.samples[-322:], second.samples)
    tuitomo("undo", "p")
    assert {"t0102", "t0102b"} <= set(tuitomo("info", "p")["gathers"])


def test_a_copy_brings_holes_air_shots_and_picks_past_name_clashes(tuitomo, site, tmp_path):
    tuitomo("hole", "p", "B1", "--x", 50, "--length", 5)
    assert tuitomo("copy", "p", site)["copied"] == [SAMPLE]
    here, there = gather(tmp_path / "p"), gather(site)
    assert here.record.tx_hole == "B1-2"
    np.testing.assert_array_equal(
        np.column_stack([*here.ends, here.table.time]), np.column_stack([*there.ends, there.table.time])
    )


def test_opening_lists_what_is_missing(tuitomo, site, sample):
    tuitomo("import", site, sample, "--separation", 6, "--name", "bare")
    (site / "project.toml").write_text(
        (site / "project.toml").read_text().replace('air_after = "air-after"', 'air_after = "gone"')
    )
    problems = " ".join(tuitomo("info", site)["problems"])
    for words in (
        "bare has no picks",
        "bare: time zero",
        "refers to gone",
        "No gather uses the air shot air-after",
        "run-1 is stale",
    ):
        assert words in problems


def test_a_merge_loses_no_setting_and_a_given_time_zero_is_for_every_run(tuitomo, site, tmp_path):
    later = record(tmp_path / "later.rad", [80.0] * 3, np.full(3, 20.0), np.arange(3.0))
    later.write_bytes(later.read_bytes().replace(b"SAMPLES:300", b"ANTENNAS:100\r\nSAMPLES:400"))
    later.with_suffix(".rd3").write_bytes(gather(site).samples[:3].tobytes())
    tuitomo("import", site, later, "--tx-hole", "B1", "--rx-hole", "B2", "--t0", 5)
    tuitomo("prune", site, "later", "--rx-stations", 1)
    assert "its own pruning" in tuitomo.refusal("merge", site, SAMPLE, "later")
    tuitomo("prune", site, "later", "--reset")
    tuitomo("merge", site, SAMPLE, "later")
    assert gather(site).clock.zero[[0, -1]] * 1e9 == pytest.approx([12, 5], abs=0.2)
    tuitomo("gather", site, SAMPLE, "--t0", 1)
    np.testing.assert_allclose(gather(site).clock.zero, 1e-9)

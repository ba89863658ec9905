"""A synthetic bh_tomo database that Octave wrote, and the same in French, as v7.3 structs and as objects."""

from pathlib import Path

import matio
import numpy as np
import pytest
from matio.utils.matclass import MatlabOpaque, MatlabOpaqueArray
from scipy.io import savemat

from tests.support.damage import DATABASE
from tuitomo.formats import matlab
from tuitomo.store.project import Project
from tuitomo.survey.picks import Status
from tuitomo.workflow.data.gather import Gather

FRENCH = {
    "boreholes": "forages",
    "panels": "panneaux",
    "name": "nom",
    "tt_done": "tt_fait",
    "amp_done": "amp_fait",
    "Z_water": "Z_eau",
}
CLASSES = {"mogs": "Mog", "data": "MogData", "air": "AirShots", "boreholes": "Borehole", "models": "Model"}


def variables():
    return {
        name: value for name, value in matlab.load(DATABASE).items() if name not in ("names_mog",) and name[0] != "_"
    }


def rebuilt(value, names=None, classes=None, own=""):
    """The loaded variables in a form that can be saved again, under other `names`, or with some structs as objects."""
    if isinstance(value, dict):
        fields = {(names or {}).get(name, name): part for name, part in value.items()}
        fields = {name: rebuilt(part, names, classes, name) for name, part in fields.items()}
        return MatlabOpaque(fields, classes[own]) if own in (classes or {}) else fields
    if isinstance(value, list):
        items = [rebuilt(item, names, classes, own) for item in value]
        if own in (classes or {}):
            return MatlabOpaqueArray(np.array([items], object), classes[own])
        array = np.zeros((1, len(items)), [(name, object) for name in items[0]])
        for number, item in enumerate(items):
            array[0, number] = tuple(item.values())
        return array
    return np.array([value]) if isinstance(value, str) else np.atleast_2d(value).astype(float)


def written(kind):
    if kind == "Octave":
        return DATABASE
    if kind == "French":
        savemat("db.mat", rebuilt(variables(), FRENCH))
    else:
        matio.save_to_mat("db.mat", rebuilt(variables(), {"panels": "models"}, CLASSES if kind == "objects" else None))
    return "db.mat"


@pytest.mark.parametrize("kind", ["Octave", "French", "v7.3 structs", "objects"])
def test_a_database_is_brought_whole(tuitomo, kind):
    file = written(kind)
    assert tuitomo("info", file)["holes"] == ["F1", "F2"]
    status, _, said = tuitomo.raw("import", "p", file)
    assert status == 0, said
    assert "1 stored inversions are not brought" in said

    with Project(Path("p")) as project:
        gather = Gather.of(project, "mog12")
        record = gather.record
        assert (record.mode, record.tx_hole, record.rx_hole, record.air_after, record.date) == (
            "crosshole",
            "F1",
            "F2",
            "ap",
            "2009-06-30",
        )
        assert gather.picks.status[3:6].tolist() == [Status.MANUAL, Status.DEAD, Status.NONE]
        assert np.flatnonzero(~gather.used).tolist() == [4, 5, 9, 10, 29]
        np.testing.assert_allclose(gather.table.velocities[gather.used], 1e8, rtol=1e-6)
        np.testing.assert_allclose(gather.table.sd[0], 0.3e-9 * 2 * 1.02)
        cycles = np.maximum(np.arange(120) * gather.dt - gather.picks.time[0], 0) / 10e-9
        pulse = 9000 * cycles * np.exp(-2 * cycles) * np.sin(2 * np.pi * cycles)
        np.testing.assert_allclose(gather.samples[0], pulse, atol=0.51)
        np.testing.assert_allclose(project.amplitudes["mog12"].windows, [(1, 44e-9, 69e-9)])

        hole = project.holes["F1"]
        np.testing.assert_allclose(
            [*np.ravel(hole.velocity_log), hole.stick_up, hole.water_depth], [2, 1e8, 2e6, 4, 1e8, 2e6, 0.3, 3]
        )
        panel = project.panels["F1F2"]
        assert (panel.members, panel.cell, panel.cell_height) == (["mog12"], 0.5, 0.25)
        np.testing.assert_allclose(panel.constraints, [(2, 0, 6, 1e8, 1e6)])

    tuitomo("import", "p", file)
    assert sorted(tuitomo("info", "p")["gathers"]) == ["ap", "av", "mog12"]


def test_it_is_inverted_and_its_pruning_can_be_edited(tuitomo):
    tuitomo("import", "p", DATABASE)
    assert tuitomo("invert", "p")["median_velocity_m_per_ns"] == pytest.approx(0.1, rel=0.005)
    assert tuitomo("prune", "p", "mog12", "--max-angle", 89)["pruned"] == 3
    assert tuitomo("prune", "p", "mog12", "--traces", "1-2,9")["rays"] == 31
    assert "no trace 99" in tuitomo.refusal("prune", "p", "mog12", "--traces", 99)


def test_a_merged_gather_and_one_that_its_holes_do_not_place(tuitomo):
    stored = variables()
    mog = stored["mogs"]
    mog |= {"traces": mog["data"]["rdata"], "useAirShots": 0, "fac_dt": 1}
    mog["data"] |= {"rdata": np.zeros(0), "Rx_x": mog["data"]["Rx_x"] + 1}
    savemat("db.mat", rebuilt(stored))
    assert "keeps bh_tomo's positions" in tuitomo.raw("import", "p", "db.mat")[2]
    with Project(Path("p")) as project:
        table = Gather.of(project, "mog12").table
        np.testing.assert_allclose([table.time[0] * 1e9, table.rx[0, 0]], [mog["tt"][0], mog["data"]["Rx_x"][0]])


def imported(tuitomo, stored, **saving):
    """What the import says, the gather's table and the project."""
    if saving:
        matio.save_to_mat("db.mat", rebuilt(stored, {"panels": "models"}, CLASSES), **saving)
    else:
        savemat("db.mat", rebuilt(stored))
    status, _, said = tuitomo.raw("import", "p", "db.mat")
    assert status == 0, said
    project = Project(Path("p"), write=False)
    return said, Gather.of(project, "mog12").table, project


def test_a_walk_away_is_weighted_and_gives_the_factor(tuitomo):
    stored = variables()
    mog, shot = stored["mogs"], stored["air"][0]
    distance = np.array([1.0, 3, 5])
    shot |= {"d_TxRx": distance, "tt": 8 + distance / 0.2998 / 1.04 + [0, 0, 4], "et": np.array([0.01, 0.01, 50])}
    mog |= {"ap": np.zeros(0), "fac_dt": 1, "user_fac_dt": 0}
    assert imported(tuitomo, stored)[1].time[0] * 1e9 == pytest.approx(1.04 * (mog["tt"][0] - 8), abs=1e-3)


def test_a_fixed_shot_is_weighted_the_right_way_and_the_difference_is_told(tuitomo):
    stored = variables()
    stored["air"][0] |= {"tt": 8 + 3 / 0.2998 + np.array([0, 0, 3]), "et": np.array([0.01, 0.01, 1.98])}
    said, table, _ = imported(tuitomo, stored)
    assert ("bh_tomo has 10.97 ns" in said, table.velocities[0]) == (True, pytest.approx(1e8, rel=1e-4))


def test_the_sources_own_picks_are_each_traces_time_zero(tuitomo):
    stored = variables()
    stored["mogs"] |= {"ttTx": 6 + np.arange(36) % 2, "fac_dt": 1.04, "user_fac_dt": 0}
    np.testing.assert_allclose(imported(tuitomo, stored)[1].time[:4] * 1e9, stored["mogs"]["tt"][:4] - [6, 7, 6, 7])


def test_a_log_with_one_x_and_a_grid_that_counts_backward_from_the_second_collar(tuitomo):
    stored = variables()
    stored["boreholes"][1]["scont"] = {"x": 4, "y": 0, "z": np.array([8, 3]), "valeur": np.array([10, 10])}
    stored["panels"]["grid"] |= {
        "x0": np.array([4, 0, 10]),
        "grz": np.arange(-7, 0.0),
        "Tx": [[4, 0, 0]],
        "Rx": [[0, 0, 0]],
    }
    stored["panels"]["grid"] |= {name: np.array(stored["panels"]["grid"][name]) for name in ("Tx", "Rx")}
    stored["panels"]["grid"]["cont"]["slowness"]["data"] = np.array([-3, 1, 10, 0])
    project = imported(tuitomo, stored)[2]
    np.testing.assert_allclose(project.holes["F2"].velocity_log, [(2, 1e8, 0), (7, 1e8, 0)])
    np.testing.assert_allclose(project.panels["F1F2"].constraints, [(3, 0, 7, 1e8, 0)])


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_version_2_has_x_first_and_its_differences_are_left_out(tuitomo, version):
    stored = variables()
    stored["mogs"] = [stored["mogs"] | {"name": "change", "delta": 1}, stored["mogs"] | {"delta": 0}]
    stored["panels"]["mogs"] = 2
    stored["panels"]["grid"]["cont"]["slowness"]["data"] = np.array([3.5, 4.5, 10, 0])
    said, _, project = imported(tuitomo, stored, version=version)
    assert ("change holds differences" in said, "change" in project.gathers) == (True, False)
    assert project.panels["F1F2"].members == ["mog12"]
    np.testing.assert_allclose(project.panels["F1F2"].constraints, [(3.5, 0, 4.5, 1e8, 0)])

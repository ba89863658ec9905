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

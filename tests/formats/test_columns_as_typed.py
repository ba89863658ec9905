"""Headings, units and extra columns as people write them give the clean file's values, or a message with the cause."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.formats.test_what_files_state import read
from tests.support import instruments
from tuitomo.formats.logs import read_log
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.tabular import read_sheet
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import as_velocities

ENDS = "tx_x,tx_z,rx_x,rx_z"


def log(text):
    Path("log.txt").write_text(text, encoding="utf-8")
    found = read_log(read_sheet(Path("log.txt")), ReadOptions())
    return replace(as_velocities(found, Path("log.txt"))[0], index=found.index)


def las(*curves, row="10 2000 4"):
    return "~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\n" + "\n".join(curves) + f"\n~A\n{row}\n"


@pytest.mark.parametrize(
    "header",
    [
        "Depth,Vp,Density\nft,ft/s,g/cc",
        "Depth (ft bgs),Vp (ft s-1),Geological unit",
        "depth_ft,vp_fps,Depth error (ft)",
        "Depth (ft),Vp (ft·s⁻¹),Phase",
    ],
)
def test_a_log_in_feet(header):
    found = log(f"{header}\n10,6000,2\n20,6000,3\n")
    np.testing.assert_allclose([found.places[0, 0], found.values[0], found.sd[0]], [3.048, 1828.8, 36.576])


@pytest.mark.parametrize(
    ("curve", "sd"),
    [
        ("DRHO.G/CC : density correction error", 40),
        ("SIGMA.CU : capture", 40),
        ("GR.GAPI : Gamma ray, std. resolution", 40),
        ("VPE.M/S : error of the velocity", 4),
    ],
)
def test_only_a_curves_own_spread_is_its_sd(curve, sd):
    assert log(las("DEPT.M :", "VP.M/S : P-wave velocity from P-S suspension logger", curve)).sd[0] == sd


def test_the_kind_of_a_las_files_depth():
    assert log(las("DEPT.M : TRUE VERTICAL DEPTH", "VP.M/S :", "X.M :")).index == "tvd"
    assert log(las("DEPT.M :", "VP.M/S :", "MD.M :", row="10 2000 10")).index == "depth"
    with pytest.raises(InputError, match="no depth below the collar"):
        log(las("TVDSS.M :", "VP.M/S :", "GR.GAPI :"))


@pytest.mark.parametrize("name", ["Swave", "ShearVelocity", "SVEL"])
def test_a_shear_log_is_no_p_log(name):
    with pytest.raises(InputError, match="shear wave"):
        log(f"Depth (m),{name} (m/s)\n1,900\n2,900\n")


@pytest.mark.parametrize(
    ("more", "values"), [("delay_ms", "0.00"), ("phase", "1.5"), ("note", "shot1#2"), ("raw_time_ms,t0_ms", "3.5,1")]
)
def test_a_harmless_column_is_passed_over(more, values):
    table = read("t.csv", f"{more},{ENDS},traveltime_ms,time_sd_ms\n{values},0,-1,5,-1,2.5,0.1\n".encode())
    np.testing.assert_allclose([table.time[0], table.sd[0]], [2.5e-3, 1e-4])


@pytest.mark.parametrize(
    ("name", "values", "cause"),
    [
        ("survey", ("Survey 1", "Survey 2"), "several surveys"),
        ("date", ("1 Mar 2025", "1 Jun 2025"), "several surveys"),
        ("RxHole", "BC", "several holes"),
        ("hole_rx", "BC", "several holes"),
        ("Trigger delay (ms)", "11", "may change"),
    ],
)
def test_a_column_that_changes_the_meaning_is_named(name, values, cause):
    with pytest.raises(InputError, match=cause):
        read("t.csv", f"tx_depth,rx_depth,time_ms,{name}\n1,1,2.5,{values[0]}\n1,1,2.6,{values[1]}\n".encode())


@pytest.mark.parametrize("order", "<>")
def test_long_traces_of_seismic_unix(order):
    samples = np.random.default_rng(0).normal(size=(2, 40_000)).astype("f4")
    data = instruments.segy(samples, {115: ("H", 40_000), 117: ("H", 50)}, order, su=True)
    np.testing.assert_array_equal(read("a.su", data).samples, samples)

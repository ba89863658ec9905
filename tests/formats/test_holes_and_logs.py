"""Deviation surveys, paths and logs: headings, units, signs and null values."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import instruments, surveys
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather

FOOT = 0.3048


def toe(azimuth, inclination, length=100.0):
    across = length * np.sin(np.radians(inclination))
    return [
        across * np.sin(np.radians(azimuth)),
        across * np.cos(np.radians(azimuth)),
        -length * np.cos(np.radians(inclination)),
    ]


def survey(header, row, depths=(0, 50, 100)):
    Path("d.csv").write_text("\n".join([header, *(row.format(depth) for depth in depths)]), encoding="utf-8")


@pytest.mark.parametrize(
    ("header", "row", "expected", "warning"),
    [
        ("MD,INCL,AZIM", "{},3,140", toe(140, 3), ""),
        ("Depth,Dip,Bearing", "{},87,40", toe(40, 3), ""),
        ("MD (ft) Inc (deg) Azi (deg)", "{} 3 40", toe(40, 3, 100 * FOOT), ""),
        ("MD;Inc;Azi\nft;°;°", "{};3;40", toe(40, 3, 100 * FOOT), ""),
        ("Depths in feet\nMD,Inc,Azi", "{},3,40", toe(40, 3, 100 * FOOT), ""),
        ("Azimuth [gon],Temp,Tilt (rad),Depth [m]", "100,12,0.1,{}", toe(90, np.degrees(0.1)), ""),
        ("Depth,Azimuth,Dip", "{},90,-30", toe(90, 60), ""),
        ("Depth,Azimuth,Dip", "{},90,30", toe(90, 60), "Does the hole go up?"),
        ("Depth,Azimuth,Inclination", "{},90,120", toe(90, 120), "taken from straight down"),
        ("Teufe (ft),Richtung,Neigung", "{},40,3", toe(40, 3, 100 * FOOT), "are not known"),
        ("Depth,Azimuth,Inclination", "-{},40,3", toe(40, 3), "depths are negative"),
    ],
)
def test_a_deviation_survey_gives_the_toe(tuitomo, header, row, expected, warning):
    survey(header, row)
    status, _, said = tuitomo.raw("hole", "p", "H", "--deviation", "d.csv")
    assert status == 0
    assert warning in said
    assert ("warning" in said) == bool(warning)
    assert f"toe {abs(expected[2]):.2f} m" in said
    np.testing.assert_allclose(tuitomo("hole", "p", "H")["toe"], expected, atol=1e-6)


def test_dips_keep_their_sign(tuitomo):
    survey("Depth,Azimuth,Dip", "{},90,30")
    assert tuitomo("hole", "p", "H", "--deviation", "d.csv", "--positive-dip", "up")["toe"][2] == pytest.approx(50)
    Path("d.csv").write_text("Depth,Azimuth,Dip\n0,90,5\n50,90,0\n100,90,-5")
    assert tuitomo("hole", "p", "H", "--deviation", "d.csv")["toe"][2] == pytest.approx(0, abs=1e-4)


def test_a_null_azimuth_follows_the_next_reading(tuitomo):
    Path("d.xlsx").write_bytes(
        instruments.xlsx(
            notes=[["by hand"]], H=[["MD", "Azi", "Inc"], [0, -999.25, 10], [50, None, 10], [100, 200, 10]]
        )
    )
    assert "2 stations lack a reading" in tuitomo.raw("hole", "p", "H", "--deviation", "d.xlsx")[2]
    np.testing.assert_allclose(tuitomo("hole", "p", "H")["toe"], toe(200, 10), atol=1e-6)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("MD,Neigung,AZIM", "{},3,140", "no column inclination"),
        ("MD (fathoms),INCL,AZIM", "{},3,140", "unit of its column md_fathoms"),
        ("MD,INCL,AZIM", "{},3,-999.25", "no azimuth at any station"),
        ("MD,Dip,AZIM", "{},120,3", "beyond 90"),
    ],
)
def test_a_header_that_is_partly_understood_is_not_guessed_at(tuitomo, header, row, message):
    survey(header, row)
    assert message in tuitomo.refusal("hole", "p", "H", "--deviation", "d.csv")


def test_a_path_in_feet_with_northing_first(tuitomo):
    Path("h.xyz").write_text("Northing(ft) Easting(ft) Elevation(ft)\n10 20 0\n10 20 -100\n")
    np.testing.assert_allclose(tuitomo("hole", "p", "H", "--path", "h.xyz")["toe"], np.array([20, 10, -100]) * FOOT)
    Path("h.xyz").write_text("Hochwert Easting Z\n10 20 0\n10 20 -100\n")
    assert "no column y" in tuitomo.refusal("hole", "p", "H", "--path", "h.xyz")


def las(curves, rows, wrap="NO"):
    lines = ["# a log", "~Version", "VERS. 2.0 :", f"WRAP. {wrap} :", "~Well", "NULL. -999.25 :", "~Curve"]
    return "\n".join([*lines, *(f"{curve} :" for curve in curves.split()), "~ASCII", rows])


LOGS = {
    "LAS in feet": las("DEPT.F VP.M/S", "10 2000\n20 -999.25\n30 2500"),
    "LAS slowness": las("DEPT.M GR.API DTS.US/F DT.US/F", "3.048 50 300 152.4\n9.144 60 300 121.92"),
    "LAS wrapped": las("DEPT.M VEL.KM/S", "3.048\n2.0\n9.144\n2.5", "YES"),
    "units in headings": f"Depth (ft);Vp (ft/s)\n10;{2000 / FOOT}\n30;{2500 / FOOT}",
    "slowness first, with an sd": "DT us/m,sd us/m,Depth\n500,5,3.048\n400,4,9.144",
    "a row of units": "MD DT\nft us/m\n10 500\n30 400",
    "an empty row of units": "MD (ft),DT (us/m)\n-,-\n10,500\n30,400",
    "units twice": "MD (ft),DT (us/m)\nft,us/m\n10,500\n30,400",
    "bare": "3.048 2000\n9.144 2500",
}


def logged(name="velocity_log"):
    with Project(Path("p")) as project:
        return np.array(getattr(project.holes["H"], name))


@pytest.mark.parametrize("kind", LOGS)
@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_log_is_read_in_its_own_units(tuitomo, kind, encoding, ending):
    Path("log.txt").write_bytes(LOGS[kind].replace("\n", ending).encode(encoding))
    tuitomo("hole", "p", "H", "--length", 20, "--velocity-log", "log.txt")
    np.testing.assert_allclose(logged()[:, :2], [[3.048, 2000], [9.144, 2500]])
    np.testing.assert_allclose(logged()[:, 2] / logged()[:, 1], 0.01 if "an sd" in kind else 0.02)


def test_a_bad_first_row_is_no_title(tuitomo):
    Path("log.csv").write_text("Depth,Vp (m/s)\n#DIV/0!,2000\n2,2100\n3,2200")
    assert "line 2" in tuitomo.refusal("hole", "p", "H", "--length", 9, "--velocity-log", "log.csv")


def test_a_curve_is_chosen_by_name_or_refused_by_unit(tuitomo):
    hole = "hole", "p", "H", "--length", 20
    Path("a.las").write_text(las("DEPT.M GR.API V1.M/S V2.M/S ATT.DB/M", "2 50 1500 900 8.6859\n3 50 1600 950 4.34295"))
    assert "V1 (M/S), V2 (M/S)" in tuitomo.refusal(*hole, "--velocity-log", "a.las")
    assert "'api'" in tuitomo.refusal(*hole, "--velocity-log", "a.las", "--log-curve", "gr")
    tuitomo(*hole, "--velocity-log", "a.las", "--log-curve", "v2")
    tuitomo(*hole, "--attenuation-log", "a.las")
    np.testing.assert_allclose([logged()[:, 1], logged("attenuation_log")[:, 1]], [[900, 950], [1, 0.5]], rtol=1e-5)
    assert "is for a log" in tuitomo.refusal(*hole, "--log-curve", "v2")
    Path("b.con").write_text("10 2000\n60 2500")
    assert "in feet?" in tuitomo.raw(*hole, "--velocity-log", "b.con")[2]


@pytest.mark.parametrize("header", ["tx_depth,rx_depth,time_ms", "Source MD (m),Receiver MD (m),Pick (ms)"])
def test_picks_given_as_depths_lie_along_a_leaning_hole(tuitomo, header):
    lean = np.radians(6)
    Path("A.xyz").write_text("0 0 0\n0 0 -30")
    Path("B.xyz").write_text(f"15 0 0\n{15 - 30 * np.sin(lean)} 0 {-30 * np.cos(lean)}")
    tx, rx = (depth.ravel() for depth in np.mgrid[2:28:3, 2:28:3])
    time = np.hypot(15 - rx * np.sin(lean), tx - rx * np.cos(lean)) / 2
    np.savetxt("t.csv", np.column_stack([tx, rx, time]), delimiter=",", header=header, comments="")
    tuitomo("import", "p", "t.csv", "--tx-hole", "A.xyz", "--rx-hole", "B.xyz")
    with Project(Path("p")) as project:
        np.testing.assert_allclose(Gather.of(project, "t").table.velocities, 2000)


def test_a_deviation_survey_in_las_of_several_holes_or_by_compass(tuitomo):
    Path("d.las").write_text(las("DEPT.M TILT.DEG AZIM.DEG", "0 5 90\n50 5 90\n100 5 90"))
    np.testing.assert_allclose(tuitomo("hole", "p", "H", "--deviation", "d.las")["toe"], toe(90, 5), atol=1e-6)
    Path("d.csv").write_text("BHID,MD,Mag Azimuth,Inc\nG,0,10,1\nG,50,10,1\nH,0,40,3\n,100,40,3")
    assert "Give --declination" in tuitomo.refusal("hole", "p", "H", "--deviation", "d.csv")
    facts = tuitomo("hole", "p", "H", "--deviation", "d.csv", "--declination", -12)
    np.testing.assert_allclose(facts["toe"], toe(28, 3), atol=1e-6)
    assert "several holes (G, H)" in tuitomo.refusal("hole", "p", "K", "--deviation", "d.csv", "--declination", 0)
    survey("TVD,Azimuth,Inclination", "{},40,3")
    assert "no column depth" in tuitomo.refusal("hole", "p", "H", "--deviation", "d.csv")


@pytest.mark.parametrize(
    ("header", "row", "first", "flags"),
    [
        ("MD,Easting,Northing,Elevation", "{md},{x},20,{z}", 6, ()),
        ("Depth,Easting,Northing,Elevation", "{md},{x},20,{z}", 0, ()),
        ("Depth,Easting,Northing,Elevation", "{tvd},{x},20,{z}", 6, ()),
        ("MD,Inc,TVD,North,East", "{md},30,{tvd},0,{east}", 0, ("--x", 10, "--y", 20, "--z", 100)),
        ("East,North,Z", "{east},0,-{tvd}", 0, ("--x", 10, "--y", 20, "--z", 100)),
        ("HoleID,X,Y,Z\nA,0,0,100\nA,0,0,60", "H,{x},20,{z}", 0, ()),
    ],
)
def test_a_path_is_placed_by_all_its_columns(tuitomo, header, row, first, flags):
    steps = [(md, *np.abs(toe(90, 30, md))[::2]) for md in (first, 20, 40)]
    rows = [row.format(md=md, east=east, x=10 + east, tvd=tvd, z=100 - tvd) for md, east, tvd in steps]
    Path("h.xyz").write_text("\n".join([header, *rows]))
    facts = tuitomo("hole", "p", "H", "--path", "h.xyz", *flags)
    np.testing.assert_allclose([facts["collar"], facts["toe"]], np.add([[0, 0, 0], toe(90, 30, 40)], (10, 20, 100)))


def test_a_path_whose_depths_contradict_its_points(tuitomo):
    Path("h.xyz").write_text("MD,X,Y,Z\n0,0,0,0\n100,0,0,-30.48")
    assert "spans 100 m, but its points span 30.48" in tuitomo.refusal("hole", "p", "H", "--path", "h.xyz")


VERSION_3 = (
    "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM . COMMA :\n~Well\nNULL. -999.25 :\n~Log_Definition\nDEPT.M :\nDT.US/M :\n"
)


@pytest.mark.parametrize(
    "text",
    [
        las("TVD.M VP.M/S", "5 2000\n10 2500"),
        "Elevation,Vp (m/s)\n95,2000\n90,2500",
        "z,velocity\n95,2000\n90,2500",
        "Hole,MD,TVD,Vs (m/s),Vp (m/s),Vs sd\nG,1,1,800,900,9\nH,10,5,800,2000,9\nH,20,10,900,2500,9",
        las("DEPT.M CS.M/S COND.MS/M DT.MS/M", "10 0.1 4 0.5\n20 0.1 5 0.4"),
        VERSION_3 + "~Log_Data | Log_Definition\n10,500\n15,\n20,400\n~Tops_Data\n1,2",
    ],
)
def test_a_log_in_a_leaning_hole_is_read_by_what_its_columns_mean(tuitomo, text):
    Path("log.txt").write_text(text)
    tuitomo("hole", "p", "H", "--z", 100, "--length", 30, "--inclination", 60, "--velocity-log", "log.txt")
    np.testing.assert_allclose(logged(), [[10, 2000, 40], [20, 2500, 50]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (las("DEPT.M GR.API DTS.US/M", "1 50 1250\n2 50 1250"), "DTS (US/M) is of the shear wave"),
        (las("DEPT.M V.M/S", "1 800\n2 800").replace("M/S :", "M/S : shear velocity"), "of the shear wave"),
        ("Depth,S-wave velocity (m/s)\n1,800\n2,800", "of the shear wave"),
        (las("DEPT.M COND.MS/M", "1 4.1\n2 4.2"), "its curves are COND (MS/M)"),
        (las("DEPT.M TIME. VS.M/S VP.M/S", "0 05/03/2024 10:10:00 900 1800"), "5 values"),
        (las("TIME.S VP.M/S", "1 1800\n2 1800"), "is no depth"),
        ("z,velocity\n5,2000\n9,2500", "may be a depth or an elevation"),
    ],
)
def test_a_log_of_something_else_is_refused(tuitomo, text, message):
    Path("log.txt").write_text(text)
    assert message in tuitomo.refusal("hole", "p", "H", "--z", 12, "--length", 20, "--velocity-log", "log.txt")


@pytest.mark.parametrize(
    ("text", "sd"),
    [
        ("x,z,velocity\n1.25,-4.75,0.095", 0),
        ("velocity,sd,z,y,x\n0.095,0.002,-4.75,0,1.25", 0.002),
        ("x,y,z,Slowness (ns/m),variance\n1.25,0,-4.75,10.526316,0.01", 0.095**2 * 0.1),
        ("-4.75 1.5 0.095", 0),  # from the grid's left edge
        ("1.25 0 -4.75 0.095", 0),
        ("1.5 -4.75 0.095 4e-6", 0.002),  # as version 2 of bh_tomo exports them
    ],
)
def test_constraints_are_read_by_their_headings_or_by_what_fits_the_panel(tuitomo, text, sd):
    tuitomo("import", "p", surveys.layered_table("t.csv"))
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.5, "--left", -0.25)
    Path("c.con").write_text(text)
    tuitomo("constrain", "p", "P", "--from", "c.con")
    with Project(Path("p")) as project:
        np.testing.assert_allclose(project.panels["P"].constraints, [(1.25, 0, -4.75, 0.095e9, sd * 1e9)], rtol=1e-6)

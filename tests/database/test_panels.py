import numpy as np
import pytest

from tests.support.surveys import crosshole, layered_table, write_table
from tuitomo.store.project import Project
from tuitomo.survey.plane import Plane
from tuitomo.survey.units import AIR_VELOCITY
from tuitomo.workflow.demo import SAMPLE
from tuitomo.workflow.results.runs import Run


def velocity_at(folder, x, z):
    model = Run.of(Project(folder, write=False)).tomogram
    return model.velocity.ravel()[model.grid.cell_of(np.array([[x, z]]))[0]] / 1e9


@pytest.mark.parametrize("dip", [0, 25, 90])
def test_a_fitted_plane_keeps_distances(dip):
    turn, tilt = np.radians([40, dip])
    along, up = (
        np.array([np.cos(turn), np.sin(turn), 0]),
        np.array([-np.sin(turn) * np.sin(tilt), np.cos(turn) * np.sin(tilt), np.cos(tilt)]),
    )
    points = np.array([5e5, 6e6, 300]) + np.random.default_rng(0).uniform(0, 20, (30, 2)) @ [along, up]
    plane = Plane.fit(points)
    assert plane.distance(points).max() < 1e-6
    np.testing.assert_allclose(plane.place(plane.project(points)), points, atol=1e-6, rtol=0)


def test_a_super_panel_of_holes_out_of_line_keeps_the_true_velocity(tuitomo, tmp_path):
    """The middle hole stands 0.9 m off the line, which projection alone would take for 2.5 % slower ground."""
    tx, rx = crosshole()
    middle = rx + np.array([0, 0.9, 0])
    for name, end in (("a", tx), ("b", tx + np.array([8, 0, 0]))):
        tuitomo(
            "import", "p", write_table(tmp_path / f"{name}.csv", middle, end, np.linalg.norm(end - middle, axis=1) * 10)
        )
        tuitomo("panel", "p", name.upper(), "--members", name)
    assert "Choose what to invert: A, B" in tuitomo.refusal("invert", "p")
    assert tuitomo("panel", "p", "all", "--members", "A,B")["out_of_plane"] == pytest.approx(0.6)
    facts = tuitomo("invert", "p")
    assert (facts["rays"], facts["velocity_range_m_per_ns"]) == (288, pytest.approx([0.1, 0.1], rel=2e-3))
    assert "member of itself" in tuitomo.refusal("panel", "p", "A", "--members", "a,all")


def test_the_grid_takes_the_given_edges_and_cells(tuitomo, site):
    facts = tuitomo(
        "panel",
        site,
        "P",
        "--members",
        SAMPLE,
        "--cell",
        1,
        "--cell-height",
        0.25,
        "--left",
        -1,
        "--right",
        7,
        "--top",
        0,
    )
    assert (facts["cells"], facts["x_range"], facts["z_range"]) == ([8, 49], [-1, 7], [-12.25, 0])
    assert tuitomo("invert", site)["cells"] == [8, 49]
    assert "less than its right" in tuitomo.refusal("panel", site, "P", "--left", 9)


def test_constraints_hold_where_no_ray_sees(tuitomo, tmp_path):
    tuitomo("import", "p", layered_table(tmp_path / "t.csv"))
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.5, "--bottom", -9)
    (tmp_path / "a3.con").write_text("-8.75 0.75 12.5\n")  # elevation, distance, slowness in ns/m
    tuitomo("constrain", "p", "P", "--from", "a3.con", "--x", 3.25, "--z", -7.25, "--velocity", 0.11)
    tuitomo("invert", "p")
    assert [velocity_at(tmp_path / "p", *point) for point in ((0.75, -8.75), (3.25, -7.25))] == pytest.approx(
        [0.08, 0.11], rel=0.02
    )
    tuitomo("invert", "p", "--unconstrained")
    assert velocity_at(tmp_path / "p", 0.75, -8.75) > 0.09
    assert "not a radar velocity" in tuitomo.refusal("constrain", "p", "P", "--x", 1, "--z", -1, "--velocity", 1500)
    assert tuitomo("constrain", "p", "P", "--x", 3.3, "--z", -7.3)["constraints"] == 1


@pytest.mark.slow
def test_a_log_constrains_its_hole_as_far_as_its_variance_allows(tuitomo, site, tmp_path):
    tuitomo("invert", site, "--method", "lsqr")
    found, free = [], velocity_at(site, 0, -4)
    assert free > 0.0875
    for variance in (0, 0.02**2):
        (tmp_path / "log.con").write_text("".join(f"{depth} 0.085 {variance}\n" for depth in (3.5, 4, 4.5)))
        tuitomo("hole", site, "B1", "--velocity-log", "log.con", "--attenuation-log", "log.con")
        tuitomo("invert", site, "--method", "lsqr")
        found.append(velocity_at(site, 0, -4))
    assert found == pytest.approx([0.085, free], abs=0.0005)


def test_air_above_the_surface_explains_the_air_wave(tuitomo, tmp_path):
    """First arrivals in ground of 0.1 m/ns: the direct wave, or the head wave through air, by its formula."""
    tx, rx = crosshole(step=0.25, separation=6)
    air = 1e9 / AIR_VELOCITY
    time = np.minimum(np.linalg.norm(rx - tx, axis=1) * 10, 6 * air - (tx[:, 2] + rx[:, 2]) * np.sqrt(100 - air**2))
    tuitomo("import", "p", write_table(tmp_path / "t.csv", tx, rx, time))
    tuitomo("panel", "p", "P", "--members", "t", "--cell", 0.25)
    assert tuitomo("invert", "p")["velocity_range_m_per_ns"][1] > 0.15
    tuitomo("panel", "p", "P", "--air", "--surface", 0)
    assert tuitomo("invert", "p")["velocity_range_m_per_ns"] == pytest.approx([0.1, 0.1], rel=0.03)


@pytest.mark.data("ramac-six-holes")
def test_field_constraints_are_velocities(tuitomo, field, site):
    status, _, said = tuitomo.raw("hole", site, "B1", "--velocity-log", field / "ramac-six-holes/F3_vel.con")
    assert (status, "velocity in m/ns" in said) == (0, True)
    assert Project(site, write=False).holes["B1"].velocity_log[0] == pytest.approx((1, 0.09e9, 0.0018e9))

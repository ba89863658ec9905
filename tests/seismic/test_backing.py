"""No result is given that the data cannot back, and none that they do back is called stale."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support.surveys import write_table
from tuitomo.survey.stations import Stations
from tuitomo.survey.table import Table
from tuitomo.views.common.differences import double_differences
from tuitomo.workflow.demo import sample_folder


@pytest.mark.parametrize(
    ("depths", "reason"),
    [
        (np.arange(1.5, 33, 1.5), ""),
        (np.arange(32, 46), "between 0 and 32 m"),
        (np.arange(12, 36), "between 0 and 12 m"),
        (np.array([1, 2, 3, 4, 20, 22, 24]), "between 4 and 20 m"),
    ],
)
def test_vs30_needs_levels_through_the_top_30_m(tuitomo, depths, reason):
    np.savetxt("t.csv", np.column_stack([depths, depths, 0 * depths + 10]), header="tx_depth rx_depth time_ms")
    tuitomo("import", "p", "t.csv", "--separation", 5, "--wave", "s")
    facts = tuitomo("profile", "p")
    assert (facts.get("vs30_m_per_s"), reason in facts["notes"][0]) == (None if reason else pytest.approx(500), True)
    assert facts["table"]["top_m"][0] == (depths[0] - 0.5 if depths[0] > 3 else 0)


def test_one_source_shows_no_anisotropy(tuitomo):
    depth = np.arange(0.5, 30, 0.5)
    rx = np.outer(depth, (0, 0, -1))
    mean_slowness = np.cumsum(np.where(depth < 6, 4.0, 0.7)) / np.arange(1, len(depth) + 1)
    tuitomo("import", "p", write_table("t.csv", 0 * rx + (3, 0, 0), rx, np.hypot(3, depth) * mean_slowness, unit="ms"))
    assert "anisotropy" not in [finding["code"] for finding in tuitomo("qc", "p")["findings"]]
    assert "do not cross" in tuitomo.refusal("anisotropy", "p")
    assert "do not cross" in tuitomo.refusal("invert", "p", "--anisotropy", "elliptical")


def test_repeated_hits_have_the_double_difference_of_their_ray():
    tx_depth, rx_depth = np.repeat([1.0, 2, 3], 4), np.tile([1.0, 1, 3, 3], 3)
    tx, rx = np.outer(tx_depth, (0, 0, -1)), np.outer(rx_depth, (0, 0, -1)) + np.array([5, 0, 0])
    rays = Table(tx, rx, np.linalg.norm(rx - tx, axis=1) / 1e3, 0 * tx_depth, "ms")
    sides = Stations.of("Tx", tx, tx_depth), Stations.of("Rx", rx, rx_depth)
    found = double_differences(sides, rays, rays.time + 1e-3 * (tx_depth == 2))
    np.testing.assert_allclose(found, np.repeat([np.nan, 1, -1], 4), atol=1e-3)


@pytest.mark.slow
def test_the_report_of_stacked_p_and_s_waves_is_fresh_and_counts_each_trace_once(tuitomo):
    tuitomo("import", "p", sample_folder().with_name("synthetic-seismic") / "shots")
    tuitomo("pick", "p")
    tuitomo("pick", "p", "--wave", "s")
    tuitomo("invert", "p", "shots", "--method", "sirt")
    tuitomo("report", "p")
    page = Path("report.html").read_text()
    assert ("stale" in page, "It has 288 traces" in page) == (False, True)
    p_picks, s_picks = map(int, re.findall(r"<td>288</td><td>(\d+)</td>", page))
    assert p_picks == s_picks == 144

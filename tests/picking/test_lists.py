"""Picks from a file land on the right traces, at the right times."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import instruments
from tests.support.driving import running
from tests.support.pulses import pulses
from tests.support.surveys import crosshole
from tuitomo.store.project import Project
from tuitomo.workflow.data.gather import Gather

TX, RX = crosshole(4, 2, 10)
TIMES = np.linalg.norm(RX - TX, axis=1) / 2  # ms
SHOTS, CHANNELS = 101 + np.arange(16) // 4, 1 + np.arange(16) % 4
TRACES = np.arange(16) + 1


@pytest.fixture(autouse=True)
def survey(tuitomo):
    """A record that starts 2 ms before the shot, at 0.05 ms a sample."""
    waves = pulses((TIMES + 2) / 0.05, np.full(16, 100.0), 20, 300) + np.random.default_rng(0).normal(size=(16, 300))
    words = {9: ("i", SHOTS), 13: ("i", CHANNELS), 45: ("i", 10 * TX[:, 2]), 41: ("i", 10 * RX[:, 2])}
    words |= {69: ("h", -10), 81: ("i", 10), 109: ("h", -2)}
    Path("a.sgy").write_bytes(instruments.segy(waves, words, interval=50))
    tuitomo("import", "p", "a.sgy", "--time-unit", "ms")


def listed(header, *columns, rows=slice(None)):
    np.savetxt("picks.txt", np.column_stack(columns)[rows], "%.9g", ",", header=header, comments="")
    return "pick", "p", "--from", "picks.txt"


def table():
    return Gather.of(Project(Path("p"), write=False), "a").table


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("trace,raw_time_ms", (TRACES, TIMES + 2)),
        ("Trace,Traveltime (us)", (TRACES, TIMES * 1e3)),
        ("Trace,Time (ms)", (TRACES, TIMES)),
        ("Trace,Time (ms)", (TRACES, TIMES + 2)),
        ("Shot #,Trace #,Traveltime", (SHOTS, CHANNELS, TIMES)),
        ("FFID,Trace,Traveltime", (SHOTS, TRACES, TIMES)),
        ("Channel,Record,Trace,tt", (CHANNELS, SHOTS, TRACES + 500, TIMES)),
        ("", (TRACES, TIMES + 2.05)),  # bh_tomo's axis starts a sample earlier
        ("", (TX, RX, TIMES, 0 * TIMES + 0.1, TRACES)),
        ("", (TX, RX, TIMES + 2.05, 0 * TIMES + 0.1, TRACES)),
        ("trace,tx_x,tx_z,rx_x,rx_z,time_ms", (CHANNELS, TX[:, ::2], RX[:, ::2], TIMES)),
    ],
)
def test_the_picks_of_the_second_and_third_shots(tuitomo, header, columns):
    tuitomo(*listed(header, *columns, rows=slice(4, 12)))
    np.testing.assert_allclose(table().time * 1e3, np.where(np.isin(SHOTS, (102, 103)), TIMES, np.nan), rtol=1e-7)


def test_a_time_of_zero_is_no_pick_and_an_sd_has_its_own_unit(tuitomo):
    facts = tuitomo(*listed("Nr,Zeit (ms),Fehler (us)", TRACES, np.where(TRACES > 3, TIMES, 0), 0 * TIMES + 80))
    assert (facts["gathers"]["a"]["picked"], "3 of its times are 0" in str(facts["warnings"])) == (13, True)
    assert table().sd[5] == pytest.approx(80e-6)


def test_what_cannot_be_placed_is_refused(tuitomo):
    assert "shots run from 101 to 104" in tuitomo.refusal(*listed("shot,trace,tt", SHOTS - 100, CHANNELS, TIMES))
    assert "add a column shot" in tuitomo.refusal(*listed("trace,tt", CHANNELS, TIMES))
    assert "several gathers" in tuitomo.refusal(*listed("gather,trace,tt", SHOTS, TRACES, TIMES))
    assert "holds no picks" in tuitomo.refusal(*listed("trace,tt", TRACES, TIMES, rows=slice(0)))


async def test_times_that_the_waveforms_do_not_settle_are_asked_about(tuitomo):
    words = listed("trace,time_ms", TRACES, TIMES + 1)
    assert "Give --times raw or --times traveltime" in tuitomo.refusal(*words)
    tuitomo(*words, "--times", "raw")
    np.testing.assert_allclose(table().time * 1e3, TIMES - 1)
    async with running(Path("p"), "picking") as user:
        await user.press("i")
        await user.choose("picks.txt")
        await user.sees("What does picks.txt hold?")
        await user.choose("from the shot")
        await user.sees("Imported 16 picks")
    np.testing.assert_allclose(table().time * 1e3, TIMES + 1)


def test_a_list_for_bh_tomo_is_on_its_axis_and_comes_back(tuitomo):
    tuitomo(*listed("trace,tt", TRACES, TIMES))
    tuitomo("export", "p", "--pick-list", "a.dat")
    np.testing.assert_allclose(np.loadtxt("a.dat")[:, 1], TIMES + 2.05)
    tuitomo("pick", "p", "--from", "a.dat")
    np.testing.assert_allclose(table().time * 1e3, TIMES)


def test_numbers_and_positions_that_disagree_are_refused(tuitomo):
    header = "tx_x,tx_z,rx_x,rx_z,time_ms,trace,raw_time_ms"
    words = listed(header, TX[:, ::2], RX[:, ::2], TIMES, np.roll(TRACES, 4), TIMES + 2)
    assert "name different traces" in tuitomo.refusal(*words)


@pytest.mark.parametrize("header", ["trace,rx_depth,time_ms", "No,Onset (us)"])
def test_raw_times_beside_a_depth_or_under_other_headings(tuitomo, header):
    tuitomo(*listed(header, TRACES, *([-RX[:, 2], TIMES + 2] if "depth" in header else [(TIMES + 2) * 1e3])))
    np.testing.assert_allclose(table().time * 1e3, TIMES)

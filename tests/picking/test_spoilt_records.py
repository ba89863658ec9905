"""Mutes, ringing, dead channels and jitter: what the picker makes of them, and what it says when it is lost."""

import json

import numpy as np
import pytest

from tests.support.instruments import write_shot
from tests.support.pulses import pulses
from tuitomo.engine.picking.traces import Arrivals
from tuitomo.engine.seismic.hits import Hits, combine
from tuitomo.workflow.picking.automatic import PICKERS

DT, SAMPLES, PERIOD = 62.5e-6, 400, 20
DEPTHS = np.arange(4.0, 28, 2)
TIMES = np.hypot(12, DEPTHS - DEPTHS[:, None]) / 2000  # (sources, receivers)
SAMPLE = np.arange(SAMPLES)


def shoot(folder, spoil=lambda values, times: values):
    random = np.random.default_rng(0)
    rx = np.column_stack([0 * DEPTHS + 12, 0 * DEPTHS, -DEPTHS])
    for number, (depth, times) in enumerate(zip(DEPTHS, TIMES, strict=True), 1):
        values = pulses(times / DT, 3 / times, PERIOD, SAMPLES) + random.normal(0, 4, (len(rx), SAMPLES))
        write_shot(folder / "shots" / f"{number}.dat", spoil(values, times), DT, (0, 0, -depth), rx)


def findings(tuitomo, source="shots"):
    return json.loads(tuitomo.raw("qc", source, "--json")[1])["findings"]


def picker_that(monkeypatch, time):
    monkeypatch.setitem(PICKERS, "auto", lambda traces, *_: Arrivals(time(traces), np.full(len(traces), DT)))


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("muted", lambda values, times: values * (times[:, None] / 1.5 < SAMPLE * DT)),
        ("muted", lambda values, times: values * (SAMPLE > 40)),
        ("ringing", lambda values, times: values + 900 * np.exp(-SAMPLE / 12) * np.sin(SAMPLE * 0.9)),
    ],
    ids=["mute", "padding", "ringing"],
)
def test_what_comes_before_the_arrival_is_passed_over_and_named(tuitomo, tmp_path, code, spoil):
    shoot(tmp_path, spoil)
    tuitomo("quick", "shots", "--picks", "picks.csv")
    times = np.genfromtxt("picks.csv", delimiter=",", names=True)["time_ms"]
    np.testing.assert_allclose(times, 1e3 * TIMES.ravel(), atol=1e3 * DT * PERIOD / 8)
    assert [(one["code"], one["severity"]) for one in findings(tuitomo)] == [(code, "note")]


def test_a_mute_that_cuts_the_onsets_off_gives_no_tomogram(tuitomo, tmp_path):
    shoot(tmp_path, lambda values, times: values * (times[:, None] / DT + 0.7 * PERIOD < SAMPLE))
    assert "where a mute ends" in tuitomo.refusal("quick", "shots")


@pytest.mark.parametrize("noise", [0, 4])
def test_a_dead_channel_is_named_by_its_number(tuitomo, tmp_path, noise):
    def spoil(values, _):
        values[6] = np.random.default_rng(int(abs(values[0, 0]) * 1e6)).normal(0, noise, SAMPLES)
        return values

    shoot(tmp_path, spoil)
    (finding,) = findings(tuitomo)
    assert (finding["code"], finding["traces"]) == ("dead", list(range(7, 145, 12)))
    assert finding["message"].startswith("Channel 7 ")


@pytest.mark.parametrize("time", [1e-4, 3e-3])
def test_picks_at_one_time_give_no_tomogram_and_no_question_of_units(tuitomo, tmp_path, monkeypatch, time):
    shoot(tmp_path)
    picker_that(monkeypatch, lambda traces: np.full(len(traces), time))
    refusal = tuitomo.refusal("quick", "shots")
    assert "ringing from the trigger" in refusal
    assert "unit" not in refusal
    assert [(one["code"], one["severity"]) for one in findings(tuitomo)] == [("lost-picks", "fail")]


def test_a_region_with_no_picks_is_told_first_by_every_step(tuitomo, tmp_path, monkeypatch):
    shoot(tmp_path)
    shallow = np.outer(DEPTHS < 13, DEPTHS < 13).ravel()
    picker_that(monkeypatch, lambda _: np.where(shallow, np.nan, TIMES.ravel()))
    tuitomo("import", "p", "shots")
    for warnings in (tuitomo("pick", "p")["warnings"], tuitomo("invert", "p")["warnings"]):
        assert "25 traces together have no pick" in warnings[0]
        assert "They hold clear waves" in warnings[0]
    first = findings(tuitomo, "p")[0]
    assert (first["code"], first["traces"]) == ("lost-picks", (np.flatnonzero(shallow) + 1).tolist())


def test_picks_on_the_next_lobe_are_not_taken_for_reversed_polarity(tuitomo, tmp_path, monkeypatch):
    shoot(tmp_path, lambda values, times: values * np.where((times == TIMES[8]).all() & (DEPTHS == 20), -1, 1)[:, None])
    picker_that(monkeypatch, lambda _: TIMES.ravel() + np.isin(np.arange(144), [13, 14, 77]) * DT * PERIOD / 2)
    assert [one["traces"] for one in findings(tuitomo) if one["code"] == "reversed-polarity"] == [[8 * 12 + 9]]


@pytest.mark.parametrize("shear", [False, True])
def test_hits_are_aligned_before_they_are_stacked(shear):
    """Opposite blows, whose triggers are off by up to half a period."""
    onsets = np.linspace(80, 120, 6)
    p_wave, s_wave = pulses(onsets, np.ones(6), PERIOD, SAMPLES), pulses(1.8 * onsets, np.full(6, 3), 35, SAMPLES)
    blows = [np.roll(p_wave + sign * s_wave, late, axis=1) for sign, late in ((1, -9), (-1, 3), (1, 10), (-1, -4))]
    samples = np.vstack(blows) + np.random.default_rng(0).normal(0, 0.01, (24, SAMPLES))
    rx = np.outer(np.tile(np.arange(6.0), 4), [0, 0, 1])
    stack = combine(Hits.of(0 * rx + 5, rx, None, np.zeros(24)), samples, shear, None, np.zeros(24)).samples[:6]
    np.testing.assert_allclose(np.abs(stack), np.abs(s_wave if shear else p_wave), atol=0.05)

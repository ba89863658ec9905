from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import surveys
from tests.support.field import against_authors, refraction, t0302
from tests.support.pulses import pulses
from tuitomo.engine.picking.doubt import REASONS, weigh_doubts
from tuitomo.engine.picking.first_cycle import isolate_first_cycle
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.picking.xcorr import XcorrOptions, align_gather
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.survey.progress import Notes, Progress
from tuitomo.workflow.picking.automatic import PICKERS, PickSettings, find_arrivals

PERIOD = 12e-9


def pick(traces, picker="auto", **settings):
    return PICKERS[picker](traces, PickSettings(**settings), Progress())


@pytest.mark.parametrize("picker", PICKERS)
@pytest.mark.parametrize(("dt", "period"), [(0.5e-9, 24), (1e-7, 200), (2.5e-4, 60), (1e-3, 10)])
def test_known_onsets_at_any_scale(picker, dt, period):
    """100 MHz radar, a 50 kHz pulse and two seismic surveys, with no settings."""
    traces, onsets = surveys.gather(period, dt)
    error = (pick(traces, picker).time - onsets) / (period * dt)
    assert np.isfinite(error).mean() > 0.98
    assert np.nanquantile(np.abs(error), 0.95) < 0.12


def test_auto_follows_an_arrival_into_the_noise_with_a_growing_sd():
    snr = np.geomspace(1000, 3, 144)
    traces, onsets = surveys.gather(snr=snr)
    found = pick(traces)
    weak = snr < 8  # the first lobe is then under five noise sds
    assert np.isfinite(found.time[weak]).mean() > 0.8
    assert np.nanmax(np.abs(found.time - onsets)) < PERIOD / 5
    assert np.nanmedian(found.sd[weak]) > 1.5 * np.nanmedian(found.sd[snr > 200])


@pytest.mark.parametrize("picker", PICKERS)
@pytest.mark.parametrize("smoothness", [1, 6])
def test_noise_is_not_picked(picker, smoothness):
    traces, _ = surveys.gather()
    random, counts = np.random.default_rng(1), []
    for share in (0.3, 0.3, 0.3, 1.0):
        noise = np.apply_along_axis(
            np.convolve, 1, random.normal(size=traces.samples.shape), np.ones(smoothness), "same"
        )
        swapped = random.random(len(traces)) < share
        found = pick(replace(traces, samples=np.where(swapped[:, None], noise, traces.samples)), picker)
        counts += np.isfinite(found.time[swapped]).tolist()
    assert np.mean(counts) <= 0.01


def test_clipped_dead_reversed_and_delayed_traces():
    traces, onsets = surveys.gather()
    samples = traces.samples.copy()
    samples[24:36] = np.clip(samples[24:36] * 20, -1000, 1000)
    samples[[50, 51]], samples[52] = 0, 17
    samples[70:84] *= -1
    samples[96:108], onsets[96:108] = np.roll(samples[96:108], 18, axis=1), onsets[96:108] + 9e-9
    found = pick(replace(traces, samples=samples)).time
    assert np.flatnonzero(np.isnan(found)).tolist() == [50, 51, 52]
    assert np.nanmax(np.abs(found - onsets)) < PERIOD / 10


@pytest.mark.parametrize("lead", [0.0, 0.1, 0.4])
def test_an_arrival_at_the_very_start(lead):
    traces, onsets = surveys.gather(lead=lead)
    assert np.abs(pick(traces).time - onsets).max() < PERIOD / 8


def test_a_stronger_later_wave_is_not_taken_for_the_first():
    traces, onsets = surveys.gather(snr=40)
    later = pulses(onsets / traces.dt + 70, np.full(len(traces), 600.0), 24, traces.samples.shape[1])
    assert np.abs(pick(replace(traces, samples=traces.samples + later)).time - onsets).max() < PERIOD / 8


def test_a_gather_with_no_clear_trace_is_picked_from_what_its_traces_share():
    traces, onsets = surveys.gather(snr=2.5, seed=1)
    assert np.mean(np.abs(pick(traces).time - onsets) < PERIOD / 5) > 0.8


@pytest.mark.parametrize("picker", ["auto", "aic-cwt", "rms"])
@pytest.mark.parametrize("slipped", [[0], [65], range(0, 144, 10)], ids=["first", "one", "a tenth"])
def test_manual_picks_in_the_noise_do_not_stop_the_picker(picker, slipped):
    traces, onsets = surveys.gather()
    for trace in slipped:
        traces = replace(
            traces, picks=traces.picks.with_pick(trace, Pick(Status.MANUAL, onsets[trace] - 3 * PERIOD, 1e-9))
        )
    time = PICKERS[picker](traces, PickSettings(), notes := Notes()).time
    assert np.mean(np.abs(np.delete(time - onsets, slipped)) < PERIOD / 8) > 0.95
    assert ("did not guide" in "".join(notes.messages)) == (picker == "auto")


def test_modelled_times_carry_picks_across_a_jump():
    """The fans of one half are weak, and late by half a period, as a tomogram knows."""
    traces, onsets = surveys.gather()
    late = np.arange(len(traces)) >= 72
    onsets = onsets + late * PERIOD * 0.55
    samples = pulses(onsets / traces.dt, np.where(late, 5.0, 15.0), 24, 336) + np.random.default_rng(0).normal(
        size=(144, 336)
    )
    time = pick(replace(traces, samples=samples, modelled=onsets)).time
    assert np.mean(np.abs(time - onsets)[late] < PERIOD / 5) > 0.9


def test_modelled_times_keep_the_picker_off_noise_that_comes_first():
    """A burst crosses a third of the gather, well before the arrival that a tomogram expects there."""
    traces, onsets = surveys.gather(snr=40, lead=6)
    far = traces.distance > np.quantile(traces.distance, 0.65)
    traces = replace(traces, samples=traces.samples + pulses(onsets / traces.dt - 120, 20.0 * far, 24, 336))
    alone, modelled = (
        np.mean(np.abs(pick(replace(traces, modelled=known)).time - onsets)[far] < PERIOD / 5)
        for known in (None, onsets)
    )
    assert alone < 0.5 < 0.9 < modelled


@given(st.sampled_from(list(PICKERS)), st.integers(1, 5), st.integers(16, 90), st.integers(0, 10**6))
def test_any_samples_give_times_in_the_trace_or_none(picker, count, length, seed):
    random = np.random.default_rng(seed)
    samples = random.choice(
        [0, 1, -1, 1e-30, 3e38, np.nan, np.inf, 5], (count, length), p=random.dirichlet(np.full(8, 0.2))
    )
    found = pick(Traces(samples, 1.0, *random.integers(0, 3, (2, count, 3)) * 1.0, Picks.empty(count)), picker)
    picked = np.isfinite(found.time)
    assert ((found.time[picked] >= 0) & (found.time[picked] <= length) & (found.sd[picked] > 0)).all()


def test_the_rms_marks_lie_on_the_first_lobe():
    traces, onsets = surveys.gather(period=40, snr=2000)
    fine = pulses(np.zeros(1), np.ones(1), 4000, 2000)[0]
    expected = {"mid-height": np.argmax(fine > fine.max() / 2) / 100, "first-maximum": np.argmax(fine) / 100}
    for mark, samples in expected.items():
        np.testing.assert_allclose((pick(traces, "rms", mark=mark).time - onsets) / traces.dt, samples, atol=0.3)


@pytest.mark.parametrize("weight", [1.0, 0.5])
def test_first_cycle_isolation_spares_the_onset(weight):
    values = pulses(np.array([100.0]), np.ones(1), 30, 400) + pulses(np.array([220.0]), np.ones(1), 30, 400)
    isolated = isolate_first_cycle(values, np.array([30.0]), weight)
    np.testing.assert_allclose(isolated[0, 90:118], values[0, 90:118])
    np.testing.assert_allclose(isolated[0, 220:], (1 - weight) * values[0, 220:], atol=1e-12)


def test_rescaling_helps_where_the_frequency_varies():
    traces, onsets = surveys.gather()
    periods = np.random.default_rng(0).uniform(19, 30, len(traces))
    samples = np.vstack(
        [pulses(onsets[[n]] / traces.dt, np.full(1, 500.0), period, 336) for n, period in enumerate(periods)]
    )
    traces = replace(traces, samples=samples + np.random.default_rng(1).normal(size=samples.shape))
    plain, rescaled = (
        np.nanstd(pick(traces, "xcorr", rescale=on, first_cycle=0).time - onsets) for on in (False, True)
    )
    assert rescaled < 0.5 * plain


def test_the_super_pilot_hands_one_pick_to_every_bin():
    traces, onsets = surveys.gather()
    marked = replace(traces, picks=traces.picks.with_pick(0, Pick(Status.MANUAL, onsets[0] + 3e-9, 1e-9)))
    np.testing.assert_allclose(pick(marked, "xcorr", super_pilot=True).time - onsets, 3e-9, atol=0.3e-9)
    assert np.median(pick(marked, "xcorr").time - onsets) < 1.5e-9  # without it, only that trace's bin follows


def test_a_rejected_trace_gets_no_pick():
    alignment = align_gather(surveys.gather()[0], XcorrOptions(), Progress())
    alignment.keep_overrides[13] = False
    assert np.flatnonzero(np.isnan(alignment.arrivals(alignment.bins).time)).tolist() == [13]


def test_doubts_lead_to_the_wrong_picks_and_pass_over_manual_ones():
    traces, onsets = surveys.gather()
    times = onsets + np.random.default_rng(0).normal(0, 1e-10, len(onsets))
    times[[20, 77, 90]] += 6e-9
    times[100] = np.nan
    picks = traces.picks.with_times(np.ones(144, bool), times, np.full(144, 3e-10), Status.AUTO)
    picks = picks.with_pick(90, Pick(Status.MANUAL, times[90], 3e-10))
    neighbours = find_neighbours(station_points(traces.tx, traces.rx), 8)[0]
    doubts = weigh_doubts(replace(traces, picks=picks, modelled=onsets), neighbours, PERIOD)
    assert set(doubts.order[:3]) == {20, 77, 100}
    assert 90 not in doubts.order
    assert "gap" in REASONS[doubts.reason[100]]


@pytest.mark.data("ramac-six-holes")
def test_auto_against_the_authors_of_t0302(field):
    picked, within, far = against_authors(find_arrivals(t0302(), PickSettings(), Progress()).time)
    assert picked >= 0.97
    assert within >= 0.97
    assert far <= 0.005


@pytest.mark.data("refraction-seg2")
def test_auto_beats_plain_aic_on_refraction_shots(field):
    gather, reference, aic = refraction()
    error = np.abs(find_arrivals(gather, PickSettings(), Progress()).time - reference)
    both = np.isfinite(error)
    assert both.sum() > 0.75 * np.isfinite(reference).sum()
    assert np.median(error[both]) < np.median(np.abs(aic - reference)[both])

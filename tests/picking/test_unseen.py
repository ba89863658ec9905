"""The auto picker on surveys unlike each other: real seismic shots, hum, tube waves and faint first arrivals."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import picking, seismic, surveys
from tests.support.pulses import pulses
from tuitomo.engine.picking import traces as traces_module
from tuitomo.engine.picking.guiding import pick_guided
from tuitomo.engine.picking.running import run_picker
from tuitomo.engine.picking.traces import Band
from tuitomo.engine.signal.filters import causal_low_cut
from tuitomo.engine.signal.hum import find_hum
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Notes

PERIOD = 12e-9


def pick(traces, notes=None):
    notes = notes or Notes()
    return run_picker(traces, lambda block: pick_guided(block, notes), notes)


def scores(*references):
    return picking.scores(references, [pick(one.traces).time for one in references])


def two_waves():
    """A gather with a first wave, and a slower one that is stronger and three times as long. Also their onsets."""
    traces, first = surveys.gather(snr=60, lead=2)
    second = traces.distance / traces.distance.min() * 7 * PERIOD
    samples = np.random.default_rng(1).normal(size=(144, 536))
    samples += pulses(first / traces.dt, np.full(144, 60.0), 24, 536)
    samples += pulses(second / traces.dt, np.full(144, 900.0), 72, 536)
    return replace(traces, samples=samples), first, second


@pytest.mark.data(*picking.REFRACTION)
@pytest.mark.parametrize(
    ("name", "least_right", "most_far"),
    [
        ("refraction-summit", 0.95, 0.01),
        ("refraction-seg2", 0.72, 0.07),
        ("refraction-shear", 0.68, 0.1),
        ("refraction-ringing", 0.55, 0.07),
    ],
)
def test_real_seismic_shots(field, name, least_right, most_far):
    """The bounds guard what is reached. The goal for each line is 75 % right, and 4 % far off."""
    reference = picking.REFRACTION[name]()
    right, far = picking.against_person(reference, pick(reference.traces).time)
    assert right >= least_right
    assert far <= most_far


@pytest.mark.data("slow-disc")
def test_the_later_wave_behind_a_slow_body_is_not_picked(field):
    picked, _, bad = scores(picking.slow_disc())
    assert picked > 0.9
    assert bad <= 0.02


@pytest.mark.data("ramac-six-holes")
def test_bursts_and_later_waves_on_the_faded_traces_of_t0302_are_declined(field):
    traces = picking.radar().traces
    velocity = traces.distance / (pick(traces).time - traces.zero)
    assert np.nanmax(traces.distance[np.isfinite(velocity)]) < 8
    assert np.nanmin(velocity) > 0.065e9


@pytest.mark.slow
def test_random_gathers_that_the_tuning_never_saw():
    references = [picking.synthetic(seed) for seed in range(2000, 2024)]
    found = [pick(one.traces) for one in references]
    picked, right, bad = picking.scores(references, [one.time for one in found])
    assert picked > 0.85
    assert right > 0.9
    assert bad < 0.02
    errors = np.concatenate([(one.time - true.time) / one.sd for one, true in zip(found, references, strict=True)])
    assert np.mean(np.abs(errors[np.isfinite(errors)]) < 2) > 0.88


@pytest.mark.parametrize(
    ("fault", "code"), [({"hum": 200}, "mains-hum"), ({"hum": 3000}, "mains-hum"), ({"tube": 6}, "tube-wave")]
)
def test_hum_and_tube_waves_need_no_setting_and_qc_names_them(tuitomo, tmp_path, fault, code):
    lengths = seismic.crosshole(tmp_path / "shots", **fault)
    tuitomo("import", "p", "shots")
    tuitomo("pick", "p", "--picks", "picks.csv")
    np.testing.assert_allclose(np.genfromtxt("picks.csv", delimiter=",", names=True)["time_ms"], lengths / 2, atol=0.1)
    assert [finding["code"] for finding in tuitomo("qc", "p")["findings"]] == [code]


def test_an_s_wave_is_no_tube_wave(tuitomo, tmp_path):
    seismic.crosshole(tmp_path / "shots", shear=5)
    assert tuitomo("qc", "shots")["findings"] == []


@pytest.mark.parametrize("frequency", [49.6, 50.0, 60.3])
def test_hum_is_removed_from_a_long_record_and_the_wave_is_left(frequency):
    random = np.random.default_rng(0)
    time = np.arange(3000) * 250e-6
    wave = pulses(np.linspace(300, 500, 12), np.full(12, 100.0), 80, 3000) + random.normal(size=(12, 3000))
    phase = 2 * np.pi * (frequency * time + random.random((12, 1)))
    noisy = wave + 30 * np.sin(phase) + 8 * np.sin(3 * phase)
    assert find_hum(wave, 250e-6) is None
    assert np.std(find_hum(noisy, 250e-6).remove(noisy) - wave) < 1.5


def test_the_low_cut_is_a_causal_butterworth_filter():
    from scipy.signal import butter, sosfilt

    wave = pulses(np.array([100.0]), np.ones(1), 30, 400)
    np.testing.assert_allclose(
        causal_low_cut(wave, 0.01), sosfilt(butter(2, 0.02, "high", output="sos"), wave), atol=1e-5
    )


@pytest.mark.parametrize(
    "band", [Band(low_cut=25e6), Band(high_cut=200e6), Band(notch=120e6), Band(25e6, 200e6, 120e6)]
)
def test_filters_do_not_move_the_onset(band):
    traces, _ = surveys.gather()
    assert abs(np.median(pick(replace(traces, band=band)).time - pick(traces).time)) < PERIOD / 50


def test_a_notch_removes_a_tone_in_the_band():
    traces, onsets = surveys.gather(snr=40)
    phase = 2 * np.pi * (70e6 * traces.dt * np.arange(336) + np.random.default_rng(0).random((144, 1)))
    noisy = replace(traces, samples=traces.samples + 25 * np.sin(phase))
    plain, notched = (
        np.mean(np.abs(pick(replace(noisy, band=Band(notch=at))).time - onsets) < PERIOD / 8) for at in (0, 70e6)
    )
    assert plain < 0.5 < 0.95 < notched


def test_nothing_before_time_zero_is_picked():
    traces, onsets = surveys.gather(lead=5)
    early = replace(traces, samples=traces.samples + pulses(np.full(144, 20.0), np.full(144, 30.0), 24, 336))
    assert np.nanmedian(pick(early).time) < 2 * PERIOD
    assert np.abs(pick(replace(early, zero=np.full(144, 3.5 * PERIOD))).time - onsets).max() < PERIOD / 8


def test_a_time_zero_after_the_waves_is_questioned():
    traces, onsets = surveys.gather()
    time = pick(replace(traces, zero=np.full(144, 11 * PERIOD)), notes := Notes()).time
    assert np.abs(time - onsets).max() < PERIOD / 8
    assert "before time zero" in notes.messages[0]


def test_a_window_chooses_the_later_wave():
    traces, first, second = two_waves()
    assert np.abs(pick(traces).time - first).max() < PERIOD / 8
    windowed = replace(traces, window=np.array([0.85 * second, 1.2 * second]))
    assert np.mean(np.abs(pick(windowed).time - second) < 3 * PERIOD / 8) > 0.95


def test_a_few_manual_picks_choose_the_later_wave():
    traces, _, second = two_waves()
    for trace in (5, 70, 130):
        traces = replace(traces, picks=traces.picks.with_pick(trace, Pick(Status.MANUAL, second[trace], 1e-9)))
    assert np.mean(np.abs(pick(traces).time - second) < 3 * PERIOD / 8) > 0.95


def test_manual_picks_set_the_place_on_the_flank():
    traces, _ = surveys.gather()
    alone = pick(traces).time
    for trace in range(0, 144, 16):
        traces = replace(traces, picks=traces.picks.with_pick(trace, Pick(Status.MANUAL, alone[trace] + 1e-9, 1e-9)))
    np.testing.assert_allclose(pick(traces).time - alone, 0.9e-9, atol=0.01e-9)


def test_blocks_give_the_picks_of_the_whole(monkeypatch):
    traces, _ = surveys.gather(snr=np.geomspace(300, 30, 144))
    whole = pick(traces).time
    monkeypatch.setattr(traces_module, "BLOCK_SAMPLES", 12_000)
    assert len(list(traces.blocks())) > 3
    assert np.abs(pick(traces).time - whole).max() < PERIOD / 20


def test_the_gather_keeps_its_steering_until_it_is_lifted(tuitomo, tmp_path):
    lengths = seismic.crosshole(tmp_path / "shots", shear=5)
    tuitomo("import", "p", "shots")

    def velocity(*flags):
        tuitomo("pick", "p", "--picks", "picks.csv", *flags)
        return np.median(lengths / np.genfromtxt("picks.csv", delimiter=",", names=True)["time_ms"])

    assert velocity("--fastest", 1400) == velocity() == pytest.approx(1.1, rel=0.03)
    assert "must be under" in tuitomo.refusal("pick", "p", "--slowest", 1500)
    assert "Give frequencies in Hz" in tuitomo.refusal("pick", "p", "--high-cut", 9000)
    assert velocity("--fastest", 0) == pytest.approx(2.0, rel=0.02)
    assert "no part of any trace" in tuitomo.refusal("pick", "p", "--fastest", 1.4)


def test_the_long_tail_of_a_pulse_in_lossy_ground_does_not_set_the_period():
    traces, _ = surveys.gather()
    after = np.maximum(np.arange(600) - np.linspace(150, 200, 144)[:, None], 0)
    first_lobe = 0.3 * np.sin(np.pi * np.minimum(after, 16) / 16)
    main_lobe = np.sin(np.pi * np.clip(after - 16, 0, 24) / 24)
    tail = 0.5 * np.sin(np.pi * np.sqrt(np.clip(after - 40, 0, 150) / 150))
    samples = main_lobe - first_lobe - tail + np.random.default_rng(0).normal(0, 1e-3, after.shape)
    assert replace(traces, samples=samples).period == pytest.approx(48, rel=0.15)


def test_correcting_one_patch_of_picks_leaves_the_others_alone():
    traces, onsets = surveys.gather(snr=100, lead=5)
    corner = (np.arange(144) // 12 < 5) & (np.arange(144) % 12 < 5)
    precursor = pulses(onsets / traces.dt - 65, 15.0 * corner, 24, 336)
    traces = replace(traces, samples=traces.samples + precursor)
    assert np.nanmedian((pick(traces).time - onsets)[corner]) < -PERIOD
    for trace in (0, 14, 27):
        traces = replace(traces, picks=traces.picks.with_pick(trace, Pick(Status.MANUAL, onsets[trace], 1e-9)))
    right = np.abs(pick(traces).time - onsets) < PERIOD / 5
    assert right[corner].mean() > 0.7
    assert right[~corner].mean() > 0.95


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-2])
def test_the_period_is_the_first_waves_however_quiet_the_trace(noise):
    traces, first, _ = two_waves()
    long = pulses(np.full(144, 900.0), np.ones(144), 400, 4000) + np.random.default_rng(0).normal(0, noise, (144, 4000))
    assert replace(traces, samples=long).period == pytest.approx(400, rel=0.1)
    samples = pulses(first / traces.dt, np.ones(144), 24, 536) + pulses(
        first / traces.dt + 120, np.full(144, 9.0), 90, 536
    )
    samples += np.random.default_rng(0).normal(0, noise, samples.shape)
    assert replace(traces, samples=samples).period == pytest.approx(24, rel=0.1)

"""Checks for what is recorded besides the first arrival: mains hum, ringing, mutes and tube waves."""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.qc.qc_input import MIN_STRONG_SNR, QcInput
from tuitomo.engine.signal.filters import remove_offset, resample, running_mean
from tuitomo.engine.signal.measure import peak_period, quiet_level
from tuitomo.engine.trend import robust_fit
from tuitomo.survey.arrays import Mask, robust_sd
from tuitomo.survey.findings import Finding
from tuitomo.survey.units import format_frequency, significant

# Hum or a mute on a smaller fraction of the traces is only noted.
MAX_NOTED_FRACTION = 0.1
# The trigger rings if the first third of the time before the pick is this many times as loud as the last third.
MIN_RINGING_RATIO = 4.0
# It is named if it does so on this fraction of the traces whose picks are late enough to tell.
MIN_RINGING_FRACTION = 0.1
# A mute cuts into a wave if its first sample is this fraction of the next cycle's peak. An onset is gentler.
MIN_CUT_FRACTION = 0.15
# The first arrival lasts about this many periods. A strong later wave comes after that, and is this many times as high.
ARRIVAL_PERIODS = 2
MIN_LATER_WAVE_RATIO = 1.5
# It is named only if this fraction of the picked traces have it, and this many, so that its moveout can be fitted.
MIN_LATER_WAVE_FRACTION = 0.3
MIN_LATER_WAVE_TRACES = 12
# Its times must fit travel along the holes this many times better than they fit travel through the ground.
MIN_MISFIT_RATIO = 3.0
# No tube wave is faster than sound in water (m/s), with a margin for the fit.
MAX_TUBE_VELOCITY = 1700.0


def check_interference(inputs: QcInput, positions_known: bool) -> Iterator[Finding]:
    """Yield the `mains-hum`, `ringing`, `muted` and `tube-wave` findings of a gather of waveforms."""
    if inputs.traces is not None:
        yield from _check_hum(inputs, inputs.traces)
        yield from _check_ringing(inputs, inputs.traces)
        yield from _check_mute(inputs, inputs.traces)
        if positions_known and not inputs.units.radar:
            yield from _check_tube_wave(inputs, inputs.traces)


def _check_hum(inputs: QcInput, traces: Traces) -> Iterator[Finding]:
    if not (hum := traces.signal.hum):
        return
    affected = np.flatnonzero(
        np.concatenate([hum.affects(remove_offset(traces.samples[part])) for part in traces.blocks()])
    )
    if len(affected):
        message = (
            f"{inputs.name_traces(affected).capitalize()}: mains hum at {hum.frequency:.3g} Hz. It is removed before "
            "picking; check the grounding, and keep cables away from power lines."
        )
        widespread = len(affected) > MAX_NOTED_FRACTION * len(traces)
        yield Finding("mains-hum", message, tuple(affected.tolist()), severity="warn" if widespread else "note")


def _check_ringing(inputs: QcInput, traces: Traces) -> Iterator[Finding]:
    """Report noise that starts at time zero and dies away before the arrival."""
    start, onset = traces.bounds[0] / traces.dt, traces.picks.time / traces.dt - traces.period / 4
    late = np.flatnonzero(onset - start > traces.period)
    before = resample(traces.broadband[late], np.linspace(start[late], onset[late], 3 * 64, axis=1))
    first, _, last = before.reshape(-1, 3, 64).std(axis=2).T
    ringing = late[(first > MIN_RINGING_RATIO * last) & (last > 0)]
    if len(ringing) > MIN_RINGING_FRACTION * len(late) + 1:
        message = (
            f"{inputs.name_traces(ringing).capitalize()}: ringing from the trigger comes before the arrival. The picks "
            "pass over it; keep the trigger's cable away from the receivers'."
        )
        yield Finding("ringing", message, tuple(ringing.tolist()), severity="note")


def starts_in_wave(traces: Traces) -> Mask:
    """Which traces have a mute that ends in a step, in a clear wave that has no later pick. Its onset is lost."""
    end = traces.blank.argmin(axis=1)
    cycle = resample(traces.broadband, end[:, None] + np.arange(-1, int(traces.period)))
    height = np.abs(cycle).max(axis=1)
    in_wave = (end > 1) & (height > MIN_STRONG_SNR * quiet_level(traces.broadband, traces.period, traces.blank))
    in_wave &= ~(traces.picks.time / traces.dt > end + traces.period / 2)
    return np.asarray(in_wave & (np.abs(cycle[:, 1] - cycle[:, 0]) > MIN_CUT_FRACTION * height))


def _check_mute(inputs: QcInput, traces: Traces) -> Iterator[Finding]:
    """Report traces that start with a stretch of zeros, and then have noise or a step. Noise-free ones have neither."""
    end = traces.blank.argmin(axis=1)
    cut = starts_in_wave(traces)
    muted = (end > traces.period) & (traces.picks.time / traces.dt > end + traces.period / 2)
    if cut.mean() > MAX_NOTED_FRACTION:
        message = "a mute cuts into the arrival, so the picks are late or missing; import the records without it"
        yield inputs.finding(
            "muted", np.flatnonzero(cut), f"{inputs.name_traces(np.flatnonzero(cut)).capitalize()}: {message}."
        )
    elif muted.mean() > 1 / 2:
        until = inputs.units.format_time(float(end[muted].max() * traces.dt))
        message = f"The traces are muted, or padded with zeros, for up to {until}. The picks lie after that."
        yield Finding("muted", message, tuple(np.flatnonzero(muted).tolist()), severity="note")


def _check_tube_wave(inputs: QcInput, traces: Traces) -> Iterator[Finding]:
    """Report a strong later wave whose time follows the sensors' depths, and not the length of the ray, as S does."""
    picked = np.flatnonzero(inputs.picked)
    if len(picked) < MIN_LATER_WAVE_TRACES:
        return
    values = traces.values[picked]
    onset = traces.picks.time[picked] / traces.dt
    end = onset + ARRIVAL_PERIODS * traces.period
    first_height = np.abs(resample(values, np.linspace(onset, end, 32, axis=1))).max(axis=1)
    later = values * (np.arange(values.shape[1]) > end[:, None])
    ratio = np.abs(later).max(axis=1) / (first_height + 1e-100)
    strong = ratio > MIN_LATER_WAVE_RATIO
    if np.count_nonzero(strong) < max(MIN_LATER_WAVE_FRACTION * len(picked), MIN_LATER_WAVE_TRACES):
        return

    period = float(np.median(peak_period(later[strong])))
    time = np.argmax(running_mean(later[strong] ** 2, period), axis=1) * traces.dt
    rays = inputs.table.select(picked[strong])
    depths = -np.column_stack([rays.rx[:, 2], rays.tx[:, 2]])
    along_holes = np.column_stack([np.ones(len(rays)), depths - depths.mean(axis=0), np.abs(np.diff(depths))])
    through_ground = np.column_stack([np.ones(len(rays)), rays.time / rays.time.mean()])
    tube, ground = (robust_fit(design, time) for design in (along_holes, through_ground))
    tube_misfit = max(robust_sd(time - along_holes @ tube), traces.dt)
    slowness = np.abs(tube[1:3]).max() + abs(tube[3])
    if robust_sd(time - through_ground @ ground) < MIN_MISFIT_RATIO * tube_misfit or slowness * MAX_TUBE_VELOCITY < 1:
        return

    frequency = format_frequency(significant(1 / (period * traces.dt), 2))
    message = (
        f"{np.count_nonzero(strong)} traces hold a tube wave, of about {frequency} and "
        f"{1 / slowness:.0f} m/s along the hole, {np.median(ratio[strong]):.0f} times as high as the first arrival. "
        "The picks precede it, but it can hide the S wave; baffles or clamped receivers lessen it."
    )
    yield Finding("tube-wave", message, tuple(picked[strong].tolist()), severity="note")

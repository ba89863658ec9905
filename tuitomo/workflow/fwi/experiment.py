"""Choosing the traces for a full-waveform inversion, and putting them as a 2D solver sees them."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates

from tuitomo.engine.fwi.misfit import Experiment
from tuitomo.engine.fwi.spectra import spectra_of, window_times
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.engine.signal.filters import dewow
from tuitomo.engine.signal.measure import quiet_level
from tuitomo.engine.survey_errors.shapes import angle_powers
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.table import Table
from tuitomo.workflow.attenuation.settings import spreads_in_2d
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.survey_errors import sensor_shifts

MIN_TRACES = 20
MIN_SNR = 4.0  # of a picked trace; noise alone gives about 2
MIN_UNPICKED_SNR = 10.0  # a trace with no pick is taken too, round its modelled time, if it holds so clear a wave
DEWOW_PERIODS = 3.0


@dataclass(frozen=True)
class Chosen:
    """The traces that are inverted. `traces` are their numbers in the run, and `left_out` counts the others by reason.

    `rays` holds all the run's traces, with their sensors where the run found them. `delays` are the parts of their
    times that the run put down to other errors of the survey than those of position, in seconds.
    """

    experiment: Experiment
    traces: Ints
    left_out: Counter[str]
    rays: Table
    delays: Floats


def corrected_rays(run: Run) -> tuple[Table, Floats]:
    """The run's traces with their sensors moved by its errors of position, and the rest of each one's delay.

    A delay that grows with angle is left out. Thin beds cause one on rays, and waveforms can explain it.
    """
    rays = run.observed
    errors = run.record.errors
    if errors is None:
        return rays, run.delays
    moved = rays
    if errors.holes:
        moved = replace(rays, tx=rays.tx + sensor_shifts(errors, rays.tx), rx=rays.rx + sensor_shifts(errors, rays.rx))
    delays = run.delays - (moved.distance - rays.distance) / run.tomogram.median_velocity
    if any(one.group and one.kind in ("angle", "steep-rays", "fading") for one in errors.estimates):
        sines = np.column_stack([np.ones(len(rays)), angle_powers(rays.tx, rays.rx)])
        used = np.isfinite(rays.time)
        delays = delays - sines[:, 1:] @ np.linalg.lstsq(sines[used], delays[used])[0][1:]
    return moved, delays


def choose_traces(run: Run, gathers: list[Gather], section: Section, period: float) -> Chosen:
    """Take the sound traces of the gathers of this run on rays, with the corrections that it found."""
    rays, delays = corrected_rays(run)
    radar = run.units.radar
    arrival = np.where(np.isfinite(rays.time), rays.time, run.modelled)
    faults = {
        "with no clear arrival": ~np.isfinite(arrival)
        | (np.concatenate([one.snr for one in gathers]) < np.where(np.isfinite(rays.time), MIN_SNR, MIN_UNPICKED_SNR)),
        "pruned or dead": np.concatenate(
            [~one.kept | ~one.leading | (one.picks.status == Status.DEAD) for one in gathers]
        ),
        "clipped": np.concatenate([find_clipped(one.traces()) for one in gathers]),
    }
    sound: Mask = np.ones(len(rays), bool)
    left_out = Counter[str]()
    for reason, bad in faults.items():
        left_out[reason] = int(np.count_nonzero(sound & bad))
        sound &= ~bad
    if sound.sum() < MIN_TRACES:
        why = ", ".join(f"{count} {reason}" for reason, count in (+left_out).items())
        raise InputError(f"Only {sound.sum()} traces suit a full-waveform inversion ({why})", "Give another --method")

    starts = np.cumsum([0, *map(len, gathers)])
    parts = [
        _windows(gather, sound[start:stop], arrival[start:stop], period)
        for gather, start, stop in zip(gathers, starts, starts[1:], strict=False)
    ]
    windows, noise = (np.concatenate(part) for part in zip(*parts, strict=True))
    owner: Ints = np.repeat(np.arange(len(gathers)), np.diff(starts))[sound]
    used = rays.select(sound)
    tx, rx = (section.plane.project(ends) for ends in (used.tx, used.rx))

    # A ray that leaves the plane is shortened to its projection. In 3D a wave spreads by a further √(∫ v ds), which is
    # taken out (Bleistein 1986); the source's factor absorbs the part of that filter which depends on frequency.
    time = (arrival - delays)[sound]
    in_3d = ~np.array([spreads_in_2d(gather) for gather in gathers])[owner]
    scale = np.where(in_3d, used.distance / np.sqrt(np.maximum(time, period)), 1)
    time = time * np.linalg.norm(rx - tx, axis=1) / np.maximum(used.distance, 1e-9)

    axes = None
    if radar:
        in_space = np.concatenate([gather.axes for gather in gathers], axis=1)[:, sound]
        axes = in_space @ np.array([section.plane.along, section.plane.up]).T
    else:  # each blow has its own pulse, and a geophone's polarity depends on where the wave comes from
        owner = distinct_points(np.column_stack([owner, used.tx]))[1]
        scale = scale * _polarities(windows[:, np.abs(window_times(period, radar) - period / 2) <= period / 2])
    spectra = spectra_of(windows * scale[:, None], noise * np.abs(scale), period, radar, time, owner)

    has_surface = radar and section.plane.up[2] > 1 - 1e-9
    experiment = Experiment(section.grid, spectra, tx, rx, axes, run.site().surface if has_surface else np.inf)
    return Chosen(experiment, np.flatnonzero(sound), +left_out, rays, delays)


def _windows(gather: Gather, taken: Mask, arrival: Floats, period: float) -> tuple[Floats, Floats]:
    """The samples of these traces at the `window_times` round their corrected arrival times, and their noise."""
    traces = gather.traces().select(np.flatnonzero(taken))
    if not taken.any():
        return np.zeros((0, len(window_times(period, gather.units.radar)))), np.zeros(0)
    values = dewow(traces.broadband, DEWOW_PERIODS * period / gather.dt)
    raw = gather.clock.raw(arrival)[taken, None] + window_times(period, gather.units.radar) / gather.timing.factor
    rows = np.broadcast_to(np.arange(len(values))[:, None], raw.shape)
    return map_coordinates(values, [rows, raw / gather.dt], mode="grid-constant"), quiet_level(
        values, 2 * period / gather.dt
    )


def _polarities(first_cycles: Floats) -> Floats:
    """For each trace, 1 or -1: the sign with which its first cycle is like the others'."""
    scaled = first_cycles / (np.linalg.norm(first_cycles, axis=1, keepdims=True) + 1e-300)
    return np.where(scaled @ np.linalg.svd(scaled, full_matrices=False)[2][0] < 0, -1.0, 1.0)

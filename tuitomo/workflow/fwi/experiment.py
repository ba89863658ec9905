"""Choosing the traces for a full-waveform inversion, and putting the survey as a 2D solver sees it."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates

from tuitomo.engine.fwi.spectra import spectra_of, window_times
from tuitomo.engine.fwi.unknowns import Experiment, Sensors
from tuitomo.engine.inversion.problem import Constraints, Problem
from tuitomo.engine.petrophysics.electrical import effective_conductivity
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.engine.signal.filters import dewow
from tuitomo.engine.signal.measure import quiet_level
from tuitomo.engine.survey_errors.shapes import angle_powers
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import ErrorKind
from tuitomo.survey.log import Log
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.attenuation.settings import spreads_in_2d
from tuitomo.workflow.data.acquisition import common_antenna_length
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.panel import Layout, Panel
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.fwi.ties import neighbours, tie
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.survey_errors import sensor_shifts

MIN_TRACES = 20
MIN_SNR = 4.0  # of a picked trace; noise alone gives about 2
DEWOW_PERIODS = 3.0
RAY_ERROR_PERIODS = 0.02  # by which rays through beds that are thinner than a wavelength miss a right pick
PICK_FREEDOM = 4  # of Student's t, by which a pick that rays could not fit counts for less
# The errors that rays find in place of thin beds and antennas, which waveforms model themselves.
OF_WAVES: tuple[ErrorKind, ...] = ("antenna", "angle", "steep-rays", "fading")


@dataclass(frozen=True)
class Chosen:
    """The experiment, whose picks are these `picked` traces of the run. `left_out` counts those with no spectra.

    `rays` holds all the run's traces, with their sensors where the run found them. `delays` are the parts of their
    times that the run put down to other errors of the survey than those of position, in seconds.
    """

    experiment: Experiment
    picked: Ints
    left_out: Counter[str]
    rays: Table
    delays: Floats
    tied_to: list[str]  # other panels


def corrected_rays(run: Run) -> tuple[Table, Floats]:
    """The run's traces with their sensors moved by its errors of position, and the rest of each one's delay.

    A delay that grows with angle is left out, as the waveforms can explain it.
    """
    rays = run.observed
    errors = run.record.errors
    if errors is None:
        return rays, run.delays
    moved = rays
    if errors.holes:
        moved = replace(rays, tx=rays.tx + sensor_shifts(errors, rays.tx), rx=rays.rx + sensor_shifts(errors, rays.rx))
    delays = run.delays - (moved.distance - rays.distance) / run.tomogram.median_velocity
    if any(one.group and one.kind in OF_WAVES for one in errors.estimates):
        sines = np.column_stack([np.ones(len(rays)), angle_powers(rays.tx, rays.rx)])
        used = np.isfinite(rays.time)
        delays = delays - sines[:, 1:] @ np.linalg.lstsq(sines[used], delays[used])[0][1:]
    return moved, delays


def ray_problem(section: Section, rays: Table, threads: int | None) -> Problem:
    """The problem of tracing these rays. A sensor that was moved to just outside the grid is traced from its edge."""
    plane = section.plane
    limits = section.grid.corner, section.grid.corner + section.grid.sides
    tx, rx = (
        ends + plane.place(np.clip(plane.project(ends), *limits)) - plane.place(plane.project(ends))
        for ends in (rays.tx, rays.rx)
    )
    inside = replace(rays, tx=tx, rx=rx)
    problem = section.problem(inside, threads, Progress())
    return replace(problem, lengthening=problem.lengthening * rays.distance / np.maximum(inside.distance, 1e-9))


def choose_traces(
    run: Run, panel: Panel, layout: Layout, section: Section, period: float, threads: int | None
) -> Chosen:
    """Take the picks and the sound traces of this run on rays, with the corrections that it found."""
    gathers = panel.gathers
    rays, delays = corrected_rays(run)
    picked = np.isfinite(rays.time)
    faults = {
        "with no pick, or pruned": ~picked,
        "with no clear arrival": np.concatenate([one.snr for one in gathers]) < MIN_SNR,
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

    times = replace(rays, time=rays.time - delays)
    picks = ray_problem(section, times.select(picked), threads)
    tied = neighbours(panel, run)
    velocities, conductivities = _known(run, layout, section, [tie(one, panel.holes, section) for one in tied])
    picks = replace(picks, constraints=replace(velocities, slowness=1 / velocities.slowness))
    sd = np.hypot(run.record.noise, RAY_ERROR_PERIODS * period) / picks.relative_weights
    sd = np.sqrt((PICK_FREEDOM * sd**2 + run.residuals.time**2) / (PICK_FREEDOM + 1))
    sensors = _sensors(run, gathers, section, rays, picked)
    fitted = np.flatnonzero(sound[picked])

    starts = np.cumsum([0, *map(len, gathers)])
    parts = [
        _windows(gather, sound[start:stop], rays.time[start:stop], period)
        for gather, start, stop in zip(gathers, starts, starts[1:], strict=False)
    ]
    windows, noise = (np.concatenate(part) for part in zip(*parts, strict=True))
    owner: Ints = np.repeat(np.arange(len(gathers)), np.diff(starts))[sound]
    used = times.select(sound)
    tx, rx = sensors.of_rays[:, fitted]

    # In 3D a wave spreads by a further √(∫ v ds), which is taken out (Bleistein 1986); the source's factor absorbs the
    # part of that filter which depends on frequency. A ray is stretched or shortened to join its stations in the plane.
    in_3d = ~np.array([spreads_in_2d(gather) for gather in gathers])[owner]
    scale = np.where(in_3d, used.distance / np.sqrt(np.maximum(used.time, period)), 1)
    time = used.time * np.linalg.norm(sensors.points[rx] - sensors.points[tx], axis=1) / np.maximum(used.distance, 1e-9)

    radar = run.units.radar
    if radar:  # the water in a hole changes an antenna's pulse
        alike = [owner, sensors.dry[tx], sensors.dry[rx]]
    else:  # each blow has its own pulse, and a geophone's polarity depends on where the wave comes from
        alike = [tx]
        scale = scale * _polarities(windows[:, np.abs(window_times(period, radar) - period / 2) <= period / 2])
    group = distinct_points(np.column_stack(alike) * 1.0)[1]
    spectra = spectra_of(windows * scale[:, None], noise * np.abs(scale), period, radar, time, group)
    spectra = replace(spectra, spreading=float(np.mean(in_3d / (2 * np.maximum(time, period)))))

    surface = run.site().surface if radar and section.plane.up[2] > 1 - 1e-9 else np.inf
    experiment = Experiment(picks, sd, sensors, fitted, spectra, conductivities, surface)
    return Chosen(experiment, np.flatnonzero(picked), +left_out, rays, delays, [one.record.panel for one in tied])


def _known(run: Run, layout: Layout, section: Section, ties: list[tuple[Log, Log]]) -> list[Constraints]:
    """The velocities and the conductivities that are known: from logs and constraints, and from the `ties`."""
    losses = layout.attenuations
    velocity = run.tomogram.velocity.ravel()[run.tomogram.grid.cell_of(losses.places)]
    own = (
        layout.known,
        Log(losses.places, *effective_conductivity(velocity, np.array([losses.values, losses.sd]))),
    )
    known = []
    for logs in zip(own, *ties, strict=True):
        places, values, sd = (
            np.concatenate([getattr(log, name) for log in logs]) for name in ("places", "values", "sd")
        )
        kept = values > 0
        known.append(Constraints(section.grid.cell_of(places[kept]), values[kept], sd[kept] / values[kept]))
    return known


def _sensors(run: Run, gathers: list[Gather], section: Section, rays: Table, picked: Mask) -> Sensors:
    """The stations of the picked rays. Each stands where its traces do on average, as depth wheels scatter."""
    owner = np.repeat(np.arange(len(gathers)), list(map(len, gathers)))
    numbers = [np.concatenate([gather.sides[side].number for gather in gathers]) for side in (0, 1)]
    keys = np.vstack([np.column_stack([0 * owner + side, owner, numbers[side]])[picked] for side in (0, 1)])
    station = np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    def by_station(values: Floats) -> Floats:
        return np.column_stack([np.bincount(station, part) / np.bincount(station) for part in values.T])

    points = by_station(np.vstack([rays.tx[picked], rays.rx[picked]]))
    of_rays = station.reshape(2, -1)
    sensors = Sensors(
        section.plane.project(points), int(of_rays[0].max()) + 1, of_rays, None, np.zeros(len(points), bool)
    )
    if not run.units.radar:
        return sensors
    axes = by_station(np.concatenate([gather.axes for gather in gathers], axis=1)[:, picked].reshape(-1, 3))
    dry = by_station(np.concatenate([gather.dry for gather in gathers], axis=1)[:, picked].reshape(-1, 1) * 1.0)
    return replace(
        sensors,
        axes=axes @ np.array([section.plane.along, section.plane.up]).T,
        dry=dry[:, 0] > 1 / 2,
        length=common_antenna_length(gathers),
    )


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

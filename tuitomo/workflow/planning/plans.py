"""The expected uncertainty of a survey between two holes, and the extra fans that would lessen it most."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, round_size
from tuitomo.survey.plane import Plane, is_flat
from tuitomo.survey.progress import Progress
from tuitomo.survey.site import Site, SiteHole
from tuitomo.survey.stations import lines_of
from tuitomo.survey.table import Table, ray_angle
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import TimeUnit
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.wavelength import known_period
from tuitomo.workflow.database.holes import named_or_imported_hole
from tuitomo.workflow.planning.settings import PlanSettings
from tuitomo.workflow.results.sites import site_of

if TYPE_CHECKING:
    from tuitomo.engine.design import Design

PLAN_CELLS = 700
MAX_PLANNED_TRACES = 250_000
FASTEST_RADAR = 0.3  # m/ns: a larger velocity is in m/s
USUAL_CONDUCTIVITY = 0.005  # S/m
USUAL_Q = 20.0
MIN_SNR_DECIBELS = 15.0  # for a pick
LEAST_SD_PERIODS = 0.03  # of a pick in a clear trace, with the errors that rays cannot escape
TABLE_SD_SHARE = 0.01  # of the median time: the error of a table's picks, if its frequency is not known
MAX_CANDIDATES = 120
MIN_PICKED_SHARE = 0.5  # of a fan's traces within the aperture; one with fewer may be shot again


@dataclass(frozen=True)
class Plan:
    """What a survey is expected to give. `model` is uniform, with the expected sd, and `prior_sd` is that with no rays.

    Lengths are in metres: `reach` is that of the longest horizontal ray that can be picked. `steepest` is in degrees.
    """

    model: Tomogram
    prior_sd: float
    traces: int
    usable: int
    fans: int
    steps: tuple[float, float]
    wavelength: float
    reach: float
    steepest: float
    smallest_body: float | None


@dataclass(frozen=True)
class ExtraFans:
    """The Tx positions of the best extra fans, in order, and the model with its sd now and after each of them."""

    gather: Gather
    positions: list[float]
    models: list[Tomogram]


def plan_survey(project: Project, settings: PlanSettings, progress: Progress) -> Plan:
    """Work out what a survey would give. The project lends its holes, and is not changed."""
    holes = _holes(project.copy(), settings, progress)
    radar = settings.velocity <= FASTEST_RADAR
    velocity = settings.velocity * (1e9 if radar else 1)
    period = 1 / ((settings.frequency or 100) * 1e6 if radar else settings.frequency or 1000)
    attenuation = settings.attenuation
    if attenuation is None:
        attenuation = (
            USUAL_CONDUCTIVITY * velocity / (2 * EPSILON_0 * SPEED_OF_LIGHT**2)
            if radar
            else np.pi / (USUAL_Q * velocity * period)
        )

    bottom = settings.bottom or min(hole.length for hole in holes.values())
    step = settings.step or round_size(velocity * period / 4)
    steps = settings.tx_step or step, step
    if bottom - settings.top < max(steps):
        raise InputError("The stations span less than one step", "Give a deeper --bottom, or a shorter --step")
    if (bottom - settings.top) ** 2 / (steps[0] * steps[1]) > MAX_PLANNED_TRACES:
        raise InputError(f"That is over {MAX_PLANNED_TRACES:,} traces", "Give a longer --step")
    stations = [
        hole.locate(np.arange(settings.top, bottom + 1e-9, one))
        for hole, one in zip(holes.values(), steps, strict=True)
    ]
    tx = np.repeat(stations[0], len(stations[1]), axis=0)
    rx = np.tile(stations[1], (len(stations[0]), 1))

    def decibels(distance: Floats) -> Floats:
        return np.asarray(settings.dynamic_range - 20 * np.log10(distance) - 20 / np.log(10) * attenuation * distance)

    angle = ray_angle(tx, rx)
    # A dipole sends and receives as the cosine of the angle.
    snr = decibels(np.linalg.norm(rx - tx, axis=1)) + radar * 40 * np.log10(np.cos(np.radians(angle)) + 1e-9)
    usable = snr >= MIN_SNR_DECIBELS
    distances = np.geomspace(1e-2, 1e5, 4000)
    reach = float(distances[decibels(distances) >= MIN_SNR_DECIBELS].max())
    if not usable.any():
        raise InputError(
            f"No wave would cross: the signal reaches only {reach:.3g} m", "Plan closer holes, or a lower frequency"
        )

    progress.report("Working out the uncertainty")
    sd = period * np.hypot(LEAST_SD_PERIODS, 10 ** (-snr[usable] / 20))
    rays = Table(tx[usable], rx[usable], 0 * sd, sd, "ns" if radar else "ms")
    plane, design = _design(np.vstack(stations), rays, velocity, period, settings)
    information = design.information(plane.project(rays.tx), plane.project(rays.rx), sd)
    covariance = design.posterior(information)
    body = design.smallest_body(covariance @ information)
    site = Site([SiteHole(name, hole.path, float(hole.path[0, 2])) for name, hole in holes.items()], *stations)
    return Plan(
        _model(plane, design, np.sqrt(np.diag(covariance)), rays.time_unit, site),
        velocity * design.contrast,
        len(tx),
        int(usable.sum()),
        len(stations[0]),
        steps,
        velocity * period,
        reach,
        float(np.abs(angle[usable]).max()),
        body and max(body, velocity * period / 2),  # no ray's time tells of less
    )


def _holes(project: Project, settings: PlanSettings, progress: Progress) -> dict[str, Borehole]:
    if settings.tx_hole and settings.rx_hole and not settings.separation:
        names = [named_or_imported_hole(project, text, progress) for text in (settings.tx_hole, settings.rx_hole)]
        holes = {name: borehole(project, name) for name in names}
        if len(holes) == 2:
            return holes
    if not (settings.separation and settings.bottom) or settings.tx_hole or settings.rx_hole:
        raise InputError("A plan needs two holes", "Give --separation and --bottom, or --tx-hole and --rx-hole")
    return {name: Borehole.vertical(x, 0, 0, settings.bottom) for name, x in (("Tx", 0), ("Rx", settings.separation))}


def _design(
    sensors: Floats, rays: Table, velocity: float, period: float, settings: PlanSettings
) -> tuple[Plane, "Design"]:
    from tuitomo.engine.design import Design  # scipy is slow to import

    plane = Plane.fit(sensors)
    points = plane.project(sensors)
    sides = np.maximum(np.ptp(points, axis=0), np.ptp(points, axis=0).max() / 50)
    grid = Grid.around(points, round_size(np.sqrt(sides.prod() / PLAN_CELLS)))
    length = settings.correlation_length or float(np.quantile(rays.distance, 0.05))
    return plane, Design(grid, velocity, period, settings.contrast / 100, length)


def _model(plane: Plane, design: "Design", relative_sd: Floats, unit: TimeUnit, site: Site) -> Tomogram:
    velocity = np.full(design.grid.shape, design.velocity)
    return Tomogram(
        plane, design.grid, velocity, unit, sd=velocity * relative_sd.reshape(velocity.shape), site=lambda: site
    )


def extra_fans(gather: Gather, settings: PlanSettings, progress: Progress) -> ExtraFans:
    """Find the Tx positions from which fans to the gather's receivers would cut the mean sd most."""
    from tuitomo.engine.design import best_additions  # scipy is slow to import

    rays = gather.table.select(gather.used)
    if not len(rays):
        raise InputError(f"{gather.name} has no picks", "Pick it first")
    sources, receivers = gather.sides
    if len(sources) < 2 or lines_of(sources.points).any() or not is_flat(rays.tx, rays.rx):
        raise InputError(f"The transmitters of {gather.name} lie in no one hole", "Plan for a gather between two holes")

    period = known_period([gather]) or TABLE_SD_SHARE * float(np.median(rays.time)) / LEAST_SD_PERIODS
    plane, design = _design(
        np.vstack([sources.points, receivers.points]), rays, rays.apparent_velocity, period, settings
    )
    sd = np.full(len(rays), LEAST_SD_PERIODS * period)
    covariance = design.posterior(design.information(plane.project(rays.tx), plane.project(rays.rx), sd))

    progress.report("Trying each fan")
    low, high = np.quantile(rays.angle, (0.01, 0.99))
    candidates = {}
    for place, point in _positions(gather):
        tx = np.tile(point, (len(receivers), 1))
        reached = (ray_angle(tx, receivers.points) >= low) & (ray_angle(tx, receivers.points) <= high)
        shot = np.count_nonzero(
            np.linalg.norm(rays.tx - point, axis=1) < 0.1 * np.median(np.diff(np.sort(sources.place)))
        )
        if shot < MIN_PICKED_SHARE * reached.sum():
            ends = plane.project(tx[reached]), plane.project(receivers.points[reached])
            candidates[place] = design.kernels(*ends, np.full(reached.sum(), sd[0]))
    chosen = best_additions(covariance, list(candidates.values()), settings.fans)

    site = site_of(gather.project, [gather.name], *gather.ends)
    now = _model(plane, design, np.sqrt(np.diag(covariance)), rays.time_unit, site)
    later = [replace(now, sd=now.velocity * sd.reshape(design.grid.shape)) for _, sd in chosen]
    return ExtraFans(gather, [list(candidates)[number] for number, _ in chosen], [now, *later])


def _positions(gather: Gather) -> list[tuple[float, Floats]]:
    """The places and points at which a Tx could stand: at its stations, between them, and as far as the Rx reaches."""
    from scipy.interpolate import make_interp_spline  # slow to import

    sources, receivers = gather.sides
    order = np.argsort(sources.place)
    own = sources.place[order]
    step = float(np.median(np.diff(own)))
    deepest = max(own[-1], receivers.place.max())
    if gather.depths:
        deepest = min(
            deepest, max(borehole(gather.project, gather.record.tx_hole).length - gather.record.tx_offset, own[-1])
        )
    above = np.arange(own[0] - step, receivers.place.min() - 1e-9, -step)
    places = np.concatenate([above, own, (own[1:] + own[:-1]) / 2, np.arange(own[-1] + step, deepest + 1e-9, step)])
    places = np.sort(places)[:: -(-len(places) // MAX_CANDIDATES)]
    points = make_interp_spline(own, sources.points[order], 1)(places)
    return list(zip(places.round(3).tolist(), points, strict=True))

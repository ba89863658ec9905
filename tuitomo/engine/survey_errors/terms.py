"""The systematic errors that a survey may have: the delay that each would give to every time, and its prior.

An error of position delays a time by the change of the distance, times the typical slowness. The model's own times
would be more exact. But then a wrong separation could scale down the model's contrasts, and would seem to explain them.

The priors are what a careful crew gets. Each is a chance that the error is there at all, and its sd if it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.engine.survey_errors.acquisition import Acquisition
from tuitomo.engine.survey_errors.averaging import SpikeAndSlab
from tuitomo.engine.survey_errors.shapes import ANGLE_POLYNOMIALS, angle_powers, antenna_delay, clock_shapes
from tuitomo.engine.survey_errors.statics import Statics
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.findings import ErrorKind

# The chance of an error. A hole has half of it, because every ray has two.
STATED = 0.9  # for the antennas that a header names, as it may be left from others
USUAL = 0.35  # for the early steep rays of radar, since every antenna has some length
COMMON = 0.15  # where nothing was measured that would show it
UNCOMMON = 0.04  # for the rarer kinds
RARE = 0.005  # for an instrument that fails, as when air shots or a deviation survey are wrong
ABSENT_SD_SHARE = 0.03  # an error that is absent still has this share of its sd, as nothing is measured exactly

# The sds of errors of time, as shares of a short ray's time. For 100 MHz radar over 6 m, 0.05 is about 3.5 ns.
TIMING_SD_SHARE = 0.05
FAILING_CLOCK_SD_SHARE = 0.12
UNKNOWN_TIME_ZERO_SD_SHARE = 0.3  # a radar starts to record some way before it fires

# The sds of errors of position. The first two are also limited to a share of the typical ray, for small surveys.
DEPTH_SD, DEPTH_SD_SHARE = 0.3, 0.04  # metres: the height of a casing, or a feed point that was not allowed for
MARK_SD, MARK_SD_SHARE = 0.02, 0.008  # even in a sound survey. Two holes' leans differ by no more than such an error
SEPARATION_SD, SEPARATION_SD_SHARE = 0.2, 0.03  # metres
STRETCH_SD = 0.01  # of a cable, or of a depth wheel's scale
LEAN_SD = 0.02  # radians, which is just over a degree
SURVEYED_LEAN_SD = 0.002  # radians: the tenth of a degree that makers of deviation probes state

# Two errors have a known sign, so their means are not zero. Energy that runs along a long antenna makes steep rays
# early, and noise that hides an onset makes its pick late.
STEEP_RAYS_MEAN_SDS = -1.2
ANTENNA_MEAN_SDS = -5.0  # where its length is stated, so that only the speed of its current is in doubt
FADING_MEAN_SDS = 1.0
MIN_SIDEWAYS_SHARE = 0.2  # a hole's shift in a direction is estimated if its rays have this RMS component that way


@dataclass(frozen=True)
class Term:
    """One error of one clock or hole, with one or a few unknowns. The first of them is its size."""

    kind: ErrorKind
    shapes: Floats  # (traces, unknowns): the seconds of delay for one SI unit of each unknown
    sd: float  # of each unknown, if the error is present
    chance: float
    owner: int = -1  # the number of its clock or hole
    mean_sds: float = 0.0  # the mean of its size, if it is present
    measured: float | None = None  # the sd of a measurement that rules it out, such as an air shot
    absent_share: float = ABSENT_SD_SHARE  # of its sd, that it has even where it is absent
    directions: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # in which each unknown moves a hole


class ErrorModel:
    """All the errors that an acquisition may have, as columns to set beside a ray matrix.

    `rays` are the traces that are inverted, and `times` are theirs in seconds. `columns` is (rays, unknowns), the
    delays for one prior sd of each unknown. `unweighed_columns` are those of the errors that only count in the sd.
    """

    def __init__(self, acquisition: Acquisition, rays: Ints, times: Floats) -> None:
        self.acquisition = acquisition
        self.rays = rays
        distance = np.linalg.norm(acquisition.ends[1] - acquisition.ends[0], axis=1)
        self.length = float(np.median(distance[rays]))
        self.slowness = float(np.median(times / distance[rays]))
        self.short_time = self.slowness * float(np.quantile(distance[rays], 0.25))
        self._heading = (acquisition.ends[1] - acquisition.ends[0]) / np.maximum(distance, 1e-300)[:, None]

        terms = map(self._as_given, (*self._of_clocks(), *self._of_holes(), *self._of_waves()))
        seen = [term for term in terms if term.sd and term.shapes[rays].any()]
        unweighed = set(acquisition.unweighed) - set(acquisition.given_sds)
        self.terms = [term for term in seen if term.kind not in unweighed]
        hidden = (term.shapes[rays] * term.sd * term.chance**0.5 for term in seen if term.kind in unweighed)
        self.unweighed_columns = np.hstack([np.zeros((len(rays), 0)), *hidden])
        self._columns = np.hstack([np.zeros((len(distance), 0)), *(term.shapes * term.sd for term in self.terms)])
        self.columns = self._columns[rays]

        sizes = np.array([term.shapes.shape[1] for term in self.terms], int)
        centre = np.zeros(sizes.sum())
        centre[np.cumsum(sizes) - sizes] = [term.mean_sds for term in self.terms]
        chance = np.array([term.chance for term in self.terms])
        spike = np.array([max((term.measured or 0) / term.sd, term.absent_share) for term in self.terms])
        self.prior = SpikeAndSlab(np.repeat(np.arange(len(sizes)), sizes), chance, np.minimum(spike, 1), centre)
        self.unmeasured = np.array([term.measured is None for term in self.terms], bool)[self.prior.term]
        self.statics = Statics(acquisition.station, rays, acquisition.clock)

    def delays(self, unknowns: Floats) -> Floats:
        """The delay of every trace in seconds, inverted or not, for these scaled unknowns."""
        return np.asarray(self._columns @ unknowns)

    def _as_given(self, term: Term) -> Term:
        """An sd that the user gives is that of a plain Gaussian prior, and 0 leaves the error out."""
        sd = self.acquisition.given_sds.get(term.kind)
        return term if sd is None else replace(term, sd=sd, chance=1.0, mean_sds=0.0, measured=None)

    def _of_clocks(self) -> Iterator[Term]:
        acquisition = self.acquisition
        sd = TIMING_SD_SHARE * self.short_time
        gross = FAILING_CLOCK_SD_SHARE * self.short_time
        for number, clock in enumerate(acquisition.clocks):
            own = (acquisition.clock == number)[:, None]
            priors: dict[ErrorKind, tuple[float, float]] = {"time-zero": (sd, COMMON), "drift": (sd, COMMON)}
            if clock.air_shots:  # a mistyped distance is a gross error, but spares the drift
                priors["time-zero"] = gross, UNCOMMON
            elif clock.unknown:
                priors["time-zero"] = UNKNOWN_TIME_ZERO_SD_SHARE * self.short_time, 0.5
            if acquisition.radar:  # a seismograph is triggered anew by each shot
                priors["warm-up"] = priors["runaway"] = gross, UNCOMMON / 2
            for kind, (size, chance) in priors.items():
                shapes = own * clock_shapes(kind, acquisition.elapsed, bool(clock.air_shots))
                if clock.air_shots >= (2 if kind in ("drift", "runaway") else 1):
                    yield Term(kind, shapes, size, chance if kind == "time-zero" else RARE, number, measured=clock.sd)
                else:
                    yield Term(kind, shapes, size, chance, number)

    def _of_holes(self) -> Iterator[Term]:
        acquisition = self.acquisition
        outward = np.stack([-self._heading, self._heading])  # at each end, the way in which the ray gets longer
        for number, hole in enumerate(acquisition.holes):
            inside = acquisition.hole == number
            if not inside[:, self.rays].any():
                continue
            slopes = self.slowness * outward * inside[..., None]
            by_shift = slopes.sum(axis=0)  # (traces, 3): seconds for each metre that the whole hole moves
            by_tilt = (slopes * hole.depth_of(acquisition.ends)[..., None]).sum(axis=0)

            down = hole.axis[None]
            aside = _sideways(outward[:, self.rays][inside[:, self.rays]], hole.axis)
            depth_sd = min(DEPTH_SD, DEPTH_SD_SHARE * self.length)
            marks = min(MARK_SD, MARK_SD_SHARE * self.length) / depth_sd
            separation_sd = min(SEPARATION_SD, SEPARATION_SD_SHARE * self.length)
            lean_chance, surveyed_sd = (2 * RARE, SURVEYED_LEAN_SD) if hole.surveyed else (COMMON, None)
            yield Term("depth", by_shift @ down.T, depth_sd, COMMON / 2, number, absent_share=marks, directions=down)
            yield Term("stretch", by_tilt @ down.T, STRETCH_SD, UNCOMMON / 2, number, directions=down)
            yield Term("separation", by_shift @ aside.T, separation_sd, UNCOMMON / 2, number, directions=aside)
            yield Term("lean", by_tilt @ aside.T, LEAN_SD, lean_chance / 2, number, 0.0, surveyed_sd, directions=aside)

    def _of_waves(self) -> Iterator[Term]:
        acquisition = self.acquisition
        sd = TIMING_SD_SHARE * self.short_time
        powers = angle_powers(*acquisition.ends)
        if acquisition.holes:
            if (length := acquisition.antenna_length) and (period := acquisition.period):
                delay = period * float(antenna_delay(length / 2 * self.slowness / period, np.ones(1))[0])
                shapes = powers @ ANGLE_POLYNOMIALS["antenna"]
                yield Term("antenna", shapes, delay / ANTENNA_MEAN_SDS, STATED, mean_sds=ANTENNA_MEAN_SDS)
            elif acquisition.radar:
                shapes = powers @ ANGLE_POLYNOMIALS["steep-rays"]
                yield Term("steep-rays", shapes, sd, USUAL, mean_sds=STEEP_RAYS_MEAN_SDS)
            yield Term("angle", powers @ ANGLE_POLYNOMIALS["angle"], sd, UNCOMMON)
        yield Term("fading", acquisition.fading[:, None], 1.0, COMMON, mean_sds=FADING_MEAN_SDS)


def _sideways(outward: Floats, axis: Floats) -> Floats:
    """The one or two unit directions across a hole that its rays can see. Each points away from the other holes."""
    across = outward - np.outer(outward @ axis, axis)
    squares, directions = np.linalg.eigh(across.T @ across)
    seen = directions.T[squares > MIN_SIDEWAYS_SHARE**2 * squares.sum()][::-1]
    return np.asarray(seen * np.where(seen @ across.sum(axis=0) < 0, -1, 1)[:, None])

"""A baseline survey's runs, and the change from them to one repeat."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.engine.threads import Workers
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run, run_names
from tuitomo.workflow.timelapse.differences import FEWEST_PAIRS, Paired, Survey
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

if TYPE_CHECKING:
    from tuitomo.engine.timelapse.change import Change


WRONG_ZONE = 1.5  # times the misfit that there is with no zone

Lapsed = tuple[Floats, Floats, Floats, float]  # the values before and after, the sd of the change, and the misfit


def _run_of(project: Project, name: str, settings: InvertSettings, progress: Progress) -> Run:
    """The survey's latest run that is whole and current; or else a new one."""
    for run in (Run.of(project, one) for one in reversed(run_names(project))):
        same = (run.subjects, run.quantity.name) == ([name], settings.property)
        if same and run.record.settings.get("rays_of") == settings.rays_of and not (run.record.cancelled or run.stale):
            return run
    return invert(project, [name], settings, progress)


class Baseline:
    """Its runs, which are made in a copy of the project where it has none."""

    def __init__(self, project: Project, name: str, settings: TimeLapseSettings, progress: Progress) -> None:
        self._project = project
        self._settings = settings
        self._progress = progress
        self.runs: dict[Property, Run] = {
            "velocity": _run_of(project, name, InvertSettings(threads=settings.threads), progress)
        }
        self.model = self.runs["velocity"].tomogram
        self.cell = self.runs["velocity"].record.settings.get("cell")
        self.survey = Survey(name, InversionInput.of(project, [name], self.cell, Progress()))

    def run(self, name: str, imaged: Property) -> Run:
        """Of any survey, by the default method."""
        velocity = _run_of(
            self._project, name, InvertSettings(cell=self.model.grid.dx, threads=self._settings.threads), self._progress
        )
        if imaged == "velocity":
            return velocity
        return _run_of(
            self._project,
            name,
            InvertSettings(property=imaged, rays_of=velocity.name, threads=self._settings.threads),
            self._progress,
        )

    @cached_property
    def zone(self) -> Floats:
        if not (text := self._settings.zone):
            return self.model.ground.ravel() * 1.0
        edges = [parse_number(word.strip()) for word in text.split(":")]
        if len(edges) != 4 or None in edges:
            raise InputError(f"'{text}' is no zone", "Give LEFT:RIGHT:BOTTOM:TOP, in metres")
        low, high = np.sort(np.reshape(np.array(edges), (2, 2)), axis=1).T
        inside = (((places := self.model.grid.centres[:, [0, -1]]) >= low) & (places <= high)).all(
            axis=1
        ) & self.model.ground.ravel()
        if not inside.any():
            raise InputError(f"The zone holds no cell of the section ({self.runs['velocity'].section.extent})")
        return inside * 1.0

    def focusing(self, ratio: Floats) -> Floats:
        """The false change of attenuation, in Np/m, that may come of this ratio of the velocities."""
        from tuitomo.engine.timelapse.change import focusing  # scipy is slow to import

        length = float(np.median(self.survey.inputs.rays.distance))
        return focusing(np.log(ratio), self.model.grid, length) * self.zone.reshape(ratio.shape)

    def check_grid(self, name: str, other: Section) -> None:
        own = self.runs["velocity"].section
        places = [one.plane.place(one.grid.centres) for one in (own, other)]
        if own.grid.shape != other.grid.shape or np.abs(places[0] - places[1]).max() > 0.05 * own.grid.dx:
            grids = " and ".join(f"{one.grid.size} cells over {one.extent}" for one in (own, other))
            raise InputError(
                f"{self.survey.name} and {name} are on different grids: {grids}",
                "Give them panels with one cell and the same edges",
            )

    def subtracted(self, name: str, imaged: Property) -> Lapsed:
        first = self.runs[imaged]
        second = self.run(name, imaged)
        self.check_grid(name, second.section)
        if first.tomogram.sd is None or second.tomogram.sd is None:
            raise InputError(f"A run of {self.survey.name} or {name} has no sd", "Invert both by cokriging or bayes")
        return (
            first.tomogram.values,
            second.tomogram.values,
            np.hypot(first.tomogram.sd, second.tomogram.sd),
            second.rms,
        )

    def inverted(self, repeat: Survey, paired: Paired, imaged: Property, later: Floats | None) -> Lapsed:
        """`later` is the repeat's velocity, once known."""
        run = self.runs[imaged]
        shape = self.model.grid.shape
        with Workers(self._settings.threads, self._progress) as workers:
            found = self._change(repeat, paired, run, later, workers)
        after = found.before + found.change
        values = (
            run.quantity.from_slowness(found.before),
            run.quantity.from_slowness(after if later is not None else np.maximum(after, 0.1 * found.before)),
        )
        sd = found.sd * (values[1] ** 2 if later is None else 1)
        return values[0].reshape(shape), values[1].reshape(shape), sd.reshape(shape), found.misfit

    def _change(self, repeat: Survey, paired: Paired, run: Run, later: Floats | None, workers: Workers) -> "Change":
        from tuitomo.engine.inversion.gaussian.cokriging import first_guess  # numba and scipy are slow to import
        from tuitomo.engine.timelapse.change import Differences, TimeLapseInversion

        settings = self._settings
        section = self.runs["velocity"].section
        kind = self.model.anisotropy
        used = np.isfinite(run.observed.time)
        values = paired.delay if later is None else paired.loss
        sound = used[paired.first] & np.isfinite(values)
        if sound.sum() < FEWEST_PAIRS:
            raise InputError(f"Too few pairs of {repeat.name} can be compared for {run.quantity.name}")
        problem = section.problem(
            run.observed.select(used), settings.threads, self._progress, kind if later is None else None
        )
        nodes = None if run.record.settings.get("rays") == "straight" else run.nodes
        others = None
        if later is None:
            problem = replace(problem, constraints=self.survey.inputs.problem(None, Progress()).constraints)
            after = problem
            layout = repeat.inputs.layout
            if (
                alone := layout.used
                & section.traceable(layout.traces)
                & ~np.isin(np.arange(len(layout.used)), paired.second)
            ).any():
                others = section.problem(layout.traces.select(alone), settings.threads, self._progress, kind)
        else:
            problem, after = (
                replace(problem, frozen=problem.rays(1 / v, nodes).matrix) for v in (self.model.velocity, later)
            )
        differences = Differences(problem, (np.cumsum(used) - 1)[paired.first[sound]], values[sound], self.zone)
        before = run.quantity.to_slowness(run.tomogram.values).ravel()
        lapse = TimeLapseInversion(differences, before, nodes, settings.seed, workers)
        retraced = None if settings.scheme == "fixed" else after
        if settings.scheme == "joint":
            kept = run.record.covariance
            covariance = covariance_from(kept).of_slowness if kept else first_guess(problem)
            found = lapse.jointly(after, covariance, run.record.noise, others)
        else:
            found = lapse.by_differences(retraced)
        if settings.zone and later is None:
            anywhere = replace(differences, zone=self.model.ground.ravel() * 1.0)
            free = TimeLapseInversion(anywhere, before, nodes, settings.seed, workers).by_differences(retraced)
            if found.misfit > WRONG_ZONE * free.misfit:
                within, without = (run.quantity.format_data(one.misfit) for one in (found, free))
                self._progress.warn(
                    f"{repeat.name} fits to {within} with the zone, and {without} without: it has changed elsewhere."
                )
        return found

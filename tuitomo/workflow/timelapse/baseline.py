"""A time-lapse's baseline: its runs, and the inversion for the change from it to one repeat."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec import structs

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.threads import Workers
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.acquisition import acquisition_of
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run, run_names
from tuitomo.workflow.results.survey_errors import statements
from tuitomo.workflow.timelapse.differences import MIN_PAIRS, Paired, Survey
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem
    from tuitomo.engine.survey_errors.terms import ErrorModel
    from tuitomo.engine.timelapse.change import Change


# These are the same at every date. Time zero is not, but the whole repeat has a static of its own.
ERRORS_THAT_CANCEL = ("time-zero", "separation", "lean", "antenna", "steep-rays", "angle", "fading")
MIN_PAIRS_FOR_ERRORS = 40
MAX_ZONE_MISFIT_RATIO = 1.5  # a zone that raises the misfit by a larger factor gets a warning; chosen by trial


class ImagedChange(NamedTuple):
    """One property at the baseline and at a repeat. The arrays are by cell, and all is in SI."""

    before: Floats
    after: Floats
    sd: Floats  # of the change
    misfit: float


def _run_of(project: Project, name: str, settings: InvertSettings, progress: Progress) -> Run:
    """The survey's latest run of this property that is neither cancelled nor stale; or else a new one."""
    for run in (Run.of(project, one) for one in reversed(run_names(project))):
        same = (run.subjects, run.quantity.name) == ([name], settings.property) and run.method != "fwi"
        if same and run.record.settings.get("rays_of") == settings.rays_of and not (run.record.cancelled or run.stale):
            return run
    return invert(project, [name], settings, progress)


class Baseline:
    """The baseline survey of a time-lapse, with its run of each property and its velocity `model`.

    Runs that are missing are made in `project`, which should therefore be a copy.
    """

    def __init__(self, project: Project, name: str, settings: TimeLapseSettings, progress: Progress) -> None:
        self._project = project
        self._settings = settings
        self._progress = progress
        self._velocity_settings = InvertSettings(threads=settings.threads, survey_errors=settings.survey_errors)
        self.runs: dict[Property, Run] = {"velocity": _run_of(project, name, self._velocity_settings, progress)}
        self.model = self.runs["velocity"].tomogram
        self.cell = self.runs["velocity"].record.settings.get("cell")
        self.survey = Survey(name, InversionInput.of(project, [name], self.cell, Progress()))

    def run(self, name: str, imaged: Property) -> Run:
        """Any survey's run of a property: its latest current one, or else a new one by the default method."""
        threads = self._settings.threads
        settings = structs.replace(self._velocity_settings, cell=self.model.grid.dx)
        velocity = _run_of(self._project, name, settings, self._progress)
        if imaged == "velocity":
            return velocity
        settings = InvertSettings(property=imaged, rays_of=velocity.name, threads=threads)
        return _run_of(self._project, name, settings, self._progress)

    @cached_property
    def zone(self) -> Floats:
        """For each cell of the flattened grid, 1 where change is possible and 0 elsewhere. Air never changes."""
        text = self._settings.zone
        if not text:
            return self.model.ground.ravel() * 1.0
        edges = [parse_number(word.strip()) for word in text.split(":")]
        if len(edges) != 4 or None in edges:
            raise InputError(f"'{text}' is no zone", "Give LEFT:RIGHT:BOTTOM:TOP, in metres")
        low, high = np.sort(np.reshape(np.array(edges), (2, 2)), axis=1).T
        places = self.model.grid.centres[:, [0, -1]]
        inside = ((places >= low) & (places <= high)).all(axis=1) & self.model.ground.ravel()
        if not inside.any():
            raise InputError(f"The zone holds no cell of the section ({self.runs['velocity'].section.extent})")
        return inside * 1.0

    def focusing(self, ratio: Floats) -> Floats:
        """The false change of attenuation, in Np/m by cell, that focusing may cause.

        `ratio` is the repeat's velocity over the baseline's.
        """
        from tuitomo.engine.timelapse.change import focusing  # scipy is slow to import

        length = float(np.median(self.survey.inputs.rays.distance))
        return focusing(np.log(ratio), self.model.grid, length) * self.zone.reshape(ratio.shape)

    def check_grid(self, name: str, other: Section) -> None:
        """Refuse the named survey unless its cells are the baseline's, to a twentieth of a cell's width."""
        own = self.runs["velocity"].section
        places = [one.plane.place(one.grid.centres) for one in (own, other)]
        if own.grid.shape != other.grid.shape or np.abs(places[0] - places[1]).max() > 0.05 * own.grid.dx:
            grids = " and ".join(f"{one.grid.size} cells over {one.extent}" for one in (own, other))
            raise InputError(
                f"{self.survey.name} and {name} are on different grids: {grids}",
                "Give them panels with one cell and the same edges",
            )

    def subtracted(self, name: str, imaged: Property) -> ImagedChange:
        """The change as the difference of two separate tomograms, whose errors are taken as independent."""
        first, second = self.runs[imaged], self.run(name, imaged)
        self.check_grid(name, second.section)
        if first.tomogram.sd is None or second.tomogram.sd is None:
            raise InputError(f"A run of {self.survey.name} or {name} has no sd", "Invert both by the default method")
        sd = np.hypot(first.tomogram.sd, second.tomogram.sd)
        return ImagedChange(first.tomogram.values, second.tomogram.values, sd, second.rms)

    def inverted(self, repeat: Survey, paired: Paired, imaged: Property, later: Floats | None) -> ImagedChange:
        """The change, inverted from the differences between paired traces.

        `later` is None for velocity. For attenuation it is the repeat's velocity, which gives its rays.
        """
        run = self.runs[imaged]
        with Workers(self._settings.threads, self._progress) as workers:
            found = self._change(repeat, paired, run, later, workers)
        changed = found.after if later is None else found.before + found.change
        before = run.quantity.from_slowness(found.before)
        after = run.quantity.from_slowness(changed)
        sd = found.sd * after**2 if later is None else found.sd  # an sd of slowness becomes one of velocity
        shape = self.model.grid.shape
        return ImagedChange(before.reshape(shape), after.reshape(shape), sd.reshape(shape), found.misfit)

    def _change(self, repeat: Survey, paired: Paired, run: Run, later: Floats | None, workers: Workers) -> "Change":
        """The change of slowness, or of attenuation, by the scheme that the settings name."""
        from tuitomo.engine.inversion.cokriging import first_guess  # numba and scipy are slow to import
        from tuitomo.engine.timelapse.change import Differences, TimeLapseInversion
        from tuitomo.workflow.inversion.error_estimation import errors_record

        settings = self._settings
        section = self.runs["velocity"].section
        anisotropy = self.model.anisotropy
        used = np.isfinite(run.observed.time)
        values = paired.delay if later is None else paired.loss
        comparable = used[paired.first] & np.isfinite(values)
        if comparable.sum() < MIN_PAIRS:
            raise InputError(f"Too few pairs of {repeat.name} can be compared for {run.quantity.name}")

        problem = section.problem(
            run.corrected.select(used), settings.threads, self._progress, anisotropy if later is None else None
        )
        nodes = None if run.record.settings.get("rays") == "straight" else run.nodes
        unpaired = None
        if later is None:
            problem = replace(problem, constraints=self.survey.inputs.problem(None, Progress()).constraints)
            after = problem
            unpaired = self._unpaired_problem(repeat, paired)
        else:
            problem, after = (
                replace(problem, frozen=problem.rays(1 / v, nodes).matrix) for v in (self.model.velocity, later)
            )

        ray_of_trace = np.cumsum(used) - 1
        errors = self._errors_of_repeat(repeat, paired.second[comparable]) if later is None else None
        differences = Differences(
            problem, ray_of_trace[paired.first[comparable]], values[comparable], self.zone, errors
        )
        before = run.quantity.to_slowness(run.tomogram.values).ravel()
        inversion = TimeLapseInversion(differences, before, nodes, settings.seed, workers)
        retraced = None if settings.scheme == "fixed" else after
        if settings.scheme == "joint":
            record = run.record.covariance
            covariance = covariance_from(record).of_slowness if record else first_guess(problem)
            found = inversion.jointly(after, covariance, run.record.noise, unpaired)
        else:
            found = inversion.by_differences(retraced)

        if settings.zone and later is None:
            anywhere = replace(differences, zone=self.model.ground.ravel() * 1.0)
            unzoned = TimeLapseInversion(anywhere, before, nodes, settings.seed, workers).by_differences(retraced)
            if found.misfit > MAX_ZONE_MISFIT_RATIO * unzoned.misfit:
                within, without = (run.quantity.format_data(one.misfit) for one in (found, unzoned))
                self._progress.warn(
                    f"{repeat.name} fits to {within} with the zone, and {without} without: it has changed elsewhere."
                )
                return found  # whatever errors it found only make up for the zone

        if found.errors:
            record_of_errors = errors_record(found.errors, np.zeros(comparable.sum()))
            for statement in statements(record_of_errors, run.units):
                self._progress.warn(f"{repeat.name}, against {self.survey.name}: {statement.in_run}")

        return found

    def _errors_of_repeat(self, repeat: Survey, traces: Ints) -> "ErrorModel | None":
        """The errors that these traces of the repeat may have beyond the baseline's; None if they are not estimated."""
        from tuitomo.engine.survey_errors.terms import ErrorModel  # scipy is slow to import

        if self._settings.survey_errors == "off" or len(traces) < MIN_PAIRS_FOR_ERRORS:
            return None
        acquisition = acquisition_of(repeat.inputs.gathers, dict.fromkeys(ERRORS_THAT_CANCEL, 0.0))
        return ErrorModel(acquisition, traces, repeat.inputs.layout.traces.time[traces])

    def _unpaired_problem(self, repeat: Survey, paired: Paired) -> "Problem | None":
        """The repeat's times that have no partner in the baseline, for the joint scheme; None if there are none."""
        section = self.runs["velocity"].section
        layout = repeat.inputs.layout
        has_partner = np.isin(np.arange(len(layout.used)), paired.second)
        unpaired = layout.used & section.traceable(layout.traces) & ~has_partner
        if not unpaired.any():
            return None
        rays = layout.traces.select(unpaired)

        # They share the baseline's errors of position and of angle, so each is corrected as its nearest ray was.
        run = self.runs["velocity"]
        if run.record.errors:
            known = np.hstack([run.observed.tx, run.observed.rx])
            nearest = find_nearest(known, np.hstack([rays.tx, rays.rx]), 1)[0][:, 0]
            rays = replace(rays, time=rays.time - (run.delays - run.arrays["statics"].sum(axis=0))[nearest])
        return section.problem(rays, self._settings.threads, self._progress, self.model.anisotropy)

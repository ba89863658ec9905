"""Running a full-waveform inversion, from a run on rays to a stored run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from tuitomo import __version__
from tuitomo.engine.fwi.appraisal import Fit, fit_of
from tuitomo.engine.fwi.misfit import RAY_NODES
from tuitomo.engine.fwi.simulator import dispersion_factor
from tuitomo.engine.fwi.stages import STAGES, Solver, Step, starting_point
from tuitomo.engine.fwi.unknowns import COLUMN_WAVELENGTHS, Unknowns
from tuitomo.engine.inversion.core.voids import VOID_CONTRAST, slow_bodies
from tuitomo.engine.threads import Workers
from tuitomo.store.project import Project
from tuitomo.store.records import RunRecord
from tuitomo.survey.arrays import Array, Floats, rms
from tuitomo.survey.errors import Cancelled
from tuitomo.survey.grid import Grid, round_size
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import format_frequency
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.panel import Layout, Panel
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.data.wavelength import needed_period
from tuitomo.workflow.fwi.experiment import OF_WAVES, Chosen, choose_traces, ray_problem
from tuitomo.workflow.fwi.judging import cautions, cost_words, fault, start_caution
from tuitomo.workflow.results.runs import FELL_BACK, Run, commit_run, inputs_of

# Of the default cell, at the dominant frequency. The work grows as the cube of the unknowns, so a panel that would have
# more than the usual number of those takes larger cells.
CELLS_PER_WAVELENGTH, LEAST_CELLS_PER_WAVELENGTH = 19, 6
USUAL_UNKNOWNS = 7000
INTERVAL_SDS = np.array([-1.96, 1.96])[:, None, None]
MIN_BODY_SDS = 3.0  # by which most cells of a clear body are slower than the ground round it
# The arrays of the run on rays that still hold.
INHERITED = "tx", "rx", "observed", "stated", "statics"


def waveform_section(rays: Run, period: float, cell: float | None) -> Section:
    """The section of the run on rays, in cells of this size, or else in ones that suit the wavelength."""
    grid = rays.section.grid
    wavelength = rays.tomogram.median_velocity * period
    in_each_row = (1 + rays.units.radar) * grid.sides[0] / (COLUMN_WAVELENGTHS * wavelength)
    affordable = USUAL_UNKNOWNS / in_each_row * wavelength / grid.sides[1]
    cell = cell or round_size(wavelength / np.clip(affordable, LEAST_CELLS_PER_WAVELENGTH, CELLS_PER_WAVELENGTH))
    low = np.floor(np.divide(grid.corner, cell) + 1e-6)  # so that the cells' edges lie at round coordinates
    high = np.ceil((grid.corner + grid.sides) / cell - 1e-6)
    return Section(rays.section.plane, Grid.of(low * cell, (cell, cell), high - low))


@dataclass(frozen=True)
class Outcome:
    """The `vector` of unknowns that is kept, from this `stage`, and its fit. Stage 0 is the start.

    `fault` is why the last stage was not kept, if it was not. `sds` are those of `Solver.sds`, if there are any.
    """

    vector: Floats
    stage: int
    fit: Fit
    fault: str | None = None
    sds: Floats | None = None


class WaveformInversion:
    """One inversion of waveforms from the model `start`, with the corrections that the run on `rays` found."""

    unknowns: Unknowns

    def __init__(
        self, rays: Run, panel: Panel, layout: Layout, start: Tomogram, settings: InvertSettings, progress: Progress
    ) -> None:
        self.rays = rays
        self.settings = settings
        self.progress = progress
        self._digest = inputs_of(panel, layout, "velocity")
        progress.report("Preparing the waveforms")
        period = needed_period(panel.gathers, "fwi needs")
        self.section = waveform_section(rays, period, settings.cell)
        self.chosen: Chosen = choose_traces(rays, panel, layout, self.section, period, settings.threads)
        ground = replace(start, velocity=np.where(start.ground, start.velocity, start.median_velocity))
        self._slowness = 1 / self.section.resampled(ground, "The start")  # the solver puts in its own air
        self._steps = list[Step]()

    def run(
        self, project: Project, preview: Callable[[Tomogram, list[float]], object] | None, keep_cancelled: bool
    ) -> Run:
        """Invert, and store the run. The arguments are as for `workflow.inversion.invert`."""
        progress = self.progress
        iterations = self.settings.most_iterations()
        with threadpool_limits(1), Workers(self.settings.threads, progress) as workers:
            planned = Unknowns(self.chosen.experiment)
            progress.tell(cost_words(planned, planned.first(self._slowness, 1), iterations, workers.count))
            self.unknowns, first = starting_point(self.chosen.experiment, self._slowness, workers)
            start = Outcome(first, 0, fit_of(self.unknowns, first, workers))
            if caution := start_caution(start.fit):
                progress.tell(caution)
            solver = Solver(self.unknowns, first, workers)
            try:
                for step in solver.steps(iterations):
                    self._show(step, iterations, preview)
                progress.report("Finding the interval")
                outcome = self._last_sound(start, workers)
                if outcome.stage:
                    outcome = replace(outcome, sds=solver.sds(outcome.vector, outcome.stage))
            except (Cancelled, KeyboardInterrupt) as stop:
                if not (keep_cancelled and self._steps):
                    raise
                with Workers(self.settings.threads) as unstopped:
                    run = self._store(project, start, self._last_sound(start, unstopped), cancelled=True)
                raise type(stop)(f"Iteration {len(self._steps)} is kept as {run.name}.") from None
            return self._store(project, start, outcome, cancelled=False)

    def _show(self, step: Step, iterations: int, preview: Callable[[Tomogram, list[float]], object] | None) -> None:
        self._steps.append(step)
        if preview:
            velocity = np.exp(-self.unknowns.cells(step.vector)[0])
            model = Tomogram(self.section.plane, self.section.grid, velocity, self.rays.record.time_unit)
            preview(model, [one.misfit for one in self._steps])
        message = f"Stage {step.stage} of {len(STAGES)}, to {format_frequency(step.hertz)}"
        self.progress.report(f"{message}: {100 * step.misfit:.1f} % unexplained", min(len(self._steps) / iterations, 1))

    def _last_sound(self, start: Outcome, workers: Workers) -> Outcome:
        """The end of the last stage that has no fault, or else the start."""
        experiment = self.unknowns.experiment
        faults = list[str]()
        for step in reversed({step.stage: step for step in self._steps}.values()):
            fit = fit_of(self.unknowns, step.vector, workers)
            if not (found := fault(experiment, start.fit, fit, self.rays.residuals.time, self._zero(step.vector))):
                return Outcome(step.vector, step.stage, fit, next(iter(faults), None))
            faults.append(found)
        return replace(start, fault=faults[0])

    def _zero(self, vector: Floats) -> float:
        """The seconds by which the picks are later than rays through these unknowns, all alike."""
        return float(vector[self.unknowns.places["zero"]][0] * self.unknowns.experiment.spectra.period)

    def _store(self, project: Project, start: Outcome, outcome: Outcome, cancelled: bool) -> Run:
        spectra = self.unknowns.experiment.spectra
        arrays = {name: self.rays.arrays[name] for name in INHERITED if name in self.rays.arrays}
        arrays["start"] = np.exp(-self.unknowns.cells(start.vector)[0])
        arrays |= self._ground_arrays(outcome) | self._ray_arrays(outcome) | self._waveform_arrays(start, outcome)

        doubts = list(cautions(start.fit, outcome.fit))
        if outcome.fault:
            kept = f"stage {outcome.stage} of {len(STAGES)}" if outcome.stage else "the start"
            doubts = [f"The inversion failed: its last model {outcome.fault}. This is {kept}; use {self.rays.name}."]
        if errors := self.rays.record.errors:
            errors = structs.replace(errors, estimates=[one for one in errors.estimates if one.kind not in OF_WAVES])
        record: RunRecord = structs.replace(
            self.rays.record,
            settings=self.settings.stored(),
            inputs=self._digest,
            version=__version__,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            data=project.arrays.keep(arrays),
            grid=self.section.record,
            misfits=[rms(outcome.fit.late)],
            chosen={
                "cell": self.section.grid.dx,
                "frequency": 1 / spectra.period,
                "lowest_frequency": float(spectra.hertz[0]),
                "highest_frequency": float(spectra.hertz[-1]),
                "start_unexplained": start.fit.misfit,
                "unexplained": outcome.fit.misfit,
                **self._shared_numbers(outcome),
            },
            covariance=None,
            saved_covariance=False,
            cancelled=cancelled,
            errors=errors,
            cautions=doubts,
            tied_to=self.chosen.tied_to,
        )
        return commit_run(project, record)

    def _shared_numbers(self, outcome: Outcome) -> dict[str, float]:
        """What was found of the whole survey, in SI; or the stage to which a run that failed fell back."""
        if outcome.fault:
            return {FELL_BACK: outcome.stage}
        numbers = {"pick_delay": self._zero(outcome.vector)}
        if self.unknowns.experiment.radar:
            dipole = self.unknowns.dipole(outcome.vector)
            numbers |= {"antenna_length": 2 * dipole.arm, "antenna_velocity": float(1 / dipole.slowness)}
            numbers["dispersion"] = self.unknowns.dispersion(outcome.vector)
        return numbers

    def _ground_arrays(self, outcome: Outcome) -> dict[str, Array]:
        """The velocity and any conductivity, with their intervals. The conductivity includes the loss by dispersion."""
        ground = self.unknowns.cells(outcome.vector)
        velocity = np.exp(-ground[0])
        arrays = {"velocity": velocity}
        sds = outcome.sds
        if sds is not None:
            arrays |= {"sd": sds[0] * velocity, "interval": np.exp(INTERVAL_SDS * sds[0]) * velocity}
        experiment = self.unknowns.experiment
        if experiment.radar:
            period, unit = experiment.spectra.period, experiment.unit_conductivity
            factor = dispersion_factor(self.unknowns.dispersion(outcome.vector), 2 * np.pi / period, period)
            loss = ground[1] - factor.imag / (velocity * experiment.picks.uniform) ** 2
            arrays["conductivity"] = unit * np.maximum(loss, 0)
            if sds is not None:
                arrays["conductivity_interval"] = unit * np.maximum(loss + INTERVAL_SDS * sds[1], 0)
        elif sds is not None:
            # Acoustic waves find a void's outline, but stop short of its velocity. So any clear slow body may be one.
            low = arrays["interval"][0].reshape(-1)
            for body, excess in slow_bodies(ground[0]):
                if (excess > MIN_BODY_SDS * sds[0].ravel())[body].mean() > 1 / 2:
                    low[body] = np.minimum(low, velocity.ravel() * np.exp(excess - VOID_CONTRAST))[body]
        return arrays

    def _ray_arrays(self, outcome: Outcome) -> dict[str, Array]:
        """The times along rays through the model, and their delays; where those rays go; and the air."""
        grid = self.section.grid
        chosen = self.chosen
        modelled = np.full(len(chosen.rays), np.nan)
        others = np.isfinite(self.rays.modelled) & np.isnan(chosen.rays.time)
        if others.any():
            slowness = np.exp(self.unknowns.cells(outcome.vector)[0])
            times = ray_problem(self.section, chosen.rays.select(others), self.settings.threads).rays(
                slowness, RAY_NODES
            )
            modelled[others] = times.times + chosen.delays[others] + self._zero(outcome.vector)
        modelled[chosen.picked] = chosen.rays.time[chosen.picked] - outcome.fit.late
        moved = (chosen.rays.distance - self.rays.observed.distance) / self.rays.tomogram.median_velocity
        delays = chosen.delays + moved
        delays[chosen.picked] += outcome.fit.delays

        # Waves fill the gaps between rays, so the coverage is that of the coarser run.
        coarse = self.rays.tomogram
        assert coarse.coverage is not None
        coverage = coarse.coverage.ravel()[coarse.grid.cell_of(grid.centres)] * (grid.dx / coarse.grid.dx) ** 2
        air = grid.centres[:, 1] > self.unknowns.experiment.surface
        by_cell = {"coverage": coverage.reshape(grid.shape), "air": air.reshape(grid.shape)}
        return {"modelled": modelled, "delays": delays, **by_cell}

    def _waveform_arrays(self, start: Outcome, outcome: Outcome) -> dict[str, Array]:
        experiment = self.unknowns.experiment
        spectra = experiment.spectra
        traces = np.array([spectra.traces(values) for values in (spectra.values, outcome.fit.modelled)])
        pulse = spectra.traces(outcome.fit.sources[:, [np.argmax(np.bincount(spectra.group))]])[0]
        misfits = [step.misfit for step in self._steps if step.stage <= outcome.stage]
        return {
            "fitted": self.chosen.picked[experiment.fitted],
            "waveforms": (traces / (np.abs(traces[0]).max(axis=1, keepdims=True) + 1e-300)).astype(np.float32),
            "waveform_times": spectra.times,
            "correlation": np.array([start.fit.correlation, outcome.fit.correlation]),
            "pulse": pulse / (np.abs(pulse).max() or 1),
            "waveform_misfits": np.array([*misfits[:-1], outcome.fit.misfit]),  # which ends on the whole band
        }

"""Running a full-waveform inversion, from a run on rays to a stored run."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from tuitomo import __version__
from tuitomo.engine.fwi.appraisal import Fit, fit_of
from tuitomo.engine.fwi.misfit import Experiment
from tuitomo.engine.fwi.stages import STAGES, Step, invert_waveforms, starting_point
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
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.data.wavelength import needed_period
from tuitomo.workflow.fwi.experiment import Chosen, choose_traces
from tuitomo.workflow.fwi.judging import cautions, cost_words, start_caution
from tuitomo.workflow.results.runs import Run, commit_run

CELLS_PER_WAVELENGTH = 22  # of the default cell, at the dominant frequency
RAY_NODES = 3  # secondary nodes for the rays through the result, whose cells are small
# The arrays of the run on rays that still hold.
INHERITED = "tx", "rx", "observed", "stated", "delays", "statics"


def waveform_section(rays: Run, period: float, cell: float | None) -> Section:
    """The section of the run on rays, in cells of this size, or else in ones that suit the wavelength."""
    grid = rays.section.grid
    cell = cell or round_size(rays.tomogram.median_velocity * period / CELLS_PER_WAVELENGTH)
    low = np.floor(np.divide(grid.corner, cell) + 1e-6)  # so that the cells' edges lie at round coordinates
    high = np.ceil((grid.corner + grid.sides) / cell - 1e-6)
    return Section(rays.section.plane, Grid.of(low * cell, (cell, cell), high - low))


class WaveformInversion:
    """One inversion of the `gathers`' waveforms, with the corrections that the run on `rays` found."""

    def __init__(self, rays: Run, gathers: list[Gather], settings: InvertSettings, progress: Progress) -> None:
        self.rays = rays
        self.settings = settings
        self.progress = progress
        progress.report("Preparing the waveforms")
        period = needed_period(gathers, "fwi needs")
        self.section = waveform_section(rays, period, settings.cell)
        self.chosen: Chosen = choose_traces(rays, gathers, self.section, period)
        self._steps = list[Step]()

    def run(
        self,
        project: Project,
        start: Tomogram,
        digest: str,
        preview: Callable[[Tomogram, list[float]], object] | None,
        keep_cancelled: bool,
    ) -> Run:
        """Invert from the `start`, and store the run. The other arguments are as for `workflow.inversion.invert`."""
        progress = self.progress
        iterations = self.settings.most_iterations()
        velocity = self.section.resampled(_without_air(start), "The start")

        def show(step: Step) -> None:
            self._steps.append(step)
            if preview:
                preview(self._tomogram(step.model), [one.misfit for one in self._steps])
            message = f"Stage {step.stage} of {len(STAGES)}, to {format_frequency(step.hertz)}"
            progress.report(f"{message}: {100 * step.misfit:.1f} % unexplained", min(len(self._steps) / iterations, 1))

        with threadpool_limits(1), Workers(self.settings.threads, progress) as workers:
            progress.tell(cost_words(self.chosen.experiment, -np.log([velocity]), iterations, workers.count))
            experiment, first = starting_point(self.chosen.experiment, 1 / velocity, workers)
            before = fit_of(experiment, first, workers)
            if caution := start_caution(before):
                progress.tell(caution)
            try:
                invert_waveforms(experiment, first, iterations, workers, show)
            except (Cancelled, KeyboardInterrupt) as stop:
                if not (keep_cancelled and self._steps):
                    raise
                run = self._store(project, digest, experiment, first, before, cancelled=True)
                raise type(stop)(f"Iteration {len(self._steps)} is kept as {run.name}.") from None
            return self._store(project, digest, experiment, first, before, cancelled=False)

    def _tomogram(self, model: Floats) -> Tomogram:
        return Tomogram(self.section.plane, self.section.grid, np.exp(-model[0]), self.rays.record.time_unit)

    def _store(
        self, project: Project, digest: str, experiment: Experiment, first: Floats, before: Fit, cancelled: bool
    ) -> Run:
        model = self._steps[-1].model if self._steps else first
        with Workers(self.settings.threads) as workers:
            after = fit_of(experiment, model, workers)
        spectra = experiment.spectra
        arrays = {name: self.rays.arrays[name] for name in INHERITED if name in self.rays.arrays}
        arrays |= {"velocity": np.exp(-model[0]), "start": np.exp(-first[0])}
        arrays |= {"conductivity": np.exp(model[1])} if experiment.radar else {}
        arrays |= self._ray_arrays(np.exp(model[0]), experiment.surface) | self._waveform_arrays(
            experiment, before, after
        )

        residual = arrays["observed"] - arrays["modelled"]
        time_rms = rms(residual[np.isfinite(residual)])
        record: RunRecord = structs.replace(
            self.rays.record,
            settings=self.settings.stored(),
            inputs=digest,
            version=__version__,
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            data=project.arrays.keep(arrays),
            grid=self.section.record,
            misfits=[time_rms],
            chosen={
                "cell": self.section.grid.dx,
                "frequency": 1 / spectra.period,
                "lowest_frequency": float(spectra.hertz[0]),
                "highest_frequency": float(spectra.hertz[-1]),
                "start_unexplained": before.misfit,
                "unexplained": after.misfit,
            },
            covariance=None,
            saved_covariance=False,
            cancelled=cancelled,
            cautions=list(cautions(before, after, (time_rms - self.rays.rms) / spectra.period)),
        )
        return commit_run(project, record)

    def _ray_arrays(self, slowness: Floats, surface: float) -> dict[str, Array]:
        """The times along rays through the model, to compare with the picks; where those rays go; and the air."""
        grid = self.section.grid
        rays = self.chosen.rays
        limits = np.array([grid.corner, grid.corner + grid.sides])
        plane = self.section.plane
        # A sensor that was moved may lie just outside the grid.
        tx, rx = (
            ends + plane.place(np.clip(plane.project(ends), *limits)) - plane.place(plane.project(ends))
            for ends in (rays.tx, rays.rx)
        )
        inside = replace(rays, tx=tx, rx=rx)
        traced = np.isfinite(self.rays.modelled) & self.section.traceable(inside)
        found = self.section.problem(inside.select(traced), self.settings.threads, Progress()).rays(slowness, RAY_NODES)
        modelled = np.full(len(rays), np.nan)
        modelled[traced] = (
            found.times * (rays.distance / np.maximum(inside.distance, 1e-9))[traced] + self.chosen.delays[traced]
        )

        # Waves fill the gaps between rays, so the coverage is that of the coarser run.
        coarse = self.rays.tomogram
        assert coarse.coverage is not None
        coverage = coarse.coverage.ravel()[coarse.grid.cell_of(grid.centres)] * (grid.dx / coarse.grid.dx) ** 2
        air = grid.centres[:, 1] > surface
        return {"modelled": modelled, "coverage": coverage.reshape(grid.shape), "air": air.reshape(grid.shape)}

    def _waveform_arrays(self, experiment: Experiment, before: Fit, after: Fit) -> dict[str, Array]:
        spectra = experiment.spectra
        traces = np.array([spectra.traces(values) for values in (spectra.values, after.modelled)])
        pulse = spectra.traces(after.sources[:, [np.argmax(np.bincount(spectra.group))]])[0]
        return {
            "fitted": self.chosen.traces,
            "waveforms": (traces / (np.abs(traces[0]).max(axis=1, keepdims=True) + 1e-300)).astype(np.float32),
            "waveform_times": spectra.times,
            "correlation": np.array([before.correlation, after.correlation]),
            "pulse": pulse / (np.abs(pulse).max() or 1),
            "waveform_misfits": np.array([step.misfit for step in self._steps] or [before.misfit]),
        }


def _without_air(model: Tomogram) -> Tomogram:
    """The model with the ground's median velocity in its air cells: the solver puts in its own air."""
    return replace(model, velocity=np.where(model.ground, model.velocity, model.median_velocity))

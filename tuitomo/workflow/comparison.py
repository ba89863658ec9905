"""Models side by side on one colour scale, with their difference: saved runs, or a checkerboard and its image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo.plots.figure import Figure
from tuitomo.plots.sections import CellMap, Cursor, section_figure
from tuitomo.survey.arrays import Floats, Mask, rms
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.covariances import covariance_from
from tuitomo.workflow.invert_settings import InvertSettings
from tuitomo.workflow.runs import Run, run_names
from tuitomo.workflow.settings import Settings, about, settings_from


@dataclass(frozen=True)
class Comparison:
    """Values on the grid of `model`, and where each is known. The difference is the last less the first."""

    model: Tomogram
    models: dict[str, tuple[Floats, Mask]]

    @property
    def _ends(self) -> tuple[Floats, Floats, Mask]:
        (first, one), *_, (last, other) = self.models.values()
        return first, last, one & other

    @property
    def _change(self) -> Floats:
        """In percent: for a loss, of the first model's median, as a cell of it may have almost none."""
        first, last, both = self._ends
        return 100 * (last - first) / (np.median(first[both]) if self.model.imaged else first)

    @property
    def maps(self) -> list[CellMap]:
        quantity, both = self.model.quantity, self._ends[2]
        scaled = {name: (values / quantity.size, lit) for name, (values, lit) in self.models.items()}
        low, high = np.quantile(np.concatenate([values[lit] for values, lit in scaled.values()]), (0.01, 0.99))
        change = self._change
        reach = max(float(np.quantile(np.abs(change[both]), 0.98)), 0.01)
        maps = [CellMap(name, values, (low, high), quantity.unit, lit) for name, (values, lit) in scaled.items()]
        return [*maps, CellMap("Difference", change, (-reach, reach), "%", both, signed=True)]

    def figures(self, cursor: Cursor = None) -> list[Figure]:
        """The models share the colour bar of the last."""
        figures = [section_figure(self.model, shown, cursor) for shown in self.maps]
        return [replace(figure, colour_bar=None) for figure in figures[:-2]] + figures[-2:]

    @property
    def facts(self) -> dict[str, Any]:
        first, last, both = self._ends
        one, other = first[both] - first[both].mean(), last[both] - last[both].mean()
        size = float(np.linalg.norm(one) * np.linalg.norm(other))
        facts = {"models": list(self.models), "rms_difference_percent": rms(self._change[both])}
        return facts | {"correlation": float(one @ other) / size if size else 0.0}

    @property
    def verdict(self) -> str:
        facts = self.facts
        (first, *_, last), change = facts["models"], facts["rms_difference_percent"]
        return f"{last} against {first}: {change:.1f} % RMS, correlation {facts['correlation']:.2f}."

    @property
    def exported(self) -> Tomogram:
        """The last model, with the first and the difference as further columns."""
        (first, last, _), quantity = self._ends, self.model.quantity
        extras = {
            f"reference_{quantity.suffix}": first / quantity.filed_size,
            "difference_percent": self._change,
        }
        return replace(self.model.with_values(last), sd=None, extras=extras)


def comparable(run: Run) -> list[Run]:
    """The other runs of the same quantity, oldest first."""
    others = (Run.of(run.project, name) for name in run_names(run.project) if name != run.name)
    return [other for other in others if other.quantity.unit == run.quantity.unit]


def compare(runs: Sequence[Run]) -> Comparison:
    """On the grid of the first."""
    first, models = runs[0], {}
    if len({run.name for run in runs}) < max(len(runs), 2):
        raise InputError("A comparison needs two different runs", "Invert again, with other settings")
    for run in runs:
        model = run.tomogram
        if run.quantity.unit != first.quantity.unit:
            raise InputError(f"{run.name} and {first.name} are not of the same quantity", "Choose other runs")
        values = first.section.resampled(model, run.name)
        lit = first.section.resampled(model.with_values(model.lit * 1.0), run.name) > 0.5
        lit &= run.section.near(first.section.plane.place(first.section.grid.centres)).reshape(lit.shape)
        if not (lit & first.tomogram.lit).any():
            raise InputError(f"{run.name} and {first.name} have no lit cell in common", "Choose other runs")
        models[run.name] = values, lit
    return Comparison(first.tomogram, models)


class CheckerSettings(Settings, frozen=True, kw_only=True):
    size: Annotated[float | None, about("of a square; else a third of the narrow side", "METRES", low=1e-5)] = None
    contrast: Annotated[float, about("of the squares, either way", "PERCENT", low=0.01, high=50)] = 5
    seed: Annotated[int, about("of the noise", "N", low=0)] = 0


def checkerboard(run: Run, settings: CheckerSettings, progress: Progress) -> Comparison:
    """Squares are timed along the run's own rays, with its noise, and inverted as it was, with no constraints."""
    from tuitomo.engine.inversion.problem import Constraints  # numba and scipy are slow to import
    from tuitomo.workflow.methods import METHODS, conduction_of, controls_of, flag_size

    model, grid, record = run.tomogram, run.tomogram.grid, run.record
    size = settings.size or max(min(grid.nx * grid.dx, grid.nz * grid.dz) / 3, grid.dx, grid.dz)
    x, z = (np.floor((axis.reshape(grid.shape) - axis.min()) / size + 1e-6) for axis in (grid.centres * (1, -1)).T)
    if size < max(grid.dx, grid.dz) or not (x + z).any():
        raise InputError(
            f"Squares of {size:g} m do not suit this grid", f"Give a size from its cells', {grid.dx:g} m, to its own"
        )
    squares = model.median * (1 + settings.contrast / 100 * (1 - 2 * ((x + z) % 2)))
    true = np.where(model.ground, squares, model.values)

    progress.report("Timing the checkerboard")
    problem, random = run.traced(progress)[0], np.random.default_rng(settings.seed)
    if ratio := record.chosen.get("vertical_ratio"):
        rays, secondary = run.residuals, settings_from(InvertSettings, record.settings).secondary
        problem = conduction_of(problem, model.velocity, run.section, rays, secondary).problem(ratio)
    unknown = run.quantity.flipped(true)
    times = problem.rays(unknown, None).times + random.normal(0, record.noise / problem.relative_weights)
    problem = replace(
        problem, times=times, constraints=Constraints(fixed=np.where(model.ground, np.nan, unknown).ravel())
    )
    held = {
        "noise": record.noise / flag_size(run.quantity),
        "min_velocity": None,
        "max_velocity": None,
        "keep_start": False,
    }
    again = settings_from(InvertSettings, record.settings | record.chosen | held).relevant()
    covariance = covariance_from(record.covariance) if record.covariance else None
    controls = controls_of(again, run.units, run.quantity, problem)
    with threadpool_limits(1):
        for number, step in enumerate(METHODS[again.method](problem, controls, again, covariance, progress), 1):
            progress.report("Inverting the checkerboard", 1 - 0.5**number)
            found = run.quantity.flipped(step.slowness).reshape(grid.shape)
    return Comparison(model, {f"{size:.3g} m squares": (true, model.ground), "Recovered": (found, model.lit)})

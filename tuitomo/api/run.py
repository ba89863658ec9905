"""The public face of a run."""

from pathlib import Path
from typing import Any

from tuitomo.api.keywords import PathLike, Warner, settings_of, step
from tuitomo.formats.models import model_columns
from tuitomo.plots.draw import draw_row
from tuitomo.plots.look import Look
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.inversion.views import CHARTS, RunViews
from tuitomo.workflow.results import runs
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import ModelOutput, export_model, whole_model


def gridded(model: Tomogram) -> dict[str, Floats]:
    return {name: values.reshape(model.grid.shape).copy() for name, values in model_columns(model).items()}


class Run:
    """One inversion. It comes from `quick`, `Project.invert` or `Project.run`, and is not made directly."""

    def __init__(self, _run: runs.Run) -> None:
        self._run = _run

    def __repr__(self) -> str:
        run = self._run
        return f"<{run.name}: {run.record.rays} rays fit to {run.quantity.format_data(run.rms)} by {run.method}>"

    @property
    def name(self) -> str:
        """As its project knows it."""
        return self._run.name

    def info(self) -> dict[str, Any]:
        """What `tuitomo invert --json` prints."""
        return describe_run(self._run)

    @step
    def model(self, **settings: Any) -> dict[str, Floats]:
        """The columns of `--model`, each of shape (nx, nz) or (nx, ny, nz), with z rising."""
        return gridded(whole_model(self._run, *settings_of(settings, ModelOutput)))

    @step
    def export(self, path: PathLike, **settings: Any) -> None:
        """Write the model as .csv, .npz, .vtk or .mat."""
        export_model(self._run, Path(path).expanduser(), Warner(), *settings_of(settings, ModelOutput))

    def draw(self, view: str = "model", *, width: int = 80, height: int = 24, threshold: float | None = None) -> str:
        """A view of `tuitomo show`, as plain text."""
        threshold = settings_of({"threshold": threshold}, ModelOutput)[0].threshold
        views = RunViews(self._run, threshold and threshold * self._run.quantity.size)
        if view not in (known := [*views.maps, *CHARTS]):
            raise InputError(f"{self.name} has no view '{view}'", f"It has {', '.join(known)}")
        if views.waits_for(view):
            views.trace(view, Warner())
        return draw_row([views.figure(view)], width, height, Look(0)).printed(False)

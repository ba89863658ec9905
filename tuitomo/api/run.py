"""The public face of a run."""

from typing import Any, Unpack

from tuitomo.api.arguments import Warner, facts_of, names_of, optional_path, path_of, picture_of, settings_of, step
from tuitomo.api.keywords.common import ModelKeywords, PictureKeywords
from tuitomo.api.keywords.inversion import CheckerKeywords, ShowKeywords
from tuitomo.api.values import NamedRun, Names, PathLike
from tuitomo.formats.models import model_columns
from tuitomo.plots.draw import draw_row
from tuitomo.plots.look import Look
from tuitomo.survey.arrays import Floats
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.inversion.showing import ShowSettings, show_summary
from tuitomo.views.inversion.summaries import comparison_summary
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.inversion.checkerboard import CheckerSettings, checkerboard
from tuitomo.workflow.results import runs
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import ModelOutput, export_model, whole_model


class DrawKeywords(ShowKeywords, PictureKeywords):
    """The keywords of `Run.draw`."""


class CheckerboardKeywords(CheckerKeywords, PictureKeywords):
    """The keywords of `Run.checkerboard`."""


def gridded_columns(model: Tomogram) -> dict[str, Floats]:
    """Return a copy of each column of a model's CSV file, in the shape of its grid."""
    return {name: values.reshape(model.grid.shape).copy() for name, values in model_columns(model).items()}


class Run(NamedRun):
    """One inversion. It comes from `quick`, `demo`, `Project.invert` or `Project.run`, and is not made directly."""

    def __init__(self, _run: runs.Run) -> None:
        self._run = _run

    def __repr__(self) -> str:
        run = self._run
        return f"<{run.name}: {run.record.rays} rays fit to {run.quantity.format_data(run.rms)} by {run.method}>"

    @property
    def name(self) -> str:
        """The name by which its project knows the run."""
        return self._run.name

    def info(self) -> dict[str, Any]:
        """Describe the run's fit and model, as `tuitomo invert --json` does."""
        return facts_of(describe_run(self._run))

    @step
    def model(self, **settings: Unpack[ModelKeywords]) -> dict[str, Floats]:
        """Return the columns that `--model` writes, each of shape (nx, nz) or (nx, ny, nz), with z rising."""
        return gridded_columns(whole_model(self._run, settings_of(ModelOutput, settings)))

    @step
    def export(self, path: PathLike, **settings: Unpack[ModelKeywords]) -> None:
        """Write the model as .csv, .npz, .vtk or .mat."""
        export_model(self._run, path_of(path), Warner(), settings_of(ModelOutput, settings))

    @step
    def draw(
        self, view: Names = "model", *, width: int = 80, height: int = 24, **settings: Unpack[DrawKeywords]
    ) -> str:
        """Return a view of `tuitomo show`, or a list of them side by side, as plain text of this many characters."""
        picture = picture_of(settings)
        summary = show_summary(self._run, names_of([view]), settings_of(ShowSettings, settings), Warner())
        figures = picture.apply(summary, Warner()).figures
        return draw_row(figures, width, height, Look(0)).printed(False)

    @step
    def checkerboard(
        self, *, model: PathLike | None = None, **settings: Unpack[CheckerboardKeywords]
    ) -> dict[str, Any]:
        """Say how well the run's rays, noise and settings recover a pattern of squares.

        `model` is a file for the recovered model, the true one and their difference.
        """
        picture = picture_of(settings)
        out = optional_path(model)
        check_outputs({"difference": out})
        comparison = checkerboard(self._run, settings_of(CheckerSettings, settings), Warner())
        return facts_of(comparison_summary(self._run.project, comparison, out), picture)

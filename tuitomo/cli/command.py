"""What a command is, and what several of them share."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.cuts import Cut
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.inversion.views import RunViews
from tuitomo.workflow.common.destinations import check_export
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.exporting import export_table
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import ModelOutput, export_model
from tuitomo.workflow.results.runs import Run


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    declare: Callable[[Parser], None]
    run: Callable[[Namespace, Console], Result | None]
    draws: bool = False  # it then takes --png and --range


@contextmanager
def opened(project: Project, console: Console) -> Iterator[Project]:
    """Close the project afterwards, and pass on what it had to say."""
    try:
        with project:
            yield project
    finally:
        for notice in project.notices:
            console.warn(notice)


def declare_project(parser: Parser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT")


def declare_outputs(parser: Parser) -> None:
    parser.add_argument(
        "--picks", type=Path, metavar="OUT.csv", help="write the picked traces; also .sgt, .3dd or .dat"
    )
    parser.add_argument("--model", type=Path, metavar="OUT.csv", help="write the model; also .npz, .vtk or .mat")
    parser.add_settings(ModelOutput, "model")


def check_outputs(outputs: dict[str, Path | None], inputs: list[Path]) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace another of the files."""
    taken = {path.resolve() for path in inputs}
    for kind, path in ((kind, path) for kind, path in outputs.items() if path):
        check_export(path, kind)
        if path.resolve() in taken:
            raise InputError("it is named twice, and would be overwritten", "Give the output another name", file=path)
        taken.add(path.resolve())


def write_outputs(run: Run, arguments: Namespace, console: Console) -> None:
    if arguments.picks:
        export_table([Gather.of(run.project, name) for name in run.record.gathers], arguments.picks)
    if arguments.model:
        export_model(run, arguments.model, console, read_settings(ModelOutput, arguments))


def run_result(run: Run) -> Result:
    quantity = run.quantity
    record = run.record
    model = run.tomogram
    lines = [
        f"{record.rays} rays of {', '.join(record.gathers)} fit to {quantity.format_data(run.rms)} RMS "
        f"after {len(record.misfits)} iteration{'s' * (len(record.misfits) > 1)} of {run.method}.",
        f"Median {quantity.name} {quantity.format(model.median)} in cells of {model.grid.dx:g} m."
        + " Cells marked / have no ray." * (not model.covered.all()),
    ]
    if model.sd is not None:
        typical = quantity.format(float(np.median(model.sd[model.covered])))
        lines.append(
            f"A typical cell's sd is {typical}, for an error of {quantity.format_data(record.noise)} in each ray."
        )
    if model.anisotropy:
        sd = run.arrays.get("ratio_sd")
        doubt = "" if sd is None else f" A typical cell's sd is {100 * np.median(sd[model.covered]):.2g} points."
        lines.append(f"Mean anisotropy {model.anisotropy_words}.{doubt}")
    if ratio := record.chosen.get("vertical_ratio"):
        lines.append(f"That is the level conductivity; the upright one is {ratio:.2f} times as much.")
    if ensemble := run.ensemble:
        fits = " to ".join(quantity.format_data(misfit) for misfit in (ensemble.misfits.min(), ensemble.misfits.max()))
        lines.append(f"{len(ensemble.misfits)} simulations fit to {fits} on the same rays.")
    if run.project.path:
        lines.append(f"Kept as {run.name}. To review the picks: tuitomo {run.project.path}")
    figures = [tomogram_figure(model), *([RunViews(run).figure("anisotropy")] if model.anisotropy else [])]
    if isinstance(model.grid, Volume):
        figures.append(tomogram_figure(replace(model, cut=Cut.across(model.grid, 2))))
    return Result(describe_run(run), tuple(lines), figures)

"""What a command is, and what several of them share."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from tuitomo.cli.flags import Parser
from tuitomo.cli.output import Console, Result
from tuitomo.plots.sections import tomogram_figure
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.workflow.describe import describe_run
from tuitomo.workflow.exporting import check_export, export_model, export_table
from tuitomo.workflow.gather import Gather
from tuitomo.workflow.runs import Run


@dataclass(frozen=True)
class Command:
    name: str
    summary: str
    declare: Callable[[Parser], None]
    run: Callable[[Namespace, Console], Result | None]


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
        export_model(run, arguments.model, console)


def run_result(run: Run) -> Result:
    units, record, model = run.units, run.record, run.tomogram
    lines = [
        f"{record.rays} rays of {', '.join(record.gathers)} fit to {units.format_time(run.rms)} RMS "
        f"after {len(record.misfits)} iterations of {record.settings.get('method')}.",
        f"Median velocity {units.format_velocity(model.median_velocity)} in cells of {model.grid.dx:g} m."
        + " Cells marked / have no ray." * (not model.lit.all()),
    ]
    if run.project.path:
        lines.append(f"Kept as {run.name}. To review the picks: tuitomo {run.project.path}")
    return Result(describe_run(run), tuple(lines), tomogram_figure(model))

"""The commands that choose a covariance, and that look at tomograms."""

from argparse import Namespace
from pathlib import Path
from typing import Annotated, Literal

from tuitomo.cli.command import Command, check_outputs, declare_project, opened
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.quantity import Property
from tuitomo.views.common.cutting import CUT_WORDS, hole_sections, with_cut
from tuitomo.views.covariance.figures import covariance_figures
from tuitomo.views.inversion.comparison import comparison_figures, difference_line, fit_lines
from tuitomo.views.inversion.views import CHARTS, MAPS, RunViews
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.covariance.edits import CovarianceSettings, edited, listed
from tuitomo.workflow.inversion.checkerboard import CheckerSettings, checkerboard
from tuitomo.workflow.inversion.comparison import Comparison, comparable, compare
from tuitomo.workflow.results.covariances import covariance_from, describe_covariance
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import write_model
from tuitomo.workflow.results.runs import Run


class _Fitting(Settings, frozen=True, kw_only=True):
    fit: Annotated[Literal["likelihood", "vv", "none"], about("how to fit what is not held; none keeps the values")] = (
        "likelihood"
    )
    property: Annotated[Property, about("whose covariance it is")] = "velocity"
    forget: Annotated[bool, about("remove the saved covariance, so that cokriging fits its own")] = False


def _declare_covariance(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help="or a panel; default: as for invert")
    parser.add_argument(
        "--structure",
        action="append",
        metavar="KIND[,RANGE,CROSS,DIP,SILL,NU]",
        help="once for each; spherical, exponential, gaussian, cubic, matern, linear or hole; ratio-KIND for Vh/Vv",
    )
    parser.add_settings(_Fitting, "fit")
    parser.add_settings(CovarianceSettings, "covariance", edits=True)


def _covariance(arguments: Namespace, console: Console) -> Result:
    from tuitomo.workflow.covariance.fitting import CovarianceFit  # numba and scipy are slow to import

    fitting = read_settings(_Fitting, arguments)
    with opened(Project.existing(arguments.project), console) as project:
        study = CovarianceFit(project, arguments.gathers, console, imaged=fitting.property)
        key = study.inputs.key
        quantity = study.inputs.quantity
        if fitting.forget:
            study.keep(None, "Forget")
            return Result({"forgotten": key}, (f"Cokriging of {key} now fits its own covariance.",))
        record = edited(study.present()[0], vars(arguments), arguments.structure or [], quantity)
        record = record if fitting.fit == "none" else study.fitted(record, fitting.fit, console)
        variograms, covariances, misfit = study.bins(record, console)
        figures = covariance_figures(variograms, covariances, quantity)
        study.keep(record, "Set" if fitting.fit == "none" else "Fit")
        facts = {"subjects": study.inputs.names, **describe_covariance(covariance_from(record), quantity)}
        lines = *listed(record, quantity), f"V-V misfit {misfit:.2f}. Saved for cokriging of {key}."
        return Result(facts | {"held": list(record.held), "vv_misfit": misfit}, lines, figures)


class _Showing(Settings, frozen=True, kw_only=True):
    threshold: Annotated[float | None, about("for probability; else the median", "VALUE", low=0)] = None
    realisation: Annotated[int, about("which one to show", "N", low=1)] = 1
    cut: Annotated[str | None, about(CUT_WORDS, "CUT")] = None
    x: Annotated[float | None, about("of the profile; else the middle", "METRES")] = None


def _declare_show(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("views", nargs="*", metavar="VIEW", help=f"{', '.join([*MAPS, *CHARTS])}; default: model, sd")
    parser.add_argument("--run", metavar="RUN", help="default: the latest")
    parser.add_settings(_Showing, "views")


def _show(arguments: Namespace, console: Console) -> Result:
    showing = read_settings(_Showing, arguments)
    with opened(Project.existing(arguments.project, write=False), console) as project:
        run = Run.of(project, arguments.run)
        threshold = showing.threshold and showing.threshold * run.quantity.size
        views = RunViews(run, threshold, showing.realisation - 1)
        grid = run.tomogram.grid
        views.cut = with_cut(run.tomogram, hole_sections(project, run.tomogram), showing.cut).cut
        names = arguments.views or [name for name in ("model", "anisotropy", "sd") if name in views.maps][:2]
        if absent := [name for name in names if name not in (*views.maps, *CHARTS)]:
            raise InputError(f"{run.name} has no view '{absent[0]}'", f"It has {', '.join([*views.maps, *CHARTS])}")
        if run.ensemble and showing.realisation > (count := len(run.ensemble.misfits)):
            raise InputError(f"{run.name} has {count} realisations", "Give a lower number")
        if showing.x is not None and not grid.x_range[0] <= showing.x <= grid.x_range[1]:
            raise InputError(f"--x is outside the section ({run.section.extent})")
        for name in filter(views.waits_for, names):
            views.trace(name, console)
        cursor = (
            None
            if showing.x is None
            else grid.moved((0, *views.model.moved(None, 0, 0)[1:]), int((showing.x - grid.x0) / grid.dx), 0)
        )
        figures = [views.figure(name, cursor if name == "profile" else None) for name in names]
        lines = (
            f"{run.name}, by {run.method}{', is stale' * run.stale}.",
            *(f"{n}: {(MAPS | CHARTS)[n]}." for n in names),
        )
        return Result(describe_run(run), lines, figures)


def _declare_map(parser: Parser) -> None:
    parser.add_argument(
        "--model", type=Path, metavar="OUT.csv", help="write the last model, the first and their difference"
    )


def _compared(comparison: Comparison, arguments: Namespace) -> Result:
    if arguments.model:
        write_model(comparison.exported, arguments.model)
    return Result(
        comparison.facts, (*fit_lines(comparison), difference_line(comparison)), comparison_figures(comparison)
    )


def _declare_compare(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="default: the latest; one alone meets the latest other of its quantity"
    )
    _declare_map(parser)


def _compare(arguments: Namespace, console: Console) -> Result:
    check_outputs({"map": arguments.model}, [])
    with opened(Project.existing(arguments.project, write=False), console) as project:
        runs = [Run.of(project, name) for name in arguments.runs or [None]]
        if len(runs) == 1:
            partner = comparable(runs[0])[-1:]
            runs = runs + partner if arguments.runs else partner + runs
        return _compared(compare(runs), arguments)


def _declare_checkerboard(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("--run", metavar="RUN", help="whose rays, noise and settings to use (default: the latest)")
    _declare_map(parser)
    parser.add_settings(CheckerSettings, "squares")


def _checkerboard(arguments: Namespace, console: Console) -> Result:
    check_outputs({"map": arguments.model}, [])
    with opened(Project.existing(arguments.project, write=False), console) as project:
        run = Run.of(project, arguments.run)
        return _compared(checkerboard(run, read_settings(CheckerSettings, arguments), console), arguments)


COMMANDS = (
    Command(
        "covariance", "fit or set the covariance that cokriging uses", _declare_covariance, _covariance, draws=True
    ),
    Command("show", "draw a run's sd, rays, simulations or residuals", _declare_show, _show, draws=True),
    Command("compare", "draw runs on one colour scale, with their difference", _declare_compare, _compare, draws=True),
    Command(
        "checkerboard", "see what a run's rays and noise can resolve", _declare_checkerboard, _checkerboard, draws=True
    ),
)

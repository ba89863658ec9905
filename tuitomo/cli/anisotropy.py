"""The command that says whether a survey calls for anisotropy."""

from argparse import Namespace
from typing import Annotated

from tuitomo.cli.command import Command, declare_project, opened
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.views.inversion.comparison import comparison_figures, difference_line, fit_lines
from tuitomo.views.inversion.diagnosis import describe_diagnosis, diagnosis_figure, uniform_words
from tuitomo.workflow.common.invert_settings import InvertSettings, Method
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.inversion.anisotropy import diagnose_inputs, statement
from tuitomo.workflow.inversion.comparison import both_ways, compare
from tuitomo.workflow.inversion.inputs import InversionInput


class _Diagnosing(Settings, frozen=True, kw_only=True):
    tilt: Annotated[float | None, about("hold Vh at this dip; else it is fitted", "DEGREES", low=-180, high=180)] = None
    delta: Annotated[bool, about("fit Thomsen's delta too")] = False
    compare: Annotated[Method | None, about("invert without and with anisotropy by this method, and draw both")] = None


def _declare(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help="or a panel; default: as for invert")
    parser.add_settings(_Diagnosing, "diagnosis")


def _diagnose(arguments: Namespace, console: Console) -> Result:
    asked = read_settings(_Diagnosing, arguments)
    with opened(Project.existing(arguments.project, write=bool(asked.compare)), console) as project:
        inputs = InversionInput.of(project, arguments.gathers, None, console)
        found = diagnose_inputs(inputs, asked.tilt, asked.delta)
        facts = {"subjects": inputs.names, **describe_diagnosis(found, inputs.rays)}
        lines = uniform_words(found, inputs.units), statement(found, inputs.units)
        if not asked.compare:
            return Result(facts, lines, [diagnosis_figure(found, inputs.rays)])
        both = compare(both_ways(project, inputs.names, InvertSettings(method=asked.compare), asked.tilt, console))
        return Result(
            facts | {"comparison": both.facts},
            (*lines, *fit_lines(both), difference_line(both)),
            comparison_figures(both),
        )


COMMANDS = (Command("anisotropy", "say whether the times call for anisotropy", _declare, _diagnose, draws=True),)

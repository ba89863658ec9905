"""The command that says whether a survey calls for anisotropy."""

from argparse import Namespace
from typing import Annotated

from tuitomo.cli.command import Command, declare_project, opened
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.engine.anisotropy import diagnose
from tuitomo.store.project import Project
from tuitomo.workflow.anisotropy import describe_diagnosis, diagnosis_figure, statement, uniform_words
from tuitomo.workflow.comparison import both_ways, compare
from tuitomo.workflow.invert_settings import InvertSettings, Method
from tuitomo.workflow.settings import Settings, about
from tuitomo.workflow.subjects import Subject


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
        subject = Subject.of(project, arguments.gathers, None, console)
        subject.layout.section.check_flat("Anisotropy")
        found = diagnose(subject.rays, asked.tilt, asked.delta)
        facts = {"subjects": subject.names, **describe_diagnosis(found, subject.rays)}
        lines = uniform_words(found, subject.units), statement(found, subject.units)
        if not asked.compare:
            return Result(facts, lines, [diagnosis_figure(found, subject.rays)])
        both = compare(both_ways(project, subject.names, InvertSettings(method=asked.compare), asked.tilt, console))
        return Result(facts | {"comparison": both.facts}, (*lines, *both.fits, both.verdict), both.figures())


COMMANDS = (Command("anisotropy", "say whether the times call for anisotropy", _declare, _diagnose, draws=True),)

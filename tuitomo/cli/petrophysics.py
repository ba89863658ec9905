"""The commands for time-lapse, petrophysics and saturation."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from tuitomo.cli.command import Command, check_outputs, declare_project, opened
from tuitomo.cli.flags import Parser, edited_settings, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.formats.text import parse_number
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Cell
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.cutting import CUT_WORDS, hole_sections, with_cut
from tuitomo.views.petrophysics import views
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.destinations import check_export
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.properties import INJECTED, LOSSLESS, LOSSY, POOR, PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings, set_rock
from tuitomo.workflow.results.series import Series, date_of, remove_series
from tuitomo.workflow.timelapse.invert import chosen_surveys, invert_series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


class _Viewing(Settings, frozen=True, kw_only=True):
    date: Annotated[str | None, about("of a time-lapse, by its date or its survey; else the last", "DATE")] = None
    at: Annotated[str | None, about("draw this cell against time", "X,Z")] = None
    cut: Annotated[str | None, about(CUT_WORDS, "CUT")] = None
    unmasked: Annotated[bool, about("draw the change that is not significant, too")] = False
    model: Annotated[str | None, about("write every map at that date; also .npz or .vtk", "OUT.csv")] = None


class _Cell(Settings, frozen=True, kw_only=True):
    v1: Annotated[float | None, about("the baseline's velocity", "M/NS", low=1e-3, high=0.3)] = None
    alpha1: Annotated[float | None, about("the baseline's attenuation", "NP/M", low=0, high=1000)] = None
    v2: Annotated[float | None, about("the repeat's velocity", "M/NS", low=1e-3, high=0.3)] = None
    alpha2: Annotated[float | None, about("the repeat's attenuation", "NP/M", low=0, high=1000)] = None


def _cell(model: Tomogram | Section, text: str) -> Cell:
    place = [parse_number(word.strip()) for word in text.split(",")]
    grid = model.grid
    if len(place) != len(grid.shape) or None in place or not grid.contains(np.array([place]))[0]:
        extent = Section(model.plane, grid).extent
        raise InputError(f"'{text}' is no place in the model", f"Give {','.join(grid.axes.upper())} within {extent}")
    return grid.index_of(int(grid.cell_of(np.array([place]))[0]))


def _shown(
    project: Project, derived: PetrophysicalProperties, names: list[str], arguments: Namespace, console: Console
) -> Result:
    viewing = read_settings(_Viewing, arguments)
    epochs = derived.epochs
    epochs = replace(epochs, model=with_cut(epochs.model, hole_sections(project, epochs.model), viewing.cut))
    at = epochs.index_of(viewing.date)
    fields = {name: derived.field(name, console) for name in names}
    cell = _cell(epochs.model, viewing.at) if viewing.at else None
    first = fields[names[0]]
    figures = [views.map_figure(epochs, field, at, cell, not viewing.unmasked) for field in fields.values()]
    figures = [replace(one, title=f"{one.title}, {epochs.label(at)}") if epochs.series else one for one in figures]
    if cell and epochs.series:
        figures.append(views.history_figure(epochs, first, at, cell))
    elif len(names) == 1 and (sd := views.sd_figure(epochs, first, at, cell)):
        figures.append(sd)
    if viewing.model:
        check_export(Path(viewing.model), "map", project)
        derived.export(Path(viewing.model), at, console)
    lines = [f"{epochs.label(at)}{', which is stale' * epochs.stale}:"]
    for field in fields.values():
        lines.append(
            f"{field.kind.title}: " + "; ".join(map(" ".join, views.field_words(epochs, field, at).items())) + "."
        )
    if set(names) & {"water", "porosity", "fluid", "saturation"}:
        lines.append(f"For {derived.rock.words(saturation='saturation' in names)}.")
    facts = {"source": epochs.title, "date": epochs.label(at) if epochs.series else None, "stale": epochs.stale}
    more = {"maps": {name: views.field_facts(epochs, field, at) for name, field in fields.items()}}
    if cell:
        lines.append(views.cell_words(epochs, first, at, cell))
        more["history"] = {
            name: (views.history(field.values, cell) / field.kind.size).tolist() for name, field in fields.items()
        }
    return Result(facts | more, tuple(lines), figures)


def _declare_timelapse(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "surveys", nargs="*", metavar="GATHER", help="or panels: the baseline, then its repeats; default: by date"
    )
    parser.add_argument("--remove", action="store_true", help="remove the time-lapse of that baseline, or the latest")
    parser.add_settings(TimeLapseSettings, "inversion")
    parser.add_settings(_Viewing, "view")


def _repeat_words(repeat: dict[str, Any], unit: str) -> str:
    own = repeat["velocity"]
    what = f"{repeat['pairs']} pairs" if repeat["pairs"] else "its times"
    changed = f"the velocity has changed in {own['significant_percent']:.0f} % of the cells"
    return f"{repeat['survey']}: {what} fit to {own['rms']:.2g} {unit}; {changed}."


def _timelapse(arguments: Namespace, console: Console) -> Result:
    label = "Remove a time-lapse" if arguments.remove else "Invert a time-lapse"
    check_outputs({"map": arguments.model and Path(arguments.model)}, [])
    with opened(Project.existing(arguments.project), console) as project, project.draft(label) as draft:
        if arguments.remove:
            remove_series(draft, name := Series.of(draft, *arguments.surveys[:1]).record.surveys[0])
            return Result({"removed": name})
        names = chosen_surveys(draft, arguments.surveys)
        if arguments.date not in (None, *names, *(date_of(draft, name) for name in names)):
            raise InputError(f"These surveys have no date '{arguments.date}'", f"Name one of {', '.join(names)}")
        if arguments.at:
            _cell(Panel.around(draft, names[:1]).lay_out(Progress()).section, arguments.at)
        series = invert_series(draft, names, read_settings(TimeLapseSettings, arguments), console)
        shown = _shown(
            draft,
            PetrophysicalProperties(Epochs.of_series(series), RockSettings.of(draft)),
            ["velocity-percent"],
            arguments,
            console,
        )
        lines = [_repeat_words(repeat, series.record.time_unit) for repeat in series.facts["repeats"]]
        if names[0] in project.series:
            lines.append(f"This replaces the earlier time-lapse of {names[0]}, which `tuitomo undo` brings back.")
        return Result(shown.facts | series.facts, (*lines, *shown.lines), shown.figures)


def _declare_rock(parser: Parser) -> None:
    parser.add_argument("--of", metavar="RUN|SURVEY", help="default: the latest time-lapse, or else the latest run")
    parser.add_settings(RockSettings, "rock, which a project keeps", edits=True)
    parser.add_settings(_Viewing, "view")


def _declare_petrophysics(parser: Parser) -> None:
    declare_project(parser)
    changes = "velocity, attenuation, and each with -change or -percent"
    parser.add_argument("maps", nargs="*", metavar="MAP", help=f"{', '.join(LOSSLESS | LOSSY | INJECTED)}, {changes}")
    _declare_rock(parser)


def _petrophysics(arguments: Namespace, console: Console) -> Result:
    check_outputs({"map": arguments.model and Path(arguments.model)}, [])
    changes = any(vars(arguments)[name] is not None for name in RockSettings.__struct_fields__)
    with opened(Project.existing(arguments.project, write=changes), console) as project:
        rock = edited_settings(RockSettings.of(project), arguments)
        rock.check()
        derived = PetrophysicalProperties(Epochs.of(project, arguments.of), rock)
        if arguments.command == "saturation" and "saturation" not in derived.kinds:
            raise InputError(
                "Saturation needs the change of radar velocity and attenuation", "Run `tuitomo timelapse` on waveforms"
            )
        usual = ["water"] if "water" in derived.kinds else [next(iter(derived.kinds))]
        result = _shown(
            project,
            derived,
            list(INJECTED) if arguments.command == "saturation" else arguments.maps or usual,
            arguments,
            console,
        )
        if vars(arguments).get("sensitivity"):
            cell = _cell(derived.epochs.model, arguments.at) if arguments.at else views.strongest_cell(derived.epochs)
            result = Result(result.facts, result.lines, views.cell_sensitivity(derived, cell))
        if changes:
            set_rock(project, rock)
        return result


def _declare_saturation(parser: Parser) -> None:
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="for a map; without it, one cell")
    parser.add_argument(
        "--sensitivity", action="store_true", help="draw what errors of velocity and attenuation would do"
    )
    parser.add_settings(_Cell, "one cell")
    _declare_rock(parser)


def _saturation(arguments: Namespace, console: Console) -> Result:
    missing = [
        f"--{name}" for name in (*_Cell.__struct_fields__, "frequency") if not isinstance(vars(arguments)[name], float)
    ]
    if arguments.project:
        if any(vars(arguments)[name] is not None for name in _Cell.__struct_fields__):
            raise InputError("A project has its own velocities and attenuations", "Give it, or the values of one cell")
        return _petrophysics(arguments, console)
    if missing:
        raise InputError(f"One cell needs {', '.join(missing)}", "Give that, or a project")
    if any(vars(arguments)[name] for name in ("of", *_Viewing.__struct_fields__)):
        raise InputError("One cell has no dates or maps", "Give a project, or leave out those flags")
    rock = edited_settings(RockSettings(), arguments)
    rock.check()
    injection = rock.injection(1e6 * arguments.frequency)
    before, after = np.array([[[1e9 * arguments.v1], [arguments.alpha1]], [[1e9 * arguments.v2], [arguments.alpha2]]])
    with announce_compiling(console, "saturation search"):
        (saturation, misfit) = injection.saturation(before, after)[:, 0].tolist()
        host = injection.hosts(*before)[0].tolist()
        if np.isnan(saturation):
            raise InputError(
                "No rock of this kind has the baseline's velocity and attenuation", "Check their units, and the rock"
            )
        figures = views.sensitivity_figures(rock, injection.frequency, *before[:, 0]) if arguments.sensitivity else []
    if injection.doubtful(*before)[0]:
        asked = f"a pore fluid of permittivity {host[2]:.3g}" if rock.porosity else "two porosities that disagree"
        console.warn(f"The baseline asks for {asked}. Check the rock, its porosity and its fluid.")
    if misfit > POOR:
        console.warn(f"No saturation fits the repeat well: the best is {misfit:.3g} times the usual errors away.")
    facts = dict(zip(("porosity", "fluid_conductivity_s_per_m", "fluid_permittivity"), host, strict=True))
    lines = (
        f"Saturation {saturation:.4f}, with a misfit of {misfit:.2g}.",
        "Porosity {:.3g}, and a first fluid of {:.3g} S/m and permittivity {:.3g}.".format(*host),
    )
    return Result({"saturation": saturation, "misfit": misfit, **facts}, lines, figures)


COMMANDS = (
    Command(
        "timelapse",
        "invert repeat surveys for their change since a baseline",
        _declare_timelapse,
        _timelapse,
        draws=True,
    ),
    Command(
        "petrophysics",
        "map water content, porosity, electrical properties or change",
        _declare_petrophysics,
        _petrophysics,
        draws=True,
    ),
    Command(
        "saturation",
        "find an injected fluid's saturation, in one cell or a map",
        _declare_saturation,
        _saturation,
        draws=True,
    ),
)

"""What the database screen says and draws for each kind of thing."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from rich.text import Text

from tuitomo.plots.figure import Figure
from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.screens.wording import without_flags
from tuitomo.store.project import Project
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units, format_frequency
from tuitomo.views.common.layout import grid_figure, log_figure, perspective_figure, plan_figure, rays_figure
from tuitomo.views.common.pairs import pruning_figure
from tuitomo.views.common.sections import Cursor, flattened
from tuitomo.views.qc.views import air_shot_figure
from tuitomo.workflow.common.number_lists import format_distances
from tuitomo.workflow.data.gather import Gather, borehole, survey_names
from tuitomo.workflow.data.panel import MIN_RADAR_VELOCITY, Layout, Panel
from tuitomo.workflow.database.consistency import Inconsistency
from tuitomo.workflow.database.gather_edits import describe_mode
from tuitomo.workflow.database.holes import HoleSettings
from tuitomo.workflow.qc.corrections import describe_corrections
from tuitomo.workflow.results.runs import run_names


@dataclass(frozen=True)
class Details:
    """What is shown for one row: its text, the hint, and the figures, each of which is made only when it is shown."""

    text: Text
    hint: str
    figures: list[Callable[[], Figure]] = field(default_factory=list)


def details_of(project: Project, name: str, problems: list[Inconsistency], turn: float) -> Details:
    """Describe the hole, gather or panel of this name, with its problems. An empty name describes the whole project."""
    if name in project.holes:
        found = _hole(project, name, turn)
    elif name in project.gathers:
        gather = Gather.of(project, name)
        found = _air_shot(gather) if gather.record.mode == "air" else _gather(gather)
    elif name in project.panels:
        found = _panel(Panel.of(project, name))
    else:
        found = _overview(project, bool(problems), turn)
    own = [Text(f"! {without_flags(problem.message)}", ACCENT) for problem in problems if name in ("", problem.subject)]
    return Details(Text("\n").join([found.text, *own]), found.hint, found.figures)


def _overview(project: Project, troubled: bool, turn: float) -> Details:
    """Describe the whole project. A gather that cannot be read is left out of the counts, and is among the problems."""
    gathers: list[Gather] = []
    for name in survey_names(project):
        with suppress(InputError):
            if len((gather := Gather.of(project, name)).table):
                gathers.append(gather)
    picked = sum(np.count_nonzero(one.table.usable) for one in gathers)
    runs = run_names(project)
    manual = sum(one.picks.count(Status.MANUAL) for one in gathers if one.record.dt)
    facts = {
        "traces": f"{sum(map(len, gathers)):,}",
        "picked": f"{picked:,}" + (f"; {manual:,} manual" if manual else ""),
    }
    facts["runs"] = f"{len(runs)}; the last is {runs[-1]}" if runs else "none yet"
    state = Text("To attend to:" if troubled else "Nothing is missing or inconsistent.")
    if not gathers:
        step = "i imports a file"
    elif not picked:
        step = "Q checks a gather, and 2, then A, picks it"
    else:
        step = "5 shows the tomogram" if runs else "5, then r, inverts"
    figures = _maps(project, "", turn) or [partial(rays_figure, one.table, one.kept, one.name) for one in gathers]
    return Details(Text("\n").join([facts_text(facts), state]), f"Next: {step}. j and k go through the list.", figures)


def _maps(project: Project, chosen: str, turn: float) -> list[Callable[[], Figure]]:
    holes = {name: np.array(record.path) for name, record in project.holes.items()}
    links = [
        (record.tx_hole, record.rx_hole)
        for record in project.gathers.values()
        if {record.tx_hole, record.rx_hole} <= set(holes)
    ]
    plan = partial(plan_figure, holes, links, chosen)
    view = partial(perspective_figure, holes, links, chosen, turn)
    return [plan, view] if len(holes) > 2 else [view, plan] if holes else []  # the plan of a pair is only a line


def _hole(project: Project, name: str, turn: float) -> Details:
    hole = borehole(project, name)
    line = HoleSettings.of(project, name)
    record = project.holes[name]
    shape = "vertical" if line.inclination < 0.005 else f"{line.inclination:.1f}° off vertical, to {line.azimuth:.0f}°"
    facts = {"collar": f"{line.x:.2f}, {line.y:.2f}", "elevation": f"{line.z:.2f} m", "length": f"{hole.length:.2f} m"}
    facts["course"] = shape + (f"; {len(hole.path)} points" if len(hole.path) > 2 else "")
    facts |= {"stick-up": f"{record.stick_up:g} m"} if record.stick_up else {}
    figures = _maps(project, name, turn)
    if record.velocity_log:
        speeds = np.array(record.velocity_log)
        units = Units("ns" if record.velocity_log[0][1] > MIN_RADAR_VELOCITY else "ms")
        facts["velocity"] = f"a log of {len(speeds)} points"
        figures.append(
            lambda: log_figure("Velocity", speeds[:, 0], speeds[:, 1] / units.metres_per_second, units.velocity)
        )
    if record.attenuation_log:
        attenuations = np.array(record.attenuation_log)
        facts["attenuation"] = f"a log of {len(attenuations)} points"
        figures.append(lambda: log_figure("Attenuation", attenuations[:, 0], attenuations[:, 1], "Np/m"))
    return Details(
        facts_text(facts), "e edits the hole and its logs; v changes the figure; [ ] turn the 3D one.", figures
    )


def _traces(gather: Gather) -> str:
    if not gather.record.dt:
        return f"{len(gather)} rays"
    return f"{len(gather)} × {gather.samples.shape[1]} at {gather.dt / gather.units.seconds:.3g} {gather.units.time}"


def _gather(gather: Gather) -> Details:
    record = gather.record
    table = gather.table
    kept = gather.kept
    timing = gather.timing
    units = gather.units
    picks = gather.picks
    mode = describe_mode(gather).partition(" ")[2]
    frequency = format_frequency(record.frequency) if record.frequency else ""
    facts = {"kind": ", ".join(filter(None, (mode, frequency)))}
    facts |= {"file": " ".join((record.source, record.date)), "traces": _traces(gather)}
    if gather.depths:
        facts["holes"] = f"Tx {record.tx_hole}, Rx {record.rx_hole}"
    if record.dt or record.t0:
        facts["time zero"] = f"{units.format_time(timing.first)}, {timing.source}"
    if timing.last != timing.first or timing.factor != 1:
        step = f", step ×{timing.factor:.4f}" if timing.factor != 1 else ""
        facts["drift"] = units.format_time(timing.last - timing.first) + step
    if record.dt:
        facts["picks"] = f"{picks.count(Status.MANUAL)} manual, {picks.count(Status.AUTO)} auto"
    if not kept.all():
        facts["pruned"] = f"{np.count_nonzero(~kept)}; {np.count_nonzero(gather.used)} rays remain"
    if table.usable.any():
        facts["apparent"] = units.format_velocity(table.apparent_velocity)

    if gather.corrections != CorrectionRecord():
        facts["corrected"] = describe_corrections(gather.corrections)
    figures = [lambda: rays_figure(table, kept, "Rays"), lambda: pruning_figure(gather.sides, table.usable, kept)]
    return Details(
        facts_text(facts),
        f"{'Enter picks' if record.dt else '5 inverts'}; Q checks it; e edits; P prunes.",
        figures,
    )


def _air_shot(gather: Gather) -> Details:
    shot = gather.air_shot()
    units = gather.units
    picks = gather.picks
    facts = {"kind": "air shot", "file": gather.record.source, "traces": _traces(gather)}
    facts |= {
        "distance": f"{format_distances(gather.record.air_distance)} m",
        "picks": f"{np.count_nonzero(picks.picked)}",
    }
    if shot:
        facts["time zero"] = f"{units.format_time(shot.t0(shot.factor or 1))}, from {len(shot.time)} picks"
    if shot and shot.factor:
        facts["time step"] = f"×{shot.factor:.4f}"
    return Details(
        facts_text(facts), "Enter picks the air shot; e changes its distance.", [lambda: air_shot_figure(gather)]
    )


def panel_facts(panel: Panel, layout: Layout) -> Text:
    """Describe a panel's members, rays, grid and constraints, in two columns."""
    grid = layout.section.grid
    known = len(layout.known.values)
    facts = {"members": ", ".join(panel.record.members), "rays": f"{np.count_nonzero(layout.used)}"}
    facts["cells"] = f"{' × '.join(map(str, grid.shape))} of {grid.dx:g} × {grid.dz:g} m"
    for axis, low, side in zip(grid.axes, grid.corner, grid.sides, strict=True):
        facts[axis] = f"{low:.2f} to {low + side:.2f} m"
    facts |= {} if panel.record.volume else {"off plane": f"at most {layout.out_of_plane:.2f} m"}
    facts["known"] = f"{known} points ◆"
    if panel.record.air:
        facts["known"] += f", {np.count_nonzero(layout.air)} cells of air"
    if attenuations := len(layout.attenuations.values):
        facts["attenuation"] = f"{attenuations} points α"
    return facts_text(facts)


def panel_figure(panel: Panel, layout: Layout, model: Tomogram, cursor: Cursor = None) -> Figure:
    """Draw a panel's grid, sensors and constraints. `model` is the layout's `blank` model, with any cut.

    Of a 3D panel the cut is drawn, with the constraints that lie on it, and all the sensors projected onto it.
    """
    tx, rx = (model.plane.project(ends) for ends in (layout.traces.tx, layout.traces.rx))
    known = layout.known.places, layout.attenuations.places
    if (cut := model.seen) is None:
        return grid_figure(panel.name, model.grid, layout.air, (tx, rx), known, cursor)
    velocities, attenuations = (cut.project(at[np.isin(model.grid.cell_of(at), cut.cells)]) for at in known)
    ends = (cut.project(tx), cut.project(rx))
    air = flattened(model, layout.air)
    figure = grid_figure(cut.title, cut.grid, air, ends, (velocities, attenuations), cursor and cut.flat_cell(cursor))
    return replace(
        figure, x=replace(figure.x, label=f"{cut.labels[0]} (m)"), y=replace(figure.y, label=f"{cut.labels[1]} (m)")
    )


def _panel(panel: Panel) -> Details:
    layout = panel.lay_out(Progress())
    kept = np.concatenate([gather.kept for gather in panel.gathers]) & layout.section.holds(layout.traces)
    figures = [lambda: panel_figure(panel, layout, layout.blank), lambda: rays_figure(layout.traces, kept, "Rays")]
    return Details(panel_facts(panel, layout), "Enter edits the grid and its constraints; 5, then r, inverts.", figures)

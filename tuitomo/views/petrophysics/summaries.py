"""What is said and drawn of petrophysical maps, and of the saturation of a project or of one cell."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from tuitomo.plots.figure import Figure
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Cell
from tuitomo.survey.progress import Progress
from tuitomo.views.common.cutting import CUT_WORDS, hole_sections, with_cut
from tuitomo.views.common.summary import Summary
from tuitomo.views.petrophysics import views
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.choosing import cell_at
from tuitomo.workflow.petrophysics.deriving import export_maps
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.kinds import INJECTED, MODULI
from tuitomo.workflow.petrophysics.one_cell import CellSaturation
from tuitomo.workflow.petrophysics.properties import Field, PetrophysicalProperties
from tuitomo.workflow.results.facts import Facts

DEPEND_ON_ROCK = {"water", "porosity", "fluid", "saturation"}  # the maps under which the rock is stated


class MapSettings(Settings, frozen=True, kw_only=True):
    """Which date and part of the maps are shown, and the file that they go to."""

    date: Annotated[str | None, about("of a time-lapse, by its date or its survey; else the last", "DATE")] = None
    at: Annotated[str | None, about("draw this cell against time", "X,Z")] = None
    cut: Annotated[str | None, about(CUT_WORDS, "CUT")] = None
    unmasked: Annotated[bool, about("draw the change that is not significant, too")] = False
    model: Annotated[str | None, about("write every map at that date; also .npz or .vtk", "OUT.csv")] = None

    def check(self) -> None:
        """Refuse a file that cannot be written. Call this before the step's work."""
        check_outputs({"map": Path(self.model) if self.model else None})


def maps_summary(
    project: Project,
    properties: PetrophysicalProperties,
    names: Sequence[str],
    settings: MapSettings,
    progress: Progress,
) -> Summary:
    """Sum up and draw these maps at one date, and write every map to any file that the settings name.

    With no names it is the water content or, where there is none, the first map that there is.
    """
    names = names or ["water" if "water" in properties.kinds else next(iter(properties.kinds))]
    epochs = properties.epochs
    epochs = replace(epochs, model=with_cut(epochs.model, hole_sections(project, epochs.model), settings.cut))
    date = epochs.index_of(settings.date)
    fields = {name: properties.field(name, progress) for name in names}
    cell = cell_at(epochs.model, settings.at) if settings.at else None
    figures = _figures(epochs, list(fields.values()), date, cell, masked=not settings.unmasked)
    if settings.model:
        export_maps(project, properties, settings.date, Path(settings.model), progress)

    stale = ", which is stale" if epochs.stale else ""
    lines = [f"{epochs.label(date)}{stale}:"]
    for field in fields.values():
        statistics = "; ".join(f"{what} {value}" for what, value in views.field_words(epochs, field, date).items())
        lines.append(f"{field.kind.title}: {statistics}.")
    if DEPEND_ON_ROCK.intersection(names):
        lines.append(f"For {properties.rock.words(saturation='saturation' in names)}.")

    if MODULI.keys() & set(names):
        lines.append(f"For a density of {properties.rock.density:g} kg/m³, whose own error is not in the sd.")

    facts: Facts = {
        "source": epochs.title,
        "date": epochs.label(date) if epochs.series else None,
        "stale": epochs.stale,
        "maps": {name: views.field_facts(epochs, field, date) for name, field in fields.items()},
    }
    if cell:
        lines.append(views.cell_words(epochs, fields[names[0]], date, cell))
        facts["history"] = {
            name: (views.history(field.values, cell) / field.kind.size).tolist() for name, field in fields.items()
        }
    return Summary(facts, lines, figures)


def _figures(epochs: Epochs, fields: list[Field], date: int, cell: Cell | None, masked: bool) -> list[Figure]:
    """Draw a map of each field. Add the first one's history at a cell or, beside a single map, its sd."""
    figures = [views.map_figure(epochs, field, date, cell, masked) for field in fields]
    if epochs.series:
        figures = [replace(figure, title=f"{figure.title}, {epochs.label(date)}") for figure in figures]
    if cell and epochs.series:
        figures.append(views.history_figure(epochs, fields[0], date, cell))
    elif len(fields) == 1 and (sd := views.sd_figure(epochs, fields[0], date, cell)):
        figures.append(sd)
    return figures


def saturation_summary(
    project: Project,
    properties: PetrophysicalProperties,
    settings: MapSettings,
    sensitivity: bool,
    progress: Progress,
) -> Summary:
    """Sum up and draw the saturation and its misfit.

    With `sensitivity`, draw instead what errors would do at the settings' cell, or else where the change is greatest.
    """
    if "saturation" not in properties.kinds:
        raise InputError(
            "Saturation needs the change of radar velocity and attenuation", "Run `tuitomo timelapse` on waveforms"
        )
    summary = maps_summary(project, properties, list(INJECTED), settings, progress)
    if not sensitivity:
        return summary
    epochs = properties.epochs
    cell = cell_at(epochs.model, settings.at) if settings.at else views.strongest_cell(epochs)
    return replace(summary, figures=views.cell_sensitivity(properties, cell))


def cell_summary(found: CellSaturation, sensitivity: bool) -> Summary:
    """State one cell's saturation and host rock. With `sensitivity`, draw what errors of its values would do."""
    figures = views.sensitivity_figures(found.rock, found.frequency, *found.baseline) if sensitivity else []
    facts = {
        "saturation": found.saturation,
        "misfit": found.misfit,
        "porosity": found.porosity,
        "fluid_conductivity_s_per_m": found.fluid_conductivity,
        "fluid_permittivity": found.fluid_permittivity,
    }
    lines = [
        f"Saturation {found.saturation:.4f}, with a misfit of {found.misfit:.2g}.",
        f"Porosity {found.porosity:.3g}, and a first fluid of {found.fluid_conductivity:.3g} S/m "
        f"and permittivity {found.fluid_permittivity:.3g}.",
    ]
    return Summary(facts, lines, figures)

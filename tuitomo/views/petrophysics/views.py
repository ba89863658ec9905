"""Figures and facts of petrophysical properties. The saturation screen and its commands take them from here.

Throughout, `field` is one property at every date, and `at` is the index of a date.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from tuitomo.plots.figure import Figure
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Cell
from tuitomo.survey.units import significant
from tuitomo.views.common.sections import CellMap, Cursor, flat_grid, flattened, section_figure
from tuitomo.views.petrophysics import figures as plots
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.properties import Field, PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings

# The errors in velocity and in attenuation whose effect is shown, as in the bh_tomo user's guide, figure 3.26.
RELATIVE_ERRORS = {"v": 0.05, "α": 0.2}


def map_figure(epochs: Epochs, field: Field, at: int, cursor: Cursor = None, masked: bool = True) -> Figure:
    """The property's section at one date, on the colour scale of all dates, with a ! where it is outside its law.

    If `masked`, a change that is not significant is left blank.
    """
    model = epochs.model
    kind = field.kind
    values = field.values / field.kind.size
    valid = model.covered & np.isfinite(values) & ~field.outside
    known = values[valid] if valid.any() else np.nan_to_num(values).ravel()
    low, high = np.quantile(known, (0.002, 0.998) if kind.signed or kind.column == "saturation" else (0.02, 0.98))
    limits = (-max(-low, high, 1e-12), max(-low, high, 1e-12)) if kind.signed else (low, high)
    figure = section_figure(
        model, CellMap(kind.title, values[at], limits, kind.unit, model.covered, kind.signed), cursor
    )
    if masked and field.significant is not None:
        figure = plots.blanked(figure, flattened(model, ~model.ground | (model.covered & ~field.significant[at])))
    return plots.marked(figure, flat_grid(model), flattened(model, field.outside[at] & model.covered))


def sd_figure(epochs: Epochs, field: Field, at: int, cursor: Cursor = None) -> Figure | None:
    """The section of the property's sd at one date, on the colour scale of all dates. None if it has no sd."""
    if field.sd is None:
        return None
    sd = np.nan_to_num(field.sd / field.kind.size, nan=-1)
    covered = epochs.model.covered
    limits = 0.0, float(np.quantile(np.maximum(sd[:, covered], 0), 0.98)) or 1.0
    return section_figure(
        epochs.model,
        CellMap(f"{field.kind.title} sd", sd[at], limits, field.kind.unit, covered & (sd[at] >= 0)),
        cursor,
    )


def history(values: Floats, cell: Cell) -> Floats:
    """One cell's values along the first axis of `values`, whose other axes are the grid's."""
    return np.asarray(np.moveaxis(values, 0, -1)[cell])


def history_figure(epochs: Epochs, field: Field, at: int, cell: Cell) -> Figure:
    """The property in one cell against time."""
    days = epochs.series.days if epochs.series else None
    values, sd = (None if one is None else history(one, cell) / field.kind.size for one in (field.values, field.sd))
    assert values is not None
    figure = plots.history_figure(days, values, sd, at, field.kind.unit)
    return replace(figure, title=epochs.model.grid.place_of(cell).replace(" m", ""))


def strongest_cell(epochs: Epochs) -> Cell:
    """The cell covered by rays where the velocity has changed most, or the middle cell if nothing has changed."""
    change = np.abs(epochs.values[:, 0] - epochs.values[0, 0]).max(axis=0) * epochs.model.covered
    return epochs.model.grid.index_of(int(np.argmax(change))) if change.any() else epochs.model.moved(None, 0, 0)


def sensitivity_figures(rock: RockSettings, frequency: float, velocity: float, attenuation: float) -> list[Figure]:
    """The saturation that would be found, against the true one, if both dates' values were in error.

    One figure is for an error in velocity, and one for an error in attenuation. `velocity` (m/s) and `attenuation`
    (Np/m) are the baseline's, at `frequency` (Hz).
    """
    injection = rock.injection(frequency)
    before = np.array([[velocity], [attenuation]])
    true = np.linspace(0, 1, 41)
    host = injection.hosts(*before)[0]
    if np.isnan(host).any():
        raise InputError(
            "No rock of this kind has the baseline's velocity and attenuation", "Check the rock and its fluid"
        )
    after = injection.waves(host, true)
    figures = []
    for part, (name, error) in enumerate(RELATIVE_ERRORS.items()):
        found: dict[str, Floats] = {}
        for sign in (-1, 1):
            scale = 1 + sign * error * np.eye(2)[:, [part]]
            found[f"{100 * sign * error:+.0f} %"] = injection.saturation(
                np.tile(before * scale, len(true)), after * scale
            )[0]
        figures.append(plots.sensitivity_figure(f"S in %, with {name} off", true, found))
    return figures


def cell_sensitivity(properties: PetrophysicalProperties, cell: Cell) -> list[Figure]:
    """The `sensitivity_figures` for one cell's velocity and attenuation at the baseline."""
    if not (properties.epochs.has_attenuation and "water" in properties.kinds):
        raise InputError("The sensitivity needs radar velocity and attenuation", "Invert for attenuation first")
    return sensitivity_figures(
        properties.rock, properties.frequency, *history(properties.epochs.values[0], cell).tolist()
    )


def field_facts(epochs: Epochs, field: Field, at: int) -> dict[str, Any]:
    """The property's statistics at one date, as named facts in its displayed unit.

    They are taken over the cells covered by rays or, for a change, over those of them in the zone that may change.
    """
    covered = epochs.model.covered
    size = field.kind.size
    if field.kind.signed and field.sd is not None:
        zone = covered & (field.sd[at] > 0)
        if zone.any():
            covered = zone

    facts: dict[str, Any] = {"unit": field.kind.unit, "outside": int((field.outside[at] & covered).sum())}
    values = field.values[at][covered & np.isfinite(field.values[at])] / size
    if len(values):
        facts["median"] = float(np.median(values))
        facts["range"] = [float(values.min()), float(values.max())]
    if field.sd is not None:
        sd = field.sd[at][covered & np.isfinite(field.sd[at])]
        if len(sd):
            facts["median_sd"] = float(np.median(sd)) / size
    if field.significant is not None:
        facts["significant_percent"] = 100 * float(field.significant[at][covered].mean())
    return facts


def field_words(epochs: Epochs, field: Field, at: int) -> dict[str, str]:
    """The `field_facts`, rounded and worded, as a label and a text for each."""
    facts = field_facts(epochs, field, at)
    unit = facts["unit"]
    words = {}
    if "median" in facts:
        low, high = facts["range"]
        words["range"] = f"{significant(low, 3):g} to {significant(high, 3):g} {unit}"
        words["median"] = f"{significant(facts['median'], 3):g} {unit}"
    if "median_sd" in facts:
        words["typical sd"] = f"{significant(facts['median_sd'], 2):g} {unit}"
    words = {label: text.strip() for label, text in words.items()}  # a ratio has no unit
    if field.significant is not None:
        words["significant"] = f"{facts['significant_percent']:.0f} % of the cells"
    if facts["outside"]:
        why = "in doubt" if field.kind.column == "saturation" else "beyond the law"
        words["marked !"] = f"{facts['outside']} cells {why}"
    return words


def cell_words(epochs: Epochs, field: Field, at: int, cell: Cell) -> str:
    """A line on one cell at one date: its position, its value and sd, and any reason to distrust it."""
    size = field.kind.size
    place = epochs.model.grid.place_of(cell)
    value = field.values[at][cell] / size
    if np.isnan(value):
        return f"{place}: the law gives no value here."
    plus_minus = (
        "" if field.sd is None or np.isnan(field.sd[at][cell]) else f" ± {significant(field.sd[at][cell] / size, 2):g}"
    )
    notes = {
        "no ray": not epochs.model.covered[cell],
        "marked": field.outside[at][cell],
        "not significant": field.significant is not None and not field.significant[at][cell],
    }
    return ", ".join(
        [
            f"{place}: {significant(value, 4):g}{plus_minus} {field.kind.unit}".strip(),
            *(note for note, holds in notes.items() if holds),
        ]
    )

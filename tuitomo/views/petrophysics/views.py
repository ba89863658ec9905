"""Figures and facts of the derived quantities. The saturation screen and its commands take them from here."""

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

ERRORS = {"v": 0.05, "α": 0.2}  # as in the bh_tomo user's guide, figure 3.26


def map_figure(epochs: Epochs, field: Field, at: int, cursor: Cursor = None, masked: bool = True) -> Figure:
    """On the colour scale of all the dates. If `masked`, a change that is not significant is left blank."""
    model = epochs.model
    kind = field.kind
    values = field.values / field.kind.size
    sound = model.covered & np.isfinite(values) & ~field.outside
    known = values[sound] if sound.any() else np.nan_to_num(values).ravel()
    low, high = np.quantile(known, (0.002, 0.998) if kind.signed or kind.column == "saturation" else (0.02, 0.98))
    limits = (-max(-low, high, 1e-12), max(-low, high, 1e-12)) if kind.signed else (low, high)
    figure = section_figure(
        model, CellMap(kind.title, values[at], limits, kind.unit, model.covered, kind.signed), cursor
    )
    if masked and field.significant is not None:
        figure = plots.blanked(figure, flattened(model, ~model.ground | (model.covered & ~field.significant[at])))
    return plots.marked(figure, flat_grid(model), flattened(model, field.outside[at] & model.covered))


def sd_figure(epochs: Epochs, field: Field, at: int, cursor: Cursor = None) -> Figure | None:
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
    """Of one cell, along the first axis."""
    return np.asarray(np.moveaxis(values, 0, -1)[cell])


def history_figure(epochs: Epochs, field: Field, at: int, cell: Cell) -> Figure:
    days = epochs.series.days if epochs.series else None
    values, sd = (None if one is None else history(one, cell) / field.kind.size for one in (field.values, field.sd))
    assert values is not None
    figure = plots.history_figure(days, values, sd, at, field.kind.unit)
    return replace(figure, title=epochs.model.grid.place_of(cell).replace(" m", ""))


def strongest_cell(epochs: Epochs) -> Cell:
    """Where the velocity has changed most; with one date, the middle."""
    change = np.abs(epochs.values[:, 0] - epochs.values[0, 0]).max(axis=0) * epochs.model.covered
    return epochs.model.grid.index_of(int(np.argmax(change))) if change.any() else epochs.model.moved(None, 0, 0)


def sensitivity_figures(rock: RockSettings, frequency: float, velocity: float, attenuation: float) -> list[Figure]:
    """The saturation that would be found, against the true one, if both dates' values were in error."""
    injection = rock.injection(frequency)
    before = np.array([[velocity], [attenuation]])
    true = np.linspace(0, 1, 41)
    if np.isnan(host := injection.hosts(*before)[0]).any():
        raise InputError(
            "No rock of this kind has the baseline's velocity and attenuation", "Check the rock and its fluid"
        )
    after = injection.waves(host, true)
    figures = []
    for part, (name, error) in enumerate(ERRORS.items()):
        found: dict[str, Floats] = {}
        for sign in (-1, 1):
            scale = 1 + sign * error * np.eye(2)[:, [part]]
            found[f"{100 * sign * error:+.0f} %"] = injection.saturation(
                np.tile(before * scale, len(true)), after * scale
            )[0]
        figures.append(plots.sensitivity_figure(f"S in %, with {name} off", true, found))
    return figures


def cell_sensitivity(derived: PetrophysicalProperties, cell: Cell) -> list[Figure]:
    if not (derived.epochs.has_attenuation and "water" in derived.kinds):
        raise InputError("The sensitivity needs radar velocity and attenuation", "Invert for attenuation first")
    return sensitivity_figures(derived.rock, derived.frequency, *history(derived.epochs.values[0], cell).tolist())


def field_facts(epochs: Epochs, field: Field, at: int) -> dict[str, Any]:
    """In the unit that is shown, over the cells that rays cross; for a change, those in its zone."""
    covered = epochs.model.covered
    size = field.kind.size
    if field.kind.signed and field.sd is not None and (zone := covered & (field.sd[at] > 0)).any():
        covered = zone
    values = field.values[at][covered & np.isfinite(field.values[at])] / size
    facts: dict[str, Any] = {"unit": field.kind.unit, "outside": int((field.outside[at] & covered).sum())}
    facts |= (
        {"median": float(np.median(values)), "range": [float(values.min()), float(values.max())]} if len(values) else {}
    )
    if field.sd is not None and len(sd := field.sd[at][covered & np.isfinite(field.sd[at])]):
        facts["median_sd"] = float(np.median(sd)) / size
    return facts | (
        {} if field.significant is None else {"significant_percent": 100 * float(field.significant[at][covered].mean())}
    )


def field_words(epochs: Epochs, field: Field, at: int) -> dict[str, str]:
    facts = field_facts(epochs, field, at)
    words = {}
    if "median" in facts:
        words["range"] = (
            f"{significant(facts['range'][0], 3):g} to {significant(facts['range'][1], 3):g} {facts['unit']}"
        )
        words["median"] = f"{significant(facts['median'], 3):g} {facts['unit']}"
    words |= {"typical sd": f"{significant(facts['median_sd'], 2):g} {facts['unit']}"} if "median_sd" in facts else {}
    words |= (
        {"significant": f"{facts['significant_percent']:.0f} % of the cells"} if field.significant is not None else {}
    )
    beyond = "in doubt" if field.kind.column == "saturation" else "beyond the law"
    return words | ({"marked !": f"{facts['outside']} cells {beyond}"} if facts["outside"] else {})


def cell_words(epochs: Epochs, field: Field, at: int, cell: Cell) -> str:
    size = field.kind.size
    place = epochs.model.grid.place_of(cell)
    if np.isnan(value := field.values[at][cell] / size):
        return f"{place}: the law gives no value here."
    spread = (
        "" if field.sd is None or np.isnan(field.sd[at][cell]) else f" ± {significant(field.sd[at][cell] / size, 2):g}"
    )
    notes = {
        "no ray": not epochs.model.covered[cell],
        "marked": field.outside[at][cell],
        "not significant": field.significant is not None and not field.significant[at][cell],
    }
    return ", ".join(
        [
            f"{place}: {significant(value, 4):g}{spread} {field.kind.unit}",
            *(note for note, holds in notes.items() if holds),
        ]
    )

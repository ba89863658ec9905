"""What the inversion screen says of a run, and of one of its cells."""

import numpy as np
from rich.text import Text

from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.survey.grid import Cell
from tuitomo.views.inversion.views import RunViews
from tuitomo.views.inversion.waveforms import antenna_words
from tuitomo.workflow.results.runs import FELL_BACK, Run, run_names


def run_summary(run: Run, stale: bool) -> Text:
    """Describe a run under its name: its rays, misfit, data error, grid, and covariance or smoothing."""
    record = run.record
    quantity = run.quantity
    model = run.tomogram
    names = run_names(run.project)
    paths = (
        f"of {record.settings['rays_of']}" if "rays_of" in record.settings else record.settings.get("rays", "eikonal")
    )
    facts = {
        "panel" if record.panel else "gathers": ", ".join(run.subjects),
        "rays": f"{record.rays}, {paths}",
        "RMS misfit": quantity.format_data(run.rms),
        "data error": quantity.format_data(record.noise),
        "median": quantity.format(model.median),
        "cells": f"{' × '.join(map(str, model.grid.shape))} of {model.grid.dx:g} m",
    }
    if run.method == "fwi":
        before, after = np.median(run.arrays["correlation"], axis=1)
        fit = {"traces": str(len(run.arrays["fitted"])), "correlation": f"{after:.3f}, from {before:.3f}"}
        fit["unexplained"] = f"{100 * record.chosen['unexplained']:.1f} %"
        fit["picks"] = f"{facts['RMS misfit']} RMS"
        if "antenna_length" in record.chosen:
            fit["antenna"] = antenna_words(run)
        if (stage := record.chosen.get(FELL_BACK)) is not None:
            fit["fell back"] = f"to stage {stage:g}" if stage else "to its start"
        facts = {name: text for name, text in facts.items() if name not in ("rays", "RMS misfit", "data error")} | fit
    elif record.errors:
        count = len(run.statements)
        facts["errors"] = f"{count} found; see e" if count else "none found"
    if model.anisotropy:
        facts["anisotropy"] = model.anisotropy_words
    if "shifts" in run.arrays:
        facts["Tx shifts"] = f"up to {quantity.format_data(float(np.nanmax(np.abs(run.arrays['shifts']))))}"
    stretch = f"stretch {record.chosen.get('stretch', 1):.2g}"
    if record.covariance:
        facts["saved" if record.saved_covariance else "ranges"] = run.ranges
    elif "smoothing" in record.chosen:
        facts["smoothing"] = f"{record.chosen['smoothing']:.2g}, {stretch}"
    elif "x_length" in record.chosen:
        facts["smoothing"] = f"{record.chosen['x_length']:.2g} × {record.chosen['z_length']:.2g} m"
    elif "contrast" in record.chosen:
        facts["prior sd"] = f"{record.chosen['contrast']:.2g} %, {stretch}"
    title = Text(f"{run.name} ({names.index(run.name) + 1} of {len(names)}), {run.method}", "bold")
    flag = " FAILED" if FELL_BACK in record.chosen else " STALE" if stale else " STOPPED" if record.cancelled else ""
    return title + Text(f"{flag}\n", f"bold {ACCENT}") + facts_text(facts)


def cell_readout(views: RunViews, name: str, cell: Cell) -> str:
    """Describe one cell of the map `name` in a line. For the model, give its sd and its length of ray too."""
    model = views.run.tomogram
    quantity = views.run.quantity
    if name not in ("model", "sd", "rays", "density"):
        shown = views.cell_map(name, cell)
        return f"{model.grid.place_of(cell)}: {shown.values[cell]:.4g} {shown.unit} ({shown.title})"
    value, unit = quantity.format(model.values[cell]).split()
    plus_minus = "" if model.sd is None else f" ± {model.sd[cell] / quantity.size:.{quantity.digits}f}"
    if model.ends is not None:
        low, high = (f"{end[cell] / quantity.size:.{quantity.digits}f}" for end in model.ends)
        plus_minus = f" (95 %: {low} to {high})"
    length = 0 if model.coverage is None else model.coverage[cell]
    covered = f"{length:.3g} m of ray" if length else "no ray: from its neighbours"
    return f"{model.grid.place_of(cell)}: {value}{plus_minus} {unit}, {covered}"

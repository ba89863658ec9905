"""Models side by side on one colour scale, with their difference."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Figure
from tuitomo.views.common.sections import CellMap, Cursor, section_figure
from tuitomo.workflow.inversion.comparison import Comparison


def comparison_maps(comparison: Comparison) -> list[CellMap]:
    """A map of each model, on one colour scale, and then the last one's difference from the first, in percent."""
    quantity = comparison.model.quantity
    scaled = {name: (values / quantity.size, covered) for name, (values, covered) in comparison.models.items()}
    low, high = np.quantile(np.concatenate([values[covered] for values, covered in scaled.values()]), (0.01, 0.99))
    maps = [CellMap(name, values, (low, high), quantity.unit, covered) for name, (values, covered) in scaled.items()]

    both = comparison.first_and_last[2]
    extreme = max(float(np.quantile(np.abs(comparison.change[both]), 0.98)), 0.01)
    return [*maps, CellMap("Difference", comparison.change, (-extreme, extreme), "%", both, signed=True)]


def comparison_figures(comparison: Comparison, cursor: Cursor = None) -> list[Figure]:
    """A section for each map. The models share the colour bar of the last one."""
    figures = [section_figure(comparison.model, shown, cursor) for shown in comparison_maps(comparison)]
    return [replace(figure, colour_bar=None) for figure in figures[:-2]] + figures[-2:]


def fit_lines(comparison: Comparison) -> list[str]:
    """A line for each run, with its RMS misfit, its method and its anisotropy."""
    lines = []
    for run in comparison.runs:
        kind = f"anisotropy {run.tomogram.anisotropy_words}" if run.tomogram.anisotropy else "isotropic"
        lines.append(f"{run.name}: RMS {run.quantity.format_data(run.rms)} by {run.method}, {kind}.")
    return lines


def difference_line(comparison: Comparison) -> str:
    """A line with the RMS difference, and the correlation, between the last model and the first."""
    facts = comparison.facts
    first, *_, last = facts["models"]
    return (
        f"{last} against {first}: {facts['rms_difference_percent']:.1f} % RMS, correlation {facts['correlation']:.2f}."
    )

"""The report's sentences on a survey and its tomograms."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from tuitomo.survey.quantity import Quantity
from tuitomo.survey.units import format_frequency, significant
from tuitomo.views.inversion.waveforms import waveform_lines
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.results.runs import Run

METHODS = {
    "edges": "by a geostatistical inversion that allows both smooth changes and sharp edges in the ground",
    "cokriging": "by cokriging, a geostatistical inversion in which a covariance model says how alike nearby cells are",
    "bayes": "by Bayesian least squares, with a prior model that is smooth",
    "lsqr": "by least squares with a smoothness constraint (LSQR)",
    "sirt": "by the simultaneous iterative reconstruction technique (SIRT)",
    "adjoint": "by the adjoint-state method, on times from the eikonal equation",
    "fwi": "by 2D full-waveform inversion in the frequency domain, from the tomogram on rays, in three widening bands",
}
VERDICTS = {
    "pass": "The data passed the quality checks.",
    "warn": "The data are usable, but the quality checks gave {warn} to consider.",
    "fail": "The data failed the quality checks, with {fail}. Do not rely on the results until that is put right.",
}
EXTREMES = {"velocity": ("slowest", "fastest")}
# The extremes of a model are the cells beyond these quantiles, as single cells may be noise.
EXTREME_QUANTILES = (0.05, 0.95)


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as '2,254 traces' or '1 hole'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str]) -> str:
    """Names as a sentence lists them: 'F1, F2 and F3'."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def rounded(value: float, figures: int = 3) -> str:
    """A number to so many significant figures, written out in full."""
    return np.format_float_positional(significant(value, figures) + 0.0, trim="-")


def _with_zeros(value: float, figures: int) -> str:
    """As `rounded`, but with the zeros that are significant: 0.0800."""
    value = significant(value, figures)
    return f"{value:.{max(figures - 1 - int(np.floor(np.log10(abs(value)))), 0) if value else 0}f}"


def amount(quantity: Quantity, *values: float, figures: int = 3) -> str:
    """One SI value, or a range of two, in the displayed unit."""
    return " to ".join(_with_zeros(value / quantity.size, figures) for value in values) + f" {quantity.unit}"


def survey_words(gathers: Sequence[Gather], holes: Sequence[str]) -> str:
    """What was surveyed: the kind of wave, the holes, the dates and the amount of data."""
    if not gathers:
        return ""
    kinds = dict.fromkeys("radar" if gather.units.radar else "seismic" for gather in gathers)
    dates = sorted({gather.record.date for gather in gathers} - {""})
    hertz = sorted({gather.record.frequency for gather in gathers if gather.record.frequency})
    words = f"This report covers a {listed(list(kinds))} survey"
    words += f" at {listed([format_frequency(one) for one in hertz])}" if hertz else ""
    words += f" in holes {listed(holes)}" if holes else ""
    if dates:
        words += f", made on {dates[0]}" if len(dates) == 1 else f", made from {dates[0]} to {dates[-1]}"
    noun = "trace" if any(gather.record.dt for gather in gathers) else "traveltime"
    count = sum({gather.record.data: len(gather) for gather in gathers}.values())  # P and S share their traces
    return f"{words}. It has {counted(count, noun)} in {counted(len(gathers), 'gather')}."


def verdict_words(inspection: Inspection) -> str:
    """QC's verdict as a sentence."""
    counts = Counter(finding.severity for finding in inspection.findings)
    words = VERDICTS[inspection.verdict]
    return words.format(warn=counted(counts["warn"], "warning"), fail=counted(counts["fail"], "serious fault"))


def run_title(run: Run) -> str:
    """What a run is of, such as 'Velocity, t0302'."""
    wave = "S-wave " if run.record.wave == "s" else ""
    return f"{(wave + run.quantity.name).capitalize()}, {listed(run.subjects)}"


def result_words(run: Run) -> str:
    """The range of a run's model, and where its extremes lie."""
    model = run.tomogram
    quantity = run.quantity
    values = model.values[model.covered]
    limits = np.quantile(values, EXTREME_QUANTILES)
    words = f"{run_title(run)}: the median is {amount(quantity, model.median)}"
    words += f", and nine tenths of the imaged ground lie from {amount(quantity, *limits)}."

    elevation = model.plane.place(model.grid.centres)[model.covered.ravel(), 2]
    if model.sd is not None and np.ptp(limits) < 2 * 1.96 * np.median(model.sd[model.covered]):
        words += " That range is no wider than the 95 % interval of a single cell."
    if np.ptp(elevation) and np.ptp(limits):
        names = EXTREMES.get(quantity.name, ("lowest", "highest"))
        for name, cells in zip(names, (values <= limits[0], values >= limits[1]), strict=True):
            low, high = np.quantile(elevation[cells], (0.2, 0.8))
            words += f" The {name} values lie mostly at elevations of {low:.1f} to {high:.1f} m."
    return words + (f" The mean anisotropy is {model.anisotropy_words}." if model.anisotropy else "")


def uncertainty_words(run: Run) -> str:
    """A run's typical uncertainty, or that its method gives none."""
    model = run.tomogram
    if model.sd is None:
        return "This method gives no uncertainty."
    sd = float(np.median(model.sd[model.covered]))
    share = f", or {rounded(100 * sd / abs(model.median), 2)} %" if model.median else ""
    return f"A typical cell has a standard deviation of {amount(run.quantity, sd, figures=2)}{share}."


def fit_words(run: Run, gathers: Sequence[Gather]) -> str:
    """How well a run fits its data, how much of it the rays cover, and what it cannot resolve."""
    model = run.tomogram
    quantity = run.quantity
    if run.method == "fwi":
        return " ".join(waveform_lines(run))
    words = f"The model fits its {counted(run.record.rays, 'ray')} with a root-mean-square (RMS) misfit of"
    words += f" {quantity.format_data(run.rms)}, and the error of one datum is put at"
    words += f" {quantity.format_data(run.record.noise)}."
    words += f" Rays cross {model.covered.sum() / max(model.ground.sum(), 1):.0%} of the cells.".replace("%", " %")
    if hertz := [one.record.frequency for one in gathers if one.name in run.record.gathers and one.record.frequency]:
        width = np.sqrt(model.median_velocity / min(hertz) * np.median(run.residuals.distance))
        words += f" At the nominal frequency, the first Fresnel zone is {rounded(width, 2)} m wide midway along a ray."
        words += " Smaller bodies look larger and weaker than they are."
    return words


def method_words(run: Run) -> str:
    """How a run was made."""
    grid = run.tomogram.grid
    settings = run.record.settings
    data = "First-arrival times" if run.quantity.name == "velocity" else "The first arrivals' losses"
    data = "The waveforms" if run.method == "fwi" else data
    iterations = len(run.arrays.get("waveform_misfits", run.record.misfits))
    sizes = " × ".join(rounded(step) for step in grid.steps)
    words = f"{run_title(run)} ({run.name}). {data} were inverted {METHODS[run.method]}."
    words += f" The grid has {' × '.join(map(str, grid.shape))} cells of {sizes} m."
    if "rays_of" in settings:
        words += f" The rays are those through {settings['rays_of']}."
    elif "rays" in settings:
        words += " The rays are straight." if settings["rays"] == "straight" else " The rays bend through the model."
    if run.record.errors and run.method != "fwi":
        words += " Errors of time zero, of the holes' positions and of single stations were estimated with the ground."
    stopped = ", and was stopped before its end" if run.record.cancelled else ""
    return f"{words} The inversion took {counted(iterations, 'iteration')}{stopped}."

"""Figures and sentences of a full-waveform inversion: its traces, their correlation, its pulse and its misfit."""

from collections.abc import Sequence

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Layer
from tuitomo.plots.look import AUTO, TRACE
from tuitomo.survey.stations import stations_along_lines
from tuitomo.survey.units import format_frequency
from tuitomo.views.common.pairs import pair_map
from tuitomo.views.common.sections import Cursor
from tuitomo.workflow.results.runs import Run

WAVEFORM_CHARTS = {
    "waveforms": "recorded over modelled traces, of the fan nearest the cursor",
    "correlation": "of the modelled with the recorded traces, by transmitter and receiver",
    "pulse": "the source's pulse, as it was estimated",
}
DRAWN_TRACES = 4
SHORT_ANTENNA_WAVELENGTHS = 0.2
MIN_STATED_DISPERSION = 0.01


def waveform_figure(run: Run, name: str, cursor: Cursor) -> Figure:
    """One of the `WAVEFORM_CHARTS`."""
    arrays = run.arrays
    rays = run.observed.select(arrays["fitted"])
    sides = stations_along_lines("Tx", rays.tx), stations_along_lines("Rx", rays.rx)
    times = arrays["waveform_times"] / run.units.seconds
    axis = Axis(times[0], times[-1], run.units.time)
    if name == "correlation":
        return pair_map("Correlation", sides, arrays["correlation"][1], "r")
    if name == "pulse":
        return Figure(
            "Source pulse", axis, Axis(-1.05, 1.05, ticks=((0, "0"),)), [Curve(times, arrays["pulse"], TRACE)]
        )

    model = run.tomogram
    place = model.plane.place(model.grid.centre_of(cursor or model.moved(None, 0, 0))[None])
    station = int(np.argmin(np.linalg.norm(sides[0].points - place, axis=1)))
    fan = sides[0].groups[station]
    fan = fan[np.argsort(sides[1].number[fan])]
    traces = fan[np.unique(((np.arange(DRAWN_TRACES) + 0.5) * len(fan) / DRAWN_TRACES).astype(int))]
    recorded, modelled = np.arange(len(traces))[:, None] - 0.6 * np.clip(arrays["waveforms"][:, traces], -1.5, 1.5)
    layers: list[Layer] = [Curve(times, modelled, AUTO), Curve(times, recorded, TRACE)]
    ticks = tuple((float(row), f"{label:.3g}") for row, label in enumerate(sides[1].labels[sides[1].number[traces]]))
    down = Axis(len(traces) - 0.3, -0.7, sides[1].label, ticks)
    key = [("modelled", AUTO), ("recorded", TRACE)]
    return Figure(sides[0].name(station), axis, down, layers, key=key)


def unexplained_figure(misfits: Sequence[float]) -> Figure:
    """The share of the waveforms' energy that each iteration leaves unexplained. It rises as the band widens."""
    steps = np.arange(len(misfits)) + 1.0
    percent = 100 * np.array(misfits)
    x = Axis(0, max(len(steps), 5) + 1, "iteration")
    return Figure("Unexplained", x, Axis(0, 1.15 * float(percent.max()), "%"), [Curve(steps, percent, TRACE)], margin=5)


def antenna_words(run: Run) -> str:
    """The antenna that a run of radar waveforms found, such as '1.2 m, 0.12 m/ns'. Waves see a short one as a point."""
    chosen = run.record.chosen
    if chosen["antenna_length"] < SHORT_ANTENNA_WAVELENGTHS * run.tomogram.median_velocity / chosen["frequency"]:
        return "as short as a point"
    return f"{chosen['antenna_length']:.2g} m, {chosen['antenna_velocity'] / 1e9:.2f} m/ns"


def waveform_lines(run: Run) -> list[str]:
    """Sentences on how well the waveforms are fitted, and on what was found beside the ground."""
    chosen = run.record.chosen
    before, after = np.median(run.arrays["correlation"], axis=1)
    edges = (float(f"{chosen[name]:.2g}") for name in ("lowest_frequency", "highest_frequency"))
    band = " to ".join(map(format_frequency, edges))
    lines = [
        f"{len(run.arrays['fitted'])} of {len(run.observed)} traces were fitted, from {band}.",
        f"{100 * chosen['unexplained']:.1f} % of their energy is unexplained, against "
        f"{100 * chosen['start_unexplained']:.1f} % at the start.",
        f"Their median correlation with the modelled ones went from {before:.3f} to {after:.3f}.",
    ]
    picks = f"The model fits the picks to {run.quantity.format_data(run.rms)} RMS"
    delay = chosen.get("pick_delay")
    lines.append(f"{picks}, once {run.quantity.format_data(delay)} is added to every ray." if delay else f"{picks}.")
    if "antenna_length" in chosen:
        lines.append(f"The antennas' length, and the speed of their current: {antenna_words(run)}.")
    if (dispersion := chosen.get("dispersion", 0)) >= MIN_STATED_DISPERSION:
        falling = f"Permittivity falls as frequency to the power {dispersion:.2f}"
        lines.append(f"{falling}. The velocity is that of first arrivals, and the conductivity includes that loss.")
    if run.record.tied_to:
        lines.append(f"At the holes that they share, it is held to {', '.join(run.record.tied_to)}.")
    return lines

"""The size of scatterers, from how much they disturb amplitudes and how much they disturb times."""

import numpy as np

from tuitomo.survey.arrays import Floats

FAINTEST = 0.1  # radians of phase, which is as well as a pick can know it


def fluctuation_ratio(size: Floats, wavenumber: float, length: float) -> Floats:
    """The variance of log amplitude over that of phase, from a point source, in Rytov's approximation.

    The medium's correlation is exp(-r² / size²). The ratio is near 1 for bodies far smaller than the Fresnel zone,
    and falls to 0 for larger ones, which delay a wave without diffracting it.
    """
    across = (np.arange(400)[:, None] + 0.5) * 7 / 400
    along = (np.arange(40) + 0.5) / 40
    turn = across**2 * along * (1 - along) * (length / (2 * wavenumber * size**2))[:, None, None]
    share = np.average(np.mean(np.sin(turn) ** 2, axis=2), axis=1, weights=np.exp(-(across[:, 0] ** 2) / 4))
    return np.asarray(share / (1 - share))


def scatterer_size(logs: Floats, phase: Floats, distance: Floats, wavenumber: float) -> float | None:
    """From each trace's log amplitude and phase at one frequency. None where nothing scatters."""
    design = np.column_stack([np.ones(len(distance)), distance])
    amplitude, delay = (np.var(values - design @ np.linalg.lstsq(design, values)[0]) for values in (logs, phase))
    if delay < FAINTEST**2:
        return None
    length = float(distance.mean())
    sizes = np.sqrt(length / wavenumber) * np.geomspace(10, 0.1, 60)
    return float(np.interp(amplitude / delay, fluctuation_ratio(sizes, wavenumber, length), sizes))

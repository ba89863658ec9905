"""The size of scatterers, from the ratio of the amplitude fluctuations to the phase fluctuations that they cause."""

import numpy as np

from tuitomo.survey.arrays import Floats

MIN_PHASE_SD_RADIANS = 0.1  # a pick gives the phase no better, so less scatter says nothing of the medium


def fluctuation_ratio(size: Floats, wavenumber: float, length: float) -> Floats:
    """Return the variance of log amplitude over that of phase for each size, in Rytov's approximation.

    The wave comes from a point source, over `length` metres, with `wavenumber` in rad/m. The medium's correlation is
    exp(-r² / size²). The ratio is near 1 for bodies far smaller than the Fresnel zone, and falls to 0 for larger ones,
    which delay a wave without diffracting it.
    """
    # Integrate by the midpoint rule, over the transverse wavenumber times the size, and over the fraction of the path.
    transverse = (np.arange(400)[:, None] + 0.5) * 7 / 400
    along = (np.arange(40) + 0.5) / 40
    diffraction_phase = transverse**2 * along * (1 - along) * (length / (2 * wavenumber * size**2))[:, None, None]
    spectrum = np.exp(-(transverse[:, 0] ** 2) / 4)
    amplitude_share = np.average(np.mean(np.sin(diffraction_phase) ** 2, axis=2), axis=1, weights=spectrum)
    return np.asarray(amplitude_share / (1 - amplitude_share))


def scatterer_size(logs: Floats, phase: Floats, distance: Floats, wavenumber: float) -> float | None:
    """Return the correlation length, in metres, that explains the fluctuations; None if nothing scatters.

    `logs` and `phase` are each trace's log amplitude and phase in radians at one frequency, whose `wavenumber` is in
    rad/m. A line against `distance` is first taken out of each.
    """
    design = np.column_stack([np.ones(len(distance)), distance])
    amplitude_variance = np.var(logs - design @ np.linalg.lstsq(design, logs)[0])
    phase_variance = np.var(phase - design @ np.linalg.lstsq(design, phase)[0])
    if phase_variance < MIN_PHASE_SD_RADIANS**2:
        return None
    length = float(distance.mean())
    sizes = np.sqrt(length / wavenumber) * np.geomspace(10, 0.1, 60)
    return float(np.interp(amplitude_variance / phase_variance, fluctuation_ratio(sizes, wavenumber, length), sizes))

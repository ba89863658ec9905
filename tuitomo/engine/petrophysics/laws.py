"""Mixing laws. Permittivities are relative, and contents are shares of the whole volume. Nothing is clipped."""

import numpy as np

from tuitomo.survey.arrays import Floats

TOPP_RANGE = 3.03, 40.0  # of the dielectric constant: water contents from 0.03 to 0.51


def topp(kappa: Floats) -> Floats:
    """Water content (Topp and others 1980)."""
    return np.asarray(np.polyval([4.3e-6, -5.5e-4, 2.92e-2, -5.3e-2], kappa))


def crim(kappa: Floats, matrix: float, fluid: float, porosity: float | None) -> Floats:
    """The fluid's content by the complex refractive index model. Air fills the rest of a porosity that is given."""
    root = np.sqrt(np.where(kappa > 0, kappa, np.nan))
    if porosity is None:
        return np.asarray((root - matrix**0.5) / (fluid**0.5 - matrix**0.5))
    return np.asarray((root - (1 - porosity) * matrix**0.5 - porosity) / (fluid**0.5 - 1))


def self_similar(kappa: Floats, matrix: float, fluid: float) -> Floats:
    """The porosity of saturated rock with round grains, by Hanai, Bruggeman and Sen (bh_tomo user's guide, eq. 3.7)."""
    return np.asarray((kappa - matrix) / (fluid - matrix) * np.cbrt(fluid / np.where(kappa > 0, kappa, np.nan)))


def archie_porosity(conductivity: Floats, fluid: float, a: float, m: float) -> Floats:
    """Of saturated rock."""
    return np.asarray((a * np.where(conductivity >= 0, conductivity, np.nan) / fluid) ** (1 / m))


def archie_fluid(conductivity: Floats, porosity: float, a: float, m: float) -> Floats:
    """The conductivity of the fluid that fills it (guide, eq. 3.6)."""
    return np.asarray(a * conductivity / porosity**m)

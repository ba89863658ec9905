"""Mixing laws that relate permittivity and conductivity to water content and porosity: Topp, CRIM, HBS and Archie.

Permittivities are relative: `kappa` is the bulk dielectric constant, and `matrix` that of the grains. Contents are
fractions of the whole volume. Results are not clipped to what is physically possible.
"""

import numpy as np

from tuitomo.survey.arrays import Floats

SPHERES = 1 / 3  # the depolarisation factor of round grains
TOPP_RANGE = 3.03, 40.0  # the dielectric constants for which Topp's law holds: water contents from 0.03 to 0.51


def topp(kappa: Floats) -> Floats:
    """Return the volumetric water content, by the empirical cubic in κ of Topp and others (1980)."""
    return np.asarray(np.polyval([4.3e-6, -5.5e-4, 2.92e-2, -5.3e-2], kappa))


def crim(kappa: Floats, matrix: float, fluid: float, porosity: float | None) -> Floats:
    """Return the fluid's content by the complex refractive index model (CRIM): √κ = Σ content × √permittivity.

    `fluid` is the fluid's permittivity. With no `porosity` the rock is saturated; with one, air fills the rest of the
    pores. The result is NaN where κ is not positive.
    """
    root = np.sqrt(np.where(kappa > 0, kappa, np.nan))
    if porosity is None:
        return np.asarray((root - matrix**0.5) / (fluid**0.5 - matrix**0.5))
    return np.asarray((root - (1 - porosity) * matrix**0.5 - porosity) / (fluid**0.5 - 1))


def self_similar(kappa: Floats, matrix: float, fluid: float, depolarisation: float = SPHERES) -> Floats:
    """Return the porosity of saturated rock, by the Hanai-Bruggeman-Sen (HBS) law.

    φ = (κ - κ_matrix) / (κ_fluid - κ_matrix) × (κ_fluid / κ)^Ψ (bh_tomo user's guide, eq. 3.7), where Ψ is the grains'
    depolarisation factor. It is NaN where κ is not positive.
    """
    contrast = fluid / np.where(kappa > 0, kappa, np.nan)
    return np.asarray((kappa - matrix) / (fluid - matrix) * contrast**depolarisation)


def archie_porosity(conductivity: Floats, fluid_conductivity: float, a: float, m: float) -> Floats:
    """Return the porosity of saturated rock, by Archie's law (1942): σ = σ_fluid φ^m / a.

    Both conductivities are in S/m. `a` is the tortuosity factor and `m` the cementation exponent. The result is NaN
    where the conductivity is negative.
    """
    return np.asarray((a * np.where(conductivity >= 0, conductivity, np.nan) / fluid_conductivity) ** (1 / m))


def archie_fluid(conductivity: Floats, porosity: float, a: float, m: float) -> Floats:
    """Return the pore fluid's conductivity in S/m, by Archie's law: σ_fluid = a σ / φ^m.

    The rock is saturated, and `a` and `m` are as in `archie_porosity` (bh_tomo user's guide, eq. 3.6).
    """
    return np.asarray(a * conductivity / porosity**m)

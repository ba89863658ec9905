"""Vp/Vs, Poisson's ratio and the small-strain moduli of isotropic ground, from its P and S velocities.

Velocities are in m/s, density in kg/m³ and moduli in Pa. The errors of the two velocities are taken as independent,
and are carried to first order. That of the density is left out.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats


class Measured(NamedTuple):
    """Values with their standard deviations, which are NaN where unknown."""

    value: Floats
    sd: Floats


def velocity_ratio(vp: Measured, vs: Measured) -> Measured:
    """Return Vp/Vs."""
    ratio = vp.value / vs.value
    return Measured(ratio, ratio * np.hypot(vp.sd / vp.value, vs.sd / vs.value))


def poissons_ratio(vp: Measured, vs: Measured) -> Measured:
    """Return Poisson's ratio, (r² - 2) / (2 r² - 2) for r = Vp/Vs. It is NaN where S is as fast as P."""
    ratio, ratio_sd = velocity_ratio(vp, vs)
    excess = np.where(ratio > 1, ratio**2 - 1, np.nan)
    return Measured((excess - 1) / (2 * excess), ratio * ratio_sd / excess**2)


def shear_modulus(vs: Measured, density: float) -> Measured:
    """Return the shear modulus, G = density Vs²."""
    return Measured(density * vs.value**2, 2 * density * vs.value * vs.sd)


def youngs_modulus(vp: Measured, vs: Measured, density: float) -> Measured:
    """Return Young's modulus, E = 2 G (1 + Poisson's ratio)."""
    shear = shear_modulus(vs, density).value
    poisson = poissons_ratio(vp, vs).value
    young = 2 * shear * (1 + poisson)
    square = (vp.value / vs.value) ** 2
    by_ratio = 2 * shear * square / np.where(square > 1, square - 1, np.nan) ** 2  # dE / d log(Vp/Vs)
    return Measured(young, np.hypot(by_ratio * vp.sd / vp.value, (2 * young - by_ratio) * vs.sd / vs.value))

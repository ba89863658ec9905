"""Electrical properties of non-magnetic ground, from a radar wave's velocity (m/s) and attenuation (Np/m)."""

import numpy as np

from tuitomo.survey.arrays import Floats

SPEED_OF_LIGHT = 299_792_458.0  # the speed of light in a vacuum, m/s
MU_0 = 1.25663706e-6  # the permeability of a vacuum, H/m
EPSILON_0 = 1 / (MU_0 * SPEED_OF_LIGHT**2)  # the permittivity of a vacuum, F/m


def dielectric_constant(velocity: Floats, attenuation: Floats, frequency: float) -> Floats:
    """The relative permittivity κ = c² (1 / v² - (α / ω)²), at `frequency` in Hz.

    This is eq. 2.6 of the bh_tomo user's guide. With no attenuation it is the low-loss form, eq. 2.5.
    """
    return SPEED_OF_LIGHT**2 * (1 / velocity**2 - (attenuation / (2 * np.pi * frequency)) ** 2)


def effective_conductivity(velocity: Floats, attenuation: Floats) -> Floats:
    """The effective conductivity σ = 2α / (μ0 v), in S/m (bh_tomo user's guide, eq. 2.7).

    It includes the loss by relaxation and by scattering.
    """
    return 2 * attenuation / (MU_0 * velocity)

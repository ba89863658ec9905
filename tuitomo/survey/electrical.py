"""Electrical properties of non-magnetic ground, from a radar wave's velocity (m/s) and attenuation (Np/m)."""

import numpy as np

from tuitomo.survey.arrays import Floats

LIGHT = 299_792_458.0
MU_0 = 1.25663706e-6
EPSILON_0 = 1 / (MU_0 * LIGHT**2)


def dielectric_constant(velocity: Floats, attenuation: Floats, frequency: float) -> Floats:
    """bh_tomo user's guide, eq. 2.6, which with no attenuation is eq. 2.5."""
    return LIGHT**2 * (1 / velocity**2 - (attenuation / (2 * np.pi * frequency)) ** 2)


def effective_conductivity(velocity: Floats, attenuation: Floats) -> Floats:
    """In S/m (guide, eq. 2.7). It includes the loss by relaxation and by scattering."""
    return 2 * attenuation / (MU_0 * velocity)

"""The depolarisation factor of the self-similar laws."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.field import flags
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT


def mixed(background, added, share, factor):
    """Eq. 3.7 of the bh_tomo user's guide, solved by bisection."""
    if not share:
        return background
    return brentq(lambda x: (x - background) / (added - background) * (added / x) ** factor - share, background, added)


def wave(saturation, factor):
    """Velocity in m/ns and attenuation at 50 MHz, as nanofluid replaces oil in sandstone of porosity 0.2."""
    omega = 2 * np.pi * 50e6
    kappa = mixed(4.65, mixed(2.25, 75, saturation, factor), 0.2, factor)
    conductivity = mixed(0.001, 0.01, saturation, factor) * 0.2**1.72 / 0.62
    index = np.sqrt(mixed(1, 3, 0.2 * saturation, factor) * (kappa - 1j * conductivity / (omega * EPSILON_0)))
    return SPEED_OF_LIGHT / index.real / 1e9, -index.imag * omega / SPEED_OF_LIGHT


@pytest.mark.parametrize("factor", [0.05, 0.2, 0.5, 0.9])
def test_the_saturation_is_found_with_the_right_factor_only(tuitomo, factor):
    (v1, alpha1), (v2, alpha2) = wave(0, factor), wave(0.6, factor)
    cell = flags(v1=v1, alpha1=alpha1, v2=v2, alpha2=alpha2, frequency=50, porosity=0.2)
    assert tuitomo("saturation", *cell, "--depolarisation", factor)["saturation"] == pytest.approx(0.6, abs=1e-4)
    assert abs(tuitomo("saturation", *cell)["saturation"] - 0.6) > 0.02


def test_it_is_kept_for_the_water_content(tuitomo, site):
    kappa = tuitomo("petrophysics", site, "dielectric-low-loss")["maps"]["dielectric-low-loss"]["median"]
    tuitomo("petrophysics", site, "water", "--law", "hbs", "--depolarisation", 0.5)
    water = tuitomo("petrophysics", site, "water")["maps"]["water"]["median"]
    assert mixed(4.65, 80, water / 100, 0.5) == pytest.approx(kappa, rel=1e-3)

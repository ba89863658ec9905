"""The petrophysical maps that there are: how each is named, shown and written."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Kind:
    """How one petrophysical map is named, shown and written.

    A value in SI, divided by `size`, is in the `unit` that is shown. `column` is its name in a file, where it is in SI.
    `about` is a few words of help.
    """

    title: str
    unit: str
    size: float
    column: str
    about: str
    limits: tuple[float, float] = (-np.inf, np.inf)  # the bounds of what its law allows
    signed: bool = False  # it is a change since the baseline


# The maps that need only a radar velocity.
LOSSLESS = {
    "water": Kind(
        "Water content",
        "%",
        0.01,
        "water_content",
        "of the whole volume, or the porosity where the pores are full",
        (0, 1),
    ),
    "dielectric-low-loss": Kind(
        "Low-loss dielectric", "κ", 1, "dielectric_constant_low_loss", "from velocity alone", (1, 88)
    ),
}
# Those that need the attenuation too.
LOSSY = {
    "dielectric": Kind("Dielectric", "κ", 1, "dielectric_constant", "from velocity and attenuation", (1, 88)),
    "conductivity": Kind(
        "Conductivity",
        "mS/m",
        1e-3,
        "conductivity_s_per_m",
        "the effective one, with relaxation and scattering",
        (0, np.inf),
    ),
    "resistivity": Kind(
        "Resistivity", "Ω m", 1, "resistivity_ohm_m", "one over the effective conductivity", (0, np.inf)
    ),
    "loss-tangent": Kind(
        "Loss tangent", "tan δ", 1, "loss_tangent", "under 0.3, the low-loss formulas hold", (0, np.inf)
    ),
    "porosity": Kind(
        "Archie porosity", "%", 0.01, "archie_porosity", "from conductivity, with pores full of the fluid", (0, 1)
    ),
    "fluid": Kind(
        "Archie fluid",
        "mS/m",
        1e-3,
        "fluid_conductivity_s_per_m",
        "its conductivity, at the porosity that is given",
        (0, np.inf),
    ),
}
# Those that need a time-lapse of both, over the injection of an agent.
INJECTED = {
    "saturation": Kind("Saturation", "%", 0.01, "saturation", "the share of the pores that the agent fills"),
    "misfit": Kind(
        "Misfit", "errors", 1, "saturation_misfit", "of the saturation, in errors of velocity and attenuation"
    ),
}
# Those that need a P and an S tomogram, and those that need a density too.
ELASTIC = {
    "vp-vs": Kind(
        "Vp/Vs", "", 1, "vp_over_vs", "over 1.41 in nearly all ground, and far more in wet soil", (2**0.5, np.inf)
    ),
    "poisson": Kind("Poisson's ratio", "", 1, "poissons_ratio", "from Vp/Vs, for isotropic ground", (0, 0.5)),
    "vp": Kind("P velocity", "m/s", 1, "vp_m_per_s", "as inverted"),
    "vs": Kind("S velocity", "m/s", 1, "vs_m_per_s", "as inverted"),
}
MODULI = {
    "shear-modulus": Kind("Shear modulus", "MPa", 1e6, "shear_modulus_pa", "at small strain, for the density given"),
    "young": Kind(
        "Young's modulus", "MPa", 1e6, "youngs_modulus_pa", "at small strain, for the density given", (0, np.inf)
    ),
}

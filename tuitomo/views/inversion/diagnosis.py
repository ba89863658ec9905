"""Whether a survey calls for anisotropy, as named facts, in words and as a figure."""

from dataclasses import replace
from typing import Any

import numpy as np

from tuitomo.engine.anisotropy import Diagnosis, misfit_map
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Points
from tuitomo.plots.look import AUTO, CURSOR_ON_IMAGE
from tuitomo.survey.arrays import rms
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, Units
from tuitomo.views.common.statistics import scatter_figure
from tuitomo.workflow.inversion.anisotropy import diagnosis_in_words

MAP_STEPS = 45  # of tilt, and of epsilon
MIN_MAPPED_EPSILON = 0.05


def describe_diagnosis(found: Diagnosis, rays: Table) -> dict[str, Any]:
    """The test for anisotropy as named facts, in the time unit of the rays.

    The anisotropy and the misfits come from fits that also let the velocity vary from place to place. Under "uniform"
    are the Thomsen parameters of the best uniform model.
    """
    unit = rays.time_unit
    medium = found.uniform
    uniform = {f"vv_m_per_{unit}": medium.vv * SECONDS[unit], "epsilon": medium.epsilon, "delta": medium.delta}
    uniform |= {"eta": medium.eta, "tilt_deg": medium.tilt, "fast_axis_deg": medium.fast_axis}
    uniform["rms_percent"] = 100 * rms(rays.velocities / medium.along(found.angles) - 1)
    names = "rms_isotropic", "rms_anisotropic", "rms_time_zero"
    return {
        "called_for": found.called_for,
        "statement": diagnosis_in_words(found, Units(unit)),
        "anisotropy_percent": 100 * found.with_model.excess,
        "fast_axis_deg": found.with_model.fast_axis,
        "aperture_deg": found.aperture,
        **{name: misfit / SECONDS[unit] for name, misfit in zip(names, found.misfits, strict=True)},
        "time_unit": unit,
        "uniform": uniform,
    }


def uniform_words(found: Diagnosis, units: Units) -> str:
    """A sentence on the uniform anisotropic model that fits best: its Vv, Thomsen parameters and tilt."""
    medium = found.uniform
    thomsen = f"epsilon {medium.epsilon:.3f}"
    if medium.eta:
        thomsen += f", delta {medium.delta:.3f}"
    return f"Best uniform model: Vv {units.format_velocity(medium.vv)}, {thomsen}, tilt {round(medium.tilt)}°."


def diagnosis_figure(found: Diagnosis, rays: Table) -> Figure:
    """Each ray's apparent velocity against its angle, with the curve of the best uniform model."""
    units = Units(rays.time_unit)
    angles = np.linspace(found.angles.min(), found.angles.max(), 181)
    speeds = rays.velocities / units.metres_per_second
    fitted = found.uniform.along(angles) / units.metres_per_second
    figure = scatter_figure("Apparent velocity", found.angles, "angle (°)", speeds, units.velocity)
    y = Axis.around(np.append(np.quantile(speeds, (0.005, 0.995)), fitted), units.velocity, 0.08)
    return replace(figure, y=y, layers=[*figure.layers, Curve(angles, fitted, AUTO)], key=[("uniform fit", AUTO)])


def misfit_map_figure(found: Diagnosis, rays: Table) -> Figure:
    """The misfit of uniform elliptical ground against its tilt and epsilon, with an X on the best fit.

    A long valley means that the times do not tell the two apart. Vh is taken as the fast velocity.
    """
    best = found.uniform
    best_epsilon = ((1 + best.excess) ** 2 - 1) / 2
    best_tilt = (90 - best.fast_axis) % 180 - 90
    x = Axis(-90, 90, "tilt (°)", tuple((tilt, str(tilt)) for tilt in (-90, -45, 0, 45, 90)))
    y = Axis(0, max(2.5 * best_epsilon, MIN_MAPPED_EPSILON), "epsilon")
    tilts, epsilons = (np.linspace(axis.start, axis.end, 2 * MAP_STEPS + 1)[1::2] for axis in (x, y))
    percent = 100 * misfit_map(found.angles, rays.velocities, epsilons, tilts)
    scale = Axis.around(np.quantile(percent, (0, 0.75)), "%", 0)
    image = Image(scale.share(percent), (x.start, x.end), (y.start, y.end))
    mark = Points(np.array([best_tilt]), np.array([best_epsilon]), "X", CURSOR_ON_IMAGE)
    return Figure("RMS misfit", x, y, [image, mark], colour_bar=scale)

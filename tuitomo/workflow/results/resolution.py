"""The finest detail that rays can resolve: the first Fresnel zone (Williamson 1991; Salcedo Arciniega 2021, 2.3)."""

import numpy as np

from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.workflow.results.runs import Run


def wavelength_of(run: Run) -> float | None:
    """The wavelength in metres at the run's median velocity; None if the frequency was not known."""
    return run.record.chosen.get("wavelength_m")


def fresnel_zone(run: Run) -> float | None:
    """The width in metres of the first Fresnel zone midway along the median ray, which is √(wavelength × length)."""
    wavelength = wavelength_of(run)
    return wavelength and float(np.sqrt(wavelength * np.median(run.residuals.distance)))


def fresnel_map(run: Run) -> Floats:
    """By cell, the width in metres of the first Fresnel zone of a ray from the nearest source to the nearest receiver.

    At the distances a and b from the ray's ends it is 2 √(wavelength × a b / (a + b)), with the cell's own wavelength.
    It is never under half a wavelength.
    """
    from scipy.spatial import KDTree  # slow to import

    model = run.tomogram
    rays = run.residuals
    a, b = (
        KDTree(model.plane.project(distinct_points(ends)[0])).query(model.grid.centres)[0].reshape(model.grid.shape)
        for ends in (rays.tx, rays.rx)
    )
    wavelength = run.record.chosen["wavelength_m"] * model.velocity / model.median_velocity
    return np.maximum(2 * np.sqrt(wavelength * a * b / (a + b + 1e-12)), wavelength / 2)

"""Write sample_surveys/synthetic-injection: two repeats of the lens survey, after a nanofluid is injected."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from scripts import sample_survey as lens
from tuitomo.engine.petrophysics.electrical import MU_0, SPEED_OF_LIGHT, effective_conductivity
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.formats import model_csv
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import PLANE
from tuitomo.workflow.demo import INJECTION_ROCK

FOLDER = Path("sample_surveys/synthetic-injection")
# Each repeat's date and time zero, and its plume's greatest saturation, half-width and half-height.
REPEATS = {"day-07": ("2026-05-11", 12.4e-9, 0.1, 1.2, 0.8), "day-30": ("2026-06-03", 11.9e-9, 0.2, 1.9, 1.1)}
MIDDLE = 3.0, -8.6


def saturation(grid: Grid, name: str) -> Floats:
    most, *reach = REPEATS[name][2:]
    return most * np.exp(-(np.sum(((grid.centres - MIDDLE) / reach) ** 2, axis=1) ** 1.5)).reshape(grid.shape)


def ground(grid: Grid, name: str) -> RadarModel:
    """The simulator has no permeability, so it gets non-magnetic ground of the same velocity and attenuation."""
    first = lens.ground(grid)
    injection = INJECTION_ROCK.injection(lens.FREQUENCY)
    relaxing = first.relaxation * 2 * np.pi * lens.FREQUENCY * first.permittivity / (MU_0 * SPEED_OF_LIGHT**2)
    before = np.array(
        [first.onset_velocity, (first.conductivity + relaxing) * MU_0 * first.onset_velocity / 2]
    ).reshape(2, -1)
    after = before.copy()
    shares = saturation(grid, name).ravel()
    for cell, host in zip(np.flatnonzero(shares > 1e-5), injection.hosts(*before[:, shares > 1e-5]), strict=True):
        after[:, cell] = injection.waves(host, shares[[cell]])[:, 0]
    more = (effective_conductivity(*after) - effective_conductivity(*before)).reshape(grid.shape)
    slower = (after[0] / before[0]).reshape(grid.shape)
    return replace(
        first, velocity=first.velocity * slower, conductivity=first.conductivity + more - relaxing * (slower**-2 - 1)
    )


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    scale = lens.PEAK / np.abs(lens.shot(lens.ground(lens.FINE))).max()
    grid = lens.COARSE
    for seed, (name, (date, t0, *_)) in enumerate(REPEATS.items(), 2):
        random = np.random.default_rng(seed)
        values = scale * lens.shot(ground(lens.FINE, name))
        values = lens.delayed(values, np.full(len(values), t0 - lens.T0_BEFORE))
        lens.write(FOLDER / f"{name}.rad", random.normal(values, lens.NOISE), date, *lens.DEPTHS)
        lens.write(FOLDER / f"air-{name}.rad", random.normal(lens.in_air(t0), lens.NOISE), date)
        true = Tomogram(
            PLANE, grid, ground(grid, name).onset_velocity, "ns", extras={"saturation": saturation(grid, name)}
        )
        model_csv.write(FOLDER / f"true-{name}.csv", true)


if __name__ == "__main__":
    main()

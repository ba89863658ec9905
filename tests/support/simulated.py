"""Synthetic surveys from the wave simulator, and the scores that are taken on them."""

import dataclasses

import numpy as np
from msgspec.structs import replace

from tests.support.field import imported
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.q_analysis import QAnalysis
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.simulator import PLANE, medium_of, shots_of, simulate
from tuitomo.workflow.database.simulator_settings import SimulateSettings
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.inversion.quick import quick
from tuitomo.workflow.picking.automatic import PickSettings

NAME = "synthetic"
MU = 4e-7 * np.pi
DEPTHS = (2.0, 3.2), (4.8, 6.2), (7.8, 9.0)  # the insides of three layers, which meet at 4 and 7 m
CONDUCTIVE = SimulateSettings(conductivity=2, layers="4:0.09:6 7:0.105:3.5", noise=90)
CONSTANT_Q = SimulateSettings(conductivity=0, relaxation=0.05, layers="4:0.09:0:0.12 7:0.105:0:0.08", noise=90)


def through_velocity(folder, settings, **inversion):
    """A project in which the simulation is picked, and inverted for velocity."""
    made = simulate(folder / f"{NAME}.rad", settings, Progress())
    project = Project()
    quick(project, [made.gather], made.geometry, PickSettings(), InvertSettings(**inversion), Progress())
    return project


def timed_survey(folder, noise, **changes):
    """An unpicked gather through the layers, and each trace's true onset, from rays through the simulator's cells."""
    settings = replace(CONDUCTIVE, noise=noise, **changes)
    made = simulate(folder / f"{NAME}.rad", settings, Progress())
    gather = imported(made.gather, separation=settings.separation)
    ground = medium_of(settings)
    problem = Section(PLANE, ground.grid).problem(
        dataclasses.replace(gather.table, time=gather.table.distance), None, Progress()
    )
    return gather, shots_of(settings, ground).delay + problem.rays(1 / ground.onset_velocity, 5).times


def by_layer(model):
    depth = -model.grid.centres[:, 1]
    return np.array([model.values.ravel()[(depth > top) & (depth < bottom)].mean() for top, bottom in DEPTHS])


def layer_attenuations(project, method="edges", **amplitudes):
    """As found, and the frequency at which they are stated."""
    set_amplitudes(project, NAME, AmplitudeSettings(**amplitudes))
    run = invert(project, [], InvertSettings(property="attenuation", method=method), Progress())
    return by_layer(run.tomogram), run.record.chosen["frequency"]


def true_attenuations(settings, frequency):
    """Of low loss: conduction gives σ μ v / 2, and a constant Q gives ω tan(δ / 2) / v."""
    rows = [[settings.velocity, settings.conductivity, settings.relaxation]]
    rows += [
        ([float(word) for word in layer.split(":")] + [settings.relaxation])[1:4] for layer in settings.layers.split()
    ]
    velocity, conductivity, ratio = np.array(rows).T * [[1e9], [1e-3], [1]]
    return conductivity * MU * velocity / 2 + 2 * np.pi * frequency * np.tan(np.arctan(ratio) / 2) / velocity


def scattering_survey(conductivity, relaxation, seed=0, **changes):
    """Like that of Harbi and McMechan (2012): 15 m deep, self-similar with a correlation length of 1 m, 100 MHz."""
    settings = {"separation": 6, "top": 0.5, "bottom": 14.5, "step": 0.25, "tx_step": 1, "velocity": 0.08, "noise": 200}
    settings |= {"conductivity": conductivity, "relaxation": relaxation, "random": 3.0, "seed": seed}
    return SimulateSettings(**(settings | changes))


def analysed(project, **amplitudes):
    set_amplitudes(project, NAME, AmplitudeSettings(**amplitudes))
    return QAnalysis(Amplitudes(Gather.of(project, NAME), Progress()), Progress())

"""Attenuation and Q on simulated waveforms, and the two reductions on field data."""

import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tests.support import simulated
from tests.support.field import t0302
from tests.support.simulated import CONDUCTIVE, CONSTANT_Q, through_velocity
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.comparison import compare
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.results.predictions import electrical_maps

REDUCTIONS = {
    "ratio": {},
    "centroid, FFT": {"reduction": "centroid"},
    "centroid, S": {"reduction": "centroid", "transform": "s"},
}
LAYERED = {
    "conductive": CONDUCTIVE,
    "fast middle": replace(CONDUCTIVE, conductivity=5, layers="4:0.11:2 7:0.085:8", separation=4),
    "one velocity": replace(CONDUCTIVE, conductivity=3, layers="4:0.1:6 7:0.1:1"),
    "strong contrast": replace(CONDUCTIVE, velocity=0.12, conductivity=1, layers="4:0.08:7 7:0.1:3"),
    "constant Q": CONSTANT_Q,
    "constant Q, fast middle": replace(CONSTANT_Q, relaxation=0.1, layers="4:0.11:0:0.04 7:0.09:0:0.15", separation=4),
}
SEEDS = 100, 101, 102  # the method's constants were chosen on seeds below 100


def layers(folder: Path) -> None:
    for name, settings in LAYERED.items():
        project = through_velocity(folder, settings)
        for reduction, choices in list(REDUCTIONS.items())[: 3 if settings.relaxation else 1]:
            found, frequency = simulated.layer_attenuations(project, **choices)
            errors = 100 * (found / simulated.true_attenuations(settings, frequency) - 1)
            print(f"{name}, {reduction}: layer errors {errors.round(0)} %", flush=True)


def separation(folder: Path) -> None:
    for conductivity in (1, 5, 10):
        for relaxation in (0.01, 0.05, 0.1, 0.3):
            projects = [
                through_velocity(folder, simulated.scattering_survey(conductivity, relaxation, n)) for n in SEEDS
            ]
            for loading in (1.0, None):
                facts = [simulated.analysed(project, loading=loading).facts for project in projects]
                found = np.array([[1e3 * one["conductivity_s_per_m"], one["relaxation"]] for one in facts])
                errors = 100 * np.abs(found / (conductivity, relaxation) - 1).mean(axis=0)
                means = f"means {found.mean(axis=0).round(3)}, mean errors {errors.round(0)} %"
                print(f"{conductivity} mS/m, {relaxation}, loading {loading}: {means}", flush=True)


def sizes(folder: Path) -> None:
    for texture, length in [*(("gaussian", length) for length in (0.1, 0.25, 0.5, 1, 2)), ("self-similar", 1)]:
        surveys = [simulated.scattering_survey(1, 0.01, n, correlation=length, texture=texture) for n in SEEDS]
        facts = [simulated.analysed(through_velocity(folder, settings)).facts for settings in surveys]
        found = {key: np.round([one[key] or np.nan for one in facts], 2) for key in ("scatterer_size_m", "peak_size_m")}
        print(f"{texture}, {length} m: {found}", flush=True)


def field() -> None:
    project = t0302().project
    runs = []
    pick_gather(project, "t0302", PickSettings(), Progress())
    invert(project, [], InvertSettings(), Progress())
    for name, choices in REDUCTIONS.items():
        set_amplitudes(project, "t0302", AmplitudeSettings(**choices))
        start = time.perf_counter()
        amplitudes = Amplitudes(Gather.of(project, "t0302"), Progress())
        _ = amplitudes.amplitude, amplitudes.centroids, amplitudes.reduced
        print(f"t0302, {name}: {time.perf_counter() - start:.2f} s, {amplitudes.kept.sum()} used, {amplitudes.counts}")
        runs.append(run := invert(project, [], InvertSettings(property="attenuation"), Progress()))
        maps = electrical_maps(run) | {"attenuation": run.tomogram.values}
        print(
            {key: np.quantile(values[run.tomogram.covered], (0.05, 0.5, 0.95)).round(4) for key, values in maps.items()}
        )
    print(*(compare([runs[0], other]).facts for other in runs[1:]), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        field()
        layers(Path(scratch))
        sizes(Path(scratch))
        separation(Path(scratch))

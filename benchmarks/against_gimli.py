"""The whole process from a table to a tomogram, against pyGIMLi with each of a few settings.

Both are scored on rays that were left out, or on the truth, and are run equally often. tuitomo has its defaults.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import NearestNDInterpolator

from benchmarks.gimli import predict
from benchmarks.inversion import STRATA, run
from tests.support.field import prediction_error, strata_scores, strata_truth
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import rms

SPLITS = 3
NAMES = "cell", "nodes", "error", "lam", "z_weight"
ARRENAES_SETTINGS = [(0.25, 3, 0.8, 100, 1), (0.25, 3, 0.3, 100, 1), (0.25, 3, 0.4, 100, 0.5), (0.5, 2, 0.3, 30, 1)]
STRATA_SETTINGS = [(1.5, 2, 0.5, 300, 0.2), (1.5, 2, 2.0, 30, 0.2), (1.0, 1, 1.5, 30, 0.2)]


def rays_of(path: Path) -> dict[str, np.ndarray]:
    table = read_file(path, ReadOptions())[1]
    return {"tx": table.tx[:, ::2], "rx": table.rx[:, ::2], "time": table.time * 1e9}


def gimli(path: Path, values: tuple, folder: Path) -> tuple[float, dict]:
    """Its seconds, which leave out the reading of the table, and its model."""
    np.savez(folder / "t.npz", **rays_of(path))
    settings = json.dumps(dict(zip(NAMES, values, strict=True)))
    start = time.perf_counter()
    words = [sys.executable, "-m", "benchmarks.gimli", folder / "t.npz", settings, folder / "g.npz"]
    subprocess.run(words, check=True, capture_output=True)
    return time.perf_counter() - start, dict(np.load(folder / "g.npz"))


def arrenaes(folder: Path) -> None:
    scores = {name: [] for name in ("tuitomo", *ARRENAES_SETTINGS)}
    for seed in range(SPLITS):
        steps = []
        error = prediction_error(lambda *words, steps=steps: steps.append(run(*words)) or steps[-1], folder, seed=seed)
        scores["tuitomo"].append((steps[0]["seconds"], error))
        withheld = rays_of(folder / "withheld.csv")
        for values in ARRENAES_SETTINGS:
            seconds, model = gimli(folder / "given.csv", values, folder)
            scores[values].append((seconds, rms(predict(model, withheld["tx"], withheld["rx"]) - withheld["time"])))
    own = np.mean(scores["tuitomo"], axis=0)[0]
    for name, found in scores.items():
        seconds, error = np.mean(found, axis=0)
        print(f"Arrenæs, {name}: {seconds:.1f} s, {error:.3f} ns on left-out rays; {seconds / own:.1f} times our time")


def strata(folder: Path) -> None:
    points, true = strata_truth()
    own = {}
    for cell in (0.375, 1.0, 1.5):
        own[cell] = run("quick", STRATA, "--cell", cell, "--model", folder / "m.csv")["seconds"]
        print(f"strata, tuitomo, cells of {cell} m: {own[cell]:.1f} s, error {strata_scores(folder / 'm.csv')[0]:.2%}")
    for values in STRATA_SETTINGS:
        seconds, model = gimli(STRATA, values, folder)
        error = rms(NearestNDInterpolator(model["centres"], model["velocity"] * 1e9)(points) / true - 1)
        ratio = f"{seconds / own[values[0]]:.1f} times our time with those cells"
        print(f"strata, {values}: {seconds:.0f} s, error {error:.2%}; {ratio}", flush=True)


if __name__ == "__main__":
    run("demo")  # compiles, if need be
    print("pyGIMLi's settings are", NAMES)
    for part in [globals()[name] for name in sys.argv[1:]] or (arrenaes, strata):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))

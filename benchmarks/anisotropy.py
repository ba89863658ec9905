"""Anisotropic inversions of synthetic blocks, of the thesis's cases, and of isotropic ground."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.inversion import STRATA, report, run, scored
from tests.support import anisotropic
from tests.support.anisotropic import GALLERY, Survey, in_layer
from tests.support.ground import GROUNDS, survey
from tuitomo.engine.anisotropy import diagnose
from tuitomo.survey.table import Table

METHODS = "edges", "adjoint"
SEEDS = range(100, 106)  # the constants were chosen on seeds below 100


def blocks() -> None:
    print("errors of the axis (°), the mean anisotropy (points), v_fast and v_slow (%)")
    for method in (*METHODS, "lsqr"):
        for name, surveys in {
            "block": [anisotropic.shared_block()],
            "worst of other blocks": map(anisotropic.block, SEEDS),
            "worst of isotropic blocks": (anisotropic.block(seed, 0) for seed in SEEDS),
        }.items():
            scores = [made.scores(made.invert(method=method, anisotropy="tilted").tomogram) for made in surveys]
            print(f"{method}, {name}:", np.abs(scores).max(axis=0).round(2), flush=True)


def thesis(folder: Path) -> None:
    usual = {"method": "adjoint", "anisotropy": "elliptical", "cell": 0.375}
    for noise in (0, 0.5e-9):
        made = anisotropic.thesis(noise=noise)
        for changes in (
            {},
            {"parameters": "vv-epsilon"},
            {"iterations": 15},
            {"iterations": 15, "parameters": "vv-epsilon"},
            {"method": "edges"},
        ):
            model = (found := made.invert(**usual | changes)).tomogram
            percent = 100 * (model.anisotropy.ratio.ravel() - 1)
            centres = model.grid.centres
            inside = percent[in_layer(centres, 1)].mean()
            outside = np.abs(percent[~in_layer(centres, -1)]).mean()
            print(f"layer, {noise}, {changes}: {inside:.1f} % in, {outside:.1f} % out, RMS {found.rms * 1e9:.2f} ns")
    words = "quick", made.write(folder / "t.csv"), "--method", "adjoint", "--anisotropy", "elliptical", "--cell", 0.375
    report("thesis size, 15 iterations", run(*words, "--iterations", 15))
    report("thesis size", run(*words))

    made = anisotropic.thesis(gallery=True)
    away = np.linalg.norm(made.truth.grid.centres - GALLERY, axis=1)
    for prior in (None, str(anisotropic.gallery_prior(folder / "gallery.csv"))):
        model = (found := made.invert(**usual, prior=prior)).tomogram
        velocity, ratio = (made.at_truth(model, values) for values in (model.velocity, model.anisotropy.ratio))
        round_it = (away > 1.2) & (away < 5)
        error = np.sqrt(np.mean((velocity / made.truth.velocity.ravel() - 1)[round_it] ** 2))
        words = (
            f"{velocity[away < 1].max() / 1e6:.0f} m/µs; round it {error:.1%} off and {ratio[round_it].mean() - 1:.1%}"
        )
        print(f"gallery, prior {bool(prior)}: {words} anisotropic; RMS {found.rms * 1e9:.2f} ns", flush=True)


def isotropic(folder: Path) -> None:
    made = [survey(ground, seed) for ground in GROUNDS for seed in SEEDS]
    tables = [Table(one.tx, one.rx, one.time * 1e-9, one.time * np.nan, "ns") for one in made]
    print(f"between holes: {sum(diagnose(table).called_for for table in tables)} of {len(tables)} call for anisotropy")
    for method in METHODS:
        found = [Survey(table, None).invert(method=method, anisotropy="tilted").tomogram for table in tables[::2]]
        excess = [100 * model.mean_anisotropy[0] for model in found]
        strata = run("quick", STRATA, "--method", method, "--anisotropy", "tilted")["anisotropy_percent"]
        print(
            f"{method}: median {np.median(excess):.1f} %, most {max(excess):.1f} %; strata {strata:.2f} %", flush=True
        )
    scored("adjoint, isotropic, strata", STRATA, folder, "--cell", 0.375, "--method", "adjoint")


def memory(folder: Path) -> None:
    for every in (4, 1):
        table = anisotropic.thesis(cell=0.25, every=every).write(folder / "t.csv")
        report("memory", run("quick", table, "--method", "adjoint", "--anisotropy", "elliptical", "--cell", 0.375))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        memory(Path(scratch))
        blocks()
        for part in (thesis, isotropic):
            part(Path(scratch))

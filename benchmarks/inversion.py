"""The whole `quick` command, by each method, on field and synthetic data: seconds, memory, fit and model error."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.scoreboard import Program
from tests.support.field import DATA, SIX, flags, geometry_of, prediction_error, strata_scores
from tests.support.ground import GROUNDS, survey

METHODS = "edges", "cokriging", "bayes", "lsqr", "sirt"
SEEDS = range(100, 105)  # the constants were chosen on seeds below 100
STRATA = DATA / "synthetic/strata.csv"


def run(*words: object) -> dict:
    program = Program(Path.cwd(), Path.cwd())
    return program.run(*words) | dict(zip(("seconds", "gigabytes"), program.costs[0], strict=True))


def report(name: str, facts: dict, more: str = "") -> None:
    cost = (
        f"{facts['seconds']:.1f} s, {facts['gigabytes']:.2f} GB, {facts['rays']} rays, {np.prod(facts['cells'])} cells"
    )
    print(f"{name}: {cost}, RMS {facts['rms']:.2f} ns, noise {facts['noise']:.2f} ns; {more}", flush=True)


def scored(name: str, table: Path, folder: Path, *words: object) -> None:
    facts = run("quick", table, "--model", folder / "m.csv", *words)
    report(name, facts, "model error {:.2%}, within 1.96 sd {:.1%}".format(*strata_scores(folder / "m.csv")))


def main(folder: Path) -> None:
    run("demo")  # compiles, if need be
    for method in METHODS:
        words = SIX / "t0302.rad", *flags(**geometry_of("t0302"), method=method)
        runs = [run("quick", *words, "--project", folder / f"{method}{n}") for n in range(3)]
        middle = sorted(runs, key=lambda facts: facts["seconds"])[1]
        report(f"{method}, t0302", middle, f"median {middle['median_velocity_m_per_ns']:.4f} m/ns")
        errors = [prediction_error(run, folder, "--method", method, seed=seed) for seed in range(5)]
        facts = run("quick", DATA / "arrenaes/AM13_data.eas", "--method", method)
        report(f"{method}, Arrenæs", facts, f"prediction error {np.mean(errors):.3f} ns, at most {max(errors):.3f}")
        scored(f"{method}, strata", STRATA, folder, "--cell", 0.375, "--method", method)

    for ground in GROUNDS:
        surveys = [survey(ground, seed) for seed in SEEDS]
        for method in METHODS:
            error, inside = 100 * np.array([one.scores(method=method) for one in surveys]).T
            within = f"{inside.mean():.1f} % ({inside.min():.1f} to {inside.max():.1f})"
            print(f"{ground}, {method}: model error {error.mean():.2f} %, within 1.96 sd {within}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

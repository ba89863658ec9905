"""Every accuracy score of the default inversion, real and synthetic, beside that of the last release.

Both programs are run as commands on the same files, and are scored from what they write. Name sections to run only
those, as in `python -m benchmarks.scoreboard sharp-targets arrenaes`. With `--method`, that method stands in for this
program's default. Settings are tuned on seeds below 100, and `blind` has other seeds of the same generator.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from tests.support.field import DATA, SIX, disagreements, flags, geometry_of, prediction_error, strata_truth
from tests.support.field_errors import CELL, SINGLE_FAULTS, faulty_table
from tests.support.scores import Model, read_truth
from tests.support.surveys import write_table
from tests.support.targets import KINDS, target_survey

ROOT = Path(__file__).parents[1]
RELEASE = "8a43839"
# getrusage would give a child at least its parent's peak
MEASURED = """from tuitomo.__main__ import run; run()
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
FIRST_MODEL = """import os; from tuitomo.survey.progress import Progress; from tuitomo.__main__ import run
Progress.report = lambda self, message, *_: message.startswith("Iteration") and os._exit(0); run(); os._exit(1)"""
PERCENTAGES = ("error", "held", "tie", "under", "agree")  # a score is shown in % if its name has one of these words

Scores = dict[str, float]
Rows = Iterator[tuple[str, Scores]]


@dataclass
class Program:
    """The program whose package is in `source`. It keeps the seconds and gigabytes that each of its commands took."""

    source: Path
    folder: Path
    method: str | None = None
    costs: list[tuple[float, float]] = field(default_factory=list)

    def run(self, *words: object) -> dict:
        start = time.perf_counter()
        words += ("--method", self.method) if self.method and words[0] == "quick" else ()
        command = [sys.executable, "-c", MEASURED, *map(str, words), "--json"]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.source)
        if len(done.stdout.splitlines()) != 2:
            raise SystemExit(f"{words}: {done.stderr}")
        facts, kilobytes = done.stdout.splitlines()
        self.costs.append((time.perf_counter() - start, int(kilobytes) / 1e6))
        return json.loads(facts)

    def seconds_to_first_model(self, table: Path) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", FIRST_MODEL, "quick", table], cwd=self.source, check=True)
        self.costs.append((time.perf_counter() - start, np.nan))
        return self.costs[-1][0]

    def invert(self, *words: object) -> tuple[Model, dict]:
        facts = self.run("quick", *words, "--model", self.folder / "model.csv")
        return Model.read(self.folder / "model.csv"), facts

    def scored(self, table: Path, cell: float, truth: tuple) -> Scores:
        model, facts = self.invert(table, "--cell", cell)
        return model.against(*truth) | {"reports": float(bool(facts["survey_errors"]))}


def mean_of(rows: list[Scores]) -> Scores:
    return {name: float(np.mean([row[name] for row in rows if name in row])) for name in rows[0]}


def with_summary(kinds: Rows) -> Rows:
    """The rows of sound surveys, and then their mean. `reports` is the share that report an error of the survey."""
    rows = []
    for name, scores in kinds:
        rows.append(scores)
        yield name, scores
    yield "all", mean_of(rows) | {"held in the worst kind": min(row["held"] for row in rows)}


def sharp_targets(program: Program) -> Rows:
    files = {path.name.removesuffix("_truth.csv"): path for path in sorted(DATA.glob("sharp-targets/*_truth.csv"))}
    return with_summary(
        (kind, program.scored(truth.with_name(f"{kind}.csv"), 0.4, read_truth(truth, 1)))
        for kind, truth in files.items()
    )


def own_targets(program: Program, seeds: range) -> Rows:
    def scores(kind: str, seed: int) -> Scores:
        survey = target_survey(kind, seed)
        truth = survey.points, survey.velocity, survey.target
        return program.scored(survey.write(program.folder / "times.csv"), survey.cell, truth)

    return with_summary((kind, mean_of([scores(kind, seed) for seed in seeds])) for kind in KINDS)


def field_errors(program: Program) -> Rows:
    """`cost` is the RMS error over that of the table with no fault."""
    folder = DATA / "field-errors"
    truth = read_truth(folder / "truth.csv", 1e9)
    clean = program.scored(folder / "clean.csv", CELL, truth)
    yield "clean", clean
    for fault in (*SINGLE_FAULTS, "all-together"):
        scores = program.scored(folder / f"{fault}.csv", CELL, truth)
        yield fault, scores | {"cost": scores["rms error"] / clean["rms error"]}
    for ground in ("water-table", "steep-contact"):
        yield ground, program.scored(folder / f"{ground}.csv", CELL, read_truth(folder / f"{ground}_truth.csv", 1e9))


def own_errors(program: Program) -> Rows:
    """The same faults in other ground and at other sizes. `reports` should be 1 for each."""

    def scores(seed: int, *faults: str) -> Scores:
        table = faulty_table(seed, faults)
        path = write_table(program.folder / "times.csv", table.tx, table.rx, table.time)
        return program.scored(path, CELL, (table.points, table.velocity))

    clean = {seed: scores(seed)["rms error"] for seed in (100, 101)}
    for fault in SINGLE_FAULTS:
        rows = [(scores(seed, fault), error) for seed, error in clean.items()]
        yield fault, mean_of([row | {"cost": row["rms error"] / error} for row, error in rows])


def strata(program: Program) -> Rows:
    yield "strata", program.scored(DATA / "synthetic/strata.csv", 0.375, strata_truth())


def arrenaes(program: Program) -> Rows:
    """Real. The RMS on left-out rays, over five draws of them."""
    for name, words in (("default", ()), ("errors off", ("--survey-errors", "off"))):
        errors = [prediction_error(program.run, program.folder, *words, seed=seed) for seed in range(5)]
        yield name, {"left-out rays, ns": float(np.mean(errors))}


def four_holes(program: Program) -> Rows:
    """Real. Nine tenths of the rays travel at 4.3 to 5.5 km/s."""
    models = {name: program.invert(DATA / f"four-holes-times/{name}.csv")[0] for name in ("se-nw", "sw-ne")}
    for name, model in models.items():
        speeds = model.velocity[model.covered] / 1000
        yield name, {"under 7 km/s": np.mean(speeds < 7), "fastest, km/s": speeds.max()}
    yield "crossing", {"tie": models["se-nw"].tie(models["sw-ne"])}


def six_holes(program: Program) -> Rows:
    """Real. Two panels that share hole F2, each inverted alone, within 0.45 m of that hole from z = -12 to -1 m."""
    hole = np.loadtxt(SIX / "F2.xyz")
    hole = hole[np.argsort(hole[:, 2])]
    means = []
    for gather in ("t0302", "t0102"):
        model, _ = program.invert(SIX / f"{gather}.rad", *flags(**geometry_of(gather)), "--cell", 0.25)
        z = model.centres[:, 2]
        axis = np.column_stack([np.interp(z, hole[:, 2], hole[:, part]) for part in (0, 1)])
        near = np.linalg.norm(model.centres[:, :2] - axis, axis=1) < 0.45
        levels = [near & (np.abs(z - level) <= 0.126) for level in np.arange(-12, -0.99, 0.25)]
        half_width = (model.high - model.low) / 2
        means.append([[values[cells].mean() for cells in levels] for values in (model.velocity, half_width)])
    (one, one_width), (other, other_width) = np.array(means)
    agree = np.mean(np.abs(one - other) < np.hypot(one_width, other_width))
    yield "at F2", {"agree": agree, "tie": np.sqrt(np.mean(np.log(one / other) ** 2))}


def site(program: Program) -> Rows:
    """Real. The errors of t0302 when it is inverted alone, against those when it is inverted with t0102."""
    project = program.folder / "site"
    for gather in ("t0302", "t0102"):
        program.run("import", project, SIX / f"{gather}.rad", *flags(**geometry_of(gather)))
        program.run("pick", project, gather)
    alone, joint = (program.run("invert", project, *names) for names in (["t0302"], ["t0302", "t0102"]))
    apart = disagreements(alone, joint)
    missing = sum(bool(error["sd"]) for error in alone["survey_errors"]) - len(apart)
    yield "t0302", {"most sds apart": max(apart.values(), default=np.nan), "reported alone only": missing}


def first_picture(program: Program) -> Rows:
    """From the start of the command to its first iteration, which is when a screen draws the first tomogram."""
    for name, table in (("Arrenæs", DATA / "arrenaes/AM13_data.eas"), ("strata", DATA / "synthetic/strata.csv")):
        yield name, {"seconds": min(program.seconds_to_first_model(table) for _ in range(3))}


SECTIONS: dict[str, Callable[[Program], Rows]] = {
    "sharp-targets": sharp_targets,
    "tuning": partial(own_targets, seeds=range(2)),
    "blind": partial(own_targets, seeds=range(100, 102)),
    "field-errors": field_errors,
    "own-errors": own_errors,
    "strata": strata,
    "arrenaes": arrenaes,
    "four-holes": four_holes,
    "six-holes": six_holes,
    "site": site,
    "first-picture": first_picture,
}


def shown(name: str, value: float) -> str:
    return f"{100 * value:.1f} %" if set(name.split()) & set(PERCENTAGES) else f"{value:.3f}"


def compare(section: str, now: Program, released: Program) -> None:
    print(f"== {section}: now (released)")
    for program in (now, released):
        program.costs.clear()
    for (row, scores), (_, before) in zip(SECTIONS[section](now), SECTIONS[section](released), strict=True):
        pairs = (f"{name} {shown(name, value)} ({shown(name, before[name])})" for name, value in scores.items())
        print(f"{row}: {', '.join(pairs)}", flush=True)
    seconds, memory = np.sum(now.costs, axis=0) / np.sum(released.costs, axis=0)
    print(f"Against the release: {seconds:.2f} times the time, {memory:.2f} times the memory", flush=True)


def main(folder: Path, sections: list[str], method: str | None) -> None:
    if unknown := set(sections) - set(SECTIONS):
        raise SystemExit(f"There is no section {min(unknown)}. They are {', '.join(SECTIONS)}.")
    archive = subprocess.run(["git", "archive", RELEASE, "tuitomo"], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    programs = Program(ROOT, Path(tempfile.mkdtemp(dir=folder)), method), Program(folder, folder)
    for program in programs:
        program.invert(DATA / "arrenaes/AM13_data.eas")  # compiles, if need be
    for section in sections or SECTIONS:
        compare(section, *programs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--method")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), **vars(parser.parse_args()))

"""Model error, the interval and QC on tables with field errors; and the agreement of the two real panels."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.support.field import DATA, SIX, agreement_at_f2, geometry_of, imported
from tests.support.field_errors import CELL, SINGLE_FAULTS, faulty_table, model_scores
from tests.support.surveys import write_table
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.qc.inspection import inspect

SEEDS = range(100, 108)  # the priors and thresholds were chosen on seeds below 100
CASES = "clean", *SINGLE_FAULTS, "all-together"
SCALES = 0.25, 0.5, 1, 2  # of a fault's usual size, at which QC is tried


def scores(path: Path, points: np.ndarray, true: np.ndarray) -> list[float]:
    """The model's error, its share within 1.96 sd, its median sd, whether QC warns, and the error when switched off."""
    project = imported(path).project
    found = [*model_scores(invert(project, [], InvertSettings(cell=CELL), Progress()).tomogram, points, true)]
    off = invert(project, [], InvertSettings(cell=CELL, survey_errors="off"), Progress())
    return [*found, inspect(project, [], Progress()).verdict != "pass", model_scores(off.tomogram, points, true)[0]]


def shared(name: str) -> list[float]:
    folder = DATA / "field-errors"
    own = folder / f"{name}_truth.csv"
    truth = np.loadtxt(own if own.exists() else folder / "truth.csv", delimiter=",", skiprows=1)
    return scores(folder / f"{name}.csv", truth[:, :2], 1e9 * truth[:, 2])


def seeded(seed: int) -> list[list[float]]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in CASES:
            faults = {"clean": (), "all-together": SINGLE_FAULTS}.get(name, (name,))
            table = faulty_table(seed, faults, 0.5 if name == "all-together" else 1)
            path = write_table(Path(scratch, "t.csv"), table.tx, table.rx, table.time)
            rows.append(scores(path, table.points, table.velocity))
    return rows


def warnings_by_size(fault: str) -> list[int]:
    counts = []
    with tempfile.TemporaryDirectory() as scratch:
        for scale in SCALES:
            tables = (faulty_table(seed, (fault,), scale) for seed in SEEDS[:4])
            paths = (write_table(Path(scratch, "t.csv"), table.tx, table.rx, table.time) for table in tables)
            counts.append(sum(inspect(imported(path).project, [], Progress()).verdict != "pass" for path in paths))
    return counts


def real_panels() -> None:
    runs = []
    for name in ("t0302", "t0102"):
        project = imported(SIX / f"{name}.rad", **geometry_of(name)).project
        pick_gather(project, name, PickSettings(), Progress())
        runs.append(invert(project, [name], InvertSettings(), Progress()))
        model = runs[-1].tomogram
        fastest = model.velocity.ravel()[model.grid.centres[:, 1] < -3].max() / 1e9
        print(f"{name}: at most {fastest:.3f} m/ns below 3 m", *runs[-1].warnings, sep="\n  ")
    print("At F2 they agree at {:.0%} of the depths, and differ by {:.1%} RMS".format(*agreement_at_f2(runs)))


def main() -> None:
    real_panels()
    with ProcessPoolExecutor(2) as pool:
        names = *CASES, "water-table", "steep-contact"
        for name, (error, inside, sd, warned, off) in zip(names, pool.map(shared, names), strict=True):
            print(f"{name}: error {error:.2%} (off {off:.2%}), within {inside:.0%}, sd {sd:.1%}, QC warns {warned}")

        error, inside, sd, warned, off = np.array(list(pool.map(seeded, SEEDS))).T  # each is (cases, seeds)
        for number, name in enumerate(CASES):
            ratio = error[number] / error[0]
            print(
                f"{name}, {len(SEEDS)} seeds: error {error[number].mean():.2%} (off {off[number].mean():.2%}), "
                f"over clean {ratio.mean():.2f} and at worst {ratio.max():.2f}; within at least "
                f"{inside[number].min():.0%}; sd {sd[number].mean():.1%} and at most {sd[number].max():.1%}; "
                f"QC warns on {warned[number].sum():.0f}"
            )
        for fault, counts in zip(SINGLE_FAULTS, pool.map(warnings_by_size, SINGLE_FAULTS), strict=True):
            print(f"{fault}, at {SCALES} times its size: QC warns on {counts} of 4")


if __name__ == "__main__":
    main()

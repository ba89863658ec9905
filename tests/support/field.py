"""The public field data, and the scores that are taken on them. Sources are credited in docs/benchmarks.md."""

import os
from pathlib import Path

import numpy as np

from tests.support.surveys import write_table
from tuitomo.engine.signal.measure import aic_onset
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import distinct_points
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files

DATA = Path(os.environ.get("TUITOMO_FIELD_DATA") or Path(__file__).parents[3] / "shared" / "data").resolve()
FOLDERS = (
    "arrenaes",
    "ekko",
    "field-errors",
    "four-holes-times",
    "long-antennas",
    "ramac-fans",
    "ramac-six-holes",
    "refraction-seg2",
    "refraction-summit",
    "segy",
    "sharp-targets",
    "slow-disc",
    "synthetic",
    "tables",
    "thin-beds",
    "tree-sonic",
)
SIX = DATA / "ramac-six-holes"


def flags(**values):
    return [word for name, value in values.items() for word in (f"--{name.replace('_', '-')}", str(value))]


def geometry_of(gather):
    """The air shots were made with the antennas at the two collars."""
    rx, distance = ("F3", 2.85) if gather == "t0302" else ("F1", 2.98)
    files = {
        "tx_hole": "F2.xyz",
        "rx_hole": f"{rx}.xyz",
        "air_before": f"av{gather[1:]}.rad",
        "air_after": f"ap{gather[1:]}.rad",
    }
    return {name: str(SIX / file) for name, file in files.items() if (SIX / file).exists()} | {
        "air_distance": str(distance)
    }


def imported(*paths, **geometry):
    project = Project()
    return Gather.of(project, import_files(project, paths, Geometry(**geometry), Progress())[0])


def t0302():
    return imported(SIX / "t0302.rad", **geometry_of("t0302"))


def against_authors(time):
    """Of the survey authors' picks of t0302: the share picked; and of those, within their sd and over 3 ns off."""
    trace, theirs, sd = np.loadtxt(SIX / "t0302_tt.dat").T
    error = np.abs(time[trace.astype(int) - 1] * 1e9 - theirs)
    both = np.isfinite(error)
    return both.mean(), (error <= sd)[both].mean(), (error > 3)[both].mean()


def disagreements(one, other):
    """For each error of t0302 or its holes that two runs both report, their difference over its sd.

    One panel cannot tell which of its holes leans, so an error of a hole is compared whichever hole it is put in.
    """
    first, second = (
        {error["kind"]: error for error in facts["survey_errors"] if error["sd"] and error["of"] not in ("t0102", "F1")}
        for facts in (one, other)
    )
    return {
        kind: abs(first[kind]["size"] - second[kind]["size"]) / np.hypot(first[kind]["sd"], second[kind]["sd"])
        for kind in first.keys() & second.keys()
    }


def agreement_at_f2(runs):
    """Of runs of t0302 and t0102: the share of depths at which they agree within 1.96 sd, and their RMS difference.

    Each gives its mean velocity within 0.45 m of hole F2, from z = -12 to -1 m.
    """
    means = []
    for run in runs:
        model = run.tomogram
        places = model.plane.place(model.grid.centres)
        hole = run.observed.tx[np.argsort(run.observed.tx[:, 2])]
        axis = np.column_stack([np.interp(places[:, 2], hole[:, 2], hole[:, part]) for part in (0, 1)])
        near = np.linalg.norm(places[:, :2] - axis, axis=1) < 0.45
        levels = [near & (np.abs(places[:, 2] - z) <= 0.126) for z in np.arange(-12, -0.99, 0.25)]
        means.append([[values.ravel()[cells].mean() for cells in levels] for values in (model.velocity, model.sd)])
    (one, one_sd), (other, other_sd) = np.array(means)
    return np.mean(np.abs(one - other) < 1.96 * np.hypot(one_sd, other_sd)), np.sqrt(np.mean((one / other - 1) ** 2))


def refraction():
    """The nine shots as one gather, the author's time for each trace (NaN for none), and plain AIC's."""
    gather = imported(DATA / "refraction-seg2")
    _, table = read_file(DATA / "refraction-seg2" / "field_example_02.sgt", ReadOptions())
    theirs = dict(zip(zip(table.tx[:, 0], table.rx[:, 0], strict=True), table.time, strict=True))
    reference = np.array(
        [theirs.get((tx, rx), np.nan) for tx, rx in zip(gather.ends[0][:, 0], gather.ends[1][:, 0], strict=True)]
    )
    values = gather.traces().values
    return gather, reference, aic_onset(values, np.argmax(np.abs(values), axis=1) + 1) * gather.dt


def strata_truth():
    """The true model's points between z = -47 and -4 m, and their velocities in m/s."""
    x, z, true = np.loadtxt(DATA / "synthetic" / "strata_truth.csv", delimiter=",", skiprows=1).T
    scored = (z >= -47) & (z <= -4)
    return np.column_stack([x, z])[scored], true[scored] * 1e9


def strata_scores(path):
    """Of a model CSV: the RMS relative error, and the share of the true values within 1.96 sd (NaN with no sd)."""
    (points, true) = strata_truth()
    columns = np.genfromtxt(path, delimiter=",", names=True)
    cells = read_file(Path(path), ReadOptions())[1].grid.cell_of(points)
    error = columns["velocity_m_per_ns"][cells] * 1e9 - true
    stated = "velocity_sd_m_per_ns" in columns.dtype.names
    inside = np.mean(np.abs(error) < 1.96e9 * columns["velocity_sd_m_per_ns"][cells]) if stated else np.nan
    return np.sqrt(np.mean((error / true) ** 2)), inside


def prediction_error(run, folder, *flags, seed=0):
    """On Arrenæs: the RMS on a fifth of the distinct pairs that the inversion was not given. `run` runs a command."""
    _, table = read_file(DATA / "arrenaes/AM13_data.eas", ReadOptions())
    pairs, index = distinct_points(np.hstack([table.tx, table.rx]))
    left_out = np.random.default_rng(seed).permutation(len(pairs))[index] < len(pairs) / 5
    for name, rows in (("given", ~left_out), ("withheld", left_out)):
        write_table(
            folder / f"{name}.csv", table.tx[rows], table.rx[rows], table.time[rows] * 1e9, table.sd[rows] * 1e9
        )
    run("quick", folder / "given.csv", "--cell", 0.25, "--model", folder / "m.csv", *flags)
    return run("forward", folder / "m.csv", folder / "withheld.csv", "--out", folder / "o.csv")["rms"]

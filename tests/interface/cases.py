"""Cheap runs that between them use every command, print every documented key and write every kind of CSV file."""

import io
import json
import shutil
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import tuitomo
from tuitomo.cli.main import main

PROJECT = Path(__file__).parents[1] / "projects/format-1"
LENS = "lens/synthetic-lens.rad"
CELL = "--v1 0.09 --alpha1 0.3 --v2 0.075 --alpha2 0.4 --frequency 100 --porosity 0.3"

# Each case starts in a folder of its own, which `prepare` fills. P is the project there.
CASES = {
    "demo": ["demo"],
    "info": [f"info {LENS}", "info t.csv --depth", "info lens/B1.xyz", "info lens/true-model.csv", "info P"],
    "quick": ["quick t.csv --cell 1 --simulations 2 --picks picks.csv --model m.csv --threshold 0.1 --realisations"],
    "quick attenuation": [f"quick {LENS} --separation 6 --t0 12.5 --cell 1.5 --method lsqr --property attenuation"],
    "forward": ["forward lens/true-model.csv t.csv --out times.csv --rays straight"],
    "qc": [f"qc {LENS} --separation 6 --t0 12.5", "qc P lens"],
    "watch": ["watch lens --separation 6 --t0 12.5 --until-idle 0"],
    "correct": ["correct P later --tx-width none", "correct P later --reset --rx-shifts 0.5=0.2"],
    "report": ["report t.csv --out t.html --comment Dry", "report P vrp"],
    "import": [f"import P {LENS} --separation 6 --t0 12.5 --preview", "import P t.csv"],
    "pick": ["pick P vrp --picker aic-cwt --picks picks.csv", "pick P lens --from list.dat"],
    "invert": ["invert P --like run-4 --iterations 1", "invert P --like run-11 --model conductivity.csv"],
    "invert anisotropy": [
        "invert P --like run-5 --iterations 1 --eta 0.02 --model eta.csv",
        "invert P lens --cell 2 --anisotropy tilted",
    ],
    "export": [
        "export P lens --picks picks.csv --pick-list list.txt --waveforms w.sgy",
        "export P lens later --picks two.csv --model simulated.csv --run run-1 --threshold 0.1 --realisations",
        "export P --model anisotropic.csv --run run-6 --realisations",
        "export P --model volume.csv --run run-7",
        "export P --model attenuation.csv --run run-10",
    ],
    "check": ["check P --forget"],
    "undo": ["redo P", "undo P"],
    "amplitudes": ["amplitudes P lens --weakest none --tau tau.csv", "amplitudes P later --view trace --trace 3"],
    "q": ["q P lens --out q.csv --each-source"],
    "simulate": ["simulate s.rad --separation 1 --top 1 --bottom 2 --step 1"],
    "anisotropy": ["anisotropy P lens --delta", "anisotropy P whole --tilt 0 --compare sirt"],
    "covariance": [
        "covariance P lens --structure spherical,6,2 --structure gaussian --hold range1 --bin none --fit none",
        "covariance P lens --forget",
    ],
    "show": ["show P sd profile --run run-1 --x 2"],
    "compare": ["compare P run-3 run-4 --model difference.csv", "compare P run-3", "compare P"],
    "checkerboard": ["checkerboard P --run run-4 --size 3 --model squares.csv"],
    "timelapse": [
        "timelapse P lens later --scheme fixed --zone 0:6:-12:-3 --at 3,-6 --model change.csv",
        "timelapse P --remove",
    ],
    "petrophysics": [
        "petrophysics P water porosity --of run-10 --law topp --porosity none --model maps.csv",
        "petrophysics P --at 3,-6 --date later",
    ],
    "saturation": [f"saturation {CELL} --agent 0.02,70,2", "saturation P --archie-m 1.9 --at 3,-6"],
    "recipe": ["recipe P run-4 lens --out r.toml", "run r.toml --threads 1"],
    "hole": ["hole P B4 --x 12 --length 10", "hole P B2 --velocity-log none"],
    "gather": ["gather P later --t0 12 --time-factor none --date 2026-07-01"],
    "prune": ["prune P lens --max-angle none --tx-stations 0.5,2", "prune P lens --reset --tx-every 2"],
    "merge": ["copy Q P lens later", "correct Q later --reset", "gather Q later --sd-factor 1", "merge Q lens later"],
    "panel": ["panel P new --members lens,later --cell 2", "panel P section --no-air", "panel P volume --cell 3"],
    "constrain": [
        "constrain P section --clear --x 3 --z -4 --velocity 0.09",
        "constrain P section --from known.con --property attenuation",
    ],
    "rename": ["rename P run-4 rough", "remove P rough"],
}


@dataclass(frozen=True)
class Ran:
    """The folder in which a case ran, and the JSON that each of its lines printed."""

    folder: Path
    printed: list[dict]


def prepare(folder):
    """Fill a new folder with the released project, the sample survey and a few small files."""
    shutil.copytree(PROJECT, folder / "P")
    shutil.copytree(tuitomo.sample_folder() / "synthetic-lens", folder / "lens")
    tx_z, rx_z = (-1.0 - depth.ravel() for depth in np.mgrid[:8, :8])
    time = np.hypot(5, tx_z - rx_z) * (10 - 0.05 * (tx_z + rx_z)) + np.random.default_rng(0).normal(0, 0.1, len(tx_z))
    rows = np.column_stack([0 * time + 0.5, tx_z, 0 * time + 5.5, rx_z, time])
    np.savetxt(folder / "t.csv", rows, "%.6g", ",", header="tx_x,tx_z,rx_x,rx_z,time_ns", comments="")
    (folder / "list.dat").write_text("1 75 0.5\n2 76 0.5\n")
    (folder / "known.con").write_text("-4 3 0.4\n")
    return folder


def run_case(name, folder):
    """Run a case's commands with --json in a new folder."""
    printed = []
    with chdir(prepare(folder)):
        for line in CASES[name]:
            with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
                status = main([*line.split(), "--json"])
            assert status in (0, 1), f"{line}: {errors.getvalue()}"
            printed.append(json.loads(out.getvalue()))
    return Ran(folder, printed)

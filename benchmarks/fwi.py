"""Full-waveform inversion, Fresnel volumes and the sd of rays, on thin beds; and real traces that were left out."""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tests.support import beds
from tests.support.field import DATA, imported, t0302
from tuitomo.engine.fwi.appraisal import fit_of
from tuitomo.engine.fwi.stages import Solver, starting_point
from tuitomo.engine.fwi.unknowns import Unknowns
from tuitomo.engine.threads import Workers
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.wavelength import needed_period
from tuitomo.workflow.database.gather_edits import PruneSettings, prune
from tuitomo.workflow.fwi.experiment import choose_traces
from tuitomo.workflow.fwi.invert import waveform_section
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.results.runs import Run

# No number was chosen on these. Each has a length of antenna in metres, or 0 for points.
FRESH_SEEDS = {300: 0, 301: 0, 302: 0, 303: 0, 304: 0.6, 305: 0.8, 306: 1.0, 307: 1.4}


def row(name: str, project: Project, truth: tuple[np.ndarray, ...]) -> None:
    run = Run.of(project, "run-2")
    rays, waves = (beds.scores(Run.of(project, one), *truth) for one in ("run-1", "run-2"))
    volumes = beds.scores(invert(project, [], InvertSettings(rays="fresnel"), Progress()), *truth)
    points, velocity, conductivity = truth
    cells = run.tomogram.grid.cell_of(points)
    found = run.arrays["conductivity"].ravel()[cells]
    low, high = run.arrays["conductivity_interval"].reshape(2, -1)[:, cells]
    print(
        f"{name}: rays {rays[0]:.2%}, holding {rays[1]:.0%}; Fresnel volumes {volumes[0]:.2%}; fwi {waves[0]:.2%},",
        f"bias {np.mean(run.tomogram.velocity.ravel()[cells] / velocity - 1):.1%}, holding {waves[1]:.0%};",
        f"conductivity r = {waves[2]:.2f}, holding {np.mean((low < conductivity) & (conductivity < high)):.0%},",
        f"median over the true one {np.median(found) / np.median(conductivity):.2f};",
        f"antennas {run.record.chosen['antenna_length']:.2f} m",
        *run.record.cautions,
    )


def by_another_solver(name: str, folder: Path) -> None:
    words = ["quick", DATA / name / "beds.sgy", "--t0", "6", "--method", "fwi", "--threads", "2"]
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "tuitomo", *words, "--project", folder], check=True, capture_output=True)
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"{name}, whole command: {time.perf_counter() - start:.0f} s, {memory:.2f} GB")
    with Project(folder) as project:
        row(name, project, beds.shared_truth(name))


def slow_disc() -> None:
    gather = imported(DATA / "slow-disc" / "disc.sgy")
    pick_gather(gather.project, gather.name, PickSettings(), Progress())
    waves = invert(gather.project, [], InvertSettings(method="fwi"), Progress())
    for run in (Run.of(gather.project, "run-1"), waves):
        inside = np.linalg.norm(run.tomogram.grid.centres - (2, -3), axis=1) < 0.8
        print(f"slow-disc, of 0.067 m/ns, by {run.method}: {run.tomogram.velocity.ravel()[inside].mean() / 1e9:.4f}")
    print(*waves.record.cautions)


def karst(folder: Path) -> None:
    """An elastic survey by another solver: soil on limestone, with a cavity of 1,480 m/s."""
    subprocess.run([sys.executable, DATA.parent / "cases" / "make_karst_survey.py", folder, "1"], check=True)
    traces = np.genfromtxt(folder / "true_times.csv", delimiter=",", names=True)
    rows = (f"0,{-tx},15,{-rx}\n" for tx, rx in zip(traces["tx_depth"], traces["rx_depth"], strict=True))
    (folder / "positions.csv").write_text("tx_x,tx_z,rx_x,rx_z\n" + "".join(rows))
    gather = imported(folder / "shots", positions=str(folder / "positions.csv"))
    pick_gather(gather.project, gather.name, PickSettings(), Progress())
    waves = invert(gather.project, [], InvertSettings(method="fwi"), Progress())
    truth = np.loadtxt(folder / "true_model.csv", delimiter=",", skiprows=1)
    cavity = truth[:, 2] < 1500
    for run in (Run.of(gather.project, "run-1"), waves):
        cells = run.tomogram.grid.cell_of(truth[:, :2])
        found = run.tomogram.velocity.ravel()[cells]
        low, high = run.arrays["interval"].reshape(2, -1)[:, cells]
        held = (low < truth[:, 2]) & (truth[:, 2] < high)
        print(
            f"karst by {run.method}: mean error {np.abs(np.log(found / truth[:, 2])).mean():.1%},",
            f"holding {held.mean():.0%};",
            f"{found[cavity].mean():.0f} m/s in the cavity, holding {held[cavity].mean():.0%}",
            *run.record.cautions,
        )


def left_out_fans() -> None:
    """Every fifth fan is in neither the start nor the inversion. It has only the corrections of the other fans."""
    gather = t0302()
    project = gather.project
    pick_gather(project, gather.name, PickSettings(), Progress())
    gather = Gather.of(project, gather.name)
    prune(project, gather.name, PruneSettings(tx_stations=",".join(map(str, gather.sides[0].place[2::5]))))
    rays = invert(project, [], InvertSettings(), Progress())

    # The withheld picks only place the windows of their traces.
    vars(rays)["observed"] = replace(rays.observed, time=gather.table.time)
    inputs = InversionInput.of(project, [], None, Progress())
    period = needed_period([gather], "")
    section = waveform_section(rays, period, None)
    chosen = choose_traces(rays, inputs.panel, inputs.layout, section, period, None)
    whole = chosen.experiment
    withheld = gather.sides[0].number[chosen.picked] % 5 == 2
    given = ~withheld[whole.fitted]
    sd = np.where(withheld, 1e3 * whole.pick_sd, whole.pick_sd)
    part = replace(whole, pick_sd=sd, fitted=whole.fitted[given], spectra=whole.spectra.select(given))
    with threadpool_limits(1), Workers(2) as workers:
        unknowns, first = starting_point(part, 1 / section.resampled(rays.tomogram, ""), workers)
        *_, last = Solver(unknowns, first, workers).steps(InvertSettings(method="fwi").most_iterations())
        everything = Unknowns(replace(whole, surface=unknowns.experiment.surface))
        for name, vector in (("before", first), ("after", last.vector)):
            correlation = fit_of(everything, vector, workers).correlation
            for kind, traces in (("left out", ~given), ("fitted", given)):
                values = correlation[traces]
                print(f"t0302, {name}, {traces.sum()} {kind}: median {np.median(values):.3f}, mean {values.mean():.3f}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("long-antennas", "thin-beds"):
            by_another_solver(name, Path(scratch) / name)
        karst(Path(scratch) / "karst")
    slow_disc()
    left_out_fans()
    for seed, length in FRESH_SEEDS.items():
        model, gap = beds.random_beds(seed)
        recording = (
            beds.long_antennas(model, gap, 7, length, 0.13e9) if length else beds.recorded(model, gap, seed=seed)
        )
        project = beds.picked(recording, gap)
        invert(project, [], InvertSettings(method="fwi"), Progress())
        row(f"seed {seed}, antennas of {length} m", project, beds.truth_of(model, gap))


if __name__ == "__main__":
    main()

"""The four pickers against the surveys' authors, on traces with no arrival, and on simulated waves."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tests.support import picking
from tests.support.field import against_authors, t0302
from tests.support.simulated import timed_survey
from tuitomo.engine.picking.doubt import weigh_doubts
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.running import run_picker
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import robust_sd
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PICKERS, PickSettings, find_arrivals, pick_gather
from tuitomo.workflow.picking.session import DOUBT_NEIGHBOURS

VARIANTS = {name: PickSettings(picker=name) for name in PICKERS} | {
    "xcorr, super-pilot": PickSettings(picker="xcorr", super_pilot=True)
}


def noise_picked(gather: Gather, settings: PickSettings) -> list[float]:
    """A fifth of the traces become white noise; then copies of the steepest traces, which hold no arrival."""
    traces = gather.traces()
    random = np.random.default_rng(0)
    swapped = random.random(len(traces)) < 0.2
    own = traces.samples[random.choice(np.flatnonzero(np.abs(gather.table.angle) > 70), len(traces))]
    shares = []
    for noise in (random.normal(0, 20, own.shape), own):
        mixed = replace(traces, samples=np.where(swapped[:, None], noise, traces.samples))
        shares.append(np.isfinite(PICKERS[settings.picker](mixed, settings, Progress()).time[swapped]).mean())
    return shares


def row(name: str, gather: Gather, settings: PickSettings) -> None:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        found = find_arrivals(gather, settings, Progress())
        seconds.append(time.perf_counter() - start)
    shares = (*against_authors(found.time), *noise_picked(gather, settings))
    print(f"{name:20}" + "".join(f"{100 * share:10.1f}" for share in shares) + f"{np.median(seconds):10.2f}")


def on_simulations(folder: Path) -> None:
    print("\nSimulated layers: picked (%), median delay and robust sd (ns), over 3 ns off (%)")
    for noise in (70, 45):
        gather, true = timed_survey(folder, noise)
        for name, settings in VARIANTS.items():
            late = 1e9 * (find_arrivals(gather, settings, Progress()).time - true)
            picked = np.isfinite(late).mean()
            late = late[np.isfinite(late)]
            spread = robust_sd(late - np.median(late))
            print(f"{noise} dB, {name:20}{picked:8.1%}{np.median(late):8.2f}{spread:8.2f}{np.mean(abs(late) > 3):8.1%}")


def on_references() -> None:
    """Each picker against people's picks and true times; then the sds and the list of doubts of `auto`."""
    surveys = {name: [load()] for name, load in picking.REFRACTION.items()} | {
        "t0302": [picking.radar()],
        "slow-disc": [picking.slow_disc()],
        "synthetic": [picking.synthetic(seed) for seed in range(3000, 3100)],
    }
    for name, gathers in surveys.items():
        print(f"\n{name}: picked / right / bad, in %")
        for picker in PICKERS:
            found = [picked(one.traces, picker).time for one in gathers]
            words = " / ".join(f"{100 * share:.1f}" for share in picking.scores(gathers, found))
            if name in picking.REFRACTION:
                right, far = picking.against_person(gathers[0], found[0])
                habit = 1e3 * picking.habit(gathers[0], found[0])
                words += f"; without the habit of {habit:.1f} ms, {100 * right:.1f} right and {100 * far:.1f} far off"
            print(f"  {picker:10}{words}")
        bad, listed, possible, *within = np.sum([doubts_of(one, name in picking.REFRACTION) for one in gathers], axis=0)
        print(f"  {listed} of {bad} bad picks are in the first 5 % of the doubts, which could hold {possible}")
        print(f"  {within[1] / within[0]:.0%} of the errors are within 1 sd, and {within[2] / within[0]:.0%} within 2")


def picked(traces: Traces, picker: str) -> Arrivals:
    return run_picker(traces, lambda block: PICKERS[picker](block, PickSettings(), Progress()), Progress())


def doubts_of(reference: picking.Reference, habit: bool) -> tuple[int, ...]:
    """The bad picks, those listed, and the room for them; then the picks, and those within 1 and 2 sds."""
    traces = reference.traces
    found = picked(traces, "auto")
    picks = traces.picks.with_times(np.ones(len(traces), bool), found.time, found.sd, Status.AUTO)
    neighbours = find_neighbours(station_points(traces.tx, traces.rx), DOUBT_NEIGHBOURS)[0]
    order = weigh_doubts(replace(traces, picks=picks), neighbours, traces.period * traces.dt).order
    order = order[np.isfinite((found.time - reference.time)[order])]  # the others cannot be judged
    first = order[: int(np.ceil(len(order) / 20))]
    time = found.time - habit * picking.habit(reference, found.time)
    bad = reference.bad(time)
    sds = np.abs(time - reference.time) / found.sd
    return bad.sum(), bad[first].sum(), min(bad.sum(), len(first)), *((sds < most).sum() for most in (np.inf, 1, 2))


def main() -> None:
    gather = t0302()
    print(
        f"{'t0302, in %':20}"
        + "".join(f"{name:>10}" for name in ("picked", "within sd", "> 3 ns", "white", "own noise", "seconds"))
    )
    for name, settings in VARIANTS.items():
        row(name, gather, settings)
    pick_gather(gather.project, gather.name, PickSettings(), Progress())
    invert(gather.project, [], InvertSettings(), Progress())
    row("auto, with a model", gather, PickSettings())

    on_references()
    with tempfile.TemporaryDirectory() as scratch:
        on_simulations(Path(scratch))


if __name__ == "__main__":
    main()

"""Checks that the stated positions are possible: depths that the times contradict, and a gather with swapped ends.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.qc.qc_input import MIN_RAYS_FOR_COARSE_MODEL, QcInput
from tuitomo.survey.arrays import Floats, rms, robust_sd
from tuitomo.survey.findings import Finding
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units, plausible_velocity

MAX_FITTED_RAYS = 600
MIN_STATIONS = 4  # on each side
SCALES_TO_START_FROM = 1.0, -1.0, 0.4, 2.5  # of the sources' depths: as stated, upside down, and in other units
# Depths are wrong if they must be scaled by more than this factor, or moved by this share of the holes' separation,
# and if that cuts the misfit by the last factor. Tilted anisotropy of 40 % would pass for a move of a third.
MAX_SCALE = 1.25
MAX_MOVE_SHARE = 0.6
MIN_MISFIT_RATIO = 2.5

MAX_HOLE_DISTANCE_SHARE = 0.1  # of the rays' length: how near two gathers' holes must be, to be the same
MIN_COMPARED_RAYS = 20
MAX_NEIGHBOUR_SHARE = 0.08  # of its length: how far a ray's ends may be from those of the one it is compared with
MIN_SWAP_RATIO = 2.0  # by which swapping must cut the disagreement
MIN_DISAGREEMENT_SHARE = 0.004  # of the median time


def check_depths(inputs: QcInput) -> Iterator[Finding]:
    """Yield an `implausible-position` failure if the times between two holes fit quite other depths far better.

    The sources' elevations are scaled and moved, in a medium whose slowness changes smoothly with depth, and with a
    free time zero. Only the two sides' relation is seen, so the fault may as well be the receivers'.
    """
    from scipy.optimize import least_squares  # slow to import

    table = inputs.table.select(inputs.table.usable)
    if not len(table) or not plausible_velocity(table.apparent_velocity):  # that is another finding
        return
    stations = min(len(np.unique(end[:, 2].round(3))) for end in (table.tx, table.rx))
    if len(table) < MIN_RAYS_FOR_COARSE_MODEL or stations < MIN_STATIONS:
        return
    table = table.select(np.random.default_rng(0).permutation(len(table))[:MAX_FITTED_RAYS])
    across = np.linalg.norm((table.rx - table.tx)[:, :2], axis=1)
    separation = float(np.median(across))
    source, receiver = table.tx[:, 2], table.rx[:, 2]
    time = table.time / np.median(table.time)

    def residual(scale_and_move: Floats) -> Floats:
        height = source.mean() + scale_and_move[0] * (source - source.mean()) + scale_and_move[1] * separation
        length = np.hypot(across, receiver - height) / separation
        middle = ((receiver + height) / 2 - receiver.mean()) / np.ptp(receiver)
        design = np.column_stack([length, length * middle, length * middle**2, np.ones(len(time))])
        return np.asarray(time - design @ np.linalg.lstsq(design, time, rcond=None)[0])

    level = (receiver.mean() - source.mean()) / separation
    fits = (least_squares(residual, [scale, level], loss="soft_l1", f_scale=0.05) for scale in SCALES_TO_START_FROM)
    scale, move = best = min(fits, key=lambda fit: fit.cost).x
    nearly_as_stated = 1 / MAX_SCALE < scale < MAX_SCALE and abs(move) < MAX_MOVE_SHARE
    if nearly_as_stated or robust_sd(residual(np.array([1, 0]))) < MIN_MISFIT_RATIO * robust_sd(residual(best)):
        return

    ends = np.array([source.max(), source.min()])
    found = source.mean() + scale * (ends - source.mean()) + move * separation
    problem = (
        f"The sources are stated from z = {ends[0]:.3g} to {ends[1]:.3g} m, but against these receivers "
        f"the times put them from {found[0]:.3g} to {found[1]:.3g} m"
    )
    message = f"{problem}; check the positions of both: their signs, their units and the headers they came from."
    yield Finding("implausible-position", message, severity="fail")


def swapped_ends(names: tuple[str, str], first: Table, second: Table) -> str | None:
    """A sentence on two gathers whose sources are said to be in one hole, if their times show that they are not.

    Each ray of the second is compared with the nearest of the first: as it is stated, and with its depths exchanged.
    """
    first = first.select(first.usable)
    second = second.select(second.usable)
    if (
        min(len(first), len(second)) < MIN_COMPARED_RAYS
        or Units(first.time_unit).radar != Units(second.time_unit).radar
    ):
        return None
    reach = MAX_HOLE_DISTANCE_SHARE * np.median(first.distance)
    for ends in ((first.tx, second.tx), (first.rx, second.rx)):
        if np.vstack(ends)[:, :2].std(axis=0).max() > reach:
            return None

    known, depths = (np.column_stack([table.tx[:, 2], table.rx[:, 2]]) for table in (first, second))
    matches = [find_nearest(known, tried, 1) for tried in (depths, depths[:, ::-1])]
    compared = np.max([offset[:, 0] for _, offset in matches], axis=0) < MAX_NEIGHBOUR_SHARE * second.distance
    if np.count_nonzero(compared) < MIN_COMPARED_RAYS:
        return None
    disagreements = []
    for nearest, _ in matches:
        difference = (second.time - second.distance / first.velocities[nearest[:, 0]])[compared]
        difference = np.abs(difference - np.median(difference))
        disagreements.append(rms(np.minimum(difference, np.quantile(difference, 0.97))))  # which bounds any mispicks
    stated, swapped = disagreements
    if stated < max(MIN_SWAP_RATIO * swapped, MIN_DISAGREEMENT_SHARE * float(np.median(second.time))):
        return None
    as_stated, as_swapped = map(Units(first.time_unit).format_time, disagreements)
    return (
        f"{names[1]} seems to be shot the other way from {names[0]}: their times differ by {as_stated}, "
        f"but by {as_swapped} with its ends swapped. Import each with its own --tx-hole and --rx-hole."
    )

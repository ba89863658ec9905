"""Sanity checks of a gather's geometry, times and time zero, so that a mistake does not become a tomogram."""

from pathlib import Path

import numpy as np

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.units import (
    RADAR_VELOCITIES,
    SECONDS,
    Units,
    likely_time_unit,
    possible_velocity,
    significant,
    usual_velocity,
)
from tuitomo.workflow.data.gather import Gather, borehole

MIN_HOLE_SEPARATION = 0.01  # metres: holes that are closer are taken for one
MAX_HEIGHT_ABOVE_COLLAR = 2.0  # metres: a first station may be logged with the antenna half out of the hole
SLOWEST_USUAL_SHEAR = 100.0  # m/s: only peat and the softest clay are slower
# Seismographs sample at 2 ms and its halves, or at 48 kHz. Radars seldom do at just a millionth of these.
SEISMOGRAPH_INTERVALS = (*(2e-3 / 2**halvings for halvings in range(7)), 1 / 48_000)


def check_holes(gather: Gather, progress: Progress) -> None:
    """Refuse a crosshole gather whose holes coincide, and warn of positions that lie past a hole's end.

    It also warns of SEG-Y headers that put all the sensors on one vertical line.
    """
    record = gather.record
    if (
        record.format in ("segy", "su")
        and record.mode == "free"
        and not np.ptp(np.vstack(gather.ends)[:, :2], axis=0).any()
    ):
        progress.warn(
            f"{gather.name}: its headers put every sensor on one vertical. For depths in two holes, give --headers."
        )
    if not gather.ends or record.mode != "crosshole" or gather.depths is None:  # the ends may themselves refuse
        return

    holes = borehole(gather.project, record.tx_hole), borehole(gather.project, record.rx_hole)
    along = np.linspace(0, holes[1].length, 2000)
    rx_line = holes[1].locate(np.append(along, gather.depths[1] + record.rx_offset))
    stations = np.unique(gather.ends[0], axis=0)
    gaps = [np.linalg.norm(rx_line - station, axis=1).min() for station in stations[:: len(stations) // 50 + 1]]
    if np.median(gaps) < MIN_HOLE_SEPARATION + along[1]:  # along[1] is the step at which the hole was sampled
        cause = f"The Tx hole ({record.tx_hole}) and the Rx hole ({record.rx_hole}) of {gather.name} coincide"
        raise InputError(cause, "Give two different holes, or a separation above 0")
    for sentence in above_collars(gather):
        progress.warn(sentence)
    for name, hole, depth in zip((record.tx_hole, record.rx_hole), holes, gather.depths, strict=True):
        if depth.max() > hole.length + 1:
            progress.warn(
                f"{gather.name}: positions reach {depth.max():.4g} m, but {name} is {hole.length:.4g} m long."
            )


def above_collars(gather: Gather) -> list[str]:
    """A sentence for each side of a crosshole gather whose logged positions lie far above its hole's collar."""
    if gather.record.mode != "crosshole" or gather.depths is None:
        return []
    return [
        f"{gather.name}: {side} positions along the hole reach {depth.min():.3g} m, which is above the collar; "
        "check their sign."
        for side, depth in zip(("Tx", "Rx"), gather.depths, strict=True)
        if depth.min() < -MAX_HEIGHT_ABOVE_COLLAR
    ]


def check_table(table: Table, source: Path | str, progress: Progress) -> None:
    """Warn of rays that will be left out, and of an apparent velocity that no ground has. `source` names them."""
    timed = np.isfinite(table.time)
    if count := np.count_nonzero(timed & (table.distance == 0)):
        progress.warn(f"{source}: {count} of its rays begin and end at the same point, and are left out.")
    if count := np.count_nonzero(timed & (table.distance > 0) & ~table.usable):
        progress.warn(f"{source}: {count} of its times are zero or negative, and are left out.")
    if not table.usable.any() or usual_velocity(velocity := table.apparent_velocity, table.time_unit):
        return
    units = Units(table.time_unit)
    shown = f"{significant(velocity / units.metres_per_second, 3):,.12g} {units.velocity}"
    if possible_velocity(velocity, table.time_unit):
        progress.warn(
            f"{source}: its apparent velocity of {shown} ({significant(velocity / 1000, 3):,.12g} km/s) is that of "
            "radar in water. Check its time unit, time zero and positions."
        )
        return
    if likely_unit := likely_time_unit(velocity * SECONDS[table.time_unit]):
        hint = f"Are its times in {likely_unit}?"
    else:
        hint = "Check its time unit, time zero and positions."
    for name, metres in (("mm", 1e-3), ("cm", 1e-2)):
        if possible_velocity(velocity * metres, table.time_unit):
            hint = f"{hint[:-1]}, or its lengths in {name}?" if likely_unit else f"Are its lengths in {name}?"
            break
    progress.warn(f"{source}: no ground has its apparent velocity of {shown}. {hint}")


def check_time_zero(gather: Gather, progress: Progress) -> None:
    """Warn if a gather's time zero or time step is doubtful, and refuse it if none of its air shots is picked.

    A table of times is not checked, nor is a gather whose time zero the user gave.
    """
    record = gather.record
    if record.t0 is not None or record.dt is None:
        return
    named = [name for name in (record.air_before, record.air_after) if name]
    unpicked = [name for name in named if not Gather.of(gather.project, name).picks.picked.any()]
    if unpicked and unpicked == named:
        raise InputError(f"Air shot {unpicked[0]} has no picks", "Pick it by hand, or give time zero with --t0")
    if unpicked:
        progress.warn(f"Air shot {unpicked[0]} has no picks, so drift is not corrected.")
    if not named and record.file_t0 is None and gather.units.radar:
        progress.warn(
            f"{gather.name}: time zero is taken as the first sample. Give air shots or --t0 for true velocities."
        )
    if abs(gather.timing.factor - 1) > 0.1:
        progress.warn(f"{gather.name}: the air shots scale times by {gather.timing.factor:.3f}. Check their distances.")
    if record.format in ("segy", "su") and _may_be_radar(gather):
        progress.warn(f"{gather.name}: if it is radar, import it with --time-unit ns; if it is S waves, with --wave s.")


def _may_be_radar(gather: Gather) -> bool:
    """Whether a gather that was read as seismic looks like radar whose interval, in ps, was taken for µs.

    Slow S waves look the same. They are not questioned if they are declared, if they reverse with the blow, or if
    they have a usual velocity and a seismograph's interval.
    """
    if gather.units.radar or gather.record.wave == "s" or gather.combined.blows is not None:
        return False
    slowest, fastest = (velocity * 1e-6 for velocity in RADAR_VELOCITIES)
    if np.isclose(gather.dt, SEISMOGRAPH_INTERVALS, atol=0.6e-6).any():
        fastest = SLOWEST_USUAL_SHEAR
    return slowest < gather.table.apparent_velocity < fastest

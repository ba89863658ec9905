"""Bringing a bh_tomo database into a project: its holes, air shots, gathers with their picks, and panels."""

import dataclasses
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import AmplitudeRecord, HoleRecord, LogRow, PanelRecord, PruneRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database, StoredGather, StoredHole, StoredPanel
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, as_velocities
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.names import free_name
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.holes import add_hole
from tuitomo.workflow.database.records import mode_of, store_gather, waveform_record

KIND = "bh_tomo-database"
# Positions that differ from bh_tomo's by more than this many metres were worked out in another way.
MAX_POSITION_DIFFERENCE = 0.05
# Time zero is left to the air shots if that changes no time by more than this fraction of a sample.
MAX_TIME_DIFFERENCE_SAMPLES = 0.02
# bh_tomo puts the ground at 0 until it is told otherwise, so a surface further than this from the collar is unset.
MAX_STICK_UP = 3.0


def add_database(project: Project, file: Path, database: Database, progress: Progress) -> list[str]:
    """Add all that the database holds, and return the names of its gathers."""
    for warning in database.warnings:
        progress.warn(f"{file}: {warning}.")
    holes = [add_hole(project, hole.name, _hole_record(hole, file)) for hole in database.holes]

    air_shots = []
    for shot in database.air_shots:
        record = waveform_record(project, file, KIND, shot.recording, "air", Geometry())
        air_shots.append(store_gather(project, shot.name, replace(record, air_distance=shot.distance), shot.picks))

    names = [_add_gather(project, file, gather, holes, air_shots, progress) for gather in database.gathers]
    for panel in database.panels:
        if panel.gathers:
            _add_panel(project, file, panel, [names[index] for index in panel.gathers])
    return names


def _hole_record(stored: StoredHole, file: Path) -> HoleRecord:
    collar = float(stored.hole.path[0, 2])
    stick_up = 0.0 if stored.surface is None else collar - stored.surface
    return HoleRecord(
        path=[(x, y, z) for x, y, z in stored.hole.path.tolist()],
        stick_up=stick_up if abs(stick_up) <= MAX_STICK_UP else 0.0,
        water_depth=collar - stored.water if stored.water is not None and stored.water != 0 else None,
        velocity_log=_along(stored.hole, stored.velocities and as_velocities(stored.velocities, file)[0]),
        attenuation_log=_along(stored.hole, stored.attenuations),
    )


def _along(hole: Borehole, log: Log | None) -> list[LogRow]:
    rows = [] if log is None else np.column_stack([hole.depth_of(log.places), log.values, log.sd]).tolist()
    return [(depth, value, sd) for depth, value, sd in rows]


def _add_gather(
    project: Project, file: Path, stored: StoredGather, holes: list[str], air_shots: list[str], progress: Progress
) -> str:
    """Add a gather with bh_tomo's positions and corrected times, which follow its holes and air shots if they can."""
    recording = stored.recording
    record = waveform_record(project, file, KIND, recording, mode_of(recording), Geometry(hits="separate"))
    if record.mode != "free" and stored.holes:
        record = replace(record, tx_hole=holes[stored.holes[0]], rx_hole=holes[stored.holes[1]])
    if record.mode != "free" and not _is_placed_alike(Gather(project, stored.name, record), stored):
        if stored.ends is None:
            raise InputError(
                f"its gather {stored.name} has no holes, or one for both ends",
                "Give it its holes in bh_tomo",
                file=file,
            )
        progress.warn(f"{file}: {stored.name} keeps bh_tomo's positions in space, as its holes do not give them.")
        recording = dataclasses.replace(recording, tx=stored.ends[0], rx=stored.ends[1], tx_depth=None, rx_depth=None)
        record = waveform_record(project, file, KIND, recording, "free", Geometry(hits="separate"))

    before, after = ("" if index is None else air_shots[index] for index in stored.air_shots)
    pruned = PruneRecord(traces=(np.flatnonzero(~stored.kept) + 1).tolist())
    record = replace(
        record,
        air_before=before,
        air_after=after,
        time_factor=stored.time_factor,
        sd_factor=stored.sd_factor,
        prune=pruned,
    )
    timing = Gather(project, stored.name, record).timing
    difference = np.abs(np.subtract(stored.zero, (timing.first, timing.last))).max()
    if stored.own_zeros or "air" not in timing.source or difference > MAX_TIME_DIFFERENCE_SAMPLES * (record.dt or 0):
        record = replace(record, t0=stored.zero[0], drift=stored.zero[1] - stored.zero[0])
    name = store_gather(project, stored.name, record, stored.picks)

    windows = [(trace, start, end) for trace, (start, end) in enumerate(stored.windows.tolist()) if end > start]
    if windows and name not in project.amplitudes:
        project.commit("", amplitudes={name: AmplitudeRecord(windows=windows)})
    return name


def _is_placed_alike(gather: Gather, stored: StoredGather) -> bool:
    """Whether the gather's holes give it positions, and those are the ones that bh_tomo worked out, if it did."""
    if not stored.holes or stored.holes[0] == stored.holes[1]:
        return False
    return stored.ends is None or np.abs(np.subtract(gather.ends, stored.ends)).max() <= MAX_POSITION_DIFFERENCE


def _add_panel(project: Project, file: Path, stored: StoredPanel, members: list[str]) -> None:
    """Add a panel with bh_tomo's cell sizes and constraints. Its grid is fitted to the sensors anew."""
    record = PanelRecord(members=list(dict.fromkeys(members)))
    if stored.edges:
        width, height = (round(float(np.abs(np.diff(edges)).mean()), 9) or None for edges in stored.edges)
        record = replace(record, cell=width, cell_height=None if height == width else height)

    if stored.velocities or stored.attenuations:
        along = _direction(stored, [Gather.of(project, name) for name in members])
        record = replace(
            record,
            constraints=_in_space(
                stored.velocities and as_velocities(stored.velocities, file)[0], stored.origin, along
            ),
            attenuations=_in_space(stored.attenuations, stored.origin, along),
        )
    name = free_name(
        project, stored.name, lambda other: other in project.panels and project.panels[other].members == record.members
    )
    if name not in project.panels:
        project.commit("", panels={name: record})


def _direction(stored: StoredPanel, gathers: list[Gather]) -> Floats:
    """The horizontal unit vector along which the x of bh_tomo's grid grows."""
    offsets = (np.vstack([ends for gather in gathers for ends in gather.ends]) - stored.origin) * (1, 1, 0)
    farthest = offsets[np.argmax(np.linalg.norm(offsets, axis=1))]
    along = farthest / max(float(np.linalg.norm(farthest)), 1e-9)
    tx, rx = gathers[0].ends
    # With no rays stored in the grid, the sensors lie on the side of the origin that the grid does.
    side = stored.heading * ((rx[0] - tx[0]) @ along) or (stored.edges[0].mean() if stored.edges else 1)
    return np.asarray(along * (np.sign(side) or 1))


def _in_space(log: Log | None, origin: Floats, along: Floats) -> list[tuple[float, float, float, float, float]]:
    """Rows of x, y, z, value and sd, for a log whose places count from `origin`, `along` the section and up."""
    if log is None:
        return []
    rows = np.column_stack([origin + log.places @ np.array([along, (0, 0, 1)]), log.values, log.sd])
    return [(x, y, z, value, sd) for x, y, z, value, sd in rows.tolist()]

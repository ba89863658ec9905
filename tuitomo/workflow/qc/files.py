"""QC of files as they come off the instrument, with as little geometry as the crew has to hand."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from msgspec import structs

from tuitomo.engine.trend import guess_separation
from tuitomo.formats.registry import Content
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.recording import Recording
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry, with_interval
from tuitomo.workflow.database.holes import vertical_hole
from tuitomo.workflow.database.importing import add_air_shot, add_content, read_all
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.qc.inspection import Guessed, Inspection, inspect

MOST_AIR_SHOTS = 100


def inspect_files(files: Sequence[Path], geometry: Geometry, progress: Progress) -> Inspection:
    return inspect_contents(read_all(files, geometry, progress), geometry, progress)


def inspect_contents(
    contents: Iterable[tuple[Path, str, Content]], geometry: Geometry, progress: Progress
) -> Inspection:
    project = Project()
    guessed = Guessed()
    names = []
    for file, kind, content in contents:
        if isinstance(content, Recording):
            conflicts = {f"{file}: {conflict}." for conflict in content.conflicts}  # they become findings
            notes = Notes(progress)
            names.append(
                _air_alone(project, file, kind, content, geometry)
                or _add(project, file, kind, content, geometry, guessed, notes)
            )
            for message in (message for message in notes.messages if message not in conflicts):
                progress.warn(message)
        else:
            names += filter(None, [add_content(project, file, kind, content, geometry, progress)])
        progress.check()
    if not names:
        raise InputError("There are no waveforms or traveltimes to check")
    return inspect(project, names, progress, guessed)


def _air_alone(project: Project, file: Path, kind: str, recording: Recording, geometry: Geometry) -> str | None:
    """A short file whose receiver never moves is taken for air shots, if it is said to be or its times are level."""
    moves = recording.tx is not None or (recording.rx_depth is not None and np.ptp(recording.rx_depth))
    said = bool(geometry.air_distance and not (geometry.air_before or geometry.air_after))
    if (
        moves
        or geometry.names_holes
        or geometry.rx_depths
        or geometry.positions
        or len(recording.samples) > MOST_AIR_SHOTS
    ):
        return None
    trial = Project()
    recording = with_interval(recording, geometry)
    distance = geometry.air_distance if said else "1"
    shots = Gather.of(trial, add_air_shot(trial, file, kind, recording, distance, Progress()))
    times = shots.picks.time[shots.picks.picked]
    level = len(times) > 1 and np.mean(np.abs(times - np.median(times)) < shots.traces().period * shots.dt / 6) > 0.7
    return add_air_shot(project, file, kind, recording, distance, Progress()) if said or level else None


def _add(
    project: Project,
    file: Path,
    kind: str,
    recording: Recording,
    geometry: Geometry,
    guessed: Guessed,
    progress: Progress,
) -> str:
    count = len(recording.samples)
    fans = np.zeros(len(recording.samples)) if recording.fans is None else recording.fans
    in_holes = recording.tx is None and not geometry.positions
    no_tx = in_holes and recording.tx_depth is None and not geometry.tx_depths and geometry.mode != "zop"
    no_rx = in_holes and recording.rx_depth is None and not geometry.rx_depths
    if no_rx:
        recording = replace(recording, rx_depth=0.25 * (np.arange(count) - np.searchsorted(fans, fans)))
    if no_tx:
        recording = replace(recording, tx_depth=0.25 * fans)
    unplaced = in_holes and not (geometry.names_holes or recording.separation or recording.vrp)
    if unplaced:
        reach = 1.0 if recording.rx_depth is None else float(np.ptp(recording.rx_depth))
        geometry = structs.replace(geometry, separation=max(reach / 3, 1.0))
    name = add_content(project, file, kind, recording, geometry, progress)
    assert name
    guessed.positions.update([name] * (no_tx or no_rx))
    guessed.separation.update([name] * (unplaced or no_tx or no_rx))
    if unplaced:
        time = pick_gather(project, name, PickSettings(), progress).time
        gather = Gather.of(project, name)
        if np.count_nonzero(picked := np.isfinite(time)) > 4:
            gap = guess_separation((gather.ends[1] - gather.ends[0])[picked, 2], time[picked])
            project.commit(
                "", gathers={name: structs.replace(gather.record, rx_hole=vertical_hole(project, "Rx", gap, 1e4))}
            )
    return name

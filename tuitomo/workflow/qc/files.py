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

MAX_AIR_SHOT_TRACES = 100  # a longer file is taken for a survey
MIN_CONSTANT_SHARE = 0.7  # of the picks: in an air shot at one distance, more than this are near their median
PLACEHOLDER_STEP = 0.25  # metres between stations that have no positions


def inspect_files(files: Sequence[Path], geometry: Geometry, progress: Progress) -> Inspection:
    """Read these files and check them. No project is needed or changed."""
    return inspect_contents(read_all(files, geometry, progress), geometry, progress)


def inspect_contents(
    contents: Iterable[tuple[Path, str, Content]], geometry: Geometry, progress: Progress
) -> Inspection:
    """Check files that have been read, each given as its path, its format and its content.

    They are imported into a project in memory. Missing geometry is guessed, and the result notes where.
    """
    project = Project()
    guessed = Guessed()
    names = []
    for file, kind, content in contents:
        if isinstance(content, Recording):
            conflicts = {f"{file}: {conflict}." for conflict in content.conflicts}  # they become findings
            notes = Notes(progress)
            names.append(
                _add_if_air_shot(project, file, kind, content, geometry)
                or _add_with_guesses(project, file, kind, content, geometry, guessed, notes)
            )
            for message in notes.messages:
                if message not in conflicts:
                    progress.warn(message)
        else:
            names += add_content(project, file, kind, content, geometry, progress)
        progress.check()
    if not names:
        raise InputError("There are no waveforms or traveltimes to check")
    return inspect(project, names, progress, guessed)


def _add_if_air_shot(project: Project, file: Path, kind: str, recording: Recording, geometry: Geometry) -> str | None:
    """Add the recording as an air shot and return its name; or return None if it is a survey.

    A short file whose receiver never moves is an air shot if it is declared one, or if its arrival times are constant.
    """
    moves = recording.tx is not None or (recording.rx_depth is not None and np.ptp(recording.rx_depth))
    declared = bool(geometry.air_distance and not (geometry.air_before or geometry.air_after))
    if (
        moves
        or geometry.names_holes
        or geometry.rx_depths
        or geometry.positions
        or len(recording.samples) > MAX_AIR_SHOT_TRACES
    ):
        return None
    trial = Project()
    recording = with_interval(recording, geometry)
    distance = geometry.air_distance if declared else "1"
    shots = Gather.of(trial, add_air_shot(trial, file, kind, recording, distance, Progress()))
    times = shots.picks.time[shots.picks.picked]
    constant = False
    if len(times) > 1:
        tolerance = shots.traces().period * shots.dt / 6
        constant = bool(np.mean(np.abs(times - np.median(times)) < tolerance) > MIN_CONSTANT_SHARE)
    return add_air_shot(project, file, kind, recording, distance, Progress()) if declared or constant else None


def _add_with_guesses(
    project: Project,
    file: Path,
    kind: str,
    recording: Recording,
    geometry: Geometry,
    guessed: Guessed,
    progress: Progress,
) -> str:
    """Add a gather, making up any positions and separation that it lacks, and noting that in `guessed`."""
    count = len(recording.samples)
    fans = np.zeros(len(recording.samples)) if recording.fans is None else recording.fans
    in_holes = recording.tx is None and not geometry.positions
    no_tx = in_holes and recording.tx_depth is None and not geometry.tx_depths and geometry.mode != "zop"
    no_rx = in_holes and recording.rx_depth is None and not geometry.rx_depths
    if no_rx:
        recording = replace(recording, rx_depth=PLACEHOLDER_STEP * (np.arange(count) - np.searchsorted(fans, fans)))
    if no_tx:
        recording = replace(recording, tx_depth=PLACEHOLDER_STEP * fans)
    unplaced = in_holes and not (geometry.names_holes or recording.separation or recording.vrp)
    if unplaced:
        reach = 1.0 if recording.rx_depth is None else float(np.ptp(recording.rx_depth))
        geometry = structs.replace(geometry, separation=max(reach / 3, 1.0))
    (name,) = add_content(project, file, kind, recording, geometry, progress)

    if no_tx or no_rx:
        guessed.positions.add(name)
    if unplaced or no_tx or no_rx:
        guessed.separation.add(name)
    if unplaced:
        _fit_separation(project, name, progress)
    return name


def _fit_separation(project: Project, name: str, progress: Progress) -> None:
    """Pick the gather, and move its Rx hole to the separation that the moveout of its picks suggests."""
    time = pick_gather(project, name, PickSettings(), progress).time
    gather = Gather.of(project, name)
    picked = np.isfinite(time)
    if np.count_nonzero(picked) > 4:
        rise = (gather.ends[1] - gather.ends[0])[picked, 2]
        hole = vertical_hole(project, "Rx", guess_separation(rise, time[picked]), 1e4)
        project.commit("", gathers={name: structs.replace(gather.record, rx_hole=hole)})

"""Turning a recording into a gather's record, and storing a gather under its name."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import GatherRecord, Mode
from tuitomo.survey.arrays import Ints, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.workflow.data.following import carry_edits
from tuitomo.workflow.data.gather import Gather, other_wave
from tuitomo.workflow.data.names import free_name, remove
from tuitomo.workflow.database.channels import component_numbers
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.picking.waves import check_component

# The fields of a gather's record that importing the same file again leaves alone.
USER_EDITED_FIELDS = ("prune", "corrections", "sd_factor", "time_factor", "date", "steering")


def waveform_record(
    project: Project, file: Path, kind: str, recording: Recording, mode: Mode, geometry: Geometry
) -> GatherRecord:
    """Keep a recording's arrays in the project, and return the record of a gather that holds them."""
    if recording.dt is None:
        raise InputError("it gives no sample interval", f"State one, in {recording.time_unit}, with --dt", file=file)
    if recording.samples.shape[1] < 16:
        raise InputError(f"its traces have only {recording.samples.shape[1]} samples", "Check its header", file=file)
    arrays = {name: getattr(recording, name) for name in ("samples", "tx_depth", "rx_depth", "tx", "rx", "lag")}
    if recording.gain is not None and np.ptp(recording.gain):
        arrays["gain"] = recording.gain / np.median(np.abs(recording.gain))
    stack = False
    if mode != "air" and recording.time_unit != "ns":
        arrays["component"] = component_numbers(recording, geometry.components, file)
        check_component(geometry.component, arrays["component"])
        ends = [arrays[name] for name in ("tx_depth", "rx_depth", "tx", "rx") if arrays[name] is not None]
        stack = geometry.hits == "stack" and len(distinct_points(np.column_stack(ends))[0]) < len(recording.samples)
    return GatherRecord(
        source=file.name,
        format=kind,
        mode=mode,
        data=project.arrays.keep({name: array for name, array in arrays.items() if array is not None}),
        time_unit=recording.time_unit,
        dt=recording.dt,
        frequency=recording.frequency,
        date=recording.dates[0] if len(recording.dates) == 1 else "",
        possible_dates=list(recording.dates) if len(recording.dates) > 1 else [],
        shots=[] if recording.shot is None else shot_runs(recording.shot, recording.channel),
        tx_offset=recording.tx_offset,
        rx_offset=recording.rx_offset,
        file_t0=recording.t0,
        drift=recording.drift,
        conflicts=list(recording.conflicts),
        header=recording.header,
        wave=geometry.wave,
        stack=stack,
        component=geometry.component or 0,
    )


def shot_runs(shot: Ints, channel: Ints | None) -> list[tuple[int, int, int]]:
    """Each run of consecutive channels of one shot, as the shot, its first channel and its number of traces."""
    is_new = np.append(True, np.diff(shot) != 0)
    if channel is None:
        channel = np.arange(len(shot)) - np.flatnonzero(is_new)[np.cumsum(is_new) - 1] + 1
    starts = np.flatnonzero(is_new | np.append(True, np.diff(channel) != 1))
    return list(
        zip(shot[starts].tolist(), channel[starts].tolist(), np.diff(starts, append=len(shot)).tolist(), strict=True)
    )


def mode_of(recording: Recording) -> Mode:
    """The mode of a survey, by the kind of its positions."""
    return "free" if recording.tx is not None else "vrp" if recording.vrp else "crosshole"


def store_gather(
    project: Project, wanted: str, record: GatherRecord, picks: Picks | None = None, keep: Sequence[str] = ()
) -> str:
    """Commit a gather under the `wanted` name, or the next free one, and return that name.

    The same data under the same name are the same gather. It keeps its picks, the user's edits, and the fields of its
    record that `keep` names.
    """

    def same(name: str) -> bool:
        other = project.gathers.get(name)
        if other is None or (other.data, other.wave) != (record.data, record.wave):
            return False
        return (other.mode == "air") == (record.mode == "air")

    name = free_name(project, wanted, same)
    if old := project.gathers.get(name):
        record = replace(record, **{field: getattr(old, field) for field in (*USER_EDITED_FIELDS, *keep)})
    project.commit(f"Import {name}", gathers={name: record}, picks={name: picks} if picks and not old else {})
    return name


def replace_gather(
    project: Project, name: str, record: GatherRecord, picks: Picks | None, keep: Sequence[str], progress: Progress
) -> str:
    """Put the gather of a corrected file in the place of `name`, and of its other wave. Return that name.

    The old gather's picks and edits follow their traces, and so stay the fields of its record that `keep` names.
    """
    before = project.copy()
    for each in filter(None, (name, other_wave(project, name))):
        old = Gather.of(before, each)
        own = keep if each == name else (*keep, "wave", "component")
        renewed = replace(record, **{field: getattr(old.record, field) for field in own})
        if old.record.data == record.data and old.record.date:  # the user may have corrected it
            renewed = replace(renewed, date=old.record.date)
        project.commit("", gathers={each: renewed}, picks={each: picks})
        carry_edits(old, Gather.of(project, each), progress)
    if before.gathers[name].data == record.data:  # so any other gather of these data is a copy that the user made
        return name

    # The corrected file may already have come in beside the old one. That copy goes, unless it has been worked on.
    for other, its in list(project.gathers.items()):
        if other != name and (its.data, its.wave, its.prune) == (record.data, record.wave, record.prune):
            fresh = picks or project.no_picks(other)
            if project.picks(other).decided.sum() == fresh.decided.sum() and its.corrections == record.corrections:
                with suppress(InputError):  # a panel has it
                    remove(project, other)
    return name

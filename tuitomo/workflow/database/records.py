"""Turning a recording into a gather's record, and storing a gather under its name."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.store.records import GatherRecord, Mode
from tuitomo.survey.arrays import distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.recording import Recording
from tuitomo.workflow.data.names import free_name
from tuitomo.workflow.database.channels import component_numbers
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.picking.waves import check_component

# The fields of a gather's record that importing it again leaves alone.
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
        date=recording.date,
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

"""Files into a project, with their geometry."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.store.records import GatherRecord, Mode
from tuitomo.survey.arrays import Array
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks, Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, TimeUnit
from tuitomo.workflow.checks import check_holes, check_table
from tuitomo.workflow.distances import parse_distances
from tuitomo.workflow.gather import Gather
from tuitomo.workflow.holes import add_hole, named_or_imported_hole, upright_hole
from tuitomo.workflow.names import free_name
from tuitomo.workflow.picking import PickSettings, pick_gather
from tuitomo.workflow.settings import Settings, about


class Geometry(Settings, frozen=True, kw_only=True):
    separation: Annotated[float | None, about("between two vertical holes, collars level", "METRES", low=0)] = None
    tx_hole: Annotated[str | None, about("the transmitter's hole: a .xyz file or a hole's name", "FILE")] = None
    rx_hole: Annotated[str | None, about("the receiver's hole: a .xyz file or a hole's name", "FILE")] = None
    t0: Annotated[float | None, about("time zero, in the file's time unit; overrides air shots", "TIME")] = None
    air_before: Annotated[str | None, about("air shots made before the gather", "FILE")] = None
    air_after: Annotated[str | None, about("air shots made after it, for drift", "FILE")] = None
    air_distance: Annotated[str | None, about("between the antennas in air, or FIRST:STEP:LAST", "METRES")] = None
    time_unit: Annotated[TimeUnit | None, about("of a table's times, if the file does not say")] = None
    depth: Annotated[bool, about("z in a table is positive down")] = False

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.time_unit, self.depth or None)


def import_files(project: Project, files: Sequence[Path], geometry: Geometry, progress: Progress) -> list[str]:
    """Add gathers, tables and holes as one edit, and return the names of the gathers and tables.

    A file that the project already holds keeps its picks and takes the new geometry.
    """
    names = []
    with project.draft(f"Import {', '.join(file.name for file in files)}") as draft:
        for file in files:
            progress.report(f"Reading {file.name}")
            kind, content = read_file(file, geometry.read_options)
            if isinstance(content, Borehole):
                add_hole(draft, file.stem, content)
            elif isinstance(content, Recording | Table):
                for warning in content.warnings:
                    progress.warn(f"{file}: {warning}.")
                names.append(_add_survey(draft, file, kind, content, geometry, progress))
            else:
                raise InputError("it holds a model, not a survey", "Use it with `tuitomo forward`", file=file)
    return list(dict.fromkeys(names))


def _add_survey(
    project: Project, file: Path, kind: str, content: Recording | Table, geometry: Geometry, progress: Progress
) -> str:
    t0 = None if geometry.t0 is None else geometry.t0 * SECONDS[content.time_unit]
    if isinstance(content, Table):
        if any((geometry.separation, geometry.tx_hole, geometry.rx_hole, geometry.air_before, geometry.air_after)):
            progress.warn(f"{file}: a table has its own positions and times, so holes and air shots are not used.")
        data = project.arrays.keep({"tx": content.tx, "rx": content.rx, "time": content.time})
        record = GatherRecord(source=file.name, format=kind, mode="free", data=data, time_unit=content.time_unit, t0=t0)
        picks = Picks.empty(len(content)).with_times(
            np.ones(len(content), bool), content.time, content.sd, Status.MANUAL
        )
        name = _store(project, file, record, picks)
        check_table(Gather.of(project, name).table, file, progress)
        return name

    if content.tx_depth is None or content.rx_depth is None:
        raise InputError("it has no antenna positions", f"Copy {file.stem}.tlf into the same folder", file=file)
    tx_hole, rx_hole = _holes(project, file, content, geometry, progress)
    before, after = (_air_shot(project, text, geometry, progress) for text in (geometry.air_before, geometry.air_after))
    record = _waveform_record(project, file, kind, content, "crosshole")
    record = replace(record, tx_hole=tx_hole, rx_hole=rx_hole, t0=t0, air_before=before, air_after=after)
    name = _store(project, file, record)
    check_holes(Gather.of(project, name), progress)
    return name


def _waveform_record(project: Project, file: Path, kind: str, recording: Recording, mode: Mode) -> GatherRecord:
    if recording.samples.shape[1] < 16:
        raise InputError(f"its traces have only {recording.samples.shape[1]} samples", "Check its header", file=file)
    arrays: dict[str, Array] = {"samples": recording.samples}
    if recording.tx_depth is not None and recording.rx_depth is not None:
        arrays |= {"tx_depth": recording.tx_depth, "rx_depth": recording.rx_depth}
    return GatherRecord(
        source=file.name,
        format=kind,
        mode=mode,
        data=project.arrays.keep(arrays),
        time_unit=recording.time_unit,
        dt=recording.dt,
        frequency=recording.frequency,
        tx_offset=recording.tx_offset,
        rx_offset=recording.rx_offset,
        header=recording.header,
    )


def _store(project: Project, file: Path, record: GatherRecord, picks: Picks | None = None) -> str:
    def taken(name: str) -> bool:
        other = project.gathers.get(name, record)
        return other.data != record.data or (other.mode == "air") != (record.mode == "air")

    name = free_name(file.stem, taken)
    project.commit(f"Import {name}", gathers={name: record}, picks={name: picks} if picks else {})
    return name


def _holes(project: Project, file: Path, content: Recording, geometry: Geometry, progress: Progress) -> list[str]:
    given = geometry.tx_hole, geometry.rx_hole
    if geometry.separation is None and given[0] and given[1]:
        return [named_or_imported_hole(project, text, progress) for text in (given[0], given[1])]
    if geometry.separation is None or any(given):
        cause = (
            "a separation and holes were both given" if geometry.separation else "it does not say where its holes are"
        )
        raise InputError(cause, "Give either --separation, or both --tx-hole and --rx-hole", file=file)
    assert content.tx_depth is not None and content.rx_depth is not None
    length = max(content.tx_depth.max() + content.tx_offset, content.rx_depth.max() + content.rx_offset)
    return [upright_hole(project, name, x, length) for name, x in (("Tx", 0.0), ("Rx", geometry.separation))]


def _air_shot(project: Project, text: str | None, geometry: Geometry, progress: Progress) -> str:
    """The name of the air shot in this file, imported and picked; or of the project's own by that name."""
    if not text or (text in project.gathers and project.gathers[text].mode == "air"):
        return text or ""
    kind, content = read_file(file := Path(text), ReadOptions())
    if not isinstance(content, Recording):
        raise InputError("it holds no waveforms", "Name the recording of the air shots", file=file)
    if geometry.air_distance is None:
        raise InputError("air shots need the distance between the antennas", "Give --air-distance", file=file)
    distances = parse_distances(geometry.air_distance, "an air distance")
    if min(distances) <= 0:
        raise InputError("An air distance must be more than 0", "Give the metres between the antennas")
    name = _store(project, file, replace(_waveform_record(project, file, kind, content, "air"), air_distance=distances))
    if not project.picks(name).picked.any():
        pick_gather(project, name, PickSettings(), progress)
    return name

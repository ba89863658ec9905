"""Importing waveforms, tables of times, holes and air shots into a project, with their geometry."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from tuitomo.formats.fans import is_fan, join_fans
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.pick_list import PickList
from tuitomo.formats.registry import Content, one_of_each, read_file
from tuitomo.store.project import Project
from tuitomo.store.records import GatherRecord
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log
from tuitomo.survey.picks import Picks, Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.number_lists import parse_air_distances
from tuitomo.workflow.common.opening import importing
from tuitomo.workflow.common.settings import seconds_of
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.plausibility import check_holes, check_table
from tuitomo.workflow.database.bh_tomo import add_database
from tuitomo.workflow.database.channels import with_channels
from tuitomo.workflow.database.geometry import NAME_FILES, Geometry, placed, with_interval
from tuitomo.workflow.database.holes import named_or_imported_hole, vertical_hole
from tuitomo.workflow.database.idle_settings import lies_in_holes, warn_of_idle_settings
from tuitomo.workflow.database.records import mode_of, replace_gather, store_gather, waveform_record
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.picking.waves import describe_hits, wave_name

# The cause and the remedy, for each content that another step reads.
NOT_IMPORTABLE: dict[type, tuple[str, str]] = {
    Tomogram: ("it holds a model, not a survey", "Use it with `tuitomo forward`"),
    Log: ("it holds constraints", "Give it to a hole as its velocity log, or to a panel"),
    PickList: (
        "it holds picks with no positions",
        "Import their gather, then use `tuitomo pick --from` or i on the picking screen",
    ),
}


def import_files(
    project: Project, files: Sequence[Path], geometry: Geometry, progress: Progress, offer: bool = True
) -> list[str]:
    """Add gathers, tables and holes as one edit, and return the names of the gathers and tables.

    A file that the project already holds keeps its picks, and takes what is new of the geometry. With `offer`, the user
    is told of an older gather that a new one may be meant to replace.
    """
    names: list[str] = []
    listed = ", ".join(file.name for file in files[:3]) + ("..." if len(files) > 3 else "")
    if geometry.replace and len(one_of_each(files)) > len({geometry.name or file.stem for file in files}):
        raise InputError("Several of these files would replace one gather", "Give their folder, or one at a time")
    older = survey_names(project)
    with importing(project, f"Import {listed}") as draft:
        for file, kind, content in read_all(files, geometry, progress):
            names += add_content(draft, file, kind, content, geometry, progress)
        for name in (name for name in names if offer and name not in older and not geometry.name):
            _offer_to_replace(Gather.of(draft, name), [other for other in older if other in draft.gathers], progress)
    return list(dict.fromkeys(names))


def _offer_to_replace(new: Gather, older: list[str], progress: Progress) -> None:
    for name in older:
        with suppress(InputError):  # its arrays are damaged
            if new.is_copy_of(Gather.of(new.project, name)):
                progress.warn(
                    f"If it corrects the older gather {name}, give --replace --name {name} to keep the picks. "
                    f"{new.record.source} is now {new.name}."
                )
                return


def _store(
    project: Project,
    wanted: str,
    record: GatherRecord,
    picks: Picks | None,
    keep: list[str],
    geometry: Geometry,
    progress: Progress,
) -> str:
    """Store a gather beside the others; or in the place of the one of that name, if asked or if it has these data."""
    old = project.gathers[wanted] if wanted in survey_names(project) else None
    if old and (geometry.replace or (old.data, old.wave) == (record.data, record.wave)):
        if old.merged:
            cause = f"{wanted} was merged from several files, and this one would replace them all"
            raise InputError(cause, f"Import it under another name, and merge that into {wanted}")
        return replace_gather(project, wanted, record, picks, keep, progress)
    return store_gather(project, wanted, record, picks, keep)


def add_content(
    project: Project, file: Path, kind: str, content: Content, geometry: Geometry, progress: Progress
) -> list[str]:
    """Add what was read from a file in the format `kind`, and return the names of the gathers that it holds."""
    if isinstance(content, Borehole):
        named_or_imported_hole(project, str(file), progress)
        return []
    warn_of_idle_settings(geometry, kind, content, file, progress)
    if isinstance(content, Database):
        return add_database(project, file, content, progress)
    if not isinstance(content, Recording | Table):
        raise InputError(*NOT_IMPORTABLE[type(content)], file=file)
    for warning in (*content.warnings, *(content.conflicts if isinstance(content, Recording) else ())):
        progress.warn(f"{file}: {warning}.")
    if isinstance(content, Table):
        return [_add_table(project, file, kind, content, geometry, progress)]
    return [_add_waveforms(project, file, kind, content, geometry, progress)]


def read_all(files: Sequence[Path], geometry: Geometry, progress: Progress) -> Iterator[tuple[Path, str, Content]]:
    """Yield each file's path, format and content, with the holes first.

    Several files of one fan each are joined as one gather, which is named after their folder.
    """
    read = {}
    for file in one_of_each(files):
        progress.report(f"Reading {file.name}")
        read[file] = read_file(file, geometry.read_options)
    read = dict(sorted(read.items(), key=lambda item: item[1][0] != "xyz"))
    fans = {file: content for file, (_, content) in read.items() if isinstance(content, Recording) and is_fan(content)}
    kinds = {read[file][0] for file in fans}
    if len(fans) > 1 and len(kinds) == 1:
        read = {file: item for file, item in read.items() if file not in fans}
        read[next(iter(fans)).resolve().parent] = kinds.pop(), join_fans(fans)
    yield from ((file, kind, content) for file, (kind, content) in read.items())


def _add_table(project: Project, file: Path, kind: str, table: Table, geometry: Geometry, progress: Progress) -> str:
    geometry = _with_files_beside(geometry, file)
    t0 = None if geometry.t0 is None else seconds_of(geometry.t0, table.time_unit)
    if table.depths and lies_in_holes(table, geometry):
        tx_depth, rx_depth = table.depths
        logged = Recording(np.zeros((len(table), 0)), None, table.time_unit, tx_depth, rx_depth)
        logged = placed(logged, replace(geometry, tx_depths=None, rx_depths=None, positions=None), file, progress)
        tx_hole, rx_hole = _holes(project, file, logged, geometry, progress)
        arrays = {"tx_depth": tx_depth, "rx_depth": rx_depth, "time": table.time}
        holes: dict[str, Any] = {
            "tx_hole": tx_hole,
            "rx_hole": rx_hole,
            "tx_offset": logged.tx_offset,
            "rx_offset": logged.rx_offset,
        }
        mode = mode_of(logged)
    else:
        arrays = {"tx": table.tx, "rx": table.rx, "time": table.time}
        holes = {}
        mode = "free"
    data = project.arrays.keep(arrays)
    record = GatherRecord(
        source=file.name,
        format=kind,
        mode=mode,
        data=data,
        time_unit=table.time_unit,
        t0=t0,
        wave=geometry.wave,
        **holes,
    )
    picks = Picks.empty(len(table)).with_times(np.ones(len(table), bool), table.time, table.sd, Status.MANUAL)
    name = _store(project, geometry.name or file.stem, record, picks, ["t0"] if t0 is None else [], geometry, progress)
    check_holes(Gather.of(project, name), progress)
    check_table(Gather.of(project, name).table, file, progress)
    return name


def _add_waveforms(
    project: Project, file: Path, kind: str, content: Recording, geometry: Geometry, progress: Progress
) -> str:
    geometry = _with_files_beside(geometry, file)
    if content.time_unit == "ns" and (geometry.wave == "s" or geometry.components or geometry.component):
        raise InputError("it is radar, which has no S wave or components", "Leave out those settings", file=file)
    content = with_channels(
        with_interval(content, geometry), None if kind == "dzt" else geometry.channels, file, progress
    )
    content = placed(content, geometry, file, progress)
    record = waveform_record(project, file, kind, content, mode_of(content), geometry)

    wanted = geometry.name or wave_name(file.resolve().name if file.is_dir() else file.stem, geometry.wave)
    old = project.gathers.get(wanted)
    if old and (old.data == record.data or geometry.replace) and old.tx_hole and not geometry.names_holes:
        geometry = replace(geometry, tx_hole=old.tx_hole, rx_hole=old.rx_hole)
    tx_hole, rx_hole = ("", "") if record.mode == "free" else _holes(project, file, content, geometry, progress)
    before, after = (
        import_air_shot(project, text, geometry.air_distance, progress)
        for text in (geometry.air_before, geometry.air_after)
    )
    t0 = None if geometry.t0 is None else seconds_of(geometry.t0, content.time_unit)
    record = replace(record, tx_hole=tx_hole, rx_hole=rx_hole, t0=t0, air_before=before, air_after=after)

    # On importing it again, what is not said this time stays as it was.
    unsaid = [side for side in ("tx_offset", "rx_offset") if getattr(geometry, side) is None]
    if t0 is None and not before and not after:
        unsaid += ["t0", "drift", "air_before", "air_after"]
    marked = None
    if content.dead is not None and content.dead.any():
        progress.warn(f"{file}: its headers mark {np.count_nonzero(content.dead)} traces as dead.")
        marked = dataclasses.replace(
            Picks.empty(len(content.dead)), status=(content.dead * Status.DEAD).astype(np.uint8)
        )
    name = _store(project, wanted, record, marked, unsaid, geometry, progress)
    gather = Gather.of(project, name)
    if len(gather.dates) > 1:
        progress.warn(
            f"{file}: its date is ambiguous, {' or '.join(gather.dates)}; `tuitomo gather --date` settles it."
        )
    check_holes(gather, progress)
    if gather.hits:
        progress.warn(f"{name}: {describe_hits(gather)}")
    return name


def _with_files_beside(geometry: Geometry, file: Path) -> Geometry:
    """The geometry, with each file that is not in the working folder taken from beside the recording."""
    for field in NAME_FILES:
        name = Path(getattr(geometry, field) or "")
        with suppress(OSError):
            beside = [path for path in (file / name, file.parent / name) if path.exists()]  # `file` may be a folder
            if name.suffix and not name.exists() and beside:
                geometry = replace(geometry, **{field: str(beside[0])})
    return geometry


def _holes(project: Project, file: Path, content: Recording, geometry: Geometry, progress: Progress) -> list[str]:
    """The names of the Tx and Rx holes: those given, or else two vertical ones at the known separation."""
    given = geometry.tx_hole, geometry.rx_hole
    if geometry.separation is None and given[0] and given[1]:
        return [named_or_imported_hole(project, text, progress) for text in (given[0], given[1])]
    assert content.tx_depth is not None and content.rx_depth is not None
    separation = geometry.separation
    if separation is None:
        # In a VRP the Tx hole only gives the line's direction, so it may stand anywhere past the last source.
        separation = content.separation or (float(content.tx_depth.max() + 1) if content.vrp else None)
    if separation is None or any(given):
        both = geometry.separation is not None
        cause = "a separation and holes were both given" if both else "it does not say where its holes are"
        raise InputError(cause, "Give either --separation, or both --tx-hole and --rx-hole", file=file)
    length = max(content.tx_depth.max() + content.tx_offset, content.rx_depth.max() + content.rx_offset)
    return [vertical_hole(project, name, x, length) for name, x in (("Tx", 0.0), ("Rx", separation))]


def import_air_shot(project: Project, text: str | None, distance: str | None, progress: Progress) -> str:
    """The name of the air shot that `text` means: one in the project, or a file, which is imported and picked.

    With no text the name is empty.
    """
    if not text or (text in project.gathers and project.gathers[text].mode == "air"):
        return text or ""
    file = Path(text)
    kind, content = read_file(file, ReadOptions())
    if not isinstance(content, Recording):
        raise InputError("it holds no waveforms", "Name the recording of the air shots", file=file)
    return add_air_shot(project, file, kind, content, distance, progress)


def add_air_shot(
    project: Project, file: Path, kind: str, content: Recording, distance: str | None, progress: Progress
) -> str:
    """Store a recording as an air shot, pick it if it has no picks, and return its name.

    `distance` is the antennas' separation in metres, as text: one number, or one for each trace.
    """
    record = replace(
        waveform_record(project, file, kind, content, "air", Geometry()), air_distance=parse_air_distances(distance)
    )
    name = store_gather(project, file.stem, record)
    if not project.picks(name).picked.any():
        pick_gather(project, name, PickSettings(), progress)
    return name

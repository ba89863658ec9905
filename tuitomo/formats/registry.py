"""The formats that can be read, and how a file is matched with one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tuitomo.formats import (
    bare_tables,
    bh_tomo,
    dzt,
    ekko,
    logs,
    matlab_table,
    model_csv,
    model_mat,
    model_vtk,
    msis,
    nanomapper,
    pick_list,
    ramac,
    seg2,
    segy,
    sgt,
    table_csv,
    xyz,
)
from tuitomo.formats.fans import join_fans, natural_order
from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tabular import is_workbook, read_sheet
from tuitomo.formats.text import is_text
from tuitomo.formats.unknown import describe_unknown
from tuitomo.formats.vetting import vetted
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

Content = Recording | Table | Borehole | Tomogram | Log | pick_list.PickList | Database
HEAD = 8192  # the bytes that a detector is shown


@dataclass(frozen=True)
class Format:
    """A readable format. `detect` is given a file's first `HEAD` bytes; `waveforms` says that it holds traces."""

    name: str
    detect: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReadOptions], Content]
    waveforms: bool = False


@dataclass(frozen=True)
class TableFormat:
    """A format whose file is a table, in text, a workbook or LAS. It is detected in and read from the `Sheet`."""

    name: str
    detect: Callable[[Sheet], bool]
    read: Callable[[Sheet, ReadOptions], Content]


# Each list is tried in order: sure signatures, then suffixes, then what only looks right.
FORMATS = (
    Format("bh_tomo-database", bh_tomo.detect, bh_tomo.read),
    Format("sippi", matlab_table.detect_sippi, matlab_table.read_sippi),
    Format("nanomapper", nanomapper.detect, nanomapper.read, waveforms=True),
    Format("time-matrix", matlab_table.detect_matrix, matlab_table.read_matrix),
    Format("model-mat", model_mat.detect, model_mat.read),
    Format("matlab-table", matlab_table.detect, matlab_table.read),
    Format("model-npz", model_csv.detect_npz, model_csv.read_npz),
    Format("model-vtk", model_vtk.detect, model_vtk.read),
    Format("seg2", seg2.detect, seg2.read, waveforms=True),
    Format("ramac", ramac.detect, ramac.read, waveforms=True),
    Format("ekko", ekko.detect, ekko.read, waveforms=True),
    Format("dzt", dzt.detect, dzt.read, waveforms=True),
    Format("msis", msis.detect, msis.read, waveforms=True),
    Format("segy", segy.detect, segy.read, waveforms=True),
    Format("su", segy.detect_su, segy.read_su, waveforms=True),
)
TABLE_FORMATS = (
    TableFormat("las", logs.detect_las, logs.read_log),
    TableFormat("srv", sgt.detect_srv, sgt.read_srv),
    TableFormat("xyz", xyz.detect, xyz.read),
    TableFormat("con", logs.detect_con, logs.read_con),
    TableFormat("tom", bare_tables.detect_tom, bare_tables.read_tom),
    TableFormat("3dd", bare_tables.detect_3dd, bare_tables.read_3dd),
    TableFormat("sgt", sgt.detect, sgt.read),
    TableFormat("eas", bare_tables.detect_eas, bare_tables.read_eas),
    TableFormat("csv", table_csv.detect, table_csv.read),
    TableFormat("model", model_csv.detect, model_csv.read),
    TableFormat("bh_tomo", bare_tables.detect_bh_tomo, bare_tables.read_bh_tomo),
    TableFormat("text", bare_tables.detect_text, bare_tables.read_text),
    TableFormat("picks", pick_list.detect, pick_list.read),
)


def find_format(path: Path) -> Format | Sheet:
    """The first of `FORMATS` that recognises the file, or else its table. Raise `InputError` if it is neither."""
    head = read_bytes(path, HEAD)
    if not head:
        raise InputError("it is empty", "Copy it again", file=path)
    if is_workbook(path):
        return read_sheet(path)
    if found := next((candidate for candidate in FORMATS if candidate.detect(path, head)), None):
        return found
    if not is_text(head):
        raise _not_recognised(path, None)
    return read_sheet(path)


def holds_waveforms(path: Path) -> bool:
    """Whether the file is a recording. One that cannot be read is not."""
    with suppress(InputError):
        head = read_bytes(path, HEAD)
        found = next((candidate for candidate in FORMATS if head and candidate.detect(path, head)), None)
        return bool(found and found.waveforms)
    return False


def _not_recognised(path: Path, sheet: Sheet | None) -> InputError:
    found_in_it, remedy = describe_unknown(path, read_bytes(path, HEAD), sheet)
    return InputError(f"its format is not recognised: {found_in_it}", remedy, file=path)


def read_file(path: Path, options: ReadOptions) -> tuple[str, Content]:
    """Read any known file, and return its format's name and its validated content.

    A folder is read as one gather, with a file for each fan.
    """
    if path.is_dir():
        return read_fans(waveform_files(path), options)
    with np.errstate(all="ignore"):  # whatever overflows is refused next
        found = find_format(path)
        if isinstance(found, Format):
            return found.name, vetted(path, found.read(path, options))
        if options.columns:
            return "text", vetted(path, bare_tables.read_text(found, options))
        if table := next((candidate for candidate in TABLE_FORMATS if candidate.detect(found)), None):
            return table.name, vetted(path, table.read(found, options))
    raise _not_recognised(path, found)


def read_fans(files: Sequence[Path], options: ReadOptions) -> tuple[str, Recording]:
    """Read files of one format, a fan each, and return the format's name and the joined gather."""
    read = {file: read_file(file, options) for file in files}
    fans = {file: content for file, (_, content) in read.items() if isinstance(content, Recording)}
    if len(kinds := {kind for kind, _ in read.values()}) > 1:
        raise InputError(
            f"it mixes the formats {' and '.join(sorted(kinds))}", "Name the files of one gather", file=files[0].parent
        )
    return kinds.pop(), join_fans(fans)


def one_of_each(files: Sequence[Path]) -> list[Path]:
    """Keep one file of each set of companions, as `survey.*` names a header, its samples and its positions."""
    chosen: dict[tuple[Path, str], Path] = {}
    for file in files:
        paired = file.suffix.lower() in (".rad", ".rd3", ".rd7", ".tlf", ".hd", ".dt1")
        chosen.setdefault((file.parent.resolve(), file.stem.lower() if paired else file.name), file)
    return list(chosen.values())


def waveform_files(folder: Path) -> list[Path]:
    """The recordings in a folder, one file for each, in natural order. Raise `InputError` if there are none."""
    try:
        candidates = sorted(folder.iterdir(), key=natural_order)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", file=folder) from None
    visible = (file for file in candidates if file.is_file() and not file.name.startswith("."))
    files = [file for file in visible if file.suffix.lower() != ".tlf" and holds_waveforms(file)]
    if not files:
        raise InputError(
            "this folder holds no recordings", "Name a file, or a folder with a file for each fan", file=folder
        )
    return one_of_each(files)

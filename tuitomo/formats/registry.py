"""The formats that can be read, and how a file is matched with one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tuitomo.formats import (
    bare_tables,
    bh_tomo,
    con,
    dzt,
    eas,
    ekko,
    logs,
    matlab_table,
    model_csv,
    model_mat,
    model_npz,
    model_vtk,
    msis,
    nanomapper,
    pick_list,
    ramac,
    seg2,
    segy,
    sgt,
    sippi,
    srv,
    table_csv,
    time_matrix,
    xyz,
)
from tuitomo.formats.fans import join_fans, natural_order
from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import is_text
from tuitomo.formats.unknown import describe_unknown
from tuitomo.formats.vetting import vetted
from tuitomo.formats.workbook import is_workbook, workbook_lines
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log
from tuitomo.survey.picks import Picks
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

Content = Recording | Table | Borehole | Tomogram | Log | Picks | Database
HEAD = 8192  # the bytes that a detector is shown


@dataclass(frozen=True)
class Format:
    """A readable format. `detect` is given a file's first `HEAD` bytes; `waveforms` says that it holds traces."""

    name: str
    detect: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReadOptions], Content]
    waveforms: bool = False
    text: bool = False  # its detector is not shown binary files, in which it might find anything


# Tried in this order: sure signatures, then suffixes, then what only looks right.
FORMATS = (
    Format("bh_tomo-database", bh_tomo.detect, bh_tomo.read),
    Format("sippi", sippi.detect, sippi.read),
    Format("nanomapper", nanomapper.detect, nanomapper.read, waveforms=True),
    Format("time-matrix", time_matrix.detect, time_matrix.read),
    Format("model-mat", model_mat.detect, model_mat.read),
    Format("matlab-table", matlab_table.detect, matlab_table.read),
    Format("model-npz", model_npz.detect, model_npz.read),
    Format("model-vtk", model_vtk.detect, model_vtk.read),
    Format("ramac", ramac.detect, ramac.read, waveforms=True),
    Format("ekko", ekko.detect, ekko.read, waveforms=True),
    Format("seg2", seg2.detect, seg2.read, waveforms=True),
    Format("dzt", dzt.detect, dzt.read, waveforms=True),
    Format("las", logs.detect_las, logs.read_las, text=True),
    Format("srv", srv.detect, srv.read),
    Format("msis", msis.detect, msis.read, waveforms=True),
    Format("xyz", xyz.detect, xyz.read),
    Format("con", con.detect, con.read),
    Format("tom", bare_tables.detect_tom, bare_tables.read_tom),
    Format("3dd", bare_tables.detect_3dd, bare_tables.read_3dd),
    Format("sgt", sgt.detect, sgt.read, text=True),
    Format("eas", eas.detect, eas.read, text=True),
    Format("csv", table_csv.detect, table_csv.read, text=True),
    Format("model", model_csv.detect, model_csv.read, text=True),
    Format("bh_tomo", bare_tables.detect_bh_tomo, bare_tables.read_bh_tomo, text=True),
    Format("text", bare_tables.detect_text, bare_tables.read_text, text=True),
    Format("picks", pick_list.detect, pick_list.read_alone, text=True),
    Format("segy", segy.detect, segy.read, waveforms=True),
    Format("su", segy.detect_su, segy.read_su, waveforms=True),
)


def find_format(path: Path) -> Format:
    """The first of `FORMATS` that recognises the file. Raise `InputError` if none does."""
    head = read_bytes(path, HEAD)
    if not head:
        raise InputError("it is empty", "Copy it again", file=path)
    if is_workbook(path):
        head = "\n".join(workbook_lines(path)[0]).encode()[:HEAD]
    possible = (candidate for candidate in FORMATS if not candidate.text or is_text(head))
    if found := next((candidate for candidate in possible if candidate.detect(path, head)), None):
        return found
    found_in_it, remedy = describe_unknown(path, head)
    raise InputError(f"its format is not recognised: {found_in_it}", remedy, file=path)


def read_file(path: Path, options: ReadOptions) -> tuple[str, Content]:
    """Read any known file, and return its format's name and its validated content.

    A folder is read as one gather, with a file for each fan.
    """
    if path.is_dir():
        return read_fans(waveform_files(path), options)
    with np.errstate(all="ignore"):  # whatever overflows is refused next
        found = find_format(path)
        if options.columns and not found.waveforms and (is_workbook(path) or is_text(read_bytes(path, HEAD))):
            return "text", vetted(path, bare_tables.read_text(path, options))
        return found.name, vetted(path, found.read(path, options))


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
    files = []
    try:
        candidates = sorted(folder.iterdir(), key=natural_order)
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", file=folder) from None
    for file in candidates:
        if file.is_file() and not file.name.startswith(".") and file.suffix.lower() != ".tlf":
            with suppress(InputError):  # a note or a licence among the fans
                if file.stat().st_size and find_format(file).waveforms:
                    files.append(file)
    if not files:
        raise InputError(
            "this folder holds no recordings", "Name a file, or a folder with a file for each fan", file=folder
        )
    return one_of_each(files)

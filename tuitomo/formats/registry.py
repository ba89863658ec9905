"""The formats that can be read, and how a file is matched with one."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tuitomo.formats import eas, model_csv, ramac, sippi, table_csv, xyz
from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

Content = Recording | Table | Borehole | Tomogram
HEAD = 8192  # the bytes that a detector is shown


@dataclass(frozen=True)
class Format:
    name: str
    detect: Callable[[Path, bytes], bool]
    read: Callable[[Path, ReadOptions], Content]


# Tried in this order: those with a sure signature come first.
FORMATS = (
    Format("sippi", sippi.detect, sippi.read),
    Format("ramac", ramac.detect, ramac.read),
    Format("xyz", xyz.detect, xyz.read),
    Format("eas", eas.detect, eas.read),
    Format("csv", table_csv.detect, table_csv.read),
    Format("model", model_csv.detect, model_csv.read),
)


def read_file(path: Path, options: ReadOptions) -> tuple[str, Content]:
    """The name of the file's format, and what it holds."""
    head = read_bytes(path, HEAD)
    if not head:
        raise InputError("it is empty", "Copy it again", file=path)
    for candidate in FORMATS:
        if candidate.detect(path, head):
            return candidate.name, candidate.read(path, options)
    remedy = f"Known formats are {', '.join(sorted(known.name for known in FORMATS))}. {table_csv.COLUMNS}"
    raise InputError("its format is not recognised", remedy, file=path)

"""MSIS text: a header, a line of asterisks, then a row a sample and a column a channel."""

from pathlib import Path

from tuitomo.formats import tlf
from tuitomo.formats.files import companion
from tuitomo.formats.header import Header
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.text import decode, read_lines, split_lines
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import recording_time_unit


def detect(_path: Path, head: bytes) -> bool:
    """Whether the header has the MSIS label 'number of saved pts'."""
    return "number of saved pts" in " ".join(" ".join(split_lines(decode(head))).lower().split())


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a gather with a trace for each channel. Positions come from a .tlf beside the file, if there is one."""
    lines = read_lines(path)
    rule = max((index for index, line in enumerate(lines) if line.strip().startswith("***")), default=None)
    if rule is None:
        raise InputError("no line of asterisks ends its header", "Copy it again", file=path)
    header = Header.of(path, lines[:rule], ":")
    channels = header.count(header.label("NUMBER OF CHANNEL"))
    length = header.count(header.label("NUMBER OF SAVED PTS"))
    dt = 1e-6 / header.positive(header.label("SAMPLING RATE"))
    sheet = Sheet.of_lines(path, [""] * (rule + 1) + lines[rule + 1 :])
    sheet.require_width((channels,), f"one value for each of the {channels} channels")
    if len(sheet.rows) != length:
        raise InputError(
            f"it holds {len(sheet.rows)} samples, but its header says {length}", "Copy it again", file=path
        )
    tx_depth, rx_depth = tlf.read(fans, channels) if (fans := companion(path, ".tlf")) else (None, None)
    unit = options.time_unit or recording_time_unit(dt, length)
    return Recording(sheet.columns(*range(channels)).T.copy(), dt, unit, tx_depth, rx_depth, header=header.values)

"""MALÅ's list of fans: first and last trace (from 0), first and last Rx position, Tx position."""

from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.text import decode, split_lines
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError


def read(path: Path, traces: int, growing: bool = False) -> tuple[Floats, Floats]:
    """The Tx and Rx position of each of the gather's `traces`, in metres down the holes.

    Of a `growing` gather, only the fans that are whole in both files count.
    """
    text = decode(read_bytes(path, text=True))
    sheet = Sheet.of_lines(path, split_lines(text.rpartition("\n")[0] if growing else text))
    sheet.require_width((5,), "first trace, last trace, first position, last position and fixed position")
    fans = sheet.columns(*range(5))
    expected = 0
    for row, (first, last) in zip(sheet.rows, fans[:, :2], strict=True):
        if first != expected or last < first or last % 1:
            cause = f"this fan runs from trace {first:g} to {last:g}, where one from {expected} must come"
            raise sheet.error(row, cause, "Correct the trace numbers, or restore the missing row")
        expected = int(last) + 1
    fans = fans[fans[:, 1] < traces] if growing else fans
    if not len(fans) or (expected != traces and not growing):
        cause = f"it lists {expected} traces, but the gather has {traces}"
        raise InputError(cause, "Check that the files belong together and were copied whole", file=path)
    counts = (fans[:, 1] - fans[:, 0] + 1).astype(int)
    rx = [np.linspace(start, end, count) for (start, end), count in zip(fans[:, 2:4], counts, strict=True)]
    return np.repeat(fans[:, 4], counts), np.concatenate(rx)


def write(path: Path, tx_depth: Floats, rx_depth: Floats) -> None:
    """Write a row for each fan, which is a run of traces with one Tx position. Positions are metres down the holes."""
    starts = np.flatnonzero(np.append(True, np.diff(tx_depth) != 0))
    lines = ["#First trace   Last trace   First pos   Last pos   Fixed pos"]
    for first, last in zip(starts, np.append(starts[1:], len(tx_depth)) - 1, strict=True):
        lines.append(f"{first:12d} {last:12d} {rx_depth[first]:11.2f} {rx_depth[last]:10.2f} {tx_depth[first]:11.2f}")
    path.write_bytes("\r\n".join([*lines, ""]).encode())

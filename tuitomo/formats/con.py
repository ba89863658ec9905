"""bh_tomo's constraints: along a hole, in a panel's own coordinates, or at points in space."""

from pathlib import Path

import numpy as np

from tuitomo.formats import logs
from tuitomo.formats.headings import METRES, default_metres, find_column, headers
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.log import Log


def detect(path: Path, _head: bytes) -> bool:
    """Whether the file holds constraints, by its suffix .con."""
    return path.suffix.lower() == ".con"


def read(path: Path, options: ReadOptions) -> Log:
    """Read a log along a hole, as `logs` does; or rows of x, y, z, value and perhaps variance."""
    sheet = Sheet.read(path)
    if sheet.width < 4 or find_column(sheet, "depth|dept|md", METRES):
        return logs.read_table(sheet, options)
    sheet.require_width((4, 5), "depth and value, or x, y, z and value; then perhaps a variance")
    return _log(sheet, (0, 1, 2))


def read_for_panel(path: Path) -> Log:
    """Read a panel's constraints: x, y, z, value and perhaps variance, or else three columns.

    Here three columns are elevation, distance from the grid's origin and value (bh_tomo user's guide, A.3).
    """
    sheet = Sheet.read(path)
    sheet.require_width((3, 4, 5), "elevation, distance and value; or x, y, z, value and perhaps a variance")
    return _log(sheet, (1, 0) if sheet.width == 3 else (0, 1, 2))


def _log(sheet: Sheet, places: tuple[int, ...]) -> Log:
    """Build a log whose coordinates are in the columns `places`, followed by the value and perhaps its variance."""
    values = sheet.columns(len(places))[:, 0]
    variance = sheet.columns(len(places) + 1, optional=True)[:, 0]
    if len(bad := np.flatnonzero((values < 0) | (variance < 0))):
        raise sheet.error(sheet.rows[bad[0]], "its value or variance is negative", "Correct it, or remove the row")
    # A header names the units of the columns, whose order is the format's. A point with no variance is exact.
    names = next((row.fields for row in headers(sheet) if len(row.fields) == sheet.width), [""] * sheet.width)
    metres = [METRES.get(names[index].rpartition("_")[2], default_metres(sheet)) for index in places]
    sd = np.sqrt(np.nan_to_num(variance))
    return Log(sheet.columns(*places) * metres, values, sd, logs.log_unit(names[len(places)]), tuple(sheet.notes))

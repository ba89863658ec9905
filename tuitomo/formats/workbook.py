"""A sheet of an Excel workbook (.xlsx) as lines of text, so that every reader of tables can take it."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from tuitomo.formats.files import read_bytes
from tuitomo.survey.capacity import MAX_TRACES, check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

# No table has more columns. A sheet with one stray cell far to the right would otherwise be huge.
MAX_COLUMNS = 256


def is_workbook(path: Path) -> bool:
    """Whether the file is a workbook, by its suffix and the signature of a zip archive."""
    return path.suffix.lower() in (".xlsx", ".xlsm") and read_bytes(path, 2) == b"PK"


def workbook_lines(path: Path) -> tuple[list[str], list[str]]:
    """Return the rows of a sheet as lines with semicolons between the cells, and a note if other sheets hold numbers.

    It is the sheet that was open when the workbook was saved, if that holds numbers, or else the first that does.
    """
    import openpyxl  # slow to import

    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_unpacked(path, archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            in_order = sorted(book.worksheets, key=lambda sheet: sheet is not book.active)
            sheets = {sheet.title: _rows(sheet) for sheet in in_order}
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError("this workbook is damaged or cut short", "Save it again, or as CSV", file=path) from None

    filled = [
        name for name, rows in sheets.items() if any(isinstance(cell, int | float) for row in rows for cell in row)
    ]
    if not filled:
        raise InputError("no sheet of this workbook holds numbers", "Store them as numbers, not as text", file=path)
    others = printable(", ".join(filled[1:]))
    notes = [f"its sheet {printable(filled[0])} is read, and not {others}; save it with another open to read that"]
    return [";".join(map(_text, row)) + ";" for row in sheets[filled[0]]], notes if others else []


def _rows(sheet: Any) -> list[tuple[Any, ...]]:
    """The cells' values, without the empty columns at the left."""
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = [row[:MAX_COLUMNS] for row, _ in zip(sheet.iter_rows(values_only=True), range(2 * MAX_TRACES), strict=False)]
    left = min((column for row in rows for column, cell in enumerate(row) if cell is not None), default=0)
    return [row[left:] for row in rows]


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).replace(";", ",").replace('"', "").split())

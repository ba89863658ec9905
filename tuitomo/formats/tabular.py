"""The one way in for tables: text, an Excel workbook (.xlsx) or a LAS file becomes a `Sheet`."""

import io
import logging
import re
import warnings
import zipfile
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from tuitomo.formats.files import read_bytes
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.formats.text import parse_number, read_lines
from tuitomo.survey.capacity import MAX_TRACES, check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

# No table has more columns. A sheet with one stray cell far to the right would otherwise be huge.
MAX_COLUMNS = 256


def is_workbook(path: Path) -> bool:
    """Whether the file is a workbook, by its suffix and the signature of a zip archive."""
    return path.suffix.lower() in (".xlsx", ".xlsm") and read_bytes(path, 2) == b"PK"


def read_sheet(path: Path) -> Sheet:
    """Read a table from any of the three kinds of file."""
    if is_workbook(path):
        return _workbook_sheet(path)
    lines = read_lines(path)
    first = next((line.strip() for line in lines if line.strip()[:1] not in "#"), "")
    return _las_sheet(path, lines) if first[:2].upper() == "~V" else Sheet.of_lines(path, lines)


def _workbook_sheet(path: Path) -> Sheet:
    """The sheet that was open when it was saved, if that holds numbers; or else the first visible one that does."""
    import openpyxl  # slow to import

    data = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(data) as archive, warnings.catch_warnings():
            check_unpacked(path, archive)
            warnings.simplefilter("ignore")
            book, stored = (openpyxl.load_workbook(data, read_only=True, data_only=only) for only in (False, True))
            visible = [page for page in book.worksheets if page.sheet_state == "visible"]
            visible.sort(key=lambda page: page is not book.active)
            sheets = {page.title: Sheet.of_rows(path, _workbook_rows(page, stored[page.title])) for page in visible}
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError("this workbook is damaged or cut short", "Save it again, or as CSV", file=path) from None

    filled = [name for name, sheet in sheets.items() if sheet.width > 1]
    if not filled:
        raise InputError("no visible sheet of this workbook holds a table of numbers", file=path)
    if others := printable(", ".join(filled[1:])):
        sheets[filled[0]].notes.append(
            f"its sheet {printable(filled[0])} is read, and not {others}; save it with another open to read that"
        )
    return sheets[filled[0]]


def _workbook_rows(page: Any, stored: Any) -> list[Row]:
    """A sheet's cells as text, without the empty columns at the left. `stored` is the sheet with its formulas' values.

    A formula that no spreadsheet has worked out stays as it is written, and is refused if its column is used.
    """
    page.reset_dimensions()  # some programs state them wrongly
    cells = [list(row[:MAX_COLUMNS]) for row in islice(page.iter_rows(values_only=True), 2 * MAX_TRACES)]
    formulas = [(row, at) for row, values in enumerate(cells) for at, cell in enumerate(values) if str(cell)[:1] == "="]
    if formulas:
        stored.reset_dimensions()
        results = list(islice(stored.iter_rows(), len(cells)))
        if any(results[row][at].value for row, at in formulas):  # some libraries store 0 for every formula
            for row, at in formulas:
                if results[row][at].value is not None or results[row][at].data_type != "n":
                    cells[row][at] = results[row][at].value

    left = min((at for values in cells for at, cell in enumerate(values) if cell is not None), default=0)
    rows = []
    for line, values in enumerate(cells, 1):
        fields = ["" if cell is None else " ".join(str(cell).split()) for cell in values[left:]]
        while fields and not fields[-1]:
            fields.pop()
        rows += [Row(line, fields, fields[0].startswith("# "))] if fields else []
    return rows


def _las_sheet(path: Path, lines: list[str]) -> Sheet:
    """A LAS file's log, with its curves as headings.

    lasio reads the header. It is not given the data, as it puts values under the wrong curves where a row has too
    many, where commas have no blank after them, and where wrapped lines all hold as many values.
    """
    import lasio  # slow to import

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    sections = [at for at, line in enumerate(lines) if line.lstrip().startswith("~")]
    start = next((at + 1 for at in sections if re.match(r"(?i)\s*~(A|Log_Data|Log\b)", lines[at])), 0)
    stop = next((at for at in sections if at >= start), len(lines))
    try:
        header = re.sub(r"(?im)^\s*~Log_Definition", "~Curve", "\n".join(lines[: max(start - 1, 0)]))  # version 3
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file = lasio.read(io.StringIO(header), ignore_data=True)
        curves = list(file.curves)
        units = [curves[0].unit or file.well.get("STRT").unit, *(curve.unit for curve in curves[1:])]
        null = parse_number(str(file.well.get("NULL").value))
    except Exception:  # lasio lets through whatever its parsing raises
        raise InputError("this LAS file is damaged or cut short", "Export it again", file=path) from None

    data = Sheet.of_lines(path, [""] * start + lines[start:stop])
    rows = [row for row in (*data.titles, *data.rows) if not row.comment]
    if str(file.version.get("WRAP").value).upper() == "YES":
        values = [(row.line, field) for row in rows for field in row.fields]
        depths = (values[first : first + len(curves)] for first in range(0, len(values), len(curves)))
        rows = [Row(depth[0][0], [field for _, field in depth]) for depth in depths]
    rows = [
        Row(row.line, ["" if null is not None and parse_number(field) == null else field for field in row.fields])
        for row in rows
    ]

    names = [
        f"{curve.original_mnemonic} ({unit})".removesuffix(" ()") for curve, unit in zip(curves, units, strict=True)
    ]
    sheet = Sheet(
        path, [Row(start, names)], rows, [] if units[0] else ["its depths have no unit, and are taken as metres"]
    )
    if str(file.version.get("DLM").value).upper() in ("", "SPACE"):  # a missing value would shift the others
        sheet.require_width((len(curves),), f"one value for each of its {len(curves)} curves")
    return replace(sheet, descriptions=[str(curve.descr) for curve in curves])

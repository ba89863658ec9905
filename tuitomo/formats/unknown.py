"""What can be said of a file that no format recognises."""

from pathlib import Path

from tuitomo.formats.deviation import SURVEY
from tuitomo.formats.headings import headers, shown_names
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.words import printable

SEE_MANUAL = "docs/formats.md lists what is read"
# What a file is, by how it starts, and what to do with it.
SIGNATURES = {
    b"PK": ("a zip archive", "Unpack it; or if it is a workbook, name it .xlsx"),
    b"\x1f\x8b": ("compressed by gzip", "Unpack it"),
    b"\xd0\xcf\x11\xe0": ("an old Office document", "Save it as .xlsx or CSV"),
    b"%PDF": ("a PDF document", "Export its table as CSV"),
    b"\x89HDF": ("an HDF5 file", "Export it as SEG-Y or CSV"),
    b"\x89PNG": ("a picture", SEE_MANUAL),
    b"\xff\xd8\xff": ("a picture", SEE_MANUAL),
    b"MATLAB": ("a Matlab file with no variable that can be read", "Save it again with -v7"),
    b"# Created by Octave": ("in Octave's text format", "Save it again with -v7"),
}


def describe_unknown(path: Path, head: bytes, sheet: Sheet | None) -> tuple[str, str]:
    """Return a clause on what the first bytes of a file show, or its `sheet` if it is a table, and a remedy."""
    for signature, (kind, remedy) in SIGNATURES.items():
        if head.startswith(signature) and not (sheet and signature == b"PK"):
            return f"it is {kind}", remedy
    if sheet is None:
        return f"it is binary, of {path.stat().st_size:,} bytes, and starts {head[:8].hex(' ')}", SEE_MANUAL

    if sheet.width < 2:
        first = " ".join(sheet.whole[0].fields) if sheet.whole else ""
        return f"it is text with no rows of numbers, and starts '{printable(first)[:40]}'", SEE_MANUAL
    names = f", under {shown_names(headers(sheet)[0].fields)}" if headers(sheet) else ""
    remedy = "Name its columns with --columns; or give it to a hole as a --path, a --deviation or a log"
    if SURVEY.fits(sheet, "azimuth", "magnetic azimuth"):
        remedy = "If it is a deviation survey, give it to `tuitomo hole` with --deviation"
    return f"it is a table of {sheet.width} columns{names}", remedy

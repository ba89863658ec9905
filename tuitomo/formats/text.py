"""Text as people save it: the one place that decodes files and reads numbers."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from tuitomo.formats.files import read_bytes

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Marks that editors and instruments leave behind, and the minus signs of word processors.
PLAIN = str.maketrans({"\0": "", "\x1a": "", "\ufeff": "", "\u200b": "", "\u2212": "-", "\u2013": "-"})
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)


def decode(data: bytes) -> str:
    """Decode bytes as Unicode in any of its encodings, or else as Windows-1252.

    A wrong code page does little harm, as numbers read the same in every one.
    """
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None)
    even, odd = (data[start:400:2].count(0) / max(len(data[start:400:2]), 1) for start in (0, 1))
    if encoding is None and abs(even - odd) > 0.7:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding, "replace") if encoding else codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    return unicodedata.normalize("NFKC", text).translate(PLAIN)


def is_text(data: bytes) -> bool:
    """Whether bytes look like text: no long run of zeros before the end, and hardly any control characters."""
    return b"\0" * 16 not in data.rstrip(b"\0") and len(re.findall("[\x01-\x08\x0e-\x1f]", decode(data))) < 4


def split_lines(text: str) -> list[str]:
    """Split text at Unix, Windows or old Mac line endings."""
    return re.split(r"\r*\n|\r", text)


def read_lines(path: Path) -> list[str]:
    """Read a text file in any encoding, as a list of lines."""
    return split_lines(decode(read_bytes(path, text=True)))


def parse_number(text: str) -> float | None:
    """Parse a finite number with a decimal point or comma, and an E or D exponent if any. Else return None."""
    text = text.strip()
    if not NUMBER.fullmatch(text):
        return None
    value = float(text.replace(",", ".").lower().replace("d", "e"))
    return value if math.isfinite(value) else None

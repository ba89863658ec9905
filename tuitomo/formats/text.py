"""Text as people save it: the one place that decodes files, and reads numbers and dates."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from tuitomo.formats.files import read_bytes

# A wrong code page does little harm, as numbers read the same in every one.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
NUMBER = re.compile(r"[-+−–]?(\d+[.,]?\d*|[.,]\d+)([ed][-+−]?\d+)?", re.IGNORECASE | re.ASCII)
AS_PYTHON = str.maketrans("−–,dD", "--.ee")  # the minus signs of word processors, decimal commas, Fortran's exponents
DATE_STYLES = (
    "%Y %m %d",
    "%d %b %Y",
    "%b %d %Y",
    "%d %m %Y",
    "%m %d %Y",
    "%d %b %y",
    "%d %m %y",
    "%m %d %y",
    "%y %m %d",
)
DATE = re.compile(r"(\d{1,4}|[A-Za-z]{3})[-/. ](\d{1,2}|[A-Za-z]{3})[-/., ]+(\d{1,4})")


def decode(data: bytes) -> str:
    """Decode bytes as text. Only one byte is sampled, as the library's guess at a language misleads it on numbers."""
    from charset_normalizer import from_bytes  # not needed for the first frame

    return str(from_bytes(data, cp_isolation=ENCODINGS, steps=1, chunk_size=1, threshold=99.0).best())


def is_text(data: bytes) -> bool:
    """Whether bytes look like text: no long run of zeros before the end, and hardly any control characters."""
    return b"\0" * 16 not in data.rstrip(b"\0") and len(re.findall("[\x01-\x08\x0e-\x1f]", decode(data))) < 4


def split_lines(text: str) -> list[str]:
    """Split text into lines, without invisible marks. A pulseEKKO ends each line with two carriage returns."""
    return re.sub("[\0\x1a\ufeff\u200b]", "", text).replace("\r\r\n", "\n").splitlines()


def read_lines(path: Path) -> list[str]:
    """Read a text file in any encoding, as a list of lines."""
    return split_lines(decode(read_bytes(path, text=True)))


def parse_number(text: str) -> float | None:
    """Parse a finite number with a decimal point or comma, and an E or D exponent if any. Else return None."""
    text = unicodedata.normalize("NFKC", text).strip()
    if not NUMBER.fullmatch(text):
        return None
    value = float(text.translate(AS_PYTHON))
    return value if math.isfinite(value) else None


def possible_dates(text: str) -> tuple[str, ...]:
    """The dates, as YYYY-MM-DD, that the text may mean. There are several if the order of its parts is not clear."""
    parts = " ".join(match.groups()) if (match := DATE.search(text)) else ""
    dates = list[str]()
    for style in DATE_STYLES:
        with suppress(ValueError):
            dates.append(datetime.strptime(parts, style).date().isoformat())
    return tuple(dict.fromkeys(dates))

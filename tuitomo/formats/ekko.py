"""Sensors & Software pulseEKKO: a .HD header beside a .DT1 of traces, or a .gpz zip of such pairs."""

import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import numpy as np

from tuitomo.formats.fans import join_fans, natural_order
from tuitomo.formats.files import companion, read_bytes
from tuitomo.formats.header import Header
from tuitomo.formats.headings import METRES
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import decode, is_text, parse_number, possible_dates, split_lines
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.capacity import check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording

TRACE_HEADER = 128  # bytes: 25 floats and a comment
# The places, from 0, of two of those floats. The flag is 1 for a trace that holds no data.
POSITION = 1
ZERO_FLAG = 21


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is from a pulseEKKO, by its suffix or by a label of its header."""
    labelled = is_text(head) and re.search(r"(?im)(^|\r)\s*NUMBER OF PTS/TRC\s*=", decode(head))
    return path.suffix.lower() in (".hd", ".dt1", ".gpz") or bool(labelled)


def read(path: Path, _options: ReadOptions) -> Recording:
    """Read a gather from either file of a .HD and .DT1 pair, or from a .gpz with a pair for each fan."""
    if path.suffix.lower() == ".gpz":
        return _read_archive(path)
    header, data = (companion(path, ".hd"), path) if path.suffix.lower() == ".dt1" else (path, companion(path, ".dt1"))
    if header is None or data is None:
        missing = f"header {path.stem}.HD" if header is None else f"data file {path.stem}.DT1"
        raise InputError(f"its {missing} is missing", "Copy it into the same folder", file=path)
    return _parse(header, read_bytes(header), data, read_bytes(data))


def _read_archive(path: Path) -> Recording:
    fans = {}
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            check_unpacked(path, archive)
            names = {name.lower(): name for name in archive.namelist() if not PurePosixPath(name).name.startswith(".")}
            for header in sorted((name for name in names if name.endswith(".hd")), key=natural_order):
                if (data := header[:-2] + "dt1") not in names:
                    raise InputError(f"{names[header]} has no .DT1 beside it", "Export the project again", file=path)
                place = Path(f"{path}/{names[header]}")
                fans[place] = _parse(
                    place, archive.read(names[header]), place.with_suffix(".DT1"), archive.read(names[data])
                )
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError("it is not a sound zip archive", "Copy it again", file=path) from None
    if not fans:
        raise InputError("it holds no .HD and .DT1 files", "Export the project again", file=path)
    return join_fans(fans)


def _parse(header_path: Path, header_bytes: bytes, data_path: Path, data: bytes) -> Recording:
    lines = split_lines(decode(header_bytes))
    header = Header.of(header_path, lines, "=")
    traces = header.count("NUMBER OF TRACES")
    length = header.count("NUMBER OF PTS/TRC")
    dt = header.positive("TOTAL TIME WINDOW") * 1e-9 / length
    unit = header.values.get("POSITION UNITS", "m").lower() or "m"
    if unit not in METRES:
        raise InputError(
            f"POSITION UNITS is '{unit}'", "It must be m or ft", file=header_path, line=header.lines["POSITION UNITS"]
        )
    samples, items = _traces(data_path, data, traces, length)
    mode = next((mode for mode in ("MOG", "ZOP", "VRP") if mode in header.values.get("SURVEY MODE", "").upper()), None)
    conflicts = list[str]()
    tx, rx = _positions(header, lines, mode, items[:, POSITION], conflicts)
    zero, separation, megahertz = map(header.number, ("TIMEZERO AT POINT", "ANTENNA SEPARATION", "NOMINAL FREQUENCY"))
    return Recording(
        samples,
        dt,
        "ns",
        None if tx is None else tx * METRES[unit],
        None if rx is None else rx * METRES[unit],
        frequency=megahertz * 1e6 if megahertz and megahertz > 0 else None,
        header=header.values,
        conflicts=tuple(conflicts),
        dead=items[:, ZERO_FLAG] == 1,
        vrp=mode == "VRP",
        separation=separation * METRES[unit] if mode and separation and separation > 0 else None,
        t0=None if zero is None else (zero - 1) * dt,  # points count from 1
        dates=next(filter(None, (possible_dates(line) for line in lines[:6] if "=" not in line)), ()),
    )


def _traces(path: Path, data: bytes, traces: int, length: int) -> tuple[Array, Floats]:
    """The (traces, length) samples of a .DT1, and the 25 numbers of each trace's header.

    Samples are 16-bit integers, or 32-bit floats if the trace header says so.
    """
    stated = np.frombuffer(data[:24].ljust(24, b"\0"), "<f4")
    kind = np.dtype("<f4" if stated[5] == 4 else "<i2")
    size = TRACE_HEADER + length * kind.itemsize
    if len(data) != traces * size or stated[2] != length:
        cause = (
            f"it holds {len(data) / size:.6g} traces of {stated[2]:g} samples, but its header says {traces} of {length}"
        )
        raise InputError(cause, "Copy both files again; if the line was cut short, correct NUMBER OF TRACES", file=path)
    rows = np.frombuffer(data, np.uint8).reshape(traces, size)
    return rows[:, TRACE_HEADER:].copy().view(kind), rows[:, :100].copy().view("<f4").astype(float)


def _positions(
    header: Header, lines: list[str], mode: str | None, own: Floats, conflicts: list[str]
) -> tuple[Floats | None, Floats | None]:
    """Each trace's Tx and Rx position, in the header's unit, or None where it is not known.

    A borehole survey names its fixed and its first position on a line that starts with its mode. The traces'
    `own` positions are used where they start there and move. What disagrees is added to `conflicts`.
    """
    traces = len(own)
    if mode is None or (step := header.number("STEP SIZE USED")) is None:
        return None, None
    line = next((line for line in lines if line.strip().upper().startswith(mode)), "")
    numbers = [parse_number(word.rstrip(",.")) for word in re.findall(r"=\s*([-+]?[\d.,]+)", line)]
    tx, first = (
        (numbers[0], numbers[2 if mode == "VRP" and len(numbers) > 2 else 1]) if len(numbers) > 1 else (None, None)
    )
    if first is None:
        first = header.number("STARTING POSITION") or 0.0
    final = header.number("FINAL POSITION")
    start = header.number("STARTING POSITION")
    if final is not None and start is not None and (final - start) * step < 0:
        step = -step  # the step has no sign where the receiver was raised
    rx = first + step * np.arange(traces)

    own = np.round(own, 4)  # they are 32-bit floats
    moving = np.isfinite(own).all() and np.ptp(own) > 0
    if moving and not np.allclose(own - own[0], rx - first, rtol=0, atol=2e-4):
        if np.isclose(own[0], first, atol=abs(step) / 2) or np.isclose(own[0], start or 0, atol=abs(step) / 2):
            rx = first + own - own[0]
        else:
            conflicts.append(
                f"its traces' own positions start at {own[0]:g}, but its header's at {first:g}, which are used"
            )
    if final is not None and start is not None and abs(rx[-1] - first - (final - start)) > abs(step) / 2:
        conflicts.append(f"its traces end at {rx[-1]:g}, but FINAL POSITION is {final:g}")
    return rx if mode == "ZOP" else None if tx is None else np.full(traces, tx), rx

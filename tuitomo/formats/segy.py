"""Reading SEG-Y and Seismic Unix, through segyio, in either byte order."""

import re
import struct
import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.segy_headers import read_positions
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import TimeUnit, recording_time_unit
from tuitomo.survey.words import printable

Order = Literal[">", "<"]
ORDERS: tuple[Order, ...] = (">", "<")
SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}  # by sample format code
IBM = 1  # the code of IBM floating point
FILE_HEADER = 3600  # bytes
TRACE_HEADER = 240  # bytes

# Words of the trace header, by their first byte, from 1.
TRACE_ID = 29
DELAY = 109
INTERVAL = 117
TIME_SCALAR = 215

# The identification codes of time break, uphole, sweep, timing, water break, gun signatures and vibrator signals.
AUXILIARY_IDS = (4, 5, 6, 7, 8, 9, 10, 18, 19, 20, 21, 22)

# Seconds in each unit that a text header may name for the sample interval.
TICKS = {"PICOSECONDS": 1e-12, "NANOSECONDS": 1e-9, "MICROSECONDS": 1e-6}


def _word(head: bytes, order: Order, byte: int, code: str = "H") -> Any:
    """The header word that starts at `byte` (from 1), unpacked by the struct `code`."""
    return struct.unpack_from(order + code, head, byte - 1)[0]


def _segy_order(head: bytes) -> Order | None:
    """The byte order in which the binary header has a known sample format and a sample count, or None."""
    if len(head) < FILE_HEADER:
        return None
    return next(
        (order for order in ORDERS if _word(head, order, 3225) in SAMPLE_BYTES and _word(head, order, 3221)), None
    )


def _su_order(path: Path, head: bytes) -> Order | None:
    """The byte order in which the first trace's length divides the file, and the next trace agrees."""
    size = path.stat().st_size
    fitting = []
    for order in ORDERS if len(head) > TRACE_HEADER and b"\0" in head[:TRACE_HEADER] else ():
        length = TRACE_HEADER + 4 * _word(head, order, 115)
        if length > TRACE_HEADER and size % length == 0 and head[length + 114 : length + 116] in (head[114:116], b""):
            with np.errstate(all="ignore"):
                samples = np.frombuffer(head[TRACE_HEADER : min(length, len(head) // 4 * 4)], order + "f4")
                fitting.append(
                    (float(np.nan_to_num(np.abs(np.log(np.abs(samples[samples != 0]))), nan=99).sum()), order)
                )
    return min(fitting)[1] if fitting else None  # if both fit, swapped floats have extreme exponents


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is SEG-Y: by its suffix, or by a valid binary header if it is not also valid Seismic Unix."""
    return path.suffix.lower() in (".sgy", ".segy") or (_segy_order(head) is not None and not _su_order(path, head))


def detect_su(path: Path, head: bytes) -> bool:
    """Whether the file is Seismic Unix: by its suffix, or by a size that is a whole number of its traces."""
    return path.suffix.lower() == ".su" or _su_order(path, head) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a SEG-Y gather. `options.headers` may say which trace header words hold the positions."""
    head = read_bytes(path, FILE_HEADER)
    if (order := _segy_order(head)) is None:
        raise InputError(
            "its SEG-Y header gives no sample count, or no known sample format", "Copy it again", file=path
        )
    return _read(path, options, order, head)


def read_su(path: Path, options: ReadOptions) -> Recording:
    """Read a Seismic Unix gather, which has SEG-Y's trace headers and no file header."""
    if (order := _su_order(path, read_bytes(path, 1 << 19))) is None:
        raise InputError("its size is not a whole number of Seismic Unix traces", "Copy it again", file=path)
    return _read(path, options, order, None)


def _read(path: Path, options: ReadOptions, order: Order, head: bytes | None) -> Recording:
    """Read either format. `head` is SEG-Y's file header, or None for Seismic Unix."""
    import segyio  # slow to import

    check_size(path, path.stat().st_size)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            file = (segyio.open if head else segyio.su.open)(
                str(path), ignore_geometry=True, endian="big" if order == ">" else "little"
            )
    except (RuntimeError, OSError, ValueError, IndexError):
        raise InputError(
            "its size is not a whole number of traces of one length",
            "Copy it again; it may have been cut short",
            file=path,
        ) from None
    with file:
        auxiliary = np.isin(file.attributes(TRACE_ID)[:], AUXILIARY_IDS)
        seismic = ~auxiliary | auxiliary.all()

        def words(byte: int) -> Floats:
            return np.asarray(file.attributes(byte)[:], dtype=float)[seismic]

        ibm = head and _word(head, order, 3225) == IBM
        samples = _ibm_samples(path, order, file.tracecount, len(file.samples)) if ibm else file.trace.raw[:]
        samples = np.atleast_2d(samples) if seismic.all() else samples[seismic]
        metres = 0.3048 if head and _word(head, order, 3255) == 2 else 1.0
        positions = read_positions(path, words, set(segyio.tracefield.keys.values()), options.headers, metres)
        ticks = words(INTERVAL) % 65536
        scalar = words(TIME_SCALAR) if head and head[3500] else np.ones(1)
        delay = words(DELAY) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)

    text = _text(head)
    notes = [] if seismic.all() else [f"{auxiliary.sum()} auxiliary traces, by their code at byte 29, are left out"]
    conflicts = list[str]()
    interval = _interval(head, order, ticks, conflicts)
    tick, unit = _tick(text, options.time_unit, notes)
    if np.ptp(delay):
        raise InputError("its traces start at different times (the delay at byte 109)", "Split it by delay", file=path)
    stated = {name: parse_number(value) for name, value in re.findall(r"(TIME ZERO|DRIFT) IN SECONDS: (\S+)", text)}
    dt = interval * tick or None
    return Recording(
        samples,
        dt,
        unit or (recording_time_unit(dt, samples.shape[-1]) if dt else "ms"),
        positions.tx_depth,
        positions.rx_depth,
        header={f"C{n + 1:02}": line for n in range(40) if len(line := printable(text[80 * n :][:80])[3:].strip()) > 1},
        warnings=(*notes, *["it gives no sample interval; state one with --dt"] * (dt is None)),
        conflicts=tuple(conflicts),
        tx=positions.tx,
        rx=positions.rx,
        t0=stated.get("TIME ZERO", -float(delay[0]) * 1e3 * tick or None),
        drift=stated.get("DRIFT") or 0.0,
    )


def _ibm_samples(path: Path, order: Order, traces: int, length: int) -> Array:
    """Decode IBM floats. segyio misreads those whose fraction is not normalised, which some recorders write."""
    size = traces * (TRACE_HEADER + 4 * length)
    bits = np.frombuffer(read_bytes(path)[-size:], order + "u4").reshape(traces, -1)[:, TRACE_HEADER // 4 :]
    magnitude = np.ldexp((bits & 0xFFFFFF).astype(float), 4 * ((bits >> 24 & 0x7F).astype(np.int32) - 70))
    return np.where(bits >> 31, -1, 1).astype(np.float32) * np.minimum(magnitude, 3e38).astype(np.float32)


def _text(head: bytes | None) -> str:
    """The textual file header, decoded from EBCDIC or ASCII, whichever gives more blanks."""
    raw = (head or b"")[:3200]
    return raw.decode("cp500" if raw.count(b"\x40") > raw.count(b" ") else "latin-1")


def _interval(head: bytes | None, order: Order, ticks: Floats, conflicts: list[str]) -> float:
    """The sample interval in the headers' own unit, or 0. A disagreement between them is added to `conflicts`.

    It is read raw, as segyio puts 4 ms in place of one that is missing or disputed.
    """
    stated = float(_word(head, order, 3217)) if head else 0.0
    if head and max(head[3500:3502]) == 2 and abs((exact := _word(head, order, 3273, "d")) - stated) <= 1 and exact > 0:
        return float(exact)
    in_traces = float(np.median(ticks))
    if stated and in_traces and stated != in_traces:
        conflicts.append(
            f"the file header's interval is {stated:g} and the traces' is {in_traces:g}; the first is used (see --dt)"
        )
    return stated or in_traces


def _tick(text: str, asked: TimeUnit | None, notes: list[str]) -> tuple[float, TimeUnit | None]:
    """The seconds in one unit of the headers' interval, and the time unit if that settles it."""
    if match := re.search(f"INTERVAL IN ({'|'.join(TICKS)})", text.upper()):
        return TICKS[match[1]], "ns" if match[1] == "PICOSECONDS" else asked
    if asked is None and re.search(r"PICO-?SEC|\bGPR\b|RADAR", text.upper()):
        notes.append(
            "its text header speaks of radar, so the interval is taken as picoseconds (--time-unit ms undoes that)"
        )
        asked = "ns"
    return 1e-12 if asked == "ns" else 1e-6, asked

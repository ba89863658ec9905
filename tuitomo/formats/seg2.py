"""SEG-2 (Pullan 1990), the format of engineering seismographs."""

import struct
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import recording_time_unit
from tuitomo.survey.words import printable

SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
PACKED = 3  # the sample code of 20-bit floating point
TRACE_MARK = 0x4422  # starts each trace descriptor block
# DMT's Summit X One, which this keyword marks, writes the length of its pre-trigger as a positive DELAY.
SUMMIT_KEYWORD = "UNIT_UNIQUE_ID"
# The starts of the TRACE_TYPE values of channels that record no geophone in the spread.
AUXILIARY_TYPES = ("AUX", "TEST", "UPHOLE", "TRIG", "TIME", "PILOT", "SWEEP")
METRES = {"FEET": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file starts with the SEG-2 signature, in either byte order."""
    return head[:2] in (b"\x55\x3a", b"\x3a\x55") and b"\0" in head[2:4]


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a gather whose traces all have one length, interval and delay. Time zero is minus that delay."""
    data = read_bytes(path)
    order = "<" if data[0] == 0x55 else ">"
    try:
        table, count = struct.unpack_from(order + "HH", data, 4)
        starts = struct.unpack_from(f"{order}{count}I", data, 32)
        if sum(struct.unpack_from(order + "I", data, start + 8)[0] for start in starts) > len(data):
            raise ValueError("its traces overlap")
        header = _strings(data[32 + table : min(starts)], order)
        traces, labels = zip(*(_trace(data, start, order) for start in starts), strict=True)
    except (struct.error, ValueError, KeyError):
        raise InputError("this SEG-2 file is damaged or cut short", "Copy it again", file=path) from None

    kinds = [own.get("TRACE_TYPE", "").upper() for own in labels]
    seismic = [number for number, kind in enumerate(kinds) if not kind.startswith(AUXILIARY_TYPES)]
    left_out = len(traces) - len(seismic) if seismic else 0
    if left_out:
        traces, labels = (tuple(part[number] for number in seismic) for part in (traces, labels))

    sampling = {
        (len(trace), *(parse_number(own.get(name, "")) for name in ("SAMPLE_INTERVAL", "DELAY")))
        for trace, own in zip(traces, labels, strict=True)
    }
    if len(sampling) > 1:
        raise InputError(
            "its traces differ in length, interval or delay", "Split it in the seismograph's software", file=path
        )
    _, dt, delay = sampling.pop()
    dt = dt if dt and dt > 0 else None
    if delay and SUMMIT_KEYWORD in labels[0]:
        delay = -abs(delay)
    metres = METRES.get(header.get("UNITS", "").upper(), 1.0)
    tx, rx = (
        _points([own.get(name, "") for own in labels], metres) for name in ("SOURCE_LOCATION", "RECEIVER_LOCATION")
    )
    placed = tx is not None and rx is not None and (tx != rx).any()
    date = ""
    with suppress(ValueError):
        date = datetime.strptime(header.get("ACQUISITION_DATE", ""), "%d/%b/%Y").date().isoformat()
    return Recording(
        np.array(traces),
        dt,
        options.time_unit or (recording_time_unit(dt, len(traces[0])) if dt else "ms"),
        header=header | labels[0],
        tx=tx if placed else None,
        rx=rx if placed else None,
        t0=-delay if delay else None,
        date=date,
        warnings=(f"{left_out} auxiliary channels, by their TRACE_TYPE, are left out",) if left_out else (),
    )


def _strings(block: bytes, order: str) -> dict[str, str]:
    """Parse a block of keywords and values. Each string follows two bytes that give its length, themselves included."""
    strings = {}
    at = 0
    while at + 2 <= len(block) and (size := struct.unpack_from(order + "H", block, at)[0]) >= 2:
        label, _, value = printable(block[at + 2 : at + size].decode("latin-1")).partition(" ")
        strings[label.upper()] = value.strip()
        at = at + size
    strings.pop("", None)
    return strings


def _trace(data: bytes, start: int, order: str) -> tuple[Array, dict[str, str]]:
    """The samples and the keywords of the trace whose descriptor block is at byte `start`."""
    mark, size, _, length, code = struct.unpack_from(order + "HHIIB", data, start)
    if mark != TRACE_MARK:
        raise ValueError("no trace starts here")
    labels = _strings(data[start + 32 : start + size], order)
    if code != PACKED:
        return np.frombuffer(data, order + SAMPLE_TYPES[code], length, start + size).astype(SAMPLE_TYPES[code]), labels
    # Four samples share a word of 4-bit exponents. Their mantissas are in ones' complement.
    groups = np.frombuffer(data, order + "i2", 5 * -(-length // 4), start + size).reshape(-1, 5).astype(np.int32)
    exponents = groups[:, :1] >> np.arange(0, 16, 4) & 15
    mantissas = groups[:, 1:]
    return ((mantissas + (mantissas < 0)) << exponents).astype(np.int32).ravel()[:length], labels


def _points(locations: list[str], metres: float) -> Floats | None:
    """The (n, 3) points in metres, or None if a location is unreadable. Each is x, or x and y, or x, y and z."""
    rows = [[parse_number(word) for word in location.split()[:3]] for location in locations]
    if not all(row and None not in row for row in rows):
        return None
    return np.array([[*row, 0.0, 0.0][:3] for row in rows]) * metres

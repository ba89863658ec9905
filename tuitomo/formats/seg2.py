"""SEG-2 (Pullan 1990), the format of engineering seismographs."""

import struct
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.headings import METRES
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import parse_number, possible_dates
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording, of_one_length, split_time_zero
from tuitomo.survey.units import recording_time_unit
from tuitomo.survey.words import printable

SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
PACKED = 3  # the sample code of 20-bit floating point
TRACE_MARK = 0x4422  # starts each trace descriptor block
# DMT's Summit X One, which this keyword marks, writes the length of its pre-trigger as a positive DELAY.
SUMMIT_KEYWORD = "UNIT_UNIQUE_ID"
# The starts of the TRACE_TYPE values of channels that record no geophone in the spread.
AUXILIARY_TYPES = ("AUX", "TEST", "UPHOLE", "TRIG", "TIME", "PILOT", "SWEEP")


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file starts with the SEG-2 signature, in either byte order."""
    return head[:2] in (b"\x55\x3a", b"\x3a\x55") and b"\0" in head[2:4]


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a gather whose traces have one sample interval. Each one's time zero is minus its delay."""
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

    def numbers(keyword: str, default: float) -> Floats:
        """The first number after the keyword in each trace; the default where it is missing."""
        values = (parse_number(own.get(keyword, "").partition(" ")[0]) for own in labels)
        return np.array([default if value is None else value for value in values])

    intervals = numbers("SAMPLE_INTERVAL", 0.0)
    if np.ptp(intervals):
        raise InputError("its traces differ in sample interval", "Split it in the seismograph's software", file=path)
    dt = float(intervals[0]) if intervals[0] > 0 else None
    samples = of_one_length(traces)
    notes = [f"{left_out} auxiliary channels, by their TRACE_TYPE, are left out"] if left_out else []

    delay = numbers("DELAY", 0.0)
    if SUMMIT_KEYWORD in labels[0]:
        delay = -np.abs(delay)
    # Makers differ on the sign of a skew that all channels share, and it is under a sample. Only differences are used.
    skew = numbers("SKEW", 0.0)
    if dt and abs(skew[0]) > dt:
        notes.append(f"its SKEW of {skew[0]:g} s is not used; --t0 sets time zero")
    t0, lag = split_time_zero(-delay - (skew - skew[0]))

    # The voltage of one hit is the sample times DESCALING_FACTOR over STACK. Without the first, FIXED_GAIN gives it.
    descaling = numbers("DESCALING_FACTOR", 0.0)
    gain = np.where(descaling != 0, descaling, 10 ** (-numbers("FIXED_GAIN", 0.0) / 20)) / np.maximum(
        numbers("STACK", 1.0), 1
    )
    gain *= np.where(numbers("POLARITY", 1.0) < 0, -1, 1)
    if any(own.get("AMPLITUDE_RECOVERY", "NONE").upper() not in ("", "NONE") for own in labels):
        notes.append("its AMPLITUDE_RECOVERY has changed the amplitudes, so they give no attenuation")

    unit = header.get("UNITS", "").lower()
    if unit not in (*METRES, "", "none"):
        notes.append(f"its UNITS '{unit[:20]}' are not known, and are taken as metres")
    locations = [[own.get(name, "") for own in labels] for name in ("SOURCE_LOCATION", "RECEIVER_LOCATION")]
    if unit not in METRES and len(set(locations[1])) == 1 and len(locations[1][0].split()) > 1 and len(labels) > 1:
        notes.append("all its channels have one RECEIVER_LOCATION, in no UNITS, such as a GPS fix; it is not used")
        locations[1] = [""] * len(labels)
    tx, rx = (_points(side, METRES.get(unit, 1.0), bool(options.depth)) for side in locations)
    # One number is a place along a line, which is a hole if the user names holes.
    tx_depth, rx_depth = (
        points[:, 0] if points is not None and all(len(location.split()) == 1 for location in side) else None
        for points, side in zip((tx, rx), locations, strict=True)
    )
    placed = tx is not None and rx is not None and (tx != rx).any()
    unset = not any(depth is not None and depth.any() for depth in (tx_depth, rx_depth))
    dates = possible_dates(written := header.get("ACQUISITION_DATE", ""))
    if written and not dates:
        notes.append(f"its date '{written[:30]}' is not understood; `tuitomo gather --date` sets one")
    return Recording(
        samples,
        dt,
        options.time_unit or (recording_time_unit(dt, samples.shape[1]) if dt else "ms"),
        None if unset else tx_depth,
        None if unset else rx_depth,
        header=header | labels[0],
        tx=tx if placed else None,
        rx=rx if placed else None,
        t0=t0,
        lag=lag,
        gain=gain,
        dead=np.array([own.get("TRACE_TYPE", "").upper() == "DEAD" for own in labels]),
        dates=dates,
        channel=np.array(seismic or range(len(traces))) + 1,
        warnings=tuple(notes),
    )


def _strings(block: bytes, order: str) -> dict[str, str]:
    """Parse a block of keywords and values. Each string follows two bytes that give its length, themselves included."""
    strings = {}
    at = 0
    while at + 2 <= len(block) and (size := struct.unpack_from(order + "H", block, at)[0]) >= 2:
        text = block[at + 2 : at + size].partition(b"\0")[0]  # what follows the terminator is stale
        label, _, value = printable(text.decode("latin-1")).partition(" ")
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


def _points(locations: list[str], metres: float, depth: bool) -> Floats | None:
    """The (n, 3) points in metres, or None if a location is unreadable. Each is x, or x and y, or x, y and z.

    With `depth`, z is positive down.
    """
    rows = [[parse_number(word) for word in location.split()[:3]] for location in locations]
    if not all(row and None not in row for row in rows):
        return None
    return np.array([[*row, 0.0, 0.0][:3] for row in rows]) * metres * (1, 1, -1 if depth else 1) + 0.0

"""Writing a gather as SEG-Y, big-endian, with IEEE samples."""

import struct
from pathlib import Path

import numpy as np

from tuitomo.formats.files import replacing
from tuitomo.formats.segy import DELAY, FIELD_RECORD, INTERVAL, TICKS, TIME_SCALAR, TRACE_ID
from tuitomo.formats.segy_headers import COORDINATE_SCALAR, COORDINATE_UNITS, ELEVATION_SCALAR, STANDARD
from tuitomo.formats.segy_layout import FILE_HEADER, LONG_WORDS, SAMPLE_COUNT, TEXT_BLOCK, TRACE_HEADER
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording

MAX_INT16 = 32767


def write(path: Path, recording: Recording) -> None:
    """Write a gather whose `tx` and `rx` are points, with a field record for each fan.

    The interval is in picoseconds for radar, as other programs expect, and else in µs. The file is of revision 1, which
    more programs read, unless the interval is no whole number of those. Time zero and drift go in the text header.
    """
    assert recording.dt and recording.tx is not None and recording.rx is not None
    count, length = recording.samples.shape
    name = "PICOSECONDS" if recording.time_unit == "ns" else "MICROSECONDS"
    interval = recording.dt / TICKS[name]
    if max(interval, length) > MAX_INT16:
        raise InputError("SEG-Y cannot hold so long a trace, or so long a sample interval", file=path)
    whole = abs(interval - round(interval)) < 1e-9 * interval
    # An interval that rounding would spoil is left at 0, so that a program which reads only that word knows nothing.
    rounded = round(interval) if abs(interval - round(interval)) < 0.01 * interval else 0

    record = np.cumsum(np.append(True, np.diff(recording.tx, axis=0).any(axis=1)))
    in_record = np.arange(count) - np.searchsorted(record, record) + 1
    ends = np.hstack([recording.tx, recording.rx])
    horizontal_scale = _scale(ends[:, [0, 1, 3, 4]], 2**31 - 1)
    vertical_scale = _scale(ends[:, [2, 5]], 2**31 - 1)
    positions = np.round(ends * np.tile([horizontal_scale, horizontal_scale, vertical_scale], 2))
    zeros = ((recording.t0 or 0) + (np.zeros(count) if recording.lag is None else recording.lag)) / (1e3 * TICKS[name])
    time_scale = _scale(zeros, MAX_INT16)
    words: dict[int, Array | int] = {
        1: np.arange(count) + 1,
        5: np.arange(count) + 1,
        FIELD_RECORD: record,
        13: in_record,
        17: record,
        TRACE_ID: 1 if recording.dead is None else 1 + recording.dead,
        ELEVATION_SCALAR: -vertical_scale,
        COORDINATE_SCALAR: -horizontal_scale,
        COORDINATE_UNITS: 1,
        DELAY: np.clip(np.round(-zeros * time_scale), -MAX_INT16, MAX_INT16),
        TIME_SCALAR: -time_scale,
        SAMPLE_COUNT: length,
        INTERVAL: rounded,
        **dict(zip(STANDARD.values(), positions.T, strict=True)),
    }
    traces = np.zeros(count, _trace_type(list(words), length))
    for byte, values in words.items():
        traces[str(byte)] = values
    traces["samples"] = recording.samples

    head = bytearray(_text_header(recording, name, whole) + bytes(FILE_HEADER - TEXT_BLOCK))
    binary = {3213: min(int(in_record.max()), MAX_INT16), 3217: rounded, 3219: rounded, 3221: length, 3223: length}
    for byte, value in (binary | {3225: 5, 3229: 1, 3255: 1, 3501: 0x100 if whole else 0x200, 3503: 1}).items():
        struct.pack_into(">h", head, byte - 1, value)
    if not whole:
        struct.pack_into(">d", head, 3272, recording.dt / TICKS["MICROSECONDS"])
        struct.pack_into(">I", head, 3296, 0x01020304)
        struct.pack_into(">QQ", head, 3512, count, FILE_HEADER)
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(head)
        file.write(traces.view(np.uint8).data)


def _trace_type(words: list[int], length: int) -> np.dtype[np.void]:
    """A trace as a numpy record: these words of its header, each named by its byte, and its samples."""
    return np.dtype(
        {
            "names": [*map(str, words), "samples"],
            "formats": [*(">i4" if byte in LONG_WORDS else ">i2" for byte in words), f"({length},)>f4"],
            "offsets": [*(byte - 1 for byte in words), TRACE_HEADER],
        }
    )


def _text_header(recording: Recording, unit: str, whole: bool) -> bytes:
    lines = {
        1: "CROSSHOLE GATHER WRITTEN BY TUITOMO. POSITIONS ARE IN METRES, Z UP",
        2: f"SAMPLE INTERVAL IN {unit}",
        3: f"TIME ZERO IN SECONDS: {recording.t0 or 0:.9e}",
        4: f"DRIFT IN SECONDS: {recording.drift:.9e} FROM THE FIRST TRACE TO THE LAST",
        39: "SEG Y REV1" if whole else "SEG-Y_REV2.0",
        40: "END TEXTUAL HEADER",
    }
    return "".join(f"C{number:2} {lines.get(number, '')}".ljust(80) for number in range(1, 41)).encode("cp500")


def _scale(values: Floats, largest: int) -> int:
    """The most steps to a unit at which the values stay under the `largest` integer."""
    return next((scale for scale in (10_000, 1000, 100, 10) if np.abs(values).max() * scale < largest), 1)

"""Writing a gather as SEG-Y, big-endian, with IEEE samples."""

import struct
from pathlib import Path

import numpy as np

from tuitomo.formats.segy import CHANNEL, DELAY, FIELD_RECORD, INTERVAL, TICKS, TIME_SCALAR, TRACE_ID
from tuitomo.formats.segy_headers import COORDINATE_SCALAR, COORDINATE_UNITS, ELEVATION_SCALAR, STANDARD
from tuitomo.formats.segy_traces import FILE_HEADER, IEEE, SAMPLE_COUNT
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording

MAX_INT16 = 32767


def write(path: Path, recording: Recording) -> None:
    """Write a gather whose `tx` and `rx` are points, with a field record for each fan.

    The interval is in picoseconds for radar, as other programs expect, and else in µs. The file is of revision 1, which
    more programs read, unless the interval is no whole number of those. Time zero and drift go in the text header.
    """
    import segyio

    assert recording.dt and recording.tx is not None and recording.rx is not None
    count, length = recording.samples.shape
    name = "PICOSECONDS" if recording.time_unit == "ns" else "MICROSECONDS"
    interval = recording.dt / TICKS[name]
    if max(interval, length) > MAX_INT16:
        raise InputError("SEG-Y cannot hold so long a trace, or so long a sample interval")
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
        CHANNEL: in_record,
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
    spec = segyio.spec()
    spec.format = IEEE
    spec.samples = range(length)
    spec.tracecount = count
    with segyio.create(path, spec) as file:
        file.text[0] = _text_header(recording, name, whole)
        binary = {3213: min(int(in_record.max()), MAX_INT16), 3215: 0, 3217: rounded, 3219: rounded, 3229: 1, 3255: 1}
        file.bin.update(binary | {3501: 1 if whole else 2, 3503: 1})
        rows = np.column_stack([np.broadcast_to(values, count) for values in words.values()]).astype(int)
        file.header = (dict(zip(words, row, strict=True)) for row in rows.tolist())
        file.trace = np.ascontiguousarray(recording.samples, np.float32)
    if not whole:  # segyio has none of revision 2's words: the exact interval, the byte order and the layout
        with path.open("r+b") as stream:
            for byte, code, values in (
                (3273, ">d", [recording.dt / TICKS["MICROSECONDS"]]),
                (3297, ">I", [0x01020304]),
                (3513, ">QQ", [count, FILE_HEADER]),
            ):
                stream.seek(byte - 1)
                stream.write(struct.pack(code, *values))


def _text_header(recording: Recording, unit: str, whole: bool) -> str:
    lines = {
        1: "CROSSHOLE GATHER WRITTEN BY TUITOMO. POSITIONS ARE IN METRES, Z UP",
        2: f"SAMPLE INTERVAL IN {unit}",
        3: f"TIME ZERO IN SECONDS: {recording.t0 or 0:.9e}",
        4: f"DRIFT IN SECONDS: {recording.drift:.9e} FROM THE FIRST TRACE TO THE LAST",
        39: "SEG Y REV1" if whole else "SEG-Y_REV2.0",
        40: "END TEXTUAL HEADER",
    }
    return "".join(f"C{number:2} {lines.get(number, '')}".ljust(80) for number in range(1, 41))


def _scale(values: Floats, largest: int) -> int:
    """The most steps to a unit at which the values stay under the `largest` integer."""
    return next((scale for scale in (10_000, 1000, 100, 10) if np.abs(values).max() * scale < largest), 1)

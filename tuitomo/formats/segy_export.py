"""Writing a gather as SEG-Y, revision 2, big-endian, with IEEE samples."""

import struct
from pathlib import Path

import numpy as np

from tuitomo.formats.files import replacing
from tuitomo.formats.segy import TICKS
from tuitomo.formats.segy_headers import COORDINATE_SCALAR, COORDINATE_UNITS, ELEVATION_SCALAR, STANDARD
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording

MAX_INT16 = 32767


def write(path: Path, recording: Recording) -> None:
    """Write a gather whose `tx` and `rx` are points. Time zero and drift go in the text header.

    The interval is in picoseconds for radar, as other programs expect. The text header says which unit it is.
    """
    import segyio  # slow to import

    assert recording.dt and recording.tx is not None and recording.rx is not None
    (traces, length) = recording.samples.shape
    ends = np.hstack([recording.tx, recording.rx])
    name = "PICOSECONDS" if recording.time_unit == "ns" else "NANOSECONDS" if recording.dt < 1e-6 else "MICROSECONDS"
    interval = recording.dt / TICKS[name]
    if max(interval, length) > MAX_INT16:
        raise InputError("SEG-Y cannot hold so long a trace, or so long a sample interval", file=path)
    horizontal_scale = _scale(ends[:, [0, 1, 3, 4]])
    vertical_scale = _scale(ends[:, [2, 5]])
    words = np.round(ends * np.tile([horizontal_scale, horizontal_scale, vertical_scale], 2)).astype(int).tolist()
    lines = [
        "CROSSHOLE GATHER WRITTEN BY TUITOMO. POSITIONS ARE FEED POINTS, IN METRES, Z UP",
        f"SAMPLE INTERVAL IN {name}",
        f"TIME ZERO IN SECONDS: {recording.t0 or 0:.9e}",
        f"DRIFT IN SECONDS: {recording.drift:.9e} FROM THE FIRST TRACE TO THE LAST",
    ]
    spec = segyio.spec()
    spec.format = 5
    spec.samples = range(length)
    spec.tracecount = traces
    with replacing(path) as draft:
        with segyio.create(str(draft), spec) as file:
            file.text[0] = segyio.tools.create_text_header({number: line[:76] for number, line in enumerate(lines, 1)})
            file.bin.update({3217: round(interval), 3219: round(interval), 3255: 1})
            common = {
                ELEVATION_SCALAR: -vertical_scale,
                COORDINATE_SCALAR: -horizontal_scale,
                COORDINATE_UNITS: 1,
                115: length,
                117: round(interval),
            }
            for trace in range(traces):
                file.header[trace] = {1: trace + 1, **common, **dict(zip(STANDARD.values(), words[trace], strict=True))}
                file.trace[trace] = recording.samples[trace].astype(np.float32)
        # The words of revision 2: exact interval, byte order mark, revision, fixed length.
        with draft.open("r+b") as raw:
            for byte, data in ((3273, struct.pack(">d", interval)), (3297, b"\1\2\3\4"), (3501, b"\2\0\0\1")):
                raw.seek(byte - 1)
                raw.write(data)


def _scale(values: Floats) -> int:
    """The most steps to a metre at which the values fit 32 bits."""
    return next((scale for scale in (10_000, 1000, 100, 10) if np.abs(values).max() * scale < 2**31 - 1), 1)

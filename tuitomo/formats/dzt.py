"""GSSI's .DZT: a header of 1,024 bytes for each channel, and then the scans of all channels in turn."""

import struct
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.words import printable

HEADER = 1024  # bytes
SAMPLE_TYPES = {8: "u1", 16: "<u2", 32: "<i4"}  # by their bits
MARK_SAMPLES = 2  # each scan begins with its number and the operator's mark, which are no signal


def detect(path: Path, _head: bytes) -> bool:
    """Whether the file is GSSI's, by its suffix .dzt."""
    return path.suffix.lower() == ".dzt"


def read(path: Path, _options: ReadOptions) -> Recording:
    """Read the first channel as one fan. The file holds no depths in a hole, and its time zero is not trusted."""
    data = read_bytes(path)
    if len(data) < HEADER:
        raise InputError("it is shorter than a DZT header", "Copy it again", file=path)
    _, offset, length, bits, _, _, scans_per_metre, _, position, window = struct.unpack_from("<HHHHh5f", data)
    (gain_points,) = struct.unpack_from("<H", data, 42)
    (channels,) = struct.unpack_from("<H", data, 52)
    if bits not in SAMPLE_TYPES or length <= MARK_SAMPLES or not 1 <= channels <= 8 or not 0 < window < 1e9:
        cause = f"its header gives {channels} channels of {length} samples, of {bits} bits, in {window:g} ns"
        raise InputError(cause, "Copy it again", file=path)

    start = HEADER * (offset if offset < HEADER else channels)
    kind = np.dtype(SAMPLE_TYPES[bits])
    scans, left_over = divmod(len(data) - start, channels * length * kind.itemsize)
    if scans < 1 or start < HEADER:
        raise InputError("it holds no scans", "Copy it again", file=path)
    stored = np.frombuffer(data, kind, scans * channels * length, start).reshape(scans, channels, length)[:, 0]
    samples = stored.astype(np.int32) - (1 << bits - 1 if kind.kind == "u" else 0)
    samples[:, :MARK_SAMPLES] = samples[:, MARK_SAMPLES, None]

    notes = ["its last scan is cut short, and is left out"] * bool(left_over)
    notes += [f"it has {channels} channels, and the first is read"] * (channels > 1)
    notes += ["a range gain may have been applied, so its amplitudes may give no attenuation"] * (
        gain_points > 0 and bits < 32
    )
    header = {
        "ANTENNA": printable(data[98:112].partition(b"\0")[0].decode("latin-1")),
        "RANGE (ns)": f"{window:g}",
        "POSITION (ns)": f"{position:g}",
        "SCANS PER METRE": f"{scans_per_metre:g}",
    }
    (created,) = struct.unpack_from("<I", data, 32)
    day = ""
    with suppress(ValueError):
        day = date(1980 + (created >> 25), created >> 21 & 15, created >> 16 & 31).isoformat()
    return Recording(samples, window * 1e-9 / length, "ns", header=header, date=day, warnings=tuple(notes))

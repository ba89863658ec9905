"""GSSI's .DZT: a header of 1,024 bytes for each channel, and then the scans of all channels in turn."""

import re
import struct
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import possible_dates
from tuitomo.survey.arrays import Array
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.words import printable

HEADER = 1024  # bytes
SAMPLE_TYPES = {8: "u1", 16: "<u2", 32: "<i4"}  # by their bits
MARK_SAMPLES = 2  # each scan begins with its number and the operator's mark, which are no signal
RANGE_GAIN = rb"\x3b([\x01-\x10])\x00"  # in the processing history, before that many floats
MAX_GAIN_DECIBELS = 150


def detect(path: Path, _head: bytes) -> bool:
    """Whether the file is GSSI's, by its suffix .dzt."""
    return path.suffix.lower() == ".dzt"


def read(path: Path, options: ReadOptions) -> Recording:
    """Read one channel as a fan, without any range gain. The file has no depths, and its time zero is not trusted."""
    data = read_bytes(path)
    if len(data) < HEADER:
        raise InputError("it is shorter than a DZT header", "Copy it again", file=path)
    _, offset, length, bits = struct.unpack_from("<4H", data)
    (channels,) = struct.unpack_from("<H", data, 52)
    if bits not in SAMPLE_TYPES or length <= MARK_SAMPLES or not 1 <= channels <= 8:
        cause = f"its header gives {channels} channels of {length} samples, of {bits} bits"
        raise InputError(cause, "Copy it again", file=path)
    if (chosen := (options.channels or "1").strip()) not in map(str, range(1, channels + 1)):
        raise InputError(f"it has {channels} channels, each a survey", "Give one of them with --channels", file=path)
    channel = int(chosen) - 1

    start = HEADER * (offset if offset < HEADER else channels)
    kind = np.dtype(SAMPLE_TYPES[bits])
    scans, left_over = divmod(len(data) - start, channels * length * kind.itemsize)
    if scans < 1 or start < HEADER:
        raise InputError("it holds no scans", "Copy it again", file=path)
    own = data[HEADER * channel : min(HEADER * (channel + 1), start)]
    head = own if own[26:30].strip(b"\0") else data[:HEADER]  # a channel may leave its own header empty
    scans_per_metre, _, position, window = struct.unpack_from("<4f", head, 14)
    if not 0 < window < 1e9:
        raise InputError(f"its header gives a range of {window:g} ns", "Copy it again", file=path)

    stored = np.frombuffer(data, kind, scans * channels * length, start).reshape(scans, channels, length)[:, channel]
    samples: Array = stored.astype(np.int32) - (1 << bits - 1 if kind.kind == "u" else 0)
    samples[:, :MARK_SAMPLES] = samples[:, MARK_SAMPLES, None]
    notes = ["its last scan is cut short, and is left out"] * bool(left_over)
    if channels > 1 and not options.channels:
        notes.append(f"it has {channels} channels, and the first is read; --channels chooses another")
    if bits < 32:  # 32-bit samples are stored without the gain
        samples = _without_range_gain(samples, head, notes)

    header = {
        "ANTENNA": printable(head[98:112].partition(b"\0")[0].decode("latin-1")),
        "RANGE (ns)": f"{window:g}",
        "POSITION (ns)": f"{position:g}",
        "SCANS PER METRE": f"{scans_per_metre:g}",
    }
    (created,) = struct.unpack_from("<I", data, 32)
    dates = possible_dates(f"{1980 + (created >> 25)}-{created >> 21 & 15}-{created >> 16 & 31}")
    return Recording(samples, window * 1e-9 / length, "ns", header=header, dates=dates, warnings=tuple(notes))


def _without_range_gain(samples: Array, head: bytes, notes: list[str]) -> Array:
    """Undo the gain in the header's processing history, which is in dB at even steps along the trace."""
    gain_size, _, _, history_start, history_size = struct.unpack_from("<5H", head, 42)
    history = head[history_start : history_start + history_size]
    for mark in re.finditer(RANGE_GAIN, history):
        points = history[mark.end() :][: 4 * mark[1][0]]
        decibels = np.frombuffer(points[: len(points) // 4 * 4], "<f4")
        if len(decibels) != mark[1][0] or not (np.abs(decibels) <= MAX_GAIN_DECIBELS).all():
            continue
        if not decibels.any():
            return samples
        notes.append(f"its range gain of {', '.join(f'{point:g}' for point in decibels)} dB is undone")
        if clipped := np.count_nonzero(np.abs(samples).max(axis=1) >= 2 ** (head[6] - 1) - 1):
            notes.append(f"{clipped} of its traces were clipped after that gain, so their amplitudes are too low")
        along = np.interp(np.linspace(0, 1, samples.shape[1]), np.linspace(0, 1, len(decibels)), decibels)
        return (samples * 10 ** (-along / 20)).astype(np.float32)
    if gain_size:
        notes.append("a range gain may have been applied, so its amplitudes may give no attenuation")
    return samples

"""Waveforms as an instrument wrote them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product

import numpy as np

from tuitomo.survey.arrays import Array, Floats, Ints, Mask
from tuitomo.survey.units import TimeUnit

# The optional fields of a recording that have a row for each trace, but for `fans`.
PER_TRACE = ("tx_depth", "rx_depth", "tx", "rx", "lag", "gain", "dead", "component", "shot", "channel")
MAX_SURVEY_DAYS = 7  # recordings that lie further apart are of two surveys, as the ground may have changed


def days_apart(one: Sequence[str], other: Sequence[str]) -> list[int]:
    """The days between two recordings, for each way to read their `dates`. It is empty if one has no date."""
    pairs = zip(one, other, strict=True) if len(one) == len(other) else product(one, other)
    return [abs((date.fromisoformat(first) - date.fromisoformat(second)).days) for first, second in pairs]


def of_one_length(traces: Sequence[Array]) -> Array:
    """Stack traces, or blocks of them, as (traces, samples). The shorter ones are continued at their median level."""
    blocks = [np.atleast_2d(block) for block in traces]
    length = max(block.shape[1] for block in blocks)
    for number, block in enumerate(blocks):
        if block.shape[1] < length:
            level = (
                np.median(block, axis=1, keepdims=True).astype(block.dtype)
                if block.size
                else np.zeros((len(block), 1), block.dtype)
            )
            blocks[number] = np.hstack([block, np.repeat(level, length - block.shape[1], axis=1)])
    return np.concatenate(blocks)


def split_time_zero(zeros: Floats) -> tuple[float | None, Floats | None]:
    """Return each trace's time zero as a recording's `t0`, which is the first trace's, and its `lag`."""
    if not np.ptp(zeros):
        return float(zeros[0]) or None, None
    return float(zeros[0]), zeros - zeros[0]


@dataclass(frozen=True)
class Recording:
    """The traces of one gather, with whatever its file says of sampling, geometry and time zero.

    `samples` is (traces, samples) in the file's own number type, and `dt` is their interval in seconds. What the file
    does not say is None.

    Positions are either (traces, 3) points in space (`tx`, `rx`) or metres along each hole as the operator logged
    them (`tx_depth`, `rx_depth`), with the feed point `tx_offset` or `rx_offset` further down.
    """

    samples: Array
    dt: float | None
    time_unit: TimeUnit  # in which times are shown
    tx_depth: Floats | None = None
    rx_depth: Floats | None = None
    tx_offset: float = 0.0
    rx_offset: float = 0.0
    frequency: float | None = None  # nominal, Hz
    header: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    conflicts: tuple[str, ...] = ()  # where the file contradicts itself
    tx: Floats | None = None
    rx: Floats | None = None
    fans: Ints | None = None  # each trace's file, from 0, where several were joined
    vrp: bool = False  # the transmitter is on the surface, `tx_depth` from the receiver's collar
    separation: float | None = None  # metres between the holes
    t0: float | None = None  # seconds from the first sample to the shot, at the first trace
    drift: float = 0.0  # how much later that is at the last trace
    dates: tuple[str, ...] = ()  # of the acquisition, as YYYY-MM-DD; several if the file's may be read in several ways
    lag: Floats | None = None  # how much later than `t0` each trace's time zero is, where they differ
    gain: Floats | None = None  # the factor that brings each trace's samples to a common scale and polarity
    dead: Mask | None = None  # the traces that the file marks as dead
    component: Ints | None = None  # of each trace's receiver, from 0, where the file names them
    shot: Ints | None = None  # each trace's shot, by the number that the crew knows it by
    channel: Ints | None = None  # each trace's number within its shot, from 1

    def select(self, traces: Mask) -> "Recording":
        """Return the recording with only these traces."""
        per_trace = {name: getattr(self, name) for name in ("samples", "fans", *PER_TRACE)}
        return replace(self, **{name: array[traces] for name, array in per_trace.items() if array is not None})

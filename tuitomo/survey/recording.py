"""Waveforms as an instrument wrote them."""

from dataclasses import dataclass, field, replace

from tuitomo.survey.arrays import Array, Floats, Ints, Mask
from tuitomo.survey.units import TimeUnit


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
    date: str = ""  # of the acquisition, as YYYY-MM-DD

    def select(self, traces: Mask) -> "Recording":
        """Return the recording with only these traces."""
        per_trace = {name: getattr(self, name) for name in ("samples", "tx_depth", "rx_depth", "tx", "rx", "fans")}
        return replace(self, **{name: array[traces] for name, array in per_trace.items() if array is not None})

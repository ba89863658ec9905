"""Waveforms as an instrument wrote them."""

from dataclasses import dataclass, field

from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class Recording:
    """`samples` is (traces, samples) in the file's own number type; sample 0 is at time 0.

    Depths are metres along each hole as the operator logged them. The antenna's feed point lies
    `tx_offset` or `rx_offset` further down.
    """

    samples: Array
    dt: float
    time_unit: TimeUnit
    tx_depth: Floats | None = None
    rx_depth: Floats | None = None
    tx_offset: float = 0.0
    rx_offset: float = 0.0
    frequency: float | None = None  # nominal, Hz
    header: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

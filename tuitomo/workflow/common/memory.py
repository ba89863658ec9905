"""Refusing waveforms that are too many for the memory, before the work starts."""

from tuitomo.survey.arrays import Array
from tuitomo.survey.capacity import check_memory

BYTES_PER_SAMPLE = 90  # allows for the working copies that are made of each trace


def check_waveform_memory(samples: Array, doing: str) -> None:
    """Refuse (traces, samples) that would not fit in memory. `doing` starts the message, as 'Picking' does."""
    check_memory(
        BYTES_PER_SAMPLE * samples.size,
        f"{doing} {len(samples):,} traces",
        "Close other programs, or import it in parts",
    )

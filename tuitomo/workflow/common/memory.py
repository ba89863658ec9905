"""Refusing waveforms that are too many for the memory, before the work starts."""

from tuitomo.survey.arrays import Array
from tuitomo.survey.capacity import check_memory

# bytes
PER_SAMPLE = 90


def check_waveform_memory(samples: Array, doing: str) -> None:
    check_memory(
        PER_SAMPLE * samples.size, f"{doing} {len(samples):,} traces", "Close other programs, or import it in parts"
    )

"""Joining files that hold one fan (one source position) each into one gather."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording


def natural_order(name: str | Path) -> list[tuple[int, str]]:
    """A sort key under which 9 comes before 10."""
    return [(int(number or 0), text) for text, number in re.findall(r"(\D+)|(\d{1,18})", str(name).lower())]


def is_fan(recording: Recording) -> bool:
    """Whether one source position, known or not, serves all its traces."""
    source = recording.tx_depth if recording.tx is None else recording.tx
    return recording.fans is None and (source is None or not np.ptp(source, axis=0).any())


def join_fans(fans: Mapping[Path, Recording]) -> Recording:
    """Concatenate fans, in the order given, as one gather. They must agree in sampling and time zero."""
    (first_path, first) = next(iter(fans.items()))
    parts = list(fans.values())
    if len(parts) == 1:
        return first
    for path, fan in fans.items():
        if not is_fan(fan):
            raise InputError("it is a whole gather, not one fan", "Import it by itself", file=path)
        if fan.samples.shape[1] != first.samples.shape[1] or not np.isclose(fan.dt or 0, first.dt or 0, 1e-6, 0):
            raise InputError(f"its sampling differs from that of {first_path.name}", "Import it by itself", file=path)
        if abs((fan.t0 or 0) - (first.t0 or 0)) > (first.dt or 0):
            raise InputError(f"its time zero differs from that of {first_path.name}", "Import it by itself", file=path)

    def joined(arrays: list[Floats | None]) -> Floats | None:
        known = [array for array in arrays if array is not None]
        return np.concatenate(known) if len(known) == len(arrays) else None

    # A RAMAC header cannot tell position 0 from none; among fans that have one, it must be 0.
    depths = [fan.tx_depth for fan in parts]
    if sum(depth is None for depth in depths) == 1 and len(parts) > 2:
        depths = [np.zeros(len(fan.samples)) if fan.tx_depth is None else fan.tx_depth for fan in parts]
    tx_depth = joined(depths)
    return replace(
        first,
        samples=np.concatenate([fan.samples for fan in parts]),
        tx_depth=tx_depth if tx_depth is not None and np.ptp(tx_depth) else None,  # all alike: it was never advanced
        rx_depth=joined([fan.rx_depth for fan in parts]),
        tx=joined([fan.tx for fan in parts]),
        rx=joined([fan.rx for fan in parts]),
        fans=np.repeat(np.arange(len(parts)), [len(fan.samples) for fan in parts]),
        conflicts=tuple(dict.fromkeys(conflict for fan in parts for conflict in fan.conflicts)),
        warnings=tuple(dict.fromkeys(warning for fan in parts for warning in fan.warnings)),
    )

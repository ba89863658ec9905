"""Joining files that hold one fan (one source position) each into one gather."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import MAX_SURVEY_DAYS, Recording, days_apart, of_one_length, split_time_zero
from tuitomo.survey.units import SECONDS


def natural_order(name: str | Path) -> list[tuple[int, str]]:
    """A sort key under which 9 comes before 10."""
    return [(int(number or 0), text) for text, number in re.findall(r"(\D+)|(\d{1,18})", str(name).lower())]


def is_fan(recording: Recording) -> bool:
    """Whether one source position, known or not, serves all its traces."""
    source = recording.tx_depth if recording.tx is None else recording.tx
    return recording.fans is None and (source is None or not np.ptp(source, axis=0).any())


def _shot_numbers(fans: Mapping[Path, Recording]) -> list[int]:
    """Each file's shot: the number in its header or else in its name, if no two share it; or else its place."""
    stated = [None if fan.shot is None else int(fan.shot[0]) for fan in fans.values()]
    named = [int(digits[-1]) if (digits := re.findall(r"\d{1,9}", path.stem)) else None for path in fans]
    for numbers in (stated, named):
        if len(set(numbers) - {None}) == len(fans):
            return [number or 0 for number in numbers]
    return list(range(1, len(fans) + 1))


def join_fans(fans: Mapping[Path, Recording]) -> Recording:
    """Concatenate fans, in the order given, as one gather. They must agree in sample interval.

    Each keeps its own time zero, and short ones are lengthened.
    """
    (first_path, first) = next(iter(fans.items()))
    parts = list(fans.values())
    if len(parts) == 1:
        return first
    for path, fan in fans.items():
        if not is_fan(fan):
            raise InputError("it is a whole gather, not one fan", "Import it by itself", file=path)
        if not np.isclose(fan.dt or 0, first.dt or 0, 1e-6, 0):
            cause = f"its sample interval differs from that of {first_path.name}"
            raise InputError(cause, "Import the files of each interval apart, and invert them as a panel", file=path)
        if min(days_apart(fan.dates, first.dates), default=0) > MAX_SURVEY_DAYS:
            cause = f"it was shot on {fan.dates[0]}, and {first_path.name} on {first.dates[0]}"
            raise InputError(cause, "Import the files of each survey apart", file=path)

    def joined(arrays: list[Floats | None]) -> Floats | None:
        known = [array for array in arrays if array is not None]
        return np.concatenate(known) if len(known) == len(arrays) else None

    def filled(name: str, default: float) -> Array | None:
        """A field with a value for each trace, in which the fans that lack it have the default; None if all do."""
        if all(getattr(fan, name) is None for fan in parts):
            return None
        own = [
            np.full(len(fan.samples), default) if getattr(fan, name) is None else getattr(fan, name) for fan in parts
        ]
        return np.concatenate(own)

    zeros = np.repeat([fan.t0 or 0.0 for fan in parts], [len(fan.samples) for fan in parts])
    t0, lag = split_time_zero(zeros if (own := filled("lag", 0.0)) is None else zeros + own)
    # A RAMAC header cannot tell position 0 from none; among fans that have one, it must be 0.
    depths = [fan.tx_depth for fan in parts]
    if sum(depth is None for depth in depths) == 1 and len(parts) > 2:
        depths = [np.zeros(len(fan.samples)) if fan.tx_depth is None else fan.tx_depth for fan in parts]
    tx_depth = joined(depths)
    sizes = [len(fan.samples) for fan in parts]
    return replace(
        first,
        samples=of_one_length([fan.samples for fan in parts]),
        time_unit=max((fan.time_unit for fan in parts), key=SECONDS.__getitem__),
        t0=first.t0 if lag is None else t0,
        lag=lag,
        gain=filled("gain", 1.0),
        dead=filled("dead", False),
        component=filled("component", 0),
        tx_depth=tx_depth if tx_depth is not None and np.ptp(tx_depth) else None,  # all alike: it was never advanced
        rx_depth=joined([fan.rx_depth for fan in parts]),
        tx=joined([fan.tx for fan in parts]),
        rx=joined([fan.rx for fan in parts]),
        fans=np.repeat(np.arange(len(parts)), sizes),
        shot=np.repeat(_shot_numbers(fans), sizes),
        channel=np.concatenate(
            [np.arange(len(fan.samples)) + 1 if fan.channel is None else fan.channel for fan in parts]
        ),
        conflicts=tuple(dict.fromkeys(conflict for fan in parts for conflict in fan.conflicts)),
        warnings=tuple(dict.fromkeys(warning for fan in parts for warning in fan.warnings)),
    )

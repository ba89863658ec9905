"""Sanity checks on what every reader returns, so that no absurd number gets any further."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.survey.borehole import Borehole
from tuitomo.survey.capacity import MAX_COORDINATE, MAX_TRACES
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

MAX_SAMPLE_AMPLITUDE = 1e18  # a sample whose square is still a float32

# Bounds in seconds and in m/s. They are far beyond any survey's, to leave room for any slip of units.
MIN_TIME = 1e-15
MAX_TIME = 1e5
MIN_VELOCITY = 1e-3
MAX_VELOCITY = 1e13
MAX_GAIN = 1e15


def vetted(path: Path, content: Any) -> Any:
    """Return what a reader found, or raise `InputError` if its size, positions, times or velocities are absurd.

    A recording is repaired where it can be, with a warning: absurd positions are dropped, and samples that are not
    numbers become 0.
    """
    if isinstance(content, Borehole):
        _check_places(path, content.path)
    elif isinstance(content, Tomogram):
        _check_places(
            path, content.plane.place(np.array([content.grid.corner, content.grid.corner + content.grid.sides]))
        )
        if not MIN_VELOCITY <= content.velocity.min() <= content.velocity.max() <= MAX_VELOCITY:
            raise InputError("a cell has a velocity that nothing has", "Check its unit", file=path)
    elif isinstance(content, Table):
        _check_count(path, len(content), "rays")
        _check_places(path, content.tx, content.rx)
        too_short = (content.time > 0) & (content.time < MIN_TIME)
        odd = (content.time > MAX_TIME) | too_short | (content.sd > MAX_TIME)
        if odd.any():
            raise InputError(
                f"ray {np.argmax(odd) + 1} has a time or an sd that no wave takes", "Correct it", file=path
            )
    elif isinstance(content, Recording):
        return _vetted_recording(path, content)
    return content


def _check_count(path: Path, count: int, what: str) -> None:
    if count > MAX_TRACES:
        raise InputError(f"it has {count:,} {what}, and the limit is {MAX_TRACES:,}", "Split it", file=path)


def _on_earth(*places: Any) -> bool:
    return all(place is None or (np.abs(place) <= MAX_COORDINATE).all() for place in places)


def _check_places(path: Path, *places: Any) -> None:
    if not _on_earth(*places):
        raise InputError("a position is no number, or is beyond the Earth", "Check its headers and units", file=path)


def _vetted_recording(path: Path, found: Recording) -> Recording:
    if not found.samples.size:
        raise InputError("it holds no samples", "Copy it again", file=path)
    _check_count(path, len(found.samples), "traces")
    _check_places(path, found.tx_offset, found.rx_offset, found.separation)
    if not _on_earth(found.tx, found.rx, found.tx_depth, found.rx_depth):
        warnings = (*found.warnings, "its positions are beyond the Earth, and are left out")
        found = replace(found, tx=None, rx=None, tx_depth=None, rx_depth=None, warnings=warnings)
    if not (
        MIN_TIME <= (found.dt or 1) <= MAX_TIME and abs(found.t0 or 0) <= MAX_TIME and abs(found.drift) <= MAX_TIME
    ):
        raise InputError("its sample interval or time zero is absurd", "Check its header", file=path)
    if found.lag is not None and not (np.abs(found.lag) <= MAX_TIME).all():
        raise InputError("a trace's delay is absurd", "Check its headers", file=path)
    if found.gain is not None and not ((np.abs(found.gain) > 1 / MAX_GAIN) & (np.abs(found.gain) < MAX_GAIN)).all():
        found = replace(found, gain=None, warnings=(*found.warnings, "its gains are absurd, and are not used"))
    if found.samples.dtype.kind == "f" and (bad := ~(np.abs(found.samples) <= MAX_SAMPLE_AMPLITUDE)).any():
        words = f"{bad.sum()} samples, from trace {bad.any(axis=1).argmax() + 1} on, are no numbers and are taken as 0"
        return replace(found, samples=np.where(bad, 0, found.samples), warnings=(*found.warnings, words))
    return found

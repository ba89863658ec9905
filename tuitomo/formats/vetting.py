"""What every reader's result must pass, so that no absurd number gets any further."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.survey.borehole import Borehole
from tuitomo.survey.capacity import FURTHEST, MOST_TRACES
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

LOUDEST = 1e18  # a sample whose square is still a float32
# seconds
SHORTEST = 1e-15
LONGEST = 1e5
# m/s, with room for any slip of units
SLOWEST = 1e-3
FASTEST = 1e13


def vetted(path: Path, content: Any) -> Any:
    if isinstance(content, Borehole):
        _check_places(path, content.path)
    elif isinstance(content, Tomogram):
        _check_places(
            path, content.plane.place(np.array([content.grid.corner, content.grid.corner + content.grid.sides]))
        )
        if not SLOWEST <= content.velocity.min() <= content.velocity.max() <= FASTEST:
            raise InputError("a cell has a velocity that nothing has", "Check its unit", file=path)
    elif isinstance(content, Table):
        _check_count(path, len(content), "rays")
        _check_places(path, content.tx, content.rx)
        if (
            odd := (content.time > LONGEST) | ((content.time > 0) & (content.time < SHORTEST)) | (content.sd > LONGEST)
        ).any():
            raise InputError(
                f"ray {np.argmax(odd) + 1} has a time or an sd that no wave takes", "Correct it", file=path
            )
    elif isinstance(content, Recording):
        return _vetted_recording(path, content)
    return content


def _check_count(path: Path, count: int, what: str) -> None:
    if count > MOST_TRACES:
        raise InputError(f"it has {count:,} {what}, and the limit is {MOST_TRACES:,}", "Split it", file=path)


def _on_earth(*places: Any) -> bool:
    return all(place is None or (np.abs(place) <= FURTHEST).all() for place in places)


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
    if not (SHORTEST <= (found.dt or 1) <= LONGEST and abs(found.t0 or 0) <= LONGEST and abs(found.drift) <= LONGEST):
        raise InputError("its sample interval or time zero is absurd", "Check its header", file=path)
    if found.samples.dtype.kind == "f" and (bad := ~(np.abs(found.samples) <= LOUDEST)).any():
        words = f"{bad.sum()} samples, from trace {bad.any(axis=1).argmax() + 1} on, are no numbers and are taken as 0"
        return replace(found, samples=np.where(bad, 0, found.samples), warnings=(*found.warnings, words))
    return found

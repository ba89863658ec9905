"""Sanity checks on what every reader returns, so that no absurd number gets any further."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.capacity import MAX_COORDINATE, check_count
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
MIN_ASPECT = 1e-3  # a survey's width over its height; in degrees it is about 1e-5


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
        check_count(path, len(content), "rays")
        _check_places(path, content.tx, content.rx)
        if _in_degrees(content.tx, content.rx):
            cause = "its holes all but coincide, and its x and y look like degrees of longitude and latitude"
            raise InputError(cause, "Give them in metres, as in UTM", file=path)
        too_short = (content.time > 0) & (content.time < MIN_TIME)
        odd = (content.time > MAX_TIME) | too_short | (content.sd > MAX_TIME)
        if odd.any():
            raise InputError(
                f"ray {np.argmax(odd) + 1} has a time or an sd that no wave takes", "Correct it", file=path
            )
    elif isinstance(content, Recording):
        return _vetted_recording(path, content)
    return content


def _in_degrees(tx: Floats, rx: Floats) -> bool:
    """Whether x and y look like longitude and latitude: as metres, the sensors would all but stand on one vertical."""
    points = np.vstack([tx, rx])
    across = np.ptp(points[:, :2], axis=0).max()
    on_globe = np.abs(points[:, :2]).max() <= 360 and points[:, :2].all()
    return bool(on_globe and 0 < across < MIN_ASPECT * np.ptp(points[:, 2]))


def _on_earth(*places: Any) -> bool:
    return all(place is None or (np.abs(place) <= MAX_COORDINATE).all() for place in places)


def _check_places(path: Path, *places: Any) -> None:
    if not _on_earth(*places):
        raise InputError("a position is no number, or is beyond the Earth", "Check its headers and units", file=path)


def _vetted_recording(path: Path, found: Recording) -> Recording:
    if not found.samples.size:
        raise InputError("it holds no samples", "Copy it again", file=path)
    check_count(path, len(found.samples), "traces")
    _check_places(path, found.tx_offset, found.rx_offset, found.separation)
    if not _on_earth(found.tx, found.rx, found.tx_depth, found.rx_depth):
        warnings = (*found.warnings, "its positions are beyond the Earth, and are left out")
        found = replace(found, tx=None, rx=None, tx_depth=None, rx_depth=None, warnings=warnings)
    if found.tx is not None and found.rx is not None and _in_degrees(found.tx, found.rx):
        warnings = (*found.warnings, "its x and y look like degrees of longitude and latitude, and are left out")
        found = replace(found, tx=None, rx=None, warnings=warnings)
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

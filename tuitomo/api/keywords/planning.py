# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: planning."""

from typing import TypedDict

from tuitomo.api.values import Number, PathLike, Whole


class DesignKeywords(TypedDict, total=False):
    """Keywords from `PlanSettings`."""

    separation: Number | None
    """between two vertical holes (METRES)"""
    tx_hole: PathLike | None
    """in its place: a .xyz file, or a project's hole (FILE)"""
    rx_hole: PathLike | None
    """the receiver's hole, likewise (FILE)"""
    top: Number | None
    """depth of the first station (METRES; default: 1)"""
    bottom: Number | None
    """depth of the last; else the holes' end (METRES)"""
    step: Number | None
    """between stations; else a quarter of a wavelength (METRES)"""
    tx_step: Number | None
    """between transmitters; else the same (METRES)"""
    velocity: Number | None
    """of the ground: m/ns for radar, m/s for seismic (VELOCITY; default: 0.1)"""
    frequency: Number | None
    """in the ground; else 100 MHz for radar, or 1000 Hz (FREQUENCY)"""
    attenuation: Number | None
    """of the ground; else as for 5 mS/m, or for a Q of 20 (NP/M)"""
    dynamic_range: Number | None
    """the signal over the noise at 1 m (DB; default: 100)"""
    contrast: Number | None
    """the sd of the ground's velocity (PERCENT; default: 10)"""
    correlation_length: Number | None
    """of the beds, horizontally; else the holes' separation (METRES)"""
    fans: Whole | None
    """for a gather that has been shot: how many more to name (N; default: 3)"""

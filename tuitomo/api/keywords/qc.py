# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: qc."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, Switch, Text, Unset, Whole


class CorrectionKeywords(TypedDict, total=False):
    """Keywords from `CorrectionSettings`. What is left out stays as it is, and "none" unsets it."""

    fit: Literal["nothing", "tx-shifts", "rx-shifts", "all-shifts", "antenna", "antenna-scale"] | Unset | None
    """what to estimate from the data; antenna-scale scales the curve below"""
    air_gather: Text | None
    """take the antenna curve from this gather, shot in air (NAME)"""
    tx_shifts: Text | None
    """statics: how late each source is, as '6.3=4 6.6=-1.5' (STATION=TIME)"""
    rx_shifts: Text | None
    """statics: how late each receiver is (STATION=TIME)"""
    tx_width: Number | Unset | None
    """of an extended source; 0 is a point (METRES)"""
    rx_width: Number | Unset | None
    """of an extended receiver (METRES)"""
    points: Whole | Unset | None
    """across an extended face, edges included (N)"""
    antenna: Text | None
    """shift of the effective points with angle, as '0=0 45=0.2' (DEG=METRES)"""
    off: Switch | None
    """keep the corrections, but do not apply them"""


class PollingKeywords(TypedDict, total=False):
    """Keywords from `WatchSettings`."""

    interval: Number | None
    """between looks at the folder (SECONDS; default: 1.0)"""
    until_idle: Number | None
    """print, and stop once nothing has changed for this long (SECONDS)"""

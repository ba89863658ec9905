# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: qc."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, PathLike, Switch, Text, Unset, Whole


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
    move_points: Switch | None
    """end the rays at those points; else the times are scaled instead"""
    off: Switch | None
    """keep the corrections, but do not apply them"""


class PollingKeywords(TypedDict, total=False):
    """Keywords from `WatchSettings`."""

    interval: Number | None
    """between looks at the folder (SECONDS; default: 1.0)"""
    until_idle: Number | None
    """print, and stop once nothing has changed for this long (SECONDS)"""


class ZeroOffsetKeywords(TypedDict, total=False):
    """Keywords from `ZeroOffsetSettings`."""

    max_offset: Number | None
    """between Tx and Rx, vertically; else each Tx's most level ray (METRES)"""
    top: Number | None
    """the highest elevation shown; else all (METRES)"""
    bottom: Number | None
    """the lowest elevation shown; else all (METRES)"""
    earliest: Number | None
    """the start of the traces shown; else near the picks (TIME)"""
    latest: Number | None
    """their end; else near the picks (TIME)"""
    gain: Number | None
    """of the traces' shades (FACTOR; default: 1)"""
    curves: Literal["both", "velocity", "amplitude", "none"] | None
    """drawn beside the traces (default: both)"""
    no_logs: Switch | None
    """leave out the holes' velocity logs"""
    spreading: Switch | None
    """multiply the amplitudes by the rays' lengths"""
    show_rays: Switch | None
    """draw the profile's rays too"""
    cmp: PathLike | None
    """a surface CMP, whose velocities are drawn beside these (FILE)"""
    cmp_offsets: Text | None
    """its antennas' separation at each trace (FIRST:STEP:LAST)"""

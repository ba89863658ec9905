# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: picking."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, Switch


class PickKeywords(TypedDict, total=False):
    """Keywords from `PickSettings`."""

    bin_width: Number | None
    """xcorr: width of an angle bin (DEGREES; default: 10.0)"""
    first_cycle: Number | None
    """xcorr: weight of the first cycle alone; 0 is off (0..1; default: 1.0)"""
    rescale: Switch | None
    """xcorr: stretch traces to a common dominant frequency"""
    least_snr: Number | None
    """xcorr: isolate and rescale only above this SNR (RATIO; default: 10.0)"""
    super_pilot: Switch | None
    """xcorr: hand one bin's pick on to all the others"""
    picker: Literal["auto", "aic-cwt", "xcorr", "rms"] | None
    """the method (default: auto)"""
    mark: Literal["zero-crossing", "mid-height", "first-maximum"] | None
    """rms: the point of the first lobe that is picked (default: zero-crossing)"""
    low_cut: Number | None
    """of the picker's band; MHz for radar, kHz for µs data, else Hz (FREQUENCY)"""
    high_cut: Number | None
    """of the picker's band; MHz for radar, kHz for µs data, else Hz (FREQUENCY)"""
    notch: Number | None
    """a steady tone to remove; mains hum needs none (FREQUENCY)"""
    slowest: Number | None
    """apparent velocity of a pick; m/ns, or m/s (VELOCITY)"""
    fastest: Number | None
    """apparent velocity of a pick; m/ns, or m/s (VELOCITY)"""
    earliest: Number | None
    """pick after time zero, in the gather's unit (TIME)"""
    latest: Number | None
    """pick after time zero, in the gather's unit (TIME)"""

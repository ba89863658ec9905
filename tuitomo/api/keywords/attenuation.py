# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: attenuation."""

from typing import Literal, TypedDict

from tuitomo.api.values import NamedRun, Number, Switch, Text, Unset


class AmplitudeKeywords(TypedDict, total=False):
    """Keywords from `AmplitudeSettings`."""

    reduction: Literal["ratio", "centroid"] | None
    """centroid sees only attenuation that grows with frequency (default: ratio)"""
    transform: Literal["fft", "s"] | None
    """for spectra: a Hann-windowed FFT, or the S-transform (default: fft)"""
    lead: Number | None
    """a window starts so long before its pick; else half a period (TIME)"""
    length: Number | None
    """of a window; else three periods (TIME)"""
    a0: Number | None
    """the source's amplitude at 1 m; fitted if not given (COUNTS)"""
    source_frequency: Number | None
    """its centroid; fitted if not given (FREQUENCY)"""
    centre_frequency: Number | None
    """at which attenuation is stated; else the median centroid (FREQUENCY)"""
    spreading: Literal["auto", "spherical", "cylindrical"] | None
    """auto is spherical, but for a simulation, which is 2D (default: auto)"""
    pattern: Literal["auto", "dipole", "none"] | None
    """of each antenna; auto is a dipole for radar (default: auto)"""
    paths: Text | NamedRun | None
    """the rays; auto is those of the latest velocity run (auto|straight|RUN; default: auto)"""
    antenna_angle: Number | None
    """leave out rays closer to an antenna's axis (DEGREES; default: 35)"""
    surface: Number | None
    """leave out rays that reach it; else the ground at the holes (ELEVATION)"""
    weakest: Number | None
    """leave out traces of lower SNR (RATIO; default: 10)"""
    keep_clipped: Switch | None
    """use clipped traces as well"""
    snr_weights: Switch | None
    """weigh each trace by its SNR"""
    band_low: Number | None
    """of the Q analysis; else from the spectra (FREQUENCY)"""
    band_high: Number | None
    """of the Q analysis; else from the spectra (FREQUENCY)"""
    loading: Number | None
    """Q analysis: the source's frequency in air over that in ground; else fitted (RATIO)"""
    each_source: Switch | None
    """Q analysis: give each transmitter position its own strength"""


class KeptAmplitudeKeywords(TypedDict, total=False):
    """Keywords from `AmplitudeSettings`. What is left out stays as it is, and "none" unsets it."""

    reduction: Literal["ratio", "centroid"] | Unset | None
    """centroid sees only attenuation that grows with frequency"""
    transform: Literal["fft", "s"] | Unset | None
    """for spectra: a Hann-windowed FFT, or the S-transform"""
    lead: Number | Unset | None
    """a window starts so long before its pick; else half a period (TIME)"""
    length: Number | Unset | None
    """of a window; else three periods (TIME)"""
    a0: Number | Unset | None
    """the source's amplitude at 1 m; fitted if not given (COUNTS)"""
    source_frequency: Number | Unset | None
    """its centroid; fitted if not given (FREQUENCY)"""
    centre_frequency: Number | Unset | None
    """at which attenuation is stated; else the median centroid (FREQUENCY)"""
    spreading: Literal["auto", "spherical", "cylindrical"] | Unset | None
    """auto is spherical, but for a simulation, which is 2D"""
    pattern: Literal["auto", "dipole", "none"] | None
    """of each antenna; auto is a dipole for radar"""
    paths: Text | NamedRun | None
    """the rays; auto is those of the latest velocity run (auto|straight|RUN)"""
    antenna_angle: Number | Unset | None
    """leave out rays closer to an antenna's axis (DEGREES)"""
    surface: Number | Unset | None
    """leave out rays that reach it; else the ground at the holes (ELEVATION)"""
    weakest: Number | Unset | None
    """leave out traces of lower SNR (RATIO)"""
    keep_clipped: Switch | None
    """use clipped traces as well"""
    snr_weights: Switch | None
    """weigh each trace by its SNR"""
    band_low: Number | Unset | None
    """of the Q analysis; else from the spectra (FREQUENCY)"""
    band_high: Number | Unset | None
    """of the Q analysis; else from the spectra (FREQUENCY)"""
    loading: Number | Unset | None
    """Q analysis: the source's frequency in air over that in ground; else fitted (RATIO)"""
    each_source: Switch | None
    """Q analysis: give each transmitter position its own strength"""

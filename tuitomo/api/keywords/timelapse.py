# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: timelapse."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, Switch, Text, Whole


class SeriesKeywords(TypedDict, total=False):
    """Keywords from `TimeLapseSettings`."""

    scheme: Literal["fixed", "retraced", "joint", "subtract"] | None
    """differences on the baseline's rays, or on new ones; both surveys together; or two tomograms (default:
    retraced)"""
    differences: Literal["auto", "xcorr", "picks"] | None
    """from correlating the traces, or from picks; auto correlates if it can (default: auto)"""
    tolerance: Number | None
    """between the two ends of a pair; else a fifth of a step (METRES)"""
    zone: Text | None
    """where change is possible, in the section's x and z (LEFT:RIGHT:BOTTOM:TOP)"""
    survey_errors: Literal["estimate", "off"] | None
    """a repeat's drift and errors of depth, found with the change (default: estimate)"""
    velocity_only: Switch | None
    """leave out the attenuation"""
    seed: Whole | None
    """of the probes that weigh the fit (N; default: 0)"""
    threads: Whole | None
    """threads to use; all cores if not given (N)"""

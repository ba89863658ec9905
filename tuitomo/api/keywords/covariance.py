# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: covariance."""

from typing import Literal, TypedDict

from tuitomo.api.values import NamedRun, Number, Switch, Text, Unset, Whole


class FitKeywords(TypedDict, total=False):
    """Keywords from `FitSettings`."""

    fit: Literal["likelihood", "vv", "none"] | None
    """how to fit what is not held; none keeps the values (default: likelihood)"""
    property: Literal["velocity", "attenuation", "conductivity"] | None
    """whose covariance it is (default: velocity)"""
    forget: Switch | None
    """remove the saved covariance, so that each run fits its own"""


class KeptCovarianceKeywords(TypedDict, total=False):
    """Keywords from `CovarianceSettings`. What is left out stays as it is, and "none" unsets it."""

    model_nugget: Number | Unset | None
    """the variance of slowness from cell to cell (SILL)"""
    data_nugget: Number | Unset | None
    """the variance of a typical time's error (TIME²)"""
    picked_sd: Switch | None
    """each time's picked sd is its error, with the data nugget on top"""
    hold: Text | None
    """what the fit leaves alone, as range1,dip1,model-nugget (NAMES)"""
    any_shape: Switch | None
    """let the fit make beds steep or short, although no ray is steep"""
    rays: Text | NamedRun | None
    """auto lets them bend as the likelihood is fitted (auto|straight|RUN)"""
    bin: Whole | Unset | None
    """pairs of rays in each point of the V-V plot (N)"""
    fraction: Number | Unset | None
    """of the bins, from the closest pairs on (0..1)"""

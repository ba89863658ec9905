# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: common."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, PathLike, Switch, Text


class OutputKeywords(TypedDict, total=False):
    """Keywords from `OutputSettings`."""

    overwrite: Switch | None
    """replace a file that tuitomo did not write, unless it was imported"""


class PictureKeywords(OutputKeywords, total=False):
    """Keywords from `PictureSettings`."""

    vertical_axis: Literal["elevation", "depth"] | None
    """depth is below the highest ground at a collar (default: elevation)"""
    direction: Literal["along-x", "tx-to-rx", "rx-to-tx"] | None
    """from left to right; the coordinates do not change (default: along-x)"""
    contours: Switch | None
    """draw lines at round values of the colour scale"""
    smooth: Switch | None
    """shade smoothly between the cells' middles"""
    fade: Switch | None
    """fade toward grey where the sd is large beside the colour scale"""
    aspect: Literal["auto", "true", "fill"] | None
    """on a terminal: auto widens a narrow section, and says by how much (default: auto)"""
    range: Text | None
    """of the first map's colours; else nearly all its values (LOW:HIGH)"""
    png: PathLike | None
    """write the figure to a file, too; also .pdf or .svg (OUT.png)"""


class ModelKeywords(OutputKeywords, total=False):
    """Keywords from `ModelOutput`."""

    threshold: Number | None
    """add the probability of a value above this (VALUE)"""
    realisations: Switch | None
    """add every simulated model"""

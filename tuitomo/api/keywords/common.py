# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: common."""

from typing import TypedDict

from tuitomo.api.values import Number, PathLike, Switch, Text


class PictureKeywords(TypedDict, total=False):
    """Keywords from `PictureSettings`."""

    range: Text | None
    """of the first map's colours; else nearly all its values (LOW:HIGH)"""
    png: PathLike | None
    """write the figure to a file, too (OUT.png)"""


class ModelKeywords(TypedDict, total=False):
    """Keywords from `ModelOutput`."""

    threshold: Number | None
    """add the probability of a value above this (VALUE)"""
    realisations: Switch | None
    """add every simulated model"""

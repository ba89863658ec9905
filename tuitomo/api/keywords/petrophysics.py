# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: petrophysics."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, PathLike, Switch, Text, Unset


class RockKeywords(TypedDict, total=False):
    """Keywords from `RockSettings`. What is left out stays as it is, and "none" unsets it."""

    law: Literal["topp", "crim", "hbs"] | Unset | None
    """of water content; hbs is Hanai, Bruggeman and Sen's"""
    rock: Literal["sandstone", "carbonate"] | Unset | None
    """gives a matrix permittivity of 4.65 or 8"""
    matrix_permittivity: Number | Unset | None
    """of the grains; else the rock's (RELATIVE)"""
    porosity: Number | Unset | None
    """if known; else the pores are full of the fluid (0..1)"""
    fluid: Text | None
    """in place: water, brine, oil, or S/m and permittivity (NAME|SIGMA,EPS)"""
    archie_a: Number | Unset | None
    """Archie's tortuosity factor (A)"""
    archie_m: Number | Unset | None
    """Archie's cementation exponent (M)"""
    depolarisation: Number | Unset | None
    """the exponent of hbs and of saturation; else 1/3, for spheres (0..1)"""
    agent: Text | None
    """injected: nanofluid, or S/m, permittivity and permeability (NAME|SIGMA,EPS,MU)"""
    frequency: Number | Unset | None
    """of the wave; else that of the amplitudes (MHZ)"""
    density: Number | Unset | None
    """of the ground, for the elastic moduli (KG/M3)"""


class MapKeywords(TypedDict, total=False):
    """Keywords from `MapSettings`."""

    date: Text | None
    """of a time-lapse, by its date or its survey; else the last (DATE)"""
    at: Text | None
    """draw this cell against time (X,Z)"""
    cut: Text | None
    """of a 3D model: as y=2.5 or z=-4, or the holes of a section, as F1-F2 (CUT)"""
    unmasked: Switch | None
    """draw the change that is not significant, too"""
    model: PathLike | None
    """write every map at that date; also .npz or .vtk (OUT.csv)"""


class CellKeywords(TypedDict, total=False):
    """Keywords from `CellSettings`."""

    v1: Number | None
    """the baseline's velocity (M/NS)"""
    alpha1: Number | None
    """the baseline's attenuation (NP/M)"""
    v2: Number | None
    """the repeat's velocity (M/NS)"""
    alpha2: Number | None
    """the repeat's attenuation (NP/M)"""


class ProfileKeywords(TypedDict, total=False):
    """Keywords from `ProfileSettings`."""

    layers: Text | None
    """downhole: depths between intervals; else as thin as the picks resolve (METRES)"""
    density: Number | None
    """for the elastic moduli; else the rock's (KG/M3)"""

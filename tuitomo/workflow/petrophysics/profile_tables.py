"""The depth profiles of a recording's P and S waves together, as a table with the elastic properties."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from tuitomo.engine.seismic.moduli import Measured
from tuitomo.formats.table_csv import write_columns
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.outputs import writing
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.choosing import only_name
from tuitomo.workflow.data.gather import Gather, other_wave, survey_names
from tuitomo.workflow.petrophysics.elastic import ELASTIC_LAWS
from tuitomo.workflow.petrophysics.profiles import Profile, profile_of
from tuitomo.workflow.petrophysics.rock import RockSettings


class ProfileSettings(Settings, frozen=True, kw_only=True):
    """How a depth profile is made."""

    layers: Annotated[
        str | None, about("downhole: depths between intervals; else as thin as the picks resolve", "METRES")
    ] = None
    density: Annotated[float | None, about("for the elastic moduli; else the rock's", "KG/M3", low=100, high=2e4)] = (
        None
    )


@dataclass(frozen=True)
class Profiles:
    """The profiles of one recording: of its P wave, its S wave, or both in that order."""

    waves: list[Profile]
    density: float | None

    @property
    def columns(self) -> dict[str, Floats]:
        """The table, with a row for each layer of the last wave. The P velocity is averaged over those layers."""
        last = self.waves[-1]
        top = last.layers.edges[:-1]
        bottom = last.layers.edges[1:]
        columns = {"depth_m": last.depth, "top_m": top, "bottom_m": bottom}

        measured = {}
        for profile in self.waves:
            mean = last.layers.velocity if profile is last else profile.layers.mean_velocity(top, bottom)
            reached = last.depth <= profile.bottom
            measured[f"v{profile.wave}"] = Measured(*(np.where(reached, part, np.nan) for part in mean))
        vp = measured.get("vp", Measured(top * np.nan, top * np.nan))
        names = {"vp-vs": "vp_over_vs", "poisson": "poissons_ratio"} if len(measured) > 1 else {}
        if self.density and "vs" in measured:
            names |= {"shear-modulus": "shear_modulus"} | ({"young": "youngs_modulus"} if "vp" in measured else {})
        for law, name in names.items():
            measured[name] = ELASTIC_LAWS[law](vp, measured["vs"], self.density or np.nan)

        for name, (value, sd) in measured.items():
            unit = "_m_per_s" if name in ("vp", "vs") else "_pa" if name.endswith("modulus") else ""
            columns |= {f"{name}{unit}": value, f"{name}_sd{unit}": sd}
        if last.method == "level crosshole":
            nearest = [np.abs(one.depth - last.depth[:, None]).argmin(axis=1) for one in self.waves]
            refracted = [one.refracted[rows] for one, rows in zip(self.waves, nearest, strict=True)]
            columns["may_be_refracted"] = np.any(refracted, axis=0) * 1.0
        return columns

    def export(self, out: Path) -> None:
        """Write the table as CSV. A value that is not known is left blank."""
        with writing(out, "profile", self.waves[0].gather.project) as draft:
            write_columns(draft, self.columns)


def profiled_gathers(project: Project) -> list[str]:
    """The picked seismic gathers, with one name for the two waves of a recording."""
    names: list[str] = []
    for name in survey_names(project):
        gather = Gather.of(project, name)
        if not gather.units.radar and gather.picks.picked.any() and other_wave(project, name) not in names:
            names.append(name)
    return names


def profiles_of(project: Project, name: str | None, settings: ProfileSettings) -> Profiles:
    """The profiles of the named gather, or else the only seismic one, and of its other wave if that is picked."""
    if name is None and not profiled_gathers(project):
        raise InputError("A depth profile needs a picked seismic gather", "Import one, and pick it")
    name = name or only_name(profiled_gathers(project), "A depth profile")
    if Gather.of(project, name).units.radar:
        raise InputError(
            f"{name} is radar, and depth profiles are of seismic velocity", "`tuitomo qc` draws its level rays"
        )
    gathers = [Gather.of(project, one) for one in (name, other_wave(project, name)) if one]
    picked = sorted((gather for gather in gathers if gather.used.any()), key=lambda gather: gather.record.wave)
    if not picked:
        raise InputError(f"{name} has no picks", "Pick it first")
    density = settings.density or RockSettings.of(project).density
    return Profiles([profile_of(gather, settings.layers) for gather in picked], density)

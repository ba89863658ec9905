"""Petrophysical maps from velocity and attenuation: water content, permittivity, porosity and saturation.

Each map has a value at every date, and an sd that is carried through its law by Monte Carlo draws.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tuitomo.engine.petrophysics import laws
from tuitomo.engine.petrophysics.electrical import (
    EPSILON_0,
    SPEED_OF_LIGHT,
    dielectric_constant,
    effective_conductivity,
)
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.outputs import check_output
from tuitomo.workflow.petrophysics.elastic import ELASTIC_LAWS
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.kinds import ELASTIC, INJECTED, LOSSLESS, LOSSY, MODULI, Kind
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.results.model_export import write_model

MAX_SATURATION_MISFIT = (
    3.0  # a saturation is marked as doubtful if its misfit is more than this many of the usual errors
)


@dataclass(frozen=True)
class Field:
    """One map's values and sd, of shape (dates, *grid shape), with NaN where there is no value.

    A value that is `outside` the range of its law is marked, and kept as it came out.
    """

    kind: Kind
    values: Floats
    sd: Floats | None
    outside: Mask
    significant: Mask | None = None  # only for a change


def _available_kinds(epochs: Epochs, rock: RockSettings) -> dict[str, Kind]:
    """The maps that can be made. A time-lapse shows its saturation and changes first, and a run its derived maps."""
    radar = epochs.model.time_unit == "ns"
    lossy = radar and epochs.has_attenuation
    derived = (LOSSLESS if radar else {}) | (LOSSY if lossy else {})
    if not rock.porosity:
        derived.pop("fluid", None)
    if epochs.elastic:
        derived = ELASTIC | (MODULI if rock.density else {})
    if epochs.series:
        return (INJECTED if lossy else {}) | _imaged_kinds(epochs) | derived
    return derived | _imaged_kinds(epochs)


def _imaged_kinds(epochs: Epochs) -> dict[str, Kind]:
    """Velocity and any attenuation as they were inverted, and for a time-lapse their changes."""
    kinds = {}
    imaged: list[Property] = ["velocity", "attenuation"] if epochs.has_attenuation else ["velocity"]
    for name in imaged:
        quantity = Quantity.of(name, epochs.model.time_unit)
        title = name.capitalize()
        shown = quantity.unit, quantity.size
        if epochs.series:
            kinds[f"{name}-percent"] = Kind(
                f"{title} change", "%", 1, f"{name}_change_percent", "of the baseline's value", signed=True
            )
            kinds[f"{name}-change"] = Kind(
                f"{title} change", *shown, f"{name}_change_{quantity.suffix}", "since the baseline", signed=True
            )
        kinds[name] = Kind(title, *shown, f"{name}_{quantity.suffix}", "as inverted")
    return kinds


class PetrophysicalProperties:
    """The maps that these epochs and this rock allow, each computed when it is first asked for.

    `kinds` lists them by name, in the order in which they are shown. `frequency` is in Hz.
    """

    def __init__(self, epochs: Epochs, rock: RockSettings) -> None:
        self.epochs = epochs
        self.rock = rock
        self.fields = dict[str, Field]()
        self.frequency = rock.frequency * 1e6 if rock.frequency else epochs.frequency or 1.0
        self.kinds = _available_kinds(epochs, rock)

    def field(self, name: str, progress: Progress) -> Field:
        """The named map at every date. One that is not in `kinds` is refused, with what it would need."""
        if name not in self.kinds:
            raise InputError(
                f"{self.epochs.title} has no map '{name}'{self._why_not(name)}", f"It has {', '.join(self.kinds)}"
            )
        if name not in self.fields and name in ELASTIC_LAWS:
            self.fields[name] = self._elastic(name)
        elif name not in self.fields:
            with np.errstate(all="ignore"), announce_compiling(progress, "saturation search"):
                self.fields[name] = self._change(name) if self.kinds[name].signed else self._by_law(name, progress)
        return self.fields[name]

    def _why_not(self, name: str) -> str:
        """The end of the message for a map that is not available, such as ', which needs radar'."""
        epochs = self.epochs
        lossy = name in LOSSY | INJECTED or name.startswith("attenuation")
        lacks = {
            "radar": name in LOSSLESS | LOSSY | INJECTED and epochs.model.time_unit != "ns",
            "a time-lapse": not epochs.series and (name in INJECTED or name.endswith(("-change", "-percent"))),
            "the attenuation": lossy and not epochs.has_attenuation,
            "--porosity": name == "fluid",
            "a P and an S tomogram of one section": name in ELASTIC_LAWS and not epochs.elastic,
            "--density": name in MODULI,
        }
        return next((f", which needs {what}" for what, lacking in lacks.items() if lacking), "")

    def _elastic(self, name: str) -> Field:
        """A map that follows from Vp and Vs. It has no value where the rays of either wave do not reach."""
        elastic = self.epochs.elastic
        assert elastic
        measured = ELASTIC_LAWS[name](elastic.vp, elastic.vs, self.rock.density or np.nan)
        values, sd = (np.where(elastic.covered, part, np.nan)[None] for part in measured)
        outside = self._outside(name, values, Progress()) & elastic.covered
        return Field(self.kinds[name], values, sd if np.isfinite(sd).any() else None, outside)

    def _change(self, name: str) -> Field:
        """The change of velocity or attenuation since the baseline, in SI or in percent."""
        series = self.epochs.series
        dates = range(len(self.epochs.values))
        assert series
        imaged: Property = "velocity" if name.startswith("velocity") else "attenuation"
        values, sd = np.array([series.change(imaged, at) for at in dates]).swapaxes(0, 1)
        if name.endswith("percent"):
            first = series.arrays[imaged][0]
            first = np.where(first > 0, first, np.nan)
            values = 100 * values / first
            sd = 100 * sd / first
        return Field(
            self.kinds[name], values, sd, np.isnan(values), np.array([series.significant(imaged, at) for at in dates])
        )

    def _by_law(self, name: str, progress: Progress) -> Field:
        """A map that follows from each date's velocity and attenuation."""
        by_date = self.epochs.values
        values = np.array([self._law(name, by_date[0], now, at, progress) for at, now in enumerate(by_date)])
        sd = None if name == "misfit" else self._propagated_sd(name, progress)
        return Field(self.kinds[name], values, sd, self._outside(name, values, progress))

    def _propagated_sd(self, name: str, progress: Progress) -> Floats | None:
        """A map's sd by date and cell, from Monte Carlo draws; None if the tomograms have no sd.

        It is half the range of the middle 68 % of the draws, which the long tails of a ratio do not sway. It is NaN
        unless over half the draws have a value.
        """
        first = self.epochs.drawn(0)
        if first is None:
            return None
        dates = len(self.epochs.values)
        sd = []
        for at in range(dates):
            progress.report(f"Carrying the errors into the {self.kinds[name].title.lower()}", at / dates)
            now = self.epochs.drawn(at)
            assert now is not None
            draws = np.sort(self._law(name, first, now, at, progress), axis=0)
            known = np.isfinite(draws).sum(axis=0)
            low, high = (np.take_along_axis(draws, (share * known).astype(int)[None], 0)[0] for share in (0.16, 0.84))
            sd.append(np.where(known > len(draws) / 2, (high - low) / 2, np.nan))
        return np.array(sd)

    def _outside(self, name: str, values: Floats, progress: Progress) -> Mask:
        """Which values are missing, impossible, or beyond the range in which their law holds."""
        low, high = self.kinds[name].limits
        outside = ~((values >= low) & (values <= high))
        if name == "saturation":
            outside |= ~(self.field("misfit", progress).values <= MAX_SATURATION_MISFIT)
            doubtful = self.rock.injection(self.frequency).doubtful(*self.epochs.values[0].reshape(2, -1))
            outside |= doubtful.reshape(values[0].shape)
        elif name == "water" and self.rock.law == "topp":
            driest, wettest = (laws.topp(np.array(kappa)) for kappa in laws.TOPP_RANGE)
            outside |= (values < driest) | (values > wettest)
        elif name == "water" and self.rock.law == "crim":
            outside |= values > (self.rock.porosity or 1)
        return outside

    def _law(self, name: str, first: Floats, now: Floats, at: int, progress: Progress) -> Floats:
        """Apply the named map's law.

        `first` and `now` hold velocity and attenuation at the baseline and at date `at`.
        """
        rock = self.rock
        velocity, attenuation = now
        archie = (self.rock.archie_a, self.rock.archie_m)
        if name in INJECTED:
            assert self.epochs.series
            sd = np.broadcast_to(self.epochs.series.change("attenuation", at)[1], velocity.shape).ravel()
            found = rock.injection(self.frequency).saturation(first.reshape(2, -1), now.reshape(2, -1), sd, progress)
            return np.asarray(found[list(INJECTED).index(name)].reshape(velocity.shape))
        kappa = dielectric_constant(velocity, np.nan_to_num(attenuation), self.frequency)
        sigma = effective_conductivity(*now)
        water = {
            "topp": lambda: laws.topp(kappa),
            "crim": lambda: laws.crim(kappa, rock.matrix(), rock.in_place()[1], rock.porosity),
            "hbs": lambda: laws.self_similar(
                kappa, rock.matrix(), rock.in_place()[1], rock.depolarisation or laws.SPHERES
            ),
        }
        formulas = {
            "velocity": lambda: velocity,
            "attenuation": lambda: attenuation,
            "water": water[rock.law],
            "dielectric-low-loss": lambda: (SPEED_OF_LIGHT / velocity) ** 2,
            "dielectric": lambda: kappa,
            "conductivity": lambda: sigma,
            "resistivity": lambda: np.where(sigma != 0, 1 / sigma, np.nan),
            "loss-tangent": lambda: sigma / (2 * np.pi * self.frequency * EPSILON_0 * kappa),
            "porosity": lambda: laws.archie_porosity(sigma, rock.in_place()[0], *archie),
            "fluid": lambda: laws.archie_fluid(sigma, rock.porosity or 1, *archie),
        }
        return np.asarray(formulas[name]())  # type: ignore[no-untyped-call]

    def export(self, project: Project, out: Path, at: int, progress: Progress) -> None:
        """Write every map at the date with index `at`. The file's suffix chooses the format."""
        check_output(out, "map", project)
        write_model(self.whole_model(at, progress), out, "map", project)

    def whole_model(self, at: int, progress: Progress) -> Tomogram:
        """The velocity at one date, with every map as `extras`: its values, its sd, and its marks as 0 or 1."""
        model = self.epochs.model
        extras = {}
        for name, kind in self.kinds.items():
            field = self.field(name, progress)
            size = model.quantity.file_unit_size if name in ("velocity", "velocity-change") else 1
            stem = re.sub(r"_((m|np|s)_per_\w+|ohm_m|percent|pa)$", "", kind.column)  # the name without its unit
            extras[kind.column] = field.values[at] / size
            if field.sd is not None:
                extras[kind.column.replace(stem, f"{stem}_sd", 1)] = field.sd[at] / size
            if field.significant is not None:
                extras[f"{stem}_significant"] = field.significant[at] * 1.0
            elif name not in ("velocity", "attenuation", "misfit", "vp", "vs", "shear-modulus"):
                extras[f"{stem}_outside"] = field.outside[at] * 1.0
        return replace(model, velocity=self.epochs.values[at, 0], extras=extras)

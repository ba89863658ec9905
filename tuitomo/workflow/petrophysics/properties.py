"""The quantities that follow from velocity and attenuation, each with its sd, at every date."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tuitomo.engine.petrophysics import laws
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.electrical import EPSILON_0, LIGHT, dielectric_constant, effective_conductivity
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.results.model_export import write_model

POOR = 3.0  # a saturation's misfit, in the usual errors


@dataclass(frozen=True)
class Kind:
    """A value over `size` is in the `unit` that is shown. `column` is its name in a file, where it is in SI."""

    title: str
    unit: str
    size: float
    column: str
    about: str
    limits: tuple[float, float] = (-np.inf, np.inf)  # of what its law allows
    signed: bool = False


LOSSLESS = {
    "water": Kind(
        "Water content",
        "%",
        0.01,
        "water_content",
        "of the whole volume, or the porosity where the pores are full",
        (0, 1),
    ),
    "dielectric-low-loss": Kind(
        "Low-loss dielectric", "κ", 1, "dielectric_constant_low_loss", "from velocity alone", (1, 88)
    ),
}
LOSSY = {
    "dielectric": Kind("Dielectric", "κ", 1, "dielectric_constant", "from velocity and attenuation", (1, 88)),
    "conductivity": Kind(
        "Conductivity",
        "mS/m",
        1e-3,
        "conductivity_s_per_m",
        "the effective one, with relaxation and scattering",
        (0, np.inf),
    ),
    "resistivity": Kind(
        "Resistivity", "Ω m", 1, "resistivity_ohm_m", "one over the effective conductivity", (0, np.inf)
    ),
    "loss-tangent": Kind(
        "Loss tangent", "tan δ", 1, "loss_tangent", "under 0.3, the low-loss formulas hold", (0, np.inf)
    ),
    "porosity": Kind(
        "Archie porosity", "%", 0.01, "archie_porosity", "from conductivity, with pores full of the fluid", (0, 1)
    ),
    "fluid": Kind(
        "Archie fluid",
        "mS/m",
        1e-3,
        "fluid_conductivity_s_per_m",
        "its conductivity, at the porosity that is given",
        (0, np.inf),
    ),
}
INJECTED = {
    "saturation": Kind("Saturation", "%", 0.01, "saturation", "the share of the pores that the agent fills"),
    "misfit": Kind(
        "Misfit", "errors", 1, "saturation_misfit", "of the saturation, in errors of velocity and attenuation"
    ),
}


@dataclass(frozen=True)
class Field:
    """By date and cell. A value that is `outside` its law's range is kept as it came out; NaN where there is none."""

    kind: Kind
    values: Floats
    sd: Floats | None
    outside: Mask
    significant: Mask | None = None  # of a change


class PetrophysicalProperties:
    def __init__(self, epochs: Epochs, rock: RockSettings) -> None:
        self.epochs = epochs
        self.rock = rock
        self.fields = dict[str, Field]()
        self.frequency = rock.frequency * 1e6 if rock.frequency else epochs.frequency or 1.0
        unit = epochs.model.time_unit
        lossy = epochs.has_attenuation
        radar = epochs.model.time_unit == "ns"
        self.kinds: dict[str, Kind] = dict(INJECTED) if epochs.series and lossy and radar else {}
        imaged: list[Property] = ["velocity", "attenuation"] if lossy else ["velocity"]
        for quantity in (Quantity.of(name, unit) for name in imaged):
            name = quantity.name
            title = quantity.name.capitalize()
            shown = (quantity.unit, quantity.size)
            if epochs.series:
                self.kinds[f"{name}-percent"] = Kind(
                    f"{title} change", "%", 1, f"{name}_change_percent", "of the baseline's value", signed=True
                )
                self.kinds[f"{name}-change"] = Kind(
                    f"{title} change", *shown, f"{name}_change_{quantity.suffix}", "since the baseline", signed=True
                )
            self.kinds[name] = Kind(title, *shown, f"{name}_{quantity.suffix}", "as inverted")
        own = (LOSSLESS if radar else {}) | (LOSSY if radar and lossy else {})
        own = {name: kind for name, kind in own.items() if name != "fluid" or rock.porosity}
        self.kinds = self.kinds | own if epochs.series else own | self.kinds

    def field(self, name: str, progress: Progress) -> Field:
        if name not in self.kinds:
            raise InputError(
                f"{self.epochs.title} has no map '{name}'{self._why_not(name)}", f"It has {', '.join(self.kinds)}"
            )
        if name not in self.fields:
            with np.errstate(all="ignore"), announce_compiling(progress, "saturation search"):
                self.fields[name] = self._change(name) if self.kinds[name].signed else self._by_law(name, progress)
        return self.fields[name]

    def _why_not(self, name: str) -> str:
        epochs = self.epochs
        lossy = name in LOSSY | INJECTED or name.startswith("attenuation")
        lacks = {
            "radar": name in LOSSLESS | LOSSY | INJECTED and epochs.model.time_unit != "ns",
            "a time-lapse": not epochs.series and (name in INJECTED or name.endswith(("-change", "-percent"))),
            "the attenuation": lossy and not epochs.has_attenuation,
            "--porosity": name == "fluid",
        }
        return next((f", which needs {what}" for what, lacking in lacks.items() if lacking), "")

    def _change(self, name: str) -> Field:
        series = self.epochs.series
        dates = range(len(self.epochs.values))
        assert series
        imaged: Property = "velocity" if name.startswith("velocity") else "attenuation"
        values, sd = np.array([series.change(imaged, at) for at in dates]).swapaxes(0, 1)
        if name.endswith("percent"):
            first = np.where((first := series.arrays[imaged][0]) > 0, first, np.nan)
            values = 100 * values / first
            sd = 100 * sd / first
        return Field(
            self.kinds[name], values, sd, np.isnan(values), np.array([series.significant(imaged, at) for at in dates])
        )

    def _by_law(self, name: str, progress: Progress) -> Field:
        """The sd is half the range of the middle 68 % of the draws, which the tails of a ratio do not sway."""
        epochs = self.epochs
        kind = self.kinds[name]
        sd = []
        values = np.array(
            [self._law(name, epochs.values[0], now, at, progress) for at, now in enumerate(epochs.values)]
        )
        for at in range(len(values)) if name != "misfit" and (first := epochs.drawn(0)) is not None else ():
            progress.report(f"Carrying the errors into the {kind.title.lower()}", at / len(values))
            draws = np.sort(self._law(name, first, epochs.drawn(at), at, progress), axis=0)  # type: ignore[arg-type]
            known = np.isfinite(draws).sum(axis=0)
            low, high = (np.take_along_axis(draws, (share * known).astype(int)[None], 0)[0] for share in (0.16, 0.84))
            sd.append(np.where(known > len(draws) / 2, (high - low) / 2, np.nan))
        outside = ~((values >= kind.limits[0]) & (values <= kind.limits[1]))
        if name == "saturation":
            outside |= ~(self.field("misfit", progress).values <= POOR)
            outside |= (
                self.rock.injection(self.frequency).doubtful(*epochs.values[0].reshape(2, -1)).reshape(values[0].shape)
            )
        elif name == "water" and self.rock.law == "topp":
            outside |= (values < laws.topp(np.array(laws.TOPP_RANGE[0]))) | (
                values > laws.topp(np.array(laws.TOPP_RANGE[1]))
            )
        elif name == "water" and self.rock.law == "crim":
            outside |= values > (self.rock.porosity or 1)
        return Field(kind, values, np.array(sd) if sd else None, outside)

    def _law(self, name: str, first: Floats, now: Floats, at: int, progress: Progress) -> Floats:
        """`first` and `now` each hold a velocity and an attenuation."""
        rock = self.rock
        (velocity, attenuation) = now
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
            "hbs": lambda: laws.self_similar(kappa, rock.matrix(), rock.in_place()[1]),
        }
        each = {
            "velocity": lambda: velocity,
            "attenuation": lambda: attenuation,
            "water": water[rock.law],
            "dielectric-low-loss": lambda: (LIGHT / velocity) ** 2,
            "dielectric": lambda: kappa,
            "conductivity": lambda: sigma,
            "resistivity": lambda: np.where(sigma != 0, 1 / sigma, np.nan),
            "loss-tangent": lambda: sigma / (2 * np.pi * self.frequency * EPSILON_0 * kappa),
            "porosity": lambda: laws.archie_porosity(sigma, rock.in_place()[0], *archie),
            "fluid": lambda: laws.archie_fluid(sigma, rock.porosity or 1, *archie),
        }
        return np.asarray(each[name]())  # type: ignore[no-untyped-call]

    def export(self, out: Path, at: int, progress: Progress) -> None:
        write_model(self.whole_model(at, progress), out)

    def whole_model(self, at: int, progress: Progress) -> Tomogram:
        """Every map at one date, each with its sd and its marks."""
        model = self.epochs.model
        extras = {}
        for name, kind in self.kinds.items():
            field = self.field(name, progress)
            per = model.quantity.filed_size if name in ("velocity", "velocity-change") else 1
            stem = re.sub(r"_((m|np|s)_per_\w+|ohm_m|percent)$", "", kind.column)
            extras[kind.column] = field.values[at] / per
            extras |= {} if field.sd is None else {kind.column.replace(stem, f"{stem}_sd", 1): field.sd[at] / per}
            if field.significant is not None:
                extras[f"{stem}_significant"] = field.significant[at] * 1.0
            elif name not in ("velocity", "attenuation", "misfit"):
                extras[f"{stem}_outside"] = field.outside[at] * 1.0
        return replace(model, velocity=self.epochs.values[at, 0], extras=extras)

"""Geostatistical covariance models: nested structures for slowness, and the model and data nugget effects."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

Kind = Literal["spherical", "exponential", "gaussian", "cubic", "matern", "linear", "hole"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MODEL_NUGGET = "model-nugget"
DATA_NUGGET = "data-nugget"


@dataclass(frozen=True)
class Structure:
    """One term of a covariance model, with geometric anisotropy. `kind` names its correlation function.

    `range` (m) lies along the direction that dips by `dip` degrees, down toward +x; `cross` (m) lies across it.
    `sill` is a variance of slowness, in (s/m)²; or with `ratio`, of the logarithm of Vh / Vv. `smoothness` is the ν
    of a Matérn structure.

    In 3D the beds also dip by `roll` degrees toward +y. `lateral` (m) is the range within the beds, across `range`;
    None makes the two equal. `azimuth` turns those two within the beds, in degrees from +x toward +y.
    """

    kind: Kind
    range: float
    cross: float
    dip: float
    sill: float
    smoothness: float = 1.0
    ratio: bool = False
    lateral: float | None = None
    roll: float = 0.0
    azimuth: float = 0.0

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the numeric fields that apply to this structure, and so can be set or fitted."""
        spatial = ("lateral", "roll", "azimuth") if self.lateral else ()
        matern = ("smoothness",) if self.kind == "matern" else ()
        return "range", "cross", "dip", "sill", *matern, *spatial


@dataclass(frozen=True)
class Covariance:
    """A covariance model: nested structures, and two nuggets, which are variances with no correlation.

    `model_nugget` is that of a cell's slowness, in (s/m)², and `data_nugget` that of a typical time's error, in s².
    With `picked_sd`, each time has the variance that was picked for it, and the data nugget on top.
    """

    structures: tuple[Structure, ...]
    model_nugget: float = 0.0
    data_nugget: float = 0.0
    picked_sd: bool = False

    @property
    def sill(self) -> float:
        """The sum of all the structures' sills and the model nugget."""
        return sum(structure.sill for structure in self.structures) + self.model_nugget

    @property
    def of_slowness(self) -> "Covariance":
        """This model without the structures that describe the anisotropy ratio."""
        return replace(self, structures=tuple(part for part in self.structures if not part.ratio))

    @property
    def of_ratio(self) -> "Covariance":
        """The covariance of log(Vh / Vv): only the structures of the ratio, with no nuggets."""
        return Covariance(tuple(part for part in self.structures if part.ratio))

    def scaled(self, factor: float) -> "Covariance":
        """This model with its sills and its model nugget multiplied by a factor."""
        structures = tuple(replace(structure, sill=factor * structure.sill) for structure in self.structures)
        return replace(self, structures=structures, model_nugget=factor * self.model_nugget)

    def agrees_with(self, other: "Covariance") -> bool:
        """Whether the two models are equal for slowness, and also for the ratio if both have structures of it."""
        ratios = self.of_ratio.structures, other.of_ratio.structures
        return self.of_slowness == other.of_slowness and (not all(ratios) or ratios[0] == ratios[1])

    def is_of_ratio(self, parameter: str) -> bool:
        """Whether a parameter, such as `sill2`, belongs to a structure of the anisotropy ratio."""
        return parameter[-1].isdigit() and self.structures[int(parameter[-1]) - 1].ratio

    @property
    def parameters(self) -> dict[str, float]:
        """Every parameter's value, under the name that users give it: `range1`, `dip2`, `data-nugget`."""
        values = {
            f"{name}{number}": getattr(structure, name)
            for number, structure in enumerate(self.structures, 1)
            for name in structure.parameters
        }
        return values | {MODEL_NUGGET: self.model_nugget, DATA_NUGGET: self.data_nugget}

    def with_parameters(self, changes: Mapping[str, float]) -> "Covariance":
        """A copy with some values changed. `changes` uses the names of `parameters`."""
        values = self.parameters | dict(changes)
        structures = tuple(
            replace(structure, **{name: float(values[f"{name}{number}"]) for name in structure.parameters})  # type: ignore[arg-type]
            for number, structure in enumerate(self.structures, 1)
        )
        return Covariance(structures, float(values[MODEL_NUGGET]), float(values[DATA_NUGGET]), self.picked_sd)


def family_of(parameter: str) -> str:
    """A parameter's name without its structure's number: `range` for `range2`."""
    return parameter.rstrip("0123456789")

"""How slowness varies from place to place, and how much the times are in error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

Kind = Literal["spherical", "exponential", "gaussian", "cubic", "matern", "linear", "hole"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MODEL_NUGGET = "model-nugget"
DATA_NUGGET = "data-nugget"


@dataclass(frozen=True)
class Structure:
    """`range` (m) lies along the direction that dips by `dip` degrees, down toward +x; `cross` (m) lies across it.

    `sill` is a variance of slowness; or with `ratio`, of the logarithm of Vh / Vv.
    `smoothness` is the ν of a Matérn structure.

    In 3D the beds also dip by `roll` toward +y, and `lateral` is the range in them across the first; without it, the
    same. `azimuth` turns those two within the beds, from +x toward +y.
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
        spatial = ("lateral", "roll", "azimuth") if self.lateral else ()
        return "range", "cross", "dip", "sill", *(("smoothness",) if self.kind == "matern" else ()), *spatial


@dataclass(frozen=True)
class Covariance:
    """Nested structures, and two variances with no correlation: of a cell's slowness, and of a typical time.

    With `picked_sd`, each time has the variance that was picked for it, and the data nugget on top.
    """

    structures: tuple[Structure, ...]
    model_nugget: float = 0.0
    data_nugget: float = 0.0
    picked_sd: bool = False

    @property
    def sill(self) -> float:
        return sum(structure.sill for structure in self.structures) + self.model_nugget

    @property
    def of_slowness(self) -> "Covariance":
        return replace(self, structures=tuple(part for part in self.structures if not part.ratio))

    @property
    def of_ratio(self) -> "Covariance":
        return Covariance(tuple(part for part in self.structures if part.ratio))

    def agrees_with(self, other: "Covariance") -> bool:
        """In slowness; and in the ratio, if both have structures of that."""
        ratios = self.of_ratio.structures, other.of_ratio.structures
        return self.of_slowness == other.of_slowness and (not all(ratios) or ratios[0] == ratios[1])

    def is_of_ratio(self, parameter: str) -> bool:
        return parameter[-1].isdigit() and self.structures[int(parameter[-1]) - 1].ratio

    @property
    def parameters(self) -> dict[str, float]:
        """By the names that users give: `range1`, `dip2`, `data-nugget`."""
        values = {
            f"{name}{number}": getattr(structure, name)
            for number, structure in enumerate(self.structures, 1)
            for name in structure.parameters
        }
        return values | {MODEL_NUGGET: self.model_nugget, DATA_NUGGET: self.data_nugget}

    def with_parameters(self, changes: Mapping[str, float]) -> "Covariance":
        values = self.parameters | dict(changes)
        structures = tuple(
            replace(structure, **{name: float(values[f"{name}{number}"]) for name in structure.parameters})  # type: ignore[arg-type]
            for number, structure in enumerate(self.structures, 1)
        )
        return Covariance(structures, float(values[MODEL_NUGGET]), float(values[DATA_NUGGET]), self.picked_sd)


def family_of(parameter: str) -> str:
    """`range` for `range2`."""
    return parameter.rstrip("0123456789")

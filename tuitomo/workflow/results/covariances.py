"""Converting a covariance model to and from its stored record, and to the units in which it is shown."""

from dataclasses import asdict
from typing import Any

import numpy as np
from msgspec import structs

from tuitomo.store.records import CovarianceRecord, StructureRecord
from tuitomo.survey.covariance import DATA_NUGGET, MODEL_NUGGET, Covariance, Structure, family_of
from tuitomo.survey.grid import Grid
from tuitomo.survey.quantity import Quantity

RATIO_PREFIX = "ratio-"  # marks a structure of Vh / Vv, as in 'ratio-spherical'


def covariance_from(record: CovarianceRecord) -> Covariance:
    """The covariance model that a record holds."""
    structures = tuple(Structure(**structs.asdict(structure)) for structure in record.structures)
    return Covariance(structures, record.model_nugget, record.data_nugget, record.picked_sd)


def covariance_record(covariance: Covariance, like: CovarianceRecord | None = None) -> CovarianceRecord:
    """The record of a covariance model. The settings of its fit are those of `like`, or else the defaults."""
    values: dict[str, Any] = vars(covariance) | {
        "structures": [StructureRecord(**asdict(part)) for part in covariance.structures]
    }
    return structs.replace(like, **values) if like else CovarianceRecord(**values)


def unit_of(parameter: str, quantity: Quantity, ratio: bool = False) -> tuple[str, float]:
    """The name of the unit in which users give this parameter, and that unit's size in SI.

    With `ratio` the parameter belongs to a structure of Vh / Vv, and not of slowness.
    """
    slowness = (f"({quantity.data_unit}/m)²", quantity.data_size**2)
    time = (f"{quantity.data_unit}²", quantity.data_size**2)
    special = {
        "sill": ("%²", 1e-4) if ratio else slowness,
        MODEL_NUGGET: slowness,
        DATA_NUGGET: time,
        "dip": ("°", 1.0),
        "smoothness": ("", 1.0),
    }
    special |= dict.fromkeys(("roll", "azimuth"), special["dip"])
    return special.get(family_of(parameter), ("m", 1.0))


def kind_of(structure: Structure) -> str:
    """The structure's kind as users write it, such as 'spherical' or 'ratio-spherical'."""
    return RATIO_PREFIX + structure.kind if structure.ratio else structure.kind


def describe_covariance(covariance: Covariance, quantity: Quantity) -> dict[str, Any]:
    """The model's structures and parameters by name, in the user's units, for printing or for JSON."""
    facts: dict[str, Any] = {"structures": [kind_of(structure) for structure in covariance.structures]}
    facts |= {
        name.replace("-", "_"): value / unit_of(name, quantity, covariance.is_of_ratio(name))[1]
        for name, value in covariance.parameters.items()
    }
    return facts | {"picked_sd": covariance.picked_sd, "variance_unit": unit_of("sill", quantity)[0]}


def spans_section(length: float, grid: Grid) -> bool:
    """Whether a range reaches the grid's diagonal. A fit stops there, as the times say nothing of longer distances."""
    return length > 0.99 * float(np.linalg.norm(grid.sides))

"""A covariance as it is stored, and as it is shown."""

from dataclasses import asdict
from typing import Any

from msgspec import structs

from tuitomo.store.records import CovarianceRecord, StructureRecord
from tuitomo.survey.covariance import DATA_NUGGET, MODEL_NUGGET, Covariance, Structure, family_of
from tuitomo.survey.quantity import Quantity

RATIO = "ratio-"  # before the kind of a structure of Vh / Vv


def covariance_from(record: CovarianceRecord) -> Covariance:
    structures = tuple(Structure(**structs.asdict(structure)) for structure in record.structures)
    return Covariance(structures, record.model_nugget, record.data_nugget, record.picked_sd)


def covariance_record(covariance: Covariance, like: CovarianceRecord | None = None) -> CovarianceRecord:
    """`like` lends the settings of the fit."""
    values: dict[str, Any] = vars(covariance) | {
        "structures": [StructureRecord(**asdict(part)) for part in covariance.structures]
    }
    return structs.replace(like, **values) if like else CovarianceRecord(**values)


def unit_of(parameter: str, quantity: Quantity, ratio: bool = False) -> tuple[str, float]:
    """The name of the unit in which users give this parameter, and its size."""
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
    return RATIO * structure.ratio + structure.kind


def describe_covariance(covariance: Covariance, quantity: Quantity) -> dict[str, Any]:
    facts: dict[str, Any] = {"structures": [kind_of(structure) for structure in covariance.structures]}
    facts |= {
        name.replace("-", "_"): value / unit_of(name, quantity, covariance.is_of_ratio(name))[1]
        for name, value in covariance.parameters.items()
    }
    return facts | {"picked_sd": covariance.picked_sd, "variance_unit": unit_of("sill", quantity)[0]}


def in_words(structure: Structure) -> str:
    return f"{structure.range:.3g} × {structure.cross:.3g} m, dip {round(structure.dip):d}°"

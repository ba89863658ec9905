"""Edits to a covariance, as rows of a table and as flags. Values are in the units that users see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from msgspec import UNSET
from msgspec.structs import replace

from tuitomo.formats.text import parse_number
from tuitomo.store.records import CovarianceRecord
from tuitomo.survey.covariance import DATA_NUGGET, KINDS, MODEL_NUGGET, family_of
from tuitomo.survey.errors import InputError
from tuitomo.survey.quantity import Quantity
from tuitomo.workflow.common.settings import Settings, about, fields_of
from tuitomo.workflow.results.covariances import RATIO_PREFIX, covariance_from, covariance_record, unit_of

MOST_STRUCTURES = 4
LIMITS = {"range": (1e-6, 1e7), "cross": (1e-6, 1e7), "dip": (-90, 90), "sill": (1e-20, 1e9), "smoothness": (0.1, 10)}
LIMITS |= {"lateral": LIMITS["range"], "roll": (-90, 90), "azimuth": (-90, 90)}
ABOUT = {
    "kind": "the shape of the covariance with distance",
    "range": "the distance along the dip at which slowness is no longer related",
    "cross": "the range across the dip",
    "dip": "of the range, downward toward +x",
    "lateral": "the other range within the beds",
    "roll": "the beds' dip, downward toward +y",
    "azimuth": "of the range within the beds, from +x toward +y",
    "sill": "the variance of slowness",
    "smoothness": "Matérn's ν: 0.5 is exponential, and a large one Gaussian",
}


class CovarianceSettings(Settings, frozen=True, kw_only=True):
    model_nugget: Annotated[float | None, about("the variance of slowness from cell to cell", "SILL", low=0)] = None
    data_nugget: Annotated[float | None, about("the variance of a typical time's error", "TIME²", low=0)] = None
    picked_sd: Annotated[bool, about("each time's picked sd is its error, with the data nugget on top")] = False
    hold: Annotated[str | None, about("what the fit leaves alone, as range1,dip1,model-nugget", "NAMES")] = None
    any_shape: Annotated[bool, about("let the fit make beds steep or short, although no ray is steep")] = False
    rays: Annotated[str | None, about("auto lets them bend as the likelihood is fitted", "auto|straight|RUN")] = None
    bin: Annotated[int | None, about("pairs of rays in each point of the V-V plot", "N", low=1, high=1e6)] = None
    fraction: Annotated[float | None, about("of the bins, from the closest pairs on", "0..1", low=0.001, high=1)] = None


FIELDS = {field.name.replace("_", "-"): field for field in fields_of(CovarianceSettings) if field.name != "hold"}


@dataclass(frozen=True)
class Row:
    """One line of the table. Its `name` is a parameter's, `kind2`, or that of a setting of the fit."""

    name: str
    value: Any
    unit: str = ""
    held: bool | None = None  # None for what is never fitted
    ratio: bool = False

    @property
    def number(self) -> int | None:
        """Of its structure, from 0."""
        return int(self.name[-1]) - 1 if self.name[-1].isdigit() else None

    @property
    def text(self) -> str:
        value = self.value
        return (
            ("no", "yes")[value]
            if isinstance(value, bool)
            else f"{value:.4g}"
            if isinstance(value, float)
            else str(value)
        )

    @property
    def about(self) -> str:
        words = ABOUT.get(family_of(self.name)) or FIELDS[self.name].description
        return words.replace("slowness", "Vh / Vv") if self.ratio else words


def rows_of(record: CovarianceRecord, quantity: Quantity) -> list[Row]:
    rows = []
    covariance = covariance_from(record)
    for name, value in covariance.parameters.items():
        unit, size = unit_of(name, quantity, ratio := covariance.is_of_ratio(name))
        if family_of(name) == "range":
            rows.append(Row(f"kind{name[-1]}", record.structures[int(name[-1]) - 1].kind, ratio=ratio))
        rows.append(Row(name, value / size, unit, name in record.held, ratio))
    others = (name for name in FIELDS if name not in (MODEL_NUGGET, DATA_NUGGET))
    return rows + [Row(name, getattr(record, name.replace("-", "_"))) for name in others]


def listed(record: CovarianceRecord, quantity: Quantity) -> list[str]:
    """A line for each structure, and one for the nuggets."""
    lines: dict[int | None, list[str]] = {}
    for row in rows_of(record, quantity):
        if row.number is not None or row.held is not None:
            words = f"{row.name} {row.text} {row.unit}".rstrip().replace(" °", "°") + " (held)" * bool(row.held)
            lines.setdefault(row.number, []).append(RATIO_PREFIX * row.ratio + row.text if row.held is None else words)
    return [", ".join(words) for words in lines.values()]


def with_value(record: CovarianceRecord, name: str, value: Any, quantity: Quantity) -> CovarianceRecord:
    covariance = covariance_from(record)
    if family_of(name) == "kind":
        if value not in KINDS:
            raise InputError(f"'{value}' is no kind of structure", f"The kinds are {', '.join(KINDS)}")
        structures = list(record.structures)
        structures[int(name[-1]) - 1] = replace(structures[int(name[-1]) - 1], kind=value)
        return replace(record, structures=structures)
    if name not in covariance.parameters:
        return replace(record, **{name.replace("-", "_"): value})
    low, high = LIMITS.get(family_of(name), (0, 1e9))
    if value is None or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}")
    size = unit_of(name, quantity, covariance.is_of_ratio(name))[1]
    return covariance_record(covariance.with_parameters({name: value * size}), record)


def with_structure(record: CovarianceRecord, quantity: Quantity, ratio: bool = False) -> CovarianceRecord:
    """With one more: shorter and weaker than the last of its own, or for the ratio's first, shaped like the others."""
    if ratio and quantity.name != "velocity":
        raise InputError("Only velocity is cokriged with anisotropy")
    if len(record.structures) >= MOST_STRUCTURES:
        raise InputError(f"A covariance has at most {MOST_STRUCTURES} structures")
    added = replace(record.structures[0], sill=0.02**2, ratio=True)
    for last in (part for part in record.structures if part.ratio == ratio):
        added = replace(last, kind="spherical", range=last.range / 4, cross=last.cross / 4, sill=last.sill / 10)
    return replace(record, structures=[*record.structures, added])


def without_structure(record: CovarianceRecord, number: int) -> CovarianceRecord:
    """What is held in the later ones stays held."""
    if all(part.ratio for at, part in enumerate(record.structures) if at != number):
        raise InputError("A covariance needs one structure of slowness", "Change this one instead")
    own = ((family_of(name), Row(name, None).number) for name in record.held)
    held = tuple(name if at is None else f"{name}{at + (at < number)}" for name, at in own if at != number)
    return replace(record, structures=record.structures[:number] + record.structures[number + 1 :], held=held)


def edited(
    record: CovarianceRecord, flags: Mapping[str, Any], structures: Sequence[str], quantity: Quantity
) -> CovarianceRecord:
    """`structures` take the place of the present ones, whose values fill in for those left out.

    A flag that is None changes nothing, and one that is UNSET gives the default.
    """
    ratios = [text.strip().lower().startswith(RATIO_PREFIX) for text in structures]
    if ratios and ratios[0]:
        raise InputError("The first structure must be of slowness", "Put those of the ratio after it")
    while ratios and (have := [part.ratio for part in record.structures]) != ratios:
        if have == ratios[: len(have)]:
            record = with_structure(record, quantity, ratios[len(have)])
        else:
            record = without_structure(record, 0 if have[0] else len(have) - 1)
    for number, text in enumerate(structures, 1):
        kind, *values = (
            word.strip() for word in text.strip().lower().removeprefix(RATIO_PREFIX).replace("é", "e").split(",")
        )
        record = with_value(record, f"kind{number}", kind, quantity)
        if len(values) > len(names := covariance_from(record).structures[number - 1].parameters):
            raise InputError(f"'{text}' has too many values", f"After the kind come {', '.join(names)}")
        for name, value in zip(names, values, strict=False):
            record = with_value(record, f"{name}{number}", parse_number(value), quantity) if value else record
    plain = CovarianceRecord(structures=record.structures)
    for name, field in FIELDS.items():
        if (given := flags.get(field.name)) is not None:
            record = with_value(record, name, getattr(plain, field.name) if given is UNSET else given, quantity)
    if (hold := flags.get("hold")) is None:
        return record
    held = () if hold is UNSET else tuple(hold.replace("_", "-").replace(",", " ").split())
    known = covariance_from(record).parameters
    if unknown := [name for name in held if name not in known]:
        raise InputError(f"There is no parameter '{unknown[0]}' to hold", f"They are {', '.join(known)}")
    # A nugget of nothing that is not named stays at nothing: the fit would otherwise have to start one.
    return replace(
        record, held=(*held, *([MODEL_NUGGET] * (bool(held) and MODEL_NUGGET not in held and not record.model_nugget)))
    )

"""Editing a covariance model, as rows of a table or as flags. Values are in the units that users see."""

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

MAX_STRUCTURES = 4  # each adds parameters to fit, and rows to the table

# The bounds on each parameter of a structure.
LIMITS = {"range": (1e-6, 1e7), "cross": (1e-6, 1e7), "dip": (-90, 90), "sill": (1e-20, 1e9), "smoothness": (0.1, 10)}
LIMITS |= {"lateral": LIMITS["range"], "roll": (-90, 90), "azimuth": (-90, 90)}
DESCRIPTIONS = {
    "kind": "the shape of the covariance with distance",
    "range": "the distance along the dip at which slowness is no longer correlated",
    "cross": "the range across the dip",
    "dip": "of the range, downward toward +x",
    "lateral": "the other range within the beds",
    "roll": "the beds' dip, downward toward +y",
    "azimuth": "of the range within the beds, from +x toward +y",
    "sill": "the variance of slowness",
    "smoothness": "Matérn's ν: 0.5 is exponential, and a large one Gaussian",
}


class CovarianceSettings(Settings, frozen=True, kw_only=True):
    """A covariance model's nuggets, and the settings of its fit. Its structures are given separately."""

    model_nugget: Annotated[float | None, about("the variance of slowness from cell to cell", "SILL", low=0)] = None
    data_nugget: Annotated[float | None, about("the variance of a typical time's error", "TIME²", low=0)] = None
    picked_sd: Annotated[bool, about("each time's picked sd is its error, with the data nugget on top")] = False
    hold: Annotated[str | None, about("what the fit leaves alone, as range1,dip1,model-nugget", "NAMES")] = None
    any_shape: Annotated[bool, about("let the fit make beds steep or short, although no ray is steep")] = False
    rays: Annotated[str | None, about("auto lets them bend as the likelihood is fitted", "auto|straight|RUN")] = None
    bin: Annotated[int | None, about("pairs of rays in each point of the V-V plot", "N", low=1, high=1e6)] = None
    fraction: Annotated[float | None, about("of the bins, from the closest pairs on", "0..1", low=0.001, high=1)] = None


# The settings that are rows of the table, by their names there.
FIELDS = {field.name.replace("_", "-"): field for field in fields_of(CovarianceSettings) if field.name != "hold"}


@dataclass(frozen=True)
class Row:
    """One line of the table. Its `name` is a parameter's, a kind's such as `kind2`, or that of a setting of the fit."""

    name: str
    value: Any
    unit: str = ""
    held: bool | None = None  # None for what is never fitted
    ratio: bool = False  # it belongs to a structure of Vh / Vv

    @property
    def number(self) -> int | None:
        """The index of its structure, from 0; None for a nugget or a setting of the fit."""
        return int(self.name[-1]) - 1 if self.name[-1].isdigit() else None

    @property
    def text(self) -> str:
        """The value as it is shown."""
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        return f"{self.value:.4g}" if isinstance(self.value, float) else str(self.value)

    @property
    def about(self) -> str:
        """A few words of help on what the row means."""
        words = DESCRIPTIONS.get(family_of(self.name)) or FIELDS[self.name].description
        return words.replace("slowness", "Vh / Vv") if self.ratio else words


def rows_of(record: CovarianceRecord, quantity: Quantity) -> list[Row]:
    """The table's rows: each structure's kind and parameters, the nuggets, and then the settings of the fit."""
    rows = []
    covariance = covariance_from(record)
    for name, value in covariance.parameters.items():
        ratio = covariance.is_of_ratio(name)
        unit, size = unit_of(name, quantity, ratio)
        if family_of(name) == "range":
            rows.append(Row(f"kind{name[-1]}", record.structures[int(name[-1]) - 1].kind, ratio=ratio))
        rows.append(Row(name, value / size, unit, name in record.held, ratio))
    others = (name for name in FIELDS if name not in (MODEL_NUGGET, DATA_NUGGET))
    return rows + [Row(name, getattr(record, name.replace("-", "_"))) for name in others]


def listed(record: CovarianceRecord, quantity: Quantity) -> list[str]:
    """The model as text, with a line for each structure and one for the nuggets."""
    lines: dict[int | None, list[str]] = {}
    for row in rows_of(record, quantity):
        if row.held is not None:  # a parameter
            words = f"{row.name} {row.text} {row.unit}".rstrip().replace(" °", "°")
            lines.setdefault(row.number, []).append(f"{words} (held)" if row.held else words)
        elif row.number is not None:  # a structure's kind
            lines.setdefault(row.number, []).append(RATIO_PREFIX + row.text if row.ratio else row.text)
    return [", ".join(words) for words in lines.values()]


def with_value(record: CovarianceRecord, name: str, value: Any, quantity: Quantity) -> CovarianceRecord:
    """A copy of the record with the named row set. A parameter's value is in the user's unit, and is checked."""
    covariance = covariance_from(record)
    if family_of(name) == "kind":
        if value not in KINDS:
            raise InputError(f"'{value}' is no kind of structure", f"The kinds are {', '.join(KINDS)}")
        structures = list(record.structures)
        index = int(name[-1]) - 1
        structures[index] = replace(structures[index], kind=value)
        return replace(record, structures=structures)
    if name not in covariance.parameters:
        return replace(record, **{name.replace("-", "_"): value})
    low, high = LIMITS.get(family_of(name), (0, 1e9))
    if value is None or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}")
    size = unit_of(name, quantity, covariance.is_of_ratio(name))[1]
    return covariance_record(covariance.with_parameters({name: value * size}), record)


def with_structure(record: CovarianceRecord, quantity: Quantity, ratio: bool = False) -> CovarianceRecord:
    """A copy of the record with one more structure: of slowness, or with `ratio` of Vh / Vv.

    It is shorter and weaker than the last of its sort. The first one of the ratio is shaped like the first of slowness.
    """
    if ratio and quantity.name != "velocity":
        raise InputError("Only velocity is cokriged with anisotropy")
    if len(record.structures) >= MAX_STRUCTURES:
        raise InputError(f"A covariance has at most {MAX_STRUCTURES} structures")
    added = replace(record.structures[0], sill=0.02**2, ratio=True)
    if same_sort := [part for part in record.structures if part.ratio == ratio]:
        last = same_sort[-1]
        added = replace(last, kind="spherical", range=last.range / 4, cross=last.cross / 4, sill=last.sill / 10)
    return replace(record, structures=[*record.structures, added])


def without_structure(record: CovarianceRecord, number: int) -> CovarianceRecord:
    """A copy of the record without the structure of this index. What is held in the later ones stays held."""
    if all(part.ratio for at, part in enumerate(record.structures) if at != number):
        raise InputError("A covariance needs one structure of slowness", "Change this one instead")
    held_parts = ((family_of(name), Row(name, None).number) for name in record.held)
    # Names count from 1, and those after the gap move down by one.
    held = tuple(name if at is None else f"{name}{at + (at < number)}" for name, at in held_parts if at != number)
    return replace(record, structures=record.structures[:number] + record.structures[number + 1 :], held=held)


def edited(
    record: CovarianceRecord, flags: Mapping[str, Any], structures: Sequence[str], quantity: Quantity
) -> CovarianceRecord:
    """A copy of the record with a command's edits: `flags` by field of `CovarianceSettings`, and `structures`.

    Any `structures` take the place of the present ones, whose values fill in for those left out. A flag that is None
    changes nothing, and one that is UNSET gives the default.
    """
    if structures:
        record = _with_structures(record, structures, quantity)
    defaults = CovarianceRecord(structures=record.structures)
    for name, field in FIELDS.items():
        given = flags.get(field.name)
        if given is not None:
            record = with_value(record, name, getattr(defaults, field.name) if given is UNSET else given, quantity)
    hold = flags.get("hold")
    return record if hold is None else _with_held(record, "" if hold is UNSET else hold)


def _with_structures(record: CovarianceRecord, structures: Sequence[str], quantity: Quantity) -> CovarianceRecord:
    """The record with these structures, each written as its kind and then its parameters, with commas between."""
    texts = [text.strip().lower() for text in structures]
    wanted = [text.startswith(RATIO_PREFIX) for text in texts]
    if wanted[0]:
        raise InputError("The first structure must be of slowness", "Put those of the ratio after it")
    # Add and remove structures until those of slowness and of the ratio are in the wanted order.
    while (present := [part.ratio for part in record.structures]) != wanted:
        if present == wanted[: len(present)]:
            record = with_structure(record, quantity, wanted[len(present)])
        else:
            record = without_structure(record, 0 if present[0] else len(present) - 1)

    for number, (written, text) in enumerate(zip(structures, texts, strict=True), 1):
        kind, *values = (word.strip() for word in text.removeprefix(RATIO_PREFIX).replace("é", "e").split(","))
        record = with_value(record, f"kind{number}", kind, quantity)
        names = covariance_from(record).structures[number - 1].parameters
        if len(values) > len(names):
            raise InputError(f"'{written}' has too many values", f"After the kind come {', '.join(names)}")
        for name, value in zip(names, values, strict=False):
            if value:
                record = with_value(record, f"{name}{number}", parse_number(value), quantity)
    return record


def _with_held(record: CovarianceRecord, names: str) -> CovarianceRecord:
    """The record with just these parameters held in a fit. Commas or blanks separate their names."""
    held = names.replace("_", "-").replace(",", " ").split()
    known = covariance_from(record).parameters
    if unknown := [name for name in held if name not in known]:
        raise InputError(f"There is no parameter '{unknown[0]}' to hold", f"They are {', '.join(known)}")
    # A model nugget of zero stays at zero although it is not named: the fit would otherwise have to start one.
    if held and MODEL_NUGGET not in held and not record.model_nugget:
        held.append(MODEL_NUGGET)
    return replace(record, held=tuple(held))

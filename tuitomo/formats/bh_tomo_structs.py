"""The structs of a bh_tomo database, whose fields may be missing, empty, or under their older French names."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

# The other names that a field has had.
ALIASES = {
    "boreholes": ("forages",),
    "panels": ("models", "panneaux"),
    "name": ("nom",),
    "tt_done": ("tt_fait",),
    "amp_done": ("amp_fait",),
    "Z_water": ("Z_eau",),
    "slowness": ("lenteur", "lent"),
    "attenuation": ("att",),
}


@dataclass(frozen=True)
class Struct:
    """A struct whose fields may be missing or empty."""

    path: Path
    fields: dict[str, Any]

    def get(self, name: str) -> Any:
        """A field under any of its names, or None."""
        return next((self.fields[one] for one in (name, *ALIASES.get(name, ())) if one in self.fields), None)

    def structs(self, name: str) -> list["Struct"]:
        """A field that is a struct or an array of them."""
        value = self.get(name)
        items = (
            value.ravel().tolist() if isinstance(value, np.ndarray) else value if isinstance(value, list) else [value]
        )
        return [Struct(self.path, _as_dict(item)) for item in items if _as_dict(item)]

    def struct(self, name: str) -> "Struct":
        """A field that is one struct, or else an empty struct."""
        return next(iter(self.structs(name)), Struct(self.path, {}))

    def array(self, name: str) -> Floats:
        """A numeric field, or else an empty array."""
        with suppress(ValueError, TypeError):
            if (value := self.get(name)) is not None:
                return np.atleast_1d(np.asarray(value, float))
        return np.zeros(0)

    def number(self, name: str) -> float | None:
        """A field that is one finite number, or else None."""
        values = self.array(name).ravel()
        return float(values[0]) if len(values) == 1 and np.isfinite(values[0]) else None

    def by_trace(self, name: str, count: int, default: float) -> Floats:
        """A field with a number for each trace. One that is missing has the default."""
        values = self.array(name).ravel()
        if len(values) not in (0, count):
            raise InputError(f"{name} of {self.name} has {len(values)} values for {count} traces", file=self.path)
        return np.where(np.isfinite(values), values, default) if len(values) else np.full(count, default)

    def indices(self, name: str, count: int) -> list[int]:
        """A field of indices into `count` things, from 1, as indices from 0. Matlab's 0 for none is left out."""
        values = self.array(name).ravel()
        if not np.isin(values, np.arange(count + 1)).all():
            raise InputError(f"{name} of {self.name} names what the database does not hold", file=self.path)
        return [int(value) - 1 for value in values if value]

    @property
    def name(self) -> str:
        """Its name, as text that is safe to show."""
        return printable(name) if isinstance(name := self.get("name"), str) and name.strip() else "unnamed"


def _as_dict(item: Any) -> dict[str, Any]:
    """The fields of a struct, which scipy gives as a dict or, deep within cells, as an object."""
    return item if isinstance(item, dict) else {name: getattr(item, name) for name in getattr(item, "_fieldnames", ())}

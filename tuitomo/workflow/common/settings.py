"""How a step's settings become flags, forms and TOML: each field is declared once.

A settings class is a msgspec Struct. A field's `Meta` gives its description, its limits and, in
`extra`, the word that stands for its value. None means "not given", or "from the data".
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args

import msgspec
from msgspec import Meta, Struct

from tuitomo.formats.headings import TIME_UNITS, normal_name
from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS, TimeUnit

Kind = Literal["switch", "choice", "whole", "number", "time", "text", "path"]

# The unit that is shown for each placeholder.
UNITS = {"METRES": "m", "DEGREES": "°", "PERCENT": "%", "MHZ": "MHz", "NS": "ns", "DB": "dB"}
UNITS |= {"M/NS": "m/ns", "MS/M": "mS/m", "KG/M3": "kg/m³"}
TIME_WITH_UNIT = re.compile(r"(?i)(.*?[\d.])\s*([nuµμm]?s)")


def seconds_of(time: float | str, unit: TimeUnit) -> float:
    """The value of a setting of the kind "time", in seconds. A bare number is in the `unit`."""
    if isinstance(time, str):
        number = time.rstrip("nums")
        return float(number) * SECONDS[TIME_UNITS[time.removeprefix(number)]]
    return time * SECONDS[unit]


class Settings(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """The base of every step's settings. Each field is annotated with `about`."""


Chosen = TypeVar("Chosen", bound=Settings)


def about(description: str, value: str = "", *, low: float | None = None, high: float | None = None) -> Meta:
    """The annotation of a settings field: its help text, the placeholder for its `value`, and inclusive limits."""
    return Meta(description=description, extra={"value": value, "low": low, "high": high})


@dataclass(frozen=True)
class Field:
    """One setting, with all that a flag or a form needs. `low` and `high` are inclusive limits."""

    name: str
    kind: Kind
    description: str
    value: str  # the placeholder, such as METRES
    default: Any
    choices: tuple[str, ...]
    low: float | None
    high: float | None

    @property
    def flag(self) -> str:
        """The command-line flag, such as `--tx-hole`."""
        return "--" + self.name.replace("_", "-")

    @property
    def label(self) -> str:
        """The name as a form shows it, such as 'tx hole'."""
        return self.name.replace("_", " ")

    @property
    def unit(self) -> str:
        """The unit to show beside a value; empty if there is none, or if it depends on the survey."""
        return UNITS.get(self.value, "")

    @property
    def when_blank(self) -> str:
        """What is used if the setting is not given, as its description says it; or nothing if it says nothing."""
        match = re.search(r"[;:] else (.*)|; ([^;]*) if not given", self.description)
        return match[1] or match[2] if match else ""

    def parse(self, text: str) -> Any:
        """The value that a user means by this text. A ValueError says what was wanted instead."""
        text = text.strip()
        if self.kind in ("text", "path"):
            return str(Path(text).expanduser()) if self.kind == "path" and text.startswith("~/") else text
        if self.kind == "choice":
            if text not in self.choices:
                raise ValueError(f"one of {', '.join(self.choices)}")
            return text
        if self.kind == "time" and (match := TIME_WITH_UNIT.fullmatch(text)):
            size = replace(self, kind="number", low=0 if self.low else None).parse(match[1])
            if self.low and not size:
                raise ValueError("above 0")
            return f"{size:.12g}{TIME_UNITS[normal_name(match[2])]}"
        number = parse_number(text)
        if number is None or (self.kind == "whole" and number % 1):
            raise ValueError(
                {"whole": "a whole number", "time": "a number, or a time such as 2ms"}.get(self.kind, "a number")
            )
        low = -1e12 if self.low is None else self.low
        high = 1e12 if self.high is None else self.high
        if not low <= number <= high:
            raise ValueError(f"at least {low:g}" if number < low else f"at most {high:g}")
        return int(number) if self.kind == "whole" else number


def checked(settings: type[Chosen], values: Mapping[str, Any]) -> Chosen:
    """Make settings from values that a person wrote, holding each to its type and its limits.

    A list that is given for a text is joined by commas. Otherwise this is as `settings_from`.
    """
    accepted = {}
    for field in fields_of(settings):
        value = values.get(field.name)
        if value is None:
            continue
        try:
            accepted[field.name] = _checked_value(field, value)
        except ValueError as wanted:
            raise InputError(f"{field.name} is '{value}', which is not {wanted}") from None
    return settings_from(settings, accepted)


def _checked_value(field: Field, value: Any) -> Any:
    if field.kind == "switch":
        if not isinstance(value, bool):
            raise ValueError("true or false")
        return value
    if isinstance(value, bool | dict):
        raise ValueError("a number" if field.kind == "whole" else f"a {field.kind}")
    if isinstance(value, list | tuple) and field.kind == "text":
        return field.parse(",".join(map(str, value)))
    return field.parse(str(value))


def as_keywords(words: str, joint: str = "_") -> str:
    """Rewrite the flags in a message as keywords: 'Give --tx-hole' becomes 'Give tx_hole'.

    `joint` replaces the hyphens. A whole command, in backticks, stays as it is.
    """
    return re.sub(
        r"`[^`]*`|(?<![\w-])--([a-z][a-z0-9-]*)", lambda flag: (flag[1] or "").replace("-", joint) or flag[0], words
    )


@cache
def fields_of(settings: type[Settings]) -> list[Field]:
    """The fields of a settings class, in the order of their declaration."""
    return [_field(field.name, field.default, *get_args(field.type)) for field in msgspec.structs.fields(settings)]


def _field(name: str, default: Any, declared: Any, meta: Meta) -> Field:
    """Describe one field. Its kind follows from the `declared` type, and for a path from the placeholder."""
    assert meta.extra and meta.description
    inner = get_args(declared)[0] if type(None) in get_args(declared) else declared
    kinds: dict[Any, Kind] = {bool: "switch", int: "whole", float: "number"}
    kinds[str] = "path" if meta.extra["value"].startswith(("FILE", "DIR", "OUT")) else "text"
    kind: Kind = "time" if {float, str} <= set(get_args(declared)) else kinds.get(inner, "choice")
    choices = get_args(inner) if kind == "choice" else ()
    return Field(
        name, kind, meta.description, meta.extra["value"], default, choices, meta.extra["low"], meta.extra["high"]
    )


def settings_from(settings: type[Chosen], values: Mapping[str, Any]) -> Chosen:
    """Make settings from those values that belong to the class. One that is absent or None takes its default."""
    known = {name: values[name] for name in settings.__struct_fields__ if values.get(name) is not None}
    try:
        return msgspec.convert(known, settings)
    except msgspec.ValidationError as error:
        raise InputError(f"These settings are not valid: {str(error).replace('$.', '').replace('`', '')}") from None

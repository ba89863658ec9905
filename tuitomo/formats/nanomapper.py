"""The NanoMapper struct `data` in a .mat file (bh_tomo user's guide, A.1)."""

from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats import matlab
from tuitomo.formats.headings import METRES, TIME_UNITS, normal_name
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import possible_dates
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.survey.units import SECONDS
from tuitomo.survey.words import printable


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with a struct `data` that holds waveforms."""
    if "data" not in matlab.variable_names(path, head):
        return False
    data = matlab.load(path)["data"]
    return isinstance(data, dict) and bool({"rdata", "ntrace", "nptsptrc"} & set(data))


def read(path: Path, options: ReadOptions) -> Recording:
    """Read a gather. Positions are depths along the holes, or points if its comment is 'true positions'."""
    return from_struct(path, matlab.load(path)["data"], options)


def from_struct(path: Path, data: dict[str, Any], options: ReadOptions) -> Recording:
    """Build a recording from the fields of the struct, which is also a gather's `data` in a bh_tomo database."""
    text = {name: printable(value) for name, value in data.items() if isinstance(value, str)}
    unit = options.time_unit or TIME_UNITS.get(normal_name(text.get("tunits", "ns")))
    metres = METRES.get(text.get("cunits", "").lower() or "m")
    if unit is None or metres is None:
        raise InputError(
            "its tunits or cunits is not a known unit", "Use ns, us, ms or s, and m, cm, mm or ft", file=path
        )
    traces, length, dt = (_scalar(path, data, name) for name in ("ntrace", "nptsptrc", "timec"))
    values = matlab.numbers(path, data, "rdata")
    values = values[:, None] if values.ndim == 1 else values
    if values.shape != (length, traces) or dt <= 0:
        cause = f"rdata is {values.shape}, with nptsptrc {length:g}, ntrace {traces:g} and timec {dt:g}"
        raise InputError(cause, "rdata needs a column a trace, and timec must be positive", file=path)

    def positions(name: str) -> Floats:
        found = matlab.numbers(path, data, name).ravel()
        if len(found) != traces or not np.isfinite(found).all():
            raise InputError(f"{name} does not hold a position for each of the {traces:g} traces", file=path)
        return found * metres

    free = text.get("comment", "").lower() == "true positions"
    tx, rx = (
        np.column_stack([positions(f"{side}_{axis}") for axis in "xyz"]) * (1, 1, -1 if options.depth else 1)
        if free
        else None
        for side in ("Tx", "Rx")
    )
    return Recording(
        np.ascontiguousarray(values.T),
        dt * SECONDS[unit],
        unit,
        None if free else positions("Tx_z"),
        None if free else positions("Rx_z"),
        _scalar(path, data, "TxOffset", 0.0) * metres,
        _scalar(path, data, "RxOffset", 0.0) * metres,
        frequency=max(_scalar(path, data, "rnomfreq", 0.0), 0) * 1e6 or None,
        header=text,
        tx=tx,
        rx=rx,
        vrp="VRP" in text.get("csurvmod", "").upper(),
        t0=0.0 if _scalar(path, data, "synthetique", 0.0) else None,
        dates=possible_dates(text.get("date", "")),
    )


def _scalar(path: Path, data: dict[str, Any], name: str, default: float | None = None) -> float:
    """A field that must be one finite number. Given a `default`, it may also be missing or empty."""
    if default is not None and not np.size(data.get(name, ())):
        return default
    values = matlab.numbers(path, data, name).ravel()
    if len(values) != 1 or not np.isfinite(values[0]):
        raise InputError(f"its field {name} is not one number", file=path)
    return float(values[0])

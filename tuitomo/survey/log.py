"""Borehole logs and point constraints: values of velocity or attenuation that are known before the inversion."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES, plausible_velocity


@dataclass(frozen=True)
class Log:
    """Known values at n places, with their standard deviations.

    `places` is (n, 1) depths along a hole, (n, 2) section coordinates or (n, 3) points, in metres. As read, `values`
    and `sd` are in the file's own `unit`, if it states one. `warnings` say what its reader assumed.

    `index` says what the file's first coordinate is: along a hole "depth", "tvd", "elevation" or "z", which may be
    either a depth or an elevation; and in a section its "x", or the "distance" from its grid's left edge.
    """

    places: Floats
    values: Floats
    sd: Floats
    unit: "LogUnit | None" = None
    warnings: tuple[str, ...] = ()
    index: str = "depth"


@dataclass(frozen=True)
class LogUnit:
    """The unit of a log's values: its `name`, what it measures, and its `size` in m/s, s/m or Np/m."""

    name: str
    quantity: Literal["velocity", "slowness", "attenuation"]
    size: float


def as_attenuations(log: Log, source: Path) -> tuple[Log, str]:
    """Convert a log to Np/m, which is also the unit of one that states none, and say what it was taken to hold."""
    unit = log.unit or LogUnit("Np/m", "attenuation", 1.0)
    if unit.quantity != "attenuation":
        raise InputError(f"it holds {unit.quantity} in {unit.name}", "Give attenuation, in Np/m or dB/m", file=source)
    return Log(log.places, log.values * unit.size, log.sd * unit.size), f"attenuation in {unit.name}"


def as_velocities(log: Log, source: Path) -> tuple[Log, str]:
    """Convert a log to m/s, and say what it was taken to hold, such as 'slowness in ns/m'.

    Where a file names no unit, only one choice gives plausible velocities. If none does, the error names `source`.
    """
    if (stated := log.unit) and log.values.min() > 0:
        velocity = (log.values * stated.size) ** (-1 if stated.quantity == "slowness" else 1)
        if stated.quantity == "attenuation" or not all(map(plausible_velocity, (velocity.min(), velocity.max()))):
            cause = f"{log.values.min():g} to {log.values.max():g} {stated.name} is no velocity of ground"
            raise InputError(cause, "Correct its unit, or remove the rows that are wrong", file=source)
        return Log(log.places, velocity, log.sd / log.values * velocity), f"{stated.quantity} in {stated.name}"
    for (low, high), unit, seconds in ((RADAR_VELOCITIES, "ns", 1e-9), (SEISMIC_VELOCITIES, "s", 1.0)):
        for is_slowness in (False, True) if log.values.min() > 0 else ():
            velocity = (1 / log.values if is_slowness else log.values) / seconds
            if low <= velocity.min() and velocity.max() <= high:
                understood = f"slowness in {unit}/m" if is_slowness else f"velocity in m/{unit}"
                return Log(log.places, velocity, log.sd / log.values * velocity), understood
    cause = f"its values, from {log.values.min():g} to {log.values.max():g}, are no velocity or slowness of ground"
    raise InputError(cause, "Give m/ns or ns/m for radar, and m/s or s/m for seismic", file=source)

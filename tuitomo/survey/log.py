"""Borehole logs and point constraints: values of velocity or attenuation that are known before the inversion."""

from dataclasses import dataclass
from pathlib import Path

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES


@dataclass(frozen=True)
class Log:
    """Known values at n places, with their standard deviations.

    `places` is (n, 1) depths along a hole, (n, 2) section coordinates or (n, 3) points, in metres. As read, `values`
    and `sd` are in the file's own unit.
    """

    places: Floats
    values: Floats
    sd: Floats


def as_velocities(log: Log, source: Path) -> tuple[Log, str]:
    """Convert a log to m/s, and say what it was taken to hold, such as 'slowness in ns/m'.

    Files name no unit, but only one choice gives plausible velocities. If none does, the `InputError` names `source`.
    """
    for (low, high), unit, seconds in ((RADAR_VELOCITIES, "ns", 1e-9), (SEISMIC_VELOCITIES, "s", 1.0)):
        for is_slowness in (False, True) if log.values.min() > 0 else ():
            velocity = (1 / log.values if is_slowness else log.values) / seconds
            if low <= velocity.min() and velocity.max() <= high:
                understood = f"slowness in {unit}/m" if is_slowness else f"velocity in m/{unit}"
                return Log(log.places, velocity, log.sd / log.values * velocity), understood
    cause = f"its values, from {log.values.min():g} to {log.values.max():g}, are no velocity or slowness of ground"
    raise InputError(cause, "Give m/ns or ns/m for radar, and m/s or s/m for seismic", file=source)

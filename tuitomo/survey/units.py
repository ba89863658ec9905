"""Units for input and display, and plausible velocities. Inside the program everything is metres and seconds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Floats

TimeUnit = Literal["ns", "us", "ms", "s"]
SECONDS: dict[TimeUnit, float] = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}

AIR_VELOCITY = 299_702_547.0  # m/s: light in air at sea level
SOUND_IN_AIR = 340.0  # m/s

# Outside these (m/s) no ground carries the wave: water to air for radar, loose soil to dunite for sound.
RADAR_VELOCITIES = (0.025e9, 0.32e9)
SEISMIC_VELOCITIES = (50.0, 9000.0)
SLOWEST_USUAL_RADAR = 0.04e9  # a relative permittivity of 56


def plausible_velocity(metres_per_second: float) -> bool:
    """Whether a velocity is within the bounds of either radar or seismic waves in the ground."""
    return any(low <= metres_per_second <= high for low, high in (RADAR_VELOCITIES, SEISMIC_VELOCITIES))


def possible_velocity(metres_per_second: float, unit: TimeUnit) -> bool:
    """Whether a velocity is within the bounds of a survey whose times are in this unit: ns for radar, else seismic."""
    low, high = RADAR_VELOCITIES if unit == "ns" else SEISMIC_VELOCITIES
    return low <= metres_per_second <= high


def usual_velocity(metres_per_second: float, unit: TimeUnit) -> bool:
    """Whether a velocity is possible, and for radar also faster than any ground but open water and peat."""
    return possible_velocity(metres_per_second, unit) and (unit != "ns" or metres_per_second >= SLOWEST_USUAL_RADAR)


def likely_time_unit(metres_per_unit: float, radar: bool = True) -> TimeUnit | None:
    """The time unit that makes a velocity in metres per unknown unit possible, or None if none does.

    Radar in ns wins over slow soil in ms, unless it is known that the survey is no `radar`.
    """
    fitting = [unit for unit, seconds in SECONDS.items() if possible_velocity(metres_per_unit / seconds, unit)]
    if not fitting and possible_velocity(metres_per_unit, "ns"):
        fitting = ["s"]
    return next((unit for unit in fitting if radar or unit != "ns"), None)


@dataclass(frozen=True)
class Units:
    """How a survey's values are shown: ns and m/ns for radar; ms or µs, and m/s, for seismic."""

    time_unit: TimeUnit

    @property
    def radar(self) -> bool:
        """Whether the survey is radar and not seismic, as judged by its time unit."""
        return self.time_unit == "ns"

    @property
    def time(self) -> str:
        """The name of the displayed unit of time. A survey in seconds is shown in ms."""
        return {"ns": "ns", "us": "µs", "ms": "ms", "s": "ms"}[self.time_unit]

    @property
    def seconds(self) -> float:
        """Seconds in one displayed unit of time."""
        return min(SECONDS[self.time_unit], 1e-3)

    @property
    def velocity(self) -> str:
        """The name of the displayed unit of velocity."""
        return "m/ns" if self.radar else "m/s"

    @property
    def metres_per_second(self) -> float:
        """Metres per second in one displayed unit of velocity."""
        return 1e9 if self.radar else 1.0

    def format_time(self, seconds: float) -> str:
        """A time as text in the displayed unit, such as '42.10 ns'."""
        return f"{seconds / self.seconds:.2f} {self.time}"

    def format_velocity(self, metres_per_second: float) -> str:
        """A velocity as text in the displayed unit, such as '0.1200 m/ns' or '4500 m/s'."""
        value = metres_per_second / self.metres_per_second
        decimals = 4 if self.radar else 0
        if 0 < abs(value) < 10 ** (1 - decimals):  # a mistake in units, which should not read as zero
            return f"{value:.2g} {self.velocity}"
        return f"{value:.{decimals}f} {self.velocity}"


def format_frequency(hertz: float) -> str:
    """A frequency as text, in Hz, kHz or MHz as suits its size."""
    for size, unit in ((1e6, "MHz"), (1e3, "kHz")):
        if hertz >= size:
            return f"{hertz / size:.4g} {unit}"
    return f"{hertz:.4g} Hz"


def frequency_unit(time_unit: TimeUnit) -> tuple[str, float]:
    """The name, and size in Hz, of the unit in which users of such a survey give frequencies."""
    return ("MHz", 1e6) if time_unit == "ns" else ("kHz", 1e3) if time_unit == "us" else ("Hz", 1.0)


def recording_time_unit(dt: float, samples: int) -> TimeUnit:
    """Guess the time unit of a recording whose format names none, from its interval `dt` (s) and trace length."""
    duration = dt * samples
    if dt < 2e-8 and duration < 2e-5:
        return "ns"
    return "us" if duration < 2e-2 else "ms"


def display_unit(times: Floats) -> TimeUnit:
    """Guess the time unit for traveltimes from a format that holds seconds. Only radar's stay under a few µs."""
    longest = float(times[np.isfinite(times)].max(initial=0))
    return "ns" if 0 < longest < 5e-6 else "us" if 0 < longest < 2e-3 else "ms"


def significant(value: float, figures: int) -> float:
    """Round a value to so many significant figures."""
    return float(f"{value:.{figures}g}")

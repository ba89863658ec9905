"""The names and units of what a tomogram images (velocity, attenuation or conductivity), and of its data."""

from dataclasses import dataclass
from typing import Literal

from tuitomo.survey.arrays import Floats
from tuitomo.survey.units import SECONDS, TimeUnit, Units

Property = Literal["velocity", "attenuation", "conductivity"]


@dataclass(frozen=True)
class Quantity:
    """An imaged property, with the units in which it and its data are shown and written to files.

    Each size is one such unit in SI, so an SI value is divided by it. The data are integrals along rays: times, for
    velocity. The inversion solves for the quantity itself, except that for velocity it solves for slowness.
    """

    name: Property
    unit: str  # as shown
    size: float  # of `unit`
    digits: int  # the decimals shown
    suffix: str  # the unit in files and JSON
    file_unit_size: float  # of the unit that `suffix` names
    data_unit: str  # as shown
    data_size: float  # of `data_unit`
    file_data_unit_size: float  # of the data's unit in files and JSON

    @classmethod
    def of(cls, name: Property, time_unit: TimeUnit) -> "Quantity":
        """The named property's units. Those of velocity follow from the survey's `time_unit`."""
        if name == "attenuation":
            return cls(name, "Np/m", 1, 3, "np_per_m", 1, "Np", 1, 1)
        if name == "conductivity":
            return cls(name, "mS/m", 1e-3, 2, "s_per_m", 1, "mS", 1e-3, 1)
        units = Units(time_unit)
        second = SECONDS[time_unit]
        shown = units.velocity, units.metres_per_second, 4 if units.radar else 0
        return cls(name, *shown, f"m_per_{time_unit}", 1 / second, units.time, units.seconds, second)

    def to_slowness(self, values: Floats) -> Floats:
        """What the inversion solves for: slowness for a velocity, and an attenuation or conductivity as it is."""
        return 1 / values if self.name == "velocity" else values

    def from_slowness(self, slowness: Floats) -> Floats:
        """The inverse of `to_slowness`."""
        return self.to_slowness(slowness)

    def format(self, value: float) -> str:
        """An SI value as text in the displayed unit, such as '0.1200 m/ns'."""
        return f"{_format_number(value / self.size, self.digits)} {self.unit}"

    def format_data(self, value: float) -> str:
        """An SI datum, such as a time or its residual, as text in the displayed unit: '0.80 ns'."""
        return f"{_format_number(value / self.data_size, 2)} {self.data_unit}"


def _format_number(value: float, decimals: int) -> str:
    """Format with so many decimals, or to one significant figure if it would otherwise read as zero."""
    return f"{value:.{decimals}f}" if round(value, decimals) or not value else f"{value:.1g}"

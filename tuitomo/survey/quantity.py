"""What a tomogram images, and the data that it is made from: their names and their units."""

from dataclasses import dataclass
from typing import Literal

from tuitomo.survey.arrays import Floats
from tuitomo.survey.units import SECONDS, TimeUnit, Units

Property = Literal["velocity", "attenuation", "conductivity"]


@dataclass(frozen=True)
class Quantity:
    """Sizes are in SI. The engine's unknown is the quantity itself, but for velocity, where it is slowness."""

    name: Property
    unit: str  # as shown
    size: float
    digits: int
    suffix: str  # the unit in files and JSON
    filed_size: float
    data_unit: str  # of its integral along a ray
    data_size: float
    filed_data_size: float

    @classmethod
    def of(cls, name: Property, time_unit: TimeUnit) -> "Quantity":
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
        return f"{_digits(value / self.size, self.digits)} {self.unit}"

    def format_data(self, value: float) -> str:
        return f"{_digits(value / self.data_size, 2)} {self.data_unit}"


def _digits(value: float, decimals: int) -> str:
    """With more decimals, where it would otherwise read as zero."""
    return f"{value:.{decimals}f}" if round(value, decimals) or not value else f"{value:.1g}"

"""Filters for looking at traces. They never change the samples, nor what a picker is given."""

from typing import Annotated, Literal

from tuitomo.engine.signal import filters
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import TimeUnit, frequency_unit
from tuitomo.workflow.common.settings import Settings, about

UNIT = "MHz for radar, kHz for µs data, else Hz"


class DisplayFilter(Settings, frozen=True, kw_only=True):
    dewow: Annotated[bool, about("remove the slow swing of the baseline")] = False
    low_cut: Annotated[float | None, about(f"of the zero-phase band; {UNIT}", "FREQUENCY", low=0)] = None
    high_cut: Annotated[float | None, about(f"of the zero-phase band; {UNIT}", "FREQUENCY", low=0)] = None
    gain: Annotated[Literal["constant", "sec", "agc"], about("sec restores decay; agc levels it all")] = "constant"
    denoise: Annotated[bool, about("by wavelets, with the raw trace faint behind")] = False

    @property
    def summary(self) -> str:
        band = f"{self.low_cut or 0:g}-{f'{self.high_cut:g}' if self.high_cut else ''}"
        parts = "dewow" * self.dewow, band * (band != "0-"), self.gain.upper() * (self.gain != "constant")
        return " ".join(filter(None, (*parts, "denoised" * self.denoise)))

    def band(self, dt: float, time_unit: TimeUnit) -> tuple[float, float]:
        """The cuts in cycles a sample; 0 for none."""
        name, hertz = frequency_unit(time_unit)
        low, high = ((cut or 0) * hertz * dt for cut in (self.low_cut, self.high_cut))
        if low >= (high or 0.5):
            raise InputError(f"The low cut must be under the high cut, and under {0.5 / dt / hertz:.4g} {name}")
        return low, high

    def apply(self, samples: Array, dt: float, time_unit: TimeUnit, period: float) -> tuple[Floats, Floats | None]:
        """The filtered traces and, if they are denoised, the same before that. `period` is in samples."""
        values = filters.remove_offset(samples)
        if self.dewow:
            values = filters.dewow(values, 2 * period)
        if any(band := self.band(dt, time_unit)):
            values = filters.band_pass(values, *band)
        shown = filters.denoise(values, period) if self.denoise else values
        gain: Floats | float = 1.0
        if self.gain == "sec":
            gain = filters.spreading_gain(values.shape[1], filters.envelope_decay(values, period))
        elif self.gain == "agc":
            gain = filters.automatic_gain(values, 2 * period)
        return shown * gain, values * gain if self.denoise else None

"""Display filters: dewow, band-pass, SEC or AGC gain, and wavelet denoising.

They change only the picture: never the stored samples, nor what a picker is given.
"""

from typing import Annotated, Literal

from tuitomo.engine.signal import filters
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import TimeUnit, frequency_unit
from tuitomo.workflow.common.settings import Settings, about

FREQUENCY_UNITS = "MHz for radar, kHz for µs data, else Hz"


class DisplayFilter(Settings, frozen=True, kw_only=True):
    """The filters through which traces are shown.

    SEC is spreading and exponential compensation, and AGC automatic gain control.
    """

    dewow: Annotated[bool, about("remove the slow swing of the baseline")] = False
    low_cut: Annotated[float | None, about(f"of the zero-phase band; {FREQUENCY_UNITS}", "FREQUENCY", low=0)] = None
    high_cut: Annotated[float | None, about(f"of the zero-phase band; {FREQUENCY_UNITS}", "FREQUENCY", low=0)] = None
    gain: Annotated[Literal["constant", "sec", "agc"], about("sec restores decay; agc levels it all")] = "constant"
    denoise: Annotated[bool, about("by wavelets, with the raw trace faint behind")] = False

    @property
    def summary(self) -> str:
        """The filters that are on, in a few words for a figure's title, such as "dewow 40-120 AGC"."""
        words = []
        if self.dewow:
            words.append("dewow")
        if self.low_cut or self.high_cut:
            high = f"{self.high_cut:g}" if self.high_cut else ""
            words.append(f"{self.low_cut or 0:g}-{high}")
        if self.gain != "constant":
            words.append(self.gain.upper())
        if self.denoise:
            words.append("denoised")
        return " ".join(words)

    def band(self, dt: float, time_unit: TimeUnit) -> tuple[float, float]:
        """The low and high cuts in cycles per sample, with 0 for no cut. `dt` is in seconds.

        Raises `InputError` unless the low cut is under the high cut or, with none, under the Nyquist frequency.
        """
        name, hertz = frequency_unit(time_unit)
        low, high = ((cut or 0) * hertz * dt for cut in (self.low_cut, self.high_cut))
        if low >= (high or 0.5):
            raise InputError(f"The low cut must be under the high cut, and under {0.5 / dt / hertz:.4g} {name}")
        return low, high

    def apply(self, samples: Array, dt: float, time_unit: TimeUnit, period: float) -> tuple[Floats, Floats | None]:
        """Filter `samples` (traces, samples), whose interval is `dt` seconds and dominant period `period` samples.

        Returns the filtered traces and, if they are denoised, the same traces without the denoising; else None.
        """
        values = filters.remove_offset(samples)
        if self.dewow:
            values = filters.dewow(values, 2 * period)
        band = self.band(dt, time_unit)
        if any(band):
            values = filters.band_pass(values, *band)
        shown = filters.denoise(values, period) if self.denoise else values

        gain: Floats | float = 1.0
        if self.gain == "sec":
            gain = filters.spreading_gain(values.shape[1], filters.envelope_decay(values, period))
        elif self.gain == "agc":
            gain = filters.automatic_gain(values, 2 * period)
        return shown * gain, (values * gain if self.denoise else None)

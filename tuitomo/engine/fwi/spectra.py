"""The recorded traces as FWI takes them: windowed round the first arrival, damped, and at a comb of frequencies.

A solver in the frequency domain cannot cut a window out of its traces. But it can damp them, by a complex frequency
(Sirgue and Pratt 2004). The recorded traces are damped alike, so that what lies past their window hardly counts.
"""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.survey.arrays import Complex, Floats, Ints, Mask

# The window, in periods before and after the pick, and the periods over which a trace is damped by 1 / e. For seismic
# it is short, to leave out the S and tube waves that an acoustic model lacks.
LEAD_PERIODS = 1.0
RADAR_WINDOW = (5.0, 2.5)
SEISMIC_WINDOW = (2.5, 0.8)
BAND_EDGE = 0.06  # of the peak of the mean spectrum
BAND_LIMITS = (0.25, 2.55)  # in dominant frequencies
SAMPLES_PER_PERIOD = 12  # of the traces that are shown
# Where traces are compared without being inverted, each is taken to be in error by this share of its amplitude.
MODELLING_ERROR = 0.1


@dataclass(frozen=True)
class Spectra:
    """The spectra of some traces, as (frequencies, traces), with time counted from each one's pick.

    `hertz` are multiples of one frequency, and `damping` is in 1/s. `pick` is in seconds from time zero. `noise` is the
    sd of each trace's values. Traces of one `group` share a source pulse.

    In 3D, a wave that comes later than the first has also spread further out of the plane. So the modelled waves are
    damped by `spreading` more than the recorded ones, in 1/s.
    """

    hertz: Floats
    damping: float
    period: float
    values: Complex
    noise: Floats
    pick: Floats
    group: Ints
    spreading: float = 0.0

    @property
    def omega(self) -> Complex:
        """The complex angular frequencies at which the waves are modelled."""
        return np.asarray(2 * np.pi * self.hertz - 1j * (self.damping + self.spreading))

    @property
    def amplitude(self) -> Floats:
        """Each trace's RMS value."""
        return np.asarray(np.sqrt(np.mean(np.abs(self.values) ** 2, axis=0)))

    @property
    def weights(self) -> Floats:
        """One over each trace's error."""
        return np.asarray(1 / np.hypot(self.noise, MODELLING_ERROR * self.amplitude))

    @property
    def times(self) -> Floats:
        """The times from the pick, in seconds, at which `traces` are sampled: all of the window."""
        length = 1 / (self.hertz[1] - self.hertz[0])
        return np.arange(
            -LEAD_PERIODS * self.period, length - LEAD_PERIODS * self.period, self.period / SAMPLES_PER_PERIOD
        )

    def traces(self, values: Complex) -> Floats:
        """Spectra like these as (traces, times), still damped."""
        return np.asarray((values.T @ np.exp(2j * np.pi * np.outer(self.hertz, self.times))).real)

    def select(self, traces: Mask | Ints) -> "Spectra":
        """Some of the traces."""
        kept = {name: getattr(self, name)[..., traces] for name in ("values", "noise", "pick", "group")}
        return replace(self, **kept)


def window_times(period: float, radar: bool) -> Floats:
    """The times from the pick, in seconds, at which a window is sampled."""
    length = (RADAR_WINDOW if radar else SEISMIC_WINDOW)[0]
    return np.arange(-LEAD_PERIODS, length, 1 / (2 * SAMPLES_PER_PERIOD)) * period


def spectra_of(windows: Floats, noise: Floats, period: float, radar: bool, pick: Floats, group: Ints) -> Spectra:
    """The spectra of (traces, `window_times`) samples, with white noise of this sd, where they are strong."""
    length, decay = RADAR_WINDOW if radar else SEISMIC_WINDOW
    times = window_times(period, radar)
    cycles = times / period
    rising = np.clip(2 * (cycles + LEAD_PERIODS) / LEAD_PERIODS, 0, 1)
    falling = np.clip((length - cycles) / (length / 3), 0, 1)
    shape = np.sin(np.pi / 2 * rising * falling) ** 2 * np.exp(-cycles / decay)

    hertz = np.arange(1, 100) / (period * (length + LEAD_PERIODS))
    hertz = hertz[(hertz * period >= BAND_LIMITS[0]) & (hertz * period <= BAND_LIMITS[1])]
    values = np.exp(-2j * np.pi * np.outer(hertz, times)) @ (windows * shape).T
    spectra = Spectra(hertz, 1 / (decay * period), period, values, noise * np.linalg.norm(shape), pick, group)

    strength = np.mean(np.abs(values) * spectra.weights, axis=1)
    strong = np.flatnonzero(strength >= BAND_EDGE * strength.max())
    band = slice(min(strong[0], len(hertz) - 3), max(strong[-1] + 1, strong[0] + 3))
    return replace(spectra, hertz=hertz[band], values=values[band])

"""Amplitudes, spectra and centroid frequencies, measured in a window round each first arrival.

Times are in samples, and frequencies in cycles a sample. The guide is the bh_tomo user's guide.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats

Transform = Literal["fft", "s"]

# A spectrum has this many frequencies, up to this many times the dominant one; and the S-transform is taken at this
# many instants in a window. More would cost time. All three were chosen by trial.
FREQUENCY_COUNT = 60
MAX_FREQUENCY_RATIO = 3.0
INSTANT_COUNT = 24

TRIAL_LOSS_NEPERS = 0.1  # at the dominant frequency: a loss small enough that a centroid responds to it linearly


@dataclass(frozen=True)
class Windows:
    """A window on each of some traces.

    `values` is (traces, samples), with no DC offset. Each window runs from `start` to `end`, which may be fractional
    and lie within the trace. `period` is the pulse's dominant period.
    """

    values: Floats
    start: Floats
    end: Floats
    period: float

    @property
    def frequencies(self) -> Floats:
        """The frequencies of every spectrum: evenly spaced, above 0, and no higher than Nyquist's."""
        return np.linspace(0, min(MAX_FREQUENCY_RATIO / self.period, 0.5), FREQUENCY_COUNT + 1)[1:]

    def _cut(self, margin: int = 0) -> tuple[Floats, Floats]:
        """Return the samples in and round each window, and their positions: 0 at its start and 1 at its end."""
        length = int(np.max(self.end - self.start, initial=0)) + 2 + 2 * margin
        indices = np.floor(self.start).astype(int)[:, None] - margin + np.arange(length)
        samples = np.take_along_axis(self.values, np.clip(indices, 0, self.values.shape[1] - 1), axis=1)
        inside = (indices >= 0) & (indices < self.values.shape[1])
        return samples * inside, (indices - self.start[:, None]) / (self.end - self.start)[:, None]

    def peak_to_peak(self) -> Floats:
        """Return each window's peak-to-peak amplitude. A parabola places each crest between samples."""
        samples, position = self._cut(1)
        rows = np.arange(len(samples))
        total = np.zeros(len(samples))
        for signed in (samples, -samples):
            in_window = np.where((position >= 0) & (position <= 1), signed, -np.inf)
            top = np.clip(np.argmax(in_window, axis=1), 1, position.shape[1] - 2)
            before, peak, after = (signed[rows, top + step] for step in (-1, 0, 1))
            crest = (peak >= before) & (peak > after)
            total += peak + crest * (after - before) ** 2 / (8 * np.where(crest, 2 * peak - before - after, 1))
        return total

    def _tapered(self, taper: float) -> Floats:
        """Return the windows with a cosine taper over the fraction `taper` of each end. 0.5 is a Hann window."""
        samples, position = self._cut()
        return np.asarray(samples * np.sin(np.pi / 2 * np.clip(np.minimum(position, 1 - position) / taper, 0, 1)) ** 2)

    def fourier(self, taper: float = 0.5) -> Floats:
        """Return the (traces, frequencies) amplitude spectra, with the fraction `taper` of each end tapered."""
        tapered = self._tapered(taper)
        return np.asarray(np.abs(tapered @ _fourier_basis(tapered.shape[1], self.frequencies)))

    def whitened(self, taper: float) -> Floats:
        """Return amplitude spectra like those of `fourier`, but found with prewhitening.

        The traces are differenced before the taper, and the spectra corrected for that afterwards, so that a slow tail
        or a drift does not leak into the band.
        """
        differenced = replace(self, values=np.diff(self.values, axis=1, prepend=self.values[:, :1]))
        return differenced.fourier(taper) / (2 * np.sin(np.pi * self.frequencies))

    def group_times(self, taper: float, frequency: float) -> Floats:
        """Return each trace's group delay: the sample at which the energy at this frequency arrives."""
        tapered = self._tapered(taper)
        wave = _fourier_basis(tapered.shape[1], np.array([frequency]))[:, 0]
        spectrum = tapered @ wave
        moment = tapered @ (np.arange(len(wave)) * wave) * np.conj(spectrum)
        return np.asarray(np.floor(self.start) + moment.real / np.maximum(np.abs(spectrum) ** 2, 1e-300))

    def stockwell(self) -> Floats:
        """Return the S-transform's amplitude through each window (Stockwell and others 1996).

        The shape is (traces, instants, frequencies).
        """
        margin = int(2 * self.period)
        frequencies = self.frequencies
        samples = self._cut(margin)[0]
        result = np.zeros((len(self.start), INSTANT_COUNT, FREQUENCY_COUNT))
        lengths = np.round(self.end - self.start)
        waves = _fourier_basis(samples.shape[1], frequencies)
        for length in np.unique(lengths):
            for instant, centre in enumerate(margin + np.linspace(0, length, INSTANT_COUNT)):
                gaussian = frequencies * np.exp(-0.5 * ((np.arange(len(waves)) - centre)[:, None] * frequencies) ** 2)
                result[lengths == length, instant] = np.abs(samples[lengths == length] @ (gaussian * waves))
        return result / np.sqrt(2 * np.pi)

    def spectra(self, transform: Transform) -> Floats:
        """Return the (traces, frequencies) amplitude spectra, by a Hann-windowed FFT or by the S-transform.

        The S-transform's is the spectrum at the instant with most energy (guide, 3.4).
        """
        if transform == "fft":
            return self.fourier()
        by_instant = self.stockwell()
        strongest = refine_peak(np.sum(by_instant**2, axis=2))
        weights = np.maximum(1 - np.abs(np.arange(INSTANT_COUNT) - strongest[:, None]), 0)
        return np.asarray(np.einsum("ti,tif->tf", weights, by_instant))

    def centroids(self, transform: Transform) -> tuple[Floats, Floats]:
        """Return each spectrum's centroid frequency and its variance about that (guide, eqs. 2.12 and 2.13)."""
        spectra = self.spectra(transform)
        weights = spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)
        centroid = weights @ self.frequencies
        return centroid, weights @ self.frequencies**2 - centroid**2

    def response(self, transform: Transform) -> float:
        """Return B² of the guide's eq. 2.14: how far the centroids fall for a loss of exp(-frequency).

        It equals the spectrum's variance only for a whole, unwindowed spectrum. So it is measured, by adding and
        removing a little such loss.
        """
        subset = slice(None, None, len(self.start) // 200 + 1)  # at most 200 traces, evenly spaced
        values = self.values[subset]
        fft_length = 2 * self.values.shape[1]
        relative_frequency = self.period * np.minimum(np.fft.rfftfreq(fft_length), self.frequencies[-1])
        dispersion = 2j / np.pi * np.log(np.maximum(relative_frequency, 1e-9))  # which such a loss brings with it
        log_filter = TRIAL_LOSS_NEPERS * relative_frequency * (1 - dispersion)

        def filtered_centroids(sign: int) -> Floats:
            filtered = np.fft.irfft(np.fft.rfft(values, fft_length) * np.exp(sign * log_filter))
            return Windows(filtered, self.start[subset], self.end[subset], self.period).centroids(transform)[0]

        weaker = filtered_centroids(-1)
        stronger = filtered_centroids(1)
        return float(np.median(stronger - weaker)) / (2 * TRIAL_LOSS_NEPERS * self.period)


def _fourier_basis(samples: int, frequencies: Floats) -> Floats:
    """Return exp(-2πi f n) as (samples, frequencies), by which a matrix product is a Fourier transform."""
    return np.asarray(np.exp(-2j * np.pi * np.arange(samples)[:, None] * frequencies))

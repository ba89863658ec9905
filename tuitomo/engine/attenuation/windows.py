"""What is measured in a window round each first arrival. Times are in samples, and frequencies in cycles a sample."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats

Transform = Literal["fft", "s"]
# frequencies, up to this many times the dominant one
BINS = 60
HIGHEST = 3.0
INSTANTS = 24  # in a window, among which the S-transform's strongest is taken
PROBE = 0.1  # nepers at the dominant frequency, with which a centroid's response is found


@dataclass(frozen=True)
class Windows:
    """Each row of `values` is a trace with no offset, and `start` and `end` lie within it."""

    values: Floats
    start: Floats
    end: Floats
    period: float

    @property
    def frequencies(self) -> Floats:
        return np.linspace(0, min(HIGHEST / self.period, 0.5), BINS + 1)[1:]

    def _cut(self, margin: int = 0) -> tuple[Floats, Floats]:
        """The samples in and round each window, and how far through it each one lies."""
        length = int(np.max(self.end - self.start, initial=0)) + 2 + 2 * margin
        at = np.floor(self.start).astype(int)[:, None] - margin + np.arange(length)
        samples = np.take_along_axis(self.values, np.clip(at, 0, self.values.shape[1] - 1), axis=1)
        inside = (at >= 0) & (at < self.values.shape[1])
        return samples * inside, (at - self.start[:, None]) / (self.end - self.start)[:, None]

    def peak_to_peak(self) -> Floats:
        """Each crest is placed between samples, by a parabola."""
        samples, share = self._cut(1)
        rows = np.arange(len(samples))
        total = np.zeros(len(samples))
        for signed in (samples, -samples):
            top = np.clip(
                np.argmax(np.where((share >= 0) & (share <= 1), signed, -np.inf), axis=1), 1, share.shape[1] - 2
            )
            before, at, after = (signed[rows, top + step] for step in (-1, 0, 1))
            crest = (at >= before) & (at > after)
            total += at + crest * (after - before) ** 2 / (8 * np.where(crest, 2 * at - before - after, 1))
        return total

    def _tapered(self, taper: float) -> Floats:
        """With a cosine over this share of each end of the window: 0.5 is Hann's."""
        samples, share = self._cut()
        return np.asarray(samples * np.sin(np.pi / 2 * np.clip(np.minimum(share, 1 - share) / taper, 0, 1)) ** 2)

    def fourier(self, taper: float = 0.5) -> Floats:
        """Amplitude spectra."""
        tapered = self._tapered(taper)
        return np.asarray(np.abs(tapered @ _waves(tapered.shape[1], self.frequencies)))

    def whitened(self, taper: float) -> Floats:
        """The same by way of the traces' slopes, so that a slow tail or a drift does not leak into the band."""
        slopes = replace(self, values=np.diff(self.values, axis=1, prepend=self.values[:, :1]))
        return slopes.fourier(taper) / (2 * np.sin(np.pi * self.frequencies))

    def group_times(self, taper: float, frequency: float) -> Floats:
        """When the energy at this frequency arrives."""
        tapered = self._tapered(taper)
        wave = _waves(tapered.shape[1], np.array([frequency]))[:, 0]
        whole = tapered @ wave
        moment = tapered @ (np.arange(len(wave)) * wave) * np.conj(whole)
        return np.asarray(np.floor(self.start) + moment.real / np.maximum(np.abs(whole) ** 2, 1e-300))

    def stockwell(self) -> Floats:
        """(traces, instants, frequencies): the S-transform through each window (Stockwell and others 1996)."""
        margin = int(2 * self.period)
        frequencies = self.frequencies
        samples = self._cut(margin)[0]
        result = np.zeros((len(self.start), INSTANTS, BINS))
        lengths = np.round(self.end - self.start)
        waves = _waves(samples.shape[1], frequencies)
        for length in np.unique(lengths):
            for instant, at in enumerate(margin + np.linspace(0, length, INSTANTS)):
                bell = frequencies * np.exp(-0.5 * ((np.arange(len(waves)) - at)[:, None] * frequencies) ** 2)
                result[lengths == length, instant] = np.abs(samples[lengths == length] @ (bell * waves))
        return result / np.sqrt(2 * np.pi)

    def spectra(self, transform: Transform) -> Floats:
        """Of the S-transform, the one with most energy (bh_tomo user's guide, 3.4)."""
        if transform == "fft":
            return self.fourier()
        through = self.stockwell()
        at = refine_peak(np.sum(through**2, axis=2))
        shares = np.maximum(1 - np.abs(np.arange(INSTANTS) - at[:, None]), 0)
        return np.asarray(np.einsum("ti,tif->tf", shares, through))

    def centroids(self, transform: Transform) -> tuple[Floats, Floats]:
        """The centroid frequency and the variance about it (guide, eqs. 2.12 and 2.13)."""
        spectra = self.spectra(transform)
        shares = spectra / np.maximum(spectra.sum(axis=1, keepdims=True), 1e-300)
        centroid = shares @ self.frequencies
        return centroid, shares @ self.frequencies**2 - centroid**2

    def response(self, transform: Transform) -> float:
        """B² of the guide's eq. 2.14: how far the centroids fall for a loss of exp(-frequency).

        It is the variance only for a whole, unwindowed spectrum. So it is measured, by adding a little such loss.
        """
        some = slice(None, None, len(self.start) // 200 + 1)
        values = self.values[some]
        count = 2 * self.values.shape[1]
        cycles = self.period * np.minimum(np.fft.rfftfreq(count), self.frequencies[-1])
        change = (
            PROBE * cycles * (1 - 2j / np.pi * np.log(np.maximum(cycles, 1e-9)))
        )  # with the dispersion that it brings
        weaker, stronger = (
            Windows(
                np.fft.irfft(np.fft.rfft(values, count) * np.exp(sign * change)),
                self.start[some],
                self.end[some],
                self.period,
            ).centroids(transform)[0]
            for sign in (-1, 1)
        )
        return float(np.median(stronger - weaker)) / (2 * PROBE * self.period)


def _waves(samples: int, frequencies: Floats) -> Floats:
    return np.asarray(np.exp(-2j * np.pi * np.arange(samples)[:, None] * frequencies))

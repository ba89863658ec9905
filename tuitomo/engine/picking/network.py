"""The U-Net (Ronneberger and others 2015) that finds arrivals in a strip of neighbouring traces.

It was trained on synthetic records alone, by the `training` package. It knows no geometry and no unit, and works best
where a period is about `PERIOD_SAMPLES` long. Images are (strips, traces, samples, channels), in float32.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuitomo.engine.signal.filters import remove_drift
from tuitomo.survey.arrays import Array, Mask

PERIOD_SAMPLES = 16
MULTIPLES = 8, 32  # of traces and of samples, that an image must have so that every level can halve it
# What the network gives for each sample: the log odds that the first arrival starts there, against there being none on
# the trace; the same for the S wave; and ln(period / PERIOD_SAMPLES) of a wave that starts there.
FIRST, SHEAR, LOG_PERIOD = range(3)
# The channels of each level, how many traces it merges, and its convolutions on the way down. Each halves the samples.
LEVELS = (16, 1, 1), (32, 1, 1), (48, 2, 2), (64, 2, 2), (96, 2, 3)
DYNAMIC_RANGE = 1e4  # below a trace's peak, past which all is silence
WEIGHTS = files(__package__) / "weights.npz"

Image = Any  # an array of numpy, or of torch in training


class Layers(Protocol):
    """The operations in which numpy and torch differ."""

    def convolve(self, name: str, image: Image, channels: int, size: int) -> Image:
        """Apply the weights of this name, which span `size` traces and `size` samples, with zeros beyond the image."""

    def rectified(self, image: Image) -> Image:
        """The image with zeros in place of its negative values."""

    def running_max(self, image: Image) -> Image:
        """The greatest value of each trace and channel up to each sample, and from it on: twice the channels."""


def u_net(layers: Layers, image: Image) -> Image:
    """Map an image of `features` to one whose channels are `FIRST`, `SHEAR` and `LOG_PERIOD`."""

    def refined(name: str, image: Image) -> Image:
        return image + layers.convolve(name, layers.rectified(image), image.shape[-1], 3)

    skips = []
    for level, (channels, merged, depth) in enumerate(LEVELS):
        image = layers.convolve(f"down{level}", _folded(image, merged), channels, 1 if level else 3)
        for number in range(depth):
            image = refined(f"down{level}.{number}", image)
        if merged > 1:  # whether a wave is the first depends on the whole trace, however long
            image = image + layers.convolve(f"whole{level}", layers.running_max(image[..., :16]), channels, 1)
        skips.append(image)
    for level in reversed(range(len(LEVELS) - 1)):
        merged = LEVELS[level + 1][1]
        finer = layers.convolve(f"up{level}", layers.rectified(image), 2 * merged * LEVELS[level][0], 1)
        image = refined(f"up{level}.0", skips[level] + _unfolded(finer, merged))
    return _unfolded(layers.convolve("out", layers.rectified(image), 2 * 3, 1), 1)


def _folded(image: Image, merged: int) -> Image:
    """Move every two samples of `merged` traces into the channels of one."""
    strips, traces, samples, _ = image.shape
    blocks = image.reshape(strips, traces // merged, merged, samples // 2, -1)
    return blocks.swapaxes(2, 3).reshape(strips, traces // merged, samples // 2, -1)


def _unfolded(image: Image, merged: int) -> Image:
    """The inverse of `_folded`."""
    strips, traces, samples, _ = image.shape
    blocks = image.reshape(strips, traces, samples, merged, -1)
    return blocks.swapaxes(2, 3).reshape(strips, traces * merged, 2 * samples, -1)


def features(values: Array, blank: Mask) -> Array:
    """The (traces, samples, 6) image of traces with a peak of about 1. `blank` marks what was muted or not recorded.

    A first arrival may be a thousandth of the peak, so each trace is given at several gains, with its envelope.
    """
    from scipy.ndimage import uniform_filter1d  # slow to import, and not needed for the first frame

    known = ~blank
    first_known = np.take_along_axis(values, known.argmax(axis=1)[:, None], axis=1)
    held = np.where(np.logical_or.accumulate(known, axis=1), values, first_known)  # a mute's end is no step
    swing = (remove_drift(held, 2 * PERIOD_SAMPLES) * known).astype(np.float32)
    swing /= np.abs(swing).max(axis=1, keepdims=True) + 1e-30
    power = swing**2 + DYNAMIC_RANGE**-2

    def local_rms(length: int) -> Array:
        total, count = (uniform_filter1d(one, length, axis=1) for one in (power, known.astype(np.float32)))
        return np.sqrt(np.maximum(total / np.maximum(count, 1 / length), DYNAMIC_RANGE**-2))

    envelope = local_rms(PERIOD_SAMPLES // 2 + 1)
    around = local_rms(2 * PERIOD_SAMPLES + 1)
    quietest = np.where(known, around, 1).min(axis=1, keepdims=True)
    so_far = np.sqrt(np.cumsum(power, axis=1) / np.maximum(np.cumsum(known, axis=1, dtype=np.float32), 1))
    gains: list[Array] = [2 * swing, swing / around, np.arcsinh(swing / quietest) / 3, np.arcsinh(swing / so_far)]
    return np.stack([*gains, known * (1 + np.log(envelope) / 3), blank], axis=-1, dtype=np.float32)


class Trained:
    """The `Layers` in numpy. Each has a (outputs, size × size × inputs) matrix in `weights`, and a bias."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        self._weights = {name: np.ascontiguousarray(value.T, np.float32) for name, value in weights.items()}

    def convolve(self, name: str, image: Array, channels: int, size: int) -> Array:
        """As in `Layers`, for one strip. Flattened, it gives each trace's neighbours as shifted rows."""
        _, traces, samples, inputs = image.shape
        if size == 1:
            return image @ self._weights[name] + self._weights[f"{name}.bias"]
        padded = np.pad(image[0], [(1, 1), (1, 1), (0, 0)]).reshape(traces + 2, -1)
        rows = sliding_window_view(padded, 3 * inputs, axis=1)[:, ::inputs].reshape(-1, 3 * inputs)
        total = np.tile(self._weights[f"{name}.bias"], (traces * samples, 1))
        for shift, matrix in enumerate(np.split(self._weights[name], 3)):
            total += rows[shift * samples : (shift + traces) * samples] @ matrix
        return total.reshape(1, traces, samples, channels)

    def rectified(self, image: Array) -> Array:
        """As in `Layers`."""
        return np.maximum(image, 0)

    def running_max(self, image: Array) -> Array:
        """As in `Layers`."""
        onward, backward = (np.maximum.accumulate(one, axis=2) for one in (image, image[:, :, ::-1]))
        return np.concatenate([onward, backward[:, :, ::-1]], axis=-1)


@cache
def _shipped() -> Trained:
    with WEIGHTS.open("rb") as file:
        return Trained(np.load(file))


def read_strip(values: Array, blank: Mask) -> Array:
    """The network's (traces, samples, 3) output for neighbouring traces, given as `features` takes them."""
    padding = [(0, -count % multiple) for count, multiple in zip(values.shape, MULTIPLES, strict=True)]
    image = features(np.pad(values, padding), np.pad(blank, padding, constant_values=True))
    return np.asarray(u_net(_shipped(), image[None])[0, : len(values), : values.shape[1]])

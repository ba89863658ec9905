"""The source's log amplitude or centroid frequency, extrapolated back along rays through a layered model."""

import numpy as np

from tuitomo.engine.trend import robust_fit
from tuitomo.survey.arrays import Floats

# More layers and less smoothing follow the beds better, but make the source noisier. Both were chosen by trial.
MAX_LAYERS = 24
SMOOTHING_WEIGHT = 0.003  # on the difference in loss between one layer and the next
GRAZING_POWER = 0.55  # under 1, as the loss levels off once a ray has been turned aside altogether


class SourceFit:
    """A robust fit of the value at the source, for a quantity that falls along each ray.

    A line against distance would take a lossy layer, which the long rays cross most, for a strong source. So each
    horizontal layer's loss is fitted with the source. So is a loss that grows with `grazing`, as the short rays are
    also those that a change of velocity turns aside most.

    `length` is each ray's, in metres. `elevations` is (rays, steps), evenly along each ray. `grazing` is the variance
    of log velocity along each ray, over its slope squared.
    """

    def __init__(self, length: Floats, elevations: Floats, grazing: Floats) -> None:
        layer_count = int(np.clip(np.sqrt(len(length)) * 1.3, 1, MAX_LAYERS)) if len(length) >= 60 else 1
        typical_length = np.median(length)
        layer = (elevations - elevations.min()) / (np.ptp(elevations) + 1e-9) * layer_count
        shares = np.zeros((len(length), layer_count))  # of each ray in each layer
        np.add.at(shares, (np.arange(len(length))[:, None], layer.astype(int)), 1 / elevations.shape[1])
        self._length = length
        self._paths = shares * (length / typical_length)[:, None]

        # The unknowns are each layer's loss, the loss by grazing (unused with one layer), and the source's value.
        turned = grazing**GRAZING_POWER * (layer_count > 1)
        self._design = np.column_stack([-self._paths, -turned, np.ones(len(length))])
        smoothing = np.pad(np.diff(np.eye(layer_count), axis=0), [(0, 0), (0, 2)])
        grazing_damping = 0.1 * np.eye(1, layer_count + 2, layer_count)
        self._penalty = np.vstack([smoothing, grazing_damping]) * SMOOTHING_WEIGHT * np.sqrt(len(length))

    def of(self, values: Floats) -> tuple[float, Floats]:
        """Fit one value for each ray. Return the source's value, and each ray's loss over that of a uniform model."""
        solution = robust_fit(self._design, values, self._penalty)
        lost = self._paths @ solution[:-2]
        return float(solution[-1]), lost - self._length * lost.sum() / self._length.sum()

"""What left the source, from values that fall along rays through layered ground."""

import numpy as np

from tuitomo.engine.trend import robust_fit
from tuitomo.survey.arrays import Floats

LAYERS = 24
STIFFNESS = 0.003  # of one layer against the next


class SourceFit:
    """A line against distance would take a lossy layer, which the long rays cross most, for a strong source.

    So each layer's loss is fitted with the source. `elevations` is (rays, steps), evenly along each ray. So is a
    loss in proportion to `grazing`, as the short rays are also those that a change of velocity turns aside most.
    """

    def __init__(self, length: Floats, elevations: Floats, grazing: Floats) -> None:
        count = int(np.clip(np.sqrt(len(length)) * 1.3, 1, LAYERS)) if len(length) >= 60 else 1
        typical = np.median(length)
        at = (elevations - elevations.min()) / (np.ptp(elevations) + 1e-9) * count
        shares = np.zeros((len(length), count))
        np.add.at(shares, (np.arange(len(length))[:, None], at.astype(int)), 1 / elevations.shape[1])
        self._length = length
        self._paths = shares * (length / typical)[:, None]
        self._design = np.column_stack([-self._paths, -grazing * (count > 1), np.ones(len(length))])
        rows = np.vstack([np.pad(np.diff(np.eye(count), axis=0), [(0, 0), (0, 2)]), 0.1 * np.eye(1, count + 2, count)])
        self._penalty = rows * STIFFNESS * np.sqrt(len(length))

    def of(self, values: Floats) -> tuple[float, Floats]:
        """The value at the source, and how much more than in uniform ground each ray loses by its layers."""
        solution = robust_fit(self._design, values, self._penalty)
        lost = self._paths @ solution[:-2]
        return float(solution[-1]), lost - self._length * lost.sum() / self._length.sum()

"""Scores of a tomogram against a known truth or another tomogram. They need only the CSV that `--model` writes."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

MISS_PENALTY = 40  # 2 / 0.05, in the interval score of a 95 % interval (Gneiting and Raftery 2007)


@dataclass(frozen=True)
class Model:
    """Cells' centres, (cells, 3), with their velocity and its 95 % interval in m/s, and whether rays cross them."""

    centres: np.ndarray
    velocity: np.ndarray
    low: np.ndarray
    high: np.ndarray
    covered: np.ndarray

    @classmethod
    def read(cls, path):
        """A model that states only an sd has 1.96 of it either way as its interval."""
        columns = np.genfromtxt(path, delimiter=",", names=True)
        unit = next(name for name in columns.dtype.names if name.startswith("velocity_m_per_")).rpartition("_")[2]

        def column(part):
            name = f"velocity{part}_m_per_{unit}"
            per_second = {"ns": 1e9, "us": 1e6, "ms": 1e3, "s": 1}[unit]
            return per_second * (columns[name] if name in columns.dtype.names else np.nan * columns["x"])

        velocity, low, high = column(""), column("_low"), column("_high")
        if np.isnan(low).all():
            low, high = np.maximum(velocity - 1.96 * column("_sd"), velocity / 100), velocity + 1.96 * column("_sd")
        centres = np.column_stack([columns[axis] for axis in "xyz"])
        return cls(centres, velocity, low, high, columns["ray_length_m"] > 0)

    def against(self, points, true, target=None):
        """The scores at (x, z) `points`, each against its nearest cell. `true` is in m/s, and `target` is a mask."""
        cells = KDTree(self.centres[:, ::2]).query(points)[1]
        found, low, high = (np.log(values[cells] / true) for values in (self.velocity, self.low, self.high))
        miss = np.maximum(low, 0) + np.maximum(-high, 0)
        scores = {
            "error": np.mean(np.abs(found)),
            "rms error": np.sqrt(np.mean(np.expm1(found) ** 2)),
            "held": np.mean(miss == 0),
            "interval score": np.mean(high - low + MISS_PENALTY * miss),
        }
        return scores | ({"target held": np.mean(miss[target] == 0)} if np.any(target) else {})

    def tie(self, other):
        """The RMS of ln(v1 / v2) over the pairs of covered cells, one from each model, within 1 m of each other."""
        trees = (KDTree(model.centres[model.covered]) for model in (self, other))
        pairs = next(trees).sparse_distance_matrix(next(trees), 1.0, output_type="ndarray")
        ratio = self.velocity[self.covered][pairs["i"]] / other.velocity[other.covered][pairs["j"]]
        return np.sqrt(np.mean(np.log(ratio) ** 2))


def read_truth(path, per_second):
    """The (x, z) points of a truth file, their velocity in m/s, and the mask of its target."""
    columns = np.loadtxt(path, delimiter=",", skiprows=1)
    return columns[:, :2], columns[:, 2] * per_second, columns[:, 3:].any(axis=1)

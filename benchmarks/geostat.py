"""How well each fit recovers a known covariance."""

import tempfile
from pathlib import Path

import numpy as np

from tests.support.fields import TRUE, recovered


def main(folder: Path) -> None:
    print("true:", TRUE)
    for fit in ("likelihood", "vv"):
        found = np.array([recovered(folder, seed, fit) for seed in range(100, 112)])
        for name, values in zip(("range", "cross", "dip", "noise"), found.T, strict=True):
            print(f"{fit}, {name}: quartiles", np.quantile(values, (0.25, 0.5, 0.75)).round(2), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

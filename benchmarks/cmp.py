"""Layers from synthetic CMP soundings, on seeds that nothing was chosen on; and from one real sounding."""

import numpy as np

from tests.support.field import DATA
from tests.support.soundings import DT, OFFSETS, sounding
from tuitomo import command
from tuitomo.engine.cmp import analyse

SEEDS = range(200, 240)


def main() -> None:
    errors = []
    sds = []
    false = 0
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        thickness, velocity = random.uniform(1.5, 2.5, 3), random.uniform(0.07, 0.13, 3)
        found = analyse(sounding(thickness, velocity, seed, random.uniform(5, 8)), DT * 1e-9, OFFSETS)
        depth, interval, sd = found.layers.T
        seen = np.abs(depth[:, None] - np.cumsum(thickness)).argmin(axis=1)
        false += len(seen) - len(set(seen))
        metres, time = (np.diff(np.cumsum(values)[seen], prepend=0) for values in (thickness, thickness / velocity))
        real = metres > 0
        errors += list(interval[real] / (1e9 * metres[real] / time[real]) - 1)
        sds += list((sd / interval)[real])
    errors = np.abs(errors)
    print(f"{len(errors)} of {3 * len(SEEDS)} reflections are found, and {false} false ones")
    print(f"velocity error: median {np.median(errors):.1%}, worst {errors.max():.1%}")
    print(f"within 1.96 sd: {np.mean(errors < 1.96 * np.array(sds)):.0%}")
    print(command("profile", "--cmp", DATA / "ekko/WARR/XLINE00.HD", "--cmp-offsets", "0.6:0.1:16.9")["cmp"])


if __name__ == "__main__":
    main()

"""Difference inversions of a synthetic plume, false change, and the search for a saturation."""

import time

import numpy as np

from tests.support import lapse
from tests.support.ground import GROUNDS
from tuitomo.engine.petrophysics.saturation import Injection
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert

SCHEMES = "subtract", "fixed", "retraced", "joint"
FIRST_SEED = 100  # the constants were chosen on seeds below this


def saturation() -> None:
    true = np.linspace(0.01, 1, 100)
    for rock, matrix in lapse.MATRICES.items():
        for name, fluid in lapse.FLUIDS.items():
            injection = Injection(50e6, matrix, (0.62, 1.72), lapse.AGENT, 0.2, fluid)
            values = [np.array([lapse.wave(matrix, fluid, share) for share in one]).T for one in (0 * true, true)]
            error = np.abs(injection.saturation(*values)[0] / true - 1).max()
            start = time.perf_counter()
            injection.saturation(*(np.tile(one, 100) for one in values))
            print(
                f"{rock}, {name}: worst error {100 * error:.0e} %; 10,000 cells in {time.perf_counter() - start:.2f} s"
            )


def plumes() -> None:
    errors = []
    false = []
    for seed, ground in enumerate([*GROUNDS] * 2, FIRST_SEED):
        changed, still = (lapse.imported_pair(seed, change=change, ground=ground) for change in (-0.03, 0))
        for project in (changed, still):
            invert(project, ["before"], InvertSettings(), Progress())
        errors.append([lapse.plume_error(lapse.lapsed(changed, scheme=scheme), seed) for scheme in SCHEMES])
        false.append([lapse.lapsed(still, scheme=scheme).significant("velocity", 1).mean() for scheme in SCHEMES])
    error, covered = np.array(errors).T
    for scheme, own, inside, wrong in zip(SCHEMES, error, covered, np.transpose(false), strict=True):
        ratio = f"{np.mean(own / error[0]):.2f} of subtracting, at worst {np.max(own / error[0]):.2f}"
        print(f"{scheme}: error {own.mean():.2%}, {ratio}; within 1.96 sd {inside.mean():.0%}; false {wrong.max():.1%}")


if __name__ == "__main__":
    saturation()
    plumes()

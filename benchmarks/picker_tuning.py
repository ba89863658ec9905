"""The auto picker's tuned numbers, chosen on some surveys and scored on the others, in turn.

The trials are drawn at random round the shipped numbers before any is scored, so no survey steers the search.
"""

from dataclasses import asdict

import numpy as np

from tests.support import picking
from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.tuning import TUNED, Tuning
from tuitomo.survey.progress import Progress

TRIALS = 60
# A bad pick costs this many times as much as one that is missing, or a little out of bounds.
BAD_PICK_COST = 5


def random_tuning(random: np.random.Generator) -> Tuning:
    """Odds and chances vary by a factor of about two, and the other numbers by a fifth."""
    spreads = {name: 0.7 if name.endswith(("_odds", "_chance", "ripple")) else 0.2 for name in asdict(TUNED)}
    return Tuning(**{name: value * random.lognormal(0, spreads[name]) for name, value in asdict(TUNED).items()})


def main() -> None:
    surveys = {
        "t0302": [picking.radar()],
        "refraction-summit": [picking.summit()],
        "refraction-seg2": [picking.geometrics()],
        "slow-disc": [picking.slow_disc()],
        "synthetic": [picking.synthetic(seed) for seed in range(1000, 1032)],
    }
    random = np.random.default_rng(0)
    trials = [random_tuning(random) for _ in range(TRIALS)]

    def scored(tuning: Tuning, gathers: list[picking.Reference]) -> tuple[float, float, float]:
        return picking.scores(gathers, [pick_auto(one.traces, Progress(), tuning).time for one in gathers])

    picked, right, bad = np.array([[scored(tuning, gathers) for gathers in surveys.values()] for tuning in trials]).T
    cost = 1 - picked * right + BAD_PICK_COST * picked * bad  # (surveys, trials)

    print(f"{'Left out, in %':20}{'picked':>8}{'right':>8}{'bad':>8}    and with the shipped numbers")
    for number, (name, gathers) in enumerate(surveys.items()):
        best = np.argmin(np.delete(cost, number, axis=0).sum(axis=0))
        shares = (picked[number, best], right[number, best], bad[number, best], *scored(TUNED, gathers))
        print(f"{name:20}" + "".join(f"{100 * share:8.1f}" for share in shares))
    print("The best on all of them:", trials[np.argmin(cost.sum(axis=0))])


if __name__ == "__main__":
    main()

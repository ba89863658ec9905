"""The joint choice of one candidate on each trace, so that the arrival moves smoothly over the gather.

Traces are the nodes of a Markov random field, linked to their nearest neighbours by Tx and Rx. Two candidates
support each other if they are alike in time, shape, size and polarity. Belief propagation (Pearl 1988) then
weighs each trace's own evidence with that of all the others. Times are in normalised samples.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.candidates import Candidates
from tuitomo.engine.picking.lobes import Normalised
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.traces import PERIOD, Traces
from tuitomo.engine.picking.tuning import Tuning
from tuitomo.survey.arrays import Floats, Ints, Mask, robust_sd

# Each trace is linked to this many others. On a regular map of Tx against Rx they are those at its four sides.
LINK_COUNT = 4
# Candidates are compared from the quiet before their crest to the end of the next lobe.
SHAPE_OFFSETS = np.arange(-3 * PERIOD // 4, 3 * PERIOD // 4 + 1, PERIOD // 8)
# Noise and the changing waveform move a lobe by about this much from one trace to the next.
MIN_STEP_SD_SAMPLES = PERIOD / 10
# Moving a sensor changes the time by at most its move over the velocity. The moveout leaves this fraction unknown.
STEP_SD_FRACTION = 0.2
# Evidence travels one link a round.
ROUNDS = 24


@dataclass(frozen=True)
class Links:
    """Pairs of neighbouring traces, each pair once."""

    one: Ints
    other: Ints
    move: Floats  # how far the two sensors move between them, in metres
    same_shot: Mask

    @classmethod
    def of(cls, traces: Traces) -> "Links":
        """Link each live trace to its nearest live ones."""
        live = np.flatnonzero(traces.live)
        nearest = find_neighbours(station_points(traces.tx, traces.rx)[live], LINK_COUNT)[0]
        pairs = np.column_stack([np.repeat(live, nearest.shape[1]), live[nearest.ravel()]])
        one, other = np.unique(np.sort(pairs, axis=1), axis=0).T
        tx_move, rx_move = (np.linalg.norm(side[one] - side[other], axis=1) for side in (traces.tx, traces.rx))
        return cls(one, other, tx_move + rx_move, tx_move == 0)

    def patches(self, joined: Mask, count: int) -> Ints:
        """Return a label for each of `count` traces, which those that the `joined` links connect have in common."""
        one = self.one[joined]
        other = self.other[joined]
        label = np.arange(count)
        while (label[one] != label[other]).any():
            np.minimum.at(label, np.maximum(label[one], label[other]), np.minimum(label[one], label[other]))
            while (label[label] != label).any():
                label = label[label]
        return label

    def step_sd(self, residual: Floats, moveout: Floats, distance: Floats) -> Floats:
        """Return the sd of the step, across each link, in the first breaks' `residual` from the `moveout`.

        Where the residuals, which are NaN if unknown, step by more than the apparent velocity suggests, the sd is
        raised: apart within shots and between them, since a trigger's jitter moves a whole shot.
        """
        traveltime = np.abs(moveout[self.one] + moveout[self.other])
        slowness = traveltime / np.maximum(distance[self.one] + distance[self.other], 1e-9)
        sd = np.hypot(MIN_STEP_SD_SAMPLES, STEP_SD_FRACTION * self.move * slowness)
        steps = (residual[self.other] - residual[self.one]) / sd
        for kind in (self.same_shot, ~self.same_shot):
            if (known := kind & np.isfinite(steps)).any():
                sd[kind] *= max(robust_sd(steps[known]), 1)
        return np.asarray(sd)


def link_odds(
    candidates: Candidates, normalised: Normalised, links: Links, moveout: Floats, step_sd: Floats, tuning: Tuning
) -> Floats:
    """Return how much each pair of choices on linked traces is favoured: (links, choices, choices) factors."""
    lobes = candidates.lobes
    shapes = lobes.sign[..., None] * normalised.windows(lobes.trace, lobes.crest, SHAPE_OFFSETS)
    shapes -= shapes.mean(axis=2, keepdims=True)
    size = np.linalg.norm(shapes, axis=2) + 1e-100
    shapes /= size[..., None]

    def step(values: Floats) -> Floats:
        return np.asarray(values[links.other][:, None, :] - values[links.one][:, :, None])

    correlation = shapes[links.one] @ shapes[links.other].transpose(0, 2, 1)
    misfit = step((lobes.middle + lobes.crest) / 2 - moveout[:, None]) / step_sd[:, None, None]
    likeness = (
        np.exp(tuning.shape_weight * (correlation - 1)) / (1 + misfit**2 / 4) ** 2.5 / (1 + step(np.log(size)) ** 2)
    )
    likeness *= np.where(step(lobes.sign) == 0, 1, tuning.flip_odds)

    odds = np.pad(
        tuning.jump_odds + tuning.match_odds * likeness, [(0, 0), (0, 1), (0, 1)], constant_values=tuning.edge_odds
    )
    odds[:, -1, -1] = 1
    return np.asarray(odds)


def propagate_beliefs(log_chance: Floats, links: Links, odds: Floats) -> Floats:
    """Return the chance of each choice on each trace, (traces, choices), given its own and the links' `odds`."""
    choices = log_chance.shape[1]
    ends = np.concatenate([links.other, links.one])
    cells = (ends[:, None] * choices + np.arange(choices)).ravel()
    count = len(links.one)

    # The log of what each link tells its `other` end, and then of what it tells its `one` end.
    messages = np.zeros((2 * count, choices))
    belief = log_chance
    for _ in range(ROUNDS):
        from_one = _chances(belief[links.one] - messages[count:])
        from_other = _chances(belief[links.other] - messages[:count])
        told = np.concatenate([np.einsum("la,lab->lb", from_one, odds), np.einsum("lab,lb->la", odds, from_other)])
        messages = (messages + np.log(told)) / 2  # half a step, or messages circle round the loops for ever
        belief = log_chance + np.bincount(cells, messages.ravel(), log_chance.size).reshape(log_chance.shape)
    return _chances(belief)


def _chances(logs: Floats) -> Floats:
    """Return each row of log weights as chances that sum to 1."""
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))

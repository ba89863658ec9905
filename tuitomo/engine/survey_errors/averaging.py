"""Bayesian model averaging over which systematic errors a survey has.

Most surveys are free of most errors. So each error has a spike-and-slab prior: it is either negligible or of its full
size, with heavy tails. A hypothesis says which errors are present. With the model integrated out, its marginal
likelihood needs only the normal equations of the errors, so that hundreds can be weighed in milliseconds.
The likeliest are found by a best-first search, and their posteriors are averaged.
"""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask

FREEDOM = 2  # of Student's t for an error's size. With Gaussian tails, a gross one would pass for several usual ones
REWEIGHTINGS = 3  # which bring the variances of those tails near enough to their limit
MAX_EXPANSIONS = 60  # hypotheses whose neighbours are all tried
NEGLIGIBLE_DEVIANCE = 10.0  # a hypothesis so much worse than the best has under 1 % of its weight, and is not expanded
MAX_AVERAGED = 300  # the likeliest hypotheses
MIN_RIVAL_PROBABILITY = 0.06  # that a further error must add to a set of rivals, to belong to it
MIN_STANDING_IN_SHARE = 0.7  # of a rival's probability must come from hypotheses that lack the set's other members


@dataclass(frozen=True)
class SpikeAndSlab:
    """The prior of the errors' unknowns, each of which is scaled to an sd of 1 where its error is present."""

    term: Ints  # for each unknown, the error that it belongs to
    chance: Floats  # for each error, the probability that it is present
    spike: Floats  # for each error, the sd of its unknowns where it is absent
    centre: Floats  # for each unknown, its mean where its error is present

    def variances(self, present: Mask) -> Floats:
        """The variance of each unknown, for hypotheses of shape (..., errors)."""
        return np.where(present, 1.0, self.spike**2)[..., self.term]

    def means(self, present: Mask) -> Floats:
        """The mean of each unknown, for hypotheses of shape (..., errors)."""
        return present[..., self.term] * self.centre

    @property
    def variance(self) -> Floats:
        """The variance of each unknown before any data are seen."""
        return (self.chance + (1 - self.chance) * self.spike**2)[self.term]


@dataclass(frozen=True)
class Averaged:
    """The posterior of the errors' unknowns: a mixture of Gaussians, one for each of the likeliest hypotheses."""

    present: Mask  # (hypotheses, errors), from the likeliest on
    weights: Floats  # (hypotheses,), which add up to 1
    means: Floats  # (hypotheses, unknowns)
    covariances: Floats  # (hypotheses, unknowns, unknowns)

    @property
    def mean(self) -> Floats:
        """The posterior mean of each unknown."""
        return self.weights @ self.means

    def trusting(self, trust: Floats) -> Floats:
        """The mean of each unknown, if a hypothesis counts only by the product of the `trust` in its errors."""
        weights = self.weights * np.where(self.present, trust, 1).prod(axis=1)
        return np.asarray(weights @ self.means / weights.sum()) if weights.any() else self.mean

    @property
    def covariance(self) -> Floats:
        """The posterior covariance of the unknowns: that within the hypotheses, plus that between them."""
        apart = self.means - self.mean
        return np.tensordot(self.weights, self.covariances, 1) + (apart.T * self.weights) @ apart

    @property
    def mean_square(self) -> Floats:
        """The posterior mean of each unknown's square. As a Gaussian prior's variance, it stands in for the mixture."""
        return self.mean**2 + np.diag(self.covariance)

    @property
    def probability(self) -> Floats:
        """The posterior probability that each error is present."""
        return self.weights @ self.present

    def given(self, error: int) -> "Averaged":
        """The posterior if this error is known to be present."""
        weights = self.weights * self.present[:, error]
        return replace(self, weights=weights / weights.sum())

    def rival_sets(self, among: Mask) -> list[tuple[list[int], float]]:
        """These errors in sets that stand in for one another, each with the probability that any of its own is present.

        A set starts from the likeliest error that is left. It takes in those that are present when its members are not,
        for as long as they make it clearly more probable.
        """
        sets = []
        left = among.copy()
        probability = self.probability
        while left.any():
            members = [int(np.argmax(np.where(left, probability, -1)))]
            while True:
                left[members] = False
                unexplained = self.weights * ~self.present[:, members].any(axis=1)
                gain = np.where(left, unexplained @ self.present, 0)
                gain[gain < MIN_STANDING_IN_SHARE * probability] = 0
                if gain.max() < MIN_RIVAL_PROBABILITY:
                    break
                members.append(int(np.argmax(gain)))
            sets.append((members, 1 - float(unexplained.sum())))
        return sets


def average_hypotheses(information: Floats, pull: Floats, prior: SpikeAndSlab) -> Averaged:
    """The posterior of the unknowns θ in d = B θ + e, where e has the covariance K of the model and the noise.

    `information` is Bᵀ K⁻¹ B, and `pull` is Bᵀ K⁻¹ d.
    """
    optional = np.flatnonzero(prior.chance < 1)
    flips = np.eye(len(prior.chance), dtype=bool)[optional]
    present = (prior.chance >= 1)[None]
    deviance = _deviances(information, pull, prior, present)
    expanded = np.zeros(1, bool)
    seen = {present[0].tobytes()}

    for _ in range(MAX_EXPANSIONS):
        waiting = np.where(expanded, np.inf, deviance)
        best = int(np.argmin(waiting))
        # The first ones are expanded whatever they are worth, as two errors together may explain what neither does.
        if expanded.all() or (waiting[best] > deviance.min() + NEGLIGIBLE_DEVIANCE and expanded.sum() > len(optional)):
            break
        expanded[best] = True
        fresh = np.array([one for one in present[best] ^ flips if one.tobytes() not in seen])
        if len(fresh):
            seen.update(one.tobytes() for one in fresh)
            present = np.vstack([present, fresh])
            deviance = np.append(deviance, _deviances(information, pull, prior, fresh))
            expanded = np.append(expanded, np.zeros(len(fresh), bool))

    likeliest = np.argsort(deviance, kind="stable")[:MAX_AVERAGED]
    weights = np.exp((deviance.min() - deviance[likeliest]) / 2)
    covariances = np.linalg.inv(_precisions(information, _variances(information, pull, prior, present[likeliest])))
    centres = prior.means(present[likeliest])
    means = centres + np.einsum("hij,hj->hi", covariances, pull - centres @ information)
    return Averaged(present[likeliest], weights / weights.sum(), means, covariances)


def student_variance(squares: Floats, freedom: float) -> Floats:
    """The variance of the Gaussian that touches Student's t of unit scale, at values with these `squares`."""
    return np.asarray((freedom + squares) / (freedom + 1))


def _precisions(information: Floats, variances: Floats) -> Floats:
    return information + np.eye(len(information)) / variances[:, None]


def _variances(information: Floats, pull: Floats, prior: SpikeAndSlab, present: Mask) -> Floats:
    """The prior variances under each hypothesis, of which that of a gross error is widened to suit its size."""
    variances = prior.variances(present)
    # Only an error's first unknown is its size. Where that has a known sign, a long tail would reach the other.
    sizes_only = (np.diff(prior.term, prepend=-1) > 0) & (prior.centre == 0)
    heavy = (present & (prior.chance < 1))[..., prior.term] & sizes_only
    left = (pull - prior.means(present) @ information)[..., None]
    for _ in range(REWEIGHTINGS):
        sizes = np.linalg.solve(_precisions(information, variances), left)[..., 0]
        variances = np.where(heavy, np.maximum(student_variance(sizes**2, FREEDOM), 1), variances)
    return variances


def _deviances(information: Floats, pull: Floats, prior: SpikeAndSlab, present: Mask) -> Floats:
    """Minus twice the log posterior probability of each hypothesis, but for a constant."""
    variances = _variances(information, pull, prior, present)
    precisions = _precisions(information, variances)
    centres = prior.means(present)
    left = pull - centres @ information
    explained = np.sum(centres * (pull + left) + left * np.linalg.solve(precisions, left[..., None])[..., 0], axis=1)
    complexity = np.linalg.slogdet(precisions)[1] + np.log(variances).sum(axis=1)
    improbability = -2 * np.log(np.where(present, prior.chance, 1 - prior.chance)).sum(axis=1)
    widened = np.maximum(variances, 1)
    improbability += FREEDOM * (np.log(widened) + 1 / widened - 1).sum(axis=1)
    return np.asarray(complexity + improbability - explained)

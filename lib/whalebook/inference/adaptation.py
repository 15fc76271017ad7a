"""Fitting the importance sampler's proposal to its own weighted draws."""

import math
from collections import deque

import numpy as np
from scipy import special

from whalebook.arrays import Array
from whalebook.inference.proposal import MAX_PARTS, Proposal
from whalebook.inference.runner import BATCH, Runner, Stage
from whalebook.inference.weights import effective_size, normalise, power_for, resample

PILOT_DRAWS = 200_000  # in one call of `improve`
GOOD_ENOUGH = 0.5  # ESS per draw
SCOUTING_ROUNDS = 6
THINLY = 8  # times the usual weight: where the proposal gives a draw more, a scout takes over


def _evened(log_weights: Array, wanted: float) -> Array:
    """Weights even enough to fit to: the largest are clipped, and all are then flattened."""
    clipped = np.minimum(log_weights, np.sort(log_weights)[-1 - int(wanted / 40)])
    weights = np.exp((clipped - clipped.max()) * power_for(clipped, wanted))
    return weights * effective_size(weights) / weights.sum()


class Pilot:
    """A ``proposal``, with the ``efficiency`` (ESS per draw) and ``log_evidence`` it should give.

    ``stages`` has the heaviest draws of the rounds so far. ``room`` is the efficiency of the first
    round: about the share of the prior that the posterior fills.
    """

    def __init__(self, runner: Runner, dimension: int) -> None:
        self._runner, self._enough = runner, max(200, 12 * dimension)
        self._size = BATCH * math.ceil(5 * self._enough / BATCH)
        self._pool: deque[tuple[Array, Array]] = deque(maxlen=3)
        self._missed: list[tuple[Proposal, float]] = []
        self.stages: list[Stage] = []
        self.room = 0.0
        self.proposal, self.efficiency, self.log_evidence = Proposal.prior(dimension), 0.0, 0.0

    def _refit(self, parts: int) -> None:
        rows, weights = map(np.concatenate, zip(*self._pool, strict=True))
        self.proposal = Proposal.fit(rows, weights, parts)
        for missed, share in self._missed:
            self.proposal = self.proposal.joined(missed, min(share, 0.2 / len(self._missed)))

    def include(self, points: Array, weights: Array, others: Array) -> float:
        """Take in the part of the posterior around ``points``, and return its share of the whole.

        They may be a few copies of one lucky member. So a scout starts out around them, as widely
        as the ``others`` lie, and fits itself to whatever the proposal covers thinly.
        """
        runner, rng, size = self._runner, self._runner.generator(), self._size
        one, two = others[rng.integers(len(others), size=(2, size))]
        jitter = (one - two) * rng.random((size, 1)) ** 2 / 2
        scout = Proposal.fit(points[resample(weights, size, rng)] + jitter, np.ones(size), 3)
        edge = self.log_evidence + math.log(THINLY / max(self.efficiency, 0.05))
        pool: deque[tuple[Array, Array]] = deque(maxlen=2)
        for _ in range(SCOUTING_ROUNDS):
            u, logs, drawn = runner.survivors(scout, size, self._enough // 2)
            thinness = logs - scout.log_ratio(u) + self.proposal.log_ratio(u) - edge
            logs = logs + special.log_expit(3 * thinness)
            pool.append((u, _evened(logs, min(self._enough / 2, len(u) / 2))))
            rows, evened = map(np.concatenate, zip(*pool, strict=True))
            scout = Proposal.fit(rows, evened, 3)
            if effective_size(normalise(logs)) > self._enough / 4:
                break
        share = float(special.expit(special.logsumexp(logs) - math.log(drawn) - self.log_evidence))
        allotted = math.sqrt(share) + 0.02  # of the draws: a small part needs more than its share
        self._missed.append((scout, allotted))
        self.proposal = self.proposal.joined(scout, min(allotted, 0.9))
        if share > 0.5:  # the rounds so far were of the wrong place
            self._pool = deque(pool, maxlen=3)
        return share

    def improve(self, ess: int) -> None:
        """Refit the proposal for as long as that pays, for a run that is to reach ``ess``.

        While a round's weights are too uneven to fit, they are evened, which moves the proposal
        part of the way. When it stops getting closer, rounds are pooled and grow.
        """
        runner, enough, closest, started = self._runner, self._enough, 0.0, self._runner.draws
        while True:
            u, log_weights, drawn = runner.survivors(self.proposal, self._size, enough // 2)
            self.stages.append(Stage.heaviest(self.proposal, u, log_weights, drawn))
            round_ess, before = effective_size(normalise(log_weights)), self.efficiency
            self.efficiency = round_ess / drawn
            self.room = self.room or self.efficiency
            self.log_evidence = special.logsumexp(log_weights) - math.log(drawn)
            # Far from the posterior the ESS is about 1 whatever happens, but this power rises.
            closeness = power_for(log_weights, 0.4 * len(u))
            stalled, closest = closeness < 1.05 * closest, max(closeness, closest)
            if not stalled and round_ess < enough and not self._missed:
                self._pool.clear()
            self._pool.append((u, _evened(log_weights, min(enough, len(u) / 2))))
            spent, to_spend = runner.draws - started, max(ess, 2000) / self.efficiency
            settled = self.efficiency < 1.25 * before
            done = self.efficiency > GOOD_ENOUGH or (
                round_ess > enough and to_spend < (4 if settled else 1) * spent
            )
            if not done and (spent > PILOT_DRAWS or len(u) <= 2 * u.shape[1]):
                return
            tried = self.proposal
            self._refit(MAX_PARTS if done or closeness > 0.3 or stalled else 2)
            if done:  # the mean weight over the posterior is the inverse of the efficiency
                refitted = log_weights + self.proposal.log_ratio(u) - tried.log_ratio(u)
                mean = normalise(log_weights) @ np.exp(refitted - self.log_evidence)
                self.efficiency = 1 / max(float(mean), 1.0)
                return
            if stalled:
                self._size = min(2 * self._size, 16 * BATCH)

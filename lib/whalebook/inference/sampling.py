"""Sampling-importance-resampling (SIR): from the prior, or from a proposal adapted to the data."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from whalebook.arrays import Array, Booleans
from whalebook.checks import whole_number
from whalebook.errors import InputError
from whalebook.inference.adaptation import Pilot
from whalebook.inference.proposal import Proposal
from whalebook.inference.reservoir import Reservoir, Values
from whalebook.inference.runner import HOPELESS_DRAWS, Model, Runner, Stage, no_survivor, running
from whalebook.inference.tempering import temper
from whalebook.inference.weights import normalise, tail_shape

Progress = Callable[[float], None]

MAX_ESS = 200_000
MAX_DRAWS = 20_000_000
MAX_DRAWS_PER_ESS = 500
LEAST_ESS = 50  # of a run that had to stop early; below it there is no result
MARGIN = 1.12  # on the draws that a run looks to need, so that it seldom needs more
ATTEMPTS = 3
HEAVY = 0.005  # of a run's weight: a place where one draw would hold more is as good as unreached
UNREACHED = 0.004, 0.015  # shares of the posterior: one to work harder for, and one to warn of
SURPRISE = 0.14  # of the posterior: if the pilot missed more, a larger population checks again
HITS, MOST_SEARCH = 30, 5000  # prior draws that the check wants in the posterior, and will make
BROAD = 0.015  # of the prior: a posterior that fills more is easy for a small population to find
SWAMPED = 0.3  # of the ESS that a run was to reach
PARETO_LIMIT = 0.7


@dataclass(frozen=True)
class Sample:
    """Weighted draws from a posterior.

    ``draws`` counts every draw made, pilot rounds and checks included. ``lost`` is the share of the
    main run's draws rejected, by cause. ``log_evidence`` is the log of the mean weight. ``doubts``
    says what the checks found wrong, and is None if there were no checks.
    """

    values: Values
    weights: Array
    ess: float
    draws: int
    log_evidence: float
    log_evidence_se: float
    lost: dict[str, float]
    cpu_seconds: float
    pareto_k: float
    doubts: tuple[str, ...] | None = None


def _sample(kept: Reservoir, runner: Runner, started: float) -> Sample:
    if not (ess := kept.ess):
        raise no_survivor(kept.lost, kept.draws)
    log_weights, values = kept.contents()
    lost = {why: count / kept.draws for why, count in kept.lost.items() if count}
    weights, seconds = normalise(log_weights), time.process_time() - started
    shape = tail_shape(weights, len(weights))
    return Sample(values, weights, ess, runner.draws, *kept.log_evidence(), lost, seconds, shape)


def sir(model: Model, dimension: int, draws: int, seed: int, threads: int | None = None) -> Sample:
    """Textbook SIR: draw from the prior, and weight each draw by its likelihood.

    Parameters
    ----------
    model
        Takes rows of standard normal deviates and a random generator, as `StockModel` does.
    dimension
        How many deviates a draw takes.
    draws
        How many draws to make.
    seed
        The same seed gives the same result, on any number of threads.
    threads
        By default, one for each processor.

    Returns
    -------
    Sample
        The draws' ``values`` by name, their ``weights``, the ``ess`` and the ``log_evidence``.

    Examples
    --------
    >>> import whalebook
    >>> model = whalebook.StockModel(whalebook.describe("nz-right-whales/4"))
    >>> sir(model, model.dimension, 2000, seed=1).ess < 200
    True
    """
    draws, started = whole_number("draws", draws, 1, MAX_DRAWS), time.process_time()
    with running(model, seed, threads) as runner:
        kept = Reservoir(runner.generator())
        for _, batch in runner.batches(Proposal.prior(dimension), draws):
            kept.add(batch)
            if kept.draws >= HOPELESS_DRAWS and not kept.ess:
                break
            if kept.ess > MAX_ESS:
                raise InputError(f"The ESS passed its limit of {MAX_ESS:,}. Ask for fewer draws.")
        return _sample(kept, runner, started)


def _main_run(
    runner: Runner, pilot: Pilot, ess: int, progress: Progress | None, last: bool
) -> Reservoir | None:
    """Draws from the pilot's proposal, in a number fixed beforehand.

    To stop on first reaching ``ess`` would favour runs that have yet to meet a heavy weight. A run
    that falls short all the same keeps its draws, and adds another fixed number. But if a few draws
    swamp it, and it is not the ``last``, it gives those to the pilot and ends with nothing.
    """
    limit = min(max(MAX_DRAWS_PER_ESS * ess, 1_000_000), MAX_DRAWS)
    kept, efficiency, heaviest = Reservoir(runner.generator()), pilot.efficiency, None
    while kept.ess < ess and kept.draws < limit:
        size = min(math.ceil((MARGIN * ess - kept.ess) / efficiency), limit - kept.draws)
        for u, batch in runner.batches(pilot.proposal, size):
            kept.add(batch)
            if heaviest is None or batch.log_weight.max() > heaviest[1].max():
                heaviest = u, batch.log_weight
            if progress:
                progress(min(kept.ess / ess, 1.0))
            if kept.ess > 2 * ess + 2000 or (kept.draws >= 400_000 and kept.ess < LEAST_ESS):
                return kept  # the pilot misjudged it grossly
        if heaviest and not last and 0 < kept.ess < SWAMPED * ess:
            pilot.stages.append(Stage.heaviest(pilot.proposal, *heaviest, kept.draws))
            return None
        efficiency = max(kept.ess, 1) / kept.draws
    return kept


def _unreached(
    pilot: Pilot, stage: Stage, ess: int, log_evidence: float, efficiency: float
) -> Booleans:
    """Which points lie where one draw from the proposal would hold a `HEAVY` share of a run."""
    relative = stage.logs + pilot.proposal.log_ratio(stage.points) - log_evidence
    return relative > math.log(HEAVY * min(max(ess, 5000), 20_000) / efficiency)


def _follow_leads(pilot: Pilot, others: Array, ess: int, effort: float) -> float:
    """Take in the unreached points of every stage that gives them weight. Returns their share.

    A scout settles on the strongest of several leads. With more ``effort``, further scouts follow
    those left, and fainter ones count.
    """
    stages, pilot.stages, found = pilot.stages, [], []
    for _ in range(round(math.sqrt(effort))):
        leads = []
        for stage in stages:
            shares = np.exp(np.minimum(stage.log_masses - pilot.log_evidence, 0))
            shares *= _unreached(pilot, stage, ess, pilot.log_evidence, pilot.efficiency)
            if shares.sum() > UNREACHED[0] / effort:
                leads.append((stage.points, shares / max(shares.sum(), 1)))
        if not leads:
            break
        points, shares = map(np.concatenate, zip(*leads, strict=True))
        found.append(pilot.include(points, shares, others))
        pilot.improve(ess)
    return sum(found)


def _doubts(sample: Sample, unreached: Booleans) -> Iterator[str]:
    advice = "Another seed or a larger ess may give another answer."
    if not len(unreached):
        yield f"The second sampler, which checks the first, could not find the posterior. {advice}"
    elif (share := unreached.mean()) > UNREACHED[1]:
        yield (
            f"A second sampler puts {share:.0%} of the posterior where the first hardly looked. A "
            f"tail or a second peak may be missing, and the intervals too narrow. {advice}"
        )
    if sample.pareto_k > PARETO_LIMIT and sample.weights.max() > max(0.02, 10 / sample.ess):
        yield (
            f"A few draws hold much of the weight (the heaviest {sample.weights.max():.0%}; Pareto "
            f"k {sample.pareto_k:.1f}), so the ends of the intervals are less sure than their "
            f"Monte Carlo errors say. {advice}"
        )


def adaptive_sir(
    model: Model,
    dimension: int,
    ess: int,
    seed: int,
    threads: int | None = None,
    progress: Progress | None = None,
    effort: float = 1.0,
) -> Sample:
    """The same posterior as `sir`, from a fitted proposal, at an ESS of at least ``ess``.

    A tempered population finds the posterior by another route. Wherever it, at any stage, or an
    earlier round has been that the proposal would seldom reach, the proposal is extended. If that
    was much of the posterior, a larger population checks again. Only the main run's draws are kept,
    so the weights are exact. If ``ess`` would take more than ``MAX_DRAWS_PER_ESS`` draws each, the
    run stops there with a smaller ESS. Where the posterior is narrow, ``effort`` multiplies the
    search for other modes.
    """
    ess, started = whole_number("ess", ess, 100, MAX_ESS), time.process_time()
    with running(model, seed, threads) as runner:
        pilot, surprised = Pilot(runner, dimension), True
        pilot.improve(ess)
        search = round(HITS / max(pilot.room, HITS / MOST_SEARCH))
        members = max(250 if pilot.room > BROAD else 400, min(ess // 25, 2000), 20 * dimension)
        effort = effort if search == MOST_SEARCH else 1
        search, members = round(search * effort), round(members * effort**0.75)
        steps = 2 + dimension // 8 + int(effort / 4)
        for attempt in range(1, ATTEMPTS + 1):
            if surprised:
                earlier, check = temper(runner, dimension, members * attempt, steps, search)
                others = check.points if len(check.points) else earlier[-1].points
                # Its own evidence is rough, so its members' shares are taken at face value.
                share = pilot.log_evidence - math.log(max(len(check.logs), 1))
                pilot.stages += [*earlier, check._replace(log_masses=check.log_masses.clip(share))]
            last = attempt == ATTEMPTS
            surprised = _follow_leads(pilot, others, ess, effort) > SURPRISE / math.sqrt(effort)
            kept = None if surprised and not last else _main_run(runner, pilot, ess, progress, last)
            if kept is None:
                continue
            efficiency, sample = kept.ess / kept.draws, _sample(kept, runner, started)
            missed = _unreached(pilot, check, ess, sample.log_evidence, efficiency)
            doubts, surprised = tuple(_doubts(sample, missed)), True
            if not doubts or sample.ess < ess:
                break
        if sample.ess < LEAST_ESS:
            raise InputError(
                f"{runner.draws:,} draws gave an effective sample of only {sample.ess:.0f}: the "
                "posterior is too thin for the sampler to follow. Possible causes are a floor or "
                "prior that leaves almost no room, a CV that is far too small, or a trend that "
                "only a rare run of process errors could give."
            )
        return replace(sample, doubts=doubts)

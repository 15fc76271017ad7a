"""An assessment of one stock or several, as a model that the samplers can call."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from whalebook.arrays import Array
from whalebook.assessment.catches import CatchSource
from whalebook.assessment.description import ABSENT, Description
from whalebook.assessment.member import Member, StandIn
from whalebook.assessment.process_error import Guide, normal_deviates
from whalebook.dynamics.alone import StockAlone
from whalebook.dynamics.kernels import TOLERANCE
from whalebook.dynamics.shared import SharedStocks, Solution
from whalebook.inference.likelihoods import Drawn
from whalebook.inference.priors import Prior
from whalebook.inference.reservoir import Batch, Values

# How nearly a path with process errors meets its anchor: one that only guides them, and the last.
ROUGHLY, CLOSELY = 0.15, 1e-4
NUDGE = 1e-3

DIED_OUT = "the stock died out under the catches"
NO_K = "no K leads to the recent abundance"
NO_Z = "no z puts the peak of production at p_msy"
Q_OUTSIDE = "an index needs a q outside its prior"
K_OUTSIDE = "the catches need a K outside its prior"
RECENT_OUTSIDE = "the recent abundance, or K, lay outside its prior"
SHARE_OUTSIDE = "the catches need a K, or a share of it, outside its prior"
TOO_FAR = "the stock was too many CVs from an estimate"

Dynamics = StockAlone | SharedStocks
Factors = dict[str, Array]  # log weights, by the cause that each can reject a draw for


def draw_parameters(priors: Mapping[str, Prior | StandIn], u: Array) -> Values:
    """Each parameter's values; the free ones take the first columns of ``u`` in turn."""
    columns, zeros = iter(u.T), np.zeros(len(u))
    return {
        name: value.from_normal(zeros if value.fixed else next(columns))
        for name, value in priors.items()
    }


class StockModel:
    """Turns standard normal deviates into parameters, each stock's trajectory, and a weight.

    `assess` does all this itself. The model is for trying another way of fitting.

    Parameters
    ----------
    assessment
        What to model.
    recast
        Where there is a prior on K, draw a recent abundance in its place, and solve for K.
    anchors
        By a stock's name, another year whose abundance to draw. The posterior is the same.

    Examples
    --------
    >>> import whalebook
    >>> model = StockModel(whalebook.describe("nz-right-whales/4"))
    >>> rng = np.random.default_rng(1)
    >>> model(rng.standard_normal((5, model.dimension)), rng).log_weight.shape
    (5,)
    """

    def __init__(
        self,
        assessment: Description,
        *,
        recast: bool = True,
        anchors: Mapping[str, int] | None = None,
    ) -> None:
        self.assessment, anchors = assessment, anchors or {}
        self.members = [
            Member(stock, assessment, recast, anchors.get(stock.name))
            for stock in assessment.stocks
        ]
        self.priors: dict[str, Prior | StandIn] = {**assessment.catch_priors}
        for member in self.members:
            self.priors |= {member.prefix + name: value for name, value in member.priors.items()}
        self.dimension = max(sum(not value.fixed for value in self.priors.values()), 1)
        ends = accumulate((member.unknowns for member in self.members), initial=0)
        self._unknowns = [slice(*pair) for pair in pairwise(ends)]  # each stock's columns of K
        # The stock that is steered last follows its observations best, so it is the most observed.
        members = sorted(enumerate(self.members), key=lambda m: len(m[1].stock.observed_years))
        self._guides = {
            i: guide
            for i, member in members
            if recast and member.has_errors and member.stock.observations
            if (guide := Guide(member)).window.stop
        }
        pools = [[name] for name in assessment.names]
        pools += [names for ground in assessment.grounds for _, names in ground.portions]
        visitors = [{part for name in pool for part in assessment.parts_of(name)} for pool in pools]
        self._visits = np.array([[part in pool for part in assessment.parts] for pool in visitors])

    @property
    def work(self) -> int:
        """About what a draw costs, in years of one plain stock."""
        kernel = 1 if self._visits.shape == (1, 1) else 4 * len(self._visits.T)
        return len(self.assessment.years) * kernel * (8 if self._guides else 1)

    def draw(self, u: Array) -> Values:
        """The parameters that rows of normal deviates stand for."""
        return draw_parameters(self.priors, u)

    def catches(self, size: int, drawn: Drawn, rng: np.random.Generator) -> Array:
        """By draw, pool and year: each stock's own catch, then each portion of each ground's."""
        assessment, start = self.assessment, self.assessment.years[0]
        catch = np.zeros((size, len(self._visits), len(assessment.years)))
        pools = iter(catch.transpose(1, 0, 2))

        def add(streams: Iterable[CatchSource], values: Drawn, shares: list[float]) -> None:
            portions = [(share, next(pools)) for share in shares]
            for stream in (stream for stream in streams if stream.span):
                removals, span = stream.draw(size, values, rng), stream.span
                for share, pool in portions:
                    taken = removals if share == 1 else share * removals
                    pool[:, span.start - start : span.stop - start] += taken

        for member in self.members:
            add(member.stock.catches, member.own(drawn), [1])
        sectors = {sector.name: sector for sector in assessment.sectors}
        for ground in assessment.grounds:
            add([sectors[name] for name in ground.sectors], drawn, [s for s, _ in ground.portions])
        return catch

    def _shocks(self, drawn: Drawn, rng: np.random.Generator) -> Array:
        """By draw, stock and year, the factor that process error puts on abundance, from its prior.

        In the years that a guide will fill, it is 1.
        """
        size = len(drawn[f"{self.members[0].prefix}r_max"])
        shocks = np.empty((size, len(self.members), len(self.assessment.years)))
        for i, member in enumerate(self.members):
            window = self._guides[i].window if i in self._guides else slice(0, 0)
            shocks[:, i, window if member.has_errors else slice(None)] = 1.0
            if member.has_errors:
                sd = np.sqrt(drawn[f"{member.prefix}process_variance"], dtype=np.float32)
                for years in shocks[:, i, : window.start], shocks[:, i, window.stop :]:
                    errors = normal_deviates(years.size, rng).reshape(years.shape)
                    errors *= sd[:, None]
                    np.exp(errors, out=years)
        return shocks

    def _steer(
        self, drawn: Drawn, catch: Array, shocks: Array, rng: np.random.Generator
    ) -> tuple[Array, Array | None]:
        """Fill in the guided shocks. Returns the log weight that this brings, and a guess at K.

        One stock's errors move the others' share of a catch, so each is steered given those before.
        """
        log_weight, guess = np.zeros(len(catch)), None
        for i, guide in self._guides.items():
            if guess is None or self.assessment.grounds:
                dynamics, solved, parts = self._solve(drawn, catch, shocks, guess, ROUGHLY)
                taken, guess = dynamics.allocate(parts), solved.k.copy()
            member, path, ks = self.members[i], self._total(parts, i), guess[:, self._unknowns[i]]
            if member.step:  # the search was rough, and the guide takes the anchor from here
                path[:, member.step] = drawn[member.prefix + member.scale]
            own = member.own(drawn) | {"k": ks.sum(axis=1)}
            harvest = self._total(taken, i), self._per_head(dynamics, parts, taken, i)
            log_ratio, k = guide.steer(own, path, *harvest, shocks[:, i], rng)
            ks *= (k / own["k"])[:, None]
            log_weight += log_ratio
        return log_weight, guess

    def _per_head(self, dynamics: Dynamics, parts: Array, taken: Array, stock: int) -> ArrayLike:
        """By year, how fast a stock's catch for each animal falls as the stock grows, in logs."""
        if not self.assessment.grounds:
            return 1.0
        owners = np.repeat(range(len(self.members)), [member.parts for member in self.members])
        more = dynamics.allocate(parts * np.where(owners == stock, 1 + NUDGE, 1)[:, None])
        gain = self._total(more - taken, stock) / self._total(taken, stock).clip(1e-100)
        return 1 - gain / NUDGE

    def _total(self, by_component: Array, stock: int) -> Array:
        """A stock's yearly values, added up over its components."""
        first, count = sum(m.parts for m in self.members[:stock]), self.members[stock].parts
        if count == 1:
            return by_component[:, first]
        return by_component[:, first : first + count].sum(axis=1)

    def with_shapes(self, drawn: Drawn) -> Values:
        """The draws, with each stock's z and r_max where others were drawn in their place."""
        values = dict(drawn)
        for member in self.members:
            values |= member.named(member.curve(member.own(drawn)))
        return values

    def _dynamics(
        self, drawn: Drawn, catch: Array, shocks: Array | None, shares: Array, counts: list[int]
    ) -> Dynamics:
        """The kernel for these draws. Each stock stands in it as many times as it has K."""
        owners = np.repeat(range(len(counts)), counts)

        def table(name: str) -> Array:
            keys, absent = (
                [self.members[owner].prefix + name for owner in owners],
                ABSENT.get(name),
            )
            return np.column_stack([drawn.get(key, np.full(len(shares), absent)) for key in keys])

        r_max, z, form = table("r_max"), table("z"), table("depensation_form")
        options = {name: table(name) for name in ("initial_status", "depensation")}
        if self._visits.shape == (1, 1):
            return StockAlone(
                catch, r_max, z, shocks, self.members[0].twinned, form=form, **options
            )
        stock_of = [
            sum(counts[:i]) + part % counts[i]
            for i, member in enumerate(self.members)
            for part in range(member.parts)
        ]
        shocks = None if shocks is None else shocks[:, owners]
        return SharedStocks(
            self._visits, catch, r_max, z, stock_of, shares, shocks, form=form, **options
        )

    def dynamics(
        self, drawn: Drawn, catch: Array, shocks: Array | None = None
    ) -> tuple[Dynamics, Array]:
        """The stocks' dynamics and K, under draws that hold each K, z and share."""
        shares = np.hstack([member.shares(member.own(drawn)) for member in self.members])
        k = np.column_stack([drawn[f"{member.prefix}k"] for member in self.members])
        return self._dynamics(drawn, catch, shocks, shares, [1] * len(self.members)), k

    def _solve(
        self,
        drawn: Drawn,
        catch: Array,
        shocks: Array | None,
        guess: Array | None,
        tolerance: float,
    ) -> tuple[Dynamics, Solution, Array]:
        """The kernel, the K that lead to the anchors, and the components' trajectories."""
        if all(member.anchor is None for member in self.members):
            dynamics, k = self.dynamics(drawn, catch, shocks)
            return dynamics, Solution(k, np.empty(0)), dynamics.project(k)
        targets, shares = zip(*(m.targets(m.own(drawn)) for m in self.members), strict=True)
        counts = [member.unknowns for member in self.members]
        dynamics = self._dynamics(drawn, catch, shocks, np.hstack(shares), counts)
        steps = np.repeat([member.step for member in self.members], counts)
        return dynamics, *dynamics.solve(np.hstack(targets), steps, guess, tolerance)

    def _implied(
        self, drawn: Drawn, dynamics: Dynamics, solved: Solution, parts: Array
    ) -> tuple[Values, Factors]:
        """The draws with each K in place, and the weights that this brings."""
        members, values = self.members, dict(drawn)
        if all(member.anchor is None for member in members):
            return values, {}
        own, counts = [m.own(drawn) for m in members], [m.unknowns for m in members]
        targets = [member.targets(its)[0] for member, its in zip(members, own, strict=True)]
        found, recast = np.isfinite(solved.k[:, 0]), np.repeat([m.recast for m in members], counts)
        change, recent, slopes = np.zeros(len(found)), list(targets), solved.slopes
        if moved := [i for i, member in enumerate(members) if member.moved]:
            for i in moved:
                then = self._total(parts, i)[:, members[i].recent_step, None]
                recent[i] = np.where(then > 0, then, targets[i])  # one that died out has no weight
            # From its own answer, a search takes one pass, and gives the slopes for those years.
            steps = np.repeat([m.recent_step if m.moved else m.step for m in members], counts)
            slopes = dynamics.solve(np.hstack(recent), steps, solved.k, 1)[0].slopes
        if moved or recast.any():  # the determinant of d(what has a prior) / d(what was drawn)
            rest = np.linalg.slogdet(slopes[found][:, ~recast][:, :, ~recast])[1]
            change[found] = rest - np.linalg.slogdet(solved.slopes[found])[1]
        for i, member in enumerate(members):
            k = solved.k[:, self._unknowns[i]]
            implied, density = member.implied(own[i], targets[i], k, recent[i])
            values |= member.named(implied)
            change += density
        outside = RECENT_OUTSIDE if moved else K_OUTSIDE
        outside = SHARE_OUTSIDE if self.assessment.shares else outside
        return values, {NO_K: np.log(found, dtype=float), outside: change}

    def weigh(self, drawn: Drawn, catch: Array) -> Batch:
        """The weights and trajectories of draws whose parameters and catches are given."""
        return self._weigh(self.with_shapes(drawn), catch, None)

    @np.errstate(divide="ignore")  # the log of a weight of 0
    def _weigh(
        self, drawn: Drawn, catch: Array, shocks: Array | None, guess: Array | None = None
    ) -> Batch:
        tolerance = TOLERANCE if guess is None else CLOSELY
        dynamics, solved, parts = self._solve(drawn, catch, shocks, guess, tolerance)
        values, factors = self._implied(drawn, dynamics, solved, parts)
        size, years = len(parts), catch.shape[2]
        if shaped := [
            values.pop(f"{m.prefix}has_shape") for m in self.members if m.stock.depensation_form
        ]:
            factors = {NO_Z: np.log(np.prod(shaped, axis=0))} | factors
        taken, parts = dynamics.allocate(parts), parts[:, :, :years]
        lowest = parts.min(axis=2)
        factors |= {DIED_OUT: np.log(lowest.min(axis=1) > 0, dtype=float), TOO_FAR: np.zeros(size)}
        log_likelihood = np.zeros(size)
        for i, member in enumerate(self.members):
            stock, own, n = member.stock, member.own(values), self._total(parts, i)
            n_min = lowest[:, i] if parts.shape[1] == len(self.members) else n.min(axis=1)
            removed = self._total(taken, i)
            below = f"{stock.name} went below its" if member.prefix else "the stock went below the"
            factors[f"{below} floor of {stock.floor_prior}"] = np.log(stock.floor_prior.cdf(n_min))
            for year, low, high in self.assessment.windows(stock):
                then = n[:, year - stock.first_year]
                factors[TOO_FAR] += np.log((low <= then) & (then <= high), dtype=float)
            catchabilities, change = member.catchabilities(own, n)
            if catchabilities:
                own, values = own | catchabilities, values | member.named(catchabilities)
                factors[Q_OUTSIDE] = factors.get(Q_OUTSIDE, 0) + change
            for series in stock.observations:
                log_likelihood += series.log_likelihood(n[:, series.years - stock.first_year], own)
            paths: Values = {"abundance": n.astype(np.float32), "catch": removed.astype(np.float32)}
            values |= member.named(paths)
        rejected = np.array(list(factors.values())) == -math.inf
        kept = ~rejected.any(axis=0)
        first_cause = np.bincount(rejected.argmax(axis=0)[~kept], minlength=len(factors))
        return Batch(
            np.where(kept, log_likelihood + sum(factors.values()), -math.inf),
            values | {"log_likelihood": log_likelihood},
            dict(zip(factors, first_cause.tolist(), strict=True)),
        )

    def __call__(self, u: Array, rng: np.random.Generator) -> Batch:
        drawn = self.with_shapes(self.draw(u))
        catch = self.catches(len(u), drawn, rng)
        shocks = self._shocks(drawn, rng) if any(m.has_errors for m in self.members) else None
        if shocks is None or not self._guides:
            return self._weigh(drawn, catch, shocks)
        log_ratio, guess = self._steer(drawn, catch, shocks, rng)
        batch = self._weigh(drawn, catch, shocks, guess)
        alive = batch.log_weight > -math.inf
        return replace(batch, log_weight=batch.log_weight + np.where(alive, log_ratio, 0))

    def quantities(self, values: Values) -> Values:
        """All that is reported of the draws kept: each stock's, then those of them all."""
        found: Values = {}
        for member in self.members:
            found |= member.named(member.quantities(member.own(values)))
        return found | {name: value for name, value in values.items() if name not in found}

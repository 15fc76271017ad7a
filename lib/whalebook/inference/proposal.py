"""The adaptive sampler's proposal: a mixture of normals, in the space where the prior is N(0, I).

The mixture is skewed along each axis, because posteriors such as a variance's have one long tail.
Every proposal keeps a widened copy of each normal, draws that stray far along a single axis, and a
share of the prior itself. No weight can then exceed the likelihood divided by that share.
"""

from dataclasses import dataclass, replace

import numpy as np

from whalebook.arrays import Array
from whalebook.inference.weights import effective_size, quantiles

PRIOR_SHARE, WIDE_SHARE, TAIL_SHARE = 0.03, 0.05, 0.1
WIDENING = 2.0  # over the root of the dimension: the share by which a wide copy is wider
STRETCH = 3.5  # of one parameter's standard deviation, in the tails
MOST_LEAN = 0.6
MAX_PARTS = 10


@dataclass(frozen=True)
class _Normal:
    """A ``share`` of a mixture, with the standard deviations ``scales`` along its ``axes``."""

    share: float
    mean: Array
    axes: Array
    scales: Array

    def whiten(self, u: Array) -> Array:
        return (u - self.mean) @ (self.axes / self.scales)

    def colour(self, white: Array) -> Array:
        return self.mean + white @ (self.axes * self.scales).T

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        return self.colour(rng.standard_normal((size, len(self.mean))))

    def log_density(self, u: Array) -> Array:
        """Times its share, and less the constant that all normals have."""
        white = self.whiten(u)
        constant = np.log(self.share) - np.log(self.scales).sum()
        return constant - 0.5 * np.einsum("ij,ij->i", white, white)


class _Tails(_Normal):
    """A normal in which one parameter, picked at random, has more variance added.

    A posterior's far draws are mostly far in one parameter alone. Among many parameters, a copy
    that is wider in them all seldom goes there.
    """

    def _added(self) -> Array:
        return (STRETCH**2 - 1) * np.square(self.axes * self.scales).sum(axis=1)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        u, picked = super().draw(size, rng), rng.integers(len(self.mean), size=size)
        u[np.arange(size), picked] += rng.normal(0, np.sqrt(self._added()[picked]))
        return u

    def log_density(self, u: Array) -> Array:
        whitening, added = self.axes / self.scales, self._added()
        growth = 1 + added * np.square(whitening).sum(axis=1)  # of the covariance's determinant
        pulls = whitening @ self.whiten(u).T
        gains = (np.square(pulls) * (added / growth)[:, None] - np.log(growth)[:, None]) / 2
        return super().log_density(u) + _added_up(gains)[0] - np.log(len(added))


def _prior(dimension: int, share: float) -> _Normal:
    return _Normal(share, np.zeros(dimension), np.eye(dimension), np.ones(dimension))


def _added_up(logs: Array) -> tuple[Array, Array]:
    """The log of each column's total, and each row's part in it."""
    top = logs.max(axis=0)
    parts = np.exp(np.maximum(logs - top, -100))
    total = parts.sum(axis=0)
    return top + np.log(total), parts / total


def _mixture(normals: list[_Normal], u: Array) -> tuple[Array, Array]:
    """The mixture's log density, and each normal's part in it."""
    return _added_up(np.array([normal.log_density(u) for normal in normals]))


def _fit_normal(white: Array, weights: Array) -> _Normal:
    """Match the moments, but stay near unit variance where sampling noise could explain the gap.

    The sample variances of N(0, I) along its principal axes scatter between the Marchenko-Pastur
    limits. Shrinking those lets a few hundred draws fit dozens of weakly informed parameters.
    """
    shares = weights / weights.sum()
    mean = shares @ white
    scaled = (white - mean) * np.sqrt(shares)[:, None]
    variances, axes = np.linalg.eigh(scaled.T @ scaled)
    noise = min(np.sqrt(white.shape[1] / effective_size(shares)), 0.7)
    scales = np.sqrt(variances.clip(1e-14))
    bulk = np.abs(scales - 1) < 1.1 * noise
    if bulk.any():
        signal = 1 - noise**2 / max(np.mean((variances[bulk] - 1) ** 2), noise**2)
        scales[bulk] = 1 + signal * (scales[bulk] - 1)
    scales[~bulk & (scales < 1)] *= 1.02 + noise / 3
    return _Normal(weights.sum(), mean, axes, scales)


def _cleavage(white: Array, weights: Array) -> tuple[float, Array]:
    """How far draws are from normal, and the direction in which they bend or fall in two."""
    shares, dimension = weights / weights.sum(), white.shape[1]
    radii = np.einsum("ij,ij->i", white, white).clip(max=4 * dimension + 12) - dimension
    skew = (shares * radii) @ white
    bend = white @ skew / max(np.linalg.norm(skew), 1e-100)
    bends, bent = np.linalg.eigh((white.T * (shares * bend.clip(-4, 4))) @ white)
    peaks, peaked = np.linalg.eigh((white.T * (shares * (radii - 2))) @ white)
    top = np.argmax(abs(bends))
    found = [(bends[top] ** 2, bent[:, top]), (min(peaks[0], 0) ** 2, peaked[:, 0])]
    return max(found, key=lambda pair: pair[0])


def _parts(white: Array, weights: Array, most: int) -> list[_Normal]:
    """Split the least normal part and refit all by expectation-maximisation, while that pays."""
    dimension, size = white.shape[1], effective_size(weights)
    normals, membership = [_prior(dimension, 1.0)], np.ones((1, len(white)))
    score, price = weights @ normals[0].log_density(white), 0.01 + 1.5 * dimension / size
    for _ in range(most - 1):
        owned = membership * weights
        whitened = [normal.whiten(white) for normal in normals]
        cleavages = [_cleavage(*pair) for pair in zip(whitened, owned, strict=True)]
        worst = np.argmax([n.share * c[0] for n, c in zip(normals, cleavages, strict=True)])
        side = whitened[worst] @ cleavages[worst][1] > 0
        owned = np.vstack([np.delete(owned, worst, 0), owned[worst] * side, owned[worst] * ~side])
        for _ in range(4):
            enough = [own for own in owned if own.sum() * size > dimension + 3]
            trial = [_fit_normal(white, own) for own in enough] or normals
            density, parts = _mixture(trial, white)
            owned = parts * weights
        if (gain := weights @ density - score) < price:
            break
        normals, membership, score = trial, parts, score + gain
    return normals


@dataclass(frozen=True)
class _Skew:
    """The map ``u = centre + scale (v + lean (sqrt(1 + v^2) - 1))``, axis by axis."""

    centre: Array
    scale: Array
    lean: Array

    @classmethod
    def fit(cls, u: Array, weights: Array) -> "_Skew":
        """Match each axis's 6%, 50% and 94% points, less what sampling noise could explain."""
        low, centre, high = np.array([quantiles(x, weights, [0.06, 0.5, 0.94])[0] for x in u.T]).T
        width = (high - low).clip(1e-9)
        lean = 1.83 * (high + low - 2 * centre) / width
        lean *= np.maximum(1 - 4 / effective_size(weights) / (lean**2 + 1e-9), 0)
        return cls(centre, width / 3.11, lean.clip(-MOST_LEAN, MOST_LEAN))

    def apply(self, v: Array) -> Array:
        return self.centre + self.scale * (v + self.lean * (np.sqrt(1 + v * v) - 1))

    def undo(self, u: Array) -> tuple[Array, Array]:
        """v, and the log of the determinant of dv/du."""
        y, rest = (u - self.centre) / self.scale + self.lean, 1 - self.lean**2
        root = np.sqrt(y * y + rest)
        slopes = (1 - self.lean * y / root) / rest
        return (y - self.lean * root) / rest, np.log(slopes.prod(axis=1)) - np.log(self.scale).sum()


@dataclass(frozen=True)
class _Group:
    """Normals under one skew, or under none."""

    normals: list[_Normal]
    skew: _Skew | None = None

    def log_density(self, u: Array) -> Array:
        v, change = self.skew.undo(u) if self.skew else (u, 0.0)
        return _mixture(self.normals, v)[0] + change

    def scaled(self, share: float) -> "_Group":
        return _Group([replace(n, share=n.share * share) for n in self.normals], self.skew)


def _skewed(u: Array, weights: Array) -> tuple[_Skew | None, Array, _Normal]:
    """A skew if it pays, the draws with it undone, and the one normal that fits those."""
    skew, plain = _Skew.fit(u, weights), _fit_normal(u, weights)
    v, change = skew.undo(u)
    whole = _fit_normal(v, weights)
    gain = weights @ (whole.log_density(v) + change - plain.log_density(u))
    return (
        (skew, v, whole) if gain > 0.01 + u.shape[1] / effective_size(weights) else (None, u, plain)
    )


@dataclass(frozen=True)
class Proposal:
    groups: list[_Group]

    @classmethod
    def prior(cls, dimension: int) -> "Proposal":
        return cls([_Group([_prior(dimension, 1.0)])])

    @classmethod
    def fit(cls, u: Array, weights: Array, parts: int = MAX_PARTS) -> "Proposal":
        """Fit up to ``parts`` normals to weighted draws.

        They are fitted where the whole is N(0, I), so that each shrinks towards the whole.
        """
        useful = weights > 1e-2 * weights.mean()
        weights, dimension = weights[useful] / weights[useful].sum(), u.shape[1]
        skew, v, whole = _skewed(u[useful], weights)
        found, normals = _parts(whole.whiten(v), weights, parts), []
        total = sum(part.share for part in found) / (1 - PRIOR_SHARE - TAIL_SHARE)
        widening = 1 + WIDENING / np.sqrt(max(dimension, 3))
        for part in found:
            axes, scales, _ = np.linalg.svd((whole.axes * whole.scales) @ (part.axes * part.scales))
            share, wide = part.share / total, widening * scales
            if not skew:
                wide = np.minimum(wide, 1.3 * scales.clip(1))
            core = _Normal(share * (1 - WIDE_SHARE), whole.colour(part.mean), axes, scales)
            normals += [core, replace(core, share=share * WIDE_SHARE, scales=wide)]
        normals.append(_Tails(TAIL_SHARE, whole.mean, whole.axes, whole.scales))
        return cls([_Group([_prior(dimension, PRIOR_SHARE)]), _Group(normals, skew)])

    def joined(self, other: "Proposal", share: float) -> "Proposal":
        """A mixture of the two, in which the other has that ``share``."""
        pairs = (self, 1 - share), (other, share)
        return Proposal([group.scaled(part) for each, part in pairs for group in each.groups])

    def log_ratio(self, u: Array) -> Array:
        """The log of the prior's density over the proposal's."""
        density = np.logaddexp.reduce([group.log_density(u) for group in self.groups])
        return -0.5 * np.einsum("ij,ij->i", u, u) - density

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws, and the `log_ratio` of each."""
        parts = [(normal, group.skew) for group in self.groups for normal in group.normals]
        counts, blocks = rng.multinomial(size, [normal.share for normal, _ in parts]), []
        for (normal, skew), count in zip(parts, counts, strict=True):
            v = normal.draw(count, rng)
            blocks.append(skew.apply(v) if skew else v)
        u = np.concatenate(blocks)
        return u, self.log_ratio(u)

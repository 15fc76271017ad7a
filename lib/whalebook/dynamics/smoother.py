"""A linear normal model of yearly log abundance, solved for ``LANES`` draws side by side.

Log abundance x is measured from a reference path. A few *common* effects reach many years at once.
The first is the first year's x, which stands for K. The rest are such things as log q.

What is known of a year's x is a *message*: the log density
``-precision x^2 / 2 + x (pull + ties . common)``, where the ties go by year, effect and lane.
What is known of the common effects is a *normal*: the lower triangle of their precision matrix,
above one more row, which is their pull. After the last year comes an empty one, with no message.

Short loops take the number of lanes from an array. Over a constant they would be unrolled, and so
not vectorised.
"""

import math

import numpy as np

from whalebook.arrays import Array, Integers, Records
from whalebook.dynamics.compiled import kernel, prefetch
from whalebook.dynamics.kernels import LANES

WIDE_SHARE, WIDENING = 0.06, 2.0  # heavy tails for the common effects
AHEAD = 2  # years, which a sweep fetches early: a long stock's do not all fit in the cache


def lanes_of(*names: str) -> np.dtype[np.void]:
    """A record with a value of each name for each lane. Its fixed layout lets loops vectorise."""
    return np.dtype([(name, float, (LANES,)) for name in names], align=True)


YEAR = lanes_of(
    *("status", "harvest", "per_head"),  # of the reference path; see `steering._step`
    *("seen_precision", "seen_pull"),  # the message of the year's own observations
    *("precision", "pull", "skew"),  # and that of all from this year on
    *("constant", "on_x", "on_first"),  # next year's x, as a linear function of x and the first x
    *("x", "centre"),  # where that line touches the dynamics, and the mean of x under it
)


@kernel
def observe(
    years: Records,
    ties: Array,
    own: Array,
    rows: Integers,
    when: Integers,
    seen: Array,
    loads: Array,
) -> None:
    """Add the observations of those draws to their years, and start the ties and a normal.

    Observation i falls in year ``when[i]``. ``seen[draw, :, i]`` has its gap from the reference
    path, an exponent and a precision. The gap is normal about ``exponent x + loads[i] . common``.
    """
    size, lanes = own.shape[1], range(len(rows))
    on_x, on_gap, precision = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    ties.fill(0.0)
    own.fill(0.0)
    for i, t in enumerate(when):
        year = years[t]
        for j, row in enumerate(rows):
            exponent, precision[j] = seen[row, 1, i], seen[row, 2, i]
            on_x[j], on_gap[j] = precision[j] * exponent, precision[j] * seen[row, 0, i]
            year.seen_precision[j] += on_x[j] * exponent
            year.seen_pull[j] += on_gap[j] * exponent
        for a in range(1, size):
            if loads[i, a] != 0.0:
                for j in lanes:
                    ties[t, 0, a, j] -= loads[i, a] * on_x[j]
                    own[size, a, j] += loads[i, a] * on_gap[j]
                for b in range(1, a + 1):
                    for j in lanes:
                        own[a, b, j] += loads[i, a] * loads[i, b] * precision[j]


@kernel
def factor(normal: Array, first: int) -> None:
    """In place, from row ``first``: Cholesky's L, above L \\ pull."""
    size, lanes = normal.shape[1], range(normal.shape[2])
    for i in range(first, size):
        for row in range(i, size + 1):
            for c in range(first, i):
                for j in lanes:
                    normal[row, i, j] -= normal[row, c, j] * normal[i, c, j]
            for j in lanes:
                normal[row, i, j] /= np.sqrt(normal[i, i, j]) if row == i else normal[i, i, j]


@kernel
def _log_root(root: Array, first: int, lane: int) -> float:
    """The log of the determinant of that L."""
    total = 0.0
    for i in range(first, root.shape[1]):
        total += np.log(root[i, i, lane])
    return total


@kernel
def back_substitute(root: Array, common: Array) -> None:
    """Turn deviates into common effects, under a factored normal. Zeros give its mean."""
    size, lanes = len(common), range(common.shape[1])
    for i in range(size - 1, -1, -1):
        for c in range(i + 1, size):
            for j in lanes:
                common[i, j] -= root[c, i, j] * common[c, j]
        for j in lanes:
            common[i, j] = (common[i, j] + root[size, i, j]) / root[i, i, j]


@kernel
def pass_back(years: Records, t: int, variance: Array, ties: Array, normal: Array) -> None:
    """An information filter's step: year ``t``'s message from the next's, and a term of the normal.

    ``ties[t]`` has those of the year's own observations, and then those of its message.
    """
    year, later = years[t], years[t + 1]
    size, lanes = normal.shape[1], range(normal.shape[2])
    for i in range(size):
        for j in lanes:
            tie = ties[t + 1, 1, i, j] / (1.0 + variance[j] * later.precision[j])
            ties[t, 1, i, j] = tie
        for j in lanes:
            tie = ties[t, 1, i, j]
            normal[size, i, j] += tie * (year.constant[j] + variance[j] * later.pull[j])
            normal[i, 0, j] -= tie * year.on_first[j] * (1.0 if i else 2.0)
        for c in range(i + 1):
            for j in lanes:
                normal[i, c, j] -= variance[j] * ties[t, 1, i, j] * ties[t + 1, 1, c, j]
        for j in lanes:
            ties[t, 1, i, j] = ties[t, 0, i, j] + year.on_x[j] * ties[t, 1, i, j]
    for j in range(LANES):
        kept = 1.0 / (1.0 + variance[j] * later.precision[j])
        year.precision[j] = precision = kept * later.precision[j]
        year.pull[j] = kept * later.pull[j] - precision * year.constant[j]
    for j in lanes:
        normal[size, 0, j] += year.pull[j] * year.on_first[j]
        ties[t, 1, 0, j] -= year.precision[j] * year.on_first[j] * year.on_x[j]
    for j in lanes:
        normal[0, 0, j] += year.precision[j] * year.on_first[j] ** 2
    for j in range(LANES):
        year.precision[j] = year.seen_precision[j] + year.precision[j] * year.on_x[j] ** 2
        year.pull[j] = year.seen_pull[j] + year.pull[j] * year.on_x[j]
    if t == 0:  # its x is the first common effect
        for j in lanes:
            normal[size, 0, j] += year.pull[j]
            normal[0, 0, j] += year.precision[j] - ties[0, 1, 0, j]
            for i in range(size):
                normal[i, 0, j] -= ties[0, 1, i, j]


@kernel
def run_forward(years: Records, variance: Array, ties: Array, common: Array) -> Array:
    """Each year's ``centre``, given the common effects. Returns how far from x it gets."""
    pull, furthest, lanes = np.empty(LANES), np.empty(LANES), range(common.shape[1])
    for j in lanes:
        years[0].centre[j], furthest[j] = common[0, j], abs(common[0, j] - years[0].x[j])
    for t in range(1, len(years) - 1):
        before, year = years[t - 1], years[t]
        prefetch(years, t + AHEAD)
        for j in lanes:
            pull[j] = year.pull[j]
        for i in range(len(common)):
            for j in lanes:
                pull[j] += ties[t, 1, i, j] * common[i, j]
        for j in range(LANES):
            expected = before.constant[j] + before.on_x[j] * before.centre[j]
            expected += before.on_first[j] * common[0, j] + variance[j] * pull[j]
            year.centre[j] = expected / (1.0 + variance[j] * year.precision[j])
        for j in lanes:
            move = abs(year.centre[j] - year.x[j])
            furthest[j] = move if move > furthest[j] else furthest[j]
    return furthest


@kernel
def draw_common(
    root: Array, rows: Integers, noises: Array, common: Array, log_ratio: Array
) -> None:
    """Draw from a factored normal with heavy tails, and give minus the log density.

    A draw's ``noises`` are a deviate for each common effect, and then one uniform number.
    """
    size = len(common)
    for j, row in enumerate(rows):
        scale, radius = WIDENING if noises[row, size] < WIDE_SHARE else 1.0, 0.0
        for i in range(size):
            common[i, j] = scale * noises[row, i]
            radius += common[i, j] ** 2
        wide = WIDE_SHARE * WIDENING**-size * math.exp(0.5 * radius * (1 - WIDENING**-2))
        log_ratio[j] = 0.5 * radius - math.log(1 - WIDE_SHARE + wide) - _log_root(root, 0, j)
    back_substitute(root, common)


@kernel
def weigh_common(
    years: Records, ties: Array, own: Array, common: Array, first: int, log_ratio: Array
) -> None:
    """Add the log density of the common effects from ``first`` on, given each year's x.

    They are scaffolding, and that takes them out of the weights. ``own`` is as `observe` left it.
    """
    size = len(common)
    for t, year in enumerate(years):
        for i in range(1, size):
            for j in range(common.shape[1]):
                own[size, i, j] += ties[t, 0, i, j] * year.x[j]
    factor(own, first)
    for j in range(LANES):
        log_ratio[j] += _log_root(own, first, j)
        for i in range(first, size):
            deviate = -own[size, i, j]
            for c in range(i, size):
                deviate += own[c, i, j] * common[c, j]
            log_ratio[j] -= 0.5 * deviate * deviate

"""A linear normal model of yearly log abundance, solved for ``LANES`` draws side by side.

Log abundance x is measured from a reference path. A few *common* effects reach many years at once.
The first is the first year's x, which stands for K. The rest are such things as log q.

What is known of a year's x is a *message*: the log density
``-precision x^2 / 2 + x (pull + ties . common)``, where the ties go by year, effect and lane.
What is known of the common effects is a *normal*: the lower triangle of their precision matrix,
above one more row, which is their pull.

Short loops take the number of lanes from an array. Over a constant they would be unrolled, and so
not vectorised.
"""

import math

import numpy as np

from whalebook.arrays import Array, Records
from whalebook.dynamics.compiled import kernel
from whalebook.dynamics.kernels import LANES


def lanes_of(*names: str) -> np.dtype[np.void]:
    """A record with a value of each name for each lane. Its fixed layout lets loops vectorise."""
    return np.dtype([(name, float, (LANES,)) for name in names], align=True)


YEAR = lanes_of(
    *("status", "harvest", "per_head", "drift"),  # of the reference path; see `steering._step`
    *("x", "change", "on_x", "on_k", "bend"),  # the dynamics about x
    *("constant", "on_first", "centre"),  # as a linear model, and its solution
    *("seen_precision", "seen_pull"),  # the message of the year's own observations
    *("precision", "pull", "skew"),  # and that of all from this year on
    "kept",  # the share of the process variance which that leaves
)


@kernel
def factor(normal: Array, first: int, log_root: Array) -> None:
    """In place, from row ``first``: Cholesky's L, above L \\ pull; and the log of det L."""
    size, lanes = normal.shape[1], range(normal.shape[2])
    log_root.fill(0.0)
    for i in range(first, size):
        for row in range(i, size + 1):
            for c in range(first, i):
                for j in lanes:
                    normal[row, i, j] -= normal[row, c, j] * normal[i, c, j]
            for j in lanes:
                normal[row, i, j] /= np.sqrt(normal[i, i, j]) if row == i else normal[i, i, j]
        for j in lanes:
            log_root[j] += math.log(normal[i, i, j]) if normal[i, i, j] > 0.0 else np.nan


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
def run_back(years: Records, variance: Array, seen_ties: Array, ties: Array, normal: Array) -> None:
    """An information filter: pass each year's message to the one before, and add to the normal.

    Next year's x is ``constant + on_x x + on_first x[0]``, plus an error of that ``variance``.
    """
    size, last = normal.shape[1], len(years) - 1
    lanes, year = range(normal.shape[2]), years[last]
    for j in lanes:
        year.precision[j], year.pull[j] = year.seen_precision[j], year.seen_pull[j]
        for i in range(size):
            ties[last, i, j] = seen_ties[last, i, j]
    effect, level = np.empty(LANES), np.empty(LANES)
    for t in range(last - 1, -1, -1):
        year, later = years[t], years[t + 1]
        for j in range(LANES):
            later.kept[j] = kept = 1.0 / (1.0 + variance[j] * later.precision[j])
            precision = kept * later.precision[j]
            pull = kept * later.pull[j] - precision * year.constant[j]
            year.precision[j] = year.seen_precision[j] + precision * year.on_x[j] ** 2
            year.pull[j] = year.seen_pull[j] + pull * year.on_x[j]
            level[j], effect[j] = pull * year.on_first[j], precision * year.on_first[j]
        for j in lanes:
            normal[size, 0, j] += level[j]
            level[j] = year.constant[j] + variance[j] * later.pull[j]
        for j in lanes:
            normal[0, 0, j] += effect[j] * year.on_first[j]
        for i in range(size):
            for j in lanes:
                tie = later.kept[j] * ties[t + 1, i, j]
                ties[t, i, j] = seen_ties[t, i, j] + year.on_x[j] * (tie if i else tie - effect[j])
                effect[j] = tie
            for j in lanes:
                normal[size, i, j] += effect[j] * level[j]
                normal[i, 0, j] -= effect[j] * year.on_first[j] * (1.0 if i else 2.0)
            for c in range(i + 1):
                for j in lanes:
                    normal[i, c, j] -= variance[j] * effect[j] * ties[t + 1, c, j]
    year = years[0]
    for j in lanes:
        normal[size, 0, j] += year.pull[j]
        normal[0, 0, j] += year.precision[j] - ties[0, 0, j]
        for i in range(size):
            normal[i, 0, j] -= ties[0, i, j]


@kernel
def run_forward(years: Records, variance: Array, ties: Array, common: Array) -> None:
    """After `run_back`: each year's ``centre``, given the common effects."""
    pull, lanes = np.empty(LANES), range(common.shape[1])
    for j in lanes:
        years[0].centre[j] = common[0, j]
    for t in range(1, len(years)):
        before, year = years[t - 1], years[t]
        for j in lanes:
            pull[j] = year.pull[j]
        for i in range(len(common)):
            for j in lanes:
                pull[j] += ties[t, i, j] * common[i, j]
        for j in range(LANES):
            expected = before.constant[j] + before.on_x[j] * before.centre[j]
            expected += before.on_first[j] * common[0, j]
            year.centre[j] = year.kept[j] * (expected + variance[j] * pull[j])

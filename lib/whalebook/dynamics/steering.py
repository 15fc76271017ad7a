"""The compiled loop that steers a stock's process errors towards its observations.

Given the parameters, the yearly log abundances are nearly normal. Gauss-Newton finds their mode,
each pass with the `smoother`, whose words are used here. The common effects are drawn first. The
messages are then worked out again for those, with the skew that the curve of the dynamics gives
them. Last, a draw runs forwards through the true dynamics, each year's error pulled by its message.
"""

import math
from typing import Any

import numpy as np
from numba import from_dtype, types

from whalebook.arrays import Array, Integers, Records
from whalebook.dynamics.compiled import inlined, kernel, prefetch, prefetch_cell
from whalebook.dynamics.kernels import LANES
from whalebook.dynamics.power import exp2, log2_of_power
from whalebook.dynamics.production import depensation_factor, growth_rates
from whalebook.dynamics.smoother import (
    AHEAD,
    YEAR,
    back_substitute,
    draw_common,
    factor,
    lanes_of,
    observe,
    pass_back,
    run_forward,
    weigh_common,
)

MAX_PASSES = 8
SETTLED, LONGEST_STEP = 0.1, 0.7  # of a pass, in log abundance
LEAST_VARIANCE = 1e-12  # below it the errors move nothing, and are left to their prior
LEAST_LEFT = 0.02  # of a stock after a year; the log of less is continued as a straight line
LEAST_PRECISION = 0.3  # of a message, as a share of what the linear model gives it
PINNED = 1e30  # the precision of a value that is known

R_MAX, Z, FORM, DEPENSATION, VARIANCE, K, K_PULL, K_PRECISION = range(8)  # a draw's columns
STOCK = lanes_of(
    *("r_max", "z", "form", "d", "variance"),
    *("k", "link"),  # log K, measured from the reference's, and its slope on the first x
    *("next", "on_x", "on_k", "bend"),  # what `_step` finds
    *("kept", "steered", "log_ratio"),
)


@inlined
def _exp(x: float) -> float:
    return exp2(min(max(x, -300.0), 300.0) * (1 / math.log(2)))


@inlined
def _log(x: float) -> float:
    return log2_of_power(x, math.log(2))


@kernel
def _step(year: Any, later: Any, stock: Any, depensatory: bool) -> None:
    """The ``next`` year's x before its error, the slopes of that on x and k, and its bend in x.

    ``status`` is the log of the reference's N/K, and ``harvest`` its catch over N. ``per_head`` is
    how fast the harvest falls as the stock grows, in logs: 1, unless other stocks share the catch.
    """
    for j in range(LANES):
        crowding = stock.r_max[j] * _exp(stock.z[j] * (year.status[j] + year.x[j] - stock.k[j]))
        stock.next[j], stock.on_k[j] = stock.r_max[j] - crowding, stock.z[j] * crowding
    if depensatory:
        for j in range(LANES):
            status = _exp(year.status[j] + year.x[j] - stock.k[j])
            value, slope = depensation_factor(status, stock.form[j], stock.d[j])
            stock.on_k[j] = stock.on_k[j] * value - stock.next[j] * status * slope
            stock.next[j] *= value
    for j in range(LANES):
        taken = year.harvest[j] * _exp(-year.per_head[j] * year.x[j])
        stock.next[j] += 1.0 - taken
        stock.on_x[j] = year.per_head[j] * taken
    for j in range(LANES):
        left = stock.next[j]
        least = left if left > LEAST_LEFT else LEAST_LEFT
        inverse = 1.0 / least
        on_k, on_catch = stock.on_k[j] * inverse, stock.on_x[j] * inverse
        change = _log(least) + (left - least) * inverse
        stock.next[j] = year.x[j] + change + (year.status[j] - later.status[j])
        stock.on_k[j], stock.on_x[j] = on_k, 1.0 + on_catch - on_k
        stock.bend[j] = -stock.z[j] * on_k - year.per_head[j] * on_catch - (on_catch - on_k) ** 2


@kernel
def _link(draw: Array, path: Array, catch: Array, slopes: Array) -> float:
    """The slope of log K on the log abundance that the years of ``path`` lead to."""
    k, form, on_x, on_k = draw[K], draw[FORM], slopes[0], slopes[1]
    r_max, z, d = draw[R_MAX], draw[Z], draw[DEPENSATION]
    for t in range(len(path)):
        rate, marginal = growth_rates(path[t] / k, r_max, z, form, d)
        inverse = 1.0 / max(path[t] * (1.0 + rate) - catch[t], LEAST_LEFT * path[t])
        on_k[t] = (rate - marginal) * path[t] * inverse
        on_x[t] = 1.0 + catch[t] * inverse - on_k[t]
    slope = 1.0
    for t in range(len(path)):
        slope = on_x[t] * slope + on_k[t]
    return 1.0 / max(slope, 0.2)


@kernel
def _find_mode(
    years: Records, stock: Any, ties: Array, own: Array, normal: Array, common: Array
) -> None:
    """Leave the linear model about the mode of x, with its messages and its factored normal."""
    depensatory, share = stock.form.any(), np.zeros(LANES)  # of the way from x to the centre
    for _ in range(MAX_PASSES):
        for j in range(LANES):
            first = years[0].x[j] + (years[0].centre[j] - years[0].x[j]) * share[j]
            stock.k[j] = stock.link[j] * first
            for c in range(len(common)):
                common[c, j] = 0.0
                for i in range(len(own)):
                    normal[i, c, j] = own[i, c, j]
        for t in range(len(years) - 2, -1, -1):
            year = years[t]
            prefetch(years, t - AHEAD)
            prefetch(ties, t - AHEAD)
            for j in range(common.shape[1]):
                year.x[j] += (year.centre[j] - year.x[j]) * share[j]
            _step(year, years[t + 1], stock, depensatory)
            for j in range(LANES):
                year.on_x[j], year.on_first[j] = stock.on_x[j], stock.on_k[j] * stock.link[j]
                year.constant[j] = (
                    stock.next[j] - stock.on_x[j] * year.x[j] - stock.on_k[j] * stock.k[j]
                )
            pass_back(years, t, stock.variance, ties, normal)
        factor(normal, 0)
        back_substitute(normal, common)
        share = run_forward(years, stock.variance, ties, common)
        for j in range(LANES):  # a lane that has settled stays, whatever its neighbours do
            share[j] = min(LONGEST_STEP / share[j], 1.0) if share[j] > SETTLED else 0.0
        if not share.any():
            return


@kernel
def _skew_messages(years: Records, stock: Any, ties: Array, common: Array, anchor: int) -> None:
    """Each year's message given the common effects, to the third power of x less its ``centre``.

    A stock near K forgets an excess, and one near extinction magnifies a shortfall. So later years
    rule out low values more firmly than high ones. Leaving that out gives rare, very heavy weights.
    ``skew`` is the third derivative of the message's log.
    """
    depensatory = stock.form.any()
    if anchor:
        years[anchor].centre.fill(0.0)  # exactly, because its precision is vast
    for t in range(len(years) - 2, 0, -1):
        year, later = years[t], years[t + 1]
        prefetch(years, t - AHEAD)
        for j in range(LANES):
            year.x[j], year.precision[j] = year.centre[j], year.seen_precision[j]
            year.pull[j] = year.seen_pull[j] - year.seen_precision[j] * year.centre[j]
        for i in range(len(common)):
            for j in range(common.shape[1]):
                year.pull[j] += ties[t, 0, i, j] * common[i, j]
        _step(year, later, stock, depensatory)
        for j in range(LANES):
            variance, on_x, bend = stock.variance[j], stock.on_x[j], stock.bend[j]
            kept = 1.0 / (1.0 + variance * later.precision[j])
            precision = kept * later.precision[j]
            pull = kept * (later.pull[j] + 0.5 * later.skew[j] * kept * variance)
            pull -= precision * (stock.next[j] - later.centre[j])
            linear = precision * on_x * on_x
            year.pull[j] += pull * on_x
            year.precision[j] += max(linear - pull * bend, LEAST_PRECISION * linear)
            year.skew[j] = later.skew[j] * (kept * on_x) ** 3 - 3.0 * precision * on_x * bend


@kernel
def _walk(years: Records, stock: Any, anchor: int, deviates: Array, shocks: Array) -> None:
    """Draw each year's x in turn, and give the factors that its errors put on abundance."""
    depensatory, slope = stock.form.any(), np.ones(LANES)
    for j in range(LANES):
        years[0].x[j] = years[0].centre[j]
    for t in range(1, len(years) - 1):
        before, year = years[t - 1], years[t]
        prefetch(years, t + AHEAD)
        _step(before, year, stock, depensatory)
        if t <= anchor:
            for j in range(LANES):
                slope[j] = stock.on_x[j] * slope[j] + stock.on_k[j] * stock.link[j]
        if t == anchor:
            for j in range(LANES):
                # Errors that suit a K where more K means fewer whales suit a rising one as well.
                change = _log(slope[j]) - 0.5 * _log(stock.variance[j])
                stock.log_ratio[j] += change if slope[j] > 0.0 else -np.inf
                year.x[j] = 0.0
        else:
            for j in range(LANES):
                # The message is taken as normal in a bent x, which cannot turn upwards as a cubic
                # would. It is then matched by a normal in x itself, about where x will fall.
                variance, precision, pull = stock.variance[j], year.precision[j], year.pull[j]
                expected = stock.next[j] - year.centre[j]
                near = (expected + variance * pull) / (1.0 + variance * precision)
                bend = year.skew[j] / (3.0 * precision + 1e-100)
                root = math.sqrt(1.0 + (bend * near) ** 2)
                bent, stretch = near - bend * near * near / (1.0 + root), 1.0 - bend * near / root
                local = precision * stretch * stretch * min(stretch, 1.0)
                stock.kept[j] = kept = 1.0 / (1.0 + variance * local)
                pull += local * (near + 1.5 * bend * kept * variance / root**3)
                pull -= precision * bent * stretch
                year.x[j] = year.centre[j] + kept * (expected + variance * pull)
            for j in range(LANES):
                deviate = np.float64(deviates[t - 1, j])
                year.x[j] += math.sqrt(stock.variance[j] * stock.kept[j]) * deviate
                stock.log_ratio[j] += 0.5 * (deviate * deviate + _log(stock.kept[j]))
        for j in range(LANES):
            error = year.x[j] - stock.next[j]
            stock.log_ratio[j] -= 0.5 * error * error / stock.variance[j]
            unsteered = math.sqrt(stock.variance[j]) * deviates[t - 1, j]
            stock.next[j] = _exp(error if stock.steered[j] else unsteered)
        for j in range(len(shocks)):
            prefetch_cell(shocks, j, t + 16)
            shocks[j, t - 1] = stock.next[j]


@kernel
def _follow(
    years: Records,
    stock: Any,
    rows: Integers,
    first: int,
    paths: Array,
    catches: Array,
    per_head: Array,
) -> None:
    """Make those draws' paths the reference, and start x on it. ``stock.k`` is still K itself."""
    for t in range(len(years) - 1):
        year = years[t]
        prefetch(years, t + AHEAD)
        for j, row in enumerate(rows):
            prefetch_cell(paths, row, first + t + 16)
            prefetch_cell(catches, row, first + t + 16)
            year.status[j], year.harvest[j] = paths[row, first + t], catches[row, first + t]
            year.per_head[j] = per_head[row, first + t]
        for j in range(LANES):
            year.harvest[j] /= year.status[j]
            year.status[j] = _log(year.status[j] / stock.k[j])
            year.x[j] = year.centre[j] = year.seen_pull[j] = year.seen_precision[j] = 0.0


def _steer_rows(
    years: Records,
    stock: Any,
    draws: Array,
    paths: Array,
    catches: Array,
    per_head: Array,
    first: int,
    anchor: int,
    when: Integers,
    seen: Array,
    loadings: Array,
    common_precisions: Array,
    noises: Array,
    deviates: Array,
    shocks: Array,
    log_ratios: Array,
) -> None:
    """Fill in ``shocks``, the factors of the process errors in the years from ``first`` on.

    ``log_ratios`` gets the log of the errors' prior density over the density that they were drawn
    from. ``anchor`` counts from ``first``; in that year the stock keeps the abundance that it has
    in ``paths``, and K gives way. With an anchor of 0, K is known. The K in ``draws`` is left as
    the draw has it, which is near the one that the errors imply.

    The observations and ``noises`` are as the `smoother` takes them. ``deviates`` are standard
    normal, by block of draws, year and lane. ``years`` and ``stock`` are room to work in.
    """
    steps, size = len(years) - 2, len(common_precisions)
    ties, common = np.empty((steps + 2, 2, size, LANES)), np.empty((size, LANES))
    own, normal = np.empty((size + 1, size, LANES)), np.empty((size + 1, size, LANES))
    slopes, rows = np.empty((2, first)), np.empty(LANES, np.int64)
    for start in range(0, len(draws), LANES):
        for j in range(LANES):
            rows[j] = min(start + j, len(draws) - 1)
            draw = draws[rows[j]]
            stock.r_max[j], stock.z[j], stock.variance[j] = draw[R_MAX], draw[Z], draw[VARIANCE]
            stock.form[j], stock.d[j], stock.k[j] = draw[FORM], draw[DEPENSATION], draw[K]
        _follow(years, stock, rows, first, paths, catches, per_head)
        observe(years, ties, own, rows, when, seen, loadings)
        for j, row in enumerate(rows):
            for i in range(size):
                own[i, i, j] += common_precisions[i]
            if anchor:
                draw = draws[row]
                stock.link[j] = link = _link(draw, paths[row, :first], catches[row], slopes)
                years[anchor].seen_precision[j] = PINNED
                own[0, 0, j], own[size, 0, j] = draw[K_PRECISION] * link * link, draw[K_PULL] * link
            else:
                own[0, 0, j] = PINNED

        _find_mode(years, stock, ties, own, normal, common)
        for j, row in enumerate(rows):
            solved = math.isfinite(years[steps].centre[j])
            moves = stock.variance[j] > LEAST_VARIANCE and paths[row, first] > 0.0
            stock.steered[j] = solved and moves
        draw_common(normal, rows, noises, common, stock.log_ratio)
        for j in range(LANES):
            stock.k[j] = stock.link[j] * common[0, j]
        run_forward(years, stock.variance, ties, common)
        _skew_messages(years, stock, ties, common, anchor)
        _walk(years, stock, anchor, deviates[start // LANES], shocks[start : start + LANES])
        weigh_common(years, ties, own, common, 1 if anchor else 0, stock.log_ratio)
        for j in range(min(LANES, len(draws) - start)):
            if stock.steered[j]:
                draws[start + j, K] *= _exp(stock.k[j])
                ratio = stock.log_ratio[j]
                log_ratios[start + j] = ratio if ratio < np.inf else -np.inf


_TABLE, _ROW = types.float64[:, ::1], types.float64[::1]
_IN = types.Array(types.float64, 2, "C", readonly=True)
_ANY = types.Array(types.float64, 2, "A", readonly=True)
_ROOM = from_dtype(YEAR)[::1], from_dtype(STOCK)
_DRAWS = _TABLE, _IN, _IN, _ANY, types.int64, types.int64
_OBSERVATIONS = types.int64[::1], types.float64[:, :, ::1], _TABLE, _ROW
_RESULTS = _TABLE, types.float32[:, :, ::1], types.float64[:, :], _ROW
steer_rows = kernel(_steer_rows, types.void(*_ROOM, *_DRAWS, *_OBSERVATIONS, *_RESULTS))

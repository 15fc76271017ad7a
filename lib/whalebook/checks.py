"""Checks on arguments. Each returns the value, or names the argument, the rule and the value."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from whalebook.arrays import Array, Integers
from whalebook.errors import InputError

T = TypeVar("T")


def is_number(value: object) -> bool:
    """Whether it is a real number. True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """A whole number from ``least`` to ``most``. 1e4 counts as one."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not (isinstance(value, Integral) and is_number(value) and least <= int(value) <= most):
        limits = f"of at least {least:,}" if most == math.inf else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be a whole number {limits}; got {value!r}.")
    return int(value)


def number(
    name: str, value: object, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from ``low`` to ``high``. With ``above``, it may not equal ``low``."""
    found = float(value) if isinstance(value, Real) and is_number(value) else math.nan
    if not (math.isfinite(found) and low <= found <= high) or (above and found == low):
        if above:
            limits = f" above {low:,.12g}" + (
                f" and at most {high:,.12g}" if high < math.inf else ""
            )
        elif high < math.inf:
            limits = f" from {low:,.12g} to {high:,.12g}"
        else:
            limits = f" of at least {low:,.12g}" if low > -math.inf else ""
        raise InputError(f"{name} must be a number{limits}; got {value!r}.")
    return found


def numbers(
    name: str,
    values: ArrayLike,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: bool = False,
    size: int | None = None,
) -> Array:
    """A row of numbers that each pass `number`. With ``size``, a single one is repeated."""
    try:
        row = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {reprlib.repr(values)}.") from None
    if row.ndim > 1 or (size is not None and len(row) not in (1, size)):
        wanted = "a list of numbers" if size is None else f"one number or {size:,}"
        raise InputError(f"{name} must be {wanted}; got {' by '.join(map(str, row.shape))}.")
    right = np.isfinite(row) & (row > low if above else row >= low) & (row <= high)
    for i in np.flatnonzero(~right)[:1]:
        number(f"{name}[{i}]" if len(row) > 1 else name, float(row[i]), low, high, above=above)
    return row if size is None else np.broadcast_to(row, size)


def whole_numbers(name: str, values: ArrayLike, size: int | None = None) -> Integers:
    """A row of one or more whole numbers. With ``size``, a single one is repeated."""
    found = numbers(name, values, -1e15, 1e15, size=size)
    if not found.size:
        raise InputError(f"{name} is empty.")
    if (fractions := found[found % 1 != 0]).size:
        raise InputError(f"{name} must be whole numbers; got {fractions[0]:g}.")
    return found.astype(np.int64)


def one_of(name: str, value: T, choices: Collection[T]) -> T:
    """One of the choices."""
    if value not in list(choices):
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}; got {value!r}.")
    return value


def generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    """Random numbers from a seed of 0 or more, from a generator, or (None) from the system."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number("seed", seed, 0))

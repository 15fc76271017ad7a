"""Catch streams, and the uncertainty in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from whalebook.arrays import Array
from whalebook.errors import InputError
from whalebook.inference.likelihoods import Drawn
from whalebook.inference.priors import Prior, PriorLike, prior_within


class CatchSource(Protocol):
    """Anything that can draw the removals of an unbroken run of years."""

    @property
    def name(self) -> str: ...

    @property
    def span(self) -> range:
        """From the first year with a catch to the last."""

    @property
    def priors(self) -> Mapping[str, Prior]: ...

    def draw(self, size: int, drawn: Drawn, rng: np.random.Generator) -> Array:
        """Removals in each year of ``span``: one row per draw, or one row for all."""


@dataclass(frozen=True, eq=False)
class Catch:
    """Landings, times a struck-and-lost multiplier that is drawn once for all years.

    ``table`` has the columns ``year`` and ``catch``, or ``year``, ``low`` and ``high``; the
    assessment's ``catch_mix`` places the landings between the two. With an ``se`` column, each
    year also gets its own normal error, and a negative result counts as zero.
    """

    table: pd.DataFrame
    loss_rate: PriorLike | None = None
    name: str = "catch"

    def __post_init__(self) -> None:
        table = self.table
        if "catch" in table:
            table = table.assign(low=table["catch"], high=table["catch"])
        if not {"year", "low", "high"} <= set(table):
            raise InputError(
                f"{self.name} needs the columns year and catch, or year, low and high."
            )
        table = table.reindex(columns=["year", "low", "high", "se"]).fillna({"se": 0.0})
        sound = (table.low >= 0) & (table.high >= table.low) & (table.se >= 0)
        if len(bad := table.year[~sound | table.year.duplicated()]):
            raise InputError(
                f"{self.name}: year {bad.iloc[0]} must stand once, with 0 <= low <= high."
            )
        object.__setattr__(self, "table", table.astype({"year": int}))

    @cached_property
    def span(self) -> range:
        years = self.table.year[(self.table.high > 0) | (self.table.se > 0)]
        return range(years.min(), years.max() + 1) if len(years) else range(0)

    @cached_property
    def _columns(self) -> Array:
        return self.table.set_index("year").reindex(self.span, fill_value=0).to_numpy(float).T

    @cached_property
    def has_range(self) -> bool:
        return bool((self.table.high > self.table.low).any())

    @cached_property
    def priors(self) -> dict[str, Prior]:
        if self.loss_rate is None:
            return {}
        what = f"loss_rate of {self.name} (a multiplier: 1 means no losses)"
        loss_rate = prior_within(self.loss_rate, what, 0)
        if loss_rate.quantile(0.5) < 1:
            raise InputError(f"{what} must be about 1 or more; got {loss_rate}.")
        return {f"loss_rate_{self.name}": loss_rate}

    def draw(self, size: int, drawn: Drawn, rng: np.random.Generator) -> Array:
        low, high, se = self._columns
        loss = drawn.get(f"loss_rate_{self.name}", np.ones(size))
        mix = drawn.get("catch_mix", np.zeros(size))
        removals = np.column_stack([loss, loss * mix]) @ np.array([low, high - low])
        if se.any():
            removals += loss[:, None] * se * rng.standard_normal(removals.shape)
            np.maximum(removals, 0, out=removals)
        return removals

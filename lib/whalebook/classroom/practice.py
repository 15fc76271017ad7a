"""Simulated stocks and catalogues to practise on, some with a planted fault."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from whalebook.dynamics import logistic
from whalebook.recapture.simulation import simulate_histories

FIRST_YEAR, PRESENT = 1900, 2024
FLOOR = 20
SURVEY_YEARS = [2000, 2008, 2016, PRESENT]
SOUND = "none"
STOCK_FAULTS = ("new method", "understated errors", "slipped digit", "unrecorded deaths")
TRANSIENTS = "transients"
Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Practice:
    """The ``tables`` to hand out, the ``truth`` behind them, and what is wrong with them.

    ``story`` tells the fault and how to mend it, and ``mended`` holds the tables once that is done.
    """

    tables: Tables
    truth: dict[str, float]
    story: str
    mended: Tables


def _hunt(rng: np.random.Generator) -> pd.Series:
    """Yearly catches that rise, waver and stop."""
    turns = [
        *np.sort(rng.choice(np.arange(1905, 1960, 5), 4, replace=False)),
        rng.integers(1962, 1970),
    ]
    years = np.arange(turns[0], turns[-1] + 1)
    level = np.interp(years, turns, [30, *rng.uniform(150, 600, 3), 30])
    return pd.Series(level * rng.lognormal(0, 0.25, len(years)), years).round().astype(int)


def _estimates(expected: pd.Series, cv: float, rng: np.random.Generator) -> pd.DataFrame:
    observed = expected * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), len(expected))
    return pd.DataFrame(
        {"year": expected.index, "estimate": observed.round().astype(int), "cv": cv}
    )


def _catch_table(catches: pd.Series) -> pd.DataFrame:
    return catches.rename_axis("year").reset_index(name="catch")


def _history(removals: pd.Series, rng: np.random.Generator) -> tuple[pd.Series, float] | None:
    """A stock that was hunted low and has not yet recovered, with its r_max; or None."""
    years, r_max = range(FIRST_YEAR, PRESENT + 1), round(rng.uniform(0.03, 0.07), 3)
    taken = removals.reindex(years[:-1], fill_value=0)
    path = logistic.back_calculate(rng.uniform(1500, 5000), r_max, taken).abundance
    suits = path.min() > 3 * FLOOR and path[-1] < 0.55 * path[0]
    return (pd.Series(path, years), r_max) if suits else None


def stock(fault: str, rng: np.random.Generator) -> Practice:
    """Catches, surveys and an index of a depleted stock, with one of `STOCK_FAULTS` or `SOUND`."""
    year, found = int(rng.integers(2008, 2016)), None
    while found is None:
        catches, deaths = _hunt(rng), int(rng.integers(150, 300))
        bycatch = pd.Series(deaths, range(year, PRESENT + 1))
        removals = pd.concat([catches, bycatch]) if fault == "unrecorded deaths" else catches
        found = _history(removals, rng)
    size, r_max = found
    scatter = 0.35 if fault == "understated errors" else 0.12
    surveys = _estimates(size[SURVEY_YEARS], 0.15, rng)
    sightings = _estimates(rng.uniform(0.05, 0.15) * size.loc[1995:], scatter, rng)
    mended = {"catches": _catch_table(removals), "surveys": surveys, "sightings": sightings}
    tables, story = dict(mended), "Nothing is wrong. Any warning is a false alarm."
    if fault == "new method":
        late = sightings["year"] >= year
        both = sightings.assign(estimate=sightings["estimate"] * np.where(late, 2, 1))
        tables["sightings"] = both
        mended |= {"sightings": both[~late], "later-sightings": both[late]}
        story = f"Sightings were twice as easy from {year}. Split the index in two at that year."
    elif fault == "understated errors":
        tables["sightings"] = sightings.assign(cv=0.12)
        story = "The CV of the sightings is 0.35, not 0.12. Correct it, or add an extra_variance."
    elif fault == "slipped digit":
        slipped = int(rng.choice(SURVEY_YEARS))
        factor = np.where(surveys["year"] == slipped, 10, 1)
        tables["surveys"] = surveys.assign(estimate=surveys["estimate"] * factor)
        story = f"The survey of {slipped} has a zero too many. Divide it by 10."
    elif fault == "unrecorded deaths":
        tables["catches"] = _catch_table(catches)
        story = (
            f"From {year}, {deaths} whales a year die in nets and are missing from the catches. "
            "Add them. A student can only try several levels, or decline to give a limit."
        )
    now, k = size[PRESENT], size[FIRST_YEAR]
    truth = {"r_max": r_max, "k": k, f"n_{PRESENT}": now, f"status_{PRESENT}": now / k}
    return Practice(tables, truth, story, mended)


def catalogue(fault: str, rng: np.random.Generator) -> Practice:
    """Twelve years of sightings of known whales, with `TRANSIENTS` or `SOUND`."""
    survival, capture = round(rng.uniform(0.88, 0.96), 3), round(rng.uniform(0.35, 0.55), 3)
    passing = round(rng.uniform(0.35, 0.5), 2) if fault == TRANSIENTS else 0.0
    years = range(PRESENT - 11, PRESENT + 1)
    entrants = np.array([200, *[30] * (len(years) - 1)]) / (1 - passing)
    study = simulate_histories(
        entrants, survival, capture, transients=passing, times=years, seed=rng
    )
    tables = {"catalogue": study.histories.sightings().sort_values(["year", "animal"])}
    story = "Nothing is wrong. Any failed test is a false alarm."
    if passing:
        story = f"{passing:.0%} of new whales pass through once. Fit survival as '~ transient'."
    return Practice(tables, {"survival": survival, "capture": capture}, story, tables)

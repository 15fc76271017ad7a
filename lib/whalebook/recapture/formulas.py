"""From a formula such as ``"~ group + effort"`` and a table of covariates to a design matrix.

formulaic does the algebra. It would also evaluate Python, so it is given only formulas in which
every factor is the name of a column.
"""

import math
import re
from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from numpy.typing import ArrayLike

from whalebook.errors import InputError

Covariates: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, ArrayLike]

MAX_LENGTH = 200
MAX_NAMES = 8
MAX_COLUMNS = 5000
OWN_NAMES = ("time", "trend", "group", "transient")

_WORDS = {"constant": "~ 1", "time": "~ time"}
_NAME = r"[^\W\d]\w*|`[\w .%/-]+`"
_TOKEN = re.compile(rf"({_NAME})|[01+\-*:() ]")
_KEYS = ("time", "year", "occasion")


def names_in(rate: str, text: object) -> list[str]:
    """The names that a rate's formula uses. Anything but names and their algebra is refused."""
    formula = _WORDS.get(text, text).strip() if isinstance(text, str) else ""
    if not formula.startswith("~"):
        raise InputError(
            f"{rate} must be 'constant', 'time' or a formula such as '~ group + time'; "
            f"got {text!r}."
        )
    if len(formula) > MAX_LENGTH:
        raise InputError(f"The formula for {rate} is past the limit of {MAX_LENGTH} characters.")
    if _TOKEN.sub("", formula[1:]) or re.search(r"[\w`)] *\(", formula):
        raise InputError(
            f"The formula for {rate}, {text!r}, may hold only names, joined by + - * : and "
            "brackets. For a log, a square or another function, add a column to covariates."
        )
    names = list(dict.fromkeys(name.strip("`") for name in _TOKEN.findall(formula) if name))
    if len(names) > MAX_NAMES:
        raise InputError(f"The formula for {rate} is past the limit of {MAX_NAMES} names.")
    return names


def design(rate: str, text: str, cells: pd.DataFrame) -> pd.DataFrame:
    """The design matrix of a formula that `names_in` has passed, with a row for each cell."""
    try:
        terms = Formula(_WORDS.get(text, text).strip()[1:])
    except (FormulaicError, SyntaxError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"The formula for {rate}, {text!r}, cannot be read. {cause}") from None
    assert isinstance(terms, SimpleFormula)
    sizes = {name: len(cells[name].cat.categories) for name in cells.select_dtypes("category")}
    for factor in (factor for term in terms for factor in term.factors if factor.expr != "1"):
        if factor.eval_method.value != "lookup" or factor.expr not in cells:
            raise InputError(f"The formula for {rate} cannot use {factor.expr!r}.")
    width = sum(math.prod(sizes.get(factor.expr, 1) for factor in term.factors) for term in terms)
    if not 0 < width <= MAX_COLUMNS:
        raise InputError(
            f"The formula for {rate} has {width:,} columns; it needs from 1 to {MAX_COLUMNS:,}."
        )
    matrix = pd.DataFrame(terms.get_model_matrix(cells, context={}, na_action="raise"), dtype=float)
    if not matrix.to_numpy().any():
        raise InputError(f"The formula for {rate}, {text!r}, is 0 on every occasion.")
    return matrix


def by_occasion(
    rate: str,
    names: Collection[str],
    own: Collection[str],
    covariates: Covariates | None,
    occasions: pd.Index,
    needed: pd.Index,
) -> pd.DataFrame:
    """``time``, ``trend`` and the covariates among ``names``, on the ``needed`` occasions.

    ``own`` are the model's own names that this rate may use.
    """
    table = _as_frame(covariates)
    wanted = [name for name in names if name not in own]
    for name in wanted:
        if name not in table or name in OWN_NAMES:
            known = [*own, *(str(column) for column in table if column not in OWN_NAMES)]
            raise InputError(
                f"The formula for {rate} cannot use {name!r}. It can use {', '.join(known)}, "
                "and any column of covariates."
            )
    if hidden := [name for name in names if name in own and name in table and name != "time"]:
        raise InputError(f"covariates has a column {hidden[0]!r}, a model's own name. Rename it.")
    known = pd.DataFrame({"time": pd.Categorical(needed), "trend": needed - occasions[0]}, needed)
    if not wanted:
        return known
    table = table.set_axis(_row_times(table, occasions, needed))
    if len(absent := needed.difference(table.index)):
        raise InputError(
            f"covariates has no row for the occasion {absent[0]}. The occasions run from "
            f"{occasions[0]} to {occasions[-1]}; times= sets them when histories are read."
        )
    for name in wanted:
        known[name] = _values(table.loc[needed, name])
    return known


def _as_frame(covariates: Covariates | None) -> pd.DataFrame:
    try:
        table = pd.DataFrame(covariates)
    except (TypeError, ValueError):
        raise InputError("covariates must be a data frame, with a row an occasion.") from None
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"covariates has two columns named {twice!r}.")
    return table


def _row_times(table: pd.DataFrame, occasions: pd.Index, needed: pd.Index) -> pd.Index:
    """The occasion of each row: from a column, else from the index, else from its place."""
    keys = [name for name in table if str(name).strip().lower() in _KEYS]
    if not keys and table.index.name is None and table.index.equals(pd.RangeIndex(len(table))):
        if len(table) not in (len(occasions), len(needed)):
            raise InputError(
                f"covariates has {len(table)} rows for {len(occasions)} occasions. Give a row for "
                "each, or a year column."
            )
        return occasions if len(table) == len(occasions) else needed
    if any(not table[key].equals(table[keys[0]]) for key in keys):
        raise InputError(f"covariates gives the occasions as {' and as '.join(keys)}. Keep one.")
    times = pd.Index(table[keys[0]]) if keys else table.index
    if times.has_duplicates:
        raise InputError(f"covariates has two rows for {times[times.duplicated()][0]}.")
    return times


def _values(column: pd.Series) -> pd.Series:
    """Numbers, or else the levels of a factor."""
    numbers = pd.to_numeric(column.astype(object), errors="coerce").astype(float)
    is_factor = isinstance(column.dtype, pd.CategoricalDtype) or numbers.isna().all()
    wrong = column.isna() if is_factor else ~np.isfinite(numbers)
    if wrong.any():
        raise InputError(
            f"The covariate {column.name} is {column[wrong].iloc[0]} on the occasion "
            f"{column.index[wrong][0]}. It needs a number on each, or a word on each."
        )
    return column.astype("category").cat.remove_unused_categories() if is_factor else numbers

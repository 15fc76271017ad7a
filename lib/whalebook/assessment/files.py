"""From an assessment file, and the tables that it names, to a description."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from whalebook.assessment import schema
from whalebook.assessment.catches import Catch
from whalebook.assessment.description import Assessment, Ground
from whalebook.assessment.reading import Folder
from whalebook.assessment.shared_catch import SeveralStocks
from whalebook.errors import InputError, InputWarning
from whalebook.inference.likelihoods import (
    Abundance,
    Index,
    Observations,
    Recaptures,
    log_variance,
)
from whalebook.tables.catches import catch_total, read_catches, read_wide
from whalebook.tables.cells import notice, read_text
from whalebook.tables.counts import read_flights, read_recaptures
from whalebook.tables.covariance import read_covariance
from whalebook.tables.estimates import read_estimates
from whalebook.tables.jabba import read_jabba, read_jabba_catch
from whalebook.tables.precision import cv_of_log_se
from whalebook.tables.years import spans


def _read_catch(keys: schema.CatchKeys, number: int, folder: Folder) -> Catch:
    table = folder.read(keys, read_catches, add_rows=keys.add_rows)
    name = keys.name or f"catch_{number}"
    if keys.years:
        table = table[table.year.between(*keys.years)]
        if table.empty:
            raise InputError(f"catch {number}.years: {keys.file} has no row in {keys.years}.")
        if not table.high.any():
            notice(f"{keys.file}: every catch in the years {spans(table.year)} is zero.")
    _note_catch(keys, name, table, folder)
    if keys.years:
        used = f"{spans(table.year)} alone; {catch_total(table)}"
        folder.record(keys, f"{folder.owner}{name} uses", used)
    return Catch(table, keys.loss_rate, name)


def _note_catch(keys: schema.TableKeys, name: str, table: pd.DataFrame, folder: Folder) -> None:
    place, reading = folder.owner + name, table.attrs["read"]
    folder.within_model(keys, table.year[table.high > 0])
    folder.record(keys, place, reading)
    folder.note_catch(keys, place, reading, "catch", table.set_index("year").high)


def _read_estimates(
    keys: schema.AbundanceKeys | schema.IndexKeys, use: str, folder: Folder
) -> pd.DataFrame:
    """A table with no CVs at all has CVs of 0, if the keys give its errors in another way."""
    relative = isinstance(keys, schema.IndexKeys)
    covariance = isinstance(keys, schema.IndexKeys) and keys.covariance is not None
    read = partial(folder.read, keys, read_estimates, relative=relative)
    table = read(need_cv=not covariance and keys.extra_variance is None)
    if not covariance and 0 < table.cv.count() < len(table):
        read(need_cv=True)  # which names the row that lacks one
    folder.note_series(keys, use, table)
    return table.fillna({"cv": 0.0})


def _index(name: str, table: pd.DataFrame, covariance: Any, keys: schema.IndexOptions) -> Index:
    if len(table) == 1 and keys.q is None:
        notice(f"The index {name} has one value, which shows no trend.")
    covariance = log_variance(table.cv) if covariance is None else covariance
    options = keys.extra_variance, keys.beta, keys.mean_unbiased
    return Index(table.year, table.estimate, covariance, name, *options, q=keys.q)


def _read_abundance(keys: schema.AbundanceKeys, name: str, folder: Folder) -> Abundance:
    table = _read_estimates(keys, f"abundance {name}", folder)
    return Abundance(table.year, table.estimate, table.cv, name, keys.extra_variance)


def _read_index(keys: schema.IndexKeys, name: str, folder: Folder) -> Index:
    table = _read_estimates(keys, f"index {name}", folder)
    if not keys.covariance:
        return _index(name, table, None, keys)
    folder.within_model(keys, table.year)
    matrix = folder.read(keys.covariance, read_covariance, "covariance", years=table.year)
    cv = cv_of_log_se(np.sqrt(np.diag(matrix)))
    read = f"{len(cv)} rows; {spans(table.year)}; CV {cv.min():.2g} to {cv.max():.2g}"
    folder.record(keys.covariance, f"covariance of {name}", read)
    if len(years := table.year[(table.cv > 0) & (abs(table.cv - cv) > 0.005 + 0.1 * cv)]):
        notice(
            f"{keys.file}: the CV of {spans(years)} differs from the covariance, which was used."
        )
    return _index(name, table, matrix, keys)


def _read_flights(keys: schema.FlightKeys, name: str, folder: Folder) -> Index:
    from whalebook.trends.residence import Residence, residence_index  # statsmodels loads slowly

    flights = folder.read(keys, read_flights)
    folder.note_series(keys, f"flights {name}", flights)
    try:
        stay = Residence(keys.residence_mean, keys.residence_sd, *keys.season)
        index = residence_index(flights, stay)
    except InputError as error:
        raise InputError(f"{keys.file}: {error}") from None
    estimate = index.frame["simulated_mean" if keys.simulated_mean else "estimate"]
    return _index(name, index.frame.assign(estimate=estimate), index.covariance, keys)


def _read_recaptures(keys: schema.RecaptureKeys, name: str, folder: Folder) -> Recaptures:
    table = folder.read(keys, read_recaptures)
    folder.note_series(keys, f"recaptures {name}", table)
    return Recaptures(**table, survival=keys.survival, share=keys.share, name=name)


_READERS: dict[str, Callable[[Any, str, Folder], Observations]] = {
    "abundance": _read_abundance,
    "index": _read_index,
    "flights": _read_flights,
    "recaptures": _read_recaptures,
}


def _observations(keys: schema.StockKeys, folder: Folder) -> Iterator[Observations]:
    """Every series that the keys name. One without a name takes its file's."""
    taken: list[str] = []
    for kind, read in _READERS.items():
        for entry in getattr(keys, kind):
            stem = Path(entry.file).stem
            name = entry.name or (f"{stem}_{taken.count(stem) + 1}" if stem in taken else stem)
            taken.append(stem)
            observed = read(entry, name, folder)
            folder.within_model(entry, observed.years)
            yield observed


def _jabba_indices(keys: schema.JabbaKeys, folder: Folder) -> Iterator[Index]:
    se = keys.se or schema.LayoutKeys()
    tables = folder.read(
        keys.cpue,
        read_jabba,
        "cpue",
        se=folder.path(keys.se, "se") if keys.se else None,
        need_se=keys.extra_variance is None,
        se_columns=se.columns,
        se_sheet=se.sheet,
    )
    for name in tables if keys.use is None else keys.use:
        if name not in tables:
            raise InputError(f"jabba.use: no index is called {name!r}. Choose from {list(tables)}.")
        folder.within_model(keys.cpue, tables[name].year)
        folder.note_series(keys.cpue, f"index {name}", tables[name])
        if keys.se:
            folder.record(keys.se, f"index {name}", tables[name].attrs["read_se"])
        yield _index(name, tables[name], None, keys)


def _read_stock(keys: schema.StockFile | schema.MemberKeys, folder: Folder) -> Assessment:
    catches = [_read_catch(entry, n, folder) for n, entry in enumerate(keys.catch, 1)]
    observations = list(_observations(keys, folder))
    if keys.jabba:
        observations += _jabba_indices(keys.jabba, folder)
        if entry := keys.jabba.catch:
            table = folder.read(entry, read_jabba_catch, "catch", add_rows=entry.add_rows)
            catches.append(Catch(table, name=f"catch_{len(catches) + 1}"))
            _note_catch(entry, catches[-1].name, table, folder)
    recent, depensation = keys.priors.n_recent, keys.priors.depensation
    return Assessment(
        keys.name,
        **folder.head.model_dump(include={"unit", "first_year", "last_year", "report_years"}),
        floor=keys.floor,
        **keys.priors.model_dump(exclude={"n_recent", "depensation"}),
        n_recent=recent.prior if recent else None,
        recent_year=recent.year if recent else None,
        depensation=depensation.prior if depensation else None,
        depensation_form=depensation.form if depensation else None,
        catches=catches,
        observations=observations,
    )


def _sectors(keys: schema.CatchTableKeys, folder: Folder) -> Iterator[Catch]:
    table = folder.read(keys, read_wide, "sectors", add_rows=keys.add_rows)
    if table.shape[1] - 1 > schema.MAX_SERIES:
        raise InputError(f"{keys.file} is past the limit of {schema.MAX_SERIES} sectors.")
    reading = table.attrs["read"]
    folder.record(keys, "sectors", reading)
    for name in table.columns[1:]:
        folder.note_catch(keys, f"sector {name}", reading, name, table.set_index("year")[name])
        yield Catch(pd.DataFrame({"year": table.year, "catch": table[name]}), name=name)


def _ground(keys: schema.GroundKeys) -> Ground:
    name = keys.name or " + ".join(keys.sectors)
    if keys.stocks is not None and keys.shares is not None:
        raise InputError(f"The ground {name!r} needs either stocks or shares, and not both.")
    return Ground(name, keys.sectors, keys.shares or keys.stocks or [])


def _read_shared(keys: schema.SharedFile, folder: Folder) -> SeveralStocks:
    folder.owner, stocks = "sector ", []
    sectors = list(_sectors(keys.sectors, folder)) if keys.sectors else []
    sectors += [_read_catch(entry, n, folder) for n, entry in enumerate(keys.sector, 1)]
    for member in keys.stock:
        folder.owner = f"{member.name}'s "
        try:
            stocks.append(_read_stock(member, folder))
        except InputError as error:
            raise InputError(f"stock {member.name!r}: {error}") from None
    return SeveralStocks(
        keys.name,
        stocks=stocks,
        sectors=sectors,
        grounds=[_ground(entry) for entry in keys.ground],
        leave_out=keys.leave_out,
        components={entry.name: entry.components for entry in keys.stock},
        catch_mix=keys.catch_mix,
        within_cvs=keys.within_cvs,
    )


def _read(keys: schema.StockFile | schema.SharedFile, folder: Folder) -> Assessment | SeveralStocks:
    if isinstance(keys, schema.SharedFile):
        return _read_shared(keys, folder)
    stock = _read_stock(keys, folder)
    if not stock.catches:
        notice("The file has no [[catch]], so every catch is zero.")
    if not stock.observations:
        notice("The file has no observations, so the result is the prior.")
    return stock


def _document(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        hint = "Text, priors included, goes between straight quotes; a path has forward slashes."
        if "\N{NO-BREAK SPACE}" in line:
            hint = "That \\xa0 is a non-breaking space: type an ordinary one."
        shown = f" The line is {line[:80]!r}." if line else ""
        raise InputError(f"not valid TOML: {error}.{shown} {hint}") from None


def read_assessment(path: str | os.PathLike[str]) -> Assessment | SeveralStocks:
    """Read an assessment file. What its tables' readers have to say becomes its ``notices``."""
    file = Path(path)
    if not os.path.isfile(file):
        raise InputError(f"There is no assessment file {file}.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        text = read_text(file)
        try:
            keys = schema.checked(_document(text))
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
        folder = Folder(file, keys)
        try:
            assessment = _read(keys, folder)
        except InputError as error:
            raise InputError(f"{file}: {folder.in_toml(str(error))}") from None
        folder.compare_catches()
    return replace(assessment, inputs=list(folder.inputs.values()), notices=folder.notices(caught))

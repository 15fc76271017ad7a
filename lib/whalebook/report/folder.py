"""Writing a result, or a projection, into a folder with its report."""

import os
from functools import partial
from pathlib import Path

from whalebook.assessment.comparison import Comparison
from whalebook.assessment.diagnostics import Diagnosis, cautions, diagnose_stocks
from whalebook.assessment.management import Projection
from whalebook.assessment.result import Fit
from whalebook.assessment.stocks import each_stock
from whalebook.assessment.storage import refuse_to_overwrite_strangers, write_result
from whalebook.report.pages import render
from whalebook.report.stock import StockReport
from whalebook.tables.writing import replacing_files, write_csv

NEGLIGIBLE_WEIGHT = 0.01


def _warnings_on(comparison: Comparison) -> list[str]:
    """An average holds no observations to be checked against, but the models in it may."""
    weights = comparison.weights or {}
    counted = [name for name in weights if weights[name] > NEGLIGIBLE_WEIGHT]
    return cautions({name: comparison.results[name] for name in counted})


def write_folder(
    fit: Fit, folder: str | os.PathLike[str], comparison: Comparison | None = None
) -> dict[str | None, Diagnosis]:
    """What `save` does. Returns the diagnoses that went into the report."""
    refuse_to_overwrite_strangers(folder)
    with replacing_files(folder) as drafts:
        diagnoses = diagnose_stocks(fit)
        stocks = [
            StockReport(name, stock, diagnoses[name]) for name, stock in each_stock(fit).items()
        ]
        members = _warnings_on(comparison) if comparison else []
        shown = {"fit": fit, "stocks": stocks, "comparison": comparison, "members": members}
        page = render("report.html", partial(write_result, fit, drafts), **shown)
        (drafts / "report.html").write_text(page, encoding="utf-8")
    return diagnoses


def save(result: Fit | Comparison, folder: str | os.PathLike[str]) -> Path:
    """Write a result's tables and its report into a folder: all of them, or none.

    Parameters
    ----------
    result : Fit or Comparison
        Of a comparison, the average is written, and its report also shows the models in it.
    folder : path
        It is made if need be. An earlier result there is replaced, and other files are left alone.

    Returns
    -------
    Path
        The report, which is one HTML file that needs no network.

    Raises
    ------
    InputError
        If the folder cannot be written, or a file that is no part of a result would be lost.

    See Also
    --------
    read_result : Reads the folder back.

    Examples
    --------
    >>> import tempfile, whalebook
    >>> result = whalebook.assess("nz-right-whales/4", ess=500)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     whalebook.save(result, folder).name
    'report.html'
    """
    if isinstance(result, Comparison):
        write_folder(result.average(), folder, result)
    else:
        write_folder(result, folder)
    return Path(folder) / "report.html"


def save_projection(fit: Fit, projection: Projection, folder: str | os.PathLike[str]) -> None:
    """Write a projection of ``fit`` as two tables and a page: all of them, or none."""
    page = render("projection.html", fit=fit, projection=projection)
    with replacing_files(folder) as drafts:
        write_csv(projection.summary.reset_index(), drafts / "projection-summary.csv")
        write_csv(projection.trajectory, drafts / "projection.csv")
        (drafts / "projection.html").write_text(page, encoding="utf-8")

"""Charts of any one stock's result: its history, its fit to the data, and its future."""

import altair as alt
import pandas as pd
from altair.utils.schemapi import debug_mode

from whalebook.assessment.management import Projection
from whalebook.assessment.result import Fit
from whalebook.assessment.retrospective import Retrospective
from whalebook.charts import specs
from whalebook.charts.basic import Chart
from whalebook.errors import InputError

_COMPOUND = {"layer": alt.LayerChart, "vconcat": alt.VConcatChart, "hconcat": alt.HConcatChart}


@debug_mode(False)  # or Altair would validate each part as it is made
def _chart(spec: specs.Spec) -> Chart:
    """Altair's objects around a spec, so that the chart can be layered and altered."""
    if "encoding" in spec:
        spec = spec | {"encoding": alt.FacetedEncoding(**spec["encoding"])}
    if "facet" in spec:
        return alt.FacetChart(**spec | {"spec": _chart(spec["spec"])})
    for key, compound in _COMPOUND.items():
        if key in spec:
            return compound(**spec | {key: [_chart(part) for part in spec[key]]})
    return alt.Chart(**spec)


def history(fit: Fit, points: pd.DataFrame | None = None) -> Chart:
    """The stock in its 50% and 95% intervals, above the removals.

    Parameters
    ----------
    fit : Fit
        Of one stock; `whalebook.one_stock` takes one from several.
    points : DataFrame, optional
        The ``points`` of `whalebook.diagnose` or `whalebook.predictive`.
        Their absolute estimates are drawn as dots.

    Returns
    -------
    altair chart

    Examples
    --------
    >>> import whalebook
    >>> fit = whalebook.assess("nz-right-whales/6", ess=500)
    >>> chart = history(fit, whalebook.predictive(fit).points)
    """
    return _chart(specs.history(fit, points))


def recent(fit: Fit, points: pd.DataFrame) -> Chart:
    """The stock in the years with data, under every estimate and index.

    An index is rescaled so that its fitted values lie on the median. Recaptures are not drawn.

    Parameters
    ----------
    fit : Fit
        Of one stock; `whalebook.one_stock` takes one from several.
    points : DataFrame
        The ``points`` of `whalebook.diagnose` or `whalebook.predictive`.

    Returns
    -------
    altair chart
    """
    return _chart(specs.recent(fit, points))


def fits(points: pd.DataFrame) -> Chart:
    """Each series in its own units, beside its fitted values and their predictive intervals.

    Parameters
    ----------
    points : DataFrame
        The ``points`` of `whalebook.diagnose` or `whalebook.predictive`.

    Returns
    -------
    altair chart
    """
    return _chart(specs.fits(points))


def residuals(points: pd.DataFrame) -> Chart:
    """Each series' standardised residuals through time, with lines at 0 and ±2.

    Parameters
    ----------
    points : DataFrame
        The ``points`` of `whalebook.diagnose` or `whalebook.predictive`.

    Returns
    -------
    altair chart
    """
    return _chart(specs.residuals(points))


def priors(fit: Fit, before: Fit | None) -> Chart:
    """K and each free parameter: its prior, its distribution before the data, and its posterior.

    Parameters
    ----------
    fit : Fit
        Of one stock; `whalebook.one_stock` takes one from several.
    before : Fit or None
        The ``before_data`` of `whalebook.diagnose`.

    Returns
    -------
    altair chart
    """
    return _chart(specs.priors(fit, before))


def retrospective(fit: Fit, looked_back: Retrospective) -> Chart:
    """The full fit in its band, and in orange each peel as far as its data go.

    Parameters
    ----------
    fit : Fit
        Of one stock; `whalebook.one_stock` takes one from several.
    looked_back : Retrospective
        The ``retrospective`` of `whalebook.diagnose`.

    Returns
    -------
    altair chart
    """
    if looked_back is None:
        raise InputError("There are no peels to draw: the diagnosis was made without refits.")
    return _chart(specs.retrospective(fit, looked_back))


def kobe_plot(fit: Fit) -> Chart:
    """The median path through stock size and removal rate, and draws of where it ends.

    Parameters
    ----------
    fit : Fit
        Of one stock; `whalebook.one_stock` takes one from several.

    Returns
    -------
    altair chart
    """
    return _chart(specs.kobe_plot(fit))


def futures(projection: Projection) -> Chart:
    """Each scenario's median status, over the first's 95% band, beside its chance of recovery.

    Parameters
    ----------
    projection : Projection
        What `whalebook.project` returned.

    Returns
    -------
    altair chart
    """
    return _chart(specs.futures(projection))

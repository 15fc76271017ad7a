"""The CV of each estimate, from whichever measure of precision its table gives."""

import re
from statistics import NormalDist

import numpy as np

from whalebook.arrays import Array
from whalebook.tables.cells import Percent, notice
from whalebook.tables.columns import Columns, Role
from whalebook.tables.reader import Table, column_key, quoted

LIKELY_CVS = 0.005, 2.0
LARGEST_LOG_SE = 5

_LEVEL = (
    r"(_?(\d\d?(_5)?(_percent)?|ci|cl|cri|hpd|ic|conf|confidence|credible|interval|limit|bound))"
    r"{0,5}"
)
_OF = "(n|abundance|estimate|index|cpue)"
_RANGE = re.compile(r"[(\[]?\s*(\d.*?)\s*(?:[-–—;]|, |\bto\b)\s*(\d.*?)\s*[)\]]?")

CV = Role(
    "cv",
    "cv_(percent|pct)|percent_?cv|c_v|coefficient_of_variation",
    f"cv_{_OF}|{_OF}_cv",
    guesses="rse(_percent)?",
)
SE = Role(
    "se",
    "standard_error|std_error|std_err|stderr|s_e",
    f"sd|catch_se|se_{_OF}|{_OF}_se",
    guesses="error_est[aá]ndar|erro_padrão|erreur_type|standardfehler|standardfeil",
)
LOG_SE = Role("log_se", "(log|ln)_?(se|sd)|(se|sd)_?(of_)?(log|ln)(_.*)?")
LOWER = Role(
    "lower",
    hints=f"{_LEVEL}_?(lower|low|lo|lwr|lcl|lci|l(?=_?\\d)|inferior|q?2_5(_percent)?){_LEVEL}",
)
UPPER = Role(
    "upper",
    hints=f"{_LEVEL}_?(upper|high|hi|upr|ucl|uci|u(?=_?\\d)|superior|q?97_5(_percent)?){_LEVEL}",
)
INTERVAL = Role(
    "interval",
    hints=f"{_LEVEL}_?(ci|interval){_LEVEL}",
    fits=lambda cells: any(map(_RANGE.fullmatch, cells)),
)
ROLES = CV, SE, LOG_SE, LOWER, UPPER, INTERVAL


def cv_of_log_se(log_se: Array) -> Array:
    """The CV of a lognormal whose log has this standard error."""
    return np.sqrt(np.expm1(log_se**2))


def read_cv(columns: Columns, table: Table, estimates: Array) -> Array:
    """A CV for each row of ``table``, NaN where it gives none.

    If the user has named any measure of precision, only those named are used.
    """
    named = [role for role in ROLES if role.name in columns.chosen]
    if LOWER in named or UPPER in named:
        named += [LOWER, UPPER]
    found = {role: columns.find(role) for role in named or ROLES}
    cv, used = np.full(len(estimates), np.nan), ""
    for role, word in (CV, "CV"), (SE, "SE"), (LOG_SE, "SE of the log"):
        if (column := found.get(role)) is None:
            continue
        implied = _implied(role, table, column, estimates)
        if (rows := np.flatnonzero(np.abs(implied - cv) > 0.005 + 0.1 * cv)).size:
            notice(
                f"{table.where(rows[0])}: the {used} and the {word} disagree; the {used} was used."
            )
        _say_if_unlikely(columns, role, table, np.where(np.isnan(cv), implied, np.nan))
        cv, used = np.where(np.isnan(cv), implied, cv), used or word
    if (needed := np.isnan(cv)).any() and any(found.get(role) is not None for role in ROLES[3:]):
        cv[needed] = _from_limits(columns, table.select(needed), estimates[needed])
    else:
        for role in ROLES[3:]:
            columns.excuse(*columns.used.pop(role.name, []))
    return cv


def _implied(role: Role, table: Table, column: int, estimates: Array) -> Array:
    values = table.numbers(column, percent=role is CV)
    what = "a CV must be above zero" if role is CV else "it must be above zero"
    table.refuse(values <= 0, column, what)
    if role is SE:
        return values / estimates
    if role is LOG_SE:
        table.refuse(values > LARGEST_LOG_SE, column, "that cannot be the standard error of a log")
        return cv_of_log_se(values)
    if re.search("percent|pct", column_key(table.labels[column])):
        bare = ~np.array([x.endswith("%") or isinstance(x, Percent) for x in table.text(column)])
        table.refuse(bare & (values < 1), column, "the header says %. Write 20 or 20% for 0.2")
        values[bare] /= 100
    return values


def _say_if_unlikely(columns: Columns, role: Role, table: Table, cv: Array) -> None:
    """``cv`` is NaN in the rows that did not take theirs from this column."""
    (least, most), column = LIKELY_CVS, columns.require(role)
    values, label = table.numbers(column, percent=True), table.labels[column]
    if role is SE and np.nanmax(values, initial=0) <= most and not np.isnan(cv).all():
        usual = np.nanmedian(cv)
        if not (cv >= 0.02).any() or (usual < 0.03 and np.nanmedian(values) > 0.1):
            least = 0.03  # every SE is the size of a CV, and tiny beside its estimate
    if not (rows := np.flatnonzero((cv < least) | (cv > most))).size:
        return
    value, where = cv[rows[0]], table.where(rows[0])
    if role is SE:
        notice(
            f"{where}: an SE of {values[rows[0]]:g} makes a CV of {value:.2g}, which is hardly "
            f"possible. An SE is in the units of its estimate. If {quoted(label)} is on the log "
            f"scale, add {columns.line('log_se', label)}; if it holds CVs, "
            f"{columns.line('cv', label)}."
        )
    elif value > most:
        notice(
            f"{where}: a CV of {value:g} was taken as {100 * value:,.0f}%. "
            f"If it means {value:g}%, write {value / 100:g} or {value:g}%."
        )
    else:
        notice(
            f"{where}: a CV of {value:g} is {100 * value:g}%, which is hardly possible and will "
            "outweigh all other data. Look for a variance, or a CV divided by 100 twice."
        )


def _level(lower: str, upper: str) -> float:
    """The percentage that lies between limits with these headers.

    >>> _level("LCL", "UCL"), _level("Lower 90%", "Upper 90%"), _level("10%", "90%")
    (95, 90.0, 80.0)
    """
    low, high = ([float(x) for x in re.findall(r"\d+(?:\.\d+)?", y)] for y in (lower, upper))
    if low and high and 0 < low[0] < 50 and low[0] + high[0] == 100:
        return high[0] - low[0]
    return next((x for x in low + high if 50 <= x < 100 and x != 97.5), 95)


def _from_limits(columns: Columns, table: Table, estimates: Array) -> Array:
    """Limits are taken as lognormal, unless they lie evenly about their estimates."""
    if LOWER.name in columns.used or UPPER.name in columns.used:
        first, second = columns.require(LOWER), columns.require(UPPER)
        lower, upper = table.numbers(first), table.numbers(second)
    else:
        first = second = columns.require(INTERVAL)
        ends = [m.groups() if (m := _RANGE.fullmatch(x)) else (x, x) for x in table.text(first)]
        lower, upper = (table.with_text(first, [x[i] for x in ends]).numbers(first) for i in (0, 1))
    table.refuse(lower >= estimates, first, "a lower limit must be below its estimate")
    table.refuse(upper <= estimates, second, "an upper limit must be above its estimate")
    if not (given := ~np.isnan(lower + upper)).any():
        return lower + upper
    level = _level(table.labels[first], table.labels[second])
    width = 2 * NormalDist().inv_cdf(0.5 + level / 200)
    geometric = np.sqrt(np.maximum(lower, 0) * upper)
    even = (lower <= 0) | (abs((lower + upper) / 2 - estimates) < abs(geometric - estimates))
    with np.errstate(divide="ignore", invalid="ignore"):
        lognormal = cv_of_log_se(np.log(upper / lower) / width)
    cv = np.where(even, (upper - lower) / width / estimates, lognormal)
    shapes = " or ".join(sorted({"normal" if each else "lognormal" for each in even[given]}))
    table.say(
        f"{given.sum()} CV(s) were worked out from the limits, taken as those of a {shapes} "
        f"{level:g}% interval. The first is {cv[given][0]:.2g}."
    )
    return cv

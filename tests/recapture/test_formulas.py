import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from whalebook import Histories, InputError, InputWarning, cjs, popan, simulate_histories
from whalebook.recapture import formulas

YEARS = np.arange(2001, 2007)
EFFORT = np.array([30.0, 10, 50, 20, 60, 40])
STUDY = simulate_histories([900] + [150] * 5, 0.85, expit(EFFORT / 25 - 2), times=YEARS, seed=1)
HISTORIES = STUDY.histories
TABLE = pd.DataFrame({"year": YEARS, "effort": EFFORT})


def test_a_slope_is_recovered_whatever_the_covariate_s_unit():
    fit = popan(HISTORIES, capture="~ effort", covariates=TABLE)
    slope = fit.coefficients.loc["capture", "effort"]
    assert abs(slope.estimate - 1 / 25) < 3 * slope.se < 0.01
    scaled = popan(HISTORIES, capture="~ effort", covariates={"effort": 1e9 + 1e7 * EFFORT})
    assert scaled.log_likelihood == pytest.approx(fit.log_likelihood)
    assert scaled.coefficients.se["capture", "effort"] * 1e7 == pytest.approx(slope.se, rel=1e-3)


@pytest.mark.parametrize(
    "covariates",
    [
        TABLE[::-1],
        TABLE.rename(columns={"year": " Year"}).sample(frac=1, random_state=1),
        TABLE.set_index("year").effort[::-1],
        {"effort": EFFORT},
        {"effort": EFFORT[1:]},
        {"effort": [np.nan, *EFFORT[1:]]},
        {"effort": EFFORT.astype(str)},
        pd.concat([TABLE, pd.DataFrame({"year": [1999], "effort": [5]})]),
    ],
)
def test_covariates_are_matched_to_the_occasions(covariates):
    expected = cjs(HISTORIES, capture="~ effort", covariates=TABLE).capture
    found = cjs(HISTORIES, capture="~ effort", covariates=covariates).capture
    assert np.allclose(found, expected) and found.idxmax() == 2005


def test_formulas_that_mean_the_same_fit_the_same():
    by_time = cjs(HISTORIES, capture="time")
    words = {"sea state": list("abcdef")}
    for formula in ("~ time", "~0+time", "~ time + trend", "~ `sea state`"):
        fit = cjs(HISTORIES, capture=formula, covariates=words)
        assert np.allclose(fit.estimates, by_time.estimates, atol=1e-5)
        assert fit.n_parameters == by_time.n_parameters
    assert np.isnan(cjs(HISTORIES, capture="~ time + trend").coefficients.se["capture", "trend"])


@pytest.mark.parametrize(
    "template",
    [
        "~ open({0!r}, 'w')",
        "~ {{open({0!r}, 'w')}}",
        "~ I(open({0!r}, 'w'))",
        "~ `open({0!r}, 'w')`",
        "~ __import__('pathlib').Path({0!r}).touch()",
        "~ effort + Q(open({0!r}, 'w'))",
        "~ effort\nopen({0!r}, 'w')",
    ],
)
def test_code_in_a_formula_is_refused_and_never_run(template, tmp_path):
    with pytest.raises(InputError, match="formula"):
        cjs(HISTORIES, capture=template.format(str(tmp_path / "ran")), covariates=TABLE)
    assert not list(tmp_path.iterdir())


@given(st.lists(st.sampled_from([*"+-*:()`01 .", "a", "b", "a a", "np", "exit"]), max_size=7))
def test_any_text_gives_a_design_of_the_named_columns_or_a_clear_error(pieces):
    text, table = "~" + "".join(pieces), pd.DataFrame({"a": [2.0, 3], "b": [5.0, 7]})
    try:
        formulas.names_in("capture", text)
        design = formulas.design("capture", text, table)
    except InputError as error:
        assert "capture" in str(error)
    else:
        assert set(design) <= {"Intercept", "a", "b", "a:b", "b:a"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capture": "year"}, "capture must be 'constant', 'time' or a formula"),
        ({"capture": None}, "capture must be"),
        ({"capture": "~ log(effort)", "covariates": TABLE}, "add a column"),
        ({"capture": "~ efort", "covariates": TABLE}, "cannot use 'efort'. It can .*effort"),
        ({"capture": "~ transient"}, "cannot use 'transient'"),
        ({"capture": "~ time +"}, "cannot be read"),
        ({"capture": "~ 0"}, "has 0 columns"),
        ({"capture": "~ 0 + a", "covariates": {"a": [0] * 6}}, "0 on every occasion"),
        ({"capture": "~" + "time+" * 50}, "limit of 200"),
        ({"capture": "~ a*b*c*d*e*f*g*h*i"}, "limit of 8"),
        ({"survival": "~ group"}, "only one"),
        ({"survival": "~ trend", "covariates": {"trend": EFFORT}}, "Rename"),
        ({"capture": "~ effort", "covariates": TABLE.drop(3)}, "no row for the occasion 2004"),
        ({"capture": "~ effort", "covariates": pd.concat([TABLE] * 2)}, "two rows for 2001"),
        ({"capture": "~ effort", "covariates": TABLE.assign(time=EFFORT)}, "Keep one"),
        ({"capture": "~ effort", "covariates": {"effort": [1, 2]}}, "2 rows for 6"),
        ({"capture": "~ a", "covariates": {"a": [1, 2, "n/a", 4, 5, 6]}}, "n/a on .* 2003"),
        ({"capture": "~ a", "covariates": "effort.csv"}, "must be a data frame"),
        ({"classes": 3}, "classes must"),
        ({"c_hat": np.nan}, "c_hat must"),
    ],
)
def test_bad_models_are_named(options, message):
    with pytest.raises(InputError, match=message):
        cjs(HISTORIES, **options)


def test_animals_of_unknown_group_are_a_group_and_bring_a_warning():
    histories = Histories(HISTORIES.seen, groups=np.resize(["F", ""], len(HISTORIES)))
    with pytest.warns(InputWarning, match="unknown group"):
        assert cjs(histories, survival="~ group").survival.index.tolist() == ["F", "unknown"]


def test_occasions_keep_their_labels_when_the_covariates_have_decimal_years():
    fit = cjs(HISTORIES, capture="~ effort", covariates=TABLE.astype(float))
    assert "capture 2005" in fit.estimates.index

"""Initial status, depensation, JABBA's r and the likelihoods' options, through the whole model."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import whalebook as wb
from whalebook.assessment.model import NO_K, NO_Z

FACTORS = {
    None: lambda p, d: 1,
    "exponential": lambda p, d: 1 - 0.5 ** (p / d),
    "logistic": lambda p, d: 2 / (1 + np.exp(-p / d)) - 1,
    "threshold": lambda p, d: p - d,
    "scaled-threshold": lambda p, d: (p - d) / (1 - d),
}
CATCH = np.r_[np.full(8, 150.0), np.zeros(22)]
HUNT = wb.Catch(pd.DataFrame({"year": range(1990, 2020), "catch": CATCH}))
SURVEYS = wb.Abundance([2000, 2020], [900, 1500], 0.3)
STOCK = wb.Assessment(
    "Simulated",
    first_year=1990,
    last_year=2020,
    r_max="uniform(0.02, 0.12)",
    k="uniform(1500, 6000)",
    catches=[HUNT],
    observations=[SURVEYS],
)
DRAWS = 60_000


def grown(n, k, r, z, form=None, d=0):
    return n + r * n * (1 - (n / k) ** z) * FACTORS[form](n / k, d)


def plain_paths(k, r, z, start=1, form=None, d=0, shocks=(1,) * 30):
    sizes = [start * k]
    for catch, shock in zip(CATCH, shocks, strict=True):
        sizes.append(np.maximum((grown(sizes[-1], k, r, z, form, d) - catch) * shock, 1e-9))
    return np.array(sizes)


def survey_density(sizes, extra=0):
    sd = np.sqrt(np.log(1.09) + extra)
    return sum(stats.lognorm.logpdf(n, sd, scale=sizes[t]) for t, n in [(10, 900), (30, 1500)])


def bisect(rising, low, high):
    """Where a rising function crosses zero, for each draw."""
    for _ in range(30):
        middle = (low + high) / 2
        over = rising(middle) > 0
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    return low


def agrees(fit, log_weight, **quantities):
    """Means and evidence, within four standard errors of a plain importance sample's."""
    weights = special.softmax(log_weight)
    ess = 1 / np.sum(weights**2)
    assert ess > 500
    error = 4 * np.sqrt(1 / ess + 1 / fit.ess)
    for name, values in quantities.items():
        mean = weights @ values
        sd = np.sqrt(weights @ (values - mean) ** 2)
        assert fit.summary["mean"][name] == pytest.approx(mean, abs=error * sd), name
    evidence = special.logsumexp(log_weight) - np.log(len(weights))
    assert fit.run.log_evidence == pytest.approx(evidence, abs=error)


@pytest.mark.parametrize("form", FACTORS)
def test_a_prior_on_k_with_initial_status_and_depensation(form):
    ends = [0.02, 1500, 0.3, 0], [0.12, 6000, 1.1, 0.3]
    r, k, start, d = np.random.default_rng(1).uniform(*ends, (DRAWS, 4)).T
    sizes = plain_paths(k, r, 2.39, start, form, d)
    options = {"depensation": "uniform(0, 0.3)", "depensation_form": form} if form else {}
    fit = wb.assess(replace(STOCK, initial_status="uniform(0.3, 1.1)", **options), ess=2000)
    own = {"depensation": d} if form else {}
    agrees(fit, survey_density(sizes), r_max=r, k=k, initial_status=start, n_2020=sizes[-1], **own)
    assert "depensation_form" not in fit.summary.index


def test_a_prior_on_recent_abundance_and_on_the_peak_of_the_whole_curve():
    ends = [0.02, 500, 0.3, 0, 0.55], [0.12, 3000, 1, 0.3, 0.8]
    r, recent, start, d, peak = np.random.default_rng(2).uniform(*ends, (8000, 5)).T
    form = "scaled-threshold"

    def slope_at_peak(z):
        return (grown(peak + 1e-20j, 1, 1, z, form, d)).imag / 1e-20 - 1

    z = bisect(slope_at_peak, 1e-4, 50)
    k = np.exp(bisect(lambda x: plain_paths(np.exp(x), r, z, start, form, d)[-1] - recent, 5, 15))
    possible = slope_at_peak(1e-4) < 0
    log_weight = np.where(possible, survey_density(plain_paths(k, r, z, start, form, d)), -np.inf)
    stock = replace(
        STOCK,
        k=None,
        n_recent="uniform(500, 3000)",
        recent_year=2020,
        initial_status="uniform(0.3, 1)",
        p_msy="uniform(0.55, 0.8)",
        depensation="uniform(0, 0.3)",
        depensation_form=form,
    )
    fit, msy = wb.assess(stock, ess=2000), k * (grown(peak, 1, r, z, form, d) - peak)
    agrees(fit, log_weight, k=k, z=z, p_msy=peak, depensation=d, msy=msy, mnpl=k * peak)
    assert wb.textbook_fit(stock, 5000).run.lost[NO_Z] == pytest.approx(
        1 - possible.mean(), abs=0.03
    )


@pytest.mark.parametrize("scale", ["k", "n_recent"])
@pytest.mark.parametrize("form", FACTORS)
def test_the_options_with_process_error(form, scale):
    rng, draws = np.random.default_rng(5), DRAWS if scale == "k" else 5000
    ends = [0.02, 1500, 500, 0.3, 0, 0.001], [0.12, 6000, 3000, 1.1, 0.3, 0.01]
    r, k, recent, start, d, variance = rng.uniform(*ends, (draws, 6)).T
    shocks = np.exp(np.sqrt(variance) * rng.standard_normal((len(CATCH), draws)))
    options = {"depensation": "uniform(0, 0.3)", "depensation_form": form} if form else {}

    def paths(k):
        return plain_paths(k, r, 2.39, start, form, d, shocks)

    if scale == "n_recent":
        k = np.exp(bisect(lambda x: paths(np.exp(x))[-1] - recent, 5, 15))
        options |= {"k": None, "n_recent": "uniform(500, 3000)", "recent_year": 2020}
    stock = replace(
        STOCK,
        initial_status="uniform(0.3, 1.1)",
        process_variance="uniform(0.001, 0.01)",
        **options,
    )
    sizes = paths(k)
    wanted = {"k": k, "initial_status": start, "process_variance": variance, "n_2020": sizes[-1]}
    agrees(wb.assess(stock, ess=2000), survey_density(sizes), r_max=r, **wanted)


def test_jabba_r_with_a_free_shape_extra_variance_and_a_prior_on_q():
    rng = np.random.default_rng(3)
    r, z, k = rng.gamma(4, 0.02, DRAWS), rng.uniform(0, 2, DRAWS), rng.uniform(1500, 6000, DRAWS)
    extra, q = rng.exponential(0.1, DRAWS), rng.beta(4, 6, DRAWS)
    sizes = plain_paths(k, r / z, z)
    counts = sum(stats.lognorm.logpdf(n, 0.2, scale=q * sizes[t]) for t, n in [(5, 700), (25, 650)])
    observations = [
        replace(SURVEYS, extra_variance="exponential(0.1)"),
        wb.Index([1995, 2015], [700, 650], 0.04, "counts", q="beta(4, 6)"),
    ]
    stock = replace(
        STOCK, r_max=None, jabba_r="gamma(4, 0.02)", z="uniform(0, 2)", observations=observations
    )
    wanted = {"jabba_r": r, "z": z, "k": k, "q_counts": q, "extra_variance_abundance": extra}
    for fit in wb.assess(stock, ess=2000), wb.textbook_fit(stock, 30_000):
        agrees(fit, survey_density(sizes, extra) + counts, **wanted)


def test_a_precise_index_with_a_prior_on_q_is_fitted_efficiently():
    index = wb.Index([2020], [400], cv=1e-4, q="uniform(0, 1)")
    fit = wb.assess(replace(STOCK, observations=[SURVEYS, index]), ess=2000)
    assert fit.ess / fit.run.draws > 0.05
    assert (fit.draws.q_index * fit.draws.n_2020).to_numpy() == pytest.approx(400, rel=2e-3)
    flat = wb.assess(replace(STOCK, observations=[SURVEYS, replace(index, q=None)]), ess=100)
    assert flat.run.observations != fit.run.observations  # an improper prior has no evidence


@pytest.mark.parametrize(
    ("form", "variance"), [("logistic", None), ("threshold", None), ("scaled-threshold", 0.005)]
)
def test_stocks_that_share_a_catch_each_have_their_own_options(form, variance):
    ends = [0.02, 1500, 0.3, 0, 0.02, 1500, 0.4], [0.12, 6000, 1, 0.3, 0.1, 6000, 0.9]
    r, k, start, d, fox_r, fox_k, fox_start = np.random.default_rng(4).uniform(*ends, (DRAWS, 7)).T
    east, west = [start * k], [fox_start * fox_k]
    errors = np.random.default_rng(6).normal(0, np.sqrt(variance or 0), (len(CATCH), 2, DRAWS))
    for catch, shocks in zip(2 * CATCH, np.exp(errors), strict=True):
        a, b = east[-1], west[-1]
        east.append(np.maximum(grown(a, k, r, 2.39, form, d) - catch * a / (a + b), 1e-9))
        west.append(np.maximum(b + fox_r * b * np.log(fox_k / b) - catch * b / (a + b), 1e-9))
        east[-1], west[-1] = east[-1] * shocks[0], west[-1] * shocks[1]
    base = replace(STOCK, catches=(), process_variance=variance)
    weak = {"initial_status": "uniform(0.3, 1)", "depensation": "uniform(0, 0.3)"}
    fox = {"initial_status": "uniform(0.4, 0.9)", "jabba_r": "uniform(0.02, 0.1)", "z": 0}
    pair = wb.SeveralStocks(
        "Pair",
        stocks=[
            replace(base, name="east", depensation_form=form, **weak),
            replace(base, name="west", r_max=None, **fox),
        ],
        sectors=[replace(HUNT, loss_rate=2)],
        grounds=[wb.Ground("Both", ["catch"], ["east", "west"])],
    )
    wanted = {"east.k": k, "east.depensation": d, "east.initial_status": start, "west.k": fox_k}
    wanted |= {"west.n_2020": west[-1], "west.msy": fox_r * fox_k / np.e}
    fit = wb.assess(pair, ess=2000)
    agrees(fit, survey_density(east) + survey_density(west), **wanted)
    # Whatever the prior can lead to, the search must find again. Far draws of a proposal need not.
    forward, rng = wb.StockModel(pair, recast=False), np.random.default_rng(7)
    drawn = forward.draw(rng.standard_normal((2000, forward.dimension)))
    catch = forward.catches(2000, drawn, rng)
    ahead, back = forward.weigh(drawn, catch), wb.StockModel(pair)
    ends = {f"{m.prefix}k": ahead.values[f"{m.prefix}abundance"][:, m.step] for m in back.members}
    alive = np.isfinite(ahead.log_weight)
    found = back.weigh({k: v[alive] for k, v in (drawn | ends).items()}, catch[alive])
    assert found.lost[NO_K] == 0
    assert found.values["east.k"] == pytest.approx(drawn["east.k"][alive], rel=1e-3)


def test_a_fixed_k_with_process_error_and_depensation():
    rng = np.random.default_rng(7)
    r, shocks = rng.uniform(0.02, 0.12, DRAWS), rng.lognormal(0, 0.05, (len(CATCH), DRAWS))
    sizes = plain_paths(np.full(DRAWS, 2500), r, 2.39, 0.7, "threshold", 0.1, shocks)
    options = {"depensation": 0.1, "depensation_form": "threshold", "process_variance": 0.0025}
    fit = wb.assess(replace(STOCK, k=2500, initial_status=0.7, **options), ess=2000)
    agrees(fit, survey_density(sizes), r_max=r, n_2020=sizes[-1])


@pytest.mark.parametrize(
    ("changes", "rate"),
    [
        ({"depensation": 0.1, "depensation_form": "logistic"}, "r_max"),
        ({"depensation": 0.1, "depensation_form": "threshold"}, "msy"),
        ({"r_max": None, "jabba_r": "uniform(0.02, 0.1)", "z": 0}, "msy"),
    ],
)
def test_rates_that_mean_different_things_are_not_set_side_by_side(changes, rate):
    fits = {"a": wb.assess(STOCK, ess=200), "b": wb.assess(replace(STOCK, **changes), ess=200)}
    comparison = wb.compare(fits)
    assert comparison.table.index[0][0] == rate
    assert any("r_max means" in x for x in comparison.average().warnings) == (rate == "msy")


def test_a_fixed_k_keeps_its_initial_status_beside_a_stock_that_is_solved_for():
    stocks = [
        replace(STOCK, name="east", catches=(), k=4000, initial_status=0.5),
        replace(STOCK, name="west"),
    ]
    paths = wb.assess(wb.SeveralStocks("Pair", stocks=stocks), ess=100).paths
    assert paths["east.abundance"][:, 0] == pytest.approx(2000)


@pytest.mark.parametrize(
    "default",
    [
        {"initial_status": 1},
        {"depensation": 0, "depensation_form": "exponential"},
        {"observations": [replace(SURVEYS, extra_variance=0)]},
        {"r_max": None, "jabba_r": "uniform(0.0478, 0.2868)"},
    ],
)
def test_an_option_at_its_default_changes_nothing(default):
    before, after = (wb.textbook_fit(s, 2000).summary for s in (STOCK, replace(STOCK, **default)))
    assert np.allclose(after.loc[before.index], before, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"jabba_r": 0.2}, "either r_max or jabba_r"),
        ({"r_max": None}, "either r_max or jabba_r"),
        ({"r_max": "lognormal(3.1, 0.3)"}, "r_max must lie.*as jabba_r"),
        ({"z": 0.001}, "z must lie.*as jabba_r"),
        ({"r_max": None, "jabba_r": 0.2, "p_msy": 0.3}, "p_msy must lie from 0.3678"),
        ({"initial_status": 0}, "initial_status must lie"),
        ({"initial_status": 40}, "initial_status must lie"),
        ({"depensation": 0.1}, "both a prior and a form"),
        ({"depensation_form": "logistic"}, "both a prior and a form"),
        ({"depensation": 0.1, "depensation_form": "allee"}, "one of exponential"),
        ({"depensation": 1, "depensation_form": "threshold"}, "depensation must lie"),
        ({"depensation": 0.2, "depensation_form": "threshold", "p_msy": 0.6}, "No z puts the peak"),
    ],
)
def test_impossible_combinations_are_named(changes, message):
    with pytest.raises(wb.InputError, match=message):
        replace(STOCK, **changes)


@pytest.fixture
def edited(tmp_path):
    """Reads one of the invented stocks' files, with some of its text replaced."""
    shutil.copytree(Path(__file__).with_name("stocks"), tmp_path, dirs_exist_ok=True)

    def read(name, old="", new=""):
        (tmp_path / "edited.toml").write_text((tmp_path / name).read_text().replace(old, new))
        return wb.describe(tmp_path / "edited.toml")

    return read


@pytest.mark.parametrize("shape", ["p_msy=0.37", "p_msy=0.3679", "z=0.001", "z=0"])
def test_jabbas_r_gives_a_fox_stocks_true_msy(edited, shape):
    old = 'r_max="lognormal(-1.39, 0.3)"\nk="lognormal(11.5, 0.8)"\np_msy=0.37'
    stock = edited("fox.toml", old, old.replace("r_max", "jabba_r").replace("p_msy=0.37", shape))
    fit = wb.assess(stock, ess=500)
    assert fit.interval("msy")[0] < 9197 < fit.interval("msy")[1]
    assert fit.median("msy") == pytest.approx(9197, rel=0.15)


def test_jabbas_r_given_as_r_max_gets_a_notice(edited):
    assert any("Give it as jabba_r" in notice for notice in edited("fox.toml").all_notices)
    assert not STOCK.all_notices


def test_a_file_can_start_a_stock_below_k(edited):
    fit = wb.assess(edited("late-start.toml"), ess=500)
    first = fit.paths["abundance"][:, 0] / fit.draws.k[:2000]
    assert first.to_numpy() == pytest.approx(fit.draws.initial_status[:2000].to_numpy(), rel=1e-6)
    assert 0.2 < fit.median("initial_status") < 0.6


def test_a_files_other_keys_reach_the_model(edited):
    keys = 'depensation={form="logistic", prior="beta(1, 10)"}\n[[index]]\nname="i"\n'
    keys += 'file="late-surveys.csv"\nq=0.5\n[[abundance]]\nname="a"\nextra_variance=0.1\n'
    stock = edited("late-start.toml", '[[catch]]\nfile="late-catch.csv"\n[[abundance]]\n', keys)
    assert stock.depensation_form == "logistic"
    assert {"depensation", "q_i", "extra_variance_a"} <= set(stock.priors)

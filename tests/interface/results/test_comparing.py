import math

import numpy as np
import pandas as pd
import pytest
from reference_laws import BUILT_IN, ON_THE_LINE
from scipy import stats

import lifetest as lt
from lifetest.results.analysis import analysis_of
from lifetest.results.lives import EARLY, LATE, b_life, rounded
from lifetest.results.ranking import _candidates, rank
from lifetest.results.words.answer import Answer

pytestmark = pytest.mark.filterwarnings("error::lifetest.InferenceWarning")

TWO = ["inverse-weibull", "weibull"]
FLUID = lt.datasets.load("insulating-fluid")
PRIOR = lt.priors.Gamma(2, 1)


def test_the_criteria_follow_from_scipys_fits_and_count_units():
    table = lt.compare(FLUID, TWO)
    exact = FLUID.upper < np.inf
    sample = stats.CensoredData(FLUID.lower[exact], right=FLUID.lower[~exact].repeat(FLUID.count[~exact]))
    for name, law in {"weibull": stats.weibull_min, "inverse-weibull": stats.invweibull}.items():
        fitted = law(*law.fit(sample, 1, floc=0, scale=5))
        loglik = np.where(exact, fitted.logpdf(FLUID.lower), fitted.logsf(FLUID.lower)) @ FLUID.count
        expected = [loglik, 4 - 2 * loglik, 4 - 2 * loglik + 12 / 16, 2 * math.log(19) - 2 * loglik]
        assert list(table.loc[name, ["loglik", "aic", "aicc", "bic"]]) == pytest.approx(expected, abs=1e-5)
        assert table.loc[name, "b10"] == pytest.approx(fitted.ppf(0.1), rel=1e-3)
    gap = table["aic"].iloc[1] - table["aic"].iloc[0]
    assert (table.index.name, list(table.index), list(table["delta"])) == ("family", TWO[::-1], [0, gap])
    assert table["weight"].iloc[0] == pytest.approx(1 / (1 + math.exp(-gap / 2)))
    profile = lt.fit(FLUID, "weibull", "mle").interval(lt.Quantile(0.1), "profile")
    assert tuple(table.loc["weibull", ["b10_lower", "b10_upper"]]) == profile


def test_the_criterion_sets_the_order():
    # The Weibull gains between 1 and log(n)/2 in log-likelihood over the exponential.
    data = lt.LifeData.from_events(stats.weibull_min(1.11).ppf((np.arange(200) + 0.5) / 200))
    best = {x: lt.compare(data, ["exponential", "weibull"], criterion=x).index[0] for x in ("aic", "BIC")}
    assert best == {"aic": "weibull", "BIC": "exponential"}


def test_each_law_appears_once():
    assert sorted(x.name for x in _candidates(None, FLUID)) == sorted({x.law.name for x in BUILT_IN.values()})
    assert {x.name for x in _candidates(None, lt.LifeData.from_events([-1, 2], signed=True))} == ON_THE_LINE
    table = lt.compare(FLUID, ["weibull-rate", lt.Weibull, "weibull-rate"])
    assert list(table.index) == ["weibull-rate"]
    assert "weibull is another form" in table["note"].iloc[0]


def test_a_family_that_fails_comes_last_with_its_reason():
    class Broken(lt.Weibull):
        name = "broken"

        @staticmethod
        def log_density(log_t, shape, log_scale):
            raise ZeroDivisionError("a slip")

    table = lt.compare(lt.LifeData.from_events([5.0, 5.0, 5.0]), [Broken, "weibull", "exponential"])
    assert list(table.index) == ["exponential", "broken", "weibull"]
    assert "a slip" in table.loc["broken", "note"]
    assert "tied at one time" in table.loc["weibull", "note"]
    assert table["weight"].fillna(-1).tolist() == [1, -1, -1]


def test_aicc_does_not_rank_a_family_with_too_few_units():
    table = lt.compare(lt.LifeData.from_events([1.0, 2.0, 4.0]), ["weibull", "exponential"], criterion="aicc")
    assert list(table.index) == ["exponential", "weibull"]
    assert "AICc needs at least 4 units" in table.loc["weibull", "note"]
    assert math.isnan(table.loc["weibull", "aicc"])


@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_grouped_and_ungrouped_data_score_alike(method):
    grouped = lt.LifeData([0, 2, 4, 3, 6], [2, 4, 6, 3, np.inf], [3, 9, 6, 2, 5], [0, 0, 1, 0, 2])
    order = np.random.default_rng(1).permutation(grouped.units)
    lower, upper, entry = (
        x.repeat(grouped.count)[order] for x in (grouped.lower, grouped.upper, grouped.entry)
    )
    with pytest.warns(lt.InferenceWarning, match="A test of fit rejects"):
        one, other = (
            lt.compare(data, TWO, method) for data in (grouped, lt.LifeData(lower, upper, 1, entry))
        )
    assert one["delta"].iloc[1] > 0
    pd.testing.assert_frame_equal(one, other, rtol=1e-6)


def test_a_prior_goes_to_its_own_family_alone():
    # With both parameters pinned, leaving a unit out changes nothing: elpd is the log-likelihood there.
    pinned = {
        "shape": lt.priors.LogNormal(math.log(2), 1e-4),
        "scale": lt.priors.LogNormal(math.log(9), 1e-4),
    }
    table = lt.compare(FLUID, TWO, "quadrature", priors={lt.Weibull: pinned}, seed=1)
    law = stats.weibull_min(2, scale=9)
    loglik = np.where(FLUID.upper < np.inf, law.logpdf(FLUID.lower), law.logsf(FLUID.lower)) @ FLUID.count
    assert table.loc["weibull", "elpd"] == pytest.approx(loglik, abs=1e-3)
    plain = lt.compare(FLUID, "inverse-weibull", "quadrature", seed=1)
    assert table.loc["inverse-weibull", "elpd"] == plain["elpd"].iloc[0]


def test_with_huge_counts_loo_is_aic():
    # For a true model, elpd tends to loglik − k.
    edges = np.array([0, 1, 2, 3, 4, np.inf])
    data = lt.LifeData(
        edges[:-1], edges[1:], np.round(1e9 * np.diff(stats.weibull_min(2, scale=3).cdf(edges)))
    )
    loo, aic = (lt.compare(data, "weibull", method).iloc[0] for method in ("quadrature", "mle"))
    assert (loo["elpd"], loo["p_loo"]) == pytest.approx((-aic["aic"] / 2, 2), abs=0.02, rel=0)


def test_with_no_score_at_all_there_is_one_warning():
    with pytest.warns(lt.InferenceWarning, match="No family could be ranked") as caught:
        table = lt.compare(lt.LifeData.from_events([3, 4], failed=False), TWO)
    assert len(caught) == 1
    assert table["note"].str.contains("no failures").all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"families": []}, "at least one family"),
        ({"families": ["weibul"]}, "Did you mean 'weibull'"),
        ({"method": "lindley"}, "method='mle' or 'nuts'"),
        ({"criterion": "loo"}, "'nuts', or for up to three parameters 'quadrature'"),
        ({"criterion": "aic", "method": "quadrature"}, "method='mle'"),
        ({"criterion": "dic"}, "no criterion"),
        ({"draws": 10}, "no mle option"),
        ({"priors": {"weibull": {"shape": PRIOR}}}, "uses no prior"),
        ({"method": "quadrature", "priors": {"shape": PRIOR}}, "by family"),
        ({"method": "quadrature", "priors": {"weibull-rate": {"shape": PRIOR}}}, "no compared family"),
        ({"method": "quadrature", "priors": {"weibull": {"shap": PRIOR}}}, "Did you mean 'shape'"),
        ({"report": "no/such/folder.html"}, "folder does not exist"),
    ],
)
def test_bad_input_is_refused_before_any_fit(arguments, message):
    with pytest.raises(lt.DataError, match=message):
        lt.compare(FLUID, **arguments)


def test_lives_outside_the_data_are_called_extrapolations():
    fit = lt.fit(
        lt.LifeData.from_events([3, 5, 8, 9, 10], [1, 1, 1, 1, 0], [1, 1, 1, 1, 16]), "weibull", "mle"
    )
    assert [b_life(analysis_of(fit), percent).outside for percent in (1, 10, 50)] == [EARLY, None, LATE]


def test_the_best_of_a_bad_lot_is_called_so():
    comparison = rank(lt.datasets.load("aarset-devices"), TWO, "mle", None, 1, {})
    answer = Answer(comparison.best, comparison)
    assert "the Weibull distribution fits best, and no other comes close" in answer.findings[0]
    assert "rejects the Weibull" in answer.cautions[0]  # the hazard is a bathtub


def test_a_winner_with_one_parameter_does_not_hide_the_doubt_about_the_shape():
    comparison = rank(FLUID, ["weibull", "exponential"], "mle", "bic", 1, {})
    lower, upper = rounded(*lt.fit(FLUID, "weibull", "mle").interval(lt.Quantile(0.1), "profile"))
    assert (
        f"under Weibull, the interval for B10 is {lower} to {upper}"
        in Answer(comparison.best, comparison).cautions[0]
    )


def test_rounding_keeps_figures_apart():
    assert rounded(13600.03, 9371.2, math.inf, math.nan) == ["13,600", "9,370", "infinity", "-"]
    assert rounded(1000.04, 999.91, 1000.21) == ["1,000.0", "999.91", "1,000.2"]
    assert rounded(0.0, 0.5, 2e-9) == ["0", "0.500", "2e-09"]
    assert rounded(5.43e8, 3.45e11) == ["543,000,000", "3.45e+11"]  # or the ranking outgrows the page


@pytest.mark.slow
def test_every_law_is_ranked_or_explained():
    table = lt.compare(lt.datasets.load("carbon-fibres"))
    assert set(table.index) == {family.law.name for family in BUILT_IN.values()}
    assert table["aic"].dropna().is_monotonic_increasing
    assert (table["aic"].notna() | table["note"].str.contains("No maximum likelihood")).all()

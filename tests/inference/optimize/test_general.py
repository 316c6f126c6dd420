"""The search for the maximum of any law: against brute force, on a bound, and where there is none."""

import ast
import itertools
import math
import re
import warnings

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from reference_text import brute_force, exact_loglik
from scipy import optimize, stats

import lifetest as lt
from lifetest.inference.optimize import general
from lifetest.inference.problem import Problem, values_at
from lifetest.inference.status import Status
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.formulas.catalogue import CATALOGUE
from lifetest.likelihoods.lookup import as_model

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")
ENTRIES = {entry.name: entry for entry in CATALOGUE}
BLADDER, PIGS = lt.datasets.load("bladder-cancer"), lt.datasets.load("guinea-pigs")
EVERYDAY = ("gumbel-ii", "nadarajah-haghighi", "flexible-weibull", "kumaraswamy")


@pytest.mark.parametrize(
    "entry",
    [pytest.param(x, id=x.name, marks=[pytest.mark.slow] * (x.name not in EVERYDAY)) for x in CATALOGUE],
)
def test_no_maximum_is_missed_and_none_is_falsely_denied(entry):
    for data in map(lt.datasets.load, lt.datasets.names()):
        if data.lower.max() >= entry.support[1]:
            continue
        problem = Problem.of(data, as_model(entry.name))
        found, (best, where) = problem.maximum, brute_force(entry, data)
        assert found.supremum[0] > best - 1e-5, (data.account, where)
        if len(entry.parameters) <= 3:
            assert found.status[0] in (Status.OK, Status.RISES_TO_BOUNDARY)
        values = values_at(problem, found.end)
        if all(x == 0 or 1e-30 < abs(x) < 1e30 for x in values.values()) and found.status[0] == Status.OK:
            # At a peak with a shape of 300, the formula as printed cancels to thousands of digits.
            exact = (exact_loglik(entry, data, values, digits) for digits in (150, 600, 3000))
            assert any(found.height[0] == pytest.approx(x, abs=1e-6) for x in exact), (data.account, values)
        elif found.status[0] == Status.RISES_TO_BOUNDARY:
            # Brute force does no better than the edge that is named as the reason.
            assert found.edges[0].max() > best - 2e-4, (data.account, where)


def as_class(entry):
    """The law as a user would type it, with no care for overflow."""
    text = (entry.survival or entry.cdf).replace("^", "**")

    def log_tail(log_t, a, b):
        return pt.log(eval(text, {"exp": pt.exp, "t": pt.exp(log_t), "a": a, "b": b}))

    formula = "log_survival" if entry.survival else "log_cdf"
    return type("Typed", (lt.Family,), {"name": "typed", "parameters": ("a", "b"), formula: log_tail})


@pytest.mark.parametrize("name", ["gumbel-ii", "generalized-rayleigh", "gompertz-rate", "exponential-power"])
def test_a_class_in_rate_parameters_is_fitted_in_any_unit(name):
    data, family = lt.datasets.load("aluminium-coupons"), as_class(ENTRIES[name])
    best, _ = brute_force(ENTRIES[name], data)
    for unit in (1, 1e-3, 1e4):
        fit = lt.fit(lt.LifeData(data.lower * unit, data.upper * unit, data.count), family, "mle")
        assert fit.loglik + data.failures * math.log(unit) == pytest.approx(best, abs=1e-5)


def test_a_batch_finds_what_brute_force_finds():
    entry = ENTRIES["modified-weibull"]
    samples = lt.TypeII(40, 32).replicate(
        lt.families[entry.name](0.05, 0.6, 0.01), 12, np.random.default_rng(1)
    )
    found = Problem(as_model(entry.name), samples).maximum
    assert (found.status == Status.OK).all()
    assert_allclose(
        found.value, [brute_force(entry, one_sample(samples, i), [16])[0] for i in range(12)], atol=1e-4
    )


def test_an_estimate_on_a_bound_is_reported_so():
    with pytest.warns(lt.InferenceWarning, match="lam is on the bound of its range, -1"):
        fit = lt.fit(BLADDER, "transmuted-weibull", "mle")
    assert fit.estimate("lam") == -1
    # There the law is an exponentiated Weibull with a power of 2.
    edge = optimize.minimize(
        lambda x: -BLADDER.count @ stats.exponweib.logpdf(BLADDER.lower, 2, np.exp(x[0]), scale=np.exp(x[1])),
        [0, 1],
    )
    assert fit.loglik == pytest.approx(-edge.fun, abs=1e-6)
    assert fit.loglik == pytest.approx(-410.98, abs=0.005)
    assert fit.summary().loc["lam", ["se", "lower", "upper"]].isna().all()
    for kind in ("wald", "log-wald"):
        with pytest.raises(lt.NoEstimateError, match="'profile' holds there"):
            fit.interval("lam", kind)
    lower, upper = fit.interval("lam", "profile")
    at_upper = lt.fit(BLADDER, lt.Fixed("transmuted-weibull", lam=upper), "mle")
    assert lower == -1
    assert fit.loglik - at_upper.loglik == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-3)


def refusal(data, family, **options):
    with pytest.raises(lt.NoEstimateError) as caught:
        lt.fit(data, family, "mle", **options)
    return str(caught.value)


def test_the_advice_to_widen_a_range_works():
    text = "exp(-a*t - b*t^2/2)"
    message = refusal(BLADDER, lt.Family.from_formula("linear", survival=text))
    assert "as b goes to 0" in message
    assert "ranges={'b': (0, inf)}" in message
    fit = lt.fit(BLADDER, lt.Family.from_formula("linear", survival=text, ranges={"b": (0, math.inf)}), "mle")
    assert fit.estimate("a") == pytest.approx(BLADDER.units / (BLADDER.count @ BLADDER.lower))


@pytest.mark.parametrize("name", ["nadarajah-haghighi", "inverse-lomax"])
def test_the_promise_of_a_bayesian_answer_holds(name):
    data = lt.datasets.load("carbon-fibres")
    assert "still gives an answer" in refusal(data, name)
    median = lt.fit(data, name, "quadrature").estimate(lt.Quantile(0.5))
    assert data.lower.min() < median < data.lower.max()


def test_parameters_that_cannot_be_told_apart():
    family = lt.Family.from_formula("twice", survival="exp(-a*b*t)")
    name = re.search(r"level along a ridge.* hold (\w) at a value with Fixed", refusal(PIGS, family))[1]
    fit = lt.fit(PIGS, lt.Fixed(family, **{name: 2}), "mle")
    assert fit.estimate(lt.Derived("a*b")) == pytest.approx(PIGS.units / (PIGS.count @ PIGS.lower))


def test_a_local_maximum_below_a_boundary_is_offered_by_its_start():
    data = lt.datasets.load("mechanical-components")
    start = ast.literal_eval(re.search(r"start=(\{.*?\})", refusal(data, "power-lomax"))[1])
    with pytest.warns(lt.InferenceWarning, match="only a local maximum"):
        fit = lt.fit(data, "power-lomax", "mle", start=start)
    peak = {name: fit.estimate(name) for name in start}
    assert fit.loglik == pytest.approx(exact_loglik(ENTRIES["power-lomax"], data, peak), abs=1e-6)
    for name, factor in itertools.product(peak, (0.999, 1.001)):
        assert exact_loglik(ENTRIES["power-lomax"], data, peak | {name: factor * peak[name]}) < fit.loglik


def test_a_likelihood_without_a_bound_gives_its_highest_peak_with_a_warning():
    data = lt.datasets.load("aarset-devices")
    with pytest.warns(lt.InferenceWarning, match="only a local maximum"):
        fit = lt.fit(data, "additive-weibull", "mle")
    assert fit.loglik == pytest.approx(brute_force(ENTRIES["additive-weibull"], data, [6])[0], abs=1e-4)
    assert "rises toward a boundary" in refusal(
        BLADDER, "additive-weibull"
    )  # it has no peak but a level ridge


@pytest.mark.slow
def test_a_spike_that_the_search_misses_is_still_reported():
    rng = np.random.default_rng(4)
    t = np.minimum(100 * rng.weibull(0.6, 60), 80 * rng.weibull(5, 60))
    with pytest.warns(lt.InferenceWarning, match="only a local maximum"):
        fit = lt.fit(lt.LifeData(t, t), "new-modified-weibull", "mle")
    # An exponential term, and a Weibull of shape 1e30 whose scale is the last time.
    rate, spike = 1 / t.mean(), 1e30 / t.max()
    assert 59 * math.log(rate) + math.log(rate + spike) - rate * t.sum() - 1 > fit.loglik

    outlived = lt.LifeData(np.r_[t, 1.01 * t.max()], np.r_[t, np.inf])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        lt.fit(outlived, "new-modified-weibull", "mle")
    assert not any("no bound" in str(x.message) for x in caught)


def test_a_search_that_fails_does_not_deny_the_estimate(monkeypatch):
    def nowhere(likelihood, objective, which):
        return np.full((len(which), 1, 2), 800.0)

    monkeypatch.setattr(general, "scattered_starts", nowhere)
    message = refusal(PIGS, "gumbel-ii")
    assert "the search failed" in message
    assert "exists:" not in message
    fit = lt.fit(PIGS, "gumbel-ii", "mle", start={"a": 100, "b": 1})
    assert fit.loglik == pytest.approx(brute_force(ENTRIES["gumbel-ii"], PIGS)[0], abs=1e-5)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"a": 1}, "a value for each of a, b"),
        ({"a": 1, "c": 1}, "no .* parameter 'c'"),
        ({"a": -1, "b": 1}, "positive"),
    ],
)
def test_a_bad_start_is_refused(start, words):
    with pytest.raises(lt.DataError, match=words):
        lt.fit(PIGS, "gumbel-ii", "mle", start=start)


def test_a_parameter_that_wants_to_be_negative_is_offered_the_whole_line():
    data = lt.LifeData.from_events(times := np.array([0.05, 0.08, 0.1, 0.12, 0.15, 0.2, 0.3, 0.45]))

    def fit(**ranges):
        law = lt.Family.from_formula("own", cdf="Phi((log(t) - mu)/s)", ranges=ranges)
        return lt.fit(data, law, "mle")

    with pytest.raises(lt.NoEstimateError, match=r"can be negative.*'mu': \(-inf, inf\)"):
        fit()
    with pytest.warns(lt.InferenceWarning, match="widen the range"):
        fit(mu=(0, np.inf))
    assert fit(mu=(-np.inf, np.inf)).estimate("mu") == pytest.approx(np.log(times).mean())

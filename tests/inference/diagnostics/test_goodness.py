"""The tests of fit against SciPy and numerical integration, and their level in simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

import lifetest as lt
from lifetest.inference.diagnostics import goodness
from lifetest.inference.diagnostics.same_order import SameOrder
from lifetest.inference.problem import Problem
from lifetest.inference.simulation import rerun, simulate
from lifetest.likelihoods.data.conversion import as_samples, one_sample
from lifetest.likelihoods.distribution import one_point
from lifetest.likelihoods.lookup import as_model

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")
TRUTH = lt.Weibull(2, 1)
TIMES = np.sort(np.random.default_rng(0).weibull(2, 25))
SCHEMES = [
    lt.Complete(20),
    lt.TypeII(20, 10),
    lt.ProgressiveTypeII("1*10"),
    lt.TypeI(30, 0.9),
    lt.HybridTypeI(20, 10, 0.9),
    lt.ProgressiveInterval(40, [0.1, 0.3, 0.6, 0.9, 1.2, 2.0, 2.5], [0.1] * 6),
]


def test_a_complete_sample_against_scipy():
    """Log lifetimes are Gumbel, whose fit SciPy finds quickly. Neither statistic minds the change."""
    table = lt.goodness_of_fit(lt.LifeData.from_events(TIMES), "weibull", 9999, seed=1)
    for statistic, (found, p_value) in zip(("ks", "ad"), table[["statistic", "p_value"]].values, strict=True):
        expected = stats.goodness_of_fit(
            stats.gumbel_l, np.log(TIMES), statistic=statistic, n_mc_samples=999, rng=1
        )
        assert found == pytest.approx(expected.statistic, rel=1e-6)
        assert p_value == pytest.approx(expected.pvalue, abs=4 * np.sqrt(0.25 * (1 / 999 + 1 / 9999)))


def test_one_distribution_has_kolmogorovs_p_value():
    expected = stats.kstest(TIMES, stats.weibull_min(2, scale=1.2).cdf)
    row = lt.goodness_of_fit(lt.Complete(25).observe(TIMES), lt.Weibull(2, 1.2), 9999, seed=1).iloc[0]
    assert row["statistic"] == pytest.approx(expected.statistic)
    assert row["p_value"] == pytest.approx(expected.pvalue, abs=4 * np.sqrt(0.25 / 9999))


@pytest.mark.parametrize("scheme", SCHEMES[1:5], ids=repr)
def test_censored_statistics_by_brute_force(scheme):
    data = scheme.simulate(TRUTH, seed=2)
    time, failed = data.lower.repeat(data.count), (data.lower == data.upper).repeat(data.count)
    u = 1 - np.exp(-(time**2))
    steps = stats.ecdf(stats.CensoredData.right_censored(u, ~failed)).cdf.evaluate
    ends = np.r_[u, u - 1e-12]
    area = integrate.quad(lambda v: (steps(v) - v) ** 2 / (v * (1 - v)), 0, u.max(), points=np.unique(u))[0]
    expected = [abs(steps(ends) - ends).max(), data.units * area]
    assert lt.goodness_of_fit(data, TRUTH, 19)["statistic"].tolist() == pytest.approx(expected, rel=1e-7)


def test_an_inspection_that_found_nothing_still_counts():
    data = lt.ProgressiveInterval(20, [0.3, 0.9, 1.0]).observe([2, 0, 10])
    assert lt.goodness_of_fit(data, TRUTH, 19)["statistic"].iloc[0] == pytest.approx(TRUTH.cdf(0.9) - 0.1)


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_the_level(scheme):
    rng = np.random.default_rng(1)
    tests = simulate(as_model(lt.Weibull), scheme, one_point(TRUTH), 1000, rng)[0]
    statistics, p_values, _ = goodness.bootstrap_test(tests, 39, rng)
    assert np.mean(p_values <= 0.05, axis=0) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 1000))
    # That speaks for a user's table only if it is measured just as a simulated one is.
    for i in range(12):
        alone = lt.goodness_of_fit(one_sample(tests.samples, i, scheme), "weibull", 19, seed=1)
        assert alone["statistic"].tolist() == pytest.approx(statistics[i], rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", TRUTH], ids=str)
@pytest.mark.parametrize("n", [20, 100])
def test_the_level_without_a_scheme(family, n):
    rng, p_values = np.random.default_rng(1), []
    for _ in range(1500):
        life, end = rng.weibull(2, n), rng.uniform(0, 2.5, n)
        data = lt.LifeData.from_events(np.minimum(life, end), life <= end)
        p_values.append(lt.goodness_of_fit(data, family, 39, rng)["p_value"])
    assert np.mean(np.array(p_values) <= 0.05, axis=0) == pytest.approx(
        0.05, abs=4 * np.sqrt(0.05 * 0.95 / 1500)
    )


def test_withdrawals_at_failures_need_no_scheme():
    data = lt.datasets.load("insulating-fluid")
    bare = lt.LifeData(data.lower[::-1], data.upper[::-1], data.count[::-1])
    planned, found = (lt.goodness_of_fit(x, "weibull", 9999, seed=i) for i, x in enumerate((data, bare)))
    assert found["statistic"].tolist() == pytest.approx(planned["statistic"].tolist())
    assert found["p_value"].tolist() == pytest.approx(
        planned["p_value"].tolist(), abs=4 * np.sqrt(0.5 / 9999)
    )


def test_no_failures_are_as_surprising_as_they_are_unlikely():
    data = lt.LifeData.from_events([0.3, 0.5], False, count=[10, 4], entry=[0, 0.2])
    chance = np.exp(-10 * 0.3**2 - 4 * (0.5**2 - 0.2**2))
    p_values = lt.goodness_of_fit(data, TRUTH, 9999, seed=1)["p_value"]
    assert p_values.tolist() == pytest.approx([chance] * 2, abs=4 * np.sqrt(0.25 / 9999))


@pytest.mark.parametrize(
    "far", [lt.Weibull(50, 1e-9), lt.Weibull(50, 1e9), lt.InverseWeibull(9, 1e3)], ids=str
)
def test_a_distribution_far_off_is_rejected_without_a_scheme(far):
    data = lt.LifeData.from_events(TIMES, np.arange(25) % 5 > 0)
    assert (lt.goodness_of_fit(data, far, 199, seed=1)["p_value"] == 0.005).all()


def test_the_same_order_keeps_every_event_and_draws_the_exposures():
    time, entry = np.array([0.3, 0.5, 0.5, 0.9, 1.2, 1.4]), np.array([0.1, 0.1, 0.2, 0.4, 1.0, 1.0])
    data = lt.LifeData.from_events(time, [1, 1, 0, 0, 1, 0], count=[1, 2, 5, 1, 1, 10**9], entry=entry)
    own = as_samples(data)
    tests = SameOrder(own, 0.1).replicate(one_point(TRUTH)[:, None], 4000, np.random.default_rng(1))

    def events(x):
        return np.hstack([x.failures.time, x.survivors.time, x.entries.time])

    assert (stats.rankdata(events(tests), axis=1) == stats.rankdata(events(own))).all()
    leaving = sum((x.count * (x.time**2 - 1)).sum(axis=1) for x in (tests.failures, tests.survivors))
    exposure = leaving - (tests.entries.count * (tests.entries.time**2 - 1)).sum(axis=1)
    assert stats.kstest(exposure, stats.gamma(5).cdf).pvalue > 1e-3  # four failures, and the time after them


def test_resamples_under_a_clock_have_nearly_the_failures_of_the_data():
    data = lt.TypeI(30, 0.9).simulate(TRUTH, seed=1)
    problem, rng = Problem.of(data, as_model(lt.Weibull)), np.random.default_rng(1)
    for tries in (1, 16):
        ((_, _, tests, _),) = rerun(problem, data.scheme, one_point(TRUTH), np.zeros(1, int), 400, rng, tries)
        chance = 1 - (1 - stats.binom.pmf(data.failures, 30, TRUTH.cdf(0.9))) ** tries
        same = tests.samples.failures.count.sum(axis=1) == data.failures
        assert same.mean() == pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / 400))


def test_the_wrong_family_is_rejected():
    data = lt.TypeII(200, 150).simulate(lt.InverseWeibull(2, 1), seed=1)
    assert (lt.goodness_of_fit(data, "weibull", 199, seed=1)["p_value"] == 0.005).all()


def test_a_few_failures_among_very_many_units_are_still_tested():
    data = lt.TypeII(10**10, 60).observe(np.r_[1 + TIMES / 100, 50 + np.arange(35) / 100])
    assert (lt.goodness_of_fit(data, "weibull", 199, seed=1)["p_value"] == 0.005).all()


def test_as_many_parameters_as_inspections_leave_nothing_to_test():
    with pytest.warns(lt.InferenceWarning, match="too coarse"):
        table = lt.goodness_of_fit(lt.ProgressiveInterval(90, [1, 2]).observe([25, 35]), "weibull", seed=1)
    assert table[["statistic", "p_value"]].values.tolist() == [[0, 1], [0, 1]]


def test_doubts_and_refusals():
    with pytest.warns(lt.InferenceWarning, match="share one time"):
        lt.goodness_of_fit(lt.LifeData.from_events([1, 2, 3, 4], count=[9, 30, 20, 5]), "weibull", 19)
    sparse = lt.ProgressiveInterval(20, [1, 2, 3]).observe([1, 0, 1])
    with pytest.warns(lt.InferenceWarning, match="had no estimate"):
        assert lt.goodness_of_fit(sparse, "weibull", seed=1)["failed"].all()
    with pytest.warns(lt.InferenceWarning, match="much too large"):
        lt.goodness_of_fit(lt.LifeData.from_events([1, 2, 3], [1, 1, 0], count=[9, 30, 20]), "weibull", 19)
    with pytest.raises(lt.NoEstimateError):
        lt.goodness_of_fit(lt.LifeData.from_events([1.0], False, count=10), "weibull")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (lt.LifeData.from_events(TIMES, np.arange(25) % 5 > 0), "no scheme.*too large"),
        (lt.LifeData(TIMES, TIMES + 0.05), "no scheme.*too small"),
        (lt.TypeI(25, TIMES[14]).censor(TIMES), "follows a clock"),
        (lt.LifeData.from_events([1, 2, 3, 4], entry=1), "mean little"),
        (lt.LifeData.from_events([1, 3, 4, 5], entry=[0, 2, 2, 2]), "mean little"),
    ],
)
def test_a_p_value_that_may_be_off_says_so(data, words):
    with pytest.warns(lt.InferenceWarning, match=words):
        lt.goodness_of_fit(data, "weibull", 19, seed=1)


@pytest.mark.filterwarnings("error::lifetest.InferenceWarning")
def test_an_exact_p_value_has_no_warning():
    for scheme, family in ((lt.TypeII(25, 8), "weibull"), (lt.TypeI(25, TIMES[14]), TRUTH)):
        assert not lt.goodness_of_fit(scheme.censor(TIMES), family, 19, seed=1)["failed"].any()

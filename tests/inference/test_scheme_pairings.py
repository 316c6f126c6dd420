"""The schemes that branch, group or draw their removals, with the estimators and tools that take them."""

import dataclasses
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from reference_laws import mostly_positive

import lifetest as lt
from lifetest.inference.diagnostics import goodness
from lifetest.inference.frequentist.pivotal import PIVOTS
from lifetest.inference.methods import methods
from lifetest.inference.simulation import simulate
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.distribution import one_point
from lifetest.likelihoods.lookup import as_model
from lifetest.likelihoods.quantities import as_quantity
from lifetest.study_spec import read_spec

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")
slow = pytest.mark.slow
TRUTH = lt.Weibull(2, 1)
SCHEMES = {
    "progressive-type-i": lt.ProgressiveTypeI(30, [0.4, 0.8, 1.2], [4, 4]),
    "adaptive-progressive-type-ii": lt.AdaptiveProgressiveTypeII("1*15", 0.7),
    "generalized-progressive-hybrid-type-i": lt.GeneralizedProgressiveHybridTypeI("1*15", 12, 1.1),
    "unified-hybrid": lt.UnifiedHybrid(30, 12, 15, 0.75, 0.85),
    "progressive-first-failure": lt.ProgressiveFirstFailure("2, 0*10, 3", 3),
    "binomial-removals": lt.BinomialRemovals(30, 12, 0.15),
}
every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)


def test_a_spec_names_each_scheme_and_its_fields(tmp_path):
    lines = ["[truth]", 'family = "weibull"', "shape = 2", "scale = 1", "[estimators.ML]", 'method = "mle"']
    for name, scheme in SCHEMES.items():
        lines += [f"[schemes.{name}]", f'scheme = "{name}"']
        lines += [f"{key} = {json.dumps(x)}" for key, x in dataclasses.asdict(scheme).items() if x]
    (tmp_path / "spec.toml").write_text("\n".join(lines))
    spec = read_spec(tmp_path / "spec.toml")
    assert spec["schemes"] == SCHEMES
    assert list(lt.study(**spec | {"replications": 20, "seed": 1}).table["used"]) == [20] * 12


def test_pivots_are_offered_where_no_clock_matters():
    timed = [lt.TypeI(5, 1), lt.HybridTypeII(5, 2, 1), lt.ProgressiveInterval(5, [1]), *SCHEMES.values()]
    offered = [type(scheme) for scheme in timed if scheme.order_only]
    assert offered == [lt.ProgressiveFirstFailure, lt.BinomialRemovals]
    fit = lt.fit(SCHEMES["adaptive-progressive-type-ii"].simulate(TRUTH, seed=1), "weibull", "mle")
    with pytest.raises(lt.DataError, match="follows no clock"):
        fit.interval("shape", "pivotal")


@slow
@pytest.mark.parametrize(
    ("data", "stage", "group", "last"),
    [
        (lt.ProgressiveTypeI(12, [2.5, 4, 5], [3, 1]).observe([1, 2, 3]), 2, (1, 4), (5, 5)),
        (lt.AdaptiveProgressiveTypeII([2, 3, 1], 1.5).observe([1, 2, 3]), 1, (2, 1), (4, 3)),
        (lt.GeneralizedProgressiveHybridTypeI([2, 3, 1, 1], 3, 1.5).observe([1, 2, 3]), 2, (3, 2), (3, 3)),
        (lt.UnifiedHybrid(9, 1, 2, 4, 5).observe([1, 2, 3]), None, (6, 4), (6, 4)),
        (lt.ProgressiveFirstFailure([2, 0, 1], 4).observe([1, 2, 3]), 1, (11, 1), (7, 3)),
        (lt.BinomialRemovals(9, 3, 0.2).observe([1, 2, 3], [0, 2]), 2, (2, 2), (4, 3)),
    ],
    ids=SCHEMES,
)
def test_prediction_finds_the_units_of_a_stage_and_of_the_end(data, stage, group, last):
    fit = lt.fit(data, "weibull", "quadrature", seed=1)
    for chosen, (units, age) in ((stage, group), (None, last)):
        expected = lt.predict.failure_time(fit, units=units, age=age)
        found = lt.predict.failure_time(fit, stage=chosen)
        assert (found.lower, found.upper) == (expected.lower, expected.upper)


@pytest.mark.parametrize(
    ("plan", "numbers", "words"),
    [
        (lt.ProgressiveTypeI(9, [1, 2, 3], [3, 1]), {1: "3", 2: "1"}, "End of a stage"),
        (lt.AdaptiveProgressiveTypeII([2, 3], 1.5), {1: "2", 2: "3"}, "due after time 1.5"),
        (lt.GeneralizedProgressiveHybridTypeI([2, 0, 3], 2, 5), {1: "2", 3: "3"}, "time 5 if 2 have failed"),
        (lt.UnifiedHybrid(9, 2, 4, 1, 5), {4: "5"}, "time 1 and not after time 5 if 2 have failed"),
        (lt.ProgressiveFirstFailure([2, 0], 4), {1: "11", 2: "3"}, "groups of 4"),
        (lt.BinomialRemovals(11, 3, 0.5), {1: "4.0", 2: "2.0", 3: "2.0"}, "on average"),
    ],
    ids=SCHEMES,
)
def test_the_diagram_of_a_plan(plan, numbers, words):
    ax = lt.plots.scheme(plan, ax=Figure().add_subplot())
    assert {x.xy[0]: x.get_text() for x in ax.texts if hasattr(x, "xy")} == numbers
    assert words in " ".join([x.get_text() for x in ax.texts] + ax.get_legend_handles_labels()[1])


@slow
@every_scheme
def test_a_plan_expects_what_tests_of_drawn_lifetimes_show(scheme):
    """At the Weibull's scale 1, the observed information about the shape is a plain sum over the table."""
    rng, seen = np.random.default_rng(1), []
    for lives in rng.weibull(2, (1000, scheme.n)):
        data = scheme.censor(lives, rng)
        curvature = data.failures / 4 + data.count @ (data.lower * np.log(data.lower)) ** 2
        seen.append([data.lower.max(), data.failures, curvature])
    plan = lt.plan(TRUTH, scheme, seed=1)
    gap = np.mean(seen, axis=0) - [plan.duration, plan.failures, plan.information.loc["shape", "shape"]]
    assert (abs(gap) <= 4.5 * np.std(seen, axis=0) / np.sqrt(1000) + 1e-9).all()


@slow
@every_scheme
def test_goodness_of_fit_holds_its_level(scheme):
    rng = np.random.default_rng(1)
    tests = simulate(as_model(lt.Weibull), scheme, one_point(TRUTH), 2000, rng)[0]
    statistics, p_values, _ = goodness.bootstrap_test(tests, 39, rng)
    assert np.mean(p_values <= 0.05, axis=0) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / 2000))
    for i in range(12):  # a user's table has no padding, and must be measured as a simulated one is
        alone = lt.goodness_of_fit(one_sample(tests.samples, i, scheme), "weibull", 19, seed=1)
        assert alone["statistic"].tolist() == pytest.approx(statistics[i], rel=1e-6)


@slow
@pytest.mark.parametrize("scheme", [x for x in SCHEMES.values() if x.order_only], ids=repr)
def test_pivotal_intervals_are_exact(scheme):
    rng = np.random.default_rng(1)
    tests = simulate(as_model(lt.Weibull), scheme, one_point(lt.Weibull(0.7, 30)), 3000, rng)[0]
    result = methods["mle"].run(tests, rng, None, {})
    for name, value in (("shape", 0.7), ("scale", 30)):
        lower, upper = result.interval(as_quantity(name, as_model(lt.Weibull)), "pivotal", 0.95).T
        error = np.sqrt(0.025 * 0.975 * (1 / 3000 + 1 / PIVOTS))
        assert [np.mean(value < lower), np.mean(value > upper)] == pytest.approx([0.025] * 2, abs=4 * error)


@slow
@every_scheme
@pytest.mark.parametrize("method", ["mle", "least-squares", "spacings", "lindley", "tierney-kadane"])
def test_a_padded_batch_is_fitted_as_its_tests_are_alone(scheme, method):
    study = lt.study(TRUTH, {"plan": scheme}, {"E": lt.Estimator(method)}, ["shape"], 8, seed=1)
    alone = [lt.fit(study.sample("plan", i), "weibull", method).estimate("shape") for i in range(8)]
    np.testing.assert_allclose(study.estimates("plan")["estimate"], alone, rtol=1e-5)


@slow
@every_scheme
def test_posteriors_agree_and_resampling_runs(scheme):
    data = scheme.simulate(TRUTH, seed=1)
    exact = lt.fit(data, "weibull", "quadrature", seed=1)
    lower, upper = exact.interval("shape")
    for method in ("nuts", "metropolis", "gibbs"):  # a twentieth of the interval is 0.2 standard deviations
        found = lt.fit(data, "weibull", method, seed=1).estimate("shape")
        assert found == pytest.approx(exact.estimate("shape"), abs=(upper - lower) / 20)
    fit = lt.fit(data, "weibull", "mle", seed=1)
    for kind in ("boot-p", "boot-t", "profile"):
        lower, upper = fit.interval("shape", kind)
        assert lower < fit.estimate("shape") < upper


@slow
@pytest.mark.parametrize("family", lt.families)
def test_every_family_is_recovered_from_a_large_test(family):
    truth = mostly_positive(lt.families[family])
    early, middle, late = truth.ppf([0.3, 0.6, 0.8]).tolist()
    for scheme in (
        lt.ProgressiveTypeI(600, [early, middle, late], [60, 60]),
        lt.AdaptiveProgressiveTypeII("1*150, 0*149, 50", early),
        lt.GeneralizedProgressiveHybridTypeI("1*50, 0*299, 100", 300, middle),
        lt.UnifiedHybrid(500, 250, 350, middle, late),
        lt.ProgressiveFirstFailure("0*299, 20", 2),
        lt.BinomialRemovals(500, 350, 0.01),
    ):
        data, quantity = scheme.simulate(truth, seed=1), lt.Reliability(early)
        # With three or more parameters there is often no maximum.
        method = {1: "mle", 2: "mle", 3: "quadrature"}.get(len(truth.parameters), "tierney-kadane")
        found = lt.fit(data, family, method, seed=1).estimate(quantity)
        assert found == pytest.approx(0.7, abs=4 * np.sqrt(0.21 / 400))

"""What holds for every method in the registry, with every family and scheme."""

import numpy as np
import pytest
from reference_laws import POSITIVE, mostly_positive
from reference_posteriors import ANY_PRIOR

import lifetest as lt
from lifetest.inference.methods import methods
from lifetest.inference.problem import Problem
from lifetest.inference.simulation import simulate
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.distribution import one_point
from lifetest.likelihoods.lookup import as_model
from lifetest.results.analysis import analysis_of

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")
DISTANCES = ("weighted-least-squares", "cramer-von-mises", "anderson-darling")
# For each method: its options here, and whether it takes failures that lie in intervals.
METHODS = {
    "mle": ({}, True),
    "least-squares": ({}, True),
    **dict.fromkeys(DISTANCES, ({}, False)),
    "spacings": ({}, False),
    "lindley": ({}, True),
    "tierney-kadane": ({}, True),
    "quadrature": ({"points": 4096}, True),
    "gibbs": ({"draws": 250}, False),
    "nuts": ({"draws": 250, "tune": 200, "chains": 2}, True),
    "metropolis": ({"draws": 1000, "tune": 200, "chains": 2}, True),
}
COMPILED = ("nuts", "metropolis")
DETERMINISTIC = [name for name in METHODS if name not in (*COMPILED, "gibbs")]
UNITS, PLAN = 600, "10*10, 0*389, 100"
SHARES = np.array([0.2, 0.6])


def schemes(truth):
    """Each sees about 70% or more of the distribution, and at least 400 units through its bulk."""
    early, late = truth.ppf([0.7, 0.8])
    return [
        lt.Complete(UNITS),
        lt.TypeI(UNITS, late),
        lt.TypeII(UNITS, 450),
        lt.ProgressiveTypeII(PLAN),
        lt.HybridTypeI(UNITS, 450, late),
        lt.HybridTypeII(UNITS, 450, late),
        lt.ProgressiveHybridTypeI(PLAN, late),
        lt.ProgressiveHybridTypeII(PLAN, late),
        lt.GeneralizedProgressiveHybridTypeII(PLAN, early, late),
        lt.ProgressiveInterval(UNITS, truth.ppf([0.1, 0.25, 0.45, 0.65, 0.8]), [0.05] * 4),
    ]


def test_every_method_is_held_to_the_contract():
    assert set(METHODS) == set(ANY_PRIOR)


# A sampler compiles for each law, so it gets one of each kind of coordinates. Its own tests have the rest.
CASES = [
    pytest.param(method, name, marks=[pytest.mark.slow] * (name != "weibull" or method in COMPILED))
    for method in METHODS
    for name in (
        ("weibull", "exponential", "gompertz")
        if method in COMPILED
        else POSITIVE
        if method in DISTANCES
        else lt.families
    )
]


@pytest.mark.parametrize(("method", "family"), CASES)
def test_it_recovers_the_truth_or_says_what_to_use(method, family):
    truth, (options, takes_intervals) = mostly_positive(lt.families[family]), METHODS[method]
    errors, reasons, tried = [], [], 0
    # The general search is slower, so its laws get fewer schemes. Their likelihoods are tested on all.
    every = 1 if family in POSITIVE else 3 if len(truth.parameters) < 4 else 9
    for seed, scheme in list(enumerate(schemes(truth)))[::every]:
        data, inspected = scheme.simulate(truth, seed), isinstance(scheme, lt.ProgressiveInterval)
        too_many = method == "quadrature" and len(truth.parameters) > 3
        if (
            too_many
            or (inspected and not takes_intervals)
            or (method == "gibbs" and truth.law is not lt.Weibull)
        ):
            with pytest.raises(lt.DataError, match=r"Use (method=|'nuts')"):
                lt.fit(data, family, method)
            continue
        tried += 1
        try:
            fit = lt.fit(data, family, method, seed=1, **options)
            failed = np.array([1 - fit.estimate(lt.Reliability(t)) for t in truth.ppf(SHARES)])
        except lt.NoEstimateError as error:
            reasons.append(str(error))
            continue
        errors.append((failed - SHARES) / np.sqrt(SHARES * (1 - SHARES) / 400))
    # Three parameters, or a law with a limiting family, may have no optimum in some samples.
    if family in POSITIVE or len(truth.parameters) < 3:
        assert len(errors) >= tried - tried // 2 * (len(truth.parameters) >= 3 or bool(truth.limits))
    else:  # several such laws have none in most samples, and `test_general.py` holds that to brute force
        assert not [reason for reason in reasons if "search failed" in reason]
    # The errors are in standard deviations of a share of 400 units, which no fit should do worse than.
    if errors:
        assert np.abs(errors).max() < 4.5
        assert np.abs(np.mean(errors, axis=0)).max() < 4.5 / np.sqrt(len(errors))


@pytest.mark.parametrize("method", [name for name in DETERMINISTIC if name != "quadrature"])
@pytest.mark.parametrize("scheme", [lt.TypeI(8, 1.5), lt.ProgressiveHybridTypeI("1*5", 2.0)], ids=repr)
def test_a_batch_equals_its_tests_one_at_a_time(method, scheme):
    """Quadrature gives a batch fewer nodes, and its own tests hold that to its error."""
    rng, quantity, model = np.random.default_rng(1), lt.Reliability(1.0), as_model("weibull")
    batch = simulate(model, scheme, one_point(lt.Weibull(1.7, 2.3)), 12, rng)[0]

    def figures(problem):
        result = methods[method].run(problem, rng, None, {})
        limits = [result.interval(quantity, x, 0.9) for x in ("log-wald", "profile") if x in result.kinds]
        return np.column_stack([result.status, result.estimate(quantity, lt.SquaredError()).value, *limits])

    alone = np.vstack([figures(Problem.of(one_sample(batch.samples, i, scheme), model)) for i in range(12)])
    assert len(np.unique(alone[alone[:, 0] == 0, 1])) > 3
    np.testing.assert_allclose(figures(batch), alone, rtol=1e-5)


@pytest.mark.parametrize("method", [*DETERMINISTIC, "gibbs"])
def test_the_unit_of_time_changes_nothing(method):
    def figures(unit):
        data = lt.ProgressiveTypeII("1, 0, 2, 0, 3").observe(unit * np.array([0.7, 1.1, 1.9, 2.2, 3.5]))
        fit = lt.fit(data, "weibull", method, seed=1)
        kinds = [x for x in analysis_of(fit).result.kinds if x != "exact"]  # that is for one parameter
        rows = [("shape", 1.0), (lt.Reliability(2 * unit), 1.0), (lt.Hazard(2 * unit), unit)]
        return [np.hstack([fit.estimate(q), *(fit.interval(q, kind) for kind in kinds)]) * x for q, x in rows]

    np.testing.assert_allclose([figures(1e-100), figures(1e100)], [figures(1.0)] * 2, rtol=1e-5)

"""The density of NUTS against that of quadrature."""

import numpy as np
import pytest

import lifetest as lt
from lifetest.inference.problem import Problem, posterior_mode
from lifetest.likelihoods.lookup import as_model
from lifetest.models.interpreted import log_density, packed
from lifetest.models.whitened import INPUTS, whitened_inputs, whitened_model

LAW = lt.Weibull(1.6, 300)
COMPLETE = lt.Complete(70).simulate(LAW, seed=1).lower
MOTORS = lt.datasets.load("motors")
MIXED = lt.LifeData(
    COMPLETE,
    COMPLETE * np.resize([1, 1, 1.3, np.inf, 1], 70),
    entry=COMPLETE * np.resize([0, 0.3, 0], 70),
    covariates={"load": np.linspace(1, 3, 70), "lot": np.resize(["a", "b", "c", "c"], 70)},
)
CASES = {
    "progressive": (lt.ProgressiveTypeII("2*40").simulate(LAW, seed=1), "weibull-rate", None),
    "inspections": (lt.ProgressiveInterval(60, [100, 200, 400]).simulate(LAW, seed=1), "lognormal", None),
    "truncated": (lt.LifeData.from_events(COMPLETE, entry=COMPLETE / 3), "log-logistic", None),
    "three parameters": (lt.TypeI(60, 400).simulate(LAW, seed=1), "exponentiated-weibull", None),
    "fixed": (lt.TypeI(60, 400).simulate(LAW, seed=1), lt.Fixed("weibull", shape=1.7), None),
    "bounded": (lt.TypeII(20, 9).simulate(LAW, seed=1), "weibull", {"shape": lt.priors.Uniform(0.5, 4)}),
    "gamma": (lt.TypeI(60, 400).simulate(LAW, seed=1), "gamma", None),
    "thousands of rows": (lt.TypeI(3000, 400).simulate(LAW, seed=1), "weibull", None),
    "arrhenius": (MOTORS, lt.Regression("lognormal", scale="arrhenius(celsius)"), None),
    "two formulas": (MIXED, lt.Regression("weibull", scale="load + lot", shape="lot"), None),
    "a coefficient's prior": (
        MIXED,
        lt.Regression("weibull", scale="load"),
        {"scale.load": lt.priors.Normal(0, 1)},
    ),
}
SLOW = {
    "generalized gamma": (CASES["inspections"][0], lt.Fixed("generalized-gamma", scale=300), None),
    "beta": (lt.TypeI(60, 0.5).simulate(lt.Weibull(3, 0.45), seed=1), "beta", None),
    "gamma regression": (MIXED, lt.Regression("gamma", scale="load"), None),
}


def check(data, family, priors, density_from):
    mode = posterior_mode(Problem.of(data, as_model(family)), priors)
    centre, root = mode.centre[0], mode.root[0]
    density = density_from(*whitened_inputs(mode.posterior, 0, centre, root))
    whitened = np.random.default_rng(1).normal(scale=3, size=(40, len(centre)))
    expected = mode.posterior((centre + whitened @ root.T)[None], 1)
    values, gradients = map(np.array, zip(*map(density, whitened), strict=True))
    # The sampler's inputs are rounded, and its density leaves out a constant.
    assert values - values[0] == pytest.approx(expected.value[0] - expected.value[0, 0], rel=1e-6, abs=1e-5)
    assert gradients == pytest.approx(expected.gradient[0] @ root, rel=1e-6, abs=1e-5)


def interpreted(structure, kinds, inputs):
    """A model's second fit runs fused programs, and the same seed must still give the same draws."""
    first, second = (packed(structure, kinds, inputs) for _ in range(2))

    def density(point):
        gradient, again = np.empty((2, len(point)))
        value = log_density(first, point, gradient)
        assert value == log_density(second, point, again)
        assert (gradient == again).all()
        return value, gradient

    return density


def compiled(structure, kinds, inputs):
    model = whitened_model(structure, kinds)
    model[INPUTS].set_value(inputs)
    return model.compile_fn([model.logp(), model.dlogp()], point_fn=False, mode="NUMBA")


@pytest.mark.parametrize("case", [*CASES, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_the_interpreted_density_and_its_gradient(case):
    check(*(CASES | SLOW)[case], interpreted)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["truncated", "two formulas"])
def test_the_compiled_density_and_its_gradient(case):
    check(*CASES[case], compiled)


def test_only_a_large_regression_is_compiled():
    def is_interpreted(rows):
        x, life = np.random.default_rng(1).weibull(2, (2, rows))
        data = lt.LifeData.from_events(life, covariates={"load": x})
        mode = posterior_mode(Problem.of(data, as_model(lt.Regression("weibull", scale="load"))), None)
        return packed(*whitened_inputs(mode.posterior, 0, mode.centre[0], mode.root[0])) is not None

    assert is_interpreted(30_000)
    assert not is_interpreted(35_000)

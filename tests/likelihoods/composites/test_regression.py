"""Regression and step stress against likelihoods written by hand, under every method."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymc.model.transform.conditioning import remove_value_transforms
from reference_regression import (
    highest,
    loglik,
    motors_posterior,
    per_electron_volt,
    slopes,
    stepped_loglik,
    weibull_loglik,
)
from scipy import integrate, optimize, stats

import lifetest as lt
from lifetest.inference.diagnostics.loo import leave_one_out
from lifetest.inference.problem import Problem
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.table import some_rows
from lifetest.results.analysis import analysis_of

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")
INF, slow = np.inf, pytest.mark.slow
MOTORS, FLUID = lt.datasets.load("motors"), lt.datasets.frame("insulating-fluid-voltages")
VOLTAGES = lt.LifeData(FLUID.lower, FLUID.upper, FLUID["count"], covariates={"kv": FLUID.stress})
ARRHENIUS, USE, ENERGY = (
    lt.Regression("lognormal", scale="arrhenius(celsius)"),
    {"celsius": 130},
    "scale.arrhenius(celsius)",
)
X, KIND = np.array([0.0, 1, 2, 0, 1, 2, 0, 1, 2, 1]), np.array(list("ababbaabba"))
EVERY_ROW = lt.LifeData(
    lower=[0.5, 2.0, 1.0, 0.0, 1.5, 0.9, 2.5, 0.4, 1.2, 3.0],
    upper=[0.5, 2.0, INF, 0.7, 3.0, 0.903, INF, 0.9, 1.2, 3.0],
    count=[2, 1, 3, 1, 4, 2, 2, 3, 1, 2],
    entry=[0, 0, 0, 0, 0, 0, 2.0, 0.3, 0.6, 0],
    covariates={"x": X, "kind": KIND},
)
BOTH = lt.Regression("weibull", shape="x", scale="x + kind")
STEPS = {"start": [0, 1, 2, 0, 0.8], "volts": [1, 2, 3, 2, 1.5], "kind": list("aaabb")}
STEPPED = lt.StepStress("weibull", scale="log(volts) + x", steps=STEPS, by="kind")


def both_by_hand(a, b, c, d, e):
    return weibull_loglik(EVERY_ROW, np.exp(a + b * X), np.exp(c + d * X + e * (KIND == "b")))


def stepped_by_hand(shape, a, b, c):
    starts = [[0, 1, 2] if kind == "a" else [0, 0.8] for kind in KIND]
    volts = [np.array([1, 2, 3] if kind == "a" else [2, 1.5]) for kind in KIND]
    scales = [np.exp(a + c * x) * own**b for x, own in zip(X, volts, strict=True)]
    return stepped_loglik(EVERY_ROW, stats.weibull_min(shape), starts, scales)


CASES = pytest.mark.parametrize(
    ("model", "by_hand", "values"),
    [(BOTH, both_by_hand, [0.4, -0.2, 0.8, -0.3, 0.5]), (STEPPED, stepped_by_hand, [1.6, 1.0, -0.9, 0.2])],
    ids=["regression", "step stress"],
)


@CASES
def test_the_likelihood_and_its_derivatives_on_every_kind_of_row(model, by_hand, values):
    problem = Problem.of(EVERY_ROW, model)
    named = dict(zip(problem.model.parameters, values, strict=True))
    assert model(named).loglik(EVERY_ROW) == pytest.approx(by_hand(*values), rel=1e-10)
    at = np.random.default_rng(1).normal(0, 0.2, len(values))
    jet = problem.likelihood(at[None], 3)
    for n in (1, 2, 3):
        lower = slopes(lambda x, n=n: problem.likelihood(x[None], n - 1).parts[-1][0], at)
        assert_allclose(jet.parts[n][0], lower, rtol=1e-6, atol=1e-6)


@CASES
def test_the_maximum_and_its_covariance(model, by_hand, values):
    fit, (best, top) = lt.fit(EVERY_ROW, model, "mle"), highest(lambda x: by_hand(*x), values)
    assert fit.loglik == pytest.approx(top, abs=1e-7)
    assert_allclose(fit.summary()["estimate"], best, atol=1e-4)
    hessian = slopes(lambda x: slopes(lambda y: by_hand(*y), x, 1e-4), best, 1e-4)
    assert_allclose(fit.covariance, np.linalg.inv(-hessian), rtol=2e-3, atol=1e-5)


@CASES
def test_the_pymc_model_has_that_likelihood(model, by_hand, values):
    names = Problem.of(EVERY_ROW, model).model.parameters
    built = lt.build_model(EVERY_ROW, model, dict.fromkeys(names, lt.priors.Flat()))
    found = remove_value_transforms(built).compile_logp(mode="FAST_COMPILE")(
        dict(zip(names, values, strict=True))
    )
    assert found == pytest.approx(by_hand(*values), rel=1e-9)


@slow
@CASES
def test_the_samplers_agree_with_importance_sampling(model, by_hand, values):
    names = Problem.of(EVERY_ROW, model).model.parameters
    priors = {name: lt.priors.Gamma(4, 2) if name == "shape" else lt.priors.Normal(0, 0.7) for name in names}
    fit = lt.fit(EVERY_ROW, model, "nuts", priors, seed=1)
    draws = np.column_stack([fit.idata["posterior"][name].to_numpy().ravel() for name in names])
    proposal = stats.multivariate_t(draws.mean(axis=0), 1.5 * np.cov(draws.T), df=5, seed=1)
    points = proposal.rvs(12_000)
    laws = [stats.gamma(4, scale=0.5) if name == "shape" else stats.norm(0, 0.7) for name in names]
    logs = sum(law.logpdf(x) for law, x in zip(laws, points.T, strict=True)) - proposal.logpdf(points)
    weights = np.nan_to_num(np.exp(logs + [by_hand(*x) for x in points] - by_hand(*draws.mean(axis=0))))
    weights /= weights.sum()
    error = np.sqrt(weights**2 @ (points - weights @ points) ** 2)
    for sampled in (fit, lt.fit(EVERY_ROW, model, "metropolis", priors, seed=1)):
        table = sampled.summary()
        assert (np.abs(table["estimate"] - weights @ points) < 4 * np.hypot(error, table["mcse"])).all()


def test_nelsons_insulating_fluid():
    fit = lt.fit(VOLTAGES, lt.Regression("weibull", scale="log(kv)"), "mle")
    assert fit.family.parameters == ("shape", "scale.Intercept", "scale.log(kv)")
    assert_allclose(fit.summary()["estimate"], [0.776555, 64.8472, -17.7296], rtol=3e-6)
    assert fit.loglik == pytest.approx(-300.817421, abs=1e-6)
    shape, a, b = fit.summary()["estimate"]
    law, at = stats.weibull_min(shape, scale=math.exp(a) * 30**b), {"given": {"kv": 30}}
    expected = {
        lt.Reliability(50, **at): law.sf(50),
        lt.Hazard(50, **at): law.pdf(50) / law.sf(50),
        lt.Quantile(0.1, **at): law.ppf(0.1),
        lt.MeanLife(**at): law.mean(),
        lt.Derived("Q(0.9) / scale", **at): law.ppf(0.9) / math.exp(a) / 30**b,
        lt.Derived("-`scale.log(kv)` * shape"): -b * shape,
        lt.AccelerationFactor(test={"kv": 38}, use={"kv": 30}): (30 / 38) ** b,
        lt.StressStrength(stress={"kv": 38}, strength={"kv": 30}): 1 / (1 + (38 / 30) ** (b * shape)),
    }
    assert_allclose([fit.estimate(q) for q in expected], list(expected.values()), rtol=1e-8)
    assert fit.distribution.given(kv=30).sf(50) == pytest.approx(law.sf(50))
    assert_allclose(fit.residuals().lower, (VOLTAGES.lower / math.exp(a) / FLUID.stress**b) ** shape)


@pytest.mark.parametrize(
    ("family", "parameter", "law"),
    [
        ("weibull-rate", "rate", lambda a, eta: stats.weibull_min(np.exp(a), scale=np.exp(-eta / np.exp(a)))),
        ("gamma", "scale", lambda a, eta: stats.gamma(np.exp(a), scale=np.exp(eta))),
        ("normal", "location", lambda a, eta: stats.norm(eta, np.exp(a))),
        ("gumbel-ii", "a", lambda b, eta: stats.invweibull(np.exp(b), scale=np.exp(eta / np.exp(b)))),
    ],
)
def test_other_families(family, parameter, law):
    data = lt.datasets.load("capacitors")
    data, x = (
        lt.LifeData(data.lower / 500, data.upper / 500, data.count, covariates=data.covariates),
        data.covariates["volts"] / 100 - 2.7,
    )

    def by_hand(values):
        own = law(values[0], values[1] + values[2] * x)
        return data.count @ np.where(data.upper < INF, own.logpdf(data.lower), own.logsf(data.lower))

    fit = lt.fit(data, lt.Regression(family, **{parameter: "volts"}), "mle")
    assert fit.loglik == pytest.approx(highest(by_hand, [0.3, 0.3, 0.0])[1], abs=1e-6)


def test_a_profile_limit_in_use():
    fit, x = (
        lt.fit(MOTORS, ARRHENIUS, "mle"),
        per_electron_volt(MOTORS.covariates["celsius"]) - per_electron_volt(130),
    )
    for limit in fit.interval(lt.Quantile(0.1, given=USE), "profile"):

        def held(values, limit=limit):
            law = stats.lognorm(
                values[0], scale=limit * np.exp(values[1] * x - values[0] * stats.norm.ppf(0.1))
            )
            return loglik(MOTORS, law.logsf, law.logpdf)

        assert fit.loglik - highest(held, [0.6, 0.85])[1] == pytest.approx(
            stats.chi2.ppf(0.95, 1) / 2, abs=1e-4
        )


# In posterior standard deviations: chains have an effective size above 400, and quadrature states 0.003.
# With 17 failures an expansion is held only to what `crosscheck` would warn of.
@pytest.mark.parametrize(
    ("method", "allowed"),
    [
        ("quadrature", 0.01),
        ("tierney-kadane", 0.1),
        ("lindley", 0.25),
        pytest.param("nuts", 0.2, marks=slow),
        pytest.param("metropolis", 0.2, marks=slow),
    ],
)
@pytest.mark.parametrize("prior", ["default", "normal", "bounded"])
def test_the_posterior_against_a_grid(method, allowed, prior):
    x = per_electron_volt(MOTORS.covariates["celsius"]).repeat(MOTORS.count)
    typical = np.log(MOTORS.lower).repeat(MOTORS.count).mean() + math.log(40 / 17)
    given, on_energy = {
        "default": (None, stats.norm(0, 3 / x.std())),
        "normal": ({ENERGY: lt.priors.Normal(0.7, 0.3)}, stats.norm(0.7, 0.3)),
        "bounded": ({ENERGY: lt.priors.Uniform(0, 2)}, stats.uniform(0, 2)),
    }[prior]

    def log_prior(sigma, intercept, energy):
        level = stats.norm.logpdf(intercept + energy * x.mean(), typical, 3)
        return stats.lognorm.logpdf(sigma, 1.5) + level + on_energy.logpdf(energy)

    weights, *grids = motors_posterior(MOTORS, log_prior)
    fit = lt.fit(MOTORS, ARRHENIUS, method, given, seed=1)
    for quantity, values in zip(("shape", ENERGY, lt.Derived("log(Q(0.1))", given=USE)), grids, strict=True):
        mean = (weights * values).sum()
        assert fit.estimate(quantity) == pytest.approx(
            mean, abs=allowed * np.sqrt((weights * (values - mean) ** 2).sum())
        )


@pytest.mark.parametrize("method", ["mle", "tierney-kadane", "lindley"])
def test_no_unit_origin_or_reference_level_changes_a_prediction(method):
    data = lt.datasets.load("capacitors")
    celsius, volts = data.covariates["celsius"], data.covariates["volts"]

    def figures(formula, heat, field, unit=1.0):
        table = lt.LifeData(
            data.lower * unit,
            data.upper * unit,
            data.count,
            covariates={"heat": heat(celsius), "field": field(volts)},
        )
        fit = lt.fit(table, lt.Regression("weibull", scale=formula), method)
        quantity = lt.Quantile(0.1, given={"heat": heat(170), "field": field(180)})
        return fit.summary([quantity]).iloc[0, :2].to_numpy(float) / unit

    usual = figures("heat * poly(field, 2)", lambda x: x, lambda x: x)
    assert_allclose(
        figures("heat * poly(field, 2)", lambda x: 1.8 * x + 32, lambda x: 1e-9 * (x + 5000), 1e6),
        usual,
        rtol=1e-5,
    )
    assert_allclose(
        figures("C(heat, 180) * poly(field, 2)", lambda x: x, lambda x: -1e6 * x), usual, rtol=1e-5
    )
    kelvin = figures("arrhenius(heat, K) + log(field)", lambda x: x + 273.15, lambda x: x)
    assert_allclose(
        figures("arrhenius(heat, F) + inverse_power(field)", lambda x: 1.8 * x + 32, lambda x: x / 1000),
        kelvin,
        rtol=1e-5,
    )


@pytest.mark.parametrize("unit", [1e-7, 1e9])
@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_on_the_whole_line_it_is_least_squares_in_any_unit(unit, method):
    x = np.arange(400.0) % 20
    y = 3 - 0.5 * x + stats.norm.rvs(size=400, random_state=1)
    fit = lt.fit(
        lt.LifeData.from_events(y * unit, signed=True, covariates={"x": x}),
        lt.Regression("normal", location="x"),
        method,
    )
    line = stats.linregress(x, y)
    assert fit.estimate("location.x") / unit == pytest.approx(line.slope, abs=0.01 * line.stderr)


def test_a_known_coefficient_is_an_offset():
    hot = some_rows(MOTORS, MOTORS.covariates["celsius"].to_numpy() == 170)
    with pytest.raises(lt.DataError, match=r"same for every unit.*Fixed"):
        lt.fit(hot, ARRHENIUS, "mle")
    fit, alone = lt.fit(hot, lt.Fixed(ARRHENIUS, **{ENERGY: 0.8}), "mle"), lt.fit(hot, "lognormal", "mle")
    factor = math.exp(0.8 * (per_electron_volt(130) - per_electron_volt(170)))
    assert_allclose(
        fit.interval(lt.Quantile(0.1, given=USE)),
        factor * np.array(alone.interval(lt.Quantile(0.1))),
        rtol=1e-6,
    )
    assert lt.Fixed(ARRHENIUS, shape=0.5) == lt.Regression(
        lt.Fixed("lognormal", shape=0.5), scale="arrhenius(celsius)"
    )


@pytest.mark.parametrize(("gap", "ratio"), [(0.5, 1), (3, 0.01), (3, 100), (-9, 1), (9, 2)])
def test_stress_and_strength_in_both_tails(gap, ratio):
    z = stats.norm.ppf([0.1, 0.3, 0.5, 0.7, 0.9])
    z, spread = z / z.std(), math.hypot(1, ratio)
    data = lt.LifeData.from_events(
        np.r_[z, gap * spread + ratio * z], signed=True, covariates={"s": list("xxxxxyyyyy")}
    )
    fit = analysis_of(lt.fit(data, lt.Regression("normal", location="s", scale="s"), "mle"))
    quantity, points = lt.StressStrength({"s": "x"}, {"s": "y"}), fit.result.points
    jet = quantity.linked(points, 2)
    assert jet.value[0] == pytest.approx(stats.norm.logcdf(gap) - stats.norm.logsf(gap), rel=1e-4)
    for n in (1, 2):
        lower = slopes(
            lambda x, n=n: quantity.linked(fit.problem.likelihood.points(x[None]), n - 1).parts[-1][0],
            points.standard[0],
            1e-6,
        )
        assert_allclose(jet.parts[n][0], lower, rtol=1e-4, atol=1e-5 * np.abs(lower).max())


def only_at(*levels):
    failed = MOTORS.covariates["celsius"].isin(levels) & (MOTORS.upper < INF)
    return lt.LifeData.from_events(MOTORS.lower, failed, MOTORS.count, covariates=MOTORS.covariates)


@pytest.mark.parametrize(
    ("data", "formula", "words"),
    [
        (
            MOTORS,
            "C(celsius)",
            r"no unit failed at celsius=150\. So the data set no limit on scale.C\(celsius\)",
        ),
        (only_at(220), "arrhenius(celsius)", r"all failures are at celsius=220\. So .* on scale.arrhenius"),
        (only_at(), "arrhenius(celsius)", "there are no failures"),
        (
            lt.LifeData([0, 0, 1, 2], [3, 4, 1, 2], covariates={"g": list("aabb")}),
            "g",
            "every unit at g=a had failed",
        ),
        (lt.LifeData.from_events([1, 2], covariates={"x": [0, 1]}), "x", "pass through every failure"),
        (
            lt.LifeData([1, 2, 3, 1.5], [2, 5, 9, INF], covariates={"x": [0, 1, 2, 1]}),
            "x",
            "pass through every failure",
        ),
    ],
)
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_no_estimate_is_explained_and_a_posterior_answers(data, formula, words, family):
    model = lt.Regression(family, scale=formula)
    with pytest.raises(lt.NoEstimateError, match=words):
        lt.fit(data, model, "mle")
    assert "prior decides" in " ".join(lt.fit(data, model, "tierney-kadane").warnings)


RAISED = {"scale": "r", "steps": {"start": [0, 4], "r": [0, 1]}}


@pytest.mark.parametrize(
    ("times", "failed", "family", "words"),
    [
        ([1, 2, 3, 3.5], [1, 1, 1, 0], "weibull", "do not settle the scale at r=1"),
        ([5, 6, 7, 9.5], 1, "exponential", "the scale at r=0 goes to infinity"),
        ([1, 2, 3, 9.5], [1, 1, 1, 0], "weibull", "the scale at r=1 goes to infinity"),
        ([1, 2, 3, 9.5], [1, 1, 1, 0], "lognormal", "the scale at r=1 goes to infinity"),
    ],
)
def test_a_step_without_failures_is_named(times, failed, family, words):
    with pytest.raises(lt.NoEstimateError, match=words):
        lt.fit(lt.LifeData.from_events(times, failed), lt.StepStress(family, **RAISED), "mle")


def test_a_shape_without_failures_is_named():
    with pytest.raises(lt.NoEstimateError, match="the shape at celsius=150 goes to infinity"):
        lt.fit(MOTORS, lt.Regression("weibull", scale="arrhenius(celsius)", shape="C(celsius)"), "mle")


def test_failures_at_a_middle_level_alone_give_an_estimate_in_doubt():
    assert "All failures are at celsius=190" in " ".join(lt.fit(only_at(190), ARRHENIUS, "mle").warnings)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lt.fit(lt.datasets.load("guinea-pigs"), ARRHENIUS), "the data have none"),
        (lambda: lt.fit(VOLTAGES, ARRHENIUS), "no covariate 'celsius'.*kv"),
        (
            lambda: lt.fit(
                lt.LifeData([1, 2, 3], [1, 2, 3], covariates={"celsius": [9, None, 5]}), ARRHENIUS
            ),
            "row 2 of the table has none",
        ),
        (
            lambda: lt.fit(VOLTAGES, lt.Regression("weibull", scale="log(kv) + inverse_power(kv)")),
            r"collinear.*log\(kv\)",
        ),
        (
            lambda: lt.fit(MOTORS, lt.Regression("weibull", scale="poly(celsius, 4)")),
            "5 coefficients for 4 conditions",
        ),
        (
            lambda: lt.fit(
                lt.LifeData([1, 2, 3], [1, 2, 3], covariates={"v": ["10", "2o", "30"]}),
                lt.Regression("weibull", scale="v"),
            ),
            "mostly numbers, but it holds '2o'",
        ),
        (lambda: lt.fit(MOTORS, ARRHENIUS, "mle").estimate(lt.Quantile(0.1)), "say at which condition"),
        (lambda: lt.fit(MOTORS, "weibull", "mle").estimate(lt.Quantile(0.1, given=USE)), "Fit a Regression"),
        (
            lambda: lt.fit(EVERY_ROW, BOTH, "mle").estimate(lt.MeanLife(given={"x": 1, "kind": "c"})),
            "no level of kind 'c'",
        ),
        (
            lambda: lt.fit(MOTORS, ARRHENIUS, "mle").estimate(lt.MeanLife(given={"celsius": -300})),
            "no value at celsius=-300",
        ),
        (lambda: lt.fit(MOTORS, ARRHENIUS, "mle").distribution.sf(3), r"given\(condition\)"),
        (lambda: lt.fit(MOTORS, ARRHENIUS, "spacings"), "Use method='mle'"),
        (lambda: lt.fit(MOTORS, ARRHENIUS, "gibbs"), "Use method='nuts'"),
        (lambda: lt.fit(MOTORS, ARRHENIUS, "mle").interval("shape", "pivotal"), "'profile'"),
        (lambda: lt.goodness_of_fit(MOTORS, ARRHENIUS), "check_levels"),
        (lambda: lt.Regression("weibull", rate="x"), "no weibull parameter 'rate'"),
        (lambda: lt.Regression("weibull-rate", rate="eyring(x)"), "describes the scale"),
        (lambda: lt.Quantile(0.1, given={"x": [1, 2]}), "one number or one level"),
        (lambda: ARRHENIUS({"shape": 1}), "takes shape, scale.Intercept"),
        (lambda: lt.StepStress("weibull", scale="v", steps={"start": [1, 2], "v": [1, 2]}), "starts at 0"),
        (
            lambda: lt.StepStress("weibull", scale="w", steps={"start": [0, 2], "v": [1, 2]}),
            "must name a column of the steps",
        ),
        (
            lambda: lt.StepStress("weibull", scale="v", shape="v", steps={"start": [0, 2], "v": [1, 2]}),
            "only the scale",
        ),
        (lambda: lt.StepStress("normal", scale="v", steps={"start": [0, 2], "v": [1, 2]}), "positive lives"),
        (
            lambda: lt.fit(lt.LifeData([1], [1], covariates={"x": 1, "kind": "c"}), STEPPED),
            "no profile for kind 'c'",
        ),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(lt.DataError, match=words):
        call()


def test_doubts_about_conditions():
    fit = lt.fit(MOTORS, ARRHENIUS, "mle")
    fit.estimate(lt.Quantile(0.1, given={"celsius": 160}))
    assert not fit.warnings
    with pytest.warns(
        lt.InferenceWarning, match="celsius=115 lies 35 below the tested range, 150 to 220, which is 50%"
    ):
        fit.interval(lt.Quantile(0.1, given={"celsius": 115}))
    with pytest.warns(lt.InferenceWarning, match="takes kv to be in °C"):
        lt.fit(VOLTAGES, lt.Regression("weibull", scale="arrhenius(kv)"), "mle")
    with pytest.warns(lt.InferenceWarning, match="takes them as one sample"):
        lt.fit(MOTORS, "weibull", "mle")
    steps = {"start": [0, 4, 90], "volts": [1, 2, 9]}
    stepped = lt.fit(
        lt.LifeData.from_events([2, 3, 4.5, 5]),
        lt.StepStress("exponential", scale="volts", steps=steps),
        "mle",
    )
    with pytest.warns(
        lt.InferenceWarning, match="above the tested range, 1 to 2,"
    ):  # no unit reached the third
        stepped.estimate(lt.MeanLife(given={"volts": 5}))


def test_the_exponential_step_stress_test_has_its_closed_form():
    model = lt.StepStress("exponential", scale="raised", steps={"start": [0, 4], "raised": [0, 1]})
    fit = lt.fit(
        lt.TypeII(7, 5).observe([1, 3, 4, 4.5, 6]), model, "mle"
    )  # the failure at 4 is the first step's
    means = [fit.estimate(lt.MeanLife(given={"raised": x})) for x in (0, 1)]
    assert means == pytest.approx([(1 + 3 + 5 * 4) / 3, (0.5 + 3 * 2) / 2])


def test_simulated_lives_follow_each_profile():
    truth = STEPPED({"shape": 1.6, "scale.Intercept": 1.0, "scale.log(volts)": -0.9, "scale.x": 0.2})
    data = lt.Groups([({"kind": kind, "x": 1}, lt.Complete(3000)) for kind in "ab"]).simulate(truth, seed=1)
    for kind, starts, volts in (("a", [0, 1, 2], [1, 2, 3]), ("b", [0, 0.8], [2, 1.5])):
        t = data.lower[data.covariates["kind"] == kind]
        spent = np.clip(t[:, None], starts, [*starts[1:], INF]) - starts
        assert (
            stats.kstest(spent @ (np.power(volts, 0.9) / math.exp(1.2)), stats.weibull_min(1.6).cdf).pvalue
            > 0.001
        )


@pytest.mark.parametrize("stepped", [False, True])
def test_a_batch_equals_its_tests_one_at_a_time(stepped):
    if stepped:
        model = lt.StepStress("weibull", scale="x", steps={"start": [0, 1], "x": [0, 1]})
        scheme = lt.TypeI(10, 1.4)
    else:
        model = lt.Regression("weibull", scale="x")
        scheme = lt.Groups([({"x": 0}, lt.TypeI(4, 1)), ({"x": 1}, lt.ProgressiveInterval(8, [0.3, 0.6, 1]))])
    truth = model({"shape": 2, "scale.Intercept": 0.7, "scale.x": -1})
    samples = scheme.replicate(truth, 24, np.random.default_rng(1))
    batch = Problem(model.bound_to(samples), samples).maximum
    alone = [Problem.of(one_sample(samples, i), model).maximum for i in range(24)]
    assert (batch.status == 0).tolist() == [x.status[0] == 0 for x in alone]
    assert 0 < np.count_nonzero(batch.status) < 20
    assert_allclose(batch.value, [x.value[0] for x in alone], atol=1e-7)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=slow)])
def test_a_study_of_two_exponential_samples_has_its_exact_moments(workers):
    truth = lt.Regression("exponential", scale="line")({"scale.Intercept": 1.0, "scale.line[T.new]": 0.5})
    scheme = lt.Groups([({"line": "old"}, lt.TypeII(12, 6)), ({"line": "new"}, lt.ProgressiveTypeII("1*9"))])
    factor = lt.AccelerationFactor(test={"line": "old"}, use={"line": "new"})
    quantities = ["scale.line[T.new]", factor, lt.MeanLife(given={"line": "old"})]
    table = lt.study(
        truth, {"two": scheme}, {"ML": lt.Estimator("mle")}, quantities, 4000, seed=1, workers=workers
    ).table
    ratio = stats.f(18, 12)
    assert_allclose(table["truth"], [0.5, math.exp(0.5), math.e])
    expected = [0.5 + ratio.expect(np.log), math.exp(0.5) * ratio.mean(), math.e]
    assert (np.abs(table["mean"] - expected) < 4 * table["mean_se"]).all()


def test_the_bootstrap_runs_each_groups_scheme_again():
    scheme = lt.Groups([({"x": 0}, lt.TypeII(12, 6)), ({"x": 1}, lt.TypeII(9, 9))])
    data = scheme.observe([np.arange(1, 7), np.arange(1, 10)])
    fit = lt.fit(data, lt.Regression("exponential", scale="x"), "mle", seed=1, resamples=7999)
    shares = stats.f(18, 12).cdf(
        np.exp(np.array(fit.interval("scale.x", "boot-p")) - fit.estimate("scale.x"))
    )
    assert shares == pytest.approx([0.025, 0.975], abs=4 * math.sqrt(0.025 * 0.975 / 8000))


def test_without_a_scheme_the_bootstrap_keeps_each_levels_size():
    data = lt.LifeData.from_events([1, 2, 3, 4, 5, 6, 8, 9], covariates={"g": list("aaaabbbb")})
    fit = lt.fit(data, lt.Regression("exponential", scale="g"), "mle", seed=1)
    lower, upper = fit.interval(lt.MeanLife(given={"g": "a"}), "boot-p")
    assert 1 <= lower < 2.5 < upper <= 4
    assert not any("no estimate" in warning for warning in fit.warnings)


def test_prediction_and_leave_one_out_have_their_closed_forms():
    """Under 1/x priors each exponential sample's rate has a gamma posterior."""
    data = lt.LifeData.from_events(
        [1, 2, 4, 5, 3, 6, 9, 9],
        [1, 1, 1, 0, 1, 1, 1, 0],
        [1, 1, 1, 3, 1, 1, 1, 2],
        covariates={"g": list("aaaabbbb")},
    )
    priors = dict.fromkeys(("scale.Intercept", "scale.g[T.b]"), lt.priors.Flat())
    fit = lt.fit(data, lt.Regression("exponential", scale="g"), "quadrature", priors)
    found = lt.predict.life(fit, given={"g": "b"})
    assert_allclose(
        [found.lower, found.median, found.upper], stats.lomax(3, scale=36).ppf([0.025, 0.5, 0.975]), rtol=2e-3
    )
    expected = 3 * stats.lomax(3, scale=22).cdf(4) + 2 * stats.lomax(3, scale=36).cdf(4)
    assert lt.predict.failure_count(fit, 4).mean == pytest.approx(expected, rel=2e-3)
    assert lt.predict.failure_time(fit, given={"g": "a"}).median == pytest.approx(
        5 + stats.lomax(3, scale=22 / 3).median(), rel=2e-3
    )
    scores, failed, total = leave_one_out(analysis_of(fit).result), data.upper < INF, np.repeat([22, 36], 4)
    rest = stats.lomax(3 - failed, scale=total - data.lower)
    assert_allclose(
        scores.elpd[scores.place],
        np.where(failed, rest.logpdf(data.lower), rest.logsf(data.lower)),
        atol=0.01,
    )


def test_survivors_of_a_step_stress_test_stay_on_its_profile():
    model = lt.StepStress("exponential", scale="raised", steps={"start": [0, 4], "raised": [0, 1]})
    priors = dict.fromkeys(("scale.Intercept", "scale.raised"), lt.priors.Flat())
    fit = lt.fit(lt.TypeII(8, 6).observe([1, 3, 4, 4.5, 5, 6]), model, "quadrature", priors)
    assert lt.predict.failure_time(fit).median == pytest.approx(
        6 + stats.lomax(3, scale=7.5 / 2).median(), rel=2e-3
    )


def test_the_levels_are_fitted_apart_and_tested():
    fit = lt.fit(VOLTAGES, lt.Regression("lognormal", scale="log(kv)"), "mle")
    check, samples = (
        lt.check_levels(fit),
        [np.log(x.lower.repeat(x["count"])) for _, x in FLUID.groupby("stress")],
    )
    assert_allclose(check.levels["shape"], [x.std(ddof=0) for x in samples], rtol=1e-6)
    n, pooled = VOLTAGES.units, sum(len(x) * x.var(ddof=0) for x in samples) / VOLTAGES.units
    expected = [
        n * math.log(pooled) - sum(len(x) * math.log(x.var(ddof=0)) for x in samples),
        n * math.log(fit.estimate("shape") ** 2 / pooled),
    ]
    assert_allclose(check.tests["statistic"], expected, rtol=1e-6)
    assert_allclose(
        check.tests["p_value"], stats.chi2.sf(expected, [len(samples) - 1, len(samples) - 2]), rtol=1e-6
    )
    assert "celsius=150 there is no separate estimate" in str(
        lt.check_levels(lt.fit(MOTORS, ARRHENIUS, "mle"))
    )


@pytest.mark.parametrize("method", ["mle", "quadrature"])
def test_families_and_formulas_are_compared(method):
    models = [
        ARRHENIUS,
        lt.Regression("weibull", scale="celsius"),
        "weibull",
        lt.Regression("weibull", scale="kv"),
    ]
    table = lt.compare(MOTORS, models, method, given=USE)
    assert list(table.index[2:]) == ["weibull", "weibull, scale ~ kv"]
    assert "no covariate 'kv'" in table["note"].iloc[3]
    loss = lt.AbsoluteError() if method == "quadrature" else None
    assert table.loc[ARRHENIUS.name, "b10"] == pytest.approx(
        lt.fit(MOTORS, ARRHENIUS, method).estimate(lt.Quantile(0.1, given=USE), loss)
    )


def test_a_plan_has_the_information_of_its_groups():
    guess = lt.Regression("exponential", scale="x")({"scale.Intercept": 5.0, "scale.x": -6.0})
    plan = lt.plan(guess, lt.Groups([({"x": 0.4}, lt.TypeI(30, 1)), ({"x": 1}, lt.TypeII(20, 8))]))
    failures, design = np.array([-30 * math.expm1(-math.exp(-2.6)), 8]), np.array([[1, 0.4], [1, 1]])
    assert_allclose(plan.information, design.T * failures @ design, rtol=1e-7)

    def variance(low, share):
        chances = -np.expm1(-np.exp(6 * np.array([low, 1]) - 5))
        return (np.array([1, low]) ** 2 / (1000 * np.array([share, 1 - share]) * chances)).sum() / (
            1 - low
        ) ** 2

    best = optimize.minimize(lambda x: variance(*x) * 1000, [0.3, 0.7], bounds=[(0, 0.9), (0.01, 0.99)])
    settings = {"stress": {"x": (0, 1)}, "criterion": lt.MeanLife(given={"x": 0})}
    plan = lt.plan(guess, lt.TypeI(1000, 1), **settings)
    (low, first), (high, _) = plan.scheme.groups
    assert (low["x"], first.n / 1000, high["x"]) == pytest.approx((*best.x, 1), abs=0.006)
    assert plan.value == pytest.approx(best.fun / 1000, rel=1e-4)
    compromise = lt.plan(guess, lt.TypeI(1000, 1), middle=0.2, **settings)
    (low, _), (middle, second), (high, _) = compromise.scheme.groups
    assert (middle["x"], second.n) == pytest.approx(((low["x"] + high["x"]) / 2, 200), abs=0.003)
    assert plan.value < compromise.value < 1.3 * plan.value


def test_a_step_stress_plan_is_simulated():
    model = lt.StepStress("exponential", scale="x", steps={"start": [0, 1], "x": [0, 1]})
    plan = lt.plan(model({"scale.Intercept": 1.0, "scale.x": -1.0}), lt.TypeI(20, 2))
    early, late = (
        20 * -math.expm1(-1 / math.e),
        20 * math.exp(-1 / math.e) * integrate.quad(lambda t: math.exp(-t), 0, 1)[0],
    )
    # The mean of 90,000 or more squared scores has a relative error of 0.5%.
    assert_allclose(plan.information, [[early + late, late], [late, late]], rtol=0.025)


@pytest.mark.parametrize(
    ("data", "model", "method"),
    [
        (MOTORS, ARRHENIUS, "quadrature"),
        (
            MOTORS,
            lt.Fixed(
                lt.Regression("weibull", scale="eyring(celsius) + I(1/celsius)"),
                shape=3,
                **{"scale.eyring(celsius)": 0.8},
            ),
            "mle",
        ),
        (EVERY_ROW, STEPPED, "lindley"),
        pytest.param(EVERY_ROW, lt.Regression("weibull", scale="C(kind, b) + I(x/2)"), "nuts", marks=slow),
    ],
)
def test_a_fit_is_saved_and_copied(data, model, method, tmp_path):
    fit = lt.fit(data, model, method, seed=1)
    fit.save(tmp_path / "fit.nc")
    for again in (lt.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert (again.data, again.family, again.priors, again.warnings) == (
            data,
            model,
            fit.priors,
            fit.warnings,
        )
        assert again.data.covariates.equals(data.covariates)
        assert again.summary().equals(fit.summary())


@slow
def test_the_cross_check_and_pymcs_own_sampler():
    import pymc as pm

    check = lt.crosscheck(
        VOLTAGES, model := lt.Regression("weibull", scale="log(kv)"), seed=1, losses=[lt.SquaredError()]
    )
    assert check.agrees, check.verdict
    with lt.build_model(VOLTAGES, model):
        tree = pm.sample(1000, chains=2, cores=1, random_seed=1, progressbar=False)
        again = pm.sample_posterior_predictive(tree, random_seed=1, progressbar=False)
    exact = check.fits["quadrature"]
    assert float(tree["posterior"]["scale.log(kv)"].mean()) == pytest.approx(
        exact.estimate("scale.log(kv)"), abs=4 * 1.6 / math.sqrt(1000)
    )
    median = lt.predict.life(exact, given={"kv": FLUID.stress[0]}).median
    assert float((again["posterior_predictive"]["lifetimes"][..., 0] < median).mean()) == pytest.approx(
        0.5, abs=4 * 0.5 / math.sqrt(2000)
    )

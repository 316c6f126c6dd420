"""Simulation studies against loops in R, and how their cost grows."""

import sys

import arviz as az
import numpy as np
from cases import PRIORS, REMOVALS, SCHEME, TRUTH, big_table, study, weibull
from harness import best, duration, in_r, in_turn, report, run
from scipy import optimize

import lifetest as lt
from lifetest.inference.methods import methods
from lifetest.inference.simulation import simulate
from lifetest.likelihoods.distribution import model_of, one_point
from lifetest.likelihoods.quantities import Parameter


def batch(size):
    return simulate(model_of(TRUTH), SCHEME, one_point(TRUTH), size, np.random.default_rng(1))[0]


def maximum_likelihood(folder, peers):
    estimator = lt.Estimator("mle", intervals=["log-wald"])  # the interval makes us pay for a Hessian too
    tests = batch(200)
    ours, theirs = in_turn(
        lambda: best(lambda: study(estimator, 100_000)) / 100_000,
        lambda: in_r("ml", tests.samples.failures.time, folder),
    )
    data = SCHEME.simulate(TRUTH, seed=1)
    resampling = (
        best(lambda: lt.fit(data, type(TRUTH), "mle", resamples=19_999).interval("shape", "boot-t")) / 19_999
    )
    if theirs:
        for where, seconds, least in (("a study", ours, 100), ("a bootstrap", resampling, 40)):
            detail = f"{duration(seconds)} against {duration(theirs[0])} a fit"
            report(f"Simulate and fit by ML in {where}, times the R loop", theirs[0] / seconds, detail, least)
        mine = np.exp([jet.value for jet in tests.best.linked_parameters()]).T
        report("  largest relative difference", np.abs(mine / theirs[1] - 1).max(), "200 samples", most=2e-3)


def on_a_grid(times):
    """The mean, sd, equal-tailed and HPD limits of the shape and the rate, by brute force."""
    shape, rate = np.linspace(0.4, 5.5, 1200)[:, None], np.linspace(0.3, 8.0, 1500)
    log_p = 30 * np.log(shape * rate) - (shape + 1) * np.log(times).sum() - shape - rate
    for t, removed in zip(times, REMOVALS, strict=True):
        log_p = log_p - rate * t**-shape + (removed and removed * np.log(-np.expm1(-rate * t**-shape)))
    p = np.exp(log_p - log_p.max())
    for x, w in ((shape[:, 0], p.sum(axis=1) / p.sum()), (rate, p.sum(axis=0) / p.sum())):

        def quantile(u, x=x, w=w):
            return np.interp(u, np.cumsum(w) - w / 2, x)

        below = optimize.minimize_scalar(
            lambda u, q=quantile: q(u + 0.95) - q(u), bounds=(0, 0.05), options={"xatol": 1e-7}
        ).x
        yield np.sqrt(w @ (x - w @ x) ** 2), np.array([w @ x, *quantile([0.025, 0.975, below, below + 0.95])])


def posterior(folder, peers):
    tests, names = batch(20), TRUTH.parameters
    ours, theirs = in_turn(
        lambda: best(lambda: study(lt.Estimator("quadrature", PRIORS, intervals=["hpd"]), 2048)) / 2048,
        lambda: in_r("metropolis", tests.samples.failures.time, folder),
    )
    nodes = methods["quadrature"].run(tests, None, PRIORS, {})
    exact = [list(on_a_grid(times)) for times in tests.samples.failures.time]
    errors = []
    for j, quantity in enumerate(map(Parameter, names)):
        limits = (nodes.interval(quantity, kind, 0.95) for kind in ("equal-tailed", "hpd"))
        found = np.c_[nodes.estimate(quantity, lt.SquaredError()).value, *limits]
        errors += [np.abs(row - cell[j][1]) / cell[j][0] for row, cell in zip(found, exact, strict=True)]
    worst = np.max(errors, axis=0)
    if theirs:
        detail = f"{duration(ours)} against {duration(theirs[0])} a posterior"
        report(
            "Mean and 95% HPD by quadrature in a study, times the R Metropolis loop",
            theirs[0] / ours,
            detail,
            least=250,
        )
    detail = (
        f"mean {worst[0]:.1g}, equal-tailed {worst[1:3].max():.1g}, HPD {worst[3:].max():.1g}; 20 samples"
    )
    report("  largest error against a fine grid, in posterior sd", worst.max(), detail, most=0.02)
    if not theirs:
        return
    ours = best(lambda: study(lt.Estimator("metropolis", PRIORS), 256), 2) / 256
    chains = methods["metropolis"].run(tests, np.random.default_rng(1), PRIORS, {})
    mine = np.exp([jet.value for jet in chains.points.linked_parameters()]).swapaxes(0, 1)
    r_draws = theirs[1].reshape(20, 2, 1, -1)
    ess = [np.array([[float(az.ess(x)) for x in test] for test in draws]) for draws in (mine, r_draws)]
    rates = ess[0].min(axis=1).mean() / ours, ess[1].min(axis=1).mean() / theirs[0]
    detail = f"{rates[0]:,.0f} against {rates[1]:,.0f}"
    report(
        "Metropolis in a study, effective draws a second, times the R loop",
        rates[0] / rates[1],
        detail,
        least=5,
    )
    gap = (mine.mean(axis=(2, 3)) - r_draws.mean(axis=(2, 3))) / (
        mine.std(axis=(2, 3)) * np.sqrt(1 / ess[0] + 1 / ess[1])
    )
    report("  largest difference of means, in Monte Carlo errors", np.abs(gap).max(), "40 means", most=4.5)


_MEMORY = """
import resource, sys, lifetest as lt
schemes = {"late": lt.ProgressiveTypeII("0*20, 2*10")}
lt.study(lt.InverseWeibullRate(2, 2), schemes, {"ML": lt.Estimator("mle")}, None, int(sys.argv[1]), seed=1)
try:  # on Linux, getrusage also counts the parent's memory at the fork
    print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
except OSError:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def scaling(folder, peers):
    tables = big_table(10**5), big_table(10**6)
    for what, (small, large) in {
        "rows": [best(lambda table=table: weibull(table), 5) for table in tables],
        "replications": [best(lambda n=n: study(lt.Estimator("mle"), n), 2) for n in (10**5, 10**6)],
    }.items():
        report(
            f"Ten times the {what}, times as long",
            large / small,
            f"{duration(small)}, then {duration(large)}",
            most=12,
        )
    small, large = (float(run(sys.executable, "-c", _MEMORY, n)[1]) / 1024 for n in (10**4, 10**6))
    report("Peak memory of a million replications, MB", large, f"{small:.0f} MB for ten thousand", most=1024)

"""Regressions, large and small, and a study of one."""

import tracemalloc

import numpy as np
from cases import PEERS, saved
from harness import best, duration, in_peer, in_r, in_turn, report
from scipy import constants

import lifetest as lt

ARRHENIUS = lt.Regression("weibull", scale="arrhenius(celsius)")
HEATED = ARRHENIUS({"shape": 2, "scale.Intercept": -8, "scale.arrhenius(celsius)": 0.58})
THREE_LEVELS = lt.Groups([({"celsius": x}, lt.TypeI(n, 3000)) for x, n in ((130, 20), (160, 15), (200, 15))])


def units_of(data):
    """A row for each unit: its time, whether it failed, and its temperature in °C."""
    return np.c_[data.lower, data.lower == data.upper, data.covariates["celsius"]].repeat(data.count, axis=0)


def small_regression(folder, peers):
    table = units_of(THREE_LEVELS.simulate(HEATED, seed=1))

    def work():
        data = lt.LifeData.from_events(table[:, 0], table[:, 1], covariates={"celsius": table[:, 2]})
        return lt.fit(data, ARRHENIUS, "mle")

    ours, fit = best(work, 150), work()
    answer = fit.estimate("shape"), fit.distribution.given(celsius=table[0, 2]).ppf(-np.expm1(-1))
    path = saved(table + np.array([0, 0, 273.15]), folder)
    if found := {name: x for name in PEERS[1:] if (x := in_peer(peers, name, path, 20, 90))}:
        times = ", ".join(f"{name} {duration(x[0])}" for name, x in found.items())
        seconds, theirs = min(found.values(), key=lambda x: x[0])
        what = "One Arrhenius-Weibull fit, times the fastest Python peer"
        report(what, seconds / ours, f"{duration(ours)} against {times}", least=10)
        report(
            "  largest relative difference", np.abs(theirs / answer - 1).max(), "from that peer", most=1e-3
        )


def with_covariates(rows, terms):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(rows, terms))
    life, stop = rng.weibull(2, rows) * np.exp(x @ np.linspace(-0.3, 0.5, terms)), 1.2 * rng.weibull(2, rows)
    return np.c_[np.minimum(life, stop), life < stop, x]


def regression(table):
    columns = {f"x{i}": x for i, x in enumerate(table[:, 2:].T)}
    data = lt.LifeData.from_events(table[:, 0], table[:, 1], covariates=columns)
    fit = lt.fit(data, lt.Regression("weibull", scale=" + ".join(columns)), "mle")
    return np.array([fit.estimate(name) for name in fit.family.parameters])


def large_regression(folder, peers):
    table = with_covariates(200_000, 5)
    ours, theirs = in_turn(lambda: best(lambda: regression(table)), lambda: in_r("covariates", table, folder))
    if theirs:
        detail = f"{duration(ours)} against {duration(theirs[0])}"
        report("200,000 rows with five covariates, times survreg", theirs[0] / ours, detail, least=5)
        report("  largest difference", np.abs(theirs[1] - regression(table)).max(), "7 parameters", most=1e-4)
    peaks = []
    for table in (with_covariates(*size) for size in ((50_000, 5), (500_000, 5), (50_000, 50))):
        tracemalloc.start()
        regression(table)
        peaks.append(tracemalloc.get_traced_memory()[1] / 2**20)
        tracemalloc.stop()
    for what, peak in zip(("rows", "terms"), peaks[1:], strict=True):
        detail = f"{peaks[0]:.0f} MB, then {peak:.0f} MB"
        report(f"Ten times a regression's {what}, times the memory", peak / peaks[0], detail, most=10.5)


def regression_study(folder, peers):
    estimators = {"ours": lt.Estimator("mle", intervals=["log-wald"])}
    ours = best(
        lambda: lt.study(HEATED, {"a": THREE_LEVELS}, estimators, None, 20_000, seed=1, progress=False)
    )
    tests = [THREE_LEVELS.simulate(HEATED, seed=seed) for seed in range(50)]
    units = [x[np.argsort(x[:, 2], kind="stable")] for x in map(units_of, tests)]
    table = np.array([1 / (constants.value("Boltzmann constant in eV/K") * (units[0][:, 2] + 273.15))])
    if theirs := in_r("three-levels", np.r_[table, [x[:, 0] for x in units]], folder):
        detail = f"{duration(ours / 20_000)} against {duration(theirs[0])} a fit"
        report("A three-level test in a study, times a survreg loop", theirs[0] * 20_000 / ours, detail, 20)
        mine = np.array([lt.fit(data, ARRHENIUS, "mle").summary()["estimate"] for data in tests])
        report("  largest relative difference", np.abs(mine / theirs[1] - 1).max(), "50 samples", most=1e-4)

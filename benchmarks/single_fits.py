"""One fit or one comparison, in a process that is already running."""

import logging
import sys
import time

import arviz as az
import numpy as np
import pymc as pm
from cases import PEERS, PRIORS, REMOVALS, SCHEME, TRUTH, big_table, empty_caches, saved, weibull
from harness import best, duration, in_peer, in_r, in_turn, processor_time, report

import lifetest as lt


def by_hand(times):
    with pm.Model() as model:
        shape, rate = pm.Gamma("shape", 1, 1), pm.Gamma("rate", 1, 1)
        h = rate * times**-shape
        density = pm.math.log(shape * rate) - (shape + 1) * np.log(times) - h
        pm.Potential("likelihood", density.sum() + (REMOVALS * pm.math.log1mexp(-h)).sum())
    return model


def nuts(folder, peers):
    logging.getLogger("pymc").setLevel(logging.ERROR)
    samples = [SCHEME.simulate(TRUTH, seed=seed) for seed in range(6)]

    def measure(sampler, data):
        """Effective draws, the call's seconds, a second timing, and the shape's mean with its error.

        The second timing is PyMC's sampling alone, or ours with `idata` and its check for infinite means.
        """
        start = time.perf_counter()
        result = sampler(data)
        seconds = time.perf_counter() - start
        draws = (result.idata if isinstance(result, lt.Fit) else result)["posterior"]
        other = draws.attrs.get("sampling_time", time.perf_counter() - start)
        ess = min(float(az.ess(draws[name].values)) for name in TRUTH.parameters)
        return ess, seconds, other, float(draws["shape"].mean()), float(draws["shape"].std()) / np.sqrt(ess)

    def hand(data, **options):
        model = by_hand(data.lower[data.lower == data.upper])
        return pm.sample(
            2000, tune=500, chains=4, cores=1, model=model, random_seed=1, progressbar=False, **options
        )

    samplers = (
        lambda data: lt.fit(data, type(TRUTH), "nuts", PRIORS, seed=1),
        hand,
        lambda data: hand(data, nuts_sampler="pymc"),
    )
    ours, default, own = np.array([[measure(f, data) for f in samplers] for data in samples]).swapaxes(0, 1)
    print(f"  our first NUTS fit in this process, with its compilation: {duration(ours[0, 1])}")
    rate = (ours[1:, 0] / ours[1:, 1]).max()  # the best sample, as every other figure is a best run
    for what, theirs, column, least in (
        ("pm.sample, whose every call compiles from its warm cache", default, 1, 10),
        ("PyMC's own NUTS, its sampling time alone", own, 2, 10),
        ("pm.sample with nutpie, its sampling time alone", default, 2, None),
    ):
        other = (theirs[1:, 0] / theirs[1:, column]).max()
        report(
            f"NUTS on a new sample, effective draws a second, times {what}",
            rate / other,
            f"{rate:,.0f} against {other:,.0f}",
            least,
        )
    checked, whole = (ours[1:, 0] / ours[1:, 2]).max(), (default[1:, 0] / default[1:, 1]).max()
    report("  with fit.idata too, times pm.sample", checked / whole, f"{checked:,.0f} against {whole:,.0f}")
    gap = np.abs(ours[:, 3] - default[:, 3]) / np.hypot(ours[:, 4], default[:, 4])
    report("  largest difference of means, in Monte Carlo errors", gap.max(), "6 samples", most=4)


def against_peers(what, table, repeats, least, folder, peers, with_r):
    ours, answer, found = np.inf, weibull(table), {}
    for name in PEERS:  # in turn, as in `in_turn`
        ours = min(ours, best(lambda: weibull(table), repeats))
        found[name] = in_peer(peers, name, saved(table, folder), max(1, repeats // 3), 90)
    found = {
        name: x for name, x in (found | {"survreg": with_r and in_r("survreg", table, folder)}).items() if x
    }
    if found:
        times = ", ".join(f"{name} {duration(x[0])}" for name, x in found.items())
        report(what, min(x[0] for x in found.values()) / ours, f"{duration(ours)} against {times}", least)
        gap = max(np.abs(x[1] / answer - 1).max() for x in found.values())
        report("  largest relative difference", gap, "shape and scale", most=1e-3)


def one_fit(folder, peers):
    data = SCHEME.simulate(lt.Weibull(2, 1), seed=1)
    table = np.c_[data.lower, data.lower == data.upper].repeat(data.count, axis=0)
    against_peers("One ML fit, times the fastest Python peer", table, 150, 10, folder, peers, False)


def comparison(folder, peers):
    data = lt.TypeII(100, 80).simulate(lt.Weibull(1.8, 1000), seed=1)
    table = np.c_[data.lower, data.lower == data.upper].repeat(data.count, axis=0)
    ours, theirs = in_turn(
        lambda: best(lambda: lt.compare(lt.LifeData.from_events(table[:, 0], table[:, 1]))),
        lambda: in_peer(peers, "everything", saved(table, folder), 2, 120),
        rounds=2,
    )
    if theirs:
        firsts = [
            processor_time(sys.executable, "-c", _COMPARE, folder / "table.npy", env=empty_caches(folder))
            for _ in range(2)
        ]
        whole = f"a whole process takes {duration(firsts[1])}, and its first run took {duration(firsts[0])}"
        detail = f"{duration(ours)} against {duration(theirs[0])}; {whole}"
        report("lt.compare on 80 failures, times reliability's Fit_Everything", theirs[0] / ours, detail, 3)
        gap = np.abs(theirs[1] / weibull(table) - 1).max()
        report("  largest relative difference", gap, "the Weibull's shape and scale", most=1e-3)


_COMPARE = (
    "import sys, numpy as np, lifetest as lt; lt.compare(lt.LifeData.from_events(*np.load(sys.argv[1]).T))"
)


def million_rows(folder, peers):
    against_peers(
        "One ML fit of a million rows, times the fastest peer", big_table(10**6), 3, 3, folder, peers, True
    )

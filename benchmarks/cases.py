"""The designs and tables that several benchmarks share."""

import os

import numpy as np

import lifetest as lt

TRUTH, SCHEME = lt.InverseWeibullRate(shape=2, rate=2), lt.ProgressiveTypeII("0*20, 2*10")
REMOVALS = np.array(SCHEME.removals)
PRIORS = {"shape": lt.priors.Gamma(1, 1), "rate": lt.priors.Gamma(1, 1)}
PEERS = ("scipy", "surpyval", "lifelines", "reliability")


def study(estimator, replications):
    return lt.study(TRUTH, {"late": SCHEME}, {"ours": estimator}, None, replications, seed=1, progress=False)


def weibull(table):
    fit = lt.fit(lt.LifeData.from_events(table[:, 0], table[:, 1]), "weibull", "mle")
    return np.array([fit.estimate("shape"), fit.estimate("scale")])


def big_table(rows):
    life, stop = np.random.default_rng(1).weibull(2, (2, rows)) * [[1.0], [1.2]]
    return np.c_[np.minimum(life, stop), life < stop]


def empty_caches(folder):
    """An environment whose caches are empty until it is first used."""
    return os.environ | {"LIFETEST_CACHE": str(folder / "tapes"), "NUMBA_CACHE_DIR": str(folder / "numba")}


def saved(table, folder):
    np.save(folder / "table.npy", table)
    return folder / "table.npy"

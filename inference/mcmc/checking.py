"""What ArviZ needs to check a model: each unit's log-likelihood, the log prior, and replicated data."""

import numpy as np
import xarray as xr

from lifetest.inference import explain
from lifetest.inference.approximations.quadrature import Quadrature
from lifetest.inference.diagnostics.loo import unit_logliks
from lifetest.inference.mcmc.chains import Chains
from lifetest.inference.mcmc.idata import as_idata
from lifetest.inference.result import Result, systematic_sample
from lifetest.inference.simulation import bounded
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.samples import under
from lifetest.likelihoods.data.table import LifeData, covariates_of, some_rows
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.rows import TRACE, informative

_CHAINS, _DRAWS = 4, 1000  # taken from quadrature's nodes
_MOST = 10**8  # units times draws


def _as_chains(result: Result, rng: np.random.Generator) -> Chains:
    if isinstance(result, Chains):
        return result
    if not isinstance(result, Quadrature):
        raise DataError(
            f"ArviZ needs a posterior. Use method={explain.posterior_methods(result.problem.model)}."
        )
    points, weights = result.weighted()
    order = rng.permutation(len(weights))  # a lattice's own order has periods
    chosen = rng.permutation(order[systematic_sample(weights[order], _CHAINS * _DRAWS, 0.5)])
    return Chains(result.problem, result.mode, points.standard[chosen].reshape(1, _CHAINS, _DRAWS, -1), {})


def _lives(points: Points, units: LifeData, rng: np.random.Generator) -> Array:
    """For each draw and unit, a life that the unit's truncation lets through."""
    lives = np.empty((len(points.standard), len(units)))
    table, place = covariates_of(units).only(points.model.unit_covariates).distinct()
    for level in np.unique(place):
        law, own = under(bounded(points), table.condition(level)), place == level
        start, end = (law.cumulative_hazard(x[None, own]) for x in (units.entry, units.right_truncation))
        chance = rng.random((len(lives), own.sum())) * np.expm1(start - end)
        lives[:, own] = law.time_at(start - np.log1p(chance))
    return lives


def _as_recorded(lives: Array, units: LifeData, seen: Array, rng: np.random.Generator) -> Array:
    """Each unit's time of failure, of the inspection that finds it, or of withdrawal.

    A unit that failed would have been withdrawn some time later, which is drawn from the product-limit
    estimate of the withdrawals.
    """
    left = units.upper == np.inf
    times, leaving = np.unique(seen[left], return_counts=True)
    staying = np.sort(units.entry).searchsorted(times) - np.sort(seen).searchsorted(times, "right")
    hazard = np.r_[0.0, np.cumsum(np.log1p(leaving / np.maximum(staying, 1e-100)))]
    later = hazard[1:].searchsorted(hazard[times.searchsorted(seen)] + rng.standard_exponential(lives.shape))
    if (counted := ~left & (units.lower < units.upper)).any():
        inspections = np.unique(seen[counted | left])
        found = np.r_[inspections, np.inf][inspections.searchsorted(lives)]
        lives = np.where((counted | left) & (found < np.inf), found, lives)
    return np.minimum(lives, np.where(left, seen, np.r_[times, np.inf][later]))


def for_checking(result: Result, rng: np.random.Generator) -> xr.DataTree:
    chains, data = _as_chains(result, rng), result.problem.data
    assert data is not None
    (points, _), shape = chains.weighted(), chains.points.standard.shape[1:3]
    if data.units * len(points.standard) > _MOST:
        raise DataError(
            f"ArviZ would need {data.units:,} units times {len(points.standard):,} draws, above the limit of "
            f"{_MOST:,} numbers. Fit with fewer draws, or use compare(method='nuts') for leave-one-out."
        )
    rows = np.flatnonzero(informative(data, points.model.support))
    units, tree = some_rows(data, rows := rows.repeat(data.count[rows]), 1), as_idata(chains)
    seen = np.where(units.upper < np.inf, units.upper, units.lower)
    each = Points(points.model, points.standard, np.full(len(points.standard), points.anchor))
    with np.errstate(all="ignore"):
        by_unit = {
            "log_likelihood": unit_logliks(points, units).T,
            "posterior_predictive": _as_recorded(_lives(each, units, rng), units, seen, rng),
        }
        log_prior = chains.mode.posterior.log_prior(points).reshape(shape)
    certain = np.abs(by_unit["log_likelihood"]) < TRACE
    by_unit["log_likelihood"][certain] = -TRACE * rng.random(certain.sum())
    draws = {name: tree["posterior"].coords[name] for name in ("chain", "draw")}
    coords = {"unit": np.arange(len(units)), "row": ("unit", rows)}
    for name, values in by_unit.items():
        tree[name] = xr.Dataset({"time": ((*draws, "unit"), values.reshape(*shape, -1))}, draws | coords)
    tree["log_prior"] = xr.Dataset({"prior": (tuple(draws), log_prior)}, draws)
    tree["observed_data"] = xr.Dataset({"time": ("unit", seen)}, coords)
    tree["constant_data"] = xr.Dataset({"failed": ("unit", units.upper < np.inf)}, coords)
    return tree

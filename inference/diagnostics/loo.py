"""Leave-one-out cross-validation of a posterior, by ArviZ's Pareto-smoothed importance sampling.

What is left out is one unit. Units with the same record have the same score, so it is computed once for
each distinct row and weighted by the count: grouping the data changes nothing, and counts cost nothing.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from lifetest.inference.approximations.quadrature import Quadrature
from lifetest.inference.mcmc.chains import Chains
from lifetest.inference.posterior.mode import find_mode
from lifetest.inference.result import Result
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.checks import Counts
from lifetest.likelihoods.combined.attribution import row_logliks
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, causes_of, covariates_of, some_rows
from lifetest.likelihoods.errors import Doubt
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points
from lifetest.models.posterior import Posterior

_TOGETHER = 2**20  # rows × points at a time
_DRAWS = 4000  # taken from quadrature's nodes for the Pareto k
_REFITS = 8
_LEVEL = 0.01  # importance ratios with a smaller relative variance have no tail worth smoothing


@dataclass(frozen=True)
class Scores:
    """Arrays have an entry for each distinct row, in an order that depends on the data alone."""

    count: Array
    elpd: Array  # the log predictive density of one of the row's units, given all other units
    fitted: Array  # the same given all units
    pareto_k: Array  # NaN where the ratios were level
    doubtful: Flags  # k is too high, and the row was not refitted
    place: Index  # for each row of the data that has units, its distinct row; and its units
    units: Counts

    def error_of_gap(self, other: "Scores") -> float:
        """The standard error of the difference between two totals, from the differences unit by unit."""
        return replace(self, count=self.units.astype(float)).total(
            self.elpd[self.place] - other.elpd[other.place]
        )[1]

    def total(self, values: Array) -> tuple[float, float]:
        """A sum over units, and its standard error."""
        total, n = float(self.count @ values), self.count.sum()
        squares = self.count @ (values - total / n) ** 2
        return total, math.sqrt(squares * n / (n - 1)) if n > 1 else math.nan

    @property
    def worst_k(self) -> float:
        return float(np.fmax.reduce(self.pareto_k))

    def doubts(self, model: Model) -> list[Doubt]:
        found = []
        if model.whole.thresholds.keys() - model.fixed.keys():
            text = (
                "No draw has a threshold after the first failure, so elpd overrates how well that "
                "failure is predicted."
            )
            found.append(Doubt("pareto-k", text))
        if not (units := int(self.count @ self.doubtful)):
            return found
        return [
            *found,
            Doubt(
                "pareto-k",
                f"Leaving out {'one unit' if units == 1 else f'any of {units:,} units'} moves the posterior "
                f"too far for importance sampling (Pareto k up to {self.worst_k:.2f}), so elpd is "
                "unreliable and probably too high.",
            ),
        ]


def distinct_rows(data: LifeData, model: Model) -> tuple[LifeData, Index]:
    """The table with like rows merged, and the place in it of each row that has units."""
    used = np.flatnonzero(data.count > 0)
    cause = causes_of(data) if model.whole.causes else None
    keys = np.c_[data.lower, data.upper, data.entry, covariates_of(data).only(model.unit_covariates).matrix()]
    keys = np.c_[
        keys, data.right_truncation, np.nan_to_num(cause.values if cause else 0 * data.count, nan=-1)
    ]
    _, first, place = np.unique(keys[used], axis=0, return_index=True, return_inverse=True)
    return some_rows(data, used[first], np.bincount(place.ravel(), data.count[used])), place.ravel()


def unit_logliks(points: Points, data: LifeData, part: slice = slice(None)) -> Array:
    """The log-likelihood of one unit of each row, given its entry, with the shape (rows, points)."""
    units = some_rows(data, part, 1)
    return row_logliks(points, as_samples(units), len(units))


def _smoothed(loglik: Array, efficiency: float) -> tuple[float, float]:
    """One row's score and Pareto k, from equally likely draws."""
    try:
        ratios, k = array_stats.psislw(loglik, r_eff=efficiency)
    except ValueError:  # the largest ratios are all equal, so there is no tail to fit
        return math.log(len(loglik)) - logsumexp(-loglik), math.nan
    return logsumexp(ratios + loglik), float(k)


def _refitted(result: Quadrature, rows: LifeData, left_out: int) -> float:
    """One row's score as a ratio of marginal likelihoods under the same prior; NaN if that fails."""
    rest = rows.count - (np.arange(len(rows)) == left_out)
    if not rest.any():
        return math.nan
    problem = result.problem.like(as_samples(some_rows(rows, slice(None), rest)))
    posterior = Posterior(problem.likelihood, result.mode.posterior.prior.as_given)
    posterior.prior = result.mode.posterior.prior  # the defaults would follow the data
    without = Quadrature(problem, find_mode(posterior), 2**13, 2**17)
    sound = without.status[0] == Status.OK and not without.unconverged()[0]
    return float(result.log_evidence[0] - without.log_evidence[0]) if sound else math.nan


def leave_one_out(result: Result) -> Scores:
    """Quadrature's nodes integrate the importance ratios directly, so there ArviZ only judges their tail."""
    posterior, data = result.weighted(), result.problem.data
    assert posterior is not None
    assert data is not None
    points, weights = posterior
    points = Points(points.model, points.standard[weights > 0], points.anchor)
    weights = weights[weights > 0]
    log_weights, draws, efficiency = np.log(weights), np.arange(len(weights)), 1.0
    if isinstance(result, Chains):
        efficiency = float(np.clip(result.worst["ess"][0] / len(draws), 0.01, 1))
    else:
        draws = np.random.default_rng(0).choice(draws, _DRAWS, p=weights / weights.sum())
    rows, place = distinct_rows(data, points.model)
    elpd, fitted, k = np.full((3, len(rows)), np.nan)
    step = max(1, _TOGETHER // len(weights))
    with np.errstate(all="ignore"):
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            loglik = unit_logliks(points, rows, part)
            elpd[part], fitted[part] = -_log_total(log_weights - loglik), _log_total(log_weights + loglik)
            # The product of E[p] and E[1/p] exceeds 1 by about the ratios' relative variance.
            variation = np.nan_to_num(fitted[part] - elpd[part], nan=np.inf)
            # The most variable row is judged in any case, so that there is a k to report.
            for i in np.flatnonzero((variation > _LEVEL) | (variation == variation.max())):
                smoothed, k[start + i] = _smoothed(loglik[i, draws], efficiency)
                if isinstance(result, Chains):
                    elpd[start + i] = smoothed
    limit = min(0.7, 1 - 1 / math.log10(max(len(draws), 11)))
    doubtful = k > limit
    if isinstance(result, Quadrature):
        for i in np.argsort(-np.nan_to_num(k))[: min(_REFITS, doubtful.sum())]:
            if math.isfinite(exact := _refitted(result, rows, i)):
                elpd[i], doubtful[i] = exact, False
    return Scores(rows.count.astype(float), elpd, fitted, k, doubtful, place, data.count[data.count > 0])


def _log_total(logs: Array) -> Array:
    """As SciPy's `logsumexp` over the last axis, which takes several times as long."""
    peak = logs.max(axis=1)
    return peak + np.log(np.exp(logs - peak[:, None]).sum(axis=1))

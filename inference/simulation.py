"""Simulated and resampled tests, in batches of bounded size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lifetest.inference.problem import Problem
from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.combined.attribution import with_causes
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.samples import Design, KnownScheme, Lifetime, Samples, under
from lifetest.likelihoods.data.table import LifeData, covariates_of
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points

_CELLS = 160_000  # replications times rows in one batch: enough to spread the overhead, and still in cache
_LEAST_IN_STRATUM = 4  # with fewer units, resampling within a level would understate their scatter
_TINY, _HUGE = 1e-300, 1e300

# Batches of new tests: each one's replication, its place among that one's, the tests, and which are void.
type Resamples = Iterator[tuple[Index, Index, Problem, Flags]]


def batch_size(rows: int) -> int:
    return max(1, min(4096, max(_CELLS, min(512 * rows, 20 * _CELLS)) // max(rows, 1)))


@dataclass(frozen=True)
class _Bounded:
    """Lifetimes held within the doubles, so that one wild replication cannot stop its batch."""

    points: Lifetime
    least: float

    def _under(self, condition: Condition) -> "_Bounded":
        return _Bounded(under(self.points, condition), self.least)

    def cumulative_hazard(self, time: Array) -> Array:
        return self.points.cumulative_hazard(time)

    def time_at(self, cumulative_hazard: Array) -> Array:
        time = self.points.time_at(cumulative_hazard)
        return np.clip(time, self.least, _HUGE, out=time)


def _least(points: Points) -> float:
    return _TINY if points.model.support.positive else -_HUGE


def bounded(points: Points) -> Lifetime:
    """The lives under each of some points, for a scheme to draw."""
    return _Bounded(points[..., None], _least(points))


def _drawn(
    design: Design, truth: Points, size: int, rng: np.random.Generator, causes: bool = True
) -> tuple[Samples, Flags]:
    samples = design.replicate(bounded(truth), size, rng)
    void, rows = np.zeros(size, bool), samples.failures
    ends = slice(None) if samples.covariates else [0, -1]  # the failures of one sample are in order
    if rows is not None and not (_least(truth) < (times := rows.time[:, ends]).min() <= times.max() < _HUGE):
        void = (((rows.time == _least(truth)) | (rows.time == _HUGE)) & (rows.count > 0)).any(axis=1)
    return with_causes(samples, truth, rng) if causes else samples, void


def simulate(
    model: Model, scheme: KnownScheme, truth: Points, size: int, rng: np.random.Generator
) -> tuple[Problem, Flags]:
    """Tests of units from `truth` (one point, or one for each), to be fitted by `model`.

    The mask marks the tests that saw a lifetime beyond floating-point numbers. Their fits are void.
    """
    samples, void = _drawn(scheme, truth, size, rng)
    return Problem(model, samples, scheme), void


def _batches(rows: Index, each: int, width: int) -> Iterator[tuple[Index, Index]]:
    for first in range(0, len(rows) * each, step := batch_size(width)):
        parent, place = np.divmod(np.arange(first, min(first + step, len(rows) * each)), each)
        yield rows[parent], place


def _failures(samples: Samples) -> Array:
    return np.zeros(samples.size) if samples.failures is None else samples.failures.count.sum(axis=1)


def failures_in(samples: Samples) -> Array:
    """Each test's failures, exact or within an interval."""
    return _failures(samples) + (0 if samples.intervals is None else samples.intervals.count.sum(axis=1))


def rerun(
    problem: Problem,
    design: Design,
    fitted: Points,
    rows: Index,
    each: int,
    rng: np.random.Generator,
    tries: int = 1,
) -> Resamples:
    """`each` runs of `design` on units from `fitted`, for each replication in `rows`.

    Each is the one of `tries` runs whose number of exact failures is nearest to that replication's own.
    """
    if not len(rows):
        return
    for parent, place in _batches(rows, each, tries * design.rows(fitted[rows, None])):
        truth = fitted[parent[:1] if parent[0] == parent[-1] else parent.repeat(tries)]
        samples, void = _drawn(design, truth, len(parent) * tries, rng, problem.likelihood.labelled)
        if tries > 1:
            gaps = _failures(samples).reshape(-1, tries) - _failures(problem.samples.take(parent))[:, None]
            kept = tries * np.arange(len(parent)) + np.abs(gaps).argmin(axis=1)
            samples, void = samples.take(kept), void[kept]
        yield parent, place, problem.like(samples, problem.scheme), void


def _strata(data: LifeData, model: Model) -> list[Index]:
    """The rows at each condition of a designed test, which keeps its number of units; or else all rows."""
    level = (
        covariates_of(data).only(model.unit_covariates).distinct()[1]
        if model.unit_covariates
        else 0 * data.count
    )
    units = np.bincount(level, data.count)
    if units[units > 0].min() < _LEAST_IN_STRATUM:
        return [np.arange(len(data))]
    return [np.flatnonzero(level == i) for i in np.flatnonzero(units)]


def resampled(
    problem: Problem, fitted: Points, rows: Index, each: int, rng: np.random.Generator
) -> Resamples:
    """`each` new tests for each replication in `rows`.

    They re-run the scheme on units from `fitted`. Data without a scheme have their units resampled.
    """
    if problem.scheme is not None:
        yield from rerun(problem, problem.scheme, fitted, rows, each, rng)
        return
    data = problem.data
    assert data is not None
    strata = _strata(data, problem.model)
    for parent, place in _batches(rows, each, len(data)):
        counts = np.zeros((len(parent), len(data)), np.int64)
        for own in strata:
            units = data.count[own].sum()
            counts[:, own] = rng.multinomial(units, data.count[own] / units, size=len(parent))
        yield parent, place, problem.like(as_samples(data, counts)), np.zeros(len(parent), bool)

"""The one optimiser: Newton's method with a trust radius, on a leading axis of problems."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.autodiff.jets import Jet

type Objective = Callable[[Array, int, Index | None], Jet]  # (points, order, their replications)

_FLAT = 1e-11  # a curvature below this is no maximum
_ROUNDING = 1e-13  # the relative error of an objective, which matters once counts run to billions
_LAST_STEP = 1e-4  # convergence is quadratic, so taking a step this short leaves an error near its square


@dataclass(frozen=True)
class Ascent:
    """Where each problem ended. Unless it converged, the point is only the best that was seen."""

    x: Array
    value: Array
    converged: Flags

    def where(self, replaced: Flags, other: "Ascent") -> "Ascent":
        """This, but `other` in the rows that are flagged."""
        return Ascent(
            np.where(replaced[:, None], other.x, self.x),
            np.where(replaced, other.value, self.value),
            np.where(replaced, other.converged, self.converged),
        )


def _direction(jet: Jet, axes: list[int], flat: Array) -> tuple[Array, Flags]:
    """Newton's step along `axes`, made uphill where the Hessian is not negative definite, and where it is.

    This is Gaussian elimination across all problems at once, several times quicker than LAPACK on each.
    """
    a = {(i, j): -jet.hessian[:, i, j] for i in axes for j in axes if i <= j}
    b = {i: jet.gradient[:, i] for i in axes}
    definite = np.ones(len(jet.value), bool)
    for n, i in enumerate(axes):
        definite &= a[i, i] > flat
        a[i, i] = np.maximum(np.abs(a[i, i]), flat)
        for m, j in enumerate(axes[n + 1 :], n + 1):
            factor = a[i, j] / a[i, i]
            b[j] = b[j] - factor * b[i]
            for k in axes[m:]:
                a[j, k] = a[j, k] - factor * a[i, k]
    step = np.zeros(jet.gradient.shape, order="F")
    for n, i in reversed(list(enumerate(axes))):
        for j in axes[n + 1 :]:
            b[i] = b[i] - a[i, j] * step[:, j]
        step[:, i] = b[i] / a[i, i]
    return step, definite


def free_axes(k: int, fixed: int | Sequence[int] | None) -> list[int]:
    return [i for i in range(k) if i not in (fixed if isinstance(fixed, Sequence) else [fixed])]


def maximise(
    objective: Objective,
    start: Array,
    which: Index | None = None,
    fixed: int | Sequence[int] | None = None,
    steps: int = 200,
) -> Ascent:
    """Climb from each row of `start`, which belongs to replication `which[i]`, holding any axes `fixed`.

    Convergence needs a short step as well as a small gain. On the way to a supremum at infinity the gain
    vanishes but the step does not, so that is never mistaken for a maximum.
    """
    n, k = start.shape
    axes = free_axes(k, fixed)
    end = Ascent(start.copy(), np.full(n, -np.inf), np.zeros(n, bool))
    start = np.asfortranarray(start)  # NumPy's inner loops then run over the problems, not the few axes
    active, trial, here, step = np.arange(n), start, start, np.zeros_like(start, float)
    best, taken, radius = np.full(n, -np.inf), np.zeros(n), np.full(n, 2.0)
    with np.errstate(all="ignore"):
        for remaining in reversed(range(steps)):
            jet = objective(trial, 2, which)
            flat = _FLAT + _ROUNDING * np.abs(jet.value)
            proposal, definite = _direction(jet, axes, flat)
            gain = (proposal * jet.gradient).sum(axis=1)
            better = (jet.value >= best - _ROUNDING * (10 + np.abs(best))) & np.isfinite(gain + jet.value)
            if better.all():
                here, step, best, radius = trial, proposal, jet.value, np.maximum(radius, 2 * taken)
            else:
                here, step = np.where(better[:, None], trial, here), np.where(better[:, None], proposal, step)
                best = np.where(better, jet.value, best)
                radius = np.where(better, np.maximum(radius, 2 * taken), taken / 4)
            length = np.abs(step).max(axis=1)
            done = better & definite & (length < _LAST_STEP) & (gain < 1e-6)
            level = better & ~definite & (gain < 1e-3 * flat)
            stop = done | level | (radius < 1e-13) | (remaining == 0)
            if stop.any():
                rows, keep = active[stop], np.flatnonzero(~stop)
                for column, last in zip(end.x.T, np.where(done, (here + step).T, here.T), strict=True):
                    column[rows] = last[stop]  # several times as fast as indexing short rows
                end.value[rows], end.converged[rows] = np.where(done, best + gain / 2, best)[stop], done[stop]
                if not keep.size:
                    break
                which = keep if which is None else which[keep]
                active, here, step, best = active[keep], here[keep], step[keep], best[keep]
                radius, length = radius[keep], length[keep]
            taken = np.minimum(length, radius)
            trial = here + step * (taken / length)[:, None]
    return end


def holding(objective: Objective, axes: Sequence[int]) -> Objective:
    """The objective with derivatives that keep any climb from moving along these axes."""

    def held(x: Array, order: int, which: Index | None) -> Jet:
        jet, free = objective(x, order, which), ~np.isin(np.arange(x.shape[-1]), axes)
        parts = [jet.value, np.where(free, jet.gradient, 0.0)] if order else [jet.value]
        return Jet(
            *parts, *[np.where(free & free[:, None], jet.hessian, -np.eye(len(free)))] if order > 1 else []
        )

    return held if len(axes) else objective


def best_of(objective: Objective, candidates: Array, which: Index | None = None) -> Array:
    """From candidates of shape (n, count, k), each row's highest."""
    values = objective(candidates, 0, which).value
    return candidates[
        np.arange(len(candidates)), np.where(np.isfinite(values), values, -np.inf).argmax(axis=1)
    ]


def inverse_curvature(hessian: Array, known: Flags | None = None) -> Array:
    """The inverse of −hessian, made positive definite; NaN where the Hessian is not finite.

    Coordinates that are flagged as `known` get a variance of 0.
    """
    if known is not None and known.any():
        either = known[..., :, None] | known[..., None, :]
        return np.where(either, 0.0, inverse_curvature(np.where(either, -np.eye(known.shape[-1]), hessian)))
    if hessian.shape[-1] != 2:
        return _inverse_by_eigenvalues(hessian)
    # LAPACK takes as long over one 2 × 2 matrix as a study takes over a whole fit.
    a, b, d = -hessian[..., :1, :1], -hessian[..., :1, 1:], -hessian[..., 1:, 1:]
    with np.errstate(all="ignore"):
        determinant = a * d - b * b
        inverse = hessian[..., ::-1, ::-1] * np.array([[-1.0, 1.0], [1.0, -1.0]]) / determinant
        awkward = ~((a > _FLAT) & (d > _FLAT) & (determinant > 1e-12 * a * d))[..., 0, 0]
    if awkward.any():
        inverse[awkward] = _inverse_by_eigenvalues(hessian[awkward])
    return inverse


def _inverse_by_eigenvalues(hessian: Array) -> Array:
    usable = np.isfinite(hessian).all(axis=(-1, -2), keepdims=True)
    matrix = np.where(usable, -hessian, np.eye(hessian.shape[-1]))
    unit = 1 / np.sqrt(np.maximum(np.abs(np.diagonal(matrix, axis1=-2, axis2=-1)), _FLAT))
    units = unit[..., :, None] * unit[..., None, :]
    values, vectors = np.linalg.eigh(matrix * units)
    inverse = (vectors / np.maximum(np.abs(values), 1e-14)[..., None, :]) @ vectors.mT
    return np.where(usable, inverse * units, np.nan)


def climb_all(
    objective: Objective, starts: Array, which: Index, fixed: Sequence[int] = (), steps: int = 120
) -> Ascent:
    """A climb from each of the starts (n, count, k). The result has the same leading axes."""
    n, count, k = starts.shape
    found = maximise(objective, starts.reshape(-1, k), which.repeat(count), fixed, steps)
    return Ascent(
        found.x.reshape(n, count, k), found.value.reshape(n, count), found.converged.reshape(n, count)
    )


def highest(found: Ascent, among: Flags | bool = True) -> Ascent:
    """Each row's highest point, of those that `climb_all` gives. Of two level ones, one that converged."""
    value = np.where(among, found.value, -np.inf)
    at = np.arange(len(value)), (value + 5e-7 * found.converged).argmax(axis=1)
    return Ascent(found.x[at], value[at], found.converged[at] & np.isfinite(value[at]))

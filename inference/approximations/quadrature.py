"""The posterior without a Markov chain: a lattice rule around the mode, refined until it settles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lifetest.inference import explain
from lifetest.inference.approximations import lattice
from lifetest.inference.approximations.quantiles import QuantileCurve
from lifetest.inference.doubts import prior_doubts
from lifetest.inference.losses import ExpectationLoss, Loss, SquaredError
from lifetest.inference.posterior.expectations import (
    average,
    divergence_doubts,
    representable_or_infinite,
    variance_doubts,
)
from lifetest.inference.posterior.far_mass import plateau_doubts, unvisited_doubts
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.posterior.propriety import DEPTH
from lifetest.inference.problem import Problem, posterior_mode
from lifetest.inference.result import BAYESIAN_KINDS, Estimates, Result
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.checks import whole
from lifetest.likelihoods.combined.order import out_of_order
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.families.plain import is_regular
from lifetest.likelihoods.logmath import elementary
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Quantity
from lifetest.models.priors.joint import Priors

TOLERANCE = 0.003  # on the error estimate for the posterior's first two moments, in standard deviations
MAX_POINTS = 2**20
_COMPRESSED_FROM = 6.0  # in standard deviations
_ENOUGH_FAILURES = 20  # with fewer, the smallest rule seldom settles, and trying it is a waste
_TOGETHER = 2**15  # nodes handled at a time, over as many replications as fit


@dataclass(frozen=True)
class Nodes:
    """Weighted nodes for some replications that ended with the same number of them."""

    rows: Index
    points: Points  # (rows, nodes)
    log_weights: Array  # each row's weights sum to 1


def _error(excess: Array) -> Array:
    """The standard error of a sum over the last axis whose true value is 0, from the interleaved parts."""
    parts = excess.reshape(*excess.shape[:-1], -1, lattice.PARTS).swapaxes(-1, -2) @ np.ones(
        excess.shape[-1] // lattice.PARTS
    )
    return np.sqrt(lattice.PARTS) * parts.std(axis=-1, ddof=1)


class Quadrature(Result):
    kinds = BAYESIAN_KINDS
    mode: Mode

    def __init__(self, problem: Problem, mode: Mode, count: int, most: int) -> None:
        self.problem, self.mode, self.status = problem, mode, mode.status.copy()
        self.node_sets: list[Nodes] = []
        self.log_evidence, self.error = np.full(problem.size, np.nan), np.full(problem.size, np.nan)
        self._centre, self._root = mode.centre.copy(), mode.root.copy()
        pending = np.flatnonzero(mode.status == Status.OK)
        freedom = 6 if count < 2**15 else 4  # with nodes to spare, more of them go to the tails
        while pending.size:
            groups = np.array_split(pending, -(-len(pending) // max(1, _TOGETHER // count)))
            pending = np.concatenate(
                [self._integrate(rows, count, freedom, count >= most) for rows in groups]
            )
            # A posterior that has not settled has a long or a curved tail, so the nodes reach farther.
            count, freedom = min(4 * count, most), max(2, freedom - 2)

    def _integrate(self, rows: Index, count: int, freedom: int, last: bool) -> Index:
        """One pass. It keeps the replications that have settled, and returns the others, recentred."""
        posterior, root = self.mode.posterior, self._root[rows]
        nodes, log_density = lattice.nodes(root.shape[-1], count, freedom)
        jet, standard = posterior.with_standard((root @ nodes.T + self._centre[rows, :, None]).mT, 0, rows)
        with np.errstate(all="ignore"):
            # The outermost nodes of a large rule lie where a parameter overflows, and may come out as +inf.
            inside = (jet.value > self.mode.value[rows, None] - DEPTH) & (jet.value < np.inf)
            inside &= ~out_of_order(posterior.likelihood.points(standard, rows))
            log_weights = np.where(inside, jet.value - log_density, -np.inf)
            peak = log_weights.max(axis=1, keepdims=True)
            weights = elementary.exp(log_weights - peak)
            total = weights.sum(axis=1, keepdims=True)
            weights /= total
            # Moments are taken of a transform that compresses far nodes. Otherwise a few nodes in a long
            # tail would dominate both the error estimate and the centre and spread of the next pass.
            compressed = _COMPRESSED_FROM * np.arcsinh(nodes / _COMPRESSED_FROM)
            mean = weights @ compressed
            deviation = np.ascontiguousarray(compressed.T) - mean[:, :, None]
            first = weights[:, None, :] * deviation
            covariance = first @ deviation.mT
            variance = np.diagonal(covariance, axis1=1, axis2=2)
            second = first * deviation / variance[:, :, None] - weights[:, None, :]
            error = np.maximum(_error(first) / np.sqrt(variance), _error(second) / 4).max(axis=1)
        usable = np.isfinite(error)
        self.error[rows] = np.where(usable, error, np.inf)
        log_volume = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        self.log_evidence[rows] = peak[:, 0] + np.log(total[:, 0] / count) + log_volume
        done = usable & ((error < TOLERANCE) | last)
        if done.any():
            points = posterior.likelihood.points(standard[done], rows[done]).remembering()
            self.node_sets.append(Nodes(rows[done], points, (log_weights - peak - np.log(total))[done]))
        if last:
            self.status[rows[~usable]] = Status.NOT_CONVERGED
            return rows[:0]
        moved = usable & ~done
        self._centre[rows[moved]] += (root @ mean[:, :, None])[moved, :, 0]
        # If a few nodes held all the weight their covariance is near 0, so a little is added to it.
        self._root[rows[moved]] = root[moved] @ np.linalg.cholesky(
            covariance[moved] + 0.02 * np.eye(root.shape[-1])
        )
        return rows[~done]

    def _gather(self, function: Callable[[Nodes], Array], width: int) -> Array:
        result = np.full((self.problem.size, width), np.nan)
        with np.errstate(all="ignore"):
            for nodes in self.node_sets:
                result[nodes.rows] = function(nodes)
        return result

    @staticmethod
    def _curve(nodes: Nodes, quantity: Quantity, part: slice = slice(None)) -> QuantileCurve:
        weights = elementary.exp(nodes.log_weights[:, part])
        linked = quantity.linked(nodes.points if part == slice(None) else nodes.points[:, part]).value
        return QuantileCurve(
            quantity.link(nodes.points.model), linked, weights / weights.sum(axis=1, keepdims=True)
        )

    def estimate(self, quantity: Quantity, loss: Loss) -> Estimates:
        def median(nodes: Nodes) -> Array:
            parts = [slice(None), *(slice(i, None, lattice.PARTS) for i in range(lattice.PARTS))]
            whole_set, *others = (
                self._curve(nodes, quantity, part).at(np.array([0.5]))[:, 0] for part in parts
            )
            return np.stack([whole_set, np.std(others, axis=0, ddof=1) / np.sqrt(lattice.PARTS)], axis=1)

        def expectation(nodes: Nodes) -> Array:
            assert isinstance(loss, ExpectationLoss)
            found = average(quantity, loss, nodes.points, nodes.log_weights)
            return np.stack(
                [
                    representable_or_infinite(found.value, found.log_mean, self.mode, quantity, loss),
                    found.slope * _error(found.excess),
                ],
                axis=1,
            )

        value, error = self._gather(expectation if isinstance(loss, ExpectationLoss) else median, 2).T
        return self._estimates(value, error)

    def spread(self, quantity: Quantity) -> Array:
        def deviation(nodes: Nodes) -> Array:
            found = average(quantity, SquaredError(), nodes.points, nodes.log_weights)
            squares = np.where(nodes.log_weights > -np.inf, found.excess**2 * np.exp(-nodes.log_weights), 0.0)
            return (found.slope * np.sqrt(squares.sum(axis=1)))[:, None]

        return self._gather(deviation, 1)[:, 0]

    def interval(self, quantity: Quantity, kind: str, level: float) -> Array:
        if kind == "hpd":
            return self._gather(lambda nodes: self._curve(nodes, quantity).shortest(level), 2)
        return self._gather(
            lambda nodes: self._curve(nodes, quantity).at(np.array([1 - level, 1 + level]) / 2), 2
        )

    def weighted(self) -> tuple[Points, Array]:
        nodes = next(nodes for nodes in self.node_sets if nodes.rows[0] == 0)
        used = nodes.log_weights[0] > -np.inf
        points = Points(self.problem.model, nodes.points.standard[0, used], nodes.points.anchor[0, 0])
        return points, np.exp(nodes.log_weights[0, used])

    def unconverged(self) -> Flags:
        return self.error >= 3 * TOLERANCE

    def sampling_doubts(self) -> list[Doubt]:
        if self.error[0] < 3 * TOLERANCE:
            return unvisited_doubts(self.mode, self.weighted()[0].standard)
        return [
            Doubt(
                "not-converged",
                "Quadrature did not settle on this skewed or many-peaked posterior: its error is about "
                f"{self.error[0]:.1g} posterior standard deviations. Compare with method='nuts', or use a "
                "firmer prior.",
            )
        ]

    def doubts(self) -> list[Doubt]:
        plateau = []
        if self.status[0] == Status.OK:
            nodes, weights = self.weighted()
            plateau = plateau_doubts(self.mode, nodes.standard, weights)
        return [*prior_doubts(self.problem, self.mode), *plateau, *self.sampling_doubts()]

    def spread_doubts(self, quantity: Quantity) -> list[Doubt]:
        return variance_doubts(self.mode, quantity)

    def estimate_doubts(self, quantity: Quantity, loss: Loss) -> list[Doubt]:
        if doubts := divergence_doubts(self.mode, quantity, loss):
            return doubts
        found = self.estimate(quantity, loss)
        assert found.error is not None
        if not found.error[0] > 0.05 * np.ptp(self.interval(quantity, "equal-tailed", 0.68)) > 0:
            return []
        return [
            Doubt(
                "long-tail",
                f"The estimate of {quantity} under {loss} rests on a few nodes far in the posterior's tail, "
                "so it is unreliable. The median, loss=AbsoluteError(), is steadier.",
            )
        ]


def run(
    problem: Problem, rng: np.random.Generator, *, priors: Priors = None, points: int | None = None
) -> Quadrature:
    if (k := len(problem.model.parameters)) > explain.MAX_QUADRATURE_PARAMETERS:
        raise DataError(
            f"Quadrature takes up to three parameters, but {problem.model.name} has {k}. Use 'nuts'."
        )
    return around(problem, posterior_mode(problem, priors), points)


def around(problem: Problem, mode: Mode, points: int | None = None) -> Quadrature:
    """`points` is the least number of nodes. A single fit can afford more of them than a study's can."""
    k, likelihood = len(problem.model.parameters), problem.likelihood
    affordable = 2**28 // max(1, sum(len(block.weight) for block in likelihood.blocks))
    if mode.posterior.prior.log_root:  # an integral at each node
        affordable = min(affordable, 2**14)
    near_normal = k == 2 and is_regular(problem.model) and likelihood.failures.mean() >= _ENOUGH_FAILURES
    least = 8192 if k == 3 else lattice.FEWEST if near_normal and problem.size > 1 else 1024
    if points is None:
        points = max(least, min(problem.effort.least_nodes, affordable // 4))
    count = 1 << (whole(points, "points", 256, MAX_POINTS) - 1).bit_length()
    most = min(problem.effort.most_nodes, 1 << affordable.bit_length())
    return Quadrature(problem, mode, count, max(most, count))

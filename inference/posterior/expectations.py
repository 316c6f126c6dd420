"""Posterior expectations in log space, and the check that they are finite."""

from dataclasses import dataclass

import numpy as np

from lifetest.inference.losses import ExpectationLoss, Linex, Loss, SquaredError
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.posterior.propriety import DEPTH
from lifetest.inference.result import representable
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.errors import Doubt
from lifetest.likelihoods.links import Link
from lifetest.likelihoods.logmath import elementary
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import MeanLife, Moment, Quantity


def log_mean(log_terms: Array, log_weights: Array) -> tuple[Array, Array]:
    """log Σ w·U over the last axis, for weights that sum to 1; and each term's U / mean − 1, times w."""
    with np.errstate(all="ignore"):
        log_terms = np.where(log_weights > -np.inf, log_terms, 0.0)
        if np.isnan(log_terms).any():  # a formula may give out at a node too far away to count
            log_terms = np.where(np.isnan(log_terms) & (log_weights < -50), -np.inf, log_terms)
        weighted, weights = log_terms + log_weights, elementary.exp(log_weights)
        peak = weighted.max(axis=-1, keepdims=True)
        shares = elementary.exp(weighted - peak)
        total = shares.sum(axis=-1, keepdims=True)
        result, excess = np.where(np.isfinite(peak), peak + np.log(total), peak), shares / total - weights
        # Where every U is close to 1, as under LINEX with a small a·q, all that matters is in U − 1.
        if (near_one := np.abs(result) < 1e-3).any():
            small = weights * np.expm1(log_terms)
            rise = small.sum(axis=-1, keepdims=True)
            result = np.where(near_one, np.log1p(rise), result)
            excess = np.where(near_one, small - weights * rise, excess)
    return result[..., 0], excess


def is_plain_mean(quantity: Quantity, loss: Loss, model: Model) -> bool:
    """Whether the estimate is the mean of a quantity that may be negative, which has no log to work with."""
    return isinstance(loss, SquaredError) and not quantity.link(model).positive


@dataclass(frozen=True)
class Average:
    """An estimate from weighted points. Each point adds `slope` times its `excess` to its error."""

    value: Array
    log_mean: Array  # log E[U]; 0 for a plain mean
    slope: Array
    excess: Array


def average(quantity: Quantity, loss: ExpectationLoss, points: Points, log_weights: Array) -> Average:
    """Over the last axis of `points`, with weights that sum to 1."""
    working, link = quantity.working(points), quantity.link(points.model)
    with np.errstate(all="ignore"):
        if is_plain_mean(quantity, loss, points.model):
            weights = elementary.exp(log_weights)
            values = np.where(
                np.isnan(working.value) & (log_weights < -50) | (weights == 0), 0.0, working.value
            )
            mean = (weights * values).sum(axis=-1)
            return Average(
                mean, np.zeros_like(mean), np.ones_like(mean), weights * (values - mean[..., None])
            )
        mean, excess = log_mean(loss.log_term(working, link).value, log_weights)
        value, slope = loss.estimate(mean)
    return Average(value, mean, slope, excess)


def within_range(value: Array, link: Link) -> Array:
    """NaN where an approximation has left the quantity's range."""
    return np.where((value >= link.lower) & (value <= link.upper) & np.isfinite(value), value, np.nan)


def _divergence(
    mode: Mode, quantity: Quantity, loss: ExpectationLoss, seen: float, power: int = 1
) -> str | None:
    """Why E[U^power] is beyond a method that sees the posterior down to a fall of `seen` in log density.

    Either U is infinite somewhere in the support, or beyond `seen` U times the density comes back to its
    height in the bulk. What happens only beyond `DEPTH` is let pass: there nearly every mean is infinite.
    """
    points, fall = mode.survey
    # An integrated mean is infinite once its rule gives out, which far away says nothing of the true one.
    # Nor does a combined law's quantity, which may only have overflowed.
    law = points.model.whole
    closed = isinstance(quantity, MeanLife) and law.has_closed_mean
    if law.is_combined or (isinstance(quantity, Moment) and not closed):
        kept = fall < DEPTH
    else:
        kept = (fall < DEPTH) | (np.abs(points.standard[0]) < 50).all(axis=-1)
    points, fall = points[:, kept], fall[kept]
    with np.errstate(all="ignore"):
        linked, link = quantity.linked(points), quantity.link(points.model)
        working = link.working_jet(linked)
        plain = is_plain_mean(quantity, loss, points.model)
        log_u = power * (np.log(np.abs(working.value)) if plain else loss.log_term(working, link).value)[0]
        if (at_end := linked.value[0][np.isinf(linked.value[0]) & (log_u == np.inf)]).size:
            end = "infinite" if at_end[0] > 0 or not link.positive else "0"
            return f"{quantity} is itself {end} for some parameter values that the posterior allows"
        height = np.where(np.isnan(log_u), -np.inf, log_u - fall)
        if (height[(fall > seen) & (fall < DEPTH)] > height[fall < 8.0].max(initial=-np.inf) - 3.0).any():
            return "what is averaged grows as fast as the posterior's tail falls"
    return None


def divergence_doubts(mode: Mode, quantity: Quantity, loss: Loss, seen: float = 30.0) -> list[Doubt]:
    """Whether the expectation behind an estimate is infinite, or as good as infinite."""
    if not isinstance(loss, ExpectationLoss) or not (reason := _divergence(mode, quantity, loss, seen)):
        return []
    if (
        isinstance(loss, Linex) and loss.a > 0 and quantity.link(mode.posterior.model).positive
    ):  # exp(−a·q) is at most 1, so this expectation is finite
        return [
            Doubt(
                "long-tail",
                f"The estimate of {quantity} under {loss} is set by the posterior's far tail: a is large "
                "for the unit of this quantity. Choose one near the reciprocal of its posterior standard "
                "deviation.",
            )
        ]
    return [
        Doubt(
            "infinite",
            f"The posterior expectation behind the estimate of {quantity} under {loss} is infinite, or lies "
            f"in the far tail: {reason}. The median, loss=AbsoluteError(), always exists.",
        )
    ]


def variance_doubts(mode: Mode, quantity: Quantity, seen: float = 30.0) -> list[Doubt]:
    """The same for the posterior standard deviation."""
    if not _divergence(mode, quantity, SquaredError(), seen, power=2):
        return []
    return [
        Doubt(
            "infinite-variance",
            f"The posterior standard deviation of {quantity} is infinite, or set by the far tail. Judge its "
            "uncertainty by the interval.",
        )
    ]


def representable_or_infinite(
    value: Array, log_value: Array, mode: Mode, quantity: Quantity, loss: Loss
) -> Array:
    """As `representable`, but a single fit's estimate that diverges is infinite, in any unit."""
    if len(mode.x) == 1 and value[0] == np.inf and divergence_doubts(mode, quantity, loss):
        return value
    return representable(value, log_value, quantity, mode.posterior.model)

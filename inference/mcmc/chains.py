"""Posterior draws in chains, summarised and diagnosed by ArviZ."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from lifetest.inference import explain
from lifetest.inference.combined.draws import in_order
from lifetest.inference.doubts import prior_doubts
from lifetest.inference.losses import ExpectationLoss, Loss
from lifetest.inference.posterior.expectations import (
    Average,
    average,
    divergence_doubts,
    is_plain_mean,
    representable_or_infinite,
    variance_doubts,
)
from lifetest.inference.posterior.far_mass import plateau_doubts, unvisited_doubts
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem
from lifetest.inference.result import BAYESIAN_KINDS, Estimates, Result, representable, too_few
from lifetest.inference.status import Status, first_status
from lifetest.likelihoods.arrays import Array, Flags
from lifetest.likelihoods.checks import whole
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Quantity
from lifetest.likelihoods.system.threads import alone

MAX_DRAWS = 50_000_000
MAX_R_HAT = 1.01
MIN_ESS = 400
_SEEN = 15.0  # about the farthest that draws go, as a fall in log posterior density
_OTHER_ORDER = "The parts' medians must rise in the order given, and the data favour another. Reorder them."


def check_total(draws: int, limit: int = MAX_DRAWS) -> None:
    if draws > limit:
        raise DataError(f"The limit is {limit:,} draws in all, but this asks for {draws:,}.")


def checked_lengths(draws: int, tune: int, chains: int) -> tuple[int, int, int]:
    draws, tune, chains = whole(draws, "draws", 8), whole(tune, "tune", 10), whole(chains, "chains")
    check_total(chains * (draws + tune))
    return draws, tune, chains


@alone()
def _diagnose(draws: Array) -> dict[str, float]:
    """Rank-based diagnostics of draws of shape (chains, draws). One chain is judged by its two halves."""
    if not np.ptp(draws) > 0:
        return {"r_hat": np.nan, "ess_bulk": np.nan, "ess_tail": np.nan}
    halves = draws if len(draws) > 1 else draws[0, : draws.shape[1] // 2 * 2].reshape(2, -1)
    return {
        "r_hat": float(array_stats.rhat(halves)),
        "ess_bulk": float(array_stats.ess(draws, method="bulk")),
        "ess_tail": float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
    }


class Chains(Result):
    kinds = BAYESIAN_KINDS
    mode: Mode

    def __init__(self, problem: Problem, mode: Mode, standard: Array, statistics: dict[str, Any]) -> None:
        """`standard` is (replications, chains, draws, k), and each statistic lacks the last axis."""
        standard, self._kept = in_order(mode.posterior, standard)
        self.problem, self.mode = problem, mode
        self.status = (
            first_status(
                (mode.status != Status.OK, mode.status),
                (np.isnan(standard[:, 0, 0, 0]), Status.NO_PROPER_PEAK),
            )
            if problem.model.whole.sibling_groups
            else mode.status
        )
        self.points, self.statistics = problem.likelihood.points(standard), statistics

    def _values(self, quantity: Quantity) -> Array:
        return quantity.at(self.points)

    def _average(self, quantity: Quantity, loss: ExpectationLoss) -> Average:
        """Its `excess` is per draw, and in chains."""
        n, *shape, k = self.points.standard.shape
        count, draws = (
            math.prod(shape),
            self.problem.likelihood.points(self.points.standard.reshape(n, -1, k)),
        )
        found = average(quantity, loss, draws, np.full(count, -np.log(count)))
        return replace(found, excess=count * found.excess.reshape(n, *shape))

    def estimate(self, quantity: Quantity, loss: Loss) -> Estimates:
        model, single = (
            self.problem.model,
            self.problem.size == 1,
        )  # a study has Monte Carlo errors of its own
        with np.errstate(all="ignore"):
            if not isinstance(loss, ExpectationLoss):
                working, scale = quantity.working(self.points).value, quantity.link(model).working_link
                middle = np.median(working, axis=(1, 2))
                value = representable(scale.inverse(middle), middle, quantity, model)
                error = np.exp(scale.log_slope(middle)) * _mcse(working, "median") if single else None
                return self._estimates(value, error)
            found = self._average(quantity, loss)
            error = found.slope * _mcse(found.excess, "mean") if single else None
        return self._estimates(
            representable_or_infinite(found.value, found.log_mean, self.mode, quantity, loss), error
        )

    def spread(self, quantity: Quantity) -> Array:
        with np.errstate(all="ignore"):
            values = self._values(quantity)
            unit = np.maximum(
                np.abs(values).max(axis=(1, 2)), 1e-300
            )  # the squares of a tiny rate would underflow
            return unit * (values / unit[:, None, None]).std(axis=(1, 2), ddof=1)

    def interval(self, quantity: Quantity, kind: str, level: float) -> Array:
        values = self._values(quantity).reshape(self.problem.size, -1)
        values, largest = np.clip(values, -1e308, 1e308), 1e308  # differences of infinities would be NaN
        if kind == "hpd":
            limits = array_stats.hdi(values, level, axis=-1)
            limits[np.isnan(values).any(axis=1)] = np.nan
        else:
            limits = np.quantile(values, [(1 - level) / 2, (1 + level) / 2], axis=-1).T
        return np.where(np.abs(limits) >= largest, np.copysign(np.inf, limits), limits)

    def interval_doubts(self, quantity: Quantity, kind: str, level: float) -> list[Doubt]:
        return too_few(self.points.standard[0, ..., 0].size, level, "draws")

    def diagnostics(self, quantity: Quantity) -> dict[str, float]:
        return _diagnose(np.clip(quantity.linked(self.points).value[0], -1e300, 1e300))

    @cached_property
    def worst(self) -> dict[str, tuple[float, str]]:
        """The worst R-hat and effective sample size among the law's parameters, each with its parameter."""
        law = self.points.canonical
        rows = {
            name: _diagnose(x.value[0])
            for name, x in zip(law.model.parameters, law.linked_parameters(), strict=True)
        }
        return {
            "r_hat": max((np.nan_to_num(row["r_hat"], nan=np.inf), name) for name, row in rows.items()),
            "ess": min(
                (np.nan_to_num(min(row["ess_bulk"], row["ess_tail"])), name) for name, row in rows.items()
            ),
        }

    @property
    def divergences(self) -> int:
        return int(np.sum(self.statistics.get("diverging", 0)))

    def weighted(self) -> tuple[Points, Array]:
        draws = np.concatenate(self.points.standard[0])
        points = Points(self.problem.model, draws, self.problem.likelihood.anchor[0])
        return points, np.full(len(draws), 1 / len(draws))

    def unconverged(self) -> Flags:
        """A cheaper and looser check than a single fit's: a study has many chains, and averages over them."""
        draws = np.moveaxis(np.nan_to_num(self.points.standard), -1, 1)
        half = draws.shape[-1] // 2
        halves = draws[..., : 2 * half].reshape(*draws.shape[:2], -1, half)
        diverged = np.any(self.statistics.get("diverging", np.zeros((1, 1, 1))), axis=(1, 2))
        with np.errstate(all="ignore"):
            return diverged | ~(array_stats.rhat(halves, method="identity") < 1.05).all(axis=1)

    def failure(self) -> str:
        return (
            super().failure() if self.mode.status[0] != Status.OK else f"No draw was in order. {_OTHER_ORDER}"
        )

    def _advice(self, remedy: str) -> str:
        return remedy + explain.if_quadrature(self.problem.model, ", or use method='quadrature'") + "."

    def sampling_doubts(self) -> list[Doubt]:
        return list(self._sampling_doubts)

    @cached_property
    def _sampling_doubts(self) -> list[Doubt]:
        doubts, ((r_hat, name), (ess, scarce)) = [], self.worst.values()
        if self.divergences:
            doubts.append(
                Doubt(
                    "not-converged",
                    f"{self.divergences} draws diverged: the posterior has an edge too sharp for the "
                    f"sampler, which may have missed what lies near it. {self._advice('Use a firmer prior')}",
                )
            )
        if r_hat >= MAX_R_HAT:
            doubts.append(
                Doubt(
                    "not-converged",
                    f"The chains disagree about the {name} (R-hat {r_hat:.3f}, where below {MAX_R_HAT} is "
                    f"wanted). {self._advice('Raise draws and tune')}",
                )
            )
        if ess <= MIN_ESS:
            doubts.append(
                Doubt(
                    "not-converged",
                    f"The draws of the {scarce} are worth only {ess:.0f} independent ones (over {MIN_ESS} "
                    f"are wanted), so estimates and intervals are noisy. {self._advice('Raise draws')}",
                )
            )
        if self._kept[0] < 0.1:
            doubts.append(Doubt("not-converged", f"One chain was mostly out of order. {_OTHER_ORDER}"))
        return doubts + unvisited_doubts(self.mode, np.concatenate(self.points.standard[0]))

    def doubts(self) -> list[Doubt]:
        return list(self._doubts)

    @cached_property
    def _doubts(self) -> list[Doubt]:
        draws, weights = self.weighted()
        plateau = plateau_doubts(self.mode, draws.standard, weights)
        return [*prior_doubts(self.problem, self.mode), *plateau, *self.sampling_doubts()]

    def spread_doubts(self, quantity: Quantity) -> list[Doubt]:
        return variance_doubts(self.mode, quantity, _SEEN)

    def estimate_doubts(self, quantity: Quantity, loss: Loss) -> list[Doubt]:
        if not isinstance(loss, ExpectationLoss) or self.status[0] != Status.OK:
            return []
        if doubts := divergence_doubts(self.mode, quantity, loss, _SEEN):
            return doubts
        excess = self._average(quantity, loss).excess
        if is_plain_mean(quantity, loss, self.problem.model):
            excess = excess / (np.abs(excess).mean() or 1.0)
        # Kish's effective number of draws, with each weighted by its share of the expectation.
        if not (effective := excess.size / (1 + np.mean(excess**2))) < min(200, excess.size / 10):
            return []
        return [
            Doubt(
                "long-tail",
                f"The estimate of {quantity} under {loss} rests on a few draws (in effect {effective:.0f} of "
                f"{excess.size}), so it and its Monte Carlo error are unreliable. The median, "
                "loss=AbsoluteError(), is steadier.",
            )
        ]


@alone()
def _mcse(draws: Array, method: str) -> Array:
    """ArviZ's Monte Carlo error for a batch of one, on draws rescaled so that it takes none for constant."""
    width = np.ptp(draws)
    if not np.isfinite(width) or width == 0:
        return np.array([0.0 if np.all(draws == draws.flat[0]) else np.nan])
    return width * array_stats.mcse((draws - draws.mean()) / width, method=method)

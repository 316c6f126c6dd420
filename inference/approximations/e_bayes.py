"""E-Bayes estimates (Han 2009): Bayes estimates, averaged over priors of the hyperparameters.

The data do not update those priors. Each test is fitted by quadrature under many values of the
hyperparameters, spread evenly over their probabilities, as one batch.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from lifetest.inference import explain
from lifetest.inference.approximations.quadrature import Quadrature
from lifetest.inference.approximations.quantiles import QuantileCurve
from lifetest.inference.losses import Loss, SquaredError
from lifetest.inference.posterior.expectations import divergence_doubts, variance_doubts
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem, posterior_mode
from lifetest.inference.result import BAYESIAN_KINDS, Estimates, Result, systematic_sample
from lifetest.inference.status import Status, Statuses
from lifetest.likelihoods.arrays import Array, Flags
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Quantity
from lifetest.models.priors import Beta, Gamma, InverseGamma, LogNormal, Normal, Uniform
from lifetest.models.priors.base import Prior
from lifetest.models.priors.joint import Priors
from lifetest.models.priors.kinds import MULTIPLE

_QUANTILES: dict[type, Any] = {
    Uniform: lambda p, lower, upper: lower + p * (upper - lower),
    Beta: stats.beta.ppf,
    Gamma: lambda p, shape, rate: stats.gamma.ppf(p, shape) / rate,
    InverseGamma: lambda p, shape, scale: stats.invgamma.ppf(p, shape) * scale,
    Normal: stats.norm.ppf,
    LogNormal: lambda p, mu, sigma: np.exp(stats.norm.ppf(p, mu, sigma)),
}
_EXAMPLE = "as in {'scale': InverseGamma('a', 'b'), 'a': Uniform(0, 1), 'b': Uniform(0, 100)}"
_POOLED = 2**16  # the points of the averaged posterior, for intervals and predictions


def _named(value: Any) -> tuple[float, str] | None:
    """The factor and the name in a hyperparameter such as "b" or "4*b"."""
    if not isinstance(value, str):
        return None
    found = re.fullmatch(MULTIPLE, value)
    return (float(found[1]), found[2]) if found else (1.0, value)


def _hyperpriors(model: Model, priors: Priors) -> dict[str, Prior]:
    given = priors if isinstance(priors, Mapping) else {}
    named = [_named(x) for prior in given.values() for x in getattr(prior, "hyperparameters", {}).values()]
    own = {*model.parameters, *model.fixed}
    names = sorted({x[1] for x in named if x} - own)
    if not names:
        raise DataError(f"E-Bayes needs a hyperparameter with a name and a prior of its own, {_EXAMPLE}.")
    for name in names:
        prior = given.get(name)
        if type(prior) not in _QUANTILES or any(map(_named, prior.hyperparameters.values())):  # type: ignore[union-attr]
            raise DataError(
                f"The hyperparameter {name} needs a proper prior from lifetest.priors, with numbers, "
                f"{_EXAMPLE}."
            )
    return {name: given[name] for name in names}


def priors_at(model: Model, priors: Priors, shares: Array | float = 0.5) -> dict[str, Any]:
    """The parameters' priors, with the hyperparameters at their medians, or at each row of probabilities."""
    above = _hyperpriors(model, priors)
    shares = np.broadcast_to(shares, (*np.shape(shares)[:-1], len(above)))
    values = {
        name: _QUANTILES[type(prior)](shares[..., i], *prior.hyperparameters.values())
        for i, (name, prior) in enumerate(above.items())
    }
    assert isinstance(priors, Mapping)
    chosen = {name: prior for name, prior in priors.items() if name not in above}
    for name, prior in chosen.items():
        named = {key: _named(x) for key, x in getattr(prior, "hyperparameters", {}).items()}
        if not (numbers := {key: x[0] * values[x[1]] for key, x in named.items() if x and x[1] in values}):
            continue
        # The extremes go through the prior's own checks. It then holds a number for each row.
        for extreme in (np.min, np.max):
            chosen[name] = replace(prior, **{key: float(extreme(x)) for key, x in numbers.items()})
        if shares.ndim > 1:
            link = model.link_of(name)
            if isinstance(prior, Uniform) or prior.ends(link) != (link.lower, link.upper):
                raise DataError(
                    f"For E-Bayes the prior on {name} must have that parameter's range, {_EXAMPLE}."
                )
            vars(chosen[name]).update(numbers)
    return chosen


class EBayes(Result):
    kinds = BAYESIAN_KINDS
    mode: Mode

    def __init__(self, problem: Problem, rng: np.random.Generator, *, priors: Priors = None) -> None:
        model, k = problem.model, len(problem.model.parameters)
        if k > explain.MAX_QUADRATURE_PARAMETERS:
            raise DataError(f"E-Bayes takes up to three parameters, but {model.name} has {k}. Fix one.")
        self.problem, self.mode = problem, posterior_mode(problem, priors_at(model, priors))
        assert isinstance(priors, Mapping)
        self.stated_priors = dict(priors)
        nodes, rows = (256, 1024, 8192)[k - 1], sum(len(x.weight) for x in problem.likelihood.blocks)
        affordable = 2 ** int(np.log2(2**26 / (nodes * max(rows, 32))))
        self._each = each = int(np.clip(affordable, 64, 2048)) if problem.data is not None else 64
        # In each hyperparameter alone this is the midpoint rule.
        shares = stats.qmc.Sobol(len(_hyperpriors(model, priors)), scramble=False).random(each) + 0.5 / each
        copies = problem.like(problem.samples.take(np.arange(problem.size).repeat(each)), problem.scheme)
        mode = posterior_mode(copies, priors_at(model, priors, np.tile(shares, (problem.size, 1))))
        self._fits = Quadrature(copies, mode, nodes, 4 * nodes)
        self.status = np.maximum(self.mode.status, self._worst(self._fits.status))

    def _by_test(self, values: Any) -> Any:
        return values.reshape(self.problem.size, self._each)

    def _worst(self, status: Statuses) -> Statuses:
        return self._by_test(status).max(axis=1)

    def estimate(self, quantity: Quantity, loss: Loss) -> Estimates:
        found = self._fits.estimate(quantity, loss)
        values, status = self._by_test(found.value), np.maximum(self.status, self._worst(found.status))
        value, coarser = values.mean(axis=1), values[:, : self._each // 2].mean(axis=1)
        error = np.hypot(value - coarser, self._by_test(found.error).mean(axis=1))
        return Estimates(np.where(status == Status.OK, value, np.nan), status, error)

    def spread(self, quantity: Quantity) -> Array:
        means = self._by_test(self._fits.estimate(quantity, SquaredError()).value)
        return np.sqrt(means.var(axis=1) + self._by_test(self._fits.spread(quantity) ** 2).mean(axis=1))

    def _pooled(self, test: int) -> tuple[Points, Array]:
        """The mean of one test's posteriors."""
        own = [(x, x.rows // self._each == test) for x in self._fits.node_sets]
        standard = np.vstack(
            [x.points.standard[rows].reshape(-1, len(self.problem.model.parameters)) for x, rows in own]
        )
        weights = np.exp(np.concatenate([x.log_weights[rows].ravel() for x, rows in own])) / self._each
        kept = np.flatnonzero(weights)
        if len(kept) > _POOLED:
            kept = kept[np.argsort(standard[kept, 0])]
            kept = kept[systematic_sample(weights[kept], _POOLED, 0.5)]
            weights = np.full(len(weights), 1 / _POOLED)
        return Points(self.problem.model, standard[kept], self.problem.likelihood.anchor[test]), weights[kept]

    @cached_property
    def _first(self) -> tuple[Points, Array]:
        return self._pooled(0)

    def weighted(self) -> tuple[Points, Array]:
        return self._first

    def interval(self, quantity: Quantity, kind: str, level: float) -> Array:
        limits = np.full((self.problem.size, 2), np.nan)
        for test in np.flatnonzero(self.status == Status.OK).tolist():
            points, weights = self._pooled(test) if test else self._first
            with np.errstate(all="ignore"):
                curve = QuantileCurve(
                    quantity.link(points.model), quantity.linked(points).value[None], weights[None]
                )
                limits[test] = (
                    curve.shortest(level) if kind == "hpd" else curve.at(np.array([1 - level, 1 + level]) / 2)
                )
        return limits

    def unconverged(self) -> Flags:
        return self._by_test(self._fits.unconverged()).mean(axis=1) > 0.05

    def sampling_doubts(self) -> list[Doubt]:
        text = "Quadrature did not settle under some values of the hyperparameters. Use firmer priors."
        return [Doubt("not-converged", text)] * bool(self.unconverged()[0])

    def doubts(self) -> list[Doubt]:
        return self.sampling_doubts()

    def spread_doubts(self, quantity: Quantity) -> list[Doubt]:
        return variance_doubts(self.mode, quantity)

    def estimate_doubts(self, quantity: Quantity, loss: Loss) -> list[Doubt]:
        if doubts := divergence_doubts(self.mode, quantity, loss):
            return doubts
        errors = self._fits.estimate(quantity, loss).error
        assert errors is not None
        if (
            not errors[: self._each].mean()
            > 0.01 * np.ptp(self.interval(quantity, "equal-tailed", 0.68)[0])
            > 0
        ):
            return []
        text = (
            f"Under some values of the hyperparameters, the estimate of {quantity} under {loss} rests on the "
            "posterior's far tail, so it is unreliable. The median, loss=AbsoluteError(), is steadier."
        )
        return [Doubt("long-tail", text)]

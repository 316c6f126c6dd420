"""Exact, independent draws from the posterior of the Weibull rate form (Moghorbi 2025, section 2.2).

With m failures and the exposure A = Σ t^shape, a Gamma(a, b) prior makes the rate Gamma(a + m, b + A) given
the shape. Integrating it out leaves the shape's marginal, from which SciPy draws by numerical inversion.

The default prior on the rate is not gamma. It is 1/(rate·shape) times a normal curve no higher than 1, so
draws under the first factor are kept with the probability of the second, which is exact too.

With the shape or the scale fixed, the one parameter that is left is drawn by numerical inversion directly.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats.sampling import NumericalInversePolynomial, UNURANError

from lifetest.inference import explain
from lifetest.inference.mcmc.chains import Chains, check_total
from lifetest.inference.nonparametric.product_limit import require_exact
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem, posterior_mode, posterior_of
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.likelihoods.checks import whole
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.families import Weibull, WeibullRate
from lifetest.likelihoods.links import LOG
from lifetest.likelihoods.model import Model
from lifetest.models.posterior import Posterior
from lifetest.models.priors.defaults import SCALE_SPREAD
from lifetest.models.priors.jeffreys import Jeffreys
from lifetest.models.priors.joint import Entry, Priors
from lifetest.models.priors.kinds import Flat, Gamma, Reciprocal

_MAX_DRAWS = 10_000_000  # below the samplers' limit: each draw has several working copies here


def _instead(model: Model) -> str:
    return f"method={explain.posterior_methods(model)}"


def _conjugate(posterior: Posterior) -> tuple[float, float | str] | None:
    """The rate's gamma hyperparameters, or None for the default prior."""
    family, given = posterior.model.family, posterior.prior.given
    prior = given.get(family.parameters[1])
    dependent = any(any(e.named) for e in posterior.prior.structure.entries if e.name == "shape")
    if prior is None and not dependent:
        return None
    if family is WeibullRate and not dependent:
        if isinstance(prior, Reciprocal | Flat):
            return float(isinstance(prior, Flat)), 0.0
        if isinstance(prior, Gamma) and not isinstance(prior.shape, str):
            return prior.shape, prior.rate
    raise DataError(
        "Exact draws need the family 'weibull-rate' with a Gamma, Reciprocal, Flat or default prior on the "
        f"rate, and a prior on the shape that does not depend on it. Use {_instead(posterior.model)}."
    )


@lru_cache(maxsize=32)
def _shape_prior(entry: Entry) -> Kernel:
    return Kernel(
        lambda x, *numbers: [entry.kind.density_of_linked(LOG, x[0], *numbers)], 1, len(entry.named)
    )


@dataclass
class _Marginal:
    """One test's posterior, with times measured from the anchor."""

    log_t: Array
    weight: Array  # negative for entries
    failures: float
    log_failure_times: float  # their sum
    anchor: float
    entry: Entry
    numbers: list[float]
    conjugate: tuple[float, float | str] | None
    peak: float = 0.0

    def rate_given(self, x: Array) -> tuple[float, Array]:
        """Given log shapes x, exp(offset) is gamma: its shape parameter, and the log of its rate."""
        a, b = self.conjugate or (0.0, 0.0)
        shape, latest = np.exp(x), self.log_t.max()
        # With entries the weights cancel, and at a small shape only expm1 keeps what is left.
        relative = self.weight.sum() + np.expm1(np.multiply.outer(shape, self.log_t - latest)) @ self.weight
        log_exposure = shape * latest + np.log(relative)
        log_b = x if isinstance(b, str) else math.log(b) if b else -np.inf
        return a + self.failures, np.logaddexp(log_exposure, log_b - shape * self.anchor)

    def log_density(self, x: float) -> float:
        a, b = self.conjugate or (0.0, 0.0)
        count, log_rate = self.rate_given(np.array(x))
        (prior,) = _shape_prior(self.entry).tape(0)(x, *self.numbers)
        powers = self.failures + a * isinstance(b, str) - (self.conjugate is None)
        return float(
            prior + powers * x + math.exp(x) * (self.log_failure_times - a * self.anchor) - count * log_rate
        )

    def logpdf(self, x: float) -> float:
        return self.log_density(x) - self.peak


def _marginal(posterior: Posterior, i: int, conjugate: tuple[float, float | str] | None) -> _Marginal:
    likelihood = posterior.likelihood
    rows = [
        (b.kind, b.columns[0][:, i], b.weight[:, min(i, b.weight.shape[1] - 1)]) for b in likelihood.blocks
    ]
    log_t, weight = (np.concatenate([row[j] for row in rows]) for j in (1, 2))
    total = sum(float(t @ w) for kind, t, w in rows if kind == "density")
    steps = posterior.prior.structure.in_order(list(posterior.prior.numbers[i]), {"shape": 1.0})
    entry, numbers = next(step for step in steps if step[0].name == "shape")
    log_t, place = np.unique(log_t, return_inverse=True)
    weight = np.bincount(place, weight)  # a unit that leaves as it enters cancels out
    used, failures, anchor = weight != 0, likelihood.failures[i], likelihood.anchor[i]
    return _Marginal(log_t[used], weight[used], failures, total, anchor, entry, numbers, conjugate)


def _inversion(
    density: Any, centre: float, domain: tuple[float, float], failures: float, rng: np.random.Generator
) -> Any:
    # Rounding in the log density grows with the number of failures, and no table can be finer than that.
    resolution = min(1e-5, max(1e-9, 1e-14 * failures))
    return NumericalInversePolynomial(
        density, center=centre, domain=domain, u_resolution=resolution, random_state=rng
    )


def _draw_one_parameter(mode: Mode, i: int, count: int, rng: np.random.Generator) -> Array:
    """Standard coordinates of shape (count, 1)."""
    which, centre, deviation = np.array([i]), mode.x[i], mode.root[i, 0]

    def logpdf(z: float) -> float:
        value = mode.posterior((centre + deviation * z)[None], 0, which).value[0] - mode.value[i]
        return -math.inf if math.isnan(value) else value

    failures = mode.posterior.likelihood.failures[i]
    z = _inversion(SimpleNamespace(logpdf=logpdf), 0.0, (-300.0, 300.0), failures, rng).rvs(count)
    return mode.posterior.points((centre + deviation * z[:, None])[None], which).standard[0]


def _draw(mode: Mode, i: int, marginal: _Marginal, count: int, rng: np.random.Generator) -> Array:
    """Standard coordinates of shape (count, 2)."""
    centre = float(mode.posterior.points(mode.x[i : i + 1], np.array([i])).standard[0, 0])
    if marginal.failures == 0 and not (marginal.conjugate and marginal.conjugate[0]):
        raise ValueError("there are no failures")
    marginal.peak = marginal.log_density(centre)
    low, high = marginal.entry.bounds(marginal.numbers)
    domain = max(math.log(low) if low else -np.inf, centre - 300), min(math.log(high or np.inf), centre + 20)
    shapes = _inversion(marginal, centre, domain, marginal.failures, rng)
    kept, piece = np.empty((0, 2)), max(1, 2**20 // len(marginal.log_t))
    for _ in range(200):
        x = shapes.rvs(count)
        parts = [marginal.rate_given(x[j : j + piece]) for j in range(0, count, piece)]
        log_rate = np.concatenate([part[1] for part in parts])
        offset = stats.loggamma.rvs(parts[0][0], size=count, random_state=rng) - log_rate
        draws = np.c_[x, offset]
        if marginal.conjugate is None:
            log_scale = marginal.anchor - offset * np.exp(-x)
            distance = (log_scale - mode.posterior.likelihood.typical.life[i]) / SCALE_SPREAD
            draws = draws[rng.standard_exponential(count) > distance**2 / 2]
        if len(kept := np.r_[kept, draws]) >= count:
            return kept[:count]
    raise ValueError("the default prior rejects nearly every draw")


class ExactDraws(Chains):
    trouble = ""  # why the draws failed, in the last replication in which they did

    def failure(self) -> str:
        return self.trouble or super().failure()


def run(
    problem: Problem, rng: np.random.Generator, *, priors: Priors = None, draws: int = 2500, chains: int = 4
) -> Chains:
    model, shape = problem.model, (whole(chains, "chains"), whole(draws, "draws", 8))
    check_total(count := math.prod(shape), _MAX_DRAWS)
    if model.whole.is_combined or model.family.law is not Weibull:
        instead = explain.posterior_methods(model)
        raise DataError(
            f"Exact draws exist for 'weibull-rate', not for {model.name!r}. Use method={instead}."
        )
    if isinstance(priors, Jeffreys):
        other = explain.if_quadrature(problem.model, "'quadrature'", "'metropolis'")
        raise DataError(f"Exact draws need priors by name. For Jeffreys' prior, use method={other}.")
    conjugate = None if model.fixed else _conjugate(posterior_of(problem, priors))
    if not model.fixed or problem.samples.windows:
        require_exact(problem.samples, "The method 'gibbs'", _instead(model), entries=True)
    mode = posterior_mode(problem, priors)
    standard, status, trouble = (
        np.full((problem.size, count, mode.x.shape[1]), np.nan),
        mode.status.copy(),
        "",
    )
    for i in map(int, np.flatnonzero(mode.status == Status.OK)):
        try:
            with np.errstate(all="ignore"):
                if model.fixed:
                    standard[i] = _draw_one_parameter(mode, i, count, rng)
                else:
                    standard[i] = _draw(mode, i, _marginal(mode.posterior, i, conjugate), count, rng)
        except (UNURANError, ValueError) as error:
            advice = (
                "Use" if conjugate or model.fixed else "Give 'weibull-rate' a Gamma prior on the rate, or use"
            )
            status[i], trouble = (
                Status.NOT_CONVERGED,
                f"Exact draws failed here ({error}). {advice} {_instead(model)}.",
            )
    result = ExactDraws(problem, mode, standard.reshape(problem.size, *shape, -1), {})
    result.status, result.trouble = status, trouble
    return result

"""Random-walk Metropolis. The chains of all the tests step together, and nothing is compiled for a model."""

from typing import Any

import numpy as np

from lifetest.inference.combined.draws import order_matters
from lifetest.inference.mcmc.chains import Chains, checked_lengths
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem, posterior_mode
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.combined.order import out_of_order
from lifetest.likelihoods.system.progress import progress_bar, waiting
from lifetest.models.priors.joint import Priors

_TARGET = 0.33  # near the best acceptance rate for two or three parameters
_BLOCK = 50  # steps whose random numbers are drawn at once, and between adjustments of the step size


def _step_together(
    mode: Mode, draws: int, tune: int, chains: int, thin: int, rng: np.random.Generator, bar: Any
) -> tuple[Array, Array]:
    """Free coordinates of shape (replications, chains, draws, k), proposed from the inverse information; and
    the share of the `thin` proposals before each draw that were accepted."""
    tests, k = mode.x.shape
    owner = np.repeat(np.arange(tests), chains)

    # A chain that crossed to another order of a law's parts may never come back, so it is not let cross.
    keeps_order = order_matters(mode.posterior) & ~out_of_order(mode.posterior.points(mode.x))[owner]

    def density(x: Array) -> Array:
        jet, standard = mode.posterior.with_standard(x, 0, owner)
        if not keeps_order.any():
            return jet.value
        crossed = keeps_order & out_of_order(mode.posterior.likelihood.points(standard, owner))
        return np.where(crossed, -np.inf, jet.value)

    root, size = mode.root[owner], np.full(len(owner), 2.38 / np.sqrt(k))
    # Chains start apart, so that R-hat can find a disagreement, but not where the density is negligible.
    x = mode.centre[owner] + (root @ rng.uniform(-2, 2, (len(owner), k, 1)))[..., 0]
    x = np.where((density(x) > mode.value[owner] - 20)[:, None], x, mode.x[owner]).T.copy()
    value, path = density(x.T), np.empty((tune + draws, k, len(owner)))
    accepted = np.zeros((tune + draws, len(owner)), np.uint16)
    for first in range(0, tune + draws, _BLOCK):
        count = min(_BLOCK, tune + draws - first)
        normal, columns = rng.standard_normal((count * thin, k, len(owner))), (root.T * size).copy()
        jumps = (columns * normal[:, :, None]).sum(axis=1)
        slack = rng.standard_exponential((count * thin, len(owner)))
        for step in range(count * thin):
            trial = x + jumps[step]
            height = density(trial.T)
            accept = (height + slack[step] > value) & (height < np.inf)
            path[first + step // thin] = x = np.where(accept, trial, x)
            value = np.where(accept, height, value)
            accepted[first + step // thin] += accept
        if first + count <= tune:
            rate = accepted[first : first + count].reshape(count, tests, chains).mean(axis=(0, 2)) / thin
            size *= np.exp((rate - _TARGET) * 1.5)[owner]
        bar.update(count * chains)
    free = np.ascontiguousarray(path[tune:].transpose(2, 0, 1)).reshape(tests, chains, draws, k)
    return free, accepted[tune:].T.reshape(tests, chains, draws) / thin


def run(
    problem: Problem,
    rng: np.random.Generator,
    *,
    priors: Priors = None,
    draws: int | None = None,
    tune: int = 500,
    chains: int = 4,
    progress: bool | None = None,
) -> Chains:
    with waiting("Fitting", False if progress is False else None):
        mode = posterior_mode(problem, priors)
    # A step gains less the more parameters there are. Where the prior is an integral, steps cost too much.
    careful = problem.effort.steps_by_parameter and not mode.posterior.prior.log_root
    thin, usual = (mode.x.shape[1], 5000) if careful else (1, 2500)
    draws, tune, chains = checked_lengths(usual if draws is None else draws, tune, chains)
    with progress_bar(chains * (draws + tune), "Metropolis", progress) as bar, np.errstate(all="ignore"):
        free, accepted = _step_together(mode, draws, tune, chains, thin, rng, bar)
    free[mode.status != Status.OK] = np.nan
    return Chains(problem, mode, mode.posterior.points(free).standard, {"acceptance_rate": accepted})

"""NUTS by nutpie, on the whitened model."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import nutpie
import pyarrow

from lifetest.inference import explain
from lifetest.inference.mcmc.chains import Chains, checked_lengths
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem, posterior_mode
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import positive
from lifetest.likelihoods.errors import DataError, NoEstimateError
from lifetest.likelihoods.system.progress import progress_bar, waiting
from lifetest.likelihoods.system.threads import alone
from lifetest.models.priors.joint import Priors, Structure
from lifetest.models.wall import wall_of
from lifetest.models.whitened import INPUTS, VARIABLE, whitened_inputs, whitened_model

# From a structure, kinds of row and inputs to draws (chains, draws, k) and statistics (chains, draws).
type Sampler = Callable[[Structure, tuple[str, ...], Array], tuple[Array, dict[str, Any]]]

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


def _sample(problem: Problem, mode: Mode, shape: tuple[int, int], sampler: Sampler) -> Chains:
    posterior, statistics = mode.posterior, dict[str, Array]()
    free = np.full((problem.size, *shape, mode.x.shape[1]), np.nan)
    for i in np.flatnonzero(mode.status == Status.OK):
        # Any whitening near the right one will do, and a rounded one is the same in every unit of time.
        grid = 2.0 ** (np.floor(np.log2(np.diag(mode.root[i]))) - 7)
        centre = np.round(mode.centre[i] / grid) * grid
        root = np.round(mode.root[i] / grid[:, None]) * grid[:, None]
        if wall := wall_of(posterior, int(i), root):
            centre, root = wall.whitening(centre, root, problem.model.axes)
        whitened, own = sampler(*whitened_inputs(posterior, int(i), centre, root, wall))
        sampled = centre + whitened @ root.T
        free[i] = wall.free(sampled, problem.model.axes) if wall else sampled
        for name, values in own.items():
            statistics.setdefault(name, np.zeros((problem.size, *shape), values.dtype))[i] = values
    return Chains(problem, mode, posterior.points(free).standard, statistics)


@lru_cache(maxsize=64)
def _compiled(structure: Structure, kinds: tuple[str, ...]) -> Any:
    return nutpie.compile_pymc_model(whitened_model(structure, kinds), freeze_model=False)


def _for_nuts(structure: Structure, kinds: tuple[str, ...], inputs: Array, progress: bool | None) -> Any:
    with alone(), waiting("Compiling", progress):
        from lifetest.inference.mcmc.without_compiling import for_nutpie
        from lifetest.models.interpreted import packed

        if (memory := packed(structure, kinds, inputs)) is not None and (model := for_nutpie(memory)):
            return model
        return _compiled(structure, kinds).with_data(**{INPUTS: inputs})


def _nuts(
    draws: int, tune: int, chains: int, accept: float, rng: np.random.Generator, progress: bool | None
) -> Sampler:
    def sampler(structure: Structure, kinds: tuple[str, ...], inputs: Array) -> tuple[Array, dict[str, Any]]:
        model = _for_nuts(structure, kinds, inputs, progress)
        with progress_bar(chains * (draws + tune), "NUTS", progress) as bar:
            try:
                values, statistics = nutpie.sample(
                    model,
                    draws=draws,
                    tune=tune,
                    chains=chains,
                    seed=int(rng.integers(2**32)),
                    target_accept=accept,
                    progress_bar=False,
                    progress_callback=None
                    if bar.disable
                    else lambda state: bar.update(sum(c.finished_draws for c in state) - bar.n),
                    return_raw_trace=True,
                ).get_arrow_trace()
            except RuntimeError as error:
                also = explain.if_quadrature(structure.model, " or 'quadrature'")
                raise NoEstimateError(
                    f"NUTS could not sample this posterior ({error}). Use method='metropolis'{also}."
                ) from error

        if len(values) < chains or any(batch.num_rows < tune + draws for batch in values):
            raise KeyboardInterrupt  # nutpie catches it, and returns what it has drawn so far

        def column(batches: Any, name: str) -> Any:
            arrays = (pyarrow.array(batch.column(name)).slice(tune) for batch in batches)
            return np.stack([(a.flatten() if name == VARIABLE else a).to_numpy(False) for a in arrays])

        kept = {new: column(statistics, old) for old, new in _STATISTICS.items()}
        return column(values, VARIABLE).reshape(chains, draws, -1), kept

    return sampler


def nuts(
    problem: Problem,
    rng: np.random.Generator,
    *,
    priors: Priors = None,
    draws: int | None = None,
    tune: int = 500,
    chains: int = 4,
    target_accept: float | None = None,
    progress: bool | None = None,
) -> Chains:
    """A single fit that leaves `target_accept` or `draws` open is run again more carefully if need be."""
    length, tune, chains = checked_lengths(2000 if draws is None else draws, tune, chains)
    if target_accept is not None and positive(target_accept, "target_accept") >= 1:
        raise DataError(f"target_accept must lie between 0 and 1, but it is {target_accept}.")
    with waiting("Fitting", False if progress is False else None):
        mode = posterior_mode(problem, priors)
    if mode.posterior.prior.log_root:
        other = explain.if_quadrature(problem.model, "'quadrature'", "'metropolis'")
        raise DataError(f"Here Jeffreys' prior is an integral, and NUTS needs a formula. Use method={other}.")
    accept, higher = target_accept or 0.85, [] if target_accept else [0.97, 0.997]
    while True:
        result = _sample(problem, mode, (chains, length), _nuts(length, tune, chains, accept, rng, progress))
        if not problem.effort.samples_again or result.status[0] != Status.OK or not result.sampling_doubts():
            return result
        if result.divergences and higher:
            accept = higher.pop(0)
        elif not result.divergences and draws is None and length < 8000:
            length *= 4
        else:
            return result

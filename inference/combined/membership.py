"""Each unit's probability of belonging to each part of a population, or of having failed from each cause."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import log_expit, softmax

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.combined.attribution import row_logliks
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.data.causes import names_in
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, changed, covariates_of
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points, stacked

_TOGETHER = 2**19  # rows × points at a time


def _linked(points: Points, data: LifeData, name: str) -> Array:
    """One of the law's linked parameters, for each row and point."""
    model = points.model
    if name in model.fixed:
        return model.whole.link_of(name).finite(model.fixed[name])
    if not isinstance(model, LinearModel) or name not in model.formulas:
        return stacked(points.linked_parameters())[:, model.parameters.index(name)]
    predictor = model.predictors(covariates_of(data))[model.inner.parameters.index(name)]
    return predictor.rest[:, None] + predictor.slopes @ points.standard[:, predictor.axes].T  # type: ignore[index,operator]


def _logliks(points: Points, data: LifeData) -> Array:
    return row_logliks(points, replace(as_samples(data), entries=None, windows=None), len(data))


def _of_parts(points: Points, data: LifeData, parts: tuple[str, ...]) -> Array:
    weights = [np.exp(log_expit(_linked(points, data, f"{part}.weight"))) for part in parts[:-1]]
    pairs = zip(parts, [*weights, 1 - sum(weights)], strict=True)
    return softmax([np.log(w) + _logliks(points.with_only(frozenset([x])), data) for x, w in pairs], axis=0)


def _of_causes(points: Points, data: LifeData, causes: tuple[str, ...]) -> Array:
    failed, logs = data.upper < np.inf, []
    for cause in causes:
        allowed = np.array([label is None or cause in names_in(label) for label in data.cause])
        logs.append(np.where(allowed[:, None], _logliks(points, changed(data, cause=cause)), -np.inf))
    return np.where(failed[:, None], softmax(logs, axis=0), np.nan)


def _of_immunity(points: Points, data: LifeData, _: tuple[str, ...]) -> Array:
    immune = np.exp(log_expit(-_linked(points, data, "fraction")) - _logliks(points, data))
    immune = np.where((data.upper < np.inf)[:, None], 0.0, np.minimum(immune, 1.0))
    return np.array([1 - immune, immune])


def _classes(model: Model, causes: bool) -> tuple[tuple[str, ...], Callable[..., Array]]:
    law = model.whole
    if causes:
        return law.causes, _of_causes
    for group in law.sibling_groups[-1:]:
        return group.names, _of_parts if group.mixed else _of_causes
    if not law.fractions:
        raise DataError(
            f"Under the {model.name} all units are alike. Fit a Mixture, CompetingRisks or LimitedFailure."
        )
    return ("can fail", "immune"), _of_immunity


def membership(
    points: Points, weights: Array, data: LifeData, causes: bool = False
) -> tuple[tuple[str, ...], Array]:
    """The classes' names, and each row's probabilities (rows, classes), averaged over weighted points.

    The classes are those of the outermost mixture or competing risks, unless `causes` asks for those.
    """
    (names, shares), each = _classes(points.model, causes), changed(data, count=1)
    total, step = np.zeros((len(names), len(data))), max(1, _TOGETHER // len(data))
    with np.errstate(all="ignore"):
        for first in range(0, len(weights), step):
            some = replace(points, standard=points.standard[first : first + step])
            total += shares(some, each, names) @ weights[first : first + step]
    return names, total.T

"""The units that a prediction is about, with the distributions that it averages over."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifetest.inference.covariates import extrapolation_doubts
from lifetest.inference.explain import posterior_methods
from lifetest.inference.posterior.prediction import Predictive
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import Counts, as_age, show, whole
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.samples import under
from lifetest.likelihoods.data.table import LifeData, covariates_of, last_seen
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.schemes import ProgressiveInterval
from lifetest.results.analysis import analysis_of
from lifetest.results.fit import Fit

type Given = Mapping[str, Any] | None


def _predictive(fit: Fit) -> Predictive:
    if not isinstance(fit, Fit):
        raise DataError(f"A prediction needs the result of fit(), but this is {show(fit)}.")
    if (posterior := analysis_of(fit).result.predictive()) is None:
        raise DataError(
            f"The method {fit.method!r} gives no posterior to predict from, and plugging in its estimates "
            f"would give too short an interval. Use method={posterior_methods(analysis_of(fit).model)}."
        )
    return Predictive(*posterior)


def predictive_at(fit: Fit, given: Given) -> Predictive:
    """For units at a condition. Under step stress, one that names no stress means the test's profile."""
    predictive, analysis, condition = _predictive(fit), analysis_of(fit), Condition(given, "`given`")
    if analysis.model.basis is None:
        analysis.model.check_condition(condition)
    life = under(predictive.points, condition)
    if isinstance(life, Points):
        analysis.issue(extrapolation_doubts(analysis.problem, (condition,)))
    return replace(predictive, points=life)


def survivors_of(
    fit: Fit, stage: int | None, units: int | None, age: float, given: Given, fleet: bool = False
) -> tuple[Array, Counts, list[Predictive]]:
    """As `_survivors`, with each group's distributions. The test's own are those that match `given`.

    The `fleet` is all survivors. Otherwise those that a scheme withdrew before the end are left out.
    """
    _predictive(fit)
    data, names = fit.data, analysis_of(fit).model.unit_covariates
    if units is not None or not names:
        ages, counts = _survivors(data, stage, units, age, fleet)
        read = (
            isinstance(data.scheme, ProgressiveInterval) and data.account and units is None and stage is None
        )
        if read and (others := data.units - data.failures - counts.sum()):
            text = f"This leaves out {others:,} younger survivors, which the table gives as withdrawn."
            analysis_of(fit).issue(
                [Doubt("withdrawn", f"{text} If they are still in service, use forecast.")]
            )
        return ages, counts, [predictive_at(fit, given)] * len(ages)
    if stage is not None or as_age(age, "The age"):
        raise DataError(
            "With covariates, give a number of units with their age and condition, or none of these."
        )
    wanted, (table, place) = Condition(given, "`given`"), covariates_of(data).only(names).distinct()
    groups = []
    for i in range(table.size):
        rows, condition = (place == i) & (data.count > 0), table.condition(i)
        chosen = rows & row_kinds(data).running
        if chosen.any() and not fleet and analysis_of(fit).problem.scheme is not None:
            chosen &= data.lower == last_seen(data)[rows].max()
        if chosen.any() and wanted.items() <= condition.items():
            life = predictive_at(fit, condition)
            groups += [(*group, life) for group in zip(*_grouped(data, chosen), strict=True)]
    if not groups:
        raise DataError(f"No unit was still running{f' at {wanted}' * bool(wanted)}. Give a number of units.")
    ages, counts, lives = zip(*groups, strict=True)
    return np.array(ages), np.array(counts), list(lives)


def _survivors(
    data: LifeData, stage: int | None, units: int | None, age: float, fleet: bool
) -> tuple[Array, Counts]:
    """The distinct ages of the units in question, and how many there are of each."""
    if units is not None:
        if stage is not None:
            raise DataError("Give a stage of the test, or a number of other units, but not both.")
        return np.array([as_age(age, "The age")]), np.array([whole(units, "units")])
    if as_age(age, "The age"):
        raise DataError("An age goes with a number of units, as in units=100, age=12.")
    chosen = row_kinds(data).running
    if stage is not None:
        chosen &= data.lower == _stage_time(data, whole(stage, "The stage"))
    elif data.scheme is not None and not fleet:
        chosen &= data.lower == last_seen(data)[data.count > 0].max()
    if not chosen.any():
        which = "still running at the end of the test" if stage is None else f"withdrawn at stage {stage}"
        raise DataError(f"No unit was {which}. Choose a stage with withdrawals, or give a number of units.")
    return _grouped(data, chosen)


def _stage_time(data: LifeData, stage: int) -> float:
    """A stage is one of the scheme's fixed times for withdrawals, if it has any, and otherwise a failure."""
    if fixed := getattr(data.scheme, "inspections", None):
        times, ties = np.array(fixed), np.ones(len(fixed), np.int64)
    else:
        times, ties = _grouped(data, row_kinds(data).exact)
    if stage > ties.sum():
        raise DataError(f"The test has {ties.sum()} stages, counted from 1, but this is {stage}.")
    place = np.searchsorted(np.cumsum(ties), stage)
    if ties[place] > 1:
        raise DataError(
            f"Failure {stage} is tied with another, so the data do not say which of them a withdrawal "
            f"followed. Give the number withdrawn as units=, with age={show(times[place])}."
        )
    return float(times[place])


def _grouped(data: LifeData, chosen: NDArray[np.bool_]) -> tuple[Array, Counts]:
    """The distinct times of some rows, and the units at each."""
    times, group = np.unique(data.lower[chosen], return_inverse=True)
    return times, np.bincount(group, data.count[chosen]).astype(np.int64)


def warranty_doubts(data: LifeData, warranty: float) -> list[Doubt]:
    """Whether the data seem to count units as running after their failures ceased to be reported."""
    if warranty == np.inf or (data.count * (data.upper < np.inf) * (data.upper > warranty)).any():
        return []
    start, end = np.maximum(data.entry, 0.0), np.maximum(last_seen(data), 0.0)
    within = data.count @ (np.minimum(end, warranty) - np.minimum(start, warranty))
    beyond = data.count @ (end - start) - within
    if data.failures * beyond <= 3 * within:  # at the same rate, few would have failed there
        return []
    return [
        Doubt(
            "beyond-warranty",
            f"{data.count[end > warranty].sum():,} units count as running beyond the age {warranty:g}, but "
            "none failed there. If failures are reported only under warranty, give those units as survivors "
            f"at {warranty:g}. As it is, the forecast may be far too low.",
        )
    ]

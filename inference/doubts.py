"""Reasons to doubt a maximum or a posterior that exists, for a batch of one test."""

import math
from collections.abc import Iterator

import numpy as np

from lifetest.inference import explain
from lifetest.inference.combined.doubts import peak_doubts, posterior_doubts
from lifetest.inference.combined.regularity import covariance_at_maximum, irregular
from lifetest.inference.covariates import coefficient_doubts, tested_conditions
from lifetest.inference.optimize.outcome import HALF_CHI2, tolerance
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem, values_at
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.autodiff.jets import delta_method
from lifetest.likelihoods.checks import counted
from lifetest.likelihoods.errors import Doubt
from lifetest.likelihoods.families.plain import Plain
from lifetest.likelihoods.families.registry import spiking
from lifetest.likelihoods.likelihood import MAX_ENTRY_HAZARD
from lifetest.likelihoods.links import IDENTITY, Log
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points, stacked
from lifetest.models.priors.defaults import free_of_unit

_BELOW_ZERO = 0.01  # a share of lives below 0 that deserves a warning, if the data cannot be negative


def _factor(log_factor: float) -> str:
    digits = log_factor / math.log(10)
    return f"{float(f'{10**digits:.2g}'):,.{int(digits < 1)}f}" if digits < 6 else f"10^{digits:.0f}"


def rounding_doubts(problem: Problem) -> Iterator[Doubt]:
    """A log-likelihood grows with the failures, until its last digit hides the curvature near its peak."""
    if problem.likelihood.failures[0] >= 1e13:
        yield Doubt(
            "rounding", "With so many failures, rounding error reaches the standard errors and intervals."
        )


def tie_doubts(problem: Problem) -> Iterator[Doubt]:
    """Whether the failure times take so few values that they must have been rounded coarsely."""
    if (rows := problem.samples.failures) is None or (total := rows.count[0].sum()) < 10:
        return
    # Equal times fall in one bin, so most data are cleared without a sort.
    bins, many = (rows.time[0] + 0.0).view(np.int64) & 255, 0.08 * total
    if np.bincount(bins, rows.count[0]).max() < many or len(values := np.unique(rows.time[0])) > total / 2:
        return
    if (most := np.bincount(values.searchsorted(rows.time[0]), rows.count[0]).max()) >= many:
        step = np.diff(values).min() if len(values) > 1 else 1
        yield Doubt(
            "ties",
            f"The {total:,.0f} failure times take only {counted(len(values), 'value')}, with {most:,.0f} "
            "tied at one. If they are rounded, or are times of inspection, taking them as exact can favour "
            "the wrong family and distort the early quantiles. Say how they were rounded, with "
            f"data.rounded({step:.3g}, direction) or --rounded-to {step:.3g} --rounding DIRECTION, which is "
            "nearest, up or down. Or give each as an interval.",
        )


def negative_life_doubts(problem: Problem, centre: Points) -> Iterator[Doubt]:
    """For a law that reaches below 0."""
    if problem.model.basis is not None:  # the share over the tested conditions
        tested = tested_conditions(problem).distinct()[0]
        laws = [centre.given(tested.condition(i))[0] for i in range(0, tested.size, 1 + tested.size // 50)]
    else:
        laws = [centre]
    share = float(np.mean([np.exp(law.log("cdf", 0.0).value[0]) for law in laws]))
    if problem.samples.origin == 0 and share > _BELOW_ZERO:
        yield Doubt(
            "negative-lives",
            f"This fit puts {100 * share:.2g}% of lives below 0, so its early quantiles can be negative. "
            "If the values can be, give the data signed=True; if not, prefer a family of positive lives.",
        )


def _bound_doubts(problem: Problem) -> Iterator[Doubt]:
    for name, flags in zip(problem.model.axes.names, problem.best.on_bound().T, strict=True):
        if flags[0]:
            values = values_at(problem, problem.maximum.end)
            yield Doubt(
                "on-bound",
                f"The estimate of {name} is on the bound of its range, {values[name]:g}, so it has no "
                "standard error or Wald interval, and those of other quantities take it as known. The kind "
                "'profile' does not."
                + " If your formula holds beyond that bound, widen the range."
                * explain.is_users(problem.model),
            )


def _rival_doubts(problem: Problem, criterion: str) -> Iterator[Doubt]:
    maximum, axes = problem.maximum, problem.model.axes
    if (fall := maximum.value[0] - maximum.rival_height[0]) < 2 * HALF_CHI2:
        apart = np.abs(maximum.rival[0] - maximum.end[0])
        name = axes.names[max(axes.further or range(len(apart)), key=apart.__getitem__)]
        yield Doubt(
            "second-maximum",
            f"The {criterion} has a second maximum, near {name} = "
            f"{values_at(problem, maximum.rival)[name]:.3g} and only {fall:.2g} lower in log. "
            "Standard errors and Wald intervals see the higher one alone.",
        )


def _spike_doubts(problem: Problem) -> Iterator[Doubt]:
    """A spike on the last failure can be too narrow for the search to find."""
    model, samples = problem.model, problem.samples
    if not (isinstance(model, Plain) and model.family in spiking and samples.failures):
        return
    # No unit may be known to have outlived that failure, or the spike would make its life impossible.
    last = samples.failures.time[0].max()
    survived = samples.survivors is not None and samples.survivors.time[0].max() > last
    if not survived and (samples.intervals is None or samples.intervals.time[0].max() <= last):
        yield Doubt(
            "local-maximum",
            "This is only a local maximum: the likelihood has no bound, because one term of the hazard can "
            "become a spike at the last failure. Standard errors and intervals describe this peak alone.",
        )


def _is_a_parts_scale(model: Model, name: str) -> bool:
    leaf, own = model.whole.leaf_of(name)
    return model.whole.is_combined and leaf.axes.offset is not None and own in leaf.axes.timed


def _flat_doubts(problem: Problem, covariance: Array, criterion: str) -> Iterator[Doubt]:
    maximum, model = problem.maximum, problem.model
    on_bound = problem.best.on_bound()[0]
    if (
        not on_bound.any()
        and not model.whole.is_combined
        and (fall := maximum.value[0] - np.fmax.reduce(maximum.edges[0], axis=None)) < HALF_CHI2
    ):
        axis, side = explain.highest_edge(problem)
        yield Doubt(
            "flat-likelihood",
            f"The {criterion} is nearly flat: its log falls by only {fall:.2g} "
            f"{explain.toward_edge(model, axis, side)}. The data do not settle {model.axes.names[axis]}, "
            "and Wald intervals for the parameters mislead.",
        )
        return
    law = model.canonical
    for name, link, jet in zip(
        law.parameters, law.links, problem.best.canonical.linked_parameters(1), strict=True
    ):
        axis = law.axes.names.index(name)
        if not isinstance(link, Log):
            continue
        # A parameter with a unit of time is judged in the unit of the data, where its error is least.
        from_anchor = name in law.axes.timed and axis != law.axes.offset and not _is_a_parts_scale(law, name)
        error = math.sqrt(covariance[0, axis, axis]) if from_anchor else delta_method(jet, covariance)[0]
        if error > (3.5 if name in law.axes.timed or _is_a_parts_scale(law, name) else 1.5):
            yield Doubt(
                "flat-likelihood",
                f"The {criterion} is nearly flat in the {name}: one standard error is a factor of "
                f"{_factor(error)}. Wald intervals are unreliable here.",
            )


def maximum_doubts(problem: Problem, covariance: Array, criterion: str = "likelihood") -> Iterator[Doubt]:
    """`covariance` is in standard coordinates, and `criterion` is what was maximised."""
    maximum, model = problem.maximum, problem.model
    size = abs(problem.likelihood.centre[0]) if model.support == IDENTITY else 1.0
    if model.axes.log_slope(maximum.standard)[0] + math.log(size or 1e-300) > math.log(1e10):
        yield Doubt(
            "rounding",
            "The failure times agree to about ten digits or more, so rounding error reaches the estimates. "
            "Measure time from a later origin.",
        )
    if maximum.value[0] < maximum.supremum[0] - 2 * tolerance(maximum.supremum)[0]:
        edge = np.isfinite(maximum.edges[0]).any()
        where = explain.toward_edge(model, *explain.highest_edge(problem)) if edge else "elsewhere"
        yield Doubt(
            "local-maximum",
            f"This is only a local maximum: the {criterion} rises higher {where}. Standard errors and "
            "intervals describe this peak alone.",
        )
        return
    if criterion == "likelihood":
        yield from _spike_doubts(problem)
    if (fall := maximum.value[0] - maximum.plateau[0]) < HALF_CHI2:
        yield Doubt(
            "flat-likelihood",
            f"The {criterion} is nearly flat: its log falls by only {fall:.2g} as the scale goes toward 0. "
            "The data do not settle how many units failed before entry, and Wald intervals mislead.",
        )
        return
    yield from _bound_doubts(problem)
    yield from coefficient_doubts(problem, covariance)
    yield from (peak_doubts if model.whole.is_combined else _rival_doubts)(problem, criterion)
    yield from _flat_doubts(problem, covariance, criterion)


def _pull(problem: Problem, mode: Mode) -> float:
    """How far below its maximum the log-likelihood is at the posterior's mode."""
    at_mode = mode.posterior.points(mode.x).standard
    return float(problem.maximum.value[0] - problem.likelihood(at_mode).value[0])


def default_misleads(problem: Problem, mode: Mode) -> bool:
    """Whether a default prior moves the fit by over 0.7 standard errors, in a law without a scale.

    Such a law's defaults cannot suit every unit of time, and the user has not chosen to be pulled.
    """
    return not free_of_unit(problem.model) and not mode.posterior.prior.given and _pull(problem, mode) > 0.25


def _prior_leads(problem: Problem, mode: Mode) -> list[str]:
    """The parameters that the prior makes more than twice as certain as the data do."""
    standard, best = mode.posterior.standard(mode.x, 1), problem.best.canonical
    at_mode = problem.likelihood.points(stacked(standard)).canonical
    alone = covariance_at_maximum(problem, problem.likelihood(best.standard, 2).hessian)
    pairs = zip(best.model.parameters, at_mode.linked_parameters(1), best.linked_parameters(1), strict=True)
    with np.errstate(all="ignore"):
        return [
            name
            for name, both, data in pairs
            if delta_method(both.composed_with(standard), mode.covariance)[0]
            < 0.5 * delta_method(data, alone)[0]
        ]


def prior_doubts(problem: Problem, mode: Mode) -> Iterator[Doubt]:
    """Whether the answer is the prior's more than the data's."""
    if mode.unbounded[0] >= 0:
        yield Doubt(
            "improper", explain.improper(mode) + " These figures describe only the peak near the data."
        )
    if mode.two_peaked[0]:
        yield Doubt(
            "two-peaks", "The posterior has two peaks, so one estimate and one interval sum it up poorly."
        )
    if mode.posterior.cut_off and mode.status[0] == Status.OK:
        points, falls = mode.survey
        if (falls[problem.likelihood.entry_hazard(points.standard)[0] > MAX_ENTRY_HAZARD / 1e3] < 6.0).any():
            yield Doubt(
                "rounding",
                "The posterior reaches laws under which next to no unit lives to its entry. Rounding hides "
                "the likelihood there, so these figures leave that part out. Use a firmer prior.",
            )
    yield from posterior_doubts(problem, mode)
    if problem.maximum.status[0] == Status.NO_PEAK_BEFORE_FIRST_FAILURE:
        return  # the likelihood has no bound, but its integral is finite, and the data do decide
    if problem.maximum.status[0] == Status.NOT_CONVERGED:
        yield Doubt(
            "prior-decides", "The likelihood's maximum was not found, so the prior's weight is unknown."
        )
    elif problem.maximum.status[0] != Status.OK:
        reason = explain.no_maximum(problem)
        if problem.maximum.status[0] == Status.NO_FAILURES:
            reason += f" These figures can promise much more than the test has shown. {explain.WEIBAYES}"
        yield Doubt(
            "prior-decides", f"The prior decides the answer, because the likelihood has no maximum: {reason}"
        )
    elif mode.status[0] != Status.OK:
        return
    elif (fall := _pull(problem, mode)) > 3.0 or default_misleads(problem, mode):
        yield Doubt(
            "prior-decides",
            f"The prior decides much of the answer: it pulls the fit {fall:.3g} below the maximum of the "
            "log-likelihood. Check that it suits the data and their unit of time.",
        )
    elif not irregular(problem)[0] and (led := _prior_leads(problem, mode)):
        yield Doubt(
            "prior-decides",
            f"The prior decides much of the answer: the data alone would leave the {' and the '.join(led)} "
            "more than twice as uncertain.",
        )

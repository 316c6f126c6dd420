"""Why a test has no estimate, in plain words. `criterion` names what a method maximises."""

import math

import numpy as np

from lifetest.inference.combined import reasons
from lifetest.inference.combined.regularity import NOT_REGULAR
from lifetest.inference.covariates import most_moved, unbounded_coefficient
from lifetest.inference.optimize.maximum import find_maximum
from lifetest.inference.posterior.mode import Mode
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.families.base import Family
from lifetest.likelihoods.families.law import built_in, from_text
from lifetest.likelihoods.families.plain import all_built_in, is_regular
from lifetest.likelihoods.families.registry import catalogue
from lifetest.likelihoods.likelihood import Likelihood
from lifetest.likelihoods.links import AT_BOUND, IDENTITY, LOG, end_of
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import stacked

MAX_QUADRATURE_PARAMETERS = 3
WEIBAYES = (
    "For a lower bound on life, assume a Weibull shape and use weibayes. A shape of 1 gives the usual bound "
    "on the MTBF."
)
_FEWER_TERMS = "Get more failures there, or use a formula with fewer terms."


def if_quadrature(model: Model, advice: str, otherwise: str = "") -> str:
    """Advice that names quadrature, unless that would refuse this model."""
    return advice if len(model.parameters) <= MAX_QUADRATURE_PARAMETERS else otherwise


def posterior_methods(model: Model) -> str:
    """The methods that give this model's whole posterior, for advice."""
    return if_quadrature(model, "'nuts' or 'quadrature'", "'nuts'")


def highest_edge(problem: Problem) -> tuple[int, int]:
    """The axis and the side toward which the likelihood stays highest; of equals, the one that moved most."""
    maximum = problem.maximum
    edges = np.nan_to_num(maximum.edges[0], nan=-np.inf, neginf=-np.inf)
    # A scale's coordinate also runs off when the law narrows, so a shape that comes as high is the reason.
    if (offset := problem.model.axes.offset) is not None and (
        np.delete(edges, offset, 0) > edges.max() - 0.1
    ).any():
        edges[offset] = -np.inf
    moved = np.abs(maximum.end[0] - maximum.start[0])[:, None]
    axis, side = np.unravel_index(
        np.where(edges >= edges.max() - 1e-6, 1 + np.nan_to_num(moved), 0).argmax(), edges.shape
    )
    return int(axis), int(side)


def _limit(model: Model, axis: int, side: int) -> Model | None:
    return model.limits.get(("low", "high")[side]) if [axis] == model.axes.further[:1] else None


def toward_edge(model: Model, axis: int, side: int) -> str:
    name, limit = model.axes.names[axis], _limit(model, axis, side)
    end = 1 - side if axis == model.axes.offset else side  # the offset rises as the scale falls
    text = f"as {name} goes to {end_of(model.link_of(name), end)}"
    return text + (f", where the family becomes {limit.name!r}" if limit else "")


def _how_far(problem: Problem, axis: int, side: int) -> str:
    model, place = problem.model, problem.maximum.reached[0, axis, side]
    name, link = model.axes.names[axis], model.link_of(model.axes.names[axis])
    if (
        name in model.axes.timed
        or name not in model.family.parameters
        or math.isfinite(link.upper - link.lower)
    ):
        return "(The search followed it there, and it never turned down.)"
    if not is_regular(model) and link != IDENTITY and abs(place) > 20:  # rounding decides where it stops
        return f"(The search went beyond {name} = {link.inverse(np.sign(place) * 20.0):.0e}.)"
    with np.errstate(over="ignore"):
        return f"(The search goes as far as {name} = {link.inverse(np.clip(place, -700, 700)):.0e}.)"


def is_users(model: Model) -> bool:
    """Whether a user wrote the law, and so may have given a parameter too narrow a range."""
    return not (model.whole.is_combined or built_in(model.family.law) or model.family in catalogue.values())


def _holds_at_zero(problem: Problem, axis: int) -> bool:
    """Whether a user's law reaches the supremum with a positive parameter at 0, and the others finite."""
    model, maximum = problem.model, problem.maximum
    if not is_users(model) or axis not in model.axes.further or model.link_of(model.axes.names[axis]) != LOG:
        return False
    at_zero = np.where(np.arange(len(model.parameters)) == axis, -AT_BOUND, maximum.end[:1])
    return bool(abs(problem.likelihood(at_zero).value[0] - maximum.supremum[0]) < 1e-5)


def _wider_range(model: Model, name: str) -> str:
    """A typed law is tried with negative values. Of a class, only its author knows whether it takes them."""
    negative, zero = (f"give the family ranges={{{name!r}: ({lower}, inf)}}." for lower in ("-inf", "0"))
    if (text := from_text(model.family.law)) is None:
        return f"If {name} can be negative, {negative} If it can be 0 but no less, {zero}"
    keywords = text.keywords()
    keywords["ranges"] = dict(text.ranges) | {name: (-math.inf, math.inf)}
    try:
        Family.from_formula(text.name, **keywords)
    except DataError:
        return f"If {name} need not be above 0, {zero}"
    return f"If {name} can be negative, {negative}"


def _rise_to_edge(problem: Problem, criterion: str) -> str:
    maximum, samples, (axis, side) = problem.maximum, problem.samples, highest_edge(problem)
    if moved := most_moved(problem, maximum.end[0] - maximum.start[0]):
        name, where, end = moved
        return (
            f"the {criterion} rises toward a boundary, as the {name} at {where} goes to "
            f"{end_of(problem.model.inner.link_of(name), end)}. {_FEWER_TERMS}"
        )
    limit = _limit(problem.model, axis, side)
    usable = limit is not None and find_maximum(Likelihood(limit, samples), samples).status[0] == Status.OK
    advice = "Fit that family instead." if usable else "Try a simpler family."
    if samples.windows is not None and limit is None:
        advice = (
            "Right-truncated data show only the start of a distribution, and these are fitted best if that "
            "start is a vanishing share of it. They cannot tell how many units fail later."
        )
    if side == 0 and _holds_at_zero(problem, axis):
        name = problem.model.axes.names[axis]
        advice = _wider_range(problem.model, name)
    if not is_regular(problem.model) and np.isfinite(maximum.rival_height[0]):
        fall = maximum.supremum[0] - maximum.rival_height[0]
        start = reasons.as_start(problem, maximum.rival)
        advice += f" A local maximum is {fall:.2g} lower in log; {start} gives that."
    way = toward_edge(problem.model, axis, side)
    return f"the {criterion} rises toward a boundary, {way}. {_how_far(problem, axis, side)} {advice}"


def _boundary(problem: Problem, criterion: str) -> str:
    maximum, law, samples = problem.maximum, problem.model.canonical, problem.samples
    if np.isfinite(maximum.edges[0]).any():
        return _rise_to_edge(problem, criterion)
    first, last = (
        stacked(problem.likelihood.points(x).canonical.linked_parameters())[0]
        for x in (maximum.start, maximum.end)
    )
    changes = zip(law.parameters, last - first, strict=True)
    moves = {name: int(change > 0) for name, change in changes if abs(change) > 3}
    if not moves:
        return (
            f"the {criterion} is level along a ridge, or rises until rounding hides it. Try another family."
        )
    scale, exponent = (None if i is None else law.axes.names[i] for i in (law.axes.offset, law.axes.slope))
    reason = ""
    if samples.entries is not None and law.has_scale and moves.get(scale or "") == 0:
        reason = "Left-truncated data show only a tail, and a power of time fits this one best. "
    elif samples.failures is None and moves.get(exponent or "") == int(law.axes.slope_sign < 0):
        moves.pop(scale or "", None)  # it only follows the exponent here, to whichever side
        reason = "The share of units found failed does not rise with age. "
    way = " and ".join(
        f"the {name} goes to {end_of(law.link_of(name), side)}" for name, side in moves.items()
    )
    return (
        f"the {criterion} rises toward a boundary, as {way}. {reason}Check the data, or try another family."
    )


def _least_curved(problem: Problem) -> Array:
    with np.errstate(all="ignore"):
        hessian = np.nan_to_num(problem.likelihood(problem.maximum.end[:1], 2).hessian[0])
    values, vectors = np.linalg.eigh(hessian)
    return vectors[:, np.abs(values).argmin()]


def _one_time(problem: Problem) -> str:
    samples = problem.samples
    if isinstance(model := problem.model, LinearModel) and model.inner.axes.slope is not None:
        return (
            "the formula can pass through every failure with no unit outliving it, so the data set no limit "
            "on how narrow the distribution is. Use fewer terms, or hold "
            f"{model.inner.axes.names[model.inner.axes.slope]} at a value with Fixed."
        )
    exact, intervals, survivors = samples.failures, samples.intervals, samples.survivors
    if exact is None and intervals is not None and intervals.upper is not None and survivors is not None:
        times = np.r_[intervals.time[0], intervals.upper[0], survivors.time[0]]
        if len(np.unique(times[times > samples.origin])) == 1:
            return "one inspection gives one point of the distribution, too few to fix its parameters."
    if problem.likelihood.failures[0] == 1:
        what = "there is only one failure, and no unit is known to have outlived it"
    elif intervals is None:
        what = "all failures are tied at one time, and no unit outlived it"
    else:
        what = "all failures could be tied at one time, which no unit is known to have outlived"
    return f"{what}, so the data set no limit on how narrow the distribution is."


def no_maximum(problem: Problem, criterion: str = "likelihood") -> str:
    """Why no maximum was found, to follow a colon."""
    if problem.model.whole.is_combined and (reason := reasons.no_maximum(problem, criterion)):
        return reason
    match Status(problem.maximum.status[0]):
        case Status.NO_FAILURES:
            return f"there are no failures, so the longer the life, the higher the {criterion}."
        case Status.ONLY_LEFT_CENSORED:
            return f"every unit is left-censored, so the shorter the life, the higher the {criterion}."
        case Status.ONE_FAILURE_TIME:
            return _one_time(problem)
        case Status.UNBOUNDED_COEFFICIENT:
            return unbounded_coefficient(problem)
        case Status.RISES_TO_BOUNDARY:
            return _boundary(problem, criterion)
        case Status.FLAT_LIKELIHOOD if is_regular(problem.model):
            return "the data are too coarse to tell its parameters apart. Try a family with fewer."
        case Status.FLAT_LIKELIHOOD:
            if moved := most_moved(problem, _least_curved(problem)):
                return f"the data do not settle the {moved[0]} at {moved[1]}. {_FEWER_TERMS}"
            name = problem.model.axes.names[highest_edge(problem)[0]]
            return (
                f"the {criterion} is level along a ridge, so these data cannot tell its parameters apart. "
                f"Try a family with fewer, or hold {name} at a value with Fixed."
            )
    names = ", ".join(f"{name!r}: ..." for name in problem.model.parameters)
    other = "other " * (problem.start is not None)
    advice = f"Give it {other}values to start from, as in start={{{names}}}."
    if not all_built_in(problem.model):
        advice += (
            " If a parameter is the least possible life, leave it out and use Threshold; if it is the "
            "greatest, hold it at a value with Fixed."
        )
    return f"the search failed, though one may exist. {advice}"


def improper(mode: Mode) -> str:
    name = mode.posterior.model.axes.names[int(mode.unbounded[0])]
    entries = mode.posterior.prior.structure.entries
    culprits = " and ".join(entry.name for entry in entries if not entry.proper)
    return (
        f"The posterior is improper: it does not die away along a ridge on which {name} runs to an "
        f"extreme, so its integral is infinite. Use a proper prior, such as a Gamma or the default, "
        f"for {culprits}."
    )


def with_prior(model: Model) -> str:
    return f"A Bayesian method ({posterior_methods(model)}) with a proper prior still gives an answer."


def no_estimate(status: Status, problem: Problem, mode: Mode | None) -> str:
    """The message of the error for a fit that has no estimate."""
    model = problem.model
    if status == Status.IMPROPER_POSTERIOR and mode is not None:
        return improper(mode)
    if status == Status.NOT_REGULAR:
        return f"Lindley's expansion does not hold here. {NOT_REGULAR} Use method={posterior_methods(model)}."
    if mode is not None and (late := mode.posterior.thresholds_too_late()):
        return f"The prior on {late[0]} allows no value before the first failure. Give it one that does."
    if status in (Status.OUTSIDE_PRIOR, Status.ON_A_BOUND):
        where = "outside the prior's bounds" if status == Status.OUTSIDE_PRIOR else "on a parameter's bound"
        return (
            f"Lindley's expansion is about the maximum likelihood estimate, which lies {where}. Use "
            f"method={posterior_methods(model)}."
        )
    if status == problem.maximum.status[0] and (mode is None or mode.status[0] != status):
        subject, reason = f"No maximum likelihood estimate of the {model.name}", no_maximum(problem)
        if status == Status.NOT_CONVERGED:
            return f"{subject} was found: {reason}"
        return f"{subject} exists: {reason} {WEIBAYES if status == Status.NO_FAILURES else with_prior(model)}"
    if mode is not None and problem.maximum.status[0] == Status.ONE_FAILURE_TIME:
        return (
            f"The posterior has no peak, and may be improper: {_one_time(problem)} Nor does this prior. Use "
            "the default priors, or give each failure as the interval that it was rounded from."
        )
    what = "the posterior's mode" if mode is not None else "the estimate"
    return (
        f"The search for {what} failed ({status.label}). Check that the family and any priors suit the data, "
        "or give values to start from with start=."
    )

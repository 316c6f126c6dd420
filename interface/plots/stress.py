"""Pictures of a model with covariates: life against stress, and residuals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifetest.inference.covariates import mildest_condition, tested_conditions
from lifetest.inference.diagnostics.residuals import carried_to, cox_snell
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.covariates import Column, Condition
from lifetest.likelihoods.data.table import LifeData, covariates_of, last_seen, some_rows
from lifetest.likelihoods.errors import DataError, unknown
from lifetest.likelihoods.quantities import Quantile
from lifetest.plots.canvas import BLUE, GREY, INK, RED, as_axes, finish, literal, set_range, thinned
from lifetest.plots.fitted import as_fit, curve, estimates, groups, on_any_scale, style_of
from lifetest.plots.observed import Observed
from lifetest.results.analysis import Analysis, Fitted

_MARKS = 1500  # units drawn, at most


def _units(ax: Axes, place: Array, data: LifeData) -> Array:
    """Each row at its last time, with a bar over an interval. Returns the times drawn."""
    kinds, time = row_kinds(data), last_seen(data)
    shown = kinds.watched & (np.arange(len(data)) % (1 + len(data) // _MARKS) == 0)
    for rows, marker, colour, label in (
        (kinds.exact, "x", INK, "Failed"),
        (kinds.interval, "v", INK, "Found failed"),
        (kinds.running, "^", GREY, "Still running"),
    ):
        if (rows := rows & shown).any():
            ax.plot(place[rows], time[rows], marker, color=colour, markersize=4, label=label, zorder=4)
    rows = shown & kinds.interval & (data.lower > (-np.inf if data.signed else 0))
    ax.vlines(place[rows], data.lower[rows], data.upper[rows], color=INK, linewidth=0.6)
    return time[shown]


def _across(ax: Axes, column: Column, values: Array, log: bool = False) -> None:
    if column.levels is not None:
        ax.set_xticks(places := np.unique(values), [literal(column.levels[int(i)]) for i in places])
        ax.set_xlim(places[0] - 0.5, places[-1] + 0.5)
    elif log:
        set_range(
            ax,
            "x",
            values.min() / (margin := (values.max() / values.min()) ** 0.04),
            values.max() * margin,
            True,
        )
    else:
        room = 0.04 * float(np.ptp(values)) or 1.0
        set_range(ax, "x", values.min() - room, values.max() + room)


def _upward(ax: Axes, values: Array, log: bool) -> None:
    with np.errstate(all="ignore"):
        values = np.log(values) if log else values
    values = values[np.isfinite(values)]
    ends = np.array([values.min(), values.max()]) + (np.ptp(values) or 1.0) * np.array([-0.05, 0.25])
    low, high = np.exp(ends.clip(-600, 600)) if log else ends
    set_range(ax, "y", low, high, log)


def _at_own_stress(fit: Analysis, stress: str, held: Condition) -> LifeData:
    """The data, with each unit carried by the fit to the held values of the other covariates."""
    data, column = fit.data, covariates_of(fit.data).columns[stress]
    if len(fit.model.covariate_names) == 1:
        return data
    _, first, place = np.unique(column.values, return_index=True, return_inverse=True)
    lower, upper = np.empty((2, len(data)))
    for i, row in enumerate(first):
        rows = place == i
        moved = carried_to(held | {stress: column[row]}, some_rows(data, rows, 1), fit.result.centre)
        lower[rows], upper[rows] = moved.lower, moved.upper
    return LifeData(lower, upper, data.count, signed=moved.signed)


def life_stress(
    fit: Fitted,
    stress: str | None = None,
    *,
    given: Mapping[str, Any] | None = None,
    p: float = 0.1,
    kind: str | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A quantile of life with its band, and the median, against one covariate, over the units' own times.

    Parameters
    ----------
    fit
        A fit of a model with covariates.
    stress
        The covariate along the axis. By default the first in the formulas.
    given
        The use condition, which the axis reaches. It holds any other covariates, to whose values the fit
        carries the units. By default those are at the mildest tested condition.
    p
        The share failed at the quantile.
    kind, level
        Those of `Fit.interval`, for the band. `level=None` draws none.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("motors"), lt.Regression("weibull", scale="arrhenius(celsius)"), "mle")
    >>> lt.plots.life_stress(fit, given={"celsius": 130}).get_xlabel()
    'celsius'
    """
    model, use = (analysis := as_fit(fit)).model, Condition(given, "`given`")
    if not model.covariate_names:
        raise DataError(f"Under the {model.name} life depends on no covariate. Fit a Regression.")
    if (stress := stress or model.covariate_names[0]) not in model.covariate_names:
        raise unknown("covariate", stress, model.covariate_names)
    model.check_condition(held := mildest_condition(analysis.problem, analysis.result.centre) | use)
    column = tested_conditions(analysis.problem).columns[stress]
    variables = [x for x in model.variables if stress in x.names]  # type: ignore[attr-defined]
    if discrete := column.levels is not None or any(x.kind == "C" for x in variables):
        places, log = np.unique(column.values), False
    else:
        reach = np.r_[column.values, float(held[stress])]
        log = reach.min() > 0 and any(x.kind == "inverse_power" or "log(" in x.label for x in variables)
        places = (np.geomspace if log else np.linspace)(reach.min(), reach.max(), 25)
    conditions = [held | {stress: Column(places, column.levels)[i]} for i in range(len(places))]
    early = curve(analysis, [Quantile(p, given=x) for x in conditions], on_any_scale(analysis, kind), level)
    median, ax = estimates(analysis, [Quantile(0.5, given=x) for x in conditions])[0], as_axes(ax)
    name, shown = f"B{100 * p:g} life", [early.value, median]
    if early.limits is not None:  # a band without an end must not squeeze the rest into a line
        shown += [
            x
            for x in early.limits
            if np.isfinite(x).all() and (np.abs(x) < 1e3 * np.abs(median)).all() and x.all()
        ]
    if not discrete:
        early.draw(ax, places, label=name)
    else:
        ax.plot(places + 0.1, early.value, "o", color=BLUE, label=name)
        if early.limits is not None:
            ax.vlines(places + 0.1, *early.limits, color=BLUE, linewidth=1.8, label=early.band)
    ax.plot(
        places + 0.1 * discrete,
        median,
        "_" if discrete else "--",
        color=BLUE,
        linewidth=1,
        markersize=12,
        label="Median life",
    )
    own = covariates_of(analysis.data).columns.get(stress)
    if (
        own is not None
        and model.unit_covariates == model.covariate_names
        and (len(held) == 1 or len(np.unique(own.values)) <= _MARKS)
    ):
        shown.append(_units(ax, own.values, _at_own_stress(analysis, stress, held)))
    if stress in use and not discrete:
        ax.axvline(float(use[stress]), color=RED, linestyle=":", linewidth=1.2, label="In use")
    _across(ax, column, places, log)
    _upward(ax, np.concatenate(shown), model.support.positive)
    others = Condition({name: held[name] for name in model.covariate_names if name != stress})
    return finish(ax, analysis.title, stress, "Life" + f" at {others}" * bool(others), "upper right", 2)


def residuals(fit: Fitted, against: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The Cox-Snell residuals' own cumulative hazard, which follows the diagonal if the model is right.

    Parameters
    ----------
    fit
        What `fit` returned. A regression on a few conditions gets a set of points for each.
    against
        A covariate, in the model or not. The residuals are then drawn against it, and should show no trend.
        Those of survivors are lower bounds.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("motors"), lt.Regression("weibull", scale="arrhenius(celsius)"), "mle")
    >>> lt.plots.residuals(fit).get_xlabel()
    'Cox-Snell residual'
    """
    analysis, label = as_fit(fit), "Cox-Snell residual"
    found = cox_snell(analysis.data, analysis.result.centre)
    if against is not None:
        if (column := covariates_of(found).columns.get(against)) is None:
            raise unknown("covariate", against, covariates_of(found).columns)
        _upward(ax := as_axes(ax), _units(ax, column.values, found), log=True)
        ax.axhline(np.log(2), color=BLUE, linestyle="--", linewidth=1, label="Median, if the model is right")
        _across(ax, column, column.values[np.isfinite(column.values)])
        return finish(ax, analysis.title, against, label, "upper center", 2)
    ax, shown = as_axes(ax), [np.array([0.1, 1.0])]
    for i, (condition, part) in enumerate(groups(analysis, found) or [(Condition(), found)]):
        if part.failures:
            seen = Observed.of(part)
            alive = np.where(seen.lower == seen.upper, (seen.before + seen.after) / 2, seen.after)
            drawn = (alive > 0) & (seen.upper > 1e-200)  # a failure at a threshold has a residual of 0
            x, y = seen.upper[drawn], max(seen.entry, 0.0) - np.log(alive[drawn])
            kept = thinned(np.log(x), np.log(y), most=300)
            ax.plot(
                x[kept],
                y[kept],
                linestyle="none",
                markersize=4,
                label=literal(str(condition) or seen.name),
                **style_of(i),
            )
            shown += [x, y]
    low, high = max(np.concatenate(shown).min() / 1.5, 1e-12), np.concatenate(shown).max() * 1.5
    ax.plot([low, high], [low, high], color=GREY, linestyle="--", linewidth=1, label="If the model is right")
    for axis in "xy":
        set_range(ax, axis, low, high, log=True)
    return finish(ax, analysis.title, label, "Their cumulative hazard")

"""Reliability, hazard, density and total time on test, over what the data say without a family."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.distribution import Distribution, one_point
from lifetest.likelihoods.errors import DataError, NoEstimateError
from lifetest.likelihoods.quantities import Hazard
from lifetest.plots import canvas
from lifetest.plots.canvas import BLUE, COLOURS, DASHES, GREY, INK, PALE, as_axes, finish, set_range, thinned
from lifetest.plots.conditional import ConditionalDensity, ConditionalReliability
from lifetest.plots.fitted import as_fit, at_condition, curve, estimates, title_of
from lifetest.plots.observed import Observed
from lifetest.results.analysis import Fitted
from lifetest.results.curves import check_time_from_zero, total_time_on_test

type Shown = Fitted | Distribution


def reliability(
    fit: Fitted,
    *,
    given: Mapping[str, Any] | None = None,
    kind: str | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """R(t) with a pointwise band, over the Kaplan-Meier or Turnbull estimate.

    With entry ages, all is conditional on survival to the earliest.

    Parameters
    ----------
    fit
        What `fit` returned.
    given
        For a model with covariates, the condition, such as `{"celsius": 130}`. By default the mildest tested.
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
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "mle")
    >>> lt.plots.reliability(fit).get_ylabel()
    'Reliability'
    """
    condition, seen = at_condition(analysis := as_fit(fit), given)
    time, (start, end, log) = seen.times(), seen.span()
    fitted = curve(
        analysis,
        [ConditionalReliability(t, seen.entry, seen.until, given=condition) for t in time],
        kind,
        level,
    )
    ax = as_axes(ax)
    fitted.draw(ax, time)
    kept = thinned(seen.upper, seen.after)
    steps = np.r_[1.0, seen.after[kept]]
    corners = np.r_[start, seen.upper[kept], end], np.r_[steps, steps[-1]]
    ax.step(*corners, where="post", color=INK, linewidth=1, label=seen.name, zorder=4)
    if (wide := kept[seen.lower[kept] < seen.upper[kept]]).size:
        left, bottom = np.maximum(seen.lower[wide], start), seen.after[wide]
        size, label = (seen.before[wide] - bottom, seen.upper[wide] - left), "Where each step may lie"
        ax.bar(left, *size, bottom, align="edge", color=GREY, alpha=0.18, linewidth=0, label=label)
    lowest = np.nanmin(np.r_[steps, fitted.value, [] if fitted.limits is None else fitted.limits[0]])
    fall = 1.0 if lowest < 0.4 else max(1.1 * (1 - lowest), 1e-12)
    beyond = end * (end / start) ** 0.015 if log else end + 0.015 * (end - start)  # so that a last step shows
    set_range(ax, "x", start, beyond, log)
    set_range(ax, "y", 1 - 1.02 * fall, 1 + 0.02 * fall)
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, title_of(analysis, condition), "Time", "Reliability" + seen.given)


def _rate_range(ax: Axes, values: Array, log: bool, rows: int) -> None:
    """A vertical axis that shows `values`, with room above them for a legend of so many rows."""
    values, room = values[(values > 0) & (values < np.inf)], 1.08 + 0.09 * rows
    top = values.max() if values.size else 1.0
    bottom = max(values.min(initial=top), top * 1e-12) / 2 if log else 0.0
    set_range(ax, "y", bottom, bottom * (top / bottom) ** room if log else top * room, log)


def _clear_of_start(time: Array, log: bool) -> np.ndarray:
    """A hazard or density may be infinite at 0, so its first stretch must not set the scale."""
    return log | (time < 0) | (time > 0.015 * time[-1])


def hazard(
    fit: Fitted,
    *,
    given: Mapping[str, Any] | None = None,
    kind: str | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """h(t) with a pointwise band, over the failures per unit of time at risk, in bins.

    Parameters
    ----------
    fit
        What `fit` returned.
    given
        For a model with covariates, the condition, such as `{"celsius": 130}`. By default the mildest tested.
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
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "mle")
    >>> lt.plots.hazard(fit, level=0.9).get_ylabel()
    'Hazard'
    """
    condition, seen = at_condition(analysis := as_fit(fit), given)
    time, (start, end, log) = seen.times(), seen.span()
    fitted, (edges, rates) = (
        curve(analysis, [Hazard(t, given=condition) for t in time], kind, level),
        seen.rates(),
    )
    ax = as_axes(ax)
    fitted.draw(ax, time)
    label = "Failures per time at risk" + f", from {seen.name}" * (not seen.exact)
    if seen.until < np.inf:  # among units that must fail by some age, the rate is not the hazard
        rates = rates[:0]
    else:
        ax.stairs(rates, edges, baseline=None, color=INK, linewidth=1, label=label, zorder=4)
    clear = _clear_of_start(time, log)
    values = np.r_[rates, fitted.value[clear]]
    if fitted.limits is not None:
        values = np.r_[values, np.minimum(fitted.limits[1, clear], 2 * np.nanmax(values))]
    set_range(ax, "x", start, end, log)
    _rate_range(ax, values, log, 4)
    return finish(ax, title_of(analysis, condition), "Time", "Hazard")


def _labelled(models: Shown | Sequence[Shown] | Mapping[str, Shown]) -> list[tuple[str, Shown]]:
    given = list(models.values()) if isinstance(models, Mapping) else models
    chosen: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not chosen or not all(isinstance(model, Fitted | Distribution) for model in chosen):
        raise DataError(
            "A density plot needs a fit, a distribution such as Weibull(shape=2, scale=3), or a list or "
            f"dictionary of them, but this is {models!r:.80}."
        )
    labels = models if isinstance(models, Mapping) else map(_name, chosen)
    return list(zip(map(str, labels), chosen, strict=True))


def _name(model: Shown) -> str:
    if isinstance(model, Fitted):
        return as_fit(model).title
    one_point(model)
    return f"{model.name} ({', '.join(f'{name} {value:.4g}' for name, value in model.values.items())})"


def density(
    models: Shown | Sequence[Shown] | Mapping[str, Shown],
    data: LifeData | None = None,
    *,
    given: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The densities of fits or distributions, over a histogram of the nonparametric estimate.

    Parameters
    ----------
    models
        A fit or a distribution, a list of them, or a dictionary of them by label.
    data
        For the histogram. By default the first fit's.
    given
        For a model with covariates, the condition, such as `{"celsius": 130}`.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.plots.density([lt.Weibull(2, 1), lt.Gamma(3, 0.3)]).get_ylabel()
    'Density'
    """
    chosen = _labelled(models)
    fits = [as_fit(model) for _, model in chosen if isinstance(model, Fitted)]
    condition, seen = at_condition(fits[0], given) if fits else (Condition(given), None)
    seen = seen if data is None else Observed.of(as_data(data))
    if seen is None:
        levels = np.log(-np.log([0.99, 0.5, 0.01]))
        lives = [(x.model.support, x.family_times(levels)) for x in (one_point(m) for _, m in chosen)]
        with np.errstate(over="ignore"):
            quantiles = np.array([support.inverse(x.value) for support, times in lives for x in times])
        end, since, until = min(quantiles.max(), 1e300), -np.inf, np.inf
        positive = all(one_point(m).model.support.positive for _, m in chosen)
        log = positive and end > 30 * quantiles[:, 1].max()
        start = max(quantiles.min(), 1e-300) if log else 0.0 if positive else max(quantiles.min(), -1e300)
    else:
        (start, end, log), since, until = seen.span(), seen.entry, seen.until
    fine = (np.geomspace if log else np.linspace)(start, end, 401)[1:]
    ax, shown = as_axes(ax), []
    if seen is not None:
        edges, heights = seen.histogram()
        label = f"Histogram from {seen.name}"
        ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color=PALE, edgecolor="white", label=label)
        shown.append(heights)
    for i, (label, model) in enumerate(chosen):
        if isinstance(model, Fitted):
            assert seen is not None
            time = seen.times() if as_fit(model).method.bayesian else fine
            value, name = estimates(
                as_fit(model), [ConditionalDensity(t, since, until, given=condition) for t in time]
            )
            label += f" ({name.lower()})" * as_fit(model).method.bayesian
        else:
            one_point(model)
            time, value = fine, np.exp(model.logpdf(fine) - model.logsf(since))
            value /= -np.expm1(model.logsf(until) - model.logsf(since))
        style: dict[str, Any] = {"color": COLOURS[i % len(COLOURS)], "linestyle": DASHES[i % len(DASHES)]}
        ax.plot(time, value, linewidth=1.8, label=canvas.literal(label), **style)
        shown.append(value[_clear_of_start(time, log)])
    set_range(ax, "x", start, end, log)
    _rate_range(ax, np.concatenate(shown), log, len(shown))
    return finish(
        ax,
        f"At {condition}" * bool(condition),
        "Time",
        "Density" + (seen.given if seen else ""),
        "upper right",
    )


def ttt(data: LifeData | Fitted, *, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: concave for a rising hazard, convex for a falling one.

    Parameters
    ----------
    data
        A test's table, or a fit of it.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.plots.ttt(lt.datasets.load("aarset-devices")).get_ylabel()
    'Scaled total time on test'
    """
    data = as_fit(data).data if isinstance(data, Fitted) else as_data(data)
    check_time_from_zero(data)
    if row_kinds(data).interval.any():
        seen = Observed.of(data)
        if not len(seen.upper):
            raise NoEstimateError("The estimate never falls, so there is no TTT transform.")
        x, y = (np.r_[0.0, values / values[-1]] for values in (1 - seen.after, seen.area(seen.upper)))
        label = f"From {seen.name}"
    else:
        x, y = total_time_on_test(data)[["probability", "scaled_time"]].to_numpy().T
        label = "Data"
    ax, kept = as_axes(ax), thinned(x, y)
    ax.plot(x[kept], y[kept], color=BLUE, marker="o" if len(x) <= 60 else "", markersize=3.5, label=label)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label="Constant hazard")
    ax.set(xlim=(0, 1.02), ylim=(0, 1.02))
    title = "Concave: rising hazard. Convex: falling hazard"
    return finish(ax, title, "Share failed, relative to the last failure", "Scaled total time on test")

"""The probability plot."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from numpy.typing import ArrayLike

from lifetest.inference.nonparametric.product_limit import plotting_positions
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import as_samples, row_kinds
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.families import Normal, Weibull
from lifetest.likelihoods.families.law import built_in
from lifetest.likelihoods.families.plain import plain
from lifetest.likelihoods.links import Link
from lifetest.likelihoods.model import Model
from lifetest.plots.canvas import INK, PALE, as_axes, finish, literal, set_range, thinned
from lifetest.plots.conditional import ConditionalReliability
from lifetest.plots.fitted import Curve, as_fit, at_condition, curve, groups, on_any_scale, style_of, title_of
from lifetest.plots.observed import Observed
from lifetest.results.analysis import Analysis, Fitted

_EDGE = 1e-15  # a probability this near 0 or 1 is off any paper
# Percentages, in the order in which they claim room on the axis.
_TICKS = (
    50,
    10,
    90,
    1,
    99,
    *(10.0**-i for i in range(1, 13)),
    99.9,
    99.99,
    99.9999,
    5,
    2,
    20,
    30,
    70,
    95,
    80,
)
_FINER = (40, 60, *(m * 10.0**-i for m in (5, 2) for i in range(1, 13)), 3, 98)


class _Paper:
    """A probability scale on which a law's every member is a straight line, if there is one.

    The time axis is logarithmic for positive lives. A law without such a scale gets the Weibull's, or on the
    whole line the normal's.
    """

    def __init__(self, model: Model) -> None:
        self._axis, steps = model.support.working_link, np.arange(len(model.parameters))
        self.support, hazards = model.support, np.geomspace(0.01, 5.0, 7)
        one, other = (
            model({name: model.link_of(name).inverse(y) for name, y in zip(model.parameters, x, strict=True)})
            for x in (0.0 * steps, np.log(1.5 + steps / 3))
        )
        with np.errstate(all="ignore"):
            slopes = np.diff(self._axis(other.time_at(hazards))) / np.diff(self._axis(one.time_at(hazards)))
        usual = Weibull(1, 1) if model.support.positive else Normal(0, 1)
        self.unit = one if np.allclose(slopes, slopes[0], rtol=1e-6) else usual
        self.name = self.unit.name.title() if built_in(type(self.unit)) else self.unit.name

    def height(self, probability: ArrayLike) -> Array:
        return self._axis(self.unit.ppf(np.clip(np.asarray(probability), _EDGE, 1 - _EDGE)))

    def probability(self, height: ArrayLike) -> Array:
        return self.unit.cdf(self._axis.inverse(np.clip(np.asarray(height), -700, 700)))

    def rule(self, ax: Axes, low: float, high: float) -> None:
        ax.set_yscale("function", functions=(self.height, self.probability))
        ticks, gap = np.empty(0), 0.065 * np.ptp(self.height([low, high]))
        for p in np.array(_TICKS + _FINER) / 100:
            if low <= p <= high and (np.abs(self.height(ticks) - self.height(p)) > gap).all():
                ticks = np.sort(np.r_[ticks, p])
        ax.set_yticks(ticks, [f"{100 * p:.12f}".rstrip("0").rstrip(".") + "%" for p in ticks])
        ax.yaxis.set_minor_locator(NullLocator())
        ax.set_ylim(low, high)
        ax.grid(color=PALE, linewidth=0.6)


def _family_of_paper(fit: Analysis) -> Model:
    """A combined law bends on the paper of the family that it is made of."""
    first, *others = (plain(leaf.family.law) for leaf in fit.model.whole.leaves)
    if not fit.model.whole.is_combined or (
        all(x == first for x in others) and first.support.positive != fit.data.signed
    ):
        return first
    return plain(Normal if fit.data.signed else Weibull)


def _positions(fit: Analysis, seen: Observed) -> tuple[Array, Array, str]:
    samples = as_samples(seen.data)
    if seen.exact and samples.entries is None and samples.failures is not None:
        rule = getattr(fit.result, "positions", "median")  # least squares shows the points that it fitted
        time, probability, _ = plotting_positions(samples, rule)
        return time[0], probability[0], f"Failures, at {rule.replace('hazen', 'Hazen')} ranks"
    # An exact failure is plotted halfway up its step; an interval's share is known only at its end.
    probability = 1 - np.where(seen.lower == seen.upper, (seen.before + seen.after) / 2, seen.after)
    inside = (probability > _EDGE) & (probability < 1 - _EDGE)
    return seen.upper[inside], probability[inside], seen.name


def _time_axis(seen: Observed, first: float, support: Link) -> tuple[float, float, Array]:
    """The ends of an axis from a little before `first`, and the times at which the line is computed."""
    axis, entry = support.working_link, max(seen.entry, support.lower)
    low, high = axis(first), axis(seen.end)
    margin = 0.06 * (high - low) or (np.log(2.0) if support.positive else abs(high) / 2 or 1.0)
    start, end = axis.inverse(low - margin), axis.inverse(high + margin)
    if entry > -np.inf:
        start = max(start, entry + (first - entry) / 3)
    grid = axis.inverse(np.linspace(axis(start), axis(end), 49))
    if seen.given:  # the conditional curve plunges toward the earliest entry
        early = entry + (grid[1] - entry) * np.geomspace(0.01, 1, 12)
        grid = np.unique(np.r_[grid, early[early >= start]])
    return start, end, grid[(grid > entry) & (grid < min(support.upper, seen.until))]


def _failed(
    fit: Analysis,
    times: Array,
    seen: Observed | None,
    condition: Condition,
    kind: str | None,
    level: float | None,
) -> Curve:
    window = (seen.entry, seen.until) if seen else (-np.inf, np.inf)
    alive = curve(fit, [ConditionalReliability(t, *window, given=condition) for t in times], kind, level)
    return replace(
        alive, value=1 - alive.value, limits=None if alive.limits is None else 1 - alive.limits[::-1]
    )


def _by_level(
    ax: Axes,
    fit: Analysis,
    paper: _Paper,
    levels: list[tuple[Condition, LifeData]],
    use: Condition,
    kind: str | None,
    level: float | None,
) -> Axes:
    seen = [(condition, Observed.of(part)) for condition, part in levels if row_kinds(part).watched.any()]
    points = [_positions(fit, x)[:2] for _, x in seen]
    heights = paper.height(np.concatenate([[0.1, 0.5], *(share for _, share in points)]))
    low, high = paper.probability(
        [heights.min() - 0.08 * np.ptp(heights), heights.max() + 0.08 * np.ptp(heights)]
    )
    axis, shown = paper.support.working_link, [time for time, _ in points]

    def times(condition: Condition, entry: float, beyond: float = 0.0) -> Array:
        """Those at which the fitted line crosses the paper, and `beyond` that on either side, as a share."""
        law = fit.result.centre.given(condition)[0]
        ends = law.time_at(law.cumulative_hazard(np.array(entry)) - np.log1p(-np.array([low, high])))
        if law.model.whole.is_combined:  # its line may begin below 0, or never reach the top
            ends = np.where(
                paper.support.contains(ends),
                ends,
                [min(x.upper.min(initial=x.end) for _, x in seen) / 2, max(x.end for _, x in seen)],
            )
        first, last = axis(ends)
        grid = axis.inverse(first + (last - first) * np.linspace(-beyond, 1 + beyond, 41))
        return grid[(grid > entry) & np.isfinite(grid)]

    for i, ((condition, own), (time, share)) in enumerate(zip(seen, points, strict=True)):
        style, kept = style_of(i), thinned(axis(time), paper.height(share), most=200)
        shown.append(grid := times(condition, own.entry))
        ax.plot(
            grid,
            _failed(fit, grid, own, condition, None, None).value,
            color=style["color"],
            linewidth=1,
        )
        label = literal(f"{condition}{' (no failures)' * (not own.data.failures)}")
        ax.plot(time[kept], share[kept], linestyle="none", markersize=4, label=label, zorder=4, **style)
    if use:
        fit.model.check_condition(use)
        grid = times(use, -np.inf, 2.0)
        _failed(fit, grid, None, use, kind, level).draw(ax, grid, f"In use: {use}", INK)
        shown.append(times(use, -np.inf, 0.1))
    first, last = axis(np.concatenate(shown).min()), axis(np.concatenate(shown).max())
    start, end = axis.inverse(first + (last - first) * np.array([-0.03, 1.03]))
    set_range(ax, "x", start, end, log=paper.support.positive)
    paper.rule(ax, low, high)
    late = ", given survival to entry" * any(x.entry > -np.inf for _, x in seen)
    late += ", given failure in time" * any(x.until < np.inf for _, x in seen)
    finish(ax, fit.title, "Time", f"Failed{late} ({paper.name} paper)")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, fontsize="small", frameon=False)
    return ax


def probability(
    fit: Fitted,
    *,
    given: Mapping[str, Any] | None = None,
    kind: str | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The share failed against time, on paper that makes the family a straight line.

    A law that has no such paper is drawn on the Weibull's, or on the whole line on the normal's. A
    regression on a few conditions has points and a line for each. Under any other model with covariates, the
    fit carries all units to one condition.

    Parameters
    ----------
    fit
        What `fit` returned.
    given
        For a model with covariates, the use condition, whose line has the band.
    kind, level
        Those of `Fit.interval`, for the band. `level=None` draws none. A posterior's band is equal-tailed by
        default, since a shortest interval depends on the scale.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "mle")
    >>> lt.plots.probability(fit).get_ylabel()
    'Failed (Weibull paper)'
    """
    analysis = as_fit(fit)
    paper = _Paper(_family_of_paper(analysis))
    kind = on_any_scale(analysis, kind)
    if levels := groups(analysis, analysis.data):
        return _by_level(as_axes(ax), analysis, paper, levels, Condition(given, "`given`"), kind, level)
    condition, seen = at_condition(analysis, given)
    time, share, label = _positions(analysis, seen)
    label = "Failures, carried there by the fit" if condition else label
    first = min(time.min(initial=seen.end), seen.upper.min(initial=seen.end))
    start, end, grid = _time_axis(seen, first, paper.support)
    fitted = _failed(analysis, grid, seen, condition, kind, level)
    fitted.draw(ax := as_axes(ax), grid)
    limits = fitted.limits
    heights = paper.height(share)
    kept = thinned(paper.support.working_link(time), heights, most=400)
    size = 4 if len(kept) < 100 else 2.5
    ax.plot(time[kept], share[kept], "o", color=INK, markersize=size, label=label * bool(len(kept)), zorder=4)
    line = paper.height(fitted.value[np.isfinite(fitted.value)])
    if len(heights) < 2 and limits is not None:  # without points to look at, the band sets the scale
        line = np.r_[line, paper.height(limits[1][np.isfinite(limits[1])])]
    if len(heights) > 1:  # a line that misses the points must not squeeze them into a corner
        line = line.clip(heights.min() - np.ptp(heights) / 3, heights.max() + np.ptp(heights) / 3)
    every = np.r_[heights, line] if heights.size + line.size else paper.height([0.01, 0.99])
    room = 0.06 * np.ptp(every) + 0.1
    set_range(ax, "x", start, end, log=paper.support.positive)
    paper.rule(ax, *paper.probability([every.min() - room, every.max() + room]).clip(_EDGE, 1 - _EDGE))
    name = f"Failed{seen.given}" + ("\n" if seen.given else " ") + f"({paper.name} paper)"
    return finish(ax, title_of(analysis, condition), "Time", name)

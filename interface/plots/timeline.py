"""The diagram of a test: a line with failures below it and withdrawals above."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import counted
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.table import LifeData, last_seen, origin
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import (
    BinomialInterval,
    BinomialRemovals,
    ProgressiveFirstFailure,
    ProgressiveTypeI,
    Scheme,
)
from lifetest.likelihoods.schemes.rule import Rule, RuleScheme, rule_of
from lifetest.likelihoods.schemes.staged import StagedScheme
from lifetest.plots.canvas import BLUE, GREEN, GREY, INK, RED, as_axes, figures, finish, set_range
from lifetest.plots.observed import first_time
from lifetest.results.analysis import Fitted, analysis_of

_MARKS = 150  # more distinct times than this are pooled into as many slots


def _pooled(ax: Axes, time: ArrayLike, count: ArrayLike) -> tuple[Array, Array, bool]:
    """The total at each distinct time, or in each narrow slot at its last time; and if slots were used."""
    time, count = (np.asarray(x, dtype=float) for x in np.broadcast_arrays(time, count))
    time, place = np.unique(time[count > 0], return_inverse=True)
    count = np.bincount(place, count[count > 0], len(time))
    if len(time) <= _MARKS:
        return time, count, False
    last = np.flatnonzero(np.diff(np.floor(_across(ax, time) * _MARKS), append=np.inf))
    return time[last], np.diff(np.cumsum(count)[last], prepend=0), True


def _across(ax: Axes, time: Array) -> Array:
    """Places as shares of the axes' width."""
    scale = ax.xaxis.get_transform().transform
    low, high = scale(np.array(ax.get_xlim()))
    return (scale(time) - low) / (high - low)


def _events(
    ax: Axes,
    time: ArrayLike,
    count: ArrayLike,
    label: str,
    style: tuple[str, str, int],
    text: Callable = "{:,.0f}".format,
) -> None:
    """Stems as long as the counts, on the side `style[2]`, numbered from the largest while there is room."""
    (time, count, pooled), (marker, colour, side) = _pooled(ax, time, count), style
    if not len(time):
        return
    plain = (count == 1) & (marker == "x")  # a single failure sits on the line itself
    tip = side * (0.25 + 0.75 * count / count.max()) * ~plain * (0.6 if np.ptp(count) == 0 else 1)
    size = 6 if len(time) <= 40 else 3.5
    ax.vlines(time, 0, tip, color=colour, linewidth=size / 6)
    ax.plot(time, tip, marker, color=colour, markersize=size, label=label + " (pooled)" * pooled, zorder=3)
    across = _across(ax, time) * ax.bbox.width * 72 / ax.figure.dpi  # in points
    taken: list[tuple[float, float]] = []
    for i in np.argsort(-count, kind="stable")[: np.count_nonzero(~plain)]:
        half = 2.7 * len(words := text(count[i])) + 2
        covers_a_stem = ((np.abs(across - across[i]) < half) & (count > count[i])).any()
        if not covers_a_stem and all(abs(across[i] - x) > half + other for x, other in taken):
            taken.append((across[i], half))
            where = {"ha": "center", "va": "bottom" if side > 0 else "top", "textcoords": "offset points"}
            ax.annotate(words, (time[i], tip[i]), (0, 5 * side), fontsize=8, color=INK, **where)  # type: ignore[arg-type]


_FAILED, _FOUND, _WITHDRAWN = ("x", RED, -1), ("s", RED, -1), ("^", BLUE, 1)


def _line(ax: Axes, start: float, end: float, log: bool = False) -> None:
    margin = (end / start) ** 0.04 if log else 0.04 * ((end - start) or abs(end) or 1.0)
    set_range(
        ax, "x", *((start / margin, end * margin) if log else (start - margin / 2, end + margin)), log=log
    )
    ax.plot([start, end], [0, 0], color=INK, linewidth=1.2)


def _ticks(ax: Axes, time: ArrayLike, label: str, marker: str = "|", colour: str = INK) -> None:
    if len(time := _pooled(ax, time, 1)[0]):
        ax.plot(time, 0 * time, marker, color=colour, markersize=10 if marker == "|" else 4, label=label)


def _stops(rule: Rule) -> dict[str, float]:
    latest = "Stop" if rule.m == rule.n else "Latest stop"
    stops = {
        "Earliest stop at {}": rule.t1,
        f"Stop at {{}}, if {rule.least:,} have failed" if rule.least else latest + " at {}": rule.t2,
        "Withdrawals pause at {}": rule.threshold,
    }
    return {name.format(figures(time)): time for name, time in stops.items() if 0 < time < math.inf}


def _stage_label(plan: object) -> str:
    return "End of a stage" if isinstance(plan, ProgressiveTypeI) else "Inspection"


def _draw_stops(ax: Axes, stops: dict[str, float], end: float) -> None:
    for (label, time), dashes in zip(stops.items(), ("--", ":"), strict=False):
        label += " (not reached)" * bool(time > end)
        ax.plot([time, time], [-1.0, 0.2], color=GREY, linestyle=dashes, label=label, zorder=1)


def _record(ax: Axes, data: LifeData) -> str:
    exact, found, running, _, entered_late = row_kinds(data)
    last = last_seen(data)[data.count > 0]
    stops = _stops(rule_of(data.scheme)) if isinstance(data.scheme, RuleScheme) else {}
    end = max([last.max(), *(time for time in stops.values() if time < 2 * last.max())])
    log = bool(not data.signed and last.min() > 0 and end > 30 * np.median(last))
    _line(ax, last.min() / 1.5 if log else first_time(data, data.count > 0), end, log)
    _events(ax, data.lower[exact], data.count[exact], "Failed", _FAILED)
    _events(ax, data.upper[found], data.count[found], "Found failed", _FOUND)
    _events(ax, data.lower[running], data.count[running], "Withdrawn unfailed", _WITHDRAWN)
    looks = np.r_[data.lower[found], data.upper[found], getattr(data.scheme, "inspections", ())]
    _ticks(ax, looks[looks > origin(data)], _stage_label(data.scheme))
    _ticks(ax, data.entry[entered_late], "Entry", ">", GREEN)
    _draw_stops(ax, stops, last.max())
    return "Time"


def _inspection_plan(ax: Axes, plan: StagedScheme) -> str:
    *before, end = plan.inspections
    _line(ax, 0, end)
    _ticks(ax, plan.inspections, _stage_label(plan))
    if plan.fractions is not None and len(before) <= _MARKS:
        _events(
            ax,
            before,
            plan.fractions,
            "Share of survivors withdrawn",
            _WITHDRAWN,
            lambda x: f"{100 * x:.3g}%",
        )
    elif plan.fractions is not None:  # shares cannot be pooled
        _ticks(ax, np.array(before)[np.array(plan.fractions) > 0], "Some survivors withdrawn", "^", BLUE)
    elif plan.removals is not None:
        _events(ax, before, plan.removals, "Withdrawn unfailed", _WITHDRAWN)
    elif isinstance(plan, BinomialInterval):
        _ticks(ax, before, f"Each survivor leaves with probability {figures(plan.probability)}", "^", BLUE)
    _draw_stops(ax, {f"All leave at {figures(end)}": end}, end)
    return "Time"


def _failure_line(ax: Axes, m: int, note: str) -> str:
    _line(ax, 0, m)
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    _events(ax, np.linspace(1, m, min(m, _MARKS)).round(), 1, "Failed", _FAILED)
    ending = f"Ends at failure {m:,}{note}"
    ax.text(0.5, 0.06, ending, transform=ax.transAxes, ha="center", fontsize="small", color=INK)
    return "Failure number"


def _failure_plan(ax: Axes, plan: RuleScheme) -> str:
    rule = rule_of(plan)
    if rule.m == rule.n and rule.t2 < math.inf:
        _line(ax, 0, rule.t2)
        _draw_stops(ax, _stops(rule), rule.t2)
        return "Time"
    # A time has no place on an axis of failure numbers.
    limits = [
        f"not {word} time {figures(t)}"
        for word, t in (("before", rule.t1), ("after", rule.t2))
        if 0 < t < math.inf
    ]
    note = f", but {' and '.join(limits)}" * bool(limits)
    note += f" if {rule.least:,} have failed" * bool(rule.least)
    if rule.threshold < math.inf:
        note += f"; withdrawals due after time {figures(rule.threshold)} are put off to the end"
    if isinstance(plan, ProgressiveFirstFailure):
        note += f"; units run and leave in groups of {plan.group_size:,}"
    label = _failure_line(ax, rule.m, note)
    removed = np.r_[rule.removals[rule.stages], rule.most - rule.m]
    _events(ax, np.r_[rule.stages + 1, rule.m], removed, "Withdrawn unfailed", _WITHDRAWN)
    return label


def _random_plan(ax: Axes, plan: BinomialRemovals) -> str:
    m, spare = plan.failures, plan.n - plan.failures
    note = f"; at each, a spare unit leaves with probability {figures(plan.probability)}"
    label = _failure_line(ax, m, note)
    stages = np.unique(np.linspace(1, m, min(m, 10 * _MARKS)).round())
    kept = np.r_[1, (1 - plan.probability) ** stages[:-1], 0]
    _events(ax, stages, -spare * np.diff(kept), "Withdrawn on average", _WITHDRAWN, _average)
    return label


def _average(count: float) -> str:
    return f"{count:,.{int(count < 100)}f}"


def _plan(ax: Axes, plan: object) -> str:
    if isinstance(plan, RuleScheme):
        return _failure_plan(ax, plan)
    if isinstance(plan, StagedScheme):
        return _inspection_plan(ax, plan)
    assert isinstance(plan, BinomialRemovals)
    return _random_plan(ax, plan)


def scheme(test: LifeData | Scheme | Fitted, *, ax: Axes | None = None) -> Axes:
    """The diagram of a test that was run, on its time line, or of a plan that has yet to be.

    Parameters
    ----------
    test
        A test's table, a fit of it, or a scheme.
    ax
        The axes to draw on. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.plots.scheme(lt.TypeII(20, 10)).get_title()
    'TypeII: 20 units'
    """
    test = analysis_of(test).data if isinstance(test, Fitted) else test
    if not isinstance(test, LifeData | RuleScheme | StagedScheme | BinomialRemovals):
        raise DataError(
            "The diagram needs data or a built-in scheme with a fixed plan for one sample, but this is a "
            f"{type(test).__name__}. For any other scheme, draw its simulate(distribution)."
        )
    ax = as_axes(ax, 3.0)
    if isinstance(test, LifeData):
        label, plan, sizes = _record(ax, test), test.scheme, {"unit": test.units, "failure": test.failures}
    else:
        label, plan, sizes = _plan(ax, test), test, {"unit": test.n}
    title = ", ".join(counted(n, word) for word, n in sizes.items())
    bottom = min(-0.7, ax.dataLim.y0 - 0.4)
    ax.set(ylim=(bottom, max(ax.dataLim.y1, 0.3) + 1.15), yticks=[])
    ax.spines["left"].set_visible(False)
    return finish(ax, f"{type(plan).__name__}: {title}" if plan else title, label, "", "upper center", 2)

"""The numbers that the data put on a plot, with no family assumed."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from lifetest.likelihoods.arrays import Array, Flags
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.table import LifeData, is_right_truncated, last_seen, latest_truncation, origin
from lifetest.likelihoods.errors import warn
from lifetest.plots.canvas import figures
from lifetest.results.curves import turnbull_with_doubts

_ROWS, _GRID = 5000, 150  # Turnbull's iteration on more distinct rows is run on a grid of this many times
_TIMES = ["lower", "upper", "entry", "right_truncation"]


def _merged(data: LifeData, *times: Array) -> LifeData:
    """The units of `data` with these values of `_TIMES`, in as few rows as hold them."""
    rows = pd.DataFrame({**dict(zip(_TIMES, times, strict=True)), "count": data.count})[data.count > 0]
    rows = rows.groupby(_TIMES, as_index=False).sum()
    return LifeData(**{name: rows[name].to_numpy() for name in (*_TIMES, "count")}, signed=data.signed)


def _coarsened(data: LifeData) -> LifeData:
    """The rows, widened to the nearest of some quantiles of their times."""
    times = np.r_[data.lower, data.upper, data.entry, data.right_truncation]
    shares = (1 - np.cos(np.linspace(0, np.pi, _GRID))) / 2  # finer in the tails
    grid = np.quantile(times[(times > origin(data)) & (times < np.inf)], shares, method="nearest")
    grid = np.unique(np.r_[origin(data), data.entry.min(), grid, np.inf])
    lower, entry = (grid[np.searchsorted(grid, t, side="right") - 1] for t in (data.lower, data.entry))
    upper, latest = (grid[np.searchsorted(grid, t)] for t in (data.upper, data.right_truncation))
    return _merged(data, lower, upper, entry, latest)


def first_time(data: LifeData, rows: Flags) -> float:
    """Where a time axis for these rows begins: at the earliest entry, or for signed data before the least."""
    if (entry := float(data.entry[rows].min())) > -np.inf:
        return entry
    times = np.r_[data.lower[rows], data.upper[rows]]
    times = times[np.isfinite(times)]
    return float(times.min() - 0.15 * (np.ptp(times) or abs(times.min()) or 1.0))


@dataclass(frozen=True)
class Observed:
    """The nonparametric reliability, which falls from `before` to `after` between `lower` and `upper`."""

    data: LifeData
    name: str
    exact: bool
    entry: (
        float  # the earliest entry, on which everything is conditional; −inf if a unit was watched from new
    )
    since: float  # the first time of the picture
    end: float  # the last time in the data
    lower: Array
    upper: Array
    before: Array
    after: Array

    @staticmethod
    def of(data: LifeData) -> "Observed":
        exact, name, rows = (
            not (row_kinds(data).interval.any() or is_right_truncated(data)),
            "Kaplan-Meier",
            data,
        )
        if not exact:
            name, rows = "Turnbull", _merged(data, *(getattr(data, x) for x in _TIMES))
            if len(rows) > _ROWS:
                name, rows = "Turnbull (grouped times)", _coarsened(rows)
        table, doubts = turnbull_with_doubts(rows)
        # A picture shows no last digits, and its axis says on what it is conditional.
        warn(*(doubt for doubt in doubts if doubt.code not in ("not-converged", "right-truncated")))
        lower, upper, after = table[table["upper"] < np.inf][["lower", "upper", "reliability"]].to_numpy().T
        last = last_seen(data)
        watched = row_kinds(data).watched
        since, end = first_time(data, watched), float(last[watched].max())
        entry = since if data.entry[watched].min() > origin(data) else -np.inf
        lower, before = np.maximum(lower, since), np.r_[1.0, after][:-1]
        return Observed(data, name, exact, entry, since, end, lower, upper, before, after)

    @property
    def until(self) -> float:
        """The latest right truncation, on which everything is conditional too."""
        return latest_truncation(self.data)

    @property
    def given(self) -> str:
        facts = [f"survival to {figures(self.since)}"] * (self.entry > -np.inf)
        facts += [f"failure by {figures(self.until)}"] * (self.until < np.inf)
        return f", given {' and '.join(facts)}" * bool(facts)

    def span(self) -> tuple[float, float, bool]:
        """The ends of a time axis that suits the data, and whether it is logarithmic."""
        if self.data.signed:
            return self.since, self.end if self.end > self.since else self.end + 1.0, False
        if not len(self.upper) or self.end == self.since:
            return self.since, max(self.end, 1.1 * self.since), False
        first, middle = self.lower[0], self._quantiles(np.array([0.5]))[0]
        if self.end > 30 * (middle if self.exact or len(self.upper) > 6 else self.upper[0]):
            return max(self.since, (first or self.upper[0] / 3) / 1.5), self.end, True
        crowded = 0.6 * self.end < first < self.end
        return (max(self.since, first - 0.3 * (self.end - first)) if crowded else self.since), self.end, False

    def _quantiles(self, shares: Array) -> Array:
        """The times by which these shares of the estimate's whole fall are complete."""
        place = np.searchsorted(1 - self.after, shares * (1 - self.after[-1]) * (1 - 1e-12))
        return self.upper[place]

    def times(self) -> Array:
        """Where to evaluate a fitted curve: all along the axis, and more closely where the failures are."""
        start, end, log = self.span()
        even = (np.geomspace if log else np.linspace)(start, end, 49)
        early = start + (even[1] - start) * np.array([0.02, 0.1, 0.3, 0.6])
        busy = self._quantiles(np.linspace(0, 1, 17)) if len(self.upper) else np.empty(0)
        times = np.unique(np.r_[even, early, busy])
        return times[times > start]

    def _corners(self) -> tuple[Array, Array]:
        time = np.r_[self.since, np.c_[self.lower, self.upper].ravel(), self.end]
        value = np.r_[1.0, np.c_[self.before, self.after].ravel()]
        return time, np.r_[value, value[-1]]

    def reliability(self, time: Array) -> Array:
        """The estimate, taken as a straight line across each interval."""
        return np.where(time <= self.since, 1.0, np.interp(time, *self._corners()))

    def area(self, time: Array) -> Array:
        """The integral of that reliability from `since`."""
        corners, value = self._corners()
        total = np.r_[0.0, np.cumsum(np.diff(corners) * (value[1:] + value[:-1]) / 2)]
        last = np.searchsorted(corners, time, side="right") - 1
        return total[last] + (time - corners[last]) * (value[last] + self.reliability(time)) / 2

    def _edges(self, bins: int) -> Array:
        """Bins of about equal probability, which split no interval."""
        start, end, _ = self.span()
        shares = np.linspace(0, 1, bins + 1)[1:-1]
        few = not self.exact and len(self.upper) <= 2 * bins
        inner = self.upper[:-1] if few or not len(self.upper) else self._quantiles(shares)
        return np.unique(np.r_[start, inner[inner > start], end])

    def histogram(self) -> tuple[Array, Array]:
        """Edges and densities. The area is the estimated share failed, so it is below 1 under censoring."""
        start, end, log = self.span()
        bins = int(np.clip(np.ceil(2.5 * self.data.failures ** (1 / 3)), 3, 40))
        even = self.exact and len(self.upper) > bins
        edges = (np.geomspace if log else np.linspace)(start, end, bins + 1) if even else self._edges(bins)
        return edges, -np.diff(self.reliability(edges)) / np.diff(edges)

    def rates(self) -> tuple[Array, Array]:
        """Edges, and each bin's failures over its time at risk. For intervals both are the estimate's."""
        data = self.data
        bins = int(np.clip(np.sqrt(data.failures / 1.5), 1, 20))
        edges = self._edges(bins)
        if self.exact:
            count = data.count.astype(float)
            if data.failures:  # equal numbers of failures make the bins equally precise
                shares, weights = np.arange(1, bins) / bins, count * (data.upper < np.inf)
                inner = np.quantile(data.lower, shares, weights=weights, method="inverted_cdf")
                edges = np.unique(np.r_[edges[[0, -1]], inner])
            place = np.clip(np.searchsorted(edges, data.lower) - 1, 0, len(edges) - 2)
            failed = np.bincount(place, count * (data.upper < np.inf), len(edges) - 1)
            exposure = np.array(
                [count @ (data.lower.clip(*x) - data.entry.clip(*x)) for x in pairwise(edges)]
            )
        else:
            failed, exposure = -np.diff(self.reliability(edges)), np.diff(self.area(edges))
        return edges, failed / np.where(exposure > 0, exposure, np.nan)

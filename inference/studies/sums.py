"""A study's running sums, whose size does not depend on its replications, and the figures that they give.

A cell holds counts; for some series x, "max x"; and for each series "mean x" and "norm x", the root of its
sum of squares about that mean. Unlike raw powers, these neither cancel nor overflow, in any unit of time.
Checkpoints hold these names, so they must not change.
"""

import math

import numpy as np

from lifetest.inference.losses import Loss
from lifetest.inference.status import Status, Statuses
from lifetest.likelihoods.arrays import Array, Flags

type Cell = dict[str, float]
type Sums = dict[tuple[str, str, str, str], Cell]  # by scheme, estimator, quantity, kind of interval or ""

INTERVAL_COLUMNS = [
    *(name + tag for name in ("lower", "upper", "length", "coverage") for tag in ("", "_se")),
    *("used", "failed", "unbounded", "failed_resamples"),
]


def add(total: Sums, more: Sums) -> Sums:
    """New sums. Neither argument is changed."""
    return total | {key: _pooled(total[key], cell) if key in total else cell for key, cell in more.items()}


def _pooled(one: Cell, other: Cell) -> Cell:
    """The cell of two sets of replications together, by the update of Chan, Golub and LeVeque."""
    cell = {name: one.get(name, 0.0) + other.get(name, 0.0) for name in one | other}
    for name in one.keys() & other.keys():
        role, _, series = name.partition(" ")
        if role == "max":
            cell[name] = max(one[name], other[name])
        elif role == "mean":
            step, share, norm = other[name] - one[name], other["n"] / cell["n"], f"norm {series}"
            if math.isfinite(step):  # otherwise the plain sum has the right infinity
                cell[name] = one[name] + step * share
            cell[norm] = math.hypot(one[norm], other[norm], step * math.sqrt(one["n"] * share))
    return cell


def _moments(**series: Array) -> Cell:
    cell: Cell = {}
    for name, x in series.items():
        if len(x):
            mean = x.sum() / len(x)
            deviation = x - mean
            norm = math.sqrt(np.square(deviation).sum())
            if not 1e-140 < norm < 1e140 and (unit := np.abs(deviation).max()) > 0:
                norm = unit * math.sqrt(np.square(deviation / unit).sum())
            cell |= {f"mean {name}": float(mean), f"norm {name}": float(norm)}
    return cell


@np.errstate(all="ignore")
def estimate_sums(
    value: Array, status: Statuses, unconverged: Flags, weight: Array | None, truth: float, loss: Loss
) -> Cell:
    found = status == Status.OK
    value = value[found]
    cell = {"n": float(len(value)), "unsound": float(np.count_nonzero(unconverged & found))}
    cell |= {f"cause: {Status(i).label}": float(n) for i, n in enumerate(np.bincount(status)) if i and n}
    cell |= _moments(estimate=value)
    if math.isfinite(truth):
        distance, cost = np.abs(value - truth), loss(value, truth)
        square = np.square(distance)
        cell |= _moments(distance=distance, square=square, loss=cost)
        cell |= {"max square": float(square.max(initial=0.0)), "max loss": float(cost.max(initial=0.0))}
    if weight is not None:
        unshrunk = np.isnan(weight[found])
        cell |= _moments(weight=np.where(unshrunk, 1.0, weight[found])) | {"unshrunk": float(unshrunk.sum())}
    return cell


@np.errstate(all="ignore")
def interval_sums(limits: Array, lost_resamples: Array, truth: float) -> Cell:
    found = ~(np.isnan(limits[:, 0]) | np.isnan(limits[:, 1]))
    lower, upper = limits[:, 0][found], limits[:, 1][found]
    length = np.where(upper == lower, 0.0, upper - lower)
    return _moments(lower=lower, upper=upper, length=length) | {
        "n": float(len(lower)),
        "covered": float(np.count_nonzero((lower <= truth) & (truth <= upper))),
        "unbounded": float(np.count_nonzero(np.isinf(length))),
        "lost resamples": float(lost_resamples.sum()),
    }


def _figure(cell: Cell, series: str, column: str, unit: float = 1.0) -> dict[str, float]:
    """The mean of a series and its Monte Carlo standard error, as two columns."""
    n, mean = cell["n"], cell.get(f"mean {series}", math.nan)
    error = cell[f"norm {series}"] / math.sqrt(n * (n - 1)) if n > 1 and math.isfinite(mean) else math.nan
    return {column: mean / unit, f"{column}_se": error / unit}


def _counts(cell: Cell, replications: int) -> dict[str, float]:
    return {"used": int(cell["n"]), "failed": replications - int(cell["n"])}


def estimate_figures(cell: Cell, truth: float, replications: int) -> dict[str, float]:
    mean = _figure(cell, "estimate", "mean")
    bias = (mean["mean"] - truth, mean["mean_se"]) if math.isfinite(truth) else (math.nan, math.nan)
    return {
        "truth": truth,
        **mean,
        "bias": bias[0],
        "bias_se": bias[1],
        **_figure(cell, "square", "mse"),
        **_figure(cell, "distance", "relative_error", abs(truth) or math.nan),
        **_figure(cell, "loss", "risk"),
        "weight": cell.get("mean weight", math.nan),
        **_counts(cell, replications),
    }


def interval_figures(cell: Cell, truth: float, replications: int) -> dict[str, float]:
    n = cell["n"]
    coverage = cell["covered"] / n if n and not math.isnan(truth) else math.nan
    return {
        **_figure(cell, "lower", "lower"),
        **_figure(cell, "upper", "upper"),
        **_figure(cell, "length", "length"),
        "coverage": coverage,
        "coverage_se": math.sqrt(coverage * (1 - coverage) / n) if n > 1 else math.nan,
        **_counts(cell, replications),
        "unbounded": int(cell["unbounded"]),
        "failed_resamples": int(cell["lost resamples"]),
    }


def failure_counts(cell: Cell) -> dict[str, int]:
    """The replications with no estimate, by cause."""
    return {name.removeprefix("cause: "): int(n) for name, n in sorted(cell.items()) if "cause: " in name}

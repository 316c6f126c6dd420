"""B-lives with the best interval that a fit has, and how far the data bear them out."""

import math
from dataclasses import dataclass

import numpy as np

from lifetest.inference.covariates import beyond_the_test, mildest_condition
from lifetest.inference.diagnostics.residuals import carried_to
from lifetest.inference.frequentist import pivotal
from lifetest.inference.losses import AbsoluteError, SquaredError
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData, last_seen, origin
from lifetest.likelihoods.quantities import Quantile, Quantity
from lifetest.results.analysis import Analysis, Row

PERCENTS = (1, 10, 50)
EARLY, LATE = "before the first failure seen", "beyond the longest time observed"
UNTESTED = "beyond the tested conditions"


@dataclass(frozen=True)
class Life:
    """The age by which `percent` of units have failed. A figure that does not exist is NaN."""

    percent: int
    estimate: float
    lower: float
    upper: float
    outside: str | None  # EARLY, LATE or UNTESTED, if it is an extrapolation
    doubts: list[str]


def interval_kind(fit: Analysis) -> str | None:
    """The kind that comes nearest its level. With few failures, the default Wald kinds fall well short."""
    kinds = fit.result.kinds
    preferred = ["equal-tailed", "profile", *["pivotal"] * pivotal.applies(fit.problem), *kinds]
    return next((kind for kind in preferred if kind in kinds), None)


def seen_range(data: LifeData) -> tuple[float, float]:
    """The first time by which a failure had been seen, and the last at which anything was."""
    watched, times = row_kinds(data).watched & (data.upper > data.entry), last_seen(data)
    return float(data.upper[watched].min(initial=np.inf)), float(times[watched].max(initial=origin(data)))


def best_figures(fit: Analysis, quantity: Quantity, level: float) -> Row:
    """A posterior's estimate is the median, which exists whatever the tail. The fit gains no warning."""
    kind = interval_kind(fit)
    row = fit.row(quantity, AbsoluteError() if kind == "equal-tailed" else SquaredError(), kind, level)
    if kind == "equal-tailed":  # a doubt about the standard deviation is none about these figures
        row["note"] = [doubt for doubt in row["note"] if doubt.code != "infinite-variance"]
    return row


def use_condition(fit: Analysis, given: Condition | None) -> Condition:
    """That at which lives are given. Without covariates it is empty."""
    if not fit.model.covariate_names:
        return Condition()
    fit.model.check_condition(given := given or mildest_condition(fit.problem, fit.result.centre))
    return given


def data_at(fit: Analysis, condition: Condition) -> LifeData:
    """The data; under a model with covariates, as the fit carries them to a condition."""
    return carried_to(condition, fit.data, fit.result.centre) if fit.model.covariate_names else fit.data


def b_life(fit: Analysis, percent: int, level: float = 0.95, given: Condition | None = None) -> Life:
    condition = use_condition(fit, given)
    row = best_figures(fit, Quantile(percent / 100, given=condition), level)
    first, last = seen_range(data_at(fit, condition))
    outside = LATE if row["estimate"] > last else EARLY if row["estimate"] < first else None
    outside = UNTESTED if beyond_the_test(fit.problem, condition) else outside
    return Life(percent, row["estimate"], row["lower"], row["upper"], outside, row["note"])


def rounded(*values: float) -> list[str]:
    """Three significant digits, or as many more as it takes to keep the values apart."""
    finite = {value for value in values if math.isfinite(value)}
    digits = next((n for n in range(3, 9) if len({f"{x:.{n}g}" for x in finite}) == len(finite)), 9)
    return [_figure(value, digits) for value in values]


def _figure(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "-" * (value < 0) + "infinity"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    value = float(f"{value:.{digits}g}")
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"

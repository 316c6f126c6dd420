"""The numbers that a fit puts on a plot. They come from its result, so the fit gains no warning."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from lifetest.inference.approximations.quadrature import Nodes, Quadrature
from lifetest.inference.frequentist.point import PointResult
from lifetest.inference.losses import SquaredError
from lifetest.inference.mcmc.chains import Chains
from lifetest.inference.methods import checked_kind, checked_level
from lifetest.inference.result import Result, systematic_sample
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.combined.incidence import CauseProbability
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData, some_rows
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Hazard, Quantity, Reliability
from lifetest.likelihoods.system.progress import waiting
from lifetest.plots.canvas import BLUE, COLOURS, literal, note
from lifetest.plots.observed import Observed
from lifetest.results.analysis import Analysis, analysis_of
from lifetest.results.levels import levels_of
from lifetest.results.lives import data_at, use_condition

_NODES = 2**15  # more than this many change a band by less than the width of its edge
_LEVELS = 12  # conditions that one picture can tell apart
_UNSEEN = 1e-4  # expected failures by a time, below which a Wald band is left out
_BOOTSTRAP_ROWS = 5000  # beyond this a bootstrap takes minutes, so it must be asked for by its kind


def as_fit(fit: object) -> Analysis:
    return analysis_of(fit, "This plot")


def at_condition(fit: Analysis, given: Any) -> tuple[Condition, Observed]:
    """The condition of a plot, and the data, which a fit with covariates carries to that condition."""
    fit.model.check_condition(condition := Condition(given, "`given`") or use_condition(fit, None))
    seen = Observed.of(data_at(fit, condition))
    return condition, replace(seen, name=f"{seen.name}, of units carried there") if condition else seen


def title_of(fit: Analysis, condition: Condition) -> str:
    return fit.title + f", at {condition}" * bool(condition)


def groups(fit: Analysis, data: LifeData) -> list[tuple[Condition, LifeData]]:
    """The rows of a table at each of a regression's conditions, if those are few enough to draw."""
    if not fit.model.covariate_names or fit.model.unit_covariates != fit.model.covariate_names:
        return []
    table, place = levels_of(fit)
    few = table.size <= _LEVELS
    return [(table.condition(i), some_rows(data, place == i)) for i in range(table.size)] if few else []


def style_of(i: int) -> dict[str, Any]:
    return {"color": COLOURS[i % len(COLOURS)], "marker": "os^Dv<>P"[(i + i // len(COLOURS)) % 8]}


def draws(result: Result, most: int) -> Points | None:
    """At most this many equally likely points of the posterior, for a method that has any."""
    if (posterior := result.weighted()) is None:
        return None
    standard, weights = posterior[0].standard, posterior[1]
    if isinstance(result, Chains):
        standard = standard[:: -(-len(standard) // most)]
    else:
        order = np.random.default_rng(0).permutation(len(weights))  # a lattice's own order has periods
        standard = standard[order[systematic_sample(weights[order], most, 0.5)]]
    return result.problem.likelihood.points(standard[None])


def _with_fewer_nodes(result: Result) -> Result:
    if not isinstance(result, Quadrature) or result.node_sets[0].log_weights.size <= _NODES:
        return result
    points, lighter = draws(result, _NODES), copy.copy(result)
    assert points is not None
    lighter.node_sets = [Nodes(result.node_sets[0].rows, points, np.full((1, _NODES), -np.log(_NODES)))]
    return lighter


def thinner(fit: Analysis, most: int) -> Analysis:
    """With few of the posterior's points, for a quantity that is slow to compute."""
    if (points := draws(fit.result, most)) is None:
        return fit
    assert fit.result.mode is not None
    return replace(fit, result=Chains(fit.problem, fit.result.mode, points.standard[:, None], {}))


def on_any_scale(fit: Analysis, kind: str | None) -> str | None:
    """The kind of band for an axis that is not linear. A shortest interval depends on the scale."""
    return "equal-tailed" if kind is None and "equal-tailed" in fit.result.kinds else kind


@waiting("Plotting")
def estimates(fit: Analysis, quantities: Sequence[Quantity]) -> tuple[Array, str]:
    """Each quantity's estimate (NaN where there is none), and what kind of estimate that is."""
    result = _with_fewer_nodes(fit.result)
    with np.errstate(all="ignore"):
        if "equal-tailed" in result.kinds:  # at level 0 it is the median, without the cost of its error
            medians = [result.interval(q, "equal-tailed", 0.0)[0, 0] for q in quantities]
            return np.array(medians), "Posterior median"
        values = [result.estimate(q, SquaredError()).value[0] for q in quantities]
    return np.array(values), "Approximate posterior mean" if fit.method.bayesian else "Estimate"


@dataclass(frozen=True)
class Curve:
    value: Array
    name: str
    limits: Array | None = None  # (2, times)
    band: str = ""  # what the band is, or why there is none

    def draw(
        self, ax: Axes, time: Array, label: str | None = None, colour: str = BLUE, banded: bool = True
    ) -> None:
        """`banded` says whether the legend names the band."""
        ax.plot(time, self.value, color=colour, linewidth=1.8, label=literal(label or self.name), zorder=3)
        if self.limits is not None:
            ax.fill_between(
                time, *self.limits, color=colour, alpha=0.2, linewidth=0, label=self.band * banded
            )
        elif self.band and banded:
            note(ax, self.band)


@waiting("Plotting")
def curve(fit: Analysis, quantities: Sequence[Any], kind: str | None, level: float | None) -> Curve:
    result, chosen = _with_fewer_nodes(fit.result), kind
    if level is None or (kind is None and not result.kinds):
        return Curve(*estimates(fit, quantities))
    kind, level = checked_kind(result, fit.method, kind), checked_level(level)
    if chosen is None and kind.startswith("boot") and len(fit.data) > _BOOTSTRAP_ROWS:
        return Curve(*estimates(fit, quantities), band=f"No band: kind={kind!r} is slow on so many rows")
    with np.errstate(all="ignore"):
        limits = np.array([result.interval(q, kind, level)[0] for q in quantities]).T
    if np.isnan(limits).all():
        return Curve(*estimates(fit, quantities), band=f"No {kind} band exists here")
    link = quantities[0].link(fit.model)
    limits = np.clip(limits, max(link.lower, -1e300), min(link.upper, 1e300))
    if (
        kind.endswith("wald")
        and isinstance(result, PointResult)
        and isinstance(quantities[0], Reliability | Hazard)
    ):
        # Long before a failure can occur the delta method breaks down, and its limits grow without bound.
        failed = result.points.given(Condition(quantities[0].given))[0].log(
            "cdf", [q.t for q in quantities]
        ).value + np.log(fit.data.units)
        limits[:, failed < np.log(_UNSEEN)] = np.nan
    if kind.endswith("wald") and isinstance(quantities[0], CauseProbability):
        limits[:, estimates(fit, quantities)[0] * fit.data.units < 0.1] = np.nan
    sort = "credible" if fit.method.bayesian else "confidence"
    name = kind.replace("wald", "Wald").replace("hpd", "HPD")
    return Curve(*estimates(fit, quantities), limits, f"{100 * level:g}% {sort} band\n(pointwise, {name})")

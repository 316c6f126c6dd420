"""Hypothesis tests: whether a family fits, and whether a guess at its parameters is tenable."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifetest.inference import explain
from lifetest.inference.diagnostics import goodness, score
from lifetest.inference.frequentist.point import checked_resamples
from lifetest.inference.nonparametric.product_limit import risk_table
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status, tally
from lifetest.likelihoods.checks import Seed, generator
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.distribution import Distribution, model_of, one_point
from lifetest.likelihoods.errors import DataError, NoEstimateError, unknown, warn
from lifetest.likelihoods.lookup import ModelLike, as_model
from lifetest.likelihoods.model import Model


def _problem(data: LifeData, model: Model) -> Problem:
    if (model := model.for_causes(as_samples(as_data(data)).labels)).covariate_names:
        raise DataError(
            f"This test is for one distribution, but under the {model.name} each condition has its own. Use "
            "check_levels(fit) and plots.residuals(fit), or compare it with a richer model."
        )
    return goodness.testable(Problem.of(as_data(data), model))


def _level_doubts(data: LifeData, problem: Problem, fitted: bool) -> Iterator[str]:
    """The ways in which the p-values are known to be off, as `benchmarks/levels.py` measures them."""
    remedy = "If the test followed a plan, give its scheme with the data."
    if goodness.resamples_units(problem):
        yield (
            "The data have no scheme, so the p-values come from resampling their units, which is "
            f"approximate: in small samples they can be too small, most of all Anderson-Darling's. {remedy}"
        )
    elif problem.scheme is None:
        yield (
            "The data have no scheme, so the p-values are approximate. They are too large if most units are "
            f"censored or enter late: a test at 5% then rejects about 3% of true families. {remedy}"
        )
    elif fitted and not problem.scheme.order_only and problem.samples.failures and data.failures < 20:
        yield (
            "With under 20 failures and a scheme that follows a clock, the p-values can be a little too "
            "large: a test at 5% rejects as few as 4% of true families."
        )


def _starts_badly(data: LifeData, problem: Problem) -> bool:
    table = risk_table(problem.samples)
    at_once = (table.failed > 0) & (table.time <= data.entry[data.count > 0].min())
    return bool(at_once.any() or ((table.reliability == 0) & (table.time < table.time.max())).any())


def _fit_doubts(data: LifeData, problem: Problem, exact: bool) -> Iterator[str]:
    if exact:
        yield "The fit reproduces the data exactly: they are too coarse to test this family."
    if problem.samples.entries and not problem.samples.intervals and _starts_badly(data, problem):
        yield (
            "A unit fails at the earliest entry age, or all at risk fail before others enter. That spoils "
            "the data's own estimate of F, so large p-values mean little. Test the data from a later age."
        )
    if rows := problem.samples.failures:
        tied = np.bincount(np.unique(rows.time[0], return_inverse=True)[1], rows.count[0]).max()
        # Such a step alone is about a third of the gap at which a family is rejected.
        if tied > max(2.0, 0.6 * np.sqrt(data.units)):
            effect = "counts against any continuous family"
            if problem.scheme is None and not problem.samples.intervals:  # the resamples keep the ties
                effect = "makes the p-values much too large"
            yield (
                f"{tied:.0f} failures share one time, which {effect}. If the times are rounded, give each as "
                "the interval that it stands for."
            )


def goodness_of_fit(
    data: LifeData, family: ModelLike | Distribution, resamples: int = 999, seed: Seed = None
) -> pd.DataFrame:
    """The Kolmogorov-Smirnov and Anderson-Darling tests, for censored data too.

    Parameters
    ----------
    data
        The test's table.
    family
        A family or a model is fitted by maximum likelihood, to the data and to every resample, so the
        p-values allow for the estimation. One distribution, such as `Weibull(2, 3)`, is tested as it stands.
    resamples
        The number of simulated tests behind the p-values.
    seed
        The same seed gives the same p-values.

    Returns
    -------
    pandas.DataFrame
        A row for each test, with the `statistic`, its `p_value`, and the number of `resamples` that had an
        estimate and of those that `failed`.

    Examples
    --------
    >>> import lifetest as lt
    >>> table = lt.goodness_of_fit(lt.datasets.load("aarset-devices"), "weibull", 99, seed=1)
    >>> print(table.loc["anderson-darling", "p_value"])
    0.01
    """
    problem = _problem(data, model_of(family) if isinstance(family, Distribution) else as_model(family))
    given = one_point(family) if isinstance(family, Distribution) else None
    if given is None and (status := Status(problem.maximum.status[0])) != Status.OK:
        raise NoEstimateError(explain.no_estimate(status, problem, None))
    if not (problem.samples.failures or problem.samples.intervals or problem.samples.survivors):
        raise NoEstimateError("No unit was watched beyond time 0, so there is nothing to test.")
    statistic, p_value, statuses = goodness.bootstrap_test(
        problem, checked_resamples(resamples), generator(seed), given
    )
    warn(*_level_doubts(data, problem, fitted=given is None))
    warn(*_fit_doubts(data, problem, exact=statistic[0, 0] == 0))
    if failed := np.count_nonzero(statuses):
        warn(f"{failed} of {resamples} resamples had no estimate ({tally(statuses[0])}), and are left out.")
    table = {
        "statistic": statistic[0],
        "p_value": p_value[0],
        "resamples": resamples - failed,
        "failed": failed,
    }
    return pd.DataFrame(table, index=pd.Index(["kolmogorov-smirnov", "anderson-darling"], name="test"))


@dataclass(frozen=True)
class ScoreTest:
    """The result of `score_test`.

    Attributes
    ----------
    statistic, degrees_of_freedom, p_value
        Rao's statistic, the number of parameters, and the p-value.
    information
        "expected" or "observed".

    Examples
    --------
    >>> import lifetest as lt
    >>> test = lt.score_test(lt.datasets.load("carbon-fibres"), lt.Weibull(2.8, 3), seed=1)
    >>> test.degrees_of_freedom, test.information
    (2, 'expected')
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float
    information: str


def score_test(
    data: LifeData,
    guess: Distribution,
    *,
    two_sided: bool = False,
    information: str | None = None,
    seed: Seed = None,
) -> ScoreTest:
    """Rao's score test that the data come from `guess`, a distribution such as `Weibull(2, 3)`.

    Parameters
    ----------
    data
        The test's table.
    guess
        The distribution under test.
    two_sided
        Also count a guess that is suspiciously close, as Delavari et al. (2024) do.
    information
        "expected", the default for data with a scheme, takes the information and the p-value from tests
        simulated under the guess, and holds its level. "observed" is the paper's statistic with a χ²
        p-value, which rejects too often unless there are many failures.
    seed
        For the simulated tests.

    Returns
    -------
    ScoreTest

    Examples
    --------
    >>> import lifetest as lt
    >>> test = lt.score_test(lt.datasets.load("carbon-fibres"), lt.Weibull(2.8, 3), seed=1)
    >>> test.p_value > 0.05
    True
    """
    if not isinstance(guess, Distribution):
        raise DataError(f"A guess is one distribution, such as Weibull(shape=2, scale=3), not {guess!r}.")
    if (point := one_point(guess)).model.whole.thresholds.keys() - point.model.fixed.keys():
        raise DataError("The score test does not hold for a threshold. Use goodness_of_fit(data, guess).")
    problem = _problem(data, point.model)
    if information is None:
        information = "expected" if problem.scheme else "observed"
    if information == "observed":
        statistic, upper = score.observed_test(problem, point)
        p_value = score.p_value(upper, two_sided)
        if np.isinf(statistic[0]):
            warn(
                "The observed information at the guess is not positive definite, so the statistic is taken "
                "as infinite. With few failures that befalls true guesses too."
            )
        elif data.failures < 500:
            warn("With under 500 failures, the observed information can reject true guesses too often.")
    elif information != "expected":
        raise unknown("kind of information", information, ("expected", "observed"))
    elif problem.scheme is None:
        raise DataError("The expected information needs a scheme. Build the data with a scheme's observe().")
    else:
        statistic, p_value = score.expected_test(problem, point, generator(seed), two_sided)
    return ScoreTest(float(statistic[0]), len(guess.parameters), float(p_value[0]), information)

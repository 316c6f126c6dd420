"""Predictions of what a test did not see.

Each interval is the central one of a predictive distribution, so it allows both for the scatter of lifetimes
and for the uncertainty about the parameters. That comes from the posterior; or for a point estimate, from
pivots where they apply, and otherwise from the bootstrap.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lifetest.inference.methods import checked_level
from lifetest.inference.posterior.fleet import Cohort, failures_by_period
from lifetest.inference.posterior.future_test import future_records
from lifetest.inference.posterior.prediction import Limits
from lifetest.likelihoods import checks
from lifetest.likelihoods.checks import as_age, counted, positive, whole
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.schemes import Scheme
from lifetest.likelihoods.schemes.groups import SeveralSamples
from lifetest.likelihoods.schemes.interval import Inspected
from lifetest.likelihoods.system.progress import waiting
from lifetest.results.analysis import analysis_of
from lifetest.results.fit import Fit
from lifetest.results.survivors import Given, predictive_at, survivors_of, warranty_doubts

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Prediction", "failure_count", "failure_time", "forecast", "life", "remaining_life", "sample"]


_FEW_POINTS = 15  # behind a limit: its tail's probability is then uncertain by a quarter


@dataclass(frozen=True, repr=False)
class Prediction:
    """A predictive median and interval.

    Attributes
    ----------
    subject
        What is predicted, in words.
    median
        The predictive median.
    lower, upper, level
        The interval, ends included, and its probability. A count's ends are whole numbers, so its `level`
        is at least the one asked for.
    mean
        The mean of a count. It is None for a time, whose predictive mean is often infinite.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "quadrature")
    >>> lt.predict.life(fit).subject
    'Life of a new unit'
    """

    subject: str
    median: float
    lower: float
    upper: float
    level: float
    mean: float | None = None

    def __repr__(self) -> str:
        form = ".5g" if self.mean is None else ",.0f"
        mean = "" if self.mean is None else f", mean {self.mean:.4g}"
        percent = f"{100 * self.level:{'.10g' if self.mean is None else '.4g'}}"
        limits = f"{percent}% interval {self.lower:{form}} to {self.upper:{form}}"
        return f"{self.subject}: median {self.median:{form}}{mean}, {limits}"


def _prediction(fit: Fit, subject: str, found: Limits, since: float = 0) -> Prediction:
    doubts = analysis_of(fit).result.predictive_doubts()
    if found.support < _FEW_POINTS:
        doubts.append(
            Doubt(
                "too-few-draws",
                "A limit of a prediction rests on a handful of points, so it is rough. "
                "Lower the level, or fit with more `draws`, `points` or `resamples`.",
            )
        )
    analysis_of(fit).issue(doubts)
    times = since + found.median, since + found.lower, since + found.upper
    return Prediction(subject, *times, found.level, found.mean)


@waiting("Predicting")
def life(fit: Fit, level: float = 0.95, *, given: Given = None) -> Prediction:
    """The life of a new unit.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    level
        The interval's probability.
    given
        For a model with covariates, the units' condition, such as `{"celsius": 130}`.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", method="quadrature")
    >>> round(lt.predict.life(fit).median, 1)
    2.6
    """
    return _prediction(
        fit, "Life of a new unit", predictive_at(fit, given).wait_limits(1, 1, 0.0, checked_level(level))
    )


@waiting("Predicting")
def remaining_life(fit: Fit, age: float, level: float = 0.95, *, given: Given = None) -> Prediction:
    """The further life of a unit that has survived to `age`.

    The unit is taken to be one of the test's own survivors, or one whose survival says nothing new about the
    parameters. If its survival is news, add it to the data.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    age
        The unit's present age.
    level
        The interval's probability.
    given
        For a model with covariates, the units' condition, such as `{"celsius": 130}`.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "quadrature")
    >>> round(lt.predict.remaining_life(fit, age=5).median)
    8
    """
    found = predictive_at(fit, given).wait_limits(1, 1, as_age(age, "The age"), checked_level(level))
    return _prediction(fit, f"Remaining life at age {float(age):g}", found)


@waiting("Predicting")
def failure_time(
    fit: Fit,
    k: int = 1,
    level: float = 0.95,
    *,
    stage: int | None = None,
    units: int | None = None,
    age: float = 0,
    given: Given = None,
) -> Prediction:
    """The age at the k-th failure among some units: by default, those still running at the end of the test.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    k
        Which failure, counted from 1.
    level
        The interval's probability.
    stage
        Take instead the units withdrawn at this failure, counted from 1; or at this inspection or fixed
        time, if the scheme withdraws at those.
    units, age
        Take instead this many other units, alive at this age (new, by default).
    given
        For a model with covariates, the units' condition, such as `{"celsius": 130}`.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "quadrature")
    >>> round(lt.predict.failure_time(fit).median)
    9
    """
    ages, counts, (predictive, *_) = survivors_of(fit, stage, units, age, given)
    if len(ages) > 1:
        raise DataError(
            f"The survivors have {len(ages)} different ages or conditions, so their k-th failure has no one "
            "age. Choose a group with units= and age=, or use failure_count."
        )
    if (k := whole(k, "k")) > (n := int(counts[0])):
        raise DataError(f"Only {n} units are in question, so there is no failure {k} among them.")
    age = float(ages[0])
    found = predictive.wait_limits(k, n, age, checked_level(level))
    return _prediction(fit, f"Age at failure {k:,} of {counted(n, 'unit')} alive at age {age:g}", found, age)


@waiting("Predicting")
def failure_count(
    fit: Fit,
    period: float,
    level: float = 0.95,
    *,
    stage: int | None = None,
    units: int | None = None,
    age: float = 0,
    given: Given = None,
) -> Prediction:
    """The number of failures in a further `period` among some units, chosen as for `failure_time`.

    In data without a scheme every survivor counts as still running, each from its own age.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    period
        Its length.
    level
        The interval's probability.
    stage, units, age
        As for `failure_time`.
    given
        For a model with covariates, the units' condition, such as `{"celsius": 130}`.

    Returns
    -------
    Prediction

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "quadrature")
    >>> lt.predict.failure_count(fit, period=5).median
    2
    """
    period, (ages, counts, own) = (
        positive(period, "The period"),
        survivors_of(fit, stage, units, age, given),
    )
    found = own[0].count_limits(
        ages, counts, period, checked_level(level), np.random.default_rng(fit.seed), own
    )
    return _prediction(
        fit, f"Failures among {counted(int(counts.sum()), 'unit')} in a further {period:g}", found
    )


@waiting("Predicting")
def forecast(
    fit: Fit,
    periods: int = 12,
    period: float = 1,
    level: float = 0.95,
    *,
    warranty: float | None = None,
    shipments: ArrayLike = (),
    given: Given = None,
) -> "pd.DataFrame":
    """The failures in each coming period among all the data's survivors, each from its own age.

    A unit that fails is not replaced. `plots.forecast` draws the result.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    periods, period
        Their number, and the length of each, in the data's unit of time.
    level
        The intervals' probability.
    warranty
        The age after which a failure no longer counts.
    shipments
        The numbers of new units that go into service at the start of the first period, the second, and so on.
    given
        For a model with covariates: only the units at this condition, which is also that of any new ones.

    Returns
    -------
    pandas.DataFrame
        For each `period`, the `expected` failures with their `lower` and `upper` limits; and the same up to
        the end of that period, as `total`, `total_lower` and `total_upper`.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData([0, 1, 2, 1, 2, 3], [1, 2, 3, *[float("inf")] * 3], [9, 8, 5, 300, 280, 190])
    >>> table = lt.predict.forecast(lt.fit(data, "weibull", "quadrature"), periods=2)
    >>> table["expected"].round().tolist()
    [15.0, 17.0]
    """
    import pandas as pd

    periods, period = whole(periods, "The number of periods", 1, 1000), positive(period, "The period")
    level, new = checked_level(level), np.atleast_1d(checks.counts(shipments, "`shipments`"))
    last_age = np.inf if warranty is None else positive(warranty, "The warranty")
    if len(new) > periods:
        raise DataError(
            f"There are {len(new)} shipments, but only {periods} periods. Forecast further ahead."
        )
    cohorts = [Cohort(predictive_at(fit, given), 0.0, int(n), i) for i, n in enumerate(new) if n]
    if not cohorts or fit.data.failures < fit.data.units:
        ages, counts, own = survivors_of(fit, None, None, 0, given, fleet=True)
        cohorts += [Cohort(*x) for x in zip(own, ages.tolist(), counts.tolist(), strict=True)]
    means, futures = failures_by_period(cohorts, periods, period, last_age, np.random.default_rng(fit.seed))
    analysis_of(fit).issue(
        [*analysis_of(fit).result.predictive_doubts(), *warranty_doubts(fit.data, last_age)]
    )
    tails = [(1 - level) / 2, (1 + level) / 2]
    each, total = (
        np.quantile(x, tails, axis=1, method="inverted_cdf") for x in (futures, futures.cumsum(axis=0))
    )
    names = ["expected", "lower", "upper", "total", "total_lower", "total_upper"]
    columns = dict(zip(names, (means, *each, means.cumsum(), *total), strict=True))
    table = pd.DataFrame(columns, pd.RangeIndex(1, periods + 1, name="period"))
    table.attrs = {"units": sum(cohort.units for cohort in cohorts), "period": period, "level": level}
    return table


@waiting("Predicting")
def sample(fit: Fit, scheme: Scheme, level: float = 0.95, *, given: Given = None) -> "pd.DataFrame":
    """What a future test of new units will record.

    Parameters
    ----------
    fit
        A fit by any method but "lindley" and "tierney-kadane".
    scheme
        The plan of that test, for one sample.
    level
        Each interval's probability.
    given
        For a model with covariates, the units' condition, such as `{"celsius": 130}`.

    Returns
    -------
    pandas.DataFrame
        For each `failure` in order, the chance that it is `seen` (if above 1%), and its `median`, `lower` and
        `upper` time if it is. Under inspections, those three for the count at each `inspection`.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "quadrature")
    >>> lt.predict.sample(fit, lt.ProgressiveTypeII([4, 0, 3]))["median"].round().tolist()
    [1.0, 2.0, 2.0]
    """
    import pandas as pd

    if not isinstance(scheme, Scheme) or isinstance(scheme, SeveralSamples):
        raise DataError(
            "The future test needs a scheme for one sample, such as TypeII(20, 5), not "
            f"{checks.show(scheme)}."
        )
    tails = [0.5, (1 - checked_level(level)) / 2, (1 + level) / 2]
    predictive_at(fit, given)  # for its checks
    result, rng = analysis_of(fit).result, np.random.default_rng(fit.seed)
    posterior = result.predictive()
    assert posterior is not None
    records = future_records(scheme, *posterior, Condition(given, "`given`"), rng)
    analysis_of(fit).issue(result.predictive_doubts())
    seen = np.isfinite(records).mean(axis=0)
    limits = [np.quantile(x[np.isfinite(x)], tails, method="inverted_cdf") for x in records.T[seen > 0.01]]
    table = pd.DataFrame(
        np.where(np.array(limits) > 1e299, np.inf, limits).reshape(-1, 3),
        columns=["median", "lower", "upper"],
    )
    if isinstance(scheme, Inspected):
        return table.set_axis(pd.Index(scheme.inspections, name="inspection"))
    table.insert(0, "seen", seen[seen > 0.01])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="failure"))

"""Estimates of the life distribution that assume no family."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from lifetest.inference.methods import checked_level
from lifetest.inference.nonparametric import turnbull as nonparametric
from lifetest.inference.nonparametric.incidence import incidence
from lifetest.inference.nonparametric.product_limit import require_exact, risk_table
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.samples import Samples
from lifetest.likelihoods.data.table import (
    LifeData,
    as_data,
    causes_of,
    changed,
    earliest_entry,
    is_right_truncated,
    last_seen,
    latest_truncation,
)
from lifetest.likelihoods.errors import DataError, Doubt, NoEstimateError, warn


def _at_risk_of_their_own(data: LifeData) -> LifeData:
    """A unit that fails at its very entry was at risk of that failure."""
    if not (at_once := data.entry == data.upper).any():
        return data
    return changed(data, entry=np.where(at_once, np.nextafter(data.entry, -np.inf), data.entry))


def _samples(data: LifeData) -> Samples:
    samples = as_samples(_at_risk_of_their_own(as_data(data)))
    if not (samples.failures or samples.intervals or samples.survivors):
        raise NoEstimateError("No unit was watched beyond time 0, so there is nothing to estimate from.")
    return samples


def _unwatched_doubts(data: LifeData) -> Iterator[Doubt]:
    """The first stretch of time, before the last entry, in which no unit was at risk."""
    used = np.flatnonzero(data.count > 0)
    used = used[np.argsort(data.entry[used])]
    entry, left = data.entry[used], last_seen(data)[used]
    watched = np.maximum.accumulate(left)
    if (gaps := np.flatnonzero(entry[1:] > watched[:-1])).size:
        yield (
            Doubt(
                "none-at-risk",
                f"No unit was at risk between times {watched[gaps[0]]:g} and {entry[gaps[0] + 1]:g}, so the "
                "data do not say how many fail there, and every later reliability is in doubt.",
            )
        )


def _steps(samples: Samples, doubts: list[Doubt]) -> pd.DataFrame:
    """The product-limit estimate at each distinct failure time."""
    table = risk_table(samples)
    rows = pd.DataFrame({"time": table.time[0], "at_risk": table.at_risk[0], "failures": table.failed[0]})
    rows["reliability"] = table.reliability[0]
    how = {"at_risk": "max", "failures": "sum", "reliability": "min"}
    steps = rows[rows["failures"] > 0].groupby("time", as_index=False).agg(how)
    if (emptied := steps["time"][steps["reliability"] == 0].min()) < table.time.max():
        doubts.append(
            Doubt(
                "none-at-risk",
                f"Every unit at risk at time {emptied:g} failed, so the estimate is 0 from there on "
                "although other units entered later. Raise the earliest entry ages to a time when more "
                "units were at risk.",
            )
        )
    return steps


def kaplan_meier(data: LifeData, level: float = 0.95) -> pd.DataFrame:
    """The product-limit estimate of R(t).

    Parameters
    ----------
    data
        Exact and right-censored times. With entry ages the estimate is conditional on the earliest.
    level
        Of the pointwise limits, which use Greenwood's variance on the scale log(−log R).

    Returns
    -------
    pandas.DataFrame
        A row for each distinct failure time, with `time`, `at_risk`, `failures`, `reliability`, `lower` and
        `upper`.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.kaplan_meier(lt.LifeData.from_events([2, 3, 5, 8], [1, 0, 1, 1]))["reliability"].tolist()
    [0.75, 0.375, 0.0]
    """
    samples, z = _samples(data), ndtri((1 + checked_level(level)) / 2)
    require_exact(samples, "The Kaplan-Meier estimate", "turnbull(data)", entries=True)
    frame = _steps(samples, doubts := list(_unwatched_doubts(data)))
    warn(*doubts)
    at_risk, failures, reliability = frame[["at_risk", "failures", "reliability"]].to_numpy(float).T
    with np.errstate(all="ignore"):
        error = np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures)))) / -np.log(reliability)
        frame["lower"], frame["upper"] = (
            np.where(reliability > 0, reliability ** np.exp(sign * z * error), np.nan) for sign in (1, -1)
        )
    return frame.astype({"at_risk": int, "failures": int})


def turnbull(data: LifeData) -> pd.DataFrame:
    """The nonparametric maximum likelihood estimate for any data, interval-censored ones included.

    Parameters
    ----------
    data
        The test's table.

    Returns
    -------
    pandas.DataFrame
        Each row is an interval from `lower` to `upper` that holds some `probability`, and the `reliability`
        after it. The data do not say where in the interval that probability lies.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.turnbull(lt.LifeData([0, 2], [1, 4], count=[1, 3]))["probability"].round(3).tolist()
    [0.25, 0.75]
    """
    table, doubts = turnbull_with_doubts(data)
    warn(*doubts)
    return table


def turnbull_with_doubts(data: LifeData) -> tuple[pd.DataFrame, list[Doubt]]:
    samples, doubts = _samples(data), list(_unwatched_doubts(data))
    if (latest := latest_truncation(data)) < np.inf:
        text = f"The data are right-truncated, so the estimate is only for the units that fail by {latest:g}."
        doubts.append(Doubt("right-truncated", text))
    if (
        samples.intervals is None and samples.windows is None
    ):  # then it is the product-limit estimate, which needs no iteration
        steps = _steps(samples, doubts)
        last = data.lower[data.count > 0].max()
        lower, upper = np.r_[steps["time"], last], np.r_[steps["time"], np.inf]
        probability = -np.diff(np.r_[1.0, steps["reliability"], 0.0])
        kept = probability > 0
    else:
        estimate = nonparametric.turnbull(samples)
        lower, upper, probability = estimate.lower, estimate.upper, estimate.probability[0]
        kept = probability > 1e-5 / data.units  # the iteration only approaches a probability of 0
        if not estimate.converged[0]:
            doubts.append(
                Doubt(
                    "not-converged",
                    "Turnbull's estimate had not fully converged, so its last digits are unreliable.",
                )
            )
    probability = probability[kept] / probability[kept].sum()
    beyond = np.r_[np.cumsum(probability[::-1])[::-1][1:], 0.0]
    return pd.DataFrame(
        {"lower": lower[kept], "upper": upper[kept], "probability": probability, "reliability": beyond}
    ), doubts


def aalen_johansen(data: LifeData) -> pd.DataFrame:
    """Each cause's cumulative incidence: the share of units that it has failed by each age.

    It assumes no family, and not that the causes are independent. With entry ages it is conditional on
    survival to the earliest.

    Parameters
    ----------
    data
        With a `cause`. Failures are at exact times, or between inspections that all units share.

    Returns
    -------
    pandas.DataFrame
        Indexed by each `time` of failure, with a column for each label. A label such as "leak|wear" has its
        own, and so has "(unknown)".

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.LifeData.from_events([1, 2, 3, 6], cause=["leak", "wear", "leak", "leak"])
    >>> lt.aalen_johansen(data)["leak"].tolist()
    [0.25, 0.25, 0.5, 0.75]
    """
    if (column := causes_of(as_data(data))) is None or column.levels is None:
        raise DataError("The data name no cause of failure. Give them a `cause`, or use kaplan_meier.")
    warn(*_unwatched_doubts(data))
    shares = np.c_[column.values[:, None] == np.arange(len(column.levels)), np.isnan(column.values)]
    times, steps = incidence(_at_risk_of_their_own(data), shares.astype(float))
    table = pd.DataFrame(steps, pd.Index(times, name="time"), [*column.levels, "(unknown)"])
    return table if steps[:, -1].any() else table.iloc[:, :-1]


def check_time_from_zero(data: LifeData) -> None:
    if is_right_truncated(data):
        raise DataError("The TTT transform cannot allow for right truncation. Use turnbull(data).")
    if data.signed and earliest_entry(data) == -np.inf:
        raise DataError("The TTT transform adds up time from 0, which signed data lack. Use turnbull(data).")


def total_time_on_test(data: LifeData) -> pd.DataFrame:
    """The scaled TTT transform: `scaled_time` against `probability`, from (0, 0) and at each failure `time`.

    It is ∫R(t)dt up to each failure, over its value at the last, with the Kaplan-Meier R. A concave curve
    means a rising hazard, a convex one a falling hazard, and the diagonal a constant one. `probability` is
    F(t) over its value at the last failure, so that the diagonal keeps its meaning under censoring.

    Parameters
    ----------
    data
        Exact and right-censored times.

    Returns
    -------
    pandas.DataFrame
        `time`, `probability` and `scaled_time`, at the start and at each failure.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.total_time_on_test(lt.LifeData.from_events([1, 3]))["scaled_time"].tolist()
    [0.0, 0.5, 1.0]
    """
    samples = _samples(data)
    check_time_from_zero(data)
    require_exact(samples, "The TTT transform", "turnbull(data) to see the distribution", entries=True)
    steps = _steps(samples, doubts := list(_unwatched_doubts(data)))
    warn(*doubts)
    if steps.empty:
        raise NoEstimateError("There are no failures, so there is no TTT transform.")
    time = np.r_[data.entry[data.count > 0].min(), steps["time"]]
    reliability = np.r_[1.0, steps["reliability"]]
    if time[-1] == time[0]:
        raise NoEstimateError("No time passed before the last failure, so there is no TTT transform.")
    area = np.r_[0.0, np.cumsum(reliability[:-1] * np.diff(time))]
    probability = (1 - reliability) / (1 - reliability[-1])
    return pd.DataFrame({"time": time, "probability": probability, "scaled_time": area / area[-1]})

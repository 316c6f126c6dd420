"""The estimate of Aalen and Johansen (1978): each cause's cumulative incidence, with no family assumed."""

import numpy as np

from lifetest.inference.nonparametric.product_limit import risk_table
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import as_samples, row_kinds
from lifetest.likelihoods.data.table import LifeData, changed, is_right_truncated
from lifetest.likelihoods.errors import DataError


def _at_inspections(data: LifeData) -> LifeData:
    """With each interval's failures at its end, which is right if nothing is recorded within any interval."""
    rows, used = row_kinds(data).interval, data.count > 0
    times = np.unique(np.r_[data.lower[used], data.upper[used], data.entry[used]])
    within = times.searchsorted(data.upper[rows]) - times.searchsorted(data.lower[rows], "right")
    if is_right_truncated(data) or within.any():
        raise DataError(
            "The Aalen-Johansen estimate needs exact times, or inspections that all units share, and no "
            "right truncation. Fit CompetingRisks, and estimate CauseProbability(cause, t)."
        )
    return changed(data, lower=np.where(rows, data.upper, data.lower))


def incidence(data: LifeData, shares: Array) -> tuple[Array, Array]:
    """The distinct failure times, and the incidence by then of each column of `shares`.

    `shares` says what part of each row's failures belongs to each cause.
    """
    exact = _at_inspections(data)
    table, failed = risk_table(as_samples(exact)), row_kinds(exact).exact
    times, place = np.unique(exact.upper[failed], return_inverse=True)
    first = table.time[0].searchsorted(times)
    alive, at_risk = np.r_[1.0, table.reliability[0]][first], table.at_risk[0, first]
    counts = np.zeros((len(times), shares.shape[1]))
    np.add.at(counts, place, exact.count[failed, None] * shares[failed])
    return times, np.cumsum(counts * (alive / at_risk)[:, None], axis=0)

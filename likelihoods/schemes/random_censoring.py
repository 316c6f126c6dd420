"""A test in which each unit leaves at a random time of its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.samples import Lifetime, Rows, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import base, draws
from lifetest.likelihoods.schemes.labelling import labelled


@dataclass(frozen=True, repr=False)
class RandomCensoring(base.Scheme):
    """Each of `n` units is withdrawn at a time drawn from `law`, unless it has failed by then.

    The times of withdrawal are independent of the lifetimes, so `law` is no part of the likelihood. Studies,
    plans and the bootstrap draw from it. To estimate it as well, fit `CompetingRisks` with censoring as a
    cause.

    Parameters
    ----------
    n : int
        The number of units on test.
    law : Family
        The distribution of the times of withdrawal, with values for its parameters.

    Examples
    --------
    >>> import lifetest as lt
    >>> scheme = lt.RandomCensoring(20, lt.Exponential(scale=5))
    >>> scheme.simulate(lt.Weibull(shape=2, scale=3), seed=1).units
    20
    """

    n: int
    law: Any

    def __post_init__(self) -> None:
        self._set(n=checks.whole(self.n, "`n`"))
        if isinstance(self.law, type) or not hasattr(self.law, "time_at") or np.ndim(self.law.time_at(1.0)):
            raise DataError(
                f"`law` must be one distribution with values for its parameters, such as "
                f"Exponential(scale=5), but it is {checks.show(self.law)}."
            )
        if not (self.law.time_at(1e-16) > 0 and self.law.time_at(40.0) < np.inf):
            raise DataError(f"Times of withdrawal are above 0 and finite, but those of {self.law!r} are not.")

    def observe(
        self, failure_times: ArrayLike, censored_times: ArrayLike = (), *, cause: Any = None
    ) -> LifeData:
        """The table of a test with these times of failure and of withdrawal.

        Parameters
        ----------
        failure_times : array_like
            Every failure time, in any order.
        censored_times : array_like
            The time at which each of the other units was withdrawn.
        cause : array_like, optional
            A label for each failure time, as for `LifeData`.

        Returns
        -------
        LifeData
            The failures and the withdrawn units, with this scheme attached.

        Raises
        ------
        DataError
            If the record does not account for `n` units.

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.RandomCensoring(3, lt.Exponential(scale=5)).observe([0.4, 1.1], [0.9]).failures
        2
        """
        failed = base.checked_times(failure_times, "`failure_times`")
        left = base.checked_times(censored_times, "`censored_times`")
        if len(failed) + len(left) != self.n:
            raise DataError(
                f"The test has {self.n} units, but the record has {len(failed)} failures and {len(left)} "
                "withdrawals. Give each unit's time, in `failure_times` or in `censored_times`."
            )
        table = _table(np.r_[failed, left][:, None], (np.arange(self.n) < len(failed))[:, None])
        return labelled(one_sample(table, 0, self), failure_times, cause)

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        draws.check_width(self.n)
        return self._against(draws.times_at(lifetime, rng.standard_exponential((self.n, size)), 0), rng)

    def rows(self, lifetime: Lifetime) -> int:
        return 2 * self.n

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        return self._against(lifetimes[:, None], rng)

    def _against(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        leaving = draws.times_at(self.law, rng.standard_exponential(lifetimes.shape), 0)
        return _table(np.minimum(lifetimes, leaving), lifetimes <= leaving)


def _table(time: Array, failed: Any) -> Samples:
    failures, survivors = (_in_order(time, chosen) for chosen in (failed, ~failed))
    return Samples(time.shape[1], failures=failures, survivors=survivors)


def _in_order(time: Array, chosen: Any) -> Rows | None:
    number = chosen.sum(axis=0)
    count = np.arange(number.max())[:, None] < number
    times = np.sort(np.where(chosen, time, time.max(axis=0)), axis=0)[: len(count)]
    return Rows(np.ascontiguousarray(times).T, count.astype(float).T) if len(count) else None

"""A progressive test with binomially distributed removals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.samples import Lifetime, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import base, draws, notation
from lifetest.likelihoods.schemes.conventional import planned_failures
from lifetest.likelihoods.schemes.labelling import labelled
from lifetest.likelihoods.schemes.rule import Rule


@dataclass(frozen=True, repr=False)
class BinomialRemovals(base.Scheme):
    """`n` units run until `failures` have failed, and a random number are withdrawn at each failure.

    In all, n − failures units are withdrawn. At each failure, each of them that is still on test leaves with
    `probability`, and the rest leave at the last failure. The removals say nothing about the lifetimes, so
    the likelihood is that of `ProgressiveTypeII` with the removals that occurred.

    Parameters
    ----------
    n : int
        The number of units on test.
    failures : int
        The planned number of failures, from 1 to `n`.
    probability : float
        The binomial probability of removal, from 0 to 1.

    Examples
    --------
    >>> import lifetest as lt
    >>> scheme = lt.BinomialRemovals(9, failures=3, probability=0.2)
    >>> scheme.simulate(lt.Weibull(shape=2, scale=3), seed=1).failures
    3
    """

    n: int
    failures: int
    probability: float

    def __post_init__(self) -> None:
        n = checks.whole(self.n, "`n`")
        self._set(
            n=n,
            failures=planned_failures(self.failures, n),
            probability=removal_probability(self.probability),
        )

    @property
    def order_only(self) -> bool:
        return True

    def observe(
        self, failure_times: ArrayLike, removals: ArrayLike | str | None = None, *, cause: Any = None
    ) -> LifeData:
        """The table of a test with these failure times and the removals that occurred.

        Parameters
        ----------
        failure_times : array_like
            The failure times, in increasing order.
        removals : array_like or str
            The number of units withdrawn at each failure. It must be given, but its last entry, of all the
            units left, may be left out.
        cause : array_like, optional
            A label for each failure time, as for `LifeData`.

        Returns
        -------
        LifeData
            The failures and the withdrawn units, with this scheme attached.

        Raises
        ------
        DataError
            If the scheme cannot have produced this record.

        Examples
        --------
        >>> import lifetest as lt
        >>> scheme = lt.BinomialRemovals(9, failures=3, probability=0.2)
        >>> scheme.observe([0.4, 1.1, 1.9], removals=[2, 0, 4]).units
        9
        """
        if removals is None:
            raise DataError(
                "Random removals are part of the test's record, but none were given. Pass the number of "
                "units withdrawn at each failure, as in observe(failure_times, removals=[2, 0, 1])."
            )
        times = base.checked_times(failure_times, "`failure_times`")
        checks.refuse(
            np.diff(times, prepend=0) < 0,
            "`failure_times` must be in order, to pair with the removals, but row {row} goes back to {x}. "
            "Sort both lists by time.",
            x=times,
        )
        rule = Rule(self.n, self.failures, self._checked_removals(removals).tolist())
        rule.check(times)
        return labelled(one_sample(rule.table(times[:, None]), 0, self), failure_times, cause)

    def _checked_removals(self, removals: ArrayLike | str) -> checks.Counts:
        """The checked removals before the last failure."""
        counts = checks.counts(notation.expand(removals, "`removals`"), "`removals`")
        m, spare, total = self.failures, self.n - self.failures, checks.total(counts)
        if len(counts) not in (m - 1, m):
            raise DataError(
                f"`removals` needs an entry for each of the {m} failures, but it has {len(counts)}. "
                "Only the last may be left out; write 0 where no unit was withdrawn."
            )
        if total > spare or (len(counts) == m and total < spare):
            raise DataError(
                f"The removals add up to {total}, but {self.n} units with {m} failures leave {spare}. "
                "Check them: the last is every unit still running at the last failure."
            )
        counts = counts[: m - 1]
        if self.probability in (0, 1):
            certain = spare * self._removal_probabilities()[:-1]
            rule = f"With a probability of {self.probability:g}, failure {{row}} withdraws {{due}} units, "
            rule += "but the record has {x}. Check `probability`."
            checks.refuse(counts != certain, rule, due=certain, x=counts)
        return counts

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        draws.check_width(self.failures)
        removed = self._removals(size, rng)
        leaving = removed + 1
        running = draws.accumulate(leaving[::-1])[::-1]  # a unit is on test until the failure it leaves at
        hazard = draws.accumulate(rng.standard_exponential(removed.shape) / running)
        return draws.varying_table(draws.times_at(lifetime, hazard, self.failures), removed)

    def rows(self, lifetime: Lifetime) -> int:
        return 2 * self.failures

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        rule = Rule(self.n, self.failures, self._removals(1, rng)[:-1, 0].tolist())
        return rule.table(rule.withdraw(lifetimes, rng)[:, None])

    def _removal_probabilities(self) -> Array:
        """For one of the n − m units to be withdrawn, the probability that it leaves at each failure."""
        shares: Array = np.power(1 - self.probability, np.arange(self.failures))
        shares[:-1] *= self.probability
        return shares

    def _removals(self, size: int, rng: np.random.Generator) -> Array:
        """Successive binomial removals are multinomial. The shape is (failures, replications)."""
        shares, removed = self._removal_probabilities(), np.empty((self.failures, size))
        # NumPy subtracts the probabilities from 1 in turn, so small ones are lost to rounding unless first.
        order = np.argsort(shares, kind="stable")
        removed[order] = rng.multinomial(self.n - self.failures, shares[order] / shares.sum(), size).T
        return removed


def removal_probability(probability: float) -> float:
    chance = checks.numbers(probability, "`probability`")
    if chance.ndim or not 0 <= chance <= 1:
        raise DataError(
            f"`probability` must be one number from 0 to 1, but it is {checks.show(probability)}. "
            "Write 25% as 0.25."
        )
    return float(chance)

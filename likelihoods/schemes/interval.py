"""Tests that count failures at inspections."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import Counts
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.samples import Lifetime, Rows, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes.labelling import counted_by_cause, total_counts
from lifetest.likelihoods.schemes.notation import stage_times
from lifetest.likelihoods.schemes.staged import StageCounts, StagedScheme


class Inspected(StagedScheme):
    """The base of the schemes that count failures."""

    _STAGE = "inspection"

    def _observed(self, failure_counts: Any, leaving: StageCounts | None = None) -> LifeData:
        if isinstance(failure_counts, Mapping):
            data = self._observed(total_counts(failure_counts).sum(axis=0), leaving)
            return counted_by_cause(data, self.inspections, failure_counts)
        counts = np.atleast_1d(checks.counts(failure_counts, "`failure_counts`"))
        if len(counts) != len(self.inspections):
            raise DataError(
                f"There are {len(self.inspections)} inspections, but {len(counts)} failure counts. "
                "Give the number of new failures at each inspection, 0 where there was none."
            )

        def found(stage: int, running: Counts) -> Counts:
            if counts[stage] > running[0]:
                raise DataError(
                    f"Inspection {stage + 1} found {counts[stage]} failures, but only {running[0]} units "
                    "were still on test. Give new failures, not running totals, and check the withdrawals."
                )
            return counts[stage : stage + 1]

        return one_sample(self._table(*self._run(1, found, leaving)), 0, self)

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        chance = self._failure_probabilities(lifetime, size)[1]
        leaving = partial(self._withdrawn, rng=rng)
        return self._table(*self._run(size, lambda stage, units: rng.binomial(units, chance[stage]), leaving))

    def rows(self, lifetime: Lifetime) -> int:
        return len(self.inspections) + len(self._stages())

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        return self._table(*self._run_on_lifetimes(lifetimes, rng)[:2])

    def _table(self, failed: Array, left: Array) -> Samples:
        times, stages, size = np.array(self.inspections), self._stages(), failed.shape[1]

        def each(values: Array) -> Array:
            return np.broadcast_to(values, (size, len(values)))

        return Samples(
            size,
            survivors=Rows(each(times[stages]), left.T),
            intervals=Rows(each(np.append(0.0, times[:-1])), failed.T, each(times)),
        )


@dataclass(frozen=True, init=False, repr=False)
class ProgressiveInterval(Inspected):
    """Progressive type-I interval censoring: failures are counted, and survivors withdrawn, at `inspections`.

    Give `fractions`, `removals` or neither, for no withdrawals. Every survivor leaves at the last inspection,
    so a list's entry for it may be left out, and is neither used nor kept.

    Parameters
    ----------
    n : int
        The number of units on test.
    inspections : array_like
        The inspection times, above 0 and increasing.
    fractions : array_like or str, optional
        The fraction of the survivors, rounded down to whole units, withdrawn at each inspection. Text such as
        "0.25*2, 0" is value*repeats.
    removals : array_like or str, optional
        The number withdrawn at each inspection, or all the survivors if there are fewer.

    Examples
    --------
    >>> import lifetest as lt
    >>> data = lt.ProgressiveInterval(20, [1, 2, 3], fractions=[0.25, 0]).observe([4, 3, 2])
    >>> data.count[data.upper == float("inf")].tolist()  # withdrawn at times 1 and 3
    [4, 7]
    """

    n: int
    inspections: tuple[float, ...]
    fractions: tuple[float, ...] | None = field(metadata={"notation": True})
    removals: tuple[int, ...] | None = field(metadata={"notation": True})

    def __init__(
        self,
        n: int,
        inspections: ArrayLike,
        fractions: ArrayLike | str | None = None,
        removals: ArrayLike | str | None = None,
    ) -> None:
        self._set(n=checks.whole(n, "`n`"), inspections=stage_times(inspections, "`inspections`"))
        self._set_withdrawals(fractions, removals)

    def observe(self, failure_counts: ArrayLike | Mapping[Any, ArrayLike]) -> LifeData:  # type: ignore[override]
        """The table of a test that found this many new failures at each inspection.

        Parameters
        ----------
        failure_counts : array_like
            For each inspection, the number of failures since the one before.
            With competing risks, such a list for each label, as in `{"leak": [1, 0], "wear": [2, 5]}`.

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
        >>> data = lt.ProgressiveInterval(20, [1, 2, 3]).observe([4, 3, 2])
        >>> data.units, data.failures
        (20, 9)
        """
        return self._observed(failure_counts)

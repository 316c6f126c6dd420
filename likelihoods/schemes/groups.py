"""Several samples, each under a scheme of its own."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import as_samples, one_sample
from lifetest.likelihoods.data.covariates import Condition, Covariates
from lifetest.likelihoods.data.samples import Lifetime, Rows, Samples, under
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes.base import Scheme

MAX_GROUPS = 1000


class SeveralSamples(Scheme):
    """A scheme whose units are kept at several conditions. These become its tables' covariates."""

    @property
    @abstractmethod
    def conditions(self) -> tuple[Condition, ...]: ...

    @cached_property
    def _covariates(self) -> Covariates:
        return Covariates.from_conditions(self.conditions)

    def _check_conditions(self) -> None:
        if not all(x and set(x) == set(self.conditions[0]) for x in self.conditions):
            raise DataError(
                "Each condition gives the same covariates, as {'celsius': 150} and {'celsius': 190} do, but "
                f"these are {checks.show(list(self.conditions))}."
            )

    def rows(self, lifetime: Lifetime) -> int:
        # Only all conditions together show whether a level that no coefficient names is the reference.
        getattr(lifetime, "_check_covariates", lambda _: None)(self._covariates)
        return self._rows(lifetime)

    @abstractmethod
    def _rows(self, lifetime: Lifetime) -> int: ...

    def simulate(self, distribution: Lifetime, seed: checks.Seed = None) -> LifeData:
        data = super().simulate(distribution, seed)
        self.rows(distribution)
        return data

    simulate.__doc__ = Scheme.simulate.__doc__

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        raise DataError(f"One list of lifetimes does not say which unit of {type(self).__name__} is which.")


def pairs(given: Any, what: str, example: str) -> list[tuple[Condition, Any]]:
    """A list of (condition, something)."""
    if (
        not isinstance(given, Sequence)
        or not 0 < len(given) <= MAX_GROUPS
        or not all(isinstance(x, Sequence) and len(x) == 2 and isinstance(x[0], Mapping) for x in given)
    ):
        raise DataError(
            f"{what} are a list of up to {MAX_GROUPS:,} pairs, as in {example}, not {checks.show(given)}."
        )
    return [(Condition(condition), other) for condition, other in given]


def _recoded(samples: Samples, kind: int, labels: tuple[str, ...]) -> Rows | None:
    """One kind of row, with its causes as places among these labels."""
    if (rows := samples.kinds[kind]) is None or rows.cause is None:
        return rows
    places = np.array([*map(labels.index, samples.labels), np.nan])
    return replace(rows, cause=places[np.nan_to_num(rows.cause, nan=-1).astype(np.intp)])


def _joined(parts: Sequence[Rows | None]) -> Rows | None:
    present = {group: rows for group, rows in enumerate(parts) if rows is not None}
    if not present:
        return None

    def side_by_side(arrays: list[Any]) -> Array:
        return np.vstack([x.T for x in arrays]).T  # replications stay contiguous

    kept = list(present.values())
    time = side_by_side([rows.time for rows in kept])
    if all(rows.count.strides[0] == 0 for rows in kept):
        count = np.broadcast_to(np.concatenate([rows.count[0] for rows in kept]), time.shape)
    else:
        count = side_by_side([rows.count for rows in kept])
    upper = None if kept[0].upper is None else side_by_side([rows.upper for rows in kept])
    cause = None if all(rows.cause is None for rows in kept) else side_by_side([rows.codes for rows in kept])
    return Rows(time, count, upper, np.repeat(list(present), [rows.time.shape[1] for rows in kept]), cause)


@dataclass(frozen=True, repr=False)
class Groups(SeveralSamples):
    """A scheme at each of several conditions, such as the stress levels of an accelerated test.

    The groups are independent. Its tables have the conditions as covariates, and the bootstrap, studies and
    plans run each group's scheme again.

    Parameters
    ----------
    groups
        Pairs of a condition and a scheme.

    Examples
    --------
    >>> import lifetest as lt
    >>> test = lt.Groups([({"celsius": 150}, lt.TypeI(10, 8064)), ({"celsius": 220}, lt.TypeII(10, 2))])
    >>> data = test.observe([[], [408, 504]])
    >>> data.units, data.covariates["celsius"].tolist()
    (20, [150.0, 220.0, 220.0, 220.0])
    """

    groups: Sequence[tuple[Mapping[str, Any], Scheme]]

    def __post_init__(self) -> None:
        groups = pairs(self.groups, "The groups", "[({'celsius': 150}, TypeI(10, 8064)), ...]")
        for condition, scheme in groups:
            if not isinstance(scheme, Scheme) or isinstance(scheme, SeveralSamples):
                raise DataError(
                    f"A group has a scheme for one sample, such as TypeI(10, 8064), but that at {condition} "
                    f"has {checks.show(scheme)}."
                )
        self._set(groups=tuple(groups), n=checks.total(np.array([scheme.n for _, scheme in groups])))
        self._check_conditions()

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """One for each group."""
        return tuple(Condition(condition) for condition, _ in self.groups)

    def _together(self, parts: Sequence[Samples]) -> Samples:
        labels = tuple(sorted({label for x in parts for label in x.labels}))
        failures, survivors, intervals = (_joined([_recoded(x, i, labels) for x in parts]) for i in range(3))
        origin = min(x.origin for x in parts)
        return Samples(
            parts[0].size, failures, survivors, intervals, None, origin, self._covariates, labels=labels
        )

    def _table(self, given: Any, make: Any) -> LifeData:
        if not isinstance(given, Sequence | np.ndarray) or len(given) != len(self.groups):
            raise DataError(
                f"Give a list with one entry for each of the {len(self.groups)} groups, in their order."
            )
        parts = []
        for (condition, scheme), own in zip(self.groups, given, strict=True):
            try:
                parts.append(as_samples(make(scheme, own)))
            except DataError as error:
                raise DataError(f"In the group at {condition}: {error}") from None
        return one_sample(self._together(parts), 0, self)

    def observe(self, records: Any, /) -> LifeData:  # type: ignore[override]
        """The table of a test that was run.

        Parameters
        ----------
        records
            For each group, what its scheme's `observe` takes, or the table that it gave.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> test = lt.Groups([({"kv": 30}, lt.Complete(2)), ({"kv": 38}, lt.Complete(1))])
        >>> test.observe([[7, 17], [0.4]]).failures
        3
        """

        def table(scheme: Scheme, record: Any) -> LifeData:
            return (
                record if isinstance(record, LifeData) and record.scheme == scheme else scheme.observe(record)
            )

        return self._table(records, table)

    def censor(self, complete_lifetimes: Any, seed: checks.Seed = None) -> LifeData:
        """What this test would have seen of known lifetimes.

        Parameters
        ----------
        complete_lifetimes
            For each group, a lifetime for each of its units.
        seed
            For the choice of the units that are withdrawn.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> test = lt.Groups([({"kv": 30}, lt.TypeI(2, 10)), ({"kv": 38}, lt.Complete(1))])
        >>> test.censor([[7, 17], [0.4]]).failures
        2
        """
        rng = checks.generator(seed)
        return self._table(complete_lifetimes, lambda scheme, lives: scheme.censor(lives, rng))

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        return self._together(
            [x.replicate(under(lifetime, Condition(at)), size, rng) for at, x in self.groups]
        )

    def _rows(self, lifetime: Lifetime) -> int:
        return sum(scheme.rows(under(lifetime, Condition(at))) for at, scheme in self.groups)

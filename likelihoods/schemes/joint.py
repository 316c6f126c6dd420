"""Joint censoring: units from several lines run on one test, which counts their failures together."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array, Index
from lifetest.likelihoods.checks import Counts
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.covariates import Condition, level_name
from lifetest.likelihoods.data.samples import Lifetime, Rows, Samples, under
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import base, draws
from lifetest.likelihoods.schemes.conventional import planned_failures
from lifetest.likelihoods.schemes.groups import SeveralSamples, pairs
from lifetest.likelihoods.schemes.labelling import labelled
from lifetest.likelihoods.schemes.progressive import ProgressiveTypeII

type Lines = Sequence[tuple[Mapping[str, Any], int]]


class Joint(SeveralSamples):
    """It ends at a planned failure. A subclass says who is withdrawn at each one before."""

    lines: Lines

    def _set_lines(self) -> None:
        found = pairs(self.lines, "The lines", "[({'line': 'A'}, 10), ({'line': 'B'}, 12)]")
        lines = tuple(
            (condition, checks.whole(n, f"The number of units at {condition}")) for condition, n in found
        )
        if len({condition for condition, _ in lines}) < max(len(lines), 2):
            raise DataError("A joint test needs two or more lines, each with a condition of its own.")
        self._set(
            lines=lines, n=checks.whole(sum(n for _, n in lines), "The number of units", maximum=10**9 - 1)
        )
        self._check_conditions()

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """One for each line."""
        return tuple(Condition(condition) for condition, _ in self.lines)

    @property
    @abstractmethod
    def _failures(self) -> int: ...

    @abstractmethod
    def _withdrawn(self, stage: int, running: Counts, failed: Index, rng: Any) -> Counts:
        """From each line, of shape (lines, replications), after a failure in the line `failed`."""

    def _table(self, times: Array, line: Index, withdrawn: Counts) -> Samples:
        """From arrays (failures, replications), and for `withdrawn` (failures, lines, replications)."""
        (m, size), count = times.shape, len(self.lines)
        time, index = times.repeat(count, axis=0), np.tile(np.arange(count), m)
        failed = (line[:, None] == np.arange(count)[:, None]).reshape(time.shape).astype(float)
        left = withdrawn.reshape(time.shape).astype(float)
        failures, survivors = (
            Rows(time[used].T, x[used].T, None, index[used]) if (used := x.any(axis=1)).any() else None
            for x in (failed, left)
        )
        return Samples(size, failures, survivors, covariates=self._covariates)

    def _run(self, size: int, failure: Any, withdrawal: Any) -> Samples:
        """The test, given each stage's failure (its time and line) and withdrawals from the units running."""
        m, running = self._failures, np.tile([[n] for _, n in self.lines], size)
        times, line = np.empty((m, size)), np.empty((m, size), np.intp)
        withdrawn = np.empty((m, *running.shape), np.int64)
        for stage in range(m):
            times[stage], line[stage] = failure(stage, running)
            running[line[stage], np.arange(size)] -= 1
            withdrawn[stage] = running if stage == m - 1 else withdrawal(stage, running, line[stage])
            if (running < withdrawn[stage]).any() or running.min() < 0:
                raise DataError(
                    f"By failure {stage + 1}, more units of one line have failed or left than it has. Check "
                    "the record against the plan."
                )
            running -= withdrawn[stage]
        return self._table(times, line, withdrawn)

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        draws.check_width(self._rows(lifetime))
        lives = [under(lifetime, condition) for condition in self.conditions]
        hazards = np.zeros((len(lives), size))  # each line's cumulative hazard at the last failure

        def failure(stage: int, running: Counts) -> tuple[Array, Index]:
            # Whatever came before, the wait on the scale of a line's cumulative hazard is exponential.
            reached = hazards + rng.standard_exponential(hazards.shape) / np.maximum(running, 1)
            times = np.vstack(
                [draws.times_at(life, x[None], 0) for life, x in zip(lives, reached, strict=True)]
            )
            times = np.where(running > 0, times, np.inf)
            first = times.min(axis=0)
            hazards[:] = [life.cumulative_hazard(first[:, None])[:, 0] for life in lives]
            return first, times.argmin(axis=0)

        return self._run(size, failure, lambda *state: self._withdrawn(*state, rng))  # type: ignore[call-arg]

    def _rows(self, lifetime: Lifetime) -> int:
        return 2 * self._failures * len(self.lines)

    def _line_numbers(self, lines: Any) -> Index:
        def is_it(given: Any, condition: Condition) -> bool:
            if isinstance(given, Mapping):
                return Condition(given) == condition
            return len(condition) == 1 and level_name(Condition({"line": given})["line"]) in map(
                level_name, condition.values()
            )

        if np.ndim(lines) != 1 or len(lines) != self._failures:
            raise DataError(
                f"Give the line of each of the {self._failures} failures, not {checks.show(lines)}."
            )
        found = [next((i for i, x in enumerate(self.conditions) if is_it(given, x)), -1) for given in lines]
        if -1 in found:
            names = "; ".join(map(str, self.conditions))
            raise DataError(
                f"There is no line {checks.show(list(lines)[found.index(-1)])}. The lines are: {names}."
            )
        return np.array(found)

    def _observed(self, failure_times: ArrayLike, lines: Any, cause: Any, withdrawal: Any) -> LifeData:
        times = base.checked_times(failure_times, "`failure_times`")
        if len(times) != self._failures or (np.diff(times) < 0).any():
            raise DataError(
                f"The test runs until failure {self._failures}, so give that many times, in rising order. "
                f"These are {checks.show(times.tolist())}."
            )
        line = self._line_numbers(lines)
        return labelled(
            one_sample(self._run(1, lambda stage, _: (times[stage], line[stage]), withdrawal), 0, self),
            failure_times,
            cause,
        )

    def observe(self, failure_times: ArrayLike, /, lines: Any = None, *, cause: Any = None) -> LifeData:
        """The table of a test that was run.

        Parameters
        ----------
        failure_times
            In rising order.
        lines
            The line of each failure: its condition, or the one value in that.
        cause : array_like, optional
            A label for each failure time, as for `LifeData`.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> test = lt.JointTypeII([({"line": "A"}, 5), ({"line": "B"}, 4)], failures=3)
        >>> test.observe([2, 3, 7], ["B", "A", "B"]).count.tolist()
        [1, 4, 1, 1, 2]
        """
        return self._observed(failure_times, lines, cause, lambda *state: self._withdrawn(*state, None))  # type: ignore[call-arg]


@dataclass(frozen=True, repr=False)
class JointTypeII(Joint):
    """All lines run until `failures` units have failed among them (Balakrishnan and Rasouli 2008).

    Parameters
    ----------
    lines
        Pairs of a condition and a number of units.
    failures
        The failure at which the test ends.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.JointTypeII([({"line": "A"}, 10), ({"line": "B"}, 12)], failures=15).n
    22
    """

    lines: Lines
    failures: int

    def __post_init__(self) -> None:
        self._set_lines()
        self._set(failures=planned_failures(self.failures, self.n))

    @property
    def _failures(self) -> int:
        return self.failures

    def _withdrawn(self, stage: int, running: Counts, failed: Index, rng: Any) -> Counts:
        return np.zeros_like(running)


@dataclass(frozen=True, repr=False)
class JointProgressiveTypeII(Joint):
    """At the i-th failure `removals[i]` survivors of any line leave (Rasouli and Balakrishnan 2010).

    Parameters
    ----------
    lines
        Pairs of a condition and a number of units.
    removals
        As for `ProgressiveTypeII`, on all the units together.

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.JointProgressiveTypeII([({"line": "A"}, 5), ({"line": "B"}, 4)], "2*3").n
    9
    """

    lines: Lines
    removals: Any = field(metadata={"notation": True})

    def __post_init__(self) -> None:
        self._set_lines()
        self._set(removals=ProgressiveTypeII(self.removals, n=self.n).removals)

    @property
    def _failures(self) -> int:
        return len(self.removals)

    def _withdrawn(self, stage: int, running: Counts, failed: Index, rng: Any) -> Counts:
        withdrawn, wanted = np.zeros_like(running), np.full(running.shape[1], self.removals[stage])
        for line in range(len(running) if self.removals[stage] else 0):
            withdrawn[line] = rng.hypergeometric(running[line], running[line + 1 :].sum(axis=0), wanted)
            wanted -= withdrawn[line]
        return withdrawn

    def observe(
        self, failure_times: ArrayLike, /, lines: Any = None, withdrawn: Any = None, *, cause: Any = None
    ) -> LifeData:
        """The table of a test that was run.

        Parameters
        ----------
        failure_times
            In rising order.
        lines
            The line of each failure: its condition, or the one value in that.
        withdrawn
            For each failure, the number that were then withdrawn from each line.
        cause : array_like, optional
            A label for each failure time, as for `LifeData`.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> test = lt.JointProgressiveTypeII([({"line": "A"}, 3), ({"line": "B"}, 2)], [2, 1])
        >>> test.observe([2, 7], ["B", "A"], [[1, 1], [1, 0]]).failures
        2
        """
        try:
            counts = np.array([checks.counts(row, "`withdrawn`") for row in withdrawn])
        except (TypeError, ValueError):
            counts = np.empty(0, np.int64)
        if counts.shape != (self._failures, len(self.lines)) or tuple(counts.sum(axis=1)) != self.removals:
            raise DataError(
                f"`withdrawn` has a row for each of the {self._failures} failures, with a count for each "
                f"line, and each row adds up to that failure's removals. This is {checks.show(withdrawn)}."
            )

        def withdrawal(stage: int, running: Counts, _: Index) -> Counts:
            return counts[stage, :, None]

        data = self._observed(failure_times, lines, cause, withdrawal)
        gone = np.bincount(self._line_numbers(lines), minlength=len(self.lines)) + counts.sum(axis=0)
        if gone.tolist() != [n for _, n in self.lines]:
            raise DataError(
                "At the last failure `withdrawn` must hold each line's units that are left. Check it."
            )
        return data


@dataclass(frozen=True, repr=False)
class BalancedJointProgressiveTypeII(Joint):
    """Lines of equal size stay so: at the i-th failure its own loses `removals[i]` more, and each other line
    one more than that (Mondal and Kundu 2019).

    Parameters
    ----------
    lines
        Pairs of a condition and a number of units, which is the same for all.
    removals
        As for `ProgressiveTypeII`, on the units of one line.

    Examples
    --------
    >>> import lifetest as lt
    >>> test = lt.BalancedJointProgressiveTypeII([({"line": "A"}, 5), ({"line": "B"}, 5)], [1, 2])
    >>> test.observe([2, 7], ["B", "A"]).count.tolist()
    [2, 1, 2, 1, 1, 3]
    """

    lines: Lines
    removals: Any = field(metadata={"notation": True})

    def __post_init__(self) -> None:
        self._set_lines()
        if len(sizes := {n for _, n in self.lines}) > 1:
            raise DataError(f"Balanced lines have equally many units, but these have {sorted(sizes)}.")
        self._set(removals=ProgressiveTypeII(self.removals, n=sizes.pop()).removals)

    @property
    def _failures(self) -> int:
        return len(self.removals)

    def _withdrawn(self, stage: int, running: Counts, failed: Index, rng: Any) -> Counts:
        return self.removals[stage] + (np.arange(len(running))[:, None] != failed).astype(np.int64)

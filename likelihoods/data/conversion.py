"""From a table to the samples that a likelihood reads, split by kind of row, and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lifetest.likelihoods.arrays import Array, Flags
from lifetest.likelihoods.data.covariates import Column
from lifetest.likelihoods.data.samples import KnownScheme, Rows, Samples
from lifetest.likelihoods.data.table import (
    LifeData,
    annotated,
    causes_of,
    covariates_of,
    is_right_truncated,
    origin,
)


class RowKinds(NamedTuple):
    """For each row of a table, what its units tell. A row without units is of no kind."""

    exact: Flags  # they failed at a known time
    interval: Flags  # they failed between two times
    running: Flags  # they were still running when last seen
    watched: Flags  # false for a survivor that left as it entered, which tells nothing
    entered_late: Flags  # they were watched, but not from new


def row_kinds(data: LifeData) -> RowKinds:
    used = data.count > 0
    exact, running = used & (data.lower == data.upper), used & (data.upper == np.inf)
    watched = used & ~(running & (data.lower == data.entry))
    return RowKinds(exact, used & ~exact & ~running, running, watched, watched & (data.entry > origin(data)))


def as_samples(data: LifeData, counts: NDArray[np.int64] | None = None) -> Samples:
    """The table without the rows that add nothing to a likelihood.

    It is one replication, or one for each row of `counts`, which then stands in for the table's counts.
    """
    counts = data.count[None] if counts is None else counts

    def rows(
        chosen: Flags, time: Array, upper: Array | None = None, cause: Column | None = None
    ) -> Rows | None:
        if not (index := np.flatnonzero(chosen)).size:
            return None
        count = counts.take(index, axis=1).astype(float)
        each = index[None] if len(count) == 1 else np.broadcast_to(index, count.shape)
        codes = None if cause is None else cause.values[each]
        return Rows(time[each], count, None if upper is None else upper[each], index, codes)

    kinds, causes = row_kinds(data), causes_of(data)
    latest = data.right_truncation if is_right_truncated(data) else None
    limited = np.zeros(1, bool) if latest is None else (latest < np.inf) & (data.count > 0)
    return Samples(
        len(counts),
        failures=rows(kinds.exact, data.lower, cause=causes),
        survivors=rows(kinds.running & kinds.watched, data.lower),
        intervals=rows(kinds.interval, data.lower, data.upper, causes),
        entries=rows(kinds.entered_late & ~limited, data.entry),
        windows=None if latest is None else rows(limited, data.entry, latest),
        labels=(causes and causes.levels) or (),
        origin=origin(data),
        covariates=covariates_of(data) or None,
    )


def one_sample(samples: Samples, index: int, scheme: KnownScheme | None = None) -> LifeData:
    """One replication as a table, without padding. Each group is in time order, failures first in ties."""
    if any(rows is not None and rows.count[index].any() for rows in (samples.entries, samples.windows)):
        raise ValueError("Samples do not record which unit has which entry age, so they cannot give a table.")
    parts = []
    if (rows := samples.failures) is not None:
        parts.append((rows.time[index], rows.time[index], rows.count[index]))
    if (rows := samples.intervals) is not None and rows.upper is not None:
        parts.append((rows.time[index], rows.upper[index], rows.count[index]))
    if (rows := samples.survivors) is not None:
        parts.append((rows.time[index], np.full(rows.time.shape[1], np.inf), rows.count[index]))
    lower, upper, count = (np.concatenate([part[i] for part in parts] or [[]]) for i in range(3))
    order = np.argsort(np.where(upper == np.inf, lower, upper), kind="stable")
    order, covariates = order[count[order] > 0], samples.covariates
    if covariates is not None:
        kinds = samples.failures, samples.intervals, samples.survivors
        group = np.concatenate([rows.index for rows in kinds if rows is not None and rows.index is not None])
        order = order[np.argsort(group[order], kind="stable")]
        covariates = covariates.take(group[order])
    lower, upper, count = lower[order], upper[order], count[order]
    signed = bool(samples.origin < 0 or (lower < 0).any() or (upper == 0).any())  # by a law on the whole line
    cause = None
    if samples.labels:
        present = filter(None, (samples.failures, samples.intervals, samples.survivors))
        cause = Column(np.concatenate([rows.codes[index] for rows in present])[order], samples.labels)
    return annotated(LifeData(lower, upper, count, signed=signed, covariates=covariates, cause=cause), scheme)

"""What a search for a maximum finds, and what the searches share in judging it."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from lifetest.inference.optimize.newton import Objective
from lifetest.inference.optimize.ridge import Ridge
from lifetest.inference.status import Status, Statuses, first_status
from lifetest.likelihoods.arrays import Array, Index
from lifetest.likelihoods.autodiff.jets import Jet
from lifetest.likelihoods.data.samples import Rows, Samples
from lifetest.likelihoods.likelihood import MAX_ENTRY_HAZARD, Likelihood

HALF_CHI2 = 1.920729  # the fall in log-likelihood at the ends of a 95% profile interval


@dataclass(frozen=True)
class Maximum:
    """Arrays have a row for each replication, and NaN where they do not apply. Points are standard."""

    status: Statuses
    end: Array  # the search's best point: the maximum, if there is one
    supremum: Array  # the highest value reached or approached
    start: Array  # a point in the bulk, which with `end` shows the way that a search ran off
    height: Array  # the value at `end`; below the supremum if that is a local maximum only
    #: (replications, k, 2): the supremum toward each end of each axis that was followed, and how far it was.
    edges: Array
    reached: Array
    rival: Array  # another, lower maximum, and its value
    rival_height: Array
    plateau: Array  # for truncated data and no further parameter: the value toward a scale of 0
    pinned: Array  # (replications, k): 1 for a threshold at the first failure or in a corner
    passed_over: Array  # (replications, 3, k): points that the search of a combined law set aside
    #: (replications, axes followed, nodes, k): the profile's highest point at each node.
    crest: Array
    ridge: Ridge | None = None  # a regular search's profile, if it is of every replication

    @staticmethod
    def blank(status: Statuses, k: int) -> "Maximum":
        shapes = (k,), (), (k,), (), (k, 2), (k, 2), (k,), (), (), (k,), (3, k), (0, 0, k)
        arrays = [np.empty((len(status), *shape)) for shape in shapes]
        for array in arrays:  # several times as fast as np.full, which counts in one small fit
            array.fill(np.nan)
        return Maximum(status, *arrays)  # type: ignore[arg-type]

    @property
    def standard(self) -> Array:
        standard = self.end.copy()
        standard[self.status != Status.OK] = np.nan
        return standard

    @property
    def value(self) -> Array:
        return np.where(self.status == Status.OK, self.height, np.nan)

    def with_rows(self, which: Index, other: Self) -> "Maximum":
        """This, with the replications `which` taken from `other`, which holds only those."""
        if len(which) == len(self.status):
            return other
        parts = {field.name: getattr(self, field.name).copy() for field in fields(self)[:-1]}
        size = np.maximum(self.crest.shape, other.crest.shape)
        parts["crest"] = np.full((len(self.status), *size[1:]), np.nan)
        parts["crest"][:, : self.crest.shape[1], : self.crest.shape[2]] = self.crest
        for name, part in parts.items():
            part[which] = np.nan if name == "crest" else getattr(other, name)
        parts["crest"][which, : other.crest.shape[1], : other.crest.shape[2]] = other.crest
        return Maximum(**parts)


def tolerance(value: Array) -> Array:
    """The difference below which log-likelihoods of this size are taken as equal."""
    return 1e-6 + 1e-13 * np.abs(np.where(np.isfinite(value), value, 0.0))


def _extreme(rows: Rows | None, upper: bool, origin: float) -> Array | float:
    """The latest lower end, or the earliest upper end, among the rows in use."""
    none = np.inf if upper else -np.inf
    if rows is None:
        return none
    time = rows.upper if upper and rows.upper is not None else rows.time
    used = rows.count[:1] > 0 if rows.count.strides[0] == 0 else rows.count > 0
    if rows.upper is not None and not upper:
        used = used & (time > origin)
    time = time if used.all() else np.where(used, time, none)
    return time.min(axis=1, initial=none) if upper else time.max(axis=1, initial=none)


def evident_statuses(samples: Samples, can_narrow: bool) -> Statuses:
    """What rules out a maximum and can be read off the data, in a law whose time scale is estimated.

    `can_narrow` says whether the law can also be made as narrow as one likes.
    """
    survived, failed = np.full(samples.size, -np.inf), np.full(samples.size, np.inf)
    for rows in (samples.failures, samples.survivors, samples.intervals):
        survived = np.maximum(survived, _extreme(rows, False, samples.origin))
    for rows in (samples.failures, samples.intervals):
        failed = np.minimum(failed, _extreme(rows, True, samples.origin))
    return first_status(
        (failed == np.inf, Status.NO_FAILURES),
        (survived == -np.inf, Status.ONLY_LEFT_CENSORED),
        # Every unit could have one and the same life, so nothing stops the spread from going to 0.
        ((survived <= failed) & can_narrow, Status.ONE_FAILURE_TIME),
    )


def without_cancellation(objective: Objective, likelihood: Likelihood, share: float = 1.0) -> Objective:
    """The objective, but −inf where dividing by the chance of reaching entry leaves only rounding error.

    With a `share` below 1, that cut-off is at this share of the usual cumulative hazard.
    """
    if not likelihood.truncation:
        return objective

    def cut_off(standard: Array, order: int, which: Index | None) -> Jet:
        with np.errstate(all="ignore"):
            lost = likelihood.entry_hazard(standard, which) > share * MAX_ENTRY_HAZARD
            return objective(standard, order, which).shifted(np.where(lost, -np.inf, 0.0))

    return cut_off

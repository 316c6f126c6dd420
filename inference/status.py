"""Whether a replication has an estimate, or why not. A batch returns this as data; a single fit raises."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from lifetest.likelihoods.arrays import Flags

type Statuses = NDArray[np.int8]


class Status(IntEnum):
    OK = 0
    NO_FAILURES = 1
    ONLY_LEFT_CENSORED = 2
    ONE_FAILURE_TIME = 3
    RISES_TO_BOUNDARY = 4
    FLAT_LIKELIHOOD = 5
    NOT_CONVERGED = 6
    IMPROPER_POSTERIOR = 7
    OUTSIDE_PRIOR = 8
    BREAKDOWN = 9
    OUT_OF_RANGE = 10
    ON_A_BOUND = 11
    OUTSIDE_SUPPORT = 12
    UNBOUNDED_COEFFICIENT = 13
    CAUSE_WITHOUT_FAILURES = 14
    NO_PEAK_BEFORE_FIRST_FAILURE = 15
    NO_PROPER_PEAK = 16
    NOT_REGULAR = 17

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


def first_status(*pairs: tuple[Flags, Status | Statuses]) -> Statuses:
    """For each replication, the status that goes with the first condition that holds."""
    statuses = np.zeros(np.shape(pairs[0][0]), np.int8)
    for condition, status in reversed(pairs):
        np.copyto(statuses, status, "unsafe", condition)
    return statuses


def tally(statuses: Statuses) -> str:
    """How often each status but OK occurs, in words."""
    counts = np.bincount(statuses)
    return ", ".join(f"{Status(i).label}: {count}" for i, count in enumerate(counts) if i and count)

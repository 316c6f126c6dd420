"""The log-likelihood of a model on many tests at once."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.autodiff.evaluation import add_rows
from lifetest.likelihoods.autodiff.jets import Jet, partials
from lifetest.likelihoods.combined.recorded import Recorded
from lifetest.likelihoods.data.samples import Samples
from lifetest.likelihoods.links import IDENTITY, LOG
from lifetest.likelihoods.logmath import elementary
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points, term_kernel
from lifetest.likelihoods.rows import Block, ends_of, middles
from lifetest.likelihoods.rows import blocks as blocks_of

#: A truncated likelihood subtracts the cumulative hazard at entry. Beyond this one, what is left is mostly
#: rounding error, which a search would take for a peak. So every method treats the likelihood as 0 there.
MAX_ENTRY_HAZARD = 1e11

# glibc gives freed memory back to the system until it has once seen a large block freed, and faulting the
# temporaries back in doubles the time of a study. This block is never touched, so it costs nothing.
np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Typical:
    """The rough size of each test's lifetimes, on the scale of the support's link. Default priors use it."""

    life: Array
    spread: Array  # the range of the recorded times, which matters only on the whole line
    #: For a combination of laws: the same for the family to which each parameter belongs, on its own scale.
    of_parameter: Mapping[str, "Typical"] = field(default_factory=dict)
    latest: Mapping[str, Array] = field(default_factory=dict)  # as `Likelihood.latest_thresholds`
    signed: bool = False  # whether the data may be negative

    def __getitem__(self, index: Any) -> "Typical":
        parts = {name: x[index] for name, x in self.of_parameter.items()}
        latest = {name: x[index] for name, x in self.latest.items()}
        return Typical(self.life[index], self.spread[index], parts, latest, self.signed)


def _total(weight: Array, values: Array) -> Array:
    """The weighted sum over rows."""
    return weight[:, 0] @ values if weight.shape[1] == 1 else np.einsum("rb,rb->b", weight, values)


class Likelihood:
    """Log-likelihoods as functions of standard coordinates, without the scheme's combinatorial constant."""

    def __init__(self, model: Model, samples: Samples, blocks: list[Block] | None = None) -> None:
        """`blocks` stand in for those of the samples."""
        self.model, self.size, support = model, samples.size, model.support
        blocks = blocks_of(samples, support, model.whole.causes) if blocks is None else blocks
        self._signed = samples.origin < 0
        self.middles = middles(blocks, support)
        rows = list(zip(self.middles, blocks, strict=True))
        self._failed = [(time, block.weight) for time, block in rows if block.failed]
        self._survived = [(time, block.weight) for time, block in rows if not block.failed]
        self.failures, mean = self._moments(self._failed)
        if not self.failures.all():
            units, overall = self._moments([(t, np.abs(w)) for t, w in self._failed + self._survived])
            mean = np.where(self.failures > 0, mean, np.where(units > 0, overall, 0.0))
        self.centre = mean  # the mean linked time of the failures
        self.anchor = mean if model.axes.timed else np.zeros(self.size)
        self.blocks = [self._from_anchor(block) for block in blocks]
        exact = sum(block.weight.sum(axis=0) for block in blocks if block.kind == "density")
        self._constant = -exact * self.anchor if support == LOG else np.zeros(self.size)
        #: Each test's tightest truncation, in linked time from the anchor, by the term that gives its chance:
        #: "survival" to the latest entry, and "cdf" for the earliest right truncation.
        self.truncation = _tightest([block for block in self.blocks if (block.weight < 0).any()])

    def _from_anchor(self, block: Block) -> Block:
        time = block.columns[0] - self.anchor
        if not block.weight.all():  # at the anchor a padded row is finite, so its zero weight does remove it
            time = np.where(block.weight != 0, time, 0.0)
        return replace(block, columns=(time, *block.columns[1:]))

    def _moments(self, rows: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        """The number of units in `rows`, and their mean value (0 if there are none)."""
        count, total = np.zeros(self.size), np.zeros(self.size)
        for values, weight in rows:
            count += weight.sum(axis=0)
            total += _total(weight, values)
        return count, total / np.maximum(count, 1.0)

    @cached_property
    def typical(self) -> Typical:
        if not (law := self.model.whole).is_combined:
            return self._typical
        sizes = law.typical_by_parameter(self.recorded())  # type: ignore[attr-defined]
        own = {name: Typical(*size) for name, size in sizes.items()}
        return replace(self._typical, of_parameter=own, latest=self.latest_thresholds, signed=self._signed)

    @property
    def labelled(self) -> bool:
        """Whether the data say anything of the model's causes."""
        return any(block.suspects is not None for block in self.blocks)

    def recorded(self) -> Recorded:
        rows = [x for x in zip(self.middles, self.blocks, strict=True) if (x[1].weight >= 0).all()]
        return Recorded.of(rows, self.model.support, self.size)

    @cached_property
    def latest_thresholds(self) -> dict[str, Array]:
        """For each threshold, the linked time of the first failure that must come after it.

        Where no failure must, it is the last time recorded.
        """
        if not self.model.whole.thresholds:
            return {}
        ends = [(*ends_of(block), block) for block in self.blocks]
        last = reduce(np.maximum, (np.where(np.isinf(b), a, b).max(axis=0) for a, b, _ in ends))

        def first(causes: float) -> Array:
            bound = last
            for _, upper, block in ends:
                if causes < np.inf:
                    sets = -1 if block.suspects is None else block.suspects.astype(np.int64)
                    upper = np.where(sets & ~int(causes) == 0, upper, np.inf)
                bound = np.minimum(bound, upper.min(axis=0))
            return np.broadcast_to(bound, self.size)

        named = self.model.whole.thresholds.items()
        return {name: first(causes) for name, causes in named if name in self.model.parameters}

    @cached_property
    def _typical(self) -> Typical:
        recorded = self._failed + [(t, np.maximum(w, 0.0)) for t, w in self._survived]
        units, mean = self._moments(recorded)
        if self.model.support != IDENTITY:  # censoring hides the longer lives, the more the fewer have failed
            more = np.log(np.maximum(units, 1.0) / np.maximum(self.failures, 1.0))
            return Typical(mean + more, np.ones(self.size))
        gaps = [np.where(w > 0, t - mean, 0.0) for t, w in recorded]
        spread = np.ptp(np.vstack([np.zeros(self.size), *gaps]), axis=0)
        return Typical(mean, np.where(spread > 1e-14 * np.abs(mean), spread, np.abs(mean) + (mean == 0)))

    def rough_line(self, about: Array) -> tuple[Array, Array]:
        """A cheap guess at the log slope and the level of the log cumulative hazard at a linked time."""

        def moved(time: Array, weight: Array) -> Array:
            return time - about if weight.all() else np.where(weight != 0, time - about, 0.0)

        failed = [(moved(t, w), w) for t, w in self._failed]
        rows = failed + [(moved(t, w), np.maximum(w, 0)) for t, w in self._survived]
        spread = np.sqrt(self._moments([(t * t, w) for t, w in failed])[1])
        ends = [end for t, _ in rows for end in (t.max(axis=0), -t.min(axis=0))]
        reach = reduce(np.maximum, ends, np.zeros(self.size))
        # With a smaller spread a far row's cumulative hazard would be huge, and Newton's method slow.
        spread = np.maximum(spread, reach / 8)
        unit = self.typical.spread if self.model.support == IDENTITY else 1.0
        slope = 1.2 / np.where(spread > 1e-12 * unit, spread, 1.2 * unit)
        units, exposure = self._moments(
            [(elementary.exp(np.multiply(slope, t, out=t), out=t), w) for t, w in rows]
        )
        return np.log(slope), np.log(np.maximum(self.failures, 0.5) / np.maximum(units * exposure, 1e-9))

    def summing(self, block: Block) -> "Likelihood":
        """Another criterion in the same coordinates: the sum over `block`, whose times are unanchored."""
        other = copy.copy(self)
        other.blocks, other._constant = [self._from_anchor(block)], np.zeros(self.size)
        return other

    def points(self, standard: Array, which: Index | None = None) -> Points:
        """The distributions at coordinates of shape (replications, ..., k)."""
        anchor = self.anchor if which is None else self.anchor[which]
        return Points(self.model, standard, anchor.reshape(-1, *[1] * (standard.ndim - 2)))

    def entry_hazard(self, standard: Array, which: Index | None = None) -> Array:
        """Minus the log of the least chance of being seen. The log-likelihood cancels terms this large."""
        hazard = np.zeros(standard.shape[:-1])
        for kind, times in self.truncation.items():
            time = times[slice(None) if which is None else which].reshape(-1, *[1] * (standard.ndim - 2))
            hazard = np.maximum(hazard, -term_kernel(self.model, kind)(standard, time)[0].value)
        return hazard

    def cancels(self, standard: Array, which: Index | None = None) -> Flags:
        """Where a truncated likelihood is mostly rounding error."""
        return self.entry_hazard(standard, which) > MAX_ENTRY_HAZARD

    def __call__(self, standard: Array, order: int = 0, which: Index | None = None) -> Jet:
        """Evaluate at coordinates of shape (n, ..., k). Row i belongs to replication `which[i]`, or to i."""
        n, k = len(standard), standard.shape[-1]
        variables = np.ascontiguousarray(standard.reshape(n, -1, k).transpose(2, 0, 1), float)
        totals = np.zeros((len(partials(k, order)), *variables.shape[1:]))
        tests = np.arange(n) if which is None else which
        for block in self.blocks:
            tape = term_kernel(self.model, block.term).tape(order)
            add_rows(tape, variables, *block.table, tests, totals)
        totals[0] += self._constant.take(tests)[:, None]
        return Jet.unpack(totals.reshape(-1, *standard.shape[:-1]), k, order)


def _tightest(truncations: list[Block]) -> dict[str, Array]:
    found = {}
    for kind, side, sign in (("survival", 0, 1), ("cdf", 1, -1)):
        ends = (sign * ends_of(block, truncation=True)[side] for block in truncations)
        if truncations and np.isfinite(times := np.vstack([*ends])).any():
            loosest = times[np.isfinite(times)].min()
            found[kind] = sign * np.maximum(times, loosest).max(axis=0)
    return found

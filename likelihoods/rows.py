"""Which term of the likelihood each row of a test has, and the columns that the term takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.checks import refuse
from lifetest.likelihoods.data.causes import names_among, suspects
from lifetest.likelihoods.data.conversion import row_kinds
from lifetest.likelihoods.data.samples import Rows, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.links import IDENTITY, LOG, Link

NARROW = 0.01  # the width in log time below which an interval's two ends may cancel
#: `az.loo` fails on a row whose log-likelihood is 0 at every draw, as that of an early withdrawal can be. For
#: ArviZ such a row gets a term of about this size, which varies.
TRACE = 1e-13


@dataclass(frozen=True)
class Block:
    """Rows with one kind of term. Replications are on the last axis, where NumPy's inner loops want them."""

    kind: str  # the name of a method of `Terms`
    columns: tuple[Array, ...]  # linked time; for intervals, also the step from there to the other end
    weight: Array  # counts, negative for truncation; one column if the replications share them
    index: Index | None = None  # the rows' places, if they come from one table
    failed: bool = True  # whether the rows' units were seen to fail
    suspects: Array | None = None  # the set of causes that each row allows, if the model reads causes
    unit: float = 1.0  # of linked time, by which a row with an open end is integrated over a cause

    @property
    def term(self) -> str:
        """The method of `Terms` that gives a row's term from its `inputs`."""
        return self.kind if self.suspects is None else f"{self.kind}_from"

    @property
    def inputs(self) -> tuple[Array, ...]:
        if self.suspects is None:
            return self.columns
        open_ended = self.kind in ("cdf", "survival")
        return *self.columns, *[np.full_like(self.suspects, self.unit)] * open_ended, self.suspects

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """The inputs as one array, and the weights, both laid out as the interpreter reads them."""
        inputs = self.inputs[0][None] if len(self.inputs) == 1 else np.broadcast_arrays(*self.inputs)
        return np.ascontiguousarray(inputs, float), np.ascontiguousarray(self.weight, float)


def _counts(rows: Rows) -> Array:
    return np.ascontiguousarray((rows.count[:1] if rows.count.strides[0] == 0 else rows.count).T, dtype=float)


def _block(
    kind: str,
    rows: Rows,
    columns: list[Array],
    weight: Array,
    applies: Flags,
    failed: bool,
    sets: Array | None,
) -> Block:
    weight = np.where(applies, weight, 0.0)
    used = weight.any(axis=1)
    kept = tuple(np.where(applies, column, 1.0)[used] for column in columns)
    index = None if rows.index is None else rows.index[used]
    return Block(kind, kept, weight[used], index, failed, None if sets is None else sets[used])


def _intervals(rows: Rows, support: Link, origin: float, sign: int, sets: Array | None) -> Iterator[Block]:
    assert rows.upper is not None
    lower, upper = rows.time.T, rows.upper.T
    start, end = support(lower), support(upper)
    has_start, has_end = lower > max(origin, support.lower), upper < support.upper
    width = end - start
    if support != IDENTITY:  # close ends would cancel, so take the change in each of the link's logs instead
        gap = upper - lower
        exact = np.log1p(gap / (lower - support.lower)) + np.log1p(gap / (support.upper - upper))
        width = np.where(exact < np.log(2), exact, width)
    # On the whole line a width has a unit, so it is judged against the size of the times.
    narrow = width < NARROW * (1.0 if support.positive else np.abs(start))
    # There it is measured back from the upper end if the lower is so far away that a sum would lose it.
    back = (support == IDENTITY) & (np.abs(start) > 2 * np.abs(end))
    kinds = (
        ("cdf", ~has_start & has_end, [end]),
        (
            "interval",
            has_start & has_end & ~narrow,
            [np.where(back, end, start), np.where(back, -width, width)],
        ),
        ("narrow_interval", has_start & has_end & narrow, [start, width]),
        ("survival", has_start & ~has_end, [start]),
    )
    for kind, applies, columns in kinds:
        block = _block(kind, rows, columns, sign * rows.count.T, applies, sign > 0, sets)
        if sets is not None and support == IDENTITY:
            known = np.r_[start[has_start], end[has_end]]
            block = replace(block, unit=float(np.ptp(known) or abs(known[0]) or 1.0))
        yield block


def _blocks(samples: Samples, support: Link, causes: Sequence[str]) -> Iterator[Block]:
    def sets(rows: Rows) -> Array | None:
        if rows.cause is None or not causes:
            return None
        return np.ascontiguousarray(suspects(samples.labels, rows.cause.T, causes))

    at_one_time = (
        ("density", samples.failures, 1),
        ("survival", samples.survivors, 1),
        ("survival", samples.entries, -1),
    )
    for kind, rows, sign in at_one_time:
        if rows is None:
            continue
        time, weight = np.ascontiguousarray(support(rows.time.T)), sign * _counts(rows)
        if np.isfinite(time).all():
            yield Block(kind, (time,), weight, rows.index, kind == "density", sets(rows))
        else:  # surviving to the start of the support is certain, and `outside_support` finds the others
            yield _block(kind, rows, [time], weight, np.isfinite(time), kind == "density", sets(rows))
    for rows, sign in ((samples.intervals, 1), (samples.windows, -1)):
        if rows is not None:
            yield from _intervals(rows, support, samples.origin, sign, sets(rows))


def blocks(samples: Samples, support: Link, causes: Sequence[str] = ()) -> list[Block]:
    """The terms of the tests' likelihoods under a law with this support, and these causes."""
    if causes and (stray := [name for name in names_among(samples.labels) if name not in causes]):
        raise DataError(
            f"The data have the cause {stray[0]!r}, but the model has only {', '.join(causes)}. Name every "
            "cause, or give one family for them all, as in CompetingRisks('weibull')."
        )
    with np.errstate(all="ignore"):
        return [block for block in _blocks(samples, support, causes) if len(block.weight)]


def ends_of(block: Block, truncation: bool = False) -> tuple[Array, Array]:
    """The linked times between which each row's units failed; with `truncation`, also had to fail.

    A row without units is open at both ends.
    """
    used = block.weight != 0 if truncation else block.weight > 0
    time, *width = block.columns
    lower, upper = np.sort([time, time + width[0]], axis=0) if width else (time, time)
    return (
        np.where(used & (block.kind != "cdf"), lower, -np.inf),
        np.where(used & (block.kind != "survival"), upper, np.inf),
    )


def middles(blocks: list[Block], support: Link) -> list[Array]:
    """One linked time to stand for each row, from which anchors, starts and default priors are found."""
    times = [x.columns[0] + x.columns[1] / 2 if len(x.columns) == 2 else x.columns[0] for x in blocks]
    if support != IDENTITY or not any(block.kind == "interval" for block in blocks):
        return times
    # On the whole line no log tames an end such as 99999 that stands for "later", so intervals are cut off
    # a little outside the times between which the units are known to differ.
    ends = [ends_of(block) for block in blocks]
    lower, upper = (np.vstack(side) for side in zip(*ends, strict=True))
    first, last = np.sort([upper.min(axis=0), lower.max(axis=0)], axis=0)
    with np.errstate(invalid="ignore"):  # a replication may have no interval
        margin = np.maximum(last - first, np.where(upper > lower, upper - lower, np.inf).min(axis=0))
        cut = [np.clip(x, first - margin, last + margin).mean(axis=0) for x in ends]
    return [
        np.where(np.isfinite(x), x, time) if block.kind == "interval" else time
        for block, x, time in zip(blocks, cut, times, strict=True)
    ]


def _impossible(lower: Array, upper: Array | float, support: Link) -> Flags:
    """Where no lifetime from `lower` to `upper` is within the support."""
    return (upper <= support.lower) | (lower >= support.upper)


def outside_support(samples: Samples, support: Link) -> Flags:
    """The replications with a row that a law with this support cannot give."""
    outside = np.zeros(samples.size, bool)
    for rows in (samples.failures, samples.survivors, samples.intervals):
        if rows is not None and rows.time.size and not support.contains(rows.span()).all():
            upper = np.inf if rows is samples.survivors else rows.time if rows.upper is None else rows.upper
            outside |= (_impossible(rows.time, upper, support) & (rows.count > 0)).any(axis=1)
    return outside


def check_support(data: LifeData, support: Link, name: str) -> None:
    """Refuse data that a law with this support cannot give."""
    if support == LOG and not data.signed:
        return
    kinds, bad = row_kinds(data), _impossible(data.lower, data.upper, support) & (data.count > 0)
    name = name.replace("{", "{{").replace("}", "}}")
    rule = f"Under the {name} a lifetime must be {str(support).replace(' and finite', '')}, but row {{row}}"
    way_out = "Check the unit, or choose a family whose support holds the data, such as 'normal'."
    refuse(bad & kinds.exact, f"{rule} fails at {{t}}. {way_out}", t=data.lower)
    refuse(bad & kinds.running, f"{rule} outlives {{t}}. {way_out}", t=data.lower)
    refuse(
        bad, f"{rule} fails between {{lower}} and {{upper}}. {way_out}", lower=data.lower, upper=data.upper
    )


def informative(data: LifeData, support: Link) -> Flags:
    """The rows whose terms depend on the law: they have units, and say more than their truncation does."""
    from_entry = data.lower <= np.maximum(data.entry, support.lower)
    to_the_end = data.upper >= np.minimum(data.right_truncation, support.upper)
    return (data.count > 0) & ~(from_entry & to_the_end & (data.lower < data.upper))

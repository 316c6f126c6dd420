"""Periods at the end of a warranty table's rows in which nothing came back, perhaps because nobody looked.

A template may have columns for months still to come, and a row may stop when its warranty ends. To take
those as periods without returns would make life seem much longer than it is.
"""

import math

import numpy as np

from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.checks import counted
from lifetest.reading.result import Log, rows_named

_UNLIKELY = math.log(1e-3)
_SLIGHT = 0.05  # the share of the time in service that may be in doubt without a warning


def _log_chance(returns: Array | float, units: Array | float, others: Array | float) -> Array:
    """That all these returns came from `units`, and none from `others` that fail at the same rate."""
    return returns * np.log(np.maximum(units, 1) / np.maximum(units + others, 1))


def _ends_early(returns: Array, units: Array, place: Index, end: int) -> bool:
    """Whether it is too much for chance that no cell beyond the place `end` has a return."""
    near = (place > end - max(1, end // 4)) & (place <= end)
    chance = _log_chance(np.nansum(returns[near]), units[near].sum(), units[place > end].sum())
    return bool(chance < _UNLIKELY)


def _silent_shipments(returns: Array, units: Array, age: Index, watched: Flags) -> Flags:
    """Those that end in blanks, at ages at which the others have far too many returns for that."""
    blank = np.logical_and.accumulate((np.isnan(returns) | ~watched)[::-1])[::-1] & watched
    age, others = np.where(watched, age, 0), watched & ~blank
    found, among = (
        np.bincount(age[others], x[others], age.max() + 1) for x in (np.nan_to_num(returns), units)
    )
    return (_log_chance(found[age], among[age], units) * blank).sum(axis=0) < 2 * _UNLIKELY


def last_watched(returns: Array, shipped: Array, first: Index, last: Index, rows: Index, log: Log) -> Index:
    """`last`, without the periods that were not watched. The arguments are as for `periods.spans`."""
    column = np.arange(1, len(returns) + 1)[:, None] + 0 * first
    age, filled, writes_zeros = column - first, ~np.isnan(returns), bool((returns == 0).any())
    if not (filled & (age > 0)).any():
        log.warnings.append(
            "Every period is blank, and each is taken as a period without returns. Write 0 in those that "
            "were watched, and leave blank those still to come."
        )
        return last
    doubted = False
    for place, why in ((column, "still to come"), (age, "after the end of the warranty")):
        watched = (age > 0) & (column <= last)
        end, last_return = (int(place[cells].max(initial=0)) for cells in (filled & watched, returns > 0))
        units = shipped * watched

        def named(end: int, by_age: bool = place is age) -> str:
            return f"the ages beyond {end}" if by_age else f"the last {counted(len(returns) - end, 'period')}"

        if not doubted and last_return < end and _ends_early(returns, units, place, last_return):
            doubted = True
            log.warnings.append(
                f"Nothing came back in {named(last_return)}, which is unlikely by chance. If those cells are "
                f"{why}, leave them blank: as zeros they make life seem too long."
            )
        if not units[place > end].any():
            continue
        sure = writes_zeros or _ends_early(returns, units, place, end)
        if place is age and not sure and (watched & ~filled & (age <= end)).any():
            # This table leaves its zeros blank, so these blanks may be zeros too.
            if units[place > end].sum() > _SLIGHT * units.sum():
                log.warnings.append(
                    f"The blank cells in {named(end)} are taken as periods without returns, but they may be "
                    f"{why}. Write 0 for each period without returns, and leave only the others blank."
                )
            continue
        last = np.minimum(last, end + first * (place is age))
        log.clauses.append(f"{named(end)} left blank, and so {why}")
        if not sure:
            log.warnings.append(
                f"The blank cells in {named(end)} are taken to be {why}. If they are periods without "
                "returns, write 0 in them."
            )
    watched = (age > 0) & (column <= last)
    if (silent := _silent_shipments(returns, shipped * watched, age, watched)).any():
        log.warnings.append(
            f"The blank cells that end {rows_named(rows[silent].tolist())} are taken as periods without "
            "returns, which is unlikely by chance. If nothing is known of them, head the columns by age (1, "
            "2, 3), and end each row with its last known period."
        )
    return last

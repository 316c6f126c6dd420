"""The periods of a warranty table: their order, and which of them each shipment has reached."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

import numpy as np

from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells.grid import Cell
from lifetest.reading.meaning import statuses
from lifetest.reading.result import Log
from lifetest.reading.vocabulary import MONTHS

type Month = tuple[int | None, int]

_NUMBERED = re.compile(r"([^\W\d]*(?: [^\W\d]+){0,3})[ _]?(\d{1,3})")


def _year(digits: str | None) -> int | None:
    return int(digits) + 2000 * (len(digits) == 2) if digits else None


def month_of(cell: Cell) -> Month | None:
    """The year, if it is given, and the month; of a quarter, its first."""
    if isinstance(cell, datetime):
        return cell.year, cell.month
    text = str(cell).strip().lower()
    if match := re.fullmatch(r"([12]\d{3})[-/. m]?(0?[1-9]|1[0-2])(?:[-/.]\d\d?(?: 00:00:00)?)?", text):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"(0?[1-9]|1[0-2])[-/.]([12]\d{3})", text):
        return int(match[2]), int(match[1])
    if match := re.fullmatch(
        r"q([1-4])[-/. ']+(\d\d|\d{4})", re.sub(r"^(\d{4})[-/. ]?(q\d)$", r"\2 \1", text)
    ):
        return _year(match[2]), 3 * int(match[1]) - 2
    if (match := re.fullmatch(r"([^\W\d]+)[-/. ']*(\d\d|\d{4})?", text)) and match[1] in MONTHS:
        return _year(match[2]), MONTHS[match[1]]
    return None


def _months(cells: Sequence[Cell]) -> list[Month] | None:
    return months if len(months := [x for x in map(month_of, cells) if x]) == len(cells) else None


def _on_one_scale(months: list[Month], years: bool = True) -> Index:
    """Without years, each is the month of its name that is nearest to the one before."""
    if years and all(year for year, _ in months):
        return np.array([12 * (year or 0) + month for year, month in months])
    return np.cumsum([months[0][1], *((b[1] - a[1] + 5) % 12 - 5 for a, b in pairwise(months))])


def are_periods(cells: Sequence[Cell]) -> bool:
    """Whether they are successive months, or numbered periods with one name."""
    if months := _months(cells):
        return len({(b[1] - a[1]) % 12 for a, b in pairwise(months)} - {0}) == 1
    found = [x for x in (_NUMBERED.fullmatch(statuses.code(cell)) for cell in cells) if x]
    if len(found) < len(cells) or len({x[1] for x in found}) > 1:
        return False
    return int(found[0][2]) < 3 and all(int(b[2]) - int(a[2]) == 1 for a, b in pairwise(found))


def months_apart(periods: Sequence[Cell]) -> int:
    """The step from each period to the next: negative if the newest comes first, and 0 for numbered ones."""
    if not (months := _months(periods)):
        return 0
    if len(steps := set(np.diff(_on_one_scale(months)).tolist())) > 1:
        raise DataError(
            "The periods of a warranty table must be whole months or quarters, each once and with none left "
            "out. Check the headers. Head shorter periods with their numbers, as in Week 1, Week 2."
        )
    return steps.pop()


def _by_months(labels: Sequence[Cell], periods: Sequence[Cell], returns: Array) -> Index | None:
    """In a calendar, the column of each shipment's first period. None if the months do not say."""
    if not ((shipped := _months(labels)) and (seen := _months(periods))):
        return None
    years = all(year for year, _ in shipped + seen)
    start, months = _on_one_scale(shipped, years), _on_one_scale(seen, years)
    months += 0 if years else -12 * ((months[0] - start.min() + 5) // 12)
    same_month = (months[:, None] == start) & (np.nan_to_num(returns) > 0)
    return (start - months[0]) // (months[1] - months[0]) + (not same_month.any())


def _by_stairs(filled: Flags, reached: Index) -> Index | None:
    """The same, if the blanks before the shipments form a staircase, in either order of the rows."""
    (width, size), leading, used = filled.shape, filled.argmax(axis=0), filled.any(axis=0)
    for places in (np.arange(size), np.arange(size)[::-1]) if size > 1 else ():
        if (leading >= places)[used].all() and (places[0] == 0 or (used.all() and reached[0] >= reached[-1])):
            return places + np.where(used, leading - places, width).min()
    # Some periods may have several shipments, and others none.
    turns = {*np.sign(np.diff(leading)), *np.sign(np.diff(reached))} - {0}
    whole = used.all() and (filled.sum(axis=0) == reached - leading).all()
    return leading if whole and leading.any() and len(turns) == 1 else None


def spans(labels: Sequence[Cell], periods: Sequence[Cell], returns: Array, log: Log) -> tuple[Index, Index]:
    """For each shipment, the column of its first period and the one after its last.

    `returns` has the shape (periods, shipments), and NaN for a blank.
    """
    (width, size), filled = returns.shape, ~np.isnan(returns)
    reached = np.where(filled.any(axis=0), width - filled[::-1].argmax(axis=0), 0)
    if (first := _by_months(labels, periods, returns)) is not None:
        return first, np.full(size, width)
    first = _by_stairs(filled, reached)
    gaps = (filled.sum(axis=0) != reached - (0 if first is None else first)) | (reached == 0)
    may_omit_zeros = not (returns == 0).any() and not np.min(returns, initial=np.inf, where=filled) >= 5
    # A blank that stands for 0 at either end of a row leaves no gap, but it makes the stairs uneven.
    uneven = len(set(np.diff(np.unique(reached) if first is None else first))) > 1
    if (may_omit_zeros and uneven) or (not (returns == 0).any() and (gaps.any() or not filled[0].any())):
        log.warnings.append(
            "The periods that each shipment has reached are read from the blank cells, but some blanks seem "
            "to mean no returns. Write 0 in those, or the ages may be wrong."
        )
    if first is not None:
        return first, np.full(size, width)
    nonzero, stairs = np.nan_to_num(returns) > 0, np.arange(width)[:, None] - np.arange(size)
    short, corners = np.sort(reached[reached < width]), (nonzero[::i, ::j] for i in (1, -1) for j in (1, -1))
    zeros = filled.all() and size > 2 and not all(x[stairs < 0].any() for x in corners)
    if (
        month_of(periods[0])
        or zeros
        or (may_omit_zeros and (np.diff(short) == 0).any())
        or len(set(np.sign(np.diff(reached))) - {0}) > 1
    ):
        raise DataError(
            "It is not clear which periods each shipment has reached. Write 0 for a period without returns, "
            "and leave blank those before the shipment or still to come."
        )
    return np.zeros(size, int), reached

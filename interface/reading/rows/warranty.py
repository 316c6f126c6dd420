"""Warranty tables: a row for each shipment, with its returns in each later period.

The periods are those of the calendar (a Nevada chart), or of the units' age. A return in a shipment's k-th
period is a failure between the ages k − 1 and k. The other units survive to the last period that it has
reached.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells import headers, numerals
from lifetest.reading.cells.grid import Grid
from lifetest.reading.meaning import body
from lifetest.reading.meaning.table import Column, Table
from lifetest.reading.options import Options
from lifetest.reading.result import Log, Unclear, listed, quoted, rows_named
from lifetest.reading.rows import numbers
from lifetest.reading.rows.periods import are_periods, month_of, months_apart, spans
from lifetest.reading.rows.silence import last_watched
from lifetest.reading.vocabulary import HEADERS, SHIPPED, TOTALS, UNITS

_STARTS = range(12)  # the columns in which the periods may begin


@dataclass(frozen=True)
class Found:
    top: int  # the header's place among the rows
    shipped: int  # the places of the columns
    periods: list[int]


def _periods(row: body.Row, starts: Iterable[int]) -> list[int]:
    """The places of the first run of periods that begins at one of these."""
    filled = [i for i, cell in enumerate(row) if str(cell).strip() and str(cell).lower() not in TOTALS]
    for start in starts:
        periods = [i for i in filled if i >= start]
        if len(periods) < 2 or not (month_of(row[periods[0]]) or are_periods([row[i] for i in periods[:2]])):
            continue
        while 2 < len(periods) < 500 and not are_periods([row[i] for i in periods]):
            periods.pop()  # remarks may follow
        if are_periods([row[i] for i in periods]):
            return periods
    return []


def find(grid: Grid, options: Options) -> Found | None:
    if set(options.columns) - {"shipped"}:
        return None
    for top, row in enumerate(grid.rows[: headers.SEARCH_ROWS]):
        texts = [cell.strip() if isinstance(cell, str) else "" for cell in row]
        phrases = [headers.without_fillers(headers.words(text)) for text in texts[:3]]
        shipped = [i for i, x in enumerate(phrases) if x in SHIPPED | HEADERS["count"]]
        if name := options.columns.get("shipped"):
            shipped = [int(name) - 1] if name.isdigit() else headers.matching(texts, name)
        if not shipped:
            continue
        # The shipments' dates may follow their sizes. A column that is named may stand anywhere.
        starts = [shipped[-1] + 1, shipped[-1] + 2, *(_STARTS if name else ())]
        if (periods := _periods(row, starts)) and shipped[-1] not in periods:
            return Found(top, shipped[-1], periods)
    if "shipped" in options.columns:
        raise DataError(
            "A warranty table has a column of the numbers shipped, and a column for each period, headed by "
            "successive months or by 1, 2, 3. Check the headers."
        )
    return None


def _may_be_sizes(grid: Grid, found: Found, options: Options) -> bool:
    """Whether the column holds counts that exceed the returns, as a column of their sums does not."""
    try:
        counts = _counts(_table(grid, found, options, Log()), [found.shipped, *found.periods])
    except DataError:
        return False
    return bool(counts[0].sum() > np.nansum(counts[1:]))


def with_proposal(unclear: Unclear, grid: Grid, options: Options) -> Unclear:
    """The question about a table, led by the reading as a warranty table if its header has periods."""
    for top, row in enumerate([] if options.columns else grid.rows[: headers.SEARCH_ROWS][:-1]):
        periods = _periods(row, _STARTS)
        others = [i for i, cell in enumerate(row) if i not in periods and str(cell).strip()]
        if not (periods and others) or any(numerals.is_number(row[i]) for i in others):
            continue
        words = [word for word in headers.words(str(row[periods[0]])) if word.isalpha()]
        if words and not month_of(row[periods[0]]) and not any(len(x) > 1 and x in UNITS for x in words):
            continue  # such as x1, x2, x3
        if not words and not month_of(row[periods[0]]) and len(periods) < 3:
            continue  # such as the row: A, 0, 1
        sizes = [str(row[i]).strip() for i in others if _may_be_sizes(grid, Found(top, i, periods), options)]
        example = options.say_columns(shipped=sizes[0] if len(sizes) == 1 else "HEADER")
        return Unclear(
            f"Row {grid.numbers[top]} has a column for each period, like a warranty table. If it is one, it "
            f"needs a column of the numbers shipped, named as in {example}. If not: {unclear}",
            chain(({"columns": {"shipped": name}} for name in sizes), unclear.ways),
        )
    return unclear


def _table(grid: Grid, found: Found, options: Options, log: Log) -> Table:
    rows, places = body.filled(
        Grid(grid.rows[found.top + 1 :], grid.numbers[found.top + 1 :], grid.separator), options, log
    )
    names = [
        quoted(cell)[1:-1] if not isinstance(cell, str) else cell.strip() for cell in grid.rows[found.top]
    ]
    if not rows:
        raise DataError("The table needs at least one row of data, but it has none. Check the file.")
    cells = body.transposed(rows, max(len(names), *map(len, rows)), text=grid.separator is not None)
    columns = [Column(headers.Header(name), i, cells[i]) for i, name in enumerate(names)]
    table = Table(columns, np.array(places), grid.separator, options, log)
    reach = None if found.shipped > found.periods[0] else max(3, found.periods[0])
    totals = [any(str(cell).strip().lower().rstrip(":") in TOTALS for cell in row[:reach]) for row in rows]
    table.drop(np.array(totals), "as totals")
    return table


def _counts(table: Table, places: list[int]) -> np.ndarray:
    """Of shape (columns, rows), with NaN for a blank."""
    columns, found = [table.columns[i] for i in places], list[np.ndarray]()
    # These are whole numbers, so a mark in one can only group thousands.
    mark = table.options.decimal or (
        "," if any(re.fullmatch(r"[1-9]\d*\.\d{3}", str(x)) for x in columns[0].cells) else "."
    )
    for column in columns:
        column.take("count")
        values, sides, _ = numbers.parse(table, column, mark)
        bad = (
            (values < 0)
            | (values % 1 > 0)
            | (sides != 0)
            | np.isinf(values)
            | (np.isnan(values) & (not found))
        )
        if bad.any():
            raise DataError(
                "A number of units must be whole and at least 0, but "
                f"{table.place(column, int(bad.argmax()))}. Correct it."
            )
        found.append(values)
    return np.array(found)


def _shipment_dates(table: Table, found: Found) -> Column | None:
    """The first column of months outside the periods. Those after them count if the sizes are there too."""
    beside = table.columns[: found.periods[0]]
    if found.shipped > found.periods[0]:
        beside += table.columns[found.periods[-1] + 1 :]
    dated = [x for x in beside if x.position != found.shipped and all(map(month_of, x.cells))]
    if len({tuple(map(month_of, x.cells)) for x in dated}) > 1:
        table.log.warnings.append(
            f"The ages count from the months in {dated[0].name}, not {dated[1].name}. If that is wrong, "
            "remove the first of these columns."
        )
    return dated[0] if dated else None


def read(grid: Grid, found: Found, options: Options, log: Log) -> tuple[LifeData, str | None]:
    """The data, and the unit of their ages."""
    for name in options.given.keys() & {"scheme", "failure", "left_censored", "as_of", "units", "rounded_to"}:
        raise DataError(
            f"{options.say(name, options.given[name])} is not for a warranty table. Leave it out."
        )
    table, header = _table(grid, found, options, log), grid.rows[found.top]
    step = months_apart([header[i] for i in found.periods])
    places = found.periods[:: -1 if step < 0 else 1]
    counts = _counts(table, [found.shipped, *places])
    dated = _shipment_dates(table, found)
    labels = dated.cells if dated else [""]
    shipped, (first, last) = counts[0], spans(labels, [header[i] for i in places], counts[1:], log)
    returns, age = np.nan_to_num(counts[1:]), np.arange(len(places))[:, None] - first + 1
    for bad, fault in (
        (first < 0, "was shipped before the first period, so its early returns are unknown"),
        ((returns * (age < 1)).any(axis=0), "has returns before it was shipped"),
        (returns.sum(axis=0) > shipped, "has more returns than units"),
    ):
        if bad.any():
            raise DataError(
                f"The shipment in {rows_named(table.rows[bad].tolist()[:1])} {fault}. Check the table."
            )
    log.clauses.append(
        f"{len(shipped)} shipments from {table.columns[found.shipped].name}; a return in a shipment's first "
        "period is a failure between the ages 0 and 1"
    )
    last = last_watched(counts[1:], shipped, first, last, table.rows, log)
    failures = np.bincount(age[returns > 0], returns[returns > 0])
    survivors = np.bincount(np.maximum(last - first, 0), shipped - returns.sum(axis=0))
    ends, ages = np.flatnonzero(failures), np.flatnonzero(survivors)
    if spare := [
        x.name
        for x in table.columns[found.periods[-1] + 1 :]
        if x.header.text.lower() not in {"", *TOTALS} and x is not dated and x.position != found.shipped
    ]:
        log.warnings.append(f"These columns after the periods are not used: {listed(spare)}.")
    if early := [
        x.name
        for x in table.columns[: found.periods[0]]
        if x.position != found.shipped and (month_of(x.header.text) or re.search(r"\d$", x.header.text))
    ]:
        log.warnings.append(
            f"These columns do not run on into the periods, and are not used: {listed(early)}."
        )
    names = (
        UNITS.get(word)
        for i in (found.periods[0], 0, 1)
        for word in headers.words(str(header[i]))
        if len(word) > 1
    )
    unit = {1: "months", 3: "quarters"}.get(abs(step)) if step else next(filter(None, names), None)
    bounds = np.r_[ends - 1, ages], np.r_[ends, np.full(len(ages), np.inf)]
    return LifeData(*bounds, np.r_[failures[ends], survivors[ages]]), unit

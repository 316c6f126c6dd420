"""The columns without a role, kept for a formula to name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifetest.likelihoods.data.covariates import Column as Covariate
from lifetest.likelihoods.data.covariates import Covariates, level_name
from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells.grid import is_missing
from lifetest.reading.meaning.table import Column, Table
from lifetest.reading.result import Log
from lifetest.reading.rows import numbers


def _as_numbers(table: Table, column: Column, mark: str) -> Covariate | None:
    """If every cell is a plain number or missing."""
    quiet = Table(table.columns, table.rows, table.separator, table.options, Log())
    for read_with in (lambda: numbers.decimal_mark(quiet, [column]), lambda: mark):
        try:
            values, sides, units = numbers.parse(quiet, column, read_with())
        except DataError:
            continue
        return None if sides.any() or units else Covariate(values)
    return None


def _covariate(table: Table, column: Column, mark: str, categories: Sequence[Any] | None) -> Covariate:
    first = next((cell for cell in column.cells if not is_missing(cell)), "")
    wordy = isinstance(first, str) and first[:1].isalpha()
    found = None if wordy else _as_numbers(table, column, mark)
    # In a column of words, "none" is a level like any other.
    missing = (
        {x for x in set(column.cells) if is_missing(x) and str(x).lower() != "none"}
        if found is None
        else set()
    )
    found = found or Covariate.of([None if cell in missing else cell for cell in column.cells])
    if categories is None:
        return found
    names = [None if x is None else level_name(x) for x in found.cells()]
    order = {
        name: i
        for i, name in enumerate(
            dict.fromkeys(level_name(x) if isinstance(x, float) else str(x) for x in categories)
        )
    }
    if not set(names) <= {None, *order}:
        return found.as_factor()
    return Covariate(np.array([np.nan if x is None else order[x] for x in names], float), tuple(order))


def of_table(
    table: Table, columns: Sequence[Column], mark: str, factors: Mapping[str, Sequence[Any]]
) -> Covariates:
    """A row for each of the table's. `factors` has the levels of a DataFrame's categorical columns."""
    found: dict[str, Covariate] = {}
    for column in columns:
        name = (
            column.header.text if column.header.text not in ("", *found) else f"column {column.position + 1}"
        )
        found[name] = _covariate(table, column, mark, factors.get(name))
    return Covariates(found, len(table.rows))


def factors_of(source: Any) -> dict[str, Sequence[Any]]:
    # Only pandas is asked: a lazy frame warns when its types are looked up.
    kinds = source.dtypes if hasattr(source, "iloc") else None
    pairs = kinds.items() if hasattr(kinds, "items") else ()  # type: ignore[union-attr]
    return {
        str(name).strip(): kind.categories.tolist() for name, kind in pairs if hasattr(kind, "categories")
    }

"""Columns without a role that may yet matter. A possible status is an error, and the rest are warnings."""

import re

from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells import numerals
from lifetest.reading.cells.grid import Cell, is_missing
from lifetest.reading.meaning import contents, proposals, statuses
from lifetest.reading.meaning.screening import hints
from lifetest.reading.meaning.table import Column, Table
from lifetest.reading.result import Unclear, listed, quoted
from lifetest.reading.vocabulary import COVARIATES, MODES, NO, REMARKS, UNITS, YES, hints_survivor

_COUNT = re.compile(
    r"\b(n|no|nb|num|number|counts?|qty|quantity|freq\w*|amount|units|items|pieces|samples?|w|cnt)\b"
)
_ENTRY = re.compile(r"entry|enter|trunc|start|begin|initial|\b(tl|t 0|time 0)\b")


def refuse_hidden_statuses(table: Table, survivors_known: bool) -> None:
    for column in (x for x in table.columns if x.role is None and not x.ignored):
        name, cells = column.phrase, set(column.cells)
        ignore = table.options.say("ignore", column.key)
        if len(units := {UNITS.get(str(cell).lower()) for cell in cells}) > 1 and None not in units:
            raise DataError(
                f"All times must be in one unit, but {column.name} holds {listed(sorted(map(str, units)))}. "
                f"Convert them, or give {ignore} if it is about something else."
            )
        if survivors_known or (contents.is_label(column) and len(cells) == len(column.cells)):
            continue
        if statuses.may_be_status(column) and not (
            contents.is_covariate(column) and contents.is_numeric(column)
        ):
            _refuse_status(table, column)
        if hints_survivor(name) and any(map(numerals.is_number, cells)):
            raise DataError(
                f"Without a status every row is a failure, but {column.name} seems to be about survivors. If "
                f"it holds their times, move them to the others and mark them as in 12.5+; if not, give "
                f"{ignore}."
            )
        if not contents.is_label(column):
            _refuse_marked_survivors(table, column, name, cells)


def _refuse_status(table: Table, column: Column) -> None:
    options = table.options
    values = listed([quoted(cell) for cell in dict.fromkeys(column.cells)], 4)
    advice = f"{options.say_columns(status=column.key)} if it does"
    if (found := statuses.codes(column)) and found <= YES | NO:
        advice = (
            f"{options.say_columns(failed=column.key)} if 1 or yes marks a failure, "
            f"{options.say_columns(censored=column.key)} if it marks a survivor"
        )
    raise Unclear(
        f"Without a status every row is a failure, but {column.name}, which holds {values}, might say "
        f"otherwise. Give {advice}, or {options.say('ignore', column.key)}.",
        proposals.with_status(table, column),
    )


def _refuse_marked_survivors(table: Table, column: Column, name: str, cells: set[Cell]) -> None:
    """A column of failure modes or remarks may be all that shows which units did not fail."""
    texts, marks = column.texts(), hints(column)
    if (contents.names_modes(column) or not MODES.isdisjoint(name.split())) and cells != {""}:
        marks |= {cell for cell in cells if is_missing(cell) or statuses.code(cell) in ("0", "no", "nil")}
    elif name not in REMARKS | COVARIATES and not all(map(is_missing, texts)):
        marks |= set(filter(is_missing, texts))
    if marks:
        options = table.options
        modes = list(dict.fromkeys(statuses.code(x) for x in dict.fromkeys(column.cells) if x not in marks))
        raise Unclear(
            "Without a status every row is a failure, but "
            f"{table.place(column, int(column.holds(marks).argmax()))}, which might mark a survivor. If it "
            f"does, give {options.say_columns(status=column.key)} and name every value that means failure, "
            f"as in {options.say_each('failure', modes if 0 < len(modes) <= 8 else ['VALUE'])}. If every "
            f"unit failed, give {options.say('ignore', column.key)}.",
            [
                *[{"columns": {"status": column.key}, "failure": modes}] * (0 < len(modes) < 100),
                {"ignore": column.key},
            ],
        )


def warn_of(table: Table, columns: list[Column]) -> None:
    """Only of those that would change the answer: a stress that varies, a count, or an entry age."""
    for column in (x for x in columns if not x.ignored):
        if contents.is_stress(column) and sum(not is_missing(x) for x in set(column.cells)) > 1:
            doubt, way = (
                "so a plain family would take units at different stresses as one sample",
                "analyse each level apart, or fit a regression with it in a formula",
            )
        elif "count" not in table and "failures" not in table and _seems_a_count(table, column):
            doubt, way = (
                "but it may count each row's units",
                f"give {table.options.say_columns(count=column.key)}",
            )
        elif "entry" not in table and "time" in table and _seems_an_entry(table, column):
            doubt, way = (
                "but it may be the age at entry",
                f"give {table.options.say_columns(entry=column.key)}",
            )
        else:
            continue
        table.log.warnings.append(
            f"This column is not used: {column.name}, {doubt}. If it matters, {way}; if not, give "
            f"{table.options.say('ignore', column.key)}."
        )


def _seems_a_count(table: Table, column: Column) -> bool:
    """By its header; or else if 1 is the commonest of several values, and no two rows are the same units."""
    if not contents.may_be_count(column):
        return False
    if _COUNT.search(column.phrase) or not column.phrase:
        return True
    values, rows = contents.whole(column), [*zip(*(x.cells for x in table.columns if x.role), strict=True)]
    return len(set(values)) > 2 and 3 * values.count(1) > len(values) and len(set(rows)) > 0.9 * len(rows)


def _seems_an_entry(table: Table, column: Column) -> bool:
    """By its header; or else if it is 0 for some units, and for others a good part of their time."""
    if not contents.may_be_entry(column, table["time"]):
        return False
    entry, time = contents.sizes(column), contents.sizes(table["time"])
    return bool(_ENTRY.search(column.phrase) or (entry.min() == 0 and (entry > 0.3 * time).mean() > 0.2))

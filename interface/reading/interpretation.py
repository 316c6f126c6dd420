"""One attempt to read a source, under one set of options."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from lifetest.likelihoods.data.table import LifeData, annotated
from lifetest.likelihoods.errors import DataError
from lifetest.reading.cells import grid as cells
from lifetest.reading.cells import sheets, splitting, text, workbook
from lifetest.reading.meaning import assignment, roles, screening, skipping, summaries, unused
from lifetest.reading.meaning.body import from_grid
from lifetest.reading.options import Options
from lifetest.reading.result import Log, Reading, Unclear, listed
from lifetest.reading.rows import covariates, layouts, modes, schemes, warranty
from lifetest.reading.rows.values import values_of
from lifetest.reading.vocabulary import PERIOD_STARTS, is_physical

_LAYOUTS = {
    "events": "times",
    "removals": "failure times with removals",
    "counts": "failure times with the units on test",
    "bounds": "bounds",
    "dates": "periods",
    "inspections": "inspections",
    "once": "units inspected once",
    "warranty": "a warranty table",
}


@dataclass(frozen=True)
class Source:
    """It can be read again, which a stream cannot."""

    name: str
    content: Any  # bytes, text or a DataFrame

    @staticmethod
    def of(source: Any) -> "Source":
        if isinstance(source, str | os.PathLike):
            name = "standard input" if source == "-" else os.path.basename(os.fsdecode(source))
        elif callable(getattr(source, "read", None)):
            path = getattr(source, "name", None)
            name = os.path.basename(path) if isinstance(path, str) else "the text"
        else:
            return Source("the DataFrame", source)
        return Source(name, text.fetch(source))

    def grid(self, options: Options, log: Log) -> cells.Grid:
        content = self.content
        if self.name == "the DataFrame":
            _only_for("a file", options, "sheet", "encoding", "separator")
            return cells.from_frame(content)
        if isinstance(content, bytes) and content.startswith(sheets.MAGIC):
            _only_for("text", options, "encoding", "separator")
            return workbook.from_workbook(content, options, log)
        _only_for("a workbook", options, "sheet")
        return splitting.split(text.decode(content, options, log), options, log)


def _only_for(kind: str, options: Options, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) is not None:
            raise DataError(f"{options.say(name, value)} is for {kind}, which this is not. Leave it out.")


def _reading(
    source: Source, data: LifeData, layout: str, unit: str | None, log: Log, spare: list[str]
) -> Reading:
    name = source.name if source.name.isprintable() else repr(source.name)
    measure = f" in {unit if unit.replace(' ', '').isalpha() else repr(unit)}" if unit else ""
    kind = _LAYOUTS[layout].replace("times", "values") if is_physical(unit) else _LAYOUTS[layout]
    account = (
        f"Read {name} as {kind}{measure} ({data.failures:,} of {data.units:,} failed): "
        f"{'; '.join(log.clauses)}."
    )
    data = annotated(data, data.scheme, account)
    return Reading(data, source.name, account, unit, tuple(spare), tuple(log.warnings))


def attempt(source: Source, options: Options) -> Reading:
    grid = source.grid(options, log := Log())
    if found := warranty.find(grid, options):
        data, unit = warranty.read(grid, found, options, log)
        return _reading(source, data, "warranty", unit, log, [])
    try:
        return _as_table(source, grid, options, log)
    except Unclear as unclear:
        raise warranty.with_proposal(unclear, grid, options) from None


def _as_table(source: Source, grid: cells.Grid, options: Options, log: Log) -> Reading:
    table = from_grid(grid, options, log)
    summaries.leave_out(table)
    screening.survivors_heading(table)
    layout = roles.settle(table)
    screening.missing_cells(table)
    screening.signed_times(table)
    values = values_of(table)
    all_fail = layout in ("events", "dates") and "failed" not in values.columns and not values["side"].any()
    if layout == "bounds" and table["lower"].phrase in PERIOD_STARTS and not table["lower"].header.named:
        all_fail = "failed" not in values.columns and bool(np.isfinite(values["upper"]).all())
    unused.refuse_hidden_statuses(table, survivors_known=not all_fail)
    if all_fail and layout == "events":
        log.clauses.append(f"each {'value' if is_physical(values.unit) else 'time'} is a failure")

    spare, beside = [column for column in table.columns if column.role is None], modes.find(table)
    named = assignment.located(table.columns, options.covariates, options)
    factors = covariates.factors_of(source.content)
    if named:
        values.groups = covariates.of_table(table, named, values.mark, factors).distinct()[1]
    # Each inspection's interval begins at the one before, which in a table of several groups is another's.
    kept = spare if layout not in ("inspections", "counts") or "lower" in table else named
    carried = modes.carried(
        table, beside, values.mark, covariates.of_table(table, kept, values.mark, factors)
    )
    built, beside = modes.taken_out(table, beside, layouts.build(values, layout, carried))
    spare = [column for column in spare if column not in (*named, *beside.values())]
    unused.warn_of(table, spare)
    data = schemes.with_scheme(built, values, layout)
    skipping.warn_of_bias(table, survivors=data.failures < data.units)

    used = {str(column.role): column for column in table.columns if column.role} | beside
    names = {role: "value" if role == "time" and is_physical(values.unit) else role for role in used}
    log.clauses.insert(0, ", ".join(f"{names[x].replace('_', ' ')} from {y.name}" for x, y in used.items()))
    if data.scheme is not None:
        scheme = repr(data.scheme)
        log.clauses.append(f"scheme {scheme if len(scheme) <= 120 else type(data.scheme).__name__}")
    for kind, columns in (("covariates", named), ("unused", spare)):
        log.clauses += [f"{kind}: {listed([column.name for column in columns], 20)}"] * bool(columns)
    return _reading(source, data, layout, values.unit, log, [x.header.text or x.name for x in spare])

"""The table that every life test yields."""

from dataclasses import FrozenInstanceError
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array, Flags, Index
from lifetest.likelihoods.checks import Counts, refuse
from lifetest.likelihoods.data import display
from lifetest.likelihoods.data.causes import cause_column
from lifetest.likelihoods.data.covariates import Column, Covariates, level_name
from lifetest.likelihoods.data.rounding import unrounded
from lifetest.likelihoods.data.samples import KnownScheme
from lifetest.likelihoods.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("lower", "upper", "count", "entry")


class _FromNew(int):
    """The default entry. It is 0, but for signed data an entry of 0 that a user gives is a truncation."""


_FROM_NEW = _FromNew(0)


class LifeData:
    """An immutable table of lifetimes: in each row, `count` units lived to between `lower` and `upper`.

    Equal bounds are failures at that time. An infinite `upper` is units that outlived `lower`. Any other
    row is failures within (lower, upper]. A single number stands for every row, and rows keep their order.

    Parameters
    ----------
    lower, upper
        The bounds on each row's lifetimes. A `lower` of 0 means any time before `upper`, in every family.
    count
        The number of units in each row.
    entry
        The age at which observation began, for left truncation. By default units were watched from new.
    signed
        Whether values may be 0 or negative, for a family on the whole line. Only −inf is then an open lower
        end, and the default entry.
    covariates
        A DataFrame or a mapping of columns, with a value for each row, for a `Regression` to name. A column
        of text is a factor.
    cause
        For `CompetingRisks`, a label for each row of failures. "leak|wear" means one of the two, and None
        a survivor or an unknown cause.
    right_truncation
        The age by which a unit had to fail to be seen at all; inf for no such limit. A unit that is seen is
        known to fail by then, so a later `upper` is lowered to it.

    Attributes
    ----------
    lower, upper, count, entry, signed, cause, right_truncation
        As given, the columns as read-only arrays.
    covariates
        A copy of them, as a DataFrame. Two tables that both have covariates, or both have causes, are equal
        only if these are.
    units, failures
        The number of units, and of those that failed at a known time or within an interval.
    scheme
        The scheme that gave the table, or None.
    account
        How `read` took the table from its source, or None.

    Examples
    --------
    Two failures, and five units still running at 10:

    >>> data = LifeData([3, 7, 10], [3, 7, np.inf], count=[1, 1, 5])
    >>> data.units, data.failures
    (7, 2)
    """

    __slots__ = (
        *COLUMNS,
        *(
            "__weakref__",
            "_cause",
            "_covariates",
            "_latest",
            "account",
            "failures",
            "scheme",
            "signed",
            "units",
        ),
    )

    lower: Array
    upper: Array
    count: Counts
    entry: Array
    signed: bool
    _covariates: Covariates
    _cause: Column | None
    _latest: Array | None  # the right truncation
    units: int
    failures: int
    scheme: (
        KnownScheme | None
    )  # set by a scheme's own methods and by `read`, which check the table against it
    account: str | None  # no part of equality

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike = 1,
        entry: ArrayLike = _FROM_NEW,
        *,
        signed: bool = False,
        covariates: Any = None,
        cause: Any = None,
        right_truncation: ArrayLike | None = None,
    ) -> None:
        if not isinstance(signed, bool | np.bool_):
            raise DataError(f"`signed` must be True or False, but it is {checks.show(signed)}.")
        columns = _aligned(
            lower=checks.times(lower, "`lower`", signed),
            upper=checks.numbers(upper, "`upper`"),
            count=checks.counts(count, "`count`"),
            entry=_entries(entry, signed),
        )
        _check_bounds(columns["lower"], columns["upper"], columns["entry"], _origin(signed))
        object.__setattr__(self, "signed", bool(signed))
        object.__setattr__(self, "_latest", _within_truncation(columns, right_truncation))
        object.__setattr__(self, "_cause", cause_column(cause, columns["upper"] < np.inf))
        units = checks.total(columns["count"])
        if units == 0:
            raise DataError("The data must hold at least one unit, but there is no row with a count above 0.")
        for name, column in columns.items():
            column.setflags(write=False)
            object.__setattr__(self, name, column.view())  # a view cannot be made writable again
        object.__setattr__(self, "_covariates", Covariates.of(covariates, len(self.lower)))
        object.__setattr__(self, "units", units)
        object.__setattr__(self, "failures", int(self.count @ (self.upper < np.inf)))
        object.__setattr__(self, "scheme", None)
        object.__setattr__(self, "account", None)

    @classmethod
    def from_events(
        cls,
        time: ArrayLike,
        failed: ArrayLike = True,
        count: ArrayLike = 1,
        entry: ArrayLike = _FROM_NEW,
        *,
        signed: bool = False,
        covariates: Any = None,
        cause: Any = None,
        right_truncation: ArrayLike | None = None,
    ) -> "LifeData":
        """Right-censored data, from times and statuses.

        Parameters
        ----------
        time
            When each row's units failed, or were last seen to run.
        failed
            1 or True for a failure, and 0 or False for a survivor.
        count, entry, signed, covariates, cause, right_truncation
            As for `LifeData`.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> LifeData.from_events([3, 7, 10], failed=[1, 1, 0]).failures
        2
        """
        columns = _aligned(
            time=checks.times(time, "`time`", signed),
            failed=checks.numbers(failed, "`failed`", flags=True),
            count=checks.counts(count, "`count`"),
            entry=_entries(entry, signed),
        )
        time, status = columns["time"], columns["failed"]
        refuse(
            (status != 0) & (status != 1),
            "`failed` must be 1 or True for a failure and 0 or False for a survivor, but row {row} is {x}. "
            "Compare the status with its code for a failure, as in `status == 2`.",
            x=status,
        )
        upper = np.where(status == 1, time, np.inf)
        further = {"covariates": covariates, "cause": cause, "right_truncation": right_truncation}
        return cls(time, upper, columns["count"], columns["entry"], signed=signed, **further)

    @property
    def cause(self) -> NDArray[np.object_]:
        """Each row's label, or None."""
        return np.array(self._cause.cells() if self._cause else [None] * len(self), object)

    @property
    def right_truncation(self) -> Array:
        """The age by which each row's units had to fail to be seen; inf if they did not have to."""
        return np.broadcast_to(np.inf, len(self)) if self._latest is None else self._latest

    @property
    def covariates(self) -> "pd.DataFrame":
        """A copy of the covariates, with a row for each of the table's. It may have no columns."""
        return self._covariates.frame()

    def rounded(self, step: float, direction: str = "nearest") -> "LifeData":
        """The data with each failure time replaced by the interval from which it was rounded.

        Survivors stay as they are. The result has no scheme.

        Parameters
        ----------
        step
            To what the times were rounded, such as 1 for whole months.
        direction : {"nearest", "up", "down"}
            "up" if a failure in the first month is recorded as 1, and "down" if as 0.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> data = LifeData.from_events([1, 3]).rounded(1, "up")
        >>> data.lower.tolist(), data.upper.tolist()
        ([0.0, 2.0], [1.0, 3.0])
        """
        lower, upper = unrounded(self.lower, self.upper, self.entry, step, direction)
        return annotated(changed(self, lower=lower, upper=upper), None, self.account)

    def to_frame(self) -> "pd.DataFrame":
        """A copy of the table.

        Returns
        -------
        pandas.DataFrame
            With the columns lower, upper, count and entry; and right_truncation and cause, if it has those.

        Examples
        --------
        >>> LifeData.from_events([3, 7], failed=[1, 0]).to_frame()
           lower  upper  count  entry
        0    3.0    3.0      1    0.0
        1    7.0    inf      1    0.0
        """
        import pandas as pd

        return pd.DataFrame({name: getattr(self, name) for name in recorded_columns(self)}, copy=True)

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        if self._covariates and other._covariates and self._covariates != other._covariates:
            return False
        if self._cause and other._cause and self._cause != other._cause:
            return False
        numeric = (*COLUMNS, "right_truncation")
        same = (np.array_equal(getattr(self, name), getattr(other, name)) for name in numeric)
        return (self.scheme, self.signed) == (other.scheme, other.signed) and all(same)

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, name).tobytes() for name in COLUMNS))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"LifeData cannot be changed. Make a new one with another `{name}`.")

    def __delattr__(self, name: str) -> NoReturn:
        raise FrozenInstanceError("LifeData cannot be changed.")

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because copied and unpickled arrays are writable.
        return _unpickled, (_arguments(self), self.scheme, self.account)

    def __repr__(self) -> str:
        return display.as_text(self._heading(), self._cells())

    def _repr_html_(self) -> str:
        return display.as_html(self._heading(), self._cells())

    def _heading(self) -> list[str]:
        return [self._title(), self.account] if self.account else [self._title()]

    def _title(self) -> str:
        sizes = {"unit": self.units, "failure": self.failures, "row": len(self)}
        title = "LifeData: " + ", ".join(checks.counted(n, word) for word, n in sizes.items())
        if self.scheme is None:
            return title
        scheme = repr(self.scheme)
        return f"{title}, from {scheme if len(scheme) <= 200 else type(self.scheme).__name__}"

    def _cells(self) -> display.Cells:
        def cell(column: Any, i: int) -> str:
            if isinstance(column, Column):
                return "" if column is self._cause and np.isnan(column.values[i]) else level_name(column[i])
            return format(column[i], "d" if column is self.count else ".8g")

        own = [x for x in recorded_columns(self) if x != "entry" or (self.entry > origin(self)).any()]
        columns = [(name, self._cause if name == "cause" else getattr(self, name)) for name in own]
        columns += islice(
            ((x, y) for x, y in self._covariates.columns.items() if x not in own), display.SHOWN
        )
        return display.cells([(name, partial(cell, x)) for name, x in columns], len(self))


def covariates_of(data: LifeData) -> Covariates:
    return data._covariates


def causes_of(data: LifeData) -> Column | None:
    return data._cause


def is_right_truncated(data: LifeData) -> bool:
    return data._latest is not None


def recorded_columns(data: LifeData) -> list[str]:
    """The names of the four that every table has, and of those that this one adds."""
    return [*COLUMNS, *["right_truncation"] * is_right_truncated(data), *["cause"] * bool(data._cause)]


def _arguments(data: LifeData) -> dict[str, Any]:
    further = {"covariates": data._covariates, "cause": data._cause, "right_truncation": data._latest}
    return {name: getattr(data, name) for name in (*COLUMNS, "signed")} | further


def changed(data: LifeData, **arguments: Any) -> LifeData:
    """The same rows, with these arguments of `LifeData` in place of their own, and without the scheme."""
    return LifeData(**_arguments(data) | arguments)


def some_rows(data: LifeData, rows: Index | Flags | slice, count: ArrayLike | None = None) -> LifeData:
    """A table of these rows alone, without the scheme."""
    return changed(
        data,
        **{name: getattr(data, name)[rows] for name in ("lower", "upper", "entry", "right_truncation")},
        count=data.count[rows] if count is None else count,
        covariates=data._covariates.take(rows),
        cause=data._cause and Column(data._cause.values[rows], data._cause.levels),
    )


def _aligned(**columns: NDArray[Any]) -> dict[str, Any]:
    """The columns at one length, with each single number repeated."""
    lengths = {name: len(column) for name, column in columns.items() if column.ndim}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"`{name}` has {length}" for name, length in lengths.items())
        raise DataError(
            f"The columns must be equally long, but {found}. Give one value a row, or one for all rows."
        )
    rows = max(lengths.values(), default=1)
    return {name: column if column.ndim else column.repeat(rows) for name, column in columns.items()}


def _origin(signed: bool) -> float:
    return -np.inf if signed else 0.0


def origin(data: LifeData) -> float:
    """The lower end that means "any time before", which is also the entry of a unit watched from new."""
    return _origin(data.signed)


def _entries(entry: ArrayLike, signed: bool) -> Array:
    return np.array(_origin(signed)) if entry is _FROM_NEW else checks.times(entry, "`entry`", signed)


def _check_bounds(lower: Array, upper: Array, entry: Array, first: float) -> None:
    refuse(
        lower > upper,
        "`upper` must be at least `lower`, but row {row} has lower {lower} and upper {upper}. "
        "Check their order; for units that were still running, `upper` is inf.",
        lower=lower,
        upper=upper,
    )
    refuse(
        upper == first,
        "A failure time must be above {first}, but row {row} fails at {first}. If it failed before a first "
        "look at time t, give it lower {first} and upper t; if it never worked, leave it out.",
        first=first,
    )
    refuse(
        entry > lower,
        "A unit cannot be seen before its entry, but row {row} has entry {entry} and time {lower}. "
        "Measure both from when the unit was new.",
        entry=entry,
        lower=lower,
    )


def _within_truncation(columns: dict[str, Array], latest: ArrayLike | None) -> Array | None:
    """The right truncation of each row, if any has one. It bounds the rows' upper ends, in place."""
    if latest is None:
        return None
    lower, upper = columns["lower"], columns["upper"]
    ages = _aligned(lower=lower, right_truncation=checks.numbers(latest, "`right_truncation`"))
    if len(latest := ages["right_truncation"]) != len(lower):
        raise DataError(f"The table has {len(lower):,} rows, but `right_truncation` has {len(latest):,}.")
    refuse(
        (lower > latest) | ((lower == latest) & (upper > lower)) | (latest <= columns["entry"]),
        "A right-truncated unit is seen only if it fails by that age, but row {row} has right_truncation "
        "{latest} and lived to {lower}. If survivors are seen, the test is censored, not truncated.",
        latest=latest,
        lower=lower,
    )
    columns["upper"] = np.minimum(upper, latest)
    latest.setflags(write=False)
    return latest.view() if (latest < np.inf).any() else None


def annotated(data: LifeData, scheme: KnownScheme | None, account: str | None = None) -> LifeData:
    """A new table, which is given its origin by a caller that knows that the scheme produced it.

    Users cannot attach a scheme: bootstraps and pivots would trust one that does not fit the table.
    """
    if scheme is not None and scheme.n != data.units:
        raise DataError(f"The scheme tests {scheme.n} units, but the table holds {data.units}.")
    object.__setattr__(data, "scheme", scheme)
    object.__setattr__(data, "account", account)
    return data


def _unpickled(arguments: dict[str, Any], scheme: KnownScheme | None, account: str | None) -> LifeData:
    return annotated(LifeData(**arguments), scheme, account)


def as_data(data: object) -> LifeData:
    if not isinstance(data, LifeData):
        raise DataError(
            f"The data must be a LifeData, but this is a {type(data).__name__}. Make one with "
            "LifeData.from_events(times), a scheme's observe(...), read(file) or datasets.load(name)."
        )
    return data


def last_seen(data: LifeData) -> Array:
    """For each row, the time by which its units had failed, or until which they were seen to run."""
    return np.where(data.upper < np.inf, data.upper, data.lower)


def earliest_entry(data: LifeData) -> float:
    """The age from which the first unit was watched; −inf if one was watched from new."""
    first = float(data.entry[data.count > 0].min())
    return first if first > origin(data) else -np.inf


def latest_truncation(data: LifeData) -> float:
    """The age by which every unit had to fail to be seen; inf if some did not have to."""
    return float(data.right_truncation[data.count > 0].max())

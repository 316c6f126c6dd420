"""The library's errors and its warning."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from lifetest.likelihoods.system.threads import alone


class DataError(ValueError):
    """The input is not valid. The message gives the rule, the value and the way out.

    Attributes
    ----------
    choices : list of dict
        If `read` finds a file ambiguous: complete sets of options, the likeliest first, with each of which
        `read(path, **choice)` succeeds. The message says what each would mean. Otherwise it is empty.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.Weibull(shape=-1, scale=3)
    ... except lt.DataError as error:
    ...     print(error)
    The parameter shape must be positive and finite, but it is -1.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.choices: list[dict[str, Any]] = []


class NoEstimateError(ArithmeticError):
    """The input is valid, but the estimate that was asked for does not exist, or was not found.

    Examples
    --------
    >>> import lifetest as lt
    >>> try:
    ...     lt.fit(lt.LifeData.from_events([5, 8], failed=False), "weibull", "mle")
    ... except lt.NoEstimateError as error:
    ...     print(error)
    No maximum likelihood estimate of the weibull exists: there are no failures...
    """


class InferenceWarning(UserWarning):
    """An estimate exists, but there is a stated reason to doubt it. `Fit.warnings` keeps the same text.

    Examples
    --------
    >>> import warnings, lifetest as lt
    >>> with warnings.catch_warnings(action="ignore", category=lt.InferenceWarning):
    ...     fit = lt.fit(lt.LifeData.from_events([5, 8], failed=False), "weibull", "quadrature")
    >>> print(fit.warnings[0])
    The prior decides the answer, because the likelihood has no maximum...
    """


class Doubt(str):
    """A sentence for users, with a `code` for the program. No logic reads the sentence."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        doubt = super().__new__(cls, text)
        doubt.code = code
        return doubt

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


class Remark(Doubt):
    """A known shortfall of a kind of interval, rather than a doubt about one fit.

    It is shown beside the figure, in a summary's `note`, and is not one of the fit's warnings.
    """


def warn(*doubts: str) -> None:
    """Issue each as an `InferenceWarning` from the user's own line.

    Python shows a message once for each line, so from a line of the library it would hide a later fit's.
    """
    frame, level = sys._getframe(), 1
    ours = "lifetest", "functools", "contextlib"
    # The last two stand between a user and a cached property or a decorated function.
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in ours:
        frame, level = frame.f_back, level + 1
    for doubt in doubts:
        warnings.warn(str(doubt), InferenceWarning, stacklevel=level)


@contextmanager
def silenced(category: type[Warning] = Warning, module: str = "", message: str = "") -> Iterator[None]:
    with alone(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, category, module)
        yield


@contextmanager
def collected() -> Iterator[list[str]]:
    """The doubts that are issued within it are not shown, but are in the list afterwards."""
    texts: list[str] = []
    with alone(), warnings.catch_warnings(record=True, action="always", category=InferenceWarning) as caught:
        yield texts
    texts += [str(doubt.message) for doubt in caught if doubt.category is InferenceWarning]


def unknown(what: str, name: object, choices: Iterable[str]) -> DataError:
    """The error for a name that is not among `choices`, with the nearest one if there is one."""
    choices = list(choices)
    near = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return DataError(f"There is no {what} {name!r}.{hint} Choose from: {', '.join(choices) or 'none'}.")

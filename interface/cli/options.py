"""The arguments and flags that commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from lifetest.cli import output
from lifetest.likelihoods.errors import DataError, NoEstimateError


@dataclass(frozen=True)
class Source:
    """SOURCE and those of its reading flags that were given. `inputs.source` reads it."""

    name: str
    flags: dict[str, Any]


def _flag(metavar: str, help: str, repeatable: bool = False) -> Any:
    option = Option(metavar=metavar, help=help + " Repeatable." * repeatable, show_default=False)
    return Annotated[list[str] | None, option] if repeatable else Annotated[str | None, option]


_SOURCE = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A text file or a workbook, - for standard input, or a name from `lifetest datasets`. "
        "A file wins.",
    ),
]
_READING = {
    "columns": _flag(
        "ROLE=HEADER",
        "A column's role, as in 'time=Hours run' or time=2. The roles are time, status, failed, censored, "
        "left_censored, count, removed, lower, upper, inspection, failures, cumulative, at_risk, remaining, "
        "inspected, passed, shipped, entry, start, end, cause and right_truncation.",
        repeatable=True,
    ),
    "ignore": _flag("HEADER", "A column to leave unused.", repeatable=True),
    "covariates": _flag(
        "HEADER", "A column that tells groups apart. A formula's are known.", repeatable=True
    ),
    "failure": _flag("VALUE", "A status that means failure; any other is a survivor.", repeatable=True),
    "left_censored": _flag("VALUE", "A status that means a failure before that time.", repeatable=True),
    "units": _flag("N", "The number on test, for a table of inspections."),
    "rounded_to": _flag("STEP", "To what the failure times were rounded, as in 1 for whole months."),
    "rounding": _flag("DIRECTION", "nearest (the default), up or down."),
    "skip": _flag("ROWS", "Rows to leave out: 7, 7-9, totals, zeros or incomplete.", repeatable=True),
    "scheme": _flag("SCHEME", "The test's plan, as in 'type-ii(n=20, failures=10)'."),
    "sheet": _flag("NAME", "A workbook's sheet, by name or number."),
    "encoding": _flag("NAME", "The text's encoding, such as cp1252."),
    "separator": _flag("MARK", "What stands between cells: , ; | tab or space."),
    "decimal": _flag("MARK", "The decimal mark: . or ,"),
    "date_order": _flag("ORDER", "dmy, mdy or ymd."),
    "as_of": _flag("DATE", "When units without an end date were last known to run."),
}


_MODEL = {
    "survival": _flag("TEXT", "Your own law, by R(t), as in 'exp(-a*t^b)'. Its parameters are positive."),
    "cdf": _flag("TEXT", "Your own law, by F(t)."),
    "range": _flag(
        "NAME=LOW,HIGH", "In your own law, a parameter's range, as in 'lam=-1,1'.", repeatable=True
    ),
    "support": _flag("LOW,HIGH", "In your own law, the range of a lifetime, as in 0,1."),
    "fix": _flag("NAME=VALUE", "A parameter that is known, as in shape=2.", repeatable=True),
}
_PARTS = {
    "age": _flag(
        "AGE", "With --at T, add the chance of a further T for a unit of this age.", repeatable=True
    ),
    "cause": _flag(
        "NAME", "Add the figures for this cause, or this part of a mixture, alone.", repeatable=True
    ),
    "without": _flag("NAME", "Add the figures if this cause were designed out.", repeatable=True),
}
_COVARIATES = {
    "formula": _flag(
        "'NAME ~ TERMS'", "How a parameter varies, as in 'scale ~ arrhenius(celsius)'.", repeatable=True
    ),
    "given": _flag("NAME=VALUE", "The condition for the answers, as in celsius=130.", repeatable=True),
    "steps": _flag("FILE", "For step stress: a CSV file with each step's `start` and its stresses."),
    "by": _flag("HEADER", "The column that says which profile of steps each unit had."),
}

type Command = Callable[..., None]
type ModelFlags = dict[str, Any]  # those that were given. `inputs.model` reads them


def _with_flags(run: Command, own: list[inspect.Parameter], flags: dict[str, Any]) -> Command:
    """Show Typer the parameters `own`, and after them `flags`."""
    kind = inspect.Parameter.KEYWORD_ONLY
    parameters = own + [
        inspect.Parameter(name, kind, default=None, annotation=x) for name, x in flags.items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _given(flags: dict[str, Any], arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name in flags if (value := arguments.pop(name)) is not None}


def with_source(command: Command) -> Command:
    """Give a command SOURCE and the reading flags. It receives them together, as `source: Source`."""

    @functools.wraps(command)
    def run(source: str, **arguments: Any) -> None:
        command(source=Source(source, _given(_READING, arguments)), **arguments)

    source, *own = inspect.signature(command).parameters.values()
    return _with_flags(run, [source.replace(annotation=_SOURCE), *own], _READING)


def with_model(command: Command, covariates: bool = True) -> Command:
    """Give a command the flags that define a model. It receives them together, as `model_flags`."""
    flags = _MODEL | _COVARIATES if covariates else _MODEL
    flags = flags | _PARTS if "mean_life" in inspect.signature(command).parameters else flags

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(model_flags=_given(flags, arguments), **arguments)
        except (DataError, NoEstimateError) as error:
            raise type(error)(output.with_model_flags(str(error))) from None

    own = [x for x in inspect.signature(command).parameters.values() if x.name != "model_flags"]
    return _with_flags(run, own, flags)


Family = Annotated[
    str | None,
    Option(
        "--family",
        metavar="NAME",
        help="Such as weibull (the default), lognormal, 'threshold(weibull)', 'limited-failure(weibull)', "
        "'competing-risks(weibull)' or 'mixture(weak=weibull, strong=weibull)'. For your own law, its label.",
        show_default=False,
    ),
]
Priors = Annotated[
    list[str] | None,
    Option(
        "--prior",
        metavar="NAME=PRIOR",
        help="As in 'shape=gamma(2,1)'. The priors are gamma(shape,rate), lognormal(mu,sigma), "
        "normal(mu,sigma), beta(a,b), uniform(lower,upper), inversegamma(shape,scale), range(lower,upper), "
        "reciprocal and flat. 'Q(0.1)=range(...)' is one on the B10 life. Repeatable; or once, 'jeffreys'.",
    ),
]
Times = Annotated[
    list[float] | None, Option("--at", metavar="T", help="Add reliability R(T) and hazard h(T). Repeatable.")
]
Quantiles = Annotated[
    list[float] | None,
    Option("--quantile", metavar="P", help="Add the time by which a share P has failed. Repeatable."),
]
MeanLife = Annotated[bool, Option("--mean-life", help="Add the mean life.")]
Derived = Annotated[
    list[str] | None,
    Option("--derived", metavar="TEXT", help="Add a formula's value, as in 'Q(0.9)/Q(0.1)'. Repeatable."),
]
Level = Annotated[float, Option("--level", metavar="P", help="The intervals' level.")]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="The same seed gives the same result.")]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]

LOSSES = "squared-error, absolute-error, 'linex(a)', 'general-entropy(c)' or 'balanced(LOSS, weight)'"

"""Distributions, priors, losses, quantities and schemes from text, which is never evaluated."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from lifetest.inference.losses import AbsoluteError, Balanced, GeneralEntropy, Linex, Loss, SquaredError
from lifetest.likelihoods.checks import show
from lifetest.likelihoods.combined.incidence import CauseProbability
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.derived import Derived, simplest
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError, unknown
from lifetest.likelihoods.families import families
from lifetest.likelihoods.formulas.language import MAX_LENGTH
from lifetest.likelihoods.quantities import MeanLife, OfCauses, Quantity, Reliability
from lifetest.likelihoods.schemes import Scheme, schemes
from lifetest.likelihoods.summaries.quantities import BY_LABEL
from lifetest.models.priors.base import Prior
from lifetest.models.priors.kinds import BY_NAME, MULTIPLE, LogNormal

_LOSSES: dict[str, Callable[..., Loss]] = {
    "squared-error": SquaredError,
    "absolute-error": AbsoluteError,
    "linex": Linex,
    "general-entropy": GeneralEntropy,
    "balanced": Balanced,
}
_CALL = re.compile(r"([\w-]+)\s*(?:\(((?:[^()]|\([^()]*\))*)\))?")  # an argument may be a call itself
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_LIST = r"""\[[^\[\]]*\]|"[^"]*"|'[^']*'"""
_ARGUMENT = re.compile(rf"(?:^|,)((?:{_LIST}|\([^()]*\)|[^,])*)")


def condition(texts: Iterable[str]) -> Condition:
    """From NAME=VALUE, repeated or with commas between. What is no number is a level."""
    found: dict[str, float | str] = {}
    for text in [part for whole in texts for part in re.split(r",(?=[^,=]+=)", whole)]:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or (name := name.strip("`")) in found:
            raise DataError(
                f"A condition names each covariate once, as in celsius=130, but this is {text!r}."
            )
        found[name] = float(value) if re.fullmatch(_NUMBER, value) else value.strip("'\"")
    return Condition(found)


def quantity(text: str, given: Condition | None = None) -> str | Quantity:
    """The quantity with this label in a table, or a parameter's name. Case counts: H(t) is not h(t).

    It is at the condition `given`, unless it ends in one, as in "Q(0.1) at celsius=130".
    """
    text = text.strip()
    if found := len(text) <= MAX_LENGTH and re.fullmatch(r"(.+?) at ([^`=]+=[^`]+)", text):
        text, given = found[1].strip(), condition([found[2]])
    if found := len(text) <= MAX_LENGTH and re.fullmatch(rf"P\((.+?)(?: by ({_NUMBER}))?\)", text):
        return CauseProbability(found[1], found[2] and float(found[2]), given=given)  # type: ignore[arg-type]
    if found := len(text) <= MAX_LENGTH and re.fullmatch(r"([^`]+?) (of|without) ([^`]+)", text):
        if not isinstance(whole := quantity(found[1], given), OfCauses):
            raise DataError(
                f"Only R(t), h(t), Q(p) and the mean life can be {found[2]} a cause, not {show(text)}."
            )
        return replace(whole, cause=found[3]) if found[2] == "of" else replace(whole, without=found[3])
    if found := len(text) <= MAX_LENGTH and re.fullmatch(rf"R\(({_NUMBER}) ?\| ?age ({_NUMBER})\)", text):
        return Reliability(float(found[1]), age=float(found[2]), given=given)
    if re.fullmatch(r"mean[ _-]life", text, re.IGNORECASE):
        return MeanLife(given=given)
    if found := len(text) <= MAX_LENGTH and re.fullmatch(rf"(CV|entropy)|(MRL|CL)\(({_NUMBER})\)", text):
        return BY_LABEL[found[1] or found[2]](*([float(found[3])] if found[3] else []), given=given)
    if re.fullmatch(r"\w+(\.\w+)+", text) and not given and not text[0].isdigit():
        return text
    if text.isidentifier() and not given:
        return text
    try:
        derived = Derived(text, given=given)
    except DataError as error:
        raise DataError(
            "A quantity is a parameter's name, 'mean life', or a formula such as 'R(1)', 'h(1)' or "
            f"'Q(0.9)/Q(0.1)', not {show(text)}. {error}"
        ) from None
    return simplest(derived)


def distribution(text: str, known: Mapping[str, Callable[..., Distribution]] | None = None) -> Distribution:
    return _call(text, "distribution", known or families, "weibull(shape=2,scale=1000)")


def prior(text: str) -> Prior:
    return _call(text, "prior", BY_NAME | {"range": LogNormal.from_range}, "gamma(2,1)")


def loss(text: str) -> Loss:
    return _call(text, "loss", _LOSSES, "linex(0.5)", inner=loss)


def scheme(text: str) -> Scheme:
    """A list is in square brackets or quotes, as in `progressive-type-ii([0*5, 2*15])`."""
    return _call(text, "scheme", schemes, "type-ii(n=20, failures=10)", lists=True, inner=distribution)


def _call[T](
    text: str,
    what: str,
    makers: Mapping[str, Callable[..., T]],
    example: str,
    lists: bool = False,
    inner: Callable[[str], Any] | None = None,
) -> T:
    """The object for `name`, `name(1, 2)` or `name(1, keyword=word)`."""
    if not (match := _CALL.fullmatch(text.strip())):
        raise DataError(f"A {what} is written as in {example!r}, but this is {text!r}.")
    # Results show a scheme or a law by its class, as in TypeII(n=20, failures=10), which can be pasted back.
    spellings = {name.replace("-", ""): name for name in makers} | {name: name for name in makers}
    name, inside = spellings.get(match[1].lower()), (match[2] or "").strip()
    if name is None:
        raise unknown(what, match[1], makers)
    signature = inspect.signature(makers[name])
    misfit = DataError(
        f"This {what} is written {name}({', '.join(signature.parameters)}), but it is {text!r}. Give each "
        "argument once, and those without a keyword first." + " Put a list in square brackets." * lists
    )
    positional: list[float | str] = []
    keywords: dict[str, float | str] = {}
    for argument in _ARGUMENT.findall(inside) if inside else ():
        head, bracket, rest = argument.partition("(")
        keyword, named, value = head.rpartition("=")
        keyword, value = keyword.strip(), (value + bracket + rest).strip()
        if not value or keyword in keywords or (keywords and not named):
            raise misfit
        parsed: Any
        if inner and (
            keyword or [*signature.parameters, ""][min(len(positional), len(signature.parameters))]
        ) in ("law", "loss"):
            parsed = inner(value.strip("'\""))
        elif bracket and not re.fullmatch(_LIST, value):
            raise DataError(f"A {what} is written as in {example!r}, but this is {text!r}.")
        else:
            parsed = value.strip("'\"") if lists and re.fullmatch(_LIST, value) else _argument(value, text)
        if named:
            keywords[keyword] = parsed
        else:
            positional.append(parsed)
    try:
        signature.bind(*positional, **keywords)
    except TypeError:
        raise misfit from None
    return makers[name](*positional, **keywords)


def _argument(value: str, text: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        if (word := value.strip("'\"")).isidentifier() or re.fullmatch(MULTIPLE, word):
            return word
    raise DataError(f"An argument is a number or a parameter's name, but {text!r} has {value!r}.")

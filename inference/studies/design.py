"""A study's checked design, and its division into tasks that do not depend on who runs them."""

import hashlib
import json
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifetest.inference.methods import study_method
from lifetest.inference.optimize.starts import is_simple
from lifetest.inference.simulation import batch_size
from lifetest.inference.studies.description import given, plain
from lifetest.inference.studies.estimator import Estimator
from lifetest.likelihoods.checks import show, whole
from lifetest.likelihoods.combined.order import out_of_order
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.distribution import Distribution, model_of, one_point
from lifetest.likelihoods.errors import DataError, unknown
from lifetest.likelihoods.families.plain import is_regular
from lifetest.likelihoods.lookup import as_model
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import LastWeight, Parameter, Quantity, as_quantity
from lifetest.likelihoods.schemes import Scheme
from lifetest.models.priors.jeffreys import Jeffreys
from lifetest.models.priors.joint import Priors, checked_priors

MAX_REPLICATIONS = 10**10


@dataclass(frozen=True)
class Arm:
    """An estimator as it applies to this study."""

    name: str
    estimator: Estimator
    model: Model
    quantities: tuple[Quantity, ...]
    truths: dict[str, float]  # by each quantity's label; NaN for a parameter of a law other than the true one
    guess: tuple[float, ...]  # the centre of a shrinkage estimator's guesses

    @cached_property
    def fit_key(self) -> str:
        """Equal for arms that differ only in what they ask of a fit, and can therefore share it."""
        estimator = self.estimator
        return json.dumps(plain([self.model, estimator.method, estimator.priors, estimator.options]))

    def description(self) -> dict[str, Any]:
        estimator = self.estimator
        settings = {
            "method": estimator.method,
            "priors": estimator.priors,
            "loss": estimator.loss,
            "intervals": sorted(estimator.intervals),
            "level": estimator.level,
            "family": self.model,
            "shrink": estimator.shrink,
        }
        return given(Estimator, settings | estimator.options) | {"quantities": sorted(self.truths)}


@dataclass(frozen=True)
class Task:
    """Replications `start` to `stop` of one scheme. They lie within one simulated block."""

    scheme: str
    start: int
    stop: int


@dataclass(frozen=True)
class Design:
    truth: Distribution
    schemes: dict[str, Scheme]
    arms: tuple[Arm, ...]
    replications: int
    seed: int
    #: For each scheme, the replications simulated at once (which the estimators have no say in, so that they
    #: cannot change the samples), and the replications in a task. Both are powers of 2.
    sizes: dict[str, tuple[int, int]]

    def tasks(self, done: Mapping[str, int]) -> Iterator[Task]:
        """Those that are left when each scheme has had its `done` replications."""
        for name, (_, step) in self.sizes.items():
            for start in range(done.get(name, 0), self.replications, step):
                yield Task(name, start, min(start + step, self.replications))

    def generator(self, *key: str | int) -> np.random.Generator:
        """The random stream for a purpose. It depends on nothing but the seed and the key."""
        digest = hashlib.sha256(json.dumps(key).encode()).digest()
        return np.random.default_rng([self.seed, int.from_bytes(digest[:16])])

    def description(self) -> dict[str, Any]:
        """All that the table depends on, as plain data."""
        return {
            "truth": plain([model_of(self.truth), self.truth.values]),
            "schemes": plain(self.schemes),
            "estimators": {arm.name: arm.description() for arm in self.arms},
            "replications": self.replications,
            "seed": self.seed,
        }


def _named[T](items: Any, kind: type[T], what: str, example: str) -> dict[str, T]:
    if not isinstance(items, Mapping) or not items or not all(isinstance(name, str) for name in items):
        raise DataError(f"The {what} are given by name, as in {example}, but this is {show(items)}.")
    for name, item in items.items():
        if not name.strip() or any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name):
            raise DataError(f"The name of each of the {what} is one line of text, but one is {show(name)}.")
        if not isinstance(item, kind):
            raise DataError(f"The {what} are given as in {example}, but {name!r} is {show(item)}.")
    return {str(name): item for name, item in items.items()}


def _true_parameters(model: Model, truth: Distribution) -> dict[str, float]:
    """The truth in all the parameters of the fitted model's family, if that is a form of the same law."""
    if model.basis is not None or model_of(truth).basis is not None:
        return (
            truth.values
            if model == model_of(truth) and set(model.parameters) == set(truth.parameters)
            else {}
        )
    source, values = model_of(truth).whole, truth.values | dict(model_of(truth).fixed)
    fitted = model.whole
    if fitted == source or fitted.canonical != source.canonical:
        return values if fitted == source else {}
    point = replace(Points.from_values(source, values), model=fitted)
    return {name: float(Parameter(name).at(point)) for name in fitted.parameters}


def _belongs(quantity: Any, model: Model) -> bool:
    """Whether the model has the parameters and the causes that the quantity names."""
    if isinstance(quantity, str):
        return quantity in model.parameters or bool(LastWeight(quantity).others(model))
    names = {*model.whole.parameters, *model.parameters, *model.fixed}
    return set(getattr(quantity, "uses", ())) <= names and set(getattr(quantity, "parts", ())) <= set(
        model.whole.part_names
    )


def _bound(model: Model, truth: Distribution, schemes: Mapping[str, Scheme]) -> Model:
    """A model with covariates, with the coefficients that the schemes give it."""
    if not isinstance(model := model.for_causes(model_of(truth).whole.causes), LinearModel):
        return model
    own = model_of(truth) if model == model_of(truth) else model  # the truth's knows its reference levels
    bound = {}
    for name, scheme in schemes.items():
        try:
            bound[name] = own.bound_to(as_samples(scheme.simulate(truth, seed=0)))
        except DataError as error:
            raise DataError(f"In the scheme {name!r}: {error}") from None
    if len({x.parameters for x in bound.values()}) > 1:
        raise DataError(
            f"The schemes must have the same levels of each factor in the {model.name}. Study them apart."
        )
    return next(iter(bound.values()))


def typical_priors(estimator: Estimator, model: Model) -> Priors:
    """Its priors; under E-Bayes, with the hyperparameters at their medians."""
    if estimator.method != "e-bayes":
        return estimator.priors
    from lifetest.inference.approximations.e_bayes import priors_at

    return priors_at(model, estimator.priors)


@np.errstate(over="ignore")
def _arm(
    name: str, estimator: Estimator, model: Model, truth: Distribution, wanted: Sequence[Any] | None
) -> Arm:
    if not isinstance(estimator.priors, Jeffreys):
        checked_priors(model, typical_priors(estimator, model))
    own = [q for q in wanted or model.parameters if _belongs(q, model)]
    quantities = tuple(dict.fromkeys(as_quantity(quantity, model) for quantity in own))
    values, truths = _true_parameters(model, truth), {}
    for quantity in quantities:
        if str(quantity) in truths:
            raise DataError(f"Two quantities would both be labelled {quantity}. Keep one of them.")
        if isinstance(quantity, Parameter):
            truths[str(quantity)] = values.get(quantity.name, math.nan)
        elif (quantity.of_the_law and _belongs(quantity, model_of(truth))) or values:
            point = (
                one_point(truth)
                if quantity.of_the_law or model.basis is not None
                else Points.from_values(model.whole, values)[None]
            )
            truths[str(quantity)] = float(quantity.at(point)[0])
        else:
            truths[str(quantity)] = math.nan
    guess = estimator.shrink.centre(model, values) if estimator.shrink else []
    return Arm(name, estimator, model, quantities, truths, tuple(guess))


def _together(arm: Arm, rows: int) -> float:
    """How many replications make a task of tolerable time and memory."""
    estimator = arm.estimator
    size = float(study_method(estimator.method).together)
    options = {name: x for name, x in plain(estimator.options).items() if isinstance(x, int) and x > 0}
    if (
        any(kind.startswith("boot") for kind in estimator.intervals)
        or estimator.options.get("bias") == "bootstrap"
    ):
        size *= 16 / options.get("resamples", 999)
    elif {"profile", "pivotal"} & set(estimator.intervals):
        size = min(size, 1024)
    draws, nodes = options.get("draws", 0) * options.get("chains", 4), options.get("points", 0)
    size /= max(1, draws / 10_000, nodes / 8192)
    if arm.model.basis is not None and is_simple(arm.model.inner):
        return size / 2 / max(1, rows / 256)
    return (
        size / (32 if not is_regular(arm.model) else 8 if arm.model.axes.further else 1) / max(1, rows / 256)
    )


def _power_of_two(size: float) -> int:
    return 1 << max(0, int(size).bit_length() - 1)


def design(
    truth: Any, schemes: Any, estimators: Any, quantities: Any, family: Any, replications: int, seed: int
) -> Design:
    if (point := one_point(truth)).model.basis is None and out_of_order(point).any():
        raise DataError(
            "A fit names a mixture's parts by their rising medians, so give the truth's in that order."
        )
    schemes = _named(schemes, Scheme, "schemes", "{'late': ProgressiveTypeII('0*20, 2*10')}")
    estimators = _named(estimators, Estimator, "estimators", "{'ML': Estimator('mle')}")
    if isinstance(quantities, str | Quantity):
        quantities = [quantities]
    if quantities is not None and not (isinstance(quantities, Sequence) and quantities):
        raise DataError(f"quantities is a list, such as ['shape', Reliability(1)], but it is {quantities!r}.")
    model = model_of(truth) if family is None else as_model(family)
    models = {name: model if x.family is None else as_model(x.family) for name, x in estimators.items()}
    arms = tuple(
        _arm(name, x, _bound(models[name], truth, schemes), truth, quantities)
        for name, x in estimators.items()
    )
    known = list(dict.fromkeys(name for arm in arms for name in arm.model.parameters))
    for quantity in quantities or ():
        if not any(_belongs(quantity, arm.model) for arm in arms):
            if isinstance(quantity, Quantity) and quantity.parts:
                quantity.check(arms[0].model)
            names = [quantity] if isinstance(quantity, str) else quantity.uses
            raise unknown("parameter", next((x for x in names if x not in known), names[0]), known)
    for arm in arms:
        if not arm.quantities:
            raise DataError(f"None of the quantities belongs to {arm.model.name}, which {arm.name!r} fits.")
    replications = whole(replications, "replications", maximum=MAX_REPLICATIONS)
    sizes = {}
    for name, scheme in schemes.items():
        rows = scheme.rows(truth)
        block = _power_of_two(batch_size(rows) * 4 / 3)
        sizes[name] = block, min(block, _power_of_two(min(_together(arm, rows) for arm in arms)))
    return Design(truth, schemes, arms, replications, seed, sizes)

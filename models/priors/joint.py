"""The joint prior of a model's parameters: the user's choices, completed by the defaults."""

import graphlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.autodiff.affine import Affine
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.likelihood import Typical
from lifetest.likelihoods.links import LOG, Link
from lifetest.likelihoods.model import Model, law_parameter
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Parameter
from lifetest.models.priors.base import Ends, Prior
from lifetest.models.priors.components import Components, units_of
from lifetest.models.priors.defaults import default_prior
from lifetest.models.priors.foreign import Foreign
from lifetest.models.priors.jeffreys import ForScheme, Jeffreys, PartOfJeffreys
from lifetest.models.priors.kinds import Flat, LinkNormal, Uniform
from lifetest.models.priors.on_a_quantile import by_parameter, log_quantile_over_scale

type Priors = Mapping[Any, Any] | Jeffreys | ForScheme | None


@dataclass(frozen=True)
class Entry:
    """One parameter's prior, without its numbers."""

    name: str
    link: Link
    kind: type[Prior] | Foreign
    named: tuple[str | None, ...]  # for each hyperparameter, the parameter that it names; None for a number
    of_time: bool = False  # as for `LinkNormal`
    capped: bool = False  # whether it is a threshold, above whose latest value the likelihood is 0
    quantile: float | None = None  # as for `LinkNormal`

    @property
    def ends(self) -> Ends:
        """The part of the parameter's range on which this kind of prior can have mass."""
        lower, upper = self.kind.ends(self.link)
        return max(lower, self.link.lower), min(upper, self.link.upper)

    @property
    def is_cut(self) -> bool:
        return self.ends != self.kind.ends(self.link)

    @property
    def is_bounded(self) -> bool:
        """Whether the posterior leaves out part of the parameter's range."""
        return self.capped or self.kind is Uniform or self.ends != (self.link.lower, self.link.upper)

    @property
    def proper(self) -> bool:
        return self.kind.proper or (self.kind is Flat and math.isfinite(self.link.upper - self.link.lower))

    def bounds(self, hyperparameters: Sequence[Tensor]) -> list[Tensor | None]:
        """The ends of the prior's support. None is an infinite one."""
        if self.kind is Uniform:
            return list(hyperparameters)
        return [end if math.isfinite(end) else None for end in self.ends]

    def variable(self, hyperparameters: Sequence[Tensor]) -> Tensor:
        """The random variable, in the current PyMC model."""
        if self.is_cut:
            return self.kind.cut_variable(self.name, self.ends, *hyperparameters)
        return self.kind.variable(self.name, self.link, *hyperparameters)


@dataclass(frozen=True)
class Structure:
    """All of a joint prior but its numbers. Code is compiled once for each structure."""

    model: Model
    entries: tuple[Entry, ...]  # each after those on which it depends
    direct: bool = False  # whether the free coordinates are simply the linked parameters
    walled: bool = False  # whether NUTS takes the scale through the coordinate of `wall.py`

    @property
    def proper(self) -> bool:
        return all(entry.proper for entry in self.entries)

    @property
    def numbers(self) -> int:
        """How many there are: the hyperparameters, and then each capped parameter's latest value."""
        return sum(entry.named.count(None) + entry.capped for entry in self.entries)

    @property
    def bounded(self) -> list[str]:
        return [entry.name for entry in self.entries if entry.is_bounded]

    def in_order(
        self, numbers: Sequence[Tensor], values: Mapping[str, Tensor]
    ) -> Iterator[tuple[Entry, list[Tensor]]]:
        """Each entry with its hyperparameters. `values` need only hold the entries already passed."""
        remaining = iter(numbers)
        for entry in self.entries:
            hyperparameters = [next(remaining) if name is None else values[name] for name in entry.named]
            if entry.of_time:
                (mu, sigma), power = hyperparameters, self.model.time_power(entry.name, values)
                if entry.quantile:
                    mu -= log_quantile_over_scale(self.model, entry.quantile, values)
                hyperparameters = [mu * power, sigma * abs(power)]
            yield entry, hyperparameters

    def bounds(self, entry: Entry, hyperparameters: Sequence[Tensor], numbers: Sequence[Tensor]) -> list[Any]:
        """The ends of the posterior's support in one parameter. None is an infinite one."""
        lower, upper = entry.bounds(hyperparameters)
        if not entry.capped:
            return [lower, upper]
        capped = [x for x in self.entries if x.capped]
        latest = numbers[capped.index(entry) - len(capped)]
        return [lower, latest if upper is None else pt.switch(upper < latest, upper, latest)]

    def values(self, linked: Sequence[Tensor]) -> dict[str, Tensor]:
        return {
            x: self.model.link_of(x).inverse(y) for x, y in zip(self.model.parameters, linked, strict=True)
        }

    def density_of_linked(self, linked: Sequence[Tensor], numbers: Sequence[Tensor]) -> Tensor:
        """The log-density of the linked parameters, inside the support."""
        if self.entries[0].kind is PartOfJeffreys:  # flat in the standard coordinates, before any `log_root`
            standard = self.model.standard(linked, None)
            return 0.0 * sum(linked) - self.model.log_jacobian(standard, self.model.own_anchor(linked))
        by_name = dict(zip(self.model.parameters, linked, strict=True))
        steps = self.in_order(numbers, self.values(linked))
        return sum(e.kind.density_of_linked(e.link, by_name[e.name], *given) for e, given in steps)


@dataclass(frozen=True)
class JointPrior:
    structure: Structure
    numbers: Array  # (replications, structure.numbers): a default may differ by replication
    given: Mapping[str, Prior | Foreign]
    defaults: Mapping[str, Prior]  # for the other parameters, with the first replication's numbers
    log_mass: float  # of what the parameters' ranges leave of priors that reach beyond them
    #: For a regression: from its linked parameters to those of `structure.model`, its `Components`.
    components: Affine | None = None
    jeffreys: ForScheme | None = None

    @property
    def as_given(self) -> Priors:
        return self.jeffreys or self.given

    @property
    def log_root(self) -> Callable[[Points], Array] | None:
        """The part of the log-density that is no formula."""
        return self.jeffreys.log_root if self.jeffreys else None

    def describe(self) -> dict[str, str]:
        """Each parameter's prior in words, for the first replication."""
        text = {}
        for entry in self.structure.entries:
            prior = self.given.get(entry.name) or self.defaults[entry.name]
            words = prior.described(entry.link) if isinstance(prior, LinkNormal) else repr(prior)
            cuts = [
                f"{x:g}" for x, own in zip(entry.ends, entry.kind.ends(entry.link), strict=True) if x != own
            ]
            if isinstance(prior, LinkNormal) and entry.name not in self.structure.model.whole.parameters:
                words += " on its centred and scaled term"
            words += f", cut off at {' and '.join(cuts)}" * bool(cuts)
            text[entry.name] = words + ", the default" * (entry.name in self.defaults)
        return {name: text[name] for name in self.structure.model.parameters}


def _as_prior(name: str, prior: Any) -> Prior | Foreign:
    if isinstance(prior, Prior | Foreign):
        return prior
    if not isinstance(prior, type) and (hasattr(prior, "create_variable") or hasattr(prior, "to_pymc")):
        return Foreign(prior)
    if isinstance(prior, Jeffreys):
        raise DataError("Jeffreys' prior is for all the parameters at once. Write priors=Jeffreys().")
    raise DataError(
        f"The prior for {name} must be one such as lifetest.priors.Gamma(2, 1), or come from PreliZ or "
        f"pymc-extras, but it is {prior!r}."
    )


def _hyperparameters(prior: Prior | Foreign) -> list[Any]:
    return list(prior.hyperparameters.values()) if isinstance(prior, Prior) else []


def _entry(name: str, link: Link, prior: Prior | Foreign) -> Entry:
    named = tuple(value if isinstance(value, str) else None for value in _hyperparameters(prior))
    kind = type(prior) if isinstance(prior, Prior) else prior
    if isinstance(prior, LinkNormal):
        return Entry(name, link, kind, named, prior.of_time, quantile=prior.quantile)
    return Entry(name, link, kind, named)


def _log_mass(entry: Entry, prior: Prior | Foreign) -> float:
    """The log of the prior's probability within the parameter's range, if the prior suits that range."""
    if not (entry.is_cut or isinstance(prior, Uniform)):
        return 0.0
    rule = f"The parameter {entry.name} is {entry.link}, but the prior {prior!r}"
    if isinstance(prior, Uniform):
        ends = (end for end in (prior.lower, prior.upper) if not isinstance(end, str))
        if not all(entry.link.lower <= end <= entry.link.upper for end in ends):
            raise DataError(f"{rule} reaches beyond that range. Give it bounds within the range.")
    if not entry.is_cut:
        return 0.0
    if any(entry.named):
        raise DataError(f"{rule} reaches beyond that range, so its hyperparameters must be numbers.")
    if not (entry.ends[0] < entry.ends[1] and (log_mass := prior.log_mass(*entry.ends)) > -math.inf):
        where = "above 0" if entry.link == LOG else "there"
        raise DataError(f"{rule} has no mass {where}. Choose another.")
    return log_mass


def checked_priors(model: Model, priors: Priors) -> dict[str, Prior | Foreign]:
    if isinstance(priors, ForScheme):
        return dict.fromkeys(model.parameters, PartOfJeffreys())
    if isinstance(priors, Jeffreys):
        raise DataError("Jeffreys' prior is for fit, crosscheck and studies. Here, give priors by name.")
    if not isinstance(priors, Mapping | None):
        raise DataError(f"Priors are given by name, as in {{'shape': Gamma(2, 1)}}, but this is {priors!r}.")
    given = {name: _as_prior(name, prior) for name, prior in by_parameter(model, priors or {}).items()}
    for name, prior in given.items():
        Parameter(name).check(model)
        named = {k: x for k, x in getattr(prior, "hyperparameters", {}).items() if isinstance(x, str)}
        if isinstance(prior, Prior) and (
            known := {k: model.fixed[x] for k, x in named.items() if x in model.fixed}
        ):
            given[name] = prior = replace(prior, **known)
        for other in named.values():
            if other not in model.fixed:
                Parameter(other).check(model)
        _log_mass(_entry(name, model.link_of(name), prior), prior)
    return given


def _in_components(model: LinearModel, given: Mapping[str, Prior | Foreign]) -> tuple[Model, Affine, Array]:
    """The model for which the priors are stated, the map to it, and the components of a constant 1."""
    stated = {name for name, prior in given.items() if not isinstance(prior, LinkNormal)}
    for name in stated:
        for other in (x for x in _hyperparameters(given[name]) if isinstance(x, str)):
            if other not in stated and other not in model.inner.parameters:
                raise DataError(
                    f"The prior on {name} names the coefficient {other}, so give that a prior too."
                )
    components, constant = model.components([name for name in model.parameters if name not in stated])
    units = units_of(model.basis.inverse.after(components.inverse).matrix)
    return Components.of(model, units.tolist()), components, constant


def joint_prior(model: Model, priors: Priors, typical: Typical) -> JointPrior:
    given = checked_priors(model, priors)
    components, constant = None, np.ones(len(model.parameters))
    if isinstance(model, LinearModel):
        model, components, constant = _in_components(model, given)
    ones = zip(model.parameters, constant, strict=True)
    chosen = {name: given.get(name) or default_prior(model, name, typical, one) for name, one in ones}
    entries = {name: _entry(name, model.link_of(name), prior) for name, prior in chosen.items()}
    entries |= {name: replace(entries[name], capped=True) for name in typical.latest}
    unitless = [
        name for name in model.parameters if law_parameter(name, model) not in model.whole.dimensional
    ]
    needs = {
        x: unitless if entry.of_time else list(filter(None, entry.named)) for x, entry in entries.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        raise DataError(
            f"Priors cannot depend on each other in a circle, but these do: {' → '.join(error.args[1])}. "
            "(The default prior on a rate depends on the shapes.) Give one of them fixed hyperparameters."
        ) from None
    numbers = [x for name in order for x in _hyperparameters(chosen[name]) if not isinstance(x, str)]
    numbers += [entries[name].link.inverse(typical.latest[name]) for name in order if entries[name].capped]
    columns = [np.broadcast_to(x, typical.life.shape) for x in numbers]
    table = np.stack(columns, axis=1) if columns else np.empty((len(typical.life), 0))
    defaults = {name: _first(prior) for name, prior in chosen.items() if name not in given}
    log_mass = sum(_log_mass(entries[name], prior) for name, prior in given.items())
    return JointPrior(
        Structure(model, tuple(entries[x] for x in order)),
        table,
        given,
        defaults,
        log_mass,
        components,
        priors if isinstance(priors, ForScheme) else None,
    )


def _first(prior: Any) -> Prior:
    return replace(prior, **{name: float(np.ravel(x)[0]) for name, x in prior.hyperparameters.items()})

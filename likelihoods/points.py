"""One model at any number of parameter values, evaluated in NumPy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods.arrays import Array, Flags, Index, Tensor
from lifetest.likelihoods.autodiff.affine import Affine
from lifetest.likelihoods.autodiff.jets import Jet, side_by_side
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.likelihoods.combined.by_cause import ByCause
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.samples import Lifetime
from lifetest.likelihoods.links import AT_BOUND, LOG, Link
from lifetest.likelihoods.logmath import elementary
from lifetest.likelihoods.mean import LEVELS, area_between, integrated_mean
from lifetest.likelihoods.model import Model, ModelKernel, kernel
from lifetest.likelihoods.terms import NEVER, column_count


def _term(model: Model, name: str, standard: list[Tensor], *columns: Tensor) -> list[Tensor]:
    return [getattr(model.terms(standard), name)(*columns)]


@lru_cache(maxsize=2048)
def term_kernel(model: Model, name: str) -> ModelKernel | ByCause:
    """One method of `Terms`, as a function of standard coordinates."""
    if name.endswith("_from") and name != "density_from":
        return ByCause(partial(term_kernel, model), name.removesuffix("_from"), model)
    return kernel(model.canonical, _term, column_count(name), name)


def _linked(model: Model, standard: list[Tensor], anchor: Tensor) -> list[Tensor]:
    return model.linked(standard, anchor)


def _standard(model: Model, linked: list[Tensor], anchor: Tensor) -> list[Tensor]:
    return model.standard(linked, anchor)


def _standard_and_anchor(model: Model, linked: list[Tensor]) -> list[Tensor]:
    return [*model.standard(linked, None), model.own_anchor(linked)]


def _from_ratios(model: Model, ratios: list[Tensor], anchor: Tensor, *linked: Tensor) -> list[Tensor]:
    moved = [link.stepped(y, ratio) for link, y, ratio in zip(model.links, linked, ratios, strict=True)]
    return model.standard(moved, anchor)


@lru_cache(maxsize=64)
def _stepped(link: Link) -> Kernel:
    return Kernel(lambda ratio, y: [link.stepped(y, ratio[0])], 1, 1)


def _from_straight(model: Model, straight: list[Tensor]) -> list[Tensor]:
    return model.from_straight(straight)[0]


def _reanchored(model: Model, standard: list[Tensor], shift: Tensor) -> list[Tensor]:
    return model.reanchored(standard, shift)


def _line(model: Model, standard: list[Tensor]) -> list[Tensor]:
    return model.terms(standard).line()


def _family_times(model: Model, standard: list[Tensor], level: Tensor) -> list[Tensor]:
    return model.terms(standard).family_times(level)


def _closed_mean(model: Model, standard: list[Tensor], anchor: Tensor) -> list[Tensor]:
    return [model.working_mean(standard, anchor)]


def from_straight(model: Model, straight: Array, order: int = 0) -> list[Jet]:
    """Each standard coordinate as a function of the straight ones."""
    return kernel(model.canonical, _from_straight, 0)(straight, order=order)


def standard_from_linked(model: Model, linked: Array, anchor: ArrayLike, order: int = 0) -> list[Jet]:
    """Each standard coordinate as a function of the linked parameters."""
    if model.basis is not None:
        return model.basis.inverse.jets(linked, order)
    return kernel(model, _standard, 1)(linked, anchor, order=order)


def stacked(jets: list[Jet]) -> Array:
    """The values side by side, on a last axis."""
    return side_by_side([jet.value for jet in jets], -1)


@dataclass(frozen=True)
class Points:
    """Standard coordinates of shape (..., k), and anchors that broadcast against (...).

    Every jet that a method returns is differentiated in the standard coordinates.
    """

    model: Model
    standard: Array
    anchor: Array

    @staticmethod
    def from_linked(model: Model, linked: Array) -> "Points":
        if model.basis is not None:
            return Points(model, model.basis.inverse(linked), np.zeros(linked.shape[:-1]))
        *standard, anchor = kernel(model, _standard_and_anchor, 0)(linked)
        return Points(model, stacked(standard), anchor.value)

    @staticmethod
    def from_values(model: Model, values: Mapping[str, Any]) -> "Points":
        linked = (model.link_of(name).finite(values[name]) for name in model.parameters)
        return Points.from_linked(model, np.stack(np.broadcast_arrays(*linked), axis=-1))

    def __getitem__(self, index: Any) -> "Points":
        """Index the leading axes as if this were an array of shape (...). Give a tuple or one item."""
        index = index if isinstance(index, tuple) else (index,)
        anchor = np.broadcast_to(self.anchor, self.standard.shape[:-1])
        return Points(self.model, self.standard[(*index, slice(None))], anchor[index])

    @property
    def canonical(self) -> "Points":
        """The same distributions in the law's own form, whose linked values only shift with the unit."""
        return Points(self.model.canonical, self.standard, self.anchor)

    def anchored_at(self, anchor: Array) -> Array:
        """The standard coordinates of these same distributions about another anchor."""
        if self.model.basis is not None:  # such a model has no anchor
            return self.standard + np.zeros(np.shape(anchor))[..., None]
        return stacked(self.reanchored(anchor))

    def reanchored(self, anchor: Array, order: int = 0) -> list[Jet]:
        return kernel(self.model.canonical, _reanchored, 1)(self.standard, anchor - self.anchor, order=order)

    def on_bound(self) -> Flags:
        """Which coordinates stand for an end of a parameter's range. It has the shape of `standard`."""
        closed = [self.model.link_of(name).closed for name in self.model.axes.names]
        if not any(closed):
            return np.zeros(self.standard.shape, bool)
        return (np.abs(self.standard) > AT_BOUND / 2) & closed

    def linked_parameters(self, order: int = 0) -> list[Jet]:
        if self.model.basis is not None:
            return self.model.basis.jets(self.standard, order)
        return kernel(self.model, _linked, 1)(self.standard, self.anchor, order=order)

    def remembering(self) -> "Points":
        """These points, finding their parameters once however many estimates and intervals need them."""
        return _Remembering(self.model, self.standard, self.anchor)

    def by_parameters(self, order: int, steps: Array | None = None) -> list[Jet]:
        """Each standard coordinate as a function of the model's parameters, for `Jet.composed_with`.

        A positive parameter is measured in units of its value here, so that a rate of 1e-200 is no trouble.
        In general the unit is the derivative of the parameter in its linked value. With `steps`, the
        variables are the amounts of its columns, each a change of all the parameters in those units.
        """
        linked = [jet.value for jet in self.linked_parameters()]
        ratios = np.ones(self.standard.shape)
        if self.model.basis is not None:
            k = len(linked)
            own = Affine(np.eye(k) if steps is None else steps, np.ones(k)).jets(0 * ratios, order)
            triples = zip(self.model.links, linked, own, strict=True)
            moved = [
                _stepped(link)(x.value[..., None], y, order=order)[0].composed_with([x])
                for link, y, x in triples
            ]
            return self.model.basis.inverse.of_jets(moved)
        return kernel(self.model, _from_ratios, 1 + len(linked))(ratios, self.anchor, *linked, order=order)

    def given(self, condition: Condition, order: int = 0) -> tuple["Points", list[Jet]]:
        """The laws at a condition, and each of their standard coordinates as a function of these."""
        return self.through(None if self.model.basis is None else self.model.linked_at(condition), order)

    def through(self, to_linked: Affine | None, order: int) -> tuple["Points", list[Jet]]:
        """As `given`, from the map to the laws' linked parameters; None without covariates."""
        if to_linked is None:
            return self, Affine.identity(self.standard.shape[-1]).jets(self.standard, order)
        inner, linked = self.model.inner, to_linked.jets(self.standard, order)
        law = Points.from_linked(inner, stacked(linked))
        if not order:
            return law, [Jet(x) for x in np.moveaxis(law.standard, -1, 0)]
        standard = standard_from_linked(inner, stacked(linked), law.anchor, order)
        return law, [x.composed_with(linked) for x in standard]

    def in_pieces(self, function: Callable[["Points"], Jet], size: int) -> Jet:
        """A function that takes much memory, applied to so many points of shape (size,) at a time."""
        shape, k = self.standard.shape[:-1], self.standard.shape[-1]
        flat = Points(self.model, self.standard.reshape(-1, k), np.broadcast_to(self.anchor, shape).ravel())
        pieces = [function(flat[i : i + size]) for i in range(0, max(len(flat.anchor), 1), size)]
        joined = (np.concatenate(parts) for parts in zip(*(piece.parts for piece in pieces), strict=True))
        return Jet(*(part.reshape(shape + (k,) * n) for n, part in enumerate(joined)))

    def _per_time(self, jet: Jet) -> Jet:
        """From a rate in the anchor's unit of time to one in the user's."""
        return jet.shifted(-self.anchor) if self.model.support == LOG else jet

    def term(self, name: str, linked_time: Array, *columns: Array, order: int = 0) -> Jet:
        """One method of `Terms`."""
        since_anchor = linked_time - self.anchor
        jet = term_kernel(self.model, name)(self.standard, since_anchor, *columns, order=order)[0]
        if self.model.whole.is_combined:
            jet = jet.shifted(np.where(jet.value < NEVER / 2, -np.inf, 0.0))
        return self._per_time(jet) if name in ("density", "density_from", "hazard") else jet

    def log(self, name: str, time: ArrayLike, order: int = 0) -> Jet:
        """The log of the "density", "hazard", "survival", "cdf" or "cumulative_hazard" in the support."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.term(name, self.model.support(np.asarray(time, dtype=float)), order=order)

    def log_hazard_at_end(self, sign: int) -> Array:
        """The limit of log h(t) at the start of the support (sign −1) or at its end (sign 1)."""
        log_slope, offset = (jet.value for jet in kernel(self.model.canonical, _line, 0)(self.standard))
        unit = np.exp(-log_slope)
        # At the start the hazard and the density have one limit, and the density reaches it sooner.
        term = term_kernel(self.model, "hazard" if sign > 0 else "density")
        nearer, farther = (term(self.standard, (sign * z - offset) * unit)[0] for z in (300, 600))
        with np.errstate(invalid="ignore"):
            change = farther.value - nearer.value
            level = np.abs(change) <= 1e-11 * np.maximum(unit, 1.0)
            return np.where(level | np.isinf(nearer.value), self._per_time(nearer).value, change * np.inf)

    def linked_time(self, log_cumulative_hazard: ArrayLike, order: int = 0) -> Jet:
        """The time at which the log cumulative hazard has this value, on the scale of the support's link."""
        time = term_kernel(self.model, "time")
        return time(self.standard, log_cumulative_hazard, order=order)[0].shifted(self.anchor)

    def working_mean(self, order: int = 0) -> Jet:
        """The log of the mean life; for a law that reaches below 0, the mean itself."""
        if self.model.has_closed_mean:
            mean = kernel(self.model.canonical, _closed_mean, 1)(self.standard, self.anchor, order=order)[0]
        elif self.model.whole.is_combined:
            mean = self.in_pieces(lambda some: some._area(order), 64)
        else:
            mean = self.in_pieces(lambda some: some[:, None]._integrated_mean(order), 64)
        if not self.model.whole.fractions:
            return mean
        return Jet(np.where(self.immune_share() > 0, np.inf, mean.value), *mean.parts[1:])

    def immune_share(self) -> Array:
        """The share of units that never fail."""
        return np.exp(term_kernel(self.model, "immune")(self.standard)[0].value)

    def with_only(self, names: frozenset[str]) -> "Points":
        return Points(self.model.with_only(names), self.standard, self.anchor)

    def family_times(self, log_cumulative_hazard: ArrayLike, order: int = 0) -> list[Jet]:
        """`linked_time` under each of the families in a combination of laws."""
        times = kernel(self.model, _family_times, 1)(self.standard, log_cumulative_hazard, order=order)
        return [time.shifted(self.anchor) for time in times]

    def knots(self) -> Array:
        """For points of shape (n,): linked times (knots, n) between which a combined law changes smoothly."""
        knots = np.sort(np.vstack([x.value for x in self.family_times(LEVELS[:, None])]), axis=0)
        return np.fmax.accumulate(np.where(np.abs(knots) < 1e300, knots, np.nan), axis=0)

    def _area(self, order: int) -> Jet:
        with np.errstate(all="ignore"):
            return area_between(
                self.knots(), self.model.support, lambda u: self.term("survival", u, order=order)
            )

    def _integrated_mean(self, order: int) -> Jet:
        def survival(rows: Index, linked_time: Array, order: int) -> Jet:
            return self[rows].term("survival", linked_time, order=order)

        smooth = self.model.has_smooth_quantiles
        return integrated_mean(self.model.support, self.linked_time, None if smooth else survival, order)

    # The `Lifetime` protocol, for points of shape (replications, 1) or ().

    def _under(self, condition: Condition) -> Lifetime:
        return self.model.lifetime(self, condition)

    def hazard(self, time: Array | float) -> Array:
        return np.exp(self.log("hazard", time).value)

    def cumulative_hazard(self, time: Array) -> Array:
        if self.model.basis is not None:
            return self._under(Condition()).cumulative_hazard(time)
        support = self.model.support
        inside = support.contains(time)
        hazard = -self.log("survival", np.where(inside, time, support.inverse(0.0))).value
        return np.where(inside, hazard, np.where(time <= support.lower, 0.0, np.abs(time) + np.inf))

    def time_at(self, cumulative_hazard: Array) -> Array:
        if self.model.basis is not None:
            return self._under(Condition()).time_at(cumulative_hazard)
        if self.standard.size == self.standard.shape[-1] and np.isfortran(np.asarray(cumulative_hazard)):
            return self.time_at(cumulative_hazard.T).T  # a scheme's draws keep their layout in memory
        with np.errstate(divide="ignore", over="ignore"):
            return self.model.support.inverse(self.linked_time(elementary.log(cumulative_hazard)).value)


class _Remembering(Points):
    @cached_property
    def _linked(self) -> dict[int, list[Jet]]:
        return {}

    def linked_parameters(self, order: int = 0) -> list[Jet]:
        if order not in self._linked:
            self._linked[order] = super().linked_parameters(order)
        return [Jet(*(part.copy(order="K") for part in jet.parts)) for jet in self._linked[order]]

"""The censored sample as an observed variable of a PyMC model."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, numba_funcify

from lifetest.likelihoods.arrays import Array, Index, Tensor
from lifetest.likelihoods.autodiff.inverse import OnArrays
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, as_data, covariates_of, origin
from lifetest.likelihoods.distribution import Distribution, model_of
from lifetest.likelihoods.errors import DataError, silenced
from lifetest.likelihoods.links import LOG, Link
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.rows import TRACE, blocks, check_support, informative
from lifetest.likelihoods.terms import KINDS, NEVER, Terms
from lifetest.models import rows as by_row


@numba_funcify.register(OnArrays)
def _in_python(op: OnArrays, node: Any, **kwargs: Any) -> Any:
    """A draw without a closed quantile calls Python once for all rows, which deserves no warning."""
    with silenced(UserWarning):
        return generate_fallback_impl(op, node, **kwargs)


def _linked(model: Model, parameters: Sequence[Tensor], rows: Index | slice) -> list[Tensor]:
    values = (x.squeeze() if all(x.broadcastable) else x[rows] for x in parameters)
    return [link(x) for link, x in zip(model.links, values, strict=True)]


def _terms(model: Model, linked: Sequence[Tensor]) -> tuple[Terms, Tensor]:
    """The law, and the anchor from which it measures linked time."""
    return model.terms(model.standard(linked, None)), model.own_anchor(linked)


def _time(model: Model, linked: Sequence[Tensor], log_hazard: Tensor) -> Tensor:
    terms, anchor = _terms(model, linked)
    return model.support.inverse(terms.time(log_hazard) + anchor)


@dataclass(frozen=True)
class _Plain:
    """The rows' laws, under a model without covariates."""

    model: Model

    def term(
        self, kind: str, parameters: Sequence[Tensor], rows: Index, time: Tensor, columns: list[Array]
    ) -> Tensor:
        """`time` stands in for the first of the block's `columns`."""
        terms, anchor = _terms(self.model, _linked(self.model, parameters, rows))
        term = getattr(terms, kind)(time - anchor, *columns[1:])
        return term - anchor if kind.startswith("density") and self.model.support == LOG else term

    def time(self, parameters: Sequence[Tensor], log_hazard: Tensor) -> Tensor:
        return _time(self.model, _linked(self.model, parameters, slice(None)), log_hazard)


class _Predicted:
    """The same, with covariates."""

    def __init__(self, model: LinearModel, data: LifeData) -> None:
        self.model, self.predictors = model, model.predictors(covariates_of(data))

    def term(
        self, kind: str, parameters: Sequence[Tensor], rows: Index, time: Tensor, columns: list[Array]
    ) -> Tensor:
        own = [x.take(rows) for x in self.predictors]
        linked = by_row.predicted(own, _linked(self.model, parameters, rows))
        return by_row.row_terms(
            self.model,
            kind,
            linked,
            [time, *columns[1:]],
            by_row.shares_of(own, columns[: KINDS[kind.removesuffix("_from")]]),
        )

    def time(self, parameters: Sequence[Tensor], log_hazard: Tensor) -> Tensor:
        inner, linked = (
            self.model.inner,
            by_row.predicted(self.predictors, _linked(self.model, parameters, slice(None))),
        )
        own = [f"{cause}.scale" for cause in getattr(inner.whole, "acting", None) or ()]
        at_one = [
            pt.zeros(()) if x.starts is not None else y for x, y in zip(self.predictors, linked, strict=True)
        ]
        for name, x, log_scales in zip(inner.parameters, self.predictors, linked, strict=True):
            if x.starts is not None and name in ("scale", *own):
                return by_row.stepped_time(_time(inner, at_one, log_hazard), log_scales, x.starts)
        linked = at_one
        return _time(inner, linked, log_hazard)


def _drawn(laws: _Plain | _Predicted, data: LifeData, *parameters_and_size: Tensor) -> Tensor:
    """For each row, the life of a unit that the row's truncation lets through."""
    (*parameters, size), support = parameters_and_size, laws.model.support

    def reached(rows: Index, ages: Array) -> Tensor:
        times = support(ages[rows])
        return pt.zeros(len(data))[rows].set(-laws.term("survival", parameters, rows, times, [times]))

    late = np.flatnonzero((data.entry > max(origin(data), support.lower)) & (data.count > 0))
    limited = np.flatnonzero((data.right_truncation < support.upper) & (data.count > 0))
    hazard, start = pm.Exponential.dist(1.0, size=size), reached(late, data.entry) if late.size else 0.0
    if limited.size:  # the draw's chance, 1 − exp(−hazard), shrinks to that of a failure in time
        room = reached(limited, data.right_truncation) - start
        hazard = pt.switch(room > 0, -pt.log1p(-pt.expm1(-hazard) * pt.expm1(-room)), hazard)
    return laws.time(parameters, pt.log(hazard + start))


def _in_range(link: Link, x: Tensor) -> list[Tensor]:
    return [*[x > link.lower] * (link.lower > -np.inf), *[x < link.upper] * (link.upper < np.inf)]


def _per_row(name: str, value: Any, rows: int) -> Tensor:
    x = pt.as_tensor_variable(value).astype("float64")
    shape = x.type.shape
    if shape == (None,):  # the length comes from `dims` or `pm.Data`
        with contextlib.suppress(NotImplementedError):  # it may rest on a prior that cannot be drawn from
            shape = (int(x.shape[0].eval(mode="FAST_COMPILE")),)
    if shape not in ((), (None,), (1,), (rows,)):
        raise DataError(
            f"The {name} must be one value or one for each of {rows} rows, but its shape is {shape}."
        )
    return pt.specify_shape(x, (shape[0] or rows,)) if shape else x


def Lifetimes(
    name: str, distribution: Distribution, observed: LifeData, *, dims: str | None = None
) -> Tensor:
    """The observed variable of a PyMC model, with one element for each row of `observed`.

    A row's log-probability is its count times that of one of its units. Its value is its time: the lower
    bound, or the upper one if the lower is open. A predictive draw is the whole, uncensored life of one
    unit that has reached the row's entry age, and fails by its right truncation.

    Parameters
    ----------
    name
        The variable's name in the model.
    distribution
        Such as `Weibull(shape, scale)`. Each parameter may be a tensor, with one value or one per row.
    observed
        The test's table.
    dims
        The name of the model's dimension for the rows.

    Returns
    -------
    TensorVariable

    Examples
    --------
    >>> import lifetest as lt, pymc as pm
    >>> with pm.Model():
    ...     life = lt.Weibull(shape=pm.Gamma("shape", 2, 1), scale=pm.LogNormal("scale", 2, 1))
    ...     _ = lt.Lifetimes("life", life, observed=lt.datasets.load("insulating-fluid"))
    """
    if not isinstance(distribution, Distribution):
        raise DataError(
            f"Lifetimes needs a distribution such as Weibull(shape, scale), not {distribution!r}."
        )
    data, model = as_data(observed), model_of(distribution)
    size, support = len(data), model.support
    check_support(data, support, model.name)
    laws = _Predicted(model, data) if isinstance(model, LinearModel) else _Plain(model)
    terms_of_rows = blocks(as_samples(data), support, model.whole.causes)
    idle = np.flatnonzero(~informative(data, support))

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        total = pt.zeros(size)
        for block in terms_of_rows:
            assert block.index is not None
            linked_time, weight = block.columns[0][:, 0], block.weight[:, 0]
            if weight[0] > 0:  # the others are truncations, which are no part of the value
                linked_time = support(value[block.index])
            term = laws.term(
                block.term, parameters, block.index, linked_time, [x[:, 0] for x in block.inputs]
            )
            total = total[block.index].inc(weight * term)
        if idle.size:  # its terms cancel, but for rounding
            total = total[idle].set(0.0)
        total += (abs(total) < TRACE) * TRACE * sum(pt.arcsinh(x).mean() for x in parameters)
        if model.whole.is_combined:
            total = pt.switch(pt.isnan(total) | (total < NEVER / 2), -np.inf, total)
        inside = (
            rule for link, x in zip(model.links, parameters, strict=True) for rule in _in_range(link, x)
        )
        return check_parameters(total, *inside, msg="parameters within their ranges")

    def draw(*parameters_and_size: Tensor) -> Tensor:
        if isinstance(model, LinearModel) and model.stepped not in (
            (),
            ("scale",),
        ):  # each cause ages on its own
            each = (_Predicted(model.with_only(frozenset([x])), data) for x in model.whole.causes)  # type: ignore[arg-type]
            return reduce(pt.minimum, (_drawn(x, data, *parameters_and_size) for x in each))
        return _drawn(laws, data, *parameters_and_size)

    open_below = data.lower <= max(origin(data), support.lower)
    time = np.where(
        open_below & (data.upper < np.inf), data.upper, np.where(np.isinf(data.lower), 0.0, data.lower)
    )
    for block in terms_of_rows:
        if (
            block.kind == "interval" and block.failed
        ):  # a row's value is the end from which its width is measured
            time[block.index] = np.where(
                block.columns[1][:, 0] < 0, data.upper[block.index], time[block.index]
            )
    return pm.CustomDist(
        name,
        *(_per_row(parameter, value, size) for parameter, value in distribution.values.items()),
        dist=draw,
        logp=logp,
        support_point=lambda *_: pt.as_tensor_variable(time),
        observed=time,
        dims=dims,
        class_name=f"{(type(model.whole) if model.whole.is_combined else model.family).__name__}Lifetimes",
    )

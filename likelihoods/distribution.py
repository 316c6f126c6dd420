"""A model with values for its parameters: one distribution, or an array of them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pytensor.graph.basic import Variable

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import generator
from lifetest.likelihoods.data.conversion import as_samples, row_kinds
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.errors import DataError, warn
from lifetest.likelihoods.likelihood import Likelihood
from lifetest.likelihoods.links import Link
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.rows import check_support
from lifetest.likelihoods.terms import NEVER


class Distribution:
    """It cannot be changed. Its parameters and its methods' arguments broadcast as in NumPy."""

    _model: Model
    _values: dict[str, Any]
    name: ClassVar[str]  # a family's class has these two; any other distribution takes its model's
    parameters: ClassVar[tuple[str, ...]]

    def __init__(self, model: Model, positional: Sequence[Any], named: Mapping[str, Any]) -> None:
        given = _by_name(model, positional, named)
        values = {name: _parameter(name, x, model.link_of(name)) for name, x in given.items()}
        shapes = [np.shape(value) for value in values.values() if not isinstance(value, Variable)]
        try:
            np.broadcast_shapes(*shapes)
        except ValueError:
            raise DataError(f"Parameters must broadcast together, but their shapes are {shapes}.") from None
        attributes = {**model.fixed, **values, "name": model.name, "parameters": model.parameters}
        vars(self).update({name: x for name, x in attributes.items() if not hasattr(type(self), name)})
        vars(self).update(_model=model, _values=values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A distribution cannot be changed. Make a new {_maker(self._model)}.")

    @property
    def values(self) -> dict[str, Any]:
        """The parameters by name."""
        return dict(self._values)

    def __repr__(self) -> str:
        return f"{_maker(self._model)}({', '.join(f'{k}={v!r}' for k, v in self._values.items())})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution) or other._model != self._model:
            return False
        return all(map(np.array_equal, self._values.values(), other._values.values()))

    if TYPE_CHECKING:  # mypy would take the method for the class's own hash, and refuse families as keys
        __hash__: ClassVar[Any]
    else:

        def __hash__(self) -> int:
            return hash((self._model, *(tuple(np.ravel(value)) for value in self._values.values())))

    @cached_property
    def _points(self) -> Points:
        if any(isinstance(value, Variable) for value in self._values.values()):
            raise DataError(f"{self!r} has symbolic parameters, so it has no numbers. Pass it to Lifetimes.")
        return Points.from_values(self._model, self._values)

    def _log(self, name: str, time: ArrayLike, before: float, after: ArrayLike) -> Any:
        """A function of time, given its values before and after the support."""
        time, support = _numbers(time, "Times"), self._model.support
        value = self._points.log(name, time).value
        if np.any(first := time == support.lower):
            limit = name in ("density", "hazard") and support.lower > -np.inf
            value = np.where(first, self._points.log_hazard_at_end(-1) if limit else before, value)
        return np.where(time < support.lower, before, np.where(time >= support.upper, after, value))[()]

    def logpdf(self, time: ArrayLike) -> Any:
        """The log of the density, log f(t).

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(lt.Exponential(scale=1).logpdf(2))
        -2.0
        """
        return self._log("density", time, -np.inf, -np.inf)

    def logcdf(self, time: ArrayLike) -> Any:
        """The log of the probability of failure, log F(t).

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=1).logcdf(1e-200):.1f}")
        -921.0
        """
        return self._log("cdf", time, -np.inf, 0.0)

    def logsf(self, time: ArrayLike) -> Any:
        """The log of the reliability, log R(t).

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=1).logsf(100):.0f}")
        -10000
        """
        return self._log("survival", time, 0.0, -np.inf)

    def pdf(self, time: ArrayLike) -> Any:
        """The density f(t). At the start of the support it is the limit from above.

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.Exponential(scale=2).pdf([0, 2]).round(4)
        array([0.5   , 0.1839])
        """
        return _exp(self.logpdf(time))

    def cdf(self, time: ArrayLike) -> Any:
        """F(t), the probability of failure by a time.

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=3).cdf(3):.4f}")
        0.6321
        """
        return _exp(self.logcdf(time))

    def sf(self, time: ArrayLike) -> Any:
        """R(t) = 1 − F(t), the reliability.

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=3).sf(3):.4f}")
        0.3679
        """
        return _exp(self.logsf(time))

    def hazard(self, time: ArrayLike) -> Any:
        """h(t) = f(t) / R(t). At each end of the support it is the limit.

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.Weibull(shape=2, scale=1).hazard([1, 2]).round(4)
        array([2., 4.])
        """
        return _exp(self._log("hazard", time, -np.inf, self._points.log_hazard_at_end(1)))

    def ppf(self, probability: ArrayLike) -> Any:
        """The time by which a given share of units has failed.

        Parameters
        ----------
        probability
            The share, from 0 to 1, or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=1000).ppf(0.1):.1f}")
        324.6
        """
        p, support = _numbers(probability, "Probabilities"), self._model.support
        if (outside := (p < 0) | (p > 1)).any():
            raise DataError(f"A probability lies between 0 and 1, but this is {p[outside][0]:g}.")
        inner = self.time_at(-np.log1p(-np.where((p == 0) | (p == 1), 0.5, p)))
        return np.where(p == 0, support.lower, np.where(p == 1, support.upper, inner))[()]

    def mean(self) -> Any:
        """The expected lifetime, which may be infinite.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=1000).mean():.1f}")
        886.2
        """
        with np.errstate(over="ignore"):
            return self._model.support.working_link.inverse(self._points.working_mean().value)[()]

    def rvs(
        self, size: int | tuple[int, ...] | None = None, seed: int | np.random.Generator | None = None
    ) -> Any:
        """Random lifetimes.

        Parameters
        ----------
        size
            How many, or a shape. With arrays of parameters it must end in their shape, which is the default.
        seed
            The same seed gives the same draws.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.Weibull(shape=2, scale=3).rvs(5, seed=1).shape
        (5,)
        """
        own = self._points.anchor.shape
        try:  # a size that the parameters outgrow would use one draw for several lifetimes
            shape = np.broadcast_to(self._points.anchor, own if size is None else size).shape
        except (TypeError, ValueError):
            raise DataError(
                f"The size must be a count, or a shape that ends in the parameters' shape {own}, "
                f"but it is {size!r}."
            ) from None
        return self.time_at(generator(seed).standard_exponential(shape))[()]

    def loglik(self, data: LifeData) -> Any:
        """The log-likelihood of a test, without its scheme's combinatorial constant.

        Parameters
        ----------
        data
            The test's table.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Exponential(scale=1).loglik(lt.LifeData.from_events([1, 2])):.1f}")
        -3.0
        """
        check_support(as_data(data), self._model.support, self._model.name)
        likelihood = Likelihood(self._model, as_samples(data))
        standard = self._points.anchored_at(likelihood.anchor[0])[None]
        value = likelihood(standard).value[0]
        value = np.where(value < NEVER / 2, -np.inf, value)[()]
        truncated = row_kinds(data).entered_late | (data.right_truncation < np.inf)
        cancelled = likelihood.entry_hazard(standard)[0] * data.count[truncated].sum()
        if np.any(cancelled > 1e9 * np.maximum(np.abs(value), 1.0)):  # fewer than seven digits are left
            warn(
                "Next to no unit lives to its entry under this distribution, so rounding error reaches the "
                "log-likelihood."
            )
        return value

    def cumulative_hazard(self, time: ArrayLike) -> Array:
        """H(t) = −log R(t).

        Parameters
        ----------
        time
            One time or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=3).cumulative_hazard(6):.1f}")
        4.0
        """
        return 0.0 - self.logsf(time)

    def time_at(self, cumulative_hazard: ArrayLike) -> Array:
        """The time at which H(t) reaches a value.

        Parameters
        ----------
        cumulative_hazard
            One value or an array of them.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> import lifetest as lt
        >>> print(f"{lt.Weibull(shape=2, scale=3).time_at(4):.1f}")
        6.0
        """
        return self._points.time_at(np.asarray(cumulative_hazard, dtype=float))


def _exp(x: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.exp(x)


def _maker(model: Model) -> str:
    return getattr(model.as_given, "__name__", None) or repr(model)


def _by_name(model: Model, positional: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
    names, given = model.parameters, [*model.parameters[: len(positional)], *named]
    if len(positional) > len(names) or sorted(map(str, given)) != sorted(names):
        found = ", ".join(map(str, given)) if len(positional) <= len(names) else f"{len(positional)} values"
        raise DataError(f"{_maker(model)} takes {', '.join(names)}, each once, but it got {found or 'none'}.")
    values = dict(zip(names, positional, strict=False)) | dict(named)
    return {name: values[name] for name in names}


def _numbers(values: ArrayLike, what: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"{what} must be numbers, but this is {values!r}.") from None


def _parameter(name: str, value: Any, link: Link) -> Any:
    if isinstance(value, Variable):
        return value
    array = _numbers(value, "Parameters")
    if (bad := ~link.contains(array)).any():
        raise DataError(f"The parameter {name} must be {link}, but it is {array[bad][0]:g}.")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def model_of(distribution: Distribution) -> Model:
    return distribution._model


def points_of(distribution: Distribution) -> Points:
    """A distribution in the internal coordinates."""
    return distribution._points


def one_point(distribution: object) -> Points:
    """One distribution with a number for each parameter, as points of shape (1,)."""
    if not isinstance(distribution, Distribution) or distribution._points.anchor.ndim:
        raise DataError(
            f"One distribution is needed, such as Weibull(shape=2, scale=3), not {distribution!r}."
        )
    return distribution._points[None]

"""What every scheme offers."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from lifetest.likelihoods import checks
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.samples import Lifetime, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import notation
from lifetest.likelihoods.schemes.events import Events
from lifetest.likelihoods.schemes.labelling import labelled, with_their_causes

#: Users' own schemes, by the name of the class, under which a saved fit finds them.
own_schemes: dict[str, type["Scheme"]] = {}


def is_own(kind: type) -> bool:
    return hasattr(kind, "at_failure") or hasattr(kind, "at_clock")


class Scheme:
    """The plan of a life test on `n` units. To state your own, subclass it.

    List the settings as annotated attributes, which become the constructor's arguments. `n` is one of them,
    or a property. Then give either rule, or both:

    - `at_failure(self, test)` is asked just after each failure;
    - `at_clock(self, test)` is asked at each of the times in `clock`, an attribute or a method.

    Each returns the number of survivors to withdraw at random, and `test.running` ends the test. `test` has
    `time`, `failures`, `running` and `withdrawn`. The rule is tried when the scheme is first used.

    Parameters
    ----------
    *args, **kwargs
        The subclass's settings.

    Examples
    --------
    >>> import lifetest as lt
    >>> class Halving(lt.Scheme):
    ...     n: int
    ...     def at_failure(self, test):
    ...         return test.running // 2 if test.failures < 3 else test.running
    >>> data = Halving(20).observe([0.4, 1.1, 1.9])
    >>> data.count[data.upper == float("inf")].tolist()
    [9, 4, 4]
    """

    # The built-in schemes are frozen dataclasses, with `observe`, `replicate`, `rows` and `_censor` of their
    # own.
    __dataclass_fields__: ClassVar[dict[str, Any]]
    n: int

    def __init_subclass__(cls) -> None:
        if is_own(cls) and cls.replicate is not Scheme.replicate:
            raise DataError(f"{cls.__name__} states a rule of its own, so derive it from Scheme itself.")
        if is_own(cls):
            own_schemes[cls.__name__] = cls

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        # Not when the class is defined, since a decorator may be about to make it a dataclass.
        if cls is Scheme:
            raise DataError("Scheme is a base class. Subclass it, or use a scheme such as TypeII(20, 10).")
        if "__dataclass_fields__" not in vars(cls) and cls.replicate is Scheme.replicate:
            if "__init__" in vars(cls):
                raise DataError(
                    f"{cls.__name__} needs no __init__. List its settings in the class, as in `n: int`."
                )
            dataclass(frozen=True, repr=False)(cls)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        self._set(**{field.name: _frozen(getattr(self, field.name)) for field in fields(self)})

    @cached_property
    def _events(self) -> Events:
        return Events(self)

    @cached_property
    def _order_only(self) -> bool:
        return is_own(type(self)) and self._events.order_only

    @property
    def order_only(self) -> bool:
        """Whether censoring depends only on the order of failures, not on time. Pivots are then exact."""
        return self._order_only

    def observe(self, failure_times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The table of a test with these failure times.

        Parameters
        ----------
        failure_times : array_like
            Every failure time, in any order. Repeat a time for each tied unit.
        cause : array_like, optional
            A label for each failure time, as for `LifeData`.

        Returns
        -------
        LifeData
            The failures and the withdrawn units, with this scheme attached.

        Raises
        ------
        DataError
            If the scheme cannot have produced this record.

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.TypeII(5, failures=2).observe([0.4, 1.1])
        >>> data.lower.tolist(), data.upper.tolist(), data.count.tolist()
        ([0.4, 1.1, 1.1], [0.4, 1.1, inf], [1, 1, 3])
        """
        times = np.sort(checked_times(failure_times, "`failure_times`"))
        return labelled(one_sample(self._record(times), 0, self), failure_times, cause)

    def _record(self, times: Array) -> Samples:
        """The test with these sorted failure times."""
        return self._events.observe(times)

    def replicate(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Samples:
        """`size` independent simulated tests."""
        return self._events.simulate(lifetime, size, rng)

    def rows(self, lifetime: Lifetime) -> int:
        """A rough upper estimate of the rows in one replication, for bounding the memory of a batch."""
        return 2 * self._events.n + len(self._events.clock)

    def _censor(self, lifetimes: Array, rng: np.random.Generator) -> Samples:
        """One test of units with these `n` sorted lifetimes."""
        return self._events.censor(lifetimes, rng)

    def simulate(self, distribution: Lifetime, seed: checks.Seed = None) -> LifeData:
        """Simulate one test under this scheme.

        Parameters
        ----------
        distribution : Family
            The distribution of the lifetimes, with values for its parameters.
        seed : int or numpy.random.Generator, optional
            Makes the draws repeatable.

        Returns
        -------
        LifeData
            The failures and the withdrawn units, with this scheme attached.

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.TypeII(20, failures=5).simulate(lt.Weibull(shape=2, scale=3), seed=1)
        >>> data.units, data.failures
        (20, 5)
        """
        if isinstance(distribution, type) or not hasattr(distribution, "time_at"):
            given = distribution.__name__ if isinstance(distribution, type) else checks.show(distribution)
            raise DataError(
                f"A simulation needs a distribution with values for its parameters, but it got {given}. "
                "Pass one such as Weibull(shape=2, scale=3), or pass known lifetimes to `censor`."
            )
        samples = self.replicate(distribution, 1, rng := checks.generator(seed))
        if hasattr(distribution, "_model") and distribution._model.whole.causes:
            # These load PyTensor, which reading a file and building its scheme can do without.
            from lifetest.likelihoods.combined.attribution import with_causes
            from lifetest.likelihoods.distribution import one_point

            samples = with_causes(samples, one_point(distribution), rng)
        return one_sample(samples, 0, self)

    def censor(self, complete_lifetimes: ArrayLike | LifeData, seed: checks.Seed = None) -> LifeData:
        """What this test would have seen of `n` known lifetimes.

        Parameters
        ----------
        complete_lifetimes : array_like or LifeData
            One uncensored lifetime for each unit, in any order.
        seed : int or numpy.random.Generator, optional
            Makes the random choice of the withdrawn units repeatable.

        Returns
        -------
        LifeData
            The failures and the withdrawn units, with this scheme attached.

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.TypeI(4, stop=2.0).censor([0.4, 1.1, 2.5, 3.2])
        >>> data.units, data.failures
        (4, 2)
        """
        if isinstance(complete_lifetimes, LifeData):
            lifetimes, count = _complete(complete_lifetimes), complete_lifetimes.count
            self._check_units(complete_lifetimes.units)
            lifetimes = lifetimes.repeat(count)
        else:
            lifetimes = checked_times(complete_lifetimes, "`complete_lifetimes`")
            self._check_units(len(lifetimes))
        data = one_sample(self._censor(np.sort(lifetimes), rng := checks.generator(seed)), 0, self)
        return (
            with_their_causes(data, complete_lifetimes, rng)
            if isinstance(complete_lifetimes, LifeData)
            else data
        )

    def _check_units(self, units: int) -> None:
        if units != (self._events.n if is_own(type(self)) else self.n):
            raise DataError(
                f"`censor` needs a lifetime for each of the {self.n} units, but it got {units}. "
                "For the record of a test that is already censored, use `observe`."
            )

    def _set(self, **values: object) -> None:
        """Store checked values, while the frozen instance is being built."""
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        arguments = []
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, tuple):
                value = notation.compact(value) if field.metadata.get("notation") else list(value)
            if value is not None:
                arguments.append(f"{field.name}={value!r}")
        return f"{type(self).__name__}({', '.join(arguments)})"


def _frozen(value: Any) -> Any:
    """A setting that can be compared and hashed."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple | range) else value


def checked_times(values: ArrayLike, what: str) -> Array:
    """A list of times above 0, in the order given."""
    times = np.atleast_1d(checks.times(values, what))
    checks.refuse(
        times == 0, f"{what} must be above 0, but row {{row}} is 0. Leave out a unit that never worked."
    )
    return times


def _complete(data: LifeData) -> Array:
    checks.refuse(
        ((data.lower != data.upper) | (data.entry > 0) | (data.right_truncation < np.inf)) & (data.count > 0),
        "`censor` needs exact lifetimes of units watched from new, but row {row} is censored or "
        "truncated, by an entry age or from the right. Use complete data.",
    )
    if data.units > checks.MAX_ROWS:
        raise DataError(
            f"`censor` follows at most {checks.MAX_ROWS:,} units, but the data hold {data.units:,}. "
            "Use `simulate`, which has no such limit."
        )
    return data.lower

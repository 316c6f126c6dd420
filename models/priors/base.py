"""What a kind of prior must give, and the PyMC variables that several kinds share."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import pytensor.tensor as pt

from lifetest.likelihoods.arrays import Tensor
from lifetest.likelihoods.links import Link

type Ends = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Prior:
    """A prior's fields are its hyperparameters. The static methods receive them as tensors, in order.

    Those methods serve the models, and are not public. `link` is always the parameter's.
    """

    proper: ClassVar[bool] = True

    @staticmethod
    def ends(link: Link) -> Ends:
        """The prior's own support, before it is cut to the parameter's range."""
        return 0.0, math.inf

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        """The log-density of the parameter's linked value, inside the support."""
        raise NotImplementedError

    @staticmethod
    def variable(name: str, link: Link, *args: Any, **kwargs: Any) -> Tensor:
        """The random variable, in the current PyMC model."""
        raise NotImplementedError

    @staticmethod
    def cut_variable(name: str, ends: Ends, *args: Any, **kwargs: Any) -> Tensor:
        """The same, cut to these ends."""
        raise NotImplementedError

    def log_mass(self, lower: float, upper: float) -> float:
        """The log of the probability between these ends. Every hyperparameter is a number."""
        return 0.0

    @property
    def hyperparameters(self) -> dict[str, Any]:
        """Each one's number, or the parameter that it names."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _check(self, **checks: Any) -> None:
        for name, check in checks.items():
            if not isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, check(value, f"The {name} of a {type(self).__name__} prior"))

    def __repr__(self) -> str:
        shown = (
            f"{k}={v!r}" if isinstance(v, str) else f"{k}={v:g}" for k, v in self.hyperparameters.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def flat_variable(name: str, lower: float, upper: float) -> Tensor:
    import pymc as pm

    if math.isfinite(upper - lower):
        return pm.Uniform(name, lower, upper)
    if upper == math.inf and lower in (0, -math.inf):
        return pm.HalfFlat(name) if lower == 0 else pm.Flat(name)
    ends = [end if math.isfinite(end) else None for end in (lower, upper)]
    start = lower + 1 if upper == math.inf else upper - 1
    return pm.Flat(name, default_transform=pm.distributions.transforms.Interval(*ends), initval=start)


def with_density(name: str, ends: Ends, log_density: Callable[[Tensor], Tensor]) -> Tensor:
    """A variable between `ends`, one of which is finite, that PyMC can sample by MCMC but not draw from."""
    import pymc as pm

    (lower, upper), transforms = ends, pm.distributions.transforms
    start = (lower + upper) / 2 if math.isfinite(upper - lower) else min(lower + 1, upper - 1, key=abs)
    interval = transforms.Interval(*(x if math.isfinite(x) else None for x in ends))
    return pm.CustomDist(
        name,
        logp=lambda x: pt.switch((x >= lower) & (x <= upper), log_density(x), -math.inf),
        support_point=lambda *_: pt.constant(start, dtype="float64"),
        default_transform=transforms.log if ends == (0, math.inf) else interval,
    )


def truncated(name: str, distribution: Tensor, ends: Ends) -> Tensor:
    import pymc as pm

    return pm.Truncated(name, distribution, *(end if math.isfinite(end) else None for end in ends))

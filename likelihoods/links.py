"""Links: increasing maps from a range onto the whole real line.

A parameter, a law's support and a quantity each have one. Every method works on the line, where no step can
leave the range. The maps take NumPy arrays and PyTensor variables alike.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from scipy.special import expit

from lifetest.likelihoods.arrays import Array, Flags, Tensor
from lifetest.likelihoods.autodiff.jets import Jet
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.likelihoods.logmath import elementary, stable

#: The linked value that stands for a bound itself. It is finite, so that formulas can be evaluated there,
#: and so large that its inverse is the bound exactly, with a derivative of 0.
AT_BOUND = 2000.0

_ON_TENSORS = SimpleNamespace(exp=pt.exp, log=stable.log, expit=pt.sigmoid, softplus=pt.softplus)
_ON_ARRAYS = SimpleNamespace(
    exp=elementary.exp, log=elementary.log, expit=expit, softplus=lambda x: np.logaddexp(0.0, x)
)


def _math(x: Any) -> Any:
    return _ON_TENSORS if isinstance(x, Variable) else _ON_ARRAYS


@dataclass(frozen=True)
class Link(ABC):
    """The link of the range from `lower` to `upper`. If it is `closed`, its finite ends belong to it."""

    lower: float
    upper: float
    closed: bool = False

    @abstractmethod
    def __call__(self, x: Tensor) -> Tensor:
        """The linked value y of x."""

    @abstractmethod
    def inverse(self, y: Tensor) -> Tensor: ...

    @abstractmethod
    def log_slope(self, y: Tensor) -> Tensor:
        """log dx/dy."""

    def stepped(self, y: Tensor, ratio: Tensor) -> Tensor:
        """The linked value once x has moved by (ratio − 1)·dx/dy. For the log, that multiplies x by ratio."""
        raise NotImplementedError

    @property
    def positive(self) -> bool:
        return self.lower >= 0

    @property
    def working_link(self) -> "Link":
        """The scale on which values are computed: the log if none is negative, and else their own.

        Logs hold a rate of 1e-400, which a double cannot.
        """
        return LOG if self.positive else IDENTITY

    def working(self, y: Tensor) -> Tensor:
        """From the linked value to the scale of `working_link`."""
        return self.working_link(self.inverse(y))

    def working_jet(self, linked: Jet) -> Jet:
        if (self.lower, self.upper) in ((0, math.inf), (-math.inf, math.inf)):
            return linked
        return _working(self)(linked.value[..., None], order=linked.order)[0].composed_with([linked])

    def from_working(self, x: Tensor) -> Tensor:
        return self(self.working_link.inverse(x))

    def contains(self, x: Array | float) -> Flags:
        inside = (x > self.lower) & (x < self.upper)
        return np.asarray(inside | (self.closed & np.isfinite(x) & ((x == self.lower) | (x == self.upper))))

    def finite(self, x: Array | float) -> Array:
        """The linked value, with `AT_BOUND` for an end of the range."""
        with np.errstate(divide="ignore"):
            y = self(x)
        return np.where(np.isinf(y), np.sign(y) * AT_BOUND, y)

    def __str__(self) -> str:
        """The range, to follow "must be"."""
        if self == LOG:
            return "positive and finite"
        if math.isfinite(self.upper - self.lower):
            return f"between {self.lower:g} and {self.upper:g}"
        if math.isfinite(self.lower):
            return f"finite and {'at least' if self.closed else 'above'} {self.lower:g}"
        if math.isfinite(self.upper):
            return f"finite and {'at most' if self.closed else 'below'} {self.upper:g}"
        return "finite"


@cache
def _working(link: Link) -> Kernel:
    return Kernel(lambda y: [link.working(y[0])], 1)


class Identity(Link):
    """For the whole line."""

    def __call__(self, x: Tensor) -> Tensor:
        return x

    def inverse(self, y: Tensor) -> Tensor:
        return y

    def log_slope(self, y: Tensor) -> Tensor:
        return 0.0

    def stepped(self, y: Tensor, ratio: Tensor) -> Tensor:
        return y + (ratio - 1)


class Log(Link):
    """log(x − lower), for a range without an upper end."""

    def __call__(self, x: Tensor) -> Tensor:
        return _math(x).log(x - self.lower if self.lower else x)

    def inverse(self, y: Tensor) -> Tensor:
        return self.lower + _math(y).exp(y) if self.lower else _math(y).exp(y)

    def log_slope(self, y: Tensor) -> Tensor:
        return y

    def stepped(self, y: Tensor, ratio: Tensor) -> Tensor:
        return y + pt.log(ratio)

    def working(self, y: Tensor) -> Tensor:
        return y if self.lower == 0 else super().working(y)

    def from_working(self, x: Tensor) -> Tensor:
        return x if self.lower == 0 else super().from_working(x)


class ReflectedLog(Link):
    """−log(upper − x), for a range without a lower end."""

    def __call__(self, x: Tensor) -> Tensor:
        return -_math(x).log(self.upper - x)

    def inverse(self, y: Tensor) -> Tensor:
        return self.upper - _math(y).exp(-y)

    def log_slope(self, y: Tensor) -> Tensor:
        return -y

    def stepped(self, y: Tensor, ratio: Tensor) -> Tensor:
        return y - pt.log(2 - ratio)


class Logit(Link):
    """log((x − lower) / (upper − x)), for a range with two ends."""

    def __call__(self, x: Tensor) -> Tensor:
        return _math(x).log(x - self.lower) - _math(x).log(self.upper - x)

    def inverse(self, y: Tensor) -> Tensor:
        return self.lower + (self.upper - self.lower) * _math(y).expit(y)

    def log_slope(self, y: Tensor) -> Tensor:
        return math.log(self.upper - self.lower) - _math(y).softplus(y) - _math(y).softplus(-y)

    def stepped(self, y: Tensor, ratio: Tensor) -> Tensor:
        return y + pt.log1p(pt.sigmoid(-y) * (ratio - 1)) - pt.log1p(pt.sigmoid(y) * (1 - ratio))

    def working(self, y: Tensor) -> Tensor:
        return math.log(self.upper) - _math(y).softplus(-y) if self.lower == 0 else super().working(y)


class LogLog(Link):
    """−log(−log x), for a reliability. It is minus the log of the cumulative hazard."""

    def __call__(self, x: Tensor) -> Tensor:
        return -_math(x).log(-_math(x).log(x))

    def inverse(self, y: Tensor) -> Tensor:
        return _math(y).exp(self.working(y))

    def log_slope(self, y: Tensor) -> Tensor:
        return self.working(y) - y

    def working(self, y: Tensor) -> Tensor:
        return -_math(y).exp(-y)


IDENTITY, LOG, LOG_LOG = Identity(-math.inf, math.inf), Log(0.0, math.inf), LogLog(0.0, 1.0)


def link_for(lower: float, upper: float, closed: bool = False) -> Link:
    """The usual link for a range."""
    if lower == -math.inf:
        return IDENTITY if upper == math.inf else ReflectedLog(lower, float(upper), closed)
    return (Log if upper == math.inf else Logit)(float(lower), float(upper), closed)


def end_of(link: Link, side: int) -> str:
    """One end of a range, in words. The lower is side 0."""
    return f"{(link.lower, link.upper)[side]:g}".replace("inf", "infinity")

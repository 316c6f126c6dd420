"""The kinds of prior."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy import special

from lifetest.likelihoods.arrays import Tensor
from lifetest.likelihoods.checks import finite, positive
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.links import IDENTITY, LOG, Link, Log
from lifetest.likelihoods.logmath import stable
from lifetest.models.priors.base import Ends, Prior, flat_variable, truncated, with_density

MULTIPLE = r"(\d+\.?\d*(?:[eE][-+]?\d+)?) ?\* ?([^\W\d]\w*)"  # an E-Bayes hyperparameter such as "4*b"


def log_of(link: Link, y: Tensor) -> tuple[Tensor, Tensor]:
    """For a parameter x with the linked value y: log x, and log d(log x)/dy."""
    if isinstance(link, Log) and link.lower == 0:  # by way of x it would overflow for extreme rates
        return y, 0.0
    log_x = link.working(y) if link.positive else pt.log(y if link == IDENTITY else link.inverse(y))
    return log_x, link.log_slope(y) - log_x


def _normal(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    z = (x - mu) / sigma
    return -0.5 * z * z - (stable.log(sigma) + 0.5 * math.log(2 * math.pi))


def _log_normal_mass(lower: float, upper: float) -> float:
    near, far = special.log_ndtr([-lower, -upper] if lower > 0 else [upper, lower])
    return float(near + np.log1p(-np.exp(far - near)))


@dataclass(frozen=True, repr=False)
class Gamma(Prior):
    """Density ∝ x^(shape − 1)·exp(−rate·x), for x > 0, with mean shape/rate.

    Parameters
    ----------
    shape, rate
        Positive numbers, or the names of other parameters.

    Examples
    --------
    >>> Gamma(1.75, rate="shape")
    Gamma(shape=1.75, rate='shape')
    """

    shape: float | str
    rate: float | str

    def __post_init__(self) -> None:
        self._check(shape=positive, rate=positive)

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> "Gamma":
        """The gamma prior with a given mean and variance.

        Parameters
        ----------
        mean, variance
            Positive numbers.

        Returns
        -------
        Gamma
            With shape = mean²/variance and rate = mean/variance.

        Examples
        --------
        >>> Gamma.from_moments(2, 0.5)
        Gamma(shape=8, rate=4)
        """
        mean, variance = positive(mean, "A prior's mean"), positive(variance, "A prior's variance")
        return cls(mean**2 / variance, mean / variance)

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
        log_x, log_slope = log_of(link, y)
        scaled = log_x + stable.log(rate)
        return shape * scaled - pt.exp(scaled) - pt.gammaln(shape) + log_slope

    @staticmethod
    def variable(name: str, link: Link, shape: Tensor, rate: Tensor) -> Tensor:
        import pymc as pm

        return pm.Gamma(name, alpha=shape, beta=rate)

    @staticmethod
    def cut_variable(name: str, ends: Ends, shape: Tensor, rate: Tensor) -> Tensor:
        import pymc as pm

        return truncated(name, pm.Gamma.dist(alpha=shape, beta=rate), ends)

    def log_mass(self, lower: float, upper: float) -> float:
        low, high = (float(self.rate) * end for end in (lower, upper))
        tail = special.gammaincc if low > float(self.shape) else special.gammainc
        mass = abs(tail(self.shape, high) - tail(self.shape, low))
        return math.log(mass) if mass else -math.inf


@dataclass(frozen=True, repr=False)
class InverseGamma(Prior):
    """Density ∝ x^(−shape − 1)·exp(−scale/x), for x > 0: 1/x is `Gamma(shape, rate=scale)`.

    Parameters
    ----------
    shape, scale
        Positive numbers, or the names of other parameters. The mean is scale / (shape − 1).

    Examples
    --------
    >>> InverseGamma(3, 2000)
    InverseGamma(shape=3, scale=2000)
    """

    shape: float | str
    scale: float | str

    def __post_init__(self) -> None:
        self._check(shape=positive, scale=positive)

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        log_x, log_slope = log_of(link, y)
        return Gamma.density_of_linked(LOG, -log_x, shape, scale) + log_slope

    @staticmethod
    def variable(name: str, link: Link, shape: Tensor, scale: Tensor) -> Tensor:
        import pymc as pm

        return pm.InverseGamma(name, alpha=shape, beta=scale)

    @staticmethod
    def cut_variable(name: str, ends: Ends, shape: Tensor, scale: Tensor) -> Tensor:
        import pymc as pm

        return truncated(name, pm.InverseGamma.dist(alpha=shape, beta=scale), ends)

    def log_mass(self, lower: float, upper: float) -> float:
        return Gamma(self.shape, self.scale).log_mass(1 / upper, 1 / lower if lower else math.inf)


@dataclass(frozen=True, repr=False)
class LogNormal(Prior):
    """log x is normal.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation of log x: numbers, or the names of other parameters.

    Examples
    --------
    >>> LogNormal(0, 1.5)
    LogNormal(mu=0, sigma=1.5)
    """

    mu: float | str
    sigma: float | str

    def __post_init__(self) -> None:
        self._check(mu=finite, sigma=positive)

    @classmethod
    def from_range(cls, lower: float, upper: float, probability: float = 0.95) -> "LogNormal":
        """The prior of someone who is this sure that the value lies in a range.

        Parameters
        ----------
        lower, upper
            The ends of the range, above 0.
        probability
            That of the range. The rest lies half on either side.

        Returns
        -------
        LogNormal

        Examples
        --------
        >>> LogNormal.from_range(1, 4)
        LogNormal(mu=0.693147, sigma=0.353653)
        """
        low, high = (math.log(positive(x, "An end of a prior's range")) for x in (lower, upper))
        if low >= high or positive(probability, "The probability of a range") >= 1:
            raise DataError(
                f"A range needs lower < upper and a probability below 1, but these are {lower:g}, {upper:g} "
                f"and {probability:g}."
            )
        return cls((low + high) / 2, (high - low) / 2 / special.ndtri((1 + probability) / 2))

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        log_x, log_slope = log_of(link, y)
        return _normal(log_x, mu, sigma) + log_slope

    @staticmethod
    def variable(name: str, link: Link, mu: Tensor, sigma: Tensor) -> Tensor:
        import pymc as pm

        # PyMC starts its own LogNormal at the mean, which for a wide prior is far out in the tail.
        return pm.CustomDist(
            name,
            mu,
            sigma,
            dist=lambda mu, sigma, size: pm.LogNormal.dist(mu, sigma, size=size),
            support_point=lambda rv, size, mu, sigma: pt.exp(mu),
            default_transform=pm.distributions.transforms.log,
            class_name="LogNormal",
        )

    @staticmethod
    def cut_variable(name: str, ends: Ends, mu: Tensor, sigma: Tensor) -> Tensor:
        import pymc as pm

        return truncated(name, pm.LogNormal.dist(mu, sigma), ends)

    def log_mass(self, lower: float, upper: float) -> float:
        logs = (math.log(end) if end else -math.inf for end in (lower, upper))
        return _log_normal_mass(*((x - float(self.mu)) / float(self.sigma) for x in logs))


@dataclass(frozen=True, repr=False)
class Normal(Prior):
    """The normal density. What lies outside the parameter's range is cut off, and the rest rescaled.

    Parameters
    ----------
    mu, sigma
        The mean and the standard deviation: numbers, or the names of other parameters.

    Examples
    --------
    >>> Normal(0, 2)
    Normal(mu=0, sigma=2)
    """

    mu: float | str
    sigma: float | str

    def __post_init__(self) -> None:
        self._check(mu=finite, sigma=positive)

    @staticmethod
    def ends(link: Link) -> Ends:
        return -math.inf, math.inf

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return _normal(link.inverse(y), mu, sigma) + link.log_slope(y)

    @staticmethod
    def variable(name: str, link: Link, mu: Tensor, sigma: Tensor) -> Tensor:
        import pymc as pm

        return pm.Normal(name, mu, sigma)

    @staticmethod
    def cut_variable(name: str, ends: Ends, mu: Tensor, sigma: Tensor) -> Tensor:
        import pymc as pm

        return truncated(name, pm.Normal.dist(mu, sigma), ends)

    def log_mass(self, lower: float, upper: float) -> float:
        return _log_normal_mass(*((end - float(self.mu)) / float(self.sigma) for end in (lower, upper)))


@dataclass(frozen=True, repr=False)
class Beta(Prior):
    """Density ∝ p^(a − 1)·(1 − p)^(b − 1), where p is the parameter's place in its range, from 0 to 1.

    For a parameter whose range has an open end, p is the parameter itself.

    Parameters
    ----------
    a, b
        Positive numbers, or the names of other parameters.

    Examples
    --------
    >>> Beta(2, 2)
    Beta(a=2, b=2)
    """

    a: float | str
    b: float | str

    def __post_init__(self) -> None:
        self._check(a=positive, b=positive)

    @staticmethod
    def ends(link: Link) -> Ends:
        return (link.lower, link.upper) if math.isfinite(link.upper - link.lower) else (0.0, 1.0)

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, a: Tensor, b: Tensor) -> Tensor:
        log_beta = pt.gammaln(a) + pt.gammaln(b) - pt.gammaln(a + b)
        if math.isfinite(link.upper - link.lower):  # y is the logit of p
            return -a * pt.softplus(-y) - b * pt.softplus(y) - log_beta
        log_p, log_slope = log_of(link, y)
        return a * log_p + (b - 1) * stable.log_rest(log_p) - log_beta + log_slope

    @staticmethod
    def variable(name: str, link: Link, a: Tensor, b: Tensor) -> Tensor:
        import pymc as pm

        if (ends := Beta.ends(link)) == (0, 1):
            return pm.Beta(name, a, b)
        return _transformed(
            name,
            ends,
            lambda a, b, size: ends[0] + (ends[1] - ends[0]) * pm.Beta.dist(a, b, size=size),
            (ends[0] + ends[1]) / 2,
            a,
            b,
        )

    def log_mass(self, lower: float, upper: float) -> float:
        raise DataError("A Beta prior lies between 0 and 1, which this parameter's range cuts. Use Uniform.")


def _transformed(name: str, ends: Ends, draw: Any, middle: Tensor, *hyperparameters: Tensor) -> Tensor:
    """A variable between `ends` that is a function of one of PyMC's own."""
    import pymc as pm

    return pm.CustomDist(
        name,
        *hyperparameters,
        dist=draw,
        support_point=lambda *_: pt.as_tensor_variable(middle).astype("float64"),
        default_transform=pm.distributions.transforms.Interval(
            *(x if math.isfinite(x) else None for x in ends)
        ),
    )


@dataclass(frozen=True, repr=False)
class Uniform(Prior):
    """Constant density between two bounds, which lie within the parameter's range.

    Parameters
    ----------
    lower, upper
        Numbers, or the names of other parameters.

    Examples
    --------
    >>> Uniform(0, "shape")
    Uniform(lower=0, upper='shape')
    """

    lower: float | str
    upper: float | str

    def __post_init__(self) -> None:
        self._check(lower=finite, upper=finite)
        if not isinstance(self.lower, str) and not isinstance(self.upper, str) and self.lower >= self.upper:
            raise DataError(f"A Uniform prior needs lower < upper, but this is {self!r}.")

    @staticmethod
    def ends(link: Link) -> Ends:
        return link.lower, link.upper  # its hyperparameters narrow these

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        return link.log_slope(y) - pt.log(upper - lower)

    @staticmethod
    def variable(name: str, link: Link, lower: Tensor, upper: Tensor) -> Tensor:
        import pymc as pm

        return pm.Uniform(name, lower, upper)


@dataclass(frozen=True, repr=False)
class Reciprocal(Prior):
    """Density ∝ 1/x, for x > 0, which is flat in log x. It is improper, so the posterior may be too.

    Examples
    --------
    >>> Reciprocal().proper
    False
    """

    proper: ClassVar[bool] = False

    @staticmethod
    def density_of_linked(link: Link, y: Tensor) -> Tensor:
        return log_of(link, y)[1]

    @staticmethod
    def variable(name: str, link: Link) -> Tensor:
        return Reciprocal.cut_variable(name, (0.0, math.inf))

    @staticmethod
    def cut_variable(name: str, ends: Ends) -> Tensor:
        return with_density(name, ends, lambda x: -pt.log(x))


@dataclass(frozen=True, repr=False)
class Flat(Prior):
    """Constant density on the parameter's whole range.

    Unless that has two ends it is improper, so the posterior may be too.

    Examples
    --------
    >>> Flat()
    Flat()
    """

    proper: ClassVar[bool] = False

    @staticmethod
    def ends(link: Link) -> Ends:
        return link.lower, link.upper

    @staticmethod
    def density_of_linked(link: Link, y: Tensor) -> Tensor:
        width = link.upper - link.lower
        return link.log_slope(y) - (math.log(width) if math.isfinite(width) else 0.0)

    @staticmethod
    def variable(name: str, link: Link) -> Tensor:
        return flat_variable(name, link.lower, link.upper)


@dataclass(frozen=True, repr=False)
class LinkNormal(Prior):
    """The form of the defaults: normal on the scale of the parameter's link.

    If `of_time`, it is the log of a time that has this mean and deviation, and the parameter's prior follows
    from the power of time that is its unit. The numbers may be arrays, with one for each replication.
    """

    mu: Any
    sigma: Any
    of_time: bool = False
    quantile: float | None = None  # the time is then the life by which this share fails, and not the scale

    @property
    def hyperparameters(self) -> dict[str, Any]:
        return {"mu": self.mu, "sigma": self.sigma}

    @staticmethod
    def ends(link: Link) -> Ends:
        return link.lower, link.upper

    @staticmethod
    def density_of_linked(link: Link, y: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return _normal(y, mu, sigma)

    @staticmethod
    def variable(name: str, link: Link, mu: Tensor, sigma: Tensor) -> Tensor:
        import pymc as pm

        if link == IDENTITY or (link.lower, link.upper) == (LOG.lower, LOG.upper):
            return (Normal if link == IDENTITY else LogNormal).variable(name, link, mu, sigma)

        def draw(mu: Tensor, sigma: Tensor, size: Tensor) -> Tensor:
            return link.inverse(pm.Normal.dist(mu, sigma, size=size))

        return _transformed(name, (link.lower, link.upper), draw, link.inverse(mu), mu, sigma)

    def described(self, link: Link) -> str:
        mu, sigma = float(self.mu), float(self.sigma)
        if self.quantile:
            return f"implied by Q({self.quantile:.12g}) ~ {LogNormal(mu, sigma)!r}"
        if link == IDENTITY:
            return (
                f"{Normal(0, sigma)!r}, with time in units of {math.exp(mu):g}"
                if self.of_time
                else repr(Normal(mu, sigma))
            )
        if link.upper < math.inf:
            return f"{link.upper:g} − {LogNormal(-mu, sigma)!r}"
        start = "implied by scale ~ " if self.of_time else f"{link.lower:g} + " * bool(link.lower)
        return f"{start}{LogNormal(mu, sigma)!r}"


#: The priors by the names that text and saved files give them.
BY_NAME: dict[str, Any] = {
    kind.__name__.lower(): kind
    for kind in (Beta, Flat, Gamma, InverseGamma, LogNormal, Normal, Reciprocal, Uniform)
}

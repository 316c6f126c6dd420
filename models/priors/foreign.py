"""Priors from PreliZ and pymc-extras, known only by their `to_pymc` or `create_variable`."""

import math
import re
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace, rewrite_graph

from lifetest.likelihoods.arrays import Tensor
from lifetest.likelihoods.autodiff.tape import record
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.links import Link
from lifetest.likelihoods.system.threads import alone
from lifetest.models.priors.base import Ends, flat_variable, truncated, with_density


class Foreign:
    """The interface of a `Prior` without hyperparameters."""

    @alone()
    def __init__(self, source: Any) -> None:
        import pymc as pm

        self.source = source
        self._create = getattr(source, "create_variable", None) or source.to_pymc
        self._text = re.sub(r"\x1b\[\d+m", "", repr(source))  # PreliZ prints its name in bold
        with pm.Model(model=None) as model:
            try:
                self._draw = self._create("prior")
            except (TypeError, ValueError, KeyError, AttributeError, NotImplementedError) as error:
                if isinstance(error, AttributeError) and error.obj is pm.distributions:
                    raise DataError(
                        f"PyMC has no {error.name} distribution, so it cannot take the prior {self._text}. "
                        "Choose a like one, such as a LogNormal, or lifetest.priors.Beta."
                    ) from None
                raise DataError(
                    f"The prior {self._text} could not be made a PyMC variable ({error}). Give a number for "
                    "each of its hyperparameters."
                ) from error
        if len(model.free_RVs) == 1 and model.free_RVs != [self._draw]:
            raise DataError(
                f"A prior must be a distribution itself, but {self._text} is a function of one (transformed, "
                "scaled or not centred). Name the result, such as a LogNormal for the exp of a Normal."
            )
        if model.free_RVs != [self._draw] or self._draw.ndim or self._draw.dtype != "float64":
            raise DataError(
                "A prior must be one continuous number with fixed hyperparameters, but this is "
                f"{self._text}. For anything more, write a PyMC model around lifetest.Lifetimes."
            )
        if type(self._draw.owner.op).__name__ == "CensoredRV":
            raise DataError(
                f"A prior must be continuous, but {self._text} has mass at its bounds. Truncate it."
            )
        transform = model.rvs_to_transforms[self._draw]
        if type(transform).__name__ == "CircularTransform":
            raise DataError(
                f"The prior {self._text} is for an angle, which no parameter here is. Use Normal."
            )
        try:
            pm.logp(self._draw, 1.0)
        except NotImplementedError:
            raise DataError(
                f"PyMC has no density for the prior {self._text}. If you truncated it only to the "
                "parameter's range, give it whole; or else choose a like one, such as a truncated Normal."
            ) from None
        self._masses: dict[Ends, float] = {}
        self._lower, self._upper = _support(transform, self._draw)
        self.proper = type(self._draw.owner.op).__name__ not in ("FlatRV", "HalfFlatRV")
        if hasattr(source, "ppf") and hasattr(source, "logpdf"):
            self._check_translation()

    def _check_translation(self) -> None:
        """PreliZ hands its numbers to PyMC by name, and for some laws a name means something else there."""
        import pymc as pm

        places = np.asarray(self.source.ppf([0.2, 0.5, 0.9]), dtype=float)
        theirs = pm.logp(self._draw, places).eval(mode="FAST_COMPILE")
        if (np.abs(theirs - self.source.logpdf(places)) > 1e-3).any():
            raise DataError(
                f"PyMC takes the numbers in the prior {self._text} for another distribution than PreliZ "
                "does. Choose a like one, such as a Normal or a StudentT."
            )

    @cached_property
    @alone()
    def _density(self) -> tuple[Tensor, Tensor]:
        """A variable and its log-density, with all that is constant worked out, as a tape needs it."""
        import pymc as pm

        x = pt.dscalar()
        density = rewrite_graph(pm.logp(self._draw, x), include=("canonicalize",))
        try:
            record([x], [density])
        except DataError:
            raise DataError(
                f"The density of the prior {self._text} is not a plain formula, which `fit` needs. Use it in "
                "build_model, and sample that with pm.sample."
            ) from None
        return x, density

    def density_of_linked(self, link: Link, y: Tensor) -> Tensor:
        x, density = self._density
        return graph_replace(density, {x: link.inverse(y)}, strict=False) + link.log_slope(y)

    def ends(self, link: Link) -> Ends:
        return self._lower, self._upper

    @cached_property
    @alone()
    def _has_cdf(self) -> bool:
        import pymc as pm

        try:
            pm.logcdf(self._draw, 0.0)
        except NotImplementedError:
            return False
        return True

    def _mass_by_cdf(self, lower: float, upper: float) -> float:
        import pymc as pm

        # The mass above a bound may be too small to survive as 1 − F.
        tails = (
            pm.logccdf(self._draw, end).eval(mode="FAST_COMPILE")
            if self._lower < end < self._upper
            else whole
            for end, whole in ((lower, 0.0), (upper, -math.inf))
        )
        above, beyond = map(float, tails)
        return above + math.log1p(-math.exp(beyond - above)) if beyond < above else -math.inf

    def _mass_by_integral(self, lower: float, upper: float) -> float:
        """In pieces between some of the prior's own quantiles, so that the rule cannot miss its peak."""
        import pymc as pm
        from scipy.integrate import tanhsinh

        draws = pm.draw(self._draw, 9, random_seed=0, mode="FAST_COMPILE")
        edges, (x, density) = np.unique(np.clip([lower, *draws, upper], lower, upper)), self._density
        tape = record([x], [density])
        mass = tanhsinh(lambda x: np.exp(tape(x)[0]), edges[:-1], edges[1:]).integral.sum()
        return math.log(mass) if mass > 0 else -math.inf

    @alone()
    def log_mass(self, lower: float, upper: float) -> float:
        if self.proper and (lower, upper) not in self._masses:
            self._masses[lower, upper] = (self._mass_by_cdf if self._has_cdf else self._mass_by_integral)(
                lower, upper
            )
        return self._masses.get((lower, upper), 0.0)

    def variable(self, name: str, link: Link) -> Tensor:
        return self._create(name)

    def cut_variable(self, name: str, ends: Ends) -> Tensor:
        if self.proper and not self._has_cdf:
            x, density = self._density
            return with_density(name, ends, lambda y: graph_replace(density, {x: y}) - self.log_mass(*ends))
        return truncated(name, self._draw, ends) if self.proper else flat_variable(name, *ends)

    def __repr__(self) -> str:
        return self._text


def _support(transform: Any, draw: Tensor) -> tuple[float, float]:
    """The ends of the support, read from the transform that PyMC would sample through."""
    if transform is None:
        return -math.inf, math.inf
    lower, upper = (
        float(transform.backward(pt.constant(end), *draw.owner.inputs).eval(mode="FAST_COMPILE"))
        for end in (-math.inf, math.inf)
    )
    return min(lower, upper), max(lower, upper)

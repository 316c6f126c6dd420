"""A model and a batch of tests, with the work that several estimators can share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lifetest.inference.optimize.maximum import find_maximum
from lifetest.inference.optimize.outcome import Maximum
from lifetest.inference.posterior.mode import Mode, find_mode
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.checks import in_range, show
from lifetest.likelihoods.composites.row_likelihood import likelihood_of
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.samples import KnownScheme, Samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.likelihood import Likelihood
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.points import Points, stacked
from lifetest.likelihoods.quantities import Parameter
from lifetest.likelihoods.rows import check_support, outside_support
from lifetest.likelihoods.schemes import Complete
from lifetest.likelihoods.schemes.groups import SeveralSamples
from lifetest.models.posterior import Posterior
from lifetest.models.priors.jeffreys import Jeffreys
from lifetest.models.priors.joint import Priors


@dataclass(frozen=True)
class Effort:
    """What a method spends on each test where the user has not said. A study averages over its errors."""

    resamples: int
    least_nodes: int  # for quadrature, if the rows are few enough
    most_nodes: int
    steps_by_parameter: bool  # whether Metropolis takes a step for each parameter between draws, or only one
    samples_again: bool  # whether NUTS is run again, more carefully, if its diagnostics fail
    exact_tests: int  # simulated under each trial value of an exact interval
    progress: bool | None  # for a bootstrap's bar


ONE_TEST = Effort(
    1999, 2**15, 2**20, steps_by_parameter=True, samples_again=True, exact_tests=100_000, progress=None
)
MANY_TESTS = Effort(
    999, 0, 2**17, steps_by_parameter=False, samples_again=False, exact_tests=10_000, progress=False
)


def _partly_masked(data: LifeData) -> bool:
    labels = set(data.cause[(data.upper < np.inf) & (data.count > 0)])
    return labels != {None} and any(label is None or "|" in label for label in labels)


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    samples: Samples
    scheme: KnownScheme | None = None
    data: LifeData | None = None  # the table itself, from which units are resampled if there is no scheme
    effort: Effort = MANY_TESTS
    start: Points | None = None  # a user's guess, which every search tries

    @staticmethod
    def of(data: LifeData, model: Model) -> "Problem":
        """One test of a user's."""
        samples = as_samples(data)
        check_support(data, (model := model.for_causes(samples.labels)).support, model.name)
        # A scheme for one sample does not say which unit had which covariates, so it cannot be run again.
        scheme = (
            None if model.unit_covariates and not isinstance(data.scheme, SeveralSamples) else data.scheme
        )
        if model.whole.causes and _partly_masked(data):  # nor does any scheme say which causes stay unknown
            scheme = None
        return Problem(model.bound_to(samples), samples, scheme, data, ONE_TEST)

    def like(self, samples: Samples, scheme: KnownScheme | None = None) -> "Problem":
        """Other tests, to be fitted in the same way."""
        return Problem(self.model, samples, scheme, start=self.start)

    def starting_at(self, values: Any) -> "Problem":
        names = self.model.parameters
        if isinstance(values, Mapping):
            for name in values:
                Parameter(name).check(self.model)
        if not isinstance(values, Mapping) or len(values) < len(names):
            raise DataError(
                f"`start` needs a value for each of {', '.join(names)}, by name, but it is {show(values)}."
            )
        checked = {x: in_range(values[x], self.model.link_of(x), f"The start for {x}") for x in names}
        return replace(self, start=Points.from_values(self.model, checked)[None])

    @property
    def size(self) -> int:
        return self.samples.size

    @cached_property
    def known_scheme(self) -> KnownScheme | None:
        """The scheme; or for a table of nothing but failures, that of a complete sample."""
        kinds = self.samples
        others = kinds.survivors or kinds.intervals or kinds.truncated or self.model.unit_covariates
        return self.scheme if self.scheme or others or self.data is None else Complete(self.data.units)

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.model, self.samples)

    @cached_property
    def maximum(self) -> Maximum:
        return find_maximum(self.likelihood, self.samples, start=self.start)

    @cached_property
    def best(self) -> Points:
        """The distributions at the maximum."""
        return self.likelihood.points(self.maximum.standard)


def values_at(problem: Problem, standard: Array) -> dict[str, float]:
    """The parameters at the first replication's point."""
    model, linked = problem.model, stacked(problem.likelihood.points(standard[:1]).linked_parameters())[0]
    with np.errstate(over="ignore"):
        return {
            x: float(link.inverse(y))
            for x, link, y in zip(model.parameters, model.links, linked, strict=True)
        }


def posterior_of(problem: Problem, priors: Priors) -> Posterior:
    if isinstance(priors, Jeffreys):
        from lifetest.inference.posterior.jeffreys import for_scheme

        priors = for_scheme(problem.model, problem.known_scheme)
    return Posterior(problem.likelihood, priors)


def posterior_mode(problem: Problem, priors: Priors) -> Mode:
    mode = find_mode(posterior_of(problem, priors), problem.start)
    mode.status[outside_support(problem.samples, problem.model.support)] = Status.OUTSIDE_SUPPORT
    return mode

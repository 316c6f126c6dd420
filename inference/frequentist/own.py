"""A user's estimator: a function from one test's table to the parameters."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lifetest.inference.frequentist.point import PointResult
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status, first_status
from lifetest.likelihoods.checks import show
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError, InferenceWarning, NoEstimateError, silenced
from lifetest.likelihoods.points import Points


class OwnEstimator(PointResult):
    kinds = ("boot-p", "exact")

    def __init__(
        self,
        function: Callable[[LifeData], Any],
        problem: Problem,
        rng: np.random.Generator,
        *,
        resamples: int | None = None,
    ) -> None:
        self._function = function
        super().__init__(problem, rng, resamples=resamples)

    def _values(self, data: LifeData) -> list[float]:
        """NaN where the function says that there is no estimate."""
        names = self.problem.model.parameters
        try:
            found = self._function(data)
        except (NoEstimateError, ZeroDivisionError):
            found = None
        except Exception as error:
            raise DataError(
                f"The function failed on a test with {data.failures} failures: {error!r}. Where it has no "
                "estimate, have it return None."
            ) from error
        if found is None:
            return [np.nan] * len(names)
        found = found.values if isinstance(found, Distribution) else found
        try:
            given = found if isinstance(found, Mapping) or len(names) > 1 else {names[0]: found}
            return [float(given[name]) for name in names]
        except (KeyError, TypeError, ValueError, IndexError):
            raise DataError(
                f"The function must return a number for each of {', '.join(names)}, by name, but it "
                f"returned {show(found)}."
            ) from None

    def _solve(self) -> None:
        problem, model = self.problem, self.problem.model
        with silenced(InferenceWarning):  # a function may call `fit`
            values = np.array(
                [self._values(one_sample(problem.samples, i, problem.scheme)) for i in range(problem.size)]
            )
        inside = np.all([link.contains(x) for link, x in zip(model.links, values.T, strict=True)], axis=0)
        self.status = first_status(
            (~inside & (problem.likelihood.failures == 0), Status.NO_FAILURES),
            (np.isnan(values).any(axis=1), Status.BREAKDOWN),
            (~inside, Status.OUT_OF_RANGE),
        )
        kept = np.where(inside[:, None], values, np.nan)
        self.points = Points.from_values(model, dict(zip(model.parameters, kept.T, strict=True)))

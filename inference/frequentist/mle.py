"""Maximum likelihood."""

from functools import cached_property

import numpy as np

from lifetest.inference.doubts import maximum_doubts
from lifetest.inference.frequentist.point import PointResult
from lifetest.inference.losses import Loss
from lifetest.inference.problem import Problem
from lifetest.inference.result import LIKELIHOOD_KINDS, Estimates
from lifetest.inference.status import Status, first_status
from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.autodiff.jets import delta_method, jacobian
from lifetest.likelihoods.errors import Doubt, unknown
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Parameter, Quantity


class MaximumLikelihood(PointResult):
    kinds = LIKELIHOOD_KINDS

    _CACHED = (*PointResult._CACHED, "_corrected")

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        *,
        resamples: int | None = None,
        bias: str | None = None,
    ) -> None:
        if bias is not None and (not isinstance(bias, str) or bias not in ("cox-snell", "bootstrap")):
            raise unknown("bias correction", bias, ("cox-snell", "bootstrap"))
        self.correction = bias
        super().__init__(problem, rng, resamples=resamples)

    def _solve(self) -> None:
        self.status, self.points = self.problem.maximum.status, self.problem.best.remembering()

    @cached_property
    @np.errstate(all="ignore")
    def _corrected(self) -> Points:
        from lifetest.inference.frequentist import bias

        if self.correction == "bootstrap":
            return bias.corrected(self.points, bias.by_bootstrap(self.points, self.replicates))
        tests = max(self.resamples, self.problem.effort.exact_tests // 5)
        found = bias.cox_snell(self.problem, self.points, tests, np.random.default_rng([self.seed, 3]))
        return bias.corrected(self.points, found)

    def estimate(self, quantity: Quantity, loss: Loss) -> Estimates:
        """Corrected parameters are plugged in. Intervals stay those of the maximum."""
        if self.correction is None:
            return super().estimate(quantity, loss)
        found, lost = self._plugged_in(quantity, self._corrected), np.isnan(self._corrected.standard[:, 0])
        status = first_status(
            (lost & (self.status == Status.OK), Status.BREAKDOWN), (found.status != Status.OK, found.status)
        )
        return Estimates(found.value, status)

    def breakdown(self) -> str | None:
        return (
            f"The {self.correction} correction carries a parameter out of its range: there are too few "
            "failures for it, or the parameter is a rate. Leave `bias` out, or use the family's form with a "
            "scale."
        )

    def _correction_doubts(self) -> list[Doubt]:
        doubts = (
            [x for x in self.replicates.doubts(self.problem, 0.0) if x.code == "lost-resamples"]
            if self.correction == "bootstrap"
            else []
        )
        with np.errstate(all="ignore"):
            shifts = (
                abs(x.linked(self._corrected).value - jet.value)[0] / delta_method(jet, self.covariance)[0]
                for x in map(Parameter, self.problem.model.parameters)
                for jet in [x.linked(self.points, 1)]
            )
            if any(shift > 1.5 for shift in shifts) and not self.irregular[0]:
                text = "The bias correction is over 1.5 standard errors, too large to be trusted."
                doubts.append(Doubt("large-correction", f"{text} Prefer a posterior."))
        return doubts

    @property
    def maximised(self) -> Problem:
        return self.problem

    @cached_property
    def hessian(self) -> Array:
        return self.problem.likelihood(self.points.standard, 2).hessian

    @property
    def loglik(self) -> Array:
        return self.problem.maximum.value

    @property
    def parameter_covariance(self) -> Array:
        with np.errstate(all="ignore"):
            linked, model = self.points.linked_parameters(1), self.problem.model
            sizes = [
                np.exp(link.log_slope(y.value)) + 0 * y.value
                for link, y in zip(model.links, linked, strict=True)
            ]
            slopes = np.stack(sizes, axis=1)[..., None] * jacobian(linked)
            bound = np.stack(
                [self._on_bound(x) | self._in_corner(x) for x in map(Parameter, model.parameters)], axis=1
            )
            return np.where(
                bound[:, :, None] | bound[:, None, :], np.nan, slopes @ self.covariance @ slopes.mT
            )

    def doubts(self) -> list[Doubt]:
        return [
            *maximum_doubts(self.problem, self.covariance),
            *(self._correction_doubts() if self.correction else ()),
        ]

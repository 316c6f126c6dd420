"""What the estimators that give one distribution have in common: plug-in estimates, and their intervals."""

import copy
from abc import abstractmethod
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtri

from lifetest.inference.combined.regularity import (
    NOT_REGULAR,
    at_first_failure,
    begins_abruptly,
    covariance_at_maximum,
    irregular,
)
from lifetest.inference.frequentist import bootstrap, exact, pivotal
from lifetest.inference.frequentist.profile import profile_limits
from lifetest.inference.losses import Loss, SquaredError
from lifetest.inference.problem import Problem
from lifetest.inference.result import Estimates, Result, representable
from lifetest.inference.status import Status
from lifetest.likelihoods.arrays import Array, Flags
from lifetest.likelihoods.autodiff.jets import delta_method
from lifetest.likelihoods.checks import counted, whole
from lifetest.likelihoods.combined.incidence import CauseProbability
from lifetest.likelihoods.errors import Doubt, NoEstimateError, Remark
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import (
    Hazard,
    Moment,
    Parameter,
    Quantile,
    Quantity,
    Reliability,
    standard_error,
)

MAX_RESAMPLES = 10_000_000
_FROM_STANDARD_ERROR = ("wald", "log-wald", "boot-t")
_LARGE_SAMPLE = ("wald", "log-wald", "boot-p")
_FAR_OUT = 3.0  # a standard error on the scale of the link, beyond which the delta method means nothing
_FEW_FAILURES = 20  # with 10, those kinds cover as little as 83% for a nominal 95%
_TOO_FEW_FAILURES = 5


def checked_resamples(resamples: int) -> int:
    return whole(resamples, "resamples", 19, MAX_RESAMPLES)


def _normal_limits(centre: Array, error: Array, tails: Array) -> Array:
    """A row for each replication. They are laid out by column, which is several times as fast to work on."""
    return (centre + ndtri(tails)[:, None] * error).T


class PointResult(Result):
    losses = SquaredError
    points: Points
    _CACHED: ClassVar[tuple[str, ...]] = (
        "hessian",
        "covariance",
        "replicates",
        "pivots",
        "lattice",
        "irregular",
    )

    def __init__(self, problem: Problem, rng: np.random.Generator, *, resamples: int | None = None) -> None:
        self.resamples = problem.effort.resamples if resamples is None else checked_resamples(resamples)
        self.seed = int(rng.integers(2**62))  # resamples are drawn on demand, in whatever order is asked
        self.problem = problem
        self._solve()
        if (
            problem.size == 1 and self.maximised and self.irregular[0]
        ):  # the default must be a kind that holds
            vars(self)["kinds"] = tuple(dict.fromkeys(["profile", *self.kinds]))

    @abstractmethod
    def _solve(self) -> None:
        """Set `points` and `status` from `problem`."""

    @property
    def maximised(self) -> Problem | None:
        """The problem whose likelihood has its maximum at the estimate, if there is one."""
        return None

    @cached_property
    def irregular(self) -> Flags:
        if self.maximised is None:
            return begins_abruptly(self.points)
        return irregular(self.maximised)

    def refit(self, problem: Problem) -> Self:
        """The same estimator on other tests."""
        other = copy.copy(self)
        for name in self._CACHED:
            vars(other).pop(name, None)
        other.problem = problem
        other._solve()
        return other

    @cached_property
    def hessian(self) -> Array | None:
        """Minus the observed information, in standard coordinates, for an estimator that it describes."""
        return None

    @cached_property
    def covariance(self) -> Array:
        assert self.hessian is not None
        assert self.maximised is not None
        return covariance_at_maximum(self.maximised, self.hessian)

    @cached_property
    def replicates(self) -> bootstrap.Replicates:
        return bootstrap.replicate(
            self.problem, self, self.refit, self.resamples, np.random.default_rng([self.seed, 0])
        )

    @cached_property
    def pivots(self) -> Array:
        return pivotal.simulate_pivots(
            self.problem, self.refit, self.resamples, np.random.default_rng([self.seed, 1])
        )

    @cached_property
    def lattice(self) -> exact.Lattice:
        tests = max(self.problem.effort.exact_tests, self.resamples)
        return exact.Lattice.about(self, self.problem, self.refit, tests, [self.seed, 2])

    def estimate(self, quantity: Quantity, loss: Loss) -> Estimates:
        return self._plugged_in(quantity, self.points)

    def _plugged_in(self, quantity: Quantity, points: Points) -> Estimates:
        working, model = quantity.working(points).value, self.problem.model
        with np.errstate(over="ignore"):
            value = quantity.link(model).working_link.inverse(working)
        if isinstance(quantity, Parameter) and quantity.link(model).closed:  # a bound, to its last digit
            value = np.where(self._on_bound(quantity), quantity.at(self.points), value)
        return self._estimates(representable(value, working, quantity, model))

    @property
    def centre(self) -> Points:
        return self.points

    def plausible(self) -> tuple[Points, Array]:
        found = self.replicates.status[0] == Status.OK
        return self.replicates.points[0, :], found / max(found.sum(), 1)

    def two_sided(self, kind: str, level: float) -> tuple[str, float]:
        if kind == "profile" and self.maximised and at_first_failure(self.maximised).any():
            return kind, level  # that interval has all its risk on one side already
        return super().two_sided(kind, level)

    def predictive(self) -> tuple[Points, Array]:
        """From pivots, which make a prediction exact; or else from the bootstrap (Tian et al. 2022)."""
        if "pivotal" in self.kinds and pivotal.applies(self.problem):
            points = next(pivotal.lines(self.points, self.pivots))
        else:
            points = self.replicates.points[0, :]
        if 2 * (found := ~np.isnan(points.standard).any(axis=1)).sum() < len(found):
            raise NoEstimateError(
                "Most bootstrap replicates have no estimate. Predict from a posterior instead."
            )
        return points[found], np.full(found.sum(), 1 / found.sum())

    def predictive_doubts(self) -> list[Doubt]:
        if "pivotal" in self.kinds and pivotal.applies(self.problem):
            return []
        doubts = [x for x in self.replicates.doubts(self.problem, 0.0) if x.code == "lost-resamples"]
        if (failures := int(self.problem.likelihood.failures[0])) < _FEW_FAILURES:
            text = f"With only {counted(failures, 'failure')}, a prediction by bootstrap can be too narrow."
            doubts.append(Doubt("few-failures", f"{text} A posterior does better."))
        return doubts

    def _on_bound(self, quantity: Quantity) -> Flags:
        """Where the quantity depends on nothing but parameters whose estimates are on their bounds."""
        if not (bound := self.points.on_bound()).any():
            return np.zeros(self.problem.size, bool)
        with np.errstate(all="ignore"):
            moves = np.abs(quantity.linked(self.points, 1).gradient) > 0
        return np.asarray(bound.any(axis=1) & ~(moves & ~bound).any(axis=1))

    def spread(self, quantity: Quantity) -> Array:
        if self.hessian is None:
            return self.replicates.spread(quantity)
        unknown = self._on_bound(quantity) | self._in_corner(quantity) | self._beyond_reach(quantity)
        return np.where(unknown, np.nan, standard_error(quantity, self.points, self.covariance))

    def _in_corner(self, quantity: Quantity) -> Flags:
        """Where it depends on a threshold whose estimate is in a corner, which has no curvature."""
        if not (self.maximised and (pinned := self.maximised.maximum.pinned > 0).any()):
            return np.zeros(self.problem.size, bool)
        with np.errstate(all="ignore"):
            moves = quantity.linked(self.points, 1).gradient != 0
        return np.asarray((moves & pinned & ~at_first_failure(self.maximised)).any(axis=1))

    def _beyond_reach(self, quantity: Quantity) -> Flags:
        """Where it is at an end of its range under the estimate, but not under every likely law."""
        law = self.problem.model.whole
        if not (
            isinstance(quantity, Moment)
            or law.thresholds
            or (law.fractions and isinstance(quantity, Quantile))
        ):
            return np.zeros(self.problem.size, bool)
        return np.isinf(quantity.linked(self.points).value)

    def _does_not_hold(self, kind: str) -> Flags:
        """Where a threshold rules out this kind: no resample's first failure comes before the data's."""
        if not self.problem.model.whole.thresholds or kind not in (*_FROM_STANDARD_ERROR, "boot-p"):
            return np.zeros(self.problem.size, bool)
        if kind != "boot-p":
            return self.irregular
        return (
            at_first_failure(self.maximised).any(axis=1)
            if self.maximised
            else np.zeros(self.problem.size, bool)
        )

    def interval(self, quantity: Quantity, kind: str, level: float) -> Array:
        tails = np.array([1 - level, 1 + level]) / 2
        if (missing := (self.status != Status.OK) | self._does_not_hold(kind)).all() and self.irregular.any():
            return np.full((self.problem.size, 2), np.nan)
        with np.errstate(all="ignore"):
            limits = getattr(self, "_" + kind.replace("-", "_"))(quantity, tails)
            if kind in _FROM_STANDARD_ERROR:
                missing |= self._on_bound(quantity) | self._beyond_reach(quantity)
        return np.where(missing[:, None], np.nan, limits)

    def _with_error(self, quantity: Quantity) -> tuple[Array, Array]:
        """The estimate and its standard error, as columns."""
        return self._plugged_in(quantity, self.points).value[:, None], self.spread(quantity)[:, None]

    def _wald(self, quantity: Quantity, tails: Array) -> Array:
        estimate, error = self._with_error(quantity)
        return _normal_limits(estimate[:, 0], error[:, 0], tails)

    def _log_wald(self, quantity: Quantity, tails: Array) -> Array:
        jet = quantity.linked(self.points, 1)
        error = delta_method(jet, self.covariance)
        return quantity.link(self.problem.model).inverse(_normal_limits(jet.value, error, tails))

    def _boot_p(self, quantity: Quantity, tails: Array) -> Array:
        return self.replicates.percentile(quantity, tails)

    def _boot_t(self, quantity: Quantity, tails: Array) -> Array:
        studentised = self.replicates.studentised(quantity, quantity.working(self.points).value, tails)
        estimate, error = self._with_error(quantity)
        return np.where(error == 0, estimate, estimate - studentised[:, ::-1] * error)

    def _profile(self, quantity: Quantity, tails: Array) -> Array:
        assert self.maximised is not None
        return quantity.link(self.problem.model).inverse(
            profile_limits(self.maximised, quantity, tails[1] - tails[0])
        )

    def _pivotal(self, quantity: Quantity, tails: Array) -> Array:
        return pivotal.limits(self.points, self.pivots, quantity, tails)

    def _exact(self, quantity: Quantity, tails: Array) -> Array:
        return self.lattice.limits(self.points, quantity, tails)

    def lost_resamples(self, kind: str) -> Array:
        if kind == "pivotal":
            return np.full(self.problem.size, float(pivotal.lost(self.pivots)))
        return self.replicates.lost if kind.startswith("boot") else super().lost_resamples(kind)

    def _infinite_nearby(self, quantity: Quantity, level: float) -> bool:
        """Whether the quantity is infinite at a Wald limit of one of the coordinates."""
        covariance = self.covariance[0]
        steps = (
            ndtri((1 + level) / 2) * covariance / np.sqrt(np.maximum(np.diag(covariance), 1e-300))[:, None]
        )
        around = Points(
            self.points.model, self.points.standard[0] + np.r_[steps, -steps], self.points.anchor[0]
        )
        return bool(np.isinf(quantity.working(around).value).any())

    def estimate_doubts(self, quantity: Quantity, loss: Loss) -> list[Doubt]:
        if not (
            self.maximised
            and isinstance(quantity, Parameter)
            and quantity.name in self.problem.model.whole.thresholds
        ):
            return []
        if not at_first_failure(self.maximised)[0, self.problem.model.axes.names.index(quantity.name)]:
            return []
        text = f"The {quantity} is put at the first failure, which is about one standard error too late."
        return [Remark("at-first-failure", text)]

    def interval_doubts(self, quantity: Quantity, kind: str, level: float) -> list[Doubt]:
        doubts, failures = [], int(self.problem.likelihood.failures[0])
        profile = "'profile'" if "profile" in self.kinds else "'profile', with method='mle',"
        if self._does_not_hold(kind)[0]:
            return [
                Doubt("not-regular", f"{NOT_REGULAR} The kind {profile} holds here, and so does a posterior.")
            ]
        if kind == "profile" and len(self.problem.likelihood.latest_thresholds) > 1 and quantity.of_the_law:
            doubts.append(
                Doubt("thresholds", "This profile varies one threshold at a time, so it may be too short.")
            )
        if kind == "boot-p" and self.irregular[0]:
            doubts.append(
                Doubt("not-regular", f"{NOT_REGULAR} A bootstrap is unreliable then. Prefer a posterior.")
            )
        if (
            kind in _FROM_STANDARD_ERROR
            and self.problem.model.whole.thresholds
            and self._beyond_reach(quantity)[0]
        ):
            return [Doubt("far-tail", f"It is at an end of its range. The kind {profile} holds there.")]
        if kind in _FROM_STANDARD_ERROR and self._on_bound(quantity)[0]:
            what = "Its estimate is" if isinstance(quantity, Parameter) else "It rests on an estimate that is"
            return [Doubt("on-bound", f"{what} on the bound of its range. The kind {profile} holds there.")]
        if (
            isinstance(quantity, Hazard)
            and quantity.t == 0
            and np.isinf(quantity.linked(self.points).value[0])
        ):
            doubts.append(
                Doubt(
                    "far-tail",
                    "h(0) jumps between 0 and infinity with the shape, so its interval says little.",
                )
            )
        if (
            kind in _FROM_STANDARD_ERROR
            and (
                isinstance(quantity, Moment)
                or (isinstance(quantity, Quantile) and self.problem.model.whole.fractions)
            )
            and self._infinite_nearby(quantity, level)
        ):
            doubts.append(
                Doubt(
                    "infinite",
                    f"The data allow an infinite {quantity}, which a {kind} interval cannot show. The kind "
                    f"{profile} does.",
                )
            )
        if kind.endswith("wald") and isinstance(quantity, Reliability | Hazard | CauseProbability):
            with np.errstate(all="ignore"):
                error = delta_method(quantity.linked(self.points, 1), self.covariance)[0]
            if error > _FAR_OUT:
                doubts.append(
                    Doubt(
                        "far-tail",
                        f"{quantity} lies so far out in a tail that a {kind} interval says little. The kind "
                        f"{profile} holds there.",
                    )
                )
        if kind.startswith("boot"):
            doubts += self.replicates.doubts(self.problem, level)
        if kind == "exact":
            doubts += self.lattice.doubts(self.points, level)
        if kind == "pivotal":
            doubts += pivotal.doubts(self.problem.model, quantity, self.pivots, level)
        if kind in _LARGE_SAMPLE and failures < _FEW_FAILURES:
            better = "'pivotal' is exact here" if pivotal.applies(self.problem) else f"{profile} does better"
            doubts.append(
                (Remark if failures >= _TOO_FEW_FAILURES else Doubt)(
                    "few-failures",
                    f"With only {counted(failures, 'failure')}, {kind} intervals can cover much "
                    f"less often than their level says. The kind {better}.",
                )
            )
        return doubts

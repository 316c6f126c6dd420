"""Which combined law to try, when no plain family describes the data."""

from collections.abc import Iterator, Sequence

import numpy as np

from lifetest.inference.diagnostics.goodness import bootstrap_test, testable
from lifetest.inference.doubts import tie_doubts
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status
from lifetest.likelihoods.combined.competing import CompetingRisks
from lifetest.likelihoods.combined.limited import LimitedFailure
from lifetest.likelihoods.combined.mixture import Mixture
from lifetest.likelihoods.combined.threshold import Threshold
from lifetest.likelihoods.data.causes import names_among
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, changed
from lifetest.likelihoods.errors import DataError, Doubt
from lifetest.likelihoods.lookup import as_model
from lifetest.likelihoods.model import Model
from lifetest.results.analysis import Analysis

_RESAMPLES, _REJECTED = 199, 0.0151  # for each of two tests
_LEAST_FAILURES = 10
_MOST_ROWS = {1: 20_000, 2: 20_000, 3: 1500}  # by number of parameters: beyond this the test is slow
_BETTER = 2.0  # in AIC


def _rejected(problem: Problem) -> bool | None:
    """None if it cannot be tested. The seed is fixed, so that the same data get the same advice."""
    assert problem.data is not None
    rows = len(problem.data) * (10 if problem.samples.intervals or problem.samples.windows else 1)
    if rows > _MOST_ROWS.get(len(problem.model.parameters), 0) or problem.maximum.status[0] != Status.OK:
        return None
    return bool(bootstrap_test(testable(problem), _RESAMPLES, np.random.default_rng(0))[1].min() < _REJECTED)


def _all_rejected(fits: Sequence[Analysis]) -> bool:
    """Whether the best family is rejected. One with two parameters is quicker to test, so it goes first."""
    quick = next((fit for fit in fits if len(fit.model.parameters) < 3), fits[0])
    return bool(_rejected(quick.problem)) and (quick is fits[0] or _rejected(fits[0].problem) is not False)


def _candidates(data: LifeData) -> Iterator[tuple[Model, str]]:
    for family in ("normal",) if data.signed else ("weibull", "lognormal"):
        if not data.signed:
            yield Threshold(family), "no unit fails before some age"
        if data.failures < data.units:
            yield LimitedFailure(family), "only some units can fail"
        yield Mixture(weak=family, strong=family), "the units are of two kinds"
        yield CompetingRisks(early=family, late=family), "each unit can fail in two ways"


def _aic(problem: Problem) -> float:
    return float(2 * len(problem.model.parameters) - 2 * problem.maximum.value[0])


def _of_a_bend(fits: Sequence[Analysis]) -> Doubt:
    data, plain = changed(fits[0].data, cause=None), np.nanmin([_aic(fit.problem) for fit in fits])
    best: dict[str, tuple[float, Model]] = {}
    for model, meaning in _candidates(data):
        if (gain := plain - _aic(Problem.of(data, model))) > best.get(meaning, (_BETTER,))[0]:
            best[meaning] = gain, model
    text = f"A test of fit rejects {'even the best plain family' if len(fits) > 1 else 'this family'}."
    if not best:
        rest = "No threshold, limited failure, mixture or competing risks fits clearly better."
        return Doubt("rejected", f"{text} {rest} Look for rounding, or for groups of units, in the data.")
    tries = (
        f"{model!r} ({meaning}; AIC lower by {gain:.1f})"
        for meaning, (gain, model) in sorted(best.items(), key=lambda x: -x[1][0])
    )
    return Doubt(
        "try-combined", f"{text} Try {', or '.join(tries)}. Give compare a list of these to rank them."
    )


def _of_a_silence(fits: Sequence[Analysis]) -> Iterator[Doubt]:
    """A family with a very long tail passes the test of fit if failures have ceased, and then misleads."""
    data = fits[0].data
    failed, used = (data.upper < np.inf) & (data.count > 0), data.count > 0
    if data.signed or data.lower[used].max() < 1.5 * data.upper[failed].max():
        return
    model = LimitedFailure("weibull")
    if (gain := np.nanmin([_aic(fit.problem) for fit in fits]) - _aic(Problem.of(data, model))) > _BETTER:
        yield Doubt(
            "try-combined",
            f"Failures ceased well before the test did. Try {model!r} (only some units can fail; AIC lower "
            f"by {gain:.1f}).",
        )


def what_to_try(fits: Sequence[Analysis]) -> list[Doubt]:
    """From fits of one set of data, the best first."""
    if not fits or any(fit.model.whole.causes for fit in fits):
        return []
    data, causes = fits[0].data, names_among(as_samples(fits[0].data).labels)
    if len(causes) > 1:
        family = as_model("normal" if data.signed else "weibull").name
        text = (
            f"The data name {len(causes)} causes of failure "
            f"({', '.join(causes[:6])}{', ...' * (len(causes) > 6)}), which this fit does not tell apart. "
            f"CompetingRisks({family!r}) gives each its own law, and the life if one were designed out."
        )
        return [Doubt("try-combined", text)]
    if any(tie_doubts(fits[0].problem)):  # rounding would pass for a bend
        return []
    if data.failures < _LEAST_FAILURES or any(
        x.model.whole.is_combined or x.model.covariate_names for x in fits
    ):
        return []
    try:
        return [_of_a_bend(fits)] if _all_rejected(fits) else list(_of_a_silence(fits))
    except DataError:  # a user's law may not survive being simulated, and advice must stop nothing
        return []

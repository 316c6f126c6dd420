"""Any test of any family ends in a maximum or a named error, and an independent search bears out both."""

import numpy as np
import pytest
from reference_laws import POSITIVE
from reference_search import Search

import lifetest as lt
from lifetest.inference import explain
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.lookup import as_model
from lifetest.results.analysis import analyse

FAMILIES = list(POSITIVE.values())  # test_general.py has the others


def schemes(truth, n, rng):
    m = int(rng.integers(2, n + 1))
    removals = rng.multinomial(n - m, np.ones(m) / m).tolist()
    early, late = truth.ppf(np.sort(rng.uniform(0.1, 0.95, 2)))
    looks = truth.ppf(np.sort(rng.uniform(0.05, 0.95, rng.integers(1, 7))))
    return [
        lt.Complete(n),
        lt.TypeI(n, late),
        lt.TypeII(n, m),
        lt.ProgressiveTypeII(removals),
        lt.HybridTypeI(n, m, late),
        lt.HybridTypeII(n, m, early),
        lt.ProgressiveHybridTypeI(removals, late),
        lt.ProgressiveHybridTypeII(removals, early),
        lt.GeneralizedProgressiveHybridTypeII(removals, early, late),
        lt.ProgressiveInterval(n, looks, fractions=[0.2] * len(looks)),
    ]


def random_case(seed):
    """One of the ten schemes, left-truncated or current-status data, from the family's law or another."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    law = (family if rng.random() < 0.7 else FAMILIES[rng.integers(len(FAMILIES))]).law
    spans = {"shape": (-0.5, 1), "scale": (-6, 9), "power": (-0.7, 1.3), "alpha": (-2, 3)}
    spans |= {"chen": {"shape": (-0.7, 0.3), "rate": (-4, 1)}, "gompertz": {"shape": (-5, 1)}}.get(
        law.name, {}
    )
    truth = law(**{name: 10 ** rng.uniform(*spans[name]) for name in law.parameters})
    n, kind = int(rng.choice([3, 4, 5, 8, 12, 20, 50, 150])), rng.integers(14)
    if kind < 10:
        return family, schemes(truth, n, rng)[kind].simulate(truth, seed=rng)
    share = rng.uniform(0.1, 0.9, n)
    if kind < 13:
        life, stop = truth.ppf(share + (1 - share) * rng.random(n)), truth.ppf(rng.uniform(0.9, 0.999))
        return family, lt.LifeData.from_events(np.minimum(life, stop), life <= stop, entry=truth.ppf(share))
    look, failed = truth.ppf(share), rng.random(n) < share
    return family, lt.LifeData(np.where(failed, 0, look), np.where(failed, look, np.inf))


def point_of(problem, search):
    """The library's maximum in the coordinates of the search."""
    law = problem.model.family.law
    logs = dict(zip(law.parameters, problem.maximum.standard[0], strict=True))
    log_shape = search.sign * logs.pop(law.exponent, 0.0)
    offset = logs.pop("scale", 0.0) + np.exp(log_shape) * (search.middle - problem.likelihood.anchor[0])
    return np.array([log_shape, offset, sum(logs.values())])[search.free]


def check(family, data):
    problem, search = Problem.of(data, as_model(family)), Search(data, family.law.name)
    maximum, (x, highest) = problem.maximum, search.best()
    status = Status(maximum.status[0])
    if status == Status.OK:
        assert highest <= maximum.value[0] + 1e-5
        assert search.loglik(point_of(problem, search)) == pytest.approx(maximum.value[0], abs=1e-6)
        assert highest > maximum.value[0] - 1e-4 or analyse(problem, "mle", None, 1, {}).warnings
    else:
        assert status != Status.NOT_CONVERGED
        assert explain.no_estimate(status, problem, None).startswith("No maximum likelihood estimate")
        assert not search.is_peak(x) or highest <= maximum.supremum[0] + 1e-5
    return status


@pytest.mark.parametrize("seed", range(27))
def test_outcome_is_borne_out(seed):
    check(*random_case(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(27, 1200))
def test_outcome_is_borne_out_widely(seed):
    check(*random_case(seed))


@pytest.mark.slow
@pytest.mark.parametrize("law", [family for family in FAMILIES if family.law is family], ids=lambda x: x.name)
@pytest.mark.parametrize("name", lt.datasets.names())
def test_outcome_is_borne_out_on_the_data_sets(name, law):
    check(law, lt.datasets.load(name))


@pytest.mark.parametrize(
    "name", ["weibull", "inverse-weibull", "exponentiated-weibull", "alpha-power-weibull"]
)
@pytest.mark.parametrize(
    "scheme",
    [lt.HybridTypeI(12, 9, 0.6), lt.ProgressiveInterval(8, [0.3, 0.6, 1, 1.5])],
    ids=["times", "counts"],
)
def test_a_batch_agrees_with_single_fits(name, scheme):
    size, family = 6 if len(lt.families[name].parameters) > 2 else 60, lt.families[name]
    samples = scheme.replicate(lt.Weibull(2, 1), size, np.random.default_rng(1))
    batch = Problem(as_model(family), samples).maximum
    singles = [Problem.of(one_sample(samples, i), as_model(family)).maximum for i in range(size)]
    assert batch.status.tolist() == [single.status[0] for single in singles]
    np.testing.assert_allclose(batch.value, [single.value[0] for single in singles], atol=1e-8)
    np.testing.assert_allclose(batch.standard, [single.standard[0] for single in singles], atol=1e-5)

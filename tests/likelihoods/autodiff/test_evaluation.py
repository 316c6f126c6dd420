"""The interpreter against NumPy. They must agree exactly, since a process changes from one to the other."""

import subprocess
import sys

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_array_equal

import lifetest as lt
from lifetest.inference.problem import Problem
from lifetest.inference.simulation import simulate
from lifetest.likelihoods.autodiff import evaluation, operations
from lifetest.likelihoods.autodiff.evaluation import Interpreter, add_rows, at_each
from lifetest.likelihoods.autodiff.fusion import fused
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.likelihoods.autodiff.programs import program_of
from lifetest.likelihoods.autodiff.tape import Tape
from lifetest.likelihoods.distribution import model_of, one_point
from lifetest.likelihoods.logmath.special import Special
from lifetest.likelihoods.lookup import as_model

VALUES = np.array([0.0, 1.0, -1.0, 1e-9, 0.3, -2.5, 7.0, 20.1, 800.0, -800.0, np.inf, -np.inf, np.nan])


@pytest.fixture
def both(monkeypatch):
    """Do some work with the interpreter, plain and fused, seeing that it is used; and then without."""
    Interpreter.load()
    fresh = {}
    interpreter, calls = Interpreter.add_rows, []
    monkeypatch.setattr(Interpreter, "charge", lambda since: None)

    def counted(*arguments):
        calls.append(1)
        return interpreter(*arguments)

    def run(work, fuse=True):
        monkeypatch.setattr(Interpreter, "add_rows", counted)
        results = []
        for version in (lambda program: program, fused) if fuse else (lambda program: program,):

            def program_for(tape, columns, elements, version=version):
                key = tape, columns, version is fused
                if key not in fresh:
                    fresh[key] = version(program_of(tape, columns))
                return fresh[key]

            monkeypatch.setattr(evaluation, "program_for", program_for)
            calls.clear()
            results.append(work())
            assert calls
        assert_array_equal(results[0], interpreted := results[-1])
        monkeypatch.setattr(Interpreter, "add_rows", None)
        return interpreted, work()

    return run


OWN = {"where": 3, "softplus": 1, "log1mexp": 1, "tri_gamma": 1, "sigmoid": 1, "round": 1, "from_boolean": 1}


@pytest.mark.parametrize("name", sorted({*operations._NATIVE, *operations.LOGICAL, *OWN}))
def test_each_operation(name, both):
    count = OWN.get(name) or operations.function(name).nin
    values = VALUES[:2] if name in (*operations.LOGICAL, "from_boolean") else VALUES
    table = np.stack(np.meshgrid(*[values[::2] if count > 2 else values] * count), axis=-1).reshape(-1, count)
    steps = (*(("input", i) for i in range(count)), ("constant", 0.0), ("not_equal", 0, count))
    tape = Tape((*steps, (name, count + 1 if name == "where" else 0, *range(1, count))), (count + 2,))
    interpreted, by_numpy = both(lambda: at_each(tape, table, ()))
    assert_array_equal(interpreted, by_numpy)
    with np.errstate(all="ignore"):
        assert_array_equal(interpreted[0], operations.function(name)(*table.T))


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (5, 1), (3, 300), (700, 1)])
@pytest.mark.parametrize("share", [0.0, 0.02, 0.6, 1.0])
def test_weighted_sums_with_rare_cases(shape, share, both):
    def formula(v, t):
        rare = pt.switch(t * v[1] < share, pt.log(t) * v[0], pt.exp(v[0] * t))
        return [rare, rare, v[1], pt.switch(v[1] < share, 2.0, 3.0), t**2.0]

    rng, tape = np.random.default_rng(1), Kernel(formula, 2, 1).tape(0)
    a, b = variables = rng.uniform(0.01, 1, (2, *shape))
    times, weight = rng.uniform(0.01, 1, (2, 300, 9))
    tests = rng.integers(9, size=shape[0])

    def work():
        add_rows(tape, variables, times[None], weight, tests, totals := np.zeros((5, *shape)))
        return totals

    t, w = times[:, tests, None], weight[:, tests, None]
    rare = np.where(t * b < share, np.log(t) * a, np.exp(a * t))
    expected = [(w * x).sum(axis=0) for x in (rare, rare, b, np.where(b < share, 2, 3), t * t + 0 * a)]
    assert_array_equal(*(found := both(work)))
    np.testing.assert_allclose(found[0], expected, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("size", [1025, 1300])
@pytest.mark.parametrize("share", [0.0, 0.02, 1.0])
def test_many_inputs_at_one_point(size, share, both):
    def formula(v, t, u):
        return [pt.switch(t < share, pt.log(t) * v[0], pt.exp(v[1]) * t - u), v[1], t, -0.0 * pt.exp(t)]

    tape, t = Kernel(formula, 2, 2).tape(0), np.random.default_rng(1).uniform(size=(size // 5, 5)).T
    found = both(lambda: at_each(tape, np.array([[[0.3, 1.5]]]), (t, 2)))
    expected = np.where(t < share, np.log(t) * 0.3, np.exp(1.5) * t - 2), 1.5 + 0 * t, t, 0 * t
    assert_array_equal(*found)
    np.testing.assert_allclose(found[0], expected, rtol=1e-13)


def test_only_a_program_that_is_much_used_is_fused():
    tape = Kernel(lambda v, t: [v[0] * t + 1], 1, 1).tape(0)
    found = [evaluation.program_for(tape, range(1, 2), evaluation.WORTH_FUSING // 2) for _ in range(4)]
    assert [program.is_fused for program in found] == [False, False, True, True]
    assert found[2] is found[3]


@pytest.mark.parametrize("fuse", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "family", [*lt.families, lt.Fixed("weibull", shape=1.3), lt.Threshold("lognormal")], ids=str
)
def test_every_likelihood(family, fuse, both):
    data = lt.LifeData([0.4, 0.7, 0, 0.8, 0.2], [0.4, 0.7, 0.5, np.inf, 0.3], entry=[0, 0.2, 0, 0, 0.1])
    likelihood = Problem.of(data, as_model(family)).likelihood
    points = np.random.default_rng(1).normal(scale=3, size=(1, 60, len(likelihood.model.parameters)))
    for at in (points, points[:, 0]):
        assert_array_equal(*both(lambda at=at: likelihood(at, 1).gradient, fuse))


def test_a_batch_of_fits(both):
    truth = lt.InverseWeibull(2, 3)

    def work():
        rng = np.random.default_rng(1)
        return simulate(model_of(truth), lt.TypeI(30, 6), one_point(truth), 600, rng)[0].maximum.standard

    assert_array_equal(*both(work))


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_in_a_function_that_is_called_back(error):
    def fail(x):
        raise error

    Interpreter.load()
    tape = Tape((("input", 0), (Special(f"raises {error.__name__}", fail).name, 0)), (1,))
    with pytest.raises(error):
        at_each(tape, np.ones((3, 1)), ())


def test_one_small_fit_does_not_wait_for_numba():
    script = "import sys, lifetest as lt; lt.fit(lt.datasets.load('guinea-pigs'), 'weibull', 'mle').summary()"
    subprocess.run([sys.executable, "-c", f"{script}; assert 'numba' not in sys.modules"], check=True)

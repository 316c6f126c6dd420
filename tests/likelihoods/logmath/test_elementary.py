"""Our exp, expm1, log and log1p against mpmath, and against the C library at the ends of their ranges."""

import subprocess
import sys
import threading
import warnings

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lifetest.likelihoods.logmath import elementary, series
from lifetest.likelihoods.system.threads import alone

TINY, HUGE = np.finfo(float).tiny, np.finfo(float).max
EDGES = [0.0, 5e-324, TINY, 1e-20, 2.0**-53, 0.5, 1.0, 2.0, 40.0, 700.0, 708.4, 709.782712893384, 710.0]
EDGES += [745.1, 745.2, 746.0, 1e5, 2.0**53, HUGE / 2, np.inf, np.nan]


@pytest.fixture(params=elementary.NAMES)
def function(request):
    if not elementary.can_use_series():
        pytest.skip("this processor has no AVX2")
    with np.errstate(all="ignore"):
        yield elementary.from_series(request.param)


def arguments(count):
    """Of every size, and close to 1, to the edges and to where the power of two changes."""
    rng = np.random.default_rng(1)
    small = np.exp(rng.uniform(-42, 0, count)) * rng.choice([-1, 1], count)
    anything = rng.integers(2**63, size=count).view(float)
    turns = np.log(2) * (rng.integers(5, size=count) + 0.5) + small / 10, np.sqrt(2) + small / 10
    edges = [np.nextafter(EDGES, 0), EDGES, np.nextafter(EDGES, np.inf)]
    x = np.concatenate([rng.uniform(0, top, count) for top in (3, 45, 750)] + [small, 1 + small, *turns])
    x = np.concatenate([x, anything[np.isfinite(anything)], *edges])
    return np.r_[x, -x]


@pytest.mark.parametrize("count", [400, pytest.param(20_000, marks=pytest.mark.slow)])
def test_the_error_is_under_one_unit_in_the_last_place(function, count):
    x, exact = arguments(count), getattr(mpmath, function.__name__)
    theirs = getattr(np, function.__name__)(x)
    x = x[np.isfinite(theirs) & (np.abs(x) < 800 if "exp" in function.__name__ else True)]
    with mpmath.workprec(120):
        pairs = ((exact(mpmath.mpf(a)), b) for a, b in zip(x.tolist(), function(x).tolist(), strict=True))
        errors = [abs(true - found) / float(np.spacing(abs(float(true)))) for true, found in pairs]
    assert len(errors) > 5 * count
    assert max(errors) < 1


def test_zeros_infinities_and_nans_are_the_usual_ones(function):
    x = arguments(2000)
    ours, theirs = function(x), getattr(np, function.__name__)(x)
    assert_allclose(ours, theirs, rtol=1e-15, atol=5e-324)  # it holds NaNs and infinities to their places
    zero = theirs == 0
    assert zero.any()
    assert_array_equal(np.signbit(ours[zero]), np.signbit(theirs[zero]))
    assert function(1.0 if function.__name__ == "log" else 0.0) == (function.__name__ == "exp")


def test_the_digits_do_not_depend_on_the_neighbours_or_the_layout(function):
    x = arguments(300)
    expected = np.array([function(one) for one in x])
    order = np.random.default_rng(2).permutation(len(x))
    assert_array_equal(function(x), expected)
    assert_array_equal(function(x[order]), expected[order])
    assert_array_equal(function(x[::-3]), expected[::-3])
    for length in range(20):
        room = np.full(24, 7.0)
        room[1 : 1 + length] = x[:length]
        function(room[1 : 1 + length], out=room[1 : 1 + length])
        assert_array_equal(room, np.r_[7.0, expected[:length], [7.0] * (23 - length)])


def test_the_plain_functions_give_no_warning():
    with warnings.catch_warnings(action="error"):
        assert_array_equal(elementary.exp(np.array([np.inf, 800, np.nan, 0])), [np.inf, np.inf, np.nan, 1])
        assert_array_equal(elementary.log(np.array([0, -1, 1])), [-np.inf, np.nan, 0])


@pytest.mark.parametrize("features", [{}, {"AVX2": True, "FMA3": True, "AVX512_SKX": True}])
def test_other_processors_keep_numpys(features, monkeypatch):
    monkeypatch.setattr(elementary._core, "__cpu_features__", features)
    assert elementary.quickest.__wrapped__("exp") is np.exp


def test_a_system_that_forbids_new_machine_code_keeps_numpys(monkeypatch):
    def refuse(assembly):
        raise PermissionError

    monkeypatch.setattr(elementary._core, "__cpu_features__", {"AVX2": True, "FMA3": True})
    assert elementary.quickest.__wrapped__("log") is not np.log
    monkeypatch.setattr(series, "machine_code", refuse)
    assert elementary.quickest.__wrapped__("log") is np.log


def test_the_first_call_does_not_wait_for_a_thread_that_is_compiling():
    with alone():
        (thread := threading.Thread(target=elementary.from_series, args=["expm1"])).start()
        thread.join(120)
        assert not thread.is_alive()


def test_first_calls_in_many_threads_at_once():
    script = """
import gc, math
from concurrent.futures import ThreadPoolExecutor
from lifetest.likelihoods.logmath import elementary
made = list(ThreadPoolExecutor(8).map(elementary.quickest, sorted(elementary.NAMES * 4)))
gc.collect()
assert all(math.isclose(f(0.3), getattr(math, f.__name__)(0.3), rel_tol=1e-15) for f in made)
"""
    subprocess.run([sys.executable, "-c", script], check=True)

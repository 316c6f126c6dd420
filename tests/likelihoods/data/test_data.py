import copy
import pickle
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from lifetest.likelihoods import checks
from lifetest.likelihoods.data.conversion import as_samples, one_sample
from lifetest.likelihoods.data.table import LifeData, annotated
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.schemes import TypeII

INF = np.inf


def test_columns_keep_their_order_and_single_numbers_fill_every_row():
    data = LifeData([7, 0, 3, 5], [INF, 2, 3, 5], [10**9, 2, 1, 0])
    assert (len(data), data.units, data.failures, data.scheme) == (4, 10**9 + 3, 3, None)
    expected = {"lower": [7.0, 0, 3, 5], "upper": [INF, 2, 3, 5], "count": [10**9, 2, 1, 0], "entry": 0.0}
    pd.testing.assert_frame_equal(data.to_frame(), pd.DataFrame(expected))


@pytest.mark.parametrize("failed", [[1, 0], [True, False], [1.0, 0.0], pd.array([True, False], "boolean")])
def test_events(failed):
    assert LifeData.from_events([Decimal(2), 3], failed, 4, 1) == LifeData([2, 3], [2, INF], [4, 4], [1, 1])


@pytest.mark.parametrize("clone", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_data_and_its_copies_cannot_change(clone):
    source = np.array([1.0, 2.0])
    data = clone(annotated(LifeData(source, source), TypeII(2, 2)))
    source[0] = 9
    expected = TypeII(2, 2).observe([1, 2])
    assert (data, hash(data)) == (expected, hash(expected))
    assert data != LifeData([1, 2], [1, 2])
    assert data != TypeII(2, 2).observe([1, 3])
    for column in (data.lower, data.upper, data.count, data.entry):
        with pytest.raises(ValueError, match="read-only"):
            column[0] = 5
    with pytest.raises(AttributeError):
        data.units = 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], INF), "row 2 is missing"),
        (([1, 2], [1, None]), "row 2 is None"),
        (([1, "2"], INF), "row 2 is '2'"),
        ((pd.Series([1, pd.NA], dtype=object), INF), "row 2 is <NA>"),
        ((np.ma.array([1, 2], mask=[0, 1]), INF), "row 2 is masked"),
        (([1, 2j], INF), "row 2 is 2j"),
        (([True, False], INF), "row 1 is True"),
        (({1, 2}, INF), "a list of numbers"),
        (([1, -2], INF), "row 2 is -2"),
        (([1, INF], INF), "row 2 is inf"),
        (([1, 10**400], INF), "row 2 is inf"),
        (([1, 0], [1, 0]), "row 2 fails at 0"),
        (([1, 3], [1, 2.5]), "row 2 has lower 3 and upper 2.5"),
        (([1, 3], INF, 1, [0, 4]), "row 2 has entry 4 and time 3"),
        (([1, 3], INF, 1, -1), "`entry`.* -1"),
        (([1, 2], INF, [1, 1.5]), "row 2 is 1.5"),
        (([1, 2], INF, [1, -1]), "row 2 is -1"),
        (([1, 2], INF, [1, INF]), "at most"),
        ((1, INF, 2**53 + 1), "at most"),
        (([1, 2], INF, [2**53, 1]), "above the limit"),
        ((np.ones(2048), INF, 2**53), "above the limit"),
        ((range(10**12), INF), "limit of 50,000,000 rows"),
        (([1, 2], INF, 0), "at least one unit"),
        (([], []), "at least one unit"),
        (([1, 2], [3]), "`lower` has 2, `upper` has 1"),
        (([[1, 2]], INF), r"shape \(1, 2\)"),
        (([[1, 2], [3]], INF), "flat list"),
        ((np.array(["2020-01-01"], "M8[D]"), INF), "dates or durations"),
        ((pd.to_timedelta([1], unit="D"), INF), "dates or durations"),
    ],
)
def test_bad_tables_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        LifeData(*arguments)


@pytest.mark.parametrize("status", [2, -1, 0.5, "yes", None, np.nan])
def test_bad_status_is_refused(status):
    with pytest.raises(DataError, match=r"`failed`.*row 2"):
        LifeData.from_events([1, 2], [1, status])


def test_only_a_scheme_can_vouch_for_a_table():
    with pytest.raises(TypeError, match="scheme"):
        LifeData([1, 2], [1, 2], scheme=TypeII(2, 1))
    with pytest.raises(DataError, match="tests 3 units"):
        annotated(LifeData([1, 2], [1, 2]), TypeII(3, 2))


def test_long_tables_are_shown_by_their_ends():
    data = LifeData.from_events(np.arange(1, 1001))
    lines = repr(data).splitlines()
    assert lines[0] == "LifeData: 1,000 units, 1,000 failures, 1,000 rows"
    assert (len(lines), lines[-1].split()) == (23, ["1000", "1000", "1"])
    assert data._repr_html_().count("<tr>") == 22


def test_samples_split_by_kind_without_empty_rows():
    # The first and the last row are survivors that left as they entered, and say nothing.
    lower, upper = [0, 6, 2, 0, 9, 3, 7], [INF, INF, 2, 1, 9, 5, INF]
    data = LifeData(lower, upper, [1, 2, 3, 4, 0, 5, 6], [0, 4, 2, 0, 1, 0, 7])
    samples = as_samples(data)
    found = [samples.failures, samples.survivors, samples.intervals, samples.entries]
    assert [rows.time.tolist() for rows in found] == [[[2]], [[6]], [[0, 3]], [[4, 2]]]
    assert [rows.count.tolist() for rows in found] == [[[3]], [[2]], [[4, 5]], [[2, 3]]]
    assert samples.intervals.upper.tolist() == [[1, 5]]
    with pytest.raises(ValueError, match="entry age"):
        one_sample(samples, 0)
    exact = as_samples(LifeData(1, 1))
    assert (exact.survivors, exact.intervals, exact.entries) == (None, None, None)


def test_one_sample_is_in_time_order():
    data = LifeData([2, 2, 2, 0], [3, INF, 2, 1], [1, 2, 3, 4])
    assert one_sample(as_samples(data), 0) == LifeData([0, 2, 2, 2], [1, 2, INF, 3], [4, 3, 2, 1])


@pytest.mark.parametrize("check", [checks.positive, checks.whole])
@pytest.mark.parametrize("value", [0, -1, INF, np.nan, "3", None, True, [1], 10**400])
def test_bad_single_numbers(check, value):
    with pytest.raises(DataError, match="The size must be"):
        check(value, "The size")


def test_seeds():
    rng = np.random.default_rng(3)
    assert checks.generator(rng) is rng
    assert checks.generator(np.int64(3)).random() == rng.random()
    for seed in (-1, 1.5, "1", True):
        with pytest.raises(DataError, match="seed"):
            checks.generator(seed)


def test_data_and_schemes_load_no_heavy_library():
    code = "import sys, lifetest.likelihoods.schemes; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pandas", "scipy", "pytensor"} & set(loaded.stdout.split())

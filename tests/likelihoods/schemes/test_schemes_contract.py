"""What every registered scheme must do, with its simulators held against a unit-by-unit test."""

import math
import pickle
import random
from collections import Counter
from dataclasses import FrozenInstanceError, dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from scipy import stats

from lifetest.likelihoods import schemes as s
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.families import Exponential
from lifetest.likelihoods.schemes.rule import Rule, RuleScheme


@dataclass
class Weibull:
    shape: float
    scale: float

    def cumulative_hazard(self, time):
        return (time / self.scale) ** self.shape

    def time_at(self, cumulative_hazard):
        return self.scale * cumulative_hazard ** (1 / self.shape)


LAW = Weibull(1.5, 2)
R = [2, 0, 1, 5]
VISITS = [0.5, 1.0, 2.0, 2.5]
RUNS = 2000
# Fewer than 1,000 comparisons expect agreement, so a false alarm has a chance below 1%.
LEVEL = 1e-5


def watched(lives, rng, removals=(), m=12, at_least=0, at_most=math.inf, threshold=math.inf):
    """Follow the units one failure at a time. Rows are (lower, upper, count)."""
    running, rows, failures, end = sorted(lives), [], 0, at_most
    while running and running[0] <= end:
        now = running.pop(0)
        rows.append((now, now, 1))
        failures += 1
        if failures == m:
            end = max(now, at_least)
        elif failures < len(removals) and now <= threshold:
            for _ in range(removals[failures - 1]):
                running.pop(rng.randrange(len(running)))
            rows.append((now, math.inf, removals[failures - 1]))
    return [row for row in [*rows, (end, math.inf, len(running))] if row[2]]


def guaranteed(lives, rng, removals, least, stop):
    """The generalized progressive hybrid type-I test, which looks at the clock before each failure."""
    running, rows = sorted(lives), []
    for failure, removal in enumerate(removals, 1):
        if running[0] > stop and failure > least:
            rows.append((stop, math.inf, len(running)))
            break
        now = running.pop(0)
        last = now > stop and failure == least
        leaving = len(running) if last else removal
        for _ in range(leaving):
            running.pop(rng.randrange(len(running)))
        rows += [(now, now, 1), (now, math.inf, leaving)]
        if last:
            break
    return [row for row in rows if row[2]]


def unified_case(lives, k, r, t1, t2):
    """The six cases, as the periods in which the k-th and the r-th failure fall, and the end in each."""
    x = [0, *sorted(lives), *[math.inf] * r]
    case = tuple((x[i] > t1) + (x[i] > t2) for i in (k, r))
    return case, {(0, 0): t1, (0, 1): x[r], (0, 2): t2, (1, 1): x[r], (1, 2): t2, (2, 2): x[k]}[case]


def unified(lives, rng, **plan):
    end = unified_case(lives, **plan)[1]
    rows = [(life, life, 1) for life in sorted(lives) if life <= end]
    return rows + [(end, math.inf, len(lives) - len(rows))] * (len(rows) < len(lives))


def grouped(lives, rng, removals, size):
    shuffled, rows = rng.sample(lives, len(lives)), []
    groups = sorted(sorted(shuffled[i : i + size]) for i in range(0, len(lives), size))
    for removal in removals:
        now, *leaving = groups.pop(0)
        for _ in range(removal):
            leaving += groups.pop(rng.randrange(len(groups)))
        rows += [(now, now, 1), (now, math.inf, len(leaving))]
    return rows


def by_chance(lives, rng, m, probability):
    removals = []
    for _ in range(m - 1):
        removals.append(sum(rng.random() < probability for _ in range(len(lives) - m - sum(removals))))
    return watched(lives, rng, [*removals, None], m)


def timed(lives, rng, withdraw):
    running, rows = sorted(lives), []
    for stage, now in enumerate(VISITS):
        while running and running[0] <= now:
            rows.append((running[0], running.pop(0), 1))
        leaving = len(running) if now == VISITS[-1] else withdraw(stage, len(running))
        for _ in range(leaving):
            running.pop(rng.randrange(len(running)))
        rows.append((now, math.inf, leaving))
    return [row for row in rows if row[2]]


def inspected(lives, rng, withdraw):
    running, rows = list(lives), []
    for stage, (before, now) in enumerate(zip([0, *VISITS], VISITS, strict=False)):
        rows.append((before, now, sum(life <= now for life in running)))
        running = [life for life in running if life > now]
        leaving = len(running) if now == VISITS[-1] else withdraw(stage, len(running))
        for _ in range(leaving):
            running.pop(rng.randrange(len(running)))
        rows.append((now, math.inf, leaving))
    return [row for row in rows if row[2]]


def progressive_unified(lives, rng, removals, k, t1, t2):
    running, rows, failures, m = sorted(lives), [], 0, len(removals)
    while running:
        limit = math.inf if failures < k else t2 if failures < m else t1
        if running[0] > limit:
            rows.append((max(limit, rows[-1][0]), math.inf, len(running)))
            break
        now, failures = running.pop(0), failures + 1
        rows.append((now, now, 1))
        if failures < m and not (failures == k and now > t2):
            for _ in range(removals[failures - 1]):
                running.pop(rng.randrange(len(running)))
            rows.append((now, math.inf, removals[failures - 1]))
    return [row for row in rows if row[2]]


def inspected_by_chance(lives, rng, probability):
    return inspected(lives, rng, lambda i, k: sum(rng.random() < probability for _ in range(k)))


def leaving_at_random(lives, rng, mean):
    pairs = [(life, rng.expovariate(1 / mean)) for life in lives]
    return sorted((life, life, 1) if life <= end else (end, math.inf, 1) for life, end in pairs)


class Improved(s.Scheme):
    """The improved adaptive scheme, as a user would state it."""

    removals: list
    t1: float
    clock: float

    @property
    def n(self):
        return len(self.removals) + sum(self.removals)

    def at_failure(self, test):
        if test.failures == len(self.removals):
            return test.running
        return self.removals[test.failures - 1] if test.time <= self.t1 else 0

    def at_clock(self, test):
        return test.running


class Timed(s.Scheme):
    n: int
    clock = tuple(VISITS)

    def at_clock(self, test):
        return [2, 0, 4, test.running][VISITS.index(test.time)]


class Counted(s.Scheme):
    n: int = 12

    def at_failure(self, test):
        return R[test.failures - 1]


IMPROVED = {"removals": [2, 1, 2, 3], "m": 4, "threshold": 0.6, "at_most": 1.1}
ADAPTIVE = s.AdaptiveProgressiveTypeII([2, 1, 2, 3], 0.6)
GUARANTEED = s.GeneralizedProgressiveHybridTypeI([2, 1, 2, 3], 2, 0.8)
UNIFIED, SIX = s.UnifiedHybrid(12, 3, 5, 0.95, 1.2), {"k": 3, "r": 5, "t1": 0.95, "t2": 1.2}
TIMED = s.ProgressiveTypeI(12, VISITS, removals=[2, 0, 4])
# scheme: (the plain simulation, its settings, the fixed times at which the test can end)
EXAMPLES = {
    s.Complete(12): (watched, {}, []),
    s.TypeI(12, 0.6): (watched, {"at_most": 0.6}, []),
    s.TypeII(12, 4): (watched, {"m": 4}, []),
    s.ProgressiveTypeII(R): (watched, {"removals": R, "m": 4}, []),
    s.HybridTypeI(12, 4, 1): (watched, {"m": 4, "at_most": 1}, [1]),
    s.HybridTypeII(12, 4, 1): (watched, {"m": 4, "at_least": 1}, [1]),
    s.ProgressiveHybridTypeI(R, 1.1): (watched, {"removals": R, "m": 4, "at_most": 1.1}, [1.1]),
    s.ProgressiveHybridTypeII(R, 1.2): (watched, {"removals": R, "m": 4, "at_least": 1.2}, [1.2]),
    s.GeneralizedProgressiveHybridTypeII(R, 1, 1.4): (
        watched,
        {"removals": R, "m": 4, "at_least": 1, "at_most": 1.4},
        [1, 1.4],
    ),
    s.ProgressiveInterval(12, VISITS): (inspected, {"withdraw": lambda i, k: 0}, []),
    s.ProgressiveInterval(12, VISITS, fractions=[0.25, 0, 0.5]): (
        inspected,
        {"withdraw": lambda i, k: int(Fraction([1, 0, 2][i], 4) * k)},
        [],
    ),
    s.ProgressiveInterval(12, VISITS, removals=[2, 0, 4]): (
        inspected,
        {"withdraw": lambda i, k: min([2, 0, 4][i], k)},
        [],
    ),
    TIMED: (timed, {"withdraw": lambda i, k: min([2, 0, 4][i], k)}, []),
    s.ProgressiveTypeI(12, VISITS, fractions=[0.25, 0, 0.5]): (
        timed,
        {"withdraw": lambda i, k: int(Fraction([1, 0, 2][i], 4) * k)},
        [],
    ),
    ADAPTIVE: (watched, {"removals": [2, 1, 2, 3], "m": 4, "threshold": 0.6}, []),
    GUARANTEED: (guaranteed, {"removals": [2, 1, 2, 3], "least": 2, "stop": 0.8}, []),
    UNIFIED: (unified, SIX, []),
    s.ProgressiveFirstFailure([1, 0, 0, 1], 2): (grouped, {"removals": [1, 0, 0, 1], "size": 2}, []),
    s.BinomialRemovals(12, 4, 0.3): (by_chance, {"m": 4, "probability": 0.3}, []),
    s.ImprovedAdaptiveProgressiveTypeII([2, 1, 2, 3], 0.6, 1.1): (watched, IMPROVED, [1.1]),
    s.GeneralizedAdaptiveProgressiveHybrid([2, 1, 2, 3], 0.6, 1.1): (watched, IMPROVED, [1.1]),
    s.UnifiedProgressiveHybrid([2, 1, 0, 5], 2, 0.95, 1.2): (
        progressive_unified,
        {"removals": [2, 1, 0, 5], "k": 2, "t1": 0.95, "t2": 1.2},
        [0.95, 1.2],
    ),
    s.BinomialInterval(12, VISITS, 0.2): (inspected_by_chance, {"probability": 0.2}, []),
    s.RandomCensoring(12, Exponential(scale=3)): (leaving_at_random, {"mean": 3}, []),
    Improved([2, 1, 2, 3], 0.6, 1.1): (watched, IMPROVED, [1.1]),
    Timed(12): (timed, {"withdraw": lambda i, k: min([2, 0, 4][i], k)}, []),
    Counted(): (watched, {"removals": R, "m": 4}, []),
}
every_scheme = pytest.mark.parametrize("scheme", EXAMPLES, ids=repr)


def by_hand(scheme, lives, rng):
    simulation, settings, _ = EXAMPLES[scheme]
    return simulation(lives, rng, **settings)


def table(data):
    return list(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


@cache
def reference(scheme):
    rng = random.Random(1)
    return [by_hand(scheme, [rng.weibullvariate(2, 1.5) for _ in range(12)], rng) for _ in range(2 * RUNS)]


def summary(rows):
    failed = [(upper, count) for _, upper, count in rows if upper < math.inf]
    return (
        sum(count for _, count in failed),
        sum(time * count for time, count in failed),
        min(failed, default=[0])[0],
        max(failed, default=[0])[0],
        sum(lower * count for lower, _, count in rows),
        rows[-1][0],
        rows[-1][2],
        next((count for _, upper, count in rows if upper == math.inf), 0),
    )


def agreement(tables, others):
    """The smallest p-value over the summaries. Kolmogorov-Smirnov is conservative for discrete ones."""
    first, second = (np.round([summary(rows) for rows in x], 9) for x in (tables, others))
    return stats.ks_2samp(first, second, method="asymp").pvalue.min()


@cache
def replicated(scheme):
    samples = scheme.replicate(LAW, RUNS, np.random.default_rng(2))
    return [table(one_sample(samples, i, scheme)) for i in range(RUNS)]


def test_every_registered_scheme_has_an_example():
    assert {type(scheme) for scheme in EXAMPLES} == {*s.schemes.values(), Improved, Timed, Counted}


@every_scheme
def test_replicate_matches_unit_by_unit_simulation(scheme):
    assert agreement(replicated(scheme), reference(scheme)) > LEVEL


@every_scheme
def test_simulate_matches_unit_by_unit_simulation(scheme):
    rng = np.random.default_rng(3)
    assert agreement([table(scheme.simulate(LAW, rng)) for _ in range(500)], reference(scheme)) > LEVEL


@every_scheme
def test_censor_matches_unit_by_unit_withdrawal_from_the_same_lifetimes(scheme):
    # With the lifetimes fixed, only the choice of the units withdrawn is random.
    lives = [0.7, 0.2, 3.1, 0.4, 0.9, 1.05, 1.15, 0.45, 1.3, 1.8, 2.2, 2.6]
    rng, plain = np.random.default_rng(4), random.Random(5)
    ours = [table(scheme.censor(lives, rng)) for _ in range(1000)]
    assert agreement(ours, [by_hand(scheme, lives, plain) for _ in range(RUNS)]) > LEVEL


@pytest.mark.parametrize("scheme", [x for x in EXAMPLES if EXAMPLES[x][2]], ids=repr)
def test_each_case_of_a_hybrid_is_common_and_matches(scheme):
    stops = EXAMPLES[scheme][2]

    def case(rows):
        return rows[-1][0] if rows[-1][0] in stops else "at a failure"

    ours, theirs = replicated(scheme), reference(scheme)
    cases = Counter(map(case, ours))
    assert set(cases) == {*stops, "at a failure"}
    for name, count in cases.items():
        assert count > RUNS / 10
        assert agreement(*([rows for rows in x if case(rows) == name] for x in (ours, theirs))) > LEVEL


def failed(rows):
    return [lower for lower, upper, _ in rows if lower == upper]


@pytest.mark.parametrize(
    ("scheme", "case", "number"),
    [
        (ADAPTIVE, lambda rows: sum(time <= 0.6 for time in failed(rows)), 5),
        (GUARANTEED, lambda rows: (rows[-1][0] > 0.8) - (rows[-1][0] < 0.8), 3),
        (UNIFIED, lambda rows: unified_case(failed(rows), **SIX)[0], 6),
        (TIMED, lambda rows: rows[-1][0] == VISITS[-1], 2),
    ],
    ids=["failures in time", "end against stop", "six cases", "units last to the end"],
)
def test_each_case_of_a_branching_scheme_is_as_common_and_matches(scheme, case, number):
    both = replicated(scheme), reference(scheme)
    counts = [Counter(map(case, x)) for x in both]
    assert len(counts[0] | counts[1]) == number
    assert stats.chi2_contingency([[x[name] for name in counts[1]] for x in counts]).pvalue > LEVEL
    for name in counts[1]:
        assert counts[0][name] > 50
        assert agreement(*([rows for rows in x if case(rows) == name] for x in both)) > LEVEL


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (ADAPTIVE, s.ProgressiveTypeII([2, 1, 2, 3])),
        (Improved([2, 1, 2, 3], 0.6, 1.1), s.ProgressiveHybridTypeI([2, 1, 2, 3], 1.1)),
        (s.BinomialInterval(12, VISITS, 0.2), s.BinomialInterval(12, VISITS, 0.25)),
        (s.RandomCensoring(12, Exponential(scale=3)), s.RandomCensoring(12, Exponential(scale=3.5))),
        (GUARANTEED, s.ProgressiveHybridTypeI([2, 1, 2, 3], 0.8)),
        (UNIFIED, s.UnifiedHybrid(12, 0, 5, 0.95, 1.2)),
        (TIMED, s.ProgressiveTypeI(12, VISITS, [0, 2, 4])),
        (s.ProgressiveFirstFailure([1, 0, 0, 1], 2), s.ProgressiveTypeII([1, 0, 0, 7])),
        (s.BinomialRemovals(12, 4, 0.3), s.BinomialRemovals(12, 4, 0.35)),
        (s.ProgressiveTypeII(R), s.ProgressiveTypeII([1, 0, 2, 5])),
        (s.HybridTypeI(12, 4, 1), s.HybridTypeII(12, 4, 1)),
        (s.ProgressiveHybridTypeII(R, 1.2), s.ProgressiveHybridTypeII([3, 0, 0, 5], 1.2)),
        (
            s.ProgressiveInterval(12, VISITS, [0.25, 0, 0.5]),
            s.ProgressiveInterval(12, VISITS, [0, 0.25, 0.5]),
        ),
    ],
    ids=repr,
)
def test_the_comparison_catches_a_wrong_scheme(right, wrong):
    assert agreement(replicated(wrong), reference(right)) < LEVEL


@pytest.mark.parametrize("scheme", [x for x in EXAMPLES if isinstance(x, RuleScheme)], ids=repr)
def test_a_first_block_of_draws_that_is_too_short_is_extended(scheme, monkeypatch):
    expected = [scheme.simulate(LAW, seed) for seed in range(30)]
    monkeypatch.setattr(Rule, "width", lambda self, lifetime: 1)
    assert [scheme.simulate(LAW, seed) for seed in range(30)] == expected


@every_scheme
def test_observe_rebuilds_the_table_from_the_record(scheme):
    for rows in reference(scheme)[:100]:
        if EXAMPLES[scheme][0] in (inspected, inspected_by_chance):
            record = [sum(count for _, upper, count in rows if upper == visit) for visit in VISITS]
        else:
            record = [lower for lower, upper, _ in reversed(rows) if lower == upper]
        left = {lower: count for lower, upper, count in rows if upper == math.inf}
        if EXAMPLES[scheme][0] is inspected_by_chance:
            data = scheme.observe(record, [left.get(time, 0) for time in VISITS])
        elif EXAMPLES[scheme][0] is leaving_at_random:
            data = scheme.observe(record, list(left))
        elif EXAMPLES[scheme][0] is by_chance:
            data = scheme.observe(record[::-1], [left.get(time, 0) for time in record[::-1]])
        else:
            data = scheme.observe(record)
        assert (table(data), data.scheme) == (rows, scheme)


@every_scheme
def test_batches_keep_the_layout_of_samples(scheme):
    samples = scheme.replicate(LAW, 300, np.random.default_rng(6))
    kinds = [rows for rows in (samples.failures, samples.survivors, samples.intervals) if rows]
    assert (sum(rows.count.sum(axis=1) for rows in kinds) == scheme.n).all()
    assert sum(rows.time.shape[1] for rows in kinds) <= scheme.rows(LAW)
    for rows in kinds:
        time = rows.time if rows.upper is None else rows.upper
        assert time.shape == rows.count.shape == (300, time.shape[1])
        assert ((time > 0) & (time < np.inf)).all()
        assert {time.strides[0], rows.count.strides[0]} <= {0, 8}
    assert samples.failures is None or samples.failures.count[:, -1].any()


@every_scheme
def test_the_distribution_may_differ_by_replication(scheme):
    law = Weibull(1.5, np.array([[1e-9], [1e9]]))
    samples = scheme.replicate(law, 2, np.random.default_rng(7))
    short, long = (one_sample(samples, i, scheme) for i in range(2))
    assert short.failures >= 4
    assert short.lower[short.upper < np.inf].max() < 1e-6
    assert long.upper.min() > 1e3


@every_scheme
def test_schemes_are_values(scheme):
    assert (
        eval(repr(scheme), vars(s) | globals())
        == pickle.loads(pickle.dumps(scheme))
        == replace(scheme)
        == scheme
    )
    assert scheme.simulate(LAW, seed=1) == scheme.simulate(LAW, seed=1) != scheme.simulate(LAW, seed=2)
    assert scheme.censor(LifeData([2, 1], [2, 1], 6), seed=1) == scheme.censor([1, 2] * 6, seed=1)
    with pytest.raises(FrozenInstanceError):
        scheme.n = 3


@every_scheme
@pytest.mark.parametrize("other", [Weibull, "weibull", [1, 2], Weibull(np.nan, 1)])
def test_simulate_needs_a_distribution(scheme, other):
    with pytest.raises(DataError, match="distribution"):
        scheme.simulate(other)


@pytest.mark.parametrize(
    ("scheme", "mean"),
    [
        (s.TypeII(10**9, 5), 5),
        (s.ProgressiveTypeII([10**9, 0, 10**9]), 3),
        (s.TypeI(10**9, 1e-7), 100),
        (s.HybridTypeI(10**9, 10**8, 1e-7), 100),
        (s.HybridTypeII(10**9, 5, 1e-7), 100),
        (s.ProgressiveHybridTypeII([10**9, 100], 50), 102),
        (s.ProgressiveTypeI(10**9, [1e-8, 1e-7], [5]), 100),
        (s.ProgressiveTypeI(10**9, [1e-8, 50], [10**9 - 100]), 100),
        (s.AdaptiveProgressiveTypeII([10**9, 10**9, 10**9], 1e-9), 3),
        (s.GeneralizedProgressiveHybridTypeI([10**9, 0, 10**9], 2, 1e-15), 2),
        (s.UnifiedHybrid(10**9, 100, 10**8, 1e-9, 1e-8), 100),
        (s.ProgressiveFirstFailure([10**6, 0, 10**6], 1000), 3),
        (s.BinomialRemovals(10**15, 80, 0.5), 80),
        (s.ProgressiveInterval(10**9, [1, 2]), 10**9 * (1 - math.exp(-2))),
    ],
    ids=repr,
)
def test_a_billion_units_need_only_the_rows_that_happen(scheme, mean):
    assert scheme.rows(Weibull(1, 1)) < 200
    assert abs(scheme.simulate(Weibull(1, 1), seed=1).failures - mean) < 5 * math.sqrt(mean)


@pytest.mark.parametrize(
    "scheme",
    [
        s.Complete(10**9),
        s.TypeI(10**9, 1),
        s.HybridTypeII(10**9, 5, 1),
        s.ProgressiveTypeI(10**9, [1, 2]),
        s.UnifiedHybrid(10**9, 10**8, 10**8, 1e-9, 1e-8),
        s.BinomialRemovals(10**9, 10**8, 0.1),
    ],
)
def test_a_simulation_past_the_row_limit_is_refused(scheme):
    with pytest.raises(DataError, match="above the limit"):
        scheme.simulate(LAW)


@pytest.mark.parametrize(("law", "value"), [(Weibull(1e-3, 1), "0"), (Weibull(1, 1e308), "inf")])
def test_lifetimes_beyond_floating_point_are_refused(law, value):
    with pytest.raises(DataError, match=f"came out as {value}:"):
        s.Complete(200).simulate(law, seed=1)


def test_an_infinite_cumulative_hazard_is_certain_failure():
    assert table(s.ProgressiveInterval(9, [10, 20]).simulate(Weibull(1000, 1), seed=1)) == [(0, 10, 9)]
    assert s.ProgressiveTypeI(9, [10, 20], [1]).simulate(Weibull(1000, 1), seed=1).failures == 9
    assert s.TypeI(9, 10).simulate(Weibull(1000, 1), seed=1).failures == 9

"""The log-likelihood against row-by-row sums in mpmath, and its batches against single tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference_laws import BUILT_IN, ON_THE_LINE, Reference, derivatives, ordinary, sweep, within

from lifetest.likelihoods import schemes as s
from lifetest.likelihoods.data.conversion import as_samples, one_sample
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.distribution import points_of
from lifetest.likelihoods.families import (
    AlphaPowerWeibull,
    ExponentiatedWeibull,
    InverseWeibullRate,
    Weibull,
    families,
)
from lifetest.likelihoods.likelihood import Likelihood
from lifetest.likelihoods.lookup import as_model

REMOVALS = [2, 0, 1, 0, 0, 3]
SCHEMES = [
    s.Complete(12),
    s.TypeI(12, 1.5),
    s.TypeII(12, 7),
    s.ProgressiveTypeII(REMOVALS),
    s.HybridTypeI(12, 7, 1.5),
    s.HybridTypeII(12, 7, 1.5),
    s.ProgressiveHybridTypeI(REMOVALS, 1.5),
    s.ProgressiveHybridTypeII(REMOVALS, 1.5),
    s.GeneralizedProgressiveHybridTypeII(REMOVALS, 1.0, 2.0),
    s.ProgressiveInterval(12, [0.6, 1.2, 1.205, 2.5], fractions=[0.2, 0.2, 0, 1]),
    s.ProgressiveTypeI(12, [0.6, 1.2, 2.5], [2, 1]),
    s.AdaptiveProgressiveTypeII(REMOVALS, 1.0),
    s.GeneralizedProgressiveHybridTypeI(REMOVALS, 3, 1.5),
    s.UnifiedHybrid(12, 4, 7, 1.0, 2.0),
    s.ProgressiveFirstFailure([1, 0, 0, 1], 2),
    s.BinomialRemovals(12, 6, 0.3),
    s.ImprovedAdaptiveProgressiveTypeII(REMOVALS, 1.0, 2.0),
    s.GeneralizedAdaptiveProgressiveHybrid(REMOVALS, 0.5, 1.5),
    s.UnifiedProgressiveHybrid(REMOVALS, 3, 1.0, 2.0),
    s.BinomialInterval(12, [0.5, 1.0, 2.0], 0.2),
    s.RandomCensoring(12, families["exponential"](scale=3)),
]
# Failures, survivors, an interval from 0, a wide and two narrow ones; then each again with late entry.
EVERY_ROW = LifeData(
    lower=[0.5, 3.0, 1.0, 0.0, 2.0, 1.5, 0.9, 0.8, 2.5, 0.4, 1.1, 1.3],
    upper=[0.5, 3.0, np.inf, 0.7, 3.0, 1.5 + 1e-13, 0.905, 0.8, np.inf, 0.9, 4.0, 1.301],
    count=[2, 1, 3, 1, 4, 1, 2, 1, 2, 3, 1, 1],
    entry=[0, 0, 0, 0, 0, 0, 0, 0.3, 2.0, 0.4, 0.2, 1.0],
)
COMMON_ROWS = LifeData(
    [0.5, 3.0, 1.0, 0.8], [0.5, 3.0, np.inf, 0.8], count=[2, 1, 3, 1], entry=[0, 0, 0, 0.3]
)
every_family = pytest.mark.parametrize("family", sweep(families.values()))


def test_every_scheme_is_paired():
    assert {type(scheme) for scheme in SCHEMES} == set(s.schemes.values())


@every_family
@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_every_pairing(family, scheme):
    d = ordinary(family)
    data = scheme.simulate(d, seed=1)
    assert data.units == 12
    assert_allclose(d.loglik(data), float(Reference.of(d).loglik(data)), rtol=1e-11)


@every_family
@pytest.mark.parametrize(
    "data",
    [
        EVERY_ROW,
        LifeData(EVERY_ROW.lower, EVERY_ROW.upper, count=10**9, entry=EVERY_ROW.entry),
        LifeData.from_events([1.0, 2.0], failed=False),
        LifeData.from_events([1.0, 2.0], failed=False, entry=[0.5, 0]),
        LifeData([0.0], [1.0]),
        LifeData([0.0, 1.0], [np.inf, 1.0]),
        LifeData([1.0, 1e-200], [1e300, 1.0]),
    ],
    ids=["truncated", "billions", "no failures", "late survivors", "left", "never seen", "overflowing ends"],
)
def test_every_kind_of_row(family, data):
    d, data = ordinary(family), within(family, data)
    assert_allclose(d.loglik(data), float(Reference.of(d).loglik(data)), rtol=1e-11)


@pytest.mark.parametrize("name", sorted(ON_THE_LINE))
def test_every_kind_of_signed_row(name):
    d, rows = ordinary(families[name]), EVERY_ROW
    lower, entry = (np.where(x > 0, x - 1, -np.inf) for x in (rows.lower, rows.entry))
    data = LifeData(lower, rows.upper - 1, rows.count, entry, signed=True)
    assert_allclose(d.loglik(data), float(Reference.of(d).loglik(data)), rtol=1e-11)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("family", sweep(x for x in BUILT_IN.values() if "scale" in x.roles))
def test_standard_coordinates_do_not_depend_on_the_unit(family, unit):
    d = EVERY_ROW
    scaled = LifeData(d.lower * unit, d.upper * unit, d.count, d.entry * unit)
    at = np.full((1, len(family.parameters)), 0.3)
    moved = at + np.log([1, unit]) if family.name in ON_THE_LINE else at  # its spread keeps the unit
    first, second = (
        Likelihood(as_model(family), as_samples(data))(x, 1).gradient
        for data, x in ((d, at), (scaled, moved))
    )
    assert_allclose(first, second, rtol=1e-10)


def own_derivatives(d, data, order):
    """The jet in the family's own parameters, each in units of its value, or of its link's slope."""
    likelihood = Likelihood(as_model(type(d)), as_samples(data))
    standard = points_of(d).anchored_at(likelihood.anchor[0])[None]
    jet = likelihood(standard, order).composed_with(likelihood.points(standard).by_parameters(order))
    return [part[0] for part in jet.parts]


def check_third_derivatives(d, data):
    data = within(d, data)

    def unit(name, x):
        low, high = (-np.inf, np.inf) if name == "location" else d.ranges.get(name, (0, np.inf))
        return 1 if low == -np.inf else x - low if high == np.inf else (x - low) * (high - x) / (high - low)

    def loglik(ratios):
        steps = zip(d.values.items(), ratios, strict=True)
        return Reference(
            d.name, **{name: x + (ratio - 1) * unit(name, x) for (name, x), ratio in steps}
        ).loglik(data)

    for got, expected in zip(
        own_derivatives(d, data, 3), derivatives(loglik, [1] * len(d.values), 3), strict=True
    ):
        assert_allclose(got, expected, rtol=1e-9, atol=1e-12 * np.abs(expected).max())


MEMBERS = [ordinary(family) for family in families.values()]
MEMBERS += [AlphaPowerWeibull(alpha, 1.7, 2.3) for alpha in (1, 1 + 1e-9, 0.999, 1.28, 1.29, 1e30, 1e-30)]
MEMBERS += [ExponentiatedWeibull(power, 1.7, 2.3) for power in (1, 1e-3, 1e3)]
MEMBERS += [families["gamma"](*values) for values in [(0.01, 2.3), (30, 0.04), (1e4, 1e-4)]]
MEMBERS += [families[name](0.05, 0.8) for name in ("lognormal", "birnbaum-saunders")]


@pytest.mark.parametrize("d", sweep(MEMBERS))
def test_third_derivatives(d):
    check_third_derivatives(d, COMMON_ROWS)


@pytest.mark.slow
@pytest.mark.parametrize("d", MEMBERS, ids=repr)
def test_third_derivatives_with_intervals(d):
    check_third_derivatives(d, EVERY_ROW)


@pytest.mark.parametrize(("alpha", "lam"), [(1.3, 2.1), (0.6, 0.2), (2.5, 9.0)])
def test_closed_forms_of_delavari_et_al(alpha, lam):
    """Delavari et al. (2024), section 3.3, in their letters and exactly as printed."""
    x, n = np.array([0.6, 0.9, 1.4, 1.7, 2.6]), 9
    r, ln, w, last = len(x), np.log(x), x**-alpha, np.log(x[-1])
    b = np.exp(-lam * w[-1])
    lb = np.log(b)
    c = b * lb * (lb + 1 - b) / (1 - b) ** 2
    d = b * lb**2 / (1 - b) ** 2
    e = b * lb * ((lb + 1 - b) * (lb + 1 - b + b * lb) + (1 - b) ** 2 * lb) / (1 - b) ** 3
    f = b * lb**2 * (2 * (1 - b) + lb * (1 + b)) / (1 - b) ** 3
    printed = {
        (0, 0): -(r / alpha**2 + lam * ln**2 @ w + (n - r) * last**2 * c),
        (0, 1): ln @ w + (n - r) * last / lam * c,
        (1, 1): -(r + (n - r) * d) / lam**2,
        (0, 0, 0): 2 * r / alpha**3 + lam * ln**3 @ w + (n - r) * last**3 * e,
        (0, 0, 1): -(ln**2) @ w - (n - r) * last**2 / lam * e,
        (0, 1, 1): (n - r) * last / lam**2 * f,
        (1, 1, 1): (2 * r + (n - r) * (2 * d - f)) / lam**3,
    }
    ours = own_derivatives(InverseWeibullRate(alpha, lam), s.TypeII(n, r).observe(x), 3)
    got = [ours[len(axes)][axes] / np.prod([(alpha, lam)[i] for i in axes]) for axes in printed]
    assert_allclose(got, list(printed.values()), rtol=1e-10)


@pytest.mark.parametrize("family", [Weibull, ExponentiatedWeibull], ids=lambda family: family.name)
@pytest.mark.parametrize("scheme", [*SCHEMES, s.TypeI(3, 0.5)], ids=lambda scheme: type(scheme).__name__)
def test_a_batch_equals_its_tests_one_at_a_time(family, scheme):
    rng, k = np.random.default_rng(2), len(family.parameters)
    samples = scheme.replicate(ordinary(family), 7, rng)
    batch, which = Likelihood(as_model(family), samples), np.array([6, 0, 3, 3])
    standard = rng.normal(0, 0.3, (7, 2, k))
    whole, chosen = batch(standard, 1), batch(standard[which], 1, which)
    for i in range(7):
        single = Likelihood(as_model(family), as_samples(one_sample(samples, i)))
        assert_allclose(single.anchor[0], batch.anchor[i], atol=1e-13)
        for j in range(2):
            for got, expected in zip(whole.parts, single(standard[i, j][None], 1).parts, strict=True):
                assert_allclose(got[i, j], expected[0], rtol=1e-11, atol=1e-12)
    for got, expected in zip(chosen.parts, whole.parts, strict=True):
        assert_allclose(got, expected[which], rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize(
    ("tests", "points", "rows"), [(1, 1, 40_000), (3, 2, 20_000), (1, 5000, 20), (1300, 1, 40), (40, 30, 70)]
)
def test_tiles_cover_every_row_and_point(tests, points, rows):
    rng = np.random.default_rng(3)
    samples = s.TypeII(rows + 5, rows).replicate(Weibull(2, 30), tests, rng)
    likelihood, standard = Likelihood(as_model(Weibull), samples), rng.normal(0, 0.3, (tests, points, 2))
    shape = np.exp(standard[..., :1])
    scale = np.exp(likelihood.anchor[:, None, None] - standard[..., 1:] / shape)
    x = samples.failures.time[:, None] / scale
    terms = np.log(shape / scale * x ** (shape - 1)) - x**shape
    expected = terms.sum(-1) - 5 * (x**shape).max(-1)
    assert_allclose(likelihood(standard).value, expected, rtol=1e-11)
    assert_allclose(
        likelihood(standard[::-1], which=np.arange(tests)[::-1]).value, expected[::-1], rtol=1e-11
    )

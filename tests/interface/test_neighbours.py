"""Living with ArviZ, PyMC, PreliZ, threads and the operating system."""

import io
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import preliz as pz
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import lifetest as lt
from lifetest.likelihoods.autodiff.kernels import Kernel
from lifetest.models.priors.foreign import Foreign

pytestmark = pytest.mark.filterwarnings("ignore::lifetest.InferenceWarning")

FLUID = lt.datasets.load("insulating-fluid")
WITH_IDLE_ROWS = lt.LifeData.from_events([0, 3, 5, 6, 8, 9], [0, 1, 1, 0, 1, 0], count=[2, 1, 0, 3, 2, 1])


@pytest.mark.parametrize(
    ("data", "family", "method"),
    [
        (FLUID, "weibull", "nuts"),
        (WITH_IDLE_ROWS, "weibull", "quadrature"),
        (lt.ProgressiveInterval(30, [1, 2, 3]).observe([5, 9, 8]), "lognormal", "quadrature"),
        (lt.datasets.load("motors"), lt.Regression("weibull", scale="arrhenius(celsius)"), "quadrature"),
    ],
)
def test_arviz_checks_a_fit(data, family, method):
    tree = lt.fit(data, family, method, seed=1).to_arviz()
    assert np.isfinite(az.loo(tree).elpd)
    assert az.psense_summary(tree)["likelihood"].min() > 0
    az.plot_ppc_dist(tree, num_samples=3, backend="matplotlib")
    plt.close("all")
    assert tree["posterior_predictive"]["time"].max() <= data.lower.max()


def test_the_groups_hold_what_scipy_gives():
    priors = {"shape": lt.priors.Gamma(2, 1), "scale": lt.priors.Reciprocal()}
    tree = lt.fit(WITH_IDLE_ROWS, "weibull", "quadrature", priors, seed=1).to_arviz()
    shape, scale = (tree["posterior"][x].to_numpy()[..., None] for x in ("shape", "scale"))
    law, times = stats.weibull_min(shape, scale=scale), np.array([3, 6, 6, 6, 8, 8, 9])
    expected = np.where(np.isin(times, [3, 8]), law.logpdf(times), law.logsf(times))
    np.testing.assert_allclose(tree["log_likelihood"]["time"], expected, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(
        tree["log_prior"]["prior"], (stats.gamma.logpdf(shape, 2) - np.log(scale))[..., 0]
    )
    early = (tree["posterior_predictive"]["time"] < 5).mean()
    assert early == pytest.approx(law.cdf(5).mean(), abs=4 * 0.5 / np.sqrt(4000 * 7))


def test_a_built_model_cross_validates_idle_rows_and_counts_a_reciprocal_prior():
    model = lt.build_model(WITH_IDLE_ROWS, "weibull", {"scale": lt.priors.Reciprocal()})
    tree = lt.fit(WITH_IDLE_ROWS, "weibull", "quadrature", seed=1).to_arviz()
    tree = az.from_dict(
        {"posterior": {x: tree["posterior"][x].to_numpy()[:, :200] for x in ("shape", "scale")}}
    )
    pm.compute_log_likelihood(tree, model=model, progressbar=False, compile_kwargs={"mode": "FAST_COMPILE"})
    found = az.loo(tree, pointwise=True)
    assert found.elpd_i[[0, 2]].to_numpy() == pytest.approx(0, abs=1e-9)
    assert (found.pareto_k[[0, 2]] < 0.7).all()
    assert not model.potentials
    assert pm.logp(model["scale"], 4.0).eval(mode="FAST_COMPILE") == pytest.approx(-np.log(4))


@pytest.mark.parametrize(
    "prior",
    [pz.SkewNormal(0.2, 0.5, 2), pz.AsymmetricLaplace(1.2, 0.3, 1), pz.Rice(1, 0.5)],
    ids=lambda x: type(x).__name__,
)
def test_a_prior_without_a_cdf_in_pymc_is_cut_off(prior):
    assert np.exp(Foreign(prior).log_mass(0, 1.5)) == pytest.approx(prior.cdf(1.5) - prior.cdf(0), rel=1e-6)
    assert 0.5 < lt.fit(FLUID, "weibull", "quadrature", {"shape": prior}).estimate("shape") < 1.2
    density = pm.logp(lt.build_model(FLUID, "weibull", {"shape": prior})["shape"], 0.7).eval(
        mode="FAST_COMPILE"
    )
    assert np.exp(density) == pytest.approx(prior.pdf(0.7) / (1 - prior.cdf(0)), rel=1e-6)


@pytest.mark.parametrize(
    ("prior", "words"),
    [
        (pz.LogLogistic(1, 4), "PyMC has no LogLogistic"),
        (pz.BetaScaled(2, 2, 1, 3), "PyMC has no"),
        (pz.VonMises(1, 3), "angle"),
        (pz.AsymmetricLaplace(1.2, 0.3, 0.3), "another distribution"),
    ],
    ids=["LogLogistic", "BetaScaled", "VonMises", "AsymmetricLaplace"],
)
def test_a_prior_that_pymc_lacks_is_named(prior, words):
    with pytest.raises(lt.DataError, match=words):
        lt.fit(FLUID, "weibull", "quadrature", {"shape": prior})


@pytest.mark.slow
def test_threads_leave_pytensor_and_the_filters_of_warnings_as_they_were():
    def fit(i):
        return lt.fit(FLUID, "weibull", priors={"shape": pz.Normal(1 + i / 10, 1)}, seed=1).summary()

    alone, before = fit(0), (str(pytensor.config), warnings.filters[:])
    with ThreadPoolExecutor(4) as pool:
        first, *_ = pool.map(fit, range(12))
    assert first.equals(alone)
    assert (str(pytensor.config), warnings.filters) == before


_RACE = """
import lifetest as lt
from concurrent.futures import ThreadPoolExecutor
data = lt.datasets.load("carbon-fibres")
def mean(job):
    return lt.fit(data, *job, seed=1).summary()["estimate"].tolist()
jobs = [("weibull", "metropolis"), ("lognormal", "metropolis"), ("gamma", "metropolis"), ("gamma", "nuts")]
with ThreadPoolExecutor(4) as pool:
    assert list(pool.map(mean, jobs)) == list(map(mean, jobs))
"""


@pytest.mark.slow
def test_threads_may_race_to_load_the_interpreter():
    subprocess.run([sys.executable, "-c", _RACE], check=True, timeout=900)


def test_progress_needs_no_open_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.close()
    assert lt.fit(FLUID, "weibull", "mle").estimate("shape") > 0
    assert lt.fit(FLUID, "weibull", seed=1, progress=True).estimate("shape") > 0


def test_a_name_may_begin_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lt.fit(FLUID, "weibull", "mle").save("~fit.nc")
    assert lt.load(tmp_path / "~fit.nc").method == "mle"


def test_a_truncated_prior_without_a_density_is_refused():
    with pytest.raises(lt.DataError, match="no density"):
        lt.fit(FLUID, "weibull", "quadrature", {"shape": pz.Truncated(pz.SkewNormal(1, 1, 2), 0.5, 2)})


@pytest.mark.parametrize("built", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_early_withdrawal_adds_nothing_to_leave_one_out(built):
    lives = np.random.default_rng(1).normal(1100, 30, 30)
    data = lt.LifeData.from_events([5, *lives], [0] + [1] * 30)
    tree = lt.fit(data, "lognormal", "quadrature", seed=1).to_arviz()
    if built:
        tree = xr.DataTree.from_dict({"posterior": tree["posterior"].dataset})
        tree = pm.compute_log_likelihood(tree, model=lt.build_model(data, "lognormal"), progressbar=False)
    assert az.loo(tree, pointwise=True).elpd_i[0] == pytest.approx(0, abs=1e-10)


def test_quadrature_is_not_advised_for_four_parameters():
    fit = lt.fit(lt.datasets.load("capacitors"), lt.Regression("weibull", scale="celsius + volts"), "mle")
    for ask in (fit.to_arviz, lambda: fit.mcse("shape"), lambda: fit.log_marginal_likelihood):
        with pytest.raises(lt.DataError) as caught:
            ask()
        assert "'quadrature'" not in str(caught.value)


def test_progress_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert lt.fit(FLUID, "weibull", seed=1, progress=True).estimate("shape") > 0


@pytest.mark.skipif(os.name != "posix", reason="file modes")
def test_saving_over_a_private_file_keeps_it_private(tmp_path):
    (path := tmp_path / "fit.nc").touch(0o600)
    lt.fit(FLUID, "weibull", "mle").save(path)
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_cache_may_be_given_from_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LIFETEST_CACHE", "~/tapes")
    Kernel(lambda x: [x[0] ** 3], 1).tape(1)
    assert list((tmp_path / "tapes").iterdir())

"""`fit` and `load`, and the object that they return."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lifetest.inference import explain
from lifetest.inference.combined.membership import membership
from lifetest.inference.diagnostics.residuals import cox_snell
from lifetest.inference.losses import Loss, as_loss
from lifetest.inference.methods import checked_kind, checked_level
from lifetest.inference.posterior.bands import simultaneous
from lifetest.inference.posterior.shrinkage import shrunk
from lifetest.inference.problem import Problem
from lifetest.inference.status import Status
from lifetest.likelihoods.checks import Seed, finite, numbers, positive
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError, Doubt, NoEstimateError, warn
from lifetest.likelihoods.lookup import ModelLike, as_model
from lifetest.likelihoods.quantities import Quantity, Reliability, as_quantity, is_rate
from lifetest.likelihoods.system.atomic import PathLike
from lifetest.likelihoods.system.progress import waiting
from lifetest.likelihoods.system.threads import alone
from lifetest.models.priors.joint import Priors
from lifetest.results.analysis import Analysis, Fitted, analyse
from lifetest.results.summary import fit_view

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def fit(
    data: LifeData,
    family: ModelLike,
    method: str = "nuts",
    priors: Priors = None,
    seed: Seed = None,
    **options: Any,
) -> "Fit":
    """Fit a family of lifetime distributions to a test's data.

    Parameters
    ----------
    data
        The test's table, from `LifeData`, `read`, a scheme's `observe` or `datasets.load`.
    family
        A name from `families`, a subclass of `Family`, or a model such as `Fixed`.
    method
        One of the following, with the options that it takes.

        - "nuts": Hamiltonian Monte Carlo. `draws`, `tune`, `chains`, `target_accept`, `progress`.
        - "metropolis": a random walk. `draws`, `tune`, `chains`, `progress`.
        - "gibbs": exact, independent draws, for the Weibull. `draws`, `chains`.
        - "quadrature": the same posterior by integration, for up to three parameters. `points`.
        - "lindley" and "tierney-kadane": approximate posterior expectations, without intervals.
        - "e-bayes": the Bayes estimate, averaged over priors of its hyperparameters.
        - "mle": maximum likelihood. `resamples`, `bias`.
        - "spacings": maximum product of spacings. `resamples`.
        - "least-squares": a line on probability paper. `positions`, `on`, `resamples`.
        - "weighted-least-squares", "cramer-von-mises" and "anderson-darling": the nearest F. `resamples`.
    priors
        For a Bayesian method, priors by parameter name. The others get weakly informative defaults.
        `priors.Jeffreys()` stands for them all.
    seed
        The same seed gives the same draws. Without one a seed is drawn, and kept as `Fit.seed`.
    **options
        For the method.

        - `draws`, `tune`, `chains`: the draws kept from each chain, the steps spent on tuning, and the
          number of chains (4). By default "nuts" keeps 2,000, and runs again if its diagnostics fail.
        - `target_accept`: the acceptance rate at which NUTS aims; 0.85, and higher if draws diverge.
        - `progress`: whether to show a bar. By default there is one in a terminal and in Jupyter.
        - `points`: the least number of quadrature nodes.
        - `resamples`: the size of a bootstrap, 1,999 by default.
        - `bias`: "cox-snell" or "bootstrap", to take the bias off the parameters' estimates.
        - `on`: where the gaps are squared, on probability "paper" (the default) or on the "cdf".
        - `positions`: the plotting positions, "mean" (the default), "median" or "hazen".
        - `start`: for any method, a value for each parameter, by name, from which the search starts too.

    Returns
    -------
    Fit

    Raises
    ------
    DataError
        For bad input.
    NoEstimateError
        If the estimate does not exist, or the search for it failed.

    Examples
    --------
    >>> import lifetest as lt
    >>> result = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", method="mle")
    >>> round(result.estimate("shape"), 4)
    0.9743
    """
    return _warned(analyse(Problem.of(as_data(data), as_model(family)), method, priors, seed, options))


def load(path: PathLike) -> "Fit":
    """Read a fit that `Fit.save` wrote. Its warnings are issued again, and no sampler is run.

    Nothing in the file is executed. A family that is a class of your own must be registered first.

    Parameters
    ----------
    path
        The NetCDF file.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import lifetest as lt
    >>> lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "mle").save("fluid.nc")
    >>> lt.load("fluid.nc").method
    'mle'
    """
    from lifetest.storage.loading import restore

    return _warned(restore(path))


def _warned(analysis: Analysis) -> "Fit":
    warn(*analysis.warnings)
    return Fit(analysis)


class Fit(Fitted):
    """A fitted family, made by `fit`.

    A *quantity* is a parameter's name, `Reliability(t)`, `Hazard(t)`, `Quantile(p)` or `MeanLife()`.

    Attributes
    ----------
    data, family, method, seed
        What was fitted, and how. `family` is the family's class, or the model that was given.
    warnings
        Every reason for doubt so far, in sentences. Asking for a doubtful figure adds one.

    Examples
    --------
    >>> import lifetest as lt
    >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "mle")
    >>> fit.family.name, fit.data.units, fit.warnings
    ('weibull', 100, [])
    """

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis)
        self.data: LifeData = analysis.data
        self.family: Any = analysis.model.as_given
        self.method: str = analysis.method.name
        self.seed: int = analysis.seed
        self.warnings: list[str] = analysis.warnings

    @waiting("Working")
    def estimate(self, quantity: str | Quantity, loss: Loss | None = None) -> float:
        """The estimate of a quantity.

        Parameters
        ----------
        quantity
            A parameter's name, or such as `Reliability(t)`.
        loss
            For a Bayesian method, the loss that the estimate minimises; squared error by default.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "quadrature")
        >>> round(fit.estimate(lt.Quantile(0.1), loss=lt.Linex(1)), 2)
        1.3
        """
        analysis = self._analysis
        quantity, loss = as_quantity(quantity, analysis.model), as_loss(loss)
        value = float(analysis.estimate(quantity, loss).value[0])
        analysis.issue(analysis.estimate_doubts(quantity, loss, value) + analysis.condition_doubts(quantity))
        return value

    @waiting("Working")
    def mcse(self, quantity: str | Quantity, loss: Loss | None = None) -> float:
        """The Monte Carlo standard error of `estimate`, or quadrature's estimate of its own error.

        Parameters
        ----------
        quantity, loss
            As for `estimate`.

        Returns
        -------
        float

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "quadrature").mcse("shape") < 1e-4
        True
        """
        error = self._analysis.estimate(as_quantity(quantity, self._analysis.model), as_loss(loss)).error
        if error is None:
            methods = explain.posterior_methods(self._analysis.model)
            raise DataError(f"The method {self.method!r} has no Monte Carlo error. Use method={methods}.")
        return float(error[0])

    @waiting("Working")
    def interval(
        self, quantity: str | Quantity, kind: str | None = None, level: float = 0.95, side: str | None = None
    ) -> tuple[float, float]:
        """A confidence or credible interval.

        Parameters
        ----------
        quantity
            A parameter's name, or such as `Reliability(t)`.
        kind
            For a posterior, "hpd" (the default) or "equal-tailed". For "mle", "log-wald" (the default, on
            the scale of the quantity's link), "wald", "profile", "boot-p", "boot-t", "pivotal" or
            "exact". "spacings" has all of those but "profile"; the distances have "boot-p" and the last two.
        level
            Between 0 and 1.
        side
            "lower" or "upper" for a one-sided bound. The other limit is then the end of the quantity's range.

        Returns
        -------
        tuple of float
            The lower and the upper limit.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "mle")
        >>> [round(limit, 2) for limit in fit.interval("shape", "profile")]
        [2.39, 3.23]
        """
        analysis = self._analysis
        kind = checked_kind(analysis.result, analysis.method, kind)
        quantity = as_quantity(quantity, analysis.model)
        lower, upper, doubts = analysis.limits(quantity, kind, checked_level(level), side)
        analysis.issue(doubts + analysis.condition_doubts(quantity))
        return lower, upper

    @waiting("Working")
    def summary(
        self,
        quantities: Sequence[str | Quantity] | None = None,
        loss: Loss | None = None,
        kind: str | None = None,
        level: float = 0.95,
        side: str | None = None,
    ) -> "pd.DataFrame":
        """A table with a row for each quantity.

        Parameters
        ----------
        quantities
            By default the parameters.
        loss
            As for `estimate`.
        kind, level, side
            As for `interval`.

        Returns
        -------
        pandas.DataFrame
            The columns are `estimate`, `se` (the standard error, or the posterior standard deviation),
            `lower` and `upper`; `mcse`, `r_hat`, `ess_bulk` and `ess_tail` where the method has them; and
            `note`, which says why a figure is doubtful or missing.

        Examples
        --------
        >>> import lifetest as lt
        >>> table = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "mle").summary()
        >>> table.loc["shape", ["estimate", "se"]].astype(float).round(3).tolist()
        [2.793, 0.214]
        """
        import pandas as pd

        rows = self._analysis.rows(quantities, loss, kind, level, side)
        for quantity, row in rows.items():
            # Doubts about a rate's mean come and go with the unit of time, so they stay with their row.
            if quantities is not None or not is_rate(quantity, self._analysis.model):
                self._analysis.issue(row["note"])
        table = {str(quantity): row | {"note": " ".join(row["note"])} for quantity, row in rows.items()}
        with alone():
            frame = pd.DataFrame.from_dict(table, orient="index").rename_axis("quantity")
            return frame[[*frame.columns.drop("note"), "note"]] if table else frame

    @waiting("Working")
    def band(
        self, times: ArrayLike, level: float = 0.95, *, given: Mapping[str, Any] | None = None
    ) -> "pd.DataFrame":
        """A band that holds the whole curve F(t), at these times and at all others, with one probability.

        Parameters
        ----------
        times
            Those at which to give it.
        level
            The probability that the curve never leaves the band.
        given
            For a model with covariates, the condition, such as `{"celsius": 130}`.

        Returns
        -------
        pandas.DataFrame
            For each time, the `estimate` of F with its `lower` and `upper` limit. Its `attrs` hold the `kind`
            and the `pointwise_level` of the intervals that make it up.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "quadrature")
        >>> fit.band([1, 5]).round(1).values.tolist()
        [[0.1, 0.0, 0.3], [0.4, 0.2, 0.7]]
        """
        import pandas as pd

        analysis, times = self._analysis, np.atleast_1d(numbers(times, "`times`"))
        analysis.model.check_condition(condition := Condition(given, "`given`"))
        kind, pointwise = simultaneous(analysis.result, checked_level(level), condition)
        rows = []
        for quantity in (as_quantity(Reliability(t, given=given), analysis.model) for t in times.tolist()):
            value, (lower, upper) = self.estimate(quantity), self.interval(quantity, kind, pointwise)
            rows.append([1 - value, 1 - upper, 1 - lower])
        table = pd.DataFrame(rows, pd.Index(times, name="time"), ["estimate", "lower", "upper"])
        table.attrs = {"kind": kind, "pointwise_level": pointwise}
        return table

    @waiting("Working")
    def shrink(self, guess: Mapping[Any, float], loss: Loss | None = None) -> "pd.DataFrame":
        """Bayes estimates shrunk toward guessed values, after Delavari et al. (2024).

        Parameters
        ----------
        guess
            A value for each quantity that is wanted.
        loss
            As for `estimate`.

        Returns
        -------
        pandas.DataFrame
            A row for each quantity: the `bayes` estimate, the `guess`, the `weight` on the Bayes estimate
            (from 0 to 1), and the shrunk `estimate`.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "quadrature")
        >>> print(f"{fit.shrink({'shape': 3}).loc['shape', 'estimate']:.1f}")
        2.9
        """
        import pandas as pd

        analysis = self._analysis
        if not analysis.method.bayesian:
            raise DataError(f"Shrinkage starts from a Bayes estimate, not {self.method!r}. Use 'nuts'.")
        if not isinstance(guess, Mapping) or not guess:
            raise DataError(f"Guesses are given by quantity, as in {{'shape': 1.5}}, but this is {guess!r}.")
        rows = {}
        for key, given in guess.items():
            quantity = as_quantity(key, analysis.model)
            link = quantity.link(analysis.model)
            value = (positive if link.positive and not link.closed else finite)(
                given, f"The guess at {quantity}"
            )
            if not link.lower <= value <= link.upper:
                limit = f"at most {link.upper:g}" if value > link.upper else f"at least {link.lower:g}"
                raise DataError(f"{quantity} is {limit}, but the guess is {value:g}.")
            bayes = self.estimate(quantity, loss)
            found, weight = shrunk(analysis.result, quantity, as_loss(loss), np.array([value]))
            if found.status[0] != Status.OK:
                raise NoEstimateError(
                    f"{quantity} has no finite posterior variance here, so it has no shrinkage weight."
                )
            analysis.issue(analysis.result.spread_doubts(quantity))
            rows[str(quantity)] = [bayes, value, weight[0], found.value[0]]
        columns = ["bayes", "guess", "weight", "estimate"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")

    @waiting("Working")
    def residuals(self) -> LifeData:
        """The Cox-Snell residuals: the data, with each time replaced by its fitted cumulative hazard.

        If the model is right they are a censored sample of the exponential with a scale of 1, whatever the
        covariates. A Bayesian fit is taken at its posterior's mode.

        Returns
        -------
        LifeData
            With the rows, counts and covariates of the data.

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.fit(lt.LifeData.from_events([1, 3]), "exponential", "mle").residuals().lower.round(3)
        array([0.5, 1.5])
        """
        return cox_snell(self.data, self._analysis.result.centre)

    @waiting("Working")
    def membership(self) -> "pd.DataFrame":
        """The probability that each row's units belong to each part, given what was seen of them.

        For a `Mixture` the parts are its populations; for `LimitedFailure`, "can fail" and "immune"; and for
        `CompetingRisks`, the causes of a failure. A sampler or quadrature averages over the posterior.

        Returns
        -------
        pandas.DataFrame
            A row for each of the data's, and a column for each part. A survivor has NaN for its cause.

        Examples
        --------
        >>> import lifetest as lt
        >>> data = lt.LifeData.from_events([1, 2, 3, 500], failed=[1, 1, 1, 0], count=[1, 1, 1, 97])
        >>> lt.fit(data, lt.LimitedFailure("exponential"), "mle").membership()["can fail"].round(3).tolist()
        [1.0, 1.0, 1.0, 0.0]
        """
        import pandas as pd

        result = self._analysis.result
        names, shares = membership(*(result.weighted() or (result.centre, np.ones(1))), self.data)
        return pd.DataFrame(shares, columns=list(names))

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior in words, defaults included. It is empty for a method that uses none."""
        return self._analysis.priors

    @property
    def distribution(self) -> Distribution:
        """The distribution at the parameters' estimates, for a method that is not Bayesian."""
        if self._analysis.method.bayesian:
            raise DataError(
                "A Bayesian fit is not one distribution. Estimate the quantity itself, as in "
                "estimate(Reliability(t)), or use method='mle'."
            )
        model = self._analysis.model
        return model({name: self.estimate(name) for name in model.parameters})

    def _only(self, attribute: str, what: str, methods: str) -> Any:
        if not hasattr(self._analysis.result, attribute):
            raise Unavailable(f"The method {self.method!r} gives no {what}. Use method={methods}.")
        return getattr(self._analysis.result, attribute)

    @property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, without the scheme's combinatorial constant."""
        return float(self._only("loglik", "maximised log-likelihood", "'mle'")[0])

    @property
    def covariance(self) -> "pd.DataFrame":
        """The inverse of the observed information. It is NaN for a parameter that is on its bound."""
        import pandas as pd

        analysis, matrix = (
            self._analysis,
            self._only("parameter_covariance", "observed information", "'mle'")[0],
        )
        names, axes = list(analysis.model.parameters), analysis.model.axes.names
        free = [not analysis.result.centre.on_bound()[0, axes.index(name)] for name in names]
        if not (np.isfinite(matrix[free][:, free]).all() and (np.diagonal(matrix)[free] > 1e-300).all()):
            text = "The covariance is beyond the range of floating-point numbers"
            analysis.issue([Doubt("overflow", f"{text}. Measure time in a unit near the typical life.")])
        return pd.DataFrame(matrix, names, names)

    @property
    def log_marginal_likelihood(self) -> float:
        """The log of the likelihood averaged over the prior, without the scheme's combinatorial constant."""
        if not explain.if_quadrature(self._analysis.model, "quadrature"):
            raise Unavailable(
                "Only quadrature gives a marginal likelihood, and this model has too many parameters for it. "
                "Rank models with compare."
            )
        value, mode = (
            self._only("log_evidence", "marginal likelihood", "'quadrature'"),
            self._analysis.result.mode,
        )
        assert mode is not None
        if any(group.mixed for group in mode.posterior.model.whole.sibling_groups):
            raise NoEstimateError(
                "The order of a mixture's parts cuts off an unknown share of the prior, so it has no "
                "marginal likelihood here. Rank it with compare."
            )
        if not mode.posterior.prior.structure.proper:
            raise NoEstimateError("An improper prior has no marginal likelihood. Use proper priors.")
        return float(value[0])

    @cached_property
    def idata(self) -> "xr.DataTree":
        """The draws, the sampler's statistics and the data, for ArviZ."""
        from lifetest.inference.mcmc.idata import as_idata

        self._only("statistics", "draws", "'nuts', 'metropolis' or 'gibbs'")
        return as_idata(self._analysis.result)

    @waiting("Working")
    def to_arviz(self) -> "xr.DataTree":
        """The draws, with all that `az.loo`, `az.psense_summary` and `az.plot_ppc_dist` need.

        The variable `time` is each unit's time of failure or withdrawal, and its predictive draws are
        censored as the test was. Units that say nothing of the law are left out. Quadrature gives 4,000
        draws.

        Returns
        -------
        xarray.DataTree

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "quadrature")
        >>> fit.to_arviz()["log_likelihood"]["time"].shape
        (4, 1000, 100)
        """
        from lifetest.inference.mcmc.checking import for_checking

        return for_checking(self._analysis.result, np.random.default_rng(self.seed))

    def save(self, path: PathLike) -> None:
        """Write the fit as NetCDF, which `load` restores and ArviZ opens.

        Parameters
        ----------
        path
            A file there is replaced.

        Examples
        --------
        >>> import lifetest as lt
        >>> lt.fit(lt.datasets.load("insulating-fluid"), "weibull", "mle").save("fluid.nc")
        """
        from lifetest.storage.writing import save

        save(self._analysis, path)

    @waiting("Working")
    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        unit: str | None = None,
        given: Mapping[str, Any] | None = None,
    ) -> None:
        """Write one self-contained HTML page: B-lives, warnings, plots, model and data.

        Parameters
        ----------
        path
            A file there is replaced.
        title
            The page's heading.
        unit
            The unit of time, such as "hours".
        given
            With covariates, the condition at which to give the lives. By default the mildest tested.

        Examples
        --------
        >>> import lifetest as lt
        >>> fit = lt.fit(lt.datasets.load("carbon-fibres"), "weibull", "mle")
        >>> fit.report("fibres.html", title="Carbon fibres", unit="GPa")
        """
        from lifetest.report import write
        from lifetest.results.words.answer import Answer

        answer = Answer(self._analysis, unit=None if unit is None else str(unit), given=Condition(given))
        write(path, answer, title=title)
        self._analysis.issue(x for x in answer.doubts if x not in self.warnings)

    def __repr__(self) -> str:
        return fit_view(self._analysis).text()

    def _repr_html_(self) -> str:
        return fit_view(self._analysis).html()


class Unavailable(DataError, AttributeError):
    """An attribute that another method would give. `hasattr` says no to it."""

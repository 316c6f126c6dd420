"""`study`, and the object that it returns."""

import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lifetest.formatting import tables
from lifetest.formatting.view import View
from lifetest.inference.status import Status
from lifetest.inference.studies import checkpoint as checkpoints
from lifetest.inference.studies import review, runner, work
from lifetest.inference.studies.checkpoint import Progress
from lifetest.inference.studies.design import Task, design
from lifetest.inference.studies.estimator import Estimator
from lifetest.inference.studies.sums import (
    INTERVAL_COLUMNS,
    estimate_figures,
    failure_counts,
    interval_figures,
)
from lifetest.likelihoods.checks import Seed, as_seed, show, whole
from lifetest.likelihoods.data.conversion import one_sample
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError, unknown, warn
from lifetest.likelihoods.lookup import ModelLike
from lifetest.likelihoods.quantities import Quantity
from lifetest.likelihoods.schemes import Scheme
from lifetest.likelihoods.system.atomic import PathLike, writable, write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEYS = ["scheme", "estimator", "quantity"]


def destination(path: PathLike) -> Path:
    """The path, once its folder has been seen to take a file. A long study must not end in a refusal."""
    try:
        target = writable(path)
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise DataError(f"{str(path)!r} cannot be written: {error.strerror}. Give another path.") from None
    return target


def study(
    truth: Distribution,
    schemes: Mapping[str, Scheme],
    estimators: Mapping[str, Estimator],
    quantities: Sequence[str | Quantity] | None = None,
    replications: int = 1000,
    seed: Seed = None,
    workers: int = 1,
    *,
    family: ModelLike | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> "Study":
    """Simulate tests from a known distribution, and measure how well each estimator recovers it.

    All estimators see the same samples, and the same seed gives the same table with any workers.

    Parameters
    ----------
    truth
        The distribution of the lifetimes, such as `Weibull(shape=2, scale=1)`.
    schemes, estimators
        By the names under which they appear in the tables.
    quantities
        By default the fitted family's parameters.
    replications
        The number of tests simulated under each scheme.
    seed
        Without one a seed is drawn, and kept as `Study.seed`.
    workers
        The number of local processes.
    family
        The family or model to fit, if not the truth's.
    executor
        A Dask client, or its scheduler's address.
    checkpoint
        A file in which to keep progress. Running the same study again resumes from it.
    progress
        Whether to show a progress bar. By default there is one in a terminal and in Jupyter.

    Returns
    -------
    Study

    Examples
    --------
    >>> import lifetest as lt
    >>> result = lt.study(lt.Weibull(2, 1), {"half": lt.TypeII(40, 20)}, {"ML": lt.Estimator("mle")}, seed=1)
    >>> result.table.query("quantity == 'shape'")["bias"].round(1).item()
    0.2
    """
    workers = runner.checked_workers(workers, executor)
    path = None if checkpoint is None else destination(checkpoint)
    saved = checkpoints.read(path) if path else None
    number = saved["study"]["seed"] if saved and seed is None else as_seed(seed)
    plan = design(truth, schemes, estimators, quantities, family, replications, number)
    state = checkpoints.resume(path, saved, plan) if path and saved else Progress(plan, {}, {})
    if not state.done:
        work.rehearse(plan)
    foreseen = review.foreseen(state.design)
    result = Study(runner.run(state, path, workers, executor, progress), foreseen)
    warn(*result.warnings)
    return result


class Study:
    """The results of `study`. A column `x_se` is the Monte Carlo standard error of `x`.

    Attributes
    ----------
    table
        A row for each scheme, estimator and quantity: its `truth`; the estimates' `mean`, `bias`, `mse`,
        `relative_error` (the mean of |error| / truth) and `risk` (the mean of the estimator's loss); a
        shrinkage estimator's mean `weight`; and the replications `used` and those that `failed`.
    intervals
        A row for each kind of interval too: the mean `lower`, `upper` and `length`, the `coverage`, the
        replications `used`, `failed` and `unbounded`, and the bootstrap's `failed_resamples`.
    failures
        The `count` of failed replications by `cause`.
    warnings
        Reasons to doubt the tables, in sentences.
    replications, seed
        Those of the run.

    Examples
    --------
    >>> import lifetest as lt
    >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
    >>> study.table["quantity"].tolist()
    ['shape', 'scale']
    """

    def __init__(self, state: Progress, foreseen: review.Doubts) -> None:
        self._design = plan = state.design
        self.seed: int = plan.seed
        self.replications: int = plan.replications
        rows, intervals, failures = [], [], []
        for scheme, arm in product(plan.schemes, plan.arms):
            for quantity, truth in arm.truths.items():
                key = (scheme, arm.name, quantity)
                labels, cell = dict(zip(_KEYS, key, strict=True)), state.sums[*key, ""]
                rows.append(labels | estimate_figures(cell, truth, plan.replications))
                failures += [(*key, *pair) for pair in failure_counts(cell).items()]
                for kind in arm.estimator.intervals:
                    figures = interval_figures(state.sums[*key, kind], truth, plan.replications)
                    intervals.append(labels | {"kind": kind, "level": arm.estimator.level} | figures)
        columns = [*_KEYS, "kind", "level", *INTERVAL_COLUMNS]
        self.table: pd.DataFrame = pd.DataFrame(rows)
        self.intervals: pd.DataFrame = pd.DataFrame(intervals, columns=columns)
        self.failures: pd.DataFrame = pd.DataFrame(failures, columns=[*_KEYS, "cause", "count"])
        self.warnings: list[str] = review.doubts(plan, state.sums, foreseen)

    def _source(self, statistics: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
        """The table that holds these columns, and its keys."""
        known = [*self.table.columns[3:], *self.intervals.columns[4:]]
        for name in statistics:
            if name not in known:
                raise unknown("statistic", name, dict.fromkeys(known))
        if statistics and set(statistics) <= set(self.table):
            return self.table, _KEYS
        if not statistics or not set(statistics) <= set(self.intervals):
            raise DataError(
                "Choose statistics of the estimates or of the intervals: they make separate tables."
            )
        if self.intervals.empty:
            raise DataError(
                "The study has no intervals. Ask for some, as in Estimator('mle', intervals=['wald'])."
            )
        return self.intervals, [*_KEYS, "kind"]

    def paper(self, statistics: str | Sequence[str] = ("bias", "mse")) -> pd.DataFrame:
        """The layout of a paper: schemes and estimators down the side, and quantities across the top.

        Parameters
        ----------
        statistics
            Columns of `table`, or of `intervals`. If any replication failed, `failed` is added.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> study.paper().shape
        (1, 4)
        """
        several = isinstance(statistics, Iterable) and not isinstance(statistics, str)
        names = list(statistics) if several else [str(statistics)]
        source, keys = self._source(names)
        names = list(dict.fromkeys(names + ["failed"] * bool(source["failed"].any())))
        side = [key for key in keys if key != "quantity"]
        # Counts stay whole numbers where an estimator lacks a quantity.
        figures = tables.nullable_counts(source).set_index(side)
        parts = {quantity: rows[names] for quantity, rows in figures.groupby("quantity", sort=False)}
        return pd.concat(parts, axis=1).reindex(pd.MultiIndex.from_frame(source[side].drop_duplicates()))

    def _export(
        self, write: Callable[[pd.DataFrame], str], path: PathLike | None, table: pd.DataFrame
    ) -> str:
        if not isinstance(table, pd.DataFrame):
            raise DataError(f"table must be a DataFrame, such as study.intervals, not {show(table)}.")
        text = write(table)
        if path is not None:
            write_text(path, text)
        return text

    def to_csv(self, path: PathLike | None = None, table: pd.DataFrame | None = None) -> str:
        """A table as CSV, with every digit.

        Parameters
        ----------
        path
            If given, the text is also written there.
        table
            By default `self.table`.

        Returns
        -------
        str

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> study.to_csv()[:25]
        'scheme,estimator,quantity'
        """
        return self._export(tables.to_csv, path, self.table if table is None else table)

    def to_markdown(self, path: PathLike | None = None, table: pd.DataFrame | None = None) -> str:
        """A table as Markdown.

        Parameters
        ----------
        path
            If given, the text is also written there.
        table
            By default `self.paper()`.

        Returns
        -------
        str

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> study.to_markdown()[:22]
        '| scheme | estimator |'
        """
        return self._export(tables.to_markdown, path, self.paper() if table is None else table)

    def to_latex(self, path: PathLike | None = None, table: pd.DataFrame | None = None) -> str:
        """A table as LaTeX, for the booktabs package.

        Parameters
        ----------
        path
            If given, the text is also written there.
        table
            By default `self.paper()`.

        Returns
        -------
        str

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> "toprule" in study.to_latex()
        True
        """
        return self._export(tables.to_latex, path, self.paper() if table is None else table)

    def plot(self, statistic: str = "mse", axes: "Sequence[Axes] | None" = None) -> "list[Axes]":
        """One statistic by scheme and estimator, ± two Monte Carlo errors, on one axes for each quantity.

        Parameters
        ----------
        statistic
            A column of `table` or of `intervals`.
        axes
            Matplotlib axes, one for each quantity. By default a new figure.

        Returns
        -------
        list of matplotlib.axes.Axes

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> len(study.plot("bias"))
        2
        """
        from lifetest.plots.study import draw

        return draw(self._source([statistic])[0], statistic, axes)

    def _scheme(self, scheme: str) -> Scheme:
        if not isinstance(scheme, str) or scheme not in self._design.schemes:
            raise unknown("scheme", scheme, self._design.schemes)
        return self._design.schemes[scheme]

    def sample(self, scheme: str, replication: int) -> LifeData:
        """One of the simulated tests, for a closer look with `fit`.

        Parameters
        ----------
        scheme
            The scheme's name.
        replication
            Its number, counted from 0.

        Returns
        -------
        LifeData

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> study.sample("all", 0).failures
        30
        """
        plan = self._scheme(scheme)
        if (i := whole(replication, "The replication", 0)) >= self.replications:
            raise DataError(f"Replications are numbered from 0 to {self.replications - 1}, but this is {i}.")
        return one_sample(work.samples_of(self._design, Task(scheme, i, i + 1))[0], 0, plan)

    def estimates(self, scheme: str) -> pd.DataFrame:
        """Every replication's estimate under one scheme. A study keeps only sums, so they are run again.

        Parameters
        ----------
        scheme
            The scheme's name.

        Returns
        -------
        pandas.DataFrame
            With `replication`, `estimator`, `quantity`, `estimate`, and the `cause` of a missing one.

        Examples
        --------
        >>> import lifetest as lt
        >>> study = lt.study(lt.Weibull(2, 1), {"all": lt.Complete(30)}, {"ML": lt.Estimator("mle")}, seed=1)
        >>> len(study.estimates("all"))
        2000
        """
        self._scheme(scheme)
        plan, frames = self._design, []
        labels = np.array([status.label if status else "" for status in Status])
        for task in plan.tasks({name: self.replications for name in plan.schemes if name != scheme}):
            for arm, outcomes in work.outcomes_of(plan, task, intervals=False):
                for quantity, found in zip(arm.truths, outcomes, strict=True):
                    keys = {"replication": range(task.start, task.stop), "estimator": arm.name}
                    columns = {"quantity": quantity, "estimate": found.value, "cause": labels[found.status]}
                    frames.append(pd.DataFrame(keys | columns))
        return pd.concat(frames).sort_values("replication", kind="stable", ignore_index=True)

    def _views(self) -> list[View]:
        facts = [f"{self.replications:,} replications from {self._design.truth!r}, seed {self.seed}"]
        estimates = ["truth", "mean", "bias", "bias_se", "mse", "mse_se", "risk", "failed"]
        intervals = ["kind", "level", "lower", "upper", "length", "coverage", "coverage_se", "failed"]
        frames = {
            "Estimates": self.table[_KEYS + estimates],
            "Intervals": self.intervals[_KEYS + intervals],
            "Replications with no estimate": self.failures,
        }
        views: list[View] = []
        for title, frame in frames.items():
            if not frame.empty:
                header, rows, labels = tables.grid(frame)
                views.append(View(title, [] if views else facts, header, rows, labels=labels))
        views[-1] = replace(views[-1], remarks=[f"Warning: {message}" for message in self.warnings])
        return views

    def __repr__(self) -> str:
        return "\n\n".join(view.text() for view in self._views())

    def _repr_html_(self) -> str:
        body = "".join(view.html() for view in self._views())
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'  # a label's $ is not mathematics

"""Families ranked on one set of data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lifetest.inference.diagnostics.cause_labels import loglik_of_labels, with_labels
from lifetest.inference.diagnostics.loo import Scores, leave_one_out
from lifetest.inference.methods import as_method
from lifetest.inference.problem import Problem
from lifetest.likelihoods.checks import Seed, as_seed
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.covariates import Condition
from lifetest.likelihoods.data.table import LifeData, as_data, causes_of
from lifetest.likelihoods.errors import DataError, Doubt, NoEstimateError, Remark, unknown
from lifetest.likelihoods.families.base import Family
from lifetest.likelihoods.families.plain import plain
from lifetest.likelihoods.lookup import ModelLike, as_model, usual_families
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.system.progress import progress_bar, waiting
from lifetest.likelihoods.system.threads import alone
from lifetest.models.priors.joint import Priors, checked_priors
from lifetest.results.analysis import Analysis, analyse
from lifetest.results.lives import b_life, use_condition
from lifetest.results.words.advice import what_to_try

type Families = Iterable[ModelLike] | ModelLike | None
type FamilyPriors = Mapping[Any, Priors] | None  # by family, or by its name

TITLES = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "loo": "leave-one-out cross-validation"}
#: The methods that can rank families, each with its criteria, the default first.
_CRITERIA = {"mle": ("aic", "aicc", "bic")} | dict.fromkeys(
    ("quadrature", "nuts", "metropolis", "gibbs"), ("loo",)
)
_LIVES = ["b10", "b10_lower", "b10_upper"]
_BY_LIKELIHOOD = ["loglik", "parameters", "aic", "aicc", "bic", "delta", "weight", *_LIVES, "note"]
_BY_LOO = ["elpd", "se", "p_loo", "parameters", "pareto_k", "delta", "delta_se", "weight", *_LIVES, "note"]
_LABELS = Remark(
    "labels",
    "To be ranked with competing risks, its score includes the failures' causes, each with a constant share.",
)


@dataclass(frozen=True, eq=False)
class Comparison:
    table: pd.DataFrame
    fits: dict[str, Analysis]  # of the families that are ranked, best first
    method: str
    criterion: str
    seed: int
    priors: dict[str, dict[str, str]]  # those that are not the defaults, in words, by family
    notes: dict[str, list[str]]  # the sentences of each family's note
    condition: Condition  # at which models with covariates give their B10 lives

    @property
    def best(self) -> Analysis:
        if not self.fits:
            reasons = list(dict.fromkeys(self.table["note"]))
            more = " The rest have no score either." * (len(reasons) > 1)
            raise NoEstimateError(f"No family could be ranked. {reasons[0]}{more}")
        return next(iter(self.fits.values()))

    @cached_property
    def advice(self) -> list[Doubt]:
        """Which combined law to try."""
        with waiting("Testing the fit"):
            return what_to_try(list(self.fits.values()))

    @property
    def close(self) -> pd.DataFrame:
        """The rows that the data cannot tell from the best, the best included."""
        table = self.table
        # The usual 2 would leave out families that together hold much of the weight. 4 is 2 in elpd.
        margin = np.fmax(2.0, 2 * table["delta_se"]) if self.criterion == "loo" else 4.0
        return table[table["delta"] <= margin]


def _checked_criterion(method: str, criterion: str | None) -> str:
    if method not in _CRITERIA:
        raise DataError(
            f"Ranking needs a maximised likelihood or a whole posterior, and {method!r} gives neither. Use "
            "method='mle' or 'nuts'."
        )
    if criterion is None:
        return _CRITERIA[method][0]
    if not isinstance(criterion, str) or criterion.lower() not in TITLES:
        raise unknown("criterion", criterion, TITLES)
    if criterion.lower() not in _CRITERIA[method]:
        other = "'nuts', or for up to three parameters 'quadrature'" if method == "mle" else "'mle'"
        raise DataError(
            f"The method {method!r} does not give the criterion {criterion!r}. Use method={other}."
        )
    return criterion.lower()


def _named(family: Any) -> Model:
    """A class's formulas are checked when it is fitted, so that a fault in them stops no other family."""
    declared = isinstance(family, type) and issubclass(family, Family) and hasattr(family, "roles")
    return plain(family) if declared else as_model(family)


def _candidates(families: Families, data: LifeData) -> dict[Model, list[str]]:
    """One family for each law, with a note on any other form of it that was named."""
    if families is None:
        named = usual_families(data)
    else:
        given = families if isinstance(families, Iterable) and not isinstance(families, str) else [families]
        labels = as_samples(data).labels
        named = list(dict.fromkeys(_named(x).for_causes(labels) for x in given))
    if not named:
        raise DataError("A comparison needs at least one family. Leave `families` out to compare them all.")
    first: dict[Model, Model] = {}
    notes: dict[Model, list[str]] = {}
    for family in named:
        if (kept := first.setdefault(family.canonical, family)) is family:
            if any(other.name == family.name for other in notes):
                raise DataError(f"Two different families are called {family.name!r}. Rename one.")
            notes[family] = []
        else:
            notes[kept].append(f"{family.name} is another form of this law, so it has no row of its own.")
    return notes


def _by_family(
    priors: FamilyPriors, candidates: Iterable[Model], data: LifeData
) -> dict[str, dict[str, Any]]:
    """A `shape` means something else in each family, so no prior is shared."""
    known, chosen = {family.name: family for family in candidates}, dict[str, Any]()
    if not isinstance(priors, Mapping | None) or not all(
        isinstance(given, Mapping) for given in (priors or {}).values()
    ):
        raise DataError(
            "A comparison takes priors by family, as in {'weibull': {'shape': Gamma(2, 1)}}, but these are "
            f"{priors!r}."
        )
    for family, given in (priors or {}).items():
        name = getattr(family, "name", family)
        models = (
            [known[name]]
            if name in known
            else [x for x in known.values() if isinstance(x, LinearModel) and x.inner.name == name]
        )
        if not models:
            raise unknown("compared family", name, known)
        chosen |= {x.name: checked_priors(x.bound_to(as_samples(data)), given) for x in models}
    return chosen


def _check_condition(given: Condition, models: list[Model], data: LifeData) -> None:
    for model in ([x for x in models if x.covariate_names] or models[:1]) if given else ():
        try:
            bound = model.bound_to(as_samples(data))
        except DataError:  # its row will say why
            continue
        bound.check_condition(given)


def _information(fit: Analysis, notes: list[str], add_labels: bool) -> dict[str, float]:
    assert fit.loglik is not None
    of_labels, shares = loglik_of_labels(fit.data) if add_labels else (0.0, 0)
    k, n, deviance = len(fit.model.parameters) + shares, fit.data.units, -2 * (fit.loglik + of_labels)
    if n <= k + 1:
        notes.append(f"AICc needs at least {k + 2} units for this family, but the data hold {n}.")
    return {
        "parameters": k,
        "loglik": -deviance / 2,
        "aic": deviance + 2 * k,
        "aicc": deviance + 2 * k * n / (n - k - 1) if n > k + 1 else math.nan,
        "bic": deviance + k * math.log(n),
    }


def _cross_validation(scores: Scores, model: Model, notes: list[str]) -> dict[str, float]:
    if not np.isfinite(scores.elpd).all():
        raise NoEstimateError("Its leave-one-out score is not finite: it cannot predict one of the units.")
    notes += scores.doubts(model)
    elpd, se = scores.total(scores.elpd)
    p_loo, _ = scores.total(scores.fitted - scores.elpd)
    return {"elpd": elpd, "se": se, "p_loo": p_loo, "pareto_k": scores.worst_k}


def _check_lives_below_zero(fit: Analysis) -> None:
    """A left-censored unit would count a law's negative lives in its favour."""
    data = fit.data
    if ((data.lower == 0) & (data.upper < np.inf)).any() and any(
        getattr(x, "code", "") == "negative-lives" for x in fit.warnings
    ):
        raise NoEstimateError(
            "It is not ranked unless you name it, as its lives below 0 would pass for early failures."
        )


def _reason(error: Exception) -> str:
    if isinstance(error, DataError | NoEstimateError):
        return str(error)
    return f"The computation stopped unexpectedly ({type(error).__name__}: {error})."


def _b10(fit: Analysis, notes: list[str], given: Condition) -> dict[str, float]:
    try:
        life = b_life(fit, 10, given=given)
    except Exception as error:  # the family keeps its rank
        notes.append(f"There is no B10 life. {_reason(error)}")
        return {}
    notes += life.doubts
    return dict(zip(_LIVES, (life.estimate, life.lower, life.upper), strict=True))


def rank(
    data: LifeData,
    families: Families,
    method: str,
    criterion: str | None,
    seed: Seed,
    options: dict[str, Any],
    priors: FamilyPriors = None,
    given: Any = None,
) -> Comparison:
    """As `compare`, with the fits."""
    data = as_data(data)
    candidates, seed = _candidates(families, data), as_seed(seed)
    as_method(method).check(priors, options)
    chosen, condition = _by_family(priors, candidates, data), Condition(given, "`given`")
    _check_condition(condition, list(candidates), data)
    criterion = _checked_criterion(method, criterion)
    with_causes = causes_of(data) is not None and any(x.whole.causes for x in candidates)
    rows, fits, scores = {}, {}, {}
    with progress_bar(len(candidates), "Comparing", options.get("progress")) as bar:
        for family, notes in candidates.items():
            row: dict[str, Any] = {
                "parameters": math.nan if isinstance(family, LinearModel) else len(family.parameters)
            }
            try:
                # Each family has the same seed, so `fit` with that seed gives the row's fit.
                problem, quiet = Problem.of(data, as_model(family.as_given)), options | {"progress": False}
                row["parameters"] = len(problem.model.parameters)
                fit = analyse(problem, method, chosen.get(family.name), seed, quiet)
                # A doubt about the data is the same under every family, so it is given once, with the best.
                notes += [x for x in fit.warnings if getattr(x, "code", "") != "ties"]
                if families is None:
                    _check_lives_below_zero(fit)
                add_labels = with_causes and not family.whole.causes
                notes += [_LABELS] * add_labels
                if criterion == "loo":
                    own = leave_one_out(fit.result)
                    scores[family.name] = with_labels(own, data) if add_labels else own
                    row |= _cross_validation(scores[family.name], family, notes)
                else:
                    row |= _information(fit, notes, add_labels)
                if family.covariate_names and not given:  # each covariate keeps the first value it is given
                    condition = use_condition(fit, None) | condition
                row |= _b10(fit, notes, condition)
                fits[family.name] = fit
            except Exception as error:  # a user's family may raise anything, and must stop no other
                notes.insert(0, _reason(error))
            rows[family.name] = row | {"note": " ".join(dict.fromkeys(notes))}
            bar.update()
    table = _ranked(rows, criterion, scores)
    ranked = {name: fits[name] for name in table.index[table["delta"].notna()]}
    table.attrs = {"method": method, "criterion": criterion, **({"seed": seed} if criterion == "loo" else {})}
    table.attrs |= {"given": dict(condition)} if condition else {}
    stated = {name: {key: repr(prior) for key, prior in x.items()} for name, x in chosen.items()}
    return Comparison(
        table,
        ranked,
        method,
        criterion,
        seed,
        stated,
        {model.name: notes for model, notes in candidates.items()},
        condition,
    )


@alone()
def _ranked(rows: dict[str, dict[str, Any]], criterion: str, scores: dict[str, Scores]) -> pd.DataFrame:
    loo = criterion == "loo"
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        index=list(rows), columns=_BY_LOO if loo else _BY_LIKELIHOOD
    )
    loss = -table["elpd"] if loo else table[criterion]
    table["delta"] = loss - loss.min()
    support = np.exp(-table["delta"] / (1 if loo else 2))
    table["weight"] = support / support.sum()
    table = table.sort_values("delta", kind="stable").rename_axis("family")
    if loo:
        for name in table.index[table["delta"].notna()]:
            table.loc[name, "delta_se"] = scores[table.index[0]].error_of_gap(scores[name])
    return table

"""`Regression`, and the distributions that it gives."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from lifetest.likelihoods.checks import finite, show
from lifetest.likelihoods.composites.design import Design
from lifetest.likelihoods.composites.fixed import Fixed
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.composites.model_formula import model_formula
from lifetest.likelihoods.composites.row_likelihood import RowLikelihood
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.covariates import Condition, Covariates
from lifetest.likelihoods.data.samples import Lifetime
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.families.plain import written
from lifetest.likelihoods.links import LOG
from lifetest.likelihoods.lookup import ModelLike, as_model
from lifetest.likelihoods.model import Model, law_parameter
from lifetest.likelihoods.points import Points
from lifetest.likelihoods.quantities import Parameter
from lifetest.likelihoods.rows import check_support


class Regression(LinearModel):
    """A family whose parameters depend on covariates. It goes wherever a family goes.

    Each formula gives a parameter on the scale of its link: the log, for a positive one. Its coefficients
    are named as in "scale.Intercept", "scale.log(kv)" and "scale.method[T.old]". A parameter without a
    formula keeps its name. Calling the model with a mapping of all their values gives the truth for a study
    or the guess for a plan, whose `given(celsius=130)` is the distribution at one condition.

    Parameters
    ----------
    model
        A family, its name, or a model without formulas.
    **formulas
        For each parameter that varies, a text with columns joined by `+`, `:` and `*`. A column of text is
        a factor. A term may also be `C(x)`, `I(x^2)`, `log(x)`, `poly(x, 2)`, `arrhenius(celsius)`,
        `eyring(temp, K)`, `inverse_power(volts)` or `humidity(rh)`. The text is never run as code.

    Examples
    --------
    >>> import lifetest as lt
    >>> model = lt.Regression("lognormal", scale="arrhenius(celsius)")
    >>> fit = lt.fit(lt.datasets.load("motors"), model, "mle")
    >>> round(fit.estimate("scale.arrhenius(celsius)"), 3)
    0.855
    >>> round(fit.estimate(lt.Quantile(0.5, given={"celsius": 180})))
    3116
    """

    def __new__(cls, model: Any = None, /, **formulas: Any) -> Any:
        return (model.postponed(cls, formulas) if isinstance(model, Model) else None) or super().__new__(cls)

    def __init__(self, model: ModelLike, /, **formulas: str) -> None:
        inner, kind = as_model(model), type(self).__name__
        if isinstance(inner, LinearModel):
            raise DataError(f"{inner!r} has formulas already. Give them all to one {kind}.")
        if not formulas:
            raise DataError(f"{kind} needs a formula, as in {inner.parameters[-1]}='log(volts)'.")
        formulas = {x: text for name, text in formulas.items() for x in inner.whole.in_every_part(name)}
        for name in formulas:
            Parameter(name).check(inner)
        self.inner, self.known = inner, {}
        self.formulas = {x: model_formula(formulas[x], x) for x in inner.parameters if x in formulas}
        for name, formula in self.formulas.items():
            physical = [x.label for x in formula.variables if x.described()]
            if physical and any(x.kind == "eyring" for x in formula.variables) and not self._is_scale(name):
                raise DataError(
                    f"{physical[0]} describes the scale of a law of positive lives, not its {name}."
                )

    def _is_scale(self, name: str) -> bool:
        leaf, own = self.whole.leaf_of(name)
        return own == "scale" and leaf.has_scale and leaf.link_of(own) == LOG

    @property
    def name(self) -> str:
        """Its label in tables, such as "weibull, scale ~ log(kv)"."""
        parts = [f"{name} ~ {formula.text}" for name, formula in self.formulas.items()]
        return ", ".join([self.inner.name, *parts, *(f"{name}={x:.12g}" for name, x in self.known.items())])

    def _arguments(self) -> list[str]:
        texts = {name: formula.text for name, formula in self.formulas.items()}
        named = [f"{name}={text!r}" for name, text in texts.items()]
        return [written(self.inner), *(named if all(map(str.isidentifier, texts)) else [f"**{texts}"])]

    def __repr__(self) -> str:
        text = f"{type(self).__name__}({', '.join(self._arguments())})"
        return f"Fixed({text}, **{self.known})" if self.known else text

    def holding(self, values: Mapping[str, Any]) -> Self:
        values = {x: value for name, value in values.items() for x in self.whole.in_every_part(name)}
        of_the_law = {name: x for name, x in values.items() if law_parameter(name, self) not in self.formulas}
        if whole := [name for name in values if name in self.formulas]:
            raise DataError(
                f"The {whole[0]} has a formula, so it cannot be fixed. Fix one of its coefficients."
            )
        known = {name: finite(x, f"The fixed {name}") for name, x in values.items() if name not in of_the_law}
        inner = Fixed(self.inner, **of_the_law) if of_the_law else self.inner
        return self._with(inner=inner, known=self.known | known, designs=None)

    def __call__(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> "Conditional":
        """The distributions at these values of all the parameters, by name."""
        if not isinstance(values, Mapping | None):
            raise DataError(
                f"Give the values by name, as in {{'shape': 2, 'scale.Intercept': 5}}, not {show(values)}."
            )
        given = {**(values or {}), **more}
        if self.designs is not None and set(given) == set(self.parameters):
            return Conditional(self.with_designs(self.designs), (), given)
        designs = {}
        for name, formula in self.formulas.items():
            labels = (
                str(x).removeprefix(f"{name}.")
                for x in (*given, *self.known)
                if str(x).startswith(f"{name}.")
            )
            designs[name] = Design.from_labels(formula, labels)
        return Conditional(self.with_designs(designs), (), given)

    def lifetime(self, points: Points, condition: Condition) -> Lifetime:
        self.check_condition(condition)
        return points.given(condition)[0]


class Conditional(Distribution):
    """A distribution for each condition."""

    _model: Regression

    def given(self, condition: Mapping[str, Any] | None = None, /, **more: Any) -> Distribution:
        """The distribution of units that are kept at one condition, such as `given(celsius=130)`."""
        self._model.check_condition(chosen := Condition(condition) | more)
        inner, linked = self._model.inner, self._model.linked_at(chosen)(self._points.standard)
        return inner({x: inner.link_of(x).inverse(linked[..., i]) for i, x in enumerate(inner.parameters)})

    def _under(self, condition: Condition) -> Lifetime:
        return self._points._under(condition)

    def _check_covariates(self, covariates: Covariates) -> None:
        self._model.predictors(covariates)

    def cumulative_hazard(self, time: Any) -> Any:
        return self._points.cumulative_hazard(np.asarray(time, dtype=float))

    def loglik(self, data: LifeData) -> Any:
        check_support(as_data(data), self._model.support, self._model.name)
        return RowLikelihood(self._model, as_samples(data))(self._points.standard[None]).value[0]

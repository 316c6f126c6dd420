"""The PyMC model of any family on any data."""

from dataclasses import replace
from itertools import islice, pairwise

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from lifetest.likelihoods.arrays import Tensor
from lifetest.likelihoods.composites.linear import LinearModel
from lifetest.likelihoods.composites.row_likelihood import likelihood_of
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData, as_data
from lifetest.likelihoods.likelihood import Typical
from lifetest.likelihoods.lookup import ModelLike, as_model
from lifetest.likelihoods.model import Model, variable_name
from lifetest.likelihoods.rows import check_support
from lifetest.models.distribution import Lifetimes
from lifetest.models.priors.joint import Priors, joint_prior
from lifetest.models.rows import linear


def _start_inside(built: pm.Model, model: Model, variables: dict[str, Tensor], typical: Typical) -> None:
    """PyMC starts at the middle of each prior, where weights may exceed 1, or a threshold a failure."""
    for group in (x for x in model.whole.sibling_groups if x.mixed and len(x.names) > 2):
        for name in {f"{part}.weight" for part in group.names} & set(variables):
            built.set_initval(variables[name], 1 / len(group.names))
    for name, linked in typical.latest.items():
        latest = float(model.link_of(name).inverse(linked[0]))
        if (middle := support_point(variables[name]).eval(mode="FAST_COMPILE")) >= latest:
            built.set_initval(variables[name], latest - 1e-3 * min(abs(latest), middle - latest + 1e-9))


def _keep_order(model: Model, variables: dict[str, Tensor]) -> None:
    """The medians of a mixture's parts rise in the order given."""
    linked = [model.link_of(name)(variables[name]) for name in model.parameters]
    if isinstance(model, LinearModel):
        centre = model.linked_at_centre.after(model.basis.inverse)
        model, linked = (
            model.inner,
            [linear(x, row, linked) for x, row in zip(centre.origin, centre.matrix, strict=True)],
        )
    ranks = model.terms(model.standard(linked, None)).ranks()
    for group in model.whole.sibling_groups:
        medians = list(islice(ranks, len(group.names)))
        if group.mixed:
            wrong = pt.any([later < earlier for earlier, later in pairwise(medians)])
            pm.Potential(f"order of {', '.join(group.names)}", pt.switch(wrong, -np.inf, 0.0))


def build_model(data: LifeData, family: ModelLike, priors: Priors = None) -> pm.Model:
    """A plain `pm.Model`, with a variable for each parameter and the observed "lifetimes".

    Parameters
    ----------
    data
        The test's table.
    family
        A family, its name, or a model such as `Fixed`.
    priors
        Priors by parameter name. The others get the defaults that `fit` uses.

    Returns
    -------
    pymc.Model

    Examples
    --------
    >>> import lifetest as lt
    >>> model = lt.build_model(lt.datasets.load("guinea-pigs"), "weibull")
    >>> sorted(variable.name for variable in model.free_RVs)
    ['scale', 'shape']
    """
    data, model = as_data(data), as_model(family)
    model = model.bound_to(samples := as_samples(data))
    check_support(data, model.support, model.name)
    prior = joint_prior(model, priors, typical := likelihood_of(model, samples).typical)
    variables: dict[str, Tensor] = {}
    replaced = [name for name in prior.defaults if name not in model.whole.parameters]  # by their components
    with pm.Model(coords={"row": range(len(data))}, model=None) as built:
        for entry, hyperparameters in prior.structure.in_order(list(prior.numbers[0]), variables):
            name = variable_name(entry.name) + " component" * (entry.name in replaced)
            variables[entry.name] = replace(entry, name=name).variable(hyperparameters)
        if prior.components is not None:
            back, components = prior.components.inverse, [variables[name] for name in model.parameters]
            for i in map(model.parameters.index, replaced):
                value = sum(
                    (w * x for w, x in zip(back.matrix[i], components, strict=True) if w), back.origin[i]
                )
                variables[model.parameters[i]] = pm.Deterministic(variable_name(model.parameters[i]), value)
        Lifetimes("lifetimes", model(variables), observed=data, dims="row")
        if model.whole.is_combined:
            _start_inside(built, model, variables, typical)
            _keep_order(model, variables)
    return built

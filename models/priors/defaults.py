"""The default priors. They are proper and weak, and where the law allows, the same in every unit of time."""

import math
from dataclasses import replace

import numpy as np

from lifetest.likelihoods.arrays import Array
from lifetest.likelihoods.families.law import from_text
from lifetest.likelihoods.families.units import time_powers
from lifetest.likelihoods.likelihood import Typical
from lifetest.likelihoods.links import IDENTITY, Link
from lifetest.likelihoods.model import Model, law_parameter
from lifetest.models.priors.base import Prior
from lifetest.models.priors.kinds import Flat, LinkNormal, Uniform

SHAPE_SPREAD = 1.5  # 95% of the default prior on a shape lies between 1/19 and 19
# And on the scale, within a factor of 360 of the typical life. A wider prior would let its own far tail set
# the scale's posterior mean whenever there are few failures.
SCALE_SPREAD = 3.0
_LOGIT_SPREAD = 1.7  # of the log odds of a uniform share, nearly
LOCATION_SPREAD = 10.0  # on the whole line, in ranges of the recorded times


def free_of_unit(model: Model) -> bool:
    """Whether the defaults give the same posterior in every unit of time."""
    return all(
        x.axes.offset is not None or bool(x.axes.timed and from_text(x.family)) for x in model.whole.leaves
    )


def default_prior(model: Model, name: str, typical: Typical, constant: float = 1.0) -> Prior:
    """For a regression's component, `constant` is the same component of a predictor that is 1 throughout."""
    law, parameter = model.whole, law_parameter(name, model)
    leaf, own = law.leaf_of(parameter)
    if parameter in law.thresholds:
        prior = _of_threshold(law.link_of(parameter), typical, typical.latest.get(name))
    elif leaf.is_combined:  # a weight or a fraction
        prior = Flat()
    else:
        prior = _of_family(leaf, own, typical.of_parameter.get(parameter, typical))
    if name == parameter:
        return prior
    return (
        replace(prior, mu=prior.mu * constant)
        if isinstance(prior, LinkNormal)
        else LinkNormal(0.0, _LOGIT_SPREAD)
    )


def _of_threshold(link: Link, typical: Typical, latest: Array | None) -> Prior:
    """Uniform from 0 to the first failure. With a formula it has no such bound, and is a location."""
    if latest is None:
        return LinkNormal(typical.life - typical.spread / 2, 2 * typical.spread)
    upper = link.inverse(latest)
    lower = np.where((upper > 0) & (link != IDENTITY or not typical.signed), 0.0, upper - 2 * typical.spread)
    prior = Uniform(0, 1)
    vars(prior).update(lower=lower, upper=upper)  # one for each replication, which a user could not give
    return prior


def _of_family(model: Model, name: str, typical: Typical) -> Prior:
    family, axes, link = model.family, model.axes, model.link_of(name)
    role, axis = family.roles[family.parameters.index(name)], axes.names.index(name)
    if model.support == IDENTITY and axis == axes.offset:
        return LinkNormal(typical.life, LOCATION_SPREAD * typical.spread)
    if name in axes.timed and free_of_unit(model):
        if (power := time_powers(family.law).get(role)) and power.signed:
            return LinkNormal(0.0, LOCATION_SPREAD * np.exp(power.factor * typical.life))
        return LinkNormal(typical.life, SCALE_SPREAD, of_time=name != "scale" or axes.offset is None)
    if (stated := family.default_priors(typical.life).get(role)) is not None:
        return LinkNormal(*stated)
    if math.isfinite(link.upper - link.lower):
        return Flat()
    if model.support == IDENTITY and axis == axes.slope:
        return LinkNormal(-axes.slope_sign * np.log(typical.spread / 2), SHAPE_SPREAD)
    if free_of_unit(model):  # nothing is known of how fast a formula's law narrows with its shapes
        return LinkNormal(0.0, SCALE_SPREAD if from_text(family) else SHAPE_SPREAD)
    if model.support == IDENTITY:
        size = np.abs(typical.life) + typical.spread
        spread = LOCATION_SPREAD * np.maximum(size, 1 / size)
        return LinkNormal(0.0, spread if link == IDENTITY else SCALE_SPREAD + np.log(spread))
    # Any parameter may have to take up the unit of time, raised to a shape.
    return LinkNormal(0.0, SCALE_SPREAD + 6 * np.abs(typical.life))

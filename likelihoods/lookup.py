"""The model for whatever a user gives as one."""

from lifetest.likelihoods.combined.shifted import Pareto
from lifetest.likelihoods.data.conversion import as_samples
from lifetest.likelihoods.data.table import LifeData
from lifetest.likelihoods.distribution import Distribution
from lifetest.likelihoods.errors import DataError, unknown
from lifetest.likelihoods.families.base import Family, verify
from lifetest.likelihoods.families.plain import plain
from lifetest.likelihoods.families.registry import catalogue, families
from lifetest.likelihoods.model import Model
from lifetest.likelihoods.rows import outside_support

type ModelLike = str | type[Family] | Model

#: Laws that have a name, but are no `Family`.
named_models: dict[str, Model] = {Pareto.name: Pareto}


def as_family(family: object) -> type[Family]:
    if isinstance(family, type) and issubclass(family, Family) and family is not Family:
        verify(family)
        return family
    if isinstance(family, Distribution):
        raise DataError(f"A family is needed, but {family!r} is one distribution. Pass {family.name!r}.")
    if not isinstance(family, str) or family not in families:
        raise unknown("family", family, [*families, *named_models])
    return as_family(families[family])


def as_model(model: object) -> Model:
    if isinstance(model, str) and model not in families and model in named_models:
        return named_models[model]
    return model if isinstance(model, Model) else plain(as_family(model))


def usual_families(data: LifeData) -> list[Model]:
    """One for each law outside the catalogue whose support holds the data: its own form, if that is known."""
    models = [plain(family) for name, family in families.items() if family is not catalogue.get(name)]
    first: dict[Model, Model] = {}
    for model in sorted(models, key=lambda model: model != model.canonical):
        first.setdefault(model.canonical, model)
    samples = as_samples(data)
    return [model for model in first.values() if not outside_support(samples, model.support)[0]]

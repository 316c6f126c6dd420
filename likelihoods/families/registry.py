"""Families by name."""

from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.families.base import Family, text_family, verify
from lifetest.likelihoods.families.declarations import check_name
from lifetest.likelihoods.families.law import built_in
from lifetest.likelihoods.families.text import law_text
from lifetest.likelihoods.formulas.catalogue import CATALOGUE

#: Laws from the literature, each a line of text. A comparison takes one only if it is named.
catalogue: dict[str, type[Family]] = {
    x.name: text_family(law_text(x.name, x.survival, x.cdf, x.ranges, x.support, x.parameters))
    for x in CATALOGUE
}
spiking = {catalogue[x.name] for x in CATALOGUE if x.can_spike}

#: The families by name: the built-in ones, the catalogue, and those that were registered.
families: dict[str, type[Family]] = {}


def register[F: type[Family]](family: F) -> F:
    """Check a family and make it known by its name. Use it as a class decorator.

    It replaces any family of that name, except for the built-in ones with only positive parameters.

    Parameters
    ----------
    family
        A subclass of `Family`.

    Returns
    -------
    type
        The same family.

    Examples
    --------
    >>> import lifetest as lt, pytensor.tensor as pt
    >>> @lt.register
    ... class HalfCauchy(lt.Family):
    ...     name = "half-cauchy"
    ...     parameters = ("scale",)
    ...     log_survival = lambda log_t, log_scale: pt.log(pt.arctan(pt.exp(log_scale - log_t)) / (pt.pi / 2))
    >>> lt.families.pop("half-cauchy") is HalfCauchy
    True
    """
    if not (isinstance(family, type) and issubclass(family, Family)):
        raise DataError(f"Only a subclass of Family can be registered, but this is {family!r}.")
    verify(family)
    if not built_in(family):
        check_name(family.name)
    families[family.name] = family
    return family

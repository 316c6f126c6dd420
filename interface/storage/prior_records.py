"""Priors as plain records. A default is kept as the numbers to which it was resolved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.likelihood import Likelihood
from lifetest.likelihoods.links import LOG, Link
from lifetest.models.priors.base import Prior
from lifetest.models.priors.foreign import Foreign
from lifetest.models.priors.jeffreys import Jeffreys, PartOfJeffreys
from lifetest.models.priors.joint import JointPrior, Priors, joint_prior
from lifetest.models.priors.kinds import BY_NAME, LinkNormal

type Record = dict[str, Any]


#: The names that files give to the forms of a default prior: by whether it is `of_time`, and on a log link.
_DEFAULT_KINDS = {
    (False, True): "lognormal",
    (True, True): "lognormal-on-scale",
    (False, False): "normal-on-link",
    (True, False): "normal-in-typical-lives",
}


def _preliz_record(source: Any) -> Record:
    if type(source).__name__ == "Truncated":
        arguments = {
            "dist": _preliz_record(source.dist),
            "lower": float(source.lower),
            "upper": float(source.upper),
        }
    else:
        arguments = {name: float(value) for name, value in source.params_dict.items()}
    return {"kind": "preliz", "name": type(source).__name__, "hyperparameters": arguments}


def _preliz(record: Record) -> Any:
    try:
        import preliz
        from preliz.distributions.distributions import Distribution
    except ImportError:
        raise DataError("This fit has a prior from PreliZ, which is not installed. Install preliz.") from None
    law = getattr(preliz, record["name"], None)
    if not (isinstance(law, type) and issubclass(law, Distribution)):
        raise DataError(
            f"This fit has a prior {record['name']!r}, which PreliZ does not have. Update preliz."
        )
    given = record["hyperparameters"]
    return law(**{name: _preliz(x) if isinstance(x, dict) else float(x) for name, x in given.items()})


def _record(name: str, link: Link, prior: Prior | Foreign) -> Record:
    if isinstance(prior, PartOfJeffreys):
        return {"kind": "jeffreys"}
    if isinstance(prior, LinkNormal) and prior.quantile:
        return {
            "kind": "lognormal-on-quantile",
            "hyperparameters": prior.hyperparameters,
            "p": prior.quantile,
        }
    if isinstance(prior, LinkNormal):
        kind = _DEFAULT_KINDS[prior.of_time, (link.lower, link.upper) == (0, np.inf)]
        return {"kind": kind, "hyperparameters": prior.hyperparameters}
    if isinstance(prior, Prior) and type(prior) in BY_NAME.values():
        return {"kind": type(prior).__name__.lower(), "hyperparameters": prior.hyperparameters}
    source = prior.source if isinstance(prior, Foreign) else None
    if type(source).__module__.startswith("preliz."):
        try:
            record = _preliz_record(source)
            # The text was taken at the fit, so this also notices a prior that has been changed since.
            if repr(Foreign(_preliz(record))) == repr(prior):
                return record
        except (AttributeError, TypeError, ValueError):
            pass
    raise DataError(
        f"A saved fit can hold the priors of lifetest.priors and PreliZ's plain or truncated ones, unchanged "
        f"since the fit, but the prior on {name} is {prior!r}. Fit with one of those, or keep a sampler's "
        "draws with fit.idata.to_netcdf(path)."
    )


def as_records(prior: JointPrior, stated: Mapping[str, Any] | None = None) -> dict[str, Record]:
    """`stated` are E-Bayes priors as the user gave them, those of the hyperparameters included."""
    records = {}
    for entry in prior.structure.entries:
        given = prior.given.get(entry.name)
        record = _record(entry.name, entry.link, given or prior.defaults[entry.name])
        records[entry.name] = record | ({} if given else {"default": True})
    return records | {str(name): _record(name, LOG, x) for name, x in (stated or {}).items()}


def _is_default(record: Record, today: Record) -> bool:
    if not record.get("default") or record["kind"] != today["kind"]:
        return False
    then, now = record["hyperparameters"], today["hyperparameters"]
    return all(np.isclose(then[name], now[name], rtol=1e-13, atol=1e-13) for name in now)


def from_records(records: dict[str, Record], likelihood: Likelihood) -> Priors:
    """The priors to give. A default that has changed since the file was written is given as it was then."""
    model, priors = likelihood.model, dict[str, Any]()
    if any(record["kind"] == "jeffreys" for record in records.values()):
        return Jeffreys()
    today = as_records(joint_prior(model, None, likelihood.typical))
    for name in dict.fromkeys([*model.parameters, *records]):
        record = records[name]
        if name in today and _is_default(record, today[name]):
            continue
        if record["kind"] == "lognormal-on-quantile":
            priors[name] = LinkNormal(**record["hyperparameters"], of_time=True, quantile=record["p"])
        elif record["kind"] == "preliz":
            priors[name] = _preliz(record)
        elif record["kind"] in BY_NAME:
            priors[name] = BY_NAME[record["kind"]](**record["hyperparameters"])
        elif of_time := [key[0] for key, kind in _DEFAULT_KINDS.items() if kind == record["kind"]]:
            priors[name] = LinkNormal(**record["hyperparameters"], of_time=of_time[0])
        else:
            raise DataError(f"This fit has a prior of the unknown kind {record['kind']!r}. Update lifetest.")
    return priors

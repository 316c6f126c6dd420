"""As `whitened`, for a model with covariates: each row also brings its part of the design as an input."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt

from lifetest.likelihoods.arrays import Array, Tensor
from lifetest.likelihoods.composites.linear import conditions_of
from lifetest.likelihoods.composites.row_likelihood import RowLikelihood
from lifetest.likelihoods.likelihood import MAX_ENTRY_HAZARD
from lifetest.likelihoods.model import law_parameter
from lifetest.likelihoods.terms import KINDS
from lifetest.models import rows
from lifetest.models.posterior import Posterior, from_free
from lifetest.models.priors.components import Components
from lifetest.models.priors.joint import Structure

_TRUNCATION = "truncation: "  # before a kind of row, for a posterior that is cut off


class _Unpacker:
    def __init__(self, inputs: Tensor) -> None:
        self.inputs, self.position = inputs, 0

    def one(self) -> Tensor:
        self.position += 1
        return self.inputs[self.position - 1]

    def array(self, *shape: Tensor) -> Tensor:
        start, self.position = self.position, self.position + math.prod(shape)
        part = self.inputs[start : self.position]
        return part if len(shape) == 1 else part.reshape(shape)


def _coefficients(components: Components, name: str) -> list[int]:
    """The places of the coefficients of one of the law's parameters; none if it has no formula."""
    names = components.parameters
    own = [i for i, x in enumerate(names) if law_parameter(x, components.inner) == name]
    return [] if name in names else own


def column_count(components: Components, kind: str) -> int:
    """A row's own columns, and for each formula its offset and its part of the design."""
    formulas = (name for name in components.inner.parameters if name not in components.parameters)
    return KINDS[kind.removeprefix(_TRUNCATION)] + sum(
        1 + len(_coefficients(components, x)) for x in formulas
    )


def row_term(
    components: Components, kind: str, standard: Sequence[Tensor], column: Callable[[bool], Tensor]
) -> Tensor:
    """What a row's weight multiplies. `column(by_step)` gives its next column."""
    term, coefficients = kind.removeprefix(_TRUNCATION), components.linked(standard, 0.0)
    columns = [column(False) for _ in range(KINDS[term])]
    shares, linked = [column(True) for _ in range(2 * bool(components.stepped))], []
    for name in components.inner.parameters:
        if name in components.parameters:
            linked.append(coefficients[components.parameters.index(name)])
            continue
        offset = column(by_step := name in components.stepped)
        linked.append(
            sum((column(by_step) * coefficients[i] for i in _coefficients(components, name)), offset)
        )
    value = rows.row_terms(components, term, linked, columns, shares)
    # A truncation's weight is negative, so this cuts the posterior off.
    return value if kind == term else pt.switch(value < -MAX_ENTRY_HAZARD, np.inf, value)


def total_of(structure: Structure, kinds: tuple[str, ...], whitened: Tensor, inputs: Tensor) -> Tensor:
    """The log posterior. The whitening is one matrix, so that many coefficients compile as quickly as few."""
    assert isinstance(structure.model, Components)
    k, take = len(structure.model.parameters), _Unpacker(inputs)
    whitening = take.array(k, k + 1)
    together = whitening[:, 0] + (whitening[:, 1:] * whitened).sum(axis=1)
    anchor, *numbers = (take.one() for _ in range(1 + structure.numbers))
    components = structure.model.with_constants([take.one() for _ in range(k)])
    free = [together[i] for i in range(k)]
    standard, total = from_free(replace(structure, model=components), free, anchor, numbers)
    counts = [take.one().astype("int64") for _ in kinds]
    steps = take.one().astype("int64") if components.stepped else None
    for kind, count in zip(kinds, counts, strict=True):

        def column(by_step: bool, count: Tensor = count) -> Tensor:
            return take.array(count, steps) if by_step else take.array(count)

        total += pt.sum(take.array(count) * row_term(components, kind, standard, column))
    return total


def inputs_of(
    posterior: Posterior, replication: int, centre: Array, root: Array
) -> tuple[tuple[str, ...], Array]:
    """The kinds of row, and the packed inputs. Under step stress the number of steps precedes the tables."""
    likelihood, prior = posterior.likelihood, posterior.prior
    assert isinstance(likelihood, RowLikelihood)
    assert prior.components is not None
    predictors = likelihood.model.predictors(conditions_of(likelihood.samples), prior.components.inverse)
    tables: dict[str, list[list[Array]]] = {}
    for block in likelihood.blocks:
        weight, *columns = (a[:, min(replication, a.shape[1] - 1)] for a in (block.weight, *block.inputs))
        if not (used := weight != 0).any():
            continue
        own, columns = (
            [x.take(likelihood.places(block)[used]) for x in predictors],
            [x[used] for x in columns],
        )
        table = [weight[used], *columns, *rows.shares_of(own, columns[: len(block.columns)])]
        for x in own:
            if x.slopes is not None and x.rest is not None:
                table += [x.rest, *np.moveaxis(x.slopes, -1, 0)]
        tables.setdefault(_TRUNCATION * bool(posterior.cut_off and weight.min() < 0) + block.term, []).append(
            table
        )
    joined = [[np.concatenate(x) for x in zip(*parts, strict=True)] for parts in tables.values()]
    steps = [x.starts.shape[1] for x in predictors if x.starts is not None][:1]
    head = np.c_[centre, root], 0.0, prior.numbers[replication], prior.structure.model.constants
    sizes, columns = [len(table[0]) for table in joined], [x for table in joined for x in table]
    return tuple(tables), np.concatenate([*head, sizes, steps, *columns], axis=None)

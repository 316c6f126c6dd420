"""A model formula such as "arrhenius(celsius) * batch", and the columns that it stands for.

The library formulaic expands the terms and codes the factors. It would run a variable's text as Python, so
it never sees any: each variable is read here, and handed over as v0, v1, and so on.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from lifetest.likelihoods.checks import show
from lifetest.likelihoods.composites.relationships import Variable, variable
from lifetest.likelihoods.errors import DataError
from lifetest.likelihoods.formulas.syntax import ANY_NAME, MAX_LENGTH
from lifetest.likelihoods.system.threads import alone

MAX_COLUMNS = 200
_MAX_VARIABLES, _MAX_PRODUCTS, _MAX_BRACKETS = 50, 6, 20
_SIGN = re.compile(r"(\^|\*\*)\s*[23]\b|[-+*:()]|[01]\b(?!\.)")
_QUOTED = re.compile(r"""`[^`]*`|"[^"]*"|'[^']*'|[()]""")

#: One factor of a column's product: a variable's number, its level or power, and whether that level is
#: measured from the reference.
type Part = tuple[int, int, bool]


@dataclass(frozen=True)
class ModelFormula:
    text: str
    variables: tuple[Variable, ...]
    outline: str  # the text with a stand-in for each variable

    def columns(self, levels: tuple[int, ...]) -> tuple[tuple[Part, ...], ...]:
        """Each column as a product, given each variable's number of levels, which is 0 if it is no factor."""
        columns: list[tuple[Part, ...]] = []
        for product in _expanded(self.outline, levels):
            pieces: list[tuple[Part, ...]] = [()]
            for i, level, contrast in product:
                choices = [level] if levels[i] else range(1, self.variables[i].degree + 1)
                pieces = [(*piece, (i, choice, contrast)) for piece in pieces for choice in choices]
            columns += pieces
        if not 0 < len(columns) <= MAX_COLUMNS:
            raise DataError(
                f"A formula has from 1 to {MAX_COLUMNS} coefficients, but {self.text!r} has "
                f"{len(columns):,}. Check that no column of numbers or labels is taken for a factor."
            )
        return tuple(columns)


@lru_cache(maxsize=256)
@alone()
def _expanded(outline: str, levels: tuple[int, ...]) -> list[list[Part]]:
    import pandas as pd
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    def stand_in(count: int) -> object:
        return pd.Categorical(["0"], [str(i) for i in range(count)]) if count else [1.0]

    frame = pd.DataFrame({f"v{i}": stand_in(count) for i, count in enumerate(levels)}, index=[0])
    try:
        names = list(Formula(outline).get_model_matrix(frame, context={}).columns)
    except FormulaicError:
        raise DataError("Its signs and brackets do not make a formula.") from None
    found = (re.findall(r"v(\d+)(?:\[(T\.)?(\d+)\])?", name) for name in names)
    return [[(int(i), int(level or 0), bool(contrast)) for i, contrast, level in parts] for parts in found]


def _end_of_variable(text: str, end: int) -> int:
    """After a name that ends at `end`: the end of the brackets that follow it, if any do."""
    if not text[end:].lstrip().startswith("(") or text[end - 1] == "`":
        return end
    depth = 0
    for found in _QUOTED.finditer(text, end):
        depth += {"(": 1, ")": -1}.get(found[0], 0)
        if depth == 0:
            return found.end()
    raise DataError("A bracket is not closed.")


def _read(text: str) -> tuple[list[Variable], list[str]]:
    variables: list[Variable] = []
    outline: list[str] = []
    place = 0
    while place < len(text):
        if found := ANY_NAME.match(text, place):
            end = _end_of_variable(text, found.end())
            if (new := variable(text[place:end])) not in variables:
                variables.append(new)
            outline.append(f"v{variables.index(new)}")
        elif (found := _SIGN.match(text, place)) and (not found[1] or _after_sum(outline)):
            end = found.end()
            outline.append(found[0].replace("^", "**"))
        elif text[place].isspace():
            end = place + 1
        else:
            raise DataError(
                f"Between variables it takes + - * : and brackets, but it has {text[place]!r} at character "
                f"{place + 1}. Put arithmetic inside I(), as in I(x^2) or I(1/x)."
            )
        place = end
    return variables, outline


def _after_sum(outline: list[str]) -> bool:
    """A power crosses the terms of a sum. Of one variable it would be that variable, which nobody means."""
    return outline[-1:] == [")"] and outline[-3:-2] != ["("] and not any(x[:2] == "**" for x in outline)


@lru_cache(maxsize=256)
def _parsed(text: str) -> ModelFormula:
    try:
        variables, outline = _read(text)
        counts = len(variables), outline.count("*") + outline.count(":") // 4, outline.count("(")
        if any(map(int.__gt__, counts, (_MAX_VARIABLES, _MAX_PRODUCTS, _MAX_BRACKETS))):
            raise DataError(
                f"It may have {_MAX_VARIABLES} variables, {_MAX_PRODUCTS} stars and {_MAX_BRACKETS} brackets."
            )
        formula = ModelFormula(text, tuple(variables), " ".join(outline))
        formula.columns((0,) * len(variables))
    except DataError as error:
        hint = " A column's name goes in backticks if it has spaces or symbols, as in log(`Field (kV)`)."
        raise DataError(
            f"The formula {show(text)} cannot be read. {error}{hint * ('`' not in text)}"
        ) from None
    return formula


def model_formula(text: object, parameter: str) -> ModelFormula:
    """It may begin with "~", or with the parameter's name and that."""
    if not isinstance(text, str) or not text.strip() or len(text) > MAX_LENGTH:
        raise DataError(
            f"A formula is a text of up to {MAX_LENGTH:,} characters, as in {parameter}='log(volts)', but "
            f"this is {show(text)}. To hold a parameter at a value, use Fixed."
        )
    return _parsed(re.sub(rf"^\s*({re.escape(parameter)})?\s*~", "", text).strip())

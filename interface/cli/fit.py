"""`lifetest fit`."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from lifetest.cli import keeping, options, output
from lifetest.likelihoods.errors import NoEstimateError, warn

if TYPE_CHECKING:
    from lifetest.results.analysis import Analysis

# Written out, because importing the registry would slow `--help`. A test holds them to it.
_METHODS = (
    "nuts, metropolis, gibbs, quadrature, lindley, tierney-kadane, e-bayes, mle, spacings, "
    "least-squares, weighted-least-squares, cramer-von-mises or anderson-darling."
)
_KINDS = (
    "hpd or equal-tailed for a posterior; otherwise log-wald, wald, profile, boot-p, boot-t, "
    "pivotal or exact."
)


@options.with_source
@options.with_model
def run(
    source: options.Source,
    family: options.Family = None,
    method: Annotated[str, Option("--method", metavar="NAME", help=_METHODS)] = "nuts",
    prior: options.Priors = None,
    at: options.Times = None,
    quantile: options.Quantiles = None,
    mean_life: options.MeanLife = False,
    derived: options.Derived = None,
    loss: Annotated[str, Option("--loss", metavar="LOSS", help=f"{options.LOSSES}.")] = "squared-error",
    interval: Annotated[str | None, Option("--interval", metavar="KIND", help=_KINDS)] = None,
    level: options.Level = 0.95,
    side: Annotated[
        str | None, Option("--side", metavar="SIDE", help="lower or upper, for one-sided bounds.")
    ] = None,
    bias: Annotated[
        str | None, Option("--bias", metavar="HOW", help="For mle: cox-snell or bootstrap.")
    ] = None,
    draws: Annotated[int | None, Option(metavar="N", help="A sampler's draws in each chain.")] = None,
    tune: Annotated[int | None, Option(metavar="N", help="A sampler's tuning steps in each chain.")] = None,
    chains: Annotated[int | None, Option(metavar="N", help="A sampler's number of chains.")] = None,
    start: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Where a search also starts, as in a=1,b=2. Repeatable."),
    ] = None,
    report: keeping.Report = None,
    save: keeping.Save = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    *,
    model_flags: options.ModelFlags,
) -> None:
    """Fit a family of lifetime distributions to a life test."""
    from lifetest.cli import inputs
    from lifetest.inference.methods import checked_level, checked_side
    from lifetest.likelihoods.data.conversion import as_samples
    from lifetest.likelihoods.errors import Remark
    from lifetest.likelihoods.quantities import is_rate
    from lifetest.results.analysis import analysis_of
    from lifetest.results.fit import fit
    from lifetest.results.summary import fit_view

    keeping.check(source, report=report, save=save)
    model, at_use = inputs.model(family, model_flags), inputs.given(model_flags)
    reading = inputs.source(source, [model])
    model = model.bound_to(as_samples(reading.data))
    quantities = inputs.quantities(model, at, quantile, mean_life, derived, at_use, model_flags)
    chosen_loss, level = inputs.loss(loss), checked_level(level)
    checked_side(side, level)
    settings = {
        "bias": bias,
        "draws": draws,
        "tune": tune,
        "chains": chains,
        "start": inputs.values(start, "--start") or None,
    }
    given: dict[str, Any] = {name: x for name, x in settings.items() if x is not None}
    kept = fit(reading.data, model, method, inputs.fit_priors(prior) or None, seed, **given)
    fitted = analysis_of(kept)

    rows = fitted.rows(quantities, chosen_loss, interval, level, side)
    if all(math.isnan(row["estimate"]) for row in rows.values()):
        raise NoEstimateError(" ".join(note for row in rows.values() for note in row["note"]))
    fitted.issue(list(reading.warnings))
    for quantity, row in rows.items():
        # Doubts about a rate come and go with the unit of time, so they stay with their row.
        warn(*(note for note in row["note"] if not isinstance(note, Remark)))
        if not is_rate(quantity, fitted.model):
            fitted.issue(row["note"])
    if save is not None:
        kept.save(save)
        output.note(f"Saved the fit to {save!r}.")
    words: list[str] = []
    in_words = bool(at_use) or model.whole.is_combined
    if report is not None or in_words:
        from lifetest.results.words.answer import Answer

        answer = Answer(fitted, None, reading.unit, level, at_use)
        words = [*answer.findings, f"{answer.basis}.", *answer.cautions] if in_words else []
        if report is not None:
            keeping.report(
                report, answer, reading, estimates=fit_view(fitted, rows, chosen_loss, interval, level, side)
            )
        fitted.issue(answer.doubts)

    if as_json:
        kind = interval or fitted.result.default_kind
        output.json_result(
            {
                **heading(fitted),
                "source": reading.record(),
                "method": fitted.method.name,
                "seed": fitted.seed,
                **({} if fitted.loglik is None else {"loglik": fitted.loglik}),
                "loss": str(chosen_loss) if fitted.method.bayesian else None,
                "interval": kind,
                "level": level if kind else None,
                **({"side": side} if side else {}),
                **({"given": dict(at_use)} if at_use else {}),
                **({"answer": words} if in_words else {}),
                "warnings": fitted.warnings,
                "estimates": {str(quantity): _entry(row) for quantity, row in rows.items()},
            }
        )
    else:
        view = fit_view(fitted, rows, chosen_loss, interval, level, side)
        random = any("mcse" in row for row in rows.values())
        facts = [*view.facts, *[f"Seed {fitted.seed}"] * random]
        remarks = [x for x in view.doubts if isinstance(x, Remark)]  # the rest are on standard error already
        output.result(
            "\n\n".join(
                filter(None, [output.paragraph(words), replace(view, facts=facts, doubts=remarks).text()])
            )
        )


def heading(fitted: "Analysis") -> dict[str, Any]:
    """What was fitted, for JSON."""
    return {**output.model_record(fitted.model), **output.data_record(fitted.data), "priors": fitted.priors}


def _entry(row: dict[str, Any]) -> dict[str, Any]:
    figures = {name: float(value) for name, value in row.items() if name != "note"}
    return {**figures, "mcse": figures.get("mcse"), "note": " ".join(row["note"])}

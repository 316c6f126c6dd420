"""`lifetest crosscheck`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from lifetest.cli import keeping, options, output
from lifetest.cli.fit import heading


@options.with_source
@options.with_model
def run(
    source: options.Source,
    family: options.Family = None,
    prior: options.Priors = None,
    at: options.Times = None,
    quantile: options.Quantiles = None,
    mean_life: options.MeanLife = False,
    derived: options.Derived = None,
    loss: Annotated[
        list[str] | None,
        Option("--loss", metavar="LOSS", help=f"{options.LOSSES}. Repeatable; by default all four."),
    ] = None,
    report: keeping.Report = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    *,
    model_flags: options.ModelFlags,
) -> None:
    """Compute one posterior by several methods and say whether they agree.

    The exit status is 0 whichever the verdict.
    """
    from lifetest.cli import inputs
    from lifetest.likelihoods.checks import as_seed
    from lifetest.likelihoods.data.conversion import as_samples
    from lifetest.results.analysis import analysis_of
    from lifetest.results.crosscheck import crosscheck

    keeping.check(source, report=report)
    model, at_use = inputs.model(family, model_flags), inputs.given(model_flags)
    reading = inputs.source(source, [model])
    model = model.bound_to(as_samples(reading.data))
    seed = as_seed(seed)
    check = crosscheck(
        reading.data,
        model,
        inputs.fit_priors(prior) or None,
        seed,
        quantities=inputs.quantities(model, at, quantile, mean_life, derived, at_use, model_flags),
        losses=[inputs.loss(text) for text in loss] if loss else None,
    )
    reference = analysis_of(next(iter(check.fits.values())))
    if report is not None:
        from lifetest.results.words.answer import Answer

        answer = Answer(reference, None, reading.unit, given=at_use)
        keeping.report(report, answer, reading, check=check, seed=seed)
    if as_json:
        output.json_result(
            {
                **heading(reference),
                "source": reading.record(),
                "methods": list(check.fits),
                "seed": seed,
                "agrees": check.agrees,
                "verdict": check.verdict,
                "warnings": [*reading.warnings, *check.warnings],
                "table": check.table.reset_index().to_dict("records"),
            }
        )
    else:
        view = replace(check, warnings=[])._view()  # the warnings are on standard error already
        output.result(replace(view, facts=[*view.facts, f"Seed {seed}"]).text())

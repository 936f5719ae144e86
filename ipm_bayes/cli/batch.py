"""`ipm-bayes batch`: many countries or scenarios."""

import argparse
from typing import TYPE_CHECKING

from ipm_bayes.cli.options import (
    BAD_INPUT,
    FAILED,
    Commands,
    add_fit_options,
    add_input_options,
    add_transmission_options,
    fit_arguments,
    require_one_source,
    statements,
)
from ipm_bayes.cli.printing import (
    exit_status,
    fit_warnings_held,
    print_list,
    print_paragraph,
    print_table,
)

if TYPE_CHECKING:
    from ipm_bayes.jobs.batch.result import Batch


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "batch",
        help="fit many countries or scenarios",
        description="Fit each input on its own, under each scenario. Run the same command again "
        "to resume: only what is missing or has changed is fitted.",
    )
    add_input_options(parser, "one for each fit")
    parser.add_argument(
        "--scenarios",
        metavar="FILE",
        help="a table of priors with the further columns scenario and equations",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, in place of local processes"
    )
    add_fit_options(parser)
    add_transmission_options(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from ipm_bayes.files.words import listed
    from ipm_bayes.inputs.examples import example_path
    from ipm_bayes.jobs.batch.fit_many import fit_many

    require_one_source(options)
    with fit_warnings_held():
        batch = fit_many(
            options.inputs or {options.example: example_path(options.example)},
            options.out,
            scenarios=options.scenarios,
            transmission=options.transmission,
            mixing=options.mixing,
            scheduler=options.scheduler,
            **statements(options),
            **fit_arguments(options),
        )
    fits, failed = batch.fits, batch.fits["status"] == "failed"
    answers = {
        name: fits[name].map({True: "yes", False: "NO"}).mask(failed, "")
        for name in ("converged", "trusted")
    }
    print_table(
        "The fits, by folder", fits[["status"]].assign(**answers).set_axis(list(fits["folder"]))
    )
    print_list("WARNINGS:", _warnings(batch))
    tables = ("fits", "findings", "acquired", "transmitted")
    written = listed(f"{name}.csv" for name in tables if len(getattr(batch, name)))
    print_paragraph(f"Wrote {written} in {options.out}")
    if failed.any():
        return BAD_INPUT if batch.bad_input else FAILED
    return exit_status(fits["converged"].all(), fits["trusted"].all(), options.strict)


def _warnings(batch: "Batch") -> list[str]:
    """Those that Python would issue, and then any other finding that decides a verdict."""
    from ipm_bayes.results.findings import NOT_ISSUED, REMARK

    found = batch.findings
    found = found[(found["severity"] != REMARK) & found["check"].isin(NOT_ISSUED)]
    others = (
        f"{' / '.join(filter(None, (row.input, row.scenario)))}: {row.cause} {row.advice}"
        for row in found.itertuples()
    )
    return [*batch.warnings, *others]

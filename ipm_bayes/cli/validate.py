"""`ipm-bayes validate`: predict a cohort's counts from their sum."""

import argparse

from ipm_bayes.cli.fit_options import (
    add_fit_options,
    add_input_options,
    chosen_inputs,
    fit_arguments,
    require_one_source,
)
from ipm_bayes.cli.parser import Commands
from ipm_bayes.cli.printing import fit_warnings_held, print_list, print_paragraph, print_scores
from ipm_bayes.cli.verdict import print_basis, print_verdict
from ipm_bayes.errors import InputError

_KEY_POPULATIONS = {"auto": None, "keep": True, "drop": False}


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "validate",
        help="test the model against infections that a cohort counted",
        description="Fit to the summed total of infections alone, predict the counts by group, "
        "sex and province, and score them beside two baselines. The examples with observed "
        "counts are rakai (real) and simulated_cohort.",
    )
    add_input_options(parser)
    parser.add_argument(
        "--observed",
        metavar="FILE",
        help="counts, in the columns province, group and new_infections, and optionally sex, "
        "person_years and weight",
    )
    parser.add_argument(
        "--key-populations",
        choices=_KEY_POPULATIONS,
        default="auto",
        help="auto drops them where the counts are by marital group and no table names them",
    )
    add_fit_options(parser, pools=False)
    parser.add_argument(
        "--no-pooling",
        dest="pooling",
        action="store_const",
        const=False,
        help="the default here, because sites and years are not parts of one country",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from ipm_bayes.files.writing import require_writable
    from ipm_bayes.jobs.validate import blind_fit, write_validation
    from ipm_bayes.validation.result import FILES

    require_one_source(options, "rakai")
    if options.inputs and not options.observed:
        raise InputError("Name the table of observed counts with --observed FILE.")
    require_writable(options.out, FILES, [*options.inputs, options.observed, options.priors])
    with fit_warnings_held():
        fit, counts, remarks = blind_fit(
            chosen_inputs(options) if options.inputs else None,
            options.observed,
            options.example,
            key_populations=_KEY_POPULATIONS[options.key_populations],
            **fit_arguments(options),
        )
        validation = write_validation(options.out, fit, counts, remarks, options.example)
    print_scores(validation)
    print_basis(fit)
    status = print_verdict(fit, options.strict)
    print_list("WARNINGS on the comparison:", validation.warnings)
    print_paragraph(f"Wrote {', '.join(FILES)} in {options.out}")
    return status

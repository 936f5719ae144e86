"""The verdict on a fit, as every command prints it and as an exit status."""

import argparse
from typing import TYPE_CHECKING

from ipm_bayes.cli.parser import NOT_CONVERGED, NOT_TRUSTED
from ipm_bayes.cli.printing import print_list, print_paragraph

if TYPE_CHECKING:
    from ipm_bayes.results.fit import Fit


def add_strict_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--strict",
        action="store_true",
        help=f"exit with status {NOT_TRUSTED} if the chains converged but the checks do not pass",
    )


def exit_status(converged: bool, trusted: bool, strict: bool) -> int:
    if not converged:
        return NOT_CONVERGED
    return NOT_TRUSTED if strict and not trusted else 0


def print_verdict(fit: "Fit", strict: bool) -> int:
    """Print the findings, with the gravest last where they are seen. Returns the exit status."""
    from ipm_bayes.results.findings import QUESTION, REMARK, verdict_on
    from ipm_bayes.results.fit import findings_of

    findings = findings_of(fit)
    if fit.converged:
        print_paragraph(fit.verdict)
    print_list("Remarks of the checks:", (f.text for f in findings if f.severity == REMARK))
    print_list("WARNINGS:", (f.text for f in findings if f.severity != REMARK))
    print_paragraph(f"{QUESTION} {verdict_on(findings)}")
    return exit_status(fit.converged, fit.trusted, strict)


def print_basis(fit: "Fit") -> None:
    """What a new fit rests on."""
    inputs, settings = fit.inputs, fit.settings
    print_list("Remarks on the inputs:", (r for r in inputs.remarks if r not in inputs.warnings))
    print_list("What has no rows of its own:", inputs.rests_on_priors(fit.priors))
    print_paragraph(
        f"{settings.equations.capitalize()} equations; {settings.sampler} sampler; "
        f"{settings.chains} x {settings.iterations:,} iterations; seed {settings.seed}."
    )

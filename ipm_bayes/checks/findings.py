"""Every check of a fit, run in turn, to make its one list of findings."""

import warnings
from collections.abc import Callable, Iterable, Iterator

from ipm_bayes.checks.conflict import conflicting_totals, skipped_for
from ipm_bayes.checks.convergence import diagnose, sampling_findings
from ipm_bayes.checks.influence import reliance_on_priors
from ipm_bayes.checks.plausibility import implausible
from ipm_bayes.checks.rows import surprising_rows
from ipm_bayes.checks.totals import conflicts_in_totals
from ipm_bayes.errors import InputError, InputWarning
from ipm_bayes.inputs import read_inputs
from ipm_bayes.model.forms import PAPER
from ipm_bayes.results.findings import REMARK, UNFINISHED, WARNING, Finding, gravest_first, to_issue
from ipm_bayes.results.fit import Fit, changed, draws_of, groups_in

_ON_THE_TABLE = ("inputs", "conflict", "plausibility")


def examined(fit: Fit, known: Iterable[Finding] = ()) -> Fit:
    """The fit with its findings. `known` has any that cannot be worked out from the fit."""
    found = [*known, *(Finding.of_warning(text, "inputs") for text in fit.inputs.warnings)]
    if fit.diagnostics().empty:
        try:
            posterior, space = groups_in(fit)["posterior"], draws_of(fit).problem.space
            diagnostics = diagnose(posterior, space, None, fit.added_terms, False)
            fit = changed(fit, _diagnostics=diagnostics)
        except Exception as error:
            found.append(_unfinished("convergence", error))
    found += _attempt("conflict between rows", _conflicts, fit)
    found += _attempt("implausible results", implausible, fit)
    is_table_in_doubt = any(
        finding.severity != REMARK and finding.check in _ON_THE_TABLE and not fit.added_terms
        for finding in found
    )
    if is_table_in_doubt:  # a slip makes other rows and values look unusual
        found = [finding for finding in found if finding.check != "unusual"]
    found += _attempt("convergence", lambda fit: sampling_findings(fit, is_table_in_doubt), fit)
    found += [*_equations(fit), *_attempt("reliance on priors", reliance_on_priors, fit)]
    findings = gravest_first(found)
    return changed(fit, warnings=to_issue(findings), _findings=findings)


def lacking_in_older_fits(fit: Fit) -> Iterator[Finding]:
    """Formats 1 and 2 hold a fit's warnings, but left these checks to the report."""
    yield from _attempt("the input table", _table_read_again, fit)
    if not fit.added_terms:
        yield from _attempt("conflict between rows", surprising_rows, fit)
    yield from _equations(fit)
    yield from _attempt("reliance on priors", reliance_on_priors, fit)


def _attempt(subject: str, check: Callable[[Fit], Iterable[Finding]], fit: Fit) -> list[Finding]:
    try:
        return list(check(fit))
    except Exception as error:  # whatever it is, it must not cost the draws
        return [_unfinished(subject, error)]


def _unfinished(subject: str, error: Exception) -> Finding:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Finding(
        WARNING,
        UNFINISHED,
        "the whole fit",
        f"The check of {subject} failed ({reason}). The draws are kept, but are not fully checked.",
        "Mend anything else that is listed first, since it may be the cause. Opening the saved "
        "fit, as `ipm-bayes report` does, tries the check again.",
    )


def _conflicts(fit: Fit) -> Iterator[Finding]:
    draws = draws_of(fit)
    totals = list(conflicts_in_totals(draws))
    if not fit.added_terms:
        totals += conflicting_totals(draws.problem, fit.settings.seed)
    yield from (finding for finding, _ in totals)
    if fit.added_terms:
        yield Finding.of_warning(skipped_for(fit.added_terms), "conflict", "every row")
    else:
        yield from surprising_rows(fit, named={row for _, rows in totals for row in rows})


def _equations(fit: Fit) -> Iterator[Finding]:
    if fit.settings.equations == PAPER.name:
        yield Finding(
            WARNING,
            "equations",
            "every result",
            "This fit uses the equations as first published, and not the revised ones that are "
            "the default.",
            "Compare the two before acting on either.",
        )


def _table_read_again(fit: Fit) -> Iterator[Finding]:
    """Format 1 kept the reader's warnings among its remarks, and had fewer guards."""
    if fit.inputs.warnings:
        return
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            texts = read_inputs(fit.inputs.table).warnings
    except InputError as error:
        texts = error.faults
    for text in texts:
        yield Finding.of_warning(text.replace("DataFrame", "The fit's input table"), "inputs")

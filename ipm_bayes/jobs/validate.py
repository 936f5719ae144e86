"""Fit to a summed total alone, and predict the counts that make it up."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError, issue_warnings
from ipm_bayes.files.tables import Source
from ipm_bayes.inputs import read_inputs
from ipm_bayes.inputs.examples import example_path, observed_path
from ipm_bayes.jobs.folder import kept_results
from ipm_bayes.model.changes import Changes
from ipm_bayes.results.fit import Fit
from ipm_bayes.validation.blinding import priors_for_cohort, total_alone, without_the_inactive
from ipm_bayes.validation.observed import read_observed
from ipm_bayes.validation.result import (
    FILES,
    RAKAI_IS_NOT_BLIND,
    Validation,
    comparison_warnings,
    findings_in_words,
    rakai_by_marital_status,
    write_tables,
)
from ipm_bayes.validation.scores import compare, expected_counts, posterior_counts


def validate(
    inputs: Any = None,
    observed: Source | None = None,
    *,
    example: str | None = None,
    equations: str = "revised",
    priors: Changes | None = None,
    key_populations: bool | None = None,
    pooling: bool = False,
    **fit_options: Any,
) -> Validation:
    """Test the model against a cohort, by predicting counts of infections that the fit never saw.

    The model is fitted to the cohort's group sizes, its prevalence and its summed total of
    infections. It then predicts the infections in each row of `observed`.

    Args:
        inputs: What `read_inputs` returns, or anything that it reads. Rows on infections or
            incidence, other than the national total, are left out and named in the `remarks`. If
            there is no national total, it is summed from the provinces' rows. A total with no
            bounds is a count, and gets Poisson bounds.
        observed: The counts to predict, as a file or DataFrame with the columns `province`,
            `group` and `new_infections`. It may also have `sex` (to take one partner of a group
            of couples), `person_years` (the time at risk) and `weight` (the factor by which the
            row was rescaled). Without `person_years`, counts must be on the scale of the total.
        example: `rakai` (real counts) or `simulated_cohort`, in place of the two tables.
        equations: `revised` (the default) or `paper`.
        priors: Priors to replace, as in `fit`.
        key_populations: `False` fixes their sizes at zero, which suits a cohort that counts them
            within its marital groups, and `True` keeps them. By default they are fixed at zero if
            `observed` has marital groups, and no table or prior of yours names a key population.
        pooling: As in `fit`, but off by default, because a cohort's sites and years are not
            provinces of one country.
        **fit_options: The other arguments of `fit`, such as `seed` and `iterations`.

    Returns:
        A `Validation`, with each prediction beside its count, the scores and the fit.

    Example:
        These chains are far too short to converge. Leave out `iterations` for a real test.

        >>> validation = ipm.validate(example="rakai", seed=1, iterations=200, progress=False)
        >>> counts, scores = validation.predictive, validation.scores
        >>> len(validation.fit.inputs.provinces)  # the rounds of the survey
        7
    """
    blind = blind_fit(
        inputs, observed, example, equations, priors, key_populations, pooling, **fit_options
    )
    validation = scored(*blind, example)
    issue_warnings(validation.warnings)
    return validation


def blind_fit(
    inputs: Any,
    observed: Source | None,
    example: str | None,
    equations: str = "revised",
    priors: Changes | None = None,
    key_populations: bool | None = None,
    pooling: bool = False,
    **fit_options: Any,
) -> tuple[Fit, pd.DataFrame, list[str]]:
    """The fit to the total alone, the counts that it is to predict, and remarks."""
    if example is not None:
        if inputs is not None:
            raise InputError("Give either an input table or an example, not both.")
        inputs = example_path(example)
        observed = observed_path(example) if observed is None else observed
    if inputs is None or observed is None:
        raise InputError("Give an input table and observed counts, or an example such as rakai.")
    blind, remarks = total_alone(read_inputs(inputs, level="all"))
    counts, reading_remarks = read_observed(observed, blind.provinces)
    priors, prior_remarks = priors_for_cohort(priors, equations, blind, counts, key_populations)
    priors, inactive_remarks = without_the_inactive(priors, equations, counts)

    from ipm_bayes.jobs.fit import fit  # only now, so that bad input does not wait for Numba

    result = fit(blind, equations, priors, pooling=pooling, **fit_options)
    return result, counts, [*remarks, *reading_remarks, *prior_remarks, *inactive_remarks]


def scored(
    result: Fit, counts: pd.DataFrame, remarks: Sequence[str], example: str | None = None
) -> Validation:
    draws, art_coverage = posterior_counts(result)
    predictive, totals, scores = compare(counts, expected_counts(draws, counts, art_coverage))
    findings = findings_in_words(predictive, totals, scores)
    if example == "rakai":
        findings.append(rakai_by_marital_status(draws))
        if result.settings.equations == "revised":
            findings.append(RAKAI_IS_NOT_BLIND)
    warnings = tuple(comparison_warnings(predictive, totals))
    trusted = result.trusted and not warnings
    predictive, totals, scores = (t.assign(trusted=trusted) for t in (predictive, totals, scores))
    return Validation(predictive, totals, scores, result, tuple(findings), tuple(remarks), warnings)


def write_validation(
    out: str, result: Fit, counts: pd.DataFrame, remarks: Sequence[str], example: str | None
) -> Validation:
    """Score a blind fit once its draws are saved, and write each of `FILES`."""
    with kept_results(out, FILES) as folder:
        result.save(folder / "validation_fit.nc")
        from ipm_bayes.outputs.validation_plots import save_predicted_counts  # slow to import

        validation = scored(result, counts, remarks, example)
        write_tables(validation, folder)
        save_predicted_counts(validation, folder / "predictive.png")
    return validation

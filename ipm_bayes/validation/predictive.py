"""Fit to a summed total alone, and predict the counts that make it up."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipm_bayes._notebook import display_html
from ipm_bayes.errors import FitWarning, InputError
from ipm_bayes.files.tables import Source
from ipm_bayes.files.words import listed
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs import read_inputs
from ipm_bayes.inputs.examples import example_path, observed_path
from ipm_bayes.model.changes import Changes
from ipm_bayes.results.fit import draws_of
from ipm_bayes.validation import wording
from ipm_bayes.validation.blinding import total_alone
from ipm_bayes.validation.comparison import Draws, compare, expected_counts
from ipm_bayes.validation.key_populations import priors_for_cohort
from ipm_bayes.validation.observed import read_observed
from ipm_bayes.validation.rakai import marital_status_check

if TYPE_CHECKING:
    from ipm_bayes.results.fit import Fit

FILES = ("predictive.csv", "totals.csv", "scores.csv", "validation_fit.nc", "predictive.png")


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Predicted counts beside observed ones that the fit never saw. Make one with `validate`.

    Attributes:
        predictive: For each observed row, the predictive mean and 95% interval, whether the
            count is inside it, its log score, and the two baselines' means.
        totals: The same for sums by `level`: province, group, category, sex and all.
        scores: Coverage, interval width, mean absolute error and log score, by level and method.
        fit: The fit to the total alone.
        findings: The misses, and how the model compares with the baselines, as sentences.
        remarks: What was hidden from the fit, skipped or assumed.
        warnings: Reasons not to trust the comparison, beside those in `fit.warnings`.
    """

    predictive: pd.DataFrame
    totals: pd.DataFrame
    scores: pd.DataFrame
    fit: "Fit"
    findings: tuple[str, ...]
    remarks: tuple[str, ...]
    warnings: tuple[str, ...]

    def save(self, folder: str | Path) -> None:
        """Write predictive.csv, totals.csv, scores.csv and validation_fit.nc to a folder."""
        with results_folder(folder, FILES) as staging:
            for name in ("predictive", "totals", "scores"):
                write_csv(getattr(self, name), staging / f"{name}.csv")
            self.fit.save(staging / "validation_fit.nc")

    def __repr__(self) -> str:
        model = self.scores.iloc[0]
        return f"<Validation: {model['inside']} of {model['counts']} counts inside their intervals>"

    def _repr_html_(self) -> str:
        return display_html(
            "Predicted counts",
            ", scored against those observed",
            wording.score_table(self.scores).to_html(),
            (*self.findings, *self.remarks, *self.warnings, *self.fit.warnings),
        )


def validate(
    inputs: Any = None,
    observed: Source | None = None,
    *,
    example: str | None = None,
    equations: str = "revised",
    priors: Changes | None = None,
    key_populations: bool | None = None,
    **fit_options: Any,
) -> Validation:
    """Fit to the summed total of infections alone, then predict counts that the fit never saw.

    Args:
        inputs: What `read_inputs` returns, or anything that it reads. Rows on infections or
            incidence, other than the national total, are left out and named in `remarks`.
        observed: A file or DataFrame with the columns province, group and new_infections, and
            optionally sex, person_years and weight.
        example: `rakai` (real) or `simulated_cohort`, in place of the two tables.
        equations: `revised` or `paper`.
        priors: Priors to replace, as in `fit`.
        key_populations: False fixes their sizes at zero, as suits a cohort that counts them
            within its marital groups. By default that is done where `observed` has marital
            groups, and no table or prior of yours names a key population.
        fit_options: The other arguments of `fit`, such as `seed` and `iterations`.
    """
    if example is not None:
        if inputs is not None:
            raise InputError("Give either an input table or an example, not both.")
        inputs = example_path(example)
        observed = observed_path(example) if observed is None else observed
    if inputs is None or observed is None:
        raise InputError("Give an input table and observed counts, or an example such as rakai.")
    blind, remarks = total_alone(read_inputs(inputs))
    counts, reading_remarks = read_observed(observed, blind.provinces)
    priors, prior_remarks = priors_for_cohort(priors, equations, blind, counts, key_populations)

    from ipm_bayes.jobs.fit import fit

    result = fit(blind, equations, priors, **fit_options)
    draws, art_coverage = _posterior_counts(result)
    predictive, totals, scores = compare(counts, expected_counts(draws, counts, art_coverage))
    findings = wording.findings(predictive, totals, scores)
    if example == "rakai":
        findings.append(marital_status_check(draws))
    doubts = tuple(_doubts(predictive, totals))
    for doubt in doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    remarks += [*reading_remarks, *prior_remarks]
    return Validation(predictive, totals, scores, result, tuple(findings), tuple(remarks), doubts)


def _posterior_counts(fit: "Fit") -> tuple[Draws, np.ndarray]:
    """The model's counts, and each province's ART coverage for the baseline."""
    table = fit.inputs.table
    surveyed = table[table["measure"] == "art_coverage"].groupby("province")["estimate"].mean()
    without_hiv, new_infections, art_coverage = [], [], []
    for province, parameters, cells in draws_of(fit).by_province():
        without_hiv.append(cells.without_hiv)
        new_infections.append(cells.new_infections)
        elsewhere = surveyed.get(NATIONAL, np.mean(parameters.art_coverage))
        art_coverage.append(surveyed.get(province, elsewhere))
    draws = Draws(fit.inputs.provinces, np.stack(without_hiv, 1), np.stack(new_infections, 1))
    return draws, np.array(art_coverage)


def _doubts(predictive: pd.DataFrame, totals: pd.DataFrame) -> Iterator[str]:
    whole = totals[totals["level"] == "all"].iloc[0]
    if not whole["inside"]:
        yield (
            f"The observed counts sum to {whole['observed']:,.0f}, but the fit to the input "
            f"table's total predicts {whole['mean']:,.0f} ({whole['lower']:,} to "
            f"{whole['upper']:,}). Check that both tables cover the same people and years: "
            "the model's step is one year, and person_years puts a count on that scale."
        )
    impossible = predictive[np.isinf(predictive["log_score"])]
    if len(impossible):
        yield (
            f"The model allows no infection in {listed(wording.names(impossible))}, so its log "
            "score is minus infinity. Count people who seroconvert in a group that is at risk."
        )

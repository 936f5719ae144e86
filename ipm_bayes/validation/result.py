"""The result of a validation."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ipm_bayes._notebook import display_html
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.results.findings import in_sentences
from ipm_bayes.results.fit import Fit, findings_of
from ipm_bayes.validation import wording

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
    fit: Fit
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
            (*self.findings, *self.remarks, *self.warnings, *in_sentences(findings_of(self.fit))),
        )

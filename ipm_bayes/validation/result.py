"""The result of a validation."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ipm_bayes._notebook import display_html
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.results.findings import in_sentences
from ipm_bayes.results.fit import Fit, findings_of
from ipm_bayes.validation import wording

FILES = ("validation_fit.nc", "predictive.csv", "totals.csv", "scores.csv", "predictive.png")


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Predicted counts of infections, beside observed ones that the fit never saw.

    Made by `validate`. Start with `findings`, which says in words how the model did.

    Attributes:
        predictive: A row for each observed count. It has the `observed` count, the predicted
            `mean`, the 95% interval from `lower` to `upper`, whether the count is `inside` it,
            its `log_score`, and the means of the two baselines. `scored` is False for a row that
            overlaps finer ones.
        totals: The same for the counts summed to each `level`: `province`, `group`, `category`,
            `sex` and `all`.
        scores: A row for each `level` and `method`. The level `row` is the counts as you gave
            them. The methods are the `model` and its baselines, `one_rate` and
            `one_rate_with_art`. `coverage` is the share of the `counts` that are `inside` their
            intervals. `interval_width` and `mean_absolute_error` are in infections. `log_score`
            is the mean log of the chance given to the observed count, and higher is better.
        fit: The fit, which saw only the total of infections.
        findings: Which counts were missed, and how the model compares with the baselines.
        remarks: What was hidden from the fit, skipped or assumed.
        warnings: Reasons not to trust the comparison, besides those in `fit.warnings`.

    Example:
        These chains are far too short for real use.

        >>> validation = ipm.validate(example="rakai", seed=1, iterations=200, progress=False)
        >>> scores = validation.scores.query("level == 'row'")
        >>> list(scores["method"])
        ['model', 'one_rate', 'one_rate_with_art']
        >>> missed = validation.predictive.query("not inside")
    """

    predictive: pd.DataFrame
    totals: pd.DataFrame
    scores: pd.DataFrame
    fit: Fit
    findings: tuple[str, ...]
    remarks: tuple[str, ...]
    warnings: tuple[str, ...]

    def save(self, folder: str | Path) -> None:
        """Write `predictive.csv`, `totals.csv`, `scores.csv` and `validation_fit.nc`.

        Args:
            folder: Where to write them. It is made if need be. The files of an earlier
                validation there are removed, and so is its `predictive.png`.
        """
        with results_folder(folder, FILES) as staging:
            self.fit.save(staging / FILES[0])
            write_tables(self, staging)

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


def write_tables(validation: Validation, folder: Path) -> None:
    for name in ("predictive", "totals", "scores"):
        write_csv(getattr(validation, name), folder / f"{name}.csv")

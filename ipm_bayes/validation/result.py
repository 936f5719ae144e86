"""The result of a validation, and its findings in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ipm_bayes._intervals import summarise
from ipm_bayes._notebook import display_html
from ipm_bayes.files.words import listed
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.groups import GROUP_SETS, NATIONAL
from ipm_bayes.model.cells import membership
from ipm_bayes.results.findings import in_sentences
from ipm_bayes.results.fit import Fit, findings_of
from ipm_bayes.validation.scores import Draws

_METHODS = {"model": "model", "one_rate": "one rate", "one_rate_with_art": "one rate with ART"}
# Most of a cohort's rows hold a few infections, so one sum by site or group tells more.
_SUMS_WORTH_NAMING = ("province", "category", "sex")
RAKAI_IS_NOT_BLIND = (
    "This is not a blind test of the revised equations: several default priors were set with "
    "Rakai's counts in view."
)


def findings_in_words(
    predictive: pd.DataFrame, totals: pd.DataFrame, scores: pd.DataFrame
) -> list[str]:
    """Coverage with the misses, the widest gaps in the sums, and the standing against baselines."""
    rows = predictive[predictive["scored"]]
    missed = rows[~rows["inside"]]
    sentences = [
        f"{len(rows) - len(missed)} of {len(rows)} counts lie inside their 95% intervals."
        + (f" Outside: {listed(_compared(missed))}." if len(missed) else "")
    ]
    sums = totals[totals["level"].isin(_SUMS_WORTH_NAMING) & totals["level"].isin(scores["level"])]
    for level, own in sums.groupby("level", sort=False):
        if own["inside"].all():
            worst = _compared(own.loc[[own["log_score"].idxmin()]])[0]
            sentences.append(
                f"All sums by {level} lie inside theirs. The worst predicted: {worst}."
            )
        else:
            outside = listed(_compared(own[~own["inside"]]))
            sentences.append(f"Sums by {level} that lie outside theirs: {outside}.")
    levels_of: dict[str, list[str]] = {}
    for level, own in scores.groupby("level", sort=False):
        levels_of.setdefault(_standing(own), []).append(str(level))
    return sentences + [f"By {listed(levels)}, {verdict}." for verdict, levels in levels_of.items()]


def rakai_by_marital_status(draws: Draws) -> str:
    """The one public check of that split: married people's share of infections in Rakai."""
    # Gray et al. 2011 (AIDS, doi 10.1097/QAD.0b013e3283448790), after ART came to Rakai. Its
    # abstract's percentages give 75 married people among the 131.
    infections = draws.new_infections[:, draws.provinces.index("round 12")]
    married = infections @ membership([GROUP_SETS["unions"]])[:, 0]
    share = summarise(100 * married / infections.sum(axis=1))
    return (
        "Married people had 57% of 131 infections after round 11 (Gray 2011). For round 12 the "
        f"model gives {share['mean']:.0f}% ({share['lower']:.0f} to {share['upper']:.0f}). This "
        "test is coarser than the paper's, and the priors for unmarried people's hazards "
        "themselves draw on Rakai."
    )


def comparison_warnings(predictive: pd.DataFrame, totals: pd.DataFrame) -> Iterator[str]:
    """Reasons not to trust the comparison."""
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
            f"The model allows no infection in {listed(names(impossible))}, so its log "
            "score is minus infinity. Count people who seroconvert in a group that is at risk."
        )


def names(rows: pd.DataFrame) -> list[str]:
    """Such as `round 17`, `unions` or `Lake / couples_both_negative / men`."""
    found = []
    for _, row in rows.iterrows():
        parts = (row["province"], row["group"], chosen_sex(row))
        found.append(" / ".join(part for part in parts if part not in (NATIONAL, "all")) or "all")
    return found


def chosen_sex(row: pd.Series) -> str:
    """The sex that a row takes from a group with both. It is `all` where the group says it all."""
    sexes = {stratum.sex for stratum in GROUP_SETS.get(row["group"], ())}
    return row.get("sex", "all") if len(sexes) > 1 else "all"


def score_table(scores: pd.DataFrame) -> pd.DataFrame:
    """The scores as text, by level and method."""
    return pd.DataFrame(
        [
            {
                "inside 95%": f"{row.inside} of {row.counts}",
                "width": f"{row.interval_width:,.1f}",
                "mean error": f"{row.mean_absolute_error:,.2f}",
                "log score": f"{row.log_score:.2f}",
            }
            for row in scores.itertuples()
        ],
        index=[f"By {row.level}: {_METHODS[row.method]}" for row in scores.itertuples()],
    )


def _compared(rows: pd.DataFrame) -> list[str]:
    return [
        f"{name} ({row.observed:,.0f} seen; {row.mean:,.{int(row.mean < 10)}f} predicted, "
        f"{row.lower:,} to {row.upper:,})"
        for name, row in zip(names(rows), rows.itertuples(), strict=True)
    ]


def _standing(scores: pd.DataFrame) -> str:
    by_method = scores.set_index("method")
    errors, log_scores = by_method["mean_absolute_error"], by_method["log_score"]
    nearest, likeliest = (_article(errors.idxmin()), _article(log_scores.idxmax()))
    if nearest == likeliest:
        return f"{nearest} has the least mean error and the best log score"
    return f"{nearest} has the least mean error, and {likeliest} has the best log score"


def _article(method: str) -> str:
    return "the model" if method == "model" else f"the baseline of {_METHODS[method]}"


FILES = ("validation_fit.nc", "predictive.csv", "totals.csv", "scores.csv", "predictive.png")


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """Predicted counts of infections, beside observed ones that the fit never saw.

    Made by `validate`. Start with `findings`, which says in words how the model did. Each table
    ends with a column that says whether the validation is `trusted`.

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
        fit: The fit, which saw only the total of infections. Its `national` results cover all the
            cohort's rounds together, as that total does, and so are not those of one year.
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

    @property
    def trusted(self) -> bool:
        """Whether the fit is trusted, and the comparison has no `warnings` of its own."""
        return self.fit.trusted and not self.warnings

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
            score_table(self.scores).to_html(),
            (*self.findings, *self.remarks, *self.warnings, *in_sentences(findings_of(self.fit))),
        )


def write_tables(validation: Validation, folder: Path) -> None:
    for name in ("predictive", "totals", "scores"):
        write_csv(getattr(validation, name), folder / f"{name}.csv")

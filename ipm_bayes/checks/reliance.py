"""Findings on the national shares that rest on priors more than on data."""

from collections.abc import Iterator

import pandas as pd

from ipm_bayes.checks.influence import national_influence, national_narrowing
from ipm_bayes.files.words import listed
from ipm_bayes.groups import KEY_POPULATIONS, ROW_SETS, in_sentence
from ipm_bayes.model.parameters import PARAMETERS
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.fit import Fit, draws_of
from ipm_bayes.results.wording import percent

_LITTLE = 0.25  # of the prior interval's width: an assumed limit


def reliance_on_priors(fit: Fit) -> Iterator[Finding]:
    if not fit.added_terms and not draws_of(fit).problem.observations:
        cause = "The inputs are only populations, so these results are the priors alone."
        advice = "Add rows on prevalence and ART coverage at least."
        yield Finding(WARNING, "priors", "every result", cause, advice)
        return
    shares = national_narrowing(fit).dropna(subset="narrowing").sort_values("mean", ascending=False)
    yield from _little_added(shares)
    if not fit.added_terms:  # which may measure anything
        yield from _unmeasured(fit, shares)
    yield from _swayed(leaning_on_assumptions(fit), len(shares))


def leaning_on_assumptions(fit: Fit) -> pd.DataFrame:
    """The lines of `prior_influence` where a national share leans on an assumed prior."""
    return national_influence(fit).query("assumed and leans")


def _little_added(shares: pd.DataFrame) -> Iterator[Finding]:
    width = shares["prior_upper"] - shares["prior_lower"]
    moved = (shares["mean"] - shares["prior_mean"]).abs() / width
    loose = shares[(shares["narrowing"] < _LITTLE) & (moved < _LITTLE)]
    if loose.empty:
        return
    first, *rest = loose.to_dict("records")
    others = listed((in_sentence(row["group"]) for row in rest), 4)
    yield Finding(
        REMARK,
        "priors",
        "; ".join(f"share of {group}" for group in loose["group"]),
        f"The data add little to {_some(len(loose), len(shares))} national shares. The share of "
        f"{in_sentence(first['group'])} is {percent(first['mean'])}% with the data and "
        f"{percent(first['prior_mean'])}% from the priors alone, and its interval is hardly "
        f"narrower.{f' The others are those of {others}.' if rest else ''}",
        "Take these mostly as the model's starting assumptions, and not as evidence on this "
        "country. See 'What to measure next' in the report.",
    )


def _unmeasured(fit: Fit, shares: pd.DataFrame) -> Iterator[Finding]:
    """Such a share can still move or narrow, because the other groups' infections do."""
    measured = {ROW_SETS[group] for group in fit.inputs.table["group"].unique()}
    absent = [
        group
        for group in KEY_POPULATIONS
        if group in set(shares["group"]) and not any(rows <= ROW_SETS[group] for rows in measured)
    ]
    if absent:
        yield Finding(
            REMARK,
            "priors",
            "; ".join(f"share of {group}" for group in absent),
            f"No row measures {listed(map(in_sentence, absent))}, so their number, prevalence "
            "and infections come from the priors.",
            "Add their size estimates and prevalence before planning for them.",
        )


def _swayed(leaning: pd.DataFrame, shares: int) -> Iterator[Finding]:
    if leaning.empty:
        return
    strongest = leaning.sort_values("change", key=abs, ascending=False)["parameter"].unique()
    yield Finding(
        REMARK,
        "priors",
        "; ".join(strongest),
        f"Assumed values sway {_some(leaning['group'].nunique(), shares)} national shares, above "
        f"all: {'; '.join(PARAMETERS[name].meaning for name in strongest[:3])}.",
        "If you have figures for them, give those as rows or priors.",
    )


def _some(part: int, whole: int) -> str:
    return f"all {whole}" if part == whole else f"{part} of the {whole}"

"""The steps of docs/upgrading.md, which give back what has changed on purpose."""

import io

import pandas as pd
from released.interface import command

# Kish's size ignores clustering, and so gave intervals that were too narrow.
DEFAULTS = {("ipm_bayes", "read_dhs", "sample_size"): ("kish", "design")}
ONLY_FOR_ALL_ADULTS = (
    "inactive_never_married_prevalence_ratio",
    *(
        f"inactive_{status}_{sex}"
        for status in ("married", "never_married")
        for sex in ("men", "women")
    ),
)


def first_priors(changes=None):
    """The first release's priors for `revised`, as a user gets them, with any further changes."""
    _, text = command("example", "first_revised", "--priors")
    table = pd.read_csv(io.StringIO(text), index_col="parameter")
    rows = {name: row.dropna().to_dict() for name, row in table.iterrows()}
    for name, change in (changes or {}).items():
        rows[name] = rows[name] | change if isinstance(change, dict) else change
    return rows


def with_first_sizes(inputs):
    """The table, with an n of 100 for each proportion that has no n and no bounds."""
    table = inputs.table.copy()
    is_proportion = table["measure"].isin(["share", "prevalence", "art_coverage"])
    table.loc[is_proportion & table["n"].isna() & table["lower"].isna(), "n"] = 100
    return table

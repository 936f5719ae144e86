"""Who transmits, for people to read: a short table, warnings, and limits."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ipm_bayes.files.words import listed
from ipm_bayes.groups import NATIONAL, in_sentence, label
from ipm_bayes.model.changes import is_assumed, is_changed
from ipm_bayes.results.wording import count, percent, with_interval
from ipm_bayes.transmission.values import defaults, is_used, replaced_but_unused

# Assumed limits. Polygyny, and husbands over 49, both leave more wives than husbands.
_WIVES_PER_HUSBAND = (0.9, 1.8)
_SURE = 0.95  # with no rows on marriage, the ratio is so uncertain that its mean says little
_MOST_PER_PERSON_WITH_HIV = 1.0  # by each route: people who inject have needles as well as sex


def side_by_side(acquired: pd.DataFrame, transmitted: pd.DataFrame) -> pd.DataFrame:
    """The nation's categories and sexes, from the two summaries."""
    columns = {}
    for heading, summary, quantity, style in (
        ("Acquired, %", acquired, "share", percent),
        ("Transmitted, %", transmitted, "share", percent),
        ("Ratio", transmitted, "per_infection_acquired", count),
    ):
        national = summary[(summary["province"] == NATIONAL) & (summary["level"] != "group")]
        rows = national[(national["quantity"] == quantity) & (national["level"] != "all")]
        cells = {label(row["group"]): with_interval(row, style) for row in rows.to_dict("records")}
        if quantity == "share":
            (total,) = national.query("level == 'all' and quantity == 'new_infections'").to_dict(
                "records"
            )
            cells["New infections"] = with_interval(total, count)
        columns[heading] = cells
    return pd.DataFrame(columns).fillna("")


def warnings(
    summary: pd.DataFrame,
    wives_per_husband: Mapping[str, np.ndarray],
    fell_back: Mapping[str, list[str]],
    values: pd.DataFrame,
    mixing: str,
) -> Iterator[str]:
    if unused := replaced_but_unused(values, mixing):
        yield (
            f"Proportionate mixing makes no use of these replaced splits: {listed(unused)}. "
            "To use them, set the mixing to 'splits'."
        )
    for category, provinces in fell_back.items():
        yield (
            f"In {listed(provinces)}, some infections of {in_sentence(category)} have no "
            "infectious partner to come from. They are shared out by mixing and group size alone, "
            "or by size alone where the mixing leads to nobody. Check the prevalence, ART and "
            "mixing values."
        )
    least, most = _WIVES_PER_HUSBAND
    odd = [
        f"{province} ({np.median(ratios):.2f})"
        for province, ratios in wives_per_husband.items()
        if np.mean((ratios < least) | (ratios > most)) > _SURE
    ]
    if odd:
        yield (
            f"Married women for each married man are outside {least} to {most} in {listed(odd)}. "
            "Polygyny and the age limit hardly explain that, and it distorts what each sex "
            "passes on. Check the population and marital share rows."
        )
    routes = 1 + summary["group"].str.endswith("who_inject")
    rates = summary[
        (summary["quantity"] == "per_person_with_hiv")
        & (summary["level"] == "category")
        & (summary["province"] != NATIONAL)
        & (summary["median"] > routes * _MOST_PER_PERSON_WITH_HIV)
    ]
    cure = (
        "Splits do not follow a category's size. Lower its share of other people's partners."
        if mixing == "splits"
        else "Check the rows on its size, prevalence and years of activity, and any split that "
        "gives it partners."
    )
    for name, high in rates.groupby("group", sort=False):
        yield (
            f"Implausible result: {in_sentence(str(name))} with HIV each pass on up to "
            f"{high['median'].max():.1f} infections a year in {listed(high['province'])}. {cure}"
        )


def limits(values: pd.DataFrame, mixing: str, within_the_year: bool) -> Iterator[str]:
    """`within_the_year` is whether anyone infected this year passes it on to a spouse."""
    yield (
        "These are one year's direct transmissions. They leave out the chains that follow, and "
        "so understate the long-run part of key populations."
    )
    used = values[is_used(values, mixing)]
    counts = f"{len(used)} values, of which {is_assumed(used).sum()} are assumed"
    if mixing == "proportionate":
        yield (
            "The input table says nothing on who mixes with whom. Mixing is proportionate: people "
            "are taken to be someone's outside partner in proportion to the risk that they run "
            "themselves, with no preference for a like age or marital status."
        )
        yield (
            "Transmissibility, and the splits that give the partners of men who have sex with men "
            f"and of people who inject, come from {counts}, and are the same in every province."
        )
    else:
        yield (
            "The input table says nothing on who mixes with whom. Mixing is by splits. They and "
            f"transmissibility come from {counts}, and are the same in every province."
        )
    if changed := list(used.index[is_changed(used, defaults())]):
        yield f"These values are not the defaults: {listed(changed)}."
    borrowed = {f"transmissibility_previously_married_{sex}" for sex in ("men", "women")}
    if borrowed - set(changed):
        yield (
            "By default the previously married have the transmissibility of the never married, "
            "as the paper gives them none."
        )
    also = (
        "" if within_the_year else ", as is a spouse infected in the same year as the first partner"
    )
    yield (
        f"Partners over 49 are left out{also}. The model's share from stable partners tends to be "
        "lower than cohorts find."
    )
    yield "The model has no partner rates, so the two sexes' partnerships need not balance."

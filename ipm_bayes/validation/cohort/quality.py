"""Faults and warnings on the records that show only once people have been followed."""

from collections.abc import Iterator

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.validation.cohort.follow_up import EXPECTED_LOSSES
from ipm_bayes.validation.cohort.records import PERSON, Records

_TOLERABLE_LOSS = 0.1


def require_people_to_fit(people: pd.DataFrame, dropped: pd.DataFrame) -> None:
    """Refuse a cohort in which those kept cannot make an input table."""
    if people.empty:
        raise InputError(f"Nobody could be followed between two surveys: {_reasons(dropped)}.")
    by_province = people.groupby("province", sort=False)
    raise_faults(
        f"{province}: only {own['sex'].iloc[0]} could be followed, and the model needs both sexes. "
        f"Dropped: {_reasons(dropped[dropped['province'] == province]) or 'nobody'}."
        for province, own in by_province
        if own["sex"].nunique() < 2
    )
    raise_faults(
        f"{province}: everyone had HIV at the opening survey. Check the codes of hiv_test_result."
        for province, own in by_province
        if own["positive_0"].all()
    )


def warnings(
    records: Records, people: pd.DataFrame, couples: pd.DataFrame, dropped: pd.DataFrame
) -> Iterator[str]:
    """Reasons not to trust the tables that are made from these records."""
    kept = people.groupby("province", sort=False).size()
    for province, own in dropped.groupby("province", sort=False):
        faulty = own[~own["reason"].isin(EXPECTED_LOSSES)]
        if province not in kept:
            yield f"{province}: not used, as nobody could be followed ({_reasons(own)})."
        elif faulty["people"].sum() > _TOLERABLE_LOSS * kept[province]:
            yield (
                f"{province}: {kept[province]:,} people were kept, and many were dropped for "
                f"gaps in their records ({_reasons(faulty)}). The counts may be biased."
            )
    if unlinked := kept.index.difference(couples["province"]).tolist():
        yield (
            f"No couple is linked at both surveys in {listed(unlinked)}, so the kinds of couple "
            "there rest on the priors. Give a table of spouses in which each names the other."
        )
    if untold := sorted(set(people["site"]) - set(records.art["site"])):
        yield (
            f"There are no records of ART at {listed(untold)}, so coverage there rests on its "
            "prior. Give a table of ART, or add art_coverage rows to the input table."
        )
    # Whoever is not found in the table of ART counts as untreated, so its ids must match.
    for site, own in records.art[PERSON].drop_duplicates().groupby("site"):
        residents = records.residency["person"][records.residency["site"] == site]
        strangers = own["person"][~own["person"].isin(residents)]
        if len(strangers) > _TOLERABLE_LOSS * len(own):
            yield (
                f"{site}: {len(strangers):,} of the {len(own):,} people in the table of ART, such "
                f"as {quoted(strangers.iloc[0])}, are not in the residency table, so ART coverage "
                "may come out too low. Give each person the same idno in both."
            )


def _reasons(dropped: pd.DataFrame) -> str:
    totals = dropped.groupby("reason")["people"].sum().sort_values(ascending=False)
    return "; ".join(f"{reason}: {count:,}" for reason, count in totals.items())

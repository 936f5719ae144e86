"""Who is followed from one survey to the next, what is known of them, and the faults it shows."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.words import listed, quoted
from ipm_bayes.validation.cohort.records import PERSON, VISIT, Records

YEARS_TO_COUNT_AS_MARRIED = 0.5


def survey_rounds(records: Records, remarks: list[str]) -> pd.DataFrame:
    """Each site's rounds that have all three kinds of record, in order of their median date."""
    rounds = records.hiv_tests.groupby(["site", "round"], as_index=False)["date"].median()
    others = {"marital status": records.marital_status, "behaviour": records.sexual_behaviour}
    held = {"HIV tests": set(zip(rounds["site"], rounds["round"], strict=True))}
    for name, table in others.items():
        held[name] = set(table[["site", "round"]].drop_duplicates().itertuples(index=False))
    for site, name in sorted(set().union(*held.values())):
        if lacking := [kind for kind, keys in held.items() if (site, name) not in keys]:
            remarks.append(
                f"{site}, round {name}: not used, as it has no records of {' or '.join(lacking)}. "
                "A round must have the same name in every table."
            )
            rounds = rounds[(rounds["site"] != site) | (rounds["round"] != name)]
    return rounds.sort_values(["site", "date"], ignore_index=True)


def visits(records: Records, rounds: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """One row for each person and round in which they were tested or interviewed."""
    tests = _first_in_round(records.hiv_tests.dropna(subset="positive"), "HIV tests", remarks)
    marital = _first_in_round(records.marital_status, "marital status", remarks)
    behaviour = _first_in_round(records.sexual_behaviour, "sexual behaviour", remarks)
    seen = (
        tests.merge(marital.rename(columns={"date": "interviewed"}), on=VISIT, how="outer")
        .merge(behaviour.drop(columns="date"), on=VISIT, how="outer")
        .merge(rounds.rename(columns={"date": "round_date"}), on=["site", "round"])
        .sort_values([*PERSON, "round_date"], ignore_index=True)
    )
    seen["date"] = seen["date"].fillna(seen["interviewed"]).fillna(seen["round_date"])
    seen["marital"] = _marital_status(seen)

    # Many studies do not test again those whom they know to have HIV.
    results = records.hiv_tests.groupby([*PERSON, "positive"])["date"]
    first_positive = _of_result(results.min(), 1, seen)
    seen["positive"] = seen["positive"].mask(first_positive <= seen["date"], 1)
    seen["reverted"] = _of_result(results.max(), 0, seen) >= first_positive
    return seen.drop(columns=["interviewed", "round_date"])


def _first_in_round(table: pd.DataFrame, kind: str, remarks: list[str]) -> pd.DataFrame:
    # Sorting on every column makes the choice independent of the order of the rows.
    order = ["date", *table.columns.drop("date")]
    first = table.sort_values(order).drop_duplicates(VISIT)
    if repeats := len(table) - len(first):
        remarks.append(
            f"{repeats:,} record(s) of {kind} repeat a person and round. The earliest was used."
        )
    return first


def _of_result(dates: pd.Series, result: int, seen: pd.DataFrame) -> np.ndarray:
    keys = pd.MultiIndex.from_frame(seen[PERSON].assign(positive=float(result)))
    return dates.reindex(keys).to_numpy()


def _marital_status(seen: pd.DataFrame) -> pd.Series:
    """`married`, `never_married` or `previously_married`; missing where it cannot be told."""
    reported = seen["marital"]
    asked = seen["interviewed"].fillna(seen["date"])
    in_union = reported == "married"
    too_new = in_union & (asked - seen["married_since"] < YEARS_TO_COUNT_AS_MARRIED)
    married = in_union & ~too_new
    # While a union lasts, "ever married" says nothing of earlier ones.
    formerly = (reported == "previously_married") | (
        (seen["ever_married"] == 1) & ~in_union & (reported != "never_married")
    )
    ever = (married | formerly).groupby([seen["site"], seen["person"]]).cummax()
    single = too_new | reported.isin(["never_married", "previously_married", "single"])
    never = too_new | (reported == "never_married") | (seen["ever_married"] == 0)
    status = np.select(
        [married, single & ever, never], ["married", "previously_married", "never_married"], ""
    )
    return pd.Series(status, index=seen.index).where((status != "") & (single | married | ~ever))


YOUNGEST, TOO_OLD = 15, 50
KEPT = "kept"
# Every cohort loses people for these reasons. The others point to faults in the records.
_AGE = "not aged 15 to 49 at the opening survey"
_MISSED_OPENING = "missed the opening survey"
_LEFT = "died or left before the closing survey"
_MISSED_CLOSING = "missed the closing survey"
EXPECTED_LOSSES = (_AGE, _MISSED_OPENING, _LEFT, _MISSED_CLOSING)


def intervals(rounds: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """Each pair of consecutive rounds at a site. The model treats each as a province."""
    pairs = []
    for site, own in rounds.groupby("site"):
        if len(own) == 1:
            remarks.append(f"{site}: not used, as it has only one complete round.")
        name = f"Site {site}" if str(site).isdigit() else site
        for (first, opened), (second, closed) in pairwise(own[["round", "date"]].to_numpy()):
            pairs.append((f"{name} {first} to {second}", site, first, second, opened, closed))
    return pd.DataFrame(
        pairs, columns=["province", "site", "round_0", "round_1", "opened", "closed"]
    )


def follow(records: Records, visits: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """Everyone resident or seen at an opening survey, with `outcome`: kept, or why not."""
    episodes = records.residency
    resident = episodes.merge(intervals, on="site").query("entered <= opened <= left")
    seen = visits.merge(intervals, left_on=["site", "round"], right_on=["site", "round_0"])
    keys = ["province", "person"]
    people = intervals.merge(pd.concat([resident[keys], seen[keys]]).drop_duplicates())
    traits = episodes.groupby(PERSON, as_index=False)[["sex", "born"]].first()
    people = people.merge(traits.assign(registered=True), on=PERSON, how="left")
    for n, median_date in enumerate(("opened", "closed")):
        visit = visits.rename(columns={c: f"{c}_{n}" for c in visits.columns.drop(PERSON)})
        people = people.merge(visit, on=[*PERSON, f"round_{n}"], how="left")
        people[f"seen_{n}"] = people[f"date_{n}"].notna()
        people[f"date_{n}"] = people[f"date_{n}"].fillna(people[median_date])
        people[f"resident_{n}"] = _resident(people, f"date_{n}", episodes)
    people["outcome"] = _outcome(people)
    people["seroconverted"] = (people["positive_0"] == 0) & (people["positive_1"] == 1)
    people["years"] = people["date_1"] - people["date_0"]
    # Infection is placed at the midpoint, so it ends the time at risk there.
    at_risk = np.where(people["seroconverted"], 0.5, people["positive_0"] == 0)
    people["person_years"] = people["years"] * at_risk
    people["on_art"] = _on_art_at_midpoint(people, records.art)
    return people.sort_values(["site", "opened", "person"], ignore_index=True)


def _outcome(people: pd.DataFrame) -> np.ndarray:
    def unknown(name: str) -> pd.Series:
        return people[f"{name}_0"].isna() | people[f"{name}_1"].isna()

    age = people["date_0"] - people["born"]
    # Marital status matters only in those who had sex, as anyone who seroconverted did.
    infected = people["positive_1"] > people["positive_0"]
    no_marital_status = (people["marital_0"].isna() & (people["active_0"] == 1)) | (
        people["marital_1"].isna() & ((people["active_1"] == 1) | infected)
    )
    no_circumcision = people["circumcised_0"].isna() & people["circumcised_1"].isna()
    reasons = {
        "not in the residency table": people["registered"].isna(),
        "sex or date of birth unknown": people["sex"].isna() | people["born"].isna(),
        _AGE: (age < YOUNGEST) | (age >= TOO_OLD),
        _MISSED_OPENING: ~people["seen_0"],
        "not resident at the opening survey": ~people["resident_0"],
        _LEFT: ~people["resident_1"],
        _MISSED_CLOSING: ~people["seen_1"],
        "closing visit not after the opening visit": people["date_1"] <= people["date_0"],
        "HIV result missing at a survey": unknown("positive"),
        "tested negative after testing positive": people["reverted_0"].eq(True),
        "sexual activity unknown at a survey": unknown("active"),
        "marital status unknown at a survey": no_marital_status,
        "circumcision unknown at both surveys": (people["sex"] == "men") & no_circumcision,
    }
    return np.select(list(reasons.values()), list(reasons), KEPT)


def _resident(people: pd.DataFrame, date: str, episodes: pd.DataFrame) -> np.ndarray:
    rows = people[[*PERSON, date]].reset_index().merge(episodes, on=PERSON)
    return people.index.isin(rows["index"][rows[date].between(rows["entered"], rows["left"])])


def _on_art_at_midpoint(people: pd.DataFrame, art: pd.DataFrame) -> pd.Series:
    """1 or 0; missing at a site that has no records of ART."""
    midpoint = (people["date_0"] + people["date_1"]) / 2
    rows = people[PERSON].assign(midpoint=midpoint).reset_index().merge(art, on=PERSON)
    treated = rows["index"][rows["midpoint"].between(rows["started"], rows["stopped"])]
    on_art = pd.Series(people.index.isin(treated), index=people.index, dtype=float)
    return on_art.where(people["site"].isin(art["site"]))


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

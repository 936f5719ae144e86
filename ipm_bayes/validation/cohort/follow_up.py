"""Who is followed from one survey to the next, and why the others are not."""

from itertools import pairwise

import numpy as np
import pandas as pd

from ipm_bayes.validation.cohort.records import PERSON, Records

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

"""One group for each person and interval, by section 2.2 of Bórquez et al. 2016.

Columns that end in `_0` describe the opening survey, and those in `_1` the closing survey.
"""

import numpy as np
import pandas as pd

from ipm_bayes.groups import COUPLE_GROUPS
from ipm_bayes.validation.cohort.follow_up import YEARS_TO_COUNT_AS_MARRIED

UNCHANGED = "same at both surveys"
LONGEST = "longest time"
RANDOM = "random"
ACTIVE_SURVEY = "seroconverted, no sex at one survey"
MARITAL_HISTORY = "seroconverted, no sex at either survey"


def allocate(
    people: pd.DataFrame, spouses: pd.DataFrame, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The people with their `group` and the rules that decided it, and their linked couples."""
    status_coin, circumcision_coin = rng.random((2, len(people))) < 0.5
    people = people.copy()
    people["status"], people["status_rule"] = _status(people, status_coin)
    people["circumcised"], people["circumcision_rule"] = _circumcision(people, circumcision_coin)
    couples = _linked_couples(people, spouses)
    return people.assign(group=_groups(people, couples)), couples


def _status(people: pd.DataFrame, coin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    before, after = (
        np.where(people[f"active_{n}"] == 1, people[f"marital_{n}"], "inactive") for n in (0, 1)
    )
    infected = people["seroconverted"].to_numpy()
    inactive_before, inactive_after = before == "inactive", after == "inactive"
    never_married = people["marital_1"] == "never_married"
    longest, dated = _longest_status(people, before, after)
    rules = [
        (
            infected & inactive_before & inactive_after,
            np.where(never_married, "never_married", "previously_married"),
            MARITAL_HISTORY,
        ),
        (infected & inactive_before, after, ACTIVE_SURVEY),
        (infected & inactive_after, before, ACTIVE_SURVEY),
        (before == after, before, UNCHANGED),
        (dated, longest, LONGEST),
    ]
    conditions, statuses, names = (list(column) for column in zip(*rules, strict=True))
    return (
        np.select(conditions, statuses, np.where(coin, before, after)),
        np.select(conditions, names, RANDOM),
    )


def _longest_status(
    people: pd.DataFrame, before: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The status held longest, and whether the records date the change."""
    opened, closed = people["date_0"].to_numpy(), people["date_1"].to_numpy()
    wedding = people["married_since_1"].to_numpy()
    wed = (after == "married") & (people["marital_0"] != "married").to_numpy()
    # An older union contradicts the opening survey, so it dates nothing.
    wed &= wedding >= opened - YEARS_TO_COUNT_AS_MARRIED
    first_sex = _date_in_interval(people, people["first_sex_age_1"])
    began = (before == "inactive") & (people["ever_sex_0"] != 1).to_numpy() & ~np.isnan(first_sex)

    entered_after = np.where(wed, np.clip(wedding, opened, closed), first_sex)
    # Someone who began sex and then married was in a third group in between.
    left_before = np.where(began, np.fmin(first_sex, entered_after), entered_after)
    spells = np.stack([closed - entered_after, entered_after - left_before, left_before - opened])
    statuses = [after, people["marital_0"].fillna("never_married").to_numpy(dtype=object), before]
    longest = np.choose(np.nan_to_num(spells).argmax(axis=0), statuses)
    return longest, wed | (began & (after != "married"))


def _circumcision(people: pd.DataFrame, coin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    before = (people["circumcised_0"].fillna(people["circumcised_1"]) == 1).to_numpy()
    after = (people["circumcised_1"].fillna(people["circumcised_0"]) == 1).to_numpy()
    when = _date_in_interval(people, people["circumcision_age_1"])
    midpoint = ((people["date_0"] + people["date_1"]) / 2).to_numpy()
    woman = (people["sex"] == "women").to_numpy()
    conditions = [woman, before == after, after & ~np.isnan(when)]
    return (
        np.select(conditions, [False, before, when <= midpoint], coin),
        np.select(conditions, ["", UNCHANGED, LONGEST], RANDOM),
    )


def _date_in_interval(people: pd.DataFrame, age: pd.Series) -> np.ndarray:
    """The middle of the part of that year of age that lies between the surveys, if any."""
    earliest = np.maximum(people["born"] + age, people["date_0"])
    latest = np.minimum(people["born"] + age + 1, people["date_1"])
    return np.where(earliest <= latest, (earliest + latest) / 2, np.nan)


def _linked_couples(people: pd.DataFrame, spouses: pd.DataFrame) -> pd.DataFrame:
    """Partners who name each other at both surveys and are both allocated as married.

    `husband` and `wife` are row labels of `people`. `kind` is the group without its ART ending.
    """
    named = spouses.drop_duplicates()
    mutual = named.merge(named.rename(columns={"person": "spouse", "spouse": "person"}))
    married = people[people["status"] == "married"].reset_index()
    men, women = (married[married["sex"] == sex] for sex in ("men", "women"))
    pairs = men[["province", "site", "person", "round_0", "round_1", "index"]]
    for survey in ("round_0", "round_1"):
        pairs = pairs.merge(mutual.rename(columns={"round": survey}))
    wives = women[["province", "person", "index"]].set_axis(["province", "spouse", "wife"], axis=1)
    pairs = pairs.rename(columns={"index": "husband"}).merge(wives)

    husband, wife = people.loc[pairs["husband"]], people.loc[pairs["wife"]]
    he_has_hiv, she_has_hiv = (partner["positive_0"].to_numpy() == 1 for partner in (husband, wife))
    circumcision = _circumcision_ending(husband)
    kind = np.select(
        [he_has_hiv & she_has_hiv, she_has_hiv, he_has_hiv],
        [
            "couples_both_positive",
            "couples_woman_positive_man" + circumcision,
            "couples_man_positive",
        ],
        "couples_both_negative_man" + circumcision,
    )
    on_art = np.where(she_has_hiv, wife["on_art"], husband["on_art"])
    discordant = he_has_hiv != she_has_hiv
    art = np.select(
        [discordant & (on_art == 1), discordant & (on_art == 0)], ["_on_art", "_untreated"], ""
    )
    return pairs[["province", "husband", "wife"]].assign(kind=kind, group=kind + art)


def _groups(people: pd.DataFrame, couples: pd.DataFrame) -> pd.Series:
    """Each person's group. Married people outside a linked couple are `unlinked_married_*`."""
    status = people["status"].replace("married", "unlinked_married")
    split = (people["sex"] == "men") & people["status"].str.endswith("_married")
    groups = status + "_" + people["sex"] + np.where(split, _circumcision_ending(people), "")
    # Someone in several couples counts once, in the first by the model's order: for an
    # HIV-negative husband, that is the one that puts him most at risk.
    rank = {
        name: next(n for n, group in enumerate(COUPLE_GROUPS) if group.startswith(name))
        for name in couples["group"].unique()
    }
    ordered = couples.sort_values("group", key=lambda names: names.map(rank))
    for partner in ("husband", "wife"):
        first = ordered.drop_duplicates(partner)
        groups.loc[first[partner]] = first["group"].to_numpy()
    return groups


def _circumcision_ending(men: pd.DataFrame) -> np.ndarray:
    return np.where(men["circumcised"], "_circumcised", "_uncircumcised")

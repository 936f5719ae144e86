"""Simulated surveys in the layouts of PHIA and DHS, whose real records may not be passed on.

For the tests and benchmarks. Every rate here is made up.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

PROVINCES = ("Simulated Hills", "Simulated Lake", "Simulated Plains")
_STATUSES = np.array(["never_married", "married", "previously_married"])


def simulate_population(
    provinces: Sequence[str] = PROVINCES,
    *,
    clusters: int = 300,
    households: int = 25,
    clustering: float = 0.5,
    seed: int = 1,
) -> pd.DataFrame:
    """Everyone in a country whose households each hold a man and a woman, who may be a couple.

    The first province has `clusters`, and each later one has more of them and more HIV.
    `clustering` is the standard deviation between clusters of each trait's log odds.
    """
    rng = np.random.default_rng(seed)
    counts = np.linspace(clusters, 2 * clusters, len(provinces)).astype(int)
    cluster = np.arange(counts.sum()).repeat(households)
    province = np.arange(len(provinces)).repeat(counts)[cluster]
    urban, size = cluster % 4 == 0, len(cluster)
    local = {
        trait: rng.normal(0, clustering, counts.sum())[cluster]
        for trait in ("married", "active", "hiv", "art", "circumcised")
    }
    local["hiv"] += 0.4 * urban + np.linspace(0, 0.7, len(provinces))[province]

    def happens(chance: float | np.ndarray, trait: str) -> np.ndarray:
        return rng.random(size) < expit(logit(chance) + local[trait])

    married = happens(0.58, "married")
    both_positive = married & happens(0.03, "hiv")
    adults = []
    for sex, risk, on_art in (("men", 0.8, 0.65), ("women", 1.2, 0.78)):
        status = np.where(married, 1, rng.choice([0, 2], size, p=[0.75, 0.25]))
        active = happens(np.choose(status, [0.5, 0.97, 0.6]), "active")
        age = np.where(status == 0, rng.integers(15, 28, size), rng.integers(20, 54, size))
        never_had_sex = (status == 0) & ~active & (rng.random(size) < 0.7)
        first_sex = np.minimum(rng.integers(14, 20, size), age)
        positive = both_positive | happens(risk * np.choose(status, [0.02, 0.025, 0.12]), "hiv")
        columns = {
            "province": np.array(provinces, dtype=object)[province],
            "urban": urban,
            "cluster": cluster + 1,
            "household": np.arange(size) + 1,
            "sex": sex,
            "age": age,
            "marital_status": _STATUSES[status],
            "active": active,
            "first_sex": np.where(never_had_sex, np.nan, first_sex),
            "circumcised": happens(0.3, "circumcised") & (sex == "men"),
            "positive": positive,
            "on_art": positive & happens(on_art, "art"),
        }
        adults.append(pd.DataFrame(columns))
    return pd.concat(adults, ignore_index=True)


def draw_survey(population: pd.DataFrame, *, clusters: int = 60, seed: int = 1) -> pd.DataFrame:
    """The people of so many clusters in each province, of which half are urban.

    Men give blood less often than women. The `weight` allows for that, and is NaN without blood.
    The `design_weight` is that of the interview.
    """
    rng = np.random.default_rng(seed)
    frame = population.drop_duplicates("cluster").groupby(["province", "urban"], sort=False)
    chosen = [
        pd.DataFrame(
            {
                "cluster": rng.choice(stratum["cluster"], clusters // 2, replace=False),
                "stratum": number,
                "weight": len(stratum) / (clusters // 2),
            }
        )
        for number, (_, stratum) in enumerate(frame, start=1)
    ]
    people = population.merge(pd.concat(chosen), on="cluster")
    chance = np.where(people["sex"] == "men", 0.85, 0.92)
    weight = (people["weight"] / chance).where(rng.random(len(people)) < chance)
    return people.assign(design_weight=people["weight"], weight=weight)


def phia_records(people: pd.DataFrame, round: int = 2) -> dict[str, pd.DataFrame]:
    """The interview, blood, household and roster files. The second round links by its roster."""
    is_man, status = people["sex"] == "men", people["marital_status"]
    household = "XX" + people["household"].astype(str).str.zfill(8)
    never_had_sex = people["first_sex"].isna()
    person = pd.DataFrame(
        {
            "householdid": household,
            "personid": household + np.where(is_man, "01", "02"),
            "gender": np.where(is_man, 1, 2),
            "age": people["age"],
        }
    )
    circumcised = np.where(people["household"] % 5 == 0, round, 1)  # 2 is partly, in the second
    interview = person.assign(
        indstatus=1,
        intwt0=people["design_weight"],
        surveystyear=2016 if round == 1 else 2021,
        evermar=np.where(status == "never_married", 2, 1),
        curmar=status.map({"married": 1, "previously_married": 3}) + people["household"] % 2,
        sexever=np.where(never_had_sex, 2, 1),
        sex12months=np.select([people["active"], never_had_sex], [1, 99], 2),
        firstsxage=people["first_sex"].fillna(-96 if round == 2 else np.nan),
        mcstatus=np.where(is_man, np.where(people["circumcised"], circumcised, round + 1), np.nan),
    )
    design = {
        "varstrat": people["stratum"],
        "varunit": people.groupby("stratum")["cluster"].rank(method="dense"),
    }
    interview = interview.assign(**design)
    links = {"husid": (household + "01").where(~is_man & (status == "married"), "")}
    tested = people["weight"].notna()
    blood = person.assign(
        bt_status=np.where(tested, 1, 2),
        hivstatusfinal=np.select([~tested, people["positive"]], [99, 1], 2),
        art=np.select([~tested | ~people["positive"], people["on_art"]], [99, 1], 2),
        btwt0=people["weight"],
        **design,
    )
    homes = pd.DataFrame({"householdid": household, "province": _province_codes(people)})
    return {
        "interview": interview.assign(**links) if round == 1 else interview,
        "blood": blood,
        "household": homes.drop_duplicates(),
        "roster": person if round == 1 else person.assign(**links),
    }


def write_phia(
    people: pd.DataFrame, folder: str | Path = ".", *, round: int = 2, suffix: str = "dta"
) -> dict[str, Path]:
    """Write Stata or CSV files, and return them as the arguments of `read_phia`."""
    endings = {"interview": "adultind", "blood": "adultbio", "household": "hh", "roster": "roster"}
    paths = {}
    for role, records in phia_records(people, round).items():
        year = 2016 if round == 1 else 2021
        paths[role] = Path(folder, f"simulated{year}{endings[role]}.{suffix}")
        if suffix == "csv":
            records.to_csv(paths[role], index=False)
        else:
            _write_stata(records, paths[role], people, "province")
    return paths


def write_dhs(people: pd.DataFrame, folder: str | Path = ".") -> dict[str, Path]:
    """Write Stata files, and return them as the arguments of `read_dhs`."""
    is_man, status = people["sex"] == "men", people["marital_status"]
    line = np.where(is_man, 1, 2)
    interviews = pd.DataFrame(
        {
            "v000": "XX7",
            "v001": people["cluster"],
            "v002": people["household"],
            "v003": line,
            "v007": 2021,
            "v012": people["age"],
            "v021": people["cluster"],
            "v022": people["stratum"],
            "v024": _province_codes(people),
            "v034": np.where(status == "married", 3 - line, np.nan),
            "v502": status.map({name: code for code, name in enumerate(_STATUSES)}),
            "v527": np.where(people["active"], 107, 402),  # 7 days or 2 years
            "v531": people["first_sex"].fillna(0),
        }
    )
    results = interviews[["v001", "v002", "v003"]].set_axis(
        ["hivclust", "hivnumb", "hivline"], axis=1
    )
    results = results.assign(
        hiv03=people["positive"].astype(int), hiv05=1e6 * people["weight"] / people["weight"].mean()
    )
    men = interviews.assign(v483=people["circumcised"].astype(int))[is_man].add_prefix("m")
    files = {
        "women": ("IR", interviews[~is_man]),
        "men": ("MR", men),
        "hiv": ("AR", results.dropna()),
    }
    paths = {role: Path(folder, f"XX{recode}71FL.DTA") for role, (recode, _) in files.items()}
    for role, (_, records) in files.items():
        _write_stata(records, paths[role], people, "mv024" if role == "men" else "v024")
    return paths


def _province_codes(people: pd.DataFrame) -> np.ndarray:
    return pd.factorize(people["province"])[0] + 1


def _write_stata(records: pd.DataFrame, path: Path, people: pd.DataFrame, province: str) -> None:
    names = dict(enumerate(people["province"].unique(), start=1))
    labels = {province: names} if province in records else None
    records.to_stata(path, write_index=False, version=118, value_labels=labels)

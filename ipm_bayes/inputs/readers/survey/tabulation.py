"""A survey's weighted estimates by province, as rows of the input table."""

from collections.abc import Iterator, Mapping
from math import nan, sqrt
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import counted, listed, quoted, squeezed, tidy
from ipm_bayes.groups import SEXES
from ipm_bayes.inputs.readers.survey.design import Design, Sample
from ipm_bayes.inputs.vocabulary import MARITAL_STATUSES, input_table

_Code = TypeVar("_Code")


def namesakes(names: Mapping[_Code, str]) -> list[list[_Code]]:
    """The sets of codes that have one name, but for case, accents and punctuation."""
    codes_of: dict[str, list[_Code]] = {}
    for code, name in names.items():
        codes_of.setdefault(squeezed(name), []).append(code)
    return [codes for codes in codes_of.values() if len(codes) > 1]


def told_apart(labels: Mapping[_Code, str], messages: Messages) -> dict[_Code, str]:
    """Each code's label, with the code added where another has the same label."""
    names = dict(labels)
    for codes in namesakes(labels):
        names |= {code: f"{labels[code]} (code {tidy(code)})" for code in codes}
        messages.remarks.append(
            f"Provinces {listed(map(tidy, codes))} have the same label, {quoted(labels[codes[0]])}."
            f" They are kept apart, as {listed(quoted(names[code]) for code in codes)}."
        )
    return names


MOST_UNKNOWN = 0.1
_HANDFUL = 5  # so few show no fault in the survey, whatever their share


def note_unknown(unknown: pd.Series, people: str, fate: str, risk: str, messages: Messages) -> None:
    """A remark where they are few, and a warning that adds the `risk` where they are many."""
    said = f"{unknown.sum():,} of {len(unknown):,} {people} {fate}."
    if unknown.mean() > MOST_UNKNOWN and unknown.sum() > _HANDFUL:
        messages.warnings.append(f"{said} {risk}")
    elif unknown.any():
        messages.remarks.append(said)


def note_unknown_circumcision(unknown: pd.Series, messages: Messages) -> None:
    note_unknown(
        unknown,
        "men",
        "have no answer on circumcision, and count as uncircumcised",
        "The circumcised shares may be far too low. Check that the survey asked all men.",
        messages,
    )


SampleSize = Literal["design", "kish", "raw"]
SAMPLE_SIZES = get_args(SampleSize)

_SMALL_SAMPLE = 25  # DHS's own reports leave out figures on fewer people
_SPLIT_BY_CIRCUMCISION = (
    "never_married_men",
    "previously_married_men",
    "couples_woman_positive",
    "couples_both_negative",
)
_COUPLE_OF = {  # by whether the wife and the husband are positive
    (True, False): "couples_woman_positive",
    (False, True): "couples_man_positive",
    (False, False): "couples_both_negative",
    (True, True): "couples_both_positive",
}


class Estimate(NamedTuple):
    """One row, or the rows of one multinomial, which share a sample size."""

    province: str
    measure: str
    groups: list[str]  # of the sample's first columns
    sample: Sample

    @property
    def people(self) -> int:
        return len(self.sample.weights)

    @property
    def kind(self) -> str:
        """Estimates of one kind are taken to be about equally alike within a cluster."""
        return self.groups[0] if self.measure == "share" else self.measure


def tabulate(
    people: pd.DataFrame,
    couples: pd.DataFrame,
    sample_size: SampleSize,
    smallest_sample: int,
    source: str,
    messages: Messages,
) -> pd.DataFrame:
    """The input table's rows.

    `people` has sex, province, in_age, tested, weight, stratum, cluster, status, positive,
    circumcised and years, and may have on_art. With interview_weight, estimates that need no test
    are of everyone interviewed. No two strata share a name for a cluster. `couples` has the same
    columns for each partner, ending in `_wife` and `_husband`.
    """
    design = Design(people["stratum"], people["cluster"])
    found = estimates(people, couples, design)
    least = max(smallest_sample, 1)
    if all(estimate.people < least for estimate in found):
        raise InputError(f"No estimate rests on {least} people. Ask for a smaller sample.")
    sizes = _sizes(found, sample_size, design, messages)
    rows = []
    for estimate, n in zip(found, sizes, strict=True):
        province, measure, groups, sample = estimate
        if not estimate.people and measure == "prevalence":  # shows that nobody was in the group
            rows.append((province, measure, groups[0], nan, 0.0, nan, nan, nan, source))
        if estimate.people >= least:
            varies = measure == "years_active" and np.ptp(sample.values) > 0
            sd = sqrt(sample.spreads[0]) if varies else nan
            rows += [
                (province, measure, group, mean, n, nan, nan, sd, source)
                for group, mean in zip(groups, sample.means, strict=False)
            ]
    rows += [
        (province, "population_share", sex, share, nan, nan, nan, nan, source)
        for province, sex, share in _population_shares(_interviewed(_eligible(people)))
    ]
    messages.remarks += _on_small_samples(found, least)
    return input_table(rows)


def estimates(people: pd.DataFrame, couples: pd.DataFrame, design: Design) -> list[Estimate]:
    split = bool(people.loc[people["sex"] == "men", "circumcised"].notna().any())
    people = _eligible(people)
    people = people.assign(cluster=design.positions(people["cluster"]))
    couples = couples.assign(
        cluster=design.positions(couples["cluster_husband"]), weight=couples["weight_husband"]
    )
    couples_in = dict(iter(couples.groupby("province_wife")))
    found: list[Estimate] = []
    for province, residents in people.groupby("province", sort=False):
        for sex in SEXES:
            of_sex = residents[residents["sex"] == sex]
            found += _of_one_sex(str(province), sex, of_sex, split, province in couples_in)
        if province in couples_in:
            found.append(_of_couples(str(province), couples_in[province], split))
    return found


def _eligible(people: pd.DataFrame) -> pd.DataFrame:
    is_weighted = people["tested"] | (people.get("interview_weight", 0) > 0)
    return people[is_weighted & people["in_age"] & people["province"].notna()]


def _interviewed(people: pd.DataFrame) -> pd.DataFrame:
    """The eligible people behind estimates that need no test, with their weight for those."""
    if "interview_weight" not in people:
        return people
    return people.assign(weight=people["interview_weight"]).query("weight > 0")


def _population_shares(people: pd.DataFrame) -> Iterator[tuple[str, str, float]]:
    """Within each sex, because men may be a subsample, or have weights on another scale."""
    totals = people.groupby(["province", "sex"], sort=False)["weight"].sum()
    shares = totals / totals.groupby("sex").transform("sum")
    for province in people["province"].unique():
        yield from (
            (province, sex, shares[province, sex]) for sex in SEXES if sex in shares[province]
        )


def _sizes(
    found: list[Estimate], sample_size: SampleSize, design: Design, messages: Messages
) -> list[float]:
    if sample_size == "raw":
        return [estimate.people for estimate in found]
    sizes = [estimate.sample.kish_size if estimate.people else 0 for estimate in found]
    if sample_size == "kish":
        return sizes
    if all(len(set(estimate.sample.clusters) - {-1}) < 2 for estimate in found):
        messages.remarks.append(
            "Sample sizes are Kish's, because the records do not divide any province into "
            "clusters. They allow for the weights alone, so intervals may be too narrow."
        )
        return sizes
    by_kind: dict[str, list[int]] = {}
    for index, estimate in enumerate(found):
        if estimate.people:
            by_kind.setdefault(estimate.kind, []).append(index)
    for indices in by_kind.values():
        of_kind = design.sizes([found[index].sample for index in indices])
        for index, size in zip(indices, of_kind, strict=True):
            sizes[index] = size
    messages.remarks.append(_on_design(design, found, sizes))
    return sizes


def _on_design(design: Design, found: list[Estimate], sizes: list[float]) -> str:
    counts = design.clusters_per_stratum
    effects = [one.people / size for one, size in zip(found, sizes, strict=True) if one.people]
    remark = (
        f"Sample sizes allow for the weights and for {counts.sum():,} clusters in {len(counts):,} "
        f"{'stratum' if len(counts) == 1 else 'strata'}. The design effects run from "
        f"{min(effects):.1f} to {max(effects):.1f}, with a median of {np.median(effects):.1f}."
    )
    if lone := int((counts == 1).sum()):
        remark += (
            f" Clusters that are alone in their stratum are compared with their province: {lone:,}."
        )
    return remark


def _on_small_samples(found: list[Estimate], least: int) -> Iterator[str]:
    sizes = [estimate.people for estimate in found for _ in estimate.groups]
    if left_out := sum(0 < size < least for size in sizes):
        yield f"Left out {counted(left_out, 'estimate')} on fewer than {least} people."
    if small := sum(least <= size < _SMALL_SAMPLE for size in sizes):
        yield (
            f"The table has {counted(small, 'estimate')} on fewer than {_SMALL_SAMPLE} people. The "
            "fit allows for that, but such a figure can reveal a person's status: before you "
            f"share the table, make it again with --smallest-sample {_SMALL_SAMPLE}."
        )


def _cells(
    name: str, members: pd.Series, circumcised: pd.Series, split: bool
) -> dict[str, pd.Series]:
    if not split or name not in _SPLIT_BY_CIRCUMCISION:
        return {name: members}
    stem = f"{name}_man" if name.startswith("couples") else name
    return {
        f"{stem}_circumcised": members & (circumcised == 1),
        f"{stem}_uncircumcised": members & (circumcised != 1),
    }


def _statuses(people: pd.DataFrame, sex: str, split: bool) -> dict[str, pd.Series]:
    cells: dict[str, pd.Series] = {}
    for status in MARITAL_STATUSES:
        cells |= _cells(f"{status}_{sex}", people["status"] == status, people["circumcised"], split)
    return cells


def _sample(records: pd.DataFrame, *columns: pd.Series) -> Sample:
    values = np.column_stack([column.to_numpy() for column in columns])
    return Sample(values, records["weight"].to_numpy(float), records["cluster"].to_numpy())


def _proportion(records: pd.DataFrame, column: str) -> Sample:
    return _sample(records, records[column] == 1, records[column] != 1)


def _of_one_sex(
    province: str, sex: str, everyone: pd.DataFrame, split: bool, has_couples: bool
) -> Iterator[Estimate]:
    interviewed, tested = _interviewed(everyone), everyone[everyone["tested"]]
    people = interviewed[interviewed["status"].notna()]
    cells = _statuses(people, sex, split)
    yield Estimate(province, "share", list(cells), _sample(people, *cells.values()))
    cells = _statuses(tested, sex, split)
    if has_couples:  # married people's results are in their shares, and must not count twice
        del cells[f"married_{sex}"]
    for group, members in cells.items():
        yield Estimate(province, "prevalence", [group], _proportion(tested[members], "positive"))
    timed = people[(people["status"] == "never_married") & people["years"].notna()]
    yield Estimate(
        province, "years_active", [f"never_married_{sex}"], _sample(timed, timed["years"])
    )
    if "on_art" in tested:
        with_hiv = tested[tested["positive"] & tested["on_art"].notna()]
        yield Estimate(province, "art_coverage", [sex], _proportion(with_hiv, "on_art"))


def _of_couples(province: str, couples: pd.DataFrame, split: bool) -> Estimate:
    cells: dict[str, pd.Series] = {}
    for (wife, husband), name in _COUPLE_OF.items():
        members = (couples["positive_wife"] == wife) & (couples["positive_husband"] == husband)
        cells |= _cells(name, members, couples["circumcised_husband"], split)
    return Estimate(province, "share", list(cells), _sample(couples, *cells.values()))

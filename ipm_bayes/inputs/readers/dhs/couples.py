"""Couples, from the couples' file or from the partners' line numbers."""

from pathlib import Path

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.inputs.readers.dhs.people import survey_codes
from ipm_bayes.inputs.readers.dhs.recodes import Variables, key, open_recode
from ipm_bayes.inputs.readers.survey.records import codes

_PAIR = ["household", "line_wife", "line_husband"]


def tested_couples(
    people: pd.DataFrame, path: Path | None, survey: str, variables: Variables, messages: Messages
) -> pd.DataFrame:
    """One row for each wife, where both partners are 15 to 49 and have a conclusive result."""
    known = people.dropna(subset=["household", "line"])
    wives, husbands = (
        known[known["sex"] == sex].set_index("household").add_suffix(suffix).reset_index()
        for sex, suffix in (("women", "_wife"), ("men", "_husband"))
    )
    pairs = _listed(path, survey, variables) if path else _paired(wives, husbands, messages)
    linked = pairs.merge(wives, on=_PAIR[:2]).merge(husbands, on=_PAIR[::2])
    if path and linked.empty:
        raise InputError(f"No couple in {path} matches the interviews. Use files of one survey.")
    in_age = linked[linked["in_age_wife"] & linked["in_age_husband"]]
    kept = in_age[
        (in_age["result_wife"] <= 3)
        & (in_age["result_husband"] <= 3)
        & (in_age["weight_husband"] > 0)
        & in_age["province_wife"].notna()
    ]
    messages.remarks.append(
        f"Couples: kept {len(kept):,} of {len(pairs):,}. Lost {len(linked) - len(in_age):,} with "
        f"a partner outside ages 15 to 49 (no effect) and {len(in_age) - len(kept):,} without two "
        "conclusive results (may bias the couples' shares, as the man's weight does not allow "
        "for his wife's absence)."
    )
    if unmatched := len(pairs) - len(linked):
        messages.warnings.append(
            f"{path}: lost {unmatched:,} of {len(pairs):,} couples that match no pair of "
            "interviews, which may bias the couples' shares. "
            "Check that the files are of one release."
        )
    if kept.empty:
        messages.warnings.append(
            "No couple has two results, so the table has married people's prevalence in place of "
            "couples' shares. Give the couples' file, or name the partners' line numbers "
            "(v034 and mv034)."
        )
    return kept


def _listed(path: Path, survey: str, variables: Variables) -> pd.DataFrame:
    with open_recode(path, "cr", variables) as recode:
        found = recode.read(["v001", "v002", "v003", "mv003"], ["v000"])
    if survey and "v000" in found and not survey_codes(found["v000"]).isin([survey, ""]).all():
        raise InputError(f"{recode.name} is not of the survey {survey}. Use files of one survey.")
    keys = key(recode.name, found["v001"], found["v002"])
    lines = [codes(found[name], recode.name) for name in ("v003", "mv003")]
    pairs = pd.DataFrame(dict(zip(_PAIR, [keys, *lines], strict=True)))
    if repeats := int(pairs.duplicated(_PAIR[:2]).sum()):
        raise InputError(f"{recode.name}: {repeats:,} wives appear twice. Use DHS's own file.")
    return pairs


def _paired(wives: pd.DataFrame, husbands: pd.DataFrame, messages: Messages) -> pd.DataFrame:
    naming = wives[wives["partner_lines_wife"].map(len) > 0]
    naming = naming.assign(line_husband=[lines[0] for lines in naming["partner_lines_wife"]])
    found = naming.astype({"line_husband": float}).merge(husbands, on=_PAIR[::2])
    men_name_wives = (husbands["partner_lines_husband"].map(len) > 0).any()
    named_back = [
        line in lines or not men_name_wives
        for line, lines in zip(found["line_wife"], found["partner_lines_husband"], strict=True)
    ]
    pairs = found.loc[pd.Series(named_back, dtype=bool), _PAIR]
    check = f"and {len(found) - len(pairs):,} whom he does not name in turn"
    if not men_name_wives:
        check = "and, as the men name no wives (mv034), took the others on the woman's word"
    messages.remarks.append(
        f"Pairing: {len(naming):,} women name a partner in the household, which gave "
        f"{len(pairs):,} couples. Lost {len(naming) - len(found):,} whose partner was not "
        f"interviewed {check}. The estimates describe couples who live together and were both "
        "interviewed, as those from a couples' file do."
    )
    return pairs

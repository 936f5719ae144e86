"""One name for each province, from the labels of the women's and the men's files."""

import pandas as pd

from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed, quoted, squeezed, tidy
from ipm_bayes.inputs.place_names import same_places
from ipm_bayes.inputs.readers.survey.provinces import namesakes, told_apart

_Labels = dict[object, str]  # by code, and empty for a code with no label
_MOST_DIVIDED = 0.2


def name_provinces(people: pd.DataFrame, messages: Messages) -> pd.Series:
    """From `province_code` and `province_label`. The women's codes and spellings prevail."""
    is_woman = people["sex"] == "women"
    hers, his = _labels(people[is_woman]), _labels(people[~is_woman])
    as_hers = _in_womens_codes(hers, his, messages)
    labels = hers | {as_hers[code]: label for code, label in his.items() if label}
    labels |= {code: label for code, label in hers.items() if label}
    name_of = told_apart(
        {
            code: labels.get(code) or f"province {tidy(code)}"
            for code in dict.fromkeys([*hers, *as_hers.values()])
        },
        messages,
    )
    codes = people["province_code"]
    names = codes.where(is_woman, codes.map(as_hers)).map(name_of).astype(object)
    _check_sexes_agree(people.assign(province=names), messages)
    return names


def _labels(people: pd.DataFrame) -> _Labels:
    held = people.dropna(subset="province_code").drop_duplicates("province_code")
    return dict(zip(held["province_code"], held["province_label"], strict=True))


def _in_womens_codes(hers: _Labels, his: _Labels, messages: Messages) -> dict[object, object]:
    """Each of the men's codes, matched by its label, or else by itself if the numbering agrees."""
    her_code, his_code = _codes_by_label(hers), _codes_by_label(his)
    matches = same_places(his_code, her_code).items()
    by_label = {
        his_code[label]: her_code[match.name] for label, match in matches if not match.is_guess
    }
    renumbered = any(code != other for code, other in by_label.items())
    found: dict[object, object] = {}
    for code, label in his.items():
        if code in by_label:
            found[code] = by_label[code]
        elif renumbered and code in hers:  # his code names some other province of hers
            found[code] = f"{tidy(code)} of the men's file"
        else:
            found[code] = code
        if label and (name := hers.get(found[code])) and squeezed(name) != squeezed(label):
            messages.remarks.append(
                f"The men's province {quoted(label)} is taken to be the women's {quoted(name)}."
            )
    return found


def _codes_by_label(labels: _Labels) -> dict[str, object]:
    """Only for labels that name one province."""
    shared = {code for codes in namesakes(labels) for code in codes}
    return {label: code for code, label in labels.items() if label and code not in shared}


def _check_sexes_agree(people: pd.DataFrame, messages: Messages) -> None:
    cure = "Check that the women's and men's files number and label provinces alike."
    sexes = people.groupby("province")["sex"].nunique()
    if lonely := list(sexes.index[sexes < 2]):
        messages.warnings.append(
            f"Only one sex was interviewed in {listed(map(quoted, lonely))}. {cure}"
        )
        return
    placed = people.dropna(subset=["household", "province"])
    women, men = (placed[placed["sex"] == sex] for sex in ("women", "men"))
    pairs = women.merge(men[["household", "province"]], on="household", suffixes=("", "_man"))
    divided = (pairs["province"] != pairs["province_man"]).groupby(pairs["province"]).mean()
    if mixed := list(divided.index[divided > _MOST_DIVIDED]):
        messages.warnings.append(
            f"Women in {listed(map(quoted, mixed))} share households with men of another "
            f"province, so the men's figures may be under the wrong names. {cure}"
        )

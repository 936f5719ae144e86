"""Names for the codes of a PHIA's provinces."""

import os
import re
from collections.abc import Mapping

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.columns import Column
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.tables import read_table
from ipm_bayes.files.words import listed, quoted, tidy
from ipm_bayes.inputs.readers.phia.variables import File, identifier
from ipm_bayes.inputs.readers.survey.provinces import namesakes, told_apart

Names = Mapping[int, str] | Mapping[str, str] | str | os.PathLike[str]

_NO_ANSWER = "99"
_COLUMNS = (
    Column("code", aliases=("codigo", "value", "id"), filled=True),
    Column(
        "name", aliases=("province", "provincia", "region", "label", "nom", "nome"), filled=True
    ),
)


def name_provinces(
    codes: pd.Series, file: File, others: list[str], names: Names | None, messages: Messages
) -> pd.Series:
    """By the user's names, which can merge provinces, or else by the file's labels."""
    variable, given = file.own_names["province"], _given(names)
    labels = {
        identifier(code): re.sub(rf"^(\({tidy(code)}\)|{tidy(code)} ?[-=:.]) *", "", label)
        for code, label in file.labels["province"].items()
    }
    held = [code for code in codes.dropna().unique() if code in given or code != _NO_ANSWER]
    held.sort(key=lambda code: (len(code), code) if code.isdigit() else (0, ""))
    labelled = {code: labels[code] for code in held if labels.get(code) and code not in given}
    named = given | told_apart(labelled, messages)
    name_of = {code: named.get(code, "" if code.isdigit() else code) for code in held}
    unnamed = [code for code, name in name_of.items() if not name]
    if unknown := [code for code in given if code not in held]:
        cause = f"{file.name}: no respondent's {variable} is {listed(map(quoted, unknown))}."
        if len(unknown) == len(given):
            raise InputError(f"{cause} Give names for its codes, which are {listed(held, 50)}.")
        messages.warnings.append(f"{cause} Check that the names are for this survey and variable.")
    if given and unnamed:
        raise InputError(
            f"{file.name}: {variable} also has the codes {listed(unnamed, 50)}. Name them too."
        )
    name_of |= {code: f"{variable.lower()} {code}" for code in unnamed}
    for merged in namesakes(name_of):
        name_of |= dict.fromkeys(merged, name_of[merged[0]])
        messages.remarks.append(
            f"The codes {listed(merged)} have one name, {quoted(name_of[merged[0]])}, "
            "so they are one province."
        )
    provinces = listed(dict.fromkeys(name_of.values()))
    remark = f"Provinces are from {variable} in {file.name}: {provinces}."
    if others:
        remark += f" To use {' or '.join(others)}, write --variable province={others[0]}."
    if unnamed:
        remark += (
            " To name them, look up the codes in the survey's codebook and write, for example, "
            f"--province-names {unnamed[0]}=North."
        )
    messages.remarks.append(remark)
    return codes.map(name_of).astype(object)


def _given(names: Names | None) -> dict[str | None, str]:
    if names is None:
        return {}
    if isinstance(names, Mapping):
        pairs = list(names.items())
    else:
        pairs = list(read_table(names, _COLUMNS).frame.itertuples(index=False))
    given: dict[str | None, str] = {}
    for code, name in pairs:
        if not tidy(name) or given.setdefault(identifier(code), tidy(name)) != tidy(name):
            raise InputError(f"The province with the code {quoted(code)} needs exactly one name.")
    return given

"""An Excel workbook with the rows to fill."""

import os
from collections.abc import Iterable
from typing import Any

from ipm_bayes.errors import InputError
from ipm_bayes.files.paths import user_path
from ipm_bayes.files.words import is_missing, quoted, tidy
from ipm_bayes.files.writing import atomic_file
from ipm_bayes.groups import (
    ALL_ADULT_SETS,
    CATEGORIES,
    KEY_POPULATIONS,
    MARITAL_SETS,
    NATIONAL,
    SEXES,
    label,
)
from ipm_bayes.inputs.provinces import MOST_PROVINCES
from ipm_bayes.inputs.vocabulary import (
    BY_COUPLE_STATUS,
    COLUMN_NAMES,
    MEASURES,
    USUAL_GROUPS,
    means_national,
)

_SPARE_ROWS = 500

_STEPS = (
    "Fill in the sheet 'inputs'. All figures are for ages 15 to 49.",
    "Only the shaded population rows are required. A row with no estimate is skipped, and what "
    "has no row rests on a prior.",
    "Write fractions as 0.125 or 12.5%, never as 12.5.",
    "Survey reports give marital status for all adults: put those figures in the all_ rows. Use "
    "the rows without all_ instead if your figures count only people with sex in 12 months.",
    "For a second survey, add a row and name each survey under 'source'.",
    "If you have a figure only for the whole country, choose the province 'national'.",
    "Save, then run: ipm-bayes check FILE.xlsx",
)
_COLUMNS = {
    "estimate": "The figure itself.",
    "n": "The size of the whole sample behind it, best after allowing for weights and clusters.",
    "lower, upper": "95% bounds, used where there is no n. A fraction p with neither "
    "counts as a sample of 25 / (p (1 - p)), or of 100 among shares of one sample.",
    "sd": "Only for years_active: the standard deviation between people. It needs n.",
    "source": "The survey or model. Shares with the same source and n are one sample.",
}
_MEASURES = {
    "population": "The number of adults.",
    "share": "A fraction of all couples for couple groups, and of all adults of that sex for the "
    "others. Names such as all_married_women count everyone of that marital status, as published "
    "tables do, so each sex's three sum to 1. Without all_, they count only people with sex in 12 "
    "months, and sum to 1 with the inactive.",
    "prevalence": "The fraction of the group that has HIV.",
    "art_coverage": "The fraction of people with HIV who are on ART. Give it by sex if you can.",
    "years_active": "Mean years since first sex, or in the key population.",
    "new_infections": "The number of new infections in a year. Give bounds if it is modelled.",
    "incidence": "New infections per person-year: 0.004 for 0.4 per 100. It needs bounds, or the "
    "person-years as n.",
}
_STATUSES = {
    "married": "are married or cohabiting",
    "never_married": "have never been married",
    "previously_married": "are widowed, divorced or separated",
}


def write_template(
    provinces: Iterable[str], path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write an Excel workbook that `read_inputs` reads once it is filled in.

    It has the usual rows for each province, drop-down lists and a sheet that explains them.

    Args:
        provinces: The provinces' names.
        path: Where to write it, ending in `.xlsx`.
        overwrite: Whether to replace an existing file, and whatever was typed into it.
    """
    from openpyxl import Workbook

    path = user_path(path)
    names = _province_names([provinces] if isinstance(provinces, str) else provinces)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} would be an Excel workbook. End its name in .xlsx.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists, and may hold your work. Choose another name.")
    book = Workbook()
    _write_rows(book.active, names)
    _write_guide(book.create_sheet("guide"))
    _write_lists(book.create_sheet("lists"), book["inputs"], names)
    with atomic_file(path) as draft:
        book.save(draft)


def _province_names(provinces: Iterable[str]) -> list[str]:
    names: dict[str, str] = {}
    for name in map(tidy, provinces):
        if (is_missing(name) and name not in ("NA", "ND")) or not name.isprintable():
            raise InputError(f"{name!r} cannot name a province. Give each a name in plain text.")
        if name.casefold() in names:
            raise InputError(f"The province {quoted(name)} is listed twice. Remove one.")
        if not means_national(name):
            names[name.casefold()] = name
    if not 0 < len(names) <= MOST_PROVINCES:
        raise InputError(f"Name from 1 to {MOST_PROVINCES:,} provinces, besides '{NATIONAL}'.")
    return list(names.values())


def _usual_rows() -> list[tuple[str, str, str]]:
    """Each row's measure, group, and what to enter."""
    rows = [("population", sex, f"Required: number of {sex} aged 15 to 49") for sex in SEXES]
    unless = "unless the same survey gives it by marital status below"
    rows += [("prevalence", sex, f"Fraction of {sex} who have HIV, {unless}") for sex in SEXES]
    rows += [("art_coverage", sex, f"Fraction of {sex} with HIV who are on ART") for sex in SEXES]
    rows += [("art_coverage", "all", "The same for both sexes, if you do not have it by sex")]
    rows += [("share", "circumcised_men", "Fraction of men who are circumcised")]
    for group in ALL_ADULT_SETS:
        status, _, sex = group.removeprefix("all_").rpartition("_")
        rows.append(("share", group, f"Fraction of all {sex} who {_STATUSES[status]}"))
    for group in MARITAL_SETS:
        status, _, sex = group.rpartition("_")
        who = f"{_STATUSES[status]} and had sex in the past 12 months"
        rows.append(("share", group, f"Instead of all_: fraction of all {sex} who {who}"))
    for sex in SEXES:
        who = "had no sex in the past 12 months, whatever their marital status"
        rows.append(("share", f"inactive_{sex}", f"Fraction of all {sex} who {who}"))
    states = (
        "both are negative",
        "both are positive",
        "only he is positive",
        "only she is positive",
    )
    for group, state in zip(BY_COUPLE_STATUS, states, strict=True):
        rows.append(("share", group, f"Fraction of all couples in which {state}"))
    for group in KEY_POPULATIONS:
        sex = "women" if group in ("fsw", "women_who_inject") else "men"
        rows.append(("share", group, f"{label(group)}, as a fraction of all {sex}"))
    for group in (*ALL_ADULT_SETS, *CATEGORIES[1:]):
        whom = f"Instead of all_: {_who(group).lower()}" if group in MARITAL_SETS else _who(group)
        rows.append(("prevalence", group, f"{whom}: fraction who have HIV"))
    for group in (*CATEGORIES[1:3], *KEY_POPULATIONS):
        since = "in the group" if group in KEY_POPULATIONS else "since first sex"
        rows.append(("years_active", group, f"{label(group)}: mean years {since}, with n and sd"))
    return [*rows, ("new_infections", "all", "Number of new infections in a year, with bounds")]


def _who(group: str) -> str:
    if group in ALL_ADULT_SETS:
        return f"{label(group)}, sexually active or not"
    return label(group) + " with sex in 12 months" * (group in MARITAL_SETS)


def _write_rows(sheet: Any, provinces: list[str]) -> None:
    from openpyxl.styles import Font, PatternFill

    sheet.title = "inputs"
    sheet.append([*COLUMN_NAMES, "notes"])
    usual = _usual_rows()
    rows = [(name, *row) for name in provinces for row in usual] + [(NATIONAL, *usual[-1])]
    shade, grey = PatternFill("solid", fgColor="FFF2CC"), Font(color="595959", italic=True)
    for number, (province, measure, group, hint) in enumerate(rows, start=2):
        _put_text(sheet.cell(number, 1), province)
        sheet.cell(number, 2, measure)
        sheet.cell(number, 3, group)
        sheet.cell(number, 10, hint).font = grey
        if measure == "population":
            sheet.cell(number, 4).fill = shade
    widths = (min(max(12, *map(len, provinces)) + 2, 40), 16, 32, 12, 9, 9, 9, 7, 18, 100)
    for cell, width in zip(sheet[1], widths, strict=True):
        cell.font = Font(bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="1F4E79")
        sheet.column_dimensions[cell.column_letter].width = width
    sheet.freeze_panes = "D2"
    sheet.auto_filter.ref = sheet.dimensions


def _put_text(cell: Any, text: str) -> None:
    cell.value = text
    cell.data_type = "s"  # or a name that starts with = would be a formula
    cell.number_format = "@"


def _write_guide(sheet: Any) -> None:
    from openpyxl.styles import Alignment, Font

    sections = {
        "How to use this workbook": {f"Step {n}": step for n, step in enumerate(_STEPS, start=1)},
        "Columns": _COLUMNS,
        "Measures": _MEASURES,
        "Groups": {name: _who(name) for name in USUAL_GROUPS},
    }
    for heading, entries in sections.items():
        sheet.append([heading])
        sheet.cell(sheet.max_row, 1).font = Font(bold=True, size=13)
        for entry in entries.items():
            sheet.append(entry)
            for cell in sheet[sheet.max_row]:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.append([])
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 54, 100


def _write_lists(lists: Any, inputs: Any, provinces: list[str]) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    lists.sheet_state = "hidden"
    last_row = inputs.max_row + _SPARE_ROWS
    for column, choices in zip(
        "ABC", ([*provinces, NATIONAL], MEASURES, USUAL_GROUPS), strict=True
    ):
        for number, choice in enumerate(choices, start=1):
            _put_text(lists[f"{column}{number}"], choice)
        rule = DataValidation(
            type="list",
            formula1=f"lists!${column}$1:${column}${len(choices)}",
            allow_blank=True,
            showErrorMessage=True,
            errorStyle="warning",
            error="This is not in the list. See the sheet 'guide'.",
        )
        rule.add(f"{column}2:{column}{last_row}")
        inputs.add_data_validation(rule)

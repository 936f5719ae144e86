"""The template's long table, with the usual rows and drop-down lists."""

from typing import Any

from ipm_bayes.groups import (
    ALL_ADULT_SETS,
    CATEGORIES,
    KEY_POPULATIONS,
    MARITAL_SETS,
    NATIONAL,
    SEXES,
    label,
)
from ipm_bayes.inputs.template import styles
from ipm_bayes.inputs.vocabulary import (
    BY_COUPLE_STATUS,
    COLUMN_NAMES,
    MEASURES,
    USUAL_GROUPS,
)

_SPARE_ROWS = 500
_START = "For a census, a survey report or a fact sheet, see the sheet 'guide'"

_STATUSES = {
    "married": "are married or cohabiting",
    "never_married": "have never been married",
    "previously_married": "are widowed, divorced or separated",
}


def _usual_rows() -> list[tuple[str, str, str]]:
    """Each row's measure, group, and what to enter."""
    rows = [("population", sex, f"Number of {sex} aged 15 to 49. {_START}") for sex in SEXES]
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
        whom = (
            f"Instead of all_: {in_words(group).lower()}"
            if group in MARITAL_SETS
            else in_words(group)
        )
        rows.append(("prevalence", group, f"{whom}: fraction who have HIV"))
    for group in (*CATEGORIES[1:3], *KEY_POPULATIONS):
        since = "in the group" if group in KEY_POPULATIONS else "since first sex"
        rows.append(("years_active", group, f"{label(group)}: mean years {since}, with n and sd"))
    return [*rows, ("new_infections", "all", "Number of new infections in a year, with bounds")]


def in_words(group: str) -> str:
    if group in ALL_ADULT_SETS:
        return f"{label(group)}, sexually active or not"
    return label(group) + " with sex in 12 months" * (group in MARITAL_SETS)


def write_rows(sheet: Any, provinces: list[str]) -> None:
    sheet.title = "inputs"
    sheet.append([*COLUMN_NAMES, "notes"])
    usual = _usual_rows()
    rows = [(name, *row) for name in provinces for row in usual] + [(NATIONAL, *usual[-1])]
    for number, (province, measure, group, hint) in enumerate(rows, start=2):
        styles.put_text(sheet.cell(number, 1), province)
        sheet.cell(number, 2, measure)
        sheet.cell(number, 3, group)
        styles.as_hint(sheet.cell(number, 10, hint))
        if measure == "population":
            styles.as_blank_to_fill(sheet.cell(number, 4))
    widths = (min(max(12, *map(len, provinces)) + 2, 40), 16, 32, 12, 9, 9, 9, 7, 18, 100)
    for cell, width in zip(sheet[1], widths, strict=True):
        styles.as_heading(cell)
        sheet.column_dimensions[cell.column_letter].width = width
    sheet.freeze_panes = "D2"
    sheet.auto_filter.ref = sheet.dimensions


def write_lists(lists: Any, inputs: Any, provinces: list[str]) -> None:
    from openpyxl.worksheet.datavalidation import DataValidation

    lists.sheet_state = "hidden"
    last_row = inputs.max_row + _SPARE_ROWS
    for column, choices in zip(
        "ABC", ([*provinces, NATIONAL], MEASURES, USUAL_GROUPS), strict=True
    ):
        for number, choice in enumerate(choices, start=1):
            styles.put_text(lists[f"{column}{number}"], choice)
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

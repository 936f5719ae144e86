"""An Excel workbook to fill in: a sheet for each kind of source, a long table and a guide."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ipm_bayes.errors import InputError
from ipm_bayes.files.opening import user_path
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
    SOURCE_SHEETS,
    USUAL_GROUPS,
    means_national,
)

_FONT = "Calibri"
LINE_HEIGHT = 16  # in points. Not every program makes room for wrapped text by itself.


def put_text(cell: Any, text: str) -> None:
    cell.value = text
    cell.data_type = "s"  # or a name that starts with = would be a formula
    cell.number_format = "@"


def as_heading(cell: Any) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    cell.font = Font(_FONT, 11, bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", fgColor="1F4E79")
    cell.alignment = Alignment(wrap_text=True, vertical="top")


def as_title(cell: Any) -> None:
    from openpyxl.styles import Font

    cell.font = Font(_FONT, 13, bold=True)


def as_hint(cell: Any) -> None:
    from openpyxl.styles import Font

    cell.font = Font(_FONT, 11, color="595959", italic=True)


def as_blank_to_fill(cell: Any) -> None:
    from openpyxl.styles import Border, PatternFill, Side

    cell.fill = PatternFill("solid", fgColor="FFF2CC")
    cell.border = Border(*[Side("thin", color="D9D9D9")] * 4)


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
        put_text(sheet.cell(number, 1), province)
        sheet.cell(number, 2, measure)
        sheet.cell(number, 3, group)
        as_hint(sheet.cell(number, 10, hint))
        if measure == "population":
            as_blank_to_fill(sheet.cell(number, 4))
    widths = (min(max(12, *map(len, provinces)) + 2, 40), 16, 32, 12, 9, 9, 9, 7, 18, 100)
    for cell, width in zip(sheet[1], widths, strict=True):
        as_heading(cell)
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
            put_text(lists[f"{column}{number}"], choice)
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


_BOUNDS = ("Estimate", "Lower bound", "Upper bound")


class _Table(NamedTuple):
    title: str
    headings: Sequence[str]
    labels: Sequence[str]
    hint: str


def _by_sex(figure: str) -> list[str]:
    return [text for sex in ("women", "men") for text in (figure.format(sex), f"Number of {sex}")]


def _census(provinces: list[str]) -> list[_Table]:
    hint = "Type numbers of people. If yours have another unit, add that to the title."
    return [_Table("Population aged 15 to 49", ("Province", "Men", "Women"), provinces, hint)]


def _survey_report(provinces: list[str]) -> list[_Table]:
    places = [*provinces, "Total"]
    statuses = ["Never married", "Married or living together", "Divorced or separated", "Widowed"]
    couples = (
        "Both HIV positive",
        "Man positive, woman negative",
        "Woman positive, man negative",
        "Both HIV negative",
    )
    return [
        _Table(
            "HIV prevalence, ages 15 to 49",
            ("Province", *_by_sex("HIV prevalence, {} (%)")),
            places,
            "Type 5.9 for 5.9%. If the report gives bounds, type them too, as 5.9 (4.8-7.0).",
        ),
        _Table(
            "HIV prevalence by marital status, ages 15 to 49",
            ("Marital status", *_by_sex("HIV prevalence, {} (%)")),
            statuses,
            "Type * where the report does.",
        ),
        _Table(
            "Percent distribution by marital status, ages 15 to 49",
            ("Marital status", *_by_sex("Percent of {}")),
            [statuses[0], "Married", "Living together", *statuses[2:]],
            "The number may be that of each group, or that of the whole sample on every row.",
        ),
        _Table(
            "Couples by HIV status",
            ("Province", *(f"{status} (%)" for status in couples), "Number of couples"),
            places,
            "The row for the total is enough.",
        ),
        _Table(
            "Male circumcision, ages 15 to 49",
            ("Province", "Men circumcised (%)", "Number of men"),
            places,
            "Count every kind of circumcision.",
        ),
        _Table(
            "ART coverage, ages 15 to 49",
            ("Province", *_by_sex("ART coverage, {} (%)")),
            places,
            "Coverage and numbers are of everyone with HIV, and not only of those who know it.",
        ),
    ]


def _fact_sheet() -> list[_Table]:
    key_populations = ["Female sex workers", "Men who have sex with men", "People who inject drugs"]
    return [
        _Table(
            "National estimates",
            ("Indicator", *_BOUNDS),
            [
                "HIV incidence per 1000 population (adults 15-49)",
                "ART coverage, women (%)",
                "ART coverage, men (%)",
            ],
            "UNAIDS's ART coverage includes older adults, but will do if no survey has it.",
        ),
        _Table(
            "Population size estimates",
            ("Key population", *_BOUNDS),
            key_populations,
            "Type numbers of people, and only if they are for the whole country.",
        ),
        _Table("HIV prevalence (%)", ("Key population", *_BOUNDS), key_populations, ""),
    ]


def write_source_sheets(book: Any, provinces: list[str]) -> None:
    contents = (_census(provinces), _survey_report(provinces), _fact_sheet())
    for title, tables in zip(SOURCE_SHEETS, contents, strict=True):
        sheet, top = book.create_sheet(title), 1
        for table in tables:
            top = _write_table(sheet, table, top)
        longest = max(len(label) for table in tables for label in table.labels)
        sheet.column_dimensions["A"].width = min(max(longest, 20) + 2, 50)
        for letter in "BCDEF":
            sheet.column_dimensions[letter].width = 21


def _write_table(sheet: Any, table: _Table, top: int) -> int:
    """Returns the row at which the next one starts."""
    as_title(sheet.cell(top, 1, table.title))
    sheet.row_dimensions[top + 1].height = 2 * LINE_HEIGHT
    for column, heading in enumerate(table.headings, start=1):
        as_heading(sheet.cell(top + 1, column, heading))
    for row, name in enumerate(table.labels, start=top + 2):
        put_text(sheet.cell(row, 1), name)
        for column in range(2, len(table.headings) + 1):
            as_blank_to_fill(sheet.cell(row, column))
    below = top + 2 + len(table.labels)
    if table.hint:
        as_hint(sheet.cell(below, 1, f"Note: {table.hint}"))
    return below + 2


_LETTERS_A_LINE = 95
_SOURCES = (
    "Type each province's men and women on that sheet. Only these are required.",
    "Type the tables of a DHS or PHIA report on that sheet, as they are printed. Leave empty "
    "whatever the report lacks.",
    "Type UNAIDS's national estimates and key populations on that sheet.",
)
_STEPS = {
    **dict(zip(SOURCE_SHEETS, _SOURCES, strict=True)),
    "I have other figures": "Use the sheet 'inputs', which has one figure a row and is explained "
    "below. Write 12.5% or 0.125 there, never 12.5. For the whole country, choose the province "
    "'national'. For a second survey, add rows and name it under 'source'.",
    "I have a table in a file already": "You need not retype it. Name it beside this workbook in "
    "the command below.",
    "When you have finished": "Save, then run: ipm-bayes check FILE.xlsx. It reads all of these "
    "sheets together, and shows how it understood them. Give each figure only once, for ages 15 "
    "to 49. Whatever you leave empty rests on a prior.",
}
_COLUMNS = {
    "estimate": "The figure itself.",
    "n": "The size of the whole sample behind it, best after allowing for weights and clusters.",
    "lower, upper": "95% bounds, used where there is no n. A fraction p with neither "
    "counts as a sample of 25 / (p (1 - p)), or of 100 among shares of one sample.",
    "sd": "Only for years_active: the standard deviation between people. It needs n.",
    "source": "The survey or model. Shares with the same source and n are one sample.",
}
_MEASURES = {
    "population": "The number of adults, or of people in a key population.",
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


def write_guide(sheet: Any) -> None:
    from openpyxl.styles import Alignment

    sections = {
        "What do you have?": _STEPS,
        "Columns of the sheet 'inputs'": _COLUMNS,
        "Its measures": _MEASURES,
        "Its groups": {name: in_words(name) for name in USUAL_GROUPS},
    }
    for heading, entries in sections.items():
        sheet.append([heading])
        as_title(sheet.cell(sheet.max_row, 1))
        for entry in entries.items():
            sheet.append(entry)
            lines = 1 + len(entry[1]) // _LETTERS_A_LINE
            sheet.row_dimensions[sheet.max_row].height = lines * LINE_HEIGHT
            for cell in sheet[sheet.max_row]:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.append([])
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 54, 100


def write_template(
    provinces: Iterable[str], path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Write an Excel workbook to fill in and then give to `read_inputs`.

    It has a sheet each for a census, a survey report and a fact sheet, laid out as those are
    printed. It also has a sheet of rows for anything else, and a guide.

    Args:
        provinces: The names of 1 to 2,000 provinces.
        path: The file to write, whose name must end in `.xlsx`.
        overwrite: Whether to replace an existing file, and lose whatever was typed into it.
            By default, an existing file is an error.

    Example:
        >>> ipm.write_template(["North", "South"], "inputs.xlsx")
    """
    from openpyxl import Workbook

    path = user_path(path)
    names = _province_names([provinces] if isinstance(provinces, str) else provinces)
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"{path} would be an Excel workbook. End its name in .xlsx.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists, and may hold your work. Choose another name.")
    book = Workbook()
    write_rows(book.active, names)
    write_guide(book.create_sheet("guide"))
    write_source_sheets(book, names)
    write_lists(book.create_sheet("lists"), book["inputs"], names)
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

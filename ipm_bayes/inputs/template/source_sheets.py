"""A sheet for each thing that a user may hold, with its tables as that source prints them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ipm_bayes.inputs.template import styles
from ipm_bayes.inputs.vocabulary import SOURCE_SHEETS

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
    styles.as_title(sheet.cell(top, 1, table.title))
    sheet.row_dimensions[top + 1].height = 2 * styles.LINE_HEIGHT
    for column, heading in enumerate(table.headings, start=1):
        styles.as_heading(sheet.cell(top + 1, column, heading))
    for row, label in enumerate(table.labels, start=top + 2):
        styles.put_text(sheet.cell(row, 1), label)
        for column in range(2, len(table.headings) + 1):
            styles.as_blank_to_fill(sheet.cell(row, column))
    below = top + 2 + len(table.labels)
    if table.hint:
        styles.as_hint(sheet.cell(below, 1, f"Note: {table.hint}"))
    return below + 2

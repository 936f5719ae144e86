"""The sheet that explains the template."""

from typing import Any

from ipm_bayes.inputs.template import styles
from ipm_bayes.inputs.template.long_sheet import in_words
from ipm_bayes.inputs.vocabulary import SOURCE_SHEETS, USUAL_GROUPS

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
        styles.as_title(sheet.cell(sheet.max_row, 1))
        for entry in entries.items():
            sheet.append(entry)
            lines = 1 + len(entry[1]) // _LETTERS_A_LINE
            sheet.row_dimensions[sheet.max_row].height = lines * styles.LINE_HEIGHT
            for cell in sheet[sheet.max_row]:
                cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.append([])
    sheet.column_dimensions["A"].width, sheet.column_dimensions["B"].width = 54, 100

"""What each column of a table is for: figures, their bounds and sample sizes, or labels."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import chain, islice, pairwise
from typing import Any

from ipm_bayes._packaged import data_path
from ipm_bayes.files.figures import Figure, figure
from ipm_bayes.files.grids import Grid, headings_by_column
from ipm_bayes.files.words import is_missing, quoted, squeezed, tidy
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, phrase, role_of
from ipm_bayes.inputs.vocabulary import COUNTS

SIZES = ("n", "people", "weighted")
COMPANIONS = (*SIZES, "lower", "upper", "bounds", "sd", "se")  # say how sure an estimate is
_CELLS_TO_JUDGE_BY = 500
_SUMMARISES = re.compile(r"(?i)mean|m[eé]di|moyen|average").search  # as `Mean age` does
_SEX_HEADINGS = ("sex", "sexe", "sexo", "gender", "genre", "genero")
_SUBJECT = ("measure", "sex", "group", "name", "status")
# In order, for a heading that names several topics, as `Province code` does
_KIND_OF_TOPIC = {
    "note": "",
    "age": "label",
    "year": "year",
    "marital": "label",
    "residence": "label",
    "province": "province",
    "country": "country",
    "unit": "unit",
    "source": "source",
    "characteristic": "characteristic",
    "label": "label",
}


@dataclass(eq=False)
class TableColumn:
    """Its `kind` is `estimate`, one of COMPANIONS, a kind of label, `unknown`, or empty."""

    at: int
    headings: tuple[Phrase, ...]  # the lowest first
    cells: list[object]  # the first of those that are filled
    kind: str = ""
    companions: dict[str, "TableColumn"] = field(default_factory=dict)

    def cell(self, row: Sequence[object]) -> object:
        return row[self.at] if self.at < len(row) else None

    @property
    def heading(self) -> str:
        return " / ".join(words.text for words in reversed(self.headings))

    @property
    def name(self) -> str:
        """For messages, after the word `column`."""
        return quoted(self.heading) if self.headings else str(self.at + 1)

    @property
    def lowest(self) -> Phrase:
        return self.headings[0] if self.headings else NO_WORDS

    @property
    def measures(self) -> set[str]:
        return {words.measure for words in self.headings} - {""}

    def has(self, *kinds: str) -> bool:
        return any(words.has(*kinds) for words in self.headings)

    @cached_property
    def figures(self) -> list[Figure]:
        return [found for cell in self.cells if (found := figure(cell)) and any(found.numbers())]

    @cached_property
    def labels(self) -> list[Phrase]:
        texts = dict.fromkeys(map(tidy, self.cells))
        return [phrase(text) for text in texts if not is_missing(text)]

    @property
    def holds_figures(self) -> bool:
        texts = sum(figure(cell) is None for cell in self.cells)
        return texts == 0 or len(self.figures) > texts

    @property
    def holds_ranges(self) -> bool:
        return 2 * sum(found.is_range for found in self.figures) > len(self.figures)

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return all(re.fullmatch(r"\d+([ ,.]\d{3})*", f.value.text) for f in self.figures if f.value)

    @property
    def numbers_the_rows(self) -> bool:
        texts = [tidy(cell) for cell in self.cells]
        return len(texts) > 1 and texts == [str(number + 1) for number in range(len(texts))]


@dataclass
class Layout:
    columns: list[TableColumn]
    is_ours: bool = False  # the long table, with a measure, a group and an estimate on each row
    export: str = ""
    unit: str = ""  # an export's, where a row names none

    def of_kind(self, *kinds: str) -> list[TableColumn]:
        return [column for column in self.columns if column.kind in kinds]

    def one(self, kind: str) -> TableColumn | None:
        return next(iter(self.of_kind(kind)), None)

    @property
    def labelling(self) -> list[TableColumn]:
        """Those whose words describe a row's figures, with any column of units first."""
        return self.of_kind("unit") + self.of_kind("label", "year")

    @property
    def is_wide(self) -> bool:
        return len(self.of_kind("estimate")) > 1


def layout_of(grid: Grid) -> Layout:
    _spell_out_sexes(grid)
    width = max(map(len, (*grid.headings, *(cells for _, cells in grid.rows))), default=0)
    columns = [
        TableColumn(at, tuple(map(phrase, texts)), _first_cells(grid, at))
        for at, texts in enumerate(headings_by_column(grid.headings, width))
    ]
    columns = [column for column in columns if column.cells or column.headings]
    if grid.header:
        return _our_layout(columns, grid.header.positions)
    return _export_layout(columns) or _published_layout(columns)


def _spell_out_sexes(grid: Grid) -> None:
    """M is for men beside F, but in Portuguese for women beside H."""
    by_sex = [
        at
        for row in grid.headings
        for at, text in enumerate(row)
        if squeezed(text) in _SEX_HEADINGS
    ]
    cells = [cells[at] for _, cells in grid.rows for at in by_sex if at < len(cells)]
    letters = {tidy(cell).upper() for cell in (*cells, *chain(*grid.headings))} & {"F", "H", "M"}
    sex_of = {"F": "women", "H": "men"}
    sex_of |= {"M": "men"} if "F" in letters else {"M": "women"} if "H" in letters else {}
    if letters and not grid.header:
        grid.headings = [[sex_of.get(text.upper(), text) for text in row] for row in grid.headings]
    for index, (number, row) in enumerate(grid.rows if letters and by_sex else ()):
        spelt = [sex_of.get(tidy(c).upper(), c) if at in by_sex else c for at, c in enumerate(row)]
        grid.rows[index] = number, spelt


def _first_cells(grid: Grid, at: int) -> list[object]:
    cells = (row[at] for _, row in grid.rows if at < len(row) and row[at] is not None)
    return list(islice((cell for cell in cells if cell != "" and tidy(cell)), _CELLS_TO_JUDGE_BY))


def _our_layout(columns: list[TableColumn], positions: dict[str, int]) -> Layout:
    kind_at = {at: kind for kind, at in positions.items()}
    _judge([column for column in columns if column.at not in kind_at and column.headings])
    for column in columns:
        if column.kind == "characteristic":
            column.kind = _kind_by_labels(column)
        is_taken = column.kind in (*positions, "country", "source", "se")
        column.kind = kind_at.get(column.at, "" if is_taken else column.kind)
    return Layout(columns, is_ours=True)


@cache
def _exports() -> dict[str, dict[str, Any]]:
    return tomllib.loads(data_path("published", "exports.toml").read_text(encoding="utf-8"))


def _export_layout(columns: list[TableColumn]) -> Layout | None:
    headed = {squeezed(column.heading): column for column in columns}
    for name, export in _exports().items():
        if all(squeezed(heading) in headed for heading in export["needs"]):
            for heading, kind in export["columns"].items():
                if column := headed.get(squeezed(heading)):
                    column.kind, column.headings = kind, (Phrase(column.heading),)
            if export.get("is_wide"):
                _judge([column for column in columns if not column.kind])
            return Layout(columns, export=name, unit=export.get("unit", ""))
    return None


def _published_layout(columns: list[TableColumn]) -> Layout:
    layout = Layout(columns)
    _judge(columns)
    first = columns[0]
    if first.kind in ("estimate", "bounds") and not first.has(*_SUBJECT, "role"):
        first.kind = _kind_of_label(first)  # provinces by number, or ages
    elif first.kind == "estimate" and not first.holds_figures:
        first.kind = _kind_by_labels(first)  # the corner of the table says what it all is
    provinces = layout.of_kind("province")
    finest = max(provinces, key=lambda column: len(column.labels), default=None)
    for column in provinces:
        column.kind = "province" if column is finest else ""
    if not layout.of_kind("estimate"):  # as in a census, whose columns are all `Number of`
        for column in layout.of_kind("people"):
            column.kind = "estimate"
    first_figure = min((c.at for c in layout.of_kind("estimate", *COMPANIONS)), default=0)
    for column in layout.of_kind("unknown", "label"):
        is_mixed = any(words.unknown for words in column.labels) and not column.has("topic")
        if column.at > first_figure and (column.kind == "unknown" or not column.headings):
            column.kind = "" if column.headings else "note"
        elif any(words.measure for words in column.labels):
            column.kind = "label"
        elif is_mixed and not layout.of_kind("province", "characteristic"):
            column.kind = "characteristic"
    return layout


def _judge(columns: Sequence[TableColumn]) -> None:
    """By their headings, and where those say too little, by their cells."""
    for column in columns:
        is_plain = not column.has(*_SUBJECT, "role") and not column.lowest.units
        topics = column.lowest["topic"] if is_plain else frozenset()
        is_code = bool(topics & {"age", "year", "note", "province", "unit"})
        if "age" in topics and _SUMMARISES(column.heading):
            continue
        if not column.cells or (
            column.numbers_the_rows and not is_code and not column.has(*_SUBJECT)
        ):
            continue
        if not is_code and (
            column.holds_figures or column.lowest.measure not in ("", "population")
        ):
            column.kind = _kind_of_figure(column)
        else:
            column.kind = _kind_of_label(column)
    previous = ""
    for column, after in pairwise(columns):
        # Two columns under one heading such as `95% CI`, or under none after an estimate
        is_unheaded = previous == column.kind == "estimate" and not column.headings
        is_pair = after.kind in ("estimate", "bounds") and after.heading in ("", column.heading)
        has_ranges = any(found.upper for found in (*column.figures, *after.figures))
        if is_pair and not has_ranges and (is_unheaded or column.kind == "bounds"):
            column.kind, after.kind, after.headings = "lower", "upper", column.headings
        previous = column.kind


def _kind_of_label(column: TableColumn) -> str:
    for topic, kind in _KIND_OF_TOPIC.items():
        is_clear = not column.lowest.unknown or topic in ("note", "province", "characteristic")
        if topic in column.lowest["topic"] and is_clear:
            return kind
    return "label" if column.lowest.measure == "population" else _kind_by_labels(column)


def _kind_by_labels(column: TableColumn) -> str:
    known = [words for words in column.labels if not words.unknown]
    understood = sum(bool(w.has(*_SUBJECT, "lacking", "total") or w.ages or w.units) for w in known)
    return "label" if 2 * understood > len(column.labels) else "unknown"


def _kind_of_figure(column: TableColumn) -> str:
    # `Upper East` is a province.
    role = role_of(
        [
            w
            for w in column.headings
            if not w.unknown or w["role"] - {"lower", "upper"} or w.has("measure", "sex")
        ]
    )
    if role == "estimate" and column.holds_ranges and not column.has("measure"):
        ages = [ages for words in column.labels for _, ages in words.ages]
        is_ages = len(ages) == len(column.labels) and all(first % 5 == 0 for first, _ in ages)
        return "label" if is_ages else "bounds"
    if role == "bounds" and any(found.value and found.upper for found in column.figures):
        return "estimate"  # as under `Prevalence (95% CI)`
    is_of_people = column.measures & set(COUNTS) or column.lowest.measure in (
        "with_hiv",
        "art_coverage",
    )
    return "estimate" if role == "people" and (is_of_people or column.has("lacking")) else role

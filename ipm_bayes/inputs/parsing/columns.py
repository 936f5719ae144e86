"""What each column of a table is for: figures, their bounds and sample sizes, or labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Any

from ipm_bayes.files.figures import PERCENT, Figure, figure
from ipm_bayes.files.grids import Grid, headings_by_column
from ipm_bayes.files.words import is_missing, quoted, squeezed, tidy
from ipm_bayes.inputs.parsing.phrases import NO_WORDS, Phrase, phrase, published, role_of
from ipm_bayes.inputs.vocabulary import COUNTS, SOURCE_SHEETS

SIZES = ("n", "people", "weighted", "cases")
COMPANIONS = (*SIZES, "lower", "upper", "bounds", "sd", "se")  # say how sure an estimate is
_CELLS_TO_JUDGE_BY = 500
_SUMMARISES = re.compile(r"(?i)mean|m[eé]di|moyen|average").search  # as `Mean age` does
_SEX_HEADINGS = ("sex", "sexe", "sexo", "gender", "genre", "genero")
_ENDS = {"age_from": "(from|min|start|debut)", "age_to": "(to|max|end|fin)"}
_SUBJECT = ("measure", "sex", "group", "name", "status")
# In order, for a heading that names several topics, as `Province code` does
_TOPICS = "code note age year marital residence province country unit source characteristic label"
_KIND_OF_TOPIC = {"code": "", "marital": "label", "residence": "label"}


@dataclass(eq=False)
class TableColumn:
    """Its `kind` is `estimate`, one of COMPANIONS, a kind of label, `unknown`, or empty."""

    at: int
    headings: tuple[Phrase, ...]  # the lowest first
    cells: list[object]  # the first of those that are filled
    kind: str = ""
    is_ours: bool = False  # one of the long table's own
    companions: dict[str, "TableColumn"] = field(default_factory=dict)

    def cell(self, row: Sequence[object]) -> object:
        return row[self.at] if self.at < len(row) else None

    def text(self, row: Sequence[object]) -> str:
        text = tidy(self.cell(row))
        is_a_name = text in ("NA", "ND") and self.kind == "province"
        return "" if is_missing(text) and not is_a_name else text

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

    @cached_property
    def level(self) -> int:
        return max((words.level for words in self.headings), default=0)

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

    @cached_property
    def holds_whole_numbers(self) -> bool:
        return all(re.fullmatch(r"\d+([ ,.]\d{3})*", f.value.text) for f in self.figures if f.value)


@dataclass
class Layout:
    columns: list[TableColumn]
    is_ours: bool = False  # the long table, with a measure, a group and an estimate on each row
    export: str = ""
    recipe: dict[str, Any] = field(default_factory=dict)  # an export's, from exports.toml

    def of_kind(self, *kinds: str) -> list[TableColumn]:
        return [column for column in self.columns if column.kind in kinds]

    @cached_property
    def is_wide(self) -> bool:
        return len(self.of_kind("estimate")) > 1


def layout_of(grid: Grid) -> Layout:
    _spell_out_sexes(grid)
    for row in (row for row in grid.headings if {"20", "21", "22"} <= set(row)):
        row[:] = [f"age {text}" if text.isdecimal() else text for text in row]
    width = max(map(len, (*grid.headings, *(cells for _, cells in grid.rows))), default=0)
    columns = [
        TableColumn(at, tuple(map(phrase, texts)), _first_cells(grid, at))
        for at, texts in enumerate(headings_by_column(grid.headings, width))
    ]
    columns = [column for column in columns if column.cells or column.headings]
    if grid.header:
        return _our_layout(columns, grid.header.positions)
    layout = _export_layout(grid, columns) or _published_layout(columns)
    if grid.name.rstrip("'").endswith(SOURCE_SHEETS):
        layout.recipe = {"holds": "ages 15-49"}  # as the template's guide says
    return layout


def _spell_out_sexes(grid: Grid) -> None:
    """M is for men beside F, but in Portuguese for women beside H. So it is in `M_15_19`."""
    initial = re.compile(r"(?i)(?<![^_])[fhmt](?=$|_?\d\d|_tl)")
    by_sex = {
        at
        for row in grid.headings
        for at, text in enumerate(row)
        if squeezed(text) in _SEX_HEADINGS
    }
    cells = {tidy(cells[at]) for _, cells in grid.rows for at in by_sex if at < len(cells)}
    letters = {x.upper() for text in chain(cells, *grid.headings) for x in initial.findall(text)}
    sex_of = {"F": "women", "H": "men", "T": "total"}
    sex_of |= {"M": "men"} if "F" in letters else {"M": "women"} if "H" in letters else {}

    def spelt(text: str) -> str:
        return initial.sub(lambda found: sex_of.get(found[0].upper(), found[0]), text)

    if letters and not grid.header:
        grid.headings = [list(map(spelt, row)) for row in grid.headings]
    for index, (number, row) in enumerate(grid.rows if letters and by_sex else ()):
        grid.rows[index] = number, [spelt(tidy(c)) if i in by_sex else c for i, c in enumerate(row)]


def _first_cells(grid: Grid, at: int) -> list[object]:
    cells = (row[at] for _, row in grid.rows if at < len(row) and row[at] is not None)
    return list(islice((cell for cell in cells if cell != "" and tidy(cell)), _CELLS_TO_JUDGE_BY))


def _our_layout(columns: list[TableColumn], positions: dict[str, int]) -> Layout:
    kind_at = {at: kind for kind, at in positions.items()}
    _judge([column for column in columns if column.at not in kind_at and column.headings])
    for column in columns:
        if column.kind == "characteristic":
            column.kind = _kind_by_labels(column)
        column.is_ours = column.at in kind_at
        kind = "" if column.kind in (*positions, "source") else column.kind
        column.kind = kind_at.get(column.at, "note" if kind == "unknown" else kind)
    return Layout(columns, is_ours=True)


def _export_layout(grid: Grid, columns: list[TableColumn]) -> Layout | None:
    def headed(pattern: str) -> list[TableColumn]:
        return [c for c in columns if re.fullmatch(pattern, squeezed(c.lowest.text))]

    for name, recipe in published("exports").items():
        if all(map(headed, recipe["needs"])):
            for heading, skipped in recipe.get("skips", {}).items():
                for column in headed(heading):
                    grid.rows = [
                        r for r in grid.rows if not re.fullmatch(skipped, column.text(r[1]))
                    ]
            for pattern, kind in reversed(recipe["columns"].items()):
                for column in headed(pattern):
                    column.kind, column.headings = kind, (Phrase(column.lowest.text),)
            if recipe.get("is_wide"):
                _judge([column for column in columns if not column.kind])
            return Layout(columns, export=name, recipe=recipe)
    return None


def _published_layout(columns: list[TableColumn]) -> Layout:
    layout = Layout(columns)
    _judge(columns)
    first = columns[0]
    if first.kind in ("estimate", "bounds") and not first.has(*_SUBJECT, "role"):
        first.kind = _kind_of_label(first)  # provinces by number, or ages
    elif first.kind == "estimate" and not first.holds_figures:
        first.kind = _kind_by_labels(first)  # the corner of the table says what it all is
    if not layout.of_kind("estimate"):  # as in a census, whose columns are all `Number of`
        for column in layout.of_kind("people") or layout.of_kind("n"):
            column.kind = "estimate"
    first_figure = min((c.at for c in layout.of_kind("estimate", *COMPANIONS)), default=0)
    for column in layout.of_kind("unknown", "label", "characteristic"):
        is_mixed = any(words.unknown for words in column.labels) and not column.has("topic")
        if column.at > first_figure and (column.kind == "unknown" or not column.headings):
            column.kind = "note"
        elif any(words.measure for words in column.labels):
            column.kind = "label"
        elif is_mixed and not layout.of_kind("province", "characteristic"):
            column.kind = "characteristic"
    return layout


def _judge(columns: Sequence[TableColumn]) -> None:
    """By their headings, and where those say too little, by their cells."""
    for column in columns:
        column.kind = _kind_of(column) if column.cells else ""
    has_percentages = any(PERCENT in words.units for c in columns for words in c.headings)
    has_capital_n = any(column.lowest.text == "N" for column in columns)
    for column in columns:
        is_positive = column.lowest.measure == "with_hiv" and not column.lowest.units
        if is_positive and has_percentages and column.kind == "estimate":
            is_bare = not any(words.units for words in column.headings)
            column.kind = "cases" if is_bare and column.holds_whole_numbers else "estimate"
        elif has_capital_n and column.lowest.text == "n":
            column.kind = "cases"
    previous = ""
    for column, after in pairwise(columns):
        # Two columns under one heading such as `95% CI`, or under none after an estimate
        is_unheaded = previous == column.kind == "estimate" and not column.headings
        is_pair = after.kind in ("estimate", "bounds") and after.heading in ("", column.heading)
        has_ranges = any(found.upper for found in (*column.figures, *after.figures))
        if is_pair and not has_ranges and (is_unheaded or column.kind == "bounds"):
            column.kind, after.kind, after.headings = "lower", "upper", column.headings
        previous = column.kind


def _kind_of(column: TableColumn) -> str:
    for kind, end in _ENDS.items():
        if re.fullmatch(f"age{end}|{end}age", squeezed(column.heading)):
            return kind
    is_plain = not column.has(*_SUBJECT, "role") and not column.lowest.units
    topics = column.lowest["topic"] if is_plain else frozenset()
    if "age" in topics and _SUMMARISES(column.heading):
        return ""
    if topics & {"age", "year", "note", "code", "province", "unit"} and not column.lowest.ages:
        is_a_name = column.lowest.unknown and column.holds_figures and column.at  # `Zone Nord`
        return "estimate" if is_a_name and topics == {"province"} else _kind_of_label(column)
    texts = [tidy(cell) for cell in column.cells]
    if not column.has(*_SUBJECT) and texts == [str(at + 1) for at in range(max(len(texts), 2))]:
        return ""
    if is_plain and column.lowest.unknown and all(w.years and not w.unknown for w in column.labels):
        return "year"
    is_figure = column.holds_figures or column.lowest.measure not in ("", "population")
    return _kind_of_figure(column) if is_figure else _kind_of_label(column)


def _kind_of_label(column: TableColumn) -> str:
    if {"age", "province"} <= column.lowest["topic"]:
        return "characteristic"
    for topic in _TOPICS.split():
        is_clear = not column.lowest.unknown or topic in (
            "code",
            "note",
            "province",
            "characteristic",
        )
        if topic in column.lowest["topic"] and is_clear:
            return _KIND_OF_TOPIC.get(topic, topic)
    return "label" if column.lowest.measure == "population" else _kind_by_labels(column)


def _kind_by_labels(column: TableColumn) -> str:
    known = [words for words in column.labels if not words.unknown]
    understood = sum(bool(w.has(*_SUBJECT, "lacking", "total") or w.ages or w.units) for w in known)
    return "label" if 2 * understood > len(column.labels) else "unknown"


def _kind_of_figure(column: TableColumn) -> str:
    def has_a_role(words: Phrase) -> bool:  # which the province `Upper East` has not
        return bool(not words.unknown or words["role"] - {"lower", "upper"} or words.has(*_SUBJECT))

    role = role_of(list(filter(has_a_role, column.headings)))
    holds_ranges = 2 * sum(found.is_range for found in column.figures) > len(column.figures)
    if role == "estimate" and holds_ranges and not column.has("measure"):
        ages = [ages for words in column.labels for _, ages in words.ages]
        is_ages = len(ages) == len(column.labels) and all(first % 5 == 0 for first, _ in ages)
        return "age" if is_ages else "bounds"
    if any(found.is_compound for found in column.figures):
        return "estimate"  # as under `Prevalence (95% CI)` or `n (%)`
    is_of_people = column.measures & set(COUNTS) or column.lowest.measure == "art_coverage"
    return "estimate" if role == "people" and (is_of_people or column.has("lacking")) else role

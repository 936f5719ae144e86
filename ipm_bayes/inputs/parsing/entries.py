"""A table of any shape as a list of entries, one for each figure."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from ipm_bayes.files.figures import Unit
from ipm_bayes.files.grids import Grid, Line
from ipm_bayes.files.words import is_missing, tidy
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.parsing.columns import Layout, TableColumn
from ipm_bayes.inputs.parsing.objections import LONGEST_NAME, Objection, name_objection
from ipm_bayes.inputs.parsing.phrases import Phrase, Setting, our_phrase, phrase
from ipm_bayes.inputs.parsing.places import Place, province_among
from ipm_bayes.inputs.parsing.quantities import Quantity, quantity
from ipm_bayes.inputs.parsing.sections import Sections

_Cells = Sequence[object]


class Companion(NamedTuple):
    """A bound or a sample size."""

    cell: object
    units: tuple[Unit, ...] = ()  # that its own heading or label names


@dataclass(slots=True, eq=False)
class Entry:
    row: object
    cells: _Cells  # all of that row's
    column: TableColumn
    province: str
    source: str
    setting: Setting
    quantity: Quantity
    estimate: object
    companions: dict[str, Companion]
    warning: str = ""  # on an entry that is used all the same

    @property
    def objection(self) -> Objection | None:
        return self.quantity.objection

    def with_objection(self, objection: Objection) -> "Entry":
        return replace(self, quantity=self.quantity._replace(objection=objection))


def entries_of(grid: Grid, layout: Layout) -> Iterator[Entry]:
    return _our_entries(grid, layout) if layout.is_ours else _Published(grid, layout).entries()


def _text(cells: _Cells, column: TableColumn | None) -> str:
    text = tidy(column.cell(cells)) if column else ""
    is_namibia = text in ("NA", "ND") and column is not None and column.kind == "province"
    return "" if is_missing(text) and not is_namibia else text


def _companions(cells: _Cells, column: TableColumn) -> dict[str, Companion]:
    return {
        kind: Companion(cell, other.lowest.units)
        for kind, other in column.companions.items()
        if (cell := other.cell(cells)) is not None and cell != ""
    }


def _our_entries(grid: Grid, layout: Layout) -> Iterator[Entry]:
    """Its rows say everything themselves, so a title can add only a unit."""
    titles = tuple(
        Phrase(
            title.text, {"measure": title["measure"]} if title.has("measure") else {}, title.units
        )
        for title in (phrase(text, is_title=True) for text in reversed(grid.titles))
        if title.units
    )
    named = [layout.one(kind) for kind in ("province", "measure", "group", "source")]
    (column,), labelling = layout.of_kind("estimate"), layout.labelling
    for number, cells in grid.rows:
        province, measure, group, source = (_text(cells, each) for each in named)
        labels = tuple(phrase(text) for each in labelling if (text := _text(cells, each)))
        names = our_phrase(measure[:LONGEST_NAME]), our_phrase(group[:LONGEST_NAME])
        setting = Setting(names, labels, column.headings, (), titles)
        found = quantity(setting)
        if objection := name_objection(province=province, measure=measure, group=group):
            found = found._replace(objection=objection)
        estimate, companions = column.cell(cells), _companions(cells, column)
        yield Entry(number, cells, column, province, source, setting, found, estimate, companions)


def _kinds(words: Phrase) -> tuple[object, ...]:
    kinds = set(words.facts) - ({"sex"} if words.has("group", "status") else set())
    return frozenset(kinds), bool(words.ages), bool(words.units), bool(words.unknown)


class _Published:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.layout = grid, layout
        self.column = {column.kind: column for column in reversed(layout.columns)}
        first = layout.columns[0]
        corner = [w.text for w in first.headings if w.measure not in ("", "population") or w.units]
        texts = [*(corner if first.kind != "estimate" else ()), *reversed(grid.titles)]
        titles = [phrase(text, is_title=True) for text in texts]
        above = [*map(phrase, grid.titles), *(w for c in layout.columns for w in c.headings)]
        if any("marital" in words["topic"] for words in above):
            titles.append(phrase("marital status"))
        self.titles = (*titles, phrase(layout.unit))
        described = layout.of_kind("label", "characteristic")
        self.labels_name_measures = any(words.measure for c in described for words in c.labels)
        self.is_indicator = self.labels_name_measures and not any(
            words.measure for column in layout.of_kind("label") for words in column.labels
        )
        self.described = layout.of_kind("label", "characteristic", "province")
        self.label_kinds = {_kinds(words) for c in self.described[:1] for words in c.labels}
        self.sections = Sections(self.labels_name_measures)
        countries = {_text(cells, self.column.get("country")) for _, cells in grid.rows}
        self.has_several_countries = len(countries - {""}) > 1

    def entries(self) -> Iterator[Entry]:
        labelling, estimates = self.layout.labelling, self.layout.of_kind("estimate")
        for index, (number, cells) in enumerate(self._filled_down()):
            for line in self.grid.sections.get(index, ()):
                if not self._is_an_empty_row(line, cells):
                    self.sections.begin(phrase(line.text))
            self.sections.has_rows = True
            source, place = _text(cells, self.column.get("source")), self._place(cells)
            labels = [phrase(text) for column in labelling if (text := _text(cells, column))]
            if self.layout.export and not any(words.years for words in labels):
                labels.append(phrase(" ".join(re.findall(r"(?<!\d)\d{4}(?:-\d\d)?(?!\d)", source))))
            province, sections = place.province, tuple(self.sections.others)
            if named := {words.measure for words in (*labels, *place.labels)} - {""}:
                sections = tuple(words for words in sections if words.measure in ("", *named))
            if "marital" in place.breakdown["topic"]:
                sections += (phrase("marital status"),)
            if self.labels_name_measures and not province:
                province, sections = province_among(sections, are_sections=True)
            for column in estimates:
                own, headings = province, column.headings
                if self.labels_name_measures and not province:
                    own, headings = province_among(headings, are_sections=False)
                setting = Setting((), (*labels, *place.labels), headings, sections, self.titles)
                found = quantity(setting)
                if place.objection and (
                    place.objection.severity == "remark" or not found.objection
                ):
                    found = found._replace(objection=place.objection)
                estimate, companions = column.cell(cells), _companions(cells, column)
                own = own or NATIONAL
                yield Entry(
                    number, cells, column, own, source, setting, found, estimate, companions
                )

    def _is_an_empty_row(self, line: Line, next_cells: _Cells) -> bool:
        """A label with no figures looks like a section, but must say nothing of the rows below."""
        words = phrase(line.text)
        if words.measure or words.units:
            is_next_alike = any(phrase(_text(next_cells, c)).measure for c in self.described)
            return is_next_alike and not line.after_gap
        return words.says_anything and not words.has("topic") and _kinds(words) in self.label_kinds

    def _place(self, cells: _Cells) -> Place:
        texts = {kind: _text(cells, column) for kind, column in self.column.items()}
        breakdown = phrase(texts["section"]) if "section" in texts else self.sections.breakdown
        place = Place(breakdown, self.sections.follows_provinces)
        if "province" in texts or "code" in texts:
            place.take_province(texts.get("province") or texts.get("code", ""))
        if "characteristic" in texts:
            place.take_characteristic(texts["characteristic"], self.is_indicator)
        place.take_country(
            texts.get("country", ""), texts.get("code", ""), self.has_several_countries
        )
        return place

    def _filled_down(self) -> Iterator[tuple[object, _Cells]]:
        """A label may stand only on the first of its rows, where another label tells them apart."""
        outer = self.layout.of_kind("label", "characteristic", "province")[:-1]
        carried = {column.at: "" for column in outer if self._is_written_once(column)}
        for number, cells in self.grid.rows:
            if carried:
                cells = list(cells)
                for at in carried:
                    cells[at] = carried[at] = tidy(cells[at]) or carried[at]
            yield number, cells

    def _is_written_once(self, column: TableColumn) -> bool:
        texts = [tidy(column.cell(cells)) for _, cells in self.grid.rows]
        is_spaced = not any(a and b and not phrase(a).has("total") for a, b in pairwise(texts))
        is_long_enough = all(len(cells) > column.at for _, cells in self.grid.rows)
        return (
            not self.layout.export
            and bool(texts[0])
            and "" in texts
            and is_spaced
            and is_long_enough
        )

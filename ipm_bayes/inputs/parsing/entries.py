"""A table of any shape as a list of entries, one for each figure."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from ipm_bayes.files.grids import Grid
from ipm_bayes.files.units import Unit
from ipm_bayes.files.words import is_missing, quoted, squeezed, tidy
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs.parsing.columns import Layout, Use
from ipm_bayes.inputs.parsing.phrases import Phrase, our_phrase, phrase
from ipm_bayes.inputs.parsing.quantities import Problem, Quantity, Setting, measure_in, quantity

_LONGEST_NAME = 200
_MARITAL = phrase("marital status")


@dataclass(slots=True)
class Cell:
    content: object
    units: tuple[Unit, ...] = ()  # that its own heading names


@dataclass(slots=True, eq=False)
class Entry:
    row: object
    column: Use
    province: str
    source: str
    setting: Setting
    quantity: Quantity
    estimate: object
    companions: dict[str, Cell] = field(default_factory=dict)
    doubt: str = ""  # a warning on an entry that is used all the same

    def with_problem(self, problem: Problem) -> "Entry":
        return replace(self, quantity=self.quantity._replace(problem=problem))


def entries_of(grid: Grid, layout: Layout) -> Iterator[Entry]:
    rows = _Rows(grid, layout)
    for index, (number, cells) in enumerate(grid.rows):
        for text in grid.sections.get(index, ()):
            rows.sections.open(phrase(text))
        yield from rows.entries(number, cells)
        rows.sections.has_rows = True


class _Sections:
    """The lines that stand alone above rows, such as `Women`, `Region` or `Sex workers`."""

    def __init__(self, labels_name_measures: bool) -> None:
        self.labels_name_measures = labels_name_measures
        self.open_ones: list[tuple[str, Phrase]] = []
        self.has_rows = False
        self.follows_provinces = False

    def kind_of(self, words: Phrase) -> str:
        if (
            words.has("sex")
            and not words.unknown
            and not words.has("measure", "group", "status", "lacking", "topic")
        ):
            return "sex"
        is_about_places = words.unknown and not words.has("measure", "group")
        if self.labels_name_measures and is_about_places:
            return "subject"
        return (
            "breakdown"
            if (words.has("topic") and not measure_in(words)) or is_about_places
            else "subject"
        )

    def open(self, words: Phrase) -> None:
        kind, kinds = self.kind_of(words), [kind for kind, _ in self.open_ones]
        self.follows_provinces = "province" in self.breakdown["topic"]
        if kind in kinds:
            del self.open_ones[kinds.index(kind) :]
        elif kinds and self.has_rows and (kind == "subject" or kinds[-1] == "breakdown"):
            self.open_ones.pop()
        self.open_ones.append((kind, words))
        self.has_rows = False

    @property
    def breakdown(self) -> Phrase:
        return next((words for kind, words in self.open_ones if kind == "breakdown"), phrase(""))

    @property
    def subjects(self) -> list[Phrase]:
        return [words for kind, words in reversed(self.open_ones) if kind != "breakdown"]


class _Rows:
    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.layout = layout
        self.estimates = layout.of_kind("estimate")
        self.labels = layout.of_kind("unit") + layout.of_kind("label", "year")
        self.one = {use.kind: use for use in reversed(layout.uses)}
        titles = [phrase(text, is_title=True) for text in reversed(grid.titles)]
        if layout.is_ours:  # whose rows say everything else themselves
            titles = [
                Phrase(t.text, {"measure": t["measure"]} if t.has("measure") else {}, t.units)
                for t in titles
                if t.units
            ]
        elif any("marital" in phrase(text)["topic"] for text in grid.titles) or any(
            "marital" in words["topic"] for use in layout.uses for words in use.headings
        ):
            titles.append(_MARITAL)
        self.titles = (*titles, *([phrase(layout.unit)] if layout.unit else []))
        described = layout.of_kind("label", "characteristic")
        self.sections = _Sections(any(measure_in(w) for use in described for w in use.labels))
        countries = {
            tidy(cells[use.at])
            for use in layout.of_kind("country")
            for _, cells in grid.rows
            if use.at < len(cells)
        }
        self.several_countries = len(countries - {""}) > 1
        self.carried: dict[Use, str] = {}
        self.written_once = (
            []
            if layout.is_ours
            else [use for use in layout.uses if _is_written_once(use, grid, layout)]
        )

    def text(self, cells: Sequence[object], use: Use | None) -> str:
        if use is None:
            return ""
        text = tidy(cells[use.at]) if use.at < len(cells) else ""
        if use in self.written_once:
            text = self.carried[use] = text or self.carried.get(use, "")
        # NA may be Namibia.
        return (
            ""
            if is_missing(text) and not (use.kind == "province" and text in ("NA", "ND"))
            else text
        )

    def entries(self, number: object, cells: Sequence[object]) -> Iterator[Entry]:
        source = self.text(cells, self.one.get("source"))
        labels = [phrase(text) for use in self.labels if (text := self.text(cells, use))]
        names: tuple[Phrase, ...] = ()
        sections = self.sections.subjects
        if self.layout.is_ours:
            province, *texts = (
                self.text(cells, self.one[kind]) for kind in ("province", "measure", "group")
            )
            names, problem = (
                tuple(our_phrase(text[:_LONGEST_NAME]) for text in texts),
                _name_problem(province=province, measure=texts[0], group=texts[1]),
            )
        else:
            province, problem = self.place(cells, labels, sections)
            if self.layout.export and not any(words.years for words in labels):
                labels.append(_year_of(source))
        for use in self.estimates:
            cell = cells[use.at] if use.at < len(cells) else None
            headings, own = use.headings, province
            if self.sections.labels_name_measures and not own and not self.layout.is_ours:
                own, headings = _place_in(headings)
            setting = Setting(tuple(labels), headings, tuple(sections), self.titles, names)
            found = quantity(setting)
            if problem and (
                problem.severity == "remark" or not found.problem or self.layout.is_ours
            ):
                found = found._replace(problem=problem)
            companions = {
                kind: Cell(
                    cells[other.at],
                    tuple(unit for words in other.headings[:1] for unit in words.units),
                )
                for kind, other in use.companions.items()
                if other.at < len(cells) and cells[other.at] is not None and cells[other.at] != ""
            }
            yield Entry(
                number,
                use,
                own or ("" if self.layout.is_ours else NATIONAL),
                source,
                setting,
                found,
                cell,
                companions,
            )

    def place(
        self, cells: Sequence[object], labels: list[Phrase], sections: list[Phrase]
    ) -> tuple[str, Problem | None]:
        """The row's province, if it names one. What its first cell says besides joins `labels`."""
        breakdown = (
            phrase(self.text(cells, self.one.get("section")))
            if "section" in self.one
            else self.sections.breakdown
        )
        country, code = (self.text(cells, self.one.get(kind)) for kind in ("country", "code"))
        province, problem = "", None
        for kind in ("province", "characteristic"):
            text = self.text(cells, self.one.get(kind)).lstrip(". ")
            topic, colon, rest = text.partition(":")
            if (
                colon
                and kind == "characteristic"
                and (self.layout.export or phrase(topic).has("topic"))
            ):
                breakdown, text = phrase(topic.strip()), rest.lstrip(". ")
            words = phrase(text[:_LONGEST_NAME])
            if not text:
                if kind == "province" and kind in self.one and not code:
                    problem = _name_problem(province=text)
            elif _is_description(words) or (
                kind == "characteristic"
                and self.sections.labels_name_measures
                and "province" not in breakdown["topic"]
                and not self.layout.of_kind("label")
            ):
                labels.append(words)
                if words.has("total"):
                    breakdown = phrase("")
                problem = problem or self.unmodelled(breakdown, words, is_place=False)
            else:
                province = province or text
                problem = (
                    problem
                    or _name_problem(province=text)
                    or self.unmodelled(breakdown, words, kind == "province" or None)
                )
        if "marital" in breakdown["topic"]:
            sections.append(_MARITAL)
        if self.sections.labels_name_measures and not province:
            province, others = _place_in(tuple(sections))
            sections[:] = others
        province = province or (code if "province" not in self.one else "")
        if country and squeezed(country) in (squeezed(province), squeezed(code)):
            province = ""
        if self.several_countries and province:
            problem = Problem(
                "fault",
                "",
                "the table has provinces of several countries. Keep one country's rows.",
            )
        return province or (country if self.several_countries else ""), problem

    def unmodelled(self, breakdown: Phrase, label: Phrase, is_place: bool | None) -> Problem | None:
        """Rows by education or wealth are not provinces, although their names are unknown too."""
        is_used = breakdown["topic"] & (
            {"province"}
            if is_place is not False
            else {"province", "age", "marital", "residence", "label"}
        )
        if (
            not breakdown.text
            or is_used
            or breakdown.has("total")
            or (is_place and not breakdown.says_anything)
        ):
            return None
        if breakdown["topic"] & {"marital", "label"} and not breakdown.unknown:
            return Problem(
                "warning", label.text, f"it is not known as a kind of {quoted(breakdown.text)}"
            )
        cause = "the model does not divide people in that way"
        if self.sections.follows_provinces and not breakdown.says_anything:
            return Problem(
                "warning",
                breakdown.text,
                f"{cause}. If that line is a province with no figures, remove it",
            )
        return Problem("remark", breakdown.text, cause)


def _is_description(words: Phrase) -> bool:
    """Whether a label says who or when, and so is not a province's name."""
    says = words.has("total", "sex", "group", "name", "status", "lacking", "unclear", "activity")
    return (
        not words.unknown
        and bool(says or words.ages or words.years)
        or (words.has("lacking") and not words["lacking"] & {"residence", "measure"})
    )


def _place_in(phrases: tuple[Phrase, ...]) -> tuple[str, tuple[Phrase, ...]]:
    """A heading or section of unknown words, over rows of measures, names a province."""
    for words in phrases:
        if (
            words.unknown
            and not words.has("measure", "group", "status", "lacking", "sex")
            and not words.units
        ):
            name = re.sub(r"[ ,(]*\b(19|20)\d\d\b\)?$", "", words.text) or words.text
            rest = (Phrase(words.text, years=words.years) if words.years else phrase(""),)
            return name, tuple(other for other in phrases if other is not words) + rest * bool(
                words.years
            )
    return "", phrases


def _year_of(survey: str) -> Phrase:
    return phrase(" ".join(re.findall(r"(?<!\d)\d{4}(?:-\d\d)?(?!\d)", survey)))


def _is_written_once(use: Use, grid: Grid, layout: Layout) -> bool:
    """Whether a label stands only on the first of its rows, with another label on each of them."""
    others = layout.of_kind("label", "characteristic", "province")
    if use not in others[:-1] or layout.export:
        return False
    texts = [tidy(cells[use.at]) if use.at < len(cells) else "" for _, cells in grid.rows]
    return (
        all(texts[:1])
        and "" in texts
        and not any(a and a == b for a, b in zip(texts, texts[1:], strict=False))
    )


def _name_problem(**names: str) -> Problem | None:
    for column, text in names.items():
        if not text:
            return Problem("fault", "", f"the {column} is missing. Fill it in on every row.")
        if len(text) > _LONGEST_NAME:
            cure = f"Shorten it to {_LONGEST_NAME} letters."
            return Problem("fault", "", f"the {column} {quoted(text)} is too long. {cure}")
    return None

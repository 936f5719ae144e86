"""Notes that say something other than how their figures were read.

A note is free text: a footnote, a comment or a source beside a figure, or a long table's title.
It may be about anything, so it never changes a figure. It only gets a warning.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ipm_bayes.files.figures import Figure, figure
from ipm_bayes.files.grids import Grid
from ipm_bayes.files.words import listed, plain, quoted, tidy
from ipm_bayes.groups import is_key_population
from ipm_bayes.inputs.parsing.account import rows_in_words
from ipm_bayes.inputs.parsing.columns import Layout
from ipm_bayes.inputs.parsing.measures import covers, suitable_unit
from ipm_bayes.inputs.parsing.phrases import ADULTS, Phrase, phrase
from ipm_bayes.inputs.parsing.selection import spans_adults
from ipm_bayes.inputs.parsing.values import Reading
from ipm_bayes.inputs.parsing.whom import names_both_residences

_IN_YEARS = re.compile(r"\b(aged?|ages|agees?|years|ans|anos|idades?)\b").search
# As in `was 2.4 per 1,000` and `converted from per cent`
_IS_ANOTHER_FIGURES_UNIT = re.compile(
    r"\b(convert(ed|ie?s?|id[oa]s?)|originally|originalmente"
    r"|(divi[sd]|multipli)\w+ (by|par|por) (1|cent?|cem|mil))"
    r"|(?<![\d-])(?<!to )\d{1,3}\s*(‰|per\b|pou?r\b|thousand|mil)|\d(?<!95)\s+%"
).search
_MOST_UNKNOWN_WORDS = 1  # as in `urban only`. A longer note may name people for any reason.


def note_warnings(grid: Grid, layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    # One reading of each kind will do, or time would grow with the footnotes times the rows.
    kinds = list({(r.entry.quantity, _is_bare(r)): r for r in readings}.values())
    for text in dict.fromkeys(grid.footnotes):
        if _has_another_unit(phrase(text), kinds) or _is_of_others(phrase(text), kinds):
            yield (
                f"the line {quoted(text)} below the table is not read, but may change what the "
                "figures are. Put what it says in the title or headings, or remove it."
            )
    for text in grid.titles if layout.is_ours else ():
        if _is_of_others(phrase(text, is_title=True), kinds):
            yield (
                f"the title {quoted(text)} may change whom the figures are for, but they are read "
                "as for all adults aged 15 to 49. If they are, reword the title."
            )
    yield from _beside_figures(layout, readings)


def _beside_figures(layout: Layout, readings: Sequence[Reading]) -> Iterator[str]:
    columns = [c for c in layout.of_kind("", "unknown", "note", "source") if not c.holds_figures]
    for column in columns:
        beside: dict[str, list[Reading]] = defaultdict(list)
        for reading in readings:
            beside[tidy(column.cell(reading.entry.cells))].append(reading)
        doubted = {text: theirs for text, theirs in beside.items() if _contradicts(text, theirs)}
        if doubted:
            rows = rows_in_words(r.entry.row for theirs in doubted.values() for r in theirs)
            yield (
                f"the column {column.name} says {listed(map(quoted, doubted))} in {rows}, which is "
                "not read but may change what the figures are. Put a unit in the figure's own cell "
                "or label, and remove a row that is for other people. Otherwise reword the note."
            )


def _contradicts(text: str, readings: Sequence[Reading]) -> bool:
    words, narrowed = phrase(text), readings
    # Users are told that they may let ages such as 15 to 64 stand, and may well note that.
    if words.ages and all(spans_adults(ages) for _, ages in words.ages):
        narrowed = [reading for reading in readings if reading.row.measure == "population"]
    return _has_another_unit(words, readings) or _is_of_others(words, narrowed)


def _has_another_unit(words: Phrase, readings: Sequence[Reading]) -> bool:
    """Only for figures whose unit is written nowhere else."""
    if not words.units or _IS_ANOTHER_FIGURES_UNIT(plain(words.text)):
        return False
    return any(
        unit.power and covers(words, reading.row.measure, reading.row.group)
        for reading in readings
        if (unit := suitable_unit(words.units, reading.row.measure)) and _is_bare(reading)
    )


def _is_bare(reading: Reading) -> bool:
    number = (figure(reading.entry.estimate) or Figure()).value
    return reading.unit is None and number is not None and number.unit is None


def _is_of_others(words: Phrase, readings: Sequence[Reading]) -> bool:
    """Key populations are studied at other ages and in towns, so their notes may say so."""
    general = [reading for reading in readings if not is_key_population(reading.row.group)]
    if not general:
        return False
    if any(map(is_key_population, words["group"])):
        if len(general) < len(readings):  # then it is about their rows
            return False
        if words.has("topic"):  # a source, and not the label of a row that was left empty
            return True
    are_ages = _IN_YEARS(plain(words.text)) or not words.unknown
    ages = {ages for _, ages in words.ages} if are_ages else set()
    if ("ages" in words["lacking"] or ages) and ADULTS not in ages:
        return all(reading.entry.quantity.ages is None for reading in general)
    is_of_a_part = "people" in words["lacking"] or (
        "residence" in words["lacking"] and not names_both_residences(words)
    )
    return is_of_a_part and len(words.unknown) <= _MOST_UNKNOWN_WORDS

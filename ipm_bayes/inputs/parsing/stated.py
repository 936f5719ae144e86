"""What a user states about a file: a fact that it lacks, a choice, or what its words mean."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.columns import Header
from ipm_bayes.files.figures import PEOPLE, Unit
from ipm_bayes.files.grids import Grid, Grids
from ipm_bayes.files.opening import user_path
from ipm_bayes.files.words import tidy
from ipm_bayes.inputs.parsing.measures import suitable_unit
from ipm_bayes.inputs.parsing.phrases import Phrase, phrase
from ipm_bayes.inputs.table import Ages, Inputs
from ipm_bayes.inputs.vocabulary import COLUMNS

Statements: TypeAlias = str | int | Iterable[str | int] | None

OPTIONS = {  # each with an example
    "ages": "15-49",
    "unit": "percent",
    "year": "2021",
    "level": "1",
    "country": "Malawi",
    "means": "Positives=HIV prevalence (%)",
}
ALL_AREAS = -1  # as a level: the areas are separate parts of one country
_OTHER = "unwanted"  # a word of words.toml


@dataclass(eq=False)
class Stated:
    """For one source."""

    file: str  # as an option names it
    is_checked: bool = False  # as `Inputs` are, whose figures are past any note
    is_its_own: bool = False  # false while all that was said is for every source
    ages: Ages | None = None
    units: list[Phrase] = field(default_factory=list)
    years: set[int] = field(default_factory=set)
    level: int | None = None
    country: str = ""
    meanings: dict[str, str] = field(default_factory=dict)

    def take(self, name: str, text: str) -> None:
        words = phrase(text)
        if name == "ages" and len(words.ages) == 1 and ":" not in text:
            self.ages = words.ages[0][1]
        elif name == "unit" and not words.unknown and (words.units or text.endswith("people")):
            self.units.insert(0, words)
        elif name == "year" and re.fullmatch(r"\d{4}", text) and words.years:
            self.years |= words.years
        elif name == "level" and (text.isdecimal() or text == "all"):
            self.level = ALL_AREAS if text == "all" else int(text)
        elif name == "country" and text:
            self.country = text
        elif name == "means" and all(parts := [part.strip() for part in text.rpartition("=")]):
            self.meanings[_key(parts[0])] = {"nothing": "", "other": _OTHER}.get(parts[2], parts[2])
        else:
            raise InputError(
                f'Cannot use --{name} "{text}". Write it like --{name} "{OPTIONS[name]}", with '
                "the name of an input file and a colon in front if it is for that file alone."
            )

    def unit_of(self, measure: str) -> Unit | None:
        given = (words.units or (PEOPLE,) for words in self.units if words.measure in ("", measure))
        return next(filter(None, (suitable_unit(units, measure) for units in given)), None)


def _names(source: object, name: str) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return [name]
    path = user_path(source)
    return [str(path), os.fspath(source), path.name, path.name.partition("#")[0]]


def _each(statements: Statements) -> list[str]:
    many = isinstance(statements, Iterable) and not isinstance(statements, str)
    return [str(each) for each in (statements if many else [statements]) if each is not None]  # type: ignore[union-attr]


def stated_of(sources: Mapping[str, object], options: Mapping[str, Statements]) -> list[Stated]:
    """For each source, which comes under its name. `FILE:` in front is for that file alone."""
    names = [_names(source, name) for name, source in sources.items()]
    found = [
        Stated(own[0], isinstance(s, Inputs))
        for own, s in zip(names, sources.values(), strict=True)
    ]
    for name, statements in options.items():
        # What is said of one file comes last, and so stands.
        for text in sorted(_each(statements), key=lambda text: ":" in text):
            files = [next((n for n in own if text.startswith(f"{n}:")), "") for own in names]
            for stated, file in zip(found, files, strict=True):
                if file or not (any(files) or (stated.is_checked and name in ("ages", "unit"))):
                    stated.is_its_own |= bool(file) or len(found) == 1
                    stated.take(name, text.removeprefix(f"{file}:").strip())
    return found


def for_one_of(batch: Iterable[object], own: object, statements: Statements) -> list[str]:
    """The statements, less those that name only the files of the other inputs of a batch."""

    def names(text: str, source: object) -> bool:
        files = source if isinstance(source, list | tuple) else [source]
        return any(text.startswith(f"{name}:") for file in files for name in _names(file, "\0"))

    return [t for t in _each(statements) if names(t, own) or not any(names(t, s) for s in batch)]


def _key(text: str) -> str:
    return tidy(text.replace('"', " "))


def restate(source: Grids, stated: Stated) -> set[str]:
    """Put each meaning in the place of its words. Returns the words that were found.

    They are a whole cell or line if they can be, and otherwise words in titles and labels.
    """
    if not stated.meanings:
        return set()
    texts = {text: _key(text) for grid in source.grids for text in _texts(grid)}
    new, found = dict[str, str](), set()
    for words, meaning in stated.meanings.items():
        if words == "±":
            for grid in source.grids:
                grid.titles.append(meaning)
            found.add(words)
            continue
        pattern = re.compile(rf"(?i)(?<!\w){re.escape(words)}(?!\w)")
        exact = [text for text, key in texts.items() if key == words]
        for text in exact or filter(pattern.search, texts):
            new[text] = meaning if exact else meaning.join(pattern.split(new.get(text, text)))
            found.add(words)
    source.grids[:] = [_restated(grid, new) for grid in source.grids]
    return found


def _texts(grid: Grid) -> Iterable[str]:
    yield from (*grid.titles, *grid.footnotes, *(text for row in grid.headings for text in row))
    yield from (line.text for lines in grid.sections.values() for line in lines)
    yield from (cell for _, cells in grid.rows for cell in cells if isinstance(cell, str))


def _restated(grid: Grid, new: dict[str, str]) -> Grid:
    def each(cells: Sequence) -> list:
        return [new.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]

    headings = [each(row) for row in grid.headings]
    header = Header(headings[-1] if headings else [], COLUMNS)
    if header.is_complete:
        raise_faults(header.faults(grid.name))
    return replace(
        grid,
        titles=each(grid.titles),
        footnotes=each(grid.footnotes),
        headings=headings,
        header=header if header.is_complete else None,
        rows=[(at, [] if _OTHER in (row := each(cells)) else row) for at, cells in grid.rows],
        sections={
            at: [line._replace(text=text) for line in lines if (text := each([line.text])[0])]
            for at, lines in grid.sections.items()
        },
    )

"""Telling rows of data from footnotes, and from rows whose cells have slipped."""

import re
from collections.abc import Sequence

from ipm_bayes.files.columns import Column, Header
from ipm_bayes.files.numbers import looks_like_number
from ipm_bayes.files.sheets import DELIMITERS
from ipm_bayes.files.words import quoted, tidy

_FOOTNOTE_WORD = r"(notes?|notas?|sources?|fontes?|n\.?b\.?|obs)"
_SURE_FOOTNOTE = re.compile(rf"(?i)\s*([#*†‡]+ |{_FOOTNOTE_WORD}\s*:)").match
_LIKELY_FOOTNOTE = re.compile(rf"(?i)[#*†‡(\[]|//|{_FOOTNOTE_WORD}\b").match
_SPLIT_NUMBER = re.compile(r"\d{1,3},\d+(\.\d+)?%?").fullmatch
_FIGURE = re.compile(r"\s*[-+.,]?\d[\d\W]*([eE][-+]?\d+)?$").match


class RowJudge:
    """Judges the rows below one header. Rows are at least as wide as the header."""

    def __init__(self, header: Header, columns: Sequence[Column], delimiter: str) -> None:
        self.header, self.delimiter = header, delimiter
        self.width = len(header.headings)
        position = {c: header.positions[c.name] for c in columns if c.name in header.positions}
        self.required = [at for column, at in position.items() if column.required]
        self.sufficient = [at for column, at in position.items() if column.suffices]
        self.figures = [at for c, at in position.items() if c.kind not in ("text", "keyword")]
        self._widths: set[int] = set()
        self._suspects: list[tuple[int, int, str]] = []

    def has_figure(self, cells: Sequence[object]) -> bool:
        """A quick test that settles most rows."""
        for at in self.figures:
            cell = cells[at]
            if _FIGURE(cell) if isinstance(cell, str) else cell is not None:
                return not self._starts_as_footnote(cells)
        return False

    def _starts_as_footnote(self, cells: Sequence[object]) -> bool:
        # A first column of sources or comments may well say `Source: census` on a row of data.
        return 0 in self.required and isinstance(cells[0], str) and bool(_SURE_FOOTNOTE(cells[0]))

    def is_footnote(self, cells: Sequence[object], after_gap: bool) -> bool:
        texts = [tidy(cell) for cell in cells]
        positions = self.header.positions.values()
        is_header = all(texts[at].lower() == self.header.headings[at].lower() for at in positions)
        is_rule = not any(letter.isalnum() for at in positions for letter in texts[at])
        if is_header or is_rule or self._starts_as_footnote(cells):
            return True
        if any(looks_like_number(cells[at]) for at in self.figures):
            return False
        first, *others = (text for text in texts if text)
        words = len(first.split())
        is_marked, is_prose = bool(_LIKELY_FOOTNOTE(first)), after_gap and words > 4
        # A figure that is mistyped must be reported, not skipped.
        if any(len(texts[at]) < 20 and re.search(r"\d", texts[at]) for at in self.figures):
            return (not others and words > 2) or is_prose
        if any(texts[at] for at in self.sufficient):
            return not others and (is_marked or is_prose)
        if 0 not in self.required and all(texts[at] for at in self.required):
            return False
        return is_marked or (not others and words > 1) or is_prose

    def misshapen(self, cells: Sequence[object]) -> str | None:
        """The cause and cure, if this line of text did not split as its writer meant."""
        if not self.delimiter:
            return None
        texts: Sequence[str] = cells  # type: ignore[assignment]
        line = self.delimiter.join(texts)
        if "\n" in line or "\r" in line:
            later = (part for text in texts for part in text.splitlines()[1:])
            if any(self._is_record(part, self.delimiter) for part in later):
                return "a quotation mark swallows the rows below. Close it or remove it."
        if any(map(tidy, texts[self.width :])) and not self.is_footnote(texts, after_gap=True):
            return self._too_long(texts)
        if not self.has_figure(cells) and not self._starts_as_footnote(cells):
            others = (other for other in DELIMITERS if other != self.delimiter)
            if any(self._is_record(line.strip(self.delimiter), other) for other in others):
                return (
                    f"{quoted(line)} is not split into cells as the headings are. "
                    f"Separate its cells with {self.delimiter!r}."
                )
        return None

    def watch_width(self, number: int, cells: Sequence[object]) -> None:
        """Remember a row of data that is too long, if only by empty cells, and may hold `1,234`."""
        pairs = (f"{cells[at]},{cells[at + 1]}" for at in self.figures)
        if self.delimiter == "," and len(cells) > self.width and any(map(_SPLIT_NUMBER, pairs)):
            self._suspects.append((number, len(cells), self._too_long(cells)))
        else:
            self._widths.add(len(cells))

    def split_numbers(self) -> list[tuple[int, str]]:
        """Some programs end every row with a comma. A split number lengthens only its own row."""
        return [(number, why) for number, width, why in self._suspects if self._widths != {width}]

    def _too_long(self, cells: Sequence[object]) -> str:
        return (
            f"{quoted(self.delimiter.join(map(str, cells)))} has {len(cells)} cells under "
            f"{self.width} headings. Put quotation marks round any number or text that holds "
            f"{self.delimiter!r}."
        )

    def _is_record(self, line: str, delimiter: str) -> bool:
        parts = line.split(delimiter)
        return len(parts) >= max(len(self.required), 2) and any(
            at < len(parts) and looks_like_number(parts[at]) for at in self.figures
        )

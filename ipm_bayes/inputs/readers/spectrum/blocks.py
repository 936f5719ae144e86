"""One projection's figures, from the tagged blocks of its .DP and .PJN files."""

import csv
import io
import re
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice
from math import nan
from typing import NamedTuple, TypeVar

import numpy as np

from ipm_bayes.errors import InputError
from ipm_bayes.files.words import tidy

QUANTITIES = ("people", "with_hiv", "on_art", "new_infections")

_Rows = list[list[str]]
_Part = TypeVar("_Part")


class Projection(NamedTuple):
    name: str  # for messages
    stem: str  # the file's name, less its ending
    region: str  # empty in a national file, and in some regional ones
    region_code: str  # empty in a national file
    country: str  # its ISO number
    version: str
    saved_in: int | None
    years: range
    counts: np.ndarray  # at ages 15 to 49, by quantity, sex and year

    @property
    def area(self) -> str:
        """Empty for a nation. A code is no name, since a survey numbers its provinces otherwise."""
        return self.region or (self.stem if self.region_code else "")


class _Layout(NamedTuple):
    """Where a block has its figures, in rows under its tag."""

    men: range  # aged 15 to 49
    to_women: int  # from each of those to the same age in women
    last: int


_BY_FIVE_YEARS = _Layout(range(15, 36, 3), 1, 55)  # each age has both sexes, men and women
_BY_AGE = _Layout(range(18, 53), 81, 164)
_BY_AGE_AND_RESIDENCE = _Layout(range(18, 53), 243, 488)
_BLOCKS = {
    "people": {
        "<BigPop MV3>": _BY_AGE,
        "<BigPop MV2>": _BY_AGE_AND_RESIDENCE,
        "<BigPop MV>": _BY_AGE,
    },
    # The blocks by single years of age are absent or zero in some versions.
    "with_hiv": {"<HIV MV>": _BY_FIVE_YEARS},
    "on_art": {"<OnART MV>": _BY_FIVE_YEARS},
    "new_infections": {"<NewInfections MV>": _BY_FIVE_YEARS},
}
_NOTES, _DATA = 2, 3  # columns
_LONGEST_BLOCK = 4_000_000  # letters
_MOST_ROWS = 600
_MOST_COPIES = 10  # of one block
_MOST_PEOPLE = 1e9
_END = "<End>"
_REGION = "<Projection Parameters - Subnational Region Name2>"
_USUAL_FIRST_YEAR = 1970
_SAVE_AGAIN = "Open it in a current Spectrum, view a result of AIM so that it runs, and save it."


class _Sheet(NamedTuple):
    text: str
    name: str

    def block(self, tag: str) -> _Rows:
        """A tag's rows, numbered from its own and with any `<End>`. None if the tag is absent."""
        return self._agreed(tag, self._copies(tag)) or []

    def cell(self, tag: str, row: int = 2, column: int = _DATA) -> str:
        cells = [
            tidy(rows[row][column]) if row < len(rows) and column < len(rows[row]) else ""
            for rows in self._copies(tag)
        ]
        return self._agreed(tag, cells) or ""

    def _copies(self, tag: str) -> list[_Rows]:
        found = re.finditer(f'{re.escape(tag)}(?<![^\r\n"]{re.escape(tag)})', self.text)
        return [self._rows_from(match.start()) for match in islice(found, _MOST_COPIES + 1)]

    def _agreed(self, tag: str, copies: list[_Part]) -> _Part | None:
        if len(copies) > _MOST_COPIES or any(copy != copies[0] for copy in copies):
            raise InputError(
                f"{self.name} repeats the block {tag}, so it is unclear which holds. {_SAVE_AGAIN}"
            )
        return copies[0] if copies else None

    def _rows_from(self, start: int) -> _Rows:
        lines = io.StringIO(self.text[start : start + _LONGEST_BLOCK], newline="")
        rows: _Rows = [[]]
        try:
            for row in islice(csv.reader(lines), 1, _MOST_ROWS):
                if row and row[0].startswith("<"):
                    return [*rows, [_END]] if row[0] == _END else rows
                rows.append(row)
        except csv.Error as error:
            raise InputError(f"{self.name} is damaged. {_SAVE_AGAIN}") from error
        return rows


def parse_projection(figures: str, header: str, name: str, stem: str) -> Projection:
    dp, pjn = _Sheet(figures, name), _Sheet(header, name)
    years = _years(dp)
    version = dp.cell("<ValidVers MV>") or pjn.cell("<Projection General>", 4)
    return Projection(
        name,
        stem,
        region=pjn.cell(_REGION),
        region_code=pjn.cell(_REGION, 3).lstrip("0"),
        country=pjn.cell("<Projection Parameters>"),
        version=version.replace(",", ".")[:20],
        saved_in=_saved_in(dp),
        years=years,
        counts=np.array([_adults(dp, quantity, years) for quantity in QUANTITIES]),
    )


def _saved_in(dp: _Sheet) -> int | None:
    """From the date as a spreadsheet counts days, or else as the computer's language writes it."""
    with suppress(InputError):  # no figure depends on the date
        if days := re.fullmatch(r"([4-6]\d{4})([.,]\d*)?", dp.cell("<ValidDate MV>")):
            return (date(1899, 12, 30) + timedelta(int(days[1]))).year
        if year := re.search(r"\b20\d\d\b", dp.cell("<ValidDate MV>", column=_NOTES)):
            return int(year[0])
    return None


def _years(dp: _Sheet) -> range:
    for suffix, row in (("MV2", 2), ("MV", 3)):
        first, final = (dp.cell(f"<{end}Year {suffix}>", row) for end in ("First", "Final"))
        if all(re.fullmatch(r"(19|2[01])\d\d", year) for year in (first, final)) and first <= final:
            return range(int(first), int(final) + 1)
    if dp.block("<General 3>") or dp.block("<General5>"):
        raise InputError(
            f"{dp.name} is in the format of Spectrum before 2016, which is not read. {_SAVE_AGAIN}"
        )
    raise InputError(
        f"{dp.name} does not give its years, so it is damaged or in an unknown format. "
        f"{_SAVE_AGAIN}"
    )


def _adults(dp: _Sheet, quantity: str, years: range) -> list[np.ndarray]:
    for tag, layout in _BLOCKS[quantity].items():
        if block := dp.block(tag):
            rows = [_filled(row[_DATA:]) for row in block]
            last = max((number for number, row in enumerate(rows) if row), default=0)
            # Rows that are not used, such as the rural ones, may be empty.
            if last != layout.last and block[layout.last + 1 :] != [[_END]]:
                raise InputError(
                    f"{dp.name}: the block {tag} has {last} rows in place of {layout.last}, so it "
                    f"is damaged or in an unknown format. {_SAVE_AGAIN}"
                )
            return [
                np.sum([_by_year(rows, row + shift, years, dp, tag) for row in layout.men], axis=0)
                for shift in (0, layout.to_women)
            ]
    raise InputError(
        f"{dp.name} has no block {next(iter(_BLOCKS[quantity]))}, so it holds no results on HIV, "
        f"is cut short or is in an unknown format. {_SAVE_AGAIN}"
    )


def _filled(cells: list[str]) -> list[str]:
    """Rows are padded to one width."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)]


def _by_year(rows: _Rows, row: int, years: range, dp: _Sheet, tag: str) -> list[float]:
    cells, place = rows[row], f"{dp.name}, row {row} under {tag}"
    if years[0] > _USUAL_FIRST_YEAR:
        # Such a projection may keep its figure for 1970 in front, which only the count shows.
        cells = cells[1:] if len(cells) == len(years) + 1 else cells
        is_aligned = len(cells) == len(years)
    else:
        # Decimal commas without quotation marks would split each figure into two whole numbers.
        is_aligned = len(cells) <= len(years) + 1 or any("." in c or "," in c for c in cells)
    if not is_aligned:
        raise InputError(
            f"{place}: there are {len(cells):,} figures for {len(years)} years, so the file is "
            f"damaged. {_SAVE_AGAIN}"
        )
    return [_number(cells[at]) if at < len(cells) else nan for at in range(len(years))]


def _number(cell: str) -> float:
    """NaN for what is no count of people, which matters only in the year that is taken."""
    try:
        value = float(cell.replace(",", "."))  # as a French or Portuguese computer may write it
    except ValueError:
        return nan
    return value if -1 < value < _MOST_PEOPLE else nan

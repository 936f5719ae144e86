"""The files of Naomi's output, in its zip or unpacked, and their figures for ages 15 to 49."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO

import pandas as pd

from ipm_bayes.errors import InputError
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.opening import (
    EXPORTS,
    INPUT_TABLE,
    RECORDS,
    first_bytes,
    members,
    open_archive,
    require_file,
    require_size,
    require_unpacked_size,
)
from ipm_bayes.files.sheets import Unpacked
from ipm_bayes.files.tables import Column, Table, read_table
from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.files.workbooks import is_zipped_workbook
from ipm_bayes.inputs.vocabulary import group_named

_INDICATORS = "indicators.csv"
_LONGEST_LINE = 100_000
_SECOND_QUARTER = re.compile(rb"(?m)^calendar_quarter_t2:\W*(CY\d{4}Q[1-4])")


class Output:
    """A zip, or with no `archive` the file of indicators and those beside it."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None = None) -> None:
        self._path, self._archive, self._name = path, archive, str(path)
        self._members = members(archive) if archive else []
        if archive:
            found = self._named(_INDICATORS)
            if len(found) != 1:
                raise InputError(
                    f"{path} holds {len(found) or 'no'} files named {_INDICATORS}, and should hold "
                    "one. Give the zip of outputs that Naomi makes for Spectrum."
                )
            require_unpacked_size(str(path), found, EXPORTS)
            self._name = f"{path}, {found[0].filename}"

    @cached_property
    def headings(self) -> set[str]:
        """Those of the indicators, squeezed. Empty unless they begin a file of ordinary lines."""
        with self._opened() as file:
            line = file.readline(_LONGEST_LINE).decode(errors="replace").rstrip()
        found = set(map(squeezed, re.split("[,;\t|]", line)))
        return found if "areaid" in found and not re.search("[\0\r]", line) else set()

    def indicators(self, wanted: re.Pattern[bytes]) -> Path | Unpacked:
        """The table, with blanks for lines that are not wanted, which keep the rows' numbers.

        Those lines are most of a file that can reach gigabytes.
        """
        if not self._archive and not self.headings:
            return self._path  # as a spreadsheet saved it
        kept = bytearray()
        with self._opened() as file:
            for number, line in enumerate(iter(partial(file.readline, _LONGEST_LINE), b"")):
                if len(line) == _LONGEST_LINE or number > EXPORTS.rows:
                    raise InputError(
                        f"{self._name} is not a table as Naomi writes it. Download it again."
                    )
                # The first row is kept too, so that a file of other ages does not pass for empty.
                if number < 2 or wanted.search(line):
                    kept += line
                    require_size(self._name, len(kept), RECORDS.file_bytes)
                else:
                    kept += b"\n"
        return Unpacked(self._name, bytes(kept))

    def holds(self, name: str) -> bool:
        return bool(self._named(name)) if self._archive else (self._path.parent / name).is_file()

    def labels(self, name: str) -> Unpacked:
        if not self.holds(name):
            raise InputError(
                f"{self._name} was saved without labels, and {name}, which holds them, is not "
                "beside it. Give Naomi's whole zip, or the folder that it unpacks to."
            )
        if self._archive:
            member = self._named(name)[0]
            require_unpacked_size(f"{self._path}, {name}", [member], INPUT_TABLE)
            return Unpacked(f"{self._path}, {name}", self._archive.read(member))
        require_file(path := self._path.parent / name, INPUT_TABLE)
        return Unpacked(name, first_bytes(path, -1))

    def estimates_quarter(self) -> str | None:
        """Naomi's second time point. The first is its survey's, and later ones are projections."""
        for name in ("fit/model_options.yml", "info/options.yml"):
            if self.holds(name) and (found := _SECOND_QUARTER.search(self.labels(name).data)):
                return found[1].decode()
        return None

    def _named(self, name: str) -> list[zipfile.ZipInfo]:
        return [member for found, member in self._members if found == Path(name).name]

    def _opened(self) -> IO[bytes]:
        if self._archive:
            return self._archive.open(self._named(_INDICATORS)[0])
        return self._path.open("rb")


@contextmanager
def open_output(path: Path) -> Iterator[Output]:
    if path.is_dir():
        path /= _INDICATORS
    require_file(path, EXPORTS)
    if first_bytes(path).startswith(b"PK"):
        with open_archive(path) as archive:
            if not is_zipped_workbook(archive.namelist()):
                yield Output(path, archive)
                return
    yield Output(path)


_AREA_LABELS = (
    Column("area_level", "number", filled=True),
    Column("area_level_label", required=False),
    Column("area_name", filled=True),
)
_AREA_ID = Column("area_id", filled=True)
_QUARTER = Column("calendar_quarter", aliases=("quarter_id",), filled=True)
_QUARTER_LABEL = Column("quarter_label", required=False)
_ESTIMATES = (
    Column("mean", "number"),
    *(Column(name, "number", required=False) for name in ("mode", "se", "lower", "upper")),
)
_AGES = ("y015_049", "15_49")
_AGES_IN_A_LINE = rb"15\D{1,4}0?49"
_MEASURE_OF = {
    "population": "population",
    "prevalence": "prevalence",
    "hiv_prevalence": "prevalence",
    "art_coverage": "art_coverage",
    "infections": "new_infections",
    "new_infections": "new_infections",
}


def read_indicators(path: Path, messages: Messages) -> tuple[pd.DataFrame, str | None]:
    """The usable figures for ages 15 to 49, and any quarter that the estimates are for."""
    with open_output(path) as output:
        table, frame, labels = _labelled(output)
        quarter = output.estimates_quarter()
    messages.remarks += [
        remark
        for read in (table, *labels)
        for remark in (*read.remarks, *read.warnings)
        if "did not use the columns" not in remark
    ]
    if (frame["mean"].isna() & frame["mode"].notna()).any():
        messages.remarks.append(f"{table.name}: where there is no mean, the mode was taken.")
    places = [table.place(index) for index in frame.index]
    figures = pd.DataFrame(
        {
            "level": frame["area_level"].astype(int),
            "level_label": frame["area_level_label"].fillna(""),
            "id": frame["area_id"],
            "name": frame["area_name"],
            "group": frame["sex"].fillna("").map(group_named),
            "quarter": list(map(_calendar_quarter, frame["calendar_quarter"], places)),
            "quarter_label": frame["quarter_label"].fillna(""),
            "measure": frame["indicator"].map(_MEASURE_OF),
            "estimate": frame["mean"].fillna(frame["mode"]),
            "place": places,
        }
    )
    return figures.join(frame[["se", "lower", "upper"]]), quarter


def _labelled(output: Output) -> tuple[Table, pd.DataFrame, list[Table]]:
    """The table, its wanted rows with every label, and the other tables that gave labels."""
    labels = list[Table]()

    def lacks(column: str) -> bool:
        return bool(output.headings) and squeezed(column) not in output.headings

    def meta(topic: str, *columns: Column) -> pd.DataFrame:
        labels.append(read_table(output.labels(f"meta_{topic}.csv"), columns))
        return labels[-1].frame

    # Codes win over labels, which Naomi translates. The layout of 2019 has labels or numbers.
    coded, meanings = [], {}
    for name in ("age_group", "indicator"):
        column = Column(name, "keyword", aliases=(f"{name}_label",))
        if lacks(name) and lacks(f"{name}_label") and not lacks(f"{name}_id"):
            number = Column(f"{name}_id", "keyword")
            meanings[name] = dict(meta(name, number, column).to_numpy())
            column = replace(column, aliases=(number.name,))
        coded.append(column)
    has_names = lacks("area_id") or not (lacks("area_name") or lacks("area_level"))
    wanted = _AGES_IN_A_LINE
    if "age_group" in meanings:
        numbers = [str(at) for at, ages in meanings["age_group"].items() if ages in _AGES]
        wanted = rf"(?<![\w.])(?:{'|'.join(map(re.escape, numbers))})(?![\w.])".encode()
    columns = [_AREA_ID, Column("sex", "keyword"), *coded, _QUARTER, _QUARTER_LABEL, *_ESTIMATES]
    table = read_table(
        output.indicators(re.compile(wanted)),
        [*_AREA_LABELS, *columns] if has_names else columns,
        limits=replace(RECORDS, rows=EXPORTS.rows),
    )
    frame = table.frame
    frame = frame.assign(**{name: frame[name].map(meanings[name]) for name in meanings})
    frame = frame[frame["age_group"].isin(_AGES) & frame["indicator"].isin(_MEASURE_OF)]
    if frame.empty:
        raise InputError(f"{table.name} has no figures for ages 15 to 49. Use Naomi's full output.")
    if not has_names:
        areas = meta("area", _AREA_ID, *_AREA_LABELS)
        frame = _with_areas(frame, areas, labels[-1].name)
    if lacks("quarter_label") and output.holds("meta_period.csv"):
        # The quarter is written here as it is in the figures: by its code, or by its number.
        key = "quarter_id" if lacks("calendar_quarter") else "calendar_quarter"
        periods = meta("period", Column(key), _QUARTER_LABEL).dropna()
        frame = frame.assign(quarter_label=frame["calendar_quarter"].map(dict(periods.to_numpy())))
    return table, frame, labels


def _with_areas(frame: pd.DataFrame, areas: pd.DataFrame, name: str) -> pd.DataFrame:
    areas = areas.drop_duplicates()
    counts = areas["area_id"].value_counts()
    if unclear := [area for area in frame["area_id"].unique() if counts.get(area) != 1]:
        raise InputError(
            f"{name} does not give one name and level for {listed(map(quoted, unclear))}. "
            "Use the file that came with this indicators.csv."
        )
    return frame.join(areas.set_index("area_id"), on="area_id")


def _calendar_quarter(text: str, place: str) -> str:
    if match := re.fullmatch(r"(?i)(?:CY)?(\d{4}) ?Q([1-4])", text):
        return f"CY{match[1]}Q{match[2]}"
    if re.fullmatch(r"\d{3}(\.0*)?", text):  # quarters are numbered from the start of 1900
        years, quarter = divmod(int(text[:3]) - 1, 4)
        return f"CY{1900 + years}Q{quarter + 1}"
    raise InputError(f"{place}: {quoted(text)} is not a quarter. Write it as in CY2016Q1.")

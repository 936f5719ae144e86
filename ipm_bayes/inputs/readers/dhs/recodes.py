"""Stata and SPSS recode files, of which only the wanted variables are read."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults, require_known
from ipm_bayes.files.archives import first_bytes, members, open_archive
from ipm_bayes.files.limits import EXPORTS, require_file, require_unpacked_size
from ipm_bayes.files.words import listed, tidy

_OF_EACH_SEX = {
    "v000": "the survey's code",
    "v001": "cluster",
    "v002": "household",
    "v003": "line number",
    "v012": "age",
    "v024": "province",
    "v034": "partner's line number",
    "v502": "marital status",
    "v527": "time since last sex",
    "v531": "age at first sex",
}
MEANINGS = {
    **_OF_EACH_SEX,
    **{f"m{name}": meaning for name, meaning in _OF_EACH_SEX.items()},
    "mv483": "circumcision",
    "mv483d": "traditional circumcision",
    "mv483e": "medical circumcision",
    "aidsex": "sex",
    "hivclust": "cluster",
    "hivnumb": "household",
    "hivline": "line number",
    "hiv03": "test result",
    "hiv05": "HIV sample weight",
}
_RECODES = {"ir": "women's", "mr": "men's", "ar": "HIV", "cr": "couples'"}
_STATA_VERSIONS = (104, 105, 108, 110, 111, 113, 114, 115)
_MOST_RECORDS = 2_000_000


class Variables:
    """Which of a file's variables stand for each standard one."""

    def __init__(self, overrides: Mapping[str, str]) -> None:
        self.overrides = {
            standard.strip().lower(): [part.strip().lower() for part in own.split("+")]
            for standard, own in overrides.items()
        }
        for standard, own in self.overrides.items():
            require_known("DHS variable", standard, MEANINGS)
            if len(own) > 1 and MEANINGS[standard] not in ("cluster", "household"):
                raise InputError(
                    f"Only a cluster or household can be several variables, not {standard}."
                )

    def find(self, standard: str, held: Iterable[str], *, both_sexes: bool = False) -> list[str]:
        """In a file of both sexes, the men's variables have the women's names."""
        twin = standard.removeprefix("m") if both_sexes else standard
        own = self.overrides.get(standard) or self.overrides.get(twin)
        names = own or [standard if standard in held else twin]
        if standard == "mv034":  # one variable for each wife
            pattern = re.compile(rf"{re.escape(names[0])}[_$]0?\d")
            return [name for name in held if pattern.fullmatch(name)] or names
        return names


class Recode:
    """An open recode file."""

    def __init__(self, path: Path, name: str, recode: str, variables: Variables) -> None:
        self.path, self.name, self.recode, self.variables = path, name, recode, variables
        start = first_bytes(path)
        self.is_spss = start.startswith((b"$FL2", b"$FL3"))
        is_old_stata = len(start) > 3 and start[0] in _STATA_VERSIONS and start[1] in (1, 2)
        if not (self.is_spss or is_old_stata or start.startswith(b"<stata_dta>")):
            raise InputError(
                f"{name} is not a Stata or SPSS file. Download the survey as .DTA or .SAV."
            )
        _, self.meta = self._read(metadataonly=True)
        if (self.meta.number_rows or 0) > _MOST_RECORDS:
            raise InputError(f"{name} has over {_MOST_RECORDS:,} records. Give a single survey.")
        self.held = {variable.lower(): variable for variable in self.meta.column_names if variable}

    def _read(self, **options: Any) -> tuple[pd.DataFrame, Any]:
        import pyreadstat

        read = pyreadstat.read_sav if self.is_spss else pyreadstat.read_dta
        # SPSS marks codes such as 9 as missing, where Stata keeps them.
        options |= {"user_missing": self.is_spss, "disable_datetime_conversion": True}
        try:
            try:
                return read(str(self.path), **options)
            except (UnicodeError, pyreadstat.ReadstatError):  # labels in an undeclared code page
                return read(str(self.path), encoding="latin1", **options)
        except Exception as error:
            raise InputError(f"{self.name} is damaged or cut short. Download it again.") from error

    def read(
        self, required: Iterable[str], optional: Iterable[str] = (), *, both_sexes: bool = False
    ) -> dict[str, pd.DataFrame]:
        """The columns that stand for each standard variable. Absent optional ones are left out."""
        found, faults, required = {}, [], list(required)
        for standard in (*required, *optional):
            names = self.variables.find(standard, self.held, both_sexes=both_sexes)
            if absent := [name for name in names if name not in self.held]:
                if standard in required or standard in self.variables.overrides:
                    faults.append((standard, listed(absent)))
            else:
                found[standard] = [self.held[name] for name in names]
        if len(faults) >= max(len(required), 3):
            raise InputError(
                f"{self.name} has none of {listed(required, 12)}. Check that it is the "
                f"{_RECODES[self.recode]} file, which has {self.recode.upper()} in its name."
            )
        raise_faults(
            f"{self.name} has no variable {absent} ({MEANINGS[standard]}). "
            f"Name the survey's own, as in --variable {standard}=NAME."
            for standard, absent in faults
        )
        frame, _ = self._read(usecols=sorted({name for names in found.values() for name in names}))
        if frame.empty:
            raise InputError(f"{self.name} has no records. Download it again.")
        return {standard: frame[names] for standard, names in found.items()}

    def labels(self, variable: str) -> dict[float, str]:
        labels = self.meta.variable_value_labels.get(variable, {})
        return {code: tidy(text) for code, text in labels.items()}


def codes(columns: pd.DataFrame, name: str) -> pd.Series:
    """A variable's numeric codes."""
    raw = columns.iloc[:, 0]
    values = pd.to_numeric(raw, errors="coerce").astype(float)
    if (raw[values.isna()].dropna().astype(str).str.strip() != "").any():
        raise InputError(f"{name}: {raw.name} holds text. Use a file with DHS's numeric codes.")
    return values


def household(cluster: pd.DataFrame, number: pd.DataFrame, name: str) -> pd.Series:
    """One key for each household, NaN where a part of it is missing."""
    parts = [codes(frame[[part]], name) for frame in (cluster, number) for part in frame.columns]
    keys = pd.Series([" ".join(map(repr, key)) for key in zip(*parts, strict=True)], dtype=object)
    return keys.where(pd.concat(parts, axis=1).notna().all(axis=1))


@contextmanager
def open_recode(path: Path, recode: str, variables: Variables) -> Iterator[Recode]:
    require_file(path, EXPORTS)
    if not first_bytes(path).startswith(b"PK"):
        yield Recode(path, str(path), recode, variables)
        return
    # The folder is private to this user, and goes as soon as the file is read.
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "recode")
        with open_archive(path) as archive:
            member = _member(archive, path, recode)
            require_unpacked_size(str(path), [member], EXPORTS)
            with archive.open(member) as packed, unpacked.open("wb") as file:
                shutil.copyfileobj(packed, file)
        yield Recode(unpacked, f"{path}, {member.filename}", recode, variables)


def _member(archive: zipfile.ZipFile, path: Path, recode: str) -> zipfile.ZipInfo:
    data = [(name, member) for name, member in members(archive) if name.endswith((".dta", ".sav"))]
    if not data:
        raise InputError(
            f"{path} holds no .DTA or .SAV file. Download the survey for Stata or SPSS, "
            "and unpack any zip that holds further zips."
        )
    matching = [(name, member) for name, member in data if name[2:4] == recode] or data
    if len({name[:-4] for name, _ in matching}) > 1:
        raise InputError(
            f"{path} holds {listed(member.filename for _, member in matching)}. "
            f"Unpack it and name the {_RECODES[recode]} file."
        )
    return matching[0][1]

"""DHS's recode files, and their standard variables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ipm_bayes.errors import InputError, raise_faults
from ipm_bayes.files.messages import Messages
from ipm_bayes.files.words import listed
from ipm_bayes.inputs.readers.survey.records import Records, Role, codes, open_records, own_names

_OF_EACH_SEX = {
    "v000": "the survey's code",
    "v001": "cluster",
    "v002": "household",
    "v003": "line number",
    "v007": "year of the interview",
    "v008": "month of the interview, counted from 1900",
    "v012": "age",
    "v020": "ever-married sample",
    "v021": "sampling unit",
    "v022": "stratum",
    "v023": "sampling domain",
    "v024": "province",
    "v025": "urban or rural",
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

Variables = dict[str, list[str]]  # the survey's own, by the standard one that they stand for


def dhs_variables(overrides: Mapping[str, str]) -> Variables:
    variables = {}
    for standard, own in own_names(overrides, "DHS", MEANINGS).items():
        if "+" in own and MEANINGS[standard] not in ("cluster", "household"):
            raise InputError(
                f"Only a cluster or household can be several variables, not {standard}."
            )
        variables[standard] = [part.strip() for part in own.split("+")]
    return variables


class Recode:
    """An open recode file."""

    def __init__(self, records: Records, recode: str, variables: Variables) -> None:
        self.records, self.recode, self.variables = records, recode, variables
        self.name, self.held = records.name, records.held

    def find(self, standard: str, both_sexes: bool = False) -> list[str]:
        """In a file of both sexes, the men's variables have the women's names."""
        twin = standard.removeprefix("m") if both_sexes else standard
        own = self.variables.get(standard) or self.variables.get(twin)
        names = own or [standard if standard in self.held else twin]
        if standard in ("v034", "mv034"):
            # There is one variable for each wife, which women share in a file of both sexes.
            pattern = re.compile(rf"{re.escape(names[0])}([_$]0?\d)?")
            return [name for name in self.held if pattern.fullmatch(name)] or names
        return names

    def read(
        self, required: Sequence[str], optional: Sequence[str] = (), *, both_sexes: bool = False
    ) -> dict[str, pd.DataFrame]:
        """The columns that stand for each standard variable. Absent optional ones are left out."""
        found, faults = {}, []
        for standard in (*required, *optional):
            names = self.find(standard, both_sexes)
            if not (absent := [name for name in names if name not in self.held]):
                found[standard] = [self.held[name] for name in names]
            elif standard in required or standard in self.variables:
                faults.append(
                    f"{self.name} has no variable {listed(absent)} ({MEANINGS[standard]}). "
                    f"Name the survey's own, as in --variable {standard}=NAME."
                )
        if len(faults) >= max(len(required), 3):
            raise InputError(
                f"{self.name} has none of {listed(required, 12)}. Check that it is the "
                f"{_RECODES[self.recode]} file, which has {self.recode.upper()} in its name."
            )
        raise_faults(faults)
        frame = self.records.load(name for names in found.values() for name in names)
        return {standard: frame[names] for standard, names in found.items()}


def key(name: str, *variables: pd.DataFrame) -> pd.Series:
    """One key for each household or cluster, NaN where a part of it is missing."""
    parts = [codes(frame[[part]], name) for frame in variables for part in frame.columns]
    keys = pd.Series([" ".join(map(repr, key)) for key in zip(*parts, strict=True)], dtype=object)
    return keys.where(pd.concat(parts, axis=1).notna().all(axis=1))


@contextmanager
def open_recode(path: Path, recode: str, variables: Variables) -> Iterator[Recode]:
    with open_records(path, Role(_RECODES[recode], f"^..{recode}"), Messages()) as records:
        yield Recode(records, recode, variables)

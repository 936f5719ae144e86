"""A user's counts of couples and of infections, and their likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betainc, gammainc, gammaln, xlogy

from ipm_bayes.couples.equations import Number, Values, competing_share
from ipm_bayes.couples.ranges import SIX_SOURCES, Analysis, Ranges
from ipm_bayes.couples.reading import COUNTRY, Messages, repeated_countries
from ipm_bayes.errors import raise_faults, suggest
from ipm_bayes.files.opening import INPUT_TABLE
from ipm_bayes.files.tables import Column, Source, read_table
from ipm_bayes.files.words import keyword, listed, quoted

_BY_STATUS = ("couples_both_negative", "couples_both_positive", "couples_discordant")
_BY_SEX = ("couples_woman_positive", "couples_man_positive")
_BY_SOURCE = ("linked_infections", "unlinked_infections")
_COLUMNS = (*_BY_STATUS, *_BY_SEX, *_BY_SOURCE, "person_years")
_MOST_COUNT = 1e9


@dataclass(frozen=True, eq=False)
class Counts:
    """One kind of observation: a multinomial over several cells, or one Poisson count."""

    name: str
    cells: tuple[str, ...]
    rows: np.ndarray  # positions of the countries that have it
    observed: np.ndarray  # by those countries and cell
    exposure: np.ndarray  # the multinomial's total, or person-years

    @property
    def is_poisson(self) -> bool:
        return len(self.cells) == 1

    def rates(self, analysis: Analysis, values: Values) -> list[Number]:
        """Each cell's chance or rate, from the inputs and results by country."""
        # As in the 2013 paper, a yearly risk stands for a rate per person-year.
        within, external = values["within_risk"], values[analysis.external_risk]
        if self.is_poisson:
            rates = [within if self.name == "linked_infections" else external]
        elif self.cells == _BY_SOURCE:
            rates = [competing_share(within, external), competing_share(external, within)]
        elif self.cells == _BY_SEX:
            rates = [values["woman_positive"], 1 - values["woman_positive"]]
        else:
            positive, discordant = values["both_positive"], values["discordant"]
            rates = [1 - positive - discordant, positive, discordant]
        return [rate[..., self.rows] for rate in rates]

    def log_likelihood(self, rates: np.ndarray) -> np.ndarray:
        """For each country, from rates by country and cell. Weighted counts are not rounded."""
        cells = (xlogy(self.observed, rates) - gammaln(self.observed + 1)).sum(axis=-1)
        if self.is_poisson:
            return cells + xlogy(self.observed[:, 0], self.exposure) - rates[..., 0] * self.exposure
        return cells + gammaln(self.exposure + 1)

    def chance_of_at_least(self, count: np.ndarray, rates: np.ndarray) -> np.ndarray:
        """Each cell's upper tail."""
        exposure, some = self.exposure[:, None], np.maximum(count, 1e-9)
        if self.is_poisson:
            return np.where(count > 0, gammainc(some, rates * exposure), 1)
        others = exposure - count + 1
        tail = betainc(some, np.maximum(others, 1e-9), rates)
        return np.select([count <= 0, others <= 0], [1, 0], tail)


def read_counts(source: Source, ranges: Ranges, messages: Messages) -> pd.DataFrame:
    """The counts that the analysis can use, by country in the table's order."""
    columns = [COUNTRY, *(Column(name, "number", required=False) for name in _COLUMNS)]
    table = read_table(source, columns, name="counts", limits=INPUT_TABLE, defer_faults=True)
    frame, faults = table.frame.copy(), [*table.faults]
    by_sex = frame["couples_woman_positive"] + frame["couples_man_positive"]
    frame["couples_discordant"] = frame["couples_discordant"].fillna(by_sex)
    frame["country"] = [_spelt_as_in(ranges.countries, name) for name in frame["country"]]
    table.frame["country"] = frame["country"]
    faults += repeated_countries(table)
    for index, row in frame.iterrows():
        if index not in table.faulty_rows:
            faults += [f"{table.place(index)}: {cause}" for cause in _faults(row, ranges)]
    raise_faults(faults)
    messages.add_table(table)
    frame = frame.set_index("country")
    if ranges.analysis is not SIX_SOURCES:
        if unused := [name for name in _BY_STATUS if name in table.present]:
            messages.remarks.append(
                f"{table.name}: the external share does not depend on {listed(unused)}."
            )
        frame[list(_BY_STATUS)] = np.nan
    return frame.loc[[name for name in ranges.countries if name in frame.index]]


def _spelt_as_in(countries: Sequence[str], name: object) -> object:
    if not isinstance(name, str) or name in countries:
        return name
    alike = [country for country in countries if keyword(country) == keyword(name)]
    return alike[0] if len(alike) == 1 else name


def _faults(row: pd.Series, ranges: Ranges) -> Iterator[str]:
    has = {name for name in _COLUMNS if pd.notna(row[name])}
    if row["country"] not in ranges.by_country:
        cure = suggest(row["country"], ranges.countries)
        yield f"{quoted(row['country'])} is not in the table of countries. {cure}"
    for name in _COLUMNS:
        if row[name] < 0 or row[name] > _MOST_COUNT:
            yield f"{name} is {row[name]:g}. Give a count from 0 to {_MOST_COUNT:,.0f}."
    if len(has & {*_BY_SEX}) == 1:
        yield f"give both {listed(_BY_SEX)}, or neither."
    elif has & {*_BY_STATUS[:2]} and not has >= {*_BY_STATUS} and ranges.analysis is SIX_SOURCES:
        yield f"couples by status are incomplete. Give {listed(_BY_STATUS)} (or {listed(_BY_SEX)})."
    if row[list(_BY_SEX)].sum() > row["couples_discordant"] + 1:
        yield f"{listed(_BY_SEX)} sum to more than couples_discordant. Check the three."
    if "person_years" not in has and len(has & {*_BY_SOURCE}) == 1:
        yield f"one count says nothing alone. Give person_years, or {listed(_BY_SOURCE)}."
    elif "person_years" in has and not has & {*_BY_SOURCE}:
        yield f"person_years has no infections beside it. Give {listed(_BY_SOURCE)}, even if 0."
    elif row["person_years"] == 0:
        yield "person_years is 0. Give the years of follow-up, or leave it blank."
    elif row[list(_BY_SOURCE)].sum() > row["person_years"]:
        yield "there are more infections than person_years. Give years, not hundreds of years."
    elif not observations(row.to_frame().T, ranges.analysis) and len(has & {*_BY_SEX}) != 1:
        yield (
            "it has no counts that this model can use. Remove the row, or give couples by status "
            f"({listed(_BY_SEX)}) or a cohort's {listed(_BY_SOURCE)}."
        )


def observations(counts: pd.DataFrame, analysis: Analysis) -> list[Counts]:
    """The counts, sorted into kinds. Rows are positions in `counts`."""
    counts = counts[list(_COLUMNS)].astype(float)
    years = counts["person_years"].to_numpy()
    kinds: dict[str, tuple[str, ...]] = {name: (name,) for name in _BY_SOURCE}
    kinds |= {"infections_by_source": _BY_SOURCE, "discordant_by_sex": _BY_SEX}
    if analysis is SIX_SOURCES:
        kinds["couples_by_status"] = _BY_STATUS
    found = []
    for name, cells in kinds.items():
        observed = counts[list(cells)].to_numpy()
        exposure = years if len(cells) == 1 else observed.sum(axis=1)
        usable = ~np.isnan(observed).any(axis=1) & (exposure > 0)
        if cells == _BY_SOURCE:
            usable &= np.isnan(years)  # else the two Poisson counts hold the same information
        if len(rows := np.flatnonzero(usable)):
            found.append(Counts(name, cells, rows, observed[rows], exposure[rows]))
    return found

"""One source's cells to rows of the input table, with their names and scales understood."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isnan

from ipm_bayes.errors import MOST_FAULTS, suggest
from ipm_bayes.files.messages import Messages, once_each
from ipm_bayes.files.numbers import could_be_either
from ipm_bayes.files.tables import Table
from ipm_bayes.files.words import counted, keyword, quoted
from ipm_bayes.inputs.row_faults import row_faults
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import (
    FRACTIONS,
    MEASURES,
    USUAL_GROUPS,
    measure_named,
    row_group_named,
)

_LEVELS = ("estimate", "lower", "upper")
_RATIOS = (*FRACTIONS, "incidence")
_LONGEST_NAME = 200
# Headings of columns that are not read, but that could change what a row means.
_UNIT = ("unit", "units", "unite", "unidade", "scale")
_AGE_OR_SEX = ("age", "age_group", "sex", "sexe", "sexo")
_STANDARD_ERROR = ("se", "standard_error", "std_error", "std_err", "erreur_type", "erro_padrao")


@dataclass
class Parsed(Messages):
    """Rows that are sound, that have a fault and that have no estimate."""

    rows: list[Row] = field(default_factory=list)
    refused: list[Row] = field(default_factory=list)
    unfilled: list[Row] = field(default_factory=list)


def parse(table: Table) -> Parsed:
    found = Parsed(faults=list(table.faults))
    texts = dict.fromkeys(("province", "measure", "group", "source"), "")
    frame = table.frame.fillna(texts)
    in_percent = [column for column in _LEVELS if table.headed_percent(column)]
    two_ways = []
    for index, cells in enumerate(frame.itertuples(index=False, name=None)):
        written = Row._make((*cells, table.place(index)))
        row = written._replace(
            measure=measure_named(written.measure) or "", group=row_group_named(written.group) or ""
        )
        if isnan(row.estimate) and index not in table.faulty_rows:
            found.unfilled.append(row)
            continue
        faults = list(_name_faults(written, row, explain=len(found.faults) <= MOST_FAULTS))
        if not faults and index not in table.faulty_rows:
            for column in in_percent:
                if row.measure in _RATIOS and "%" not in table.written(index, column):
                    row = row._replace(**{column: getattr(row, column) / 100})
            for is_fault, why in _scale_slips(table, index, row):
                if is_fault:
                    faults.append(f"{row.place}: {why}")
                else:
                    two_ways.append(("two ways", f"{row.place}: {why}"))
            faults = faults or row_faults(row)
        found.faults += faults
        (found.refused if faults or index in table.faulty_rows else found.rows).append(row)
    found.faults[:0] = _percent_column(table, [*found.rows, *found.refused])
    found.warnings += once_each(two_ways)
    found.warnings += [
        f"{table.name}: standard errors in {quoted(heading)} are not used. "
        "Give 95% bounds as 'lower' and 'upper', or the sample size as 'n'."
        for heading in table.unused
        if keyword(heading) in _STANDARD_ERROR
    ]
    found.warnings += [
        f"{table.name}: the column {quoted(heading)} is not used. Every row is taken to be for "
        "ages 15 to 49 and for the sex that its group names, in people, fractions or years."
        for heading in table.unused
        if keyword(heading) in (*_UNIT, *_AGE_OR_SEX)
    ]
    if in_percent:
        found.warnings.append(
            f"{table.name}: the heading of '{in_percent[0]}' says percent, so its shares, "
            "prevalences, coverages and incidences were divided by 100."
        )
    if found.unfilled:
        found.remarks.append(
            f"{table.name}: skipped {counted(len(found.unfilled), 'row')} with no estimate."
        )
    return found


def _name_faults(written: Row, row: Row, explain: bool) -> Iterator[str]:
    for column in ("province", "measure", "group"):
        text = getattr(written, column)
        if not text:
            yield f"{row.place}: the {column} is missing. Fill it in on every row."
        elif len(text) > _LONGEST_NAME:
            cure = f"Shorten it to {_LONGEST_NAME} letters."
            yield f"{row.place}: the {column} {quoted(text)} is too long. {cure}"
        elif not getattr(row, column):
            known = MEASURES if column == "measure" else USUAL_GROUPS
            cure = suggest(keyword(text[:80]), known) if explain else ""
            yield f"{row.place}: unknown {column} {quoted(text)}. {cure}"


def _scale_slips(table: Table, index: int, row: Row) -> Iterator[tuple[bool, str]]:
    """Counts that were written as percentages, or with what may be a thousands separator."""
    counts = ["n"] * row.has_n + ([] if row.measure in _RATIOS else ["estimate"])
    if row.has_bounds and row.measure not in _RATIOS:
        counts += ["lower", "upper"]
    for column in counts:
        text, value = table.written(index, column), getattr(row, column)
        what = f"{row.measure if column == 'estimate' else column} {quoted(text)}"
        is_count = value < 20 if column == "n" else row.measure != "years_active"
        if "%" in text:
            yield True, f"{what} cannot be a percentage. Give the number itself."
        elif is_count and value < 1000 and could_be_either(text):
            yield (
                "," in text or row.measure == "population",
                f"{what} reads as {value:g}, going by the table's other decimals, but could be "
                f"{value * 1000:.0f}. Write {value * 1000:.0f}, or round it to two decimals.",
            )


def _percent_column(table: Table, rows: list[Row]) -> list[str]:
    values = [row.estimate for row in rows if row.measure in FRACTIONS]
    past_one = sum(1 < value <= 100 for value in values)
    if past_one < max(3, len(values) / 2):
        return []
    return [
        f"{table.name}: the whole column of estimates looks like percentages. If so, divide "
        "every share, prevalence and coverage by 100, with their bounds and those under 1 too."
    ]

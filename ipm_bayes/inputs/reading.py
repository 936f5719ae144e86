"""Files and DataFrames to one checked input table."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from ipm_bayes.errors import (
    InputError,
    InputWarning,
    issue_warnings,
    raise_faults,
    require_whole_number,
)
from ipm_bayes.files.encodings import stated_encoding
from ipm_bayes.files.grids import Grids, read_grids
from ipm_bayes.files.opening import INPUT_TABLE, require_few_rows, without_folders
from ipm_bayes.files.tables import Source
from ipm_bayes.files.workbooks import ArchiveError
from ipm_bayes.inputs import key_populations, provinces, slips
from ipm_bayes.inputs.faults import (
    infections_past_population,
    population_faults,
    share_faults,
    without_duplicates,
)
from ipm_bayes.inputs.joining import joined, tell_sources_apart
from ipm_bayes.inputs.marital_status import settle_marital_status
from ipm_bayes.inputs.parsing import Parsed, parse
from ipm_bayes.inputs.parsing.phrases import is_known
from ipm_bayes.inputs.table import Inputs
from ipm_bayes.inputs.vocabulary import COLUMNS, SOURCE_SHEETS, input_table, means_national


@dataclass
class _Sources(Parsed):
    all_read: bool = True  # false if any could not be read at all
    earlier_warnings: list[str] = field(default_factory=list)  # that `Inputs` bring with them
    new_places: list[set[str]] = field(default_factory=list)  # the rows of each other source


def read_inputs(
    *sources: Source | Inputs | Iterable[Source | Inputs],
    year: int | Iterable[int] | None = None,
    encoding: str | None = None,
) -> Inputs:
    """Read tables, join them and check them, ready for `fit`.

    A table can be laid out as a census, a survey report, a fact sheet or an export gives it. It
    can also have one observation a row, in the columns province, measure, group and estimate, and
    perhaps n, lower, upper, sd and source. Only each province's population is required.

    Args:
        sources: Any mix of paths, DataFrames, `Inputs` and lists of them. A path names a text
            table, such as a CSV file, or a workbook. A workbook's visible sheet with one
            observation a row is read, or else the published tables on all its visible sheets.
            `book.xlsx#Sheet` picks one sheet.
        year: The year, or years, to take from any table that gives a figure for several years.
            A table with only one year is used whole. By default, no year is chosen.
        encoding: The encoding of any text file that is not Unicode, such as `cp1252` or
            `mac_roman`. By default it is guessed, and a remark shows how names came out.

    Returns:
        The joined table, as `Inputs`. Read its `remarks`, which say how each source was
        understood, and what was left out or assumed.

    Raises:
        InputError: If a table cannot be used. It lists the faults, up to 100 of them.

    Warns:
        InputWarning: If a row can be used but may be a slip, such as a percentage with no sign.

    Example:
        >>> inputs = ipm.read_inputs("my_census.csv", "my_survey.csv")
        >>> inputs
        <Inputs: 8 rows, 2 provinces: North and South>
        >>> print(inputs.population.loc["North", "men"])
        940000.0
    """
    given = list(_flattened(sources))
    if not given:
        raise InputError("No input was given. Name a file or pass a DataFrame.")
    with stated_encoding(encoding):
        found = _parse_all(given, _years(year))
    tell_sources_apart(found)
    settle_marital_status(found)
    found.rows, found.refused = map(key_populations.set_counts_apart, (found.rows, found.refused))
    rows, duplicates = without_duplicates(key_populations.counts_as_shares(joined(found), found))
    faults = [
        *found.faults,
        *duplicates,
        *(population_faults(rows, found.refused) if found.all_read else ()),
        *infections_past_population(rows),
        *share_faults(rows),
    ]
    if not rows and not faults:
        faults = [_nothing_to_fit(found)]
    if faults:  # a column or a row that was passed over may be what explains one
        issue_warnings(
            without_folders([*found.warnings, *found.lost_populations], given), InputWarning
        )
    raise_faults(faults)
    for places in found.new_places:
        own = [row for row in rows if row.place in places]
        found.remarks += slips.row_remarks(own)
        found.warnings += slips.row_warnings(own)
    remarks = without_folders([*found.remarks, *slips.table_remarks(rows)], given)
    warnings = without_folders(
        [*found.warnings, *slips.table_warnings(rows, found.unfilled)], given
    )
    new = [warning for warning in dict.fromkeys(warnings) if warning not in remarks]
    issue_warnings(new, InputWarning)
    return Inputs(
        input_table(row[:-1] for row in rows), remarks, [*found.earlier_warnings, *warnings]
    )


def grids_of(source: Source, name: str = "DataFrame") -> Grids:
    """The tables in a source. It says what to do with a zip that another command reads."""
    try:
        return read_grids(source, COLUMNS, is_known, name, INPUT_TABLE, SOURCE_SHEETS)
    except ArchiveError as error:
        members = [member.lower() for member in error.members]
        if any(member.endswith("indicators.csv") for member in members):
            what = "Naomi output. Turn it into a table with `ipm-bayes naomi`."
        elif any(member.endswith((".dp", ".pjnz")) for member in members):
            what = "a Spectrum file. Turn it into a table with `ipm-bayes spectrum`."
        elif any(member.endswith((".dta", ".sav")) or "adultind" in member for member in members):
            what = (
                "a zip of survey records. Turn it into a table with `ipm-bayes dhs` or "
                "`ipm-bayes phia`."
            )
        else:
            raise
        raise InputError(f"{error.name} is {what}") from None


def _years(year: int | Iterable[int] | None) -> set[int]:
    years = year if isinstance(year, Iterable) and not isinstance(year, str) else [year]
    return {require_whole_number("year", each, least=1970) for each in years if each is not None}


def _nothing_to_fit(found: Parsed) -> str:
    if found.unfilled:
        return (
            f"{found.unfilled[0].place}: neither this row nor any other has an estimate. "
            "Fill in at least each province's population."
        )
    return " ".join(["No row can be used.", *found.left_out])


def _flattened(sources: Iterable[object]) -> Iterator[Source | Inputs]:
    for source in sources:
        if isinstance(source, list | tuple | set | Iterator) and not hasattr(source, "read"):
            yield from _flattened(source)
        else:
            yield source  # type: ignore[misc]  # read_table refuses other types


def _parse_all(sources: list[Source | Inputs], years: Collection[int]) -> _Sources:
    total = _Sources()
    for number, source in enumerate(sources, start=1):
        name = "Inputs" if isinstance(source, Inputs) else "DataFrame"
        name += f" {number}" * (len(sources) > 1)
        try:
            cells = source.table if isinstance(source, Inputs) else source
            found = parse(grids_of(cells, name), years)
        except InputError as error:
            total.faults += error.faults
            total.all_read = False
            continue
        if isinstance(source, Inputs):
            # It is checked again, since its table may have been edited, but says nothing twice.
            found.remarks, found.warnings = list(source.remarks), []
            total.earlier_warnings += source.warnings
        else:
            total.new_places.append({row.place for row in found.rows})
        total.extend(found)
        require_few_rows("The joined input", len(total.rows) + len(total.refused), INPUT_TABLE)
        names = {row.province.casefold() for row in (*found.rows, *found.refused)}
        provinces.require_few(sum(not means_national(name) for name in names))
    return total

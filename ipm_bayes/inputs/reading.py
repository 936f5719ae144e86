"""Files and DataFrames to one checked input table."""

from collections.abc import Iterable, Iterator
from typing import Any

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults
from ipm_bayes.files.limits import INPUT_TABLE, require_few_rows
from ipm_bayes.files.paths import without_folders
from ipm_bayes.files.tables import Source, Table, read_table
from ipm_bayes.files.workbooks import ArchiveError
from ipm_bayes.inputs import provinces, slips, table_faults
from ipm_bayes.inputs.joining import joined
from ipm_bayes.inputs.parsing import Parsed, parse
from ipm_bayes.inputs.table import Inputs
from ipm_bayes.inputs.vocabulary import COLUMNS, input_table, means_national


def read_inputs(*sources: Source | Inputs | Iterable[Source | Inputs]) -> Inputs:
    """Read, join and check input tables.

    Args:
        sources: Paths of CSV, TSV or Excel files, DataFrames, `Inputs`, or lists of them. Each
            has the columns province, measure, group and estimate, and may have n, lower, upper,
            sd and source. `book.xlsx#Sheet` picks one sheet of a workbook.

    Returns:
        The table as it was understood. Its `remarks` say what was skipped or assumed.

    Raises:
        InputError: With every fault found, each naming its file, row, cause and cure.

    Warns:
        InputWarning: Where a row can be used but may be a slip, such as a percentage.
    """
    given = list(_flattened(sources))
    if not given:
        raise InputError("No input was given. Name a file or pass a DataFrame.")
    found, all_read = _parse_all(given)
    rows, duplicates = table_faults.without_duplicates(joined(found))
    raise_faults(
        [
            *found.faults,
            *duplicates,
            *(table_faults.population_faults(rows, found.refused) if all_read else ()),
            *table_faults.infections_past_population(rows),
            *table_faults.share_faults(rows),
        ]
    )
    if not rows:
        raise InputError(
            f"{found.unfilled[0].place}: neither this row nor any other has an estimate. "
            "Fill in at least each province's population."
        )
    remarks = without_folders([*found.remarks, *slips.table_remarks(rows)], given)
    found.warnings += slips.table_warnings(rows, found.unfilled)
    warnings = without_folders(found.warnings, given)
    issue_warnings((warning for warning in warnings if warning not in remarks), InputWarning)
    table = input_table(row[:-1] for row in rows)
    return Inputs(table, dict.fromkeys([*remarks, *warnings]))


def read_cells(source: Source, **options: Any) -> Table:
    """`read_table` for the input table's columns, which says what to do with a reader's zip."""
    try:
        return read_table(source, COLUMNS, **options)
    except ArchiveError as error:
        if any(member.endswith("indicators.csv") for member in error.members):
            what = "Naomi output. Turn it into a table with `ipm-bayes naomi`."
        elif any(member.lower().endswith((".dta", ".sav")) for member in error.members):
            what = "a zip of survey records. Turn DHS files into a table with `ipm-bayes dhs`."
        else:
            raise
        raise InputError(f"{error.name} is {what}") from None


def _flattened(sources: Iterable[object]) -> Iterator[Source | Inputs]:
    for source in sources:
        if isinstance(source, list | tuple | set | Iterator) and not hasattr(source, "read"):
            yield from _flattened(source)
        else:
            yield source  # type: ignore[misc]  # read_table refuses other types


def _parse_all(sources: list[Source | Inputs]) -> tuple[Parsed, bool]:
    """The rows of all sources, and whether each could be read at all."""
    total, all_read = Parsed(), True
    for number, source in enumerate(sources, start=1):
        # An Inputs is checked again, since its table may have been edited, but says nothing twice.
        earlier = source if isinstance(source, Inputs) else None
        name = ("Inputs" if earlier else "DataFrame") + f" {number}" * (len(sources) > 1)
        try:
            cells = source.table if isinstance(source, Inputs) else source
            table = read_cells(cells, name=name, limits=INPUT_TABLE, defer_faults=True)
        except InputError as error:
            total.faults += error.faults
            all_read = False
            continue
        count = len(total.rows) + len(total.refused) + len(table.frame)
        require_few_rows("The joined input", count, INPUT_TABLE)
        names = table.frame.dropna(subset=["province", "estimate"])["province"].unique()
        provinces.require_few(len({name.casefold() for name in names if not means_national(name)}))
        found = parse(table)
        total.rows += found.rows
        total.refused += found.refused
        total.unfilled += found.unfilled
        total.faults += found.faults
        if earlier:
            total.remarks += earlier.remarks
        else:
            total.remarks += [*table.remarks, *table.warnings, *found.remarks]
            total.remarks += slips.row_remarks(found.rows)
            total.warnings += [*found.warnings, *slips.row_warnings(found.rows)]
    return total, all_read

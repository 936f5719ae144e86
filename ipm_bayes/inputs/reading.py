"""Files and DataFrames to one checked input table."""

from collections.abc import Iterable, Iterator

from ipm_bayes.errors import InputError, InputWarning, issue_warnings, raise_faults
from ipm_bayes.files.limits import INPUT_TABLE, require_few_rows
from ipm_bayes.files.paths import without_folders
from ipm_bayes.files.tables import Source, read_table
from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs import conflicts, provinces
from ipm_bayes.inputs.container import Inputs
from ipm_bayes.inputs.naming import Findings, gather
from ipm_bayes.inputs.rows import Row
from ipm_bayes.inputs.slips import row_remarks, row_warnings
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
    found, all_read = _gather_all(given)
    rows = _with_one_spelling(found)
    rows, duplicates = conflicts.without_duplicates(rows)
    raise_faults(
        [
            *found.faults,
            *duplicates,
            *(provinces.population_faults(rows, found.unsound) if all_read else ()),
            *provinces.infections_past_population(rows),
            *conflicts.share_faults(rows),
        ]
    )
    if not rows:
        raise InputError(
            f"{found.unfilled[0].place}: neither this row nor any other has an estimate. "
            "Fill in at least each province's population."
        )
    found.warnings += [
        *provinces.population_warnings(rows),
        *conflicts.conflict_warnings(rows),
        *_unfilled_provinces(found.unfilled, rows),
    ]
    remarks = without_folders([*found.remarks, *provinces.population_remarks(rows)], given)
    warnings = without_folders(found.warnings, given)
    issue_warnings((warning for warning in warnings if warning not in remarks), InputWarning)
    table = input_table(row[:-1] for row in rows)
    return Inputs(table, dict.fromkeys([*remarks, *warnings]))


def _flattened(sources: Iterable[object]) -> Iterator[Source | Inputs]:
    for source in sources:
        if isinstance(source, list | tuple | set | Iterator) and not hasattr(source, "read"):
            yield from _flattened(source)
        else:
            yield source  # type: ignore[misc]  # read_table refuses other types


def _gather_all(sources: list[Source | Inputs]) -> tuple[Findings, bool]:
    """The findings of all sources, and whether each could be read at all."""
    total, all_read = Findings(), True
    for number, source in enumerate(sources, start=1):
        # An Inputs is checked again, since its table may have been edited, but says nothing twice.
        earlier = source if isinstance(source, Inputs) else None
        name = ("Inputs" if earlier else "DataFrame") + f" {number}" * (len(sources) > 1)
        try:
            table = read_table(
                source.table if isinstance(source, Inputs) else source,
                COLUMNS,
                name=name,
                limits=INPUT_TABLE,
                defer_faults=True,
            )
        except InputError as error:
            total.faults += error.faults
            all_read = False
            continue
        count = len(total.rows) + len(total.unsound) + len(table.frame)
        require_few_rows("The joined input", count, INPUT_TABLE)
        names = table.frame.dropna(subset=["province", "estimate"])["province"].unique()
        provinces.require_few(len({name.casefold() for name in names if not means_national(name)}))
        found = gather(table)
        total.rows += found.rows
        total.unsound += found.unsound
        total.unfilled += found.unfilled
        total.faults += found.faults
        if earlier:
            total.remarks += earlier.remarks
        else:
            total.remarks += [
                *table.remarks,
                *table.warnings,
                *found.remarks,
                *row_remarks(found.rows),
            ]
            total.warnings += [*found.warnings, *row_warnings(found.rows)]
    return total, all_read


def _with_one_spelling(found: Findings) -> list[Row]:
    name_of = provinces.spellings([*found.rows, *found.unsound])
    found.unsound = [row._replace(province=name_of[row.province]) for row in found.unsound]
    if changed := [
        f"{quoted(written)} as {quoted(name)}"
        for written, name in name_of.items()
        if written.casefold() != name.casefold()
    ]:
        found.remarks.append(f"Read the province {listed(changed)}.")
    # `DHS 2015` and `dhs 2015` are one survey, whose shares belong together.
    source_of: dict[str, str] = {}
    return [
        row._replace(
            province=name_of[row.province],
            source=source_of.setdefault(row.source.casefold(), row.source),
        )
        for row in found.rows
    ]


def _unfilled_provinces(unfilled: list[Row], rows: list[Row]) -> Iterator[str]:
    filled = {squeezed(name) for name in {row.province for row in rows}}
    names = dict.fromkeys(row.province for row in unfilled if row.measure and row.province)
    if empty := [n for n in names if squeezed(n) not in filled and not means_national(n)]:
        yield (
            f"No row of {listed(map(quoted, empty))} has an estimate, so the input leaves "
            f"{'it' if len(empty) == 1 else 'them'} out. Rows for '{NATIONAL}' are taken to "
            "describe only the other provinces."
        )

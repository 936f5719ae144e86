"""Published tables that name no source, and that give the same quantity as another table."""

from pathlib import PurePath

from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.table import Row


def tell_sources_apart(found: Parsed) -> None:
    """Tables with no source are taken for one survey's, until their figures say otherwise.

    A figure that two of them repeat, as the tables of one report repeat its totals, is kept once.
    A table that gives another figure for the same thing is named after its file.
    """
    ours = [row for row in found.rows if row.place not in found.published]
    tables: dict[str, list[Row]] = {}
    for row in found.rows:
        if row.place in found.published and not row.source:
            tables.setdefault(found.published[row.place], []).append(row)
    known = {_subject(row): row for row in ours if not row.source}
    names, repeats = {}, set()
    for table, rows in tables.items():
        twins = [(row, known[_subject(row)]) for row in rows if _subject(row) in known]
        if any(row.estimate != twin.estimate for row, twin in twins if row.measure != "population"):
            names[table] = PurePath(table).name
            continue
        for row in rows:
            twin = known.setdefault(_subject(row), row)
            if twin is not row and twin.estimate == row.estimate:
                repeats.add(row.place)
    found.rows = [
        row._replace(source=row.source or names.get(found.published.get(row.place, ""), ""))
        for row in found.rows
        if row.place not in repeats
    ]
    if repeats:
        found.remarks.append(
            f"Used once the figures that are repeated at {listed(sorted(repeats), 3)}."
        )
    found.remarks += [
        f"{table} gives other figures than an earlier table for the same people, so it counts as "
        f"a source of its own, {quoted(name)}. If one was estimated from the other, keep only one."
        for table, name in names.items()
    ]


def _subject(row: Row) -> tuple[str, str, str]:
    return squeezed(row.province), row.measure, row.group

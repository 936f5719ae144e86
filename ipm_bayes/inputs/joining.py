"""The rows of several sources, made into one table."""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from ipm_bayes.files.words import listed, plain, quoted
from ipm_bayes.groups import NATIONAL
from ipm_bayes.inputs import provinces
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.parsing.objections import means
from ipm_bayes.inputs.population_shares import SHARE, with_shares_as_populations
from ipm_bayes.inputs.provinces import same_places
from ipm_bayes.inputs.repeats import is_spectrum, named, without_repeats
from ipm_bayes.inputs.table import Row


def tell_sources_apart(found: Parsed) -> None:
    """Tables with no source are taken for one survey's, until their figures say otherwise.

    A figure that two of them repeat, as the tables of one report repeat its totals, is kept once.
    A table that gives another figure for the same thing is named after its file.
    """
    tables: dict[str, list[Row]] = {}
    known = {}
    for row in (row for row in found.rows if not row.source):
        if row.place in found.titles:
            tables.setdefault(row.file, []).append(row)
        else:
            known[_subject(row)] = row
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
        row._replace(source=row.source or names.get(row.file, ""))
        for row in found.rows
        if row.place not in repeats
    ]
    if repeats:
        found.remarks.append(f"Used once the figures repeated at {listed(sorted(repeats), 3)}.")
    found.remarks += [
        f"{table} gives other figures than an earlier table for the same people, so it counts as "
        f"a source of its own, {quoted(name)}. If one was estimated from the other, keep only one."
        for table, name in names.items()
    ]


def _subject(row: Row) -> object:
    return row[:3], row.ages


WHOLE_COUNTRY = "Whole country"
_MOST_TO_MATCH = 20  # sources; each costs a pass over every province's name

_Origin = tuple[str, str]  # a file, and a source in it


def use_one_name(found: Parsed) -> None:
    """For each province, and for each source."""
    name_of = provinces.spellings([*found.rows, *found.refused])
    changed = {old: new for old, new in name_of.items() if old.casefold() != new.casefold()}
    in_spectrum = {name_of[row.province] for row in found.rows if is_spectrum(row.source)}
    if WHOLE_COUNTRY in in_spectrum:  # from an earlier reading, and no province beside others
        name_of = {old: NATIONAL if new == WHOLE_COUNTRY else new for old, new in name_of.items()}
    # `DHS 2015` and `dhs 2015` are one survey, whose shares belong together.
    source_of: dict[str, str] = {}
    for rows in (found.rows, found.refused):
        for at, row in enumerate(rows):
            source = source_of.setdefault(row.source.casefold(), row.source)
            rows[at] = row._replace(province=name_of[row.province], source=source)
    matches = _matches([*found.rows, *found.refused], found)
    for rows in (found.rows, found.refused) if matches else ():
        for at, row in enumerate(rows):
            rows[at] = row._replace(
                province=matches.get((_origin(row), row.province), row.province)
            )
    changed |= {old: new for (_, old), new in matches.items()}
    if changed:
        pairs = (f"{quoted(old)} as {quoted(new)}" for old, new in changed.items())
        found.remarks.append(f"Read the province {listed(pairs, most=50)}.")


def joined(found: Parsed) -> list[Row]:
    """A population for each province, and no Spectrum figure twice."""
    rows = found.rows
    in_spectrum = any(is_spectrum(row.source) for row in rows)
    _require_spectrums_regions(rows, found)
    found.warnings += _separate_spectrum_regions(rows)
    rows = _with_regions_marked(without_repeats(rows, found), rows)
    rows = with_shares_as_populations(rows, found)
    # The reader says this too, but its remarks do not travel with a CSV file to the report.
    if bounded := [row for row in rows if is_spectrum(row.source) and row.has_bounds]:
        found.remarks.append(
            f"The bounds in {named(bounded)} are assumed, except any that you gave yourself or "
            "that came from the file's own uncertainty analysis."
        )
    if in_spectrum and {row.province for row in (*rows, *found.refused)} == {NATIONAL}:
        found.remarks.append(f"Every row is national, so there is one area, '{WHOLE_COUNTRY}'.")
        return [row._replace(province=WHOLE_COUNTRY) for row in rows]
    return rows


def require_no_titled_province(rows: Sequence[Row], found: Parsed) -> None:
    """A table with no provinces is of the nation, unless its title names one."""
    names = {row.province for row in rows} - {NATIONAL}
    places: dict[tuple[str, str], set[str]] = {}
    for row in rows if len(names) > 1 else ():
        if titles := found.titles.get(row.place):
            places.setdefault((row.file, plain(" ".join(titles))), set()).add(row.province)
    for file, title in (table for table, own in places.items() if own == {NATIONAL}):
        if titled := [name for name in names if re.search(rf"\b{re.escape(plain(name))}\b", title)]:
            name = min(titled)
            found.faults.append(
                f"{file}: its title names {quoted(name)}, but its rows name no province. If they "
                "are for that one, add a column 'Province'. If not, say "
                f"{means(name, 'nothing', file)}."
            )


def _origin(row: Row) -> _Origin:
    return row.file, row.source


def _matches(rows: Sequence[Row], found: Parsed) -> dict[tuple[_Origin, str], str]:
    """The province that each source means by a name that no population has.

    Two names that one source uses are two places. So are two that each have a population, unless
    one is Spectrum's, whose regions are there to be joined.
    """
    by_origin: dict[_Origin, list[Row]] = {}
    for row in rows:
        if row.province and row.province != NATIONAL:
            by_origin.setdefault(_origin(row), []).append(row)
    peopled = {row.province for row in rows if _rank(row) == 0}
    known: set[str] = set()
    matches = {}
    passes = 0
    for origin, own in sorted(by_origin.items(), key=lambda item: min(map(_rank, item[1]))):
        names = {row.province for row in own}
        if names - known and known and (passes := passes + 1) <= _MOST_TO_MATCH:
            for name, match in same_places(sorted(names - known), known - names).items():
                if not match.is_guess and name not in peopled:
                    matches[origin, name] = match.name
                elif not match.is_guess:
                    found.faults.append(
                        f"{origin[0]}: {quoted(name)} and {quoted(match.name)} each have a "
                        "population, but look like one province. Keep one, or make the names "
                        "differ."
                    )
        sized = (row.province for row in own if row.measure in ("population", SHARE))
        known |= {name for name in sized if (origin, name) not in matches}
    return matches


def _rank(row: Row) -> int:
    """Whose spelling comes first: a census's, Spectrum's, and then that of a survey's shares."""
    if row.measure == "population":
        return int(is_spectrum(row.source))
    return 2 if row.measure == SHARE else 3


def _regional_sets(rows: Sequence[Row]) -> dict[str, dict[str, None]]:
    """The places of each, counting those whose rows another source has replaced."""
    return {
        source: dict.fromkeys(row.province for row in rows if row.source.endswith(source))
        for source in sorted({row.source for row in rows})
        if is_spectrum(source) and "regional" in source
    }


def _with_regions_marked(rows: list[Row], before: Sequence[Row]) -> list[Row]:
    """A region whose every row gave way must still be known as one when the table is read again."""
    regions = _regional_sets(before)
    for source, left in _regional_sets(rows).items():
        lost = regions[source].keys() - left.keys() - {NATIONAL}
        rows = [
            row._replace(source=f"{row.source or 'Own population'}, for a region of {source}")
            if row.measure == "population" and row.province in lost
            else row
            for row in rows
        ]
    return rows


def _require_spectrums_regions(rows: Sequence[Row], found: Parsed) -> None:
    """A set of regional files is taken for the nation, so any other province overlaps them."""
    sized = {row.province: row for row in rows if row.measure == "population"}
    for source, places in _regional_sets(rows).items():
        if others := [name for name in sized if name not in places and name != NATIONAL]:
            regions = listed(quoted(name) for name in places if name != NATIONAL)
            overlap = (
                f"{regions} make up the nation in '{source}', so a population of "
                f"{listed(map(quoted, others))} counts people twice. {provinces.SPECTRUM_CURE}"
            )
            if NATIONAL in places:
                found.faults.append(f"{sized[others[0]].place}: {overlap}")
            else:  # with no national totals, the files may be just a part of the table
                found.warnings.append(overlap)


def _separate_spectrum_regions(rows: Sequence[Row]) -> Iterator[str]:
    places = {r.province for r in rows if r.measure == "new_infections" and is_spectrum(r.source)}
    if len(places) > 1 and NATIONAL not in places:
        yield (
            "Spectrum's regions were read one at a time, so their errors count as independent and "
            "the total looks too certain. Put their files in one folder, and read that."
        )

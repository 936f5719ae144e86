"""The rows of several sources, made into one table."""

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.inputs import provinces
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.table import Row


def joined(found: Parsed) -> list[Row]:
    name_of = provinces.spellings([*found.rows, *found.refused])
    found.refused = [row._replace(province=name_of[row.province]) for row in found.refused]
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

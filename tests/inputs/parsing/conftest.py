import warnings
from typing import NamedTuple

import pytest

from ipm_bayes import InputWarning, read_inputs

POPULATION = """\
province,measure,group,estimate
Velmora,population,men,940000
Velmora,population,women,1000000
Tashenga,population,men,410000
Tashenga,population,women,440000
"""


class Read(NamedTuple):
    rows: list  # each as `province measure group estimate`, then any n, bounds and source
    remarks: str
    warnings: str


def in_short(row):
    n = f" n={row.n:.6g}" if row.n == row.n else ""
    bounds = f" {row.lower:.6g}..{row.upper:.6g}" if row.lower == row.lower else ""
    source = f" [{row.source}]" if row.source else ""
    return f"{row.province} {row.measure} {row.group} {row.estimate:.7g}{n}{bounds}{source}"


@pytest.fixture
def read(saved):
    """What a table gives, joined to two provinces' populations unless it stands `alone`.

    Figures that state no ages are said to be for 15 to 49, unless `ages` is None.
    """

    def read(table, alone=False, ages="15-49", **options):
        sources = [] if alone else [saved(POPULATION, "population.csv")]
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            table = saved(table) if isinstance(table, str | bytes) else table
            inputs = read_inputs(*sources, table, ages=ages, **options)
        rows = [in_short(row) for row in inputs.table.itertuples()][0 if alone else 4 :]
        remarks = [remark for remark in inputs.remarks if remark not in inputs.warnings]
        return Read(rows, "\n".join(remarks), "\n".join(inputs.warnings))

    return read

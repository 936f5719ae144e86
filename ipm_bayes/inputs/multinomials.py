"""Which `share` rows are cells of one multinomial."""

import math
from collections.abc import Sequence
from functools import cache

import pandas as pd

from ipm_bayes.groups import MULTINOMIAL_BASES, share_base
from ipm_bayes.inputs.table import Row

base_of = cache(share_base)
# An assumed limit. Shares by marital status that sum to more are of all adults, active or not.
MOST_OF_A_SEX = 0.9


def multinomials(table: pd.DataFrame) -> list[list[int]]:
    """The index labels of each multinomial's rows: same province, base, source and n.

    Rows with neither n nor bounds go together, since they get the same default n. A row with
    bounds and no n has an effective size of its own, and so stands alone.
    """
    found: dict[tuple[object, ...], list[int]] = {}
    shares = table.loc[table["measure"] == "share", ["province", "group", "source", "n", "lower"]]
    for index, province, group, source, n, lower in shares.itertuples():
        if base_of(group) in MULTINOMIAL_BASES:
            size = n if not math.isnan(n) else None if math.isnan(lower) else ("own", index)
            found.setdefault((province, base_of(group), source, size), []).append(index)
    return list(found.values())


def multinomials_by_survey(rows: Sequence[Row]) -> list[list[list[Row]]]:
    """The rows of each multinomial, grouped where only their n tells them apart."""
    surveys: dict[object, list[list[Row]]] = {}
    for indices in multinomials(pd.DataFrame(rows, columns=Row._fields)):
        row = rows[indices[0]]
        key = (row.province, base_of(row.group), row.source)
        surveys.setdefault(key, []).append([rows[index] for index in indices])
    return list(surveys.values())

"""Whether a row by marital status counts all adults, or only those with sex in 12 months.

Reports count all adults, and the model's own groups only the sexually active. The shares of one
sample show which is meant, and the other rows from their source follow them.
"""

from collections import defaultdict

from ipm_bayes.files.words import listed, quoted
from ipm_bayes.groups import ALL_ADULT_SETS, INACTIVE_GROUPS, MARITAL_SETS
from ipm_bayes.inputs.parsing import Parsed
from ipm_bayes.inputs.table import MOST_OF_A_SEX, Row

_PAST_WHOLE = 1.05

_BY_STATUS = (*MARITAL_SETS, *ALL_ADULT_SETS, *INACTIVE_GROUPS)

_Sample = tuple[object, ...]  # a source, a sex, and a province with its ages


def _sample(row: Row) -> _Sample:
    return row.source.casefold(), row.group.rpartition("_")[2], (row.province, row.ages)


def settle_marital_status(found: Parsed) -> None:
    """Rename the rows that count all adults."""
    shares: dict[_Sample, list[Row]] = defaultdict(list)
    for row in found.rows:
        if row.measure == "share" and row.group in _BY_STATUS:
            shares[_sample(row)].append(row)
    # What each sample shows, and then each sex of a source, and each source
    shown: dict[_Sample, set[str]] = defaultdict(set)
    for sample, rows in shares.items():
        if counted := _whom_shares_count(rows, found.wording):
            for length in (1, 2, 3):
                shown[sample[:length]].add(counted)
    renamed, assumed, unclear = [], [], []
    for index, row in enumerate(found.rows):
        wording = found.wording.get(row.place, "ours")
        if (
            row.group not in MARITAL_SETS
            or row.measure not in ("share", "prevalence")
            or wording == "active"
        ):
            continue
        whom = next((shown[key] for n in (3, 2, 1) if (key := _sample(row)[:n]) in shown), set())
        is_published = wording == "report" or (wording == "words" and whom)
        if whom == {"all"} or (is_published and "active" not in whom):
            found.rows[index] = row._replace(group=f"all_{row.group}")
            renamed.append(row)
        elif {"all", "active"} <= whom or (
            not whom and sum(share.estimate for share in shares[_sample(row)]) > MOST_OF_A_SEX
        ):
            unclear.append(row)
        elif not whom and wording == "words":
            assumed.append(row)
    if renamed:
        found.remarks.append(
            f"{_rows(renamed)} by marital status count all adults, as published tables do, so "
            f"'{renamed[0].group}' is read as 'all_{renamed[0].group}', and the others likewise."
        )
    if assumed:
        found.remarks.append(
            f"{_rows(assumed)} by marital status count only people with sex in 12 months, as the "
            f"long table's do. If they count all adults, write 'all_{assumed[0].group}' and so on."
        )
    if unclear:
        found.faults.append(
            f"{unclear[0].place}: {_rows(unclear)} by marital status may count all adults, or only "
            f"those with sex in 12 months. Write 'all_{unclear[0].group}' for the first or "
            f"'sexually_active_{unclear[0].group}' for the second, and so on in the other rows."
        )


def _whom_shares_count(rows: list[Row], wording: dict[str, str]) -> str:
    """`all`, `active`, `named all` where the names already say so, or nothing if it is unclear."""
    plain = [row for row in rows if row.group in MARITAL_SETS]
    inactive = sum(row.estimate for row in rows if row.group in INACTIVE_GROUPS)
    has_inactive = any(row.group in INACTIVE_GROUPS for row in rows)
    is_named_all = any(row.group in ALL_ADULT_SETS for row in rows)
    if not plain:
        return "named all" if is_named_all else ""
    total = sum(row.estimate for row in plain)
    wordings = {wording.get(row.place, "ours") for row in plain}
    is_whole = len(plain) == 3
    if is_named_all or "active" in wordings:
        return "active"
    if (
        is_whole
        and total > MOST_OF_A_SEX
        and (not has_inactive or ("ours" not in wordings and total + inactive > _PAST_WHOLE))
    ):
        return "all"
    return "active" if has_inactive or (is_whole and wordings == {"ours"}) else ""


def _rows(rows: list[Row]) -> str:
    sources = [quoted(source) for source in dict.fromkeys(row.source for row in rows) if source]
    measures = dict.fromkeys(f"{row.measure}s" for row in rows)
    return f"The {listed(measures)}" + f" from {listed(sources)}" * bool(sources)

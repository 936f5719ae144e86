"""Random valid tables in random dialects read back; damaged files give only our own error."""

import csv
import io
import math
import random
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest

from ipm_bayes import InputError, InputWarning, read_inputs
from ipm_bayes.inputs.vocabulary import BY_COUPLE_STATUS, COLUMN_NAMES, input_table

WESTERN = ["North", "Zambézia", "Côte d'Or", "São Tomé", "Extrême-Nord", "Tete, city", "7", "Ségou"]
OTHER_SCRIPTS = ["አማራ", "الخرطوم", "Север", "北部"]
NONE = math.nan


def random_table(rng, names):
    rows = []
    for province in rng.sample(names, rng.randint(1, 3)):
        for sex in ("men", "women"):
            rows.append(
                (province, "population", sex, rng.randint(1000, 9_000_000), *[NONE] * 4, "")
            )
            share, n = rng.randint(1, 4000) / 10_000, rng.randint(200, 90_000) / 10
            rows.append(
                (province, "prevalence", f"all_never_married_{sex}", share, n, *[NONE] * 3, "A")
            )
        cuts = [0, *sorted(rng.sample(range(1, 1000), 3)), 1000]
        n = rng.randint(20, 5000)
        for group, low, high in zip(BY_COUPLE_STATUS, cuts, cuts[1:], strict=False):
            rows.append((province, "share", group, (high - low) / 1000, n, *[NONE] * 3, 'B; "b"'))
        rows.append((province, "share", "fsw", 0.015, NONE, 0.007, 0.032, NONE, "C, 2016"))
        rows.append((province, "years_active", "fsw", 5.25, 120, NONE, NONE, 3.5, "C, 2016"))
    rows.append(("national", "new_infections", "all", 1500, NONE, 900, 2031, NONE, ""))
    return input_table(rows)


def random_grid(rng, table, typed_numbers):
    """The table's cells as someone might lay them out."""
    mark, gap = rng.choice(
        [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", " ")]
    )
    missing, percent = rng.choice(["", "NA", "n/a", "-"]), rng.random() < 0.4
    case = rng.choice([str, str.upper, str.title, lambda word: word.replace("_", " ").capitalize()])
    pad, national = rng.choice(["", " "]), rng.choice(["national", "Total", "NATIONAL"])

    def written(row, column):
        value = row.get(column, "x")
        if column in ("measure", "group"):
            return pad + case(value) + pad
        if isinstance(value, str):
            return national if value == "national" else value
        if math.isnan(value):
            return missing
        if not typed_numbers:
            return value
        in_percent = percent and value < 1
        text = f"{100 * value:.10g}%" if in_percent else f"{value:,.10g}"
        return pad + text.translate({ord(","): gap, ord("."): mark})

    columns = COLUMN_NAMES + ["checked by"] * rng.randint(0, 1)
    rng.shuffle(columns)
    grid = [["Inputs for 2016"], ["Country", "Malawi", "Year", 2016], []][: rng.randint(0, 3)]
    grid.append([pad + case(column) for column in columns])
    for row in table.to_dict("records"):
        grid += [[]] * (rng.random() < 0.1) + [[written(row, column) for column in columns]]
    grid += [[], ["* Ages 15 to 49"], ["Source: DHS 2015, table 4.1"]][: rng.randint(0, 3)]
    margin = [""] * rng.choice([0, 0, 2])
    return [margin + row for row in grid]


def random_file(rng):
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "xlsx"])
    table = random_table(rng, WESTERN + OTHER_SCRIPTS * (encoding != "cp1252"))
    grid = random_grid(rng, table, typed_numbers=encoding != "xlsx" or rng.random() < 0.3)
    if encoding == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["Read me first"])
        sheet = book.create_sheet("data", rng.randint(0, 1))
        for row in grid:
            sheet.append(row)
        book.save(buffer := io.BytesIO())
        return table, buffer.getvalue()
    csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",;\t"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(grid)
    return table, text.getvalue().encode(encoding)


def damaged(rng, data):
    if data.startswith(b"PK\x03\x04") and rng.random() < 0.7:  # get past the checksums
        with zipfile.ZipFile(io.BytesIO(data)) as whole:
            parts = {name: whole.read(name) for name in whole.namelist()}
        name = rng.choice([name for name in parts if name.startswith("xl/w")])
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for part, content in (parts | {name: damaged(rng, parts[name])}).items():
                archive.writestr(part, content)
        return buffer.getvalue()
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        junk = rng.choice([rng.randbytes(2), *(b'" , ; \n 0 - e99 % \0 \xff\xfe'.split(b" "))])
        data = rng.choice(
            [data[:at], data[:at] + data[at + rng.randint(1, 30) :], data[:at] + data[at // 2 :]]
            + [data[:at] + junk + data[at:], data[:at] + junk + data[at + len(junk) :]] * 3
        )
    return data


@pytest.mark.slow
def test_random_tables_in_random_dialects_read_back(saved, seeds=range(100)):
    for seed in seeds:
        table, data = random_file(random.Random(seed))
        pd.testing.assert_frame_equal(
            read_inputs(saved(data)).table, table, check_exact=True, obj=f"seed {seed}"
        )


@pytest.mark.slow
def test_damaged_files_give_only_our_own_error(saved, seeds=range(150)):
    refused = 0
    for seed in seeds:
        rng = random.Random(seed)
        path = saved(damaged(rng, random_file(rng)[1]))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                read_inputs(path)
            except InputError as error:
                assert str(path) in error.faults[0], seed
                refused += 1
    assert refused > len(seeds) / 2

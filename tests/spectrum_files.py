"""Small simulated files in Spectrum's layout, written from figures by single years of age."""

import csv
import io
import zipfile

import numpy as np

YEARS = range(1970, 1976)


def simulated(seed=0, years=YEARS):
    """People, people with HIV, people on ART and new infections, by sex, age and year."""
    rng = np.random.default_rng(seed)
    shape = (2, 81, len(years))
    people = rng.uniform(10_000, 30_000, shape)
    with_hiv = people * rng.uniform(0.05, 0.15, shape)
    on_art = with_hiv * rng.uniform(0.5, 0.9, shape)
    return np.array([people, with_hiv, on_art, people * rng.uniform(0.002, 0.006, shape)])


def _block(tag, rows, gap=1, note=""):
    return [[tag], *[[]] * gap, *(["", "", note, *row] for row in rows), ["<End>"], []]


def _by_five_years(values):
    groups = [values.sum(axis=1), *(values[:, a : a + 5].sum(axis=1) for a in range(0, 81, 5))]
    return [row for men, women in groups for row in (men + women, men, women)]


def _text(rows, decimal="."):
    text = io.StringIO()
    for row in [["Tag", "Description", "Notes", "Data"], *rows]:
        cells = [str(c).replace(".", decimal) if isinstance(c, float) else c for c in row]
        csv.writer(text).writerow(cells + [""] * (16 - len(cells)))
    return "\ufeff" + text.getvalue()


def dp_text(counts, years=YEARS, version="6.35", population="MV3", decimal=".", saved=()):
    people, with_hiv, on_art, infections = counts
    if population == "MV2":
        people = [share * sex for sex in people for share in (1, 0.3, 0.7)]
    suffix, gap = ("MV", 2) if population == "MV" else ("MV2", 1)
    rows = [
        *_block(f"<FirstYear {suffix}>", [[years[0]]], gap),
        *_block(f"<FinalYear {suffix}>", [[years[-1]]], gap),
        *_block(f"<CountryProjBigPop {population}>", [[1.0] * len(years)] * 163),
        *_block(f"<BigPop {population}>", [years, *np.concatenate(people)]),
        *_block("<HIV MV>", _by_five_years(with_hiv)),
        *_block("<NewInfections MV>", _by_five_years(infections)),
        *_block("<OnART MV>", _by_five_years(on_art)),
        *_block("<ValidVers MV>", [[version]]),
        *(_block("<ValidDate MV>", [saved[1:]], note=saved[0]) if saved else []),
    ]
    return _text(rows, decimal)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def pjnz(dp, region="", country=999, encoding="utf-8"):
    header = _text(
        [
            *_block("<Projection Parameters>", [[country]]),
            *_block("<Projection Parameters - Subnational Region Name2>", [[region], [0]]),
        ]
    )
    return zipped({"a.DPUA": "x", "b.DP": dp, "b.PJN": header.encode(encoding, "ignore")})


def regional(*regions):
    """A zip of one file for each region, whose figures are `simulated` at its position."""
    return zipped(
        {f"set/{n}.PJNZ": pjnz(dp_text(simulated(n)), name) for n, name in enumerate(regions)}
    )

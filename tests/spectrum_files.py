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


def dp_text(
    counts, years=YEARS, version="6.35", population="MV3", decimal=".", saved=(), deaths=None
):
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
    if deaths:  # in the last year, and fewer before
        by_year = np.linspace(0, deaths / 162, len(years))
        rows += _block("<AidsDeathsByAge MV2>", [[], *[by_year] * 162])
    return _text(rows, decimal)


def dpuad_text(ratios, deaths, years=YEARS, decimal="."):
    """`ratios` has each indicator's low and high for both sexes, men and women, in the 4th year."""
    rows = [
        ["Version", 10],
        ["Process Date", "1/2/2024", 45323.5],
        ["AIDS Deaths in final year of projection:", deaths],
        ["Master ID", "Indicator name", "Sex name", "Sex value", "High/Low", *years],
        [],
    ]
    for indicator, pairs in ratios.items():
        for sex, pair in enumerate(pairs):
            for side, ratio in zip(("Low", "High"), pair, strict=True):
                first = indicator if (sex, side) == (0, "Low") else ""
                values = [ratio ** (at / 3) for at in range(len(years))]
                rows.append(
                    [first, "", ("Male+Female", "Males", "Females")[sex], sex, side, *values]
                )
    return _text([*rows, ["<end>"]], decimal)


def spu_text(curves, years=YEARS):
    """Each curve is its count of draws, and its prevalence and incidence in the 4th year."""
    lines = [f"EPP 5.0 {sum(curve[0] for curve in curves)}", "Xland", "BASEYEAR 2009"]
    for count, *values in [(None, *curves[0][1:]), *curves]:
        lines += [f"COUNT {count:.1f}"] if count else []
        for at, year in enumerate(years):
            lines.append(", ".join([str(year), *(f"{100 * v * at / 3:.8f}" for v in values)]))
        lines.append("==")
    return "\r\n".join(lines)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def pjnz(dp, region="", country=999, encoding="utf-8", others=None):
    header = _text(
        [
            *_block("<Projection Parameters>", [[country]]),
            *_block("<Projection Parameters - Subnational Region Name2>", [[region], [0]]),
        ]
    )
    return zipped(
        {"a.DPUA": "x", "b.DP": dp, "b.PJN": header.encode(encoding, "ignore"), **(others or {})}
    )


def regional(*regions):
    """A zip of one file for each region, whose figures are `simulated` at its position."""
    return zipped(
        {f"set/{n}.PJNZ": pjnz(dp_text(simulated(n)), name) for n, name in enumerate(regions)}
    )

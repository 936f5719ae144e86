"""Warnings and remarks on rows that the model can use, but that may not say what was meant."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isnan

from ipm_bayes.files.messages import once_each
from ipm_bayes.files.words import listed, quoted, squeezed
from ipm_bayes.groups import ALL_ADULT_SETS, NATIONAL, ROW_SETS, SEXES, is_key_population
from ipm_bayes.inputs.provinces import ROUNDING, adults, adults_by_province, population_rows
from ipm_bayes.inputs.repeats import is_spectrum
from ipm_bayes.inputs.table import Row, multinomials_by_survey
from ipm_bayes.inputs.vocabulary import COUNTS, FRACTIONS, means_national

_WHOLE = ("all", *SEXES)
# More infections than a cohort is likely to have counted, and with a Poisson error under 5%
LARGE_COUNT = 400
# Assumed limits
_MOST_IN_A_KEY_POPULATION = 0.05  # of its sex
_MOST_YEARS_UNMARRIED = 14
_MOST_ADULTS = 2e8  # in one province
_EVERYONE = 0.98  # what three rounded shares of all adults reach
_SAY_THOUSANDS = 'say --unit "population in thousands"'


def row_warnings(rows: Iterable[Row]) -> list[str]:
    """On the rows of one source."""
    return _once_each(rows, _slips)


def row_remarks(rows: Iterable[Row]) -> list[str]:
    return _once_each(rows, _remarks)


def _once_each(rows: Iterable[Row], say: Callable[[Row], Iterable[str]]) -> list[str]:
    """Sentences that differ only in their numbers and groups are of one kind."""
    said = ((row.place, why) for row in rows for why in say(row))
    return once_each((re.sub(r"'\w+'|[\d.,]+", "", why), f"{place}: {why}") for place, why in said)


def _slips(row: Row) -> Iterator[str]:
    measure, value = row.measure, row.estimate
    if value > _plausible_most(row):
        unit = "per 100 person-years" if measure == "incidence" else "a percentage"
        yield (
            f"{measure} {value:g} for '{row.group}' means {100 * value:g}%, which is very high. "
            f"If it is {unit}, write {value / 100:g}."
        )
    is_typed = not is_spectrum(row.source)  # whose early years and small regions can be so low
    if measure == "art_coverage" and 0 < value < 0.01 and is_typed:
        yield f"art_coverage is only {100 * value:g}%. Was it divided by 100 twice?"
    if measure == "population" and value < 1000:
        yield f"population is only {value:g}. Give people, not thousands, or {_SAY_THOUSANDS}."
    if measure == "population" and value > _MOST_ADULTS:
        yield f"population is {value:,.0f}. Check that its unit is not given twice."
    if measure == "years_active" and value >= _MOST_YEARS_UNMARRIED and "never" in row.group:
        yield (
            f"years_active {value:g} for '{row.group}' looks like age at first sex. Give the mean "
            "years since first sex, which is age less that, or remove the row."
        )
    if measure == "new_infections" and 0 < value < 1 and is_typed:
        yield f"new_infections is {value:g}. If that is a rate, call it 'incidence'."
    if row.has_n and measure in COUNTS:
        yield f"'n' is not used for {measure}. Check that the row's cells have not slipped."
    if not isnan(row.sd) and measure != "years_active":
        yield f"'sd' is used only for years_active. For {measure}, give 'n' or 95% bounds."
    if measure == "art_coverage" and row.group not in _WHOLE:
        yield (
            f"the model's ART coverage differs only by sex, so this row on '{row.group}' stands "
            "for everyone of their sex who has HIV. Remove it if they differ."
        )


def _plausible_most(row: Row) -> float:
    if row.measure == "share" and is_key_population(row.group):
        return _MOST_IN_A_KEY_POPULATION
    if row.measure == "prevalence" and row.group in _WHOLE and not row.n < 30:
        return 0.5
    if row.measure == "incidence":
        is_discordant = ROW_SETS[row.group] <= ROW_SETS["couples_discordant"]
        return 0.3 if is_discordant or is_key_population(row.group) else 0.08
    return float("inf")


def _remarks(row: Row) -> Iterator[str]:
    if row.measure in FRACTIONS and not row.has_n and not row.has_bounds:
        yield (
            "with neither 'n' nor bounds, its sample size is assumed: 25 / (p (1 - p)) for an "
            "estimate p, but 100 for shares of one sample, for 0 or 1, and in the paper's "
            "equations."
        )
    if row.group in ALL_ADULT_SETS:
        yield (
            "this counts people with and without sex in 12 months. How the inactive divide by "
            "marital status rests on assumed priors, unless other rows say."
        )
    if row.measure == "years_active" and isnan(row.sd) and not row.has_bounds:
        yield "with neither 'sd' nor bounds, this mean is as uncertain as its prior."
    if row.measure == "population" and row.has_bounds and row.lower != row.upper:
        yield "population is taken as known, so its bounds are not used."
    if row.measure == "new_infections" and not row.has_bounds:
        if row.group in _WHOLE:
            yield (
                "with no bounds, this total is assumed to be right within a factor of 1.5. The "
                "paper's equations take it as an exact count. Give its bounds if you have them."
            )
        elif row.estimate >= LARGE_COUNT:
            yield (
                "with no bounds, this is taken as an exact count of infections. If it is a model's "
                "estimate, give its bounds, or the intervals will be far too narrow."
            )
    if row.measure == "new_infections" and row.lower == 0:
        yield "a lower bound of 0 has no logarithm, so the upper bound alone gives the uncertainty."
    if row.measure == "prevalence" and row.group == "circumcised_men":
        yield (
            "the model's prevalence in circumcised_men leaves out HIV-positive husbands, whose "
            "circumcision it does not track. A survey's figure includes them, and is higher."
        )


def table_warnings(rows: Sequence[Row], unfilled: Sequence[Row]) -> Iterator[str]:
    """On the rows of all sources together."""
    sizes = adults_by_province(rows)
    stated = adults(population_rows(rows).get(NATIONAL, {}))
    if stated and abs(sizes[NATIONAL] / stated - 1) > 2 * ROUNDING:
        yield (
            f"The provinces hold {sizes[NATIONAL]:,.0f} adults, but the national population is "
            f"given as {stated:,.0f}. National rows are taken to describe just these provinces: "
            "check that none is missing."
        )
    yield from _more_tested_than_adults(rows, sizes)
    yield from once_each(_odd_surveys(rows))
    yield from _missing_categories(rows)
    yield from _unfilled_provinces(unfilled, rows)


def _more_tested_than_adults(rows: Sequence[Row], sizes: dict[str, float]) -> Iterator[str]:
    samples = Counter[tuple[str, str, bool]]()
    for row in rows:
        if row.measure == "prevalence" and row.group in _WHOLE and row.has_n:
            samples[row.province, row.source, row.group in SEXES] += round(row.n)
    for (name, *_), tested in samples.most_common():
        if tested > sizes[name] * (1 + ROUNDING):
            where = "The provinces have" if name == NATIONAL else f"{quoted(name)} has"
            yield (
                f"{where} {sizes[name]:,.0f} adults, but {tested:,.0f} people tested. "
                f"If the population is in thousands, {_SAY_THOUSANDS}."
            )
            return


def _odd_surveys(rows: Sequence[Row]) -> Iterator[tuple[str, str]]:
    for samples in multinomials_by_survey(rows):
        sized = [sample[0] for sample in samples if sample[0].has_n]
        if len(sized) > 1:
            yield (
                "n",
                f"Shares from one source in {quoted(sized[0].province)} have different 'n' "
                f"({sized[0].group} {sized[0].n:g}, {sized[1].group} {sized[1].n:g}), so they "
                "count as separate samples. 'n' is the whole sample, not the number in the group.",
            )
    first: dict[object, Row] = {}
    for row in rows:
        if (row.has_n or row.has_bounds) and row.estimate > 0:
            twin = first.setdefault(repr(row[:7]), row)
            if twin is not row:
                yield (
                    "twice",
                    f"The sources {quoted(twin.source)} and {quoted(row.source)} give the same "
                    f"figures for {row.measure} of '{row.group}' in {quoted(row.province)}. "
                    "If they are one survey, remove a row, or it counts twice.",
                )


def _missing_categories(rows: Sequence[Row]) -> Iterator[str]:
    short = []
    for samples in multinomials_by_survey([row for row in rows if row.group in ALL_ADULT_SETS]):
        cells = [row for sample in samples for row in sample]
        if len(cells) == 3 and (total := sum(row.estimate for row in cells)) < _EVERYONE - 1e-9:
            sex = cells[0].group.rpartition("_")[2]
            short.append(f"{sex} in {quoted(cells[0].province)} ({total:.0%})")
    if short:
        yield (
            f"A category seems to be missing from the shares by marital status of {listed(short)}, "
            "which should sum to 100% of all adults. Add those who are living together, or are "
            "widowed, divorced or separated. If the shares count only people with sex in 12 "
            "months, write 'married_women' and so on, and add the share of 'inactive_women'."
        )


def _unfilled_provinces(unfilled: Sequence[Row], rows: Sequence[Row]) -> Iterator[str]:
    filled = {squeezed(name) for name in {row.province for row in rows}}
    names = dict.fromkeys(row.province for row in unfilled if row.measure and row.province)
    if empty := [n for n in names if squeezed(n) not in filled and not means_national(n)]:
        yield (
            f"No row of {listed(map(quoted, empty))} has an estimate, so the input leaves "
            f"{'it' if len(empty) == 1 else 'them'} out. Rows for '{NATIONAL}' are taken to "
            "describe only the other provinces."
        )


def table_remarks(rows: Sequence[Row]) -> Iterator[str]:
    given = population_rows(rows)
    if even := [name for name in given if list(given[name]) == ["all"] and name != NATIONAL]:
        yield f"The population of {listed(even)} is split evenly between men and women."

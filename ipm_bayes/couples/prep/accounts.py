"""Adding one couple's lives to the totals of a strategy."""

import math
from typing import NamedTuple

import numpy as np

from ipm_bayes.couples.prep.chance import process
from ipm_bayes.couples.prep.codes import NEVER, OUTCOME_AGE, Tally
from ipm_bayes.couples.prep.disease import Course
from ipm_bayes.couples.prep.enrolment import Person
from ipm_bayes.couples.prep.transmission import Infection


class Valuation(NamedTuple):
    years: np.ndarray  # elapsed at the start of each month
    discounted_years: np.ndarray
    stage_utility: np.ndarray
    negative_utility: float
    art_first_year_utility: float
    art_later_utility: float
    follow_up_months: int


@process
def _span(clock: np.ndarray, course: Course, start: int, end: int) -> float:
    """The years lived between two months, by a plain or a discounted clock."""
    return clock[min(end, course.death)] - clock[min(start, end, course.death)]


@process
def quality_adjusted_years(valuation: Valuation, clock: np.ndarray, course: Course) -> float:
    second_year = min(course.art_start + 12, course.art_end)
    total = valuation.negative_utility * _span(clock, course, 0, course.infected)
    total += valuation.art_first_year_utility * _span(clock, course, course.art_start, second_year)
    total += valuation.art_later_utility * _span(clock, course, second_year, course.art_end)
    enters = course.infected
    for stage in range(4):
        leaves = course.leaves_stage[stage]
        untreated_from = course.art_end if enters == course.art_start else enters
        total += valuation.stage_utility[stage] * _span(clock, course, untreated_from, leaves)
        enters = leaves
    return total


@process
def count_life(valuation: Valuation, course: Course, totals: np.ndarray) -> None:
    plain, discounted = valuation.years, valuation.discounted_years
    start, end = course.art_start, course.art_end
    totals[Tally.LIFE_YEARS.value] += plain[course.death]
    totals[Tally.ART_YEARS.value] += _span(plain, course, start, end)
    totals[Tally.DISCOUNTED_ART_YEARS.value] += _span(discounted, course, start, end)
    totals[Tally.QALYS.value] += quality_adjusted_years(valuation, plain, course)
    totals[Tally.DISCOUNTED_QALYS.value] += quality_adjusted_years(valuation, discounted, course)


@process
def count_incidence(
    valuation: Valuation, person: Person, infection: Infection, death: int, totals: np.ndarray
) -> None:
    """As in a trial, time at risk ends in the middle of the month of infection."""
    months = min(valuation.follow_up_months, death, infection.month + 0.5)
    totals[Tally.YEARS_AT_RISK_MEN.value + person.sex] += months / 12
    if infection.month < valuation.follow_up_months:
        totals[Tally.MEN_LINKED.value + 2 * person.sex + infection.source] += 1
    if infection.month < NEVER:
        totals[Tally.LINKED_INFECTIONS.value + infection.source] += 1


@process
def count_first_event(
    person: Person, infection: Infection, death: int, partner_death: int, totals: np.ndarray
) -> None:
    """What first stops a couple from reaching the negative partner's 50th birthday as they were."""
    if person.age >= OUTCOME_AGE:
        return
    birthday = math.ceil(12 * (OUTCOME_AGE - person.age))
    if infection.month < min(birthday, partner_death):
        totals[Tally.LINKED_INFECTION.value + infection.source] += 1
    elif partner_death <= min(birthday, death):
        totals[Tally.POSITIVE_PARTNER_DIES.value] += 1
    elif death <= birthday:
        totals[Tally.NEGATIVE_PARTNER_DIES.value] += 1
    else:
        totals[Tally.ALIVE_AND_HIV_FREE.value] += 1

"""PrEP and infection, month by month."""

from typing import NamedTuple

import numpy as np

from ipm_bayes.couples.prep.behaviour import Diary
from ipm_bayes.couples.prep.chance import Draw, exponential, process, uniform
from ipm_bayes.couples.prep.codes import LINKED, NEITHER, NEVER, PREGNANT, UNLINKED
from ipm_bayes.couples.prep.disease import Course
from ipm_bayes.couples.prep.enrolment import Couple

PREP_STRATEGIES = ("none", "always", "until_art", "until_art_plus_year", "conception_and_pregnancy")
NO_PREP, ALWAYS, UNTIL_ART, UNTIL_ART_PLUS_YEAR, CONCEPTION_AND_PREGNANCY = range(5)


class Plans(NamedTuple):
    """The strategies. Hazards are per act, by strategy, negative partner, PrEP and pregnancy."""

    art: np.ndarray
    prep: np.ndarray
    prep_after_partner_death: bool
    within_hazard: np.ndarray  # also by the positive partner's infectious state
    outside_hazard: np.ndarray


class Infection(NamedTuple):
    month: int  # the one during which it happens
    source: int


@process
def prep_end(plans: Plans, strategy: int, partner: Course) -> int:
    """The month when PrEP stops for good. It does not resume if the partner drops out of ART."""
    rule = plans.prep[strategy]
    latest = NEVER if plans.prep_after_partner_death else partner.death
    if rule == UNTIL_ART:
        return min(partner.art_start, latest)
    if rule == UNTIL_ART_PLUS_YEAR:
        return min(partner.art_start + 12, latest)
    return latest if rule in (ALWAYS, CONCEPTION_AND_PREGNANCY) else 0


@process
def takes_prep(rule: int, end: int, diary: Diary, month: int) -> bool:
    return month < end and (rule != CONCEPTION_AND_PREGNANCY or diary.fertility[month] != NEITHER)


@process
def years_on_prep(clock: np.ndarray, rule: int, end: int, diary: Diary) -> float:
    if rule != CONCEPTION_AND_PREGNANCY:
        return clock[end]
    years = 0.0
    for month in range(end):
        if diary.fertility[month] != NEITHER:
            years += clock[month + 1] - clock[month]
    return years


@process
def transmission_within_partnership(hazards: np.ndarray, diary: Diary, month: int) -> float:
    """The month's hazard from the positive partner."""
    pregnant = int(diary.fertility[month] == PREGNANT)
    return diary.acts[month] * hazards[pregnant, diary.infectious_state[month]]


@process
def transmission_from_external_source(hazards: np.ndarray, diary: Diary, month: int) -> float:
    """The month's hazard from an outside partner."""
    return diary.outside_acts[month] * hazards[int(diary.fertility[month] == PREGNANT)]


@process
def first_infection(
    plans: Plans, strategy: int, couple: Couple, partner: Course, end: int, diary: Diary
) -> Infection:
    """Infection comes when the hazard from either source has added up to the couple's threshold.

    The thresholds are the same under every strategy, so PrEP can only put infection off.
    """
    rule, stops = plans.prep[strategy], prep_end(plans, strategy, partner)
    within = plans.within_hazard[strategy, couple.susceptibility]
    outside = plans.outside_hazard[strategy, couple.susceptibility]
    linked = exponential(couple.luck, Draw.INFECTION, LINKED)
    unlinked = exponential(couple.luck, Draw.INFECTION, UNLINKED)
    for month in range(end):
        on_prep = int(takes_prep(rule, stops, diary, month))
        linked -= transmission_within_partnership(within[on_prep], diary, month)
        unlinked -= transmission_from_external_source(outside[on_prep], diary, month)
        if linked < 0 or unlinked < 0:
            if linked < 0 and unlinked < 0:
                return Infection(month, int(uniform(couple.luck, Draw.SOURCE, 0) < 0.5))
            return Infection(month, LINKED if linked < 0 else UNLINKED)
    return Infection(NEVER, LINKED)

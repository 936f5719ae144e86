"""The simulation's vocabulary, and the numbers that stand for it in compiled code."""

from enum import IntEnum

SEXES = ("men", "women")
MAN, WOMAN = range(2)
SOURCES = ("linked", "unlinked")
LINKED, UNLINKED = range(2)

# In the order in which an untreated person passes through them.
CD4_STAGES = ("500+", "350-500", "200-350", "<200")
# A policy's place here is the first stage that it treats.
ART_POLICIES = ("immediate", "500", "350", "200", "never")

NEITHER, TRYING, PREGNANT = range(3)

NEVER = 1_000_000  # a month later than anyone lives
OUTCOME_AGE = 50


class Tally(IntEnum):
    """What is summed over couples. Every result is a function of these sums."""

    COUPLES = 0
    COUPLE_MONTHS = 1
    # During the follow-up period only.
    YEARS_AT_RISK_MEN = 2
    YEARS_AT_RISK_WOMEN = 3
    MEN_LINKED = 4
    MEN_UNLINKED = 5
    WOMEN_LINKED = 6
    WOMEN_UNLINKED = 7
    # The first event before the negative partner turns 50.
    ALIVE_AND_HIV_FREE = 8
    POSITIVE_PARTNER_DIES = 9
    LINKED_INFECTION = 10
    UNLINKED_INFECTION = 11
    NEGATIVE_PARTNER_DIES = 12
    # Over both whole lives.
    LINKED_INFECTIONS = 13
    UNLINKED_INFECTIONS = 14
    PREP_YEARS = 15
    ART_YEARS = 16
    LIFE_YEARS = 17
    QALYS = 18
    DISCOUNTED_PREP_YEARS = 19
    DISCOUNTED_ART_YEARS = 20
    DISCOUNTED_QALYS = 21


FIRST_EVENTS = tuple(Tally)[Tally.ALIVE_AND_HIV_FREE : Tally.NEGATIVE_PARTNER_DIES + 1]

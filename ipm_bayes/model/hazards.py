"""Each stratum's yearly hazard of infection, by its source (eq. 38 to 58).

These are plain arithmetic, as in `strata`. `newly_treated` is 0 in a fit. In a what-if it is the
share of the untreated who start ART, while people, prevalence and the past stay as they are.
"""

from typing import NamedTuple

from ipm_bayes.groups import COUPLES, INACTIVE_GROUPS, KEY_POPULATIONS, SEXES, Stratum
from ipm_bayes.model.parameters import Number, Values
from ipm_bayes.model.strata import People

# In the revised equations, `external_hazard` is the hazard at this adult prevalence.
REFERENCE_PREVALENCE = 0.05


class Hazard(NamedTuple):
    """Of the HIV-negative people in one stratum."""

    outside: Number = 0.0  # from anyone but a spouse
    spouse: Number = 0.0

    def times(self, factor: Number) -> "Hazard":
        return Hazard(self.outside * factor, self.spouse * factor)


def paper_hazards(p: Values, strata: dict[str, People], newly_treated: Number) -> dict[str, Hazard]:
    """ART protects only spouses, and the risk from outside a couple is the same everywhere."""
    married = p.stable_hazard + p.external_hazard
    hazards = (
        _in_couples(p, p.external_hazard, newly_treated)
        | _previously_married(p, married, married)
        | _from_prevalence(p, strata, fall=1.0)
    )
    circumcised = "never_married_men_circumcised"
    return hazards | {circumcised: hazards[circumcised].times(p.circumcision_rr)}


def revised_hazards(
    p: Values, strata: dict[str, People], newly_treated: Number
) -> dict[str, Hazard]:
    """ART protects every partner, and the risk from outside a couple follows local prevalence."""
    coverage = p.art_coverage + newly_treated * (1 - p.art_coverage)
    infectiousness = _infectiousness(p, coverage)
    with_hiv = sum(stratum.people * stratum.prevalence for stratum in strata.values())
    prevalence = with_hiv / (p.adult_men + p.adult_women)
    outside = p.external_hazard * infectiousness * prevalence / REFERENCE_PREVALENCE

    from_spouse = p.stable_hazard * infectiousness
    married_men = outside + from_spouse * _with_positive_spouse(p, p.woman_positive)
    married_women = outside + from_spouse * _with_positive_spouse(p, 1 - p.woman_positive)

    # Prevalence over duration averages past years, which already had some ART. It also shows the
    # effect of circumcision, which is therefore not applied again.
    fall = infectiousness / _infectiousness(p, p.past_art_ratio * p.art_coverage)
    return (
        _in_couples(p, outside, newly_treated)
        | _previously_married(p, married_men, married_women)
        | _from_prevalence(p, strata, fall)
    )


def _infectiousness(p: Values, art_coverage: Number) -> Number:
    """The mean in people with HIV, relative to when none is treated."""
    return 1 - art_coverage * (1 - p.art_rr)


def _with_positive_spouse(p: Values, spouse_positive: Number) -> Number:
    """The share of one sex's HIV-negative married people whose spouse has HIV."""
    exposed = p.discordant * spouse_positive
    return exposed / (exposed + (1 - p.discordant) * (1 - p.both_positive))


def _in_couples(p: Values, outside: Number, newly_treated: Number) -> dict[str, Hazard]:
    hazards = {}
    for group, couple in COUPLES.items():
        infectiousness = p.art_rr if couple.on_art else _infectiousness(p, newly_treated)
        for sex in SEXES:
            hazard = Hazard(outside, p.stable_hazard * infectiousness if couple.with_hiv else 0.0)
            if sex in couple.with_hiv:
                hazard = Hazard()
            elif sex == "men" and couple.circumcised:
                hazard = hazard.times(p.circumcision_rr)
            hazards[Stratum(group, sex).name] = hazard
    return hazards


def _previously_married(p: Values, married_men: Number, married_women: Number) -> dict[str, Hazard]:
    """Multiples of these hazards of married people, which are taken before circumcision."""
    men = Hazard(p.previously_married_men_rr * married_men)
    return {
        "previously_married_men_circumcised": men.times(p.circumcision_rr),
        "previously_married_men_uncircumcised": men,
        "previously_married_women": Hazard(p.previously_married_women_rr * married_women),
    }


def _from_prevalence(p: Values, strata: dict[str, People], fall: Number) -> dict[str, Hazard]:
    """The hazards that would keep up these groups' prevalence, times the fall since it built up."""
    dying = (1 - p.art_coverage) / p.survival_untreated + p.art_coverage / p.survival_on_art

    def hazard(name: str, leaving: Number = 0.0) -> Hazard:
        return Hazard(fall * strata[name].prevalence * (1 / strata[name].years_active + leaving))

    return {
        "never_married_men_circumcised": hazard("never_married_men_circumcised"),
        "never_married_men_uncircumcised": hazard("never_married_men_uncircumcised"),
        "never_married_women": hazard("never_married_women"),
        **{name: hazard(name, dying + 1 / p.age_span) for name in KEY_POPULATIONS},
        **dict.fromkeys(INACTIVE_GROUPS, Hazard()),  # who have prevalence, but no risk
    }

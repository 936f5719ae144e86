"""Each stratum's yearly hazard of infection, by its source (eq. 38 to 58).

These are plain arithmetic, as in `strata`. `newly_treated` is 0 in a fit. In a what-if it is the
share of each sex's untreated who start ART, while people, prevalence and the past stay as they are.
"""

from typing import NamedTuple

from ipm_bayes.groups import (
    COUPLES,
    KEY_POPULATIONS,
    MARITAL_SETS,
    OTHER_SEX,
    SEXES,
    Stratum,
    strata_in,
)
from ipm_bayes.model.parameters import BySex, Number, Values
from ipm_bayes.model.strata import NOT_ZERO, People, art_by_sex, shares_of_couples

# In the revised equations, `external_hazard` is the hazard at this adult prevalence.
REFERENCE_PREVALENCE = 0.05
NOBODY = dict.fromkeys(SEXES, 0.0)  # is newly treated
_BOTH_NEGATIVE = (
    "couples_both_negative_man_circumcised",
    "couples_both_negative_man_uncircumcised",
)


class Hazard(NamedTuple):
    """Of the HIV-negative people in one stratum."""

    outside: Number = 0.0  # from anyone but a spouse
    spouse: Number = 0.0

    def times(self, factor: Number) -> "Hazard":
        return Hazard(self.outside * factor, self.spouse * factor)


def paper_hazards(p: Values, strata: dict[str, People], newly_treated: BySex) -> dict[str, Hazard]:
    """ART protects only spouses, and the risk from outside a couple is the same everywhere."""
    outside, stable = (dict.fromkeys(SEXES, h) for h in (p.external_hazard, p.stable_hazard))
    couples = _in_couples(p, outside, stable, newly_treated)
    return _with_circumcision(p, couples) | {
        "never_married_men_circumcised": Hazard(
            p.circumcision_rr * _built_up(strata["never_married_men_circumcised"])
        ),
        "never_married_men_uncircumcised": Hazard(
            _built_up(strata["never_married_men_uncircumcised"])
        ),
        "never_married_women": Hazard(_built_up(strata["never_married_women"])),
        **_previously_married(p, dict.fromkeys(SEXES, p.stable_hazard + p.external_hazard)),
        **{name: Hazard(_kept_up(p, strata[name])) for name in KEY_POPULATIONS},
        **{name: Hazard() for name in strata_in("inactive")},
    }


def revised_hazards(
    p: Values, strata: dict[str, People], newly_treated: BySex
) -> dict[str, Hazard]:
    """ART protects every partner, and the risk from outside a couple follows local prevalence."""
    art = art_by_sex(p)
    # By the sex of the partner who has HIV
    infectiousness = {
        sex: _infectiousness(p, p.art_reach * (art[sex] + newly_treated[sex] * (1 - art[sex])))
        for sex in SEXES
    }
    # Prevalence over duration averages past years, which already had some ART.
    fall = {
        sex: infectiousness[sex] / _infectiousness(p, p.art_reach * p.past_art_ratio * art[sex])
        for sex in SEXES
    }
    with_hiv = sum(stratum.people * stratum.prevalence for stratum in strata.values())
    prevalence = with_hiv / (p.adult_men + p.adult_women)
    local = p.local_risk * p.external_hazard * prevalence / REFERENCE_PREVALENCE
    outside = {
        sex: hazard * infectiousness[OTHER_SEX[sex]]
        for sex, hazard in _by_sex(local, p.external_women_rr).items()
    }
    couples = _in_couples(p, outside, _by_sex(p.stable_hazard, p.stable_women_rr), newly_treated)
    couples |= _infected_within_the_year(p, outside)
    married = {sex: _mean_of_married(p, couples, art, sex) for sex in SEXES}
    active = _with_model_error(
        p,
        _with_circumcision(p, couples)
        | _never_married(p, strata, married, fall)
        | _previously_married(p, married),
    )
    return active | _inactive(p, strata, active) | _key_populations(p, strata, fall["men"])


def _infectiousness(p: Values, art_coverage: Number) -> Number:
    """The mean in people with HIV, relative to when none is treated."""
    return 1 - art_coverage * (1 - p.art_rr)


def _by_sex(hazard: Number, women_rr: Number) -> BySex:
    """The hazard is their geometric mean."""
    return {"men": hazard / women_rr**0.5, "women": hazard * women_rr**0.5}


def _in_couples(
    p: Values, outside: BySex, stable: BySex, newly_treated: BySex
) -> dict[Stratum, Hazard]:
    """Before the men's own circumcision is allowed for."""
    hazards = {}
    for group, couple in COUPLES.items():
        for sex, spouse in OTHER_SEX.items():
            if sex in couple.with_hiv:
                hazard = Hazard()
            elif spouse in couple.with_hiv:
                treated = p.art_rr if couple.on_art else _infectiousness(p, newly_treated[spouse])
                hazard = Hazard(outside[sex], stable[sex] * treated)
            else:
                hazard = Hazard(outside[sex])
            hazards[Stratum(group, sex)] = hazard
    return hazards


def _infected_within_the_year(p: Values, outside: BySex) -> dict[Stratum, Hazard]:
    """Where neither has HIV, one who is infected from outside may pass it on that same year."""
    hazards = {}
    for group in _BOTH_NEGATIVE:
        husband = outside["men"] * (p.circumcision_rr if COUPLES[group].circumcised else 1)
        for sex, spouse in (("men", outside["women"]), ("women", husband)):
            hazards[Stratum(group, sex)] = Hazard(outside[sex], p.early_transmission * spouse)
    return hazards


def _with_circumcision(p: Values, couples: dict[Stratum, Hazard]) -> dict[str, Hazard]:
    return {
        stratum.name: hazard.times(p.circumcision_rr)
        if stratum.sex == "men" and COUPLES[stratum.group].circumcised
        else hazard
        for stratum, hazard in couples.items()
    }


def _mean_of_married(p: Values, couples: dict[Stratum, Hazard], art: BySex, sex: str) -> Number:
    """The mean hazard of one sex's HIV-negative married people."""
    shares = {
        group: share
        for group, share in shares_of_couples(p, art).items()
        if sex not in COUPLES[group].with_hiv
    }
    total = sum(share * sum(couples[Stratum(group, sex)]) for group, share in shares.items())
    return total / sum(shares.values())


def _never_married(
    p: Values, strata: dict[str, People], married: BySex, fall: BySex
) -> dict[str, Hazard]:
    """A blend of what their prevalence implies and a multiple of married people's hazard."""
    weight, men = p.never_married_prevalence_weight, p.never_married_men_rr * married["men"]
    # Prevalence already shows the effect of circumcision, so only the multiple is lowered for it.
    multiples = {
        "never_married_men_circumcised": ("women", men * p.circumcision_rr),
        "never_married_men_uncircumcised": ("women", men),
        "never_married_women": ("men", p.never_married_women_rr * married["women"]),
    }
    return {
        name: Hazard(weight * fall[partners] * _built_up(strata[name]) + (1 - weight) * multiple)
        for name, (partners, multiple) in multiples.items()
    }


def _previously_married(p: Values, married: BySex) -> dict[str, Hazard]:
    """Multiples of these hazards of married people, which are taken before circumcision."""
    men = Hazard(p.previously_married_men_rr * married["men"])
    return {
        "previously_married_men_circumcised": men.times(p.circumcision_rr),
        "previously_married_men_uncircumcised": men,
        "previously_married_women": Hazard(p.previously_married_women_rr * married["women"]),
    }


def _with_model_error(p: Values, hazards: dict[str, Hazard]) -> dict[str, Hazard]:
    """It comes last, so that an error in the married's hazard does not pass to the unmarried."""
    return {
        name: hazards[name].times(getattr(p, f"model_error_{category}"))
        for category in MARITAL_SETS
        for name in strata_in(category)
    }


def _inactive(p: Values, strata: dict[str, People], active: dict[str, Hazard]) -> dict[str, Hazard]:
    """Some start or resume sex within the year, and then run the risk of the unmarried."""
    hazards: dict[str, Hazard] = {}
    for sex in SEXES:
        at_risk = {
            name: strata[name].people * (1 - strata[name].prevalence)
            for name in strata_in(f"never_married_{sex}", f"previously_married_{sex}")
        }
        infections = sum(people * active[name].outside for name, people in at_risk.items())
        mean = infections / (sum(at_risk.values()) + NOT_ZERO)
        hazards |= dict.fromkeys(strata_in(f"inactive_{sex}"), Hazard(p.inactive_rr * mean))
    return hazards


def _key_populations(p: Values, strata: dict[str, People], fall: Number) -> dict[str, Hazard]:
    """Most of their partners are men, so `fall` is that in men's infectiousness."""
    ratios = {
        "fsw": p.turnover_rr_fsw,
        "women_who_inject": p.turnover_rr_others,
        "msm": p.turnover_rr_others,
        "men_who_inject": p.turnover_rr_others,
    }
    return {name: Hazard(rr * fall * _kept_up(p, strata[name])) for name, rr in ratios.items()}


def _built_up(stratum: People) -> Number:
    """The hazard that would have built up this prevalence over the years of sexual activity."""
    return stratum.prevalence / stratum.years_active


def _kept_up(p: Values, stratum: People) -> Number:
    """The hazard that would keep up this prevalence as people leave, die and pass the age of 49."""
    on_art = stratum.art_coverage
    dying = (1 - on_art) / p.survival_untreated + on_art / p.survival_on_art
    return stratum.prevalence * (1 / stratum.years_active + dying + 1 / p.age_span)

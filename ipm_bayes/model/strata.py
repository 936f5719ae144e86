"""Who is in each stratum, and how many of them have HIV.

The equations are plain arithmetic (`+ - * / **`), with no test of a parameter's value, so that
NumPy, PyTensor and the compiled sampler can all run them. Their numbers are those of the supplement
to Bórquez et al. 2016.
"""

from typing import NamedTuple

from ipm_bayes.groups import COUPLES, DISCORDANT_GROUPS, SEXES, STRATA, Stratum
from ipm_bayes.model.parameters import BySex, Number, Values

NOT_ZERO = 1e-300  # added to a divisor that a fixed prior can make 0


class People(NamedTuple):
    """The people of one stratum."""

    members: Number  # how many a survey would find
    people: Number  # how many the model counts, which differs only in `paper`
    prevalence: Number
    art_coverage: Number = 0.0
    years_active: Number = 0.0


def revised_strata(p: Values) -> dict[str, People]:
    """Each sex has its own population and its own ART coverage."""
    return _strata(p, p.adult_men, p.adult_women, art_by_sex(p))


def art_by_sex(p: Values) -> BySex:
    """On the logit scale, `art_coverage` is midway between men's and women's."""
    on_art, untreated, root = p.art_coverage, 1 - p.art_coverage, p.art_women_or**0.5
    return {
        "men": on_art / (on_art + untreated * root),
        "women": on_art * root / (on_art * root + untreated),
    }


def paper_strata(p: Values) -> dict[str, People]:
    """Each sex is half of the adults, and discordant couples have as many men as women."""
    half = (p.adult_men + p.adult_women) / 2
    strata = _strata(p, half, half, dict.fromkeys(SEXES, p.art_coverage))
    for group in DISCORDANT_GROUPS:
        spouses = [Stratum(group, sex).name for sex in SEXES]
        couples = sum(strata[name].members for name in spouses) / 2
        strata |= {name: strata[name]._replace(people=couples) for name in spouses}
    return strata


def _strata(p: Values, men: Number, women: Number, art: BySex) -> dict[str, People]:
    """Each parameter takes its fraction of those whom the one before leaves (eq. 8 to 37)."""
    general_men = men * (1 - p.size_msm - p.size_men_who_inject)
    general_women = women * (1 - p.size_fsw - p.size_women_who_inject)
    active_men = general_men * (1 - p.inactive_men)
    active_women = general_women * (1 - p.inactive_women)
    married = {"men": active_men * p.married_men, "women": active_women * p.married_women}
    unmarried_men, unmarried_women = active_men - married["men"], active_women - married["women"]
    never_married_men = unmarried_men * p.never_married_men
    previously_married_men = unmarried_men * (1 - p.never_married_men)

    def people(number: Number, prevalence: Number, years_active: Number = 0.0) -> People:
        return People(number, number, prevalence, years_active=years_active)

    others = {
        "never_married_men_circumcised": people(
            never_married_men * p.circumcised_never_married,
            p.prevalence_never_married_men_circumcised,
            p.years_never_married_men,
        ),
        "never_married_men_uncircumcised": people(
            never_married_men * (1 - p.circumcised_never_married),
            p.prevalence_never_married_men_uncircumcised,
            p.years_never_married_men,
        ),
        "never_married_women": people(
            unmarried_women * p.never_married_women,
            p.prevalence_never_married_women,
            p.years_never_married_women,
        ),
        "previously_married_men_circumcised": people(
            previously_married_men * p.circumcised_previously_married,
            p.prevalence_previously_married_men_circumcised,
        ),
        "previously_married_men_uncircumcised": people(
            previously_married_men * (1 - p.circumcised_previously_married),
            p.prevalence_previously_married_men_uncircumcised,
        ),
        "previously_married_women": people(
            unmarried_women * (1 - p.never_married_women), p.prevalence_previously_married_women
        ),
        "inactive_men": people(general_men * p.inactive_men, p.prevalence_inactive_men),
        "inactive_women": people(general_women * p.inactive_women, p.prevalence_inactive_women),
        "fsw": people(women * p.size_fsw, p.prevalence_fsw, p.years_fsw),
        "women_who_inject": people(
            women * p.size_women_who_inject, p.prevalence_women_who_inject, p.years_women_who_inject
        ),
        "msm": people(men * p.size_msm, p.prevalence_msm, p.years_msm),
        "men_who_inject": people(
            men * p.size_men_who_inject, p.prevalence_men_who_inject, p.years_men_who_inject
        ),
    }
    sex_of = {stratum.name: stratum.sex for stratum in STRATA}
    return _spouses(p, married, art) | {
        name: stratum._replace(art_coverage=art[sex_of[name]]) for name, stratum in others.items()
    }


def _spouses(p: Values, married: BySex, art: BySex) -> dict[str, People]:
    strata = {}
    for group, share in shares_of_couples(p, art).items():
        couple = COUPLES[group]
        for sex in SEXES:
            art_coverage = art[sex] if couple.on_art is None else float(couple.on_art)
            number, prevalence = married[sex] * share, float(sex in couple.with_hiv)
            strata[Stratum(group, sex).name] = People(number, number, prevalence, art_coverage)
    return strata


def shares_of_couples(p: Values, art: BySex) -> dict[str, Number]:
    """Eq. 1 to 6, and 17 to 25."""
    circumcised = p.discordant * p.woman_positive * p.circumcised_discordant
    uncircumcised = p.discordant * p.woman_positive * (1 - p.circumcised_discordant)
    man_positive = p.discordant * (1 - p.woman_positive)
    both_negative = (1 - p.discordant) * (1 - p.both_positive)
    return {
        "couples_woman_positive_man_circumcised_untreated": circumcised * (1 - art["women"]),
        "couples_woman_positive_man_circumcised_on_art": circumcised * art["women"],
        "couples_woman_positive_man_uncircumcised_untreated": uncircumcised * (1 - art["women"]),
        "couples_woman_positive_man_uncircumcised_on_art": uncircumcised * art["women"],
        "couples_man_positive_untreated": man_positive * (1 - art["men"]),
        "couples_man_positive_on_art": man_positive * art["men"],
        "couples_both_negative_man_circumcised": both_negative * p.circumcised_concordant,
        "couples_both_negative_man_uncircumcised": both_negative * (1 - p.circumcised_concordant),
        "couples_both_positive": (1 - p.discordant) * p.both_positive,
    }

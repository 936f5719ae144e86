"""The two models, from the risk in one sex act to their results.

All of it is plain arithmetic, so that it serves NumPy and PyTensor alike.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

Number: TypeAlias = Any  # a float, an array or a PyTensor variable
Values: TypeAlias = Mapping[str, Number]

_DAYS_IN_YEAR = 365

SOURCES = (
    "one_partner_external",
    "both_partners_external",
    "external_then_partner",
    "discordant_within",
    "discordant_external",
    "not_in_couple",
)


def escape(
    risk_per_act: Number, acts: Number, condom_use: Number, condom_efficacy: Number
) -> Number:
    """The chance of staying uninfected through `acts`, some of them with a condom."""
    unprotected = (1 - risk_per_act) ** ((1 - condom_use) * acts)
    protected = (1 - (1 - condom_efficacy) * risk_per_act) ** (condom_use * acts)
    return unprotected * protected


def partner_risk(
    stages: Sequence[tuple[Number, Number]], circumcised_at_risk: Number, values: Values
) -> Number:
    """The chance that a partner is infected over stages of (risk per act, acts).

    `circumcised_at_risk` is the share of couples in which that partner is a circumcised man.
    """

    def risk(susceptibility: Number) -> Number:
        uninfected = 1
        for risk_per_act, acts in stages:
            uninfected = uninfected * escape(
                risk_per_act * susceptibility, acts, values["condom_use"], values["condom_efficacy"]
            )
        return 1 - uninfected

    circumcised = risk(1 - values["circumcision_efficacy"])
    return (1 - circumcised_at_risk) * risk(1) + circumcised_at_risk * circumcised


def within_risk(values: Values, circumcised: Number) -> Number:
    """A year's risk from the positive partner of a discordant couple.

    `circumcised` is the share of men circumcised in couples where the woman has HIV.
    """
    at_risk = values["woman_positive"] * circumcised
    per_act, acts = values["risk_per_act"], values["acts_per_year"]
    # A partner is treated for all acts or for none, so ART mixes couples, not acts.
    untreated = partner_risk([(per_act, acts)], at_risk, values)
    treated = partner_risk([(per_act * (1 - values["art_efficacy"]), acts)], at_risk, values)
    return (1 - values["art_coverage"]) * untreated + values["art_coverage"] * treated


def early_risk(values: Values) -> Number:
    """The risk, until the year ends, from a partner who was infected in mid-year.

    That partner is not yet on ART, and is as likely to be the woman as the man.
    """
    acts_per_day = values["acts_per_year"] / _DAYS_IN_YEAR
    stages = [
        (values["acute_risk_per_act"], acts_per_day * values["acute_days"]),
        (values["latent_risk_per_act"], acts_per_day * values["latent_days"]),
    ]
    return partner_risk(stages, 0.5 * values["circumcised"], values)


def competing_share(external: Number, within: Number) -> Number:
    """The share of infections that the first of two competing risks causes."""
    return external / (external + within)


def external_equations(values: Values) -> tuple[dict[str, Number], Number]:
    """The results of Chemaitelly and Abu-Raddad 2013, and where they hold: everywhere."""
    within = within_risk(values, values["circumcised"])
    share = competing_share(values["incidence"], within)
    return {"within_risk": within, "external_share": share}, share >= 0


def sources_equations(values: Values) -> tuple[dict[str, Number], Number]:
    """The results of Chemaitelly and others 2014, and where they hold.

    They hold where an outside risk between 0 and 1 makes the sources add up to the total.
    Elsewhere the formulas run on smoothly, for the sampler's sake, and mean nothing.
    """
    within = within_risk(values, values["circumcised_in_discordant"])
    early = early_risk(values)

    # People and infections are counted per adult, as the shares do not depend on their number.
    total = (1 - values["prevalence"]) * values["incidence"]
    couples = values["in_couples"] / 2
    in_negative_couples = 2 * couples * (1 - values["discordant"] - values["both_positive"])
    in_discordant_couples = couples * values["discordant"]
    discordant_within = within * in_discordant_couples
    not_in_couple = total * (1 - values["in_couples"])

    # unexplained = linear * risk - quadratic * risk**2. Of the two forms of its smaller root,
    # this one subtracts no two nearly equal numbers.
    unexplained = total * values["in_couples"] - discordant_within
    quadratic = in_negative_couples * early
    linear = in_negative_couples + quadratic + in_discordant_couples
    risk = 2 * unexplained / (linear + abs(linear**2 - 4 * quadratic * unexplained) ** 0.5)
    at_risk = in_negative_couples + in_discordant_couples
    solved = (unexplained >= 0) & (unexplained <= at_risk) & (in_negative_couples >= 0)

    one_partner = risk * (1 - risk) * in_negative_couples
    infections = {
        "one_partner_external": one_partner,
        "both_partners_external": risk**2 * in_negative_couples,
        "external_then_partner": one_partner * early,
        "discordant_within": discordant_within,
        "discordant_external": risk * in_discordant_couples,
        "not_in_couple": not_in_couple,
    }
    shares = {source: infections[source] / total for source in SOURCES}
    return {"within_risk": within, "external_risk": risk, **shares}, solved

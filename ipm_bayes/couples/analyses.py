"""What each of the two analyses takes in, and its inputs and results in words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ipm_bayes.couples.equations import Number, Values, external_equations, sources_equations


@dataclass(frozen=True)
class Analysis:
    name: str
    published_file: str
    required: tuple[str, ...]  # columns of the table
    optional: tuple[str, ...]  # inputs with a default in data/couples/parameters.csv
    distribution: Literal["uniform", "triangular"]
    equations: Callable[[Values], tuple[dict[str, Number], Number]]
    external_risk: str  # the input or result that is the risk from outside a couple

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


_WITHIN_RISK = (
    "risk_per_act",
    "acts_per_year",
    "condom_efficacy",
    "circumcision_efficacy",
    "art_coverage",
    "art_efficacy",
)
_EARLY_RISK = ("acute_risk_per_act", "latent_risk_per_act", "acute_days", "latent_days")

EXTERNAL = Analysis(
    name="external",
    published_file="external_share_20_countries.csv",
    required=("incidence", "woman_positive", "circumcised", "condom_use"),
    optional=_WITHIN_RISK,
    distribution="uniform",
    equations=external_equations,
    external_risk="incidence",
)
SIX_SOURCES = Analysis(
    name="sources",
    published_file="sources_24_countries.csv",
    required=(
        "incidence",
        "prevalence",
        "in_couples",
        "discordant",
        "both_positive",
        "woman_positive",
        "circumcised_in_discordant",
        "circumcised",
        "condom_use",
    ),
    optional=(*_WITHIN_RISK, *_EARLY_RISK),
    distribution="triangular",
    equations=sources_equations,
    external_risk="external_risk",
)
ANALYSES = {analysis.name: analysis for analysis in (EXTERNAL, SIX_SOURCES)}

_WORDS = {
    "prevalence": "HIV prevalence",
    "in_couples": "Adults in couples",
    "discordant": "Couples that are discordant",
    "both_positive": "Couples with both positive",
    "woman_positive": "Discordant couples with the woman positive",
    "circumcised_in_discordant": "Circumcision in discordant couples",
    "circumcised": "Men circumcised",
    "circumcision": "Men circumcised",
    "art_coverage": "ART coverage",
    "art_efficacy": "ART efficacy",
    "within_risk": "Yearly risk from the positive partner",
    "external_risk": "Yearly risk from outside the couple",
    "external_share": "Infections from outside the couple",
    "one_partner_external": "Negative couple: one infected from outside",
    "both_partners_external": "Negative couple: both infected from outside",
    "external_then_partner": "Negative couple: from a newly infected partner",
    "discordant_within": "Discordant couple: from the partner",
    "discordant_external": "Discordant couple: from outside",
    "negative_couples": "Negative couple: any source",
    "not_in_couple": "Not in a couple",
}


def label(name: str) -> str:
    """An input or result in words, for plots."""
    return _WORDS.get(name, name.replace("_", " ").capitalize())

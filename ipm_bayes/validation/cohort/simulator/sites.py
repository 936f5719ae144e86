"""The true rates of a simulated cohort. All are made up, at sizes seen in eastern Africa."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from ipm_bayes.errors import InputError, require_known


@dataclass(frozen=True)
class Site:
    """Hazards and rates are per year.

    Hazards from outside a couple hold for women and uncircumcised men before ART. They are
    multiplied by `outside_risk`, and fall as the other sex's ART coverage rises. A `_sex_ratio` is
    women's value over men's, and the hazard or rate of the same name is their geometric mean.
    """

    surveys: tuple[float, ...] = (2006.0, 2008.0)
    outside_risk: float = 1.0
    stable_hazard: float = 0.07
    married_hazard: float = 0.003
    never_married_men_hazard: float = 0.01
    never_married_women_hazard: float = 0.022
    previously_married_hazard: float = 0.028
    circumcision_rr: float = 0.44
    art_rr: float = 0.09
    circumcised_at_15: float = 0.15
    circumcision_rate: float = 0.02
    art_start_rate: float = 0.05
    first_sex_rate: float = 0.30
    stop_sex_rate: float = 0.15
    resume_sex_rate: float = 0.30
    marriage_rate: float = 0.20
    separation_rate: float = 0.025
    survival_untreated: float = 11.0  # median years
    migration_rate: float = 0.01
    stable_sex_ratio: float = 1.6
    married_sex_ratio: float = 0.5
    previously_married_sex_ratio: float = 1.2
    art_start_sex_ratio: float = 1.5
    early_infection_rr: float = 10.0  # infectiousness in the first three months, over that later


# Seven intervals at four sites, as in the validation of Bórquez et al. 2016.
DEFAULT_SITES: dict[str, dict[str, Any]] = {
    "Hill": {"surveys": (2006, 2009, 2012), "outside_risk": 2.0, "circumcised_at_15": 0.05},
    "Lake": {"surveys": (2007, 2008.5, 2010, 2011.5), "outside_risk": 1.6, "art_start_rate": 0.1},
    "Plain": {"surveys": (2008, 2010.5), "outside_risk": 1.0, "circumcised_at_15": 0.4},
    "Town": {"surveys": (2010, 2012), "outside_risk": 2.8},
}
_FRACTIONS = ("circumcised_at_15", "art_rr")


def build_sites(
    sites: Mapping[str, Mapping[str, Any]] | None, rates: Mapping[str, Any] | None
) -> dict[str, Site]:
    """Each site's values: the defaults, then the site's own, then `rates` for every site."""
    chosen = DEFAULT_SITES if sites is None else sites
    changes = list(chosen.values()) if isinstance(chosen, Mapping) else []
    if not changes or not all(isinstance(own, Mapping) for own in changes):
        raise InputError(
            f"sites is {sites!r}. Give each site's name and the values that it changes, as in "
            "{'Coast': {'outside_risk': 2}, 'Inland': {}}."
        )
    if not (rates is None or isinstance(rates, Mapping)):
        raise InputError(f"rates is {rates!r}. Give values by name: {{'stable_hazard': 0.1}}.")
    return {name: _site(name, {**own, **(rates or {})}) for name, own in chosen.items()}


def _site(name: str, values: dict[str, Any]) -> Site:
    for key, value in values.items():
        require_known("rate", key, (field.name for field in fields(Site)))
        least = 0.01 if key.endswith("_sex_ratio") else 0
        most = 1 if key in _FRACTIONS else 100
        if key != "surveys" and not (isinstance(value, Real) and least <= float(value) <= most):
            raise InputError(f"{name}: {key} is {value!r}. Give a number from {least} to {most}.")
    site = Site(**values)
    given = np.atleast_1d(np.array(site.surveys, dtype=object))
    years = np.array([year if isinstance(year, Real) else np.nan for year in given])
    if not (
        len(years) > 1
        and (np.diff(years) >= 0.5).all()
        and ((years >= 1985) & (years <= 2025)).all()
    ):
        raise InputError(
            f"{name}: surveys is {site.surveys!r}. Give two or more years from 1985 to 2025, "
            "in order and at least half a year apart, such as (2006, 2008.5)."
        )
    return replace(site, surveys=tuple(years.tolist()))

"""The people of one simulated site, followed in steps of three months.

This shares no equation with the Incidence Patterns Model. Prevalence and the kinds of couple
are not set: they grow out of thirty years of infections, marriages and deaths.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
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


STEP = 0.25
NOBODY = -1
_RUN_IN_YEARS = 30
_YEARS_OF_EARLY_INFECTION = 0.25
_FIRST_YEAR_OF_ART = 2004
_GROWTH = 0.03
_SHARE_OF_WOMEN = 0.54


class Population:
    """Times are calendar years, and infinite for what has not happened."""

    def __init__(self, site: Site, adults: int, rng: np.random.Generator) -> None:
        self.site, self.rng = site, rng
        self.now = site.surveys[0] - _RUN_IN_YEARS
        self.born = _birth_times(site, adults, rng)
        size = len(self.born)
        self.woman = rng.random(size) < _SHARE_OF_WOMEN
        self.spouse = np.full(size, NOBODY)
        self.active = np.zeros(size, dtype=bool)
        self.last_sex = np.full(size, -np.inf)
        self.first_sex, self.married, self.infected, self.treated, self.left = np.full(
            (5, size), np.inf
        )
        in_childhood = ~self.woman & (rng.random(size) < site.circumcised_at_15)
        self.circumcised = np.where(in_childhood, self.born + 10, np.inf)
        self.expected_infections = np.zeros(size)

    @property
    def present(self) -> np.ndarray:
        return (self.born + 15 <= self.now) & np.isinf(self.left)

    def advance(self, until: float, *, change_group: bool = True) -> None:
        while self.now < until - 1e-9:
            step = min(STEP, until - self.now)
            self._infect(step)
            if change_group:
                self._change_groups(step)
            self.now += step
            self.last_sex[self.active] = self.now

    def _happens(self, among: np.ndarray, rate: float | np.ndarray, step: float) -> np.ndarray:
        """The indices of those among whom an event of this yearly rate occurs."""
        who = np.flatnonzero(among)
        rates = rate[who] if isinstance(rate, np.ndarray) else rate
        return who[self.rng.random(len(who)) < -np.expm1(-rates * step)]

    def _by_sex(self, rate: float, sex_ratio: float) -> np.ndarray:
        return np.where(self.woman, rate * np.sqrt(sex_ratio), rate / np.sqrt(sex_ratio))

    def _infect(self, step: float) -> None:
        site, present = self.site, self.present
        positive, married = np.isfinite(self.infected), self.spouse != NOBODY
        early = self.now - self.infected < _YEARS_OF_EARLY_INFECTION
        without_art = (positive & present) * np.where(early, site.early_infection_rr, 1)
        infectiousness = without_art * np.where(np.isfinite(self.treated), site.art_rr, 1)
        # The newly infected are seldom treated yet, so ART removes less than its coverage implies.
        left_in_men, left_in_women = (
            infectiousness[sex].sum() / without_art[sex].sum() if without_art[sex].any() else 1
            for sex in (~self.woman, self.woman)
        )
        hazard = np.select(
            [married, np.isfinite(self.married), self.woman],
            [
                self._by_sex(site.married_hazard, site.married_sex_ratio),
                self._by_sex(site.previously_married_hazard, site.previously_married_sex_ratio),
                site.never_married_women_hazard,
            ],
            site.never_married_men_hazard,
        ) * (site.outside_risk * np.where(self.woman, left_in_men, left_in_women))
        from_spouse = self._by_sex(site.stable_hazard, site.stable_sex_ratio)
        hazard += married * from_spouse * infectiousness[self.spouse]
        hazard[self.circumcised <= self.now] *= site.circumcision_rr
        at_risk = present & self.active & ~positive
        self.expected_infections[at_risk] -= np.expm1(-hazard[at_risk] * step)
        self.infected[self._happens(at_risk, hazard, step)] = self.now + step / 2

    def _change_groups(self, step: float) -> None:
        site, when = self.site, self.now + step / 2
        untreated = np.isfinite(self.infected) & np.isinf(self.treated)
        # Weibull survival of shape 2: few die in the first years after infection.
        years_with_hiv = np.maximum(when - self.infected, 0)
        death_rate = 2 * np.log(2) * years_with_hiv / max(site.survival_untreated, STEP) ** 2
        self.left[self._happens(self.present & untreated, death_rate, step)] = when
        self.left[self._happens(self.present, site.migration_rate, step)] = when
        present, married = self.present, self.spouse != NOBODY

        parting = self._happens(married & self.woman, site.separation_rate, step)
        parting = np.union1d(parting, np.flatnonzero(married & ~present))
        self.spouse[np.concatenate([parting, self.spouse[parting]])] = NOBODY
        single, had_sex = present & (self.spouse == NOBODY), np.isfinite(self.first_sex)

        starting = self._happens(present & ~had_sex, site.first_sex_rate, step)
        resuming = self._happens(single & had_sex & ~self.active, site.resume_sex_rate, step)
        self.active[self._happens(single & self.active, site.stop_sex_rate, step)] = False
        self._marry(single & self.active, step)
        self.active[starting] = self.active[resuming] = True
        self.first_sex[starting] = when

        uncircumcised = present & ~self.woman & np.isinf(self.circumcised)
        self.circumcised[self._happens(uncircumcised, site.circumcision_rate, step)] = when
        if self.now >= _FIRST_YEAR_OF_ART:
            start_rate = self._by_sex(site.art_start_rate, site.art_start_sex_ratio)
            self.treated[self._happens(present & untreated, start_rate, step)] = when

    def _marry(self, available: np.ndarray, step: float) -> None:
        brides = self._happens(available & self.woman, self.site.marriage_rate, step)
        men = np.flatnonzero(available & ~self.woman & (self.born + 19 <= self.now))
        weddings = min(len(brides), len(men))
        brides, grooms = (np.sort(self.rng.permutation(x)[:weddings]) for x in (brides, men))
        # People are stored in order of birth, so sorting pairs like ages.
        self.spouse[brides], self.spouse[grooms] = grooms, brides
        self.married[brides] = self.married[grooms] = self.now + step / 2


def states_at_surveys(
    site: Site, adults: int, change_group: bool, rng: np.random.Generator
) -> Iterator[Population]:
    """A copy of the site's people as they are at the start of each survey."""
    population = Population(site, adults, rng)
    population.advance(site.surveys[0] - 1)
    for year in site.surveys:
        population.advance(year, change_group=change_group)
        yield deepcopy(population)


def _birth_times(site: Site, adults: int, rng: np.random.Generator) -> np.ndarray:
    """Growing birth cohorts, of which about `adults` are present and 15 to 49 at first."""
    first = site.surveys[0]
    oldest, youngest = np.exp(_GROWTH * np.array([-60, site.surveys[-1] - first - 15]))
    ages = np.arange(15, 50) + 0.5
    staying = np.exp(-_GROWTH * ages - site.migration_rate * np.minimum(ages - 15, _RUN_IN_YEARS))
    size = round(adults * (youngest - oldest) / _GROWTH / max(staying.sum(), 1))
    return np.sort(first + np.log(rng.uniform(oldest, youngest, size)) / _GROWTH)

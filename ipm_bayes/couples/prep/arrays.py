"""From a scenario's tables to the arrays that the compiled processes read."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes.couples.prep.codes import ART_POLICIES, SEXES
from ipm_bayes.couples.prep.couple import Behaviour, Disease, Population
from ipm_bayes.couples.prep.lifetimes import PREP_STRATEGIES, Model, Plans, Valuation
from ipm_bayes.couples.prep.risk import hazard_per_act, outside_shares, risks_per_act
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.couples.prep.strategies import Strategy, own_values
from ipm_bayes.couples.prep.tables import CD4_SHARES, OLDEST_AGE, PARTNERS
from ipm_bayes.errors import InputWarning, issue_warnings

MONTHS = 12 * OLDEST_AGE + 1


def model_of(scenario: Scenario) -> Model:
    return Model(
        _population(scenario), _disease(scenario), _behaviour(scenario), _valuation(scenario)
    )


def with_population(model: Model, **changes: Any) -> Model:
    return model._replace(population=model.population._replace(**changes))


def plans_of(strategies: Sequence[Strategy], by_stage: np.ndarray, values: dict) -> Plans:
    def hazards(risk: np.ndarray) -> np.ndarray:
        without = hazard_per_act(risk)
        by_strategy = []
        for strategy in strategies:
            own = values | own_values(strategy)
            with_prep = hazard_per_act(risk, own["efficacy"], own["adherence"])
            # Useless PrEP must change nothing at all, not even by rounding.
            works = own["efficacy"] * own["adherence"] > 0
            by_strategy.append(np.stack([without, with_prep if works else without], axis=1))
        return _floats(by_strategy)

    within, outside = risks_per_act(by_stage, values)
    return Plans(
        np.array([ART_POLICIES.index(strategy.art) for strategy in strategies]),
        np.array([PREP_STRATEGIES.index(strategy.prep) for strategy in strategies]),
        bool(values["prep_after_partner_death"]),
        hazards(within),
        hazards(outside),
    )


def infectiousness_by_stage(scenario: Scenario) -> np.ndarray:
    return _floats(scenario.table("cd4_stages")["relative_infectiousness"])


def _floats(values: object) -> np.ndarray:
    """One layout for every array, so that the kernel is compiled only once."""
    return np.array(values, dtype=float, order="C")


def _cumulative(shares: object) -> np.ndarray:
    sums = np.cumsum(_floats(shares), axis=-1)
    return sums / sums[..., -1:]


def _by_year_of_age(table: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    rows = np.searchsorted(table["age_from"], np.arange(OLDEST_AGE + 1), side="right") - 1
    return _floats(table[list(columns)])[np.maximum(rows, 0)]


def _population(scenario: Scenario) -> Population:
    values = scenario.parameters
    ages, cd4, acts = map(scenario.table, ("ages", "cd4_at_diagnosis", "sex_acts"))
    limits = ages[["man_age_from", "man_age_to", "woman_age_from", "woman_age_to"]]
    return Population(
        values["positive_man_share"],
        values["circumcised_share"],
        _floats(outside_shares(values)),
        _cumulative([ages["share"] * (ages["negative_partner"] == one) for one in PARTNERS]),
        _floats(limits).reshape(-1, 2, 2) + np.array([0, 1]),  # 15 to 19 ends at the 20th birthday
        _cumulative(
            [_by_year_of_age(cd4[cd4["positive_partner"] == one], CD4_SHARES) for one in PARTNERS]
        ),
        _cumulative(acts["share"]),
        _floats(acts[["acts_from", "acts_to"]]),
    )


def _disease(scenario: Scenario) -> Disease:
    values, art = scenario.parameters, scenario.table("art")
    # The hazard for which the mean of the whole months in a stage is exactly the table's.
    decline = -np.log1p(-1 / (12 * _floats(scenario.table("cd4_stages")["mean_years"])))
    return Disease(
        decline,
        _floats(art[["first_year_mortality", "later_mortality"]]) / 12,
        _floats(art[["first_year_drop_out", "later_drop_out"]]) / 12,
        _floats([values[f"{sex}_mortality_level"] for sex in SEXES]),
        _floats([values[f"{sex}_mortality_slope"] for sex in SEXES]),
        values["maximum_age"],
        int(values["art_suppression_months"]),
    )


def _behaviour(scenario: Scenario) -> Behaviour:
    values, pregnancy = scenario.parameters, scenario.table("pregnancy")
    rates = _by_year_of_age(pregnancy, ["negative_rate", "untreated_rate"])
    return Behaviour(
        -np.expm1(-rates / 12),
        float(pregnancy["age_from"].max()),
        int(values["pregnancy_months"]),
        values["intended_pregnancy_share"],
        int(values["intention_months"]),
        values["intention_extra_acts"],
        _floats([_outside_start_chance(scenario, sex) for sex in SEXES]),
        int(values["outside_partnership_months"]),
        _floats([values["outside_women_prevalence"], values["outside_men_prevalence"]]),
        values["outside_acts_per_month"],
    )


def _outside_start_chance(scenario: Scenario, sex: str) -> np.ndarray:
    """The monthly chance of a new outside partner that gives the table's point prevalence."""
    values, table = scenario.parameters, scenario.table("outside_partners")
    length, ever = int(values["outside_partnership_months"]), values[f"{sex}_outside_share"]
    wanted = np.interp(np.arange(MONTHS), table["month"], table[f"share_of_{sex}"]) / (ever or 1)
    starts = [wanted[0] / length] * length  # those under way at diagnosis began evenly before it
    chance, excess = [wanted[0]], 0.0
    for share in wanted[1:].tolist():
        continuing = sum(starts[len(starts) - length + 1 :])
        excess = max(excess, (continuing - share) * ever)
        starts.append(max(share - continuing, 0))
        chance.append(starts[-1] / max(1 - continuing, 1e-12))
    if excess > 1e-9:
        warning = (
            f"The share of {sex} with an outside partner falls faster in the outside_partners "
            f"table than partnerships of {length} months can end. The simulated share is at "
            f"times above the table's, by up to {excess:.2g}. Shorten outside_partnership_months "
            "or smooth the table."
        )
        issue_warnings([warning], InputWarning)
    return _floats(chance)


def _valuation(scenario: Scenario) -> Valuation:
    values = scenario.parameters
    mid_month_weights = (1 + values["discount_rate"]) ** -((np.arange(MONTHS) + 0.5) / 12)
    return Valuation(
        np.arange(MONTHS + 1) / 12,
        np.concatenate([[0], np.cumsum(mid_month_weights)]) / 12,
        _floats(scenario.table("cd4_stages")["utility"]),
        values["negative_utility"],
        values["art_first_year_utility"],
        values["art_later_utility"],
        int(values["follow_up_months"]),
    )

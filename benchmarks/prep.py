"""Speed and memory of the PrEP simulation, beside a plain NumPy version of the same model.

    python benchmarks/prep.py              # speed, cores, and scaling to a million couples
    python benchmarks/prep.py --recovery   # instead: does calibration recover known parameters?

The NumPy version tosses a coin for every process in every month, for the couples still alive. It
shares only the tables and the rate of starting outside partnerships with the compiled version,
so the tests also use it as a second opinion.
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd

from ipm_bayes.couples import prep
from ipm_bayes.couples.prep.arrays import MONTHS, model_of
from ipm_bayes.couples.prep.codes import ART_POLICIES, Tally


class Patients:
    """CD4 stage and ART of many people. Stage 4 is death, and -1 is no HIV."""

    def __init__(self, scenario, policy, stage):
        self.values, self.policy, self.stage = scenario.parameters, policy, stage
        self.stages = scenario.table("cd4_stages").iloc[:, 1:].to_numpy()
        self.art_chances = -np.expm1(-scenario.table("art").iloc[:, 1:].to_numpy() / 12)
        self.on_art, self.had_art = np.zeros((2, len(stage)), bool)
        self.art_months = np.zeros(len(stage), int)

    def start_art(self, who):
        starts = who[(self.stage[who] >= self.policy) & ~self.had_art[who]]
        self.on_art[starts] = self.had_art[starts] = True

    def utility(self, who):
        values, stage = self.values, self.stage[who]
        first_year = self.art_months[who] < 12
        art = np.where(first_year, values["art_first_year_utility"], values["art_later_utility"])
        untreated = np.where(stage < 0, values["negative_utility"], self.stages[stage, 2])
        return np.where(self.on_art[who], art, untreated)

    def infectiousness(self, who):
        values, start = self.values, self.stages[self.stage[who], 1]
        end = values["art_ratio"] * values["art_reference_infectiousness"]
        fallen = np.minimum((self.art_months[who] + 0.5) / values["art_suppression_months"], 1)
        return np.where(self.on_art[who], start * (end / start) ** fallen, start)

    def advance(self, who, rng):
        treated, untreated = who[self.on_art[who]], who[~self.on_art[who] & (self.stage[who] >= 0)]
        leaves = rng.random(len(untreated)) < 1 / (12 * self.stages[self.stage[untreated], 0])
        self.stage[untreated] += leaves
        stage, later = self.stage[treated], (self.art_months[treated] >= 12).astype(int)
        self.stage[treated[rng.random(len(treated)) < self.art_chances[stage, later]]] = 4
        self.on_art[treated[rng.random(len(treated)) < self.art_chances[stage, 2 + later]]] = False
        self.art_months[treated] += 1


def choose(shares, rng):
    cumulative = np.cumsum(shares, axis=1)
    return (rng.random((len(shares), 1)) * cumulative[:, -1:] > cumulative).sum(axis=1)


def month_of_other_death(values, is_woman, age, rng):
    level = np.where(is_woman, values["women_mortality_level"], values["men_mortality_level"])
    slope = np.where(is_woman, values["women_mortality_slope"], values["men_mortality_slope"])
    death, who, month = np.zeros(len(age), int), np.arange(len(age)), 0
    while len(who):
        month += 1
        rate = level[who] * np.exp(slope[who] * (age[who] + (month - 0.5) / 12))
        death[who] = month
        survives = rng.random(len(who)) < np.exp(-rate / 12)
        who = who[survives & (age[who] + month / 12 < values["maximum_age"])]
    return death


def numpy_baseline(scenario, strategy, couples, seed):
    """One row a couple, with the main quantities of `Simulation.outcomes`."""
    rng, values, everyone = np.random.default_rng(seed), scenario.parameters, np.arange(couples)
    policy = ART_POLICIES.index(strategy.art)
    ages, cd4, bands, fertility = map(
        scenario.table, ("ages", "cd4_at_diagnosis", "sex_acts", "pregnancy")
    )
    woman = rng.random(couples) < values["positive_man_share"]  # she is the negative partner
    fits = woman[:, None] == (ages["negative_partner"] == "woman").to_numpy()
    limits = ages.iloc[:, 1:5].to_numpy()[choose(fits * ages["share"].to_numpy(), rng)]
    his_age, her_age = rng.uniform(limits[:, ::2], limits[:, 1::2] + 1).T
    age, partner_age = np.where(woman, [her_age, his_age], [his_age, her_age])
    shares = np.zeros((couples, 4))
    for sex, age_from, *row in cd4.itertuples(index=False):
        shares[(woman == (sex == "man")) & (partner_age >= age_from)] = row
    band = bands.to_numpy()[choose(np.tile(bands["share"], (couples, 1)), rng)]
    circumcised = ~woman & (rng.random(couples) < values["circumcised_share"])
    women_share = values["women_outside_share"] * values["women_underreporting_ratio"]
    ever_share = np.where(woman, women_share, values["men_outside_share"])
    ever_outside = rng.random(couples) < ever_share * values["outside_partners_ratio"]
    death = month_of_other_death(values, woman, age, rng)
    partner_death = month_of_other_death(values, ~woman, partner_age, rng)

    names = "prep_years art_years life_years qalys discounted_qalys discounted_cost"
    sums = {name: np.zeros(couples) for name in names.split()}

    def live(patients, who, month, on_prep=False):
        weight, utility = (
            (1 + values["discount_rate"]) ** -((month + 0.5) / 12),
            patients.utility(who),
        )
        on_art = patients.on_art[who]
        cost = on_art * values["art_cost_per_year"] + on_prep * values["prep_cost_per_year"]
        amounts = (on_prep, on_art, 1, utility, weight * utility, weight * cost)
        for total, amount in zip(sums.values(), amounts, strict=True):
            total[who] += amount / 12
        patients.advance(who, rng)

    # The positive partner goes first, because months of trying are known only from a conception.
    partners, who, month = Patients(scenario, policy, choose(shares, rng)), everyone, 0
    infectiousness = np.zeros((MONTHS, couples), np.float32)
    pregnant, trying = np.zeros((2, MONTHS, couples), bool)
    art_start, rates = np.full(couples, np.inf), fertility.to_numpy()
    while len(who):
        partners.start_art(who)
        art_start[who[partners.on_art[who] & (partners.art_months[who] == 0)]] = month
        infectiousness[month, who] = partners.infectiousness(who)
        row = np.searchsorted(rates[:, 0], her_age[who] + month / 12, side="right") - 1
        rate = rates[row, 1 + (~woman[who] & ~partners.on_art[who])]
        can = ~pregnant[month, who] & (month < death[who])
        conceives = who[can & (rng.random(len(who)) > np.exp(-rate / 12))]
        pregnant[month : month + int(values["pregnancy_months"]), conceives] = True
        tried = conceives[rng.random(len(conceives)) < values["intended_pregnancy_share"]]
        trying[max(0, month - int(values["intention_months"])) : month, tried] = True
        live(partners, who, month)
        month += 1
        partner_death[who[partners.stage[who] == 4]] = month
        who = who[partner_death[who] > month]

    people, who, month = Patients(scenario, policy, np.full(couples, -1)), everyone, 0
    start_chance = model_of(scenario).behaviour.outside_start_chance
    length = int(values["outside_partnership_months"])
    outside_left, outside_has_hiv = np.zeros(couples, int), np.zeros(couples, bool)
    infection, linked = np.full(couples, np.inf), np.zeros(couples, bool)
    basic = values["risk_per_act"] * np.where(circumcised, values["circumcised_ratio"], 1)
    prep_end = {"none": 0, "until_art": art_start, "until_art_plus_year": art_start + 12}
    prep_end = np.minimum(prep_end.get(strategy.prep, np.inf), partner_death)

    def infects(risk, acts, on_prep):
        covered = acts * values["adherence"] * on_prep
        escape = (1 - risk) ** (acts - covered) * (1 - (1 - values["efficacy"]) * risk) ** covered
        return rng.random(len(risk)) > escape

    while len(who):
        people.start_art(who)
        is_woman, is_pregnant, at_risk = woman[who], pregnant[month, who], people.stage[who] < 0
        is_trying = trying[month, who] & ~is_pregnant
        on_prep = at_risk & (month < prep_end[who])
        if strategy.prep == "conception_and_pregnancy":
            on_prep &= is_pregnant | is_trying

        free = who[ever_outside[who] & (outside_left[who] <= 0)]
        starts = free[rng.random(len(free)) < start_chance[woman[free].astype(int), month]]
        outside_left[starts] = length if month else rng.integers(1, length + 1, len(starts))
        outside_has_hiv[starts] = rng.random(len(starts)) < np.where(
            woman[starts], values["outside_men_prevalence"], values["outside_women_prevalence"]
        )
        hers = np.where(is_pregnant, values["negative_pregnant_ratio"], 1)
        his = np.where(is_pregnant, values["positive_pregnant_ratio"], 1)
        risk = basic[who] * np.where(is_woman, hers * values["man_to_woman_ratio"], his)
        acts = rng.uniform(band[who, 0], band[who, 1]) + values["intention_extra_acts"] * is_trying
        inside = infects(risk * infectiousness[month, who], acts, on_prep)
        risk = basic[who] * np.where(is_woman, hers * values["women_outside_risk_ratio"], 1)
        acts = values["outside_acts_per_month"] * (outside_has_hiv[who] & (outside_left[who] > 0))
        outside = infects(risk * values["outside_risk_ratio"], acts, on_prep)
        outside_left[who] -= 1

        live(people, who, month, on_prep)
        caught = at_risk & (inside | outside)
        infection[who[caught]], people.stage[who[caught]] = month, 0
        linked[who[caught]] = (inside & ~(outside & (rng.random(len(who)) < 0.5)))[caught]
        month += 1
        death[who[people.stage[who] == 4]] = month
        who = who[death[who] > month]

    birthday = np.ceil(12 * (50 - age))
    is_well = np.minimum.reduce([infection + 1, death, partner_death]) > birthday
    return pd.DataFrame(sums).assign(
        linked_infections=linked,
        unlinked_infections=np.isfinite(infection) & ~linked,
        by_50_alive_and_hiv_free=np.where(age < 50, is_well, np.nan),
        couple_months=np.maximum(death, partner_death),
    )


def timed(couples, strategies=None, cores=None):
    """Seconds, and couple-months until the second death, summed over the strategies."""
    start = time.perf_counter()
    result = prep.simulate(
        "trial", strategies, couples=couples, seed=1, cores=cores, progress=False
    )
    result.strategies()
    return time.perf_counter() - start, result.totals.by_draw[..., Tally.COUPLE_MONTHS].sum()


def speed():
    strategy = prep.Strategy("350", "until_art")
    print(f"Loading or compiling: {timed(1_000)[0]:.1f} s")
    print("Million couple-months a second, one core")
    best = 0
    for couples in (10_000, 50_000):
        start = time.perf_counter()
        months = numpy_baseline(prep.scenario(), strategy, couples, 1)["couple_months"].sum()
        best = max(best, months / (time.perf_counter() - start))
    print(f"  NumPy, one strategy, the better of two sizes  {best / 1e6:7.1f}")
    for label, strategies in (("one strategy", [strategy]), ("20 strategies", None)):
        seconds, months = timed(100_000, strategies, cores=1)
        rate = months / seconds
        print(f"  compiled, {label:35} {rate / 1e6:7.1f}  ({rate / best:.0f} times NumPy)")
    on_all = timed(100_000)[0]
    print(
        f"100,000 couples under 20 strategies: {seconds:.2f} s on one core, "
        f"{on_all:.2f} s on all ({seconds / on_all:.1f} times as fast)"
    )


def scaling():
    print("20 strategies on all cores, each size in a new process")
    first = None
    for couples in (10_000, 100_000, 1_000_000):
        command = [sys.executable, __file__, "--only", str(couples)]
        seconds, megabytes = json.loads(subprocess.check_output(command))
        first = first or (seconds / couples, megabytes)
        print(
            f"  {couples:9,} couples: {seconds:5.2f} s, peak {megabytes:.0f} MB; "
            f"{seconds / couples / first[0]:.2f} of the first's time a couple and "
            f"{megabytes / first[1]:.2f} of its memory"
        )


def peak_megabytes():
    """This process's own peak. `getrusage` on Linux would include its parent's."""
    try:
        with open("/proc/self/status") as status:  # noqa: PTH123
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    except OSError:
        return float("nan")


def recovery(studies):
    """Draw parameters from the priors, simulate a study of 5,000 couples, and calibrate to it."""
    import warnings

    from ipm_bayes.couples.prep.expected import RANGES

    warnings.simplefilter("ignore")  # a truth near the end of a range is flagged, rightly
    rng, covered, converged = np.random.default_rng(1), [], 0
    for study in range(studies):
        truth = {name: np.exp(rng.uniform(*np.log(ends))) for name, ends in RANGES.items()}
        scenario = prep.scenario(**truth)
        sums = prep.simulate(scenario, [prep.Strategy()], couples=5_000, seed=study, progress=False)
        sums = sums.totals.by_draw[0, 0]
        observed = prep.trial_infections().assign(
            infections=sums[Tally.MEN_LINKED : Tally.WOMEN_UNLINKED + 1],
            person_years=np.repeat(sums[[Tally.YEARS_AT_RISK_MEN, Tally.YEARS_AT_RISK_WOMEN]], 2),
        )
        fit = prep.calibrate(observed, chains=2, seed=1_000 + study, progress=False)
        summary = fit.summary().set_index("parameter").loc[list(truth)]
        covered.append(pd.Series(truth).between(summary["lower"], summary["upper"]))
        converged += fit.converged
    print(f"Of {studies} simulated studies, {converged} converged. Truth in the 95% interval:")
    print(pd.DataFrame(covered).sum().to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--recovery", type=int, nargs="?", const=20, metavar="STUDIES")
    parser.add_argument("--only", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only:
        timed(1_000)
        print(json.dumps([timed(options.only)[0], peak_megabytes()]))
    elif options.recovery:
        recovery(options.recovery)
    else:
        speed()
        scaling()

"""Single processes against closed forms. Each tolerance is four Monte Carlo errors."""

import numpy as np
import pandas as pd
import pytest
from numba.core.errors import NumbaError
from scipy import integrate, stats

from ipm_bayes import InputWarning
from ipm_bayes.couples import prep
from ipm_bayes.couples.prep.arrays import MONTHS, model_of
from ipm_bayes.couples.prep.chance import key_of, process
from ipm_bayes.couples.prep.codes import ART_POLICIES, PREGNANT, TRYING
from ipm_bayes.couples.prep.couple import blank_diary
from ipm_bayes.couples.prep.lifetimes import write_diaries
from ipm_bayes.couples.prep.risk import efficacy_for, infectiousness

COUPLES = 40_000
TRIAL = prep.scenario()
STAGES = TRIAL.table("cd4_stages")
NO_ART = prep.Strategy("never")


def still(tables=None, **parameters):
    """Couples aged 20 to whom nothing happens until 50, but for what is switched on."""
    ages = dict.fromkeys(["man_age_from", "man_age_to", "woman_age_from", "woman_age_to"], 20)
    art = TRIAL.table("art")
    art.iloc[:, 1:] = 0.0
    off = {
        "ages": pd.DataFrame({"negative_partner": ["man", "woman"], **ages, "share": 1}),
        "cd4_at_diagnosis": everyone_in("share_500_plus"),
        "cd4_stages": STAGES.assign(mean_years=1e9),
        "pregnancy": TRIAL.table("pregnancy").assign(negative_rate=0, untreated_rate=0),
        "sex_acts": pd.DataFrame({"acts_from": [5], "acts_to": 5, "share": 1}),
        "art": art,
    }
    values = {"risk_per_act": 0, "outside_partners_ratio": 0, "circumcised_share": 0}
    values |= {"men_mortality_level": 0, "women_mortality_level": 0, "maximum_age": 50}
    return prep.scenario(tables=off | (tables or {}), **values | parameters)


def everyone_in(column):
    table = TRIAL.table("cd4_at_diagnosis")
    table.iloc[:, 2:] = 0.0
    return table.assign(**{column: 1})


def follow(scenario, strategy=NO_ART):
    return prep.histories(scenario, strategy, couples=COUPLES, seed=1)


def diaries(scenario, months, art="never", couples=10_000):
    written, (kinds, deaths) = blank_diary(couples, months), np.zeros((2, couples), np.int64)
    policy, scratch = ART_POLICIES.index(art), blank_diary(MONTHS)
    write_diaries(model_of(scenario), policy, key_of(1), 0, scratch, written, kinds, deaths)
    return written


def assert_mean(values, expected):
    values = np.asarray(values, dtype=float)
    assert values.mean() == pytest.approx(expected, abs=4 * stats.sem(values) + 1e-12)


@pytest.mark.slow
def test_time_in_each_cd4_stage_is_the_tables():
    scenario = still({"cd4_stages": STAGES}, maximum_age=120)
    entered = [
        follow(scenario, prep.Strategy(art))["positive_art_start_month"]
        for art in ("immediate", "500", "350", "200")
    ]
    stays = np.diff([*entered, follow(scenario)["positive_death_month"]], axis=0)
    for months, years in zip(stays, (2.4, 2.4, 4.6, 2.6), strict=True):
        assert_mean(months, 12 * years)
        assert_mean(months > 24, (1 - 1 / (12 * years)) ** 24)
    assert abs(np.corrcoef(stays) - np.eye(4)).max() < 4 / COUPLES**0.5


@pytest.mark.parametrize(
    ("sex", "level", "slope"), [("man", 0.0013, 0.0689), ("woman", 0.0007, 0.072)]
)
@pytest.mark.slow
def test_background_survival_is_gompertz(sex, level, slope):
    lives = follow(still(men_mortality_level=0.0013, women_mortality_level=0.0007, maximum_age=70))
    is_negative = lives["negative_partner"] == sex
    death = lives["negative_death_month"].where(is_negative, lives["positive_death_month"])
    for years in (5, 20, 40):

        def survival(age, years=years):
            return np.exp(-level / slope * np.exp(slope * age) * np.expm1(slope * years))

        assert_mean(death > 12 * years, integrate.quad(survival, 20, 21)[0])


@pytest.mark.parametrize(
    ("column", "first", "later"),
    [
        ("share_500_plus", 0.013, 0.013),
        ("share_350_500", 0.025, 0.013),
        ("share_200_350", 0.05, 0.025),
        ("share_below_200", 0.1, 0.05),
    ],
)
@pytest.mark.slow
def test_survival_on_art_depends_on_cd4_at_its_start(column, first, later):
    art = TRIAL.table("art").assign(first_year_drop_out=0, later_drop_out=0)
    scenario = still({"art": art, "cd4_at_diagnosis": everyone_in(column)})
    death = follow(scenario, prep.Strategy("immediate"))["positive_death_month"]
    assert_mean(death > 12, np.exp(-first))
    assert_mean(death > 120, np.exp(-first - 9 * later))


@pytest.mark.slow
def test_drop_outs_leave_at_the_tables_rates_and_resume_their_decline():
    art = TRIAL.table("art").assign(first_year_mortality=0, later_mortality=0)
    tables = {"art": art, "cd4_stages": STAGES, "cd4_at_diagnosis": everyone_in("share_200_350")}
    lives = follow(still(tables, maximum_age=120), prep.Strategy("350"))
    end = lives["positive_art_end_month"]
    assert_mean(end > 6, np.exp(-0.05))
    assert_mean(end > 60, np.exp(-0.1 - 4 * 0.05))
    assert_mean((lives["positive_death_month"] - end)[end < 120], 12 * (4.6 + 2.6))


@pytest.mark.parametrize(
    ("changes", "column", "risk"),
    [
        ({"positive_man_share": 0}, "share_500_plus", 0.002),
        ({"positive_man_share": 0, "circumcised_share": 1}, "share_500_plus", 0.002 * 0.35),
        ({"positive_man_share": 1, "circumcised_share": 1}, "share_500_plus", 0.002 * 1.9),
        ({"positive_man_share": 0}, "share_below_200", 0.002 * 4.99),
    ],
)
@pytest.mark.slow
def test_infection_at_a_constant_risk_is_geometric(changes, column, risk):
    values = {"risk_per_act": 0.002, "man_to_woman_ratio": 1.9, "efficacy": 0.6, "adherence": 0.5}
    scenario = still({"cd4_at_diagnosis": everyone_in(column)}, **values, **changes)
    assert_mean(follow(scenario)["infection_month"] < 24, 1 - (1 - risk) ** 120)
    on_prep = follow(scenario, prep.Strategy("never", "always"))
    assert_mean(on_prep["infection_month"] < 24, 1 - (1 - risk) ** 60 * (1 - 0.4 * risk) ** 60)


@pytest.mark.slow
def test_infectiousness_falls_over_a_year_of_art_to_8_percent_of_that_at_200_to_350():
    tables = {"cd4_at_diagnosis": everyone_in("share_below_200")}
    month = follow(still(tables, risk_per_act=0.005), prep.Strategy("200"))["infection_month"]
    relative = 4.99 * (0.08 * 1.59 / 4.99) ** np.minimum((np.arange(120) + 0.5) / 12, 1)
    for months in (3, 12, 120):
        assert_mean(month < months, 1 - np.prod((1 - 0.005 * relative[:months]) ** 5))
    at_once = TRIAL.parameters | {"art_suppression_months": 0, "art_reference_infectiousness": 1}
    np.testing.assert_allclose(infectiousness(np.array([4.99]), at_once), [[4.99, 0.08]])


@pytest.mark.parametrize(("women", "ratio"), [(0, 25), (1, 25 * 0.5)])
@pytest.mark.slow
def test_infection_from_outside_at_a_constant_risk(women, ratio):
    always = pd.DataFrame({"month": [0], "share_of_men": 1, "share_of_women": 1})
    scenario = still(
        {"outside_partners": always, "sex_acts": still().table("sex_acts") * [0, 0, 1]},
        **{"men_outside_share": 1, "women_outside_share": 1, "women_underreporting_ratio": 1},
        **{"outside_partners_ratio": 1, "outside_partnership_months": 1},
        **{"risk_per_act": 0.001, "positive_man_share": women},
    )
    lives, prevalence = follow(scenario), 0.237 if women else 0.327
    monthly = prevalence * (1 - (1 - 0.001 * ratio) ** 3)
    assert_mean(lives["infection_month"] < 24, 1 - (1 - monthly) ** 24)
    assert set(lives["source"].dropna()) == {"unlinked"}


@pytest.mark.parametrize(
    ("women", "ever", "shares"),
    [
        (0, 0.21, [0.02, 0.055, 0.09, 0.11, 0.09, 0.05, 0.085, 0.085]),
        (1, 0.16, [0, 0.03, 0.06, 0.06, 0.06, 0.04, 0.055, 0.055]),  # twice what women report
    ],
)
@pytest.mark.slow
def test_share_with_an_outside_partner_follows_the_table(women, ever, shares):
    values = {"outside_men_prevalence": 1, "outside_women_prevalence": 1}
    scenario = still(outside_partners_ratio=1, positive_man_share=women, **values)
    has_one = diaries(scenario, 100, couples=COUPLES).outside_acts > 0
    for month, share in zip((0, 3, 6, 12, 18, 24, 25, 99), shares, strict=True):
        assert_mean(has_one[:, month], share)
    assert_mean(follow(scenario)["has_outside_partners"], ever)
    within_the_window = ~has_one[:, 0] & ~has_one[:, -1]
    assert (has_one[within_the_window].sum(axis=1) % 6 == 0).all()


@pytest.mark.parametrize(
    ("women", "ever", "shares", "prevalence", "risk"),
    [
        (0, 0.21, [0.02, 0.09, 0.11, 0.09, 0.05], 0.327, 0.0013 * 25),
        (1, 0.16, [0, 0.06, 0.06, 0.06, 0.04], 0.237, 0.0013 * 25 * 0.5),
    ],
)
@pytest.mark.slow
def test_two_years_of_the_papers_outside_partnerships(women, ever, shares, prevalence, risk):
    """Against an exact sum over who is free, or has a partner with or without HIV."""
    months_left = np.zeros((3, 6))  # everyone; the uninfected, by their partner's status
    free, escape = 1.0, (1 - risk) ** 3
    for month, share in enumerate(np.interp(range(24), range(0, 25, 6), shares) / ever):
        starting = share - months_left[0].sum()
        uninfected = free * starting / (1 - months_left[0].sum())
        new = [starting, uninfected * prevalence, uninfected * (1 - prevalence)]
        months_left += np.outer(new, np.eye(6)[5] if month else np.full(6, 1 / 6))
        months_left[1] *= escape
        free += months_left[1:, 0].sum() - uninfected
        months_left = np.pad(months_left[:, 1:], ((0, 0), (0, 1)))
    no_sex = {"sex_acts": still().table("sex_acts") * [0, 0, 1]}
    scenario = still(
        no_sex, outside_partners_ratio=1, risk_per_act=0.0013, positive_man_share=women
    )
    lives = prep.histories(scenario, NO_ART, couples=200_000, seed=1)
    assert_mean(lives["infection_month"] < 24, ever * (1 - free - months_left[1:].sum()))


@pytest.mark.slow
def test_a_share_that_long_partnerships_cannot_follow_is_flagged():
    with pytest.warns(InputWarning, match="falls faster"):
        prep.histories(prep.scenario(outside_partnership_months=24), couples=1)


@pytest.mark.parametrize(
    ("women", "art", "rate"), [(1, "never", 0.6), (0, "never", 0.3), (0, "immediate", 0.6)]
)
@pytest.mark.slow
def test_pregnancy_and_the_months_of_trying(women, art, rate):
    rates = {"age_from": [15, 45], "negative_rate": [0.6, 0], "untreated_rate": [0.3, 0]}
    scenario = still({"pregnancy": pd.DataFrame(rates)}, positive_man_share=women)
    written, chance = diaries(scenario, 320, art), 1 - np.exp(-rate / 12)
    # A renewal process: a geometric wait, of which the last six months may be trying, then nine.
    cycle = (1 - chance) / chance + 9
    trying = 0.8 * sum((1 - chance) ** month for month in range(1, 7))
    settled = written.fertility[:, 100:280]
    assert_mean((settled == PREGNANT).mean(axis=1), 9 / cycle)
    assert_mean((settled == TRYING).mean(axis=1), trying / cycle)
    np.testing.assert_array_equal(written.acts, np.where(written.fertility == TRYING, 9, 5))
    assert not written.fertility[:, 310:].any()


@pytest.mark.slow
def test_couples_are_drawn_from_the_tables():
    lives = follow(TRIAL)
    men = lives[lives["negative_partner"] == "man"]
    assert_mean(lives["negative_partner"] == "woman", 0.235)
    assert_mean(men["negative_is_circumcised"], 0.569)
    assert_mean((men["negative_age"] // 5 == 6) & (men["positive_age"] // 5 == 5), 9 / 102)
    assert_mean(men["cd4_at_diagnosis"][men["positive_age"] >= 50] == "350-500", 0.55)
    assert_mean(lives.drop(men.index)["cd4_at_diagnosis"] == "200-350", 0.27)
    acts = diaries(still({"sex_acts": TRIAL.table("sex_acts")}), 1).acts[:, 0]
    assert_mean(acts < 0.5, 32 / 101)
    assert_mean(acts > 20.5, 1 / 101)


@pytest.mark.slow
def test_qalys_and_costs_are_discounted_annuities():
    scenario = still(
        discount_rate=0.05, art_cost_per_year=500, prep_cost_per_year=100, maximum_age=120
    )
    strategy = prep.Strategy("immediate", "until_art_plus_year")
    result = prep.simulate(scenario, [strategy], couples=1_000, seed=1, progress=False)
    value = result.outcomes().set_index("quantity")["value"]
    first_year, life = (1 - 1.05 ** -np.array([1, 99.54])) / np.log(1.05)
    assert value["prep_years"] == pytest.approx(1)
    assert value["discounted_cost"] == pytest.approx(500 * life + 100 * first_year, rel=1e-4)
    assert value["discounted_qalys"] == pytest.approx(1.94 * life - 0.12 * first_year, rel=1e-4)


def test_effectiveness_is_the_papers_formula():
    for efficacy, adherence, rounded in ((0.6, 0.5, 0.3), (0.9, 0.9, 0.8), (0.8, 0.8, 0.6)):
        escape = 0.999 ** (72 * (1 - adherence)) * (1 - (1 - efficacy) / 1000) ** (72 * adherence)
        found = prep.effectiveness(efficacy, adherence)
        assert found == pytest.approx(1 - (1 - escape) / (1 - 0.999**72))
        assert round(found, 1) == rounded
    for target in (0, 0.3, 1):
        assert prep.effectiveness(efficacy_for(target), 1) == pytest.approx(target, abs=1e-9)


@pytest.mark.slow
def test_a_simulated_two_year_trial_measures_the_effectiveness():
    acts = pd.DataFrame({"acts_from": [3], "acts_to": 3, "share": 1})
    scenario = still({"sex_acts": acts}, risk_per_act=0.001, efficacy=0.6, adherence=0.5)
    placebo = follow(scenario)["infection_month"] < 24
    with_prep = follow(scenario, prep.Strategy("never", "always"))["infection_month"] < 24
    assert_mean(~with_prep[placebo], prep.effectiveness(0.6, 0.5))


@pytest.mark.slow
def test_numba_still_has_its_private_option_to_count_no_references():
    assert process(lambda values: values[0])(np.ones(1)) == 1
    with pytest.raises(NumbaError, match="NRT"):
        process(lambda: np.ones(1))()

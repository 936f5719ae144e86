import numpy as np
import pandas as pd
import pytest
from drawn_fits import cell, drawn_fit, first_province
from scipy.special import expit, logit

import ipm_bayes as ipm
from ipm_bayes.groups import (
    DISCORDANT_GROUPS,
    GROUP_SETS,
    INACTIVE_GROUPS,
    KEY_POPULATIONS,
    OTHER_SEX,
    STRATA,
)
from ipm_bayes.results.fit import draws_of
from ipm_bayes.transmission.attribution import attribute, by_block
from ipm_bayes.transmission.mixing import PARTNER_CATEGORIES, SEX_OF, TO_CATEGORIES, draw_mixing
from ipm_bayes.transmission.sources import who_transmits, who_transmits_quietly
from ipm_bayes.transmission.values import read_transmission_values

NO_KEY_POPULATIONS = {f"size_{name}": 0.0 for name in KEY_POPULATIONS}
CASES = {
    "revised": ("revised", {}),
    "paper": ("paper", {}),
    "no key populations": ("revised", NO_KEY_POPULATIONS),
    "no sex worker infected": ("revised", {"prevalence_fsw": 0.0}),
    "everyone on ART": ("revised", {"art_coverage": 1.0}),
    "perfect ART": ("paper", {"art_coverage": 1.0, "art_rr": 0.0}),
    "nobody married": ("revised", {"married_men": 0.0, "married_women": 0.0}),
}


@pytest.fixture(
    scope="module",
    params=[
        *((case, None) for case in CASES),
        *((case, "splits") for case in ("revised", "no key populations", "nobody married")),
        ("perfect ART", "proportionate"),
    ],
    ids=str,
)
def result(request):
    case, mixing = request.param
    return who_transmits_quietly(drawn_fit(*CASES[case]), mixing=mixing)


def may_mix(recipient, source):
    same_sex = {"msm", "men_who_inject"} >= {recipient, source}
    return (
        SEX_OF[recipient] != SEX_OF[source] or same_sex or recipient == source == "women_who_inject"
    )


def category_of(stratum):
    return next((name for name in PARTNER_CATEGORIES if stratum in GROUP_SETS[name]), None)


def test_every_draw_transmits_what_it_acquires(result):
    cells = first_province(result.fit).cells
    matrix = result.matrix("East").to_numpy().reshape(-1, 30, 30)
    assert (matrix >= 0).all()
    np.testing.assert_allclose(matrix.sum(axis=1), cells.new_infections, rtol=1e-12)
    # Those who began the year without HIV infect only their spouses.
    for at, stratum in enumerate(STRATA):
        if stratum.group.startswith("couples_both_negative"):
            spouse = (at + 9) % 18
            np.testing.assert_array_equal(matrix[:, at, spouse], cells.from_spouse[:, spouse])
            matrix[:, at, spouse] = 0
    assert not matrix.sum(axis=2)[cells.with_hiv == 0].any()


def test_forbidden_pairs_are_exactly_0(result):
    totals = result.matrix().sum(["chain", "draw"]).to_numpy()
    for row, source in enumerate(map(category_of, STRATA)):
        for column, recipient in enumerate(map(category_of, STRATA)):
            is_unreached = source in INACTIVE_GROUPS and result.mixing_kind == "splits"
            if is_unreached or not may_mix(recipient, source):
                assert totals[row, column] == 0


@pytest.mark.parametrize("province", ["West", "national"])
def test_the_summaries_equal_those_of_the_full_matrix(result, province):
    matrix = result.matrix(province).to_numpy().reshape(-1, 30, 30)
    summary = result.summary(quantity="new_infections").query("province == @province")
    for row in summary.itertuples():
        draws = matrix[:, [s in GROUP_SETS[row.group] for s in STRATA]].sum(axis=(1, 2))
        expected = [draws.mean(), *np.quantile(draws, [0.5, 0.025, 0.975])]
        np.testing.assert_allclose([row.mean, row.median, row.lower, row.upper], expected, 1e-10)
    members = np.array([[category_of(s) == name for s in STRATA] for name in PARTNER_CATEGORIES])
    np.testing.assert_allclose(
        result.who_infects_whom(province), members @ matrix.mean(axis=0) @ members.T, 1e-10
    )


def by_hand(province, equations):
    """Each sex's ART coverage, its hazards from outside and from an untreated spouse, and paces."""
    _, p, cells = province
    sexes = {"men": -0.5, "women": 0.5}
    art = dict.fromkeys(sexes, p.art_coverage)
    outside, stable = dict.fromkeys(sexes, p.external_hazard), dict.fromkeys(sexes, p.stable_hazard)
    if equations == "revised":
        art = {
            s: expit(logit(p.art_coverage) + k * np.log(p.art_women_or)) for s, k in sexes.items()
        }
        prevalence = cells.with_hiv.sum(axis=1) / cells.people.sum(axis=1)
        for sex, power in sexes.items():
            infectious = 1 - p.art_reach * art[OTHER_SEX[sex]] * (1 - p.art_rr)
            local = p.local_risk * p.external_hazard * prevalence / 0.05
            outside[sex] = local * infectious * p.external_women_rr**power
            stable[sex] = p.stable_hazard * p.stable_women_rr**power

    def incidence(group):
        at = [stratum.group for stratum in STRATA].index(group)
        return cells.new_infections[:, at] / cells.without_hiv[:, at]

    men, women = incidence("never_married_men_uncircumcised"), incidence("never_married_women")
    pace = {name: men if SEX_OF[name] == "men" else women for name in PARTNER_CATEGORIES}
    pace |= {f"married_{s}": outside[s] * getattr(p, f"model_error_married_{s}") for s in sexes}
    pace |= {name: incidence(name) for name in INACTIVE_GROUPS}
    return art, outside, stable, pace | {"fsw": incidence("fsw"), "msm": 0.537 * men}


@pytest.mark.parametrize("kind", ["proportionate", "splits"])
@pytest.mark.parametrize("equations", ["revised", "paper"])
def test_the_matrix_equals_the_equations_written_out_pair_by_pair(equations, kind):
    fit = drawn_fit(equations)
    _, p, cells = province = first_province(fit)
    art, outside, stable, pace = by_hand(province, equations)
    mixing = draw_mixing(read_transmission_values(), 40, fit.settings.seed)
    strata = [(at, s, PARTNER_CATEGORIES.index(category_of(s))) for at, s in enumerate(STRATA)]

    expected = np.zeros((40, 30, 30))
    for i, recipient, row in strata:
        discordant = recipient.group in DISCORDANT_GROUPS
        for j, source, column in strata:
            coverage = art[source.sex]
            if source.group in DISCORDANT_GROUPS:
                coverage = source.group.endswith("on_art")
            infectious = cells.with_hiv[:, j] * (1 - coverage * (1 - p.art_rr))
            if kind == "proportionate" and recipient.group not in KEY_POPULATIONS[1:]:
                like = PARTNER_CATEGORIES.index("never_married_men")
                each = mixing.transmissibility[like if source.group == "msm" else column]
                each = each * pace[category_of(source)] * (source.sex != recipient.sex)
            elif discordant and source.group == recipient.group:
                continue
            else:
                size = sum(cells.people[:, at] for at, _, other in strata if other == column)
                each = mixing.shares[row, column] / size * mixing.transmissibility[column]
            expected[:, j, i] = infectious * each
        expected[:, :, i] /= expected[:, :, i].sum(axis=1, keepdims=True)

        spouse = 0
        if discordant:
            spouse = stable[recipient.sex] * (p.art_rr if recipient.group.endswith("on_art") else 1)
        elif "both_negative" in recipient.group and equations == "revised":
            spouse = p.early_transmission * outside[OTHER_SEX[recipient.sex]]
            if recipient.sex == "women" and recipient.group.endswith("_circumcised"):
                spouse = spouse * p.circumcision_rr
        if i < 18:
            from_spouse = spouse / (spouse + outside[recipient.sex])
            expected[:, :, i] *= (1 - from_spouse)[:, None]
            expected[:, (i + 9) % 18, i] += from_spouse
        expected[:, :, i] *= cells.new_infections[:, [i]]
    matrix = who_transmits_quietly(fit, mixing=kind).matrix("East")
    np.testing.assert_allclose(matrix.to_numpy().reshape(-1, 30, 30), expected, rtol=1e-9)


@pytest.mark.parametrize("place", ["West", "national"])
def test_proportionate_shares_of_partners_follow_people_and_pace(place):
    fit = drawn_fit()
    offered = dict.fromkeys(PARTNER_CATEGORIES, 0)
    for province in draws_of(fit).by_province():
        pace = by_hand(province, "revised")[-1]
        for at, name in enumerate(map(category_of, STRATA)):
            if name and place in (province.name, "national"):
                offered[name] = offered[name] + province.cells.people[:, at] * pace[name]
    expected = who_transmits_quietly(fit, mixing="splits").mixing(place)
    for recipient in PARTNER_CATEGORIES[:9]:
        row = np.array([n * (SEX_OF[name] != SEX_OF[recipient]) for name, n in offered.items()])
        expected.loc[recipient] = (row / row.sum(axis=0)).mean(axis=1)
    pd.testing.assert_frame_equal(who_transmits_quietly(fit).mixing(place), expected)


def test_a_case_worked_by_hand():
    # Of 50,000 of each sex, 40,000 are married and 10,000 never married. A tenth of couples are
    # discordant, the man is always the positive one, and nobody is circumcised.
    priors = NO_KEY_POPULATIONS | {
        "inactive_men": 0.0, "inactive_women": 0.0, "married_men": 0.8, "married_women": 0.8,
        "never_married_men": 1.0, "never_married_women": 1.0, "discordant": 0.1,
        "woman_positive": 0.0, "both_positive": 0.0, "circumcised_concordant": 0.0,
        "circumcised_never_married": 0.0, "art_coverage": 0.5, "art_rr": 0.2,
        "stable_hazard": 0.1, "external_hazard": 0.01, "years_never_married_men": 5.0,
        "prevalence_never_married_men_uncircumcised": 0.1, "prevalence_never_married_women": 0.2,
        "years_never_married_women": 10.0,
    }  # fmt: skip
    values = {"transmissibility_married_men": 0.2, "transmissibility_never_married_men": 0.1}
    for women in ("married_women", "never_married_women"):
        values |= {f"{women}_with_married_men": 0.5, f"{women}_with_never_married_men": 1.0}
    result = who_transmits(drawn_fit("paper", priors, ["East"]), values)

    # Weights over the mixing of 0.5 each, as prevalence x transmissibility x infectiousness:
    # untreated husbands 0.05 x 0.2 x 1 = 0.01; treated ones 0.05 x 0.2 x 0.2 = 0.002;
    # never-married men 0.1 x 0.1 x 0.6 = 0.006.
    from_husbands = 2000 * 0.1 + 2000 * 0.02
    # Outside infections: 20 among each kind of exposed wife, and 360 among other wives.
    to_wives = 20 * 0.006 / 0.008 + 20 * 0.006 / 0.016 + 360 * 0.006 / 0.018
    flows = result.who_infects_whom()
    assert flows.loc["never_married_men", "married_women"] == pytest.approx(to_wives)
    assert flows.loc["married_men", "married_women"] == pytest.approx(
        from_husbands + 400 - to_wives
    )
    assert flows.loc["married_men", "never_married_women"] == pytest.approx(160 * 2 / 3)
    # Never-married women are the only women with HIV, and infect 360 + 180 men.
    summary = result.summary()
    assert cell(summary, "never_married_women", "new_infections") == pytest.approx(540)
    assert cell(summary, "never_married_women", "share") == pytest.approx(540 / 1340)
    assert cell(summary, "never_married_women", "per_infection_acquired") == pytest.approx(
        540 / 160
    )
    assert cell(summary, "never_married_women", "per_person_with_hiv") == pytest.approx(540 / 2000)
    assert cell(summary, "all", "stable_partner_share") == pytest.approx(from_husbands / 1340)
    assert cell(summary, "fsw", "new_infections") == 0
    assert np.isnan(cell(summary, "fsw", "per_infection_acquired"))
    assert np.isnan(cell(summary, "fsw", "per_person_with_hiv"))


def test_each_mixing_row_sums_to_1_over_the_pairs_that_may_mix():
    mixing = draw_mixing(read_transmission_values(), 500, seed=3)
    shares = mixing.shares
    for by_category in (shares, mixing.transmissibility):  # the inactive's are the never married's
        np.testing.assert_array_equal(by_category[6:8], by_category[2:4])
    np.testing.assert_allclose(shares.sum(axis=1), 1, rtol=1e-14)
    permitted = [
        [may_mix(r, s) and s not in INACTIVE_GROUPS for s in PARTNER_CATEGORIES]
        for r in PARTNER_CATEGORIES
    ]
    assert (shares.any(axis=-1) == permitted).all()


def test_more_art_never_raises_infectiousness():
    def weights(coverage):
        province = first_province(drawn_fit(priors={"art_coverage": coverage, "art_rr": 0.1}))
        return attribute(province, mixing, by_block(mixing.shares), None).sharings[0].weight

    mixing = draw_mixing(read_transmission_values(), 40, 1)
    by_category = [TO_CATEGORIES.T @ weights(coverage) for coverage in np.linspace(0, 1, 6)]
    assert (np.diff(by_category, axis=0) < 0).all()
    np.testing.assert_allclose(by_category[-1], 0.1 * by_category[0])


@pytest.mark.parametrize("mixing", ["proportionate", "splits"])
def test_infections_with_no_infectious_partner_fall_back_and_say_so(mixing):
    with pytest.warns(ipm.FitWarning) as issued:
        result = who_transmits(drawn_fit(*CASES["perfect ART"]), mixing=mixing)
    assert tuple(str(warning.message) for warning in issued) == result.warnings
    assert "In East and West, some infections of married men" in result.warnings[0]
    assert "mixing and group size alone" in result.warnings[0]


def test_mixing_that_leads_to_nobody_falls_back_on_size():
    fit = drawn_fit(priors=NO_KEY_POPULATIONS)
    result = who_transmits_quietly(fit, {"married_men_with_fsw": 1.0})
    assert any("infections of married men" in warning for warning in result.warnings)
    total = cell(result.summary(), "all", "new_infections")
    assert total == pytest.approx(cell(fit.summary(), "all", "new_infections"))


def test_infections_with_no_possible_partner_are_refused():
    fit = drawn_fit(priors=NO_KEY_POPULATIONS | {"inactive_women": 1.0})
    with pytest.raises(ipm.InputError, match=r"In East, married men.*nobody"):
        who_transmits(fit)


def test_unbalanced_spouses_and_overworked_groups_are_warned_of():
    fit = drawn_fit(priors={"married_men": 0.2, "size_fsw": 0.0001})
    text = " ".join(who_transmits_quietly(fit, mixing="splits").warnings)
    assert "Married women for each married man" in text
    assert "female sex workers with HIV each pass on" in text


def test_spouses_that_are_only_uncertain_are_not_warned_of():
    fit = drawn_fit(priors={"inactive_men": 0.55}, draws=100)
    people = first_province(fit).cells.people.mean(axis=0)
    married = [(s.sex, n) for s, n in zip(STRATA, people, strict=True) if s in GROUP_SETS["unions"]]
    wives, husbands = (sum(n for sex, n in married if sex == own) for own in ("women", "men"))
    assert wives / husbands > 1.8
    assert "Married women for each" not in " ".join(who_transmits_quietly(fit).warnings)


def test_the_matrix_is_labelled_and_can_be_thinned():
    result = who_transmits_quietly(drawn_fit())
    both = result.matrix(["national", "West", "East"], thin=5)
    assert both.dims == ("chain", "draw", "province", "source", "recipient")
    np.testing.assert_allclose(both[:, :, 0], both[:, :, 1:].sum("province"))
    np.testing.assert_array_equal(both.sel(province="West"), result.matrix("West")[:, ::5])
    by_sex = result.matrix().sum("recipient").mean(["chain", "draw"]).groupby("source_sex").sum()
    men = cell(result.summary(), "men", "new_infections")
    assert float(by_sex.sel(source_sex="men")) == pytest.approx(men)
    with pytest.raises(ipm.InputError, match="Did you mean 'West'"):
        result.matrix("Wesst")


def test_malawi_raises_no_warning_and_states_its_limits(malawi_fit):
    result = who_transmits(malawi_fit)
    assert list(result.summary().columns) == list(malawi_fit.summary().columns)
    assert np.isfinite(result.summary(quantity="share")["upper"]).all()
    assert "understate the long-run part of key populations" in result._repr_html_()


def test_a_province_name_stays_text_in_a_notebook():
    html = who_transmits_quietly(drawn_fit(provinces=["<b>x</b>"]))._repr_html_()
    assert "&lt;b&gt;x" in html
    assert "<b>" not in html

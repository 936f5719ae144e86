"""The bounds that a Spectrum file holds itself, in simulated members."""

import numpy as np
import pytest
from spectrum_files import YEARS, dp_text, dpuad_text, pjnz, simulated, spu_text, zipped

from ipm_bayes import InputWarning, read_inputs, read_spectrum

COUNTS, YEAR = simulated(), YEARS[3]
DP = dp_text(COUNTS, deaths=5000.7)
PEOPLE, WITH_HIV, _, INFECTIONS = COUNTS[:, :, 15:50, 3].sum(axis=(1, 2))
PREVALENCE, INCIDENCE = WITH_HIV / PEOPLE, INFECTIONS / (PEOPLE - WITH_HIV)
OWN = [(0.6, 1.5), (0.5, 1.7), (0.55, 1.6)]  # both sexes, men and women
ASSUMED = [(1 / 1.35, 1.35)] * 3
RATIOS = {66: [(0.3, 3.0)] * 3, 67: [(0.8, 1.2)] * 3, 68: OWN, 81: [(0.2, 4.0)] * 3}
ANALYSIS = dpuad_text(RATIOS, 5000)


def curves(scale=1.1, years=YEARS):
    """Counted by their draws, the middle 95% span 0.7 to 1.4 times the median's incidence."""
    draws = [(900, 1), (10, 3), (40, 0.7), (10, 0.2), (40, 1.4)]
    return spu_text(
        [(n, PREVALENCE * ratio**0.5, scale * INCIDENCE * ratio) for n, ratio in draws], years
    )


@pytest.fixture
def read(tmp_path):
    def write_and_read(others, dp=DP, **options):
        (tmp_path / "country.PJNZ").write_bytes(pjnz(dp, others=others))
        return read_spectrum(tmp_path / "country.PJNZ", YEAR, **options)

    return write_and_read


def ratios(inputs, province="national"):
    rows = inputs.table.query("measure == 'new_infections' and province == @province")
    rows = rows.set_index("group").loc[["all", "men", "women"]]
    return rows[["lower", "upper"]].div(rows["estimate"], axis=0).to_numpy()


def odds(fraction):
    return fraction / (1 - fraction)


def odds_ratio_of_the_whole(inputs, measure):
    rows = inputs.table.query("measure == @measure")
    return (odds(rows["upper"]) / odds(rows["lower"])).to_numpy() ** (len(rows) ** -0.5)


@pytest.mark.parametrize("decimal", [".", ","])
def test_the_analysis_gives_bounds_and_leaves_the_estimates(read, decimal):
    inputs = read({"a.SPU": curves(), "DPUA/a.DPUAD": dpuad_text(RATIOS, 5000, decimal=decimal)})
    np.testing.assert_allclose(ratios(inputs), OWN)
    expected = odds(1.2 * PREVALENCE) / odds(0.8 * PREVALENCE)
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "prevalence"), expected)
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "art_coverage"), 1.25**2)
    assert inputs.table["estimate"].equals(read({}).table["estimate"])
    said = " ".join(inputs.remarks)
    assert "These bounds are from Spectrum's uncertainty analysis" in said
    assert "art_coverage are assumed" in said


def test_what_the_analysis_lacks_comes_from_both_sexes_or_is_assumed(read):
    inputs = read({"a.DPUAD": dpuad_text({68: [OWN[0], (0, 0), (0, 0)]}, 5000)})
    np.testing.assert_allclose(ratios(inputs), [OWN[0]] * 3)
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "prevalence"), 1.1**2)
    assert any("prevalence are assumed" in remark for remark in inputs.remarks)


@pytest.mark.parametrize("stale", [{}, {"a.DPUAD": dpuad_text(RATIOS, 6000)}])
def test_epps_curves_stand_in_for_the_analysis(read, stale):
    inputs = read({"EPP/a.spu": curves(), **stale})
    np.testing.assert_allclose(ratios(inputs), [(0.7, 1.4)] * 3, rtol=1e-6)
    expected = odds(1.4**0.5 * PREVALENCE) / odds(0.7**0.5 * PREVALENCE)
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "prevalence"), expected, rtol=1e-6)
    assert "These bounds are from EPP's curves" in inputs.remarks[-1]
    assert any("another run" in remark for remark in inputs.remarks) == bool(stale)


def test_the_users_choice_wins_for_its_own_measure(read):
    members = {"a.DPUAD": ANALYSIS}
    for options in ({"factor": 1.35}, {"bounds": (INFECTIONS / 1.35, INFECTIONS * 1.35)}):
        inputs = read(members, **options)
        np.testing.assert_allclose(ratios(inputs), ASSUMED)
        assert any("prevalence are from Spectrum's" in remark for remark in inputs.remarks)
    inputs = read(members, factor={"prevalence": 2})
    np.testing.assert_allclose(ratios(inputs), OWN)
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "prevalence"), 4)
    assert not read({"a.DPUAD": "x"}, factor=2).warnings


UNUSABLE = [
    ("a.DPUAD", dpuad_text(RATIOS, 6000), "6,000 AIDS deaths in the final year in place of 5,001"),
    ("a.DPUAD", dpuad_text(RATIOS, 5000, YEARS[:3]), "lacks 1973"),
    ("a.DPUAD", dpuad_text({81: OWN}, 5000), "no bounds on new infections"),
    ("a.DPUAD", dpuad_text({68: [(1.0, 1.0)]}, 5000), "no bounds on new infections"),
    ("a.DPUAD", dpuad_text({68: [(60.0, 150.0)]}, 5000), "no bounds on new infections"),
    ("a.DPUAD", ANALYSIS.replace(".", ","), "no bounds on new infections"),
    ("a.DPUAD", ANALYSIS.replace(",", ";"), "damaged"),
    ("a.DPUAD", ANALYSIS[:-200], "damaged"),
    ("a.DPUAD", b"\xff\0" * 99_000, "damaged"),
    ("a.SPU", curves(scale=1.5), "another run or other ages, with an incidence"),
    ("a.SPU", curves(scale=0.01), "another run or other ages, with an incidence"),
    ("a.SPU", curves(years=YEARS[:3]), "lacks 1973"),
    ("a.SPU", spu_text([(3000, PREVALENCE, INCIDENCE)]), "no usable bounds"),
    ("a.SPU", curves().replace(".", ","), "damaged"),
    ("a.SPU", curves()[:-120], "damaged"),
    ("a.SPU", "", "too few curves"),
]


@pytest.mark.parametrize(("name", "text", "cause"), UNUSABLE, ids=range(len(UNUSABLE)))
def test_a_stale_or_damaged_member_is_warned_of_and_bounds_are_assumed(read, name, text, cause):
    with pytest.warns(InputWarning, match=f"country.PJNZ: {name} .*{cause}.*--bounds"):
        inputs = read({name: text})
    assert inputs.table.equals(read({}).table)
    assert "These bounds are assumed" in " ".join(inputs.remarks)


def test_an_analysis_that_cannot_be_matched_to_its_projection_is_not_used(read):
    with pytest.warns(InputWarning, match="gives no AIDS deaths"):
        np.testing.assert_allclose(ratios(read({"a.DPUAD": ANALYSIS}, dp_text(COUNTS))), ASSUMED)


@pytest.mark.filterwarnings("ignore::ipm_bayes.InputWarning")
def test_an_analysis_that_loses_a_line_never_gives_another_indicators_bounds(read):
    lines = ANALYSIS.splitlines(keepends=True)
    for at in range(len(lines)):
        found = ratios(read({"a.DPUAD": "".join(lines[:at] + lines[at + 1 :])}))
        assert np.allclose(found, OWN) or np.allclose(found, ASSUMED)


def test_each_region_keeps_its_bounds_and_the_nation_has_their_sum(tmp_path):
    files = {
        "a.PJNZ": pjnz(DP, "North", others={"a.DPUAD": ANALYSIS}),
        "b.PJNZ": pjnz(dp_text(3 * COUNTS), "South"),
    }
    (path := tmp_path / "regions.zip").write_bytes(zipped(files))
    inputs = read_inputs(read_spectrum(path, YEAR))
    whole = (np.array(OWN) + 3 * np.array(ASSUMED)) / 4
    for province, expected in {"North": OWN, "South": ASSUMED, "national": whole}.items():
        np.testing.assert_allclose(ratios(inputs, province), expected)
    np.testing.assert_allclose(ratios(read_spectrum(path, YEAR, province="national")), whole)
    north = odds(1.2 * PREVALENCE) / odds(0.8 * PREVALENCE)
    expected = north**0.25 * (1.1**2) ** 0.75
    np.testing.assert_allclose(odds_ratio_of_the_whole(inputs, "prevalence"), expected)
    assert any("(.DPUAD) for 'North'; assumed" in remark for remark in inputs.remarks)

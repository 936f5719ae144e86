import numpy as np
import pandas as pd
import pytest
import simulated_surveys as simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from ipm_bayes import read_dhs
from ipm_bayes.inputs.readers.survey.design import Design, Sample


def small_survey():
    """Strata of 5, 3, 2 and 1 clusters. The domain misses some clusters and crosses strata."""
    rng = np.random.RandomState(1)  # its stream is the same in every version
    cluster = np.arange(11).repeat(12)
    return pd.DataFrame(
        {
            "stratum": np.repeat([1, 2, 3, 4], [5, 3, 2, 1])[cluster],
            "cluster": cluster,
            "weight": rng.uniform(0.5, 2, 132),
            "kind": rng.binomial(2, rng.uniform(0.1, 0.8, 11)[cluster]),
            "years": rng.gamma(2, 2 + cluster / 5),
            "inside": (rng.uniform(size=132) < 0.6) & (cluster != 2) & (cluster != 9),
        }
    )


def one_stratum(clusters):
    return Design(pd.Series([1] * clusters), pd.Series(range(clusters)))


def proportion(outcomes, clusters):
    return Sample(np.column_stack([outcomes, ~outcomes]), np.ones(len(outcomes)), clusters)


# From R's survey 4.5, with options(survey.lonely.psu = "adjust"): the SE of
# svymean(~factor(kind) + years, svydesign(~cluster, strata = ~stratum, weights = ~weight)).
@pytest.mark.parametrize(
    ("domain", "errors"),
    [
        ("weight > 0", [0.0725904954042, 0.0635881056119, 0.0499232598463, 0.4978992627052]),
        ("inside", [0.0499233443138, 0.0515072724403, 0.0640725056962, 0.7197713062066]),
    ],
)
def test_standard_errors_are_those_of_rs_survey_package(domain, errors):
    survey = small_survey()
    design, people = Design(survey["stratum"], survey["cluster"]), survey.query(domain)
    values = pd.get_dummies(people["kind"]).join(people["years"]).to_numpy(float)
    sample = Sample(values, people["weight"].to_numpy(), design.positions(people["cluster"]))
    assert np.sqrt(design.variances(sample)) == pytest.approx(errors, rel=1e-9)


def test_clusters_of_identical_people_count_as_one_person_each():
    clusters = np.arange(600).repeat(10)
    three_kinds = Sample(np.eye(4, dtype=bool)[clusters % 3], np.ones(6000), clusters)
    years = Sample((clusters % 7)[:, None] + 0.5, np.ones(6000), clusters)
    nobody = proportion(clusters < 0, clusters)
    strangers = proportion(np.array([False, False, False]), np.arange(3))
    sizes = one_stratum(600).sizes([three_kinds, years, nobody, strangers])
    assert sizes == pytest.approx([600, 600, 600, 3], rel=0.002)


def test_sizes_match_a_known_correlation_and_are_steadier_than_each_samples_own():
    rng, clusters, correlation = np.random.default_rng(1), np.arange(30).repeat(11), 0.1
    chances = rng.beta(*np.array([0.2, 0.8]) * (1 / correlation - 1), size=(300, 30))
    samples = [proportion(rng.random(330) < row[clusters], clusters) for row in chances]
    design = one_stratum(30)
    effects = 330 / np.array(design.sizes(samples))
    own = np.array([design.effect(sample).over_kish for sample in samples])
    assert effects.mean() == pytest.approx(1 + 10 * correlation, abs=3 * own.std() / 300**0.5)
    assert effects.std() < 0.9 * own.std()


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 40), st.integers(1, 8), st.floats(0, 1))
def test_a_size_lies_from_one_to_the_people_at_any_scale_of_weights(seed, people, count, chance):
    rng = np.random.default_rng(seed)
    design = Design(pd.Series(rng.integers(3, size=count)), pd.Series(range(count)))
    sample = proportion(rng.random(people) < chance, rng.integers(count, size=people))
    weights = rng.lognormal(size=people)
    (size,), (scaled,) = (design.sizes([sample._replace(weights=weights * k)]) for k in (1, 1e6))
    assert 1 <= size <= people
    assert scaled == pytest.approx(size)


def test_population_shares_hold_where_men_are_a_subsample(tmp_path):
    population = simulator.simulate_population(clusters=60, households=30)
    people = simulator.draw_survey(population, clusters=20)
    people = people.query("sex == 'women' or household % 3 == 0")
    table = read_dhs(**simulator.write_dhs(people, tmp_path)).table
    shares = table.query("measure == 'population_share'")
    assert shares[["n", "lower", "upper"]].isna().all(axis=None)
    shares = shares.pivot(index="province", columns="group", values="estimate")
    assert shares.sum().to_dict() == pytest.approx({"men": 1, "women": 1})
    for sex in shares:  # a fifth of 200 men are lost, for a standard error under 0.012
        assert shares[sex].tolist() == pytest.approx([2 / 9, 3 / 9, 4 / 9], abs=0.036)

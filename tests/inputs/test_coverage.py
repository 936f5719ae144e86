from ipm_bayes import example, read_inputs, read_priors


def test_coverage_tells_own_national_wider_and_priors():
    inputs = example("malawi_districts")
    basis = inputs.coverage().set_index(["province", "topic"])["basis"]
    assert basis["Balaka", "ART coverage"] == "own rows"
    assert basis["Likoma", "ART coverage"] == "priors"
    assert basis["Balaka", "couples' HIV status"] == "national rows"
    assert basis["Balaka", "prevalence in female sex workers"] == "wider groups"
    assert "In Likoma, these have no rows and rest on priors: ART coverage." in (
        inputs.rests_on_priors()
    )


def test_a_key_population_fixed_at_nobody_does_not_rest_on_priors(north):
    priors = read_priors({"size_fsw": 0, "size_msm": 0.01})
    *gaps, last = read_inputs(north()).rests_on_priors(priors)
    assert "sex workers" not in gaps[0]
    assert "key populations" not in gaps[0]
    assert "number of women who inject, men who have sex with men and men who inject" in gaps[0]
    assert last == "The number of female sex workers is fixed at 0."

from ipm_bayes import example, read_inputs, read_priors


def test_coverage_tells_own_national_wider_and_priors():
    inputs = example("malawi_districts")
    basis = inputs.coverage().set_index(["province", "topic"])["basis"]
    assert basis["Balaka", "ART coverage"] == "own rows"
    assert basis["Likoma", "ART coverage"] == "priors"
    assert basis["Balaka", "couples' HIV status"] == "national rows"
    assert basis["Balaka", "prevalence in female sex workers"] == "wider groups"
    assert basis["Balaka", "ART coverage of men"] == "wider groups"
    (likoma,) = (text for text in inputs.rests_on_priors() if text.startswith("In Likoma"))
    assert "follow the other provinces" in likoma
    assert likoma.endswith(": ART coverage of men and women.")


def test_rows_on_all_adults_and_on_one_sex_cover_what_they_measure(north):
    lines = ["share,all_married_men", "prevalence,all_never_married_men", "art_coverage,women"]
    inputs = read_inputs(north(*(f"North,{line},0.3,500" for line in lines)))
    bases = inputs.coverage().query("basis != 'priors'")
    assert dict(zip(bases["topic"], bases["basis"], strict=True)) == {
        "marital status of men": "own rows",
        "prevalence in never-married men": "wider groups",
        "ART coverage": "own rows",
        "ART coverage of women": "own rows",
    }
    assert "; marital status of women;" in inputs.rests_on_priors()[0]
    (remark,) = inputs.remarks
    assert "with and without sex in 12 months" in remark


def test_a_key_population_fixed_at_nobody_does_not_rest_on_priors(north):
    priors = read_priors({"size_fsw": 0, "size_msm": 0.01})
    *gaps, last = read_inputs(north()).rests_on_priors(priors)
    assert "sex workers" not in gaps[0]
    assert "key populations" not in gaps[0]
    assert "number of women who inject, men who have sex with men and men who inject" in gaps[0]
    assert last == "The number of female sex workers is fixed at 0."

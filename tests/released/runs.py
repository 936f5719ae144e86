"""Short runs of each function and command. Each writes in the current folder, giving a layout."""

import io
import itertools
import json
from pathlib import Path

import pandas as pd
from released.holding import FIRST_RELEASE
from released.interface import command
from released.layouts import file, files, layout, members, table
from released.saved_fits import EVERY_OPTION, FORMS, path_of

import ipm_bayes as ipm

RUNS = {}
SLOW = set()
QUIET = {"seed": 1, "progress": False}
SHORT = {"chains": 2, "iterations": 300, "burn_in": 100, "thin": 4, "cores": 1}
SHORT_FLAGS = "--seed 1 --chains 2 --iterations 300 --burn-in 100 --thin 4 --cores 1"
SMALL = """\
province,measure,group,estimate,n,lower,upper,sd,source
North,population,men,400000,,,,,census
North,population,women,430000,,,,,census
Sud-Ouést,population,all,1500000,,,,,census
North,prevalence,men,0.05,900,,,,survey
North,prevalence,women,0.08,1100,,,,survey
Sud-Ouést,prevalence,all,0.11,,0.095,0.127,,survey
North,art_coverage,all,0.55,140,,,,survey
Sud-Ouést,art_coverage,all,0.65,,0.58,0.71,,programme
North,share,married_women,0.58,1100,,,,survey
North,share,inactive_women,0.27,1100,,,,survey
Sud-Ouést,share,circumcised_men,0.4,800,,,,survey
national,share,couples_both_positive,0.05,1500,,,,survey
national,share,couples_discordant,0.07,1500,,,,survey
Sud-Ouést,share,fsw,0.015,,0.007,0.03,,mapping
Sud-Ouést,prevalence,fsw,0.45,250,,,,mapping
North,years_active,never_married_women,4,200,,,3,survey
North,incidence,couples_discordant,0.04,300,,,,cohort
national,new_infections,all,7000,,5500,8800,,projection
"""
COUNTS = pd.DataFrame(
    {
        "country": ["Kenya"],
        "couples_both_negative": 900,
        "couples_both_positive": 35,
        "couples_discordant": 60,
        "linked_infections": 88,
        "unlinked_infections": 7,
        "person_years": 1250,
    }
)


def run(function):
    RUNS[function.__name__] = function
    return function


def slow(function):
    SLOW.add(function.__name__)
    return run(function)


def small():
    return pd.read_csv(io.StringIO(SMALL))


def _saved():
    """Copy a saved fit here."""
    Path("fit.nc").write_bytes(path_of(FIRST_RELEASE, "revised").read_bytes())
    return "fit.nc"


def _written(line, out="out", without=()):
    """The exit status of a command, and the layout of the folder or file of its `--out`."""
    status, _ = command(*line.split(), "--out", out)
    path = Path(out)
    assert path.exists(), f"ipm-bayes {line} wrote nothing, and gave status {status}"
    return {"status": status, "out": (files if path.is_dir() else file)(path, without)}


def _printed(line):
    status, text = command(*line.split())
    return {"status": status, "printed": table(pd.read_csv(io.StringIO(text)))}


def _values(frame):
    """Each row's fields, less the wording of its basis."""
    rows = json.loads(frame.drop(columns="basis").to_json(orient="index"))
    return {"columns": list(frame), "index": frame.index.name, "rows": rows}


@run
def priors():
    return {form: _values(ipm.read_priors(equations=form)) for form in FORMS}


@run
def changed_priors():
    changes = {
        "art_rr": 0.05,
        "stable_hazard": {"centre": 0.05, "basis": "ours"},
        "size_fsw": {"family": "beta", "centre": 0.02, "spread": 200},
        "size_msm": {"family": "logitnormal", "centre": 0.01, "spread": 0.5},
        "age_span": {"family": "lognormal", "centre": 35, "spread": 0.1},
        "prevalence_level": {"family": "normal", "centre": 0.2, "spread": 1},
        "prevalence_fsw": {"follows": ""},
        "prevalence_msm": {"slope": 0.3},
    }
    return _values(ipm.read_priors(changes).loc[list(changes)])


@run
def transmission_values():
    return _values(ipm.read_transmission_values())


@run
def inputs():
    found = {"small": members(ipm.read_inputs(small()), "table remarks provinces population")}
    for name in ("malawi", "malawi_districts", "rakai", "simulated_cohort"):
        found[name] = members(ipm.example(name), "table coverage() rests_on_priors()")
    return found | {"bases of coverage": sorted(set(ipm.example("malawi").coverage()["basis"]))}


@run
def input_commands():
    small().to_csv("small.csv", index=False)
    printing = ["check small.csv --equations paper", "check small.csv --coverage", "example malawi"]
    printing += ["example rakai --observed", "example simulated_cohort --observed"]
    template = "template East West --like small.csv --overwrite"
    return {line: _printed(line) for line in printing} | {"template": _written(template, "a.xlsx")}


@run
def dhs_command():
    people = pd.DataFrame(
        itertools.product((0, 1, 2), (101, 401), (0, 1), (0, 1), (0, 1)),
        columns=["v502", "v527", "her_hiv", "his_hiv", "v483"],
    )
    people = people.assign(v000="XX7", v001=1, v002=people.index + 1, v024=1, v531=18)
    people["v012"] = 20 + people.index % 20
    tests = []
    for sex, prefix, line, result in (("women", "", 2, "her_hiv"), ("men", "m", 1, "his_hiv")):
        records = people.filter(like="v0").join(people.filter(regex="^v[45]"))
        records = records.assign(v003=line, v034=3 - line).add_prefix(prefix)
        labels = {f"{prefix}v024": {1: "North"}}
        records.to_stata(f"{sex}.dta", write_index=False, value_labels=labels)
        test = {"hivnumb": people["v002"], "hivline": line, "hiv03": people[result]}
        tests.append(pd.DataFrame(test).assign(hivclust=1, hiv05=1e6))
    pd.concat(tests).to_stata("hiv.dta", write_index=False)
    line = "dhs --women women.dta --men men.dta --hiv hiv.dta --sample-size raw --smallest-sample 2"
    read = ipm.read_dhs(women="women.dta", men="men.dta", hiv="hiv.dta")
    return _written(f"{line} --source ours", "dhs.csv") | members(read, "table")


@run
def naomi_command():
    figures = {"population": 1e5, "prevalence": 0.05, "art_coverage": 0.6, "infections": 200}
    areas = [(0, "X", "Xland"), (1, "X1", "North"), (1, "X2", "South")]
    rows = [
        (*area, sex, *figure)
        for area, sex, figure in itertools.product(
            areas, ("both", "male", "female"), figures.items()
        )
    ]
    columns = ["area_level", "area_id", "area_name", "sex", "indicator", "mean"]
    frame = pd.DataFrame(rows, columns=columns).eval("lower = 0.8 * mean\nupper = 1.2 * mean")
    frame.assign(age_group="Y015_049", calendar_quarter="CY2016Q1").to_csv("indicators.csv")
    line = "naomi indicators.csv --level 1 --quarter CY2016Q1"
    line += " --measures population prevalence art_coverage new_infections"
    return _written(line, "naomi.csv") | members(ipm.read_naomi("indicators.csv", 1), "table")


@run
def models():
    return {form: layout(ipm.build_model(small(), form)) for form in FORMS}


@slow
def fits():
    found = {}
    for form, sampler in zip(FORMS, ("metropolis", "published"), strict=True):
        fit = ipm.fit(small(), form, sampler=sampler, **SHORT, **QUIET)
        found[form] = members(
            fit, "summary() diagnostics() converged verdict warnings idata inputs priors versions"
        )
    return found


@slow
def metropolis_step():
    import pymc as pm
    import pytensor

    with pytensor.config.change_flags(mode="FAST_COMPILE"), ipm.build_model(small()):
        step = ipm.Metropolis(thin=1)
        options = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 1}
        idata = pm.sample(2, tune=2, chains=1, step=step, **options)
    return {
        "parameter_names": list(step.parameter_names),
        "accepted": idata["sample_stats"]["accepted"].shape[-1] == len(step.parameter_names),
    }


@run
def from_a_fit():
    fit = ipm.load(_saved())
    what_if = ipm.what_if(fit, **EVERY_OPTION)
    return {
        "Transmission": members(
            ipm.who_transmits(fit),
            "values who_infects_whom() mixing() matrix() warnings limits fit",
        ),
        "WhatIf": members(what_if, "options warnings limits"),
        "selections": {
            "acquired": table(fit.summary("category", "share")),
            "averted": table(what_if.summary("all", "people_reached", "together")),
        },
    }


@slow
def fit_command():
    small().to_csv("small.csv", index=False)
    Path("priors.csv").write_text("parameter,family,centre,spread\nart_rr,fixed,0.05,\n")
    Path("values.csv").write_text("parameter,family,centre\ntransmissibility_fsw,fixed,0.05\n")
    changes = "--equations paper --priors priors.csv --transmission values.csv --title Ours"
    return _written(f"fit small.csv {SHORT_FLAGS} {changes}")


@slow
def commands_with_the_default_sampling():
    """These converge, so they give status 0 where the short runs give 3."""
    small().query("province == 'North' and measure != 'incidence'").to_csv("a.csv", index=False)
    lines = ["fit a.csv --seed 1 --cores 1 --out out", "report out/fit.nc"]
    lines += ["what-if out/fit.nc --art-coverage 0.9", "couples compare out/fit.nc --out out"]
    statuses = {line: command(*line.split())[0] for line in lines}
    settings = ipm.load("out/fit.nc").settings
    names = ("equations", "sampler", "chains", "iterations", "burn_in", "thin")
    return statuses | {name: getattr(settings, name) for name in names}


@run
def what_if_command():
    options = "--art-coverage 90% --circumcision 0.8 --prep fsw=0.5 --prep msm=50%"
    line = f"what-if {_saved()} {options} --prep-effectiveness 0.75 --province North"
    return _written(line, "averted.csv")


@slow
def batch():
    small().to_csv("small.csv", index=False)
    Path("bad.csv").write_text("province,measure,group,estimate\nNorth,prevalence,all,0.1\n")
    Path("scenarios.csv").write_text("scenario,equations,parameter,centre\nold,paper,art_rr,0.05\n")
    first = _written(f"batch small.csv --scenarios scenarios.csv {SHORT_FLAGS}")
    scenarios = {"old": {"equations": "paper", "priors": {"art_rr": {"centre": 0.05}}}}
    again = ipm.fit_many(["small.csv", "bad.csv"], "out", scenarios=scenarios, **SHORT, **QUIET)
    return {
        "command": first,
        "resumed": members(again, "fits acquired transmitted"),
        "status of a bad input": command("batch", "bad.csv", "--cores", 1, "--out", "bad")[0],
    }


@slow
def cohort():
    study = ipm.simulate_cohort(adults=400, sites={"Coast": {"surveys": (2010, 2012)}})
    study.save("records")
    read = ipm.read_cohort(**study.records)
    read.save("saved")
    dated = [name for frame in study.records.values() for name in frame if "date" in name]
    return {
        "SimulatedCohort": members(study, "true_counts true_rates"),
        "records": {name: table(frame, dated) for name, frame in study.records.items()},
        "files of records": {
            name: found["columns"] for name, found in files(Path("records")).items()
        },
        "Cohort": members(read, "inputs observed counts dropped people remarks"),
        "saved": sorted(files(Path("saved"))),
        "command": _written("cohort --example simulated_cohort --seed 1"),
    }


@slow
def validation():
    result = ipm.validate(example="rakai", sampler="metropolis", **SHORT, **QUIET)
    result.save("saved")
    return {
        "Validation": members(result, "predictive totals scores findings remarks warnings fit"),
        "saved": sorted(files(Path("saved"))),
        "command": _written(f"validate --example simulated_cohort {SHORT_FLAGS}"),
    }


@slow
def calibration():
    options = {"tables": 2, "burn_in": 20, "thin": 1, "cores": 1} | QUIET
    result = ipm.calibrate(**options)
    found = members(result, "passed p_value quantiles moves seed")
    designs = ("provincial_totals", "totals_by_sex", "provincial_totals_by_sex", "national_surveys")
    others = {name: type(ipm.calibrate(name, **options)).__name__ for name in designs}
    return found | {"summary()": table(result.summary().sort_values("quantity")), **others}


def _couples_result(result):
    found = members(result, "summary() inputs() countries converged seed remarks warnings idata")
    return found | {
        "drivers()": table(result.drivers()),
        "draws()": table(result.draws("within_risk")),
        "sensitivity()": table(result.sensitivity("Kenya")),
    }


@run
def couples():
    sources = ipm.couples.incidence_sources(draws=200, **QUIET)
    return {
        "external_share": _couples_result(ipm.couples.external_share(draws=200, **QUIET)),
        "incidence_sources": _couples_result(sources) | members(sources, "infections() averages()"),
        "external_share_model": layout(ipm.couples.external_share_model(counts=COUNTS)),
        "incidence_sources_model": layout(ipm.couples.incidence_sources_model(counts=COUNTS)),
        **{name: _printed(f"couples table {name}") for name in ("external", "sources")},
    }


@slow
def couples_commands():
    found = {"compare": _written(f"couples compare {_saved()} --seed 1 --plots", "compare")}
    COUNTS.to_csv("counts.csv", index=False)
    for name in ("external", "sources"):
        countries = ipm.couples.published_table(name)
        countries[countries["country"].isin(["Kenya", "Malawi", "Zambia"])].to_csv("countries.csv")
        line = f"couples {name} countries.csv --seed 1 --draws 400 --set acts_per_year=80:48:144"
        found[name] = _written(f"{line} --plots", name)
        # So short a chain may or may not converge.
        found[f"{name} with counts"] = _written(f"{line} --counts counts.csv", f"{name}_2")["out"]
    return found


@run
def prep_scenarios():
    prep = ipm.couples.prep
    found = {name: prep.scenario(name).parameters for name in prep.SCENARIOS}
    same = prep.scenario(name="ours", **prep.scenario().parameters)
    status, _ = command("prep", "--write-tables", "tables")
    tables = {
        path.stem: table(same.table(path.stem), ["source"]) for path in Path("tables").iterdir()
    }
    uses = ("none", "always", "until_art", "until_art_plus_year", "conception_and_pregnancy")
    strategies = itertools.product(("200", "350", "500", "immediate", "never"), uses)
    return {
        "parameters": found,
        "name": same.name,
        "tables": dict(sorted(tables.items())),
        "--write-tables": {"status": status, "out": files(Path("tables"), ["source"])},
        "strategies": [prep.Strategy(*pair).name for pair in strategies],
        "Strategy": members(
            prep.Strategy("350", "always", 0.9, 0.5), "art prep efficacy adherence"
        ),
        "effectiveness": round(prep.effectiveness(0.9, 0.5), 10),
        "trial_infections": table(prep.trial_infections()),
    }


@slow
def prep_simulation():
    prep, options = ipm.couples.prep, {"couples": 1000} | QUIET
    result = prep.simulate(cores=1, **options)
    search = prep.grid_search(prep.trial_infections(), **options)
    return {
        "Simulation": members(
            result, "scenario compared couples seed incidence() outcomes() strategies() frontier()"
        ),
        "settings": table(result.settings(), ["value", "source"]),
        "histories": table(prep.histories(couples=500, seed=1)),
        "break_even": table(prep.break_even(cores=1, **options)),
        "GridSearch": members(search, "parameters scenario rates ridge"),
        "calibration_model": layout(prep.calibration_model(prep.trial_infections(), **options)),
    }


@slow
def prep_command():
    line = "prep --couples 500 --seed 1 --cores 1 --quiet --calibrate trial --method grid"
    return _written(line, without=["value", "source"])


@slow
def prep_calibration():
    prep = ipm.couples.prep
    result = prep.calibrate(prep.trial_infections(), couples=1000, draws=20, chains=2, **QUIET)
    found = members(result, "draws() summary() rates() observed ranges converged")
    return found | {"posterior": layout(result.idata)["posterior"]}


@slow
def prep_command_with_a_posterior():
    line = "prep --couples 500 --seed 1 --cores 1 --quiet --calibrate trial --draws 2"
    return _written(line, without=["value", "source"])["out"]

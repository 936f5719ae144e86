"""What is worked out from a saved fit, and from a model, as numbers that must not move."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from released.holding import FIRST_RELEASE, RECORDS
from released.upgrading import ONLY_FOR_ALL_ADULTS, first_priors, with_first_sizes

import ipm_bayes as ipm

FORMS = ("revised", "paper")
FITS = (*FORMS, "fit_1")
# The columns that say which row is which, so that a table may gain rows.
KEYS = (
    *("option", "province", "level", "measure", "group", "source", "quantity", "model"),
    *("parameter", "recipient", "rank"),
)
EVERY_OPTION = {
    "art_coverage": 0.9,
    "circumcision": 0.8,
    "prep": {"fsw": 0.5, "couples_discordant": 0.3},
    "prep_effectiveness": 0.75,
}


def path_of(release, name):
    if name == "fit_1":
        return Path(__file__).parents[1] / "results" / "formats" / "fit_1.nc"
    return RECORDS / release / name / "fit.nc"


def facts(fit):
    """All that the file says, other than in tables."""
    settings = ("equations", "sampler", "seed", "chains", "iterations", "burn_in", "thin", "draws")
    return {
        "settings": {name: getattr(fit.settings, name) for name in settings},
        "converged": bool(fit.converged),
        "verdict": fit.verdict,
        "warnings": "\n".join(fit.warnings),
        "remarks": "\n".join(fit.inputs.remarks),
        "provinces": ", ".join(fit.inputs.provinces),
        "versions": fit.versions,
    }


def _itself(fit):
    return {
        "summary": fit.summary(),
        "diagnostics": fit.diagnostics(),
        "inputs": fit.inputs.table,
        "priors": fit.priors.reset_index(),
    }


def _who_transmits(fit):
    result = ipm.who_transmits(fit, progress=False)
    province = fit.inputs.provinces[-1]
    matrix = result.matrix(province, thin=2).mean(["chain", "draw"])
    return {
        "transmitted": result.summary(),
        "transmission_values": result.values.drop(columns="basis").reset_index(),
        "who_infects_whom": result.who_infects_whom().reset_index(),
        "who_infects_whom_in_a_province": result.who_infects_whom(province).reset_index(),
        "mixing": result.mixing().reset_index(),
        "matrix": matrix.to_pandas().rename_axis(columns=None).reset_index(),
    }


def _what_if(fit):
    result = ipm.what_if(fit, **EVERY_OPTION, progress=False)
    return {"what_if": result.summary(), "ranking": result.ranking().reset_index()}


def _check_inputs(fit):
    rows = ipm.check_inputs(fit).sort_index()
    # A new chain predicts the rows on infections, and another processor gives another chain.
    steady = ~rows["measure"].isin(["new_infections", "incidence"])
    predicted = ["predicted", "lower", "upper", "p_value", "conflict", "conflicts_with"]
    rows[predicted] = rows[predicted].astype(object).where(steady, np.nan, axis=0)
    return {"check_inputs": rows.reset_index(names="row")}


RESULTS = {
    "itself": _itself,
    "who_transmits": _who_transmits,
    "what_if": _what_if,
    "compare_with_ipm": lambda fit: {"comparison": ipm.couples.compare_with_ipm(fit, seed=1)},
    "check_inputs": _check_inputs,
    "narrowing": lambda fit: {"narrowing": ipm.narrowing(fit)},
    "prior_influence": lambda fit: {"prior_influence": ipm.prior_influence(fit)},
    "measure_next": lambda fit: {"measure_next": ipm.measure_next(fit)},
}


def as_csv(table):
    return table.to_csv(index=False, float_format="%.11g", lineterminator="\n")


def assert_same_numbers(release, name, tables):
    for title, table in tables.items():
        then = pd.read_csv(RECORDS / release / name / f"{title}.csv.gz")
        now = pd.read_csv(io.StringIO(as_csv(table)))
        now = now[[column for column in now if column in then]]
        if keys := [key for key in KEYS if key in then and key in now]:
            rows = set(map(tuple, then[keys].fillna("").to_numpy()))
            now = now[[tuple(row) in rows for row in now[keys].fillna("").to_numpy()]]
        now = now.reset_index(drop=True)
        if title == "check_inputs":
            # These are simulated, and NumPy's versions differ in their binomial draws.
            allowed = 0.1 * (then["upper"] - then["lower"])
            for column in ("predicted", "lower", "upper"):
                is_near = abs(now[column] - then[column]) <= allowed
                now[column] = now[column].mask(is_near, then[column])
        pd.testing.assert_frame_equal(
            now, then, check_dtype=False, rtol=1e-8, atol=1e-12, obj=title
        )


def model_of(release, name):
    """`malawi FORM` is the example; `saved FORM` has changed priors, and more kinds of row."""
    source, form = name.split()
    saved = ipm.load(path_of(release, form))
    if source == "saved":
        return saved.model()
    malawi = ipm.example("malawi")
    if release != FIRST_RELEASE:
        return ipm.build_model(malawi, form)
    # The recorded points have no place for these. At any value they must leave the density alone.
    unused = dict.fromkeys(ONLY_FOR_ALL_ADULTS, 0.5)
    if form == "paper":
        return ipm.build_model(malawi, form, unused)
    return ipm.build_model(with_first_sizes(malawi), form, first_priors(unused), pooling=False)


def log_densities(model, points):
    """At each point: the prior's, with its Jacobian, and then each observation's."""
    terms = [model.varlogp, *model.logp(model.observed_RVs, sum=False)]
    evaluate = model.compile_fn(terms, inputs=model.value_vars, mode="FAST_COMPILE")
    arrays = [{name: np.array(values) for name, values in point.items()} for point in points]
    return [np.hstack(evaluate(point)).tolist() for point in arrays]

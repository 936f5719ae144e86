"""What is worked out from a saved fit of format 1, as numbers that must not move."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd

import ipm_bayes as ipm

FORMATS = Path(__file__).parent / "results" / "formats"
NUMBERS = FORMATS / "numbers"  # as the release that saved these fits worked them out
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


def path_of(name):
    return FORMATS / "fit_1.nc" if name == "fit_1" else NUMBERS / name / "fit.nc"


def recorded(name):
    return json.loads((NUMBERS / f"{name}.json").read_text(encoding="utf-8"))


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


def _prior_influence(fit):
    # The Monte Carlo error is the installed ArviZ's, and decides `leans`.
    return {"prior_influence": ipm.prior_influence(fit).drop(columns=["shift_error", "leans"])}


RESULTS = {
    "itself": _itself,
    "who_transmits": _who_transmits,
    "what_if": _what_if,
    "compare_with_ipm": lambda fit: {"comparison": ipm.couples.compare_with_ipm(fit, seed=1)},
    "check_inputs": _check_inputs,
    "narrowing": lambda fit: {"narrowing": ipm.narrowing(fit)},
    "prior_influence": _prior_influence,
    "measure_next": lambda fit: {"measure_next": ipm.measure_next(fit)},
}


def as_csv(table):
    return table.to_csv(index=False, float_format="%.11g", lineterminator="\n")


def assert_same_numbers(name, tables):
    for title, table in tables.items():
        then = pd.read_csv(NUMBERS / name / f"{title}.csv.gz")
        now = pd.read_csv(io.StringIO(as_csv(table)))
        then = then.drop(columns=["shift_error", "leans"], errors="ignore")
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


def log_densities(model, points):
    """At each point: the prior's, with its Jacobian, and then each observation's."""
    terms = [model.varlogp, *model.logp(model.observed_RVs, sum=False)]
    evaluate = model.compile_fn(terms, inputs=model.value_vars, mode="FAST_COMPILE")
    arrays = [{name: np.array(values) for name, values in point.items()} for point in points]
    return [np.hstack(evaluate(point)).tolist() for point in arrays]

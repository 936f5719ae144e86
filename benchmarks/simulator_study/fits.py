"""Fitting each simulated survey, through the package's public names alone."""

import hashlib
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import ipm_bayes as ipm

from .cache import cached
from .design import CATEGORIES, FITS, MIXINGS, TABLES

DATA = Path(__file__).parents[2] / "data"
MODELS = {
    "paper": {"equations": "paper"},
    "revised": {},
}


def input_table(survey, table):
    rows = survey[survey["kind"].isin(["population", *TABLES[table]])]
    return rows.loc[:, "measure":].assign(province="Simulated")


def fit_all(surveys, cache):
    package, estimates = _digest_of_package(), []
    for (setting, period, number), survey in surveys.groupby(["setting", "period", "survey"]):
        for model, table in FITS:
            inputs = input_table(survey, table)
            (own,) = cached(
                cache,
                f"{setting} {period} survey {number} {model} {table}",
                (package, inputs.to_csv(index=False)),
                partial(_fit, inputs, model, int(number)),
            )
            case = {"setting": setting, "period": period, "survey": number}
            estimates.append(own.assign(**case, model=model, table=table))
    return pd.concat(estimates, ignore_index=True)


def _digest_of_package():
    package = Path(ipm.__file__).parent
    files = [*sorted(package.rglob("*.py")), *sorted(DATA.rglob("*.csv"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _fit(inputs, model, seed):
    with warnings.catch_warnings():  # they are counted in `warned`
        warnings.simplefilter("ignore", ipm.FitWarning)
        warnings.simplefilter("ignore", ipm.InputWarning)
        fit = ipm.fit(inputs, **MODELS[model], seed=seed, pooling=False, cores=1, progress=False)
        return [estimates_of(fit).assign(converged=fit.converged, warned=bool(fit.warnings))]


def estimates_of(fit):
    """The mean and 95% interval of each quantity that is scored."""
    parts = {}
    for mixing in MIXINGS:
        transmission = ipm.who_transmits(fit, mixing=mixing, progress=False)
        matrix = transmission.matrix()
        parts["transmits", mixing] = shares(matrix, "source")
    # Neither kind of mixing changes these.
    parts["acquires", ""] = shares(matrix, "recipient")
    for question, summary in (
        ("total", fit.summary("all", "new_infections")),
        ("from_spouse", transmission.summary("all", "stable_partner_share")),
    ):
        parts[question, ""] = summary[["mean", "lower", "upper"]].head(1).set_axis(["all"])
    return pd.concat(parts, names=["question", "mixing", "category"]).reset_index()


def shares(matrix, side):
    """Each category's share, draw by draw, leaving out the groups that the simulator lacks."""
    to_simulated = np.isin(_categories(matrix, "recipient"), CATEGORIES)
    flows = matrix.isel(recipient=to_simulated).sum("recipient" if side == "source" else "source")
    draws = pd.DataFrame(flows.to_numpy().reshape(-1, flows.sizes[side]).T)
    draws = draws.groupby(_categories(flows, side)).sum().loc[list(CATEGORIES)]
    draws /= draws.sum()
    bounds = {"lower": draws.quantile(0.025, axis=1), "upper": draws.quantile(0.975, axis=1)}
    return pd.DataFrame({"mean": draws.mean(axis=1)} | bounds)


def _categories(flows, side):
    """The package's categories, with unions divided by sex."""
    category, sex = (flows[f"{side}_{name}"].to_numpy() for name in ("category", "sex"))
    return np.where(category == "unions", np.char.add("married_", sex), category)

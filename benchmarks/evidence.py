"""How near do the default model, the paper's and simple rules come to counted infections?

Every fit has its form's own priors, and none is pooled. docs/validation.md reports the results.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.special import xlogy

import ipm_bayes as ipm
from ipm_bayes.validation.scores import ART_EFFECT, predict, score

MODELS = {
    "revised": {},
    "paper": {"equations": "paper"},
}


def scaled_deviance(observed, expected):
    """Poisson deviance, once the expected counts are scaled to the observed total."""
    return 2 * xlogy(observed, observed / (expected * observed.sum() / expected.sum())).sum()


def prevalence_rule(inputs, rows):
    """Counts in proportion to the sex's own prevalence, lowered by the round's ART coverage."""
    stated = inputs.set_index(["measure", "province", "group"])["estimate"]
    shape = np.array(
        [
            row.person_years
            * stated["prevalence", row.province, row.group]
            * (1 - ART_EFFECT * stated["art_coverage", row.province, "all"])
            for row in rows.itertuples()
        ]
    )
    return shape * rows["observed"].sum() / shape.sum()


def rakai(sampling):
    inputs = ipm.example("rakai").table
    no_total = inputs[inputs["measure"] != "new_infections"]
    means, scores, levels = {}, {}, {}
    for name, model in MODELS.items():
        result = ipm.validate(example="rakai", **model, **sampling)
        rows = result.predictive
        by_method = result.scores.query("level == 'row'").set_index("method")
        means[name], scores[name] = rows["mean"], by_method.loc["model"]
        print(f"\n{name}: {result.fit.verdict}", *result.findings, sep="\n  ", flush=True)
        fit = ipm.fit(no_total, **model, **sampling)
        print(f"  With no total: {fit.verdict}")
        total = fit.summary("all", "new_infections").iloc[0]
        levels[name] = total[["mean", "median", "lower", "upper"]] / rows["observed"].sum()
    for name in ("one_rate", "one_rate_with_art"):
        means[name], scores[name] = rows[name], by_method.loc[name]
    means["prevalence_with_art"] = prevalence_rule(inputs, rows)
    scores["prevalence_with_art"] = score(
        predict(means["prevalence_with_art"][None], rows["observed"].to_numpy())
    )

    columns = ["inside", "interval_width", "mean_absolute_error", "log_score"]
    table = pd.DataFrame({name: pd.Series(own)[columns] for name, own in scores.items()}).T
    means = pd.DataFrame(means)
    table["deviance"] = means.apply(lambda own: scaled_deviance(rows["observed"], own))
    table["men"] = means[rows["group"] == "men"].sum()
    table["round_17"] = means[rows["province"] == "round 17"].sum()
    show("Rakai's 14 counts by round and sex, from their total", table, 2)
    show("Rakai's total, when none is given: predicted over seen", pd.DataFrame(levels).T, 2)


def show(title, table, digits):
    print(f"\n{title}\n{table.astype(float).round(digits).to_string()}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=25_000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    sampling = {"iterations": options.iterations, "seed": options.seed}
    sampling |= {"pooling": False, "cores": 1, "progress": False}
    warnings.simplefilter("ignore", ipm.FitWarning)  # each fit's verdict is printed
    rakai(sampling)


if __name__ == "__main__":
    main()

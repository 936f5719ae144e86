"""How often do the 95% predictive intervals cover, over simulated four-site studies?

Each study draws its own true hazards, and goes from individual records through `read_cohort` to
`validate`. docs/validation.md gives the commands behind its figures.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

from ipm_bayes import FitWarning, InputWarning, read_cohort, simulate_cohort, validate
from ipm_bayes._progress import progress
from ipm_bayes.validation.cohort.simulated_people import Site

SPREAD = 0.3  # of the log of each true hazard and ratio between studies
VARIED = [name for name in vars(Site()) if name.endswith(("_hazard", "_sex_ratio", "infection_rr"))]
# The model's prevalence over years active assumes that nobody pauses sex or dies of HIV.
STEADY = {"stop_sex_rate": 0, "survival_untreated": 100}
SHORT_CHAINS = {"chains": 2, "iterations": 2500, "thin": 4, "cores": 1, "progress": False}


def one_study(seed, options):
    rng = np.random.default_rng(seed)
    rates = {name: getattr(Site(), name) * rng.lognormal(0, SPREAD) for name in VARIED}
    rates |= STEADY if options.steady else {}
    study = simulate_cohort(adults=options.adults, rates=rates, seed=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        warnings.simplefilter("ignore", InputWarning)
        cohort = read_cohort(**study.records, seed=seed)
        model = {"equations": options.equations, "priors": options.priors}
        result = validate(cohort.inputs, cohort.observed, seed=seed, **model, **SHORT_CHAINS)
    diagnostics = result.fit.diagnostics()
    mixing = {"r_hat": diagnostics["r_hat"].max(), "ess": diagnostics["ess_bulk"].min()}
    return result.scores, result.totals, {**mixing, "converged": result.fit.converged}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=8)
    parser.add_argument("--adults", type=int, default=2000, help="at each site")
    parser.add_argument("--equations", choices=("revised", "paper"), default="revised")
    parser.add_argument("--priors", metavar="FILE", help="a table of the priors to replace")
    parser.add_argument("--steady", action="store_true", help="no pauses in sex, few HIV deaths")
    options = parser.parse_args()
    seeds = progress(range(1, options.studies + 1), "Studies")
    scores, totals, mixing = zip(*(one_study(seed, options) for seed in seeds), strict=True)
    scores, totals, mixing = pd.concat(scores), pd.concat(totals), pd.DataFrame(mixing)

    by_method = scores.groupby(["level", "method"], sort=False)
    table = by_method.mean().drop(columns="inside")
    table.insert(2, "standard_error", by_method["coverage"].sem())
    print(f"Means over {options.studies} studies\n{table.round(3).to_string()}")

    sums = totals[totals["level"].isin(["category", "sex", "all"])].groupby("group", sort=False)
    table = sums[["observed", "inside"]].mean().rename(columns={"inside": "coverage"})
    table["predicted_over_observed"] = sums["mean"].sum() / sums["observed"].sum()
    # The error of a ratio of sums, from the scatter between studies
    error = sums.apply(
        lambda own: (
            own["mean"] - own["observed"] * own["mean"].sum() / own["observed"].sum()
        ).sem()
    )
    table["standard_error"] = error / table["observed"]
    print(f"\nThe model's sums over all sites\n{table.round(2).to_string()}")
    print(
        f"\n{mixing['converged'].sum()} fits met the limits of convergence. In the median fit, the "
        f"worst R-hat is {mixing['r_hat'].median():.3f}, and the least ESS "
        f"{mixing['ess'].median():.0f}, over results and parameters."
    )


if __name__ == "__main__":
    main()

"""Bayesian calibration to observed infections, in PyMC."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes._intervals import TAILS, summarise
from ipm_bayes._seeds import settled_seed
from ipm_bayes.checks.convergence import convergence
from ipm_bayes.couples.prep import scenarios
from ipm_bayes.couples.prep.expected import expected_rates
from ipm_bayes.couples.prep.observed import RANGES, Ranges, cells_of, checked_ranges, read_observed
from ipm_bayes.couples.prep.parameters import require_number
from ipm_bayes.couples.prep.scenarios import Scenario
from ipm_bayes.errors import issue_warnings, raise_faults
from ipm_bayes.files.tables import Source
from ipm_bayes.results.verdict import has_converged

_PRODUCT = "women_outside_product"
# A posterior leans on an end of its range when this much of it is in the last twentieth.
_CROWDED = 0.3


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` returns. `simulate` and `break_even` carry its uncertainty through.

    `idata` is ArviZ's container, `observed` the table as it was read, and `ranges` the priors.
    """

    idata: Any = field(repr=False)
    observed: pd.DataFrame = field(repr=False)
    ranges: dict[str, tuple[float, float]]

    def draws(self) -> pd.DataFrame:
        """The posterior draws of the five parameters, chain after chain."""
        return pd.DataFrame({name: _pooled(self.idata, name) for name in RANGES})

    def summary(self) -> pd.DataFrame:
        """Each parameter's posterior, with its 95% interval, prior range and convergence.

        `women_outside_product` is `women_outside_risk_ratio` times `women_underreporting_ratio`.
        Incidence says much about that product, and little about either factor.
        """
        names = [*RANGES, _PRODUCT]
        draws = np.stack([self.idata["posterior"][name].values for name in names], axis=-1)
        ends = np.array(list(self.ranges.values()))
        ends = np.vstack([ends, ends[-2:].prod(axis=0)])
        table = pd.DataFrame({"parameter": names, **summarise(draws.reshape(-1, len(names)))})
        return table.assign(prior_from=ends[:, 0], prior_to=ends[:, 1]).join(convergence(draws))

    def rates(self) -> pd.DataFrame:
        """The observed rates per 100 person-years, beside the posterior of the model's."""
        fitted = summarise(_pooled(self.idata, "rate_per_100py"))
        return self.observed.assign(
            observed_per_100py=100 * self.observed["infections"] / self.observed["person_years"],
            fitted_per_100py=fitted["mean"],
            lower=fitted["lower"],
            upper=fitted["upper"],
        )

    @property
    def converged(self) -> bool:
        """Whether R-hat and the effective sample sizes pass, with no divergent transition."""
        diverged = self.idata["sample_stats"]["diverging"].values.any()
        return bool(has_converged(self.summary()).all() and not diverged)


def calibration_model(
    observed: Source,
    scenario: Scenario | str = "trial",
    *,
    ranges: Ranges | None = None,
    art: str = "200",
    couples: int = 100_000,
    seed: int | None = None,
    progress: bool = True,
) -> Any:
    """The `pm.Model` that `calibrate` samples, for those who want to sample or extend it."""
    table, scenario = read_observed(observed), scenarios.scenario(scenario)
    ranges = checked_ranges(ranges, scenario)
    rates = expected_rates(scenario, ranges, art, couples, settled_seed(seed), progress)
    low, high = np.array(list(ranges.values())).T
    cells = cells_of(table)
    silent = cells @ rates.at(high)[0] < 1e-12
    raise_faults(
        f"Scenario {scenario.name} gives {row.sex} no {row.source} exposure, so that row cannot "
        "be fitted. Remove the row, or change the scenario."
        for row in table[silent].itertuples()
    )

    import pymc as pm
    import pytensor.tensor as pt

    coords = {"parameter": list(ranges), "row": list(table["sex"] + " " + table["source"])}
    with pm.Model(coords=coords) as model:
        # Uniform on the log scale. One wide variable compiles faster than five.
        place = pm.Uniform("place_in_range", 0, 1, dims="parameter")
        logs = np.log(low) + place * np.log(high / low)
        for at, name in enumerate(ranges):
            pm.Deterministic(name, pt.exp(logs)[at])
        pm.Deterministic(
            _PRODUCT, model["women_outside_risk_ratio"] * model["women_underreporting_ratio"]
        )
        by_row = (100 * cells.reshape(-1, 2, 2) * rates(logs, pt)).sum(axis=(1, 2))
        rate = pm.Deterministic("rate_per_100py", by_row, dims="row")
        years, counts = table["person_years"].to_numpy(), table["infections"].to_numpy()
        pm.Poisson("infections", rate * years / 100, observed=counts, dims="row")
    return model


def calibrate(
    observed: Source,
    scenario: Scenario | str = "trial",
    *,
    ranges: Ranges | None = None,
    art: str = "200",
    couples: int = 100_000,
    draws: int = 1_000,
    chains: int = 4,
    seed: int | None = None,
    progress: bool = True,
) -> Calibration:
    """The posterior of five parameters of risk, given infections seen in couples without PrEP.

    `observed` is a file or DataFrame of `sex` (men, women), `source` (linked, unlinked, or all if
    it is not known), `infections` and `person_years`. `scenario` describes those couples, whose
    ART policy was `art` and who were followed for the scenario's `follow_up_months`. `couples`
    is how many histories of exposure are simulated.

    Each prior is uniform on the log scale over a range. `ranges` replaces any of them, as in
    `{"risk_per_act": (0.0005, 0.003)}`; two equal ends fix a parameter. Warns if the chains have
    not converged, a count cannot be reached, or the posterior leans on an end of a range.
    """
    require_number("draws", draws, 10, 1e6, whole=True)
    require_number("chains", chains, 2, 64, whole=True)
    table, scenario = read_observed(observed), scenarios.scenario(scenario)
    ranges, seed = checked_ranges(ranges, scenario), settled_seed(seed)
    model = calibration_model(
        table, scenario, ranges=ranges, art=art, couples=couples, seed=seed, progress=progress
    )

    import pymc as pm

    idata = pm.sample(
        int(draws),
        tune=min(int(draws), 1_000),
        chains=int(chains),
        cores=1,
        model=model,
        nuts_sampler="pymc",
        target_accept=0.9,
        random_seed=seed,
        progressbar=progress,
        compute_convergence_checks=False,
    )
    calibration = Calibration(idata, table, ranges)
    issue_warnings(calibration_warnings(calibration))
    return calibration


def calibration_warnings(calibration: Calibration) -> Iterator[str]:
    from scipy.stats import poisson

    if not calibration.converged:
        yield "The calibration has not converged. See its summary, and take more draws."
    places = _pooled(calibration.idata, "place_in_range").T
    for (name, ends), place in zip(calibration.ranges.items(), places, strict=True):
        for end, near in zip(ends, (place < 0.05, place > 0.95), strict=True):
            if near.mean() > _CROWDED:
                yield (
                    f"The posterior of {name} leans on the end of its range, {end:g}, so its "
                    "interval is too narrow. Widen the range, or check the scenario's behaviour."
                )
    rates = _pooled(calibration.idata, "rate_per_100py").T
    for row, rate in zip(calibration.observed.itertuples(), rates, strict=True):
        expected = rate * row.person_years / 100
        tails = poisson.cdf(row.infections, expected), poisson.sf(row.infections - 1, expected)
        if min(tail.mean() for tail in tails) < TAILS[0]:
            yield (
                f"The calibrated model expects {expected.mean():.1f} infections in the row for "
                f"{row.sex}, {row.source}, but {row.infections} were observed. Widen the ranges, "
                "or use a scenario with these couples' behaviour."
            )


def _pooled(idata: Any, name: str) -> np.ndarray:
    """A variable's posterior draws, chain after chain."""
    return np.concatenate(idata["posterior"][name].values)

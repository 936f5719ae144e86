"""A simulated study: the records that it would keep, and the truth behind them."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ipm_bayes.errors import InputError, require_whole_number
from ipm_bayes.files.writing import results_folder, write_csv
from ipm_bayes.validation.cohort.simulator.fieldwork import survey_site
from ipm_bayes.validation.cohort.simulator.population import states_at_surveys
from ipm_bayes.validation.cohort.simulator.sites import build_sites


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCohort:
    """A simulated study.

    Attributes:
        records: the six tables, by the names that `read_cohort` gives its arguments.
        true_counts: by interval, group at the opening survey and sex, among everyone aged
            15 to 49 who lived at the site throughout, whether they attended or not.
        true_rates: the values behind the simulation, a row for each site.
    """

    records: dict[str, pd.DataFrame]
    true_counts: pd.DataFrame
    true_rates: pd.DataFrame

    def __repr__(self) -> str:
        people, sites = len(self.records["residency"]), len(self.true_rates)
        return f"<SimulatedCohort: {people:,} people at {sites} site(s)>"

    def save(self, folder: str | Path) -> None:
        """Write each table of records, `true_counts.csv` and `true_rates.csv` to a folder."""
        tables = {**self.records, "true_counts": self.true_counts, "true_rates": self.true_rates}
        with results_folder(folder, [f"{name}.csv" for name in tables]) as staging:
            for name, table in tables.items():
                if len(table):
                    write_csv(table, staging / f"{name}.csv")


def simulate_cohort(
    *,
    adults: int = 3000,
    sites: Mapping[str, Mapping[str, Any]] | None = None,
    rates: Mapping[str, Any] | None = None,
    attendance: float = 0.85,
    linkage: float = 0.75,
    change_group: bool = True,
    seed: int = 1,
) -> SimulatedCohort:
    """Simulate a cohort whose people marry, separate, are circumcised and seroconvert.

    Args:
        adults: roughly how many people aged 15 to 49 each site starts with.
        sites: each site's name and the values that it changes, such as
            `{"Coast": {"surveys": (2010, 2012), "outside_risk": 2}}`. The default is four sites
            with seven intervals. The result's `true_rates` lists every name.
        rates: values to change at every site, such as `{"stable_hazard": 0.1}`.
        attendance: the chance that a woman attends a survey. Men miss half as many again.
        linkage: the share of couples whose partners the study can link.
        change_group: if False, infection is the only event from a year before the first survey.
        seed: the same seed gives the same study.
    """
    require_whole_number("adults", adults, least=100)
    require_whole_number("seed", seed, least=0)
    for name, chance in (("attendance", attendance), ("linkage", linkage)):
        if not isinstance(chance, Real) or not 0 <= chance <= 1:
            raise InputError(f"{name} is {chance!r}. Give a fraction from 0 to 1.")
    chosen = build_sites(sites, rates)
    parts: dict[str, list[pd.DataFrame]] = {}
    streams = np.random.default_rng(seed).spawn(len(chosen))
    for (name, site), rng in zip(chosen.items(), streams, strict=True):
        surveys = list(states_at_surveys(site, adults, change_group, rng))
        for table_name, table in survey_site(name, surveys, attendance, linkage, rng):
            parts.setdefault(table_name, []).append(table)
    records = {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}
    true_rates = pd.DataFrame([{"site": name, **asdict(site)} for name, site in chosen.items()])
    true_rates["surveys"] = [" ".join(f"{y:g}" for y in years) for years in true_rates["surveys"]]
    true_counts = records.pop("true_counts")
    return SimulatedCohort(records, true_counts, true_rates)

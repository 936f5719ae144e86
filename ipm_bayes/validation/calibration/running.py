"""Calibration over many simulated tables, and its result."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ipm_bayes._progress import progress_bar
from ipm_bayes._seeds import settled_seed
from ipm_bayes.errors import InputError, SamplingError, require_true_or_false, require_whole_number
from ipm_bayes.files.words import listed
from ipm_bayes.inputs import read_inputs
from ipm_bayes.model.changes import Changes
from ipm_bayes.model.forms import form_named
from ipm_bayes.model.priors import read_priors
from ipm_bayes.model.problem import Problem
from ipm_bayes.parallel.tasks import Failure
from ipm_bayes.parallel.workers import Workers
from ipm_bayes.validation.calibration import designs, trial
from ipm_bayes.validation.calibration.uniformity import SIGNIFICANCE, uniformity


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What `calibrate` returns.

    Attributes:
        quantiles: By simulated table and quantity, the truth's rank among 99 draws, spread at
            random over that rank and scaled to lie between 0 and 1. They should be uniform.
        moves: By table and kind, how many moves the sampler added to its single updates.
        seed: Gives the same result again.
    """

    quantiles: pd.DataFrame
    moves: pd.DataFrame
    seed: int

    def summary(self) -> pd.DataFrame:
        """A line for each quantity, the least uniform first.

        `bias` is how far the draws lie above the truth, in posterior standard deviations, and
        should be 0. `spread` is their real error over the one that they claim, and should be 1.
        `coverage` is that of 95% intervals. `p_value` is for this quantity alone, and `uniform`
        allows for the number of quantities.
        """
        return uniformity(self.quantiles)

    @property
    def p_value(self) -> float:
        """For all quantities together, by Bonferroni's bound."""
        return min(1.0, float(self.summary()["p_value"].min()) * self.quantiles.shape[1])

    @property
    def passed(self) -> bool:
        """Whether `p_value` is at least 0.01. A right sampler fails at most 1 run in 100."""
        return self.p_value >= SIGNIFICANCE

    def __repr__(self) -> str:
        failed = self.summary().query("not uniform")["quantity"]
        state = "passed" if self.passed else f"FAILED on {listed(failed, most=3)}"
        tables, quantities = self.quantiles.shape
        return (
            f"<Calibration: {tables} tables, {quantities} quantities, "
            f"p = {self.p_value:.2g}: {state}>"
        )


def calibrate(
    design: Any = "national_total",
    equations: str = "revised",
    priors: Changes | None = None,
    *,
    pooling: bool = True,
    tables: int = 500,
    seed: int | None = None,
    burn_in: int = 500,
    thin: int = 10,
    plant_fault: bool = False,
    cores: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Calibration:
    """Simulation-based calibration of the default sampler.

    For each table, parameters are drawn from the prior and data from the model. One chain then
    gives 99 draws, among which the true value of every parameter and headline result is ranked.

    Args:
        design: Which rows the tables have. `national_total`, `provincial_totals`, `totals_by_sex`
            and `provincial_totals_by_sex` are three provinces with surveys and Poisson totals.
            `national_surveys` knows ART and circumcision only for the nation.
            `all_adults` has marital status for all adults, and ART by sex.
            Or give what `read_inputs` returns: its rows and their precision are kept.
        equations: `revised` or `paper`.
        priors: Priors to replace, as in `read_priors`.
        pooling: Whether provinces vary around national values, as in `fit`.
        tables: How many to simulate.
        seed: The same seed gives the same result on any workers.
        burn_in: Sweeps before the first draw.
        thin: Sweeps between draws. Too few show as a `spread` above 1.
        plant_fault: Leave out the Jacobian of the log transform, to see the check fail.
        cores: How many local processes to use.
        scheduler: The address of a Dask scheduler, in place of local processes.
        progress: Whether to show a progress bar.
    """
    tables, workers = require_whole_number("tables", tables, least=2), Workers(cores, scheduler)
    seed = settled_seed(seed)
    inputs = designs.design(design) if isinstance(design, str) else read_inputs(design)
    problem = Problem.of(
        inputs,
        form_named(equations),
        read_priors(priors, equations),
        require_true_or_false("pooling", pooling),
    )
    problem.check()
    if not problem.observations:
        raise InputError("The design has only population rows. Add the rows to simulate.")
    trials = trial.Trials(
        trial.whole_samples(problem),
        trial.without_jacobian(problem.space) if plant_fault else problem.space,
        seed,
        require_whole_number("burn_in", burn_in, least=0),
        require_whole_number("thin", thin, least=1),
    )
    done: dict[int, trial.Trial] = {}
    with (
        progress_bar("Calibrating", tables, show=progress) as advance,
        closing(workers.run(partial(trial.run_trial, trials), range(tables))) as outcomes,
    ):
        for number, outcome in outcomes:
            if isinstance(outcome, Failure):  # to drop the hard tables would bias the ranks
                raise SamplingError(f"Table {number} of seed {seed} failed. {outcome.message}")
            done[number] = outcome
            advance()
    quantiles, moves = zip(*(done[number] for number in range(tables)), strict=True)
    names = trial.quantity_names(problem.space)
    return Calibration(pd.DataFrame(quantiles, columns=names), pd.DataFrame(moves), seed)

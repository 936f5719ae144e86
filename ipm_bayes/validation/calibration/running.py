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
from ipm_bayes.parallel import Failure, Workers
from ipm_bayes.validation.calibration import designs, trial
from ipm_bayes.validation.calibration.uniformity import SIGNIFICANCE, uniformity

_ENOUGH_TABLES = 60  # with which the planted fault in benchmarks/calibration.py is caught


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Where the true values fell among the draws, in many fits to simulated tables.

    Made by `calibrate`. `passed` gives the outcome, and `summary` shows where any fault lies.

    Attributes:
        quantiles: A row for each simulated table, and a column for each quantity. A value is the
            truth's rank among 99 draws, spread at random within that rank and scaled to lie
            between 0 and 1. If the sampler is right, each column is uniform.
        moves: A row for each table, which counts by kind the moves that the sampler added to its
            single updates. The columns `redraw`, `trade`, `offset` and `slow_direction` are the
            independence, exchange, contrast and principal axis moves.
        seed: The seed that gives this result again.

    Example:
        This run is far too short to test anything.

        >>> result = ipm.calibrate(tables=2, burn_in=50, thin=1, seed=1, cores=1)
        >>> list(result.summary().columns)
        ['quantity', 'bias', 'spread', 'coverage', 'p_value', 'uniform']
        >>> ranks = result.quantiles["share of fsw"]
    """

    quantiles: pd.DataFrame
    moves: pd.DataFrame
    seed: int

    def summary(self) -> pd.DataFrame:
        """How well each parameter and main result is calibrated.

        Returns:
            A row for each `quantity`, with the least uniform first. `bias` is how far the draws
            lie above the truth, in posterior standard deviations, and should be near 0. `spread`
            is their real error over the one that they claim, and should be near 1. `coverage` is
            the share of 95% intervals that hold the truth. `p_value` comes from three exact tests
            of this quantity's ranks: of their mean, their spread and their whole distribution.
            `uniform` says whether it passes, allowing for the number of quantities.
        """
        return uniformity(self.quantiles)

    @property
    def p_value(self) -> float:
        """The p-value for all quantities together, which is the least one, times their number."""
        return min(1.0, float(self.summary()["p_value"].min()) * self.quantiles.shape[1])

    @property
    def passed(self) -> bool:
        """Whether `p_value` is at least 0.01. A right sampler fails at most 1 run in 100."""
        return self.p_value >= SIGNIFICANCE

    def __repr__(self) -> str:
        failed = self.summary().query("not uniform")["quantity"]
        state = "passed" if self.passed else f"FAILED on {listed(failed, most=3)}"
        tables, quantities = self.quantiles.shape
        if self.passed and tables < _ENOUGH_TABLES:
            state += ", but so few tables would miss most faults"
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
    """Test the default sampler on simulated tables, whose true parameters are known.

    This is simulation-based calibration. For each table, parameters are drawn from the priors,
    and the rows are simulated from them. One chain then gives 99 draws. If the sampler is right,
    each true value is equally likely to take any rank among them. This tests the computation, and
    not whether the model suits your country.

    Args:
        design: Which rows the tables have. Give what `read_inputs` returns, to simulate your own
            rows at their own precision. Or name one of six designs, each with three provinces,
            surveys and Poisson totals of infections. `national_total` (the default),
            `provincial_totals`, `totals_by_sex` and `provincial_totals_by_sex` differ in those
            totals. `national_surveys` has ART and circumcision only for the nation. `all_adults`
            has marital status for all adults, and ART by sex.
        equations: `revised` (the default) or `paper`.
        priors: Priors to replace, as in `read_priors`.
        pooling: Whether provinces vary around national values, as in `fit`. The default is True.
        tables: How many tables to simulate. The default is 500, and the least is 2.
        seed: The same seed gives the same result on any workers. By default a new one is drawn,
            and kept in the result.
        burn_in: How many iterations come before the first draw, by default 500.
        thin: How many iterations lie between draws, by default 10. Too few show as a `spread`
            above 1.
        plant_fault: If True, the Jacobian of the log transform is left out, so that you can see
            the test fail. The default is False.
        cores: How many local processes to use. The default is one for each usable core.
        scheduler: The address of a Dask scheduler, to use in place of `cores`.
        progress: Whether to show a progress bar. The default is True.

    Returns:
        A `Calibration`, whose `passed` says whether the ranks are uniform.

    Example:
        For a real test, keep the defaults of `tables`, `burn_in` and `thin`.

        >>> malawi = ipm.example("malawi")
        >>> result = ipm.calibrate(malawi, tables=2, burn_in=50, thin=1, seed=1, cores=1)
        >>> outcome = result.passed, result.p_value
        >>> len(result.quantiles)
        2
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

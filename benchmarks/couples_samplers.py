"""Weigh the couples' own sampler against PyMC's samplers, nutpie and emcee.

Each call runs on one core in a fresh process, and its CPU time includes imports and compiling.
A sampler that compiles is called twice: with an empty cache, and with the cache that this left.
The counts are simulated. Posterior means are held against importance sampling from the prior,
which needs no chains. This needs Linux or macOS, and `pip install emcee nutpie`.
"""

import argparse
import os
import resource
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from ipm_bayes import couples
from ipm_bayes.couples.counts import observations, read_counts
from ipm_bayes.couples.monte_carlo import evaluate
from ipm_bayes.couples.posterior import log_likelihood
from ipm_bayes.couples.ranges import ANALYSES
from ipm_bayes.couples.reading import Messages, read_ranges

FEW = ["Kenya", "Malawi", "Zambia"]
JOBS = {
    "external-3": ("external", FEW),
    "sources-3": ("sources", FEW),
    "sources-24": ("sources", None),
}
COMPILED = ("nuts", "nutpie", "demetropolisz", "smc")
SAMPLERS = ("ours", "emcee", *COMPILED)
RUNS = {"external": couples.external_share, "sources": couples.incidence_sources}
MODELS = {"external": couples.external_share_model, "sources": couples.incidence_sources_model}
COUPLES, PERSON_YEARS = 1_000, 1_000


class Job:
    """A paper's countries, each with a simulated survey of couples and a simulated cohort."""

    def __init__(self, name: str) -> None:
        self.model, countries = JOBS[name]
        self.analysis = ANALYSES[self.model]
        table = couples.published_table(self.model)
        self.table = table[table["country"].isin(countries or table["country"])]
        self.ranges, _ = read_ranges(self.analysis, self.table, None, Messages())
        points = self.ranges.points()
        points |= evaluate(self.analysis, points)
        rng, size = np.random.default_rng(1), len(self.table)
        discordant = rng.binomial(COUPLES, points.get("discordant", 0.06), size)
        women = rng.binomial(discordant, points["woman_positive"])
        counts = {
            "country": self.ranges.countries,
            "couples_woman_positive": women,
            "couples_man_positive": discordant - women,
            "linked_infections": rng.poisson(PERSON_YEARS * points["within_risk"]),
            "unlinked_infections": rng.poisson(PERSON_YEARS * points[self.analysis.external_risk]),
            "person_years": PERSON_YEARS,
        }
        if self.model == "sources":
            positive = rng.binomial(COUPLES - discordant, points["both_positive"])
            counts["couples_both_positive"] = positive
            counts["couples_both_negative"] = COUPLES - discordant - positive
        self.counts, self.quantities = pd.DataFrame(counts), list(points)

    def by_country(self):
        """For each country, functions from standard normal positions to likelihood and draws."""
        counts = read_counts(self.counts, self.ranges, Messages())
        for country in self.ranges.countries:
            ranges = self.ranges.only([country])
            kinds = observations(counts.loc[[country]], self.analysis)

            def likelihood(position, ranges=ranges, kinds=kinds):
                return log_likelihood(ranges, kinds, ndtr(position)[..., None, :])[..., 0]

            def draws(position, ranges=ranges):
                values = ranges.at(ndtr(position)[..., None, :])
                return np.concatenate([*(values | evaluate(self.analysis, values)).values()], -1)

            yield likelihood, draws


def sample(job: Job, sampler: str) -> np.ndarray:
    """Draws by chain, draw, country and quantity."""
    if sampler == "emcee":
        return np.stack([with_emcee(job, *functions) for functions in job.by_country()], axis=2)
    if sampler == "ours":
        idata = RUNS[job.model](job.table, counts=job.counts, seed=1, progress=False).idata
    else:
        idata = with_pymc(job, sampler)
    return np.stack([idata["posterior"][name].values for name in job.quantities], axis=-1)


def with_emcee(job: Job, likelihood, draws) -> np.ndarray:
    """Differential evolution, which emcee advises over its default move in many dimensions."""
    import emcee

    walkers, inputs = 100, len(job.analysis.inputs)
    starts = np.random.default_rng(1).standard_normal((10 * walkers, inputs))
    starts = starts[np.isfinite(likelihood(starts))][:walkers]
    ensemble = emcee.EnsembleSampler(
        walkers,
        inputs,
        lambda position: likelihood(position) - (position**2).sum(axis=-1) / 2,
        moves=emcee.moves.DEMove(),
        vectorize=True,
    )
    ensemble.run_mcmc(emcee.State(starts, random_state=np.random.RandomState(1).get_state()), 4_000)
    return draws(ensemble.get_chain(discard=500, thin=10).swapaxes(0, 1))


def with_pymc(job: Job, sampler: str):
    import pymc as pm

    common = {"chains": 4, "cores": 1, "random_seed": 1, "progressbar": False}
    common["compute_convergence_checks"] = False
    with MODELS[job.model](job.table, counts=job.counts):
        if sampler == "smc":
            return pm.sample_smc(2_500, **common)
        if sampler == "demetropolisz":
            return pm.sample(10_000, tune=10_000, step=pm.DEMetropolisZ(), **common)
        return pm.sample(1_000, nuts_sampler="pymc" if sampler == "nuts" else sampler, **common)


def reference(job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Posterior means and standard deviations, by country and quantity."""
    position = np.random.default_rng(2).standard_normal((400_000, len(job.analysis.inputs)))
    means, spreads = [], []
    for likelihood, draws in job.by_country():
        weights, values = softmax(likelihood(position)), np.nan_to_num(draws(position))
        means.append(weights @ values)
        spreads.append(np.sqrt(weights @ (values - means[-1]) ** 2))
    return np.array(means), np.array(spreads)


def quality(draws: np.ndarray, means: np.ndarray, spreads: np.ndarray) -> str:
    from ipm_bayes.checks.convergence import convergence

    varies = spreads > 1e-9 * means
    draws = draws[:, :, varies]
    table = convergence(draws)
    gaps = abs(draws.mean(axis=(0, 1)) - means[varies]) / spreads[varies]
    return (
        f"least ESS {table[['ess_bulk', 'ess_tail']].min(axis=None):5.0f}, "
        f"greatest R-hat {table['r_hat'].max():.3f}, means within {gaps.max():.2f} SD"
    )


def timed_call(job: str, sampler: str, folder: str, limit: int) -> tuple[float, str]:
    """CPU seconds, and why there are no draws if there are none."""
    environment = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}
    environment |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    before = sum(os.times()[2:4])
    done = subprocess.run(
        [sys.executable, __file__, "--jobs", job, "--samplers", sampler, "--save-in", folder],
        env=environment,
        capture_output=True,
        text=True,
        preexec_fn=lambda: limit_cpu(limit),
    )
    seconds = sum(os.times()[2:4]) - before
    if done.returncode == -signal.SIGXCPU:
        return seconds, "stopped at the limit"
    return seconds, f"failed: {done.stderr[-300:]}" if done.returncode else ""


def limit_cpu(seconds: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 5))


def compare(job: str, samplers: list[str], limit: int) -> None:
    truth = reference(Job(job))
    for sampler in samplers:
        with tempfile.TemporaryDirectory() as folder:
            seconds, failure = timed_call(job, sampler, folder, limit)
            times = f"{seconds:5.1f} s"
            if sampler in COMPILED and not failure:
                seconds, failure = timed_call(job, sampler, folder, limit)
                times += f", then {seconds:5.1f} s"
            outcome = failure or quality(np.load(Path(folder, "draws.npy")), *truth)
        print(f"{job:11} {sampler:14} {times:22} {outcome}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--samplers", nargs="+", choices=SAMPLERS, default=SAMPLERS)
    parser.add_argument("--limit", type=int, default=180, help="CPU seconds for one call")
    parser.add_argument("--save-in", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    for name in options.jobs:
        if options.save_in:
            np.save(options.save_in / "draws.npy", sample(Job(name), *options.samplers))
        else:
            compare(name, options.samplers, options.limit)

"""Sampling a fit's posterior. Our own samplers run their chains on threads, and need no PyMC."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from threading import Event

import numpy as np
import xarray as xr
from scipy.special import expit
from threadpoolctl import threadpool_limits

from ipm_bayes._progress import progress_bar
from ipm_bayes.model.blocks import blocks_of
from ipm_bayes.model.problem import Problem
from ipm_bayes.parallel import usable_cores
from ipm_bayes.sampling.chain import Agreement, Chain
from ipm_bayes.sampling.posterior import Posterior
from ipm_bayes.sampling.settings import Sampled, Settings

_NUMBERS_KEPT_AT_ONCE = 500_000
_TICKS, _SECONDS_BETWEEN_LOOKS = 100, 0.1  # of the progress bar
_CURE = "Choose the nuts sampler, and please report this with your input table."


def sample(problem: Problem, settings: Settings, cores: int | None, progress: bool) -> Sampled:
    """Draw the model's free variables. All else is cheaper to compute from them afterwards."""
    problem.check()
    # Three chains finish sooner by sharing two cores than by taking turns on them.
    cores = min(settings.chains, cores or 2 * usable_cores() - 1)
    if settings.sampler != "nuts":
        return _metropolis(problem, settings, cores, progress)
    from ipm_bayes.sampling.nuts import sample_problem  # which imports PyMC, and takes seconds

    return sample_problem(problem, settings, cores, progress)


def _metropolis(problem: Problem, settings: Settings, cores: int, progress: bool) -> Sampled:
    posterior, blocks = Posterior(problem), blocks_of(problem.space)
    agreement = Agreement(posterior, problem.log_posterior, _CURE)
    rngs, start = np.random.default_rng(settings.seed).spawn(settings.chains), problem.space.start
    published, thin = settings.sampler == "published", settings.thin
    wide = [np.empty((settings.chains, settings.draws, *block.indices.shape)) for block in blocks]
    at_once = max(1, _NUMBERS_KEPT_AT_ONCE // len(start))

    def run_chain(number: int, on_sweeps: Callable[[int], None]) -> np.ndarray:
        chain = Chain(posterior, start, rngs[number], published, disperse=True, on_sweeps=on_sweeps)
        in_burn_in = chain.advance(settings.burn_in, tune=True)
        agreement.require(chain)  # now by sums that its own moves have kept up
        for first in range(0, settings.draws, at_once):
            positions = chain.draws(min(at_once, settings.draws - first), thin)
            for block, values in zip(blocks, wide, strict=True):
                drawn = positions[:, block.indices]
                values[number, first : first + at_once] = expit(drawn) if block.is_beta else drawn
        return (chain.accepted - in_burn_in) / (settings.draws * thin * chain.tries)

    sweeps = settings.burn_in + settings.draws * thin
    with threadpool_limits(1, user_api="blas"):  # which also keeps its rounding the same
        acceptance = _on_threads(run_chain, settings.chains, sweeps, cores, progress)
    variables = {
        block.name: (("chain", "draw", *block.dims), values)
        for block, values in zip(blocks, wide, strict=True)
    }
    return Sampled(xr.Dataset(variables), None, np.mean(acceptance, axis=0))


def _on_threads(
    run_chain: Callable[[int, Callable[[int], None]], np.ndarray],
    chains: int,
    sweeps: int,
    cores: int,
    progress: bool,
) -> list[np.ndarray]:
    """This thread only watches, so that Ctrl-C, or a fault in one chain, soon stops them all."""
    done, started, stopped = [0] * chains, Event(), Event()

    def run(number: int) -> np.ndarray:
        def on_sweeps(count: int) -> None:
            done[number] += count
            if stopped.is_set():
                raise CancelledError

        # The pool would not wait for a thread that Ctrl-C caught it starting.
        started.wait()
        on_sweeps(0)
        return run_chain(number, on_sweeps)

    with ThreadPoolExecutor(cores) as pool, progress_bar("Sampling", _TICKS, show=progress) as tick:
        try:
            futures = [pool.submit(run, number) for number in range(chains)]
            started.set()
            running, shown = set(futures), 0
            while running:
                finished, running = wait(running, _SECONDS_BETWEEN_LOOKS, FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                while shown < _TICKS * sum(done) // (chains * sweeps):
                    shown += 1
                    tick()
        finally:
            stopped.set()
            started.set()
    return [future.result() for future in futures]

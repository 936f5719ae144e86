"""One Markov chain: its random numbers, and its tuning during burn-in."""

from collections.abc import Callable

import numpy as np

from ipm_bayes._compiled import notice_if_compiling, specialised
from ipm_bayes.errors import SamplingError
from ipm_bayes.model.prior_density import Prior
from ipm_bayes.sampling.compiled.equations import new_workspace
from ipm_bayes.sampling.compiled.plan import Plan, assemble
from ipm_bayes.sampling.compiled.state import new_state
from ipm_bayes.sampling.compiled.sweep import Randomness, sweep
from ipm_bayes.sampling.geometry import Geometry
from ipm_bayes.sampling.moves.choice import all_moves, published_moves
from ipm_bayes.sampling.moves.move import Move
from ipm_bayes.sampling.posterior import Posterior
from ipm_bayes.sampling.schedule import Schedule, tries_for

# The sweeps of burn-in after which the moves are chosen afresh, around where the chain has been.
_REPLAN_AFTER = (40, 120, 300, 700, 1700)
_BATCH = 20
_RESCHEDULE_AFTER = (8, 50)  # batches since the last plan
_FIRST_SCALE = 2.4
_WIDEST_START = 2.0
_TRIES_TO_START = 20
_RANDOM_NUMBERS_AT_ONCE = 20_000
_COMPILING = "Compiling the sampler. This happens once, and takes about 15 seconds."


class Chain:
    # Set afresh with each plan
    plan: Plan
    _scale: np.ndarray
    _schedule: Schedule
    _random: Randomness
    _sweep: Callable | None

    def __init__(
        self,
        posterior: Posterior,
        start: np.ndarray,
        rng: np.random.Generator,
        published: bool = False,
        disperse: bool = False,
    ) -> None:
        self.posterior, self.rng, self.published = posterior, rng, published
        values = posterior.space.values(posterior.space.named(start))
        self._current = new_state(posterior.target, values, start)
        self._proposed = new_state(posterior.target, values, start)
        self._work = new_workspace()
        self._tuned_sweeps = self._drawn_sweeps = 0
        self._adopt(published_moves, start)
        with notice_if_compiling(_COMPILING):
            if disperse:
                self._disperse(start)
            self._run(0)
        if not np.isfinite(self.log_density):
            raise SamplingError(
                "The inputs are impossible at the chain's starting point. "
                "Check any initial values, and that the priors are on the right scale."
            )

    @property
    def position(self) -> np.ndarray:
        return self._current.position

    @position.setter
    def position(self, position: np.ndarray) -> None:
        self._current.position[:] = self._proposed.position[:] = position

    @property
    def log_density(self) -> float:
        """At the end of the last call of `advance`, up to a constant."""
        return self._current.log_priors.sum() + self._current.log_terms.sum()

    def advance(self, sweeps: int, tune: bool = False) -> np.ndarray:
        """Run some sweeps, and return how often each parameter's own update was accepted."""
        if not tune:
            return self._run(sweeps)[: len(self.position)]
        accepted = np.zeros(len(self.position), dtype=int)
        while sweeps:
            if self._tuned_sweeps in _REPLAN_AFTER:
                self._replan()
            length = min(sweeps, _BATCH - self._tuned_sweeps % _BATCH)
            counts = self._run(length)
            accepted += counts[: len(accepted)]
            self._batch_accepted += counts
            self._tuned_sweeps += length
            sweeps -= length
            if self._tuned_sweeps % _BATCH == 0:
                self._tune()
        return accepted

    def draws(self, count: int, thin: int) -> np.ndarray:
        """The position after every `thin` further sweeps, one a row."""
        positions = np.empty((count, len(self.position)))
        for position in positions:
            self.advance(thin)
            position[:] = self.position
        return positions

    def _disperse(self, centre: np.ndarray) -> None:
        prior = self.posterior.space.prior
        spread = np.minimum(prior.moments()[1], _WIDEST_START)
        for _ in range(_TRIES_TO_START):
            self.position = centre + prior.carried(self.rng.normal(0, spread))
            self._run(0)
            if np.isfinite(self.log_density):
                return

    def _run(self, sweeps: int) -> np.ndarray:
        accepted = np.zeros(len(self._scale), dtype=int)
        slots = self._schedule.move
        while True:
            if sweeps and not len(self._random.steps):
                self._random = self._draw_randomness(_RANDOM_NUMBERS_AT_ONCE // len(slots) + 1)
            steps, thresholds, fresh = self._random
            now = Randomness(
                steps[:sweeps] * self._scale[slots], thresholds[:sweeps], fresh[:sweeps]
            )
            self._random = Randomness(steps[sweeps:], thresholds[sweeps:], fresh[sweeps:])
            states = self._current, self._proposed, self._work
            arguments = self.posterior.target, self.plan.moves, self.plan.ridges, *states, slots
            self._sweep = self._sweep or specialised(sweep, (*arguments, now, accepted))
            self._sweep(*arguments, now, accepted)
            sweeps -= len(now.steps)
            if not sweeps:
                return accepted

    def _draw_randomness(self, sweeps: int) -> Randomness:
        """For many sweeps at once, since each call to NumPy costs as much as a sweep."""
        shape = sweeps, len(self._schedule.move)
        thresholds = -self.rng.standard_exponential(shape)
        thresholds[self._schedule.rests(self._drawn_sweeps + np.arange(sweeps))] = np.inf
        self._drawn_sweeps += sweeps
        return Randomness(
            self._unit_steps(shape), thresholds, self._fresh_prior.draw(self.rng, sweeps)
        )

    def _unit_steps(self, shape: tuple[int, int]) -> np.ndarray:
        if self.published:
            return self.rng.standard_normal(shape)
        # A V-shaped density: it wastes fewer proposals than a normal on steps too small to matter.
        uniform = self.rng.uniform(-2, 2, shape)
        return np.copysign(np.sqrt(np.abs(uniform)), uniform)

    def _tune(self) -> None:
        self._visited.append(self.position.copy())
        gain = 3 / (len(self._visited) + 1) ** 0.75
        accepted = self._batch_accepted / (_BATCH * self._schedule.tries)
        self._scale *= np.exp(gain * (accepted - self.plan.acceptance))
        self._batch_accepted[:] = 0
        if len(self._visited) in _RESCHEDULE_AFTER:
            self._reschedule(tries_for(self._scale, *self.plan.tries))

    def _reschedule(self, tries: np.ndarray) -> None:
        self._schedule = Schedule.of(tries)
        self._random = self._draw_randomness(0)

    def _replan(self) -> None:
        centre = np.mean(self._visited[len(self._visited) // 4 :], axis=0)
        self._adopt(published_moves if self.published else all_moves, centre)

    def _adopt(self, choose: Callable[[Geometry], list[Move]], centre: np.ndarray) -> None:
        geometry = Geometry(self.posterior, centre)
        self.plan = plan = assemble(geometry, choose(geometry))
        self._sweep = None
        count = len(plan.moves.direction.start) - 1
        self._scale = np.full(count, _FIRST_SCALE)
        self._batch_accepted = np.zeros(count, dtype=int)
        direction = plan.moves.direction
        fresh = direction.items[direction.start[plan.moves.first_independent] :]
        self._fresh_prior = Prior(*(array[fresh] for array in self.posterior.target.prior))
        self._reschedule(np.ones(count))
        self._visited: list[np.ndarray] = []

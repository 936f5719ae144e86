"""Whether the totals that set the level agree with the model, and with each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ipm_bayes._intervals import TAILS, summarise
from ipm_bayes.checks.conflict import FALSE_ALARM_RATE, conflict_in_total
from ipm_bayes.model.observations import Observation
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.scale import divisions, is_counted, own_sigma, shared_sigma

_ROUNDING = 0.02


class CheckedTotal(NamedTuple):
    """A total that sets the level, beside the results and the model."""

    total: Observation
    result: float  # the mean that the fit gives these people
    # The mean and sd of its log, going by the model and any totals for the other parts
    mean: float
    sd: float
    sigma: float  # what it does not share of its own error

    @property
    def gap(self) -> float:
        return abs(np.log(self.result / self.total.observed[0]))

    @property
    def is_overruled(self) -> bool:
        """Whether other totals have put the result outside its bounds."""
        return self.gap > ndtri(TAILS[1]) * self.total.sigma


def checked_totals(draws: Draws) -> Iterator[CheckedTotal]:
    given = divisions(draws.problem.totals, len(draws.problem.inputs.provinces))
    model, scale = _by_cell(draws)
    # Other totals show the level, so that only each part's fraction of it is in question.
    is_level_sound = _conflict_in_level(draws) is None
    widest = np.log(given[0].estimate.sum() / given[0].sums(model)[:-1].sum(axis=0))
    for division in given:
        logs, others = np.log(division.sums(model)[:-1]), len(division.estimate) - 1
        results = division.sums((model * scale).mean(axis=1))
        sigma, own = division.sigma, own_sigma(division.sigma, shared_sigma(given))
        if is_level_sound and others:
            sigma = np.sqrt(own**2 + (own @ own - own**2) / others**2)
            factors = np.log(division.estimate)[:, None] - logs
            logs += (factors.sum(axis=0) - factors) / others
        elif is_level_sound and division is not given[0]:
            sigma, logs = own, logs + widest
        for at, sources in enumerate(division.totals):
            for total in sources:
                yield CheckedTotal(total, results[at], logs[at].mean(), logs[at].std(), sigma[at])


def _by_cell(draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """The model's own infections and their factors, by cell and draw."""
    assert draws.scale is not None
    model, scale = (a.reshape(draws.count, -1).T for a in (draws.infections_by_sex, draws.scale))
    return model, scale


def _conflict_in_level(draws: Draws) -> Finding | None:
    """No total bends the draws, so they show the model's own spread, with its long upper tail."""
    given = divisions(draws.problem.totals, len(draws.problem.inputs.provinces))
    model, scale = (by_cell[is_counted(given)] for by_cell in _by_cell(draws))
    total, implied = (model * scale).sum(axis=0).mean(), model.sum(axis=0)
    below = ndtr(np.log(total / implied) / shared_sigma(given)).mean()
    if min(below, 1 - below) > FALSE_ALARM_RATE / 2:
        return None
    rows = [total for sources in given[0].totals for total in sources]
    effect = "The results are scaled to it all the same."
    return conflict_in_total(rows, total, summarise(implied), effect)


def conflicts_in_totals(draws: Draws) -> Iterator[tuple[Finding, list[int]]]:
    """Each finding, with the rows that it explains."""
    if not draws.problem.totals:
        return
    if finding := _conflict_in_level(draws):
        yield finding, [total.rows[0] for total in draws.problem.totals]

    moved = [
        each
        for each in checked_totals(draws)
        if each.gap > _ROUNDING and abs(each.result - each.total.observed[0]) > 1
    ]
    moved.sort(key=lambda each: -each.gap / each.total.sigma)
    if overruled := [each for each in moved if each.is_overruled]:
        cause = "The totals of new infections conflict with each other, beyond their bounds"
        advice = "Check that they are of the same year, ages and area, and keep one source."
        yield _unmet(WARNING, overruled, cause, advice), [each.total.rows[0] for each in overruled]
    elif moved:
        cause = "The totals of new infections do not add up, so the results cannot meet them all"
        yield _unmet(REMARK, moved, cause, "To keep a source's own figures, give it alone."), []


def _unmet(severity: str, totals: list[CheckedTotal], cause: str, advice: str) -> Finding:
    figures = (
        f"{each.total.label} is {each.total.observed[0]:,.0f}, and the result is {each.result:,.0f}"
        for each in totals[:2]
    )
    more = f", with {len(totals) - 2} more like them" if totals[2:] else ""
    concerns = "; ".join(each.total.label for each in totals)
    return Finding(severity, "conflict", concerns, f"{cause}: {'; '.join(figures)}{more}.", advice)

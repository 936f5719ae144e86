"""Whether the totals that set the level agree with the model, and with each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ipm_bayes._intervals import TAILS, summarise
from ipm_bayes.checks.conflict import conflict_in_total, is_surprising
from ipm_bayes.model.observations import Observation
from ipm_bayes.results.draws import Draws
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.scale import divisions, is_counted, shared_sigma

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
    if draws.scale is None:
        return
    given = divisions(draws.problem.totals, len(draws.problem.inputs.provinces))
    model, scale = (a.reshape(draws.count, -1).T for a in (draws.infections_by_sex, draws.scale))
    for division in given:
        logs, others = np.log(division.sums(model)[:-1]), len(division.estimate) - 1
        results = division.sums((model * scale).mean(axis=1))
        sigma = division.sigma
        if others:  # which show the level, so that only this part's fraction of it is in question
            own = np.maximum(sigma**2 - shared_sigma(given) ** 2, sigma**2 / 4)
            sigma = np.sqrt(own + (own.sum() - own) / others**2)
            factors = np.log(division.estimate)[:, None] - logs
            logs += (factors.sum(axis=0) - factors) / others
        for at, sources in enumerate(division.totals):
            for total in sources:
                yield CheckedTotal(total, results[at], logs[at].mean(), logs[at].std(), sigma[at])


def conflicts_in_level(draws: Draws) -> Iterator[tuple[Finding, list[int]]]:
    """Each finding, with its rows. No total bends the draws, so they show the model's spread."""
    if draws.scale is None:
        return
    given = divisions(draws.problem.totals, len(draws.problem.inputs.provinces))
    counted = is_counted(given).reshape(draws.scale.shape[1:])
    model, scaled = (
        infections[:, counted].sum(axis=1)
        for infections in (draws.infections_by_sex, draws.infections_by_sex * draws.scale)
    )
    if is_surprising(1.0, scaled / model, comparisons=1):
        rows = [total for sources in given[0].totals for total in sources]
        effect = "The results are scaled to it all the same."
        finding = conflict_in_total(rows, scaled.mean(), summarise(model), effect)
        yield finding, [total.rows[0] for total in rows]

    moved = [each for each in checked_totals(draws) if each.gap > _ROUNDING]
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

"""The posterior's shape near one point, by the Gauss-Newton approximation.

It only guides the choice of moves. Every move is exact, however poor this guide is.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import expit

from ipm_bayes.model.cells import Cells
from ipm_bayes.model.parameters import FRACTION, PARAMETERS, YEARS, parameter_of
from ipm_bayes.sampling.posterior import Posterior

# A total is tight if one parameter's usual range moves it by this many of its own errors.
_TIGHT_TOTAL = 2.0
# A national survey row is tight if it is this many times as precise as all else predicts it.
_TIGHT_NATIONAL_ROW = 6.0
_NUDGE = 1e-5


def column_norms(matrix: sparse.sparray) -> np.ndarray:
    return np.sqrt(matrix.power(2).sum(axis=0))


class Geometry:
    """`root.T @ root` is the precision: `root` has a row for each term, then the prior's rows."""

    def __init__(self, posterior: Posterior, position: np.ndarray, draws: np.ndarray) -> None:
        """`draws` has a few other positions that the chain has been at, one a row."""
        self.posterior, self.position, self._draws = posterior, position, draws
        space = posterior.space
        in_years = [name for name in space.free if PARAMETERS[parameter_of(name)].unit == YEARS]
        self.reciprocal = np.isin(space.names, in_years)
        self.term_rows = self._changes(position, _NUDGE) / _NUDGE
        prior, counts = posterior.prior, self._beta_curvature()
        residuals = sparse.eye_array(len(position)) - prior.links()
        normal, beta = residuals * prior.precision[:, None] ** 0.5, sparse.diags_array(counts**0.5)
        prior_rows = sparse.vstack([normal, beta], format="csr")
        self.root = sparse.vstack([self.term_rows, prior_rows], format="csr")
        information = np.concatenate([posterior.information, prior.precision, counts])
        # By row of `root`: the size of one error, or 0 where the row is empty
        self.errors = np.where(information > 0, information, np.inf) ** -0.5

        (self.national,) = np.nonzero(posterior.place == posterior.provinces)
        infections = Cells._fields.index("new_infections")
        (totals,) = np.nonzero(posterior.quantity[posterior.numerator] == infections)
        self.totals = totals
        effects = sparse.coo_array(self.term_rows[totals] / column_norms(self.without(totals)))
        self.tight = totals[np.unique(effects.row[np.abs(effects.data) > _TIGHT_TOTAL])]
        self.tight_surveys = self._tight_national_rows()
        self.tight = np.union1d(self.tight, self.tight_surveys)
        # Each parameter's standard deviation given the others, if tight terms did not bind it
        self.freedom = column_norms(self.without(self.tight)) ** -1

    def without(self, terms: np.ndarray) -> sparse.csr_array:
        return self.root[np.setdiff1d(np.arange(self.root.shape[0]), terms)]

    def covariance_times(self, columns: np.ndarray, without: np.ndarray) -> np.ndarray:
        """Without these terms, which should include the national ones: they are not sparse."""
        root = self.without(without)
        return splu((root.T @ root).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(columns)

    def _tight_national_rows(self) -> np.ndarray:
        """Survey figures for the nation that leave provinces free only to offset each other."""
        surveys = np.setdiff1d(self.national, self.totals)
        if self.posterior.provinces == 1 or not len(surveys):
            return surveys[:0]
        rows = self.term_rows[surveys].toarray().T
        variance = (rows * self.covariance_times(rows, without=self.national)).sum(axis=0)
        return surveys[variance > _TIGHT_NATIONAL_ROW**2]

    def linear_scale(self, shift: np.ndarray | float = 0.0) -> np.ndarray:
        """Each parameter on the scale in which infections are linear, or nearly so."""
        z = np.where(self.reciprocal, -1, 1) * (self.position + shift)
        return np.exp(z, out=expit(z), where=self.posterior.space.ranges != FRACTION)

    @cached_property
    def bends(self) -> sparse.csr_array:
        """By term and parameter: the miss, in the term's errors, of taking it as linear."""
        here, above, below = (self.linear_scale(sign * self.freedom) for sign in (0, 1, -1))
        rise = np.where(above == here, np.inf, above - here)  # a fraction may have rounded to 1
        predicted = self._changes(self.position, self.freedom) * ((below - here) / rise)
        return sparse.csr_array(self._changes(self.position, -self.freedom) - predicted)

    @cached_property
    def term_rows_elsewhere(self) -> list[sparse.csr_array]:
        """At each of the draws. A slope that happens to be 0 at the centre is seldom 0 there."""
        return [self._changes(draw, _NUDGE) / _NUDGE for draw in self._draws]

    def _beta_curvature(self) -> np.ndarray:
        prior = self.posterior.prior
        counts = (prior.successes + prior.failures) * expit(self.position) * expit(-self.position)
        # Far out in a Beta's tail the curvature vanishes, but its width does not grow.
        return np.maximum(counts, np.minimum(prior.successes, prior.failures).clip(0, 1) ** 2 / 10)

    def _changes(self, position: np.ndarray, shift: np.ndarray | float) -> sparse.csr_array:
        """By term and parameter: the change in the term, in its own errors, if that one shifts."""
        posterior, space = self.posterior, self.posterior.space
        points = position + shift * space.each_name()
        tallies = posterior.problem.tallies(space.named(points), posterior.tallies)
        relative = space.relative_changes(tallies)
        above, below = (
            relative[posterior.rows_of(t)] for t in (posterior.numerator, posterior.denominator)
        )
        return sparse.csr_array((above - below) * np.sqrt(posterior.information)[:, None])

"""The posterior that a chain samples, and which of its parts each parameter touches."""

import numpy as np
from scipy import sparse

from ipm_bayes.model.cells import Cells, Tally, membership, needs_parts
from ipm_bayes.model.forms import FORMS
from ipm_bayes.model.prior_density import Prior
from ipm_bayes.model.problem import Problem
from ipm_bayes.model.structure import depends_on
from ipm_bayes.sampling.compiled.equations import PADDED_STRATA
from ipm_bayes.sampling.compiled.target import COLUMNS, NONE, POOLED, Target
from ipm_bayes.sampling.conjugate import conjugate_update
from ipm_bayes.sampling.terms import Ratio, Terms


class Posterior:
    """A `Target`, and which of its parts each parameter touches, as sparse matrices."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, problem.space
        self.provinces = len(self.space.population)
        prior, observations = conjugate_update(problem)
        terms = Terms(observations, self.provinces)
        ratios = list(terms.weights)

        wanted = (tally for ratio in ratios for tally in ratio[1:] if tally)
        self.tallies: list[Tally] = list(dict.fromkeys(wanted))
        self.target = self._flatten(ratios, terms, prior)
        self.information = np.array([terms.information[r] for r in ratios] + [0] * len(terms.pools))
        self._find_touched([*self.tallies, *(pool.part for pool in terms.pools)])

    def rows_of(self, tally: np.ndarray) -> np.ndarray:
        """The row of `Space.spread` that holds this tally for each term."""
        tallies = len(self.target.quantity)
        missing = (self.provinces + 1) * tallies
        return np.where(tally == NONE, missing, self.target.place * tallies + tally)

    def _flatten(self, ratios: list[Ratio], terms: Terms, prior: Prior) -> Target:
        plain, pools = len(self.tallies), list(terms.pools)
        index: dict[Tally | None, int] = {t: i for i, t in enumerate(self.tallies)} | {None: NONE}
        mask = np.zeros((plain + len(pools), PADDED_STRATA))
        members = membership((tally.strata for tally in self.tallies), parts=True).T
        mask[:plain, : members.shape[1]] = members
        pooled_weight = np.zeros((len(mask), self.provinces))
        pooled_weight[plain:] = np.reshape(list(terms.pools.values()), (-1, self.provinces))

        places = [(r.place, index[r.numerator], index[r.denominator], NONE) for r in ratios]
        places += [(self.provinces, index[p.total], NONE, plain + i) for i, p in enumerate(pools)]
        weights = [terms.weights[ratio] for ratio in ratios] + [np.zeros(3)] * len(pools)
        quantity = [Cells._fields.index(tally.quantity) for tally in self.tallies]
        place, numerator, denominator, pool = np.array(places, dtype=int).reshape(-1, 4).T.copy()
        events, exposure, precision = np.array(weights).reshape(-1, 3).T.copy()
        return Target(
            form=list(FORMS).index(self.problem.form.name),
            wanted=sum(1 << field for field in set(quantity)),
            parts=needs_parts(self.tallies),
            column=np.array([COLUMNS.index(name) for name in self.space.names]),
            province=np.where(
                np.isin(self.space.names, self.space.national), 0, self.space.province
            ),
            range=self.space.ranges,
            prior=prior,
            quantity=np.array(quantity + [POOLED] * len(pools), dtype=int),
            mask=mask,
            pooled_part=np.array([NONE] * plain + [index[p.part] for p in pools], dtype=int),
            pooled_weight=pooled_weight,
            place=place,
            numerator=numerator,
            denominator=denominator,
            pool=pool,
            events=events,
            exposure=exposure,
            precision=precision,
            ceiling=np.array([terms.ceiling(ratio) for ratio in ratios] + [np.inf] * len(pools)),
        )

    def _find_touched(self, tallies: list[Tally]) -> None:
        names, target = self.space.free, self.target
        changes = np.array(
            [[name in depends_on(t, self.problem.form) for t in tallies] for name in names],
            dtype=float,
        )
        touched = self.space.spread(np.repeat(changes[:, None], self.provinces, axis=1))
        rows = self.rows_of(target.numerator), self.rows_of(target.denominator)
        self.parameters_of = touched[rows[0]] + touched[rows[1]]  # by term; the rest by parameter
        self.terms_of = self.parameters_of.T.tocsr()
        self.tallies_of = touched[self.provinces * len(tallies) : -1].T.tocsr()
        in_province = sparse.kron(sparse.eye_array(self.provinces), np.ones((len(tallies), 1)))
        self.provinces_of = (touched[: self.provinces * len(tallies)].T @ in_province).tocsr()

        followers = abs(target.prior.links()).T
        self.priors_of = (sparse.eye_array(len(self.space.names)) + followers).tocsr()

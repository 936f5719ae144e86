"""Each input row against what the rest of the table, and the priors, predict for it."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc, expit, gammainc, gammaincc, ndtr, ndtri

from ipm_bayes._intervals import summarise
from ipm_bayes.checks.conflict import SLIP_OF_SCALE, predict_infection_rows, skipped_for
from ipm_bayes.checks.linearised import Linearised, Prediction
from ipm_bayes.checks.totals import checked_totals, conflicts_in_totals
from ipm_bayes.errors import issue_warnings
from ipm_bayes.files.words import counted, listed
from ipm_bayes.inputs.vocabulary import FRACTIONS
from ipm_bayes.model.likelihood import COUNTS, LOGNORMAL, POISSON
from ipm_bayes.model.observations import row_label
from ipm_bayes.results.draws import Draws, one_thread
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.fit import Fit, draws_of, remembered
from ipm_bayes.results.wording import measured

FALSE_ALARM_RATE = 0.01  # for the whole table
# Assumed: a real country may be this many times as far from a prior as chance would put it.
UNUSUAL_COUNTRY = 2
_POSTERIOR_DRAWS = 600
_SIMULATED_VALUES = 2000
_GRID = np.linspace(-8, 8, 161)
_MOST_LOG = 25.0  # keeps a wild prediction within what NumPy can simulate
_KEYS = ["province", "measure", "group", "source"]
_NUMBERS = ["observed", "fitted", "predicted", "lower", "upper", "p_value"]
_TYPES = dict.fromkeys(_NUMBERS, float) | {"conflict": bool, "conflicts_with": str, "unusual": bool}


class _Cells(NamedTuple):
    kind: np.ndarray
    observed: np.ndarray
    size: np.ndarray
    sigma: np.ndarray


def check_inputs(fit: Fit) -> pd.DataFrame:
    """Find the input rows that conflict with the rest of the table.

    A precise row pulls the posterior to itself, and then fits however wrong it is. So each row is
    compared with what the priors and all the other rows predict for it. Shares that form one
    multinomial are left out together. Rows on infections are also predicted from the rows that are
    not on infections, and the prediction that fits worse is given. A total that sets the level is
    compared with the model's own infections, scaled to any totals for the other provinces or sex.

    One row in 20 falls outside its interval by chance, so go by the column `conflict`. For a fit
    with `added_terms` the check is skipped: it warns, and returns no rows.

    Args:
        fit: What `fit`, `load` or `from_pymc` returns.

    Returns:
        A row for each input row that the fit used, the most surprising first. Its index is that of
        `fit.inputs.table`. After `province`, `measure`, `group` and `source`, the columns are:

        - `observed`: the row's estimate;
        - `fitted`: the posterior mean, with the row included;
        - `predicted`, `lower`, `upper`: the median and 95% interval of what a study of this
          precision would find, going by the other rows;
        - `p_value`: two-sided, for this row alone;
        - `conflict`: whether `p_value` is under 1% divided by the number of comparisons, unless
          the row is only `unusual`, or whether it is among totals that a finding names;
        - `conflicts_with`: for a conflict, the one other row without which at least half of the
          surprise would go, if there is one;
        - `unusual`: whether the row would be a conflict, but is only far from a prior. It would
          pass if the priors on the country as a whole were twice as wide.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> rows = ipm.check_inputs(fit)
        >>> len(rows[rows["conflict"]])
        0
    """
    table = checked_rows(fit)
    if fit.added_terms:
        issue_warnings([skipped_for(fit.added_terms)])
    return table


@remembered
@one_thread()
def checked_rows(fit: Fit) -> pd.DataFrame:
    """As `check_inputs`, for callers that show the fit's warnings themselves."""
    draws = draws_of(fit)
    problem = draws.problem
    # Rows on infections are compared twice, unless there is only one.
    twice = sum(o.numerators[0].quantity == "new_infections" for o in problem.observations)
    comparisons = sum(len(o.rows) for o in problem.observations + problem.totals)
    limit = FALSE_ALARM_RATE / max(comparisons + twice * (twice > 1), 1)
    tables = []
    if problem.observations and not fit.added_terms:
        tables.append(_measurements(draws.thinned(_POSTERIOR_DRAWS), limit, fit.settings.seed))
    if problem.totals and not fit.added_terms:
        tables.append(_totals(draws, limit))
    if not tables:
        return pd.DataFrame(columns=[*_KEYS, *_TYPES]).astype(_TYPES)
    table = fit.inputs.table[_KEYS].join(pd.concat(tables), how="right")
    return table[[*_KEYS, *_TYPES]].sort_values("p_value", kind="stable")


def _measurements(draws: Draws, limit: float, seed: int) -> pd.DataFrame:
    problem, data, model = draws.problem, draws.problem.likelihood, Linearised(draws)
    first = np.searchsorted(model.observation, np.arange(len(problem.observations)))
    cell_of = {
        row: first[number] + offset
        for number, observation in enumerate(problem.observations)
        for offset, row in enumerate(observation.rows)
    }
    at = np.array(list(cell_of.values()))
    of = model.observation[at]
    cells = _Cells(data.kind[of], data.observed[data.used][at], data.size[of], data.sigma[of])
    rows = problem.inputs.table.loc[list(cell_of)]
    estimates = rows["estimate"]

    prediction = Prediction(*(values[at] for values in model.held_out()))
    p_value = _p_values(cells, prediction)
    on_infections = rows["measure"].isin(["new_infections", "incidence"]).to_numpy()
    together = predict_infection_rows(problem, seed)
    if together and together.converged:
        (held,) = np.nonzero(on_infections)
        logs = np.log(np.maximum(together.expected[..., 0], np.finfo(float).tiny))
        second = Prediction(logs.mean(axis=0), logs.std(axis=0))
        second_p = _p_values(_Cells(*(values[held] for values in cells)), second)
        # For a lone row both answer one question, and the sampled one needs no straight lines.
        worse = (second_p < p_value[held]) | (len(held) == 1)
        for kept, new in zip((*prediction, p_value), (*second, second_p), strict=True):
            kept[held[worse]] = new[worse]

    # An older fit may have a part of a total as a fraction of it, which is shown on its own scale.
    unit = np.ones(len(at))
    np.divide(estimates.to_numpy(), cells.observed, where=cells.kind == LOGNORMAL, out=unit)
    # Infections follow from the other rows, so a surprise in them is never the priors' alone.
    unusual = (p_value < limit) & ~on_infections
    if unusual.any():
        is_pooled = np.isin(problem.space.names, problem.space.pooled)
        wider = Linearised(draws, np.where(is_pooled, 1, UNUSUAL_COUNTRY))
        unusual &= _p_values(cells, Prediction(*(v[at] for v in wider.held_out()))) >= limit
    conflict = (p_value < limit) & ~unusual
    rivals = (model.rival(cell) if c else None for cell, c in zip(at, conflict, strict=True))
    return _predicted(estimates, cells, prediction, unit).assign(
        fitted=model.fitted[at] * unit,
        p_value=p_value,
        conflict=conflict,
        conflicts_with=["" if r is None else problem.observations[r].label for r in rivals],
        unusual=unusual,
    )


def _totals(draws: Draws, limit: float) -> pd.DataFrame:
    named = [row for _, rows in conflicts_in_totals(draws) for row in rows]
    totals, results, mean, sd, sigma = zip(*checked_totals(draws), strict=True)
    observed = np.array([total.observed[0] for total in totals])
    cells = _Cells(np.full(len(totals), LOGNORMAL), observed, np.ones(len(totals)), np.array(sigma))
    prediction = Prediction(np.array(mean), np.array(sd))
    p_value = _p_values(cells, prediction)
    estimates = draws.problem.inputs.table.loc[[total.rows[0] for total in totals], "estimate"]
    return _predicted(estimates, cells, prediction).assign(
        fitted=results,
        p_value=p_value,
        conflict=(p_value < limit) | estimates.index.isin(named),
        conflicts_with="",
        unusual=False,
    )


def _predicted(
    estimates: pd.Series, cells: _Cells, prediction: Prediction, unit: np.ndarray | float = 1.0
) -> pd.DataFrame:
    found = {name: row * unit for name, row in summarise(_simulate(cells, prediction)).items()}
    return estimates.to_frame("observed").assign(
        predicted=found["median"], lower=found["lower"], upper=found["upper"]
    )


def _p_values(cells: _Cells, prediction: Prediction) -> np.ndarray:
    """Twice the smaller tail, by quadrature: simulated values are too few for far tails."""
    link = prediction.mean[:, None] + prediction.sd[:, None] * _GRID
    weights = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
    at_most, at_least = np.ones((2, len(link)))

    # These forms of the two distributions also take a weighted count such as 12.7.
    at = cells.kind == COUNTS
    hits = cells.observed[at, None]
    misses = np.maximum(cells.size[at, None] - hits, 0)
    at_most[at] = np.where(misses > 0, betainc(misses, hits + 1, expit(-link[at])), 1) @ weights
    at_least[at] = np.where(hits > 0, betainc(hits, misses + 1, expit(link[at])), 1) @ weights

    at = cells.kind == POISSON
    events = cells.observed[at, None]
    rate = np.exp(np.minimum(link[at], _MOST_LOG)) * cells.size[at, None]
    at_most[at] = gammaincc(events + 1, rate) @ weights
    at_least[at] = np.where(events > 0, gammainc(events, rate), 1) @ weights

    at = cells.kind == LOGNORMAL
    distance = np.log(cells.observed[at]) - prediction.mean[at]
    at_most[at] = ndtr(-abs(distance) / np.hypot(prediction.sd[at], cells.sigma[at]))
    return np.minimum(2 * np.minimum(at_most, at_least), 1)


def _simulate(cells: _Cells, prediction: Prediction) -> np.ndarray:
    """What each row's study might have found, by draw and row."""
    rng = np.random.default_rng(0)
    normal = ndtri((np.arange(_SIMULATED_VALUES)[:, None] + 0.5) / _SIMULATED_VALUES)
    sd = np.hypot(prediction.sd, cells.sigma * (cells.kind == LOGNORMAL))
    values = prediction.mean + sd * normal
    parts = np.array_split(values, 10)  # each changed in place, which spares a large table's memory
    at = cells.kind == COUNTS
    whole = np.maximum(np.rint(cells.size[at]), 1).astype(int)
    for part in parts:
        part[:, at] = rng.binomial(whole, expit(part[:, at])) / whole
        part[:, ~at] = np.exp(np.minimum(part[:, ~at], _MOST_LOG))
    at = cells.kind == POISSON
    values[:, at] = rng.poisson(values[:, at] * cells.size[at]) / cells.size[at]
    return values


_MOST_IN_FULL = 4


def surprising_rows(fit: Fit, named: Collection[int] = ()) -> Iterator[Finding]:
    """`named` are rows whose conflict another finding has already given."""
    table = checked_rows(fit)
    problem = draws_of(fit).problem
    observation_of = {row: o.label for o in problem.observations + problem.totals for row in o.rows}
    explained = {observation_of[row] for row in named}
    conflicts = [
        row
        for row in table[table["conflict"]].itertuples()
        if row.Index not in named and row.conflicts_with not in explained
    ]
    for _ in range(_MOST_IN_FULL):
        if not conflicts:
            break
        # A wrong row makes its neighbours look wrong, so they share its finding.
        first, tied = conflicts[0], []
        suspects = {observation_of[first.Index], first.conflicts_with} - {""}
        for row in conflicts:
            if suspects & {row.conflicts_with, observation_of[row.Index]} or (
                row.measure == first.measure and not row.conflicts_with
            ):
                tied.append(row)
                suspects.add(observation_of[row.Index])
        conflicts = [row for row in conflicts if row not in tied]
        yield _conflict(first, tied)
    if conflicts:
        yield Finding(
            WARNING,
            "conflict",
            "; ".join(map(row_label, conflicts)),
            f"There is also a conflict in {counted(len(conflicts), 'other row')}: "
            f"{listed(map(row_label, conflicts), 3)}.",
            "Mend the other conflicts first, since these may follow from them.",
        )

    if unusual := list(table[table["unusual"]].itertuples()):
        figures = [
            f"{row_label(row)} is {_given(row)}, against {_expected(row)}" for row in unusual
        ]
        more = f", and {len(figures) - 3} more" if figures[3:] else ""
        yield Finding(
            REMARK,
            "unusual",
            "; ".join(map(row_label, unusual)),
            f"The priors do not expect {counted(len(unusual), 'row')} that the other rows do not "
            f"contradict: {'; '.join(figures[:3])}{more}.",
            "Check against the source. If the figures are right, the country is unusual, and the "
            "fit follows them as far as their precision allows.",
        )


def _conflict(row: Any, tied: list[Any]) -> Finding:
    cause = (
        f"This row cannot be squared with the rest: {row_label(row)} is {_given(row)}, where the "
        f"other rows and the priors lead one to expect {_expected(row)}."
    )
    if row.conflicts_with:
        cause += f" It is at odds above all with {row.conflicts_with}."
    if others := [row_label(other) for other in tied[1:] if row_label(other) != row.conflicts_with]:
        cause += f" It may be why these look wrong too: {listed(others, 3)}."
    rows = dict.fromkeys(filter(None, (*map(row_label, tied), row.conflicts_with)))
    return Finding(WARNING, "conflict", "; ".join(rows), cause, _cure(row))


def _cure(row: Any) -> str:
    low, high = sorted((row.observed, row.predicted))
    if row.measure in FRACTIONS and row.lower < 1 - row.observed < row.upper:
        return "What is left of 100% would fit, so check that it is not of the opposite group."
    if high > SLIP_OF_SCALE * low > 0:
        return (
            f"The row is out by a factor of about {high / low:,.0f}, so look first for a misplaced "
            "decimal point, % sign or unit."
        )
    if row.conflicts_with.startswith(row_label(row._replace(source=""))):
        return (
            "Check that the two sources are of the same year, ages and area. If they are, keep "
            "the better one, or give them wider bounds."
        )
    return (
        f"Check {'both' if row.conflicts_with else 'it'} against the source, for the group, ages "
        "and year. A right figure that claims too much precision needs a smaller n or wider bounds."
    )


def _given(row: Any) -> str:
    return measured(row.observed, row.measure)


def _expected(row: Any) -> str:
    return f"{measured(row.lower, row.measure)} to {measured(row.upper, row.measure)}"

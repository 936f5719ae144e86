"""Findings on rows that conflict with the rest of the table, or are only far from a prior."""

from collections.abc import Collection, Iterator
from typing import Any

from ipm_bayes.checks.conflict import SLIP_OF_SCALE
from ipm_bayes.checks.rows import checked_rows
from ipm_bayes.files.words import counted, listed
from ipm_bayes.inputs.vocabulary import FRACTIONS
from ipm_bayes.model.observations import row_label
from ipm_bayes.results.findings import REMARK, WARNING, Finding
from ipm_bayes.results.fit import Fit, draws_of
from ipm_bayes.results.wording import measured

_MOST_IN_FULL = 4


def surprising_rows(fit: Fit, named: Collection[int] = ()) -> Iterator[Finding]:
    """`named` are rows whose conflict another finding has already given."""
    table = checked_rows(fit)
    observation_of = {row: o.label for o in draws_of(fit).problem.observations for row in o.rows}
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

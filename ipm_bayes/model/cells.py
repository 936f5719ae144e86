"""Counts in each stratum, and their sums. Every observation and output is made from these."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ipm_bayes.groups import STRATA, STRATA_AND_PARTS, Stratum
from ipm_bayes.model.forms import Form
from ipm_bayes.model.hazards import Hazard
from ipm_bayes.model.parameters import Number, Values
from ipm_bayes.model.strata import People


class Cells(NamedTuple):
    members: Number  # as a survey finds them, before `paper` evens out discordant couples
    people: Number
    with_hiv: Number
    without_hiv: Number
    new_infections: Number
    from_spouse: Number  # the part of `new_infections` that a spouse passed on
    on_art: Number
    untreated: Number
    years_active: Number


def cells(stratum: People, hazard: Hazard) -> Cells:
    """A stratum's counts, from its size and rates (eq. 59 to 61, and 79)."""
    with_hiv = stratum.people * stratum.prevalence
    without_hiv = stratum.people * (1 - stratum.prevalence)
    return Cells(
        members=stratum.members,
        people=stratum.people,
        with_hiv=with_hiv,
        without_hiv=without_hiv,
        new_infections=without_hiv * (hazard.outside + hazard.spouse),
        from_spouse=without_hiv * hazard.spouse,
        on_art=with_hiv * stratum.art_coverage,
        untreated=with_hiv * (1 - stratum.art_coverage),
        years_active=stratum.people * stratum.years_active,
    )


def evaluate_cells(values: Values, form: Form, parts: bool = False) -> Cells:
    """Run the equations on arrays. The last axis has the strata, then any parts of the inactive."""
    shape = np.broadcast_shapes(*map(np.shape, vars(values).values()))
    strata = form.run(values, parts=parts)
    arrays = [np.empty((len(strata), *shape)) for _ in Cells._fields]
    for number, stratum in enumerate(strata):
        for array, count in zip(arrays, cells(*stratum), strict=True):
            array[number] = count
    return Cells(*(np.moveaxis(array, 0, -1) for array in arrays))


class Tally(NamedTuple):
    """One field of `Cells`, summed over some strata."""

    quantity: str
    strata: frozenset[Stratum]


def needs_parts(tallies: Iterable[Tally]) -> bool:
    """Whether any of them divides the inactive by marital status."""
    return not all(tally.strata.issubset(STRATA) for tally in tallies)


def membership(sets: Iterable[frozenset[Stratum]], parts: bool = False) -> np.ndarray:
    """A matrix by stratum and set: multiplying cells by it sums them over each set."""
    strata, sets = STRATA_AND_PARTS if parts else STRATA, list(sets)
    if not all(members.issubset(strata) for members in sets):
        raise LookupError("A set of all adults needs cells with the parts of the inactive.")
    rows = [[stratum in members for stratum in strata] for members in sets]
    return np.array(rows, dtype=float).reshape(-1, len(strata)).T


def evaluate_tallies(counts: Cells, tallies: Sequence[Tally]) -> np.ndarray:
    """The tallies of evaluated cells, on the last axis."""
    totals = np.empty((*counts.people.shape[:-1], len(tallies)))
    parts = counts.people.shape[-1] > len(STRATA)
    for quantity in {tally.quantity for tally in tallies}:
        columns = [index for index, tally in enumerate(tallies) if tally.quantity == quantity]
        masks = membership((tallies[index].strata for index in columns), parts)
        totals[..., columns] = getattr(counts, quantity) @ masks
    return totals

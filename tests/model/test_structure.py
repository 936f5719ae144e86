"""The algebra on the traced equations, against what running them on numbers shows."""

from itertools import product

import numpy as np
import pytest

from ipm_bayes.groups import GROUP_SETS, ROW_SETS, SHARE_BASES, share_base
from ipm_bayes.model.cells import Cells, Tally, evaluate_cells, evaluate_tallies, needs_parts
from ipm_bayes.model.forms import FORMS, PAPER, REVISED
from ipm_bayes.model.parameters import VALUE_NAMES, Values
from ipm_bayes.model.structure import as_product, depends_on, trace

each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
SETS = list(dict.fromkeys([*ROW_SETS.values(), *SHARE_BASES.values()]))


def points(count):
    # Below a half, so that two key populations never exceed their sex.
    return np.random.default_rng(0).uniform(0.05, 0.45, (count, len(VALUE_NAMES)))


def tallies_at(points, tallies, form):
    values = Values(**dict(zip(VALUE_NAMES, points.T, strict=True)))
    return evaluate_tallies(evaluate_cells(values, form, parts=True), tallies)


def with_fsw_hazard(factor):
    def hazards(p, *arguments):
        built = PAPER.hazards(p, *arguments)
        return built | {"fsw": built["fsw"].times(factor(p))}

    return PAPER._replace(hazards=hazards)


@each_form
def test_no_dependence_is_missed_and_sizes_have_none_to_spare(form):
    tallies = [Tally(*pair) for pair in product(Cells._fields, SETS)]
    nudged = points(1) * (1 + 0.1 * np.eye(len(VALUE_NAMES) + 1, len(VALUE_NAMES), k=-1))
    base, *others = tallies_at(nudged, tallies, form)
    for tally, moved in zip(tallies, (np.abs(others - base) > 1e-11 * base).T, strict=True):
        seen = set(np.array(VALUE_NAMES)[moved])
        assert seen <= depends_on(tally, form), tally
        # Sharing out the inactive's people with HIV takes a division, which can hide a cancelling.
        sizes = ("members", "people", *(() if needs_parts([tally]) else ("with_hiv", "on_art")))
        if tally.quantity in sizes:
            assert seen == depends_on(tally, form), tally


def test_a_dependence_too_slight_to_see_at_a_point_is_found():
    form = with_fsw_hazard(lambda p: 1 + p.discordant**90)
    assert "discordant" in depends_on(Tally("new_infections", GROUP_SETS["fsw"]), form)


@each_form
def test_a_ratio_is_called_a_product_just_when_it_is_one(form):
    ratios = [
        (Tally("members", ROW_SETS[name]), Tally("members", SHARE_BASES[share_base(name)]))
        for name in ROW_SETS
        if share_base(name)
    ]
    pairs = [("with_hiv", "people"), ("untreated", "with_hiv"), ("years_active", "people")]
    ratios += [(Tally(a, strata), Tally(b, strata)) for (a, b), strata in product(pairs, SETS)]
    x = points(4 * len(VALUE_NAMES))
    logs, found = np.log(np.hstack([x, 1 - x])), 0
    inverse = np.linalg.pinv(logs)
    above, below = (tallies_at(x, side, form).T for side in zip(*ratios, strict=True))
    for ratio, top, bottom in zip(ratios, above, below, strict=True):
        expected = None
        if top.all() and bottom.all():
            powers = np.rint(inverse @ np.log(top / bottom))
            if np.allclose(logs @ powers, np.log(top / bottom), rtol=0, atol=1e-10):
                by_name = zip(VALUE_NAMES, powers.reshape(2, -1).T, strict=True)
                expected = {name: tuple(pair) for name, pair in by_name if pair.any()}
        hidden = needs_parts(ratio) and ratio[0].quantity != "members"
        assert as_product(*ratio, form) in (expected, *[None] * hidden), ratio
        found += bool(expected)
    assert found > 50


def test_the_share_of_married_men_is_a_product_although_it_sums_nine_groups():
    married, men = GROUP_SETS["married_men"], SHARE_BASES["general_men"]
    powers = as_product(Tally("members", married), Tally("members", men), REVISED)
    assert powers == {"inactive_men": (0, 1), "married_men": (1, 0)}


@pytest.mark.parametrize(
    "factor",
    [
        lambda p: 2 if p.art_rr else 1,
        lambda p: 2 if p.art_rr == 0 else 1,
        lambda p: max(p.art_rr, 1),
        lambda p: np.sqrt(p.art_rr),
    ],
)
def test_an_equation_that_tests_a_value_is_refused(factor):
    with pytest.raises(TypeError, match="plain arithmetic"):
        trace(with_fsw_hazard(factor))

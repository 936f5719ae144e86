"""The six sources for the provinces of an IPM fit, beside the IPM's own split."""

import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipm_bayes._intervals import summarise
from ipm_bayes._seeds import settled_seed
from ipm_bayes.couples.equations import SOURCES
from ipm_bayes.couples.monte_carlo import MOSTLY_UNSOLVED, Draws, evaluate
from ipm_bayes.couples.ranges import (
    SIX_SOURCES,
    Parameters,
    Range,
    Ranges,
    default_ranges,
    replacements,
)
from ipm_bayes.errors import FitWarning, issue_warnings, raise_faults
from ipm_bayes.files.words import listed
from ipm_bayes.groups import COUPLES, DISCORDANT_GROUPS, GROUP_SETS, NATIONAL, STRATA, Stratum

if TYPE_CHECKING:
    from ipm_bayes.model.cells import Cells
    from ipm_bayes.results.fit import Fit

# What both models can tell apart. These four add up to all infections.
COMPARED = ("negative_couples", "discordant_within", "discordant_external", "not_in_couple")

ASSUMED_CONDOM_USE = Range(0.035, 0.002, 0.241, "median and extremes of the 24 countries")
_FROM_FIT = {*SIX_SOURCES.required, "art_coverage"} - {"condom_use"}


def compare_with_ipm(
    fit: "Fit", *, parameters: Parameters | None = None, seed: int | None = None
) -> pd.DataFrame:
    """Split a fit's infections by kind of couple twice: by the six sources, and by the IPM.

    Each posterior draw of the fit gives the six-source model its incidence, prevalence, couples,
    circumcision and ART coverage. That model brings its own risks per act, so the two splits can
    differ. The fit's warnings are issued again, each as a `FitWarning`.

    Args:
        fit: The result of `ipm.fit` or `ipm.load`.
        parameters: Replacements for `condom_use` or for biological inputs, each a fixed value or
            `(point, lower, upper)`. The IPM has no condom use, so by default it is assumed to be
            triangular over the range of the paper's 24 countries: 0.002 to 0.241, with its peak
            at their median of 0.035. Inputs that come from the fit cannot be replaced.
        seed: A whole number that makes the run repeatable. By default a new one is drawn.

    Returns:
        A DataFrame of shares of new infections, for each province and for the nation. Its
        columns are `province`, `model`, `quantity`, `mean`, `lower` and `upper` (a 95%
        interval), and `trusted`, which is the fit's. `model` is `couples`, `ipm` or
        `difference`, which is the first minus the second in each draw. Both models give these
        quantities, of which the first four add up to 1:

        - `negative_couples`: in couples who began the year without HIV.
        - `discordant_within`: in discordant couples, from the spouse.
        - `discordant_external`: in discordant couples, from outside.
        - `not_in_couple`: in everyone else.
        - `external_then_partner`: the part of `negative_couples` that came from a spouse who was
          infected in the same year.

        The IPM counts people and not couples, so only `couples` has `one_partner_external` and
        `both_partners_external`. Its `no_solution` is the share of draws that were left out of
        `couples` and `difference`.

    Example:
        >>> fit = ipm.fit(ipm.example("malawi"), seed=1)
        >>> table = ipm.couples.compare_with_ipm(fit, parameters={"condom_use": 0.055}, seed=1)
        >>> list(table["model"].unique())
        ['couples', 'ipm', 'difference']
    """
    # Imported here so that plots of the other models need not load the main one.
    from ipm_bayes.results.findings import with_verdict
    from ipm_bayes.results.fit import draws_of, findings_of, warnings_of

    draws = draws_of(fit)
    biology = _biology(draws.count, parameters, settled_seed(seed))
    rows: list[dict[str, object]] = []
    for place, cells in draws.by_place():
        rows += _rows(place, evaluate(SIX_SOURCES, biology | _inputs_of(cells)), _ipm_split(cells))
    table = pd.DataFrame(rows).drop(columns="median")
    issue_warnings(f"The comparison rests on a doubtful fit. {text}" for text in warnings_of(fit))
    unsolved = table[(table["quantity"] == "no_solution") & (table["mean"] > MOSTLY_UNSOLVED)]
    if len(unsolved):
        warnings.warn(
            f"The six sources have no solution in most draws for {listed(unsolved['province'])}: "
            "their risks per act give more infections in discordant couples than the fit's "
            "incidence allows. So the models disagree, and the remaining draws are not typical.",
            FitWarning,
            stacklevel=2,
        )
    return with_verdict(table, findings_of(fit))


def _rows(place: str, results: Draws, ipm: Draws) -> Iterator[dict[str, object]]:
    couples = {source: results[source] for source in SOURCES}
    couples["negative_couples"] = np.sum([couples[source] for source in SOURCES[:3]], axis=0)
    difference = {name: couples[name] - ipm[name] for name in ipm}
    for model, shares in {"couples": couples, "ipm": ipm, "difference": difference}.items():
        for name, draws in shares.items():
            summary = {key: float(value) for key, value in summarise(draws).items()}
            yield {"province": place, "model": model, "quantity": name, **summary}
    unsolved = np.isnan(results["external_risk"]).mean()
    yield {"province": place, "model": "couples", "quantity": "no_solution", "mean": unsolved}


def _biology(draws: int, parameters: Parameters | None, seed: int) -> Draws:
    """The inputs that the fit lacks: one value in each draw, for all provinces."""
    replaced = replacements(SIX_SOURCES, parameters)
    raise_faults(
        f"Parameter {name} comes from the fit, and cannot be replaced here. Remove it."
        for name in replaced
        if name in _FROM_FIT
    )
    unused = dict.fromkeys(_FROM_FIT, Range(0, 0, 0, ""))
    own = default_ranges() | unused | {"condom_use": ASSUMED_CONDOM_USE} | replaced
    quantiles = np.random.default_rng(seed).random((draws, len(SIX_SOURCES.inputs)))
    return Ranges(SIX_SOURCES, {NATIONAL: own}).at(quantiles)


def _sum(cells: np.ndarray, *sets: str) -> np.ndarray:
    members = frozenset[Stratum]().union(*(GROUP_SETS[name] for name in sets))
    return cells[..., [stratum in members for stratum in STRATA]].sum(axis=-1)


def _inputs_of(cells: "Cells") -> Draws:
    def share(parts: Sequence[str], whole: str) -> np.ndarray:
        # A prior fixed at 0 can empty a group, whose make-up then has no bearing on the results.
        part, everyone = _sum(cells.people, *parts), _sum(cells.people, whole)
        return np.divide(part, everyone, out=np.zeros_like(part), where=everyone > 0)

    on_art = [group for group in DISCORDANT_GROUPS if COUPLES[group].on_art]
    return {
        "incidence": _sum(cells.new_infections, "all") / _sum(cells.without_hiv, "all"),
        "prevalence": _sum(cells.with_hiv, "all") / _sum(cells.people, "all"),
        "in_couples": share(["unions"], "all"),
        "discordant": share(["couples_discordant"], "unions"),
        "both_positive": share(["couples_both_positive"], "unions"),
        "woman_positive": share(["couples_woman_positive"], "couples_discordant"),
        "circumcised_in_discordant": share(
            ["couples_woman_positive_man_circumcised"], "couples_woman_positive"
        ),
        "circumcised": share(["couples_both_negative_man_circumcised"], "couples_both_negative"),
        "art_coverage": share(on_art, "couples_discordant"),
    }


def _ipm_split(cells: "Cells") -> Draws:
    infections = cells.new_infections
    total, within = _sum(infections, "all"), _sum(cells.from_spouse, "couples_discordant")
    return {
        "negative_couples": _sum(infections, "couples_both_negative") / total,
        "discordant_within": within / total,
        "discordant_external": (_sum(infections, "couples_discordant") - within) / total,
        "not_in_couple": 1 - _sum(infections, "unions") / total,
        # A part of `negative_couples`. The IPM counts people, so it cannot say how many of the
        # rest have a spouse who was infected from outside too.
        "external_then_partner": _sum(cells.from_spouse, "couples_both_negative") / total,
    }

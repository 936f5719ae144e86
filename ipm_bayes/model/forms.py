"""The forms of the equations, between which `equations=` chooses."""

from collections.abc import Callable
from typing import NamedTuple

from ipm_bayes.errors import require_known
from ipm_bayes.groups import INACTIVE_PARTS, STRATA, strata_in
from ipm_bayes.model.hazards import NOBODY, Hazard, paper_hazards, revised_hazards
from ipm_bayes.model.marital_status import inactive_parts
from ipm_bayes.model.parameters import BySex, Values
from ipm_bayes.model.strata import People, paper_strata, revised_strata


class Form(NamedTuple):
    """All that differs between forms. Each one's priors are in `data/priors/<name>.csv`.

    A saved fit keeps every field, so a new one needs a default that suits the fits saved before it.
    """

    name: str
    strata: Callable[[Values], dict[str, People]]
    hazards: Callable[[Values, dict[str, People], BySex], dict[str, Hazard]]
    totals_keep_bounds: bool  # or else every `new_infections` row is an exact count
    art_protects_only_spouses: bool
    default_size_follows_estimate: bool  # or else a row with no n and no bounds is a sample of 100
    mixing: str  # who transmits' default
    parts: Callable[[Values, dict[str, People]], dict[str, People]] = inactive_parts
    totals_set_the_level: bool = False  # after sampling; or else they are in the likelihood
    samples_count_once: bool = False  # or else each of a survey's tables is a sample of its own

    def run(
        self, values: Values, newly_treated: BySex = NOBODY, parts: bool = False
    ) -> list[tuple[People, Hazard]]:
        """Each stratum's people and hazard, in the order of `STRATA` or `STRATA_AND_PARTS`."""
        strata = self.strata(values)
        hazards = self.hazards(values, strata, newly_treated)
        names = [stratum.name for stratum in STRATA]
        if stray := (strata.keys() ^ set(names)) | (hazards.keys() ^ set(names)):
            raise LookupError(f"groups.py, strata.py and hazards.py disagree on {sorted(stray)}.")
        whole = [(strata[name], hazards[name]) for name in names]
        if not parts:
            return whole
        inactive = self.parts(values, strata)
        return whole + [
            (inactive[part.name], hazards[strata_in(f"inactive_{part.sex}")[0]])
            for part in INACTIVE_PARTS.values()
        ]


REVISED = Form(
    "revised",
    revised_strata,
    revised_hazards,
    totals_keep_bounds=True,
    art_protects_only_spouses=False,
    default_size_follows_estimate=True,
    mixing="proportionate",
    totals_set_the_level=True,
    samples_count_once=True,
)
PAPER = Form(
    "paper",
    paper_strata,
    paper_hazards,
    totals_keep_bounds=False,
    art_protects_only_spouses=True,
    default_size_follows_estimate=False,
    mixing="splits",
    samples_count_once=True,
)
FORMS = {form.name: form for form in (REVISED, PAPER)}


def form_named(equations: str) -> Form:
    require_known("equations", equations, FORMS)
    return FORMS[equations]

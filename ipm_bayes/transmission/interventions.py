"""What each intervention does to hazards, with people and prevalence held as drawn.

Arrays are by stratum and draw. People stay in the group that they are in today.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipm_bayes.groups import GROUP_SETS, SHARE_BASES
from ipm_bayes.model.cells import membership
from ipm_bayes.model.forms import Form
from ipm_bayes.results.draws import Province

_MEN, _CIRCUMCISED, _STATUS_KNOWN = membership(
    (GROUP_SETS["men"], GROUP_SETS["circumcised_men"], SHARE_BASES["men_by_circumcision"])
).T
_UNCIRCUMCISED = _STATUS_KNOWN - _CIRCUMCISED


class Effect(NamedTuple):
    averted_share: np.ndarray  # of today's infections
    reached: np.ndarray  # people who newly get the intervention


@dataclass(frozen=True)
class MoreArt:
    coverage: float

    def effect(self, province: Province, form: Form) -> Effect:
        _, values, cells = province
        rise = np.maximum(self.coverage - values.art_coverage, 0)
        newly_treated = _share(rise, 1 - values.art_coverage)
        before, after = (
            np.array(
                np.broadcast_arrays(
                    *(sum(hazard) for _, hazard in form.run(values, {"men": share, "women": share}))
                )
            )
            for share in (0.0, newly_treated)
        )
        return Effect(_share(before - after, before), cells.untreated.T * newly_treated)


@dataclass(frozen=True)
class MoreCircumcision:
    coverage: float

    def effect(self, province: Province, form: Form) -> Effect:
        _, values, cells = province
        today = _share(cells.members @ _CIRCUMCISED, cells.members @ _STATUS_KNOWN)
        rise = np.maximum(self.coverage - today, 0)
        newly_circumcised = np.outer(_UNCIRCUMCISED, _share(rise, 1 - today))
        # A campaign also reaches the men whose status the model does not follow.
        others = np.outer(_MEN - _STATUS_KNOWN, rise)
        return Effect(
            newly_circumcised * (1 - values.circumcision_rr),
            cells.people.T * (newly_circumcised + others),
        )


@dataclass(frozen=True)
class Prep:
    coverage: dict[str, float]  # of the HIV-negative, by set of groups
    effectiveness: float

    def effect(self, province: Province, form: Form) -> Effect:
        by_set = membership(GROUP_SETS[name] for name in self.coverage) * [*self.coverage.values()]
        taking = by_set.max(axis=1, keepdims=True)  # nobody takes it twice
        return Effect(taking * self.effectiveness, province.cells.without_hiv.T * taking)


@dataclass(frozen=True)
class Together:
    parts: Sequence[MoreArt | MoreCircumcision | Prep]

    def effect(self, province: Province, form: Form) -> Effect:
        averted, reached = self.parts[0].effect(province, form)
        for part in self.parts[1:]:
            more = part.effect(province, form)
            averted, reached = averted + (1 - averted) * more.averted_share, reached + more.reached
        return Effect(averted, reached)


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.minimum(part / np.where(whole > 0, whole, np.inf), 1)

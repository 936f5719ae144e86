"""What each intervention does to hazards, with people and prevalence held as drawn.

Arrays are by stratum and draw. People stay in the group that they are in today.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipm_bayes.groups import GROUP_SETS, SEXES, SHARE_BASES, STRATA
from ipm_bayes.model.cells import membership
from ipm_bayes.model.forms import Form
from ipm_bayes.model.hazards import NOBODY
from ipm_bayes.model.parameters import BySex, Values
from ipm_bayes.results.draws import Province

_MEN, _CIRCUMCISED, _STATUS_KNOWN = membership(
    (GROUP_SETS["men"], GROUP_SETS["circumcised_men"], SHARE_BASES["men_by_circumcision"])
).T
_UNCIRCUMCISED = _STATUS_KNOWN - _CIRCUMCISED
_ROUNDING = 1e-12  # a rise this small is the error in adding up today's coverage


class Effect(NamedTuple):
    averted_share: np.ndarray  # of today's infections
    reached: np.ndarray  # people who newly get the intervention


@dataclass(frozen=True)
class MoreArt:
    coverage: dict[str, float]  # of people with HIV: for `all`, or for one sex or each

    def effect(self, province: Province, form: Form) -> Effect:
        _, values, cells = province
        starting = dict.fromkeys(SEXES, np.zeros(len(cells.people)))  # of the untreated
        for name, level in self.coverage.items():
            (members,) = membership([GROUP_SETS[name]]).T
            today = _share(cells.on_art @ members, cells.with_hiv @ members)
            rise = np.where(level - today > _ROUNDING, level - today, 0)
            starting |= {sex: _share(rise, 1 - today) for sex in SEXES if name in (sex, "all")}
        before, after = (_hazards(values, form, treated) for treated in (NOBODY, starting))
        reached = cells.untreated.T * np.array([starting[stratum.sex] for stratum in STRATA])
        return Effect(_share(before - after, before), reached)


def _hazards(values: Values, form: Form, newly_treated: BySex) -> np.ndarray:
    totals = (sum(hazard) for _, hazard in form.run(values, newly_treated))
    return np.array(np.broadcast_arrays(*totals))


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

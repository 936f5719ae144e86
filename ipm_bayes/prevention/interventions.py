"""The interventions that a user can ask for, and what each does to hazards."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ipm_bayes.errors import raise_faults, suggest
from ipm_bayes.groups import ALL_ADULT_SETS, GROUP_SETS, SEXES, SHARE_BASES, STRATA, in_sentence
from ipm_bayes.inputs.vocabulary import group_named, row_group_named
from ipm_bayes.model.cells import membership
from ipm_bayes.model.forms import Form
from ipm_bayes.model.hazards import NOBODY
from ipm_bayes.model.parameters import BySex, Values
from ipm_bayes.results.draws import Province

# What each intervention does to hazards, with people and prevalence held as drawn. Arrays are by
# stratum and draw. People stay in the group that they are in today.

_MEN, _CIRCUMCISED, _STATUS_KNOWN = membership(
    (GROUP_SETS["men"], GROUP_SETS["circumcised_men"], SHARE_BASES["men_by_circumcision"])
).T
_UNCIRCUMCISED = _STATUS_KNOWN - _CIRCUMCISED
_INACTIVE, _UNMARRIED = membership(
    (
        GROUP_SETS["inactive_men"],
        GROUP_SETS["never_married_men"] | GROUP_SETS["previously_married_men"],
    )
).T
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
        averted = newly_circumcised * (1 - values.circumcision_rr)
        # The inactive's hazard is a multiple of the unmarried's mean, and falls with it.
        infections = cells.new_infections.T
        fall = _share(_UNMARRIED @ (averted * infections), _UNMARRIED @ infections)
        return Effect(
            averted + np.outer(_INACTIVE, fall), cells.people.T * (newly_circumcised + others)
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


TOGETHER = "together"


class Option(NamedTuple):
    description: str
    intervention: MoreArt | MoreCircumcision | Prep | Together
    protects_others: bool = False  # so those reached and those spared are in different groups
    is_level: bool = False  # which a province may have reached already


def choose_options(
    art_coverage: float | Mapping[str, float] | None,
    circumcision: float | None,
    prep: Mapping[str, float] | None,
    prep_effectiveness: float | None,
) -> dict[str, Option]:
    """Each intervention alone and, where there are several, all together."""
    raise_faults(_faults(art_coverage, circumcision, prep, prep_effectiveness))
    options = {}
    parts: list[MoreArt | MoreCircumcision | Prep] = []
    if art := _art_levels(art_coverage):
        levels = {str(group_named(str(name))): float(level) for name, level in art.items()}
        parts.append(MoreArt(levels))
        for name, level in levels.items():
            key, whom = ("art", "") if name == "all" else (f"art_{name}", f" in {name}")
            options[key] = Option(
                f"ART coverage of {as_given(level)}{whom}",
                MoreArt({name: level}),
                protects_others=True,
                is_level=True,
            )
    if circumcision is not None:
        parts.append(MoreCircumcision(float(circumcision)))
        description = f"{as_given(circumcision)} of men circumcised"
        options["circumcision"] = Option(description, parts[-1], is_level=True)
    if prep and prep_effectiveness is not None:
        shares = {str(group_named(str(name))): float(share) for name, share in prep.items()}
        parts.append(Prep(shares, float(prep_effectiveness)))
        for name, share in shares.items():
            options[f"prep_{name}"] = Option(
                f"PrEP for {as_given(share)} of {in_sentence(name)}",
                Prep({name: share}, float(prep_effectiveness)),
            )
    if len(options) > 1:
        options[TOGETHER] = Option("All together", Together(parts), protects_others=bool(art))
    return options


def as_given(fraction: float) -> str:
    """A user's own fraction as a percentage, without the rounding that suits an estimate."""
    return f"{100 * float(fraction):.4g}%"


def _art_levels(art_coverage: Any) -> Mapping[str, Any]:
    if art_coverage is None:
        return {}
    return art_coverage if isinstance(art_coverage, Mapping) else {"all": art_coverage}


def _faults(
    art_coverage: object, circumcision: object, prep: object, effectiveness: object
) -> Iterator[str]:
    if prep is not None and not isinstance(prep, Mapping):
        yield f"PrEP is {prep!r}. Give the share for each group, as in {{'fsw': 0.5}}."
        return
    art = _art_levels(art_coverage)
    if not art and circumcision is None and not prep:
        yield "Nothing is changed. Give an ART coverage, a circumcision level, or PrEP for a group."
    if prep and effectiveness is None:
        yield "PrEP needs an effectiveness, adherence included. Give one, such as 0.75."
    if effectiveness is not None and not prep:
        yield "A PrEP effectiveness is given, but nobody takes PrEP. Name a group and its share."
    yield from _art_faults(art)
    yield from _prep_faults(prep or {})
    named = {"Circumcision": circumcision, "PrEP effectiveness": effectiveness}
    fractions = {
        **{"ART coverage" + f" for {name}" * (name != "all"): level for name, level in art.items()},
        **{name: value for name, value in named.items() if value is not None},
        **{f"PrEP for {name}": share for name, share in (prep or {}).items()},
    }
    for name, value in fractions.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
            yield f"{name} is {value!r}. Give a fraction from 0 to 1: write 90% as 0.9."


def _art_faults(levels: Mapping[str, object]) -> Iterator[str]:
    groups = {name: group_named(str(name)) for name in levels}
    for name, group in groups.items():
        if group not in ("all", *SEXES):
            yield (
                f"ART coverage cannot be set for '{name}', as the model has one coverage for each "
                "sex. Name men or women, or give one level for everyone."
            )
    if len(groups) > 1 and "all" in groups.values():
        yield "ART coverage is given for everyone and for a part of them. Keep one of the two."
    yield from _named_twice("ART coverage", levels)


def _prep_faults(shares: Mapping[str, object]) -> Iterator[str]:
    for name in shares:
        if (group := row_group_named(str(name))) is None:
            yield f"Unknown group '{name}' for PrEP. {suggest(name, GROUP_SETS)}"
        elif group in ALL_ADULT_SETS:
            yield (
                f"PrEP cannot be given to '{name}', since results do not divide those with no sex "
                "in 12 months by marital status. Name the sexually active: "
                f"'{group.removeprefix('all_')}'."
            )
    yield from _named_twice("PrEP", shares)


def _named_twice(kind: str, names: Iterable[str]) -> Iterator[str]:
    written_as: dict[str, str] = {}
    for name in names:
        group = group_named(str(name))
        if group and (first := written_as.setdefault(group, name)) != name:
            yield f"{kind} names one group twice, as '{first}' and '{name}'. Keep one."

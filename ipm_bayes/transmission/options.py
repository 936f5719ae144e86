"""From what a user asks for to checked options, each with a name and a description."""

from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from ipm_bayes.errors import raise_faults, suggest
from ipm_bayes.groups import ALL_ADULT_SETS, GROUP_SETS, SEXES, in_sentence
from ipm_bayes.inputs.vocabulary import group_named, row_group_named
from ipm_bayes.transmission.interventions import MoreArt, MoreCircumcision, Prep, Together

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
                f"PrEP cannot be given to '{name}', which includes people with no sex in 12 months "
                f"and so with no risk. Name the sexually active: '{group.removeprefix('all_')}'."
            )
    yield from _named_twice("PrEP", shares)


def _named_twice(kind: str, names: Iterable[str]) -> Iterator[str]:
    written_as: dict[str, str] = {}
    for name in names:
        group = group_named(str(name))
        if group and (first := written_as.setdefault(group, name)) != name:
            yield f"{kind} names one group twice, as '{first}' and '{name}'. Keep one."

"""From what a user asks for to checked options, each with a name and a description."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import NamedTuple

from ipm_bayes.errors import raise_faults, suggest
from ipm_bayes.groups import GROUP_SETS, in_sentence
from ipm_bayes.inputs.vocabulary import group_named
from ipm_bayes.transmission.interventions import MoreArt, MoreCircumcision, Prep, Together

TOGETHER = "together"


class Option(NamedTuple):
    description: str
    intervention: MoreArt | MoreCircumcision | Prep | Together
    protects_others: bool = False  # so those reached and those spared are in different groups


def choose_options(
    art_coverage: float | None,
    circumcision: float | None,
    prep: Mapping[str, float] | None,
    prep_effectiveness: float | None,
) -> dict[str, Option]:
    """Each intervention alone and, where there are several, all together."""
    raise_faults(_faults(art_coverage, circumcision, prep, prep_effectiveness))
    options = {}
    parts: list[MoreArt | MoreCircumcision | Prep] = []
    if art_coverage is not None:
        parts.append(MoreArt(float(art_coverage)))
        options["art"] = Option(f"ART coverage of {as_given(art_coverage)}", parts[-1], True)
    if circumcision is not None:
        parts.append(MoreCircumcision(float(circumcision)))
        options["circumcision"] = Option(f"{as_given(circumcision)} of men circumcised", parts[-1])
    if prep and prep_effectiveness is not None:
        shares = {str(group_named(str(name))): float(share) for name, share in prep.items()}
        parts.append(Prep(shares, float(prep_effectiveness)))
        for name, share in shares.items():
            options[f"prep_{name}"] = Option(
                f"PrEP for {as_given(share)} of {in_sentence(name)}",
                Prep({name: share}, float(prep_effectiveness)),
            )
    if len(options) > 1:
        options[TOGETHER] = Option("All together", Together(parts), "art" in options)
    return options


def as_given(fraction: float) -> str:
    """A user's own fraction as a percentage, without the rounding that suits an estimate."""
    return f"{100 * float(fraction):.4g}%"


def _faults(
    art_coverage: object, circumcision: object, prep: object, effectiveness: object
) -> Iterator[str]:
    if prep is not None and not isinstance(prep, Mapping):
        yield f"PrEP is {prep!r}. Give the share for each group, as in {{'fsw': 0.5}}."
        return
    if art_coverage is None and circumcision is None and not prep:
        yield "Nothing is changed. Give an ART coverage, a circumcision level, or PrEP for a group."
    if prep and effectiveness is None:
        yield "PrEP needs an effectiveness, adherence included. Give one, such as 0.75."
    if effectiveness is not None and not prep:
        yield "A PrEP effectiveness is given, but nobody takes PrEP. Name a group and its share."
    named = {
        "ART coverage": art_coverage,
        "Circumcision": circumcision,
        "PrEP effectiveness": effectiveness,
    }
    fractions = {name: value for name, value in named.items() if value is not None}
    written_as: dict[str, object] = {}
    for name, share in (prep or {}).items():
        if (group := group_named(str(name))) is None:
            yield f"Unknown group '{name}' for PrEP. {suggest(name, GROUP_SETS)}"
        elif (first := written_as.setdefault(group, name)) != name:
            yield f"PrEP names one group twice, as '{first}' and '{name}'. Keep one."
        fractions[f"PrEP for {name}"] = share
    for name, value in fractions.items():
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
            yield f"{name} is {value!r}. Give a fraction from 0 to 1: write 90% as 0.9."

"""The 21 groups, their categories and the sets of them that an input row can name."""

from functools import cache
from typing import NamedTuple

NATIONAL = "national"
SEXES = ("men", "women")
OTHER_SEX = {"men": "women", "women": "men"}


class Couple(NamedTuple):
    """What sets a group of couples apart. None means that the group holds both kinds."""

    with_hiv: tuple[str, ...]  # the sexes of the partners who have HIV
    on_art: bool | None
    circumcised: bool | None


COUPLES = {
    "couples_woman_positive_man_circumcised_untreated": Couple(("women",), False, True),
    "couples_woman_positive_man_circumcised_on_art": Couple(("women",), True, True),
    "couples_woman_positive_man_uncircumcised_untreated": Couple(("women",), False, False),
    "couples_woman_positive_man_uncircumcised_on_art": Couple(("women",), True, False),
    "couples_man_positive_untreated": Couple(("men",), False, None),
    "couples_man_positive_on_art": Couple(("men",), True, None),
    "couples_both_negative_man_circumcised": Couple((), None, True),
    "couples_both_negative_man_uncircumcised": Couple((), None, False),
    "couples_both_positive": Couple(SEXES, None, None),
}
COUPLE_GROUPS = tuple(COUPLES)
DISCORDANT_GROUPS = tuple(group for group, couple in COUPLES.items() if len(couple.with_hiv) == 1)
INACTIVE_GROUPS = ("inactive_men", "inactive_women")
KEY_POPULATIONS = ("fsw", "women_who_inject", "msm", "men_who_inject")

_SEX_OF_SINGLE_SEX_GROUP = {
    "never_married_men_circumcised": "men",
    "never_married_men_uncircumcised": "men",
    "never_married_women": "women",
    "previously_married_men_circumcised": "men",
    "previously_married_men_uncircumcised": "men",
    "previously_married_women": "women",
    "inactive_men": "men",
    "inactive_women": "women",
    "fsw": "women",
    "women_who_inject": "women",
    "msm": "men",
    "men_who_inject": "men",
}
GROUPS = (*COUPLE_GROUPS, *_SEX_OF_SINGLE_SEX_GROUP)

CATEGORIES = (
    "unions",
    "never_married_men",
    "never_married_women",
    "previously_married_men",
    "previously_married_women",
    *INACTIVE_GROUPS,
    *KEY_POPULATIONS,
)


class Stratum(NamedTuple):
    """The people of one sex in one group: the finest cell of the model."""

    group: str
    sex: str

    @property
    def name(self) -> str:
        """The group's own name, or for spouses one like `men_in_couples_both_positive`."""
        return f"{self.sex}_in_{self.group}" if self.group in COUPLES else self.group


# The order of every array by stratum
STRATA = (
    *(Stratum(group, sex) for sex in SEXES for group in COUPLE_GROUPS),
    *(Stratum(group, sex) for group, sex in _SEX_OF_SINGLE_SEX_GROUP.items()),
)


def _strata(groups: tuple[str, ...] = GROUPS, sex: str | None = None) -> frozenset[Stratum]:
    return frozenset(s for s in STRATA if s.group in groups and sex in (None, s.sex))


# Each of these stands for all the groups whose names begin with it.
_FAMILIES = (
    "couples",
    "couples_woman_positive",
    "couples_woman_positive_man_circumcised",
    "couples_woman_positive_man_uncircumcised",
    "couples_man_positive",
    "couples_both_negative",
    "never_married",
    "previously_married",
    "inactive",
    *CATEGORIES[1:],
)


def _family(name: str) -> frozenset[Stratum]:
    return _strata(tuple(group for group in GROUPS if f"{group}_".startswith(f"{name}_")))


_CIRCUMCISED = tuple(group for group in GROUPS if "_circumcised" in group)
_UNCIRCUMCISED = tuple(group for group in GROUPS if "_uncircumcised" in group)

# The names for sets of whole strata
GROUP_SETS: dict[str, frozenset[Stratum]] = {
    **{name: _family(name) for name in (*_FAMILIES, *GROUPS)},
    "all": _strata(),
    "men": _strata(sex="men"),
    "women": _strata(sex="women"),
    "unions": _strata(COUPLE_GROUPS),
    "married_men": _strata(COUPLE_GROUPS, "men"),
    "married_women": _strata(COUPLE_GROUPS, "women"),
    "couples_discordant": _strata(DISCORDANT_GROUPS),
    "couples_concordant": _family("couples_both"),
    "people_who_inject": _family("women_who_inject") | _family("men_who_inject"),
    "circumcised_men": _strata(_CIRCUMCISED, "men"),
}

# Published tables give marital status for all adults, with or without sex in 12 months. For their
# rows alone, the inactive are divided by marital status too. No result is given by these parts.
MARITAL_SETS = tuple(
    f"{status}_{sex}"
    for sex in SEXES
    for status in ("married", "never_married", "previously_married")
)
INACTIVE_PARTS = {
    name: Stratum(f"inactive_{name}", name.rpartition("_")[2]) for name in MARITAL_SETS
}
STRATA_AND_PARTS = (*STRATA, *INACTIVE_PARTS.values())
ALL_ADULT_SETS = {f"all_{name}": GROUP_SETS[name] | {part} for name, part in INACTIVE_PARTS.items()}
# Every name that an input row can have as its `group`
ROW_SETS = GROUP_SETS | ALL_ADULT_SETS

# The rows of a summary: each level's names, in order. Every name is a key of GROUP_SETS.
LEVELS = {"group": GROUPS, "category": CATEGORIES, "sex": SEXES, "all": ("all",)}

CATEGORY_OF = {s.group: category for category in CATEGORIES for s in GROUP_SETS[category]}

# The parameter that holds each group's mean years of sexual activity or of risk.
YEARS_PARAMETER_OF = {
    group: f"years_{category}"
    for group, category in CATEGORY_OF.items()
    if category in ("never_married_men", "never_married_women", *KEY_POPULATIONS)
}

# The people of whom a `share` row is a fraction.
SHARE_BASES = {
    "couples": _strata(COUPLE_GROUPS),
    "general_men": _strata(sex="men") - _strata(KEY_POPULATIONS),
    "general_women": _strata(sex="women") - _strata(KEY_POPULATIONS),
    # The same people again, with the inactive divided by marital status
    **{
        f"all_general_{sex}": frozenset(
            s for members in ALL_ADULT_SETS.values() for s in members if s.sex == sex
        )
        for sex in SEXES
    },
    "men": _strata(sex="men"),
    "women": _strata(sex="women"),
    "all": _strata(),
    "men_by_circumcision": _strata(_CIRCUMCISED + _UNCIRCUMCISED, "men"),
}
# Shares of these bases that come from one survey form one multinomial; the others are binomial.
MULTINOMIAL_BASES = (
    "couples",
    "general_men",
    "general_women",
    "all_general_men",
    "all_general_women",
)


@cache  # the equations ask on every run
def strata_in(*names: str) -> tuple[str, ...]:
    """The names of the strata in these sets of groups, in order."""
    return tuple(s.name for s in STRATA if any(s in GROUP_SETS[name] for name in names))


def is_key_population(name: str) -> bool:
    return ROW_SETS[name] <= _strata(KEY_POPULATIONS)


def share_base(name: str) -> str | None:
    """The key in SHARE_BASES for a `share` row, or None where that share has no meaning."""
    members = ROW_SETS[name]
    sexes = {stratum.sex for stratum in members}
    if name in ALL_ADULT_SETS:
        return f"all_general_{sexes.pop()}"
    if name == "circumcised_men":
        return "men_by_circumcision"
    if is_key_population(name):
        return "all" if len(sexes) == 2 else sexes.pop()
    base = "couples" if len(sexes) == 2 else f"general_{sexes.pop()}"
    return base if members < SHARE_BASES[base] else None


_WORDS = {
    "fsw": "female sex workers",
    "msm": "men who have sex with men",
    "unions": "married or cohabiting people",
    "all": "all adults",
    "inactive_men": "men with no sex in 12 months",
    "inactive_women": "women with no sex in 12 months",
}
_PHRASES = {
    "couples ": "couples: ",
    "never married": "never-married",
    "positive man": "positive, man",
    "negative man": "negative, man",
    "men circumcised": "men, circumcised",
    "men uncircumcised": "men, uncircumcised",
    " untreated": ", untreated",
    " on art": ", on ART",
}


def label(name: str) -> str:
    """A group, set or category in words, for tables and plots."""
    text = _WORDS.get(name, name.replace("_", " "))
    for plain, punctuated in _PHRASES.items():
        text = text.replace(plain, punctuated)
    return text[0].upper() + text[1:]


def in_sentence(name: str) -> str:
    """The same, for the middle of a sentence."""
    words = "discordant couples" if name == "couples_discordant" else label(name)
    return words[0].lower() + words[1:]

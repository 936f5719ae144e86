"""Provinces: one spelling for each, which names mean the same place, and who lives in each."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ipm_bayes.errors import InputError
from ipm_bayes.files.encodings import ungarbled
from ipm_bayes.files.words import keyword, squeezed
from ipm_bayes.groups import NATIONAL, OTHER_SEX, SEXES
from ipm_bayes.inputs.table import Row
from ipm_bayes.inputs.vocabulary import means_national

_Words = tuple[str, ...]

# Words that say what kind of area it is, or only link the others.
_FILLERS = {
    *("province", "provincia", "region", "regiao", "district", "distrito", "county", "state"),
    *("estado", "etat", "zone", "zona", "department", "departement", "prefecture", "division"),
    *("the", "of", "de", "du", "des", "d", "la", "le", "l", "da", "do", "das", "dos"),
}
# Words that tell neighbours apart, in English, French and Portuguese.
_QUALIFIERS = {
    "north": ("northern", "nord", "norte"),
    "south": ("southern", "sud", "sul"),
    "east": ("eastern", "est", "este", "leste", "oriental", "orientale"),
    "west": ("western", "ouest", "oeste", "occidental", "occidentale", "ocidental"),
    "centre": ("central", "centrale", "center", "centro"),
    "upper": ("haut", "haute", "alto", "alta"),
    "lower": ("bas", "basse", "baixo", "baixa"),
    "far": ("extreme", "extremo"),
    "city": ("ville", "cidade"),
    "urban": ("urbain", "urbaine", "urbano"),
    "rural": ("rurale",),
}
_FORMS = {name: (name, *others) for name, others in _QUALIFIERS.items()}
_MEANING: dict[str, _Words] = {
    **dict.fromkeys(_FILLERS, ()),
    **{form: (name,) for name, forms in _FORMS.items() for form in forms},
    **{
        first + second: (pole, side)
        for pole, side in product(("north", "south"), ("east", "west"))
        for first, second in product(_FORMS[pole], _FORMS[side])
    },
    "noroeste": ("north", "west"),
}
_LOST = "\N{LATIN LETTER GLOTTAL STOP}"  # stands for a lost letter, and survives `keyword`
_LOST_LETTER = re.compile("[?\N{REPLACEMENT CHARACTER}]|(?<=[a-z])Ã")
_SHORTEST_WITH_TYPO = 5


class Match(NamedTuple):
    name: str
    is_guess: bool  # a letter differs, as it can between two real places


def same_places(names: Iterable[str], known: Iterable[str]) -> dict[str, Match]:
    """The match in `known` for each of `names` that has exactly one. None is matched twice.

    The closest spellings are paired first. Case, accents, damaged accents, punctuation, words such
    as `Province`, the order of words and the language of a compass point do not matter. Last, one
    letter may differ, but never in a number or a compass point.
    """
    ours, theirs = dict.fromkeys(names), dict.fromkeys(known)
    found = {name: Match(name, False) for name in ours if name in theirs}
    written = {name: _words(name) for name in (*ours, *theirs)}
    whole = {word for words in written.values() for word in words if _LOST not in word}
    plain = {name: tuple(_restored(word, whole) for word in written[name]) for name in written}
    meant = {name: _meaning(words) for name, words in plain.items()}
    stages: list[tuple[Callable[[str], Iterable[object]], bool]] = [
        (lambda name: [name.casefold()], False),
        (lambda name: ["".join(plain[name])], False),
        (lambda name: ["".join(meant[name]), tuple(sorted(meant[name]))], False),
        (lambda name: _near_spellings(meant[name]), True),
    ]
    for keys, is_guess in stages:
        taken = {match.name for match in found.values()}
        pairs = _sole_pairs(
            [name for name in ours if name not in found],
            [name for name in theirs if name not in taken],
            keys,
        )
        found |= {name: Match(other, is_guess) for name, other in pairs}
    return {name: found[name] for name in ours if name in found}


def _sole_pairs(
    ours: list[str], theirs: list[str], keys: Callable[[str], Iterable[object]]
) -> list[tuple[str, str]]:
    """The names that share a key with each other and with no other name on the far side."""
    holders: dict[object, set[str]] = {}
    for name in theirs if ours else ():
        for key in filter(None, keys(name)):
            holders.setdefault(key, set()).add(name)
    near = {name: {other for key in keys(name) for other in holders.get(key, ())} for name in ours}
    claims = Counter(other for others in near.values() for other in others)
    sole = {name: others.pop() for name, others in near.items() if len(others) == 1}
    return [(name, other) for name, other in sole.items() if claims[other] == 1]


def _words(name: str) -> _Words:
    name = ungarbled(name, "cp1252", "latin-1", "mac_roman")
    return tuple(keyword(_LOST_LETTER.sub(_LOST, name)).replace("_", " ").split())


def _restored(word: str, whole: set[str]) -> str:
    """A word with lost letters, as the one whole word that it can be."""
    if _LOST not in word or word.count(_LOST) > min(len(word) / 2, 6):
        return word
    # A letter can be lost as one mark, or as one for each of its bytes.
    pattern = re.compile(re.sub(f"{_LOST}+", lambda lost: rf"\D{{1,{len(lost[0])}}}", word))
    fits = [other for other in whole | _MEANING.keys() if pattern.fullmatch(other)]
    return fits[0] if len(fits) == 1 else word


def _meaning(words: _Words) -> _Words:
    return tuple(part for word in words for part in _MEANING.get(word, (word,))) or words


def _near_spellings(words: _Words) -> Iterator[object]:
    """Keys that two names share if one letter was added, dropped, changed or swapped."""
    # Short words are often numbers, as in `Kivu II` and `Zone B`.
    fixed = [w for w in words if w in _QUALIFIERS or not w.isalpha() or re.fullmatch("[ivx]+|.", w)]
    rest = "".join(word for word in words if word not in fixed)
    if len(rest) < _SHORTEST_WITH_TYPO:
        return
    marks = tuple(sorted(fixed))
    for at in range(1, len(rest) + 1):  # a slip is seldom in the first letter
        yield marks, f"{rest[:at]}*{rest[at:]}"
        yield marks, f"{rest[:at]}*{rest[at + 1 :]}"
        yield marks, rest[:at], frozenset(rest[at : at + 2]), rest[at + 2 :]


MOST_PROVINCES = 2_000
ROUNDING = 0.01  # how far, as a fraction, rounded populations can miss their total
SPECTRUM_CURE = (
    "If one place has two names, run `ipm-bayes spectrum` again with --rename OLD=NEW. If the "
    f"areas differ, but its files cover the nation, run it with --province {NATIONAL}."
)


def require_few(provinces: int) -> None:
    if provinces > MOST_PROVINCES:
        raise InputError(
            f"The input names {provinces:,} provinces, and the limit is {MOST_PROVINCES:,}. "
            "Use larger areas, or fit each country by itself."
        )


def spellings(rows: Sequence[Row]) -> dict[str, str]:
    """The one name for each way that a province was written.

    Case never tells provinces apart. Accents and punctuation do only where each spelling has
    its own population.
    """
    names = dict.fromkeys(row.province for row in rows)
    first: dict[str, str] = {}
    name_of = {
        name: NATIONAL if means_national(name) else first.setdefault(name.casefold(), name)
        for name in names
    }
    require_few(len(first))
    peopled = {name_of[row.province] for row in rows if row.measure == "population"}
    alike: dict[str, list[str]] = {}
    for name in peopled:
        alike.setdefault(squeezed(name), []).append(name)
    for written, name in name_of.items():
        matches = alike.get(squeezed(name), [])
        if name not in peopled and len(matches) == 1 and squeezed(name):
            name_of[written] = matches[0]
    return name_of


def population_rows(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """Each province's rows of population, by group."""
    given: dict[str, dict[str, Row]] = {row.province: {} for row in rows}
    for row in rows:
        if row.measure == "population":
            given[row.province].setdefault(row.group, row)
    return given


def adults(given: dict[str, Row], whom: str = "all") -> float:
    """In one province, as `Inputs.population` has it, or 0 where its rows do not say."""
    sizes = {group: row.estimate for group, row in given.items()}
    both = sizes.get("all", 0)
    if whom == "all":
        return sum(sizes[sex] for sex in SEXES) if sizes.keys() >= set(SEXES) else both
    return sizes.get(whom, max(both - sizes.get(OTHER_SEX[whom], both / 2), 0))


def adults_by_province(rows: Sequence[Row], whom: str = "all") -> dict[str, float]:
    """With their sum as `national`, whatever the nation's own rows say."""
    given = population_rows(rows)
    sizes = {name: adults(given[name], whom) for name in given if name != NATIONAL}
    return sizes | {NATIONAL: sum(sizes.values())}

"""What the words of a title, a heading or a label say. The words are in `data/published`."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from ipm_bayes._packaged import data_path
from ipm_bayes.files.figures import PERCENT, Unit, take_units
from ipm_bayes.files.words import keyword, plain, with_hyphens
from ipm_bayes.groups import GROUPS, MARITAL_SETS, SEXES
from ipm_bayes.inputs.vocabulary import measure_named, row_group_named

Ages = tuple[int, int]
ADULTS: Ages = (15, 49)
_OLDEST = 120
_LONGEST_PHRASE = 10

_IN_YEARS = r"(?: ?(?:years?(?: old| of age)?|yrs?|y|ans|anos)\b)?"
_AGES = re.compile(
    rf"(?:\b(?:ages?|agees?) )?(?:(?<![\d.,])y?0?(?P<first>\d{{1,2}})"
    rf"(?:(?: ?- ?| to | a | aos | )0?(?P<last>\d{{1,3}})(?![\d.,]\d|\d| ?%){_IN_YEARS}"
    rf"|{_IN_YEARS} ?(?:\+|plus\b|(?:and|or|et|ou|e) (?:over|older|above|plus|mais)\b){_IN_YEARS})"
    rf"|(?:< ?|\bunder |\bmoins de |\bmenos de )(?P<under>\d{{1,2}})\b{_IN_YEARS})"
)
_YEARS = re.compile(
    r"(?<!\d)(?P<first>19[7-9]\d|20[0-5]\d)(?: ?[-/] ?(?:19|20)?(?P<last>\d\d))?(?!\d)"
)
_SPELT_OUT = (
    (r"(?<![\d.,])2[.,]5 ?%|\bq0?25\b", " lower "),
    (r"97[.,]5 ?%|\bq975\b", " upper "),
    (r"(?<![\d.,])95(?: ?%|(?![\d.,]))", " "),
    (r"\b(hiv|vih)[ -]?\+", r"\1 positive"),
    (r"(?<=\w)\+(?=\d)", " plus "),
    (  # as in `MSM (% of men)`
        r"(?:%|percent\w*|per 1.?000) ?(?:of |des? |d[ao]s )?(?:all |adult )*"
        r"(?=(?:wo)?men\b(?! who)|(?:fe)?males\b|hommes(?! ayant)|femmes|homens(?! que)|mulheres)",
        r"\g<0> share ",
    ),
    (r"#|\bno\.|\bnb\b", " number "),
    (r"^(table|tableau|tabela|quadro) [\w.]*\d[\w.]*", " "),
    (r"(?<=[a-z]{4})\d\b", ""),  # a footnote's number
)
_BREAKDOWN = re.compile(
    r"\b(by|according to|selon|par|por|segundo|excluding|except|hors|sauf|exceto|excepto)\b"
    r"(?:(?!among|chez|parmi)[^,;:(§])*"
)


@dataclass(frozen=True, eq=False)
class Phrase:
    text: str
    facts: dict[str, frozenset[str]] = field(default_factory=dict)  # by table of words.toml
    units: tuple[Unit, ...] = ()
    ages: tuple[tuple[str, Ages], ...] = ()  # each with the sex that was named just before it
    years: frozenset[int] = frozenset()
    unknown: tuple[str, ...] = ()

    def __getitem__(self, kind: str) -> frozenset[str]:
        return self.facts.get(kind, frozenset())

    def has(self, *kinds: str) -> bool:
        return any(kind in self.facts for kind in kinds)

    @property
    def says_anything(self) -> bool:
        return bool(self.facts or self.units or self.ages or self.years)

    @cached_property
    def measure(self) -> str:
        """The one measure that it names, if it names one."""
        named = set(self["measure"])
        # As in `prevalence in the population` and `proportion of people with HIV on ART`
        for weaker in ("population", "share", "with_hiv"):
            named -= {weaker} if len(named) > 1 else set()
        is_rate = any(not unit.is_for_counts and unit is not PERCENT for unit in self.units)
        if named == {"new_infections", "incidence"} or (named == {"new_infections"} and is_rate):
            return "incidence"
        return named.pop() if len(named) == 1 else ""


NO_WORDS = Phrase("")


class Setting(NamedTuple):
    """The words round a figure. Within each field, the nearest come first."""

    names: tuple[Phrase, ...]  # the measure and the group, in a table of our own columns
    labels: tuple[Phrase, ...] = ()  # in its row
    headings: tuple[Phrase, ...] = ()
    sections: tuple[Phrase, ...] = ()
    titles: tuple[Phrase, ...] = ()

    @property
    def near(self) -> tuple[Phrase, ...]:
        return (*self.names, *self.labels, *self.headings, *self.sections)

    @property
    def everything(self) -> tuple[Phrase, ...]:
        return (*self.near, *self.titles)


def role_of(phrases: Sequence[Phrase]) -> str:
    """`estimate`, or what the words say that a figure tells of another one."""
    roles = {role for words in phrases for role in words["role"]}
    if {"lower", "upper"} <= roles:
        return "bounds"
    if "weighted" in roles and roles & {"people", "n"}:
        return "weighted"
    ranked = ("lower", "upper", "bounds", "sd", "se", "n", "people", "unweighted")
    role = next((role for role in ranked if role in roles), "estimate")
    is_percentage = any(PERCENT in words.units for words in phrases)
    return {"unweighted": "estimate" if is_percentage else "people"}.get(role, role)


@cache
def _tables() -> dict[str, dict]:
    return tomllib.loads(data_path("published", "words.toml").read_text(encoding="utf-8"))


def reason(kind: str, name: str) -> str:
    """Why the model cannot use what `lacking` or `unclear` words name."""
    return _tables()[kind][name]["reason"]


def _words(text: str) -> list[str]:
    return re.findall(r"§\d+|[^\W_]+|[<>≤≥]", text)


def _stem(word: str) -> str:
    return word.removesuffix("s") if len(word) > 3 else word


@cache
def _dictionary() -> dict[tuple[str, ...], list[tuple[str, str]]]:
    found: dict[tuple[str, ...], list[tuple[str, str]]] = defaultdict(list)
    for kind, table in _tables().items():
        for names, entry in table.items():
            for text in (entry["words"] if isinstance(entry, dict) else entry).split(","):
                found[tuple(map(_stem, _words(text)))] += [(kind, name) for name in names.split()]
    for group in GROUPS:
        if group.startswith("couples") or group.endswith("circumcised"):
            found[tuple(map(_stem, _words(group)))] = [("name", group)]
    return dict(found)


@lru_cache(maxsize=8192)
def our_phrase(text: str) -> Phrase:
    """A cell of our own table, where our own names come before any other meaning."""
    if not re.search(r"[%‰+<>#]", text):
        if measure := measure_named(text):
            return Phrase(text, {"measure": frozenset([measure])})
        group = row_group_named(text)
        # `Married women` may have been typed from a report, unlike `married_women`.
        if group and group not in ("all", *SEXES) and (group not in MARITAL_SETS or "_" in text):
            return Phrase(text, {"name": frozenset([group])})
        # In words, `men_who` would be all men, and `couples_man_positive_on` would lose its ART.
        start = f"{keyword(text)}_"
        if not group and any(name.startswith(start) for name in GROUPS):
            return Phrase(text, unknown=(text,))
    return _in_words(text, is_title=False)


@lru_cache(maxsize=8192)
def phrase(text: str, is_title: bool = False) -> Phrase:
    """In a title, what the table is broken down by is passed over."""
    found = _in_words(text, is_title)
    return our_phrase(text) if not is_title and (found.unknown or "_" in text) else found


def _in_words(text: str, is_title: bool) -> Phrase:
    rest = "".join(letter for letter in text[:400] if unicodedata.category(letter) != "No")
    rest = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", rest))
    rest = with_hyphens(rest).replace("_", " ").replace("§", " ")
    for pattern, spelling in _SPELT_OUT:
        rest = re.sub(pattern, spelling, rest)
    units, rest = take_units(rest)
    years = {year for found in _YEARS.finditer(rest) for year in _years_of(found)}
    ranges: list[Ages] = []

    def take_ages(found: re.Match[str]) -> str:
        last = int(found["last"] or _OLDEST)
        ranges.append(
            (0, int(found["under"]) - 1) if found["under"] else (int(found["first"]), last)
        )
        return f" §{len(ranges) - 1} "

    rest = _AGES.sub(take_ages, _YEARS.sub(" ", rest))
    words = _words(_BREAKDOWN.sub(" ", rest) if is_title else rest)
    return _understood(text, words, units, ranges, frozenset(years))


def _years_of(found: re.Match[str]) -> range:
    first = int(found["first"])
    span = (int(found["last"]) - first) % 100 if found["last"] else 0
    return range(first, first + span + 1)


def _understood(
    text: str, words: list[str], units: tuple[Unit, ...], ranges: list[Ages], years: frozenset[int]
) -> Phrase:
    facts: dict[str, set[str]] = defaultdict(set)
    ages, unknown = [], []
    sex, after_among = "", False
    for word, meanings in _meanings(words):
        if word.startswith("§"):
            ages.append((sex, ranges[int(word[1:])]))
            sex = ""
        elif not meanings:
            unknown.append(word)
        for kind, name in meanings:
            if kind == "sex":
                sex = name if sex in ("", name) else "both"
            # People with HIV are then who was measured, and not what.
            if kind != "filler" and not (after_among and name == "with_hiv"):
                facts[kind].add(name)
        after_among = after_among or ("filler", "among") in meanings
    if (
        "total" in facts
        and "status" in facts
        and words[0] in ("all", "toutes", "tous", "todas", "todos")
    ):
        facts["activity"].add("either")
    frozen = {kind: frozenset(names) for kind, names in facts.items()}
    return Phrase(text, frozen, units, tuple(ages), years, tuple(unknown))


def _meanings(words: list[str]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """The first word of each longest known phrase with its meanings, and each unknown word."""
    stems, dictionary, at = tuple(map(_stem, words)), _dictionary(), 0
    while at < len(words):
        lengths = range(min(_LONGEST_PHRASE, len(words) - at), 0, -1)
        length = next((length for length in lengths if stems[at : at + length] in dictionary), 0)
        yield words[at], dictionary[stems[at : at + length]] if length else []
        at += length or 1


@cache
def _known_words() -> list[str]:
    return sorted({word for words in _dictionary() for word in words})


@lru_cache(maxsize=1024)
def respelt(text: str) -> Phrase | None:
    """The phrase with its typing slips mended, if that leaves no word unknown.

    A slip keeps the first letter and nearly the length, so `unmarried` never becomes `married`.
    """
    mended = []
    for word in _words(plain(text[:100])):
        near = [
            known
            for known in _known_words()
            if known[0] == word[0] and abs(len(known) - len(_stem(word))) <= 1
        ]
        is_known = _stem(word) in near
        mended += [word] if is_known else get_close_matches(_stem(word), near, 1, 0.8) or [word]
    found = phrase(("_" if "_" in text else " ").join(mended))
    return None if found.unknown else found


def is_known(text: str) -> bool:
    """Whether a text says anything that the reader knows, or nothing that it does not."""
    found = phrase(text)
    return bool(text) and (
        not found.unknown or found.has("measure", "sex", "role") or bool(found.units)
    )

"""What the words of a title, a heading, a label or a note say. They are in `data/published`."""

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
from ipm_bayes.inputs.table import ADULTS, OLDEST, Ages
from ipm_bayes.inputs.vocabulary import measure_named, row_group_named

_LONGEST_PHRASE = 10

_IN_YEARS = r"(?: ?(?:years?(?: old| of age)?|yrs?|y|ans?|anos?)\b)?"
_AGE = r"(?<![\d.,])y?0?(\d{1,2}|1[01]\d)"
_AND_OVER = r"(?:\+|plus\b|(?:and|or|et|ou|e) (?:over|older|above|more|up|plus|\+|mais)(?!\w))"
# The one grammar for ages: how each form is written, and its first and last year
_AGES = (
    (r"\b(?:all ages|tous (?:les )?ages|todas as idades)\b", lambda: (0, OLDEST)),
    (r"reproductive age|age de procreer|idade (?:fertil|reprodutiva)", lambda: ADULTS),
    (rf"\b(?:between|entre) (?:os )?{_AGE} (?:and|et|e) (?:os )?(\d\d)\b", lambda a, b: (a, b)),
    (rf"{_AGE}(?: ?- ?| to | a | aos )0?(\d{{1,3}})(?![\d.,]\d|\d| ?%)", lambda a, b: (a, b)),
    (rf"{_AGE}{_IN_YEARS} ?{_AND_OVER}", lambda first: (first, OLDEST)),
    (r"(?:≥|>=) ?(\d\d)\b", lambda first: (first, OLDEST)),
    (r"(?:< ?|\bunder |\b(?:moins|menos) d[e'] ?)(\d{1,2})\b", lambda end: (0, end - 1)),
    (rf"^(?:aged? {_AGE}|{_AGE} (?:years?(?: old)?|ans?|anos?))$", lambda age: (age, age)),
)
_YEAR = r"(?:19[7-9]\d|20[0-5]\d)"
_YEARS = re.compile(
    rf"(?<!\d)(?:(?:between|entre) ({_YEAR}) (?:and|et|e) \d\d(\d\d)|({_YEAR})"
    r"(?:(?:-\d\d){2}|(?: ?[-/] ?| to | a )(?:19|20)?(\d\d))?)(?!\d)"
)
_OF_BOUNDS = re.compile(r"\b(ci|ic|ui|cri|lower|upper)\b|confi[ad]|interval|credib|ferieur|ferior")
_LEVEL = re.compile(r"(?<![\d.,-])(80|90|99)(?: ?%|(?![\d.,-]))")
_SPELT_OUT = (
    (r"(?<![\d.,])2[.,]5 ?%|\bq0?25\b", " lower "),
    (r"97[.,]5 ?%|\bq975\b", " upper "),
    (r"(?<![\d.,-])(?<!\bage )95(?: ?%|(?![\d.,+-]| (an|year|and|et|e )))", " "),
    (r"\b(hiv|vih)[ -]?\+", r"\1 positive"),
    (r"(?<=[a-z])\+(?=\d)", " plus "),
    (  # as in `MSM (% of men)`
        r"(?:%|percent\w*|per 1.?000) ?(?:of |des? |d[ao]s )?(?:all |adult )*"
        r"(?=(?:wo)?men\b(?! who)|(?:fe)?males\b|hommes(?! ayant)|femmes|homens(?! que)|mulheres)",
        r"\g<0> share ",
    ),
    (r"#|\bno\.|\bnb\b", " number "),
    (r"^(table|tableau|tabela|quadro) [\w.]*\d[\w.-]*", " "),
    (r"(?<=[a-z]{4})\d\b", ""),  # a footnote's number
)
_BREAKDOWN = re.compile(
    r"\b(by|according to|selon|suivant|par(?! an\b)|por(?! ano\b)|segundo)\b"
    r"(?:(?!among|chez|parmi|entre)[^;:(§])*?(?=among|chez|parmi|entre|[,;:(§]|$)"
)


@dataclass(frozen=True, eq=False)
class Phrase:
    text: str
    facts: dict[str, frozenset[str]] = field(default_factory=dict)  # by table of words.toml
    units: tuple[Unit, ...] = ()
    ages: tuple[tuple[str, Ages], ...] = ()  # each with the sex that was named just before it
    periods: frozenset[frozenset[int]] = frozenset()
    level: int = 0  # of bounds, if it is not 95%
    unknown: tuple[str, ...] = ()

    def __getitem__(self, kind: str) -> frozenset[str]:
        return self.facts.get(kind, frozenset())

    def has(self, *kinds: str) -> bool:
        return any(kind in self.facts for kind in kinds)

    @property
    def years(self) -> frozenset[int]:
        """Those of the one period that it names, if it names one."""
        return next(iter(self.periods)) if len(self.periods) == 1 else frozenset()

    @property
    def odd_words(self) -> list[str]:
        """Its unknown words, apart from names."""
        written = re.findall(r"[^\W\d_]{3,}", self.text)
        return [word for word in written if word.islower() and plain(word) in self.unknown]

    @property
    def says_anything(self) -> bool:
        return bool(self.facts or self.units or self.ages or self.periods)

    @cached_property
    def measure(self) -> str:
        """The one measure that it names, if it names one."""
        named = set(self["measure"])
        # As in `prevalence in the population` and `proportion of people with HIV on ART`
        for weaker in ("share", "population", "with_hiv"):
            named -= {weaker} if len(named) > 1 else set()
        is_rate = any(unit.power < 0 and unit is not PERCENT for unit in self.units)
        if named == {"new_infections", "incidence"} or (named == {"new_infections"} and is_rate):
            return "incidence"
        return named.pop() if len(named) == 1 else ""


NO_WORDS = Phrase("")
is_about_hiv = re.compile(r"(?i)hiv|vih|aids|sida").search


class Setting(NamedTuple):
    """The words round a figure. Within each field, the nearest come first."""

    names: tuple[Phrase, ...]  # the measure and the group, in the long table
    labels: tuple[Phrase, ...] = ()  # in its row
    headings: tuple[Phrase, ...] = ()
    sections: tuple[Phrase, ...] = ()
    titles: tuple[Phrase, ...] = ()
    notes: tuple[str, ...] = ()  # free text, in its row or below the table
    source: str = ""
    recipe: Phrase = NO_WORDS  # what holds in this kind of table, unless it says otherwise

    @property
    def near(self) -> tuple[Phrase, ...]:
        return (*self.names, *self.labels, *self.headings, *self.sections)

    @property
    def everything(self) -> tuple[Phrase, ...]:
        return (*self.near, *self.titles)

    def origin(self, words: Phrase) -> str:
        places = (self.names + self.labels, self.headings, self.sections, self.titles)
        names = zip(("label", "heading", "section", "title"), places, strict=True)
        return next((name for name, place in names if words in place), self.default)

    @property
    def default(self) -> str:
        return "default" if self.names else "recipe"


def role_of(phrases: Sequence[Phrase]) -> str:
    """`estimate`, or what the words say that a figure tells of another one."""
    roles = {role for words in phrases for role in words["role"]}
    if {"lower", "upper"} <= roles:
        return "bounds"
    is_sample = any(says_sampled(words.text) for words in phrases)
    if roles & {"people", "n"} and not is_sample and any(_says_positive(w.text) for w in phrases):
        return "cases"
    if "weighted" in roles and roles & {"people", "n"}:
        return "weighted"
    ranked = ("lower", "upper", "bounds", "sd", "se", "n", "people", "unweighted")
    role = next((role for role in ranked if role in roles), "estimate")
    is_percentage = any(PERCENT in words.units for words in phrases)
    return {"unweighted": "estimate" if is_percentage else "people"}.get(role, role)


says_sampled = re.compile(
    r"(?i:test|sampl|resp|interv|enqu|amostra|entrevist|denomin)|\bN\b"
).search
_says_positive = re.compile(r"(?i)^(?!.*(%|cent)).*(posit|hiv ?\+|vih ?\+|\bcas(es|os)?\b)").search


@cache
def published(name: str) -> dict[str, dict]:
    return tomllib.loads(data_path("published", f"{name}.toml").read_text(encoding="utf-8"))


def reason(kind: str, name: str) -> str:
    """Why the model cannot use what `lacking` or `unclear` words name."""
    return published("words")[kind][name]["reason"]


def _words(text: str) -> list[str]:
    return re.findall(r"§\d+|[^\W_]+|[<>≤≥]", text)


def _stem(word: str) -> str:
    return word.removesuffix("s") if len(word) > 3 else word


@cache
def _dictionary() -> dict[tuple[str, ...], list[tuple[str, str]]]:
    found: dict[tuple[str, ...], list[tuple[str, str]]] = defaultdict(list)
    for kind, table in published("words").items():
        for names, entry in table.items():
            for text in (entry["words"] if isinstance(entry, dict) else entry).split(","):
                found[tuple(map(_stem, _words(text)))] += [(kind, name) for name in names.split()]
    for group in GROUPS:
        if group.startswith("couples") or group.endswith("circumcised"):
            found[tuple(map(_stem, _words(group)))] = [("name", group)]
    return dict(found)


@lru_cache(maxsize=8192)
def our_phrase(text: str) -> Phrase:
    """A cell of the long table, where our own names come before any other meaning."""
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
    rest = re.sub(r"(?<=\d)_(?=\d)", "-", with_hyphens(rest)).replace("_", " ").replace("§", " ")
    if level := _OF_BOUNDS.search(rest) and _LEVEL.search(rest):
        rest = _LEVEL.sub(" ", rest)
    for pattern, spelling in _SPELT_OUT:
        rest = re.sub(pattern, spelling, rest)
    units, rest = take_units(rest)
    periods = frozenset(map(_period, _YEARS.finditer(rest)))
    rest, ranges = _take_ages(_YEARS.sub(" ", rest).strip())
    words = _words(_BREAKDOWN.sub(" ", rest) if is_title else rest)
    facts, ages, unknown = _understood(words, ranges)
    return Phrase(text, facts, units, ages, periods, int(level[1]) if level else 0, unknown)


def _period(found: re.Match[str]) -> frozenset[int]:
    first, *last = (int(part) for part in found.groups() if part)
    span = (last[0] - first) % 100 if last else 0
    return frozenset(range(first, first + 1 + span * (span < 60)))  # more is a month, as in 2022-06


def _take_ages(text: str) -> tuple[str, list[Ages]]:
    """The ages in a text, and the text with a numbered mark in the place of each."""
    ranges: list[Ages] = []
    for pattern, ends in _AGES:
        while found := re.search(rf"(?:\b(?:ages?|agees?) )?(?<!§){pattern}{_IN_YEARS}", text):
            first, last = ends(*(int(part) for part in found.groups() if part))  # type: ignore[operator]
            text = f"{text[: found.start()]} §{len(ranges)}§ {text[found.end() :]}"
            ranges.append((first, min(last, OLDEST)))
    return text, ranges


def _understood(
    words: list[str], ranges: list[Ages]
) -> tuple[dict[str, frozenset[str]], tuple[tuple[str, Ages], ...], tuple[str, ...]]:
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
    if "status" in facts and words[0] in ("all", "toutes", "tous", "todas", "todos"):
        facts["activity"].add("either")
    return {kind: frozenset(names) for kind, names in facts.items()}, tuple(ages), tuple(unknown)


def _meanings(words: list[str]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """The first word of each longest known phrase with its meanings, and each unknown word."""
    stems, dictionary, at = tuple(map(_stem, words)), _dictionary(), 0
    while at < len(words):
        lengths = range(min(_LONGEST_PHRASE, len(words) - at), 0, -1)
        length = next((length for length in lengths if stems[at : at + length] in dictionary), 0)
        yield words[at], dictionary[stems[at : at + length]] if length else []
        at += length or 1


@lru_cache(maxsize=1024)
def respelt(text: str) -> Phrase | None:
    """The phrase with its typing slips mended, if that leaves no word unknown.

    A slip keeps the first letter and nearly the length, so `unmarried` never becomes `married`.
    """
    known = sorted({word for words in _dictionary() for word in words})

    def mended(found: re.Match[str]) -> str:
        word = _stem(plain(found[0]))
        near = [other for other in known if other[0] == word[0] and abs(len(other) - len(word)) < 2]
        return found[0] if word in near else [*get_close_matches(word, near, 1, 0.8), found[0]][0]

    found = phrase(re.sub(r"[^\W\d_]+", mended, text[:100]))
    return None if found.unknown else found


@lru_cache(maxsize=1024)
def only_years(text: str) -> Phrase:
    """A cell of a column of years, such as `CY2022Q2`."""
    found = phrase(text)
    return Phrase(text, {"period": found["period"]}, periods=found.periods)


def is_known(text: str) -> bool:
    """Whether a text says anything that the reader knows, or nothing that it does not."""
    found = phrase(text)
    return bool(text) and (
        not found.unknown or found.has("measure", "sex", "role") or bool(found.units)
    )
